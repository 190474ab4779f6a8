"""Follows every path of a program on one input, with the noise left symbolic."""

import math
from typing import NamedTuple

from dpcheck._ir.program import Distribution
from dpcheck._refuter.arithmetic import Value
from dpcheck._refuter.enclosure import Undecided
from dpcheck._refuter.noise import Noise
from dpcheck._refuter.outcomes import Outcome
from dpcheck._refuter.regions import EVERYWHERE, Form, Region, boundary
from dpcheck._refuter.subject import Runner
from dpcheck._refuter.work import Work

_MAX_PATHS = 160
_MAX_WORK = 100_000
_MAX_CHOICES = 64
_NEGLIGIBLE = 1e-7
_MAX_DRAWS = 2000


class Path(NamedTuple):
    """Whenever the draws fall in `region`, the run has this outcome, or an unknown one if that is None."""

    choices: tuple[bool, ...]
    draws: list[Noise]
    region: Region
    outcome: Outcome | None


class _TooManyPaths(Exception):
    pass


def explore(runner: Runner, work: Work) -> list[Path] | None:
    """Paths of which every run takes exactly one, or None if there are too many."""
    paths: list[Path] = []
    pending: list[list[bool]] = [[]]
    limit = work.spent + _MAX_WORK * runner.arithmetic.cost
    while pending:
        if len(paths) + len(pending) > _MAX_PATHS or work.spent > limit:
            return None
        walk = _Walk(pending.pop(), pending, runner.arithmetic.real(1), work)
        try:
            outcome = runner.run(walk.draw)
        except _TooManyPaths:
            return None
        paths.append(Path(tuple(walk.choices), walk.draws, walk.region, outcome))
    return paths


class _Walk:
    """One run. It repeats the given choices, then always says yes, and leaves each no in `pending`."""

    def __init__(self, choices: list[bool], pending: list[list[bool]], one: Value, work: Work) -> None:
        self.choices = choices
        self.draws: list[Noise] = []
        self.region: Region = {}
        self._made = 0
        self._chance = 1.0
        """At least the probability of getting this far. Long paths are abandoned once it is negligible."""
        self._pending, self._one, self._work = pending, one, work

    def draw(self, distribution: Distribution, scale: Value, integer: bool) -> Value:
        self._work.charge(5 + len(self.draws) // 50)
        noise, number = Noise.of(distribution, scale, integer), len(self.draws)
        if not noise.scale:
            return 0
        if number >= _MAX_DRAWS:
            raise Undecided
        self.draws.append(noise)
        if not noise.two_sided:
            self.region[((number, self._one),)] = (
                -self._one / 2 if integer else 0,
                self._one if noise.is_uniform else math.inf,
            )
        return Form(0, {number: self._one}, self)

    def is_negative(self, form: Form, or_zero: bool) -> bool:
        if form.slack:
            most, least = (Form(form.offset + each, form.weights, self) for each in (form.slack, -form.slack))
            if self.is_negative(most, or_zero):
                return True
            if self.is_negative(least, or_zero):
                raise Undecided
            return False
        self._work.charge(8 + len(form.weights))
        direction, limit, below = boundary(form, or_zero, self.draws)
        low, high = self.region.get(direction, EVERYWHERE)
        if not low < limit < high:
            return bool(limit >= high) == below
        answer = self._choose()
        self.region[direction] = (low, limit) if answer == below else (limit, high)
        if len(direction) == 1 and (low, high) == EVERYWHERE:
            self._chance *= self.draws[direction[0][0]].mass(*map(float, self.region[direction]))
        return answer

    def is_bounded(self, draw: int) -> bool:
        return self.draws[draw].is_uniform

    def is_zero(self, form: Form) -> bool:
        return form.is_discrete(self.draws) and form <= 0 and not form < 0

    def floor(self, form: Form) -> int:
        reach = math.ceil(form.reach(self.draws)) + 1
        if 2 * reach > _MAX_PATHS:
            raise _TooManyPaths
        low, high = math.floor(form.offset) - reach, math.floor(form.offset) + reach
        if form - low < 0 or not form - high < 0:
            raise Undecided
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if form - middle < 0 else (middle, high)
        return int(low)

    def _choose(self) -> bool:
        if self._made == len(self.choices):
            if self._made == _MAX_CHOICES or (self._made >= _MAX_CHOICES // 4 and self._chance < _NEGLIGIBLE):
                raise Undecided
            self._pending.append([*self.choices, False])
            self.choices.append(True)
        self._made += 1
        return self.choices[self._made - 1]
