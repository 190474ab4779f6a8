"""One-dimensional numpy arrays: conversion, dtypes and broadcasting.

All the entries of an array have one type, though some may be NaN or infinite. The exception is a `hollow` array, which
has no entries and a float dtype, whatever the type of the entries that it would have had.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from dpcheck._frontend.machine import doubts, floats, kinds, narrow, numbers, ranges, scalars, sequences
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.emitter import INPUTS, Emitter
from dpcheck._frontend.machine.iteration import Keep, Walk, collect, counted, fold, iterate, transformed
from dpcheck._frontend.machine.kinds import numpy_scalar as numpy_scalar
from dpcheck._frontend.machine.opaque import mutate
from dpcheck._frontend.machine.values import ORDERED, Cell, NotModelled, Value, holds, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGER_DTYPE, SEQUENCES, Datum, Kind, scalar
from dpcheck._ir.expr import Expr, Sort


def is_array_like(value: Value) -> bool:
    is_container = isinstance(value.handle, Container) and value.handle.is_elementwise and value.is_a(Kind.HANDLE)
    return value.kinds <= SEQUENCES or value.is_a(Kind.TUPLE) or is_container


def as_any_array(e: Emitter, value: Value) -> Value:
    """`np.asarray(value)`, for a flat sequence of numbers, which may be narrow."""
    value = e.refine(value)
    if value.is_a(Kind.ARRAY):
        return value
    if container := container_in(e, value):
        return container.as_array(e)
    if not is_array_like(value):
        raise NotModelled
    value = sequences.as_sequence(e, value)
    cell = e.cell(value)
    cell = cell if cell.columns else replace(cell, columns=floats.ZERO.map(b.filled))
    if cell.columns and cell.columns.handle:
        cell = sequences.converted(e, cell, partial(scalars.unwrapped, e))
    dtype = _dtype_for(e, value, floats.finite_part(sequences.entry(cell, b.ZERO)))
    typed = sequences.retagged(e, cell, lambda item: floats.as_type(dtype, item))
    # An unannotated input that is taken for a list may be an array, which `asarray` does not copy.
    origins = cell.origins if value.guesses or Kind.ARRAY in value.kinds else frozenset()
    is_empty = b.and_(b.not_(value.is_any([Kind.ARRAY])), b.eq(cell.length, b.ZERO))
    return e.allocate(Kind.ARRAY, replace(typed, origins=origins, hollow=b.or_(cell.hollow, is_empty)))


def _dtype_for(e: Emitter, sequence: Value, first: Value) -> Value:
    if first.kinds & narrow.NARROW and len(first.kinds) > 1:
        raise narrow.refused("an array of mixed types")
    what, hint = "an array of something other than numbers", "Use a flat sequence of numbers."
    numbers.ordered(e, narrow.widened(e, first), what, hint)
    dtype = numpy_scalar(first)
    if len(dtype.kinds) == 1:
        return dtype

    def wider(so_far: Value, item: Value) -> Value:
        return kinds.combined(so_far, floats.finite_part(item), b.ZERO, kinds.common_dtype)

    return replace(fold(e, iterate(e, sequence), "dtype", of_kind(min(dtype.kinds)), wider), guesses=first.guesses)


def as_array(e: Emitter, value: Value) -> Value:
    """`np.asarray(value)`, for a flat sequence of numbers of full width."""
    return _of_full_width(e, as_any_array(e, value))


def _of_full_width(e: Emitter, value: Value) -> Value:
    if narrow.is_narrow(e, value):
        raise narrow.refused("this operation")
    return value


def dtype_of(e: Emitter, array: Value) -> Value:
    """Zero, as an entry of the array."""
    return replace(floats.finite_part(sequences.entry(e.cell(array), b.ZERO)), number=b.ZERO)


def not_hollow(e: Emitter, value: Value) -> Value:
    """The result of an operation whose dtype does not depend on those of its operands."""
    if not value.cell or e.cell(value).hollow is b.FALSE:
        return value
    return e.allocate(Kind.ARRAY, replace(sequences.contents(e.cell(value)), hollow=b.FALSE))


def reject_hollow(e: Emitter, value: Value, error: str) -> None:
    """Raise for a hollow array, in an operation that numpy refuses to do on floats."""
    if value.cell:
        e.check(b.not_(e.cell(value).hollow), error)


def has_float_dtype(e: Emitter, dtype: Value) -> Expr:
    """One that comes from a float that the source may make an integer may be either. A proof covers both."""
    if not (dtype.guesses and dtype.kinds & FLOATS):
        return dtype.is_any(FLOATS)
    e.dtype_doubts += 1
    are_arguments = all((INPUTS, each.partition("[")[0]) not in e.locations for each in dtype.guesses)
    prefix = INTEGER_DTYPE if are_arguments else "dtype of a global:"  # a witness cannot choose the second
    return b.and_(dtype.is_any(FLOATS), b.eq(b.apply(prefix + ",".join(sorted(dtype.guesses)), Sort.INT), b.ZERO))


def cast(e: Emitter, dtype: Value, value: Value) -> Value:
    """A number as an array of the given dtype stores it."""
    is_float, is_boolean = has_float_dtype(e, dtype), dtype.is_any(BOOLEANS)
    if is_boolean is b.TRUE:
        ranges.note_comparison(e, value.number, b.ZERO)
    is_lost = b.and_(b.not_(is_float), b.not_(is_boolean), b.not_(floats.is_finite(value)))
    what, hint = "an integer made from what may not be finite", "Keep only the finite values."
    doubts.may_raise(e, is_lost, what, hint, [replace(value, number=b.ZERO)])
    as_whole = b.ite(is_lost, b.apply("lost in a cast", Sort.INT, value.tag), numbers.truncated(value.number))
    number = b.ite(is_float, value.number, b.ite(is_boolean, b.indicator(holds(value)), as_whole))
    return floats.unless(floats.beyond(value).only_if(is_float), replace(dtype, number=number))


def stored(e: Emitter, array: Value, value: Value) -> Value:
    """What an entry of the array becomes when the value is assigned to it."""
    number = narrow.widened(e, scalars.unwrapped(e, e.refine(value)))
    return cast(e, dtype_of(e, _of_full_width(e, array)), numbers.ordered(e, number, "an array entry of this type"))


def operand(e: Emitter, value: Value) -> Value:
    """A number or an array, as numpy reads an argument. It may be narrow."""
    value = scalars.unwrapped(e, e.refine(value))
    if is_array_like(value):
        return as_any_array(e, value)
    what, hint = "arithmetic with a value of unknown type", "Convert it with `float(...)`, or annotate it."
    numbers.ordered(e, narrow.widened(e, value), what, hint)
    return value


def exact_operand(e: Emitter, value: Value) -> Value:
    """An operand in 64 bits, for an operation that does not depend on its width."""
    return narrow.widened(e, operand(e, value))


def elementwise(e: Emitter, function: Callable[..., Value], *operands: Value) -> Value:
    """Apply a function of numbers to arrays, entry by entry. Scalars and arrays of length one are broadcast."""
    ready = [_of_full_width(e, operand(e, each)) for each in operands]
    arrays = [each for each in ready if each.cell]
    if not arrays:
        return numpy_scalar(function(*ready))
    if len(arrays) == 1:

        def change(item: Value, _: Keep) -> Value:
            return numpy_scalar(function(*(e.refine(item) if each.cell else each for each in ready)))

        walk = transformed(e, iterate(e, arrays[0]), change)
    else:
        length, readers = _broadcast(e, ready)
        walk = counted(lambda: length, lambda index: numpy_scalar(function(*(read(index) for read in readers))))
    cell = collect(e, walk)
    if cell.columns and not cell.columns.kinds <= ORDERED:
        raise NotModelled("an array of something other than numbers")
    columns = cell.columns or of_kind(Kind.NUMPY_FLOAT).map(b.filled)
    hollow = b.or_(*(e.cell(array).hollow for array in arrays))
    return e.allocate(Kind.ARRAY, replace(cell, columns=columns, hollow=hollow))


def tested(e: Emitter, test: Callable[..., Value], *operands: Value) -> Value:
    """Apply a test to arrays of any width. The result is Boolean whatever their dtypes."""
    return not_hollow(e, elementwise(e, test, *(exact_operand(e, each) for each in operands)))


def common_length(e: Emitter, operands: Sequence[Value], *shown: Datum) -> Expr:
    """The length to which arrays are broadcast. If there is none, the message shows their lengths, and `shown`."""
    return broadcast_length(e, [e.cell(each).length for each in operands if each.cell], *shown)


def broadcast_length(e: Emitter, given: Sequence[Expr], *shown: Datum) -> Expr:
    length, lengths = b.ONE, list(map(e.decided, given))
    for other in lengths:
        if length is b.ONE:
            length = other
        elif other is not b.ONE and not e.knows(b.eq(length, other)):
            fits = b.or_(b.eq(length, other), b.eq(length, b.ONE), b.eq(other, b.ONE))
            if fits is b.FALSE:  # the path would end before the dtypes are seen, and numpy checks those first
                raise NotModelled("arrays whose lengths do not fit", "Give them the same length.")
            e.check(fits, "ValueError", *(scalar(Kind.INT, each) for each in lengths), *shown)
            length = b.ite(b.eq(length, b.ONE), other, length)
    return length


def stretched(e: Emitter, own: Expr, common: Expr, index: Expr) -> Expr:
    """Where an axis of its own length is read, when it is broadcast to the common one."""
    return index if e.knows(b.eq(e.decided(own), common)) else b.ite(b.eq(own, b.ONE), b.ZERO, index)


def _broadcast(e: Emitter, operands: Sequence[Value]) -> tuple[Expr, list[Callable[[Expr], Value]]]:
    length = common_length(e, operands)

    def reader(value: Value) -> Callable[[Expr], Value]:
        if not value.cell:
            return lambda _: value
        cell = e.cell(value)
        return lambda index: sequences.entry(cell, stretched(e, cell.length, length, index))

    return length, [reader(each) for each in operands]


def mask_of(e: Emitter, array: Value, mask: Value) -> Cell:
    flags = e.cell(mask)
    if not flags.columns or not flags.columns.kinds <= BOOLEANS:
        raise NotModelled("an array of indices", "Index one entry at a time, or use a Boolean mask.")
    if flags.length is not e.cell(array).length:
        raise NotModelled("a mask whose length may differ from the array's", "Compute the mask from the same array.")
    reject_hollow(e, mask, "IndexError")
    return flags


def set_where(e: Emitter, array: Value, mask: Value, value: Value) -> None:
    """`array[mask] = value`, for a value of the array's dtype."""
    cell, flags = e.cell(array), mask_of(e, array, mask)

    def entry(index: Expr) -> Value:
        is_set = holds(sequences.entry(flags, index))
        return floats.chosen(is_set, value, sequences.entry(cell, index), dtype_of(e, array))

    mutate(e, array, cell.length, sequences.tabulated(e, cell.length, entry).columns)


def masked(e: Emitter, array: Value, mask: Value) -> Value:
    """`array[mask]`"""
    cell, flags = e.cell(array), mask_of(e, array, mask)

    def item(index: Expr, keep: Keep) -> Value:
        keep(holds(sequences.entry(flags, index)))
        return sequences.entry(cell, index)

    walk = Walk(lambda index: b.lt(index, cell.length), item, lambda: cell.length, filters=True)
    kept = collect(e, walk)
    return e.allocate(Kind.ARRAY, replace(kept, columns=kept.columns or cell.columns, hollow=cell.hollow))


def gathered(e: Emitter, array: Value, indices: Value) -> Value:
    """`array[indices]`"""
    cell = e.cell(_of_full_width(e, array))
    reject_hollow(e, indices, "IndexError")
    taken = transformed(e, iterate(e, indices), lambda at, _: sequences.entry(cell, sequences.position(e, array, at)))
    return e.allocate(Kind.ARRAY, replace(collect(e, taken), hollow=cell.hollow))


def sole_entry(e: Emitter, value: Value) -> Value:
    """The entry of an array of length one, such as a draw with `size=1`. Any other value stays as it is."""
    if value.is_a(Kind.ARRAY) and e.cell(value).length is b.ONE:
        return sequences.entry(e.cell(value), b.ZERO)
    return value


def squeezed(e: Emitter, array: Value, entry: Value) -> Value:
    """An array, unless its length is one: then `entry`, which is its first in some type."""
    is_sole = b.eq(e.cell(array).length, b.ONE)
    if is_sole is b.TRUE or e.knows(b.not_(is_sole)):
        return entry if is_sole is b.TRUE else array
    return replace(entry, kinds=entry.kinds | array.kinds, tag=b.ite(is_sole, entry.tag, array.tag), cell=array.cell)


def unsqueezed(e: Emitter, value: Value) -> Value:
    """The array that a value was `squeezed` from, for a reduction, to which the two are the same."""
    if not value.cell or value.kinds - ORDERED != {Kind.ARRAY}:
        return value
    array = replace(of_kind(Kind.ARRAY), cell=value.cell)
    return array if value == squeezed(e, array, sequences.entry(e.cell(array), b.ZERO)) else value
