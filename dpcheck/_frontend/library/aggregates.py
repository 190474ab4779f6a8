"""numpy's functions that reduce an array, or run along it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import reductions
from dpcheck._frontend.library.numpy import FLOAT64, astype, named_dtype
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import arrays, doubts, floats, kinds, narrow, numbers, operators
from dpcheck._frontend.machine.control import Local, branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import iterate
from dpcheck._frontend.machine.values import NONE, NotModelled, Value, flag, holds, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, INTEGERS, NARROW_FLOATS, UNSIGNED, Kind, scalar


def _along(e: Emitter, a: Value, axis: Value = NONE) -> Value:
    if axis not in (NONE, integer(0), integer(-1)):
        raise NotModelled
    return arrays.as_any_array(e, arrays.unsqueezed(e, a))


def _terms(e: Emitter, a: Value, axis: Value, dtype: Value) -> Value:
    """An array that numpy adds up in 64 bits."""
    array = _along(e, a, axis)
    if not dtype.is_a(Kind.NONE):
        if named_dtype(e, dtype, FLOAT64).is_a(Kind.NUMPY_BOOL):
            raise NotModelled
        return astype(e, array, dtype)
    if narrow.types_in(e, array) & NARROW_FLOATS:
        raise narrow.refused("a sum")
    return array


def _no_terms(e: Emitter, array: Value) -> Value:
    return kinds.retyped(narrow.widened(e, arrays.dtype_of(e, array)), {Kind.NUMPY_BOOL: Kind.NUMPY_INT})


def _as_summed(e: Emitter, array: Value, total: Value) -> Value:
    """Sums of unsigned integers are unsigned."""
    types = narrow.types_in(e, array)
    if types & UNSIGNED and not types <= UNSIGNED:
        raise narrow.refused("a sum")
    return narrow.narrowed(e, total, Kind.UINT64) if types & UNSIGNED else total


@model("numpy.sum", "ndarray.sum")
def total(e: Emitter, a: Value, axis: Value = NONE, dtype: Value = NONE) -> Value:
    array = _terms(e, a, axis, dtype)
    found = reductions.total(e, narrow.widened(e, array), _no_terms(e, array))
    if not found.kinds & INTEGERS:
        return found
    return branch(
        e, e.cell(array).hollow, lambda: replace(FLOAT64, number=found.number), lambda: _as_summed(e, array, found)
    )


@model("numpy.mean", "ndarray.mean")
def _mean(e: Emitter, a: Value, axis: Value = NONE, dtype: Value = NONE) -> Value:
    if not named_dtype(e, dtype, FLOAT64).is_a(Kind.NUMPY_FLOAT):
        raise NotModelled
    array = narrow.widened(e, _terms(e, a, axis, dtype))
    found, count = total(e, array), e.cell(array).length
    is_empty = (
        b.FALSE if (e.in_formula and count is not b.ZERO) or e.knows(b.ne(count, b.ZERO)) else b.eq(count, b.ZERO)
    )
    doubts.announce(e, is_empty, "the mean of what may be empty", doubts.RULE_OUT)
    exceptions = floats.beyond(found)
    mean = replace(FLOAT64, number=b.div(found.number, count))
    return floats.unless(exceptions._replace(nan=b.or_(exceptions.nan, is_empty)), mean)


@model("numpy.average")
def _average(e: Emitter, a: Value, axis: Value = NONE) -> Value:
    return _mean(e, a, axis)


@model("numpy.dot", "ndarray.dot")
def dot(e: Emitter, x: Value, y: Value, /) -> Value:
    xs, ys = arrays.as_any_array(e, x), arrays.as_any_array(e, y)
    lengths = [e.cell(array).length for array in (xs, ys)]
    e.check(b.eq(*lengths), "ValueError", *(scalar(Kind.INT, length) for length in lengths))
    found, dtype = total(e, operators.on_arrays(e, "*", xs, ys)), arrays.dtype_of(e, xs)
    if narrow.widened(e, dtype).kinds <= FLOATS:
        return found
    # An empty list on the right takes the dtype of what is on the left.
    is_untyped = b.and_(b.not_(y.is_any([Kind.ARRAY])), e.cell(ys).hollow, b.not_(e.cell(xs).hollow))
    return branch(e, is_untyped, lambda: replace(dtype, number=found.number), lambda: found)


@model("numpy.count_nonzero")
def _count_nonzero(e: Emitter, a: Value, /) -> Value:
    count = total(e, operators.compare(e, "!=", _along(e, a), integer(0)))
    return branch(e, doubts.is_older_than("numpy 2.3"), lambda: kinds.python_scalar(count), lambda: count)


@model("numpy.cumsum", "ndarray.cumsum")
def _cumsum(e: Emitter, a: Value, axis: Value = NONE, dtype: Value = NONE) -> Value:
    array = _terms(e, a, axis, dtype)
    running = Local(e, "sum", _no_terms(e, array))

    def step(item: Value) -> Value:
        running.set(numbers.arithmetic(e, "+", running.get(), item))
        return running.get()

    return _as_summed(e, array, arrays.elementwise(e, step, narrow.widened(e, array)))


def _extreme(beats: str, wants_position: bool, e: Emitter, a: Value, axis: Value = NONE) -> Value:
    array = _along(e, a, axis)
    pair = reductions.extreme(e, iterate(e, array, by_position=True), beats, nan_wins=True)
    return kinds.numpy_scalar(pair.items[1]) if wants_position else reductions.remembering(e, array, pair)


for _name, _beats in {"max": ">", "min": "<"}.items():
    model(f"numpy.{_name}", f"numpy.a{_name}", f"ndarray.{_name}")(partial(_extreme, _beats, False))
    model(f"numpy.arg{_name}", f"ndarray.arg{_name}")(partial(_extreme, _beats, True))


@model("numpy.any", "ndarray.any")
def _any(e: Emitter, a: Value, /) -> Value:
    return kinds.numpy_scalar(reductions.exists(e, _along(e, a), True))


@model("numpy.all", "ndarray.all")
def _all(e: Emitter, a: Value, /) -> Value:
    return kinds.numpy_scalar(flag(b.not_(holds(reductions.exists(e, _along(e, a), False)))))
