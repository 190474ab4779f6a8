"""Single numbers: those that come from outside, and those that numpy wraps in an array of no dimensions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.machine import floats, narrow
from dpcheck._frontend.machine.cells import TableCell
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import parts
from dpcheck._frontend.machine.values import ORDERED, Handle, NotModelled, Value, handle_of, holds, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, Kind
from dpcheck._ir.expr import Expr

_HELD = "an array of no dimensions that other code may have changed"
_CONVERT = "Convert it with `float(...)` or `int(...)` where it is made."


def given(kind: Kind, dtype: str, number: Expr, tag: Expr | None) -> Value:
    """Any number of a kind, from a variable or an entry that may hold anything of its sort.

    `dtype` names a numpy type that is narrower than 64 bits or unsigned. A float that need not be finite has a `tag`.
    """
    if kind in BOOLEANS:
        return of_kind(kind, b.indicator(holds(of_kind(kind, number))))
    finite = narrow.confined(dtype, number) if dtype else of_kind(kind, number)
    return finite if tag is None else floats.unless(floats.anywhere(tag), finite)


@dataclass(frozen=True)
class NoDimensions(Handle):
    """An array such as `np.where` makes of scalars. It serves as its number until something may have changed it."""

    always_true = False

    zero: Value
    """Of the number's type, and finite where that is."""

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.state.watched |= {_HELD}
        return [self.zero]


class _OfOneKind(NoDimensions):
    timeless = True


def wrapped(value: Value) -> Value:
    if not value.kinds <= ORDERED:
        raise narrow.refused("an array of no dimensions")
    array = NoDimensions if len(value.kinds) > 1 else _OfOneKind
    return handle_of(array(Value(value.kinds, value.tag)), value.number)


def unwrapped(e: Emitter, value: Value) -> Value:
    """The number in an array of no dimensions, or in a cell of a frame. Any other value stays as it is."""
    if isinstance(value.handle, TableCell) and value.is_a(Kind.HANDLE):
        return value.handle.as_number(e, value)
    if not (isinstance(value.handle, NoDimensions) and value.is_a(Kind.HANDLE)):
        return value
    if _HELD in e.state.watched:
        raise NotModelled(_HELD, _CONVERT)
    return replace(value.handle.zero, number=value.number)


def is_unshared(e: Emitter, array: Value) -> bool:
    """Whether one variable holds this array of no dimensions, and nothing else can. Then a change is an assignment."""
    held = [*e.state.variables.values(), *filter(None, (cell.columns for cell in e.state.cells.values()))]
    inside = (part for value in held for part in parts(e, value))
    holders = [each for each in inside if each.handle and (each.handle == array.handle or not each.handle.timeless)]
    return holders == [array] and array in e.state.variables.values()
