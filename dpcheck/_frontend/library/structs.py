"""Named tuples and frozen dataclasses. They never change, so they are values whose `items` are their fields."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from dpcheck._frontend.library.registry import Method, model
from dpcheck._frontend.machine import sequences
from dpcheck._frontend.machine.dictionaries import as_mapping
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.values import ORDERED, Arguments, Handle, NotModelled, Value, handle_of, tuple_of
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Op


class Definition(Protocol):
    def of_an_instance(self, e: Emitter, instance: Value, name: str) -> Value: ...


@dataclass(frozen=True)
class Struct(Handle):
    timeless = True
    always_true = False
    names: tuple[str, ...]
    is_tuple: bool
    class_: Definition

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in self.names:
            return e.refine(this.items[self.names.index(name)])
        if name == "_replace" and self.is_tuple:
            return handle_of(Method(this, "namedtuple._replace"))
        return self.class_.of_an_instance(e, this, name)

    def unpacked(self, this: Value) -> Value | None:
        return tuple_of(this.items) if self.is_tuple else None

    def observed(self, e: Emitter, this: Value) -> Datum | None:
        if self.is_tuple:
            return snapshot(e, tuple_of(this.items))
        return attributes(e, dict(zip(self.names, this.items, strict=True)))


def made(struct: Struct, values: Sequence[Value]) -> Value:
    return replace(handle_of(struct), items=tuple(values))


@model("namedtuple._replace")
def _replace(e: Emitter, this: Value, /, **changes: Value) -> Value:
    struct = this.handle
    if not (isinstance(struct, Struct) and this.is_a(Kind.HANDLE) and changes.keys() <= set(struct.names)):
        raise NotModelled
    return made(struct, [changes.get(name, old) for name, old in zip(struct.names, this.items, strict=True)])


def arguments(names: Sequence[str], args: Arguments, default: Callable[[str], Value | None]) -> list[Value]:
    """The value of each field. A call that Python would reject is not modelled."""
    given = dict(zip(names, args.positional, strict=False))
    if len(args.positional) > len(names) or not set(args.keywords) <= set(names) - given.keys():
        raise NotModelled
    found = [given.get(name) or args.keywords.get(name) or default(name) for name in names]
    if not all(found):
        raise NotModelled
    return list(filter(None, found))


def attributes(e: Emitter, values: Mapping[str, Value]) -> Datum | None:
    """What an observer sees of an object whose attributes are numbers."""
    if not all(each.kinds <= ORDERED | {Kind.NONE, Kind.TEXT} for each in values.values()):
        return None
    pairs = sequences.literal(e, Kind.SERIES, [tuple_of([e.text(name), value]) for name, value in values.items()])
    return as_mapping(e, Kind.ATTRIBUTES, e.cell(pairs))


@dataclass(frozen=True)
class _TupleClass(Handle):
    timeless = True
    name: str
    names: tuple[str, ...]

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        return made(Struct(self.names, True, self), arguments(self.names, args, lambda _: None))

    def of_an_instance(self, e: Emitter, instance: Value, name: str) -> Value:
        raise NotModelled

    @property
    def may_keep_arguments(self) -> bool:
        return True


@model("collections.namedtuple")
def _namedtuple(e: Emitter, typename: Value, field_names: Value) -> Value:
    written = [field_names] if field_names.is_a(Kind.TEXT) else list(field_names.items)
    if field_names.cell and (cell := e.cell(field_names)).length.op is Op.CONST:
        written = [sequences.entry(cell, b.const(at)) for at in range(int(cell.length.value))]
    names = tuple(name for each in written for name in (e.text_of(each) or "?").replace(",", " ").split())
    if not names or not all(name.isidentifier() for name in names) or len(set(names)) < len(names):
        raise NotModelled
    return handle_of(_TupleClass(e.text_of(typename) or "", names))
