"""The other half of CEGIS: asks the solver for an example that breaks a strategy, with every loop unrolled."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op
from dpcheck._prover.evaluation import Concrete, State, as_float
from dpcheck._prover.examples import MATH, Example
from dpcheck._prover.trusted.check import is_of_chances
from dpcheck._prover.trusted.clauses import Arbitrary, Assume, Audit, Couple, Demand, Foresee, Gamble, Repeat, Step
from dpcheck._prover.trusted.couplings import Filled, fill
from dpcheck._prover.trusted.solver import Answer, Solver

_PASSES = 4
_MAX_COPIES = 200
_TOKEN = re.compile(r"[()]|[^\s()]+")


def counterexample(filled: Filled, effort: int) -> Example | None:
    unrolled = _Unrolled(filled)
    inputs = filled.system.inputs
    unrolled.steps(filled.system.steps, {}, b.TRUE)
    solver = Solver(inputs.axioms, effort)
    for fact in (*inputs.precondition, *inputs.adjacency):
        solver.assume(fact)
    for goal in (b.and_(*unrolled.goals), b.and_(*unrolled.budgets)):
        with solver.denying(goal) as answer:
            if answer is Answer.INVALID:
                return _example(solver, unrolled)
    return None


class _Unrolled:
    """Each loop makes a few passes that may be idle, and then the last, whose variables are those after it."""

    def __init__(self, filled: Filled) -> None:
        self._filled = filled
        self.reached = b.TRUE
        self.goals: list[Expr] = []
        self.budgets: list[Expr] = []
        self.copies: list[tuple[Expr, Expr, Expr]] = []
        """A variable, a copy of it, and the condition under which a real run gives that copy a value."""

    def _copy(self, variable: Expr, values: dict[Expr, Expr], is_real: Expr) -> None:
        values[variable] = b.auxiliary("copy", len(self.copies), variable.sort, f"{variable.name}~{len(self.copies)}")
        self.copies.append((variable, values[variable], is_real))

    def steps(self, steps: Sequence[Step], values: dict[Expr, Expr], is_real: Expr) -> None:
        for step in steps:
            now = b.Substitution(values)
            match step:
                case Assume():
                    self.reached = b.and_(self.reached, now(step.fact))
                case Gamble():
                    for variable in {**step.first, **step.second}:
                        self._copy(variable, values, is_real)
                case Demand() if not is_of_chances(self._filled.system, step):
                    self.goals.append(b.implies(self.reached, now(step.goal)))
                case Arbitrary():
                    for variable in step.variables:
                        self._copy(variable, values, is_real)
                case Couple():
                    hole = fill(self._filled.system, step, self._filled.strategy[step])
                    self._copy(step.first, values, is_real)
                    self.steps([hole.support, *hole.conditions], values, is_real)
                    values |= {
                        step.second: b.substitute(hole.second, values),
                        step.paid: b.substitute(hole.paid, values),
                    }
                case Audit():
                    costs = (b.div(now(total), now(self._filled.scales[name])) for name, total in step.totals.items())
                    self.budgets.append(
                        b.implies(self.reached, b.le(b.add(*costs), self._filled.system.program.epsilon))
                    )
                case Foresee() if step.prophecy in self._filled.read:
                    self.reached = b.and_(self.reached, now(step.comes_true))
                    self.goals.append(b.implies(self.reached, now(step.agreed)))
                case Repeat():
                    self._repeat(step, values, is_real)

    def _repeat(self, loop: Repeat, values: dict[Expr, Expr], is_real: Expr) -> None:
        guard = b.substitute(loop.guard, values)
        head = {variable: b.substitute(value, values) for variable, value in loop.initial.items()}
        passes = _PASSES if len(self.copies) < _MAX_COPIES else 1
        for remaining in reversed(range(passes)):
            idle: dict[Expr, Expr] = {}
            self._copy(loop.entered, idle, b.FALSE)
            entered = b.and_(guard, idle[loop.entered]) if remaining else guard
            inner = values | head | {loop.entered: entered}
            self.steps(loop.steps, inner, b.and_(is_real, entered) if remaining else is_real)
            now = b.Substitution(inner)
            self.reached = b.and_(self.reached, b.implies(entered, b.eq(now(loop.again), b.boolean(bool(remaining)))))
            head = {variable: b.ite(entered, now(value), head[variable]) for variable, value in loop.next.items()}
        values |= inner


def values_in_model(solver: Solver, exprs: Sequence[Expr]) -> list[Concrete]:
    """The values of expressions that the solver has been given, in its last counterexample."""
    if not exprs:
        return []
    tokens = iter(_TOKEN.findall(solver.ask(f"(get-value ({' '.join(solver.writer.names[expr] for expr in exprs)}))")))

    def read(token: str) -> Concrete:
        return [read(inner) for inner in iter(tokens.__next__, ")")] if token == "(" else token

    return [_value(pair[1]) for pair in read(next(tokens))]


def _value(term: Concrete) -> Concrete:
    match term:
        case "true" | "false":
            return term == "true"
        case ["-", inner]:
            return -_value(inner)
        case ["/", above, below]:
            return _value(above) / (_value(below) or 1)
        case str() if re.fullmatch(r"[\d.]{1,300}", term):
            return as_float(Fraction(term)) if "." in term else int(term)
    return 1  # an algebraic number; any guess will do for an example, which is tried before it is kept


def _example(solver: Solver, unrolled: _Unrolled) -> Example:
    named = [expr for expr in solver.writer.names if not expr.sort.is_array]
    model = dict(zip(named, values_in_model(solver, named), strict=True))
    entries = {
        (_head(expr), tuple(model.get(arg) for arg in expr.args if arg in model)): value
        for expr, value in model.items()
        if expr.op in (Op.SELECT, Op.APPLY)
    }

    def lookup(expr: Expr, args: tuple[Concrete, ...]) -> Concrete:
        if expr.sort.is_array:
            return lambda index: entries.get((expr.name, (index,)), 0)
        if expr.op is Op.APPLY and expr.name in MATH:  # the solver knows too little of these
            return MATH[expr.name](*args)
        return entries.get((expr.name, args), 0) if expr.op is Op.APPLY else model.get(expr, 0)

    example = Example(State(lookup, {}), lambda variable: lookup(variable, ()))
    for variable, copy, is_real in unrolled.copies:
        if example.inputs[is_real]:
            example.tapes.setdefault(variable, []).append(example.inputs[copy])
    return example


def _head(expr: Expr) -> str:
    return expr.args[0].name if expr.op is Op.SELECT else expr.name
