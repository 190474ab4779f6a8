"""A private DataFrame. A column is read from the rows, unless the code has stored one of that name."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.groups import Ranks
from dpcheck._frontend.library.pandas.index import Index
from dpcheck._frontend.library.pandas.series import Series, series_in
from dpcheck._frontend.library.registry import call
from dpcheck._frontend.machine import cells, kinds, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in, token
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Walk
from dpcheck._frontend.machine.opaque import mutate
from dpcheck._frontend.machine.values import (
    Arguments,
    NotModelled,
    Value,
    handle_of,
    integer,
)
from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import WHICH_RUN

_EXISTS = "`{}` is one column that exists"
_COMPUTED = "?"
"""Begins the slot of a column whose name is chosen at run time."""
_FRAME_NAMES = """
    abs add add_prefix add_suffix agg aggregate align all any apply applymap asfreq asof assign astype at at_time
    attrs axes backfill between_time bfill bool boxplot clip columns combine combine_first compare convert_dtypes copy
    corr corrwith count cov cummax cummin cumprod cumsum describe diff div divide dot drop drop_duplicates droplevel
    dropna dtypes duplicated empty eq equals eval ewm expanding explode ffill fillna filter first first_valid_index
    flags floordiv from_arrow from_dict from_records ge get groupby gt head hist iat idxmax idxmin iloc index
    infer_objects info insert interpolate isetitem isin isna isnull items iterrows itertuples join keys kurt kurtosis
    last last_valid_index le loc lt map mask max mean median melt memory_usage merge min mod mode mul multiply ndim ne
    nlargest notna notnull nsmallest nunique pad pct_change pipe pivot pivot_table plot pop pow prod product quantile
    query radd rank rdiv reindex reindex_like rename rename_axis reorder_levels replace resample reset_index rfloordiv
    rmod rmul rolling round rpow rsub rtruediv sample select select_dtypes sem shape shift size skew sparse squeeze
    stack std style sub subtract sum swapaxes swaplevel T tail take transform transpose truediv truncate tz_convert
    tz_localize unstack update value_counts values var where xs
"""
_SERIES_NAMES = """
    argmax argmin argsort array autocorr between case_when cat divmod dt dtype factorize hasnans
    is_monotonic_decreasing is_monotonic_increasing is_unique item list name nbytes ravel rdivmod repeat searchsorted
    str struct tolist unique view
"""
_OF_A_SERIES, _OF_A_TUPLE = frozenset(_SERIES_NAMES.split()), frozenset({"Index"})
OWN_ATTRIBUTES = frozenset(_FRAME_NAMES.split())
"""pandas' own attributes, which hide a column of the same name."""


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
    chosen: tuple[str, ...] | None = None
    """The columns that it was made with, unless those are all of its source's."""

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

    def layout(self, e: Emitter) -> Expr:
        """A number that is the same only for frames with the same columns."""
        return b.ZERO if self.is_as_given(e) else b.const(self.owner)

    def is_as_given(self, e: Emitter) -> bool:
        """Whether it has just the columns of its source."""
        return self.chosen is None and not self._stored(e)

    def names(self, e: Emitter) -> list[Value]:
        """Its columns in order, if they are known."""
        stored = [slot[1:] if slot[0] != _COMPUTED else None for slot in self._stored(e)]
        if not self.chosen or not set(stored) <= set(self.chosen):
            raise NotModelled("this operation on every column", 'Choose the columns first, as in `df[["a", "b"]]`.')
        return list(map(e.text, self.chosen))

    def _with_columns(self, e: Emitter, names: list[Value]) -> Frame:
        chosen = tuple(text for name in names if (text := e.text_of(name)) is not None)
        if len(set(chosen)) < len(names) or not names:
            raise self.refuse("this choice of columns")
        for name in names:
            self.column(e, name)
        made = replace(self.copy(e), chosen=chosen)
        for slot in made._stored(e).keys() - {f"={text}" for text in chosen}:
            del e.state.variables[made.owner, slot]
        return made

    def copy(self, e: Emitter, index: Index | None = None, is_view: bool = False) -> Frame:
        origins = e.cell(self.token).origins if is_view else frozenset()
        made = replace(Frame.made(e, self.source, self.rows, index or self.index, origins), chosen=self.chosen)
        e.state.variables |= {(made.owner, name): value for name, value in self._stored(e).items()}
        return made

    def _slot(self, e: Emitter, name: Value) -> str:
        if not name.is_a(Kind.TEXT):
            raise NotModelled("a column whose name may not be a string", "Annotate the name with `str`.")
        text = e.text_of(name)
        slot = f"={text}" if text is not None else f"{_COMPUTED}{name.number.digest}"
        others = [each for each in self._stored(e) if each != slot]
        if any(_COMPUTED in (each[0], slot[0]) for each in others):
            raise NotModelled("a column that may be one that was stored under another name", "Use a Series instead.")
        return slot

    def column(self, e: Emitter, name: Value) -> Series:
        stored = self._stored(e).get(self._slot(e, name))
        view = token(e, e.cell(self.token).origins)
        if stored is None:
            text = e.text_of(name)
            if self.chosen is not None and text not in self.chosen:
                raise NotModelled("a column that may not be among those that were chosen", "Choose it too.")
            shown = self._shown(e, name)
            e.assume(_EXISTS.format(shown))
            values = sequences.tabulated(
                e, b.ZERO, lambda at: self.source.cell(e, b.select(self.rows, at), name, shown)
            )
            assert values.columns is not None
            return Series(self.index, values.columns, view)
        if not (isinstance(stored.handle, Series) and stored.is_a(Kind.HANDLE)):
            raise NotModelled("a column that is stored on only some paths", "Store it on every path.")
        return replace(stored.handle, index=self.index, token=view)

    def is_known_to_have(self, e: Emitter, name: Value) -> bool:
        """Whether a column has been stored, or read."""
        is_read = Assumption(_EXISTS.format(self._shown(e, name)), "") in e.assumptions
        return is_read or self._slot(e, name) in self._stored(e)

    def _shown(self, e: Emitter, name: Value) -> str:
        text = e.text_of(name)
        return f"{self.source.name}[{text!r}]" if text is not None else f"{self.source.name}[...]"

    def store(self, e: Emitter, name: Value, value: Value) -> None:
        slot, given = self._slot(e, name), series_in(e, value)
        if given is None:
            rows = series.new_series(e, self.index, integer(0).map(b.filled))
            given = series.elementwise(e, lambda _, entry: entry, [handle_of(rows), value])
        if given.index != self.index:  # a frame with no rows would even take those of the Series
            raise NotModelled("a column that may have other rows than its frame", "Compute it from the same frame.")
        if slot[0] == _COMPUTED and name.number.op is not Op.VAR:
            raise NotModelled("a store to a column whose name is computed", "Use a Series instead.")
        mutate(e, self.version, b.add(e.cell(self.version).length, b.ONE), integer(0).map(b.filled))
        e.state.variables[self.owner, slot] = handle_of(replace(given, token=self.version))

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in OWN_ATTRIBUTES or name.startswith(("_", "to_", "sort_", "set_")):
            raise self.refuse(name)
        return handle_of(self.column(e, e.text(name)))

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice):
            raise self.refuse("a slice")
        key = called_on(e, key, self)
        if mask := series_in(e, key):
            if mask.index != self.index:
                what = "a mask with other rows than its frame, about which pandas warns"
                raise NotModelled(what, "Use `.loc[mask]`, or join the masks with `&`.")
            return self.picked(e, mask)
        if isinstance(ranks := container_in(e, key), Ranks):
            return handle_of(self.copy(e, ranks.applied_to(e, self.index)))
        if key.is_a(Kind.LIST):
            return handle_of(self._with_columns(e, names_in(e, key)))
        return handle_of(self.column(e, e.refine(key)))

    def picked(self, e: Emitter, mask: Series) -> Value:
        return handle_of(self.copy(e, self.index.then(series.where(e, self.index, mask))))

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        if isinstance(key, Slice):
            raise self.refuse("assignment to a slice")
        self.store(e, e.refine(key), value)

    def length(self, e: Emitter) -> Expr:
        return self.index.count(e)

    def walk(self, e: Emitter, item: Callable[[Value, Expr], Value], as_tuples: bool = False) -> Walk:
        own, version = self.copy(e), e.cell(self.version).length

        def row(at: Expr) -> Value:
            if e.cell(self.version).length is not version:
                raise NotModelled("a frame that changes while it is walked", "Walk a copy of it.")
            return item(handle_of(_Row(own, at, as_tuples)), at)

        return self.index.walk(e, row)


def called_on(e: Emitter, value: Value, frame: Frame) -> Value:
    """pandas takes a function of the frame in place of a mask or a column."""
    is_function = value.handle and not isinstance(value.handle, Container | Slice) and not value.handle.shown_as
    return call(e, value, Arguments([handle_of(frame)])) if is_function else value


def names_in(e: Emitter, given: Value) -> list[Value]:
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
    is_tuple: bool

    @property
    def type_name(self) -> str:
        return "row"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.frame.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.frame)]

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice) or self.is_tuple:
            raise self.refuse("this subscript")
        return self._cell(e, key)

    def _cell(self, e: Emitter, key: Value) -> Value:
        before = dict(e.state.cells)
        column = self.frame.column(e, key)
        e.state.cells = before  # the column is not kept, so a row can be read where nothing may be allocated
        found = kinds.python_scalar(replace(column, is_inferred=True).typed(e, column.in_slot(self.position)))
        # A row that is a Series holds numpy's scalars if every column is numeric, and otherwise Python's.
        is_numeric = b.ne(b.apply(f"all_numeric:{self.frame.source.name}", Sort.INT, self.frame.layout(e)), b.ZERO)
        return found if self.is_tuple else cells.as_numpy_scalar(found, is_numeric)

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in (_OF_A_TUPLE if self.is_tuple else OWN_ATTRIBUTES | _OF_A_SERIES) or name.startswith("_"):
            raise self.refuse(name)
        return self._cell(e, e.text(name))

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)


def frame_of(value: Value) -> Frame:
    assert isinstance(value.handle, Frame)
    return value.handle
