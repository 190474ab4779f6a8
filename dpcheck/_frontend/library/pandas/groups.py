"""Counting and adding up by key: `value_counts`, `groupby` and `cut`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from dpcheck._frontend.library.pandas import labelled, methods, series, summaries
from dpcheck._frontend.library.pandas.index import AT, First, Index, Order, Where, add_to, tally
from dpcheck._frontend.library.pandas.options import NAN, is_set, listed, own
from dpcheck._frontend.library.pandas.series import FLOAT64, INT64, Series, number
from dpcheck._frontend.library.registry import MODELS, model
from dpcheck._frontend.machine import arrays, cells, doubts, floats, keys, ranges, sequences
from dpcheck._frontend.machine.containers import Container
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import each
from dpcheck._frontend.machine.values import NONE, Arguments, Cell, Handle, NotModelled, Value, handle_of, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, INFINITIES, INTEGERS, MINUS_INFINITIES, NANS, Kind
from dpcheck._ir.expr import Expr, Op


@dataclass(frozen=True)
class Grouping:
    """The rows that have a key, and that key."""

    index: Index
    key: Series
    is_sorted: bool
    has_every_category: bool

    @staticmethod
    def of(e: Emitter, rows: Index, key: Series, sort: Value | None, observed: Value | None) -> Grouping:
        if not key.index.covers(rows):
            raise NotModelled("keys that may have other rows", "Take the keys from the same frame.")
        if key.categories and observed is None:
            e.assume("pandas is version 3.0 or later")
        index = rows.then(Where(b.not_(cells.is_missing(key.at(e, AT)))))
        return Grouping(index, key, is_set(e, sort, True), bool(key.categories) and not is_set(e, observed, True))

    def label(self, e: Emitter, position: Expr = AT) -> Expr:
        return keys.label_of(e, self.key.at(e, position))

    def totals(self, e: Emitter, zero: Value, amount: Callable[[Expr], Expr] | None) -> Series:
        """For each key, the sum of an amount over its rows. Without one, the number of its rows."""
        seen, sums = tally(e, INT64), tally(e, zero)

        def visit(position: Value) -> None:
            add_to(e, seen, label := self.label(e, position.number), b.ONE)
            if amount:
                add_to(e, sums, label, amount(position.number))

        each(e, self.index.walk(e, integer), visit)
        counts, values = e.cell(seen).columns, e.cell(sums if amount else seen).columns
        assert counts is not None
        labels = sequences.converted(e, Cell(b.ZERO, self.key.values), _when_present).columns
        stages, order = (
            (*self.index.stages, First(self.label(e), b.ONE)),
            Order.BY_LABEL if self.is_sorted else Order.AS_IS,
        )
        index = Index(e.next_serial(), self.index.length, stages, labels, counts.number, order)
        found = series.new_series(e, index, values)
        if not self.key.categories:
            return found
        every = labelled.reindexed(e, found, self.key.categories, integer(0))
        every = replace(every, index=replace(every.index, is_categorical=True))
        if not self.is_sorted:
            raise NotModelled
        is_seen = b.le(b.ONE, b.select(counts.number, keys.label_of(e, sequences.entry(self.key.categories, AT))))
        return every if self.has_every_category else replace(every, index=every.index.then(Where(is_seen)))


def _when_present(key: Value) -> Value:
    return key.without(*NANS)


@model("Series.value_counts")
def _value_counts(e: Emitter, this: Value, *, sort: Value | None = None) -> Value:
    given = own(e, this)
    grouping = replace(Grouping.of(e, given.index, given, None, integer(0)), is_sorted=bool(given.categories))
    counts = grouping.totals(e, INT64, None)
    if not is_set(e, sort, True):
        return handle_of(counts)
    return handle_of(replace(counts, index=replace(counts.index, order=Order.BY_COUNT, counts=counts.values.number)))


@dataclass(frozen=True)
class Grouped(Container):
    grouping: Grouping
    of: Series

    @property
    def type_name(self) -> str:
        return "SeriesGroupBy"

    @property
    def cells(self) -> tuple[Value, ...]:
        return *self.of.cells, *self.grouping.key.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return map(handle_of, (self.of, self.grouping.key))


def _grouped(value: Value) -> Grouped:
    assert isinstance(value.handle, Grouped)
    return value.handle


@model("Series.groupby")
def _groupby(e: Emitter, this: Value, by: Value, *, sort: Value | None = None, observed: Value | None = None) -> Value:
    given = own(e, this)
    return handle_of(Grouped(Grouping.of(e, given.index, own(e, by), sort, observed), given))


@model("SeriesGroupBy.size")
def _size(e: Emitter, this: Value, /) -> Value:
    return handle_of(_grouped(this).grouping.totals(e, INT64, None))


@model("SeriesGroupBy.count")
def _count(e: Emitter, this: Value, /) -> Value:
    grouping, values = _grouped(this).grouping, _grouped(this).of
    return handle_of(grouping.totals(e, INT64, lambda at: b.indicator(b.not_(cells.is_missing(values.at(e, at))))))


@model("SeriesGroupBy.sum")
def _sum(e: Emitter, this: Value, /) -> Value:
    grouping, values = _grouped(this).grouping, _grouped(this).of
    if number(e, values.at(e, AT)).kinds & (INFINITIES | MINUS_INFINITIES):
        raise NotModelled("sums by key of what may be infinite", "Clip the values first.")

    def amount(at: Expr) -> Expr:
        entry = number(e, values.at(e, at))
        return b.ite(cells.is_missing(entry), b.ZERO, entry.number)

    return handle_of(replace(grouping.totals(e, summaries.zero_of(e, values), amount), is_inferred=values.is_inferred))


@model("SeriesGroupBy.mean")
def _mean(e: Emitter, this: Value, /) -> Value:
    sums, counts = own(e, _sum(e, this)), own(e, _count(e, this))

    def mean(slot: Expr) -> Value:
        total, count = (each.in_slot(slot).number for each in (sums, counts))
        return floats.unless(floats.Beyond(b.eq(count, b.ZERO)), replace(FLOAT64, number=b.div(total, count)))

    return handle_of(series.new_series(e, sums.index, sequences.tabulated(e, b.ZERO, mean).columns))


@model("SeriesGroupBy.agg", "SeriesGroupBy.aggregate")
def _aggregate(e: Emitter, this: Value, func: Value) -> Value:
    if e.text_of(func) not in ("size", "count", "sum", "mean"):
        raise NotModelled
    return MODELS[f"SeriesGroupBy.{e.text_of(func)}"](e, Arguments([this]))


@model("SeriesGroupBy.head")
def _head(e: Emitter, this: Value, n: Value | None = None) -> Value:
    grouping = _grouped(this).grouping
    return handle_of(_grouped(this).of.derived(e, index=methods.first_rows(e, grouping.index, grouping.label(e), n)))


@dataclass(frozen=True)
class Ranks(Container):
    """The result of `cumcount`, or with a `limit`, the mask that a comparison makes of it."""

    is_elementwise = True
    grouping: Grouping
    rows: Index
    limit: Value | None = None

    @property
    def type_name(self) -> str:
        return "result of cumcount"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.grouping.key.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.grouping.key), *filter(None, [self.limit])]

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        if self.limit or operator not in ("<", "<=") or not operands[-1].kinds <= INTEGERS:
            raise self.refuse(f"the operator `{operator}`")
        limit = b.add(operands[-1].number, b.const(int(operator == "<=")))
        return handle_of(replace(self, limit=integer(sequences.at_least_zero(e, limit))))

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        raise self.refuse(f"`{function}`")

    def applied_to(self, e: Emitter, rows: Index) -> Index:
        if self.limit is None or rows != self.rows:
            raise self.refuse("this use")
        return methods.first_rows(e, self.grouping.index, self.grouping.label(e), self.limit)


class _Interval(Handle):
    """A bin of `cut` that has no label. The number of its value identifies it, and is no string's."""

    timeless = True
    shown_as = Kind.OBJECT


_INTERVAL = _Interval()


@model("pandas.cut")
def _cut(
    e: Emitter,
    x: Value,
    bins: Value,
    right: Value | None = None,
    labels: Value = NONE,
    *,
    include_lowest: Value | None = None,
) -> Value:
    if not arrays.is_array_like(e.refine(bins)):
        raise NotModelled("`pandas.cut` with a range that it takes from the data", "Pass public edges.")
    edges = e.cell(arrays.as_array(e, bins))
    if sequences.entry(edges, b.ZERO).kinds & BOOLEANS:
        raise NotModelled
    count, is_right, has_lowest = b.sub(edges.length, b.ONE), is_set(e, right, True), is_set(e, include_lowest, False)

    def edge(at: Expr) -> Value:
        return sequences.entry(edges, at)

    disorder = b.total(count, lambda at: b.indicator(b.not_(floats.less(edge(at), edge(b.add(at, b.ONE))))))
    what, hint = "`pandas.cut` with edges that may be out of order", "Give at least two edges, in rising order."
    doubts.may_raise(e, b.or_(b.lt(count, b.ONE), b.ne(disorder, b.ZERO)), what, hint, [bins])
    categories = _categories(e, labels, count)

    def binned(entry: Value) -> Value:
        value = number(e, entry)
        for inner in range(1, int(count.value)) if count.op is Op.CONST else ():
            ranges.note_comparison(e, value.number, edge(b.const(inner)).number)

        def is_inside(at: Expr) -> Expr:
            low, high = edge(at), edge(b.add(at, b.ONE))
            is_lowest = b.and_(b.boolean(has_lowest), b.eq(at, b.ZERO), floats.equal(value, low))
            if is_right:
                return b.indicator(b.and_(b.or_(floats.less(low, value), is_lowest), floats.at_most(value, high)))
            return b.indicator(b.and_(floats.at_most(low, value), floats.less(value, high)))

        at = b.find(count, is_inside, b.ONE)
        found = sequences.entry(categories, at)
        return replace(found, kinds=found.kinds | NAN.kinds, tag=b.ite(b.lt(at, b.ZERO), NAN.tag, found.tag))

    given = own(e, x)
    if given.index.seen is not None:
        raise NotModelled
    values = sequences.tabulated(e, given.index.length, lambda at: binned(given.in_slot(at))).columns
    return handle_of(replace(series.new_series(e, given.index, values), categories=categories))


def _categories(e: Emitter, labels: Value, count: Expr) -> Cell:
    if labels.is_a(Kind.NONE):
        made = sequences.tabulated(e, count, lambda at: handle_of(_INTERVAL, b.sub(b.const(-1), at)))
    elif labels.is_a(Kind.BOOL):
        raise NotModelled
    else:
        made = listed(e, labels)
        if not (made.columns and made.columns.is_a(Kind.TEXT) and keys.are_distinct(e, made) and made.length is count):
            raise NotModelled("these labels for `pandas.cut`", "Write out a different string for each bin.")
    return made
