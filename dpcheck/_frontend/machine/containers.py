"""Dictionaries, frames, matrices and their kin, as the machine's operators see them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar

from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import PUBLIC, Arguments, Cell, Handle, NotModelled, Value, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import WHICH_RUN

if TYPE_CHECKING:
    from dpcheck._frontend.machine.access import Slice
    from dpcheck._frontend.machine.iteration import Iteration


class Container(Handle):
    """Whatever may change in one is in its `cells`. Once unknown code holds those, every operation is opaque."""

    always_true = False
    is_elementwise: ClassVar[bool] = False
    """Operators go to `operate`, and functions of numpy to `dispatch`."""

    @property
    def type_name(self) -> str:
        """The models of its methods are under this name."""
        raise NotImplementedError

    def refuse(self, what: str, how: str = "") -> NotModelled:
        name = f"`{self.type_name}.{what}`{how}" if what.isidentifier() else f"{what} of a `{self.type_name}`"
        return NotModelled(name, f"{name[0].upper()}{name[1:]} is not modelled. See `docs/fragment.md` for what is.")

    def inside(self, this: Value) -> Container:
        """The container of a value, if that holds some of it."""
        return self

    def want_intact(self, e: Emitter) -> None:
        if not self.is_intact(e):
            raise NotModelled(f"a `{self.type_name}` that other code may have changed", "Pass that code a copy.")

    def is_intact(self, e: Emitter) -> bool:
        cells = (e.state.cells[each.cell or ""] for each in self.cells)
        return not any(cell.stale or cell.escaped for cell in cells)

    def expose(self, e: Emitter) -> Iterable[Value]:
        """Its cells may have been given up without it, as where paths meet. So its `contents` always count."""
        known = ((each, e.state.cells[each.cell or ""]) for each in self.cells)
        secret = integer(WHICH_RUN)  # there is no telling what a stale cell holds, unless it is the caller's and public
        own = [secret if cell.stale else each for each, cell in known if not (cell.stale and PUBLIC in cell.origins)]
        return [*self.contents(e), *own]

    def contents(self, e: Emitter) -> Iterable[Value]:
        """All that unknown code could read, beyond what its cells show."""
        return ()

    def observed(self, e: Emitter, this: Value) -> Datum | None:
        return self.shown(e) if self.is_intact(e) else None

    def shown(self, e: Emitter) -> Datum | None:
        return None

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        raise self.refuse(name)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        raise self.refuse("a subscript")

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        raise self.refuse("assignment to an item")

    def length(self, e: Emitter) -> Expr:
        raise self.refuse("the length")

    def truth(self, e: Emitter) -> Expr:
        raise self.refuse("the truth")

    def iterate(self, e: Emitter) -> Iteration:
        raise self.refuse("a walk over the items")

    def contains(self, e: Emitter, item: Value) -> Expr:
        raise self.refuse("a search among the items")

    def as_array(self, e: Emitter) -> Value:
        raise self.refuse("an array made")

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        """An operator with one operand or two, among which this is."""
        raise self.refuse(f"the operator `{operator}`")

    def update(self, e: Emitter, this: Value, operator: str, other: Value) -> Value:
        """`this += other` and its kin."""
        raise self.refuse(f"the operator `{operator}=`")

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        """A call of a library's function that is given this. None leaves it to that function's model."""
        return None


def container_in(e: Emitter, value: Value) -> Container | None:
    """The container that a value surely is. It must be intact."""
    if not (isinstance(value.handle, Container) and value.is_a(Kind.HANDLE)):
        return None
    value.handle.want_intact(e)
    return value.handle.inside(value)


def token(e: Emitter, *origins: frozenset[str]) -> Value:
    """A cell with no contents, which only shows whether unknown code holds its owner or shares memory with it."""
    return e.allocate(Kind.LIST, Cell(b.ZERO, None, origins=frozenset().union(*origins)))
