"""`defaultdict(list)`. All that is appended goes into one log with its key's label, and a list is a filter on that."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from dpcheck._frontend.machine import arrays, keys, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container
from dpcheck._frontend.machine.dictionaries import EMPTY, Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Keep, Nested, Visit, collect, fold, iterate, transformed
from dpcheck._frontend.machine.values import Cell, NotModelled, Value, handle_of, integer, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr


@dataclass(frozen=True)
class Buckets(Dictionary):
    """Its `added_values` are the log."""

    @staticmethod
    def empty(e: Emitter) -> Buckets:
        parts = (EMPTY, EMPTY, EMPTY, Cell(b.ZERO, integer(0).map(b.filled)), EMPTY)
        return Buckets("defaultdict", None, *(e.allocate(Kind.LIST, each) for each in parts))

    def added_value(self, e: Emitter, label: Expr) -> Value:
        return handle_of(Bucket(self, label))

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice):
            raise self.refuse("this subscript")
        self.note(e, key, label := keys.checked_label(e, key))
        return self.added_value(e, label)

    def put(self, e: Emitter, key: Value, value: Value) -> None:
        raise NotModelled("a store into a dictionary of lists", "Only append to its lists.")

    def copy(self, e: Emitter, flavour: str, default: Value | None) -> Dictionary:
        raise self.refuse("copy")

    def pairs(self, e: Emitter) -> Cell:
        raise self.refuse("a list of the items")

    def contents(self, e: Emitter) -> Iterable[Value]:
        return ()

    def shown(self, e: Emitter) -> Datum | None:
        return None


@dataclass(frozen=True)
class Bucket(Container):
    of: Buckets
    label: Expr

    @property
    def type_name(self) -> str:
        return "list in a dictionary"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of), integer(self.label)]

    def append(self, e: Emitter, value: Value) -> None:
        if not sequences.is_flat(e.refine(value)):
            raise NotModelled
        self.of.want_unseen(e)
        sequences.append(e, self.of.added_values, tuple_of([integer(self.label), value]))

    def iterate(self, e: Emitter) -> Iteration:
        log = self.of.added_values

        def if_own(entry: Value, keep: Keep) -> Value:
            keep(b.eq(entry.items[0].number, self.label))
            return entry.items[1]

        def nothing(_: Visit) -> None:
            if e.cell(log).columns is not None:
                raise self.refuse("a walk that outlasts a change")

        if e.cell(log).columns is None:
            return Nested(nothing)
        return transformed(e, iterate(e, log), if_own, filters=True)

    def length(self, e: Emitter) -> Expr:
        return fold(e, self.iterate(e), "size", integer(0), lambda size, _: integer(b.add(size.number, b.ONE))).number

    def truth(self, e: Emitter) -> Expr:
        return b.lt(b.ZERO, self.length(e))

    def as_array(self, e: Emitter) -> Value:
        return arrays.as_any_array(e, e.allocate(Kind.LIST, collect(e, self.iterate(e))))
