"""Python values as an observer sees them, laid out over expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr


class Kind(IntEnum):
    """The run-time type of a value. It is data like any other, because `True` is not `1` to an observer."""

    NONE = auto()
    BOOL = auto()
    INT = auto()
    FLOAT = auto()
    NUMPY_BOOL = auto()
    NUMPY_INT = auto()
    NUMPY_FLOAT = auto()
    INT8 = auto()  # from here to FLOAT32, numpy's types that may wrap or lose precision
    INT16 = auto()
    INT32 = auto()
    UINT8 = auto()
    UINT16 = auto()
    UINT32 = auto()
    UINT64 = auto()
    FLOAT16 = auto()
    FLOAT32 = auto()
    NAN = auto()  # from here to the last infinity, floats that are not finite; `number` means nothing
    INFINITY = auto()
    MINUS_INFINITY = auto()
    NUMPY_NAN = auto()
    NUMPY_INFINITY = auto()
    NUMPY_MINUS_INFINITY = auto()
    FLOAT16_NAN = auto()
    FLOAT16_INFINITY = auto()
    FLOAT16_MINUS_INFINITY = auto()
    FLOAT32_NAN = auto()
    FLOAT32_INFINITY = auto()
    FLOAT32_MINUS_INFINITY = auto()
    TEXT = auto()  # a string; `number` identifies it
    OBJECT = auto()  # anything that is not modelled; `number` identifies it
    RECORD = auto()  # a private row with named fields; `number` identifies it
    TUPLE = auto()  # of a known size, with `items`
    LIST = auto()  # this and the next two have `rows`
    ARRAY = auto()  # a one-dimensional numpy array
    SERIES = auto()  # a tuple of any length
    DICTIONARY = auto()  # this and the next two have `rows` that are pairs of a key and a value
    PANDAS_SERIES = auto()
    ATTRIBUTES = auto()  # of an instance of a dataclass
    MATRIX = auto()  # a numpy array whose `items` are its shape, and whose `rows` are its entries in C order
    HANDLE = auto()  # a function, a module or a random generator; never leaves the front end
    UNBOUND = auto()  # a local variable before its first assignment; never leaves the front end


BOOLEANS = frozenset({Kind.BOOL, Kind.NUMPY_BOOL})
INTEGERS = BOOLEANS | {Kind.INT, Kind.NUMPY_INT}
FLOATS = frozenset({Kind.FLOAT, Kind.NUMPY_FLOAT})
NUMBERS = INTEGERS | FLOATS
"""The finite numbers of full width. A model refuses every other kind of number unless it has been taught about it."""
SEQUENCES = frozenset({Kind.LIST, Kind.ARRAY, Kind.SERIES})

MAPPINGS = frozenset({Kind.DICTIONARY, Kind.PANDAS_SERIES, Kind.ATTRIBUTES})
UNSIGNED = frozenset({Kind.UINT8, Kind.UINT16, Kind.UINT32, Kind.UINT64})
NARROW_INTEGERS = UNSIGNED | {Kind.INT8, Kind.INT16, Kind.INT32}
NARROW_FLOATS = frozenset({Kind.FLOAT16, Kind.FLOAT32})
FINITE = NUMBERS | NARROW_INTEGERS | NARROW_FLOATS

NOT_FINITE_OF = {
    Kind.FLOAT: (Kind.NAN, Kind.INFINITY, Kind.MINUS_INFINITY),
    Kind.NUMPY_FLOAT: (Kind.NUMPY_NAN, Kind.NUMPY_INFINITY, Kind.NUMPY_MINUS_INFINITY),
    Kind.FLOAT16: (Kind.FLOAT16_NAN, Kind.FLOAT16_INFINITY, Kind.FLOAT16_MINUS_INFINITY),
    Kind.FLOAT32: (Kind.FLOAT32_NAN, Kind.FLOAT32_INFINITY, Kind.FLOAT32_MINUS_INFINITY),
}
"""For each type of float: its NaN, its infinity and its minus infinity."""
NANS, INFINITIES, MINUS_INFINITIES = map(frozenset[Kind], zip(*NOT_FINITE_OF.values(), strict=True))
NOT_FINITE = NANS | INFINITIES | MINUS_INFINITIES

CLASS_OF = "class:"
"""Begins the name of a function that says whether an input is NaN or infinite. It gives 0 for a finite one."""
OLDER_THAN = "older:"
"""Begins the name of a function that says whether a library is older than some version. It gives 0 if not."""
IS_UNSET = "unset:"
"""Begins the name of a function that says whether a global or an attribute is missing. It gives 0 if not."""
IS_NUMPY = "numpy:"
"""Begins the name of a function that says whether a number is a scalar of numpy. It gives 0 if not."""
IS_INTEGER = "integer:"
"""Begins the name of a function that says whether a float is given as an `int`. It gives 0 if not."""
INTEGER_DTYPE = "integer dtype:"
"""Begins the name of a function that says whether arguments give an array an integer dtype. It gives 0 if not."""
IS_ABSENT = "absent:"
"""Begins the name of a function of a run and a user, which says whether that run is without the user's rows."""
ZERO_IN_A_RUN = (CLASS_OF, OLDER_THAN, IS_UNSET, IS_NUMPY, IS_INTEGER, INTEGER_DTYPE, IS_ABSENT)
"""A run has all its inputs and rows, finite, and the newest libraries. A proof knows nothing of that."""


@dataclass(frozen=True, slots=True)
class Datum:
    """A value of one of `kinds`. `tag` says which, and the parts that this kind has no use for mean nothing."""

    kinds: frozenset[Kind]
    tag: Expr
    number: Expr = b.ZERO
    items: tuple[Datum, ...] = ()
    rows: Rows | None = None

    def map(self, change: Callable[[Expr], Expr]) -> Datum:
        rows = self.rows and Rows(change(self.rows.length), self.rows.columns.map(change))
        items = tuple(item.map(change) for item in self.items)
        return Datum(self.kinds, change(self.tag), change(self.number), items, rows)

    def leaves(self) -> Iterator[Expr]:
        yield self.tag
        yield self.number
        for item in self.items:
            yield from item.leaves()
        if self.rows:
            yield self.rows.length
            yield from self.rows.columns.leaves()


@dataclass(frozen=True, slots=True)
class Rows:
    """The entries of a sequence, by column: every leaf of `columns` is an array. Entries hold no sequences."""

    length: Expr
    columns: Datum

    def at(self, index: Expr) -> Datum:
        return self.columns.map(lambda column: b.select(column, index))


def scalar(kind: Kind, number: Expr = b.ZERO) -> Datum:
    return Datum(frozenset({kind}), b.const(kind), number)
