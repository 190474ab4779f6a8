"""`numpy.argpartition`. The order within each part depends on all the entries, so only its members are modelled."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from dpcheck._frontend.library import rankings
from dpcheck._frontend.library.registry import MODELS, model
from dpcheck._frontend.machine import arrays, numbers, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.values import NONE, Arguments, Cell, NotModelled, Value, handle_of, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, Kind
from dpcheck._ir.expr import Expr

_UNORDERED = "the order of the result of `argpartition`"
_HINT = "It shows more than the ranking does. Call `sorted` on the part that you take, or use `argsort`."


@dataclass(frozen=True)
class Partition(Container):
    """The positions of some numbers, or those of one part."""

    numbers: Value
    kth: Value
    members: Value
    """In the order of a full sort, as an array or a list."""
    pivot: Expr | None
    """Its position, if no part has been taken yet."""

    @property
    def type_name(self) -> str:
        return "partition"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.numbers, self.members

    def contents(self, e: Emitter) -> Iterable[Value]:
        return self.numbers, self.kth, self.members

    def length(self, e: Emitter) -> Expr:
        return e.cell(self.members).length

    def iterate(self, e: Emitter) -> Iteration:
        raise NotModelled(_UNORDERED, _HINT)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if self.pivot is None or not isinstance(key, Slice) or not key.step.is_a(Kind.NONE):
            raise NotModelled(_UNORDERED, _HINT)
        cuts = [numbers.whole(e, each, "a slice bound") for each in (key.start, key.stop) if not each.is_a(Kind.NONE)]
        is_before = key.start.is_a(Kind.NONE) and e.knows(b.le(b.ZERO, self.pivot))
        allowed = (self.pivot, b.add(self.pivot, b.ONE)) if is_before else (self.pivot,)
        if not all(each in allowed for each in cuts):
            raise NotModelled(_UNORDERED, _HINT)
        part = sequences.sliced(e, e.cell(self.members), key.start, key.stop, NONE)
        return handle_of(Partition(self.numbers, self.kth, e.allocate(Kind.ARRAY, part), None))


def in_any_order(e: Emitter, value: Value) -> Value:
    """For a use that does not depend on the order: the members of a partition. Any other value stays as it is."""
    found = container_in(e, value)
    return found.members if isinstance(found, Partition) else value


@model("numpy.argpartition", "ndarray.argpartition")
def _argpartition(e: Emitter, a: Value, kth: Value) -> Value:
    cell = e.cell(arrays.as_array(e, a))
    pivot = numbers.whole(e, kth, "a position")
    if not sequences.entry(cell, b.ZERO).kinds <= FLOATS or not kth.is_a(Kind.INT) or not e.has_real_noise:
        raise NotModelled
    is_inside = b.and_(b.le(b.neg(cell.length), pivot), b.lt(pivot, cell.length))
    e.check(
        b.or_(is_inside, b.eq(cell.length, b.ZERO)), "ValueError", snapshot(e, kth), snapshot(e, integer(cell.length))
    )
    kept = e.allocate(Kind.SERIES, Cell(cell.length, cell.columns))
    return handle_of(Partition(kept, kth, e.allocate(Kind.ARRAY, rankings.positions(e, cell)), pivot))


@model("partition.tolist")
def _tolist(e: Emitter, this: Value, /) -> Value:
    own = container_in(e, this)
    if not isinstance(own, Partition) or not own.members.is_a(Kind.ARRAY):
        raise NotModelled
    return handle_of(Partition(own.numbers, own.kth, MODELS["ndarray.tolist"](e, Arguments([own.members])), None))
