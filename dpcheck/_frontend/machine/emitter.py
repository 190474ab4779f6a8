"""The state of the machine on the path being lowered, and the statements emitted so far."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NoReturn, Protocol

from dpcheck._frontend.machine import floats
from dpcheck._frontend.machine.hindsight import Hindsight
from dpcheck._frontend.machine.signs import is_positive
from dpcheck._frontend.machine.values import UNBOUND, Cell, NotModelled, Value, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.data import SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Draw, If, Let, Raise, Statement
from dpcheck._results import Diagnostic
from dpcheck._spans import Span

Slot = tuple[int, str]
"""A variable: the number of the frame or object that owns it, and its name."""
INPUTS = 0
"""Owns the attributes and globals that exist before the call."""


class Ended(Exception):
    """The path being lowered does not go on: it has jumped, returned or raised."""


@dataclass
class State:
    variables: dict[Slot, Value] = field(default_factory=dict)
    cells: dict[str, Cell] = field(default_factory=dict)
    facts: frozenset[Expr] = frozenset()
    """Conditions that hold on this path. They only spare us tests whose outcome is plain."""
    watched: frozenset[Slot | str] = frozenset()
    """Variables, and origins of cells, that unknown code can read at any time."""
    held: frozenset[Slot | str] = frozenset()
    """The locations on the heap that unknown code has been given."""
    spent: frozenset[int] = frozenset()
    """Iterators that may have been advanced."""

    def copy(self) -> State:
        return replace(self, variables=dict(self.variables), cells=dict(self.cells))


@dataclass
class Edge:
    """A path that has arrived at a label. More statements may be added to it until the label is closed."""

    label: int
    state: State
    value: Value
    span: Span
    tail: list[Statement] = field(default_factory=list)


class Catcher(Protocol):
    """A `try` whose body is being lowered."""

    def catches(self, error: str) -> bool: ...

    def divert(self, when: Expr, error: str, details: tuple[Datum, ...]) -> None: ...


class Emitter:
    def __init__(self, span: Span, hindsight: Hindsight) -> None:
        self.span = span
        self.hindsight = hindsight
        self.state = State()
        self.body: list[Statement] = []
        self.edges: list[Edge] = []
        self.serial = INPUTS
        self.texts = [""]
        self.assumptions: dict[Assumption, None] = {}
        self.unchecked: list[Diagnostic] = []
        self.in_guard = False
        """A test is being evaluated, on one outcome of which the code only raises an exception."""
        self.explicit_raises = 0
        """How many `raise` and `assert` statements have been lowered."""
        self.locations: dict[Slot, Value] = {}
        """Each location on the heap with its first value, whose cells are among `initial_cells`."""
        self.initial_cells: dict[str, Cell] = {}
        self.assigned: frozenset[Slot | str] = frozenset()
        """The locations that the project's own code may change."""
        self.formatting_assigns = False
        """The project's own code may change some of them when it is asked to format an object."""
        self.dtype_doubts = 0
        """How many operations have depended on a dtype that a guess leaves open."""
        self.generators: set[str] = set()
        """Where noise has been drawn from: the modules with a global generator, and `object` for any other."""
        self.lost_generator: Span | None = None
        """Where a generator is copied, or put inside another object."""
        self.calls: list[Span] = []
        """Where the calls that are being inlined stand, outermost first."""
        self.catchers: list[Catcher] = []
        self.caught = 0
        """How many exceptions have been sent to a handler."""
        self.sets_numpy_errors = False
        """Some function in sight calls `numpy.seterr`."""
        self.holds_a_lock = False
        self.exponents: list[Expr] = []
        """The numbers whose exponential is taken, and may overflow."""
        self.has_real_noise = False
        self.is_quiet = False
        """The library at work silences numpy's warnings."""
        self.renamed_errors: dict[str, str] = {}
        """What the library at work raises, where that is not what numpy does."""
        self.tallies: dict[tuple[Expr, ...], tuple[Value, Value]] = {}
        """By the length, keys and counts that `np.unique` gave: those counts by label, as stores and values."""
        self.widths: set[Expr] = set()
        """The lengths of the rows of private matrices."""
        self.ranges: dict[tuple[Expr, ...], str] = {}
        """The ends of each range that the claim declares, and how it says so."""
        self.distinct: set[tuple[Expr, ...]] = set()
        """The length and the leaves of each sequence of keys in which none is repeated."""
        self.in_formula = False
        """In a claim, expressions are total: nothing raises, and there is no opaque code."""

    def next_serial(self) -> int:
        self.serial += 1
        return self.serial

    def fresh(self, name: str, sort: Sort) -> Expr:
        return b.var(f"{name}#{self.next_serial()}", sort)

    def emit(self, statement: Statement) -> None:
        self.body.append(statement)
        self.has_real_noise |= isinstance(statement, Draw) and statement.target.sort is Sort.REAL
        if isinstance(statement, Let) and statement.target.sort in (Sort.INT, Sort.REAL):
            for fact in (partial(b.lt, b.ZERO), partial(b.le, b.ZERO), floats.has_density):
                if self.knows(fact(statement.value)):
                    self.learn(fact(statement.target))

    def may_weigh(self, exponent: Expr) -> bool:
        """In a function that makes a random choice, an exponential is a weight, and is taken not to overflow."""
        self.exponents.append(exponent)
        return self.hindsight.chooses

    def assume(self, text: str, brief: str = "") -> None:
        self.assumptions[Assumption(text, brief)] = None

    @contextmanager
    def at(self, span: Span) -> Iterator[None]:
        outer, self.span = self.span, span
        try:
            yield
        except NotModelled as error:
            error.span = error.span or span
            raise
        finally:
            self.span = outer

    @contextmanager
    def path(self, state: State, body: list[Statement]) -> Iterator[None]:
        """Lower on another path for a while. Its state is changed in place."""
        outer, self.state, self.body = (self.state, self.body), state, body
        try:
            yield
        finally:
            self.state, self.body = outer

    @contextmanager
    def formula(self) -> Iterator[None]:
        outer, self.in_formula = self.in_formula, True
        try:
            yield
        finally:
            self.in_formula = outer

    @contextmanager
    def quietly(self) -> Iterator[None]:
        outer, self.is_quiet = self.is_quiet, True
        try:
            yield
        finally:
            self.is_quiet = outer

    @contextmanager
    def in_torch(self) -> Iterator[None]:
        outer, self.renamed_errors = (
            self.renamed_errors,
            dict.fromkeys(["ValueError", "UFuncTypeError"], "RuntimeError"),
        )
        try:
            with self.quietly():
                yield
        finally:
            self.renamed_errors = outer

    @property
    def is_in_torch(self) -> bool:
        return bool(self.renamed_errors)

    def adopt(self, state: State) -> None:
        vars(self.state).update(vars(state))

    def text(self, content: str) -> Value:
        if content not in self.texts:
            self.texts.append(content)
        return of_kind(Kind.TEXT, b.const(self.texts.index(content)))

    def text_of(self, value: Value) -> str | None:
        known = value.is_a(Kind.TEXT) and value.number.op is Op.CONST
        return self.texts[int(value.number.value)] if known else None

    def read(self, slot: Slot) -> Value:
        return self.state.variables.get(slot, UNBOUND)

    def forget(self, owner: int) -> None:
        self.state.variables = {slot: value for slot, value in self.state.variables.items() if slot[0] != owner}

    def allocate(self, kind: Kind, contents: Cell) -> Value:
        """A new sequence. It shares memory with whatever has one of the origins that `contents` comes with."""
        serial = self.next_serial()
        name = str(serial)
        self.state.cells[name] = replace(contents, identity=b.const(serial), origins=contents.origins | {name})
        return replace(of_kind(kind), cell=name)

    def cell(self, sequence: Value) -> Cell:
        cell = self.state.cells[sequence.cell or ""]
        if cell.stale:
            hint = "Copy the list before you change it, or use one name for it throughout."
            raise NotModelled("a list that may have been changed through another name", hint)
        if cell.escaped:
            raise NotModelled("a list that unknown code holds", "Pass that code a copy of the list.")
        return cell

    def learn(self, condition: Expr) -> None:
        if condition.op is Op.AND:
            for part in condition.args:
                self.learn(part)
        elif condition.op is Op.NOT and condition.args[0].op is Op.OR:
            self.learn(b.and_(*map(b.not_, condition.args[0].args)))
        else:
            self.state.facts |= {condition}

    def knows(self, condition: Expr) -> bool:
        if condition is b.TRUE or condition in self.state.facts:
            return True
        match condition.op, condition.args:
            case Op.AND, parts:
                return all(map(self.knows, parts))
            case Op.LE | Op.LT, (difference,):
                return is_positive(b.neg(difference), condition.op is Op.LT, self.state.facts)
            case Op.NOT, (Expr(op=Op.EQ, args=(difference,)),):
                return any(is_positive(side, True, self.state.facts) for side in (difference, b.neg(difference)))
        return False

    def decided(self, expr: Expr) -> Expr:
        """An expression without the conditional at its top, if this path settles that."""
        if expr.op is Op.ITE and (self.knows(expr.args[0]) or self.knows(b.not_(expr.args[0]))):
            return self.decided(expr.args[1 if self.knows(expr.args[0]) else 2])
        return expr

    def refine(self, value: Value) -> Value:
        """A value without the kinds that this path has ruled out. A sequence that has escaped is an object."""
        if len(value.kinds) > 1:
            tests = {kind: b.eq(value.tag, b.const(kind)) for kind in value.kinds}
            certain = [kind for kind, test in tests.items() if self.knows(test)]
            possible = [kind for kind, test in tests.items() if not self.knows(b.not_(test))]
            value = floats.under(self.state.facts, value.only(certain or possible or value.kinds))
        cell = self.state.cells[value.cell] if value.cell else None
        escaped = cell and cell.escaped and value.kinds <= SEQUENCES
        return of_kind(Kind.OBJECT, cell.identity) if cell and escaped else value

    def check(self, condition: Expr, error: str, *details: Datum) -> None:
        """Raise `error` unless the condition holds."""
        error = self.renamed_errors.get(error, error)
        if condition is b.FALSE:
            self.fail(error, *details)
        if not self.in_formula and not self.knows(condition):
            if catcher := self.catcher_of(error):
                catcher.divert(b.not_(condition), error, details)
            else:
                self.emit(If(b.not_(condition), (Raise(error, details, self.span),), (), self.span))
            self.learn(condition)

    def fail(self, error: str, *details: Datum) -> NoReturn:
        error = self.renamed_errors.get(error, error)
        if not self.in_formula and (catcher := self.catcher_of(error)):
            catcher.divert(b.TRUE, error, details)
        if not self.in_formula:
            self.emit(Raise(error, details, self.span))
        raise Ended

    def catcher_of(self, error: str) -> Catcher | None:
        return next((each for each in reversed(self.catchers) if each.catches(error)), None)
