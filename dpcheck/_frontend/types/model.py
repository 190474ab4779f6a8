"""Types, and the signs from which one is settled where no annotation gives it."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, Flag, auto

from dpcheck._frontend.source.outline import Scope
from dpcheck._ir.data import MAPPINGS, SEQUENCES, Kind


class Form(Enum):
    """What is known of a value whose kind is `OBJECT`."""

    UNKNOWN = auto()
    INSTANCE = auto()  # its attributes are inputs of their own
    GENERATOR = auto()
    LOGGER = auto()
    LOCK = auto()
    FRAME = auto()
    SERIES = auto()
    TENSOR = auto()  # also for the number, the array or the matrix that one holds
    SET = auto()  # also for the list of its keys
    MAPPING = auto()
    CALLABLE = auto()


@dataclass(frozen=True)
class Type:
    kind: Kind
    parts: tuple[Type, ...] = ()
    """The items of a tuple, the entry of a sequence, the values and keys of a mapping, or the result of a callable."""
    optional: bool = False
    guessed: bool = False
    """No annotation states it. While it is only what an annotation says, this means that signs may refine it."""
    finite: bool = True
    dtype: str = ""
    """For a numpy number: the name of its type, if that is narrower than 64 bits or unsigned."""
    or_integer: bool = False
    """For a float: the annotation names `int` as well."""
    or_numpy: bool = False
    """For a number of Python's: it may be a scalar of numpy instead."""
    is_abstract: bool = False
    """For a number: the annotation allows other classes too, and of any width."""
    or_iterator: bool = False
    """For a list: the annotation also allows what can be walked only once. The next two are alike."""
    or_tuple: bool = False
    or_array: bool = False
    list_depth: int = 0
    """For a matrix: how many of its axes are lists."""
    choices: tuple[object, ...] = ()
    """The values of a `Literal`."""
    length: int | None = None
    """For a tuple that is read as a sequence."""
    form: Form = Form.UNKNOWN
    class_: Scope | None = None
    foreign: tuple[Scope, str, str] | None = None
    """An annotation that only mypy can read, after its scope, and perhaps an attribute of the type that it names."""


WITH_ENTRIES = SEQUENCES | MAPPINGS | {Kind.MATRIX}
OPEN = Type(Kind.OBJECT, guessed=True)
OBJECT = Type(Kind.OBJECT)
ARRAY_LIKE = Type(Kind.LIST, (OPEN,), guessed=True, or_tuple=True, or_array=True)
"""It is a sequence, unless the claim says that it is a number."""


class Sign(Flag):
    # What a default or an initialiser gives it.
    IS_NONE = auto()
    IS_FLAG = auto()
    IS_NUMBER = auto()
    IS_INTEGER = auto()
    NUMPY = auto()  # a scalar of numpy
    UNREAD = auto()  # the result of code that is not understood
    IS_TEXT = auto()
    IS_TUPLE = auto()
    IS_LIST = auto()
    IS_ARRAY = auto()
    IS_OTHER = auto()
    STRANGER = auto()  # an instance of another class than the stated one
    ITERATOR = auto()
    MAY_WRAP = auto()  # an array of integers that are unsigned or narrower than 64 bits

    # What the code or the claim does with it.
    BOUNDED = auto()  # `requires` compares it by size, so it is a number whatever else the code allows for
    NUMBER = auto()  # passes it where only a number will do
    ARITHMETIC = auto()  # computes with it as with a number or an array
    NUMERIC = auto()  # passes it where a number or a sequence of them will do
    EQUATED = auto()
    MEETS_A_SECRET = auto()  # compares it with one
    INTEGER = auto()  # passes it where only an integer will do
    COUNT = auto()  # compares a count with it, or divides one by it
    TEXT = auto()
    SEQUENCE = auto()
    SIZED = auto()
    REPEATED = auto()  # uses it more than once
    UNLIKE_A_TUPLE = auto()  # does with it as a list what would go otherwise for a tuple
    UNLIKE_AN_ARRAY = auto()
    UNPACKED = auto()
    ARRAY_LIKE = auto()
    ARRAY = auto()
    MATRIX = auto()
    MAPPING = auto()
    KEY = auto()
    ASKED_ABOUT = auto()  # passes it to a query
    FRAME = auto()
    SERIES = auto()
    TENSOR = auto()
    ATTRIBUTES = auto()
    GENERATOR = auto()
    SEED = auto()  # makes a generator from it, or tests whether it is a number

    # What the code or the claim expects of it.
    TRUTH = auto()
    NONE = auto()
    FRACTION = auto()
    FLOAT = auto()  # treats it as a float, though an integer would do
    NOT_A_NUMBER = auto()  # asks whether it is a number or something with parts
    NOT_FINITE = auto()
    MAY_BE_AN_ARRAY = auto()  # asks whether it is one


NO_SIGN = Sign(0)
OF_A_NUMBER = Sign.IS_INTEGER | Sign.FLOAT | Sign.FRACTION | Sign.NOT_FINITE | Sign.NUMPY | Sign.UNREAD
"""What a number passes on to one that is computed from it."""
GIVEN_SEQUENCE = Sign.IS_TUPLE | Sign.IS_LIST | Sign.IS_ARRAY
USED_AS_NUMBER = Sign.NUMBER | Sign.ARITHMETIC | Sign.NUMERIC | Sign.INTEGER | Sign.COUNT
USED_AS_SEQUENCE = Sign.SEQUENCE | Sign.UNPACKED | Sign.ARRAY_LIKE | Sign.ARRAY
