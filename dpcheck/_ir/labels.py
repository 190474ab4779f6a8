"""Keys and cells, as integers that are equal when Python's `==` says so.

The label of a string is its number, and that of an integer is negative. The prover knows nothing of the functions here,
so a proof holds for the true labels among all others. `Labels` gives them their meaning in a run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr

OF_A_NUMBER, OF_A_TUPLE = "label of a number", "label of a tuple"
TEXT_RANK = "rank of a string"
CELL, ENTRY = "cell", "entry"
"""Of a row's identity, and of a column's label or position: the label of what is there, and the number there."""
NUMBER, IS_MISSING = "number in a cell", "cell is missing"
SPELLS, SPELT = "string spells a number", "number in a string"
"""Of a string, and of the kind of number."""
HAS_A_GAP = "row has a missing cell"
FIELD = "field:"
TEXT_CHANGES = tuple(f"str.{name}" for name in ("casefold", "lower", "lstrip", "rstrip", "strip", "title", "upper"))
TEXT_TESTS = ("str.endswith", "str.startswith")
_OF_CELLS = (CELL, ENTRY, NUMBER, IS_MISSING, HAS_A_GAP)
FUNCTIONS = (OF_A_NUMBER, OF_A_TUPLE, TEXT_RANK, SPELLS, SPELT, *_OF_CELLS, *TEXT_CHANGES, *TEXT_TESTS)


def of_an_integer(number: Expr) -> Expr:
    return b.ite(b.lt(number, b.ZERO), b.linear([(number, 2)]), b.linear([(number, -2)], -1))


class UnknownLabel(Exception):
    """A function has no meaning for these arguments."""


class Labels:
    """`identities` holds the value that each number stands for. A row is a mapping from columns, or a tuple."""

    def __init__(self, identities: list[object], fields: Mapping[str, str]) -> None:
        self._identities, self._fields = identities, fields

    def __call__(self, function: str, first: Any, *others: Any) -> Any:
        if function == OF_A_NUMBER:
            return self.of(first)
        if function == OF_A_TUPLE:
            return self.of((first, *others))
        value = self.value(first)
        if function in (NUMBER, IS_MISSING):
            return int(value is None) if function == IS_MISSING else _typed(value or 0, _NUMBER_TYPES)
        if function in TEXT_CHANGES + TEXT_TESTS:
            found = getattr(_typed(value, str), function[len("str.") :])(*(_typed(self.value(x), str) for x in others))
            return int(found) if function in TEXT_TESTS else self.of(found)
        if function == TEXT_RANK:
            return _rank(value) if isinstance(value, str) else _typed(value, _NUMBER_TYPES)
        if function in (SPELLS, SPELT):
            number = _spelt(_typed(value, str), int if others[0] == Kind.INT else float)
            return int(number is not None) if function == SPELLS else number or 0
        if function == HAS_A_GAP:
            return int(None in _typed(value, dict).values())
        if function == ENTRY:
            return _typed(value, tuple)[others[0] % len(value)]
        column = self.value(others[0]) if function == CELL else self._fields.get(function)
        if column not in _typed(value, dict):
            raise UnknownLabel(function)
        return self.of(value[column]) if function == CELL or isinstance(value[column], str) else value[column]

    def of(self, value: Any) -> int:
        if isinstance(value, _NUMBER_TYPES) and value % 1 == 0:
            return int(2 * value if value < 0 else -2 * value - 1)
        if value not in self._identities:
            self._identities.append(value)
        return self._identities.index(value)

    def value(self, label: int) -> Any:
        if label < 0:
            return label // 2 if label % 2 == 0 else (-label - 1) // 2
        return self._identities[label] if label < len(self._identities) else _typed(None, str)


_NUMBER_TYPES = (int, float, Fraction)
_RANKED_CHARACTERS = 40


def _typed(value: Any, types: type | tuple[type, ...]) -> Any:
    if not isinstance(value, types):
        raise UnknownLabel(repr(value))
    return value


def _spelt(text: str, convert: Callable[[str], float]) -> float | None:
    try:
        number = convert(text)
    except ValueError:
        return None
    if isinstance(number, float) and not math.isfinite(number):
        raise UnknownLabel(text)
    return number


def _rank(text: str) -> int:
    if len(text) > _RANKED_CHARACTERS:
        raise UnknownLabel(text)
    return int.from_bytes(text.encode("utf-32-be", "surrogatepass").ljust(4 * _RANKED_CHARACTERS, b"\0"))
