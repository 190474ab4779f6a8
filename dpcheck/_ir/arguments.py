"""Lays Python arguments out over the variables of a parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort, variables
from dpcheck._ir.program import Program

Bindings = dict[Expr, float | list[float]]
"""A number for each variable, or the entries of an array. An integer stays an `int`."""

_KINDS: dict[type, tuple[Kind, ...]] = {
    type(None): (Kind.NONE,),
    bool: (Kind.BOOL, Kind.NUMPY_BOOL),
    int: (Kind.INT, Kind.NUMPY_INT),
    float: (Kind.FLOAT, Kind.NUMPY_FLOAT),
    str: (Kind.TEXT,),
    tuple: (Kind.TUPLE, Kind.SERIES),
    list: (Kind.LIST, Kind.ARRAY),
}


class Mismatch(ValueError):
    """An argument does not have its parameter's type."""


def bind(datum: Datum, value: object, identities: list[object]) -> Bindings:
    """Values for the variables of `datum` that make it stand for `value`. A list may stand for a numpy array.

    A string or an unmodelled object is known by its position in `identities`, to which new ones are added.
    """
    found: Bindings = {}
    for leaf, number in _leaves(datum, value, identities):
        if variable := _variable_of(leaf):
            found[variable] = number
    if datum.rows:
        rows = value if isinstance(value, list | tuple) and kind_of(datum, value) is not Kind.TUPLE else ()
        if variable := _variable_of(datum.rows.length):
            found[variable] = len(rows)
        elif datum.rows.length.op is Op.CONST and datum.rows.length.value != len(rows):
            raise Mismatch(f"{value!r} has the wrong length")
        found.update(_columns(datum.rows.columns, rows, identities))
    for position, item in enumerate(datum.items):
        if isinstance(value, tuple) and kind_of(datum, value) is Kind.TUPLE:
            found.update(bind(item, value[position], identities))
    return dict.fromkeys(_scalar_variables(datum), 0) | found


def field_names(program: Program) -> dict[str, str]:
    """The key of each function that gives a field of a record."""
    columns = (column for parameter in program.parameters for each in parameter.written for column in each.columns)
    return {column.function: column.name for column in columns if column.function and column.name is not None}


def nested(entries: Sequence[object], inner: Sequence[int], count: int) -> list[object]:
    """So many lists of an inner shape, from their entries in C order."""
    size = math.prod(inner)
    return [nested(entries[at * size :], inner[1:], inner[0]) if inner else entries[at] for at in range(count)]


def kind_of(datum: Datum, value: object) -> Kind:
    """Which of the datum's kinds the value has."""
    if isinstance(value, float) and not math.isfinite(value):
        raise Mismatch(f"{value} is not a real number")
    for kind in (*_KINDS.get(type(value), ()), Kind.RECORD, Kind.OBJECT):
        fits = kind is not Kind.TUPLE or (isinstance(value, tuple) and len(value) == len(datum.items))
        if kind in datum.kinds and fits:
            return kind
    raise Mismatch(f"{value!r} has the wrong type")


def _leaves(datum: Datum, value: object, identities: list[object]) -> Iterator[tuple[Expr, float]]:
    kind = kind_of(datum, value)
    yield datum.tag, int(kind)
    if kind in (Kind.TEXT, Kind.OBJECT, Kind.RECORD):
        if value not in identities:
            identities.append(value)
        yield datum.number, identities.index(value)
    elif isinstance(value, int | float):
        yield datum.number, int(value) if isinstance(value, bool) else value


def _columns(columns: Datum, rows: Sequence[object], identities: list[object]) -> Bindings:
    entries = [bind(columns, row, identities) for row in rows]
    found: Bindings = {}
    for variable in filter(None, map(_variable_of, columns.leaves())):
        numbers = [number for entry in entries if not isinstance(number := entry.get(variable, 0), list)]
        if variable.sort.is_array:
            found[variable] = numbers
        elif len(set(numbers)) > 1:
            raise Mismatch(f"the entries of {rows!r} must have one type")
        else:
            found[variable] = numbers[0] if numbers else int(max(columns.kinds))
    return found


@lru_cache(maxsize=4096)
def _variable_of(leaf: Expr) -> Expr | None:
    """The variable that a leaf is made from, unless the type fixes it."""
    return next(iter(variables(leaf)), None)


def _scalar_variables(datum: Datum) -> list[Expr]:
    found = filter(None, map(_variable_of, datum.leaves()))
    return [variable for variable in found if variable.sort < Sort.INT_ARRAY]
