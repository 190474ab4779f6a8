"""Subscripts, and the fields of private rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.machine import arrays, sequences
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.control import cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.operators import or_opaque
from dpcheck._frontend.machine.values import NONE, PUBLIC, Handle, NotModelled, Value, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import SEQUENCES, Kind
from dpcheck._ir.expr import Op
from dpcheck._ir.program import Unmodelled

_USE_A_LIST = "Keep private data in numbers, lists, tuples, dictionaries, arrays and frames."


@dataclass(frozen=True)
class Slice(Handle):
    """It is a value only inside a tuple, as in `x[:, 0]`."""

    start: Value = NONE
    stop: Value = NONE
    step: Value = NONE

    @property
    def is_whole(self) -> bool:
        return self == Slice()

    def expose(self, e: Emitter) -> Iterable[Value]:
        return _operands(self)


def _operands(key: Value | Slice) -> list[Value]:
    return [key.start, key.stop, key.step] if isinstance(key, Slice) else [key]


def get_item(e: Emitter, container: Value, key: Value | Slice) -> Value:
    def model(one: Value) -> Value:
        if held := container_in(e, one):
            return held.get_item(e, key)
        one = (one.handle and one.handle.unpacked(one)) or one
        if one.is_a(Kind.RECORD) and isinstance(key, Value) and (name := constant_text(e, key)):
            return field(e, one, f"[{name}]")
        if one.is_a(Kind.TUPLE) and (item := _constant_item(e, one.items, key)):
            return item
        if container.cell and one.is_a(Kind.NUMPY_FLOAT) and isinstance(key, Value) and key.is_a(Kind.INT):
            e.fail("IndexError")  # an array that scipy has squeezed
        one = sequences.as_sequence(e, one)
        if not one.kinds <= SEQUENCES:
            raise NotModelled(hint=_USE_A_LIST)
        if isinstance(key, Slice):
            part = sequences.sliced(e, e.cell(one), *map(e.refine, _operands(key)))
            origins = _shared_with_slice(e, one)
            made = e.allocate(min(one.kinds), replace(part, origins=origins))
            return replace(made, guesses=one.guesses) if origins and not one.is_a(Kind.ARRAY) else made
        if one.is_a(Kind.ARRAY) and key.is_a(Kind.ARRAY):
            is_of_indices = arrays.dtype_of(e, key).is_a(Kind.NUMPY_INT)
            return arrays.gathered(e, one, key) if is_of_indices else arrays.masked(e, one, key)
        index = sequences.position(e, one, key)
        return sequences.entry(e.cell(one), index)

    what = "a subscript of a value of this type"
    return cases(e, container, lambda one: or_opaque(e, what, [one, *_operands(key)], lambda: model(one)))


def _shared_with_slice(e: Emitter, whole: Value) -> frozenset[str]:
    """The origins of a slice. That of an array is a view, and whoever holds it can read all the array as `.base`."""
    cell = e.cell(whole)
    if not whole.is_a(Kind.ARRAY):
        may_be_an_array = whole.guesses and PUBLIC in cell.origins
        return cell.origins if may_be_an_array else frozenset()
    view = f"view at {e.span}"
    if e.hindsight.views.setdefault(view, "") and not e.in_formula:
        what, hint = "a slice that keeps its whole array as `.base`", "Call `.copy()` on the slice."
        opaque(e, [whole], what, hint, gives=Kind.NONE, keeps=False, harmless=True)
        e.hindsight.lose_hold_of(cell.origins, what)
    return cell.origins | {view}


def _constant_item(e: Emitter, items: tuple[Value, ...], key: Value | Slice) -> Value | None:
    parts = _operands(key)
    if not all(part.number.op is Op.CONST and (part.is_a(Kind.INT) or part.is_a(Kind.NONE)) for part in parts):
        return None
    numbers = [None if part.is_a(Kind.NONE) else int(part.number.value) for part in parts]
    if isinstance(key, Slice):
        return tuple_of(items[slice(*numbers)]) if numbers[2] != 0 else None
    if numbers[0] is None:
        return None
    e.check(b.boolean(-len(items) <= numbers[0] < len(items)), "IndexError")
    return items[numbers[0]]


def set_item(e: Emitter, container: Value, key: Value | Slice, value: Value) -> None:
    def model(one: Value) -> Value:
        if held := container_in(e, one):
            held.set_item(e, key, value)
            return NONE
        if isinstance(key, Slice):
            raise NotModelled("assignment to a slice", "Assign the entries one at a time.")
        if not one.kinds <= {Kind.LIST, Kind.ARRAY}:
            what = "an object that is not modelled"
            reason = Unmodelled.EFFECT
            return opaque(e, [one, key, value], what, _USE_A_LIST, gives=Kind.NONE, reason=reason, contains=True)
        stored = value
        if one.is_a(Kind.ARRAY):
            stored = arrays.stored(e, one, value)
            if key.is_a(Kind.ARRAY):
                arrays.set_where(e, one, key, stored)
                return NONE
        sequences.set_entry(e, one, sequences.position(e, one, key), stored)
        return NONE

    reads = [*_operands(key), value]
    cases(e, container, lambda one: or_opaque(e, "this assignment", [one, *reads], lambda: model(one), Kind.NONE))


def constant_text(e: Emitter, value: Value) -> str | None:
    """The source of a constant string or integer."""
    if value.number.op is not Op.CONST or not (value.is_a(Kind.TEXT) or value.is_a(Kind.INT)):
        return None
    return repr(e.text_of(value) if value.is_a(Kind.TEXT) else value.number.value)


def field(e: Emitter, row: Value, selector: str) -> Value:
    if row.schema is None:
        raise NotModelled("a column of a private table, or a part of an object of this type", _USE_A_LIST)
    return row.schema.field(e, row, selector)
