"""Cuts invariants down to the conjuncts that a proof uses, so that a person can read them."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Sort
from dpcheck._prover.trusted.check import Proof, check, demands, is_of_chances, rely
from dpcheck._prover.trusted.clauses import Assume, Demand, Repeat
from dpcheck._prover.trusted.couplings import Establish, Rely
from dpcheck._prover.trusted.solver import Answer, Solver

Conjunct = tuple[Repeat, Expr]


def trimmed(proof: Proof, effort: int) -> Proof:
    """The proof with smaller invariants, checked again. If that fails, the proof as it was."""
    needed: set[Conjunct] = set()
    fresh = _used(proof, None, needed, effort)
    while fresh:
        needed |= fresh
        fresh = _used(proof, fresh, needed, effort) - needed
    invariants = {
        loop: [each for each in conjuncts if (loop, each) in needed]
        for loop, conjuncts in proof.plan.invariants.items()
    }
    smaller = check(proof.filled.system, replace(proof.plan, invariants=invariants), proof.epsilon, effort)
    return smaller if isinstance(smaller, Proof) else proof


def _used(proof: Proof, wanted: set[Conjunct] | None, needed: set[Conjunct], effort: int) -> set[Conjunct]:
    """The conjuncts that it takes to establish the `wanted` ones or, for None, to meet all the other obligations."""
    filled, plan = proof.filled, proof.plan
    solver = Solver(filled.system.inputs.axioms, effort)
    switches: dict[Conjunct, str] = {}
    used: set[Conjunct] = set()

    def holds(goal: Expr, optional: list[Conjunct]) -> bool:
        on = " ".join(switches[each] for each in switches if each in needed or each in used or each in optional)
        solver.ask(f"(push 1) (assert (not {solver.name(goal)}))")
        answer = solver.solve(f"(check-sat-assuming ({on}))")
        solver.ask("(pop 1)")
        return answer is Answer.VALID

    def note(goal: Expr) -> None:
        """Add as little as will do. The templates list their plainest conjuncts first, so those are dropped last."""
        optional = [] if goal is b.TRUE or holds(goal, []) else [each for each in switches if each not in needed | used]
        size = len(optional)
        while size:
            size //= 2
            for end in range(len(optional), 0, -max(size, 1)):
                fewer = optional[: max(end - max(size, 1), 0)] + optional[end:]
                optional = fewer if holds(goal, fewer) else optional
        used.update(optional)

    for clause in filled.clauses:
        match clause:
            case Assume(fact):
                solver.assume(fact)
            case Demand() if is_of_chances(filled.system, clause):
                pass
            case Rely(loop):
                for each in plan.invariants[loop]:
                    switch = b.auxiliary("switch", len(switches), Sort.BOOL)
                    switches[loop, each] = solver.name(switch)
                    rely(solver, clause, [b.implies(switch, filled.resolve(each))])
            case Establish(relation=Repeat() as loop):
                own = [each for each in plan.invariants[loop] if wanted and (loop, each) in wanted]
                note(next(demands(filled, replace(plan, invariants={loop: own}), clause)).goal)
            case _:
                for demand in [clause] if isinstance(clause, Demand) else demands(filled, plan, clause):
                    note(demand.goal if wanted is None else b.TRUE)
                    solver.assume(demand.goal)
    return used
