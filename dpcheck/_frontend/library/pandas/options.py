"""What the models of a Series share: how each is entered, and how it reads its arguments."""

from __future__ import annotations

from collections.abc import Callable

from dpcheck._frontend.library.pandas.series import FLOAT64, Series, number, series_in
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import floats, operators
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import collect, iterate
from dpcheck._frontend.machine.values import (
    UNKNOWN,
    Cell,
    NotModelled,
    Value,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Op

NAN = floats.as_type(FLOAT64, floats.NAN)


def method(*names: str) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    return model(*(f"Series.{name}" for name in names))


def own(e: Emitter, value: Value) -> Series:
    found = series_in(e, value)
    if found is None:
        raise NotModelled
    return found


def is_set(e: Emitter, option: Value | None, default: bool) -> bool:
    """An option that has to be written out."""
    truth = b.boolean(default) if option is None else operators.truth(e, option)
    if truth.op is not Op.CONST:
        raise NotModelled
    return truth is b.TRUE


def listed(e: Emitter, values: Value) -> Cell:
    """Labels that pandas is given, none of them missing."""
    if isinstance(held := container_in(e, values), Dictionary) and held.flavour == "set":
        raise NotModelled("a set of labels, which has no order", "Give a list.")
    if e.refine(values).kinds & (UNKNOWN | {Kind.TEXT, Kind.NONE}):
        raise NotModelled("labels of unknown type", "Annotate them as a list of strings or of numbers.")
    cell = e.cell(values) if values.cell else collect(e, iterate(e, values))
    if cell.columns and not cell.columns.kinds <= NUMBERS | {Kind.TEXT} and not cell.columns.handle:
        raise NotModelled("labels that may be missing", "Give strings or finite numbers.")
    return cell


def put_in(e: Emitter, value: Value) -> Value:
    """A number that takes the place of some entries. A Boolean would make objects of them all."""
    found = number(e, value)
    if found.kinds & BOOLEANS:
        raise NotModelled("a Boolean among the numbers of a Series", "Use 0 or 1.")
    return found
