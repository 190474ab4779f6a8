"""Lists, tuples and arrays as containers: making, reading, slicing and changing them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.joins import have_one_shape, mix
from dpcheck._frontend.machine.numbers import whole
from dpcheck._frontend.machine.opaque import box, mutate
from dpcheck._frontend.machine.values import NONE, Cell, NotModelled, Value
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind, scalar
from dpcheck._ir.expr import Expr, Op, Sort

_NESTED = "a list inside a list"


def entry(cell: Cell, index: Expr) -> Value:
    """The entry at an index that is known to be in range."""
    return (cell.columns or NONE.map(b.filled)).map(lambda column: b.select(column, index))


def is_flat(value: Value) -> bool:
    """Whether a value can be an entry of a sequence as it is."""
    return not value.cell and (not value.handle or value.handle.timeless) and all(map(is_flat, value.items))


def flattened(e: Emitter, value: Value) -> Value:
    value = e.refine(value)
    if value.is_a(Kind.TUPLE):
        return replace(value, items=tuple(flattened(e, item) for item in value.items))
    return value if is_flat(value) else box(e, value, _NESTED)


def tabulated(e: Emitter, length: Expr, at: Callable[[Expr], Value]) -> Cell:
    """Contents given by a function of the index. It must emit nothing."""
    index = e.fresh("index", Sort.INT)
    return Cell(length, columns_of(index, at(index)))


def columns_of(index: Expr, value: Value) -> Value:
    return value.map(lambda leaf: b.filled(leaf) if leaf.op is Op.CONST else b.table(index, leaf))


def retagged(e: Emitter, cell: Cell, change: Callable[[Value], Value]) -> Cell:
    """The contents of a copy in which each number has the kind that `change` gives it."""

    def changed(columns: Value) -> Value:
        index = e.fresh("index", Sort.INT)
        one = change(entry(Cell(cell.length, columns), index))
        return replace(columns_of(index, replace(one, number=b.ZERO)), number=columns.number)

    unfiltered = cell.unfiltered and replace(cell.unfiltered, columns=changed(cell.unfiltered.columns))
    return Cell(cell.length, cell.columns and changed(cell.columns), hollow=cell.hollow, unfiltered=unfiltered)


def converted(e: Emitter, cell: Cell, change: Callable[[Value], Value]) -> Cell:
    """The contents of a copy with each entry changed, by a function that emits nothing."""

    def changed(columns: Value) -> Value:
        index = e.fresh("index", Sort.INT)
        return columns_of(index, change(entry(Cell(cell.length, columns), index)))

    unfiltered = cell.unfiltered and replace(cell.unfiltered, columns=changed(cell.unfiltered.columns))
    return Cell(cell.length, cell.columns and changed(cell.columns), hollow=cell.hollow, unfiltered=unfiltered)


def with_entry(cell: Cell, index: Expr, value: Value) -> Value:
    new = value.map(b.filled)
    if cell.columns and not have_one_shape([cell.columns, new]):
        raise NotModelled("a list whose entries have different shapes", "Give every entry the same type.")
    return mix("#", [cell.columns, new], lambda _, pair: b.store(pair[0], index, b.select(pair[1], b.ZERO)))


def literal(e: Emitter, kind: Kind, items: Sequence[Value]) -> Value:
    cell = Cell(b.const(len(items)), None)
    for index, item in enumerate([flattened(e, item) for item in items]):
        cell = replace(cell, columns=with_entry(cell, b.const(index), item))
    return e.allocate(kind, cell)


def as_sequence(e: Emitter, value: Value) -> Value:
    """A tuple of known size as one with rows. Any other value stays as it is."""
    return literal(e, Kind.SERIES, value.items) if value.is_a(Kind.TUPLE) else value


def contents(cell: Cell) -> Cell:
    """What a copy of a sequence holds."""
    return Cell(cell.length, cell.columns, hollow=cell.hollow, unfiltered=cell.unfiltered)


def position(e: Emitter, sequence: Value, index: Value) -> Expr:
    """An index counted from the front. Raises if it is out of range."""
    is_array = sequence.is_a(Kind.ARRAY)
    if is_array and Kind.BOOL in index.kinds:
        raise NotModelled("a Boolean as the index of an array", "Convert it with `int(...)`.")
    at, length = whole(e, index, "an index", takes_none=is_array), e.cell(sequence).length
    shown = (scalar(Kind.INT, at), scalar(Kind.INT, length)) if is_array else ()
    if e.knows(b.le(b.ZERO, at)):
        e.check(b.lt(at, length), "IndexError", *shown)
        return at
    e.check(b.and_(b.le(b.neg(length), at), b.lt(at, length)), "IndexError", *shown)
    return b.ite(b.lt(at, b.ZERO), b.add(at, length), at)


def set_entry(e: Emitter, sequence: Value, index: Expr, value: Value) -> None:
    value = flattened(e, value)
    cell = e.cell(sequence)
    mutate(e, sequence, cell.length, with_entry(cell, index, value))


def append(e: Emitter, sequence: Value, value: Value) -> None:
    value = flattened(e, value)
    cell = e.cell(sequence)
    mutate(e, sequence, b.add(cell.length, b.ONE), with_entry(cell, cell.length, value))


def spliced(
    e: Emitter, length: Expr, split: Expr, before: Callable[[Expr], Value], after: Callable[[Expr], Value]
) -> Cell:
    """Contents that follow one rule below the index `split`, and another from there on."""

    def at(index: Expr) -> Value:
        sides = [before(index), after(index)]
        if not have_one_shape(sides):
            raise NotModelled("a list whose entries have different shapes", "Give every entry the same type.")
        return mix("#", sides, lambda _, pair: b.ite(b.lt(index, split), *pair))

    return tabulated(e, length, at)


def concatenated(e: Emitter, first: Cell, second: Cell) -> Cell:
    if not first.columns or not second.columns:
        return contents(first if first.columns else second)
    length, split = b.add(first.length, second.length), first.length
    return spliced(e, length, split, lambda i: entry(first, i), lambda i: entry(second, b.sub(i, split)))


def repeated(e: Emitter, cell: Cell, times: Value) -> Cell:
    length = b.mul(cell.length, at_least_zero(e, whole(e, times, "a count")))
    return tabulated(e, length, lambda i: entry(cell, b.ZERO if cell.length is b.ONE else b.mod(i, cell.length)))


def at_least_zero(e: Emitter, number: Expr) -> Expr:
    return number if e.knows(b.le(b.ZERO, number)) else b.maximum(number, b.ZERO)


def sliced(e: Emitter, cell: Cell, start: Value, stop: Value, step: Value) -> Cell:
    if any(Kind.NONE in part.kinds and len(part.kinds) > 2 for part in (start, stop)):
        raise NotModelled("a slice bound of several types")
    stride = b.ONE if step.is_a(Kind.NONE) else whole(e, step, "a step")
    if (Kind.NONE in step.kinds and len(step.kinds) > 1) or stride.op is not Op.CONST or stride is b.ZERO:
        raise NotModelled("a slice whose step is not a constant")
    if start.is_a(Kind.NONE) and stop.is_a(Kind.NONE) and stride is b.ONE:
        return contents(cell)
    least = b.ZERO if stride.value > 0 else b.const(-1)
    most = b.add(cell.length, least)

    def bound(given: Value, default: Expr) -> Expr:
        if given.is_a(Kind.NONE):
            return default
        at = whole(e, given.without(Kind.NONE), "a slice bound")
        from_front = (
            at if e.knows(b.le(b.ZERO, at)) else b.ite(b.lt(at, b.ZERO), b.maximum(b.add(at, cell.length), least), at)
        )
        return b.ite(given.is_any([Kind.NONE]), default, b.minimum(from_front, most))

    first, end = (
        (bound(start, least), bound(stop, most)) if stride.value > 0 else (bound(start, most), bound(stop, least))
    )
    length = steps_between(e, first, end, stride)
    return replace(tabulated(e, length, lambda i: entry(cell, b.add(first, b.mul(stride, i)))), hollow=cell.hollow)


def steps_between(e: Emitter, start: Expr, stop: Expr, step: Expr) -> Expr:
    """`len(range(start, stop, step))`"""
    if step is b.const(-1):
        return at_least_zero(e, b.sub(start, stop))
    return at_least_zero(e, b.neg(b.floordiv(b.sub(start, stop), step)))
