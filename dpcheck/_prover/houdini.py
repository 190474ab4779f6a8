"""Keeps the largest set of candidates that is inductive, by dropping those that fail until none does."""

from __future__ import annotations

from collections.abc import Sequence

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr
from dpcheck._prover.trusted.check import Plan, check_lemma, is_of_chances, rely
from dpcheck._prover.trusted.clauses import Assume, Demand, Repeat
from dpcheck._prover.trusted.couplings import Establish, Filled, Rely
from dpcheck._prover.trusted.solver import Answer, Solver
from dpcheck._prover.unrolling import values_in_model

_MAX_UNKNOWNS = 8


def inductive(filled: Filled, offered: Plan, effort: int) -> Plan:
    """What survives of the candidates, on the supposition that the other obligations hold."""
    sieve = _Sieve(Solver(filled.system.inputs.axioms, effort))
    invariants, allowance = dict(offered.invariants), offered.allowance
    lemmas = [each for each in offered.lemmas if check_lemma(filled.system, each, effort)[0] is Answer.VALID]
    for lemma in lemmas:
        sieve.solver.assume(lemma.conclusion)
    heads: dict[Repeat, int] = {}
    position = 0
    while position < len(filled.clauses):
        match clause := filled.clauses[position]:
            case Demand() if is_of_chances(filled.system, clause):
                pass
            case Assume(fact) | Demand(fact):
                sieve.solver.assume(fact)
            case Rely(loop):
                heads[loop] = position
                sieve.solver.push()
                rely(sieve.solver, clause, [filled.resolve(each) for each in invariants[loop]])
            case Establish(relation=None):
                allowance = sieve.one_by_one(clause.guard, allowance, b.Substitution(clause.values))
            case Establish(relation=Repeat() as loop):
                there = b.Substitution(clause.values)
                kept = sieve.together(clause.guard, {each: there(filled.resolve(each)) for each in invariants[loop]})
                if loop in heads and len(kept) < len(invariants[loop]):  # it was relied on, so go round again
                    position = heads[loop] - 1
                    while loop in heads:
                        heads.popitem()
                        sieve.solver.pop()
                invariants[loop] = kept
        position += 1
    return Plan(filled.strategy, invariants, allowance, lemmas=lemmas)


class _Sieve:
    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self._unknowns = 0

    def together(self, guard: Expr, goals: dict[Expr, Expr]) -> list[Expr]:
        """The candidates whose goals hold. One counterexample drops all that it falsifies."""
        while goals:
            with self.solver.denying(b.implies(guard, b.and_(*goals.values()))) as answer:
                named = [goal for goal in goals.values() if goal in self.solver.writer.names]
                truths = (
                    dict(zip(named, values_in_model(self.solver, named), strict=True))
                    if answer is Answer.INVALID
                    else {}
                )
            if answer is Answer.VALID:
                break
            kept = {each: goal for each, goal in goals.items() if truths.get(goal, goal is not b.FALSE)}
            if len(kept) == len(goals):
                return [each for each, goal in goals.items() if self._holds(b.implies(guard, goal))]
            goals = kept
        return list(goals)

    def one_by_one(self, guard: Expr, candidates: Sequence[Expr], there: b.Substitution) -> list[Expr]:
        """The candidates that hold, each with the help of those before it."""
        kept = []
        for each in candidates:
            if self._holds(goal := b.implies(guard, there(each))):
                self.solver.assume(goal)
                kept.append(each)
        return kept

    def _holds(self, goal: Expr) -> bool:
        answer = self.solver.decide(goal) if self._unknowns < _MAX_UNKNOWNS else Answer.UNKNOWN
        self._unknowns += answer is Answer.UNKNOWN
        return answer is Answer.VALID
