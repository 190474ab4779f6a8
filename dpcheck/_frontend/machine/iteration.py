"""Iteration. Every `for`, comprehension, reduction and vector operation becomes a loop or a table here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from dpcheck._frontend.machine import sequences
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.control import Local, Repeat, block, branch, cases, jump, loop
from dpcheck._frontend.machine.emitter import Emitter, Ended, State
from dpcheck._frontend.machine.kinds import type_shown
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import (
    ORDERED,
    UNKNOWN,
    Cell,
    Handle,
    NotModelled,
    Unfiltered,
    Value,
    handle_of,
    holds,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import SEQUENCES, Kind, scalar
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.inlining import definitions
from dpcheck._ir.program import Statement

Visit = Callable[[Value], object]
Keep = Callable[[Expr], object]
"""Called by a filter with its condition. Lowering goes on only for the items that pass."""

_MAX_UNROLLED = 8


@dataclass(frozen=True)
class Walk:
    """Items by position. The callables read the state as it is when they are called, as Python's iterators do."""

    has: Callable[[Expr], Expr]
    item: Callable[[Expr, Keep], Value]
    count: Callable[[], Expr] | None
    filters: bool = False
    lazy: bool = False
    """Getting an item runs the user's code."""
    written_out: bool = False
    """The items are separate expressions in the source, so a few of them are better unrolled."""
    over_keys: bool = False
    """The items are those of a dictionary or a set."""
    of_vectors: bool = False
    """They come from the rows of a matrix."""
    shuffled: Shuffled | None = None


@dataclass(frozen=True)
class Shuffled:
    """The same items in an order that suits a proof. It stands in only for the walk that has this `item`."""

    item: Callable[[Expr, Keep], Value]
    walk: Callable[[], Iteration]


@dataclass(frozen=True)
class Nested:
    """Items from loops within loops."""

    run: Callable[[Visit], object]


Iteration = Walk | Nested


def counted(count: Callable[[], Expr], item: Callable[[Expr], Value]) -> Walk:
    return Walk(lambda index: b.lt(index, count()), lambda index, _: item(index), count)


def transformed(
    e: Emitter, source: Iteration, change: Callable[[Value, Keep], Value], filters: bool = False
) -> Iteration:
    """Each item changed, or dropped, as it is asked for."""
    if isinstance(source, Nested):
        return Nested(lambda visit: source.run(lambda item: _skippable(e, lambda keep: visit(change(item, keep)))))

    def item(index: Expr, keep: Keep) -> Value:
        return change(source.item(index, keep), keep)

    other = in_any_order(source)
    shuffled = other and Shuffled(item, lambda: transformed(e, other(), change, filters))
    return replace(source, item=item, filters=source.filters or filters, lazy=True, shuffled=shuffled)


def in_any_order(items: Iteration) -> Callable[[], Iteration] | None:
    return (
        items.shuffled.walk
        if isinstance(items, Walk) and items.shuffled and items.shuffled.item is items.item
        else None
    )


def _skippable(e: Emitter, step: Callable[[Keep], object]) -> None:
    def fill(skip: int) -> None:
        step(lambda passes: branch(e, b.not_(passes), lambda: jump(e, skip)))

    block(e, fill)


@dataclass(frozen=True)
class Iterator(Handle):
    """The result of `zip`, `enumerate`, a generator expression and the like."""

    always_true = False

    iteration: Iteration
    holds: tuple[Value, ...]
    serial: int | None
    """None for a range, which can be walked again."""

    def expose(self, e: Emitter) -> Iterable[Value]:
        if self.serial is not None:
            e.state.spent |= {self.serial}
        return self.holds


class Range(Iterator):
    """Holds its start, its stop and its step."""


def iterator(e: Emitter, iteration: Iteration, *holds: Value) -> Value:
    serial = e.next_serial()
    e.state.spent -= {serial}
    return handle_of(Iterator(iteration, holds, serial))


def iterate(e: Emitter, value: Value, by_position: bool = False) -> Iteration:
    """Start walking a value. With `by_position`, the n-th step of the walk over a sequence is its n-th entry."""
    value = e.refine(value)
    if single := value.kinds & ({Kind.NONE} | ORDERED if value.cell else {Kind.NONE}):
        e.check(b.not_(value.is_any(single)), "TypeError", type_shown(value.only(single)))
        value = e.refine(value.without(*single))
    if isinstance(value.handle, Iterator) and value.is_a(Kind.HANDLE):
        if value.handle.serial in e.state.spent:
            raise NotModelled("an iterator that is used twice", "Make a list of it first.")
        value.handle.expose(e)
        return value.handle.iteration
    value = (value.handle and value.is_a(Kind.HANDLE) and value.handle.unpacked(value)) or value
    if container := container_in(e, value):
        return container.iterate(e)
    if value.is_a(Kind.TUPLE) and len(value.items) <= _MAX_UNROLLED and not by_position:
        items = value.items
        return Nested(lambda visit: _visit_all(items, visit))
    if value.kinds <= SEQUENCES or value.is_a(Kind.TUPLE):
        return _walk_sequence(e, sequences.as_sequence(e, value), by_position)
    source, what = opaque(e, [value], "iteration over a value of this type"), "iteration over an unknown object"
    return Walk(
        lambda _: holds(opaque(e, [source], what, gives=Kind.BOOL)), lambda _, __: opaque(e, [source], what), None
    )


def _visit_all(items: Iterable[Value], visit: Visit) -> None:
    for item in items:
        visit(item)


def _walk_sequence(e: Emitter, sequence: Value, by_position: bool) -> Walk:
    start = e.cell(sequence)
    source = start.unfiltered
    if source is None or by_position:
        walk = counted(lambda: e.cell(sequence).length, lambda index: sequences.entry(e.cell(sequence), index))
        return replace(walk, written_out=start.columns is not None and _is_written_out(start.columns))

    def count() -> Expr:
        if e.cell(sequence).unfiltered != source:
            raise NotModelled("a filtered list that changes while it is walked", "Walk a copy of it.")
        return source.length

    def item(index: Expr, keep: Keep) -> Value:
        keep(b.ne(b.select(source.kept, index), b.ZERO))
        return sequences.entry(Cell(source.length, source.columns), index)

    return Walk(lambda index: b.lt(index, count()), item, count, filters=True)


def _is_written_out(columns: Value) -> bool:
    return columns.number.op is Op.STORE or any(map(_is_written_out, columns.items))


def aligned(e: Emitter, value: Value) -> Walk:
    """A walk that can go in step with others."""
    walk = iterate(e, value, by_position=True)
    if not isinstance(walk, Walk) or walk.filters:
        raise NotModelled("a filtered generator that is walked in step", "Make a list of it first.")
    return walk


def each(e: Emitter, iteration: Iteration, visit: Visit, counter_name: str = "index") -> None:
    """Lower a loop that visits every item."""
    if isinstance(iteration, Nested):
        iteration.run(visit)
        return
    walk, count = iteration, iteration.count and iteration.count()

    def step(index: Expr, done: int) -> None:
        branch(e, b.not_(walk.has(index)), lambda: jump(e, done))
        _skippable(e, lambda keep: visit(walk.item(index, keep)))

    def repeated(done: int, repeat: Repeat) -> None:
        index = counter.get().number
        repeat.finite = walk.count is not None and walk.count() is count
        repeat.over_keys = walk.over_keys
        e.learn(b.le(b.ZERO, index))
        counter.set(integer(b.add(index, b.ONE)))
        step(index, done)

    def run(done: int) -> None:
        if (walk.written_out or count is b.ONE) and count and count.op is Op.CONST and count.value <= _MAX_UNROLLED:
            for index in range(int(count.value)):
                step(b.const(index), done)
            counter.set(integer(count))
        loop(e, lambda repeat: repeated(done, repeat))

    counter = Local(e, counter_name, integer(0))
    block(e, run)
    counter.take()


def fold(e: Emitter, iteration: Iteration, name: str, start: Value, step: Callable[[Value, Value], Value]) -> Value:
    total = Local(e, name, start)
    each(e, iteration, lambda item: total.set(step(total.get(), item)))
    return total.take()


def as_table(e: Emitter, walk: Iteration) -> Unfiltered | None:
    """The items as a function of their position, if getting one neither draws, raises nor changes anything."""
    findings = len(e.unchecked)
    table = _tabulated(e, walk, walk.count) if isinstance(walk, Walk) and walk.count else None
    if table is None:  # the items are lowered again, in a loop
        del e.unchecked[findings:]
    return table


def _tabulated(e: Emitter, walk: Walk, count: Callable[[], Expr]) -> Unfiltered | None:
    state, edges, index = e.state.copy(), len(e.edges), e.fresh("index", Sort.INT)
    owners = e.serial
    body: list[Statement] = []
    conditions: list[Expr] = []
    value = None

    def keep(condition: Expr) -> None:
        conditions.append(condition)
        e.learn(condition)

    with e.path(state, body), suppress(Ended):
        e.learn(b.and_(b.le(b.ZERO, index), walk.has(index)))
        value = e.refine(walk.item(index, keep))
    del e.edges[edges:]
    inline = definitions(body) if value and sequences.is_flat(value) else None
    if value is None or inline is None or _lasting(state, owners) != _lasting(e.state, owners):
        return None
    kept = b.table(index, b.indicator(inline(b.and_(*conditions))))
    return Unfiltered(count(), sequences.columns_of(index, value.map(inline)), kept)


def _lasting(state: State, owners: int) -> State:
    """A state without its facts, and without the frames and iterators that came after so many."""
    variables = {slot: held for slot, held in state.variables.items() if slot[0] <= owners}
    return replace(
        state, variables=variables, facts=frozenset(), spent=frozenset(x for x in state.spent if x <= owners)
    )


def collect(e: Emitter, iteration: Iteration, name: str = "items") -> Cell:
    """The contents of a new sequence that holds every item."""
    table = as_table(e, iteration)
    one_each = isinstance(iteration, Walk) and not iteration.filters and iteration.count
    if table and one_each:
        return Cell(table.length, table.columns)
    count = one_each() if one_each else None
    result = Local(e, name, e.allocate(Kind.LIST, Cell(b.ZERO, None)))
    each(e, iteration, lambda item: sequences.append(e, result.get(), item))
    cell = e.cell(result.take())
    length = count if one_each and one_each() is count and count else cell.length
    return Cell(length, cell.columns, unfiltered=table)


def in_place_of(e: Emitter, walk: Walk, name: str = "items") -> Cell:
    """Each item at the position that it comes from. Where one is filtered out, the entry means nothing."""
    assert walk.count is not None
    if not walk.filters:
        return collect(e, walk, name)
    if table := as_table(e, walk):
        return Cell(table.length, table.columns)
    result = Local(e, name, e.allocate(Kind.LIST, Cell(walk.count(), None)))
    numbered = replace(walk, item=lambda index, keep: tuple_of([integer(index), walk.item(index, keep)]))
    each(e, numbered, lambda pair: sequences.set_entry(e, result.get(), pair.items[0].number, pair.items[1]))
    return sequences.contents(e.cell(result.take()))


def unpack(e: Emitter, value: Value, count: int) -> Sequence[Value]:
    """The items of a value that is assigned to so many targets."""

    def as_tuple(one: Value) -> Value:
        if one.is_a(Kind.TUPLE):
            e.check(b.boolean(len(one.items) == count), "ValueError", scalar(Kind.INT, b.const(len(one.items))))
            return one
        if one.handle and (items := one.handle.unpacked(one)):
            return as_tuple(items)
        if one.kinds <= UNKNOWN:
            source = opaque(e, [one], "unpacking")
            return tuple_of(opaque(e, [source], "unpacking") for _ in range(count))
        cell = e.cell(one) if one.cell else collect(e, iterate(e, one))
        if not one.cell and cell.length is not b.const(count):
            raise NotModelled("unpacking of an iterator of unknown length")
        e.check(b.eq(cell.length, b.const(count)), "ValueError", scalar(Kind.INT, cell.length))
        return tuple_of(sequences.entry(cell, b.const(index)) for index in range(count))

    items = cases(e, value, as_tuple).items
    if len(items) != count:
        raise NotModelled("unpacking of values of different shapes")
    return items
