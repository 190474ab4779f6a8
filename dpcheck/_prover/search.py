"""The synthesize-verify loop. Whatever it finds goes to the trusted check, which alone can make a proof."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Program
from dpcheck._prover.allowance import Allowance
from dpcheck._prover.evaluation import State
from dpcheck._prover.houdini import inductive
from dpcheck._prover.layout import choose_layout
from dpcheck._prover.strategies import Candidate, Strategies
from dpcheck._prover.templates import candidate_invariants
from dpcheck._prover.trusted.check import Plan, Proof, Unmet, check, check_budget
from dpcheck._prover.trusted.clauses import Demand, Duty, System
from dpcheck._prover.trusted.couplings import Filled
from dpcheck._prover.trusted.masses import TooHard
from dpcheck._prover.trusted.neighbours import neighbouring_inputs
from dpcheck._prover.trusted.noise import has_another_reading
from dpcheck._prover.trusted.solver import Answer, Solver
from dpcheck._prover.unrolling import counterexample
from dpcheck._prover.wagers import systems

_ROUNDS = 6
_ATTEMPTS = 3
_UNEXPLAINED_FAILURES = 2


@dataclass(frozen=True)
class Found:
    """A proof, with what is needed to explain it."""

    proof: Proof
    candidate: Candidate
    shares: dict[Expr, Expr | None]
    """The most that each account can cost."""
    least: Expr
    """The least budget that was proved."""


@dataclass(frozen=True)
class Failure:
    """The obligation at which the most promising strategy stopped."""

    strategies: Strategies
    demand: Demand
    state: State | None = None
    """Two runs that break it, if any were found."""
    gave_up: bool = False
    """A limit on work was reached."""
    candidate: Candidate | None = None
    """A strategy that no example breaks, though it may overspend."""
    larger: Found | None = None
    """A proof of that strategy for a larger budget."""


def is_satisfiable(program: Program) -> bool:
    """Whether the claim is about any input at all. In doubt it is."""
    inputs = neighbouring_inputs(program)
    solver = Solver(inputs.axioms, 1)
    for fact in (*inputs.precondition, *inputs.adjacency, *(b.not_(each.unchanged) for each in inputs.ghosts)):
        solver.assume(fact)
    return solver.decide(b.FALSE) is not Answer.VALID


def prove(program: Program, effort: int = 1, callees: Sequence[Proof] = ()) -> Found | Failure:
    """Look for a proof of a program's claim. Calls of `callees` are taken at their word; the rest are inlined."""
    failures: list[Failure] = []
    for system in _readings(program, [each.filled.system.program for each in callees]):
        outcome = _Search(system, effort, callees).result()
        if isinstance(outcome, Found):
            return outcome
        failures.append(outcome)
    return next((each for each in failures if each.larger), failures[0])


def _readings(program: Program, by_claim: Sequence[Program]) -> Iterator[System]:
    plain = System(program, choose_layout, by_claim)
    with suppress(TooHard):
        yield from (
            (each for each in systems(program, by_claim) if each.derives) if has_another_reading(plain.run) else ()
        )
    yield plain


class _Search:
    def __init__(self, system: System, effort: int, callees: Sequence[Proof]) -> None:
        self._system, self._effort, self._callees = system, effort, callees
        self._strategies = Strategies(system, effort)

    def result(self) -> Found | Failure:
        strategies, epsilon = self._strategies, self._system.program.epsilon
        unexplained: list[tuple[Candidate, Unmet]] = []
        for round_, candidate in enumerate(strategies.affordable(), 1):
            outcome = self._verify(candidate, epsilon)
            if isinstance(outcome, Found):
                return outcome
            unexplained += [(candidate, outcome)] if outcome else []
            weak = sum(unmet.demand.duty is not Duty.BUDGET for _, unmet in unexplained)
            if round_ >= _ROUNDS * self._effort or weak >= _UNEXPLAINED_FAILURES * self._effort:
                break
        return self._failure(unexplained)

    def _learn_from(self, candidate: Candidate) -> bool:
        """Add an example that breaks a strategy, if there is one within a few passes of each loop."""
        strategies, found = self._strategies, counterexample(Filled(self._system, candidate.strategy), self._effort)
        return any(
            strategies.reconsider(candidate, each) for each in chain(filter(None, [found]), strategies.more_examples())
        )

    def _failure(self, unexplained: Sequence[tuple[Candidate, Unmet]]) -> Failure:
        strategies, budget = self._strategies, Demand(b.FALSE, Duty.BUDGET, None)
        if unexplained:
            candidate, unmet = unexplained[0]
            larger = self._verify(candidate, None) if unmet.demand.duty is Duty.BUDGET else None
            failure = Failure(strategies, unmet.demand, gave_up=unmet.answer is Answer.UNKNOWN, candidate=candidate)
            return replace(failure, larger=larger) if isinstance(larger, Found) else failure
        for _ in range(_ROUNDS):
            cheapest = strategies.cheapest
            if cheapest is None:
                break
            if outcome := self._verify(cheapest, None):
                failure = Failure(strategies, budget, candidate=cheapest)
                return replace(failure, larger=outcome) if isinstance(outcome, Found) else failure
        trial = strategies.furthest_failure()
        if trial is None or trial.failed is None:
            return Failure(strategies, budget, gave_up=True)
        return Failure(strategies, trial.failed, trial.state, strategies.is_exhausted)

    def _verify(self, candidate: Candidate, epsilon: Expr | None) -> Found | Unmet | None:
        """Prove a strategy, for a budget or else the least it allows. None if an example turns up against it."""
        filled, effort, units = Filled(self._system, candidate.strategy), self._effort, self._strategies.units
        allowance = Allowance(filled, candidate, units)
        bounds = allowance.separate()
        joint = allowance.joint() if epsilon else []
        hoped = Plan(filled.strategy, allowance=bounds, caps=allowance.caps(bounds) or {})
        if epsilon and check_budget(filled, hoped, epsilon, effort)[0] is not Answer.VALID:
            bounds.append(joint.pop(0))
        doubted: set[Expr] = set()
        offered = candidate_invariants(filled, candidate, units, doubted)
        unmet = None
        for _ in range(_ATTEMPTS):
            plan = inductive(filled, replace(offered, allowance=bounds), effort)
            caps = allowance.caps(plan.allowance)
            total = None if caps is None else b.add(*caps.values())
            least = total if total and self._system.inputs.is_public(total) else None
            plan = replace(plan, allowance=allowance.tightest(plan.allowance), callees=self._callees)
            plan = plan if allowance.has_joint(plan.allowance) else replace(plan, caps=caps or {})
            outcome = check(self._system, plan, epsilon or least or b.ZERO, effort)
            if isinstance(outcome, Proof):
                return self._found(outcome, candidate, allowance, least)
            if unmet is None and self._learn_from(candidate):
                return None
            unmet = outcome
            doubted.update(*(set(each).difference(plan.invariants[loop]) for loop, each in offered.invariants.items()))
            earlier, offered = offered, candidate_invariants(filled, candidate, units, doubted)
            if offered == earlier and not joint:
                break
            bounds, joint = bounds + joint, []
        return unmet

    def _found(self, proof: Proof, candidate: Candidate, allowance: Allowance, least: Expr | None) -> Found:
        inputs = self._system.inputs
        solver = Solver(inputs.axioms, self._effort)
        for fact in inputs.precondition:
            solver.assume(fact)
        if least is None or not (_is_less(least, proof.epsilon, solver) and proof.with_budget(least, self._effort)):
            least = proof.epsilon
        shares = {name: allowance.share(name, proof.plan.allowance) for name in self._system.accounts}
        floored = {share: _at_least_zero(share, solver) for share in dict.fromkeys(shares.values()) if share}
        return Found(proof, candidate, {name: share and floored[share] for name, share in shares.items()}, least)


def _is_less(budget: Expr, other: Expr, solver: Solver) -> bool:
    """Whether a budget is never greater than another, and sometimes smaller."""
    return solver.decide(b.le(budget, other)) is Answer.VALID and solver.decide(b.le(other, budget)) is Answer.INVALID


def _at_least_zero(bound: Expr, solver: Solver) -> Expr:
    """Where a bound is negative, the allowance says only that nothing is paid."""
    return bound if solver.decide(b.le(b.ZERO, bound)) is Answer.VALID else b.maximum(bound, b.ZERO)
