"""Orders that are known by their keys alone, so that what is sorted along with those is not released."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import arrays, chance, keys, kinds, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import too_hard
from dpcheck._frontend.machine.values import NONE, Cell, NotModelled, Value, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Let, Unmodelled


def ranking(e: Emitter, numbers: Cell, *ties: Cell) -> Expr:
    """The positions of some finite numbers, from the least up. Where two are equal, a run does not know the order."""
    index, ranks = e.fresh("index", Sort.INT), e.fresh("ranks", Sort.INT_ARRAY)
    own = sequences.entry(numbers, index).number
    lower = chance.total(numbers.length, lambda at: b.indicator(b.lt(sequences.entry(numbers, at).number, own)))
    e.emit(Let(ranks, b.table(index, lower), e.span))
    found, above = (
        b.scan(Op.FIND, (numbers.length, x), partial(b.select, ranks)) for x in (index, b.add(index, b.ONE))
    )
    is_alone = b.and_(b.le(b.ZERO, found), b.or_(b.le(b.ZERO, above), b.eq(b.add(index, b.ONE), numbers.length)))
    position = b.ite(is_alone, found, b.apply("order of a tie", Sort.INT))
    read = [e.allocate(Kind.SERIES, Cell(each.length, each.columns)) for each in (numbers, *ties)]
    exact = sequences.columns_of(index, integer(position))
    return too_hard(e, read, exact, "sorting", Unmodelled.RANKING).number


def in_order_of(e: Emitter, items: Cell, order: Expr) -> Cell:
    return sequences.tabulated(e, items.length, lambda at: sequences.entry(items, b.select(order, at)))


def by_floats(e: Emitter, pairs: Cell, reverse: bool, reason: Unmodelled) -> Cell:
    """The second items of some pairs, sorted by the first."""
    ranks, items = (Cell(pairs.length, each) for each in pairs.columns.items) if pairs.columns else (pairs, pairs)
    leading = Cell(pairs.length, ranks.columns.items[0]) if ranks.columns and ranks.columns.items else ranks
    if leading.columns is None or not leading.columns.kinds <= FLOATS or leading == items or not e.has_real_noise:
        ordered = keys.in_order(e, pairs, lambda each: each.items[0], reverse, reason)
        return Cell(ordered.length, ordered.columns and ordered.columns.items[1])
    keys.sort_key(e, sequences.entry(ranks, b.ZERO))  # it refuses what may not be comparable
    signed = (
        sequences.converted(e, leading, lambda each: replace(each, number=b.neg(each.number))) if reverse else leading
    )
    return in_order_of(e, items, ranking(e, signed, *([ranks] if ranks is not leading else [])))


@model("numpy.argsort", "ndarray.argsort")
def _argsort(e: Emitter, a: Value, *, kind: Value = NONE) -> Value:
    numbers = e.cell(arrays.as_array(e, a))
    if not sequences.entry(numbers, b.ZERO).kinds <= NUMBERS - BOOLEANS:
        raise NotModelled
    if not (kind.is_a(Kind.NONE) or e.text_of(kind) in ("stable", "mergesort", "quicksort", "heapsort")):
        raise NotModelled
    return e.allocate(Kind.ARRAY, positions(e, numbers))


def positions(e: Emitter, numbers: Cell) -> Cell:
    each = sequences.tabulated(e, numbers.length, lambda at: kinds.numpy_scalar(integer(at)))
    return in_order_of(e, each, ranking(e, numbers))
