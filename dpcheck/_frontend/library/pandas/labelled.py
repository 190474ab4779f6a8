"""A Series whose labels matter: making one, looking up, and putting in order."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library import mappings
from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.index import AT, Index, Order
from dpcheck._frontend.library.pandas.options import NAN, listed, method, own, put_in
from dpcheck._frontend.library.pandas.series import FLOAT64, Series, number
from dpcheck._frontend.library.pandas.summaries import zero_of
from dpcheck._frontend.library.registry import PROPERTIES, model
from dpcheck._frontend.machine import cells, doubts, floats, kinds, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in, token
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Walk, iterate, iterator
from dpcheck._frontend.machine.values import (
    NONE,
    Cell,
    NotModelled,
    Value,
    handle_of,
    integer,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NANS, Kind
from dpcheck._ir.expr import Expr, Op


@model("pandas.Series")
def _new(e: Emitter, data: Value, index: Value = NONE) -> Value:
    """From a dictionary or an array of one type of number. If it is empty, its dtype is the same in both runs."""
    table = container_in(e, data)
    if isinstance(table, Dictionary) and table.flavour == "dict" and index.is_a(Kind.NONE):
        pairs = table.pairs(e)
        labels, values = (Cell(pairs.length, each) for each in (pairs.columns.items if pairs.columns else (None, None)))
    elif data.is_a(Kind.ARRAY) or data.is_a(Kind.LIST):
        values = e.cell(data)
        labels = sequences.tabulated(e, values.length, integer) if index.is_a(Kind.NONE) else listed(e, index)
    else:
        raise NotModelled
    label, value = (sequences.entry(each, AT) for each in (labels, values))
    is_typed = value.kinds <= FLOATS or (value.kinds <= INTEGERS - BOOLEANS and values.hollow is b.FALSE)
    if not (is_typed and (label.is_a(Kind.TEXT) or label.kinds <= INTEGERS - BOOLEANS)):
        raise NotModelled
    doubts.may_raise(
        e, b.ne(labels.length, values.length), "an index of another length", "Give a label for each value."
    )
    if not data.is_a(Kind.ARRAY):
        doubts.announce(
            e, b.eq(values.length, b.ZERO), "a Series of nothing, which has no dtype", "Make it from an array."
        )
    entries = sequences.retagged(e, values, kinds.numpy_scalar).columns
    assert entries is not None
    shared = token(e, values.origins if data.is_a(Kind.ARRAY) else frozenset())  # as it is in older pandas
    return handle_of(Series(Index(e.next_serial(), values.length, labels=labels.columns), entries, shared))


@method("reindex")
def _reindex(e: Emitter, this: Value, index: Value, *, fill_value: Value = NAN) -> Value:
    return handle_of(reindexed(e, own(e, this), listed(e, index), fill_value))


def reindexed(e: Emitter, this: Series, labels: Cell, fill_value: Value) -> Series:
    zero, fill = zero_of(e, this), put_in(e, fill_value)
    keeps_dtype = zero.kinds <= FLOATS or fill.kinds <= INTEGERS
    is_whole = fill.kinds <= INTEGERS | NANS or (fill.number.op is Op.CONST and fill.number.value % 1 == 0)
    if series.may_be_whole(zero) and not is_whole:
        raise NotModelled(
            "a fraction to fill in among integers, about which pandas warns", "Call `.astype(float)` first."
        )

    def entry(at: Expr) -> Value:
        is_there, value = this.look_up(e, sequences.entry(labels, at))
        found = floats.chosen(is_there, number(e, value), fill, zero if keeps_dtype else FLOAT64)
        stays_whole = b.and_(is_there, b.boolean(not keeps_dtype))
        return replace(
            found, kinds=found.kinds | zero.kinds, tag=b.ite(stays_whole, zero.tag, found.tag), guesses=zero.guesses
        )

    if number(e, this.in_slot(AT)).kinds & BOOLEANS or labels.columns is None:
        raise NotModelled
    index = Index(e.next_serial(), labels.length, labels=labels.columns)
    values = sequences.tabulated(e, labels.length, entry).columns
    return series.new_series(
        e, index, values, this.is_inferred or (series.may_be_whole(zero) and not fill.kinds <= INTEGERS)
    )


@method("get")
def _get(e: Emitter, this: Value, key: Value, default: Value = NONE) -> Value:
    given = own(e, this)
    if not key.is_a(Kind.TEXT) and not cells.is_cell(key):
        e.assume("pandas is version 3.0 or later")  # before, an integer may be taken for a position
    is_there, value = given.look_up(e, key)
    return branch(e, is_there, lambda: cells.as_numpy_scalar(given.typed(e, value)), lambda: default)


@method("sort_index")
def _sort_index(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    if given.index.labels is None:
        raise NotModelled
    order = Order.AS_IS if given.index.is_categorical else Order.BY_LABEL
    return handle_of(given.derived(e, index=replace(given.index, order=order, counts=None)))


@method("items")
def _items(e: Emitter, this: Value, /) -> Value:
    pairs = e.allocate(Kind.SERIES, own(e, this).pairs(e, kinds.python_scalar))
    return iterator(e, iterate(e, pairs), this)


@method("to_dict")
def _to_dict(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    pairs = given.pairs(e, kinds.python_scalar)
    if given.index.seen is not None and pairs.columns:
        values = sequences.converted(e, Cell(b.ZERO, given.values), lambda x: kinds.python_scalar(given.typed(e, x)))
        assert values.columns is not None
        counts = replace(integer(0).map(b.filled), number=given.index.seen)
        return handle_of(mappings.by_label(e, Cell(pairs.length, pairs.columns.items[0]), counts, values.columns))
    return handle_of(mappings.from_items(e, iterate(e, e.allocate(Kind.SERIES, pairs))))


@dataclass(frozen=True)
class Labels(Container):
    """An `Index`, or the array that `unique` gives: the values of a Series, to be walked or counted."""

    of: Series
    name: str

    @property
    def type_name(self) -> str:
        return self.name

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of)]

    def length(self, e: Emitter) -> Expr:
        return self.of.length(e)

    def iterate(self, e: Emitter) -> Iteration:
        walk = self.of.iterate(e, kinds.python_scalar if self.name == "Index" else cells.as_numpy_scalar)
        return replace(walk, over_keys=True) if isinstance(walk, Walk) else walk


def _index(e: Emitter, this: Value) -> Value:
    given = own(e, this).dense(e)
    if given.index.labels is None:
        raise NotModelled("the index of a private frame", "Leave it out: it is private too.")
    return handle_of(Labels(replace(given, values=given.index.labels, is_inferred=False), "Index"))


@dataclass(frozen=True)
class Locator(Container):
    """The `loc` of a Series."""

    of: Series

    @property
    def type_name(self) -> str:
        return "Series.loc"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of)]

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        return self.of.get_item(e, key)


PROPERTIES["Series.index"] = _index
PROPERTIES["Series.loc"] = lambda e, this: handle_of(Locator(own(e, this)))
