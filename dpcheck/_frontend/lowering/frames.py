"""The local names of one activation of a function, a lambda or a comprehension."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Protocol

import libcst as cst

from dpcheck._frontend.machine.emitter import Emitter, Slot
from dpcheck._frontend.machine.joins import settled
from dpcheck._frontend.machine.opaque import opaque, write
from dpcheck._frontend.machine.values import Handle, NotModelled, Value, holds
from dpcheck._frontend.names.classes import is_mangled
from dpcheck._frontend.source.outline import Imported, Scope
from dpcheck._frontend.source.syntax import Positions, names
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Op
from dpcheck._ir.program import Let


class Linker(Protocol):
    """Supplies what lies beyond a frame's own names."""

    def step(self) -> None: ...

    def read_global(self, scope: Scope, name: str) -> Value: ...

    def write_global(self, scope: Scope, name: str, value: Value) -> None: ...

    def imported(self, scope: Scope, imported: Imported) -> Value: ...

    def closure(self, frame: Frame, node: cst.FunctionDef | cst.Lambda) -> Value: ...

    def parent_object(self, frame: Frame) -> Value: ...


@dataclass(eq=False)
class Frame:
    e: Emitter
    linker: Linker
    scope: Scope
    """The function, of those in the outline, whose text this is."""
    positions: Positions
    locals: Collection[str] = ()
    globals: Collection[str] = ()
    parent: Frame | None = None
    names_from: Scope | None = None
    """Where other names are looked up, if not just outside `scope`."""
    is_comprehension: bool = False
    result_label: int | None = None
    """Where `return` jumps to, or None in the function that the claim is about."""
    loops: list[tuple[int, int]] = field(default_factory=list)
    """Where `break` and `continue` jump to, innermost last."""
    owner: int = field(init=False)
    captured: set[str] = field(init=False, default_factory=set)
    """The names that closures and generators made in here may read later."""

    def __post_init__(self) -> None:
        self.owner = self.e.next_serial()
        self.e.forget(self.owner)  # an earlier pass through a loop may have left variables under this number

    def comprehension(self, targets: Collection[str]) -> Frame:
        return Frame(self.e, self.linker, self.scope, self.positions, targets, parent=self, is_comprehension=True)

    def chain(self) -> Iterator[Frame]:
        frame: Frame | None = self
        while frame:
            yield frame
            frame = frame.parent

    def at(self, node: cst.CSTNode) -> AbstractContextManager[None]:
        self.linker.step()
        return self.e.at(self.positions.span(node))

    def slot(self, name: str) -> Slot | None:
        for frame in self.chain():
            if name in frame.globals:
                break
            if name in frame.locals:
                return frame.owner, name
        return None

    def _outer_scope(self, name: str) -> Scope:
        frames = list(self.chain())
        if any(name in frame.globals for frame in frames):
            return self.scope.module.scope
        outer = frames[-1].names_from or self.scope.outside
        return outer.outside if outer.is_class and self.parent else outer  # nested code does not see a class's names

    def read(self, name: str) -> Value:
        slot = self.slot(name)
        if slot is None and is_mangled(name) and "." in self.scope.qualified_name:
            return opaque(self.e, [], f"`{name}`, which has another name inside a class", keeps=False)
        if slot is None:
            return self.e.refine(self.linker.read_global(self._outer_scope(name), name))
        value = settled(self.e, self.e.read(slot))
        if Kind.UNBOUND in value.kinds:
            error = "UnboundLocalError" if slot[0] == self.owner else "NameError"
            self.e.check(b.not_(value.is_any([Kind.UNBOUND])), error)
        return self.e.refine(value.without(Kind.UNBOUND))

    def bind(self, name: str, value: Value) -> None:
        slot = self.slot(name)
        if slot is None:
            self.linker.write_global(self._outer_scope(name), name, value)
        else:
            write(self.e, slot, value)

    def assign(self, name: str, value: Value) -> None:
        """Bind a name, and give a computed number that name in the IR too."""
        e = self.e
        if value.kinds <= NUMBERS and value.number.op is not Op.CONST and not e.in_formula:
            is_flag = value.kinds <= BOOLEANS
            computed = holds(value) if is_flag else value.number
            if computed.op is not Op.VAR:
                named = e.fresh(name, computed.sort)
                e.emit(Let(named, computed, e.span))
                value = replace(value, number=b.indicator(named) if is_flag else named)
        self.bind(name, value)

    def capture(self, node: cst.CSTNode, own: Collection[str] = ()) -> Captured:
        mentioned = names(node)
        for frame in self.chain():
            frame.captured.update(name for name in mentioned.mentioned if name not in own)
        slots = (self.slot(name) for name in mentioned.mentioned if name not in own)
        return Captured(tuple(filter(None, slots)), mentioned.rebinds_outer or cst.NamedExpr in mentioned.constructs)


@dataclass(frozen=True)
class Captured(Handle):
    """The variables that some code will read when it runs, which may be long after it is made."""

    slots: tuple[Slot, ...]
    rebinds: bool

    def expose(self, e: Emitter) -> Iterable[Value]:
        if self.rebinds:
            raise NotModelled("unknown code that can assign to local variables", "Return the value instead.")
        e.state.watched |= set(self.slots)
        return [e.read(slot) for slot in self.slots]
