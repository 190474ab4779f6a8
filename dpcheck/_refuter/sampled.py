"""The sampled method: run the program on seeded noise, and count."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from dpcheck._ir.program import Distribution
from dpcheck._refuter import bounds, tables
from dpcheck._refuter.arithmetic import FAILURES, Arithmetic, Value
from dpcheck._refuter.contest import Contest, Lead, merit
from dpcheck._refuter.integration import Side
from dpcheck._refuter.noise import Noise
from dpcheck._refuter.outcomes import Outcome, Shape
from dpcheck._refuter.subject import Arguments, Pair, Subject

TOTAL_ERROR = 1e-9
"""The probability that any bound of a whole search is wrong."""

_RUNS = 400
_MAX_WORK_PER_SAMPLE = 60_000
_SHAPES_SCANNED = 3
_WORTH_RETESTING = -0.3
_RETESTS = ((1500, 1.0), (6000, 2.5))
"""Runs, and the excess in standard deviations that an event must show on them to be kept."""

_CONVINCING = 4.0
_FEWEST_HITS = 20
"""The upper limit for an event that is never seen is at least this many in all the runs."""
_MAX_WORK_PER_CONFIRMATION = 3_000_000


class _Sample(NamedTuple):
    tables: dict[Shape, tables.Table]
    unknown: float
    runs: int


class SampledMethod:
    def __init__(self, subject: Subject, effort: int) -> None:
        self._subject, self._work, self._effort = subject, subject.work, effort
        self._random = random.Random(0)
        self._looks = 0

    def _outcomes(
        self, arguments: Arguments, arithmetic: Arithmetic, source: random.Random
    ) -> Iterator[Outcome | None]:
        """Independent runs, without end."""
        runner, uniform, work = self._subject.runner(arguments, arithmetic), source.random, self._work
        noise_of = cache(Noise.of)

        def draw_rounded(distribution: Distribution, scale: Value, integer: bool) -> Value:
            work.spent += 2
            return noise_of(distribution, scale, integer).sample(uniform)

        def draw_exactly(distribution: Distribution, scale: Value, integer: bool) -> Value:
            work.spent += 15
            noise = Noise.of(distribution, scale, integer).sample(uniform)
            return noise if integer else Fraction(noise)

        while True:
            yield runner.run(draw_exactly if arithmetic is Arithmetic.EXACT else draw_rounded)

    def _sample(self, arguments: Arguments, seed: float) -> _Sample:
        limit = self._work.spent + _MAX_WORK_PER_SAMPLE
        counts: Counter[Outcome | None] = Counter()
        for runs, outcome in enumerate(self._outcomes(arguments, Arithmetic.ROUNDED, random.Random(seed)), 1):
            counts[outcome] += 1
            if runs == _RUNS or self._work.spent > limit or counts[None] == runs == 8:
                break
        by_shape: dict[Shape, tables.Table] = defaultdict(list)
        for outcome, count in counts.items():
            if outcome:
                by_shape[outcome.shape].append((outcome, count / runs))
        return _Sample(dict(by_shape), counts[None] / runs, runs)

    def assess(self, pair: Pair, epsilon: float) -> Lead | None:
        """The most promising event for the pair. Its merit is positive only if fresh runs bear it out."""
        seed = self._random.random()  # With the same noise on both sides, whatever differs is due to the inputs.
        first, second = (self._sample(side, seed) for side in pair)
        contest = Contest(pair, epsilon, (first.unknown, second.unknown), min(first.runs, second.runs))
        groups = {s: (first.tables.get(s, []), second.tables.get(s, [])) for s in first.tables | second.tables}
        for rank, shape in enumerate(sorted(groups, key=lambda s: -sum(w for t in groups[s] for _, w in t))):
            tables.offer_shape(contest, shape, *groups[shape], self._work)
            if rank < _SHAPES_SCANNED:
                tables.offer_ranges(contest, shape, *groups[shape], self._work)
        lead = contest.best
        if lead and lead.merit > _WORTH_RETESTING and merit(lead.p_first, lead.p_second, epsilon) > 0:
            return self._retest(lead)
        return lead

    def _retest(self, lead: Lead) -> Lead:
        """An event that was chosen for its frequencies is flattered by them, so it is counted again."""
        tally = _Tally(lead, *(self._outcomes(side, Arithmetic.ROUNDED, self._random) for side in lead.pair))
        limit = self._work.spent + 8 * _MAX_WORK_PER_SAMPLE
        for runs, needed in ((_RUNS // 2, 0.0), *_RETESTS):
            while tally.runs < runs and self._work.spent < limit:
                tally.extend(10)
            p_first, p_second = tally.first / tally.runs, (tally.second + 0.5) / tally.runs
            rating = merit(p_first, p_second, lead.epsilon)
            excess = max(rating, 0) * math.sqrt(tally.runs)
            if excess < needed or rating < _WORTH_RETESTING:
                return lead._replace(merit=min(rating, 0) - 0.05)
            if excess > _CONVINCING:
                break
        return lead._replace(p_first=p_first, p_second=p_second, merit=rating)

    def confirm(self, lead: Lead) -> tuple[float, float] | None:
        """Confidence limits from fresh runs in exact arithmetic, if they break the claim."""
        sides = (self._outcomes(side, Arithmetic.EXACT, self._random) for side in lead.pair)
        tally = _Tally(lead._replace(event=lead.event.exactly()), *sides)
        start, allowance = self._work.spent, _MAX_WORK_PER_CONFIRMATION * self._effort
        tally.extend(20)
        affordable = 20 * allowance // (self._work.spent - start)
        runs = 200
        while runs <= affordable and lead.epsilon < math.log(affordable / _FEWEST_HITS):
            tally.extend(runs - tally.runs)
            self._looks += 1
            error = TOTAL_ERROR / (2 * self._looks * (self._looks + 1))  # Two limits a look: these sum to the total.
            p_first = bounds.confidence_limit(tally.first, runs, error, Side.LOWER)
            p_second = bounds.confidence_limit(tally.second, runs, error, Side.UPPER)
            if bounds.breaks_claim(p_first, p_second, lead.epsilon):
                return p_first, p_second
            rating = merit(tally.first / runs, tally.second / runs, lead.epsilon)
            if runs >= 2000 and rating * math.sqrt(affordable) < 6:
                break
            runs += runs // 2
        return None


class _Tally:
    """Counts an event on both inputs. An unknown outcome counts against the witness on each."""

    def __init__(self, lead: Lead, first: Iterator[Outcome | None], second: Iterator[Outcome | None]) -> None:
        self.runs = self.first = self.second = 0
        self._event, self._sides = lead.event, (first, second)

    def extend(self, runs: int) -> None:
        self.runs += runs
        self.first += sum(self._happens(next(self._sides[0])) is True for _ in range(runs))
        self.second += sum(self._happens(next(self._sides[1])) is not False for _ in range(runs))

    def _happens(self, outcome: Outcome | None) -> bool | None:
        try:
            return self._event.holds(outcome) if outcome else None
        except FAILURES:
            return None
