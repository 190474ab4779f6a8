"""Marks an inlined call so that a proof may use the callee's own claim in place of its code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from dpcheck._frontend.library.registry import attribute
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.values import Cell, Value
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, Datum, Kind
from dpcheck._ir.expr import Expr, Op, variables
from dpcheck._ir.program import Call, Let, Opaque, Program, statements


def composed(e: Emitter, callee: Program, values: Mapping[str, Value], inline: Callable[[], Value]) -> Value:
    """Inline a call. If the claim describes all that the call does, wrap it in a `Call`."""
    arguments = _arguments(e, callee, values)
    before, start, doubts = e.state.copy(), len(e.body), e.dtype_doubts
    result = inline()
    after = e.state
    is_untouched = before.variables.items() <= after.variables.items() and before.cells.items() <= after.cells.items()
    has_opaque = any(isinstance(each, Opaque) for each in statements(tuple(e.body[start:])))
    is_described = is_untouched and not has_opaque and e.dtype_doubts == doubts
    if arguments is None or not is_described or not _is_self_contained(e, result, set(before.cells)):
        return result
    result = _renamed(e, result)
    body, e.body[start:] = tuple(e.body[start:]), []
    e.emit(Call(e.next_serial(), callee, arguments, snapshot(e, result), body, e.span))
    kept = {name: cell for name, cell in e.state.cells.items() if name in _cells(result)}
    e.adopt(replace(before, cells=before.cells | kept))
    return result


def _arguments(e: Emitter, callee: Program, values: Mapping[str, Value]) -> tuple[Datum, ...] | None:
    """What the call gives for each parameter, if the callee was proved for all of it."""
    covered = {parameter.name for parameter in callee.parameters}
    if not all(value.handle or name in covered for name, value in values.items()):
        return None  # the callee takes it for a public object
    found = []
    for parameter in callee.parameters:
        root, *attributes = parameter.name.split(".")
        value, start = values.get(root), len(e.body)
        for name in attributes:
            value = (value and value.handle and attribute(e, value, name)) or None
        if value is None or parameter.domain or len(e.body) > start or not _is_data(e, value):
            return None
        found.append(snapshot(e, value))
    in_budget = variables(callee.epsilon)
    fits = all(
        _fits(parameter.value, datum)
        or (parameter.value.number in in_budget and _is_whole_float(parameter.value, datum))
        for parameter, datum in zip(callee.parameters, found, strict=True)
    )
    return tuple(found) if fits and not callee.queries else None


def _is_data(e: Emitter, value: Value) -> bool:
    cell = e.state.cells[value.cell] if value.cell else None
    is_readable = cell is None or not (cell.stale or cell.escaped or (cell.columns and cell.columns.handle))
    is_typed = cell is None or cell.hollow is b.FALSE or bool(cell.columns and cell.columns.kinds <= FLOATS)
    return is_readable and is_typed and not value.handle and all(_is_data(e, item) for item in value.items)


def _fits(declared: Datum, given: Datum) -> bool:
    """Whether the callee was proved for values like this one. Each program has its own strings and row fields."""
    if len(declared.kinds) > 1 or declared.kinds & (BOOLEANS | {Kind.TEXT, Kind.RECORD}):
        return False
    if declared.kinds != given.kinds or len(declared.items) != len(given.items):
        return False
    if declared.rows and given.rows:
        is_as_long = declared.rows.length.op is not Op.CONST or declared.rows.length is given.rows.length
        return is_as_long and _fits(declared.rows.columns, given.rows.columns)
    return all(map(_fits, declared.items, given.items))


def _is_whole_float(declared: Datum, given: Datum) -> bool:
    return declared.kinds == {Kind.FLOAT} and given.kinds == {Kind.INT} and given.number.op is Op.CONST


def _cells(value: Value) -> list[str]:
    return [*filter(None, [value.cell]), *(name for item in value.items for name in _cells(item))]


def _is_self_contained(e: Emitter, result: Value, older: set[str]) -> bool:
    """Whether the result is plain data that shares no memory with anything else."""
    names = _cells(result)
    cells = [e.state.cells[name] for name in names]
    origins = [origin for cell in cells for origin in cell.origins]
    shared = {origin for name in older for origin in e.state.cells[name].origins}
    return _is_data(e, result) and len(set(origins)) == len(origins) and not shared.intersection(origins)


def _renamed(e: Emitter, value: Value) -> Value:
    """The value over variables of its own, which a proof by the claim can replace."""

    def named(leaf: Expr) -> Expr:
        if leaf.op is Op.CONST or (leaf.op is Op.TABLE and leaf.args[1].op is Op.CONST):
            return leaf
        variable = e.fresh("result", leaf.sort)
        e.emit(Let(variable, leaf, e.span))
        return variable

    for name in _cells(value):
        cell = e.state.cells[name]
        columns = cell.columns and cell.columns.map(named)
        e.state.cells[name] = Cell(named(cell.length), columns, b.const(e.next_serial()), cell.origins)
    return value.map(named)
