"""What defaults and initialisers say of an input's type.

An expression that is not understood is never taken for silence. It is `UNREAD`, and shows what it is made from.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

from dpcheck._frontend.library.generators import CONSTRUCTORS
from dpcheck._frontend.names.origins import Origin, Trace
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.source.outline import Scope, last_name, literal
from dpcheck._frontend.types import makers
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.contents import Contents, Inside
from dpcheck._frontend.types.makers import INTEGER, REAL, Making, Operand, computed
from dpcheck._frontend.types.model import NO_SIGN, OF_A_NUMBER, Form, Sign, Type
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, Kind

_GENERATOR = Type(Kind.OBJECT, form=Form.GENERATOR)
_KIND_SIGNS = {
    **dict.fromkeys(INTEGERS, INTEGER),
    **dict.fromkeys(FLOATS, Sign.IS_NUMBER | Sign.FRACTION),
    **dict.fromkeys(BOOLEANS, Sign.IS_FLAG),
    **{Kind.NONE: Sign.IS_NONE, Kind.TEXT: Sign.IS_TEXT, Kind.LIST: Sign.IS_LIST, Kind.ARRAY: Sign.IS_ARRAY},
    **{Kind.TUPLE: Sign.IS_TUPLE, Kind.SERIES: Sign.IS_TUPLE},
}
_OF_NUMPY = (Kind.NUMPY_BOOL, Kind.NUMPY_INT, Kind.NUMPY_FLOAT)
_NOT_FINITE = frozenset(f"{module}.{name}" for module in ("math", "numpy") for name in ("inf", "nan", "Inf", "NaN"))
_HOLD_TEXT = ("os.environ", "sys.argv")
_MAX_HOPS = 6
_MAX_DEPTH = 40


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


def is_not_finite(project: Project, scope: Scope, node: ast.AST, hops: int = _MAX_HOPS) -> bool:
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
        self.trace, self._annotations, self._project = trace, annotations, trace.sight.project
        self.contents = Contents(trace)
        self._found: dict[Origin, Given] = {}
        self._depth = 0

    def given(self, origins: Iterable[Origin]) -> Given:
        return reduce(or_, map(self._one, origins), Given())

    def annotated(self, stated: Type) -> Given:
        if stated.guessed and stated.kind is Kind.OBJECT:
            return Given(
                Sign.IS_NONE if stated.optional else NO_SIGN, (stated,) if stated.foreign else (), not stated.foreign
            )
        signs = _KIND_SIGNS.get(
            stated.kind, NO_SIGN if stated.form in (Form.INSTANCE, Form.GENERATOR) else Sign.IS_OTHER
        )
        signs |= Sign.IS_NONE if stated.optional else NO_SIGN
        signs |= Sign.NUMPY if stated.kind in _OF_NUMPY or stated.or_numpy else NO_SIGN
        signs |= Sign.MAY_WRAP if stated.dtype and stated.kind in INTEGERS else NO_SIGN
        signs |= Sign.ITERATOR if stated.or_iterator else NO_SIGN
        if stated.guessed:
            signs &= ~Sign.IS_LIST
        return Given(signs, (replace(stated, optional=False),) if stated.kind is not Kind.NONE else ())

    def _one(self, origin: Origin) -> Given:
        if self._depth > _MAX_DEPTH:
            return Given(Sign.IS_OTHER, is_partial=True)
        if origin not in self._found:
            self._found[origin] = Given()  # a value that is computed from itself adds nothing to itself
            self._depth += 1
            self._found[origin] = self._of_origin(origin)
            self._depth -= 1
        return self._found[origin]

    def _of(self, at: Origin, *nodes: ast.expr) -> Sign:
        return self.given(self.contents.origins(at, *nodes)).signs

    def _of_origin(self, origin: Origin) -> Given:
        scope, node = origin
        if isinstance(node, ast.arg):
            stated = self.annotated(self._annotations.read(scope, node.annotation))
            return replace(stated, signs=Sign.UNREAD) if origin.is_unknown else stated
        if class_ := self.trace.class_made(origin):
            return self.annotated(self._annotations.of_class(class_))
        name = self._project.external_name(scope, node.func if isinstance(node, ast.Call) else node)
        if name in ("numpy.random", "random") or (isinstance(node, ast.Call) and name in CONSTRUCTORS):
            return Given(types=(_GENERATOR,))
        if isinstance(node, ast.Call) and name == "logging.getLogger":
            return Given(types=(Type(Kind.OBJECT, form=Form.LOGGER),))
        if isinstance(node, ast.Call) and name in ("threading.Lock", "threading.RLock"):
            return Given(types=(Type(Kind.OBJECT, form=Form.LOCK),))
        signs = self._signs(origin)
        is_plain = bool(literal(node)) and Sign.FRACTION not in signs
        return Given(signs, is_partial=not is_plain)

    def _signs(self, origin: Origin) -> Sign:
        if is_not_finite(self._project, *origin):
            return Sign.IS_NUMBER | Sign.NOT_FINITE | Sign.FRACTION
        if isinstance(origin.node, ast.Subscript) and self._takes_many(origin, origin.node.slice):
            return Sign.IS_ARRAY
        if (taken := self.contents.taken(origin)) is not None:
            return self.given(taken).signs
        match origin.node:
            case Inside(whole=whole, key=key):
                return self._inside(whole, key)
            case ast.Constant(value):
                return _constant(value) | (Sign.NOT_FINITE if _spells_no_number(origin.node) else NO_SIGN)
            case ast.UnaryOp(ast.Not()):
                return Sign.IS_FLAG
            case ast.UnaryOp(_, operand):
                return computed(self._of(origin, operand)) | self._of(origin, operand) & Sign.IS_NUMBER
            case ast.BinOp(left, operator, right):
                is_inverse = isinstance(operator, ast.Pow) and isinstance(right, ast.UnaryOp)
                is_fraction = is_inverse or isinstance(operator, ast.Div)
                return computed(self._of(origin, left, right)) | (Sign.FRACTION if is_fraction else NO_SIGN)
            case ast.Compare(left, _, others):
                return self._of(origin, left, *others) & (Sign.IS_ARRAY | Sign.NUMPY)
            case ast.Subscript(whole, ast.Slice()):
                return self._of(origin, whole) & (makers.SHAPES | Sign.UNREAD)
            case ast.Call() as call:
                return self._called(origin, call)
            case ast.Name() | ast.Attribute() as node:
                return self._named(origin, node)
        return _DISPLAYS.get(type(origin.node), Sign.IS_OTHER)

    def _takes_many(self, origin: Origin, key: ast.expr) -> bool:
        """Whether a subscript is a mask, or holds indices."""
        is_a_test = any(isinstance(each, ast.Compare | ast.Invert) for each in ast.walk(key))
        return is_a_test or bool(self._of(origin, key) & (Sign.IS_ARRAY | Sign.IS_LIST))

    def _named(self, origin: Origin, node: ast.Name | ast.Attribute) -> Sign:
        """A name that the trace could not follow."""
        meaning = self._project.resolve(origin.scope, node)
        if isinstance(meaning, External):
            return REAL if meaning.name.startswith(("math.", "numpy.", "sys.float_info.")) else Sign.UNREAD
        if isinstance(meaning, Scope):
            return Sign.IS_OTHER
        if isinstance(node, ast.Name):
            return Sign.UNREAD
        if node.attr in ("size", "ndim", "shape"):
            return Sign.IS_TUPLE if node.attr == "shape" else Sign.IS_INTEGER
        if Sign.IS_ARRAY in self._of(origin, node.value):
            return Sign.IS_OTHER
        return self.given(self.contents.of(self.contents.origins(origin, node.value), node.attr)).signs

    def _called(self, origin: Origin, call: ast.Call) -> Sign:
        """A function that the trace could not follow may still be a lambda, or a method that is in sight."""
        making, name = self._making(origin, call), last_name(call.func)
        if making.module:
            return makers.result_of(making)
        is_method = isinstance(call.func, ast.Attribute)
        callees = [] if is_method else self.contents.origins(origin, call.func)
        if isinstance(call.func, ast.Subscript) or any(map(self._is_wrapped, callees)):
            return Sign.IS_OTHER
        methods = (each for each in self.trace.sight.methods(name) if is_method)
        results = [*self.trace.of_calling(callees), *(part for each in methods for part in self.trace.of_result(each))]
        return makers.result_of(making) | self.given(results).signs

    def _is_wrapped(self, callee: Origin) -> bool:
        maker = self._project.external_name(callee.scope, getattr(callee.node, "func", callee.node))
        return maker.startswith(("functools.", "numpy.", "operator."))

    def _making(self, origin: Origin, call: ast.Call) -> Making:
        def operand(node: ast.expr) -> Operand:
            inner = self.contents.of_expression(origin, node)
            return Operand(node, self._of(origin, node), self.given(inner).signs)

        module, _, name = self._project.external_name(origin.scope, call.func).rpartition(".")
        receiver = []
        if not module and isinstance(call.func, ast.Attribute):
            receiver, name = [call.func.value], call.func.attr
        named = {each.arg: operand(each.value) for each in call.keywords}
        return Making(module, name, [*map(operand, (*receiver, *call.args))], named)

    def _inside(self, whole: Origin, key: object) -> Sign:
        scope, node = whole
        if isinstance(node, ast.arg):
            return self._inside_type(self._annotations.read(scope, node.annotation), key) | (
                Sign.UNREAD if whole.is_unknown else NO_SIGN
            )
        if isinstance(node, ast.Call) and not self.trace.class_made(whole):
            made = self.contents.origins(whole, *node.args[:1]) if last_name(node.func) == "map" else []
            return makers.inside(self._making(whole, node)) | self.given(self.trace.of_calling(made)).signs
        signs, name = self._one(whole).signs, self._project.external_name(scope, node)
        if name in _HOLD_TEXT or Sign.IS_TEXT in signs:
            return Sign.IS_TEXT
        if isinstance(node, ast.Attribute) and node.attr == "shape":
            return INTEGER
        if isinstance(node, ast.Attribute | ast.Subscript) and Sign.IS_OTHER in signs:
            return Sign.IS_OTHER
        return signs & OF_A_NUMBER | (Sign.NUMPY if Sign.IS_ARRAY in signs else NO_SIGN)

    def _inside_type(self, stated: Type, key: object) -> Sign:
        parts = stated.parts
        if stated.kind is Kind.TUPLE and isinstance(key, int):
            parts = parts[key : key + 1 or None]
        signs = reduce(or_, (self.annotated(each).signs for each in parts), NO_SIGN)
        return signs | {Kind.ARRAY: Sign.NUMPY, Kind.TEXT: Sign.IS_TEXT}.get(stated.kind, NO_SIGN)


_DISPLAYS: dict[type, Sign] = {
    ast.JoinedStr: Sign.IS_TEXT,
    ast.Tuple: Sign.IS_TUPLE,
    ast.List: Sign.IS_LIST,
    ast.ListComp: Sign.IS_LIST,
    ast.GeneratorExp: makers.ITERATOR,
    ast.Yield: makers.ITERATOR,
    ast.YieldFrom: makers.ITERATOR,
}


def _constant(value: object) -> Sign:
    if isinstance(value, float):
        return Sign.IS_NUMBER | (Sign.FRACTION if value % 1 else Sign.FLOAT)
    kinds = {type(None): Sign.IS_NONE, bool: Sign.IS_FLAG, int: INTEGER, str: Sign.IS_TEXT}
    return kinds.get(type(value), Sign.IS_OTHER)
