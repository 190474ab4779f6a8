"""`torch.distributions.Laplace`"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library.registry import MODELS, model
from dpcheck._frontend.library.samplers import TORCH_LAPLACE, bound_arguments, draw
from dpcheck._frontend.library.torch.tensors import dtype_of, operand, tensor_in, wrapped
from dpcheck._frontend.machine import doubts, floats, numbers, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.matrices import matrix_in
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.values import NONE, Arguments, Handle, NotModelled, Value, handle_of, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, NANS, NUMBERS, Kind
from dpcheck._ir.expr import Op
from dpcheck._spans import Span

_HELD = "a distribution that unknown code holds"


@dataclass(frozen=True)
class _Laplace(Handle):
    """The distribution, or its `sample` method. It reads its tensors anew for each draw."""

    loc: Value
    scale: Value
    scale_span: Span | None
    is_method: bool = False

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name not in ("sample", "rsample") or self.is_method:
            raise NotModelled
        return handle_of(replace(self, is_method=True))

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        given = [*args.positional, *filter(None, [args.keywords.get("sample_shape")])]
        if not self.is_method or _HELD in e.state.watched or len(given) != len(args.values()) or given[1:]:
            raise NotModelled
        loc, shape = operand(e, self.loc), _sizes(e, given[0]) if given else ()
        if shape and not loc.kinds <= NUMBERS:
            raise NotModelled("many samples around a location that has dimensions", "Add them to it afterwards.")
        e.generators.add("torch")
        passed = [loc, _scale(e, self.scale), tuple_of(shape) if shape else NONE]
        with e.in_torch():
            draws = draw(TORCH_LAPLACE, e, Arguments(passed, spans={1: self.scale_span} if self.scale_span else {}))
        tensors = filter(None, (tensor_in(e, each) for each in (self.loc, self.scale)))
        return wrapped(e, draws, frozenset[str]().union(*(each.casts for each in tensors)))

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.state.watched |= {_HELD}
        return self.loc, self.scale


def _sizes(e: Emitter, shape: Value) -> tuple[Value, ...]:
    if shape.is_a(Kind.TUPLE):
        return shape.items
    if not (shape.is_a(Kind.LIST) and e.cell(shape).length.op is Op.CONST):
        raise NotModelled
    return tuple(sequences.entry(e.cell(shape), b.const(at)) for at in range(int(e.cell(shape).length.value)))


def _scale(e: Emitter, given: Value) -> Value:
    return numbers.ordered(e, operand(e, given), "a scale that has dimensions", "Give one number.")


def _laplace(e: Emitter, args: Arguments) -> Value:
    """It checks its parameters at once."""
    given = bound_arguments(TORCH_LAPLACE, args)
    if given.keys() != {"loc", "scale"}:
        raise NotModelled
    (loc, _), (scale, span) = given["loc"], given["scale"]
    for tensor in filter(None, (tensor_in(e, each) for each in (loc, scale))):
        if not dtype_of(e, tensor.held).kinds <= FLOATS:
            raise NotModelled("noise from a tensor that may not hold floats", "Call `.float()` on it first.")
    if (loc.kinds | scale.kinds) & (BOOLEANS | {Kind.NUMPY_INT}):
        raise NotModelled
    at = operand(e, loc)
    entries = matrix.flat if (matrix := matrix_in(e, at)) else at
    if (sequences.entry(e.cell(entries), b.ZERO) if entries.cell else entries).kinds & NANS:
        raise NotModelled("noise around what may be NaN, at which torch raises", "Rule out NaN first.")
    is_positive = floats.less(floats.ZERO, _scale(e, scale))
    if entries.cell and not e.knows(is_positive):  # torch checks it once for each entry
        is_unchecked = b.and_(b.not_(is_positive), b.eq(e.cell(entries).length, b.ZERO))
        doubts.rule_out(e, is_unchecked, "a scale that may not be positive", "Rule that out with `requires`.")
    e.check(is_positive, "ValueError", *(snapshot(e, each) for each in (at, _scale(e, scale))))
    return handle_of(_Laplace(loc, scale, span))


MODELS.update(dict.fromkeys(["torch.distributions.Laplace", "torch.distributions.laplace.Laplace"], _laplace))


@model("torch.Size")
def _size(e: Emitter, sizes: Value, /) -> Value:
    return tuple_of(_sizes(e, sizes))
