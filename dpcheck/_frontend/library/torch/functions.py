"""torch's functions and the methods of a tensor, each in terms of numpy's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import math, numpy
from dpcheck._frontend.library.registry import CONSTANTS, PROPERTIES, Library, attribute, library, model
from dpcheck._frontend.library.torch.tensors import computed, dtype_of, own, tensor_in, wrapped
from dpcheck._frontend.machine import arrays, floats, kinds, matrices, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import NONE, ORDERED, Arguments, NotModelled, Value, handle_of, integer, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, Kind, scalar
from dpcheck._ir.expr import Op, Sort

_FLOAT = library("builtins.float")
_TWO = integer(2)
_WIDTHS = {"torch.float": "float", "torch.float32": "float", "torch.double": "double", "torch.float64": "double"}
CONSTANTS.update({name: handle_of(Library("builtins.float", instance=width)) for name, width in _WIDTHS.items()})


def _both(*names: str) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    return model(*(f"{owner}.{name}" for name in names for owner in ("torch", "Tensor")))


def _numpy(e: Emitter, name: str, /, *positional: Value, **keywords: Value) -> Value:
    function = library(f"numpy.{name}")
    assert function.handle is not None
    return function.handle.call(e, function, Arguments(positional, keywords))


def _of_floats(e: Emitter, plain: Value) -> Value:
    """torch raises on integers where numpy converts them, or keeps them where numpy does not."""
    if not floats.finite_part(dtype_of(e, plain)).kinds <= FLOATS:
        raise NotModelled("this function of a tensor that may not hold floats", "Call `.float()` on it first.")
    return plain


def _unary(name: str, e: Emitter, input: Value) -> Value:
    return computed(e, lambda x: _numpy(e, name, _of_floats(e, x)), [_tensor(e, input)])


def _tensor(e: Emitter, value: Value) -> Value:
    own(e, value)
    return value


for _name in ("abs", "sqrt", "square", "exp", "log", "floor", "ceil", "isnan", "isfinite"):
    _both(_name)(partial(_unary, _name))


def _operator(operator: str, e: Emitter, input: Value, other: Value) -> Value:
    return own(e, input).operate(e, operator, [input, other])


for _name, _symbol in {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "**", "matmul": "@"}.items():
    _both(_name)(partial(_operator, _symbol))


def _choice(name: str, e: Emitter, input: Value, other: Value) -> Value:
    return computed(e, partial(_numpy, e, name), [_tensor(e, input), _tensor(e, other)])


for _name in ("maximum", "minimum"):
    _both(_name)(partial(_choice, _name))


@_both("clamp", "clip")
def _clamp(e: Emitter, input: Value, min: Value = NONE, max: Value = NONE) -> Value:
    if all(Kind.NONE in each.kinds for each in (min, max)):
        raise NotModelled
    return computed(e, lambda x, *ends: _numpy(e, "clip", _of_floats(e, x), *ends), [_tensor(e, input), min, max])


_both("clamp_min")(lambda e, input, min: _clamp(e, input, min))
_both("clamp_max")(lambda e, input, max: _clamp(e, input, max=max))
_both("relu")(lambda e, input: _clamp(e, input, floats.ZERO))


def _squashed(name: str, e: Emitter, input: Value) -> Value:
    def of_each(x: Value) -> Value:
        each = matrices.elementwise if x.handle else arrays.elementwise
        return each(e, partial(math.squashed, name), _of_floats(e, x))

    return computed(e, of_each, [_tensor(e, input)])


for _name in ("sigmoid", "tanh"):
    _both(_name)(partial(_squashed, _name))


@model("torch.where")
def _where(e: Emitter, condition: Value, input: Value, other: Value) -> Value:
    if not dtype_of(e, own(e, condition).plain(e)).kinds <= BOOLEANS:
        raise NotModelled
    return computed(e, partial(_numpy, e, "where"), [condition, input, other])


def _along(e: Emitter, input: Value, dim: Value, keepdim: Value | None) -> dict[str, Value]:
    if own(e, input).is_scalar:
        raise NotModelled
    return {"axis": dim} | ({"keepdims": keepdim} if keepdim else {})


@_both("sum")
def _sum(e: Emitter, input: Value, dim: Value = NONE, keepdim: Value | None = None) -> Value:
    return computed(e, lambda x: _numpy(e, "sum", x, **_along(e, input, dim, keepdim)), [input])


@_both("mean")
def _mean(e: Emitter, input: Value, dim: Value = NONE, keepdim: Value | None = None) -> Value:
    return computed(e, lambda x: _numpy(e, "mean", _of_floats(e, x), **_along(e, input, dim, keepdim)), [input])


def _extreme(name: str, e: Emitter, input: Value, other: Value | None = None, /) -> Value:
    if other:
        return _choice(f"{name}imum", e, input, other)
    return computed(e, lambda x: _numpy(e, name, _flat(e, x)), [_tensor(e, input)])


for _name in ("max", "min"):
    _both(_name)(partial(_extreme, _name))


def _flat(e: Emitter, plain: Value) -> Value:
    return _numpy(e, "ravel", plain)


@_both("norm")
def _norm(e: Emitter, input: Value, p: Value = NONE, dim: Value = NONE, keepdim: Value | None = None) -> Value:
    def norm(x: Value) -> Value:
        entries = _flat(e, x) if dim.is_a(Kind.NONE) else x
        return _numpy(e, "linalg.norm", _of_floats(e, entries), p, **_along(e, input, dim, keepdim))

    return computed(e, norm, [input])


@model("torch.linalg.vector_norm")
def _vector_norm(e: Emitter, x: Value, ord: Value = _TWO, dim: Value = NONE, keepdim: Value | None = None) -> Value:
    if Kind.NONE in ord.kinds:
        raise NotModelled
    return _norm(e, x, ord, dim, keepdim)


@model("torch.linalg.norm")
def _linalg_norm(e: Emitter, A: Value, ord: Value = NONE, dim: Value = NONE, keepdim: Value | None = None) -> Value:
    if own(e, A).held.handle and dim.is_a(Kind.NONE) and not ord.is_a(Kind.NONE):
        raise NotModelled  # a norm of the matrix as an operator
    return _norm(e, A, ord, dim, keepdim)


@_both("dot")
def _dot(e: Emitter, input: Value, tensor: Value) -> Value:
    if not all(own(e, each).plain(e).is_a(Kind.ARRAY) for each in (input, tensor)):
        raise NotModelled
    return _operator("@", e, input, tensor)


def _cast(dtype: Value) -> frozenset[str]:
    if dtype.is_a(Kind.NONE):
        return frozenset()
    if not (isinstance(dtype.handle, Library) and dtype.handle.instance):
        raise NotModelled("a tensor of this dtype", "Use `torch.float32` or `torch.float64`.")
    return frozenset({dtype.handle.instance})


def _may_vary(e: Emitter, data: Value) -> bool:
    """torch takes the dtype from the numbers: Python's floats give `float32`, and one of numpy's gives `float64`."""
    if data.kinds <= ORDERED:
        return len(floats.finite_part(data).kinds) > 1
    if data.is_a(Kind.LIST) and e.cell(data).columns:
        return _may_vary(e, sequences.entry(e.cell(data), b.auxiliary("index", "of a number", Sort.INT)))
    return any(_may_vary(e, each) for each in data.items)


@model("torch.tensor")
def _new(e: Emitter, data: Value, *, dtype: Value = NONE) -> Value:
    casts, data = _cast(dtype), e.refine(data)
    if not casts and _may_vary(e, data):
        raise NotModelled("a tensor of a number whose type may vary", "Give it a `dtype`.")
    if data.kinds <= ORDERED:
        return wrapped(
            e, floats.as_type(numpy.FLOAT64, data) if casts else data, casts or frozenset({f"from {e.span}"})
        )
    made = _numpy(e, "array", data, _FLOAT if casts else NONE)
    is_plain = casts or (data.is_a(Kind.LIST) and sequences.entry(e.cell(data), b.ZERO).is_a(Kind.FLOAT))
    if made.cell and e.cell(made).hollow is not b.FALSE and not is_plain:  # a tensor of nothing holds `float32`
        raise NotModelled("a tensor of a list that may be empty", "Give it a `dtype`.")
    return wrapped(e, made, casts or frozenset({"from an array" if data.is_a(Kind.ARRAY) else f"from {e.span}"}))


@model("torch.as_tensor", "torch.from_numpy")
def _shared(e: Emitter, data: Value, /) -> Value:
    if tensor_in(e, data):
        return data
    return wrapped(e, data, frozenset({"from an array"})) if data.is_a(Kind.ARRAY) or data.handle else _refused()


def _refused() -> Value:
    raise NotModelled(hint="Use `torch.tensor`.")


def _filled(name: str, e: Emitter, *size: Value, dtype: Value = NONE) -> Value:
    sizes = size[0].items if len(size) == 1 and size[0].is_a(Kind.TUPLE) else size
    if not (sizes and all(each.kinds <= INTEGERS - BOOLEANS for each in sizes)):
        raise NotModelled
    are_sizes = b.and_(*(b.le(b.ZERO, each.number) for each in sizes))
    e.check(are_sizes, "RuntimeError", *(scalar(Kind.INT, each.number) for each in sizes))
    return wrapped(e, _numpy(e, name, tuple_of(sizes)), _cast(dtype) | {"default"})


def _filled_like(number: int, e: Emitter, input: Value) -> Value:
    def like(x: Value) -> Value:
        if x.kinds <= ORDERED:
            return replace(floats.finite_part(x), number=b.const(number))
        return _numpy(e, "ones_like" if number else "zeros_like", x)

    return computed(e, like, [_tensor(e, input)])


for _number, _name in enumerate(("zeros", "ones")):
    model(f"torch.{_name}")(partial(_filled, _name))
    model(f"torch.{_name}_like")(partial(_filled_like, _number))


def _converted(width: str, e: Emitter, this: Value, /) -> Value:
    """It is the tensor itself if that has the dtype already."""
    tensor = own(e, this)
    held = _numpy(e, "asarray", tensor.held, _FLOAT)
    return replace(handle_of(replace(tensor, casts=frozenset({width}))), items=(held,))


for _name in ("float", "double"):
    model(f"Tensor.{_name}")(partial(_converted, _name))


@_both("clone")
def _clone(e: Emitter, this: Value, /) -> Value:
    return replace(this, items=(_numpy(e, "copy", own(e, this).held),))


@model("Tensor.detach", "Tensor.cpu")
def _same_storage(e: Emitter, this: Value, /) -> Value:
    return _tensor(e, this)


@model("Tensor.numpy")
def _as_array(e: Emitter, this: Value, /) -> Value:
    if own(e, this).is_scalar or own(e, this).casts - {"from an array"}:  # the dtype would then go unseen
        raise NotModelled
    return own(e, this).plain(e)


@model("Tensor.item")
def _item(e: Emitter, this: Value, /) -> Value:
    sole = arrays.sole_entry(e, own(e, this).plain(e))
    if not sole.kinds <= ORDERED:
        raise NotModelled
    return kinds.python_scalar(sole)


@model("Tensor.tolist")
def _tolist(e: Emitter, this: Value, /) -> Value:
    plain = own(e, this).plain(e)
    if not plain.is_a(Kind.ARRAY):
        return _item(e, this)
    return e.allocate(Kind.LIST, sequences.retagged(e, e.cell(plain), kinds.python_scalar))


@_both("unsqueeze")
def _unsqueeze(e: Emitter, input: Value, dim: Value) -> Value:
    if not (own(e, input).plain(e).is_a(Kind.ARRAY) and dim.kinds <= INTEGERS and dim.number.op is Op.CONST):
        raise NotModelled
    shaped = {0: matrices.as_row, -2: matrices.as_row, 1: matrices.as_column, -1: matrices.as_column}
    return computed(e, lambda x: handle_of(shaped.get(int(dim.number.value), _no_axis)(e, x)), [input])


def _no_axis(e: Emitter, vector: Value) -> matrices.Matrix:
    raise NotModelled


@model("Tensor.reshape")
def _reshape(e: Emitter, this: Value, /, *shape: Value) -> Value:
    return computed(e, lambda x: _numpy(e, "reshape", x, *shape), [this])


@_both("flatten")
def _flatten(e: Emitter, input: Value) -> Value:
    return computed(e, partial(_flat, e), [_tensor(e, input)])


def _shape(e: Emitter, this: Value) -> Value:
    return tuple_of([]) if own(e, this).is_scalar else _numpy(e, "shape", own(e, this).held)


@model("Tensor.size")
def _size(e: Emitter, this: Value, dim: Value | None = None) -> Value:
    sizes = _shape(e, this).items
    if dim and not (dim.is_a(Kind.INT) and dim.number.op is Op.CONST and -len(sizes) <= dim.number.value < len(sizes)):
        raise NotModelled
    return sizes[int(dim.number.value)] if dim else tuple_of(sizes)


@model("Tensor.numel")
def _numel(e: Emitter, this: Value, /) -> Value:
    return integer(matrices.size_of(each.number for each in _shape(e, this).items))


PROPERTIES["Tensor.shape"] = _shape
PROPERTIES["Tensor.T"] = lambda e, this: computed(e, lambda x: attribute(e, x, "T"), [this])
