"""Control flow: branches, blocks that can be left early, and loops."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn, TypeVar

from dpcheck._frontend.machine.emitter import Edge, Emitter, Ended, State
from dpcheck._frontend.machine.joins import Join, settled
from dpcheck._frontend.machine.values import NONE, NotModelled, Value
from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Block, Body, Call, If, Jump, Loop, Statement

Action = Callable[[], Value | None]
T = TypeVar("T")

_MAX_PASSES = 12


def jump(e: Emitter, label: int, value: Value = NONE) -> NoReturn:
    """Leave a block with a value, or repeat a loop. What the jump passes is filled in when the label is closed."""
    e.edges.append(Edge(label, e.state.copy(), value, e.span))
    e.emit(Jump(-len(e.edges), (), e.span))
    raise Ended


class _Parameters:
    """The parameters of a label, and what each edge passes for them."""

    def __init__(self) -> None:
        self.passed: dict[Expr, Sequence[Expr]] = {}

    def __call__(self, name: str, leaves: Sequence[Expr]) -> Expr:
        parameter = b.var(name, max(leaf.sort for leaf in leaves))
        self.passed[parameter] = leaves
        return parameter

    def jumps(self, edges: Sequence[Edge]) -> list[Jump]:
        return [
            Jump(edge.label, tuple(each[i] for each in self.passed.values()), edge.span) for i, edge in enumerate(edges)
        ]


def _filled(e: Emitter, body: Iterable[Statement], edges: Sequence[Edge], jumps: Sequence[Jump]) -> Body:
    """The body with its placeholders for these edges replaced by their tails and real jumps."""
    endings = {id(edge): (*edge.tail, real) for edge, real in zip(edges, jumps, strict=True)}

    def fill(statements: Iterable[Statement]) -> Body:
        done: list[Statement] = []
        for statement in statements:
            if isinstance(statement, Jump) and statement.label < 0:
                done.extend(endings.get(id(e.edges[-statement.label - 1]), [statement]))
            elif isinstance(statement, If):
                done.append(replace(statement, then=fill(statement.then), otherwise=fill(statement.otherwise)))
            elif isinstance(statement, Block | Loop | Call):
                done.append(replace(statement, body=fill(statement.body)))
            else:
                done.append(statement)
        return tuple(done)

    return fill(body)


def _run(e: Emitter, state: State, label: int, action: Action) -> tuple[list[Statement], list[Edge]]:
    """Lower an action that ends by jumping to `label`. Returns its statements and all its edges to the label."""
    body: list[Statement] = []
    first = len(e.edges)
    with e.path(state, body), suppress(Ended):
        jump(e, label, action() or NONE)
    return body, [edge for edge in e.edges[first:] if edge.label == label]


def _ends_with(e: Emitter, body: Sequence[Statement], edge: Edge) -> bool:
    return bool(body) and isinstance(last := body[-1], Jump) and e.edges[-last.label - 1] is edge


def _close(e: Emitter, label: int, body: Sequence[Statement], edges: Sequence[Edge], join: Join | None = None) -> Value:
    if not edges:
        e.body.extend(body)
        raise Ended
    if len(edges) == 1 and _ends_with(e, body, edges[0]):
        e.body.extend(body[:-1])
        e.adopt(edges[0].state)
        return edges[0].value
    parameters = _Parameters()
    state, value = (join or Join(e, edges, label)).merge(parameters)
    e.emit(Block(label, tuple(parameters.passed), _filled(e, body, edges, parameters.jumps(edges)), e.span))
    e.adopt(state)
    return value


def block(e: Emitter, fill: Callable[[int], Value | None]) -> Value:
    """Lower code that may leave early, by a jump to the label it is given."""
    label = e.next_serial()
    return _close(e, label, *_run(e, e.state.copy(), label, lambda: fill(label)))


def branch(e: Emitter, condition: Expr, then: Action, otherwise: Action = lambda: None) -> Value:
    if e.knows(condition) or e.knows(b.not_(condition)):
        return (then if e.knows(condition) else otherwise)() or NONE
    label = e.next_serial()

    def side(known: Expr, action: Action) -> tuple[list[Statement], list[Edge]]:
        state = e.state.copy()
        with e.path(state, []):
            e.learn(known)
        return _run(e, state, label, action)

    (yes, yes_edges), (no, no_edges) = side(condition, then), side(b.not_(condition), otherwise)
    edges = yes_edges + no_edges
    if len(edges) == 1:
        test, leaving, staying = (condition, yes, no) if no_edges else (b.not_(condition), no, yes)
        return _close(e, label, [If(test, tuple(leaving), (), e.span), *staying] if leaving else staying, edges)
    join = Join(e, edges, label) if edges else None
    if join and len(yes) == len(no) == 1 and not any(edge.tail for edge in edges):
        state, value = join.merge(lambda _, leaves: b.ite(condition, *leaves))
        e.adopt(state)
        return value
    return _close(e, label, [If(condition, tuple(yes), tuple(no), e.span)], edges, join)


@dataclass
class Repeat:
    label: int
    finite: bool = False
    over_keys: bool = False


def loop(e: Emitter, fill: Callable[[Repeat], None]) -> NoReturn:
    """Repeat `fill` until it jumps out. It is lowered again until the shapes of the variables at its head settle."""
    label, first_edge, findings = e.next_serial(), len(e.edges), len(e.unchecked)
    head = e.state.copy()
    for _ in range(_MAX_PASSES):
        e.serial = label
        del e.edges[first_edge:], e.unchecked[findings:]
        repeat = Repeat(label)
        body, back = _run(e, head.copy(), label, partial(fill, repeat))
        if not back and head == e.state:
            e.body.extend(body)
            raise Ended
        edges = [Edge(label, e.state.copy(), NONE, e.span), *back]
        parameters = _Parameters()
        merged, _ = Join(e, [*edges, Edge(label, head.copy(), NONE, e.span)], label, True).merge(parameters)
        if merged == head:
            entry, *jumps = parameters.jumps(edges)
            e.body.extend(edges[0].tail)
            statements = _filled(e, body, back, jumps)
            e.emit(
                Loop(label, tuple(parameters.passed), entry.values, statements, repeat.finite, e.span, repeat.over_keys)
            )
            raise Ended
        head = merged
    raise NotModelled("a loop whose variables keep changing shape", "Keep each variable to one type.")


def attempt(e: Emitter, action: Callable[[], T], instead: Callable[[NotModelled], T]) -> T:
    """Lower `action`. If it turns out not to be modelled, undo it and lower `instead`."""
    state, emitted, edges, findings = e.state.copy(), len(e.body), len(e.edges), len(e.unchecked)
    try:
        return action()
    except NotModelled as error:
        if e.in_formula and error.what:
            raise
        del e.body[emitted:], e.edges[edges:], e.unchecked[findings:]
        e.adopt(state)
        return instead(error)


def cases(e: Emitter, value: Value, action: Callable[[Value], Value | None], alike: frozenset[Kind] = NUMBERS) -> Value:
    """Lower `action` once for each kind that the value may have. The kinds in `alike` are one case."""
    value = e.refine(settled(e, value))
    first = value.kinds & alike or frozenset({min(value.kinds)})
    if first == value.kinds:
        return action(value) or NONE
    rest = value.without(*first)
    test = value.is_any(first)
    return branch(e, test, lambda: action(e.refine(value.only(first))), lambda: cases(e, rest, action, alike))


class Local:
    """A variable of the machine's own, such as the running total of `sum`."""

    def __init__(self, e: Emitter, name: str, value: Value) -> None:
        self._e, self._slot = e, (e.next_serial(), name)
        self.set(value)

    def get(self) -> Value:
        return settled(self._e, self._e.read(self._slot))

    def set(self, value: Value) -> None:
        self._e.state.variables[self._slot] = value

    def take(self) -> Value:
        """Read it for the last time."""
        value = self.get()
        del self._e.state.variables[self._slot]
        return value
