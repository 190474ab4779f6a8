"""Outcomes of runs, and events: sets of outcomes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from dpcheck._ir.data import FINITE, INFINITIES, MAPPINGS, MINUS_INFINITIES, NANS, Kind
from dpcheck._refuter.arithmetic import Arithmetic, Unknown, Value, integer
from dpcheck._refuter.enclosure import Undecided

CONTAINERS = frozenset({Kind.TUPLE, Kind.LIST, Kind.ARRAY, Kind.SERIES})
TYPE_NAMES: dict[int, str] = {
    Kind.BOOL: "bool",
    Kind.INT: "int",
    Kind.FLOAT: "float",
    Kind.LIST: "list",
    Kind.TUPLE: "tuple",
    Kind.SERIES: "tuple",
}

Part = tuple[int, int] | None
"""One value within a result: None for a number, and otherwise its kind and its length or identity."""

Shape = str | tuple[Part, ...]
"""All but the numbers and the exact types: the name of an exception, or the parts of a result in preorder."""

_PART_KINDS: dict[int, int] = {
    **dict.fromkeys(CONTAINERS, Kind.LIST),
    **dict.fromkeys(NANS, Kind.NAN),
    **dict.fromkeys(INFINITIES, Kind.INFINITY),
    **dict.fromkeys(MINUS_INFINITIES, Kind.MINUS_INFINITY),
    **{kind: kind for kind in (Kind.NONE, Kind.TEXT, Kind.MATRIX, *MAPPINGS)},
}


class Outcome(NamedTuple):
    """How a run ended. `kinds` and `numbers` have an entry for each part of the shape."""

    shape: Shape
    kinds: tuple[int, ...]
    numbers: tuple[Value, ...]


def outcome(error: str | None, kinds: list[int] | None, numbers: list[Value]) -> Outcome:
    """The outcome that a compiled program reports. Raises `Undecided` if an event could not examine it."""
    if kinds is None or Unknown in map(type, numbers):
        raise Undecided
    shape = [None if kind in FINITE else _part(kind, number) for kind, number in zip(kinds, numbers, strict=True)]
    return Outcome(error or tuple(shape), tuple(kinds), tuple(numbers))


def _part(kind: int, number: Value) -> Part:
    if kind not in _PART_KINDS:
        raise Undecided
    return _PART_KINDS[kind], integer(number)


Terms = tuple[tuple[int, Value], ...]
"""A weighted sum of a result's numbers, as positions with their factors."""


def combine(terms: Terms, numbers: Sequence[Value]) -> Value:
    total: Value = 0
    for position, factor in terms:
        total = total + (numbers[position] if factor == 1 else numbers[position] * factor)
    return total


class Condition(NamedTuple):
    """`low <= sum <= high`. An end that is None is open. Floats stand for the decimals that they spell."""

    terms: Terms
    low: Value | None
    high: Value | None

    def admits(self, total: Value) -> bool:
        return (self.low is None or self.low - total <= 0) and (self.high is None or total - self.high <= 0)

    def exactly(self) -> "Condition":
        exact = Arithmetic.EXACT.number
        low, high = (None if end is None else exact(end) for end in (self.low, self.high))
        return Condition(tuple((position, exact(factor)) for position, factor in self.terms), low, high)


def pinned(terms: Terms, value: float) -> Condition:
    """The sum has this value. Unless that is an integer by its type, there is room for the rounding of floats."""
    if isinstance(value, int):
        return Condition(terms, value, value)
    digits = 6 - max(0, math.floor(math.log10(abs(value) or 1)) - 5)
    return Condition(terms, round(value - 10.0**-digits, digits), round(value + 10.0**-digits, digits))


class Event(NamedTuple):
    """The outcomes of one shape that meet every condition, and have the named types at some positions."""

    shape: Shape
    conditions: tuple[Condition, ...] = ()
    types: tuple[tuple[int, str], ...] = ()

    def fits(self, outcome: Outcome) -> bool:
        """Whether the shape and the types are right."""
        return outcome.shape == self.shape and all(TYPE_NAMES.get(outcome.kinds[at]) == name for at, name in self.types)

    def holds(self, outcome: Outcome) -> bool:
        return self.fits(outcome) and all(c.admits(combine(c.terms, outcome.numbers)) for c in self.conditions)

    def exactly(self) -> "Event":
        """The same event, for outcomes in exact arithmetic."""
        return self._replace(conditions=tuple(condition.exactly() for condition in self.conditions))
