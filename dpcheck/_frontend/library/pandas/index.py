"""Which rows a frame or a Series has, with which labels, and in what order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from dpcheck._frontend.machine import keys, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Keep, Walk, fold
from dpcheck._frontend.machine.opaque import mutate
from dpcheck._frontend.machine.values import Cell, NotModelled, Value, integer, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN

AT = b.auxiliary("position", "in a frame", Sort.INT)
"""A stage is written for the row at this position, so that equal stages are the same expression."""


@dataclass(frozen=True)
class Where:
    condition: Expr


@dataclass(frozen=True)
class First:
    """Keeps so many rows of each label."""

    label: Expr
    limit: Expr


class Order(Enum):
    AS_IS = auto()
    BY_LABEL = auto()
    BY_COUNT = auto()  # downwards


@dataclass(frozen=True)
class Index:
    identity: int
    """Indexes with the same one have the same label at each position."""
    length: Expr
    stages: tuple[Where | First, ...] = ()
    labels: Value | None = None
    """By position. None for the labels of a private frame, which are private too."""
    seen: Expr | None = None
    """For groups: how many rows have each label. Their values are then kept by label, and not by position."""
    order: Order = Order.AS_IS
    counts: Expr | None = None
    """By slot, for `BY_COUNT`."""
    is_categorical: bool = False
    """Its labels sort as they stand."""

    @property
    def is_dense(self) -> bool:
        """Whether the n-th entry is the one at position n."""
        return not self.stages and self.seen is None and self.order is Order.AS_IS

    def then(self, stage: Where | First) -> Index:
        if self.order is not Order.AS_IS or self.seen is not None:
            raise NotModelled
        return self if stage == Where(b.TRUE) else replace(self, stages=(*self.stages, stage))

    def covers(self, other: Index) -> bool:
        """Whether it has every row of the other, in the same place."""
        return replace(other, stages=other.stages[: len(self.stages)]) == self

    def label(self, position: Expr) -> Value:
        if self.labels is None:
            return of_kind(Kind.OBJECT, b.apply("label of a row", Sort.INT, WHICH_RUN, position))
        return sequences.entry(Cell(self.length, self.labels), position)

    def slot(self, e: Emitter, position: Expr) -> Expr:
        """Where the value of a position is kept."""
        return position if self.seen is None else keys.label_of(e, self.label(position))

    def walk(self, e: Emitter, item: Callable[[Expr], Value], is_exact: bool = True) -> Walk:
        """The rows that are in, by position. Unless it `is_exact`, so are those that only a `First` drops."""
        stages = [each for each in self.stages if is_exact or isinstance(each, Where)]
        tallies = {at: tally(e, integer(0)) for at, each in enumerate(stages) if isinstance(each, First)}

        def admitted(position: Expr, keep: Keep) -> Value:
            here = b.Substitution({AT: position})
            for at, stage in enumerate(stages):
                if isinstance(stage, Where):
                    keep(here(stage.condition))
                else:
                    keep(b.lt(add_to(e, tallies[at], here(stage.label), b.ONE), stage.limit))
            return item(position)

        return Walk(lambda at: b.lt(at, self.length), admitted, lambda: self.length, bool(stages), lazy=bool(tallies))

    def count(self, e: Emitter) -> Expr:
        if not self.stages:
            return self.length
        rows = self.walk(e, lambda _: integer(1))
        return fold(e, rows, "count", integer(0), lambda count, _: integer(b.add(count.number, b.ONE))).number


def tally(e: Emitter, zero: Value) -> Value:
    """A number for each label."""
    return e.allocate(Kind.LIST, Cell(b.ZERO, zero.map(b.filled)))


def add_to(e: Emitter, totals: Value, label: Expr, amount: Expr) -> Expr:
    """Returns the number that was there."""
    cell = e.cell(totals)
    old = sequences.entry(cell, label)
    mutate(e, totals, b.ZERO, sequences.with_entry(cell, label, replace(old, number=b.add(old.number, amount))))
    return old.number
