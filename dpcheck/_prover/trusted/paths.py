"""One run of a program as a flat list of guarded steps.

Assignments are substituted away and branches are merged into conditional expressions, as in the paper's large-block
encoding. What remains are the steps at which two runs have to be together: draws, opaque code, exits and loops.
Each has a guard, the condition under which the run takes it. A step after an exit is reached only if the exit was not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

from dpcheck._ir import build as b
from dpcheck._ir.data import Datum
from dpcheck._ir.expr import Expr, Sort, variables, walk
from dpcheck._ir.program import Block, Body, Call, Draw, If, Jump, Let, Loop, Opaque, Program, Raise, Require, Return

INDEX, VALUE = FORMALS = b.auxiliary("index", "of a draw", Sort.INT, "j"), b.auxiliary("value", "of a pick", Sort.INT)


@dataclass(frozen=True)
class Among:
    """Noise is added to the score at each `INDEX` up to a count. What is drawn is the position of the greatest sum or,
    as an array, those of the `top` greatest in order."""

    count: Expr
    score: Expr
    top: Expr


@dataclass(frozen=True, eq=False)
class Sample:
    """Only `noise` makes one with a `length`, which is that many draws as an array, and it leaves none."""

    guard: Expr
    scale: Expr
    source: Draw
    length: Expr | None = None
    among: Among | None = None


@dataclass(frozen=True, eq=False)
class Pick:
    """An integer from 0 up to a size, with a mass for each `VALUE`. The masses add up to 1 whether or not the guard
    holds, so a pick may be drawn on any path."""

    guard: Expr
    size: Expr
    mass: Expr
    source: Draw
    length: Expr | None = None


@dataclass(frozen=True, eq=False)
class Test:
    guard: Expr
    condition: Expr
    scale: Expr
    source: Require


@dataclass(frozen=True, eq=False)
class Show:
    """Shows data to the observer: by returning it, by raising, or by handing it to opaque code."""

    guard: Expr
    data: tuple[Datum, ...]
    source: Return | Raise | Opaque


@dataclass(frozen=True, eq=False)
class Use:
    """A call that is taken at its callee's word."""

    guard: Expr
    data: tuple[Datum, ...]
    source: Call


@dataclass(frozen=True, eq=False)
class Cycle:
    """A loop. `active` guards its steps, and `count` is the number of passes completed.

    After it, its variables and those of its steps have the values of the last pass, in which `again` is false.
    """

    guard: Expr
    active: Expr
    count: Expr
    parameters: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    steps: tuple[Step, ...]
    again: Expr
    next: tuple[Expr, ...]
    source: Loop


Step = Sample | Pick | Test | Show | Use | Cycle
S = TypeVar("S", bound=Step)
_DEFINED = ("active", "parameters", "source")


@dataclass(frozen=True)
class Run:
    steps: tuple[Step, ...]
    names: Mapping[Expr, Let]
    """Where expressions got the user's names. This and `branches` serve only to word findings."""
    branches: Sequence[tuple[Expr, Expr, If]]
    """The guard and the condition of each `if`."""


def flatten(program: Program, by_claim: Iterable[Program] = ()) -> Run:
    """`by_claim` holds the callees whose claims are used in place of their code."""
    flattener = _Flattener(by_claim)
    steps = with_late_draws(list(flattener.steps(program.body, ())), ())
    return Run(steps, flattener.names, flattener.branches)


Path = tuple[Expr, ...]


@dataclass(frozen=True)
class _Pending:
    """A jump whose label has not been reached yet."""

    label: int
    path: Path
    values: tuple[Expr, ...]


class _Flattener:
    def __init__(self, by_claim: Iterable[Program]) -> None:
        self.names: dict[Expr, Let] = {}
        self.branches: list[tuple[Expr, Expr, If]] = []
        self._by_claim = tuple(by_claim)
        self._value = b.Substitution()
        self._jumps: list[_Pending] = []

    def steps(self, body: Body, path: Path) -> Iterator[Step]:
        value = self._value
        for each in body:
            guard, earlier = b.and_(*path), len(self._jumps)
            match each:
                case Let():
                    value.bind(each.target, value(each.value))
                    self.names.setdefault(value(each.target), each)
                case Draw():
                    yield Sample(guard, value(each.scale), each)
                case Require():
                    yield Test(guard, value(each.condition), value(each.scale), each)
                case Return():
                    yield Show(guard, (each.value.map(value),), each)
                case Raise(details=data) | Opaque(reads=data):
                    yield Show(guard, tuple(datum.map(value) for datum in data), each)
                case Call() if any(each.callee is callee for callee in self._by_claim):
                    yield Use(guard, tuple(datum.map(value) for datum in each.arguments), each)
                case Call():
                    yield from self.steps(each.body, path)
                case If():
                    self.branches.append((guard, value(each.condition), each))
                    yield from self.steps(each.then, (*path, value(each.condition)))
                    yield from self.steps(each.otherwise, (*path, b.not_(value(each.condition))))
                case Jump():
                    self._jumps.append(_Pending(each.label, path, tuple(map(value, each.values))))
                case Block():
                    yield from self.steps(each.body, path)
                    for parameter, merged in zip(each.parameters, self._arrive(each, len(path))[1], strict=True):
                        value.bind(parameter, merged)
                case Loop():
                    yield self._cycle(each, path)
            left = b.or_(*(b.and_(*jump.path[len(path) :]) for jump in self._jumps[earlier:]))
            path = path if left is b.FALSE else (*path, b.not_(left))

    def _arrive(self, target: Block | Loop, depth: int) -> tuple[Expr, tuple[Expr, ...]]:
        """Whether some jump goes to the target, and with what, given that the first `depth` conditions hold."""
        arriving = [(b.and_(*jump.path[depth:]), jump.values) for jump in self._jumps if jump.label == target.label]
        self._jumps = [jump for jump in self._jumps if jump.label != target.label]
        merged = arriving[-1][1] if arriving else target.parameters
        for taken, values in reversed(arriving[:-1]):
            merged = tuple(b.factored_ite(taken, *pair) for pair in zip(values, merged, strict=True))
        return b.or_(*(taken for taken, _ in arriving)), merged

    def _cycle(self, loop: Loop, path: Path) -> Cycle:
        active, count = b.auxiliary("active", loop.label, Sort.BOOL), b.auxiliary("passes", loop.label, Sort.INT)
        initial, earlier = tuple(map(self._value, loop.initial)), len(self._jumps)
        inner = list(self.steps(loop.body, (active,)))
        again, following = self._arrive(loop, 1)
        steps = with_late_draws(inner, (again, *following))
        self._jumps[earlier:] = [replace(jump, path=path + jump.path[1:]) for jump in self._jumps[earlier:]]
        return Cycle(b.and_(*path), active, count, loop.parameters, initial, steps, again, following, loop)


def expressions(step: Step) -> Iterator[Expr]:
    """All that a step reads, and all that the steps inside it read."""
    yield step.guard
    match step:
        case Sample():
            yield step.scale
            yield from filter(None, (step.length, *(vars(step.among).values() if step.among else ())))
        case Pick():
            yield from filter(None, (step.size, step.mass, step.length))
        case Test():
            yield from (step.condition, step.scale)
        case Show() | Use():
            yield from (leaf for datum in step.data for leaf in datum.leaves())
        case Cycle():
            yield from step.initial
            yield from (expr for inner in step.steps for expr in expressions(inner))
            yield from (step.again, *step.next)


def changed(step: S, change: Callable[[Expr], Expr]) -> S:
    """The step with a change to each of its `expressions`."""

    def visit(value: object) -> object:
        match value:
            case Expr():
                return change(value)
            case Datum():
                return value.map(change)
            case tuple():
                return tuple(map(visit, value))
            case Among() | Sample() | Pick() | Test() | Show() | Use() | Cycle():
                fields: dict[str, Any] = {name: x if name in _DEFINED else visit(x) for name, x in vars(value).items()}
                return type(value)(**fields)
        return value

    return cast(S, visit(step))


def defined(step: Step) -> Iterator[Expr]:
    """The variables that a step, or a step inside it, gives values to."""
    match step:
        case Sample() | Pick():
            yield step.source.target
        case Show(source=Opaque(results=results)):
            yield from results
        case Use():
            yield from variables(*step.source.result.leaves())
        case Cycle():
            yield from (step.active, step.count, *step.parameters)
            yield from (variable for inner in step.steps for variable in defined(inner))


def nested(steps: Sequence[Step]) -> Iterator[Step]:
    """Every step, each before those inside it."""
    for step in steps:
        yield step
        yield from nested(step.steps) if isinstance(step, Cycle) else ()


def _only_draws(step: Step) -> bool:
    if isinstance(step, Cycle):
        return step.source.finite and bool(step.steps) and all(map(_only_draws, step.steps))
    return isinstance(step, Sample | Pick)


def with_late_draws(steps: Sequence[Step], afterwards: Sequence[Expr]) -> tuple[Step, ...]:
    """Moves each draw to just before the first step that reads it, so that its coupling can depend on more.

    No observer can tell when noise was drawn. The sampler's test of its scale is a step of its own, and stays.
    """
    done: list[Step] = []
    postponed: dict[Expr, Step] = {}
    seen: set[Expr] = set()

    def draw_for(exprs: Iterable[Expr]) -> None:
        parts = list(walk(exprs, skip=seen))
        for part in parts:
            if part in postponed:
                place(postponed[part])
        seen.update(parts)

    def place(step: Step) -> None:
        for own in defined(step):
            postponed.pop(own, None)
        draw_for(expressions(step))
        done.append(step)

    for step in steps:
        if _only_draws(step):
            postponed.update(dict.fromkeys(defined(step), step))
        else:
            place(step)
    draw_for([*afterwards, *postponed])
    return tuple(done)
