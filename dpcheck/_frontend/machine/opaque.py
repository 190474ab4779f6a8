"""Code that is not modelled: what it can see, and what it can change.

The prover accepts such code only where everything it can see is equal in both runs. So the job here is to miss nothing
that it can see, now or later, and to forget everything that it can change.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from dpcheck._frontend.machine.emitter import Emitter, Slot
from dpcheck._frontend.machine.floats import finite_part
from dpcheck._frontend.machine.heap import Changes
from dpcheck._frontend.machine.values import (
    ADD_NOISE_FIRST,
    NONE,
    PRIVATE,
    PUBLIC,
    READ_ONLY,
    UNKNOWN,
    Cell,
    Handle,
    NotModelled,
    Value,
    integer,
    of_kind,
    sort_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, SEQUENCES, Datum, Kind, Rows, scalar
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Opaque, Unmodelled


def opaque(
    e: Emitter,
    reads: Iterable[Value],
    what: str,
    hint: str = ADD_NOISE_FIRST,
    *,
    gives: Kind = Kind.OBJECT,
    reason: Unmodelled = Unmodelled.CONSTRUCT,
    keeps: bool = True,
    harmless: bool = False,
    contains: bool = False,
    calls_out: bool = False,
) -> Value:
    """Emit unknown code and return its result.

    Unless it `keeps` them, it neither changes nor holds on to `reads`, and it changes nothing else. If its result
    `contains` them, or copies of them, they are given away. It runs the project's own code only through
    what it reads, unless it `calls_out`.
    """
    if e.in_formula:
        raise NotModelled(what, hint)
    exposure = _Exposure(e)
    for value in reads:
        exposure.add(value)
    if keeps:
        of_the_project = calls_out or exposure.leads_to_code
        exposure.hand_over(what)
        exposure.changes.run_code(of_the_project)
    elif e.formatting_assigns and exposure.leads_to_code:
        exposure.changes.run_code(of_the_project=True)
    for handle in exposure.handles if contains else ():
        handle.give_away(e)
    result = NONE if gives is Kind.NONE else exposure.result(gives)
    exposure.emit(what, hint, reason, harmless)
    return result


def store(e: Emitter, slot: Slot, value: Value, what: str, aliases: Iterable[Slot] = ()) -> None:
    """Assign to a place that an observer can see. Any of `aliases` may be the same place."""
    if e.in_formula:
        raise NotModelled(what)
    exposure = _Exposure(e)
    exposure.add(value)
    exposure.hand_over(what)
    first = e.locations.get(slot)
    for handle in exposure.handles:
        if not (handle is value.handle and first and type(first.handle) is type(handle)):  # as when it is made lazily
            handle.give_away(e)
    exposure.changes.renew(aliases)
    exposure.changes.next_version()
    hint = "Keep private data in local variables, and store only what has been released."
    exposure.emit(what, hint, Unmodelled.EFFECT, harmless=True)
    e.state.variables[slot] = value


def write(e: Emitter, slot: Slot, value: Value) -> None:
    """Assign to a variable of the function's own."""
    if slot in e.state.watched:
        store(e, slot, value, f"`{slot[1]}`, which a function that was passed to unknown code can read")
    e.state.variables[slot] = value


def box(e: Emitter, value: Value, what: str) -> Value:
    """Give up on the structure of a value, and treat it as an unknown object."""
    return opaque(e, [value], what, contains=True)


def rearranged(e: Emitter, sequence: Value) -> Value:
    """A new list with the length and the type of entry of another, from which unknown code has made it."""
    exposure, cell = _Exposure(e), e.cell(sequence)
    exposure.add(sequence)
    columns = cell.columns and exposure.changes.another("entries", cell.columns)
    exposure.emit("sorting", ADD_NOISE_FIRST)
    return e.allocate(Kind.LIST, Cell(cell.length, columns))


def too_hard(e: Emitter, reads: Iterable[Value], exact: Value, what: str, reason: Unmodelled) -> Value:
    """Columns that a run can compute from `reads`, but that a proof takes for the work of unknown code."""
    exposure, means = _Exposure(e), []
    for value in reads:
        exposure.add(value)

    def hidden(leaf: Expr) -> Expr:
        if (leaf.args[1] if leaf.op is Op.TABLE else leaf).op is Op.CONST:
            return leaf
        means.append(leaf)
        return exposure.changes.unknown("entries", leaf.sort)

    columns = exact.map(hidden)
    results, data = tuple(exposure.changes.results), tuple(exposure.data)
    e.emit(Opaque(results, data, what, ADD_NOISE_FIRST, e.span, reason, harmless=True, means=tuple(means)))
    return columns


def mutate(e: Emitter, sequence: Value, length: Expr, columns: Value | None) -> None:
    """Change the contents of a sequence in place."""
    cell = replace(e.cell(sequence), length=length, columns=columns, unfiltered=None)
    if READ_ONLY in cell.origins:
        raise NotModelled("a store into the array of a Series", "Call `.copy()` on the array first.")
    e.state.cells[sequence.cell or ""] = cell
    if Kind.ARRAY in sequence.kinds and cell.origins & {PUBLIC, PRIVATE}:
        e.assume("an array that the function is given, and stores into, is writable", "writable arrays")
    exposure = _Exposure(e)
    exposure.changes.disturb_aliases(sequence.cell or "")
    if PUBLIC in cell.origins or cell.origins & e.state.watched:
        exposure.add(sequence)
        for handle in exposure.handles:
            handle.give_away(e)
        exposure.data.append(scalar(Kind.OBJECT, cell.identity))
        exposure.changes.next_version()
        hint = "Build a new list, and store only released values in this one."
        exposure.emit("a list that the caller can see", hint, Unmodelled.EFFECT, harmless=True)


def snapshot(e: Emitter, value: Value) -> Datum:
    """A value as it is now. Anything in it that the IR cannot express is first handed to the observer as an object."""
    if value.handle and value.is_a(Kind.HANDLE) and (datum := value.handle.observed(e, value)):
        return datum
    if value.is_a(Kind.TUPLE) and any(each.handle for each in value.items):
        return Datum(value.kinds, value.tag, items=tuple(snapshot(e, each) for each in value.items))
    if any(part.handle and not part.handle.shown_as for part in parts(e, value)):
        value = box(e, value, "a result that holds a function, an iterator or an object")
    return _Exposure(e).datum(value)


def given_away(e: Emitter, value: Value) -> Datum:
    """The snapshot of a result, or of an exception's argument."""
    for part in parts(e, value):
        if part.cell:
            e.hindsight.lose_hold_of(e.state.cells[part.cell].origins, "a view that is returned")
        if dtype := _dtype_when_empty(e, part):
            what, hint = "the dtype of an array that may be empty", "Give it one with `dtype=` or `.astype(...)`."
            opaque(e, [dtype], what, hint, gives=Kind.NONE, keeps=False, harmless=True)
    return snapshot(e, value)


def _dtype_when_empty(e: Emitter, value: Value) -> Value | None:
    """What an array shows although it has no entries to show it, if that may vary."""
    cell = e.state.cells[value.cell] if value.cell and Kind.ARRAY in value.kinds else None
    if cell is None or cell.columns is None:
        return None
    is_empty, float_ = b.eq(cell.length, b.ZERO), b.const(Kind.NUMPY_FLOAT)
    own = finite_part(cell.columns.map(lambda column: b.select(column, b.ZERO))).tag
    dtype = b.ite(b.TRUE if cell.hollow is is_empty else cell.hollow, float_, own)
    shown = b.ite(is_empty, dtype, b.ZERO)
    return None if dtype.op is Op.CONST or shown.op is Op.CONST else integer(shown)


def parts(e: Emitter, value: Value) -> Iterable[Value]:
    yield value
    columns = e.state.cells[value.cell].columns if value.cell else None
    for part in (*value.items, *filter(None, [columns]), *(value.handle.cells if value.handle else ())):
        yield from parts(e, part)


def _holds_object(datum: Datum) -> bool:
    inner = (*datum.items, *([datum.rows.columns] if datum.rows else []))
    return bool(datum.kinds & UNKNOWN) or any(map(_holds_object, inner))


class _Exposure:
    def __init__(self, e: Emitter) -> None:
        self.data: list[Datum] = []
        self.changes = Changes(e)
        self._e = e
        self._cells: dict[str, None] = {}
        self.handles: list[Handle] = []

    def add(self, value: Value) -> None:
        datum = self.datum(value)
        self.data.append(datum)

    def datum(self, value: Value) -> Datum:
        if value.handle and value.handle not in self.handles:
            self.handles.append(value.handle)
            for held in value.handle.expose(self._e):
                self.add(held)
        datum = Datum(value.kinds, value.tag, value.number, tuple(map(self.datum, value.items)))
        if value.handle and (kind := value.handle.shown_as):
            tag = b.filled(b.const(kind)) if value.tag.sort.is_array else b.const(kind)
            return replace(datum, kinds=frozenset({kind}), tag=tag) if value.is_a(Kind.HANDLE) else datum
        if value.cell is None:
            return datum
        cell = self._e.state.cells[value.cell]
        if cell.escaped:
            is_sequence = value.is_any(SEQUENCES)
            tag, number = b.ite(is_sequence, b.const(Kind.OBJECT), value.tag), value.number
            kinds = value.kinds - SEQUENCES | {Kind.OBJECT}
            return replace(datum, kinds=kinds, tag=tag, number=b.ite(is_sequence, cell.identity, number))
        if value.kinds & SEQUENCES != {Kind.SERIES}:
            self._cells[value.cell] = None
        if dtype := _dtype_when_empty(self._e, value):
            self.data.append(scalar(Kind.INT, dtype.number))
        return replace(datum, rows=Rows(cell.length, self.datum(self._e.cell(value).columns or NONE.map(b.filled))))

    @property
    def leads_to_code(self) -> bool:
        """Whether something among all this may be, or have a method that is, code of the project."""
        return any(handle.leads_to_code for handle in self.handles) or any(map(_holds_object, self.data))

    def result(self, kind: Kind) -> Value:
        if kind in BOOLEANS:
            return of_kind(kind, b.indicator(self.changes.unknown("result", Sort.BOOL)))
        return of_kind(kind, self.changes.unknown("result", sort_of([kind])))

    def hand_over(self, holder: str) -> None:
        """From here on unknown code holds the sequences that it was given."""
        state = self._e.state
        for name in self._cells:
            cell = state.cells[name]
            self._e.hindsight.lose_hold_of(cell.origins, holder)
            self.data.append(scalar(Kind.OBJECT, cell.identity))
            state.held |= cell.origins & {PUBLIC}
            if not cell.is_input:
                self.changes.disturb_aliases(name)
                state.cells[name] = Cell(b.ZERO, None, self.changes.unknown("list", Sort.INT), escaped=True)

    def emit(self, what: str, hint: str, reason: Unmodelled = Unmodelled.CONSTRUCT, harmless: bool = False) -> None:
        self._e.emit(Opaque(tuple(self.changes.results), tuple(self.data), what, hint, self._e.span, reason, harmless))
