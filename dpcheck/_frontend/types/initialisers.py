"""What defaults and initialisers say of an input's type."""

from __future__ import annotations

import ast
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import or_

from dpcheck._frontend.library.generators import CONSTRUCTORS
from dpcheck._frontend.names.origins import Origin, Trace
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.source.outline import Scope, literal, some_part_of
from dpcheck._frontend.types import signatures
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.model import GIVEN_SEQUENCE, NO_SIGN, Form, Sign, Type
from dpcheck._ir.data import BOOLEANS, FLOATS, NUMBERS, Kind

_GENERATOR = Type(Kind.OBJECT, form=Form.GENERATOR)
_KIND_SIGNS = {
    **dict.fromkeys(NUMBERS, Sign.IS_NUMBER),
    **dict.fromkeys(BOOLEANS, Sign.IS_FLAG),
    **{Kind.NONE: Sign.IS_NONE, Kind.TEXT: Sign.IS_TEXT, Kind.LIST: Sign.IS_LIST, Kind.ARRAY: Sign.IS_ARRAY},
    **{Kind.TUPLE: Sign.IS_TUPLE, Kind.SERIES: Sign.IS_TUPLE},
}
_BUILTINS = {
    **dict.fromkeys(["int", "len", "round"], Sign.IS_NUMBER),
    **dict.fromkeys(["dict", "set", "frozenset", "object", "range"], Sign.IS_OTHER),
    **dict.fromkeys(["open", "iter", "map", "zip", "filter", "reversed", "enumerate"], Sign.IS_OTHER | Sign.ITERATOR),
    **{"list": Sign.IS_LIST, "sorted": Sign.IS_LIST, "tuple": Sign.IS_TUPLE, "str": Sign.IS_TEXT, "bool": Sign.IS_FLAG},
}
_MAKE_OBJECTS = ("numpy.", "scipy.", "pandas.", "torch.", "jax.", "collections.", "decimal.", "fractions.")
_DTYPE_POSITIONS = {"full": 2, **dict.fromkeys(["astype", "array", "asarray", "zeros", "ones", "empty", "fromiter"], 1)}
_WIDE_DTYPES = ("float", "int", "bool", "float64", "int64", "bool_", "double")
_WRAPPING = re.compile(r"uint\d*|int(8|16|32)|u?(byte|short|intc)|[ui][124]|u8")
_KEEP_FRACTIONS = ("sum", "max", "min", "amax", "amin", "dot")
_NOT_FINITE = frozenset(f"{module}.{name}" for module in ("math", "numpy") for name in ("inf", "nan", "Inf", "NaN"))
_MAX_DEPTH = 6


@dataclass(frozen=True)
class Given:
    """What some values have in common."""

    signs: Sign = NO_SIGN
    types: tuple[Type, ...] = ()
    """The types that annotations and constructors state for some of them."""
    is_partial: bool = False
    """Some have no stated type."""

    def __or__(self, other: Given) -> Given:
        types = tuple(dict.fromkeys(self.types + other.types))
        return Given(self.signs | other.signs, types, self.is_partial or other.is_partial)


_SILENT = Given(is_partial=True)


def is_not_finite(project: Project, scope: Scope, node: ast.AST, hops: int = _MAX_DEPTH) -> bool:
    """Whether an expression spells an infinity or a NaN."""
    match node:
        case ast.UnaryOp(_, operand):
            return is_not_finite(project, scope, operand, hops)
        case ast.Call(_, [text]):
            return _spells_no_number(text)
        case ast.Constant(float(number)):
            return not math.isfinite(number)
    meaning = project.resolve(scope, node)
    if isinstance(meaning, Variable) and meaning.value and hops:
        is_start = isinstance(meaning.value, ast.UnaryOp) and meaning.scope.parent  # as of a running maximum
        return not is_start and is_not_finite(project, meaning.scope, meaning.value, hops - 1)
    return isinstance(meaning, External) and meaning.name in _NOT_FINITE


def _spells_no_number(node: ast.AST) -> bool:
    text = node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""
    return text.strip().lower().lstrip("+-") in ("inf", "infinity", "nan")


class Initialisers:
    def __init__(self, trace: Trace, annotations: Annotations) -> None:
        self._trace, self._annotations, self._project = trace, annotations, trace.sight.project
        self._one = cache(self._of_origin)  # attributes that are computed from each other are met many times

    def given(self, origins: Iterable[Origin], depth: int = 0) -> Given:
        return reduce(or_, (self._one(each, depth) for each in origins), Given())

    def entries(self, origins: Iterable[Origin], position: int | None = None) -> list[Origin]:
        """The origins of the entries of sequences that are written out, or of the one at a position."""
        found: list[Origin] = []
        for scope, node in origins:
            is_converted = isinstance(node, ast.Call) and node.args and self._name(scope, node) in signatures.CONVERTERS
            if isinstance(node, ast.Call) and is_converted:
                found += self.entries(self._trace.of_expression(scope, node.args[0]), position)
            elif isinstance(node, ast.Call) and self._name(scope, node) in ("numpy.full", "numpy.full_like"):
                fills = [*node.args[1:2], *(each.value for each in node.keywords if each.arg == "fill_value")]
                found += [origin for each in fills for origin in self._trace.of_expression(scope, each)]
            elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Mult):
                sides = (each for each in (node.left, node.right) if isinstance(each, ast.List | ast.Tuple))
                found += self.entries((Origin(scope, each) for each in sides), position)
            elif isinstance(node, ast.Call) and self._name(scope, node).startswith("csv."):
                found.append(Origin(scope, some_part_of(node)))
            elif isinstance(node, ast.List | ast.Tuple | ast.ListComp | ast.GeneratorExp):
                written = node.elts if isinstance(node, ast.List | ast.Tuple) else [node.elt]
                chosen = written if position is None else written[position : position + 1]
                found += [origin for each in chosen for origin in self._trace.of_expression(scope, each)]
        return found

    def _name(self, scope: Scope, call: ast.Call) -> str:
        return self._project.external_name(scope, call.func)

    def _of(self, scope: Scope, nodes: Iterable[ast.expr], depth: int) -> Sign:
        origins = (each for node in nodes for each in self._trace.of_expression(scope, node))
        return self.given(origins, depth + 1).signs if depth < _MAX_DEPTH else NO_SIGN

    def _of_origin(self, origin: Origin, depth: int) -> Given:
        scope, node = origin
        if isinstance(node, ast.arg):
            return self.annotated(self._annotations.read(scope, node.annotation))
        if class_ := self._trace.class_made(origin):
            return self.annotated(self._annotations.of_class(class_))
        name = self._name(scope, node) if isinstance(node, ast.Call) else self._project.external_name(scope, node)
        if name in ("numpy.random", "random") or (isinstance(node, ast.Call) and name in CONSTRUCTORS):
            return Given(types=(_GENERATOR,))
        if isinstance(node, ast.Call) and name == "logging.getLogger":
            return Given(types=(Type(Kind.OBJECT, form=Form.LOGGER),))
        signs = self._signs(scope, node, depth)
        is_plain = bool(literal(node)) and Sign.FRACTION not in signs
        return Given(signs, is_partial=not is_plain)

    def annotated(self, stated: Type) -> Given:
        if stated.guessed and stated.kind is Kind.OBJECT:
            return Given(
                Sign.IS_NONE if stated.optional else NO_SIGN, (stated,) if stated.foreign else (), not stated.foreign
            )
        signs = _KIND_SIGNS.get(
            stated.kind, NO_SIGN if stated.form in (Form.INSTANCE, Form.GENERATOR) else Sign.IS_OTHER
        )
        signs |= Sign.IS_NONE if stated.optional else NO_SIGN
        signs |= Sign.FRACTION if stated.kind in FLOATS else NO_SIGN
        if stated.guessed:
            signs &= ~Sign.IS_LIST
        return Given(signs, (replace(stated, optional=False),) if stated.kind is not Kind.NONE else ())

    def _signs(self, scope: Scope, node: ast.expr, depth: int) -> Sign:
        if is_not_finite(self._project, scope, node):
            return Sign.IS_NUMBER | Sign.NOT_FINITE | Sign.FRACTION
        match node:
            case ast.Constant(None):
                return Sign.IS_NONE
            case ast.Constant(bool()) | ast.UnaryOp(ast.Not()):
                return Sign.IS_FLAG
            case ast.Constant(int()):
                return Sign.IS_NUMBER | Sign.IS_INTEGER
            case ast.Constant(float(number)):
                return Sign.IS_NUMBER | (Sign.FRACTION if number % 1 else Sign.FLOAT)
            case ast.UnaryOp(_, ast.Constant(int() | float()) as size):
                return Sign.IS_NUMBER | self._signs(scope, size, depth) & ~Sign.IS_FLAG
            case ast.Constant(str()) | ast.JoinedStr():
                return Sign.IS_TEXT
            case ast.Tuple():
                return Sign.IS_TUPLE
            case ast.List() | ast.ListComp():
                return Sign.IS_LIST
            case ast.GeneratorExp():
                return Sign.IS_OTHER | Sign.ITERATOR
            case ast.UnaryOp(_, operand):
                return _computed(self._of(scope, [operand], depth))
            case ast.BinOp(left, operator, right):
                return _computed(self._of(scope, [left, right], depth)) | (
                    Sign.FRACTION if isinstance(operator, ast.Div) else NO_SIGN
                )
            case ast.Compare(left, _, others):
                return self._of(scope, [left, *others], depth) & Sign.IS_ARRAY
            case ast.Subscript(whole, ast.Slice()):
                return self._of(scope, [whole], depth) & (GIVEN_SEQUENCE | Sign.IS_TEXT | Sign.IS_OTHER)
            case ast.Subscript(_, ast.Tuple(keys)) if any(isinstance(key, ast.Slice) for key in keys):
                return Sign.IS_OTHER
            case ast.Subscript(whole) | ast.Starred(whole):
                return self._of_a_part(scope, whole, getattr(node, "slice", None), depth)
            case ast.Call():
                return self._called(scope, node, depth)
            case ast.Attribute(owner, name) if name not in ("size", "ndim") and self._is_from_numpy(
                scope, owner, depth
            ):
                return Sign.IS_OTHER
            case ast.Name() | ast.Attribute():
                return Sign.IS_OTHER if isinstance(self._project.resolve(scope, node), Scope) else NO_SIGN
        return Sign.IS_OTHER

    def _of_a_part(self, scope: Scope, whole: ast.expr, key: ast.expr | None, depth: int) -> Sign:
        origins = self._trace.of_expression(scope, whole)
        signs = self.given(self.entries(origins), depth + 1).signs if depth < _MAX_DEPTH else NO_SIGN
        for at, node in origins:
            if isinstance(node, ast.Dict):
                pairs = zip(node.keys, node.values, strict=True)
                fitting = (
                    value for each, value in pairs if not (each and key and literal(key) not in ([], literal(each)))
                )
                signs |= self._of(at, fitting, depth)
        is_nested = self._is_from_numpy(scope, whole, depth) and Sign.IS_OTHER in self._of(scope, [whole], depth)
        calls = (self._name(at, node) for at, node in origins if isinstance(node, ast.Call))
        signs |= Sign.IS_ARRAY if any(each.startswith("numpy.histogram") for each in calls) else NO_SIGN
        return signs | (Sign.IS_OTHER if is_nested else NO_SIGN)

    def _is_from_numpy(self, scope: Scope, node: ast.expr, depth: int) -> bool:
        """Whether a call of numpy gives it, or a method of what such a call gives."""
        calls = [(at, each) for at, each in self._trace.of_expression(scope, node) if isinstance(each, ast.Call)]
        owners = ((at, each.func.value) for at, each in calls if isinstance(each.func, ast.Attribute))
        return any(self._name(at, each).startswith("numpy.") for at, each in calls) or (
            depth < _MAX_DEPTH and any(self._is_from_numpy(at, owner, depth + 1) for at, owner in owners)
        )

    def _called(self, scope: Scope, call: ast.Call, depth: int) -> Sign:
        module, _, name = self._name(scope, call).rpartition(".")
        keywords = {each.arg: each.value for each in call.keywords}
        operands = list(call.args)
        if not module and isinstance(call.func, ast.Attribute):  # a method, which is known only for an array
            operands.insert(0, call.func.value)
            module, name = "numpy" if Sign.IS_ARRAY in self._of(scope, operands[:1], depth) else "", call.func.attr
        if (module, name) == ("builtins", "float"):
            parts = (part for each in operands for part in ast.walk(each))
            is_extreme = any(_spells_no_number(each) or is_not_finite(self._project, scope, each) for each in parts)
            return Sign.IS_NUMBER | Sign.FLOAT | (Sign.NOT_FINITE if is_extreme else NO_SIGN)
        if not module and name == "get":
            return self._of(scope, operands[2:], depth) if operands[2:] else Sign.NONE
        if not module and name in signatures.TEXT_METHODS:
            return Sign.IS_TEXT
        if module == "builtins" and name in ("sum", "min", "max"):
            return self._of_terms(scope, operands, depth)
        if module == "builtins":
            return _computed(self._of(scope, operands, depth)) if name == "abs" else _BUILTINS.get(name, NO_SIGN)
        if module == "math":
            return Sign.IS_NUMBER | (NO_SIGN if name in ("floor", "ceil", "trunc") else Sign.FLOAT)
        if name in ("mean", "fmean", "average") and len(operands) == 1 and not keywords:
            return Sign.IS_NUMBER | Sign.FLOAT if module else Sign.FLOAT
        if module == "numpy" and name in signatures.TO_NUMBER:
            is_along = Sign.IS_OTHER in self._of(scope, operands, depth) if name == "dot" else operands[1:]
            if is_along or "axis" in keywords:
                return Sign.IS_OTHER | Sign.IS_ARRAY
            return Sign.IS_NUMBER | (self._of_terms(scope, operands, depth) if name in _KEEP_FRACTIONS else NO_SIGN)
        is_of_numpy = isinstance(call.func, ast.Attribute) and self._is_from_numpy(scope, call.func.value, depth)
        if not module and (is_of_numpy or "size" in keywords or isinstance(call.func, ast.Subscript)):
            return Sign.IS_OTHER
        position = _DTYPE_POSITIONS.get(name, len(operands))
        dtype = keywords.get("dtype") or next(iter(operands[position:]), None)
        if dtype and (spelt := ast.unparse(dtype).strip("'").rpartition(".")[2]) not in _WIDE_DTYPES:
            return Sign.IS_OTHER | (Sign.MAY_WRAP if _WRAPPING.fullmatch(spelt) else NO_SIGN)
        if module == "numpy" and name in signatures.ELEMENTWISE:
            signs = self._of(scope, operands, depth)
            return _computed(signs | (Sign.IS_ARRAY if signs & GIVEN_SEQUENCE else NO_SIGN))
        if module == "numpy" and name in signatures.TO_ARRAY | signatures.OF_A_SHAPE | {"arange", "linspace"}:
            return Sign.IS_OTHER | Sign.MATRIX if self._is_matrix(scope, name, operands[:1], depth) else Sign.IS_ARRAY
        return Sign.IS_OTHER if f"{module}.".startswith(_MAKE_OBJECTS) else NO_SIGN

    def _of_terms(self, scope: Scope, operands: list[ast.expr], depth: int) -> Sign:
        """Whether a fraction is among some numbers, or among the entries of some sequences."""
        if depth >= _MAX_DEPTH:
            return NO_SIGN
        origins = [each for node in operands for each in self._trace.of_expression(scope, node)]
        terms = self.given([*origins, *self.entries(origins)], depth + 1)
        has_floats = any(part.kind in FLOATS for each in terms.types for part in each.parts)
        return Sign.FRACTION if has_floats else terms.signs & Sign.FRACTION

    def _is_matrix(self, scope: Scope, maker: str, first: list[ast.expr], depth: int) -> bool:
        origins = [each for node in first for each in self._trace.of_expression(scope, node)]
        if maker in signatures.OF_A_SHAPE:
            others = (each for each in origins if len(getattr(each.node, "elts", ())) != 1)
            return depth < _MAX_DEPTH and bool(self.given(others, depth + 1).signs & (Sign.IS_TUPLE | Sign.IS_LIST))
        inner = self.given(self.entries(origins), depth + 1).signs if depth < _MAX_DEPTH else NO_SIGN
        is_made_by_numpy = any(self._is_from_numpy(scope, each, depth) for each in first)
        return bool(inner & (GIVEN_SEQUENCE | Sign.IS_TEXT)) or (
            is_made_by_numpy and Sign.IS_OTHER in self._of(scope, first, depth)
        )


def _computed(operands: Sign) -> Sign:
    """The signs of the result of arithmetic."""
    shapes = (Sign.IS_OTHER, Sign.IS_ARRAY, Sign.IS_LIST, Sign.IS_TUPLE, Sign.IS_TEXT)
    return next((shape for shape in shapes if shape in operands), operands & (Sign.FRACTION | Sign.NOT_FINITE))
