"""All that outlives the call, and the one rule for what unknown code may have done to it.

A location is a global, a variable of a class, or an attribute of an object that the function was given. `PUBLIC` stands
for the contents of all the caller's sequences at once, since any two may be one. Each location has a value from the
start, and gets a new version whenever it may have changed:

- Unknown code may change what it holds, which is all that it was ever given.
- Unless it is a library's and is given only plain data, it may also run the project's own code, and so change
  whatever the source in sight assigns.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from dpcheck._frontend.machine.emitter import INPUTS, Emitter, Slot
from dpcheck._frontend.machine.values import PUBLIC, Cell, Value, integer, of_kind, sort_of
from dpcheck._ir import build as b
from dpcheck._ir.data import SEQUENCES, Kind
from dpcheck._ir.expr import Expr, Sort

VERSION: Slot = (INPUTS, "version of every object")
"""Changes whenever any object may have. It is kept only for a function that asks queries."""


class Changes:
    """Forgets what one piece of unknown code may change. The new values are its `results`."""

    def __init__(self, e: Emitter) -> None:
        self._e = e
        self.results: list[Expr] = []

    def unknown(self, name: str, sort: Sort) -> Expr:
        self.results.append(self._e.fresh(name, sort))
        return self.results[-1]

    def another(self, name: str, value: Value) -> Value:
        """Some other value of the same type."""
        in_columns = value.number.sort.is_array
        sort = sort_of(value.kinds - SEQUENCES - {Kind.TUPLE})
        number, tag = self.unknown(name, sort.array if in_columns else sort), value.tag
        if len(value.kinds) > 1:
            tag = self.unknown(f"type({name})", Sort.INT_ARRAY if in_columns else Sort.INT)
        items = tuple(self.another(name, item) for item in value.items)
        return replace(value, tag=tag, number=number, items=items, found_at=None)

    def run_code(self, of_the_project: bool) -> None:
        e = self._e
        reach = e.state.held | (e.assigned if of_the_project else frozenset())
        self.renew(slot for slot in e.locations if slot in reach)
        if PUBLIC in reach:
            self._disturb(name for name, cell in e.state.cells.items() if PUBLIC in cell.origins)
        self.next_version()

    def next_version(self) -> None:
        if VERSION in self._e.state.variables:
            self._e.state.variables[VERSION] = integer(self.unknown("version", Sort.INT))

    def renew(self, slots: Iterable[Slot]) -> None:
        """Give locations any value of the types that they started with."""
        for slot in slots:
            self._e.state.variables[slot] = self._renewed(slot[1], self._e.locations[slot])

    def _renewed(self, name: str, first: Value) -> Value:
        e, handle = self._e, first.handle and first.handle.renewed()
        if first.handle and not handle:
            return of_kind(Kind.OBJECT, self.unknown(name, Sort.INT))
        value = replace(self.another(name, replace(first, items=())), handle=handle)
        if first.cell:  # it may be another sequence by now
            cell = self._refilled(e.initial_cells[first.cell])
            value = replace(value, cell=e.allocate(Kind.LIST, cell).cell)
        return replace(value, items=tuple(self._renewed(name, item) for item in first.items))

    def disturb_aliases(self, name: str) -> None:
        cells = self._e.state.cells
        self._disturb(other for other, cell in cells.items() if other != name and cell.origins & cells[name].origins)

    def _disturb(self, names: Iterable[str]) -> None:
        cells = self._e.state.cells
        for name in list(names):
            cells[name] = self._refilled(cells[name]) if cells[name].is_input else replace(cells[name], stale=True)

    def _refilled(self, cell: Cell) -> Cell:
        length = b.absolute(self.unknown("length", Sort.INT))
        return replace(cell, length=length, columns=cell.columns and self.another("entries", cell.columns))
