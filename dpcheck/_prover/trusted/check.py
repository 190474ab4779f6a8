"""The only place where a proof is made. It takes what the search proposes and checks every obligation afresh.

If they all hold, then for each pair of neighbouring inputs the strategy maps the first run's noise one-to-one to noise
on which the second run shows the observer the same, at a loss of density of at most `exp(epsilon)`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, mentions, walk
from dpcheck._ir.program import Call
from dpcheck._prover.trusted import budgets, polynomials
from dpcheck._prover.trusted.clauses import Assume, Demand, Duty, Repeat, System, Unsound
from dpcheck._prover.trusted.couplings import Establish, Filled, Rely, Strategy
from dpcheck._prover.trusted.neighbours import J, for_every_index
from dpcheck._prover.trusted.noise.products import exp, is_call
from dpcheck._prover.trusted.scans import Shares, over_the_reals
from dpcheck._prover.trusted.solver import OF_POLYNOMIALS, Answer, Solver


@dataclass(frozen=True)
class Plan:
    """All that the search contributes. Each relation is a conjunction; a conjunct about `J` holds of every index."""

    strategy: Strategy
    invariants: Mapping[Repeat, Sequence[Expr]] = field(default_factory=dict)
    allowance: Sequence[Expr] = ()
    """Bounds on the accounts."""
    caps: Mapping[Expr, Expr] = field(default_factory=dict)
    """For some scales, a bound on the cost of all that is paid at it. With these the budget is mostly linear."""
    callees: Sequence[Proof] = ()
    lemmas: Sequence[Shares] = ()


@dataclass(frozen=True)
class Proof:
    """The program is private with this `epsilon`."""

    filled: Filled
    plan: Plan
    epsilon: Expr
    script: tuple[str, ...]
    """The obligations on the runs, in SMT-LIB. Each `(check-sat)` in it must answer `unsat`."""
    budget_script: tuple[str, ...]

    def with_budget(self, epsilon: Expr, effort: int) -> Proof | None:
        """The same proof for another budget, if its allowance is within that too."""
        answer, script = check_budget(self.filled, self.plan, epsilon, effort)
        return replace(self, epsilon=epsilon, budget_script=script) if answer is Answer.VALID else None


@dataclass(frozen=True)
class Unmet:
    demand: Demand
    answer: Answer


def check(system: System, plan: Plan, epsilon: Expr, effort: int) -> Proof | Unmet:
    _check_callees(system, plan)
    filled = Filled(system, plan.strategy)
    filled.check_scopes(plan.invariants, plan.allowance)
    solver, lemma_script = Solver(system.inputs.axioms, effort), list[str]()
    for lemma in plan.lemmas:
        answer, shown = check_lemma(system, lemma, effort)
        if answer is not Answer.VALID:
            return Unmet(Demand(b.FALSE, Duty.BUDGET, None), answer)
        lemma_script += ["(push 1)", *shown, "(pop 1)"]
        solver.assume(lemma.conclusion)
    known: list[Expr] = []
    for clause in filled.clauses:
        if isinstance(clause, Assume):
            solver.assume(clause.fact)
            known.append(clause.fact)
        elif isinstance(clause, Demand) and (script := _by_polynomials(system, clause, known, effort)) is not None:
            lemma_script += script
        elif isinstance(clause, Demand) and clause.duty is Duty.AS_LIKELY:
            return Unmet(clause, Answer.INVALID)
        elif isinstance(clause, Rely):
            rely(solver, clause, [filled.resolve(each) for each in plan.invariants.get(clause.relation, ())])
        else:
            for demand in [clause] if isinstance(clause, Demand) else demands(filled, plan, clause):
                if (answer := _decided(solver, demand)) is not Answer.VALID:
                    return Unmet(demand, answer)
                solver.assume(demand.goal)
    answer, budget_script = check_budget(filled, plan, epsilon, effort)
    if answer is not Answer.VALID:
        return Unmet(Demand(b.FALSE, Duty.BUDGET, None), answer)
    return Proof(filled, plan, epsilon, (*lemma_script, *solver.script), budget_script)


def is_of_chances(system: System, demand: Demand) -> bool:
    return demand.duty is Duty.AS_LIKELY or (system.derives and any(is_call(x, "exp") for x in walk([demand.goal])))


def _by_polynomials(system: System, demand: Demand, known: Sequence[Expr], effort: int) -> list[str] | None:
    if not is_of_chances(system, demand):
        return None
    return polynomials.decide(demand.goal, known, system.inputs, effort, _title(demand))


def _title(demand: Demand) -> str:
    return demand.duty.value + (f", line {demand.source.span.line}" if demand.source else "")


def _decided(solver: Solver, demand: Demand) -> Answer:
    """A goal that is too hard as a whole is asked in its parts. The attempt that failed is struck from the script."""
    title = _title(demand)
    answer = solver.decide(demand.goal, title)
    if answer is not Answer.UNKNOWN or not demand.parts:
        return answer
    solver.strike_last_question()
    answers = (solver.decide(each, title) for each in demand.parts)
    return next((each for each in answers if each is not Answer.VALID), Answer.VALID)


def check_lemma(system: System, lemma: Shares, effort: int) -> tuple[Answer, tuple[str, ...]]:
    """It is shown for all values of its variables, so its conclusion may be assumed anywhere."""
    if not lemma.is_well_formed or any(mentions(each, [J]) for each in vars(lemma).values()):
        raise Unsound("a lemma must be about one total, and a norm with as many terms")
    solver = Solver((), effort)
    question = over_the_reals(b.implies(b.and_(*system.inputs.precondition), lemma.premise(J)))
    return solver.decide(question, "each term is within its share", OF_POLYNOMIALS), tuple(solver.script)


def rely(solver: Solver, clause: Rely, invariant: Sequence[Expr]) -> None:
    for conjunct in sorted(invariant, key=lambda each: not mentions(each, [J])):  # axioms apply only to later reads
        fact = b.implies(clause.guard, conjunct)
        if mentions(conjunct, [J]):
            solver.add_axioms(axiom for axiom in for_every_index(fact) if axiom[0] in clause.relation.initial)
        else:
            solver.assume(fact)


def demands(filled: Filled, plan: Plan, clause: Establish) -> Iterator[Demand]:
    there = b.Substitution(clause.values)
    if isinstance(clause.step, Repeat):
        goals = [there(filled.resolve(each)) for each in plan.invariants.get(clause.step, ())]
        parts = tuple(b.implies(clause.guard, each) for each in goals)
        yield Demand(b.implies(clause.guard, b.and_(*goals)), Duty.INVARIANT, clause.step.cycle.source, parts)
    else:
        yield from (
            Demand(b.implies(clause.guard, there(each)), Duty.ALLOWANCE, clause.step.source) for each in plan.allowance
        )


def check_budget(filled: Filled, plan: Plan, epsilon: Expr, effort: int) -> tuple[Answer, tuple[str, ...]]:
    """Whether a budget covers each run: one that pays, by the allowance, and one that never gets to a draw."""
    inputs = filled.system.inputs
    if not inputs.is_public(epsilon):
        raise Unsound("a budget may depend only on public inputs")
    solver = Solver(inputs.axioms, effort)
    for fact in inputs.precondition:
        solver.assume(fact)
    script: list[str] = []
    for price in (stake.price for wager in filled.system.layout.wagers for stake in wager.stakes):
        shown = polynomials.decide(b.le(b.ONE, exp(price)), inputs.precondition, inputs, effort, "it is a cost")
        if shown is not None:
            solver.assume(b.le(b.ZERO, price))
            script += shown
    answer = solver.decide(b.le(b.ZERO, epsilon), "the budget is not negative")
    if answer is Answer.VALID:
        for fact in (*(b.le(b.ZERO, account) for account in filled.scales), *plan.allowance):
            solver.assume(fact)
        answer = solver.decide(budgets.pure(epsilon, filled.spending(), plan.caps), Duty.BUDGET.value)
    return answer, (*script, *solver.script)


def _check_callees(system: System, plan: Plan) -> None:
    for callee in (payer.callee for payer in system.accounts.values() if isinstance(payer, Call)):
        if not any(proof.filled.system.program is callee and proof.epsilon is callee.epsilon for proof in plan.callees):
            raise Unsound(f"the claim of {callee.name} is used, but not proved")
