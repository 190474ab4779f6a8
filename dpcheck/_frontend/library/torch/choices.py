"""Weighted choice in torch."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.library import choices, weights
from dpcheck._frontend.library.populations import Population
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.library.torch.tensors import computed, dtype_of, own, wrapped
from dpcheck._frontend.machine import chance, doubts, floats, kinds, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import NONE, Arguments, Cell, Handle, NotModelled, Value, handle_of, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, Kind


def _vector(e: Emitter, tensor: Value) -> Value:
    plain = own(e, tensor).plain(e)
    if not (plain.is_a(Kind.ARRAY) and floats.finite_part(dtype_of(e, plain)).kinds <= FLOATS):
        raise NotModelled
    return plain


@model("torch.softmax", "Tensor.softmax", "torch.nn.functional.softmax")
def _softmax(e: Emitter, input: Value, dim: Value) -> Value:
    if dim not in (integer(0), integer(-1)):
        raise NotModelled
    _vector(e, input)
    return computed(e, lambda scores: e.allocate(Kind.ARRAY, weights.shares(e, scores)), [input])


def _chosen(e: Emitter, sampler: str, given: Value) -> Value:
    chance.expect(e)
    if e.hindsight.is_seeded:
        raise NotModelled
    e.generators.add("torch")
    among = Population(sequences.tabulated(e, e.cell(given).length, lambda at: kinds.numpy_scalar(integer(at))))
    e.check(b.lt(b.ZERO, among.size), "RuntimeError")
    cell = choices.weights_of(e, given, among)
    is_void = b.le(chance.total(cell.length, choices.weight_in(cell)), b.ZERO)
    doubts.rule_out(
        e, b.or_(choices.has_any(cell, choices.is_negative), is_void), "weights that are not positive", doubts.RULE_OUT
    )
    return among.weighted(e, sampler, cell.length, choices.weight_in(cell))


@model("torch.multinomial", "Tensor.multinomial")
def _multinomial(e: Emitter, input: Value, num_samples: Value) -> Value:
    if num_samples != integer(1):
        raise NotModelled
    index = _chosen(e, "torch.multinomial", _vector(e, input))
    return wrapped(e, e.allocate(Kind.ARRAY, Cell(b.ONE, index.map(b.filled))))


@dataclass(frozen=True)
class _Categorical(Handle):
    """The distribution, or its `sample` method. It has its own copy of the weights."""

    weights: Cell
    is_method: bool = False

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name != "sample" or self.is_method:
            raise NotModelled
        return handle_of(replace(self, is_method=True))

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        if not self.is_method or args.values() or _HELD in e.state.watched:
            raise NotModelled
        return wrapped(e, _chosen(e, "torch.distributions.Categorical", e.allocate(Kind.ARRAY, self.weights)))

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.state.watched |= {_HELD}
        return [e.allocate(Kind.ARRAY, self.weights)]


_HELD = "a categorical distribution that unknown code holds"


@model("torch.distributions.Categorical", "torch.distributions.categorical.Categorical")
def _categorical(e: Emitter, probs: Value = NONE, logits: Value = NONE) -> Value:
    chance.expect(e)
    if probs.is_a(Kind.NONE) == logits.is_a(Kind.NONE):
        raise NotModelled
    cell = weights.shares(e, _vector(e, logits)) if probs.is_a(Kind.NONE) else e.cell(_vector(e, probs))
    doubts.may_raise(e, b.le(cell.length, b.ZERO), "a choice among what may be nothing", doubts.RULE_OUT)
    is_bad = choices.has_any(cell, lambda each: b.not_(floats.less(floats.ZERO, each)))
    doubts.rule_out(e, is_bad, "chances that are not positive", doubts.RULE_OUT)
    return handle_of(_Categorical(Cell(cell.length, cell.columns)))
