"""numpy's histograms. Each row adds one to at most one count, in a loop like any other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dpcheck._frontend.library.numpy import FLOAT64, filled
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import arrays, doubts, floats, matrices, narrow, numbers, sequences
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import each, fold, iterate, unpack
from dpcheck._frontend.machine.opaque import opaque, snapshot
from dpcheck._frontend.machine.values import NONE, Cell, NotModelled, Value, integer, of_kind, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, NANS, NARROW_FLOATS, NUMBERS, Kind, scalar
from dpcheck._ir.expr import Expr, Op, Sort


class Axis(NamedTuple):
    bins: Expr
    bin_of: Callable[[Value], Expr]
    """It may be out of range."""
    edges: Value


def _counts(e: Emitter, rows: Value, bins: Expr, bin_of: Callable[[Value], Expr]) -> Value:
    counts = filled(e, bins, integer(0))

    def add_one(at: Expr) -> None:
        count = sequences.entry(e.cell(counts), at).number
        sequences.set_entry(e, counts, at, of_kind(Kind.NUMPY_INT, b.add(count, b.ONE)))

    def visit(row: Value) -> None:
        at = bin_of(row)
        branch(e, b.in_range(at, bins), lambda: add_one(at))

    each(e, iterate(e, rows), visit)
    return counts


@model("numpy.linspace")
def _linspace(e: Emitter, start: Value, stop: Value, num: Value | None = None) -> Value:
    low, high = (numbers.ordered(e, end) for end in (start, stop))
    count = numbers.whole(e, num or integer(50), "a count")
    e.check(b.le(b.ZERO, count), "ValueError", scalar(Kind.INT, count))
    is_endless = b.not_(b.and_(floats.is_finite(low), floats.is_finite(high)))
    what, hint = "`numpy.linspace` between what may not be finite", "Test its ends with `math.isfinite`."
    doubts.warn(e, is_endless, what, hint, [low, high, integer(count)])
    step = b.div(b.sub(high.number, low.number), b.sub(count, b.ONE))

    def point(index: Expr) -> Value:
        exceptions = floats.anywhere(b.apply("class of a point", Sort.INT, low.tag, high.tag, count, index))
        finite = of_kind(Kind.NUMPY_FLOAT, b.add(low.number, b.mul(index, step)))
        return floats.unless(exceptions.only_if(is_endless), finite)

    return e.allocate(Kind.ARRAY, sequences.tabulated(e, count, point))


@model("numpy.histogram")
def _histogram(e: Emitter, a: Value, bins: Value | None = None, range: Value = NONE) -> Value:
    given, bins = arrays.as_any_array(e, a), e.refine(bins or integer(10))
    rows = narrow.widened(e, given)
    is_boolean = b.and_(arrays.dtype_of(e, rows).is_any(BOOLEANS), b.not_(e.cell(rows).hollow))
    doubts.announce(e, is_boolean, "a histogram of Booleans, about which numpy warns", "Convert them with `int(...)`.")
    if arrays.is_array_like(bins):
        count, bin_of, edges = _between_edges(e, arrays.as_any_array(e, bins))
        return tuple_of([_counts(e, rows, count, bin_of), edges])
    count, bin_of, edges = _equal_bins(e, bins, range)
    counts = _counts(e, rows, count, bin_of)
    for kind in narrow.types_in(e, given) & NARROW_FLOATS:
        edges = narrow.narrowed(e, edges, kind)
    return tuple_of([counts, edges])


def _between_edges(e: Emitter, edges: Value) -> Axis:
    # numpy checks that the edges are in order. All that matters of its search is that it is a function of them.
    search = opaque(e, [edges], "the edges of a histogram", gives=Kind.INT, keeps=False).number
    if sequences.entry(e.cell(edges), b.ZERO).kinds & NANS:
        e.assume("no edge of a histogram is NaN", "no NaN among a histogram's edges")

    def bin_of(row: Value) -> Expr:
        return b.apply("bin", Sort.INT, search, row.number, *([row.tag] if len(row.kinds) > 1 else []))

    return Axis(sequences.at_least_zero(e, b.sub(e.cell(edges).length, b.ONE)), bin_of, edges)


def _given_range(e: Emitter, range: Value) -> Value:
    if Kind.NONE in (given := e.refine(range)).kinds:
        what = f"a histogram that {'takes' if given.is_a(Kind.NONE) else 'may take'} its range from the data"
        raise NotModelled(what, "Pass public edges, or a public `range`.")
    return given


def _equal_bins(e: Emitter, bins: Value, range: Value) -> Axis:
    count = numbers.whole(e, bins, "the number of bins")
    first, last = ends = [numbers.ordered(e, end) for end in unpack(e, _given_range(e, range), 2)]
    if (first.kinds | last.kinds) & BOOLEANS:
        raise NotModelled("a histogram whose range is Boolean", "Give the range in numbers.")
    e.check(b.le(b.ONE, count), "ValueError")
    e.check(b.not_(floats.less(last, first)), "ValueError")
    e.check(b.and_(*map(floats.is_finite, ends)), "ValueError", *(snapshot(e, end) for end in ends))
    is_wide = e.knows(b.lt(first.number, last.number))
    margin = b.ZERO if is_wide else b.div(b.indicator(b.eq(first.number, last.number)), b.const(2))
    low, high = b.sub(first.number, margin), b.add(last.number, margin)

    def position(number: Expr) -> Expr:
        inner = b.floor(b.div(b.mul(b.sub(number, low), count), b.sub(high, low)))
        return b.ite(b.eq(number, high), b.sub(count, b.ONE), inner)

    def bin_of(row: Value) -> Expr:
        is_linear = all(each.op is Op.CONST for each in (low, high, count))
        return b.ite(
            floats.is_finite(row), position(row.number) if is_linear else b.sealed(position, row.number), count
        )

    edges = _linspace(e, of_kind(Kind.FLOAT, low), of_kind(Kind.FLOAT, high), integer(b.add(count, b.ONE)))
    return Axis(count, bin_of, edges)


@model("numpy.histogram2d")
def _histogram2d(e: Emitter, x: Value, y: Value, bins: Value | None = None, range: Value = NONE) -> Value:
    xs, ys, bins = arrays.as_array(e, x), arrays.as_array(e, y), e.refine(bins or integer(10))
    e.check(b.eq(e.cell(xs).length, e.cell(ys).length), "ValueError")
    if any(each.kinds & BOOLEANS for each in map(partial(arrays.dtype_of, e), (xs, ys))):
        raise NotModelled
    both = [bins] * 2 if bins.kinds <= NUMBERS else _pair(e, bins)
    if all(map(arrays.is_array_like, both)):
        axes = [_between_edges(e, arrays.as_array(e, given)) for given in both]
        for size in [e.cell(axis.edges).length for axis in axes]:
            doubts.may_raise(e, b.lt(size, b.const(2)), "a histogram with no bins", "Give at least two edges.")
    else:
        axes = list(map(partial(_equal_bins, e), both, _pair(e, _given_range(e, range))))
    counts, (row_of, column_of), edges = zip(*axes, strict=True)

    def bin_of(point: Value) -> Expr:
        x, y = point.items
        return b.sealed(partial(position, x, y), x.number, y.number)

    def position(x: Value, y: Value, x_number: Expr, y_number: Expr) -> Expr:
        row, column = row_of(replace(x, number=x_number)), column_of(replace(y, number=y_number))
        is_inside = b.and_(b.in_range(row, counts[0]), b.in_range(column, counts[1]))
        return b.ite(is_inside, b.add(b.mul(row, counts[1]), column), b.const(-1))

    points = Cell(
        e.cell(xs).length,
        replace(
            tuple_of(e.cell(each).columns or NONE for each in (xs, ys)),
            number=b.filled(b.ZERO),
            tag=b.filled(b.const(Kind.TUPLE)),
        ),
    )
    flat = _counts(e, e.allocate(Kind.SERIES, points), b.mul(*counts), bin_of)
    grid = sequences.retagged(e, e.cell(flat), partial(floats.as_type, FLOAT64))
    return tuple_of([matrices.shaped(e, counts, grid), *edges])


def _pair(e: Emitter, value: Value) -> Sequence[Value]:
    if (matrix := matrices.matrix_in(e, value)) and matrix.shape[0] is b.const(2):
        return [matrix.row(e, b.const(at)) for at in range(2)]
    if not (value.is_a(Kind.TUPLE) and len(value.items) == 2) and not (
        value.cell and e.cell(value).length is b.const(2)
    ):
        raise NotModelled("a histogram with these bins", "Give a number of bins, and a range for each axis.")
    return unpack(e, value, 2)


@model("numpy.bincount")
def _bincount(e: Emitter, x: Value, /, *, minlength: Value | None = None) -> Value:
    rows, least = arrays.as_any_array(e, x), numbers.whole(e, minlength or integer(0), "a length", takes_none=True)
    if Kind.UINT64 in narrow.types_in(e, rows):
        raise NotModelled("`numpy.bincount` of `uint64`, which older numpy refuses", "Use `.astype(int)`.")
    arrays.reject_hollow(e, e.refine(x), "TypeError")  # an empty list is accepted
    has_dtype = b.or_(x.is_any([Kind.ARRAY]), b.lt(b.ZERO, e.cell(rows).length))
    is_float = narrow.widened(e, arrays.dtype_of(e, rows)).is_any(FLOATS)
    doubts.may_raise(e, b.and_(has_dtype, is_float), "`numpy.bincount` of floats", "Use `.astype(int)`.", [rows])
    e.check(b.le(b.ZERO, least), "ValueError")

    def widened(length: Value, row: Value) -> Value:
        at = numbers.whole(e, row, "a bin")
        e.check(b.le(b.ZERO, at), "ValueError")
        return integer(b.maximum(length.number, b.add(at, b.ONE)))

    return _counts(e, rows, fold(e, iterate(e, rows), "bins", integer(least), widened).number, lambda row: row.number)
