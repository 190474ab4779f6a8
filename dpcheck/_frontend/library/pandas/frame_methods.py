"""The methods and properties of a frame."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._frontend.library.pandas import methods, series
from dpcheck._frontend.library.pandas.frames import Frame, called_on, frame_of, names_in
from dpcheck._frontend.library.pandas.groups import Ranks
from dpcheck._frontend.library.pandas.index import AT, First, Index, Where
from dpcheck._frontend.library.pandas.options import is_set
from dpcheck._frontend.library.pandas.series import series_in
from dpcheck._frontend.library.registry import MODELS, PROPERTIES, call, model
from dpcheck._frontend.machine import cells, floats, kinds, operators, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import in_place_of, iterator
from dpcheck._frontend.machine.opaque import mutate, opaque
from dpcheck._frontend.machine.values import (
    NONE,
    Arguments,
    NotModelled,
    Value,
    flag,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import BOOLEANS, INTEGERS, Kind
from dpcheck._ir.expr import Sort
from dpcheck._ir.program import WHICH_RUN


@model("DataFrame.copy")
def _copy(e: Emitter, this: Value, /) -> Value:
    return handle_of(frame_of(this).copy(e))


@model("DataFrame.assign")
def _assign(e: Emitter, this: Value, /, **columns: Value) -> Value:
    made = frame_of(this).copy(e)
    for name, value in columns.items():
        made.store(e, e.text(name), called_on(e, value, made))
    return handle_of(made)


@model("DataFrame.dropna")
def _dropna(e: Emitter, this: Value, *, subset: Value = NONE) -> Value:
    frame = frame_of(this)
    if frame.chosen or not subset.is_a(Kind.NONE):
        names = frame.names(e) if subset.is_a(Kind.NONE) else names_in(e, subset)
        gaps = [cells.is_missing(frame.column(e, name).at(e, AT)) for name in names]
    elif frame.is_as_given(e):
        gaps = [b.ne(b.apply(labels.HAS_A_GAP, Sort.INT, b.select(frame.rows, AT)), b.ZERO)]
    else:
        raise NotModelled("`DataFrame.dropna` after columns have been changed", "Name the columns with `subset=`.")
    return handle_of(frame.copy(e, frame.index.then(Where(b.not_(b.or_(*gaps))))))


def _on_each_column(name: str, e: Emitter, this: Value, /, *numbers: Value, **named: Value) -> Value:
    frame, made = frame_of(this), frame_of(this).copy(e)
    for column in frame.names(e):
        given = Arguments([handle_of(frame.column(e, column)), *numbers], named)
        made.store(e, column, MODELS[f"Series.{name}"](e, given))
    return handle_of(made)


def _of_each_column(name: str, e: Emitter, this: Value, /) -> Value:
    """Whether the result holds integers depends on the dtypes, and so is as open as those are."""
    frame, names = frame_of(this), frame_of(this).names(e)
    results = [MODELS[f"Series.{name}"](e, Arguments([handle_of(frame.column(e, each))])) for each in names]
    if len({floats.finite_part(each).kinds - {Kind.FLOAT} for each in results}) > 1:
        raise NotModelled
    labels, values = (e.cell(sequences.literal(e, Kind.LIST, x)) for x in (names, [*map(kinds.numpy_scalar, results)]))
    index = Index(e.next_serial(), labels.length, labels=labels.columns)
    return handle_of(series.new_series(e, index, values.columns))


for _name in ("abs", "clip", "fillna"):
    model(f"DataFrame.{_name}")(partial(_on_each_column, _name))
for _name in ("count", "sum"):
    model(f"DataFrame.{_name}")(partial(_of_each_column, _name))


@model("DataFrame.head")
def _head(e: Emitter, this: Value, n: Value | None = None) -> Value:
    return handle_of(frame_of(this).copy(e, methods.first_rows(e, frame_of(this).index, b.ZERO, n), is_view=True))


@model("DataFrame.drop_duplicates")
def _drop_duplicates(e: Emitter, this: Value, subset: Value, *, keep: Value | None = None) -> Value:
    methods.want_the_first(e, keep)
    frame = frame_of(this)
    found = [methods.label_or_missing(e, frame.column(e, name).at(e, AT)) for name in names_in(e, subset)]
    if not found:
        raise NotModelled
    label = found[0] if len(found) == 1 else b.apply(labels.OF_A_TUPLE, Sort.INT, b.const(len(found)), *found)
    return handle_of(frame.copy(e, frame.index.then(First(label, b.ONE))))


@model("DataFrame.reset_index")
def _reset_index(e: Emitter, this: Value, *, drop: Value) -> Value:
    frame = frame_of(this)
    if not is_set(e, drop, False):
        raise NotModelled
    return handle_of(frame.copy(e, replace(frame.index, identity=e.next_serial())))


@model("DataFrame.apply")
def _apply(e: Emitter, this: Value, func: Value, axis: Value) -> Value:
    """On no rows, pandas calls the function on a made-up row, and may give a frame."""
    frame = frame_of(this)
    if not (axis.number is b.ONE and axis.is_a(Kind.INT)) and e.text_of(axis) != "columns":
        raise NotModelled
    if not e.knows(b.ne(frame.length(e), b.ZERO)):
        what, hint = (
            "`DataFrame.apply` on what may be no rows",
            "Compute it from whole columns, or walk `itertuples()`.",
        )
        raise NotModelled(what, hint)
    values = in_place_of(e, frame.walk(e, lambda row, _: series.number(e, call(e, func, Arguments([row])))))
    return handle_of(series.with_dtype(e, frame.index, values.columns, is_inferred=True))


@model("DataFrame.iterrows")
def _iterrows(e: Emitter, this: Value, /) -> Value:
    frame = frame_of(this)
    return iterator(e, frame.walk(e, lambda row, at: tuple_of([frame.index.label(at), row])), this)


@model("DataFrame.itertuples")
def _itertuples(e: Emitter, this: Value, index: Value | None = None) -> Value:
    is_set(e, index, True)
    return iterator(e, frame_of(this).walk(e, lambda row, _: row, as_tuples=True), this)


@dataclass(frozen=True)
class _Locator(Container):
    frame: Frame

    @property
    def type_name(self) -> str:
        return "DataFrame.loc"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.frame.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.frame)]

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        parts = key.items if isinstance(key, Value) and key.is_a(Kind.TUPLE) else [key]
        rows, found = parts[0] if parts else None, handle_of(self.frame)
        rows = called_on(e, rows, self.frame) if isinstance(rows, Value) else rows
        if isinstance(rows, Value) and (mask := series_in(e, rows)):
            found = self.frame.picked(e, mask)
        elif isinstance(rows, Value) and isinstance(container_in(e, rows), Ranks):
            found = self.frame.get_item(e, rows)
        elif not (isinstance(rows, Value) and isinstance(rows.handle, Slice) and rows.handle.is_whole):
            raise self.refuse("this subscript")
        if len(parts) > 2 or (
            len(parts) == 2 and not (isinstance(parts[1], Value) and parts[1].kinds <= {Kind.TEXT, Kind.LIST})
        ):
            raise self.refuse("this subscript")
        return frame_of(found).get_item(e, parts[1]) if len(parts) == 2 else found

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        """`frame.loc[mask, name] = number`. An integer column may refuse a fraction, or turn into floats."""
        rows, name = key.items if isinstance(key, Value) and len(key.items) == 2 else (NONE, NONE)
        if not (series_in(e, rows) and e.refine(value).kinds <= INTEGERS - BOOLEANS):
            raise self.refuse("this assignment")
        if not self.frame.is_known_to_have(e, name):  # to make a column so raises exactly when there are no rows
            raise NotModelled("a store through `loc` to a column that may be new", "Assign the whole column first.")
        column = handle_of(self.frame.column(e, name))
        self.frame.store(e, name, MODELS["Series.where"](e, Arguments([column, operators.unary(e, "~", rows), value])))
        mutate(e, self.frame.token, b.ZERO, None)  # older pandas changes the columns that were taken before


def _shape(e: Emitter, this: Value) -> Value:
    """The columns are public."""
    frame = frame_of(this)
    if not frame.is_as_given(e):
        return tuple_of([integer(frame.length(e)), integer(b.apply("columns", Sort.INT, WHICH_RUN))])
    return tuple_of([integer(frame.length(e)), integer(b.apply(f"columns of {frame.source.name}", Sort.INT))])


def _columns(e: Emitter, this: Value) -> Value:
    frame = frame_of(this)
    if not frame.is_as_given(e):
        raise NotModelled
    return opaque(e, [], "the columns of a frame", keeps=False, harmless=True)


def _is_empty(e: Emitter, this: Value) -> Value:
    e.assume(f"`{frame_of(this).source.name}` has a column")
    return flag(b.eq(frame_of(this).length(e), b.ZERO))


PROPERTIES.update(
    {
        "DataFrame.loc": lambda _, this: handle_of(_Locator(frame_of(this))),
        "DataFrame.shape": _shape,
        "DataFrame.columns": _columns,
        "DataFrame.empty": _is_empty,
    }
)
