"""Python values while a function is being lowered."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar

from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.data import BOOLEANS, NOT_FINITE, NOT_FINITE_OF, NUMBERS, Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._spans import Span

if TYPE_CHECKING:
    from dpcheck._frontend.machine.emitter import Emitter

NUMPY = frozenset({Kind.NUMPY_BOOL, Kind.NUMPY_INT, Kind.NUMPY_FLOAT, *NOT_FINITE_OF[Kind.NUMPY_FLOAT]})
ORDERED = NUMBERS.union(NUMPY, NOT_FINITE_OF[Kind.FLOAT])
"""The numbers of full width, finite or not."""
UNKNOWN = frozenset({Kind.OBJECT, Kind.RECORD})
_WHOLE = frozenset({Kind.INT, Kind.NUMPY_INT, Kind.TEXT, Kind.HANDLE, Kind.NONE}) | BOOLEANS | UNKNOWN

ADD_NOISE_FIRST = "Add noise first: any Python may process a value once it is released."


class NotModelled(Exception):
    """The code at hand is outside the fragment. Whoever catches this lowers it as opaque code instead."""

    def __init__(self, what: str = "", hint: str = ADD_NOISE_FIRST, span: Span | None = None) -> None:
        super().__init__(what)
        self.what, self.hint, self.span = what, hint, span


class Handle:
    """A value whose identity is known while lowering: a function, a module, an instance, an iterator."""

    timeless: ClassVar[bool] = False
    """It refers to no local state, so it means the same on every path."""
    always_true: ClassVar[bool] = True
    is_input: ClassVar[bool] = False
    """It is an object on the heap, and the number of its value identifies it."""
    is_random: ClassVar[bool] = False
    """Its methods draw noise."""
    shown_as: ClassVar[Kind | None] = None
    """An observer sees just its value's number, as that of this kind."""

    @property
    def cells(self) -> tuple[Value, ...]:
        """The sequences in which it keeps what may change."""
        return ()

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        raise NotModelled

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        raise NotModelled

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        """An attribute that is about to be called."""
        return self.attribute(e, this, name)

    @property
    def leads_to_code(self) -> bool:
        """Whether unknown code that is given this may run code of the project, other than through what it exposes."""
        return True

    @property
    def may_keep_arguments(self) -> bool:
        """Whether the result of a call that is not modelled may hold its arguments, or copies of them."""
        return False

    @property
    def other_noise(self) -> str:
        """The sampler's name, if a call of this that is not modelled draws noise."""
        return ""

    def assign(self, e: Emitter, this: Value, name: str, value: Value) -> None:
        raise NotModelled

    def expose(self, e: Emitter) -> Iterable[Value]:
        """Hand this to unknown code. Returns all that the code can reach through it."""
        return ()

    def give_away(self, e: Emitter) -> None:
        """This, or a copy of it, ends up inside an object that the observer may get."""

    def show_owner(self, e: Emitter) -> None:
        """Unknown code reads the object of which this is an attribute."""

    def renewed(self) -> Handle | None:
        """What a location that held this holds after unknown code, or None if there is no telling."""
        return self

    def observed(self, e: Emitter, this: Value) -> Datum | None:
        """What an observer sees of it, if the IR can say."""
        return None

    def unpacked(self, this: Value) -> Value | None:
        """The plain tuple for which a named one stands."""
        return None

    def united(self, other: Handle) -> Handle | None:
        """`self | other`, if both are classes."""
        return None

    def unify(self, other: Handle) -> Handle | None:
        """One handle that stands for both, where paths meet."""
        return self if self == other else None


class Schema:
    """What can be read from a private record."""

    def field(self, e: Emitter, row: Value, selector: str) -> Value:
        """`selector` is the source that follows the row: `.age`, `['age']` or `.get('age', 0)`."""
        raise NotImplementedError

    def attribute(self, e: Emitter, row: Value, name: str, is_called: bool) -> Value | None:
        """None for a method that the record's own class does not define."""
        raise NotImplementedError

    @property
    def may_be_a_key(self) -> bool:
        """False if the source shows that hashing it raises, or runs code of the project."""
        return True


@dataclass(frozen=True, slots=True)
class Value:
    """Like a `Datum`, but a sequence is a reference to a `Cell`, so that aliases see each other's changes."""

    kinds: frozenset[Kind]
    tag: Expr
    number: Expr = b.ZERO
    items: tuple[Value, ...] = ()
    cell: str | None = None
    handle: Handle | None = None
    guesses: frozenset[str] = frozenset()
    """The inputs that decide this value's type, and may have another than they are taken to."""
    found_at: tuple[Cell, Value] | None = field(default=None, compare=False)
    """For the result of `max` or `min`: the sequence it came from, and its first position there."""
    grounds: frozenset[Assumption] = frozenset()
    """The assumptions that give an input its type, or a constant its value."""
    schema: Schema | None = None

    def map(self, change: Callable[[Expr], Expr]) -> Value:
        items = tuple(item.map(change) for item in self.items)
        return replace(self, tag=change(self.tag), number=change(self.number), items=items, found_at=None)

    def leaves(self) -> tuple[Expr, ...]:
        return (self.tag, self.number, *(leaf for item in self.items for leaf in item.leaves()))

    def is_any(self, kinds: Iterable[Kind]) -> Expr:
        """The condition under which the value is of one of these kinds."""
        yes, no = self.kinds.intersection(kinds), self.kinds.difference(kinds)
        fewer = min(yes, no, key=lambda side: (len(side), sorted(side)))
        test = b.or_(*(b.eq(self.tag, b.const(kind)) for kind in fewer))
        return test if fewer is yes else b.not_(test)

    def only(self, kinds: Iterable[Kind]) -> Value:
        """The value on a path where it is known to be of one of these kinds."""
        left = self.kinds.intersection(kinds)
        if left == self.kinds:
            return self
        return replace(
            self,
            kinds=left,
            tag=b.const(min(left)) if len(left) == 1 else self.tag,
            items=self.items if left & {Kind.TUPLE, Kind.HANDLE} else (),
            cell=self.cell if left & {Kind.LIST, Kind.ARRAY, Kind.SERIES} else None,
            handle=self.handle if Kind.HANDLE in left else None,
        )

    def without(self, *kinds: Kind) -> Value:
        return self.only(self.kinds.difference(kinds))

    def or_none(self, is_none: Expr) -> Value:
        return replace(self, kinds=self.kinds | NONE.kinds, tag=b.ite(is_none, NONE.tag, self.tag))

    def is_a(self, kind: Kind) -> bool:
        return self.kinds == {kind}


PUBLIC, PRIVATE = "public", "private"
"""The origins of the caller's own sequences. Any two arguments of one origin may be the same object."""
READ_ONLY = "read-only"
"""The origin of an array into which a store may raise."""


@dataclass(frozen=True, slots=True)
class Cell:
    """The present contents of a sequence."""

    length: Expr
    columns: Value | None
    """The entries, with an array for each leaf. None if there has never been one."""
    identity: Expr = b.ZERO
    origins: frozenset[str] = frozenset()
    """Where it may have been made. Two cells with an origin in common may be one object, or share memory."""
    is_input: bool = False
    """It is a public argument, attribute or global, and so keeps its type whatever unknown code does to it."""
    escaped: bool = False
    """Unknown code holds it, so it is just an object."""
    stale: bool = False
    """It may have been changed through another cell, so the contents are not to be trusted."""
    hollow: Expr = b.FALSE
    """When this holds, it is an array made from an empty list, which numpy gives a float dtype."""
    unfiltered: Unfiltered | None = None

    @property
    def is_by_label(self) -> bool:
        """Whether it has entries beyond its length, which an observer of the cell alone would not be shown."""
        leaves = self.columns.leaves() if self.columns and self.length is b.ZERO else ()
        return any(leaf.op is not Op.TABLE or leaf.args[1].op is not Op.CONST for leaf in leaves)


@dataclass(frozen=True, slots=True)
class Unfiltered:
    """A filtered sequence before its filter. Walking this instead keeps the rows of neighbouring datasets in step."""

    length: Expr
    columns: Value
    kept: Expr


@dataclass(frozen=True, slots=True)
class Arguments:
    positional: Sequence[Value] = ()
    keywords: Mapping[str, Value] = field(default_factory=dict)
    spans: Mapping[int | str, Span] = field(default_factory=dict)
    """Where each argument is written, by position or keyword."""

    def values(self) -> list[Value]:
        return [*self.positional, *self.keywords.values()]

    def replacing(self, at: int | str, value: Value) -> Arguments:
        if isinstance(at, str):
            return replace(self, keywords={**self.keywords, at: value})
        return replace(self, positional=[*self.positional[:at], value, *self.positional[at + 1 :]])

    def after(self, first: Value) -> Arguments:
        spans = {key + 1 if isinstance(key, int) else key: span for key, span in self.spans.items()}
        return Arguments([first, *self.positional], self.keywords, spans)


def sort_of(kinds: Iterable[Kind]) -> Sort:
    return Sort.INT if _WHOLE.issuperset(kinds) else Sort.REAL


def of_kind(kind: Kind, number: Expr = b.ZERO) -> Value:
    return Value(frozenset({kind}), b.const(kind), number)


NONE = of_kind(Kind.NONE)
UNBOUND = of_kind(Kind.UNBOUND)


def integer(number: Expr | int) -> Value:
    return of_kind(Kind.INT, b.const(number) if isinstance(number, int) else number)


def flag(condition: Expr) -> Value:
    return of_kind(Kind.BOOL, b.indicator(condition))


def holds(value: Value) -> Expr:
    """The truth of a number."""
    return b.or_(value.is_any(NOT_FINITE), b.ne(value.number, b.ZERO))


def tuple_of(items: Iterable[Value]) -> Value:
    return replace(of_kind(Kind.TUPLE), items=tuple(items))


def handle_of(handle: Handle, number: Expr = b.ZERO) -> Value:
    return replace(of_kind(Kind.HANDLE, number), handle=handle)
