"""numpy's functions of matrices, and norms and products of vectors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

from dpcheck._frontend.library import aggregates, numpy, ufuncs
from dpcheck._frontend.library.registry import CONSTANTS, MODELS, PROPERTIES, call, fitted, library, model
from dpcheck._frontend.machine import arrays, doubts, matrices, numbers, operators, scalars, sequences
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import collect, transformed
from dpcheck._frontend.machine.matrices import Matrix, matrix_in
from dpcheck._frontend.machine.values import (
    NONE,
    PRIVATE,
    Arguments,
    Cell,
    NotModelled,
    Value,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, Kind, scalar
from dpcheck._ir.expr import Expr, Op

CONSTANTS["numpy.newaxis"] = NONE
TAKE_ARRAYS = ("numpy.column_stack", "numpy.concatenate", "numpy.histogram2d", "numpy.hstack")
OF_MATRICES: dict[str, Callable[[Emitter, Arguments], Value]] = {}
"""By the name of a function of numpy. Those that are also methods are entered as such."""


def _own(e: Emitter, value: Value) -> Matrix:
    matrix = matrix_in(e, value)
    if matrix is None:
        raise NotModelled
    if matrix.is_list:  # numpy makes an array of it, which has no second axis if it has no rows
        if not e.knows(b.lt(b.ZERO, matrix.shape[0])):
            what, hint = "an array of what may be no vectors, and so has no second axis", "Pass a 2-D array instead."
            doubts.rule_out(e, b.eq(matrix.shape[0], b.ZERO), what, hint)
        if matrix.has_lists and not arrays.dtype_of(e, matrix.flat).kinds <= FLOATS:
            what, hint = "an array of lists of integers that may be empty", "Rule that out with `requires`."
            doubts.rule_out(e, b.eq(matrix.shape[1], b.ZERO), what, hint)
        flat = e.allocate(Kind.ARRAY, sequences.contents(e.cell(matrix.flat)))
        return Matrix(matrix.shape, flat, matrix.formula)
    return matrix


def _of_a_matrix(*names: str, is_method: bool = True) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    def enter(function: Callable[..., Value]) -> Callable[..., Value]:
        OF_MATRICES.update({f"numpy.{name}": fitted(function) for name in names})
        return model(*(f"matrix.{name}" for name in names if is_method))(function)

    return enter


def _constant(value: Value | None, default: int | None) -> int | None:
    if value is None or value.is_a(Kind.NONE):
        return default
    if not value.kinds <= INTEGERS or value.number.op is not Op.CONST:
        raise NotModelled
    return int(value.number.value)


def axis_of(matrix: Matrix, axis: Value) -> int | None:
    chosen = _constant(axis, None)
    if chosen is not None and not -len(matrix.axes()) <= chosen < len(matrix.axes()):
        raise NotModelled
    return None if chosen is None else chosen % 2


@_of_a_matrix("sum")
def _sum(e: Emitter, a: Value, axis: Value = NONE, *, keepdims: Value | None = None) -> Value:
    given = matrix_in(e, a)
    if given and given.is_list and axis_of(given, axis) == 0 and not _constant(keepdims, 0):
        sums = matrices.summed(e, given, 0)
        return branch(e, b.eq(given.shape[0], b.ZERO), lambda: numpy.FLOAT64, lambda: sums)
    matrix = _own(e, a)
    along = axis_of(matrix, axis)
    if along is None and not _constant(keepdims, 0):
        terms = matrices.summed(e, matrix, 1 - matrix.is_transposed) if matrix.has_formula(e) else matrix.flat
        return aggregates.total(e, terms)
    if along is None:
        raise NotModelled
    sums = matrices.summed(e, matrix, along)
    if not _constant(keepdims, 0):
        return sums
    kept = matrices.as_column(e, sums) if along else matrices.as_row(e, sums)
    return handle_of(replace(kept, is_transposed=matrix.is_transposed))


@_of_a_matrix("mean")
def _mean(e: Emitter, a: Value, axis: Value = NONE, *, keepdims: Value | None = None) -> Value:
    matrix = _own(e, a)
    along = axis_of(matrix, axis)
    count = matrices.size_of(matrix.shape) if along is None else matrix.shape[along]
    if not e.knows(b.ne(count, b.ZERO)):
        what, hint = "the mean of what may be empty", "Rule that out with a test or with `requires`."
        doubts.rule_out(e, b.eq(count, b.ZERO), what, hint)
    return operators.binary(e, "/", _sum(e, handle_of(matrix), axis, keepdims=keepdims), integer(count))


def _extreme(name: str, e: Emitter, a: Value, axis: Value = NONE) -> Value:
    """Of all the entries, or of each row or column. Where there is nothing to choose from, numpy raises."""
    matrix = _own(e, a)
    if (along := axis_of(matrix, axis)) is None:
        return MODELS[f"numpy.{name}"](e, Arguments([matrix.flat]))
    lines = matrix if along else matrices.transposed(e, matrix)
    e.check(b.lt(b.ZERO, lines.shape[1]), "ValueError")
    best = transformed(e, lines.iterate(e), lambda line, _: MODELS[f"numpy.{name}"](e, Arguments([line])))
    return e.allocate(Kind.ARRAY, collect(e, best))


for _name in ("max", "min", "argmax", "argmin"):
    _of_a_matrix(_name)(partial(_extreme, _name))


@model("numpy.linalg.norm")
def _norm(e: Emitter, x: Value, ord: Value = NONE, axis: Value = NONE, keepdims: Value | None = None) -> Value:
    matrix = _own(e, x) if matrix_in(e, x) else None
    order = int(ord.number.value) if ord.number.op is Op.CONST and ord.number.value in (1, 2) else None
    if (order is None and not ord.is_a(Kind.NONE)) or (matrix and order and axis.is_a(Kind.NONE)):
        raise NotModelled("this norm", "Use the norm of order 1 or 2 of a vector, or along an axis.")
    if not matrix and _constant(keepdims, 0):
        raise NotModelled
    entries = _astype(e, handle_of(matrix), _FLOAT) if matrix else numpy.astype(e, arrays.as_array(e, x), _FLOAT)
    terms = operators.unary(e, "abs", entries) if order == 1 else operators.binary(e, "*", entries, entries)
    if matrix:
        total = _sum(e, terms, axis, keepdims=keepdims)
    elif x.cell and PRIVATE in e.cell(x).origins and axis.is_a(Kind.NONE) and _is_finite(e.cell(terms)):
        total = matrices.across(e, e.cell(terms).length, partial(sequences.entry, e.cell(terms)))
    else:
        total = aggregates.total(e, terms, axis)
    return total if order == 1 else call(e, library("numpy.sqrt"), Arguments([total]))


def _is_finite(terms: Cell) -> bool:
    return terms.unfiltered is None and sequences.entry(terms, b.ZERO).is_a(Kind.NUMPY_FLOAT)


OF_MATRICES["numpy.linalg.norm"] = fitted(_norm)
_FLOAT = library("builtins.float")


def _product(shows_shapes: bool, e: Emitter, x: Value, y: Value, /) -> Value:
    left, right = (handle_of(_own(e, each)) if matrix_in(e, each) else each for each in (x, y))
    return matrices.product(e, left, right, shows_shapes)


_of_a_matrix("dot")(partial(_product, True))
_of_a_matrix("matmul", is_method=False)(partial(_product, False))


@model("numpy.matmul", "numpy.inner")
def _inner(e: Emitter, x: Value, y: Value, /) -> Value:
    return aggregates.dot(e, arrays.as_array(e, x), arrays.as_array(e, y))


@model("numpy.outer")
def _outer(e: Emitter, x: Value, y: Value, /) -> Value:
    column, row = matrices.as_column(e, arrays.as_array(e, x)), matrices.as_row(e, arrays.as_array(e, y))
    return operators.binary(e, "*", handle_of(column), handle_of(row))


def _vectors(e: Emitter, given: Value) -> list[Cell]:
    """Arrays of one dtype that are written out in a tuple or a list."""
    vectors = [arrays.as_array(e, each) for each in given.items] if given.is_a(Kind.TUPLE) else []
    cells, dtypes = [e.cell(each) for each in vectors], {arrays.dtype_of(e, each).kinds for each in vectors}
    is_typed = all(each <= FLOATS for each in dtypes) or all(each.hollow is b.FALSE for each in cells)
    if len(dtypes) != 1 or len(min(dtypes)) > 1 or not is_typed:
        raise NotModelled("a join of these arrays", "Write out one-dimensional arrays of one dtype.")
    return cells


@model("numpy.concatenate", "numpy.hstack")
def _concatenate(e: Emitter, vectors: Value, /) -> Value:
    joined = reduce(partial(sequences.concatenated, e), _vectors(e, vectors))
    return e.allocate(Kind.ARRAY, Cell(joined.length, joined.columns))


@model("numpy.column_stack")
def _column_stack(e: Emitter, vectors: Value, /) -> Value:
    first, *others = cells = _vectors(e, vectors)
    if not all(e.knows(b.eq(each.length, first.length)) for each in others):
        raise NotModelled("columns whose lengths may differ", "Declare them with `aligned_with`.")
    return handle_of(matrices.of_columns(e, cells))


@_of_a_matrix("astype")
def _astype(e: Emitter, a: Value, /, dtype: Value = NONE) -> Value:
    matrix = handle_of(_own(e, a))
    if dtype.is_a(Kind.NONE):
        return matrices.elementwise(e, lambda entry: entry, matrix)
    return matrices.elementwise(e, partial(arrays.cast, e, numpy.named_dtype(e, dtype, numpy.FLOAT64)), matrix)


_of_a_matrix("copy")(lambda e, a, /: _astype(e, a))
_of_a_matrix("array", is_method=False)(_astype)


@_of_a_matrix("stack", "vstack", is_method=False)
def _stack(e: Emitter, a: Value, /) -> Value:
    e.check(b.lt(b.ZERO, _own(e, a).shape[0]), "ValueError")
    return _astype(e, a)


@_of_a_matrix("asarray", is_method=False)
def _asarray(e: Emitter, a: Value, /, dtype: Value = NONE) -> Value:
    matrix = _own(e, a)
    made = _own(e, _astype(e, handle_of(matrix), dtype))
    return handle_of(replace(made, flat=numpy.perhaps_copied(e, matrix.flat, made.flat)))


def _like(number: Expr, e: Emitter, a: Value, dtype: Value = NONE) -> Value:
    matrix = _own(e, a)
    zero = numpy.named_dtype(e, dtype, arrays.dtype_of(e, matrix.flat))
    return matrices.shaped(e, matrix.shape, e.cell(numpy.filled(e, b.ZERO, replace(zero, number=number))))


_of_a_matrix("zeros_like", is_method=False)(partial(_like, b.ZERO))
_of_a_matrix("ones_like", is_method=False)(partial(_like, b.ONE))


@_of_a_matrix("ravel")
def _ravel(e: Emitter, a: Value, /) -> Value:
    flat = _own(e, a).flat
    return numpy.perhaps_copied(e, flat, flat)


@model("matrix.flatten")
def _flatten(e: Emitter, a: Value, /) -> Value:
    return e.allocate(Kind.ARRAY, sequences.contents(e.cell(_own(e, a).flat)))


@_of_a_matrix("reshape")
@model("numpy.reshape", "ndarray.reshape")
def _reshape(e: Emitter, a: Value, /, *shape: Value) -> Value:
    flat = _ravel(e, a) if matrix_in(e, a) else arrays.as_array(e, a)
    given = shape[0].items if len(shape) == 1 and shape[0].is_a(Kind.TUPLE) else shape
    if any(each.kinds & BOOLEANS for each in given):
        raise NotModelled
    sizes, size = [numbers.whole(e, each, "a size", takes_none=True) for each in given], e.cell(flat).length
    if sizes == [b.const(-1)]:
        return numpy.perhaps_copied(e, flat, flat)
    if sizes == [b.const(-1), b.ONE]:
        return handle_of(matrices.as_column(e, flat))
    if len(sizes) < 2 or not all(e.knows(b.le(b.ZERO, each)) for each in sizes):
        raise NotModelled("a shape whose sizes may be negative", "Give every size, and rule out negative ones.")
    e.check(b.eq(matrices.size_of(sizes), size), "ValueError", *(scalar(Kind.INT, each) for each in (size, *sizes)))
    return matrices.shaped(e, sizes, e.cell(flat))


@_of_a_matrix("transpose")
def _transpose(e: Emitter, a: Value, /) -> Value:
    return handle_of(matrices.transposed(e, _own(e, a)))


@_of_a_matrix("shape", is_method=False)
def _shape(e: Emitter, a: Value, /) -> Value:
    return tuple_of(map(integer, _own(e, a).shape))


PROPERTIES.update(
    {
        "matrix.T": _transpose,
        "matrix.shape": _shape,
        "matrix.size": lambda e, a: integer(matrices.size_of(_own(e, a).shape)),
        "matrix.ndim": lambda e, a: integer(len(_own(e, a).shape)),
    }
)


def _entry_by_entry(name: str, e: Emitter, args: Arguments) -> Value:
    """Runs the model of a function on the numbers at each position."""
    given = [handle_of(_own(e, each)) if matrix_in(e, each) else e.refine(each) for each in args.values()]
    varying = [at for at, each in enumerate(given) if arrays.is_array_like(each)]

    def at_one_position(*entries: Value) -> Value:
        values, split = [*given], len(args.positional)
        for at, entry in zip(varying, entries, strict=True):
            values[at] = entry
        named = dict(zip(args.keywords, values[split:], strict=True))
        return scalars.unwrapped(e, MODELS[name](e, Arguments(values[:split], named)))

    return matrices.elementwise(e, at_one_position, *(given[at] for at in varying))


OF_MATRICES.update({name: partial(_entry_by_entry, name) for name in ufuncs.NAMES})
MODELS.update({f"matrix.{name}": partial(_entry_by_entry, f"ndarray.{name}") for name in ("clip", "round")})


@model("matrix.tolist")
def _tolist(e: Emitter, a: Value, /) -> Value:
    return handle_of(replace(_own(e, _astype(e, a)), is_list=True, has_lists=True))


def _dispatch(e: Emitter, function: str, args: Arguments) -> Value | None:
    return OF_MATRICES[function](e, args) if function in OF_MATRICES else None


matrices.DISPATCHERS.append(_dispatch)
