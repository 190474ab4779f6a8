"""The synthesis half of CEGIS: finds the strategies that survive every example so far.

A failure blames only the draws that it depends on, and no later candidate repeats their couplings. So independent
parts of a program are searched one after another, not in every combination.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import takewhile

from dpcheck._ir.expr import Expr, Op, mentions, variables
from dpcheck._prover.choices import Choice, Choices
from dpcheck._prover.evaluation import TOLERANCE, Columns, State
from dpcheck._prover.examples import Example, examples
from dpcheck._prover.fitting import units
from dpcheck._prover.options import NULL, Option, Options
from dpcheck._prover.trial import Runner, Trial
from dpcheck._prover.trusted.clauses import Couple, Foresee, Repeat, System, nested
from dpcheck._prover.trusted.couplings import Coupling, Hole, fill

_EXAMPLES = 60
_MIN_EXAMPLES = 6
_REHEARSED = 30
_FINALISTS = 6
_PASSES_TO_REHEARSE = 1250
_PASSES_TO_RECONSIDER = 5000
_PASSES_PER_SEARCH = 60_000


@dataclass(frozen=True)
class Candidate:
    """A strategy that no example breaks, whatever it costs."""

    choice: Choice
    options: dict[Couple, Option]
    trials: list[Trial]
    overspend: float
    """The largest ratio of cost to budget that was seen."""

    @property
    def strategy(self) -> dict[Couple, Coupling]:
        return {draw: option.coupling for draw, option in self.options.items()}


class Strategies:
    def __init__(self, system: System, effort: int) -> None:
        self.system = system
        self.finder = Options(system)
        self.units = units(system)
        self.cheapest: Candidate | None = None
        """The best of those that work but overspend."""
        self._runner = Runner(system)
        self._work = _PASSES_PER_SEARCH * effort
        self._fill = cache(partial(fill, system))
        self._position = {step: index for index, step in enumerate(nested(system.steps))}
        self._prophecies = {step.prophecy for step in self._position if isinstance(step, Foresee)}
        self._loops = {each: step for step in self._position if isinstance(step, Repeat) for each in step.initial}
        self._examples: list[Example] = []
        finder, samples = self.finder, self._gather_examples()
        offsets = finder.offsets(samples, self.units)
        self._options = {
            draw: finder.widths(draw, samples.get(draw), self.units) if draw.spread else finder.for_draw(draw, offsets)
            for draw in finder.draws
        }
        self._choices = Choices([len(options) for options in self._options.values()])
        self._failures: list[tuple[int, Choice]] = []

    def _gather_examples(self) -> dict[Couple, Columns]:
        """Keep as many examples as are affordable, and return states in which each draw is made."""
        null, passes = {draw: self._fill(draw, Coupling()) for draw in self.finder.draws}, 0
        states: dict[Couple, list[State]] = {}
        for example in examples(self.system, range(_EXAMPLES)):
            self._examples.append(example)
            if len(self._examples) <= _REHEARSED:
                trial = self._runner.rehearse(example, null)
                passes += trial.passes
                for draw, seen in trial.draws.items():
                    states.setdefault(draw, []).extend(seen)
            if passes > _PASSES_TO_REHEARSE and len(self._examples) >= _MIN_EXAMPLES:
                break
        return {draw: Columns(seen) for draw, seen in states.items()}

    @property
    def is_exhausted(self) -> bool:
        return self._work < 0

    def affordable(self) -> Iterator[Candidate]:
        """The strategies that work within the budget on every example. Examples may be added in between."""
        for choice in takewhile(lambda _: not self.is_exhausted, self._choices):
            candidate = self._try(choice)
            if candidate and candidate.overspend <= 1 + TOLERANCE:
                yield candidate
            elif candidate:
                self.cheapest = candidate

    def reconsider(self, candidate: Candidate, example: Example) -> bool:
        """Whether an example shows that a candidate fails or overspends. If it does, it is kept."""
        [(_, trial)] = self._trials(candidate.choice, [example])
        if not trial.failed and not candidate.overspend <= 1 + TOLERANCE < self._overspend(example, trial):
            return False
        self._examples.insert(0, example)
        self.cheapest = None if self.cheapest is candidate else self.cheapest
        self.cheapest = self._try(candidate.choice) or self.cheapest
        return True

    def more_examples(self) -> Iterator[Example]:
        """Further examples, for as long as they are affordable."""
        limit = self._work - _PASSES_TO_RECONSIDER
        return takewhile(lambda _: self._work > limit, examples(self.system, range(_EXAMPLES, 5 * _EXAMPLES)))

    def furthest_failure(self) -> Trial | None:
        """How the most promising strategy fails: the one whose earliest failure is last, and then the rarest."""
        ranked: dict[tuple[int, int, bool], Trial] = {}
        for _, choice in sorted(self._failures, key=lambda failure: -failure[0])[:_FINALISTS]:
            trials = (trial for _, trial in self._trials(choice, self._examples))
            failed = [(self._position[trial.step], trial) for trial in trials if trial.step]
            position, earliest = min(failed, key=lambda failure: failure[0])
            moves_noise = any(option is not NULL for option in self._chosen(choice).values())
            ranked.setdefault((position, -len(failed), moves_noise), earliest)
        return ranked[max(ranked)] if ranked else None

    def _chosen(self, choice: Choice) -> dict[Couple, Option]:
        return {draw: options[index] for (draw, options), index in zip(self._options.items(), choice, strict=True)}

    def _holes(self, choice: Choice) -> dict[Couple, Hole]:
        return {draw: self._fill(draw, option.coupling) for draw, option in self._chosen(choice).items()}

    def _trials(self, choice: Choice, given: Sequence[Example]) -> Iterator[tuple[Example, Trial]]:
        holes = self._holes(choice)
        foreseen = self._prophecies.intersection(variables(*(hole.second for hole in holes.values())))
        for example in list(given):
            trial = self._runner.run(example, holes, foreseen)
            self._work -= trial.passes + len(holes)
            yield example, trial

    def _overspend(self, example: Example, trial: Trial) -> float:
        return float(trial.cost / (example.inputs[self.system.program.epsilon] or TOLERANCE))

    def _try(self, choice: Choice) -> Candidate | None:
        """Run a strategy on the examples, until it fails or costs more than the cheapest so far."""
        trials, overspend = [], 0.0
        limit = self.cheapest.overspend * (1 - TOLERANCE) if self.cheapest else math.inf
        for example, trial in self._trials(choice, self._examples):
            overspend = max(overspend, self._overspend(example, trial))
            if trial.failed and trial.step and trial.state:
                self._failures.append((self._position[trial.step], choice))
                causes = _decisive(trial.failed.goal, trial.state)
                causes += [trial.step.second] if isinstance(trial.step, Couple) else []
            elif overspend >= limit:
                causes = [draw.second for draw in self._options if trial.spent.get(draw.account)]
            else:
                trials.append(trial)
                continue
            self._choices.rule_out(choice, self._blamed(choice, causes))
            self._examples.remove(example)
            self._examples.insert(0, example)  # it is likely to break the next strategy too
            return None
        return Candidate(choice, self._chosen(choice), trials, overspend)

    def _blamed(self, choice: Choice, causes: list[Expr]) -> list[int]:
        """The places of the draws whose couplings can change some variables, or rest on a prophecy that can."""
        moved = {draw.second: hole.second for draw, hole in self._holes(choice).items()}
        seen = set(causes)
        for variable in causes:
            loop = self._loops.get(variable)
            sources = [loop.initial[variable], loop.next[variable]] if loop else [moved.get(variable, variable)]
            causes += [each for each in variables(*sources) if each not in seen]
            seen.update(causes)
        foreseen = seen & self._prophecies
        return [at for at, (noise, value) in enumerate(moved.items()) if noise in seen or mentions(value, foreseen)]


def _decisive(expr: Expr, state: State) -> list[Expr]:
    """The variables that give an expression its value in a state: not those in a branch that is not taken."""
    pending, seen = [expr], {expr}
    for part in pending:
        inner = part.args
        if part.op is Op.ITE:
            inner = (inner[0], inner[1 if state[inner[0]] else 2])
        elif part.op in (Op.AND, Op.OR) and bool(state[part]) == (part.op is Op.OR):
            inner = (next(each for each in inner if bool(state[each]) == (part.op is Op.OR)),)
        pending += [each for each in dict.fromkeys(inner) if each not in seen]
        seen.update(inner)
    return [part for part in pending if part.op is Op.VAR]
