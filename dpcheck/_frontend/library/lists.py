"""Methods of lists, tuples and rows."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._frontend.library.reductions import first
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import access, keys, operators, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Keep, aligned, fold, iterate
from dpcheck._frontend.machine.opaque import mutate, snapshot
from dpcheck._frontend.machine.values import NONE, ORDERED, Cell, NotModelled, Value, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import INTEGERS, NUMBERS, Kind
from dpcheck._ir.expr import Expr


@model("list.append")
def _append(e: Emitter, target: Value, item: Value, /) -> Value:
    sequences.append(e, target, item)
    return NONE


@model("list.insert")
def _insert(e: Emitter, target: Value, index: Value, item: Value, /) -> Value:
    if not index.kinds <= INTEGERS:
        raise NotModelled
    cell = e.cell(target)
    before, after = sequences.sliced(e, cell, NONE, index, NONE), sequences.sliced(e, cell, index, NONE, NONE)
    longer = e.allocate(Kind.LIST, before)
    sequences.append(e, longer, item)
    operators.extend(e, longer, e.allocate(Kind.LIST, after))
    mutate(e, target, b.add(cell.length, b.ONE), e.cell(longer).columns)
    return NONE


@model("list.extend")
def _extend(e: Emitter, target: Value, items: Value, /) -> Value:
    operators.extend(e, target, items)
    return NONE


@model("list.pop")
def _pop(e: Emitter, target: Value, index: Value | None = None, /) -> Value:
    e.check(b.lt(b.ZERO, e.cell(target).length), "IndexError")  # with a message of its own
    at, cell = sequences.position(e, target, index or integer(-1)), e.cell(target)
    rest = replace(cell, length=b.sub(cell.length, b.ONE))
    if index:
        rest = sequences.spliced(
            e, rest.length, at, lambda i: sequences.entry(cell, i), lambda i: sequences.entry(cell, b.add(i, b.ONE))
        )
    mutate(e, target, rest.length, rest.columns)
    return sequences.entry(cell, at)


@model("list.remove")
def _remove(e: Emitter, target: Value, wanted: Value, /) -> Value:
    cell = e.cell(target)
    if cell.columns is None or not cell.columns.kinds | wanted.kinds <= INTEGERS | {Kind.TEXT}:
        raise NotModelled
    at = keys.position_in(e, cell, wanted)
    e.check(b.le(b.ZERO, at), "ValueError")
    e.learn(b.and_(b.lt(b.ZERO, cell.length), b.lt(at, cell.length)))
    _pop(e, target, integer(at))
    return NONE


@model("list.reverse")
def _reverse(e: Emitter, target: Value, /) -> Value:
    backwards = sequences.sliced(e, e.cell(target), NONE, NONE, integer(-1))
    mutate(e, target, e.cell(target).length, backwards.columns)
    return NONE


@model("list.__getitem__", "tuple.__getitem__", "ndarray.__getitem__")
def _getitem(e: Emitter, sequence: Value, index: Value, /) -> Value:
    return access.get_item(e, sequence, index)


@model("record.get")
def _get(e: Emitter, row: Value, key: Value, default: Value, /) -> Value:
    name, otherwise = (access.constant_text(e, each) for each in (key, default))
    if name is None or otherwise is None:
        raise NotModelled
    return access.field(e, row, f".get({name}, {otherwise})")


@model("list.count", "tuple.count")
def _count(e: Emitter, sequence: Value, wanted: Value, /) -> Value:
    def step(count: Value, item: Value) -> Value:
        return integer(b.add(count.number, b.indicator(operators.matches(e, item, wanted))))

    return fold(e, iterate(e, sequence), "count", integer(0), step)


@model("list.index", "tuple.index")
def _index(e: Emitter, sequence: Value, wanted: Value, /) -> Value:
    if wanted.found_at and sequence.cell and _same_numbers(wanted.found_at[0], e.cell(sequence)):
        return wanted.found_at[1]
    walk = aligned(e, sequence)

    def position(index: Expr, keep: Keep) -> Value:
        keep(operators.matches(e, walk.item(index, keep), wanted))
        return integer(index)

    return first(e, replace(walk, item=position, filters=True), lambda: e.fail("ValueError", snapshot(e, wanted)))


def _same_numbers(one: Cell, other: Cell) -> bool:
    if one.length is not other.length or not one.columns or not other.columns:
        return False
    if one == other and one.columns.kinds <= ORDERED:
        return True  # a NaN is found too, as the very object that `max` gave
    return one.columns.number is other.columns.number and one.columns.kinds | other.columns.kinds <= NUMBERS
