"""A private DataFrame. A column is read from the rows, unless the code has stored one of that name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library.pandas import methods, series
from dpcheck._frontend.library.pandas.groups import Grouped, Grouping
from dpcheck._frontend.library.pandas.index import AT, First, Index, Where
from dpcheck._frontend.library.pandas.series import Series, series_in
from dpcheck._frontend.library.registry import MODELS, PROPERTIES, call, model
from dpcheck._frontend.machine import cells, keys, kinds, operators, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, token
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Walk, counted, in_place_of, iterator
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
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import WHICH_RUN

_CHOSEN = "?"
"""Begins the slot of a column whose name is chosen at run time."""
_OWN_NAMES = (
    "T abs add agg all any apply at attrs axes bool boxplot clip columns combine compare corr count cov cummax cumsum "
    "describe diff div dot drop dtypes duplicated eq eval ewm explode filter first flags ge get gt hist iat idxmax "
    "idxmin iloc index info insert interpolate isin isna isnull items join keys kurt last le lt map mask max mean "
    "median melt memory_usage merge min mod mode mul ndim ne nlargest notna notnull nsmallest nunique pipe pivot plot "
    "pop pow prod product quantile query rank reindex rename replace resample rolling round sample sem shift size skew "
    "squeeze stack std style sub sum tail take transform transpose truncate unstack update values var where xs"
)
_OWN_ATTRIBUTES = frozenset(_OWN_NAMES.split())
"""Those of a frame's own that a column might also be named. An attribute that is called is never a column."""


@dataclass(frozen=True)
class Frame(Container):
    source: cells.Source
    rows: Expr
    """By position, the identity of each row."""
    index: Index
    owner: int
    """The stored columns are variables of this owner, each a Series."""
    token: Value
    version: Value
    """A list that grows with each column that is stored."""
    is_whole: bool = True
    """It has every column of its source."""

    @staticmethod
    def made(
        e: Emitter, source: cells.Source, rows: Expr, index: Index, origins: frozenset[str] = frozenset()
    ) -> Frame:
        e.forget(owner := e.next_serial())
        return Frame(source, rows, index, owner, token(e, origins), token(e))

    @property
    def type_name(self) -> str:
        return "DataFrame"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.token, self.version

    def contents(self, e: Emitter) -> Iterable[Value]:
        return [replace(integer(WHICH_RUN), number=b.add(WHICH_RUN, b.select(self.rows, b.ZERO)))]

    def _stored(self, e: Emitter) -> dict[str, Value]:
        return {slot[1]: value for slot, value in e.state.variables.items() if slot[0] == self.owner}

    def is_as_given(self, e: Emitter) -> bool:
        """Whether it has just the columns of its source."""
        return self.is_whole and not self._stored(e)

    def copy(self, e: Emitter, index: Index | None = None, is_view: bool = False) -> Frame:
        origins = e.cell(self.token).origins if is_view else frozenset()
        made = replace(Frame.made(e, self.source, self.rows, index or self.index, origins), is_whole=self.is_whole)
        e.state.variables |= {(made.owner, name): value for name, value in self._stored(e).items()}
        return made

    def _slot(self, e: Emitter, name: Value) -> str:
        if not name.is_a(Kind.TEXT):
            raise NotModelled("a column whose name may not be a string", "Annotate the name with `str`.")
        text = e.text_of(name)
        slot = f"={text}" if text is not None else f"{_CHOSEN}{name.number.digest}"
        others = [each for each in self._stored(e) if each != slot]
        if any(_CHOSEN in (each[0], slot[0]) for each in others):
            raise NotModelled("a column that may be one that was stored under another name", "Use a Series instead.")
        return slot

    def column(self, e: Emitter, name: Value) -> Series:
        stored = self._stored(e).get(self._slot(e, name))
        view = token(e, e.cell(self.token).origins)
        if stored is None:
            text = e.text_of(name)
            shown = f"{self.source.name}[{text!r}]" if text is not None else f"{self.source.name}[...]"
            e.assume(f"`{shown}` is one column that exists")
            values = sequences.tabulated(
                e, b.ZERO, lambda at: self.source.cell(e, b.select(self.rows, at), name, shown)
            )
            assert values.columns is not None
            return Series(self.index, values.columns, view)
        if not (isinstance(stored.handle, Series) and stored.is_a(Kind.HANDLE)):
            raise NotModelled("a column that is stored on only some paths", "Store it on every path.")
        return replace(stored.handle, index=self.index, token=view)

    def store(self, e: Emitter, name: Value, value: Value) -> None:
        slot, given = self._slot(e, name), series_in(e, value)
        if given is None:
            rows = series.new_series(e, self.index, integer(0).map(b.filled))
            given = series.elementwise(e, lambda _, entry: entry, [handle_of(rows), value])
        if not given.index.covers(self.index):
            raise NotModelled("a column that may lack some of the frame's rows", "Compute it from the same frame.")
        if slot[0] == _CHOSEN and name.number.op is not Op.VAR:
            raise NotModelled("a store to a column whose name is computed", "Use a Series instead.")
        mutate(e, self.version, b.add(e.cell(self.version).length, b.ONE), integer(0).map(b.filled))
        e.state.variables[self.owner, slot] = handle_of(replace(given, token=self.version))

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in _OWN_ATTRIBUTES or name.startswith(("_", "to_", "sort_", "set_")):
            raise self.refuse(name)
        return handle_of(self.column(e, e.text(name)))

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice):
            raise self.refuse("a slice")
        if mask := series_in(e, key):
            return handle_of(self.copy(e, self.index.then(series.where(e, self.index, mask))))
        if key.is_a(Kind.LIST):  # to leave columns out changes no other
            _names(e, key)
            return handle_of(replace(self.copy(e), is_whole=False))
        return handle_of(self.column(e, e.refine(key)))

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        if isinstance(key, Slice):
            raise self.refuse("assignment to a slice")
        self.store(e, e.refine(key), value)

    def length(self, e: Emitter) -> Expr:
        return self.index.count(e)

    def walk(self, e: Emitter, item: Callable[[Value, Expr], Value]) -> Walk:
        own = self.copy(e)
        return self.index.walk(e, lambda at: item(handle_of(_Row(own, at)), at))


def _names(e: Emitter, given: Value) -> list[Value]:
    """The names of some columns, which are written out."""
    if given.is_a(Kind.TEXT):
        return [given]
    cell = e.cell(sequences.as_sequence(e, given)) if given.cell or given.items else None
    if not (cell and cell.columns and cell.length.op is Op.CONST and cell.columns.is_a(Kind.TEXT)):
        raise NotModelled
    return [sequences.entry(cell, b.const(at)) for at in range(int(cell.length.value))]


@dataclass(frozen=True)
class _Row(Container):
    frame: Frame
    position: Expr

    @property
    def type_name(self) -> str:
        return "row"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.frame.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.frame)]

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice):
            raise self.refuse("a slice")
        before = dict(e.state.cells)
        column = self.frame.column(e, key)
        e.state.cells = before  # the column is not kept, so a row can be read where nothing may be allocated
        return kinds.python_scalar(replace(column, is_inferred=True).typed(e, column.in_slot(self.position)))

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in _OWN_ATTRIBUTES | {"name", "Index", "array", "dtype", "shape", "empty", "str", "dt", "cat"}:
            raise self.refuse(name)
        return self.get_item(e, e.text(name))

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)


def _own(value: Value) -> Frame:
    assert isinstance(value.handle, Frame)
    return value.handle


@model("DataFrame.copy")
def _copy(e: Emitter, this: Value, /) -> Value:
    return handle_of(_own(this).copy(e))


@model("DataFrame.assign")
def _assign(e: Emitter, this: Value, /, **columns: Value) -> Value:
    made = _own(this).copy(e)
    for name, value in columns.items():
        is_function = value.handle and not isinstance(value.handle, Container) and not value.handle.shown_as
        made.store(e, e.text(name), call(e, value, Arguments([handle_of(made)])) if is_function else value)
    return handle_of(made)


@model("DataFrame.dropna")
def _dropna(e: Emitter, this: Value, *, subset: Value = NONE) -> Value:
    frame = _own(this)
    if not subset.is_a(Kind.NONE):
        gaps = [cells.is_missing(frame.column(e, name).at(e, AT)) for name in _names(e, subset)]
    elif frame.is_as_given(e):
        gaps = [b.ne(b.apply(labels.HAS_A_GAP, Sort.INT, b.select(frame.rows, AT)), b.ZERO)]
    else:
        raise NotModelled("`DataFrame.dropna` after columns have been changed", "Name the columns with `subset=`.")
    return handle_of(frame.copy(e, frame.index.then(Where(b.not_(b.or_(*gaps))))))


@model("DataFrame.head")
def _head(e: Emitter, this: Value, n: Value | None = None) -> Value:
    return handle_of(_own(this).copy(e, methods.first_rows(e, _own(this).index, b.ZERO, n), is_view=True))


@model("DataFrame.drop_duplicates")
def _drop_duplicates(e: Emitter, this: Value, subset: Value, *, keep: Value | None = None) -> Value:
    methods.want_the_first(e, keep)
    frame = _own(this)
    found = [methods.label_or_missing(e, frame.column(e, name).at(e, AT)) for name in _names(e, subset)]
    if not found:
        raise NotModelled
    label = found[0] if len(found) == 1 else b.apply(labels.OF_A_TUPLE, Sort.INT, b.const(len(found)), *found)
    return handle_of(frame.copy(e, frame.index.then(First(label, b.ONE))))


@model("DataFrame.reset_index")
def _reset_index(e: Emitter, this: Value, *, drop: Value) -> Value:
    frame = _own(this)
    if not methods.is_set(e, drop, False):
        raise NotModelled
    return handle_of(frame.copy(e, replace(frame.index, identity=e.next_serial())))


@model("DataFrame.apply")
def _apply(e: Emitter, this: Value, func: Value, axis: Value) -> Value:
    """On no rows, pandas calls the function on a made-up row, and may give a frame."""
    frame = _own(this)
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
    frame = _own(this)
    return iterator(e, frame.walk(e, lambda row, at: tuple_of([frame.index.label(at), row])), this)


@model("DataFrame.itertuples")
def _itertuples(e: Emitter, this: Value, index: Value | None = None) -> Value:
    methods.is_set(e, index, True)
    return iterator(e, _own(this).walk(e, lambda row, _: row), this)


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
        if isinstance(rows, Value) and series_in(e, rows):
            found = self.frame.get_item(e, rows)
        elif not (isinstance(rows, Value) and isinstance(rows.handle, Slice) and rows.handle.is_whole):
            raise self.refuse("this subscript")
        if len(parts) > 2 or (
            len(parts) == 2 and not (isinstance(parts[1], Value) and parts[1].kinds <= {Kind.TEXT, Kind.LIST})
        ):
            raise self.refuse("this subscript")
        return _own(found).get_item(e, parts[1]) if len(parts) == 2 else found

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        """`frame.loc[mask, name] = number`. An integer column may refuse a fraction, or turn into floats."""
        rows, name = key.items if isinstance(key, Value) and len(key.items) == 2 else (NONE, NONE)
        if not (series_in(e, rows) and e.refine(value).kinds <= INTEGERS - BOOLEANS):
            raise self.refuse("this assignment")
        column = handle_of(self.frame.column(e, name))
        self.frame.store(e, name, MODELS["Series.where"](e, Arguments([column, operators.unary(e, "~", rows), value])))
        mutate(e, self.frame.token, b.ZERO, None)  # older pandas changes the columns that were taken before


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
        if name in _OWN_ATTRIBUTES | {"groups", "indices", "ngroups", "nth", "obj", "level", "sort", "name"}:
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
    frame = _own(this)
    key = series_in(e, by) or frame.column(e, e.refine(by))
    return handle_of(_Groups(Grouping.of(e, frame.index, key, sort, observed), frame))


@model("DataFrameGroupBy.size")
def _size(e: Emitter, this: Value, /) -> Value:
    return handle_of(_groups(this).grouping.totals(e, series.INT64, None))


@model("DataFrameGroupBy.head")
def _first_of_each(e: Emitter, this: Value, n: Value | None = None) -> Value:
    grouping = _groups(this).grouping
    return handle_of(_groups(this).frame.copy(e, methods.first_rows(e, grouping.index, grouping.label(e), n)))


def _shape(e: Emitter, this: Value) -> Value:
    """The columns are public."""
    frame = _own(this)
    if not frame.is_as_given(e):
        return tuple_of([integer(frame.length(e)), integer(b.apply("columns", Sort.INT, WHICH_RUN))])
    return tuple_of([integer(frame.length(e)), integer(b.apply(f"columns of {frame.source.name}", Sort.INT))])


def _columns(e: Emitter, this: Value) -> Value:
    frame = _own(this)
    if not frame.is_as_given(e):
        raise NotModelled
    return opaque(e, [], "the columns of a frame", keeps=False, harmless=True)


def _is_empty(e: Emitter, this: Value) -> Value:
    if not _own(this).is_whole:
        raise NotModelled
    e.assume(f"`{_own(this).source.name}` has a column")
    return flag(b.eq(_own(this).length(e), b.ZERO))


PROPERTIES.update(
    {
        "DataFrame.loc": lambda _, this: handle_of(_Locator(_own(this))),
        "DataFrame.shape": _shape,
        "DataFrame.columns": _columns,
        "DataFrame.empty": _is_empty,
        "DataFrameGroupBy.ngroups": lambda e, this: integer(_groups(this).length(e)),
    }
)
