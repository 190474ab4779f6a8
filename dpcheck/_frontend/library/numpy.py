"""Making numpy arrays, converting them, and asking for their shapes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import builtins
from dpcheck._frontend.library.registry import PROPERTIES, TYPES, library_name, model
from dpcheck._frontend.machine import arrays, doubts, floats, kinds, matrices, narrow, numbers, sequences
from dpcheck._frontend.machine.arrays import as_any_array, as_array, elementwise
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import collect, iterate, transformed
from dpcheck._frontend.machine.values import NONE, NUMPY, ORDERED, Cell, NotModelled, Value, integer, of_kind, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import INTEGERS, Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN

_DTYPES = {
    **dict.fromkeys(["builtins.float", "numpy.float64", "numpy.double", "float", "float64"], Kind.NUMPY_FLOAT),
    **dict.fromkeys(["builtins.int", "numpy.int64", "numpy.int_", "int", "int64"], Kind.NUMPY_INT),
    **dict.fromkeys(["builtins.bool", "numpy.bool_", "numpy.bool", "bool"], Kind.NUMPY_BOOL),
}
TYPES.update(name for name in _DTYPES if "." in name)
FLOAT64 = of_kind(Kind.NUMPY_FLOAT)


def named_dtype(e: Emitter, named: Value, default: Value) -> Value:
    """Zero of the dtype that an argument names."""
    if named.is_a(Kind.NONE):
        return default
    kind = _DTYPES.get(e.text_of(named) or library_name(named))
    if kind is None:
        raise NotModelled("this dtype", "Use `float`, `int` or `bool`.")
    if library_name(named) == "numpy.bool":
        e.assume("numpy is version 2.0 or later")
    return of_kind(kind)


def length_in(e: Emitter, shape: Value) -> Expr:
    """The length that a shape asks for, which may be negative."""
    if shape.is_a(Kind.TUPLE) and len(shape.items) != 1:
        raise NotModelled("an array that is not one-dimensional", "Flatten it, or loop over its rows.")
    given = shape.items[0] if shape.is_a(Kind.TUPLE) else shape
    size = numbers.whole(e, given, "a size", takes_none=True)
    doubts.may_raise(e, given.is_any([Kind.BOOL]), "a Boolean as a size", "Convert it with `int(...)`.", [given])
    return size


def size_of(e: Emitter, shape: Value) -> Expr:
    size = length_in(e, shape)
    e.check(b.le(b.ZERO, size), "ValueError")
    return size


def of_shape(e: Emitter, shape: Value, make: Callable[[Expr], Value]) -> Value:
    """The array of a shape whose entries, in C order, are those that are made for its size."""
    sizes = [size_of(e, each) for each in (shape.items if len(shape.items) > 1 else [shape])]
    flat = make(matrices.size_of(sizes))
    return flat if len(sizes) == 1 else matrices.shaped(e, sizes, sequences.contents(e.cell(flat)))


def filled(e: Emitter, length: Expr, value: Value) -> Value:
    return e.allocate(Kind.ARRAY, Cell(length, kinds.numpy_scalar(numbers.ordered(e, value)).map(b.filled)))


@model("ndarray.astype")
def astype(e: Emitter, array: Value, dtype: Value) -> Value:
    wanted = named_dtype(e, dtype, FLOAT64)
    if Kind.UINT64 in narrow.types_in(e, array) and wanted.is_a(Kind.NUMPY_INT):
        e.assume("no `uint64` that is converted to `int64` is 2**63 or more")
    return arrays.not_hollow(e, elementwise(e, partial(arrays.cast, e, wanted), narrow.widened(e, array)))


@model("numpy.copy", "ndarray.copy", "ndarray.flatten")
def _copy(e: Emitter, source: Value, /) -> Value:
    return e.allocate(Kind.ARRAY, sequences.contents(e.cell(as_any_array(e, source))))


@model("numpy.array")
def _array(e: Emitter, source: Value, /, dtype: Value = NONE) -> Value:
    return _copy(e, source) if dtype.is_a(Kind.NONE) else astype(e, as_any_array(e, source), dtype)


def perhaps_copied(e: Emitter, original: Value, result: Value) -> Value:
    """A result that numpy copies only if need be. Once either has changed, nothing is known of the other."""
    return e.allocate(Kind.ARRAY, replace(sequences.contents(e.cell(result)), origins=e.cell(original).origins))


@model("numpy.asarray", "numpy.asanyarray")
def _asarray(e: Emitter, source: Value, /, dtype: Value = NONE) -> Value:
    array = as_any_array(e, source)
    return array if dtype.is_a(Kind.NONE) else perhaps_copied(e, array, astype(e, array, dtype))


@model("numpy.ravel", "ndarray.ravel")
def _ravel(e: Emitter, source: Value, /) -> Value:
    array = as_any_array(e, source)
    is_contiguous = e.cell(array).origins == {array.cell}
    return array if is_contiguous else perhaps_copied(e, array, array)


@model("numpy.fromiter")
def _fromiter(e: Emitter, items: Value, /, dtype: Value) -> Value:
    return astype(e, as_any_array(e, e.allocate(Kind.LIST, collect(e, iterate(e, items)))), dtype)


@model("numpy.full")
def _full(e: Emitter, shape: Value, fill_value: Value, dtype: Value = NONE) -> Value:
    array = filled(e, size_of(e, shape), fill_value)
    return array if dtype.is_a(Kind.NONE) else astype(e, array, dtype)


def _constant(number: Expr, e: Emitter, shape: Value, dtype: Value = NONE) -> Value:
    return of_shape(e, shape, lambda size: filled(e, size, replace(named_dtype(e, dtype, FLOAT64), number=number)))


def _constant_like(number: Expr, e: Emitter, a: Value, dtype: Value = NONE) -> Value:
    array = (as_array if dtype.is_a(Kind.NONE) else as_any_array)(e, a)
    result = filled(e, e.cell(array).length, replace(named_dtype(e, dtype, arrays.dtype_of(e, array)), number=number))
    hollow = e.cell(array).hollow if dtype.is_a(Kind.NONE) else b.FALSE
    return e.allocate(Kind.ARRAY, replace(e.cell(result), hollow=hollow))


for _name, _number in {"zeros": b.ZERO, "ones": b.ONE}.items():
    model(f"numpy.{_name}")(partial(_constant, _number))
    model(f"numpy.{_name}_like")(partial(_constant_like, _number))


@model("numpy.empty")
def _empty(e: Emitter, shape: Value, dtype: Value = NONE) -> Value:
    """Memory that is not cleared holds whatever was there before, which may be anything."""
    zero, site = named_dtype(e, dtype, FLOAT64), b.const(e.next_serial())

    def leftover(index: Expr) -> Value:
        bits = of_kind(Kind.FLOAT, b.apply("uninitialised", Sort.REAL, WHICH_RUN, site, index))
        choice = b.apply("class of uninitialised", Sort.INT, WHICH_RUN, site, index)
        return floats.unless(floats.anywhere(choice), arrays.cast(e, zero, bits))

    return of_shape(e, shape, lambda size: e.allocate(Kind.ARRAY, sequences.tabulated(e, size, leftover)))


@model("numpy.empty_like")
def _empty_like(e: Emitter, prototype: Value, dtype: Value = NONE) -> Value:
    array = as_array(e, prototype)
    if dtype.is_a(Kind.NONE) and not (
        arrays.dtype_of(e, array).is_a(Kind.NUMPY_FLOAT) and not arrays.dtype_of(e, array).guesses
    ):
        raise NotModelled
    return _empty(e, integer(e.cell(array).length), dtype)


@model("numpy.arange")
def arange(e: Emitter, *bounds: Value) -> Value:
    if not all(bound.kinds <= INTEGERS for bound in bounds):
        raise NotModelled
    if len(bounds) == 3:
        what, hint = "`numpy.arange` with a step that may be zero", "Rule that out with a test or with `requires`."
        doubts.may_raise(e, b.eq(bounds[2].number, b.ZERO), what, hint, bounds)
    whole = transformed(e, iterate(e, builtins.range_of(e, *bounds)), lambda item, _: kinds.numpy_scalar(item))
    return e.allocate(Kind.ARRAY, collect(e, whole))


@model("ndarray.tolist")
def _tolist(e: Emitter, array: Value, /) -> Value:
    plain = sequences.retagged(e, e.cell(narrow.widened(e, array)), kinds.python_scalar)
    return e.allocate(Kind.LIST, replace(plain, hollow=b.FALSE))


@model("ndarray.item", "number.item")
def _item(e: Emitter, value: Value, /) -> Value:
    sole = narrow.widened(e, arrays.sole_entry(e, value))
    if not sole.kinds <= NUMPY:
        raise NotModelled
    return kinds.python_scalar(sole)


@model("numpy.float64")
def _float64(e: Emitter, x: Value, /) -> Value:
    if arrays.is_array_like(x):
        raise NotModelled("`numpy.float64` of an array", "Use `astype(float)`.")
    return floats.as_type(FLOAT64, arrays.exact_operand(e, x))


def _shape(e: Emitter, array: Value, /) -> Value:
    if e.refine(array).kinds <= ORDERED:
        return replace(tuple_of([]), grounds=array.grounds)
    return tuple_of([integer(e.cell(as_any_array(e, array)).length)])


def _size(e: Emitter, array: Value, /) -> Value:
    return integer(matrices.size_of(each.number for each in _shape(e, array).items))


PROPERTIES.update({"ndarray.shape": _shape, "ndarray.size": _size, "ndarray.ndim": lambda _, __: integer(1)})
model("numpy.shape")(_shape)
model("numpy.size")(_size)
