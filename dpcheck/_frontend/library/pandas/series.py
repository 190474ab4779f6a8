"""A Series: its alignment, its dtype, and what Python's operators do with it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._frontend.library.pandas.index import AT, Index, Order, Where
from dpcheck._frontend.machine import arrays, cells, doubts, floats, keys, kinds, operators, scalars, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in, token
from dpcheck._frontend.machine.dictionaries import as_mapping
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Walk, as_table, collect, counted, in_place_of
from dpcheck._frontend.machine.opaque import mutate, snapshot
from dpcheck._frontend.machine.values import (
    ORDERED,
    READ_ONLY,
    Arguments,
    Cell,
    NotModelled,
    Value,
    flag,
    handle_of,
    holds,
    integer,
    of_kind,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NANS, Datum, Kind, scalar
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN, Unmodelled

Dispatch = Callable[[Emitter, str, Arguments], Value | None]
DISPATCHERS: list[Dispatch] = []
FLOAT64, INT64 = of_kind(Kind.NUMPY_FLOAT), of_kind(Kind.NUMPY_INT)
_LOGIC, _COMPARISONS = ("&", "|", "^", "~"), ("==", "!=", "<", "<=", ">", ">=")
_ASTYPE_BOOL = "On no rows, `map` and `apply` keep the dtype of the column. Call `.astype(bool)` on their result."


@dataclass(frozen=True)
class Series(Container):
    is_elementwise = True
    index: Index
    values: Value
    """Columns, by `Index.slot`. Where a row is not in, they mean nothing."""
    token: Value
    is_inferred: bool = False
    """pandas has chosen the dtype by looking at the data, so integers and Booleans may have become floats."""
    categories: Cell | None = None

    @property
    def type_name(self) -> str:
        return "Series"

    @property
    def cells(self) -> tuple[Value, ...]:
        return (self.token,)

    @property
    def leads_to_code(self) -> bool:
        return False

    def derived(self, e: Emitter, *, is_view: bool = False, **changes: object) -> Series:
        origins = e.cell(self.token).origins if is_view else frozenset()
        return replace(self, token=token(e, origins), **changes)  # type: ignore[arg-type]

    def at(self, e: Emitter, position: Expr) -> Value:
        return self.in_slot(self.index.slot(e, position))

    def in_slot(self, slot: Expr) -> Value:
        return sequences.entry(Cell(b.ZERO, self.values), slot)

    def unordered(self, e: Emitter) -> Walk:
        """The values, for a use that does not depend on their order."""
        return self.index.walk(e, partial(self.at, e))

    def dense(self, e: Emitter) -> Series:
        """The same, with its n-th entry at position n."""
        index = self.index
        if index.is_dense:
            return self

        def row(at: Expr) -> Value:
            rank = integer(b.select(index.counts, index.slot(e, at))) if index.counts else index.label(at)
            return tuple_of([index.label(at), self.at(e, at), rank])

        pairs = collect(e, index.walk(e, row))
        if index.order is not Order.AS_IS:
            pairs = keys.in_order(e, pairs, lambda each: each.items[2], index.order is Order.BY_COUNT, Unmodelled.KEYS)
        if pairs.columns is None:
            raise NotModelled
        labels, values, _ = pairs.columns.items
        return replace(self, index=Index(e.next_serial(), pairs.length, labels=index.labels and labels), values=values)

    def entries(self, e: Emitter, change: Callable[[Value], Value]) -> Cell:
        """The values in order, as the contents of a list or an array."""
        own = self if self.index.order is Order.AS_IS else self.dense(e)
        return collect(e, own.index.walk(e, lambda at: change(self.typed(e, own.at(e, at)))))

    def typed(self, e: Emitter, value: Value) -> Value:
        """An entry, with the type that the dtype gives it."""
        if self.values.guesses == self.if_empty and not self.values.kinds & INTEGERS:
            return replace(value, guesses=frozenset())
        return self.in_dtype(e, value)

    @property
    def if_empty(self) -> frozenset[str]:
        """Stands among the guesses of floats that have a dtype of integers only if these rows are none."""
        return frozenset({f"the dtype of no rows ({self.index.identity})"})

    def in_dtype(self, e: Emitter, value: Value) -> Value:
        if not self.is_inferred or value.handle or not may_be_whole(value):
            return value
        stays = b.eq(b.apply("dtype that is inferred", Sort.INT, WHICH_RUN, b.const(self.index.identity)), b.ZERO)
        own = floats.finite_part(value)
        if own.kinds <= FLOATS:  # a column is taken for floats in a run
            stays, own = b.and_(b.not_(arrays.has_float_dtype(e, own)), stays), replace(INT64, number=own.number)
        either = replace(own, kinds=own.kinds | FLOAT64.kinds, tag=b.ite(stays, own.tag, FLOAT64.tag))
        return floats.unless(floats.beyond(value), either)

    def contents(self, e: Emitter) -> Iterable[Value]:
        own = self.dense(e) if self.index.labels else self
        values = e.allocate(Kind.SERIES, Cell(own.index.length, own.values))
        labels = e.allocate(Kind.SERIES, Cell(own.index.length, own.index.labels)) if own.index.labels else None
        return [values, labels if labels and not self.is_inferred else integer(WHICH_RUN)]

    def pairs(self, e: Emitter, change: Callable[[Value], Value] = lambda value: value) -> Cell:
        own = self.dense(e)

        def pair(at: Expr) -> Value:
            return tuple_of([own.index.label(at), change(own.typed(e, own.at(e, at)))])

        return sequences.tabulated(e, own.index.length, pair)

    def shown(self, e: Emitter) -> Datum | None:
        if self.index.labels is None or e.cell(self.token).origins != {self.token.cell}:
            return None
        return as_mapping(e, Kind.PANDAS_SERIES, self.pairs(e))

    def length(self, e: Emitter) -> Expr:
        return self.index.count(e)

    def iterate(self, e: Emitter, change: Callable[[Value], Value] = kinds.python_scalar) -> Iteration:
        own = self if self.index.order is Order.AS_IS else self.dense(e)
        return own.index.walk(e, lambda at: change(self.typed(e, own.at(e, at))))

    def as_array(self, e: Emitter) -> Value:
        """With no copy-on-write, it may share memory with the Series."""
        contents = self.entries(e, partial(number, e))
        if contents.columns is None:
            raise NotModelled
        return e.allocate(Kind.ARRAY, replace(contents, origins=e.cell(self.token).origins | {READ_ONLY}))

    def look_up(self, e: Emitter, key: Value) -> tuple[Expr, Value]:
        """Whether there is a label, and its value."""
        index = self.index
        want_like_labels(e, index.label(AT), key)
        if index.seen is not None:
            label = keys.label_of(e, key)
            return b.le(b.ONE, b.select(index.seen, label)), self.in_slot(label)
        labels = Cell(index.length, index.labels)
        if index.labels is None or index.stages or not keys.are_distinct(e, labels):
            raise self.refuse("a look-up by label")
        at = keys.position_in(e, labels, key)
        return b.le(b.ZERO, at), self.in_slot(at)

    def contains(self, e: Emitter, item: Value) -> Expr:
        return self.look_up(e, item)[0]

    def filtered(self, e: Emitter, mask: Series) -> Series:
        stage = where(e, self.index, mask)
        if self.index.seen is None:
            return self.derived(e, index=replace(self.index, stages=(*self.index.stages, stage)))
        label = e.fresh("label", Sort.INT)
        seen = b.ite(holds(truth_value(e, mask.in_slot(label))), b.select(self.index.seen, label), b.ZERO)
        return self.derived(e, index=replace(self.index, stages=(*self.index.stages, stage), seen=b.table(label, seen)))

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Value) and (mask := series_in(e, key)):
            return handle_of(self.filtered(e, mask))
        if not (isinstance(key, Value) and (key.is_a(Kind.TEXT) or cells.is_cell(key))):
            raise self.refuse("this subscript")  # older pandas may take an integer for a position
        is_there, value = self.look_up(e, key)
        e.check(is_there, "KeyError", snapshot(e, key))
        return cells.as_numpy_scalar(self.typed(e, value))

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        def of_entries(*entries: Value) -> Value:
            if operator in _LOGIC:
                return operators.on_numpy_scalars(e, operator, *(truth_value(e, each) for each in entries))
            if operator in ("==", "!=") and (same := are_equal(e, *entries)):
                return flag(same if operator == "==" else b.not_(same))
            given = [number(e, each) for each in entries]
            if operator in ("//", "%", "**") and all(each.guesses or each.kinds & INTEGERS for each in given):
                want_no_zero_divisor(e, operator, given[-1])
            with e.quietly():
                return operators.on_numpy_scalars(e, operator, *given)

        if operator == "@" or any(
            getattr(each.handle, "categories", None) for each in operands if operator not in ("==", "!=")
        ):
            raise self.refuse(f"the operator `{operator}`")
        if operator in _LOGIC and any(getattr(each.handle, "is_inferred", False) for each in operands):
            raise NotModelled(f"`{operator}` on a mask that may have another dtype", _ASTYPE_BOOL)
        result = elementwise(e, of_entries, operands)
        return handle_of(replace(result, is_inferred=False) if operator in _COMPARISONS else result)

    def update(self, e: Emitter, this: Value, operator: str, other: Value) -> Value:
        """The result is a new Series, and every other name for the old one is given up."""
        result = self.operate(e, operator, [this, other])
        if not (isinstance(result.handle, Series) and result.handle.index == self.index):
            raise self.refuse(f"the operator `{operator}=`")
        mutate(e, self.token, b.ZERO, None)
        e.state.cells[self.token.cell or ""] = replace(e.cell(self.token), stale=True)
        return result

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        return DISPATCHERS[0](e, function, args)


def may_be_whole(values: Value) -> bool:
    """Whether the dtype may be one of integers, as that of a column may."""
    return bool(values.handle or values.kinds & INTEGERS or (values.guesses and values.kinds & FLOATS))


def want_like_labels(e: Emitter, label: Value, key: Value) -> None:
    """To an index, `True` is not 1, and an interval matches the numbers in it."""
    if label.handle and not cells.is_cell(label) and key.handle != label.handle:
        raise NotModelled("a look-up among intervals", "Give `cut` a label for each bin.")
    if cells.is_cell(label) and key.kinds <= BOOLEANS:
        truth_value(e, label)
    elif (label.kinds | key.kinds) & BOOLEANS and not label.kinds | key.kinds <= BOOLEANS | {Kind.TEXT}:
        raise NotModelled("a look-up that mixes Booleans and numbers", "Give the key the type of the labels.")


def want_no_zero_divisor(e: Emitter, operator: str, divisor: Value) -> None:
    """A zero divisor turns integers into floats, and a negative power of one raises."""
    if not e.knows((b.le if operator == "**" else b.ne)(b.ZERO, divisor.number)):
        raise NotModelled(f"`{operator}` of a Series by what may be zero or negative", "Rule that out with `requires`.")


def series_in(e: Emitter, value: Value) -> Series | None:
    found = container_in(e, value)
    return found if isinstance(found, Series) else None


def new_series(e: Emitter, index: Index, values: Value | None, is_inferred: bool = False) -> Series:
    if values is None:
        raise NotModelled
    return Series(index, values, token(e), is_inferred)


def number(e: Emitter, value: Value) -> Value:
    found = scalars.unwrapped(e, e.refine(value))
    if not found.kinds <= ORDERED:
        raise NotModelled("arithmetic on a Series with a value that is no number", "Convert it with `float(...)`.")
    return replace(kinds.numpy_scalar(found), guesses=found.guesses)


def truth_value(e: Emitter, value: Value) -> Value:
    if isinstance(value.handle, cells.TableCell) and value.is_a(Kind.HANDLE):
        return value.handle.as_flag(e, value)
    if not value.kinds <= BOOLEANS:
        raise NotModelled("a mask that is not Boolean", "Compare the column with something.")
    return value


def are_equal(e: Emitter, x: Value, y: Value) -> Expr | None:
    """`x == y`, if either is a label and not a number."""
    if not any(Kind.TEXT in each.kinds for each in (x, y)) and not (cells.is_cell(x) and cells.is_cell(y)):
        return None
    is_there = b.and_(*(b.not_(cells.is_missing(each)) for each in (x, y)))
    return b.and_(is_there, b.eq(keys.label_of(e, x), keys.label_of(e, y)))


def where(e: Emitter, index: Index, mask: Series) -> Where:
    if not mask.index.covers(index):
        raise NotModelled("a mask that may have other rows", "Compare a column of the same frame.")
    if mask.is_inferred:
        raise NotModelled("a mask that may have another dtype", _ASTYPE_BOOL)
    return Where(holds(truth_value(e, mask.at(e, AT))))


def aligned(e: Emitter, given: Sequence[Series]) -> list[Series]:
    """Series of the same rows, whose slots then correspond."""
    if any(each.index != given[0].index for each in given):
        raise NotModelled("Series that may have different rows", "Filter the frame first, and take both from that.")
    return list(given)


def elementwise(e: Emitter, function: Callable[..., Value], operands: Sequence[Value]) -> Series:
    """Apply a function to each row's entries of some Series and arrays, and to some scalars."""
    found = aligned(e, [each for each in (series_in(e, each) for each in operands) if each])
    others = [None if series_in(e, each) else _beside_a_series(e, each) for each in operands]
    index, has_array = found[0].index, any(each and each.cell for each in others)
    if has_array:
        return _in_order(e, function, found, others)

    def entry(slot: Expr) -> Value:
        own = iter(found)
        return _stored(e, function(*(other or e.refine(next(own).in_slot(slot)) for other in others)))

    is_inferred = any(each.is_inferred for each in found)
    walk = index.walk(e, entry, is_exact=False) if index.seen is None else counted(lambda: b.ONE, entry)
    if table := as_table(e, walk if index.seen is None else replace(walk, has=lambda _: b.TRUE)):
        return with_dtype(e, index, table.columns, is_inferred)
    if index.seen is not None or index.order is not Order.AS_IS:
        return _in_order(e, function, found, others)
    return with_dtype(e, index, in_place_of(e, index.walk(e, entry)).columns, is_inferred)


def _beside_a_series(e: Emitter, value: Value) -> Value:
    value = e.refine(value)
    if value.handle and not value.handle.shown_as and not isinstance(value.handle, scalars.NoDimensions):
        raise NotModelled
    if value.kinds & {Kind.TUPLE, Kind.SERIES}:  # pandas warns that it will take one for a scalar
        raise NotModelled("a tuple beside a Series", "Use a list or an array.")
    return arrays.as_array(e, value) if arrays.is_array_like(value) else value


def _in_order(e: Emitter, function: Callable[..., Value], found: list[Series], others: list[Value | None]) -> Series:
    if len(found) > 1 and not found[0].index.is_dense:
        raise NotModelled("this operation on two Series", "Reindex each with public keys first.")
    dense = [each.dense(e) for each in found]
    index = dense[0].index
    for length in (e.cell(each).length for each in others if each and each.cell):
        if not e.knows(b.eq(length, index.length)):
            what, hint = "an array of length one beside a Series", "Give it the length of the Series."
            doubts.rule_out(e, b.and_(b.eq(length, b.ONE), b.ne(index.length, b.ONE)), what, hint)
            e.check(b.eq(length, index.length), "ValueError", *(scalar(Kind.INT, x) for x in (length, index.length)))

    def entry(at: Expr) -> Value:
        own = iter(dense)
        given = (
            next(own).in_slot(at) if x is None else sequences.entry(e.cell(x), at) if x.cell else x for x in others
        )
        return _stored(e, function(*map(e.refine, given)))

    values = collect(e, counted(lambda: index.length, entry)).columns
    return with_dtype(e, index, values, any(each.is_inferred for each in found))


def _stored(e: Emitter, value: Value) -> Value:
    value = e.refine(value)
    if value.kinds <= ORDERED:
        return replace(kinds.numpy_scalar(value), guesses=value.guesses)
    if cells.is_cell(value) or value.kinds <= {Kind.TEXT, *NANS}:
        return value
    raise NotModelled("a Series of values of this type", "Keep numbers or strings in it.")


def with_dtype(e: Emitter, index: Index, values: Value | None, is_inferred: bool) -> Series:
    """One dtype holds all the entries. If it takes the data to tell which, then it is inferred."""
    if values is None or values.handle or Kind.TEXT in values.kinds:
        return new_series(e, index, values)
    types = floats.finite_part(sequences.entry(Cell(b.ZERO, values), b.ZERO)).kinds
    if not may_be_whole(values):
        return new_series(e, index, values)
    if len(types) > 1 and Kind.NUMPY_BOOL in types:
        raise NotModelled("a Series that mixes Booleans and numbers", "Convert each with `float(...)`.")
    return new_series(e, index, values, is_inferred or len(types) > 1)
