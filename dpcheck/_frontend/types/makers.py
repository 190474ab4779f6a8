"""What the result of a library's function, or of a method, is known to be.

A function of the standard library or of a numeric package that is not listed here makes some other object.
"""

from __future__ import annotations

import ast
import re
import sys
from collections.abc import Mapping
from typing import NamedTuple

from dpcheck._frontend.types import signatures
from dpcheck._frontend.types.model import GIVEN_SEQUENCE, NO_SIGN, OF_A_NUMBER, Sign

INTEGER = Sign.IS_NUMBER | Sign.IS_INTEGER
REAL = Sign.IS_NUMBER | Sign.FLOAT | Sign.FRACTION
ITERATOR = Sign.IS_OTHER | Sign.ITERATOR
SHAPES = Sign.IS_OTHER | Sign.IS_ARRAY | Sign.IS_LIST | Sign.IS_TUPLE | Sign.IS_TEXT

_RESULTS = {
    "builtins": {
        INTEGER: "int len ord hash",
        Sign.IS_FLAG: "bool isinstance any all callable hasattr",
        Sign.IS_TEXT: "str repr input format chr",
        Sign.IS_LIST: "list sorted",
        Sign.IS_TUPLE: "tuple divmod",
        ITERATOR: "open iter map zip filter reversed enumerate",
    },
    "math": {
        INTEGER: "floor ceil trunc factorial comb perm gcd lcm isqrt",
        Sign.IS_FLAG: "isnan isinf isfinite isclose",
    },
    "random": {INTEGER: "randint randrange getrandbits", REAL: "random uniform gauss normalvariate expovariate"},
    "secrets": {INTEGER: "randbits randbelow"},
    "time": {REAL: "time monotonic perf_counter"},
    "os": {Sign.IS_TEXT | Sign.IS_NONE: "getenv", INTEGER: "cpu_count getpid"},
    "os.environ": {Sign.IS_TEXT: "pop setdefault"},
    "": {Sign.IS_TEXT: " ".join(signatures.TEXT_METHODS), Sign.IS_LIST: "split rsplit splitlines readlines tolist"},
}
_LISTED = {
    (module, name): signs
    for module, table in _RESULTS.items()
    for signs, names in table.items()
    for name in names.split()
}
_READ_DATA = ("json", "tomllib", "pickle", "configparser", "argparse", "ast", "types", "dataclasses", "importlib")
_PASS_ON = ("builtins", "copy", "typing", "functools", "operator")
_NUMERIC_PACKAGES = frozenset({"numpy", "scipy", "pandas", "torch", "jax"})
_HAVE_LINES = ("split", "rsplit", "splitlines", "readlines", "partition", "rpartition", "open", "findall", "groups")
_STATISTICS = frozenset({"mean", "fmean", "average", "std", "var", "median"})
_OF_THEIR_TYPE = _STATISTICS | {"prod", "stdev", "pstdev", "variance", "pvariance", "median_low", "median_high", "mode"}
_SHAPE_ROWS = ("vstack", "stack", "column_stack", "eye", "identity", "outer", "atleast_2d", "meshgrid")
_DTYPE_POSITIONS = {"full": 2, **dict.fromkeys(["astype", "array", "asarray", "zeros", "ones", "empty", "fromiter"], 1)}
_BEFORE_THE_SIZE = {
    **dict.fromkeys(["random", "random_sample", "rand", "randn", "standard_normal", "permutation", "dirichlet"], 0),
    **dict.fromkeys(["exponential", "poisson", "geometric", "choice"], 1),
    **dict.fromkeys(["uniform", "normal", "laplace", "gumbel", "integers", "randint", "binomial", "gamma", "beta"], 2),
}
"""For the methods of a generator: with more arguments than this, they give an array."""
_DTYPES = {
    **dict.fromkeys(["float", "float64", "double"], REAL),
    **dict.fromkeys(["int", "int64", "bool", "bool_"], INTEGER),
}
_WRAPPING = re.compile(r"uint\d*|int(8|16|32)|u?(byte|short|intc)|[ui][124]|u8")


class Operand(NamedTuple):
    node: ast.expr
    signs: Sign
    inner: Sign
    """The signs of what it holds."""


class Making(NamedTuple):
    """A call. A method has no module, and its receiver is the first operand."""

    module: str
    name: str
    positional: list[Operand]
    named: Mapping[str | None, Operand]

    @property
    def signs(self) -> Sign:
        return _united([each.signs for each in (*self.positional, *self.named.values())])

    @property
    def inner(self) -> Sign:
        return _united([each.inner for each in (*self.positional, *self.named.values())])

    @property
    def dtype(self) -> str:
        position = _DTYPE_POSITIONS.get(self.name, len(self.positional))
        given = self.named.get("dtype") or next(iter(self.positional[position:]), None)
        return ast.unparse(given.node).strip("'").rpartition(".")[2] if given else ""

    @property
    def is_numpy(self) -> bool:
        on_an_array = not self.module and self.positional and self.positional[0].signs & (Sign.IS_ARRAY | Sign.NUMPY)
        return self.module == "numpy" or bool(on_an_array)


def _united(signs: list[Sign]) -> Sign:
    return signs[0] | _united(signs[1:]) if signs else NO_SIGN


def computed(operands: Sign) -> Sign:
    """The signs of the result of arithmetic."""
    shapes = (Sign.IS_OTHER, Sign.IS_ARRAY, Sign.IS_LIST, Sign.IS_TUPLE, Sign.IS_TEXT)
    return next((shape for shape in shapes if shape in operands), operands & OF_A_NUMBER)


def passed_through(operands: Sign) -> Sign:
    """What code that is not read may hand on of the values that it is given, and of what they hold."""
    is_vector = operands & (Sign.IS_ARRAY | Sign.MATRIX)
    return Sign.UNREAD | operands & OF_A_NUMBER & ~Sign.IS_INTEGER | (Sign.IS_OTHER if is_vector else NO_SIGN)


def result_of(call: Making) -> Sign:
    module, name = call.module, call.name
    package = module.partition(".")[0]
    if listed := _LISTED.get((module, name)):
        return listed
    if module == "builtins" and (found := _builtin(call)) is not None:
        return found
    if module == "math" and name not in ("prod", "modf", "frexp"):
        return REAL | call.signs & Sign.NOT_FINITE
    if module in ("math", "statistics") and name in _OF_THEIR_TYPE:
        return computed(call.inner | REAL)
    if _has_rows(call):
        return Sign.IS_OTHER | Sign.MATRIX
    if call.is_numpy:
        return _numpy(call)
    if not module and name in signatures.TO_NUMBER | _STATISTICS:  # only arrays and their kin have such methods
        return Sign.IS_OTHER if call.positional[1:] or call.named else _reduced(call) & ~Sign.IS_NUMBER
    if not module and (call.dtype or _has_a_size(call) or name in signatures.TO_ARRAY - {"copy"}):
        return _of_dtype(call) or Sign.IS_OTHER
    if module == "copy" or (module, name) in (("", "copy"), ("typing", "cast")):
        return call.positional[-1].signs if call.positional else Sign.UNREAD
    if package in _READ_DATA:
        return Sign.UNREAD
    if package in _NUMERIC_PACKAGES or (package in sys.stdlib_module_names and package not in _PASS_ON):
        return ITERATOR if package == "itertools" else _other(package)
    return passed_through(call.signs | call.inner)


def _has_a_size(method: Making) -> bool:
    return "size" in method.named or len(method.positional[1:]) > _BEFORE_THE_SIZE.get(method.name, sys.maxsize)


def _other(package: str) -> Sign:
    """It may be a number all the same. If numpy or its kin make it, then it is one of theirs."""
    return Sign.IS_OTHER | (Sign.NUMPY | Sign.FRACTION if package in _NUMERIC_PACKAGES else NO_SIGN)


def _builtin(call: Making) -> Sign | None:
    first = call.positional[:1]
    match call.name:
        case "float":
            return REAL | call.signs & Sign.NOT_FINITE
        case "round" if call.positional[1:] or call.named:
            return Sign.IS_NUMBER | (computed(first[0].signs) or REAL if first else REAL)
        case "round":
            return INTEGER
        case "abs" | "pow":
            return computed(call.signs)
        case "sum":
            return computed(call.inner | _united([each.signs for each in call.positional[1:]]) | Sign.IS_INTEGER)
        case "min" | "max":
            default = call.named["default"].signs if "default" in call.named else NO_SIGN
            return default | (_united([each.signs for each in call.positional]) if call.positional[1:] else call.inner)
        case "dict" | "set" | "frozenset" | "object" | "range" | "bytes" | "bytearray" | "complex":
            return Sign.IS_OTHER
    return None


def _of_dtype(call: Making) -> Sign:
    if not call.dtype or call.dtype in _DTYPES:
        return NO_SIGN
    return Sign.IS_OTHER | (Sign.MAY_WRAP if _WRAPPING.fullmatch(call.dtype) else NO_SIGN)


def _numpy(call: Making) -> Sign:
    name, first = call.name, call.positional[:1]
    if name in signatures.TO_NUMBER | _STATISTICS:
        is_along = Sign.IS_OTHER in call.signs if name == "dot" else call.positional[1:]
        return Sign.IS_OTHER | Sign.IS_ARRAY if is_along or call.named.keys() & {"axis", "keepdims"} else _reduced(call)
    if narrow := _of_dtype(call):
        return narrow
    if name == "where" and not call.signs & GIVEN_SEQUENCE:  # it has no dimensions, and yet can be changed in place
        return _other("numpy")
    if name in signatures.ELEMENTWISE:
        return computed(call.signs | (Sign.IS_ARRAY if call.signs & GIVEN_SEQUENCE else _entry(call)))
    if name in signatures.OF_A_SHAPE:
        has_axes = any(each.signs & GIVEN_SEQUENCE and len(getattr(each.node, "elts", ())) != 1 for each in first)
        return Sign.IS_OTHER | Sign.MATRIX if has_axes else Sign.IS_ARRAY
    if name in signatures.TO_ARRAY | {"arange", "linspace"}:
        is_nested = any(each.inner & SHAPES or Sign.MATRIX in each.signs for each in first)
        return Sign.IS_OTHER | Sign.MATRIX if is_nested else Sign.IS_ARRAY
    return _other("numpy")


def _has_rows(call: Making) -> bool:
    shapes = [call.named["size"]] if "size" in call.named else call.positional[1:] if call.name == "reshape" else []
    return call.name in _SHAPE_ROWS or sum(len(getattr(each.node, "elts", [0])) for each in shapes) > 1


def _reduced(call: Making) -> Sign:
    own = REAL if call.name in _STATISTICS else (call.inner | call.signs) & OF_A_NUMBER
    if Sign.MAY_WRAP in call.inner | call.signs and call.name.endswith(("min", "max")):
        return Sign.IS_OTHER
    if call.name.startswith(("arg", "count", "size")):
        own = Sign.IS_INTEGER
    return Sign.IS_NUMBER | (own & ~Sign.NUMPY if call.name in ("item", "size") else own | Sign.NUMPY)


def _entry(call: Making) -> Sign:
    """The signs of the numbers that a function of numpy gives."""
    given = (call.signs | call.inner) & OF_A_NUMBER
    if _DTYPES.get(call.dtype) == REAL and Sign.IS_NONE in call.inner:  # None becomes NaN
        given |= Sign.NOT_FINITE
    if call.dtype:
        own = _DTYPES.get(call.dtype, NO_SIGN) | given & Sign.NOT_FINITE
    elif call.name in ("bincount", "digitize", "argsort"):
        own = Sign.IS_INTEGER
    elif call.name in signatures.KEEP_INTEGERS | signatures.TO_ARRAY | {"arange", "full"}:
        own = given
    else:
        own = REAL | given & Sign.NOT_FINITE
    return own | Sign.NUMPY


def inside(call: Making) -> Sign:
    """The signs of what the result holds."""
    result = result_of(call)
    if result & (Sign.IS_NUMBER | Sign.IS_FLAG) and not result & SHAPES:
        return NO_SIGN
    if call.name in _HAVE_LINES or Sign.IS_TEXT in result:
        return Sign.IS_TEXT
    if (call.module, call.name) == ("builtins", "range"):
        return INTEGER
    if call.module == "numpy" and call.name.startswith("histogram"):
        return Sign.IS_ARRAY
    if call.name == "tolist":
        return call.inner & ~Sign.NUMPY
    if call.is_numpy or call.module.startswith("numpy."):
        return Sign.IS_OTHER if Sign.IS_OTHER in result else Sign.IS_NUMBER | _entry(call)
    if call.module.partition(".")[0] in _READ_DATA and call.module != "types":
        return Sign.UNREAD
    if call.module in ("itertools", "builtins", "heapq", "collections"):  # these rearrange what they are given
        return Sign.UNREAD | (passed_through(call.inner) & Sign.IS_OTHER) | call.inner & OF_A_NUMBER
    return passed_through(call.signs | call.inner)
