"""Searches for a witness. Everything here is guesswork, except that each witness passes `neighbours` and `bounds`."""

import random
from collections.abc import Iterator, Mapping, Sequence

from dpcheck._ir.program import Program
from dpcheck._refuter import edits
from dpcheck._refuter.arithmetic import FAILURES
from dpcheck._refuter.bounds import breaks_claim
from dpcheck._refuter.candidates import Candidates
from dpcheck._refuter.contest import Lead
from dpcheck._refuter.decimals import round_down, round_up
from dpcheck._refuter.exact import ExactMethod
from dpcheck._refuter.neighbours import claimed_budget
from dpcheck._refuter.sampled import SampledMethod
from dpcheck._refuter.subject import Pair, Subject
from dpcheck._refuter.values import conform
from dpcheck._refuter.wording import describe
from dpcheck._refuter.work import Work
from dpcheck._results import Witness

Hint = tuple[Mapping[str, object], Mapping[str, object]]

_WORK = 2_000_000
_WORK_TO_IMPROVE = 250_000
_WORK_TO_SHRINK = 100_000
_MAX_PAIRS = 1200
_MAX_HINTS = 16
_TINY = 1e-12
_LEADS_KEPT = 4
_VISIBLE = 0.06
"""The merit of a leak that stands out by six standard deviations in ten thousand runs."""

_GLARING = 0.2
_HOPELESS = 60
"""The search ends if every outcome is unknown on this many pairs."""


def refute(program: Program, effort: int = 1, hints: Sequence[Hint] = ()) -> Witness | None:
    """A witness against the program's claim, or None if none is found. `hints` are pairs of inputs to try first."""
    try:
        subject = Subject(program, Work())
    except (SyntaxError, RecursionError, MemoryError):  # Python cannot compile code that is nested so deeply.
        return None
    return _Search(subject, effort).run([_as_pair(hint, subject) for hint in hints[:_MAX_HINTS]])


def _as_pair(hint: Hint, subject: Subject) -> Pair:
    return Pair(*({p.name: conform(p.value, side.get(p.name)) for p in subject.parameters} for side in hint))


def _is_visible(lead: Lead) -> bool:
    """More is asked of a sampled lead, because the fainter it is, the more runs it takes to confirm."""
    return lead.merit >= (2.5 * _VISIBLE if lead.sampled else _VISIBLE)


def _rounded(p_first: float, p_second: float, epsilon: float) -> tuple[float, float]:
    """Weaker bounds with fewer digits that still break the claim."""
    options = [(round_down(p_first, digits), round_up(p_second, digits)) for digits in range(3, 15)]
    if 0 < p_second < _TINY:
        options.insert(0, (options[0][0], _TINY))
    return next((option for option in options if breaks_claim(*option, epsilon)), (p_first, p_second))


class _Search:
    def __init__(self, subject: Subject, effort: int) -> None:
        self._subject, self._work, self._effort = subject, subject.work, effort
        self._random = random.Random(0)
        self._candidates = Candidates(subject, self._random)
        self._exact, self._sampled = ExactMethod(subject), SampledMethod(subject, effort)
        self._tried: set[frozenset[str]] = set()
        self._assessed = 0
        self._leads: list[Lead] = []
        """The best so far, best first."""

    def run(self, hints: list[Pair]) -> Witness | None:
        """A leak that is easy to see is confirmed at once. A faint one is first given some time to grow."""
        limit = deadline = _WORK * self._effort
        patience = _HOPELESS
        for pair in self._take_turns([iter(hints), *self._candidates.streams()]):
            if pair and self._is_new(pair) and (lead := self._assess(pair)):
                self._leads = sorted([lead, *self._leads], key=lambda lead: -lead.merit)[:_LEADS_KEPT]
                patience = _MAX_PAIRS * self._effort
                if lead.merit > 0:
                    deadline = min(deadline, self._work.spent + (0 if _is_visible(lead) else _WORK_TO_IMPROVE))
            if self._work.spent >= deadline:
                if witness := self._settle():
                    return witness
                deadline = limit
            if self._work.spent > limit or self._assessed > patience:
                break
        return self._settle()

    def _settle(self) -> Witness | None:
        """Confirms one of the leads that seem to break the claim, or else drops them."""
        breaking = [lead for lead in self._leads if lead.merit > 0]
        self._leads = self._leads[len(breaking) :]
        for lead in breaking:
            # Confirming by sampling is slow, so only the best such lead is tried, and it is shrunk first.
            witness = None if lead.sampled else self._confirm(lead)
            if witness or (lead.sampled and lead is breaking[0]):
                shrunk = self._shrink(lead)
                if witness := (shrunk is not lead and self._confirm(shrunk)) or witness or self._confirm(lead):
                    return witness
        return None

    def _take_turns(self, streams: list[Iterator[Pair | None]]) -> Iterator[Pair | None]:
        """Draws from whichever stream has cost least so far, counting the work done on what it gave.

        Changes to the best leads get a discount, which is larger once one of them breaks the claim.
        """
        climb = self._climb()
        costs = dict.fromkeys([*streams, climb], 0.0)
        while costs:
            stream, start = min(costs, key=costs.__getitem__), self._work.spent
            self._work.charge(20)
            try:
                yield next(stream)
                discount = 1 if stream is not climb else 8 if self._leads and self._leads[0].merit > 0 else 2
                costs[stream] += (self._work.spent - start) / discount
            except (StopIteration, *FAILURES):
                del costs[stream]

    def _climb(self) -> Iterator[Pair | None]:
        while True:
            self._work.charge(100)
            if not self._leads:
                yield None
                continue
            pair = self._leads[int(len(self._leads) * self._random.random() ** 2)].pair
            for _ in range(self._random.choice((1, 1, 2))):
                pair = edits.mutate(pair, self._subject, self._candidates, self._random)
            yield pair

    def _is_new(self, pair: Pair) -> bool:
        sides = frozenset(map(repr, pair))
        is_new = len(sides) == 2 and sides not in self._tried
        self._tried.add(sides)
        return is_new

    def _assess(self, pair: Pair) -> Lead | None:
        """The best event for a pair, if they are neighbours."""
        if not (epsilon := claimed_budget(self._subject, pair)):
            return None
        self._assessed += 1
        try:
            lead, is_complete = self._exact.assess(pair, epsilon)
            if is_complete or (lead and lead.merit > 0):
                return lead
            return self._sampled.assess(pair, epsilon) or lead
        except FAILURES:
            return None

    def _shrink(self, lead: Lead) -> Lead:
        """A plainer pair whose leak is about as easy to see."""
        enough = min(0.8 * lead.merit, 0.3 if lead.sampled else 2 * _VISIBLE)
        limit = self._work.spent + _WORK_TO_SHRINK
        while True:
            size = edits.size(lead.pair)
            for pair in edits.simplifications(lead.pair, self._subject, self._candidates):
                if self._work.spent > limit:
                    return lead
                if edits.size(pair) < size and (plainer := self._assess(pair)) and plainer.merit >= enough:
                    lead = plainer
                    break
            else:
                return lead

    def _confirm(self, lead: Lead) -> Witness | None:
        try:
            found = self._sampled.confirm(lead) if lead.sampled else self._exact.confirm(lead)
        except FAILURES:
            return None
        if found is None:  # a result that mixes noise with an irrational number has no exact bounds
            return self._confirm(lead._replace(sampled=True)) if not lead.sampled and lead.merit > _GLARING else None
        p_first, p_second = _rounded(*found, lead.epsilon)
        event = describe(lead.event, self._subject.program, self._subject.labels.value)
        pair, types = self._subject.arguments(lead.pair)
        return Witness(*pair, event, p_first, p_second, "sampled" if lead.sampled else "exact", lead.epsilon, types)
