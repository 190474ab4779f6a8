"""Annotations to types. Aliases and `NewType` are followed through the project; what remains is left to mypy."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import replace

from dpcheck._frontend.library.samplers import GENERATOR_TYPES
from dpcheck._frontend.machine.guesses import OPEN, REAL, Type
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.source.outline import Scope, dotted, parse_expression
from dpcheck._frontend.types.typecheck import ask_mypy
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind

OBJECT = Type(Kind.OBJECT)
_NONE = Type(Kind.NONE)
_SCALARS = {
    "builtins.bool": Kind.BOOL,
    "builtins.int": Kind.INT,
    "builtins.float": Kind.FLOAT,
    "builtins.str": Kind.TEXT,
    "numbers.Integral": Kind.INT,
    "numbers.Real": Kind.FLOAT,
    "numbers.Number": Kind.FLOAT,
    **{f"numpy.{name}": Kind.NUMPY_BOOL for name in ("bool", "bool_")},
    **{f"numpy.{name}": Kind.NUMPY_INT for name in ("integer", "signedinteger", "int_", "int64", "intp")},
    **{f"numpy.{name}": Kind.NUMPY_FLOAT for name in ("floating", "float64", "double")},
}
_NARROW = {
    **{f"numpy.{sign}int{bits}": Kind.NUMPY_INT for sign in ("", "u") for bits in (8, 16, 32)},
    "numpy.uint64": Kind.NUMPY_INT,
    **{f"numpy.float{bits}": Kind.NUMPY_FLOAT for bits in (16, 32)},
}
_TYPING = ("typing.", "typing_extensions.", "collections.abc.")
_LIST_LIKE = frozenset({"Sequence", "MutableSequence", "Iterable", "Collection"})
_SELF_EVIDENT = frozenset({"builtins", "typing", "collections", "numpy", "scipy", "pandas"})
_MAX_HOPS = 20


class Annotations:
    def __init__(self, project: Project) -> None:
        self._project = project
        self.consulted_mypy = False

    def read(self, scope: Scope, node: ast.expr | None, hops: int = 0) -> Type:
        match node:
            case None:
                return OPEN
            case _ if hops > _MAX_HOPS:
                return OBJECT
            case ast.Constant(None):
                return _NONE
            case ast.Constant(str(text)):
                return self.read(scope, parse_expression(text) or ast.Constant(...), hops + 1)
            case ast.BinOp(left, ast.BitOr(), right):
                return _union([self.read(scope, side, hops + 1) for side in (left, right)])
            case ast.Call(function, [_, base]) if self._project.external_name(scope, function).endswith(".NewType"):
                return self.read(scope, base, hops + 1)
            case ast.Call(function) if self._project.external_name(scope, function).endswith(".TypeVar"):
                return OPEN
            case ast.Subscript(generic, inner):
                return self._named(scope, generic, inner.elts if isinstance(inner, ast.Tuple) else [inner], hops)
        return self._named(scope, node, [], hops)

    def _named(self, scope: Scope, node: ast.expr, arguments: list[ast.expr], hops: int) -> Type:
        match self._project.resolve(scope, node):
            case Variable(value=ast.expr() as value) as alias if not arguments:
                return self.read(alias.scope, value, hops + 1)
            case Scope(is_class=True) as class_:
                return self._of_class(class_)
            case External(name) if found := _external(name, arguments, lambda part: self.read(scope, part, hops + 1)):
                return found
            case External(name) if name.partition(".")[0] in _SELF_EVIDENT:
                return OBJECT
        return replace(OPEN, foreign=(scope, dotted(node), "")) if dotted(node) else OBJECT

    def _of_class(self, class_: Scope) -> Type:
        assert isinstance(class_.node, ast.ClassDef)
        if any(self._project.external_name(class_, base).endswith("Enum") for base in class_.node.bases):
            return OBJECT
        return Type(Kind.HANDLE, role="instance", class_=class_)

    def revealed(self, scope: Scope, annotation: str, attribute: str) -> Type:
        """What mypy makes of an annotation, or of an attribute of the type that it names."""
        self.consulted_mypy = True
        node = parse_expression(ask_mypy(scope, annotation, attribute) or "")
        found = _qualified(node) if node else OBJECT
        return OBJECT if found == OPEN else found


def _qualified(node: ast.expr) -> Type:
    """A type as mypy prints it."""
    if isinstance(node, ast.BinOp):
        return _union([_qualified(node.left), _qualified(node.right)])
    if isinstance(node, ast.Constant):
        return _NONE if node.value is None else OBJECT
    generic, inner = (node.value, node.slice) if isinstance(node, ast.Subscript) else (node, ast.Tuple([]))
    name = dotted(generic) if "." in dotted(generic) else f"builtins.{dotted(generic)}"
    return _external(name, inner.elts if isinstance(inner, ast.Tuple) else [inner], _qualified) or OBJECT


def _external(name: str, arguments: list[ast.expr], read: Callable[[ast.expr], Type]) -> Type | None:
    short = next((name.removeprefix(prefix) for prefix in _TYPING if name.startswith(prefix)), name)
    first = read(arguments[0]) if arguments and short not in ("Callable", "Literal") else OPEN
    match short:
        case _ if name in _SCALARS:
            return Type(_SCALARS[name])
        case _ if name in _NARROW:
            return Type(_NARROW[name], dtype=name.removeprefix("numpy."))
        case _ if name in GENERATOR_TYPES:
            return Type(Kind.HANDLE, role="generator")
        case "Any" | "builtins.object" | "numpy.typing.ArrayLike":
            return OPEN
        case "Annotated" | "Final" | "ClassVar":
            return first
        case "Optional":
            return _union([first, _NONE])
        case "Union":
            return _union([read(argument) for argument in arguments])
        case "Literal" if all(isinstance(each, ast.Constant) and isinstance(each.value, str) for each in arguments):
            return Type(Kind.TEXT)
        case "builtins.list" | "List":
            return Type(Kind.LIST, parts=(first,))
        case _ if short in _LIST_LIKE:
            return Type(Kind.LIST, parts=(first,), open=True)
        case "builtins.tuple" | "Tuple" if not arguments or ast.unparse(arguments[-1]) == "...":
            return Type(Kind.SERIES, parts=(first,))
        case "builtins.tuple" | "Tuple":
            return Type(Kind.TUPLE, parts=tuple(map(read, arguments)))
        case "numpy.ndarray" | "numpy.typing.NDArray" | "numpy.array":
            is_typed = short.endswith("NDArray") and first.kind in _SCALARS.values()
            return Type(Kind.ARRAY, parts=(first if is_typed else REAL,))
        case "Callable":
            return Type(Kind.OBJECT, role="callable", parts=(read(arguments[-1]) if arguments else OPEN,))
    return None


def _union(types: list[Type]) -> Type:
    others = list(dict.fromkeys(replace(each, optional=False) for each in types if each.kind is not Kind.NONE))
    optional = any(each.optional or each.kind is Kind.NONE for each in types)
    kinds = {each.kind for each in others}
    if len(others) == 1:
        return replace(others[0], optional=optional)
    if kinds and kinds <= NUMBERS - BOOLEANS:
        return Type(Kind.INT if kinds <= {Kind.INT, Kind.NUMPY_INT} else Kind.FLOAT, optional)
    return OBJECT
