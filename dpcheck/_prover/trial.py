"""Runs the two sides of a system on an example, under a strategy. A failed trial rules the strategy out at once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from dpcheck._ir.expr import Expr, mentions
from dpcheck._ir.program import Distribution
from dpcheck._prover.evaluation import Concrete, State, tamed
from dpcheck._prover.examples import Example
from dpcheck._prover.trusted.clauses import (
    Arbitrary,
    Assume,
    Audit,
    Couple,
    Demand,
    Duty,
    Foresee,
    Gamble,
    Repeat,
    Step,
    System,
    nested,
)
from dpcheck._prover.trusted.couplings import Hole
from dpcheck._prover.trusted.masses import Chance
from dpcheck._prover.trusted.neighbours import OTHER_J, J

MAX_PASSES = 1500
_KEPT_PASSES = 8
_MAX_VALUES = 24
INDICES = range(-1, 8)


@dataclass
class Trial:
    failed: Demand | None = None
    step: Step | None = None
    """Where it failed."""
    state: State | None = None
    """The state at the failure, or else at the last audit."""
    spent: dict[Expr, float] = field(default_factory=dict)
    """The total of each account."""
    cost: float = 0
    heads: dict[Repeat, list[State]] = field(default_factory=dict)
    draws: dict[Couple, list[State]] = field(default_factory=dict)
    gambles: dict[Gamble, list[State]] = field(default_factory=dict)
    passes: int = 0


class _Over(Exception):
    pass


class Runner:
    def __init__(self, system: System) -> None:
        self.system = system
        steps = list(nested(system.steps))
        self._prophecies = {step.prophecy for step in steps if isinstance(step, Foresee)}
        self.second_picks = {pick for step in steps if isinstance(step, Gamble) for pick in step.second}
        self.at_every_index = {step for step in steps if isinstance(step, Demand) and mentions(step.goal, (J, OTHER_J))}

    def run(self, example: Example, holes: Mapping[Couple, Hole], foreseen: set[Expr]) -> Trial:
        if foreseen and not example.is_foreseen:
            example.tapes |= {prophecy: [] for prophecy in self._prophecies}
            self.rehearse(example, holes)
            example.is_foreseen = True
        return _Run(self, example, holes, foreseen, checks=True).trial

    def rehearse(self, example: Example, holes: Mapping[Couple, Hole]) -> Trial:
        """Follow the first run to its end whatever the second does, and note what the prophecies should be."""
        return _Run(self, example, holes, set(), checks=False).trial


class _Run:
    def __init__(
        self, runner: Runner, example: Example, holes: Mapping[Couple, Hole], foreseen: set[Expr], checks: bool
    ) -> None:
        self._runner, self._example, self._holes, self._foreseen, self._checks = (
            runner,
            example,
            holes,
            foreseen,
            checks,
        )
        self._turns: Counter[Expr] = Counter()
        self._scales: dict[Expr, float] = {}
        self.trial = Trial()
        with suppress(_Over):
            self._steps(runner.system.steps, example.inputs.extended({}))
        self.trial.cost = sum(
            total / self._scales.get(account, 1) for account, total in self.trial.spent.items() if total
        )

    def _next(self, variable: Expr) -> Concrete:
        self._turns[variable] += 1
        return self._example.value(variable, self._turns[variable] - 1)

    def _steps(self, steps: Sequence[Step], state: State) -> State:
        for step in steps:
            match step:
                case Demand():
                    self._demand(step, step, state)
                case Assume() if not state[step.fact] and (
                    self._checks or not mentions(step.fact, self._runner.second_picks)
                ):
                    raise _Over
                case Arbitrary():
                    state.update({variable: self._next(variable) for variable in step.variables})
                case Couple():
                    self._draw(step, state)
                case Gamble():
                    self._gamble(step, state)
                case Audit() if state[step.guard]:
                    self.trial.spent, self.trial.state = (
                        {name: state[total] for name, total in step.totals.items()},
                        state,
                    )
                case Foresee():
                    self._foresee(step, state)
                case Repeat():
                    state = self._repeat(step, state)
        return state

    def _demand(self, demand: Demand, step: Step, state: State) -> None:
        if not self._checks:
            return
        is_general = demand in self._runner.at_every_index
        for each in (state.extended({J: at, OTHER_J: at - 1}) for at in INDICES) if is_general else [state]:
            if not each[demand.goal]:
                self.trial.failed, self.trial.step, self.trial.state = demand, step, each
                raise _Over

    def _draw(self, draw: Couple, state: State) -> None:
        hole, noise = self._holes[draw], self._next(draw.first)
        state[draw.first] = _in_range(draw, noise, state)
        seen = _furthest_apart(draw.spread, state[draw.count], state) if draw.spread else state
        for condition in hole.conditions:
            self._demand(condition, draw, seen)
        state[draw.second], state[draw.paid] = state[hole.second], state[hole.paid]
        if state[draw.guard]:
            self._scales[draw.account] = state[hole.scale] or 1
            seen[draw.paid] = state[draw.paid]
            _keep(self.trial.draws.setdefault(draw, []), seen)

    def _gamble(self, gamble: Gamble, state: State) -> None:
        """The second run's picks are any that agree. If none do, the demand that follows fails."""
        if state[self._runner.system.first(gamble.wager.guard)]:
            _keep(self.trial.gambles.setdefault(gamble, []), state.extended({}))
        for pick, chance in gamble.first.items():
            values = [each[pick] for each in assignments({pick: chance}, state)] or [0]
            state[pick] = values[_whole(self._next(pick)) % len(values)]
        own = {pick: chance for pick, chance in gamble.second.items() if pick not in gamble.first}
        agreeing = (each for each in assignments(own, state) if state.extended(each)[gamble.agrees])
        state.update(next(agreeing, dict.fromkeys(own, 0)))
        self._scales |= {name: state[scale] or 1 for name, scale in gamble.scales.items()}

    def _foresee(self, step: Foresee, state: State) -> None:
        if not self._checks and state[step.known]:
            self._example.tapes[step.prophecy][self._turns[step.prophecy] - 1] = state[step.value]
        if step.prophecy in self._foreseen:
            if not state[step.comes_true]:
                raise _Over
            self._demand(Demand(step.agreed, Duty.SAME_CHOICE, step.source), step, state)

    def _repeat(self, loop: Repeat, outer: State) -> State:
        values = {variable: outer[value] for variable, value in loop.initial.items()}
        values[loop.entered] = outer[loop.guard]
        while True:
            self.trial.passes += 1
            if self.trial.passes > MAX_PASSES:
                raise _Over
            state = outer.extended(values)
            if state[loop.entered]:
                _keep(self.trial.heads.setdefault(loop, []), state)
            state = self._steps(loop.steps, state)
            if not (state[loop.entered] and state[loop.again]):
                return state
            values |= {variable: tamed(state[value]) for variable, value in loop.next.items()}


def assignments(chances: Mapping[Expr, Chance], state: State) -> Iterator[dict[Expr, int]]:
    """The values that some picks can have together, or the first few."""
    if not chances:
        yield {}
        return
    (pick, chance), *others = chances.items()
    for value in range(min(int(state[chance.size]), _MAX_VALUES)):
        if (own := state.extended({pick: value}))[chance.mass] > 0:
            yield from ({pick: value, **rest} for rest in assignments(dict(others), own))


def _whole(number: float) -> int:
    return abs(round(number))


def _in_range(draw: Couple, noise: Concrete, state: State) -> Concrete:
    if draw.spread:
        count = max(int(state[draw.count]), 1)
        return (lambda rank: (_whole(noise(0)) + rank) % count) if callable(noise) else _whole(noise) % count
    if draw.source.distribution is Distribution.UNIFORM:
        return abs(noise) % 1 or 0.5
    return abs(noise) if draw.source.distribution is Distribution.EXPONENTIAL else noise


def _furthest_apart(spread: Expr, count: int, state: State) -> State:
    """The state with the positions whose scores rise most and least."""
    rises = {at: state.extended({J: at, OTHER_J: 0})[spread] for at in range(min(int(count), _MAX_VALUES))} or {0: 0}
    return state.extended({J: max(rises, key=rises.__getitem__), OTHER_J: min(rises, key=rises.__getitem__)})


def _keep(states: list[State], state: State) -> None:
    """Keep the first few states, and the last."""
    states[_KEPT_PASSES:] = [state]
