"""Merges the states of paths that meet."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NoReturn

from dpcheck._frontend.machine import floats
from dpcheck._frontend.machine.emitter import Edge, Emitter, Slot, State
from dpcheck._frontend.machine.hindsight import Restart
from dpcheck._frontend.machine.opaque import box
from dpcheck._frontend.machine.values import (
    NONE,
    UNBOUND,
    Cell,
    Handle,
    Value,
    handle_of,
    holds,
    integer,
    of_kind,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, SEQUENCES, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import WHICH_RUN

Combine = Callable[[str, Sequence[Expr]], Expr]
"""Makes one expression of those that differ between the paths. The name is unique within a merge."""

_RESULT: Slot = (-1, "result")
_WITHOUT_NUMBER = SEQUENCES | {Kind.NONE, Kind.UNBOUND, Kind.TUPLE}
_MIXED_SHAPES = "a value whose shape depends on the path taken"


@dataclass(frozen=True)
class Conflict(Handle):
    """Stands for values that have no common shape. That is harmless unless the variable is read again."""

    variable: str

    def expose(self, e: Emitter) -> NoReturn:
        e.hindsight.boxed.add(self.variable)
        raise Restart


def settled(e: Emitter, value: Value) -> Value:
    """The value of a variable that is about to be read."""
    if isinstance(value.handle, Conflict):
        value.handle.expose(e)
    return value


def have_one_shape(values: Sequence[Value]) -> bool:
    tuples = [value.items for value in values if Kind.TUPLE in value.kinds or value.items]
    if len({len(items) for items in tuples}) > 1 or not all(map(have_one_shape, zip(*tuples, strict=False))):
        return False
    return not any(value.handle for value in values) or _one_handle(values) is not None


def _one_handle(values: Sequence[Value]) -> Handle | None:
    handles = [value.handle for value in values if value.handle]
    if not handles or (len(handles) < len(values) and not handles[0].timeless):
        return None
    unified: Handle | None = handles[0]
    for handle in handles[1:]:
        unified = unified and (unified.unify(handle) or handle.unify(unified))
    return unified


def mix(
    name: str,
    values: Sequence[Value | None],
    combine: Combine,
    cell: Callable[[str, Sequence[str | None]], str] | None = None,
) -> Value:
    """One value for several of one shape. None stands for a path on which the value does not matter."""
    present = [value for value in values if value]
    if len(present) == len(values) and all(value is present[0] for value in present) and not cell:
        return present[0]
    kinds = frozenset().union(*(value.kinds for value in present))
    lift = b.filled if present[0].tag.sort.is_array else lambda leaf: leaf

    def leaf(part: str, leaves: Sequence[Expr]) -> Expr:
        return leaves[0] if all(each is leaves[0] for each in leaves) else combine(part, leaves)

    first_kind = lift(b.const(min(kinds)))
    absent = b.unread if lift is b.filled else lift
    tags = [value.tag if value else absent(b.const(min(kinds))) for value in values]
    tag = first_kind if len(kinds) == 1 else leaf(f"type({name.replace('#', ')#', 1)}", tags)
    numbered = [value if value and value.kinds - _WITHOUT_NUMBER else None for value in values]
    numbers = [value.number if value else (absent if any(numbered) else lift)(b.ZERO) for value in numbered]
    if kinds - _WITHOUT_NUMBER <= BOOLEANS and lift is not b.filled and len(set(numbers)) > 1:
        number = b.indicator(leaf(name, [holds(value) if value else b.FALSE for value in numbered]))
    else:
        number = leaf(name, numbers)
    items = tuple(
        mix(name.replace("#", f"[{i}]#", 1), [v.items[i] if v and v.items else None for v in values], combine, cell)
        for i in range(max(len(value.items) for value in present))
    )
    cells = [value.cell if value else None for value in values]
    found_at = present[0].found_at if all(value is present[0] for value in values) else None
    guesses = frozenset().union(*(value.guesses for value in present))
    merged = cell(name, cells) if cell and any(cells) else None
    grounds = frozenset().union(*(value.grounds for value in present))
    schemas = {value.schema for value in present if Kind.RECORD in value.kinds}
    schema = schemas.pop() if len(schemas) == 1 else None
    return Value(kinds, tag, number, items, merged, _one_handle(present), guesses, found_at, grounds, schema)


class Join:
    """The meeting of some edges. Making one may add statements to them, where shapes have to be given up."""

    def __init__(self, e: Emitter, edges: Sequence[Edge], label: int, at_loop_head: bool = False) -> None:
        self._e, self._edges, self._label, self._at_loop_head = e, edges, label, at_loop_head
        self._states = [edge.state for edge in edges]
        for edge in edges:
            edge.state.variables[_RESULT] = edge.value
        while self._give_up_a_shape():
            pass

    def _slots(self) -> Iterator[tuple[Slot, list[Value]]]:
        for slot in dict.fromkeys(slot for state in self._states for slot in state.variables):
            yield slot, [state.variables.get(slot, UNBOUND) for state in self._states]

    def _common_cells(self) -> list[str]:
        return [name for name in self._states[0].cells if all(name in state.cells for state in self._states)]

    def _give_up_a_shape(self) -> bool:
        groups: list[Sequence[str | None]] = [[name] * len(self._states) for name in self._common_cells()]
        for slot, values in self._slots():
            if all(value is values[0] for value in values):
                continue
            if have_one_shape(values):
                groups.extend(_cell_groups(values))
            elif slot == _RESULT or slot[1] in self._e.hindsight.boxed:
                for edge, value in zip(self._edges, values, strict=True):
                    if value.items or value.handle or value.is_a(Kind.TUPLE):
                        edge.state.variables[slot] = self._box(edge, value)
                return True
        return any(map(self._escape_together, groups))

    def _escape_together(self, names: Sequence[str | None]) -> bool:
        held = [(edge, name, edge.state.cells[name]) for edge, name in zip(self._edges, names, strict=True) if name]
        escaped = {cell.escaped for *_, cell in held}
        if escaped == {True} or (escaped == {False} and have_one_shape([c.columns for *_, c in held if c.columns])):
            return False
        for edge, name, _ in held:
            if not (cell := edge.state.cells[name]).escaped:
                edge.state.cells[name], own = replace(cell, is_input=False), replace(of_kind(Kind.LIST), cell=name)
                owner = _owner(edge.state, name) or (integer(WHICH_RUN) if cell.is_by_label else NONE)
                self._box(edge, tuple_of([owner, own]))
        return True

    def _box(self, edge: Edge, value: Value) -> Value:
        with self._e.path(edge.state, edge.tail), self._e.at(edge.span):
            boxed = box(self._e, value, _MIXED_SHAPES)
        if Kind.UNBOUND not in value.kinds:
            return boxed
        tag = b.ite(value.is_any([Kind.UNBOUND]), UNBOUND.tag, boxed.tag)
        return replace(boxed, kinds=boxed.kinds | UNBOUND.kinds, tag=tag)

    def merge(self, combine: Combine) -> tuple[State, Value]:
        states = self._states
        merged = State(
            facts=reduce(frozenset.intersection, (state.facts for state in states)),
            watched=frozenset().union(*(state.watched for state in states)),
            held=frozenset().union(*(state.held for state in states)),
            spent=frozenset().union(*(state.spent for state in states)),
        )
        names: dict[tuple[str | None, ...], str] = {(name,) * len(states): name for name in self._common_cells()}
        shown = {value.cell: slot[1] for slot, value in reversed(states[0].variables.items())}
        for group, name in names.items():
            merged.cells[name] = self._merge_cell(f"{shown.get(name, 'list')}#{self._label}:{name}", group, combine)

        def cell(name: str, group: Sequence[str | None]) -> str:
            present = set(filter(None, group))
            key = (*present,) * len(states) if len(present) == 1 and (*present,) * len(states) in names else (*group,)
            if key not in names:
                names[key] = name
                merged.cells[name] = self._merge_cell(f"{name}:", group, combine)
            return names[key]

        for slot, values in self._slots():
            if all(value is values[0] for value in values) and not values[0].cell and not values[0].items:
                merged.variables[slot] = values[0]
            elif have_one_shape(values):
                if any(value.tag is not values[0].tag for value in values):
                    values[:] = map(floats.under, (state.facts for state in states), values)
                merged.variables[slot] = mix(f"{slot[1]}#{self._label}.{slot[0]}", values, combine, cell)
            else:
                merged.variables[slot] = handle_of(Conflict(slot[1]))
        watched = (self._aged(origin) for origin in merged.watched if isinstance(origin, str))
        merged.watched |= frozenset(watched)
        return merged, merged.variables.pop(_RESULT)

    def _merge_cell(self, name: str, group: Sequence[str | None], combine: Combine) -> Cell:
        cells = [state.cells[each] if each else None for state, each in zip(self._states, group, strict=True)]
        present = [cell for cell in cells if cell]
        if all(cell is present[0] for cell in cells):
            return present[0]

        def leaf(part: str, get: Callable[[Cell], Expr], default: Expr) -> Expr:
            leaves = [get(cell) if cell else default for cell in cells]
            return leaves[0] if len(set(leaves)) == 1 else combine(f"{part}({name.replace('#', ')#', 1)}", leaves)

        columns = [cell.columns if cell else None for cell in cells]
        same_filter = all(cell and cell.unfiltered == present[0].unfiltered for cell in cells)
        return Cell(
            length=leaf("len", lambda cell: cell.length, b.ZERO),
            columns=mix(name, columns, combine) if any(columns) else None,
            identity=leaf("id", lambda cell: cell.identity, b.ZERO),
            origins=frozenset(self._aged(origin) for cell in present for origin in cell.origins),
            is_input=all(cell.is_input for cell in present),
            escaped=present[0].escaped,
            stale=any(cell.stale for cell in present),
            hollow=leaf("hollow", lambda cell: cell.hollow, b.FALSE),
            unfiltered=present[0].unfiltered if same_filter else None,
        )

    def _aged(self, origin: str) -> str:
        """What one pass through a loop has made is distinct from what the next pass makes at the same place."""
        is_inside = self._at_loop_head and origin.isdigit() and int(origin) > self._label
        return f"earlier {origin}" if is_inside else origin


def _cell_groups(values: Sequence[Value | None]) -> Iterable[Sequence[str | None]]:
    cells = [value.cell if value else None for value in values]
    if any(cells):
        yield cells
    for i in range(max(len(value.items) for value in values if value)):
        yield from _cell_groups([value.items[i] if value and value.items else None for value in values])


def _owner(state: State, name: str) -> Value | None:
    """A container in a variable that has this cell among its own."""
    held = (each for each in state.variables.values() if each.is_a(Kind.HANDLE))
    return next((each for each in held if each.handle and name in (x.cell for x in each.handle.cells)), None)
