"""Frames, matrices, dictionaries and records, between the form that the search edits and the one that a caller writes.

The search edits lists of numbers and of tuples of them. So a row has a stand-in, with a number for each string and
for each column. A row is made from its stand-in alone, so neighbouring stand-ins give neighbouring rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.arguments import Mismatch, nested
from dpcheck._ir.data import Datum, Kind, Rows, scalar
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Column, Parameter, Style, Written
from dpcheck._refuter.decimals import tidy

_NUMBERS_PER_VECTOR = 2
"""A longer vector repeats them."""
_OF_RECORDS = (Style.RECORDS, Style.FRAME, Style.SERIES)
_DTYPES = {Kind.TEXT: "object", Kind.BOOL: "bool", Kind.INT: "int64"}


class StandIn:
    def __init__(self, real: Parameter, texts: Sequence[str]) -> None:
        assert real.value.rows is not None
        self.real, columns = real, real.value.rows.columns
        self._entries = columns.items if len(real.written) > 1 else (columns,)
        self._columns = [_named_columns(each, texts) for each in real.written]
        names = {column.name for each in real.written for column in each.columns}
        self._texts = [text for text in texts if text and text not in names]
        parts = list(map(self._datum, real.written, self._entries, self._columns))
        rows = Rows(real.value.rows.length, _tuple(parts) if len(parts) > 1 else parts[0])
        self.parameter = replace(real, value=replace(real.value, rows=rows))

    def _datum(self, written: Written, entry: Datum, columns: Sequence[Column]) -> Datum:
        if written.style is Style.VECTORS:
            return _tuple([scalar(Kind.FLOAT)] * _NUMBERS_PER_VECTOR)
        if written.style in _OF_RECORDS:
            return _tuple([_with_numbers(scalar(each.kind), _may_be_missing(written, each)) for each in columns])
        return _with_numbers(entry)

    def rows(self, value: Any) -> Any:
        """The argument, as the program is given it."""
        if not isinstance(value, list | tuple):
            raise Mismatch(f"{value!r} is no sequence")
        made = (self._parts(row) for row in value)
        return type(value)(tuple(parts) if len(parts) > 1 else parts[0] for parts in made)

    def user_of(self, row: Any) -> object:
        return self._parts(row)[0][self.real.written[0].user]

    def _parts(self, row: Any) -> list[Any]:
        parts = _items(row, len(self._entries)) if len(self._entries) > 1 else (row,)
        return list(map(self._entry, self.real.written, self._entries, self._columns, parts))

    def _entry(self, written: Written, entry: Datum, columns: Sequence[Column], value: Any) -> Any:
        if written.style is Style.VECTORS:
            return _items(value, _NUMBERS_PER_VECTOR)
        if written.style not in _OF_RECORDS:
            return self._with_texts(entry, value)
        cells = zip(columns, _items(value, len(columns)), strict=True)
        return {
            column.name: f"user {cell}"
            if column.name == written.user and column.kind is Kind.TEXT
            else self._with_texts(scalar(column.kind), cell)
            for column, cell in cells
        }

    def _with_texts(self, datum: Datum, value: Any) -> Any:
        if datum.items and isinstance(value, tuple):
            return tuple(map(self._with_texts, datum.items, value))
        if Kind.TEXT not in datum.kinds or type(value) is not int:
            return value
        return self._texts[value if abs(value) < len(self._texts) else 0]

    def columns(self, name: str) -> Sequence[Column]:
        return self._columns[[each.name for each in self.real.written].index(name)]


def _may_be_missing(written: Written, column: Column) -> bool:
    return written.style is not Style.RECORDS and column.name != written.user and column.kind is not Kind.BOOL


def _named_columns(written: Written, texts: Sequence[str]) -> list[Column]:
    """One that is chosen at run time may be any that the witness has a name for. Numbers serve as labels too."""
    found: dict[str | None, Column] = {}
    for column in sorted(written.columns, key=lambda each: (each.name is None, each.kind is Kind.TEXT)):
        for name in [column.name] if column.name is not None else filter(None, texts):
            found.setdefault(name, replace(column, name=name))
    return list(found.values()) or [Column(written.name, Kind.FLOAT)]


def _with_numbers(datum: Datum, or_none: bool = False) -> Datum:
    kinds = {Kind.INT if kind is Kind.TEXT else kind for kind in datum.kinds} | ({Kind.NONE} if or_none else set())
    return replace(datum, kinds=frozenset(kinds), items=tuple(map(_with_numbers, datum.items)))


def _tuple(items: Sequence[Datum]) -> Datum:
    return Datum(frozenset({Kind.TUPLE}), b.const(Kind.TUPLE), items=tuple(items))


def _items(value: Any, count: int) -> tuple[Any, ...]:
    if not isinstance(value, tuple) or len(value) != count:
        raise Mismatch(f"{value!r} is no row")
    return value


def as_written(
    parameter: Parameter, stand_in: StandIn | None, given: Mapping[str, Any], evaluate: Callable[[Expr], Any]
) -> Iterator[tuple[str, object, object]]:
    """Each argument whose entries a parameter holds: its name, its value, and what that leaves open of its type."""
    rows = stand_in.rows(given[parameter.name]) if stand_in else given[parameter.name]
    for position, written in enumerate(parameter.written):
        entries = [row[position] for row in rows] if len(parameter.written) > 1 else rows
        if written.bounds:
            entries = _confined(entries, *(float(evaluate(each)) for each in written.bounds))
        columns = stand_in.columns(written.name) if stand_in else ()
        yield written.name, *_styled(written.style, entries, columns, [given[name] for name in written.beside])


def _styled(style: Style, entries: Any, columns: Sequence[Column], beside: list[Any]) -> tuple[object, object]:
    dtypes = {each.name: _DTYPES.get(each.kind, "float64") for each in columns}
    match style:
        case Style.VECTORS:
            vectors = [[row[at % len(row)] for at in range(beside[0])] for row in entries]
            return vectors, {"dtype": "float64", "shape": [None, *beside]}
        case Style.FLAT:
            return nested(entries, beside[1:], beside[0]), {"shape": beside}
        case Style.DICTIONARY:
            return dict(zip(beside[0], entries, strict=True)), None
        case Style.FRAME:
            return {name: [row[name] for row in entries] for name in dtypes}, dtypes
        case Style.SERIES:
            return [row[columns[0].name] for row in entries], {"dtype": dtypes[columns[0].name]}
    return entries, None


def _confined(value: Any, low: float, high: float) -> Any:
    if isinstance(value, dict):
        return {key: _confined(each, low, high) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_confined(each, low, high) for each in value)
    if type(value) is int:
        return min(max(value, math.ceil(low)), math.floor(high))
    return tidy(min(max(value, low), high)) if type(value) is float else value
