"""Makes and edits plain Python values of a parameter's type."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Op
from dpcheck._refuter.decimals import tidy
from dpcheck._refuter.subject import Arguments, Pair

Position = tuple[int, ...]
MISSING = math.nan
"""Makes None wherever the type allows that."""


class Maker:
    """Makes values from numbers. Where a type allows both, it makes floats if `real`, and integers if not."""

    def __init__(self, texts: Sequence[str], real: bool) -> None:
        self._texts, self._real = texts, real

    def filled(self, datum: Datum, number: float, length: int) -> Any:
        """A value whose every entry is made from the number."""
        kinds = datum.kinds
        if is_sequence(datum):
            return self.sequence(datum, [number] * size(datum, length))
        if number is MISSING:
            return None if Kind.NONE in kinds else self.filled(datum, 0, length)
        if kinds & FLOATS and (self._real or Kind.INT not in kinds):
            return float(tidy(number))
        if kinds & (INTEGERS - BOOLEANS):
            return int(number)
        if kinds & BOOLEANS:
            return number > 0
        if Kind.TEXT in kinds:
            return self._texts[int(number) % len(self._texts)]
        if Kind.RECORD in kinds:
            return f"<row {number:g}>"
        return None if Kind.NONE in kinds else "<anything>"

    def sequence(self, datum: Datum, numbers: Sequence[float]) -> Any:
        """A list or a tuple with an entry for each number."""
        if datum.rows is None:
            return tuple(self.filled(item, n, len(numbers)) for item, n in zip(datum.items, numbers, strict=True))
        entries = [self.filled(datum.rows.columns, number, 0) for number in numbers]
        return entries if datum.kinds & {Kind.LIST, Kind.ARRAY} else tuple(entries)


def conform(datum: Datum, value: object) -> object:
    """The value with its numbers and sequences converted to the datum's types, where that is possible."""
    if isinstance(value, list | tuple) and datum.rows:
        entries = [conform(datum.rows.columns, entry) for entry in value]
        return entries if datum.kinds & {Kind.LIST, Kind.ARRAY} else tuple(entries)
    if isinstance(value, list | tuple):
        return tuple(map(conform, datum.items, value))
    if isinstance(value, int | float | Fraction) and not is_sequence(datum) and -1e300 < value < 1e300:
        return Maker(["a"], real=True).filled(datum, value if isinstance(value, int) else float(value), 0)
    return value if isinstance(value, str) else None


def is_sequence(datum: Datum) -> bool:
    return bool(datum.kinds & SEQUENCES) or Kind.TUPLE in datum.kinds


def size(datum: Datum, wanted: int) -> int:
    """The length that the type allows."""
    if datum.rows is None:
        return len(datum.items)
    return int(datum.rows.length.value) if datum.rows.length.op is Op.CONST else wanted


def takes_reals(datum: Datum) -> bool:
    parts = [*datum.items, *([datum.rows.columns] if datum.rows else [])]
    return bool(datum.kinds & FLOATS) or any(map(takes_reals, parts))


def positions(value: object) -> Iterator[Position]:
    """Where the value holds numbers."""
    if isinstance(value, list | tuple):
        yield from ((index, *rest) for index, entry in enumerate(value) for rest in positions(entry))
    elif isinstance(value, int | float):
        yield ()


def number_at(value: Any, position: Position) -> float | None:
    for index in position:
        if not isinstance(value, list | tuple) or index >= len(value):
            return None
        value = value[index]
    return value if isinstance(value, int | float) else None


def with_number(value: Any, position: Position, number: float) -> Any:
    """A copy with one number changed. The number keeps the type of the one it replaces."""
    if not position:
        return number > 0 if isinstance(value, bool) else type(value)(tidy(number))
    entries = list(value)
    entries[position[0]] = with_number(entries[position[0]], position[1:], number)
    return type(value)(entries)


def with_numbers(pair: Pair, name: str, position: Position, first: float, second: float) -> Pair:
    """A copy with the number at this position of an argument changed, in each input that has one there."""

    def changed(side: Arguments, number: float) -> Arguments:
        is_absent = number_at(side[name], position) is None
        return side if is_absent else {**side, name: with_number(side[name], position, number)}

    return Pair(changed(pair.first, first), changed(pair.second, second))


def shifted(value: Any, amount: float) -> Any:
    return _each_number(value, lambda number: number + amount)


def replaced(value: Any, old: float, new: float) -> Any:
    return _each_number(value, lambda number: new if number == old else number)


def _each_number(value: Any, change: Callable[[float], float]) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(_each_number(entry, change) for entry in value)
    return with_number(value, (), change(value)) if isinstance(value, int | float) else value
