"""`DataFrame.groupby`"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library.pandas import methods, series
from dpcheck._frontend.library.pandas.frames import OWN_ATTRIBUTES, Frame, frame_of
from dpcheck._frontend.library.pandas.groups import Grouped, Grouping, Ranks
from dpcheck._frontend.library.pandas.index import First, Where
from dpcheck._frontend.library.pandas.series import series_in
from dpcheck._frontend.library.registry import PROPERTIES, model
from dpcheck._frontend.machine import keys
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, counted
from dpcheck._frontend.machine.values import (
    Value,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr


@dataclass(frozen=True)
class _Groups(Container):
    grouping: Grouping
    frame: Frame

    @property
    def type_name(self) -> str:
        return "DataFrameGroupBy"

    @property
    def cells(self) -> tuple[Value, ...]:
        return *self.frame.cells, *self.grouping.key.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return map(handle_of, (self.frame, self.grouping.key))

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice):
            raise self.refuse("a slice")
        return handle_of(Grouped(self.grouping, self.frame.column(e, e.refine(key))))

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in OWN_ATTRIBUTES | {"groups", "indices", "ngroups", "nth", "obj", "level", "sort", "name"}:
            raise self.refuse(name)
        return self.get_item(e, e.text(name))

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)

    def length(self, e: Emitter) -> Expr:
        if self.grouping.key.categories:
            raise self.refuse("the length")
        return self.grouping.index.then(First(self.grouping.label(e), b.ONE)).count(e)

    def iterate(self, e: Emitter) -> Iteration:
        """Each key with its rows."""
        sizes = self.grouping.totals(e, series.INT64, None).dense(e)
        if self.grouping.key.categories:
            raise self.refuse("a walk over the items")

        def group(at: Expr) -> Value:
            key = sizes.index.label(at)
            index = self.grouping.index.then(Where(b.eq(self.grouping.label(e), keys.label_of(e, key))))
            return tuple_of([key, handle_of(self.frame.copy(e, index))])

        return replace(counted(lambda: sizes.index.length, group), over_keys=True, lazy=True)


def _groups(value: Value) -> _Groups:
    assert isinstance(value.handle, _Groups)
    return value.handle


@model("DataFrame.groupby")
def _groupby(e: Emitter, this: Value, by: Value, *, sort: Value | None = None, observed: Value | None = None) -> Value:
    frame = frame_of(this)
    key = series_in(e, by) or frame.column(e, e.refine(by))
    return handle_of(_Groups(Grouping.of(e, frame.index, key, sort, observed), frame))


@model("DataFrameGroupBy.size")
def _size(e: Emitter, this: Value, /) -> Value:
    return handle_of(_groups(this).grouping.totals(e, series.INT64, None))


@model("DataFrameGroupBy.head")
def _first_of_each(e: Emitter, this: Value, n: Value | None = None) -> Value:
    grouping = _groups(this).grouping
    return handle_of(_groups(this).frame.copy(e, methods.first_rows(e, grouping.index, grouping.label(e), n)))


@model("DataFrameGroupBy.cumcount")
def _cumcount(e: Emitter, this: Value, /) -> Value:
    return handle_of(Ranks(_groups(this).grouping, _groups(this).frame.index))


PROPERTIES["DataFrameGroupBy.ngroups"] = lambda e, this: integer(_groups(this).length(e))
