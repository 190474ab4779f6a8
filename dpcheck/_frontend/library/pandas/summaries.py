"""The methods that reduce a Series to one value. They skip what is missing."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import reductions
from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.index import AT
from dpcheck._frontend.library.pandas.options import NAN, method, own
from dpcheck._frontend.library.pandas.series import FLOAT64, INT64, Series, number
from dpcheck._frontend.machine import cells, floats, kinds, numbers
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Keep, fold, transformed
from dpcheck._frontend.machine.values import (
    NotModelled,
    Value,
    flag,
    holds,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, NANS


def present(e: Emitter, this: Series, as_numbers: bool = True) -> Iteration:
    """The values that are not missing."""

    def kept(entry: Value, keep: Keep) -> Value:
        found = number(e, entry) if as_numbers else entry
        keep(b.not_(cells.is_missing(found)))
        return replace(found.without(*NANS), guesses=found.guesses) if found.kinds - NANS else found

    return transformed(e, this.unordered(e), kept, filters=True)


def zero_of(e: Emitter, this: Series) -> Value:
    """What a sum starts from."""
    if this.categories:
        raise NotModelled
    entry = number(e, this.in_slot(b.ZERO))
    types = floats.finite_part(entry).kinds
    return replace(FLOAT64 if types <= FLOATS else INT64, guesses=entry.guesses)


@method("sum")
def _sum(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    zero = zero_of(e, given)

    def add(total: Value, entry: Value) -> Value:
        return replace(numbers.arithmetic(e, "+", total, floats.as_type(zero, entry)), guesses=zero.guesses)

    return given.in_dtype(e, fold(e, present(e, given), "sum", zero, add))


@method("count")
def _count(e: Emitter, this: Value, /) -> Value:
    rows = present(e, own(e, this), as_numbers=False)
    return fold(e, rows, "count", INT64, lambda count, _: replace(count, number=b.add(count.number, b.ONE)))


@method("mean")
def _mean(e: Emitter, this: Value, /) -> Value:
    given, total = own(e, this), floats.as_type(FLOAT64, _sum(e, this))
    is_whole = cells.is_missing(number(e, given.in_slot(AT))) is b.FALSE
    count = given.length(e) if is_whole else _count(e, this).number
    mean = floats.unless(floats.beyond(total), replace(FLOAT64, number=b.div(total.number, count)))
    return branch(e, b.eq(count, b.ZERO), lambda: floats.NAN, lambda: mean)


def _extreme(beats: str, e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    zero_of(e, given)
    best = reductions.extreme(e, present(e, given), beats, default=NAN).items[0]
    return branch(e, b.eq(given.length(e), b.ZERO), lambda: floats.NAN, lambda: given.typed(e, best))


method("max")(partial(_extreme, ">"))
method("min")(partial(_extreme, "<"))


@method("idxmax")
def _idxmax(e: Emitter, this: Value, /) -> Value:
    given = own(e, this).dense(e)
    if given.index.labels is None or cells.is_missing(number(e, given.in_slot(AT))) is not b.FALSE:
        raise NotModelled
    return cells.as_numpy_scalar(given.index.label(reductions.extreme(e, given.unordered(e), ">").items[1].number))


def _exists(wanted: bool, e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    tests = transformed(e, given.unordered(e), lambda entry, _: series.truth_value(e, entry))
    found = fold(
        e, tests, "found", flag(b.FALSE), lambda x, y: flag(b.or_(holds(x), b.eq(holds(y), b.boolean(wanted))))
    )
    return kinds.numpy_scalar(flag(b.eq(holds(found), b.boolean(wanted))))


method("any")(partial(_exists, True))
method("all")(partial(_exists, False))
