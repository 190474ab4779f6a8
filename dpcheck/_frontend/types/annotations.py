"""Annotations to types. Aliases and `NewType` are followed through the project; what remains is left to mypy."""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from dataclasses import replace

from dpcheck._frontend.library.generators import GENERATOR_TYPES
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.names.receivers import is_protocol
from dpcheck._frontend.source.outline import Scope, dotted, is_none, literal, parse_expression
from dpcheck._frontend.types.model import ARRAY_LIKE, OBJECT, OPEN, Form, Type
from dpcheck._frontend.types.typecheck import ask_mypy
from dpcheck._ir.data import BOOLEANS, INTEGERS, NUMBERS, Kind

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
    **{f"numpy.{name}": Kind.NUMPY_FLOAT for name in ("floating", "float64", "double", "float_", "number")},
}
_ANY_NUMBER = ("numbers.Real", "numbers.Number", "numpy.number")
_ABSTRACT = (*_ANY_NUMBER, "numbers.Integral", "numpy.integer", "numpy.signedinteger", "numpy.floating")
_NARROW = {
    **{name: name for bits in (8, 16, 32) for name in (f"int{bits}", f"uint{bits}")},
    **{name: name for name in ("uint64", "float16", "float32")},
    **{"byte": "int8", "short": "int16", "intc": "int32", "ubyte": "uint8", "ushort": "uint16", "uintc": "uint32"},
    **{"uint": "uint64", "uintp": "uint64", "half": "float16", "single": "float32"},
}
_LITERALS: dict[type, Kind] = {type(None): Kind.NONE, bool: Kind.BOOL, int: Kind.INT, str: Kind.TEXT}
_TYPING = ("typing.", "typing_extensions.", "collections.abc.")
_LIST_LIKE = frozenset({"Sequence", "MutableSequence", "Iterable", "Collection"})
_MAPPINGS = frozenset({"builtins.dict", "Dict", "Mapping", "MutableMapping"})
_SELF_EVIDENT = frozenset({"builtins", "typing", "collections", "numpy", "scipy", "pandas"})
_MAKE_OPEN_TYPES = (".TypeVar", ".namedtuple", ".NamedTuple", ".TypedDict")
_MAX_HOPS = 20

Read = Callable[[ast.expr], Type]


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
                return union([self.read(scope, side, hops + 1) for side in (left, right)])
            case ast.Call(function, [_, base]) if self._project.external_name(scope, function).endswith(".NewType"):
                return self.read(scope, base, hops + 1)
            case ast.Call(function) if self._project.external_name(scope, function).endswith(_MAKE_OPEN_TYPES):
                return OBJECT if any(is_none(each) for each in ast.walk(node)) else OPEN
            case ast.Subscript(generic, inner):
                return self._named(scope, generic, inner.elts if isinstance(inner, ast.Tuple) else [inner], hops)
        return self._named(scope, node, [], hops)

    def _named(self, scope: Scope, node: ast.expr, arguments: list[ast.expr], hops: int) -> Type:
        match self._project.resolve(scope, node):
            case Variable(value=ast.expr() as value) as alias if not arguments:
                return self.read(alias.scope, value, hops + 1)
            case Scope(is_class=True) as class_:
                return self.of_class(class_)
            case External(name) if found := _external(name, arguments, lambda part: self.read(scope, part, hops + 1)):
                return found
            case External(name) if name.partition(".")[0] in _SELF_EVIDENT:
                return OBJECT
        return replace(OPEN, foreign=(scope, dotted(node), "")) if dotted(node) else OBJECT

    def of_class(self, class_: Scope) -> Type:
        is_enum = any(each.name.startswith("enum.") for each in self._project.mro(class_))
        if is_protocol(class_):  # any class may implement it
            return OPEN
        return OBJECT if is_enum else Type(Kind.OBJECT, form=Form.INSTANCE, class_=class_)

    def revealed(self, scope: Scope, annotation: str, attribute: str) -> Type:
        """What mypy makes of an annotation, or of an attribute of the type that it names."""
        self.consulted_mypy = True
        node = parse_expression(ask_mypy(scope, annotation, attribute) or "")
        found = _qualified(node) if node else OBJECT
        return OBJECT if found == OPEN else found


def _qualified(node: ast.expr) -> Type:
    """A type as mypy prints it."""
    if isinstance(node, ast.BinOp):
        return union([_qualified(node.left), _qualified(node.right)])
    if isinstance(node, ast.Constant):
        return _NONE if node.value is None else OBJECT
    generic, inner = (node.value, node.slice) if isinstance(node, ast.Subscript) else (node, ast.Tuple([]))
    name = dotted(generic) if "." in dotted(generic) else f"builtins.{dotted(generic)}"
    return _external(name, inner.elts if isinstance(inner, ast.Tuple) else [inner], _qualified) or OBJECT


def _external(name: str, arguments: list[ast.expr], read: Read) -> Type | None:
    short = next((name.removeprefix(prefix) for prefix in _TYPING if name.startswith(prefix)), name)

    def argument(index: int) -> Type:
        return read(arguments[index]) if arguments else OPEN

    match short:
        case _ if name in _SCALARS:
            return Type(_SCALARS[name], or_integer=name in _ANY_NUMBER, is_abstract=name in _ABSTRACT)
        case _ if dtype := name.startswith("numpy.") and _NARROW.get(name.removeprefix("numpy.")):
            return Type(Kind.NUMPY_FLOAT if dtype.startswith("float") else Kind.NUMPY_INT, dtype=dtype)
        case _ if name in GENERATOR_TYPES:
            return Type(Kind.OBJECT, form=Form.GENERATOR)
        case "logging.Logger":
            return Type(Kind.OBJECT, form=Form.LOGGER)
        case "threading.Lock" | "threading.RLock":
            return Type(Kind.OBJECT, form=Form.LOCK)
        case "pandas.DataFrame" | "pandas.Series":
            return Type(Kind.OBJECT, (OPEN, OPEN), form=Form.FRAME if name.endswith("Frame") else Form.SERIES)
        case "torch.Tensor" | "torch.FloatTensor":
            return Type(Kind.OBJECT, form=Form.TENSOR)
        case "builtins.set" | "builtins.frozenset" | "Set" | "FrozenSet" | "AbstractSet":
            return Type(Kind.OBJECT, (argument(0),), form=Form.SET)
        case "numpy.typing.ArrayLike":
            return ARRAY_LIKE
        case "Any" | "builtins.object" | "numpy.generic":
            return OPEN
        case "Annotated" | "Final" | "ClassVar" | "Required" | "NotRequired" | "ReadOnly" | "numpy.dtype":
            return argument(0)
        case "Optional":
            return union([argument(0), _NONE])
        case "Union":
            return union([read(each) for each in arguments])
        case "Literal":
            values = [value for each in arguments for value in literal(each) or [...]]
            return union([Type(_LITERALS.get(type(value), Kind.OBJECT), choices=(value,)) for value in values])
        case "builtins.list" | "List":
            return Type(Kind.LIST, (argument(0),))
        case _ if short in _LIST_LIKE:
            is_once, is_fixed = short == "Iterable", short != "MutableSequence"
            return Type(Kind.LIST, (argument(0),), guessed=True, or_iterator=is_once, or_tuple=is_fixed)
        case "builtins.tuple" | "Tuple" if not arguments or ast.unparse(arguments[-1]) == "...":
            return Type(Kind.SERIES, (argument(0),))
        case "builtins.tuple" | "Tuple":
            return Type(Kind.TUPLE, tuple(map(read, arguments)))
        case "numpy.typing.NDArray":
            return _array(argument(0))
        case "numpy.ndarray" | "numpy.array":
            rank = len(argument(0).parts) if len(arguments) == 2 and argument(0).kind is Kind.TUPLE else 1
            array = _array(argument(-1))
            return array if rank == 1 else replace(array, kind=Kind.MATRIX) if rank == 2 and array.parts else OBJECT
        case _ if short in _MAPPINGS:
            return Type(Kind.OBJECT, (argument(-1), argument(0)), form=Form.MAPPING)
        case "Callable":
            return Type(Kind.OBJECT, (argument(-1),), form=Form.CALLABLE)
    return None


def _array(entry: Type) -> Type:
    return Type(Kind.ARRAY, (entry,)) if entry.kind in NUMBERS or entry == OPEN else OBJECT


def union(types: Sequence[Type]) -> Type:
    others = [each for each in types if each.kind is not Kind.NONE]
    optional = len(others) < len(types) or any(each.optional for each in others)
    choices = tuple(value for each in others for value in each.choices) if all(x.choices for x in others) else ()
    plain = list(dict.fromkeys(replace(each, optional=False, choices=()) for each in others))
    kinds = {each.kind for each in plain}
    if len(plain) == 1:
        return replace(plain[0], optional=optional, choices=choices)
    if kinds and kinds <= NUMBERS - BOOLEANS and not any(each.dtype for each in plain):
        return Type(
            Kind.INT if kinds <= INTEGERS else Kind.FLOAT,
            optional=optional,
            or_integer=not kinds <= INTEGERS and any(each.or_integer or each.kind in INTEGERS for each in plain),
            or_numpy=any(each.or_numpy or each.kind in (Kind.NUMPY_INT, Kind.NUMPY_FLOAT) for each in plain),
            is_abstract=any(each.is_abstract for each in plain),
        )
    if plain and all(each.form is Form.GENERATOR for each in plain):
        return replace(plain[0], optional=optional)
    return OBJECT
