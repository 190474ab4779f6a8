"""Functions that reduce many values to one. Each is lowered to the loop that a user would write for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library.builtins import numeric
from dpcheck._frontend.library.registry import call, model
from dpcheck._frontend.machine import doubts, floats, matrices, operators, ranges, sequences
from dpcheck._frontend.machine.control import Local, block, branch, jump
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import (
    Iteration,
    Range,
    Walk,
    as_table,
    each,
    fold,
    in_any_order,
    iterate,
    iterator,
    transformed,
)
from dpcheck._frontend.machine.values import (
    NONE,
    UNBOUND,
    UNKNOWN,
    Arguments,
    Cell,
    NotModelled,
    Value,
    flag,
    holds,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, NUMBERS, SEQUENCES, Kind
from dpcheck._ir.expr import Op, Sort, node, walk


@model("builtins.sum")
def total(e: Emitter, iterable: Value, /, start: Value | None = None) -> Value:
    items, start = iterate(e, iterable), start or integer(0)
    what, hint = "a sum that may start with a string", "Start with a number."
    doubts.may_raise(e, start.is_any(UNKNOWN | {Kind.TEXT}), what, hint, [start])
    if start == integer(0) and (vectors := matrices.list_of_rows(e, items)):
        return _of_vectors(e, vectors)
    items = _shuffled_if_possible(e, items, start)
    return _along_a_row(e, items, start) or fold(e, items, "sum", start, partial(operators.binary, e, "+"))


def _of_vectors(e: Emitter, vectors: Value) -> Value:
    rows = vectors.handle
    assert isinstance(rows, matrices.Matrix)
    sums = matrices.summed(e, rows, 0)
    return branch(e, b.eq(rows.shape[0], b.ZERO), lambda: integer(0), lambda: sums)


def _shuffled_if_possible(e: Emitter, items: Iteration, start: Value) -> Iteration:
    """The order makes no difference to a sum of finite numbers that are computed without any effect."""
    shuffled = in_any_order(items)
    table = as_table(e, items) if shuffled else None
    return shuffled() if shuffled and table and table.columns.kinds | start.kinds <= NUMBERS else items


def _along_a_row(e: Emitter, items: Iteration, start: Value) -> Value | None:
    """A sum over the entries of one private vector, as an expression. None for any other sum."""
    table = as_table(e, items) if isinstance(items, Walk) and items.count and items.count() in e.widths else None
    if table is None or getattr(items, "filters", True):
        return None
    terms = Cell(table.length, table.columns)
    first = sequences.entry(terms, b.ZERO)
    if len(first.kinds) > 1 or not first.kinds | start.kinds <= NUMBERS - BOOLEANS:
        return None
    whole = operators.binary(
        e, "+", start, replace(first, number=b.total(terms.length, lambda at: sequences.entry(terms, at).number))
    )
    return branch(e, b.eq(terms.length, b.ZERO), lambda: replace(start, number=whole.number), lambda: whole)


@model("itertools.accumulate")
def _accumulate(e: Emitter, iterable: Value) -> Value:
    items = iterate(e, iterable)
    are_floats = (table := as_table(e, items)) and table.columns.kinds <= FLOATS and not table.columns.guesses
    running = Local(e, "sum", tuple_of([flag(b.TRUE), floats.ZERO] if are_floats else [flag(b.FALSE), NONE]))

    def step(item: Value, _: object) -> Value:
        has_begun, so_far = running.get().items
        total = branch(e, holds(has_begun), lambda: operators.binary(e, "+", so_far, item), lambda: item)
        running.set(tuple_of([flag(b.TRUE), total]))
        return total

    return iterator(e, transformed(e, items, step), iterable)


@model("math.fsum")
def _fsum(e: Emitter, iterable: Value, /) -> Value:
    def add(so_far: Value, item: Value) -> Value:
        term = numeric(e, item, "math.fsum", Kind.FLOAT, partial(floats.as_type, floats.ZERO))
        what, hint = "`math.fsum` of what may be infinite", "Keep only the finite values."
        doubts.may_raise(e, floats.beyond(term).infinite, what, hint, [term])
        return operators.binary(e, "+", so_far, term)

    return fold(e, iterate(e, iterable), "sum", floats.ZERO, add)


@model("statistics.fmean")
def _fmean(e: Emitter, data: Value, /) -> Value:
    if not data.kinds <= SEQUENCES:
        raise NotModelled
    count = e.cell(data).length
    e.check(b.lt(b.ZERO, count), "StatisticsError")
    return operators.binary(e, "/", _fsum(e, data), integer(count))


def extreme(
    e: Emitter, items: Iteration, beats: str, key: Value = NONE, default: Value | None = None, nan_wins: bool = False
) -> Value:
    """The first item that no other `beats`, and its position, as a pair."""
    seen, winner = Local(e, "seen", integer(0)), Local(e, "position", integer(0))
    best, best_key = Local(e, "chosen", UNBOUND), Local(e, "best", UNBOUND)

    def visit(item: Value) -> None:
        score = item if key.is_a(Kind.NONE) else call(e, key, Arguments([item]))
        index = seen.get().number

        def is_better() -> Value:
            rival = best_key.get().without(Kind.UNBOUND)
            is_first_nan = b.and_(b.boolean(nan_wins), floats.beyond(score).nan, b.not_(floats.beyond(rival).nan))
            with ranges.clipping(e):
                return flag(b.or_(is_first_nan, operators.truth(e, operators.compare(e, beats, score, rival))))

        def take() -> None:
            winner.set(integer(index))
            best_key.set(score)
            best.set(NONE if key.is_a(Kind.NONE) else item)

        branch(e, holds(branch(e, b.eq(index, b.ZERO), lambda: flag(b.TRUE), is_better)), take)
        seen.set(integer(b.add(index, b.ONE)))

    def found() -> Value:
        return tuple_of([(best_key if key.is_a(Kind.NONE) else best).get().without(Kind.UNBOUND), winner.get()])

    each(e, items, visit)
    is_empty = b.eq(seen.get().number, b.ZERO)
    return branch(e, is_empty, lambda: tuple_of([default, integer(0)]) if default else e.fail("ValueError"), found)


def remembering(e: Emitter, sequence: Value, pair: Value) -> Value:
    """The best entry of a sequence, marked so that `sequence.index` can find it without a second search."""
    best, position = pair.items
    return replace(best, found_at=(e.cell(sequence), position)) if sequence.cell else best


def _min_or_max(beats: str, e: Emitter, *values: Value, key: Value = NONE, default: Value | None = None) -> Value:
    if not values or (default and len(values) > 1):
        raise NotModelled
    items = values[0] if len(values) == 1 else tuple_of(values)
    if not key.is_a(Kind.NONE) or default or not items.cell:
        return extreme(e, iterate(e, items), beats, key, default).items[0]
    return remembering(e, items, extreme(e, iterate(e, items, by_position=True), beats))


model("builtins.max")(partial(_min_or_max, ">"))
model("builtins.min")(partial(_min_or_max, "<"))


def first(e: Emitter, items: Iteration, otherwise: Callable[[], Value]) -> Value:
    def search(found: int) -> Value:
        each(e, items, lambda item: jump(e, found, item))
        return otherwise()

    return block(e, search)


@model("builtins.next")
def _next(e: Emitter, items: Value, default: Value | None = None, /) -> Value:
    if not items.handle or isinstance(items.handle, Range):
        raise NotModelled
    return first(e, iterate(e, items), lambda: default or e.fail("StopIteration"))


def exists(e: Emitter, iterable: Value, wanted: bool) -> Value:
    """Whether the truth of some item is `wanted`."""

    def matches(item: Value, _: object) -> Value:
        return flag(b.eq(operators.truth(e, item), b.boolean(wanted)))

    tests = transformed(e, iterate(e, iterable), matches)
    table = as_table(e, tests)
    if table and e.in_formula:
        index = e.fresh("i", Sort.INT)
        match = b.and_(*(b.ne(b.select(column, index), b.ZERO) for column in (table.kept, table.columns.number)))
        if not wanted and any(part.op in (Op.ALL, Op.ANY) for part in walk([match])):
            raise NotModelled("`all` or `any` inside `all`", "Use one `all(...)` over the indices.")
        quantifier = node(
            Op.ANY if wanted else Op.ALL, Sort.BOOL, (index, table.length, match if wanted else b.not_(match))
        )
        return flag(quantifier if wanted else b.not_(quantifier))

    if table:
        # Nothing can tell if the loop goes on after a match, and then its length depends on no secret.
        return fold(e, tests, "found", flag(b.FALSE), lambda x, y: flag(b.or_(holds(x), holds(y))))

    def search(done: int) -> Value:
        each(e, tests, lambda test: branch(e, holds(test), lambda: jump(e, done, flag(b.TRUE))))
        return flag(b.FALSE)

    return block(e, search)


@model("builtins.any")
def _any(e: Emitter, iterable: Value, /) -> Value:
    return exists(e, iterable, True)


@model("builtins.all")
def _all(e: Emitter, iterable: Value, /) -> Value:
    return flag(b.not_(holds(exists(e, iterable, False))))
