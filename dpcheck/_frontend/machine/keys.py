"""The keys of dictionaries and sets: their labels, where one stands among others, and their order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import count

from dpcheck._frontend.machine import cells, doubts, floats, narrow, scalars, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import too_hard
from dpcheck._frontend.machine.values import ORDERED, UNKNOWN, Cell, NotModelled, Value, integer
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import INFINITIES, INTEGERS, MINUS_INFINITIES, NANS, NOT_FINITE, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort, mentions, node
from dpcheck._ir.program import WHICH_RUN, Let, Unmodelled

_MAX_COMPARED = 500
_LABELS_IN_TRIALS = 10


def label_of(e: Emitter, key: Value) -> Expr:
    """An integer that is the same for equal keys. It is not to be asked of a NaN, which equals nothing."""
    key = narrow.widened(e, key) if not key.cell else key
    if key.cell or (key.handle and not key.handle.shown_as) or (key.schema and not key.schema.may_be_a_key):
        raise NotModelled("a key of this type", "Use strings, numbers, or tuples of them.")
    if key.kinds & UNKNOWN:
        e.assume("keys can be hashed and compared")
    first, *others = sorted(key.kinds)
    found = _label_as(e, key, first)
    return reduce(lambda rest, kind: b.ite(key.is_any([kind]), _label_as(e, key, kind), rest), others, found)


def _label_as(e: Emitter, key: Value, kind: Kind) -> Expr:
    if kind in NUMBERS:
        is_whole = key.number.sort is Sort.INT
        return labels.of_an_integer(key.number) if is_whole else b.apply(labels.OF_A_NUMBER, Sort.INT, key.number)
    if kind is Kind.TUPLE:
        items = (label_of(e, each) for each in key.items)
        return b.apply(labels.OF_A_TUPLE, Sort.INT, b.const(len(key.items)), *items)
    if kind is Kind.NONE or kind in NOT_FINITE:
        return b.apply(labels.OF_A_TUPLE, Sort.INT, b.const(-min(_alike(kind))))
    return b.floor(key.number)


def _alike(kind: Kind) -> frozenset[Kind]:
    return next((each for each in (NANS, INFINITIES, MINUS_INFINITIES) if kind in each), frozenset({kind}))


def checked_label(e: Emitter, key: Value) -> Expr:
    """For a key of Python's own containers, which tell one NaN from another by its address."""
    key = e.refine(key)
    is_nan = b.or_(_has_nan(key), *(_is_a_missing_number(e, each) for each in cells.among(key)))
    doubts.rule_out(e, is_nan, "a key that may be NaN", "Drop the missing values first.")
    return label_of(e, key)


def _is_a_missing_number(e: Emitter, value: Value) -> Expr:
    """Missing text is always the same object, so it is a key like any other."""
    cell, is_missing = value.handle, cells.is_missing(value)
    assert isinstance(cell, cells.TableCell)
    if not cell.is_numeric and not e.knows(b.not_(is_missing)):
        e.assume(f"`{cell.shown}` holds text, or has no missing cell", f"{cell.shown}: text or complete")
    return is_missing if cell.is_numeric else b.FALSE


def _has_nan(key: Value) -> Expr:
    return b.or_(key.is_any(NANS), *map(_has_nan, key.items))


def want_no_nan(keys: Cell) -> None:
    if _has_nan(sequences.entry(keys, b.ZERO)) is not b.FALSE or (keys.columns and keys.columns.kinds & NANS):
        raise NotModelled("keys that may be NaN", "Drop the missing values first.")


def beyond_every_label(e: Emitter, keys: Cell) -> Expr:
    """A number that is greater than the size of each key's label, for a use to which its value makes no difference.

    A proof takes it for any number, the same in both runs. A claim that holds for each such number holds in the limit.
    """
    sizes = b.total(keys.length, lambda at: b.absolute(label_of(e, sequences.entry(keys, at))))
    margin = too_hard(e, [], integer(sizes), "a sum over keys", Unmodelled.KEYS).number
    return b.add(b.absolute(margin), b.const(_LABELS_IN_TRIALS))


def with_label(some_key: Value, label: Expr) -> Value:
    """The key of one type that has a label. Only a string is known by it."""
    if some_key.is_a(Kind.TEXT):
        return replace(some_key, number=label)
    leaves = count()
    return some_key.map(
        lambda leaf: (
            leaf if leaf.op is Op.CONST else b.apply(f"part {next(leaves)} of a key", leaf.sort, WHICH_RUN, label)
        )
    )


def position_in(e: Emitter, keys: Cell, key: Value) -> Expr:
    """Where a key first stands, or -1."""
    if keys.columns is None or keys.length is b.ZERO:
        return b.const(-1)
    start = _start_of_a_range(e, keys)
    if start is not None and key.kinds <= INTEGERS:
        offset = b.sub(key.number, start)
        return (
            offset
            if e.knows(b.in_range(offset, keys.length))
            else b.ite(b.in_range(offset, keys.length), offset, b.const(-1))
        )
    return b.find(keys.length, lambda at: label_of(e, sequences.entry(keys, at)), label_of(e, key))


def is_first(e: Emitter, keys: Cell, index: Expr) -> Expr:
    """Whether no earlier key equals the one at an index."""
    return b.TRUE if are_distinct(e, keys) else stands_first(e, keys, index)


def stands_first(e: Emitter, keys: Cell, index: Expr) -> Expr:
    """The same, in words that tell the prover of it."""
    return b.eq(position_in(e, keys, sequences.entry(keys, index)), index)


def all_distinct(e: Emitter, keys: Cell) -> Expr:
    """That no key is repeated, for a claim."""
    index = b.auxiliary("index", "of any key", Sort.INT, "i")
    return node(Op.ALL, Sort.BOOL, (index, keys.length, stands_first(e, keys, index)))


def number_of_distinct(e: Emitter, keys: Cell) -> Expr:
    """For a claim, which mostly asks whether it is the number of all."""
    size = b.total(keys.length, lambda at: b.indicator(stands_first(e, keys, at)))
    return b.ite(all_distinct(e, keys), keys.length, b.minimum(size, b.sub(keys.length, b.ONE)))


def are_distinct(e: Emitter, keys: Cell) -> bool:
    if (
        keys.columns is None
        or (keys.length, *keys.columns.leaves()) in e.distinct
        or _start_of_a_range(e, keys) is not None
    ):
        return True
    if keys.length.op is not Op.CONST or keys.length.value > _MAX_COMPARED:
        return not e.in_formula and e.knows(b.eq(number_of_distinct(e, keys), keys.length))
    found = {label_of(e, sequences.entry(keys, b.const(at))) for at in range(int(keys.length.value))}
    return len(found) == keys.length.value and (len(found) <= 1 or all(map(_is_written, found)))


def _is_written(label: Expr) -> bool:
    return label.op is Op.CONST or (label.name == labels.OF_A_TUPLE and all(map(_is_written, label.args)))


def _start_of_a_range(e: Emitter, keys: Cell) -> Expr | None:
    index = b.auxiliary("index", "of a key", Sort.INT)
    key = sequences.entry(keys, index)
    return (
        b.sub(key.number, index) if key.kinds <= INTEGERS and not mentions(b.sub(key.number, index), [index]) else None
    )


def in_order(e: Emitter, items: Cell, by: Callable[[Value], Value], reverse: bool, reason: Unmodelled) -> Cell:
    """The entries after a stable sort. A proof knows only that equal sequences are sorted alike."""
    if items.columns is None:
        return Cell(b.ZERO, None)

    def rank(at: Expr) -> Expr:
        def comes_before(other: Expr) -> Expr:
            own, others = (sort_key(e, by(sequences.entry(items, each))) for each in (at, other))
            pairs = reversed(list(zip(*((own, others) if reverse else (others, own)), strict=True)))
            return b.indicator(reduce(lambda tie, p: b.or_(b.lt(*p), b.and_(b.le(*p), tie)), pairs, b.lt(other, at)))

        return b.total(items.length, comes_before)

    index, ranks, order = e.fresh("index", Sort.INT), e.fresh("ranks", Sort.INT_ARRAY), e.fresh("order", Sort.INT_ARRAY)
    e.emit(Let(ranks, b.table(index, rank(index)), e.span))
    e.emit(Let(order, b.table(index, b.find(items.length, lambda at: b.select(ranks, at), index)), e.span))
    exact = sequences.tabulated(e, items.length, lambda at: sequences.entry(items, b.select(order, at))).columns
    assert exact is not None
    read = e.allocate(Kind.SERIES, replace(sequences.contents(items), unfiltered=None))
    return Cell(items.length, too_hard(e, [read], exact, "sorting", reason))


def sort_key(e: Emitter, value: Value) -> list[Expr]:
    """Numbers that compare as the value does, the weightiest first."""
    if value.is_a(Kind.TUPLE):
        return [number for item in value.items for number in sort_key(e, item)]
    if value.is_a(Kind.TEXT) or cells.is_cell(value):
        return [b.apply(labels.TEXT_RANK, Sort.REAL, value.number)]
    number = narrow.widened(e, scalars.unwrapped(e, value))
    if not number.kinds <= ORDERED - NANS:
        raise NotModelled("sorting of values of this type")
    _, above, below = floats.beyond(number)
    return [b.sub(b.indicator(above), b.indicator(below)), b.ite(floats.is_finite(number), number.number, b.ZERO)]
