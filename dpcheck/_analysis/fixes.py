"""Edits that might make a claim true. They are only guesses: one is offered after the edited function is proved."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, permutations

from dpcheck._analysis.formulas import Formulas
from dpcheck._frontend.names.additions import changed_by
from dpcheck._frontend.source import edits
from dpcheck._frontend.source.claims import Claim, read_terms
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import SamplerCall
from dpcheck._prover import keys
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.evaluation import TOLERANCE, State
from dpcheck._prover.fitting import declared_bounds
from dpcheck._prover.search import Failure, Found
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, Duty
from dpcheck._results import Code, Edit, Fix

_MAX_REQUIREMENTS = 3


def candidate_fixes(claim: Claim, failure: Failure, code: Code) -> Iterator[Fix]:
    formulas = Formulas(failure.strategies.system.program)
    if failure.larger:
        yield from _rescalings(claim, failure.larger, code, formulas)
    old = read_terms(claim).requires
    conditions = chain(
        _for_the_scale(failure, formulas), _without_repeats(failure), map(formulas.plain, _against_bad_trials(failure))
    )
    for condition in islice(filter(None, conditions), _MAX_REQUIREMENTS):
        edit = edits.with_requirement(claim, old.text if old else None, condition)
        yield Fix(f"require `{condition}`", (edit,), automatic=False)


def _rescalings(claim: Claim, larger: Found, code: Code, formulas: Formulas) -> Iterator[Fix]:
    """These touch only the claimed function, since other code may share a helper."""
    module, system = claim.function.module, larger.proof.filled.system
    paying = (payer for name, payer in system.accounts.items() if larger.shares[name] is not b.ZERO)
    calls = list(dict.fromkeys(payer.source.call for payer in paying if isinstance(payer, Couple)))
    own = {call.scale_span: call for call in calls if call.scale_span and not call.through}
    ratio = (Monomial.of(larger.least) / Monomial.of(system.program.epsilon)).expr()
    if code is Code.SCALE_AS_LOCATION:
        lone = tuple(edits.as_scale(module, span) for span, call in own.items() if call.lone_location)
        yield Fix("pass the argument as `scale`", lone, automatic=True)
    elif code is Code.RATE_AS_SCALE:
        yield Fix("invert the argument", tuple(edits.inverted(module, span) for span in own), automatic=True)
    elif code is Code.TOO_LITTLE_NOISE and (factor := formulas.budget(ratio)) and _keeps_its_value(claim, factor):
        changes = tuple(dict.fromkeys(filter(None, (_widened(claim, call, ratio, formulas) for call in calls))))
        if not any(x.span.contains(y.span) for x, y in permutations(changes, 2)):
            yield Fix(f"widen the noise by a factor of `{factor}`", changes, automatic=True)
        if system.derives:  # such noise has no argument for its scale
            budget = read_terms(claim).epsilon.text
            shrunk = tuple(_with_less(claim, budget, factor))
            yield Fix(f"divide `{budget}` by `{factor}` where it is used", shrunk, automatic=True)


def _with_less(claim: Claim, budget: str, factor: str) -> Iterator[Edit]:
    """Divides a budget that is a name, wherever it is an operand or an argument."""
    module = claim.function.module
    for user in claim.function.nodes():
        is_an_operator = isinstance(user, ast.BinOp | ast.UnaryOp)
        for part in ast.iter_child_nodes(user) if is_an_operator or isinstance(user, ast.Call | ast.keyword) else ():
            if isinstance(part, ast.Name | ast.Attribute) and ast.unparse(part) == budget:
                yield edits.divided(module, module.span(part), factor, is_an_operator)


def _widened(claim: Claim, call: SamplerCall, ratio: Expr, formulas: Formulas) -> Edit | None:
    def factor(times: Fraction) -> str:
        return formulas.budget(b.mul(b.const(times), ratio)) or f"{times} * ({formulas.budget(ratio)})"

    module = claim.function.module
    if call.through:
        return edits.with_smaller_budget(module, call.through, read_terms(claim).epsilon.text, factor)
    span = None if call.lone_location else call.scale_span
    return edits.scaled(module, span, factor, call.takes_rate) if span else None


def _keeps_its_value(claim: Claim, formula: str) -> bool:
    """Whether a formula means in the function's body what it means on entry, as far as that body shows."""
    read = {ast.unparse(node) for node in ast.walk(ast.parse(formula)) if isinstance(node, ast.Name | ast.Attribute)}
    return read.isdisjoint(map(ast.unparse, _changed(claim.function.function)))


def _changed(function: ast.AST) -> Iterator[ast.expr]:
    for node in ast.walk(function):
        if isinstance(node, ast.Name | ast.Attribute) and not isinstance(node.ctx, ast.Load):
            yield node
        yield from changed_by(node)


def _for_the_scale(failure: Failure, formulas: Formulas) -> Iterator[str | None]:
    """What would make a scale positive or, if it was worked out elsewhere, large enough."""
    system, epsilon = failure.strategies.system, failure.strategies.system.program.epsilon
    scaled = (step for step in paths.nested(system.run.steps) if isinstance(step, paths.Sample | paths.Test))
    scale = next((system.first(step.scale) for step in scaled if step.source is failure.demand.source), None)
    if failure.demand.duty is not Duty.POSITIVE_SCALE or scale is None or not (shown := formulas.plain(scale)):
        return
    if mentions(scale, variables(epsilon)):
        given = set(walk([system.program.requires]))
        factors = (each for each in Monomial.of(scale).powers if b.lt(b.ZERO, each) not in given)
        yield " and ".join(filter(None, (formulas.plain(_positive(each)) for each in factors)))
    else:
        bound = next(iter(declared_bounds(system)), b.ONE)
        enough = (formulas.budget(b.div(each, epsilon)) for each in (bound, b.add(bound, bound)))
        yield from (f"{shown} >= {each}" for each in enough if each)


def _without_repeats(failure: Failure) -> Iterator[str]:
    """A key that is listed twice is paid for twice."""
    system = failure.strategies.system
    lists = (
        each for each in system.program.parameters if not each.adjacency and each.value.rows and "(" not in each.name
    )
    if failure.demand.duty is Duty.BUDGET and keys.of_the_changed_row(system):
        yield from (f"len(set({each.name})) == len({each.name})" for each in lists)


def _against_bad_trials(failure: Failure) -> Iterator[Expr]:
    """Signs and orders of public numbers that no failing trial has."""
    program = failure.strategies.system.program
    public = [each.value for each in program.parameters if not each.adjacency]
    settings = [
        datum.number
        for datum in public
        if datum.kinds - {Kind.NONE} <= NUMBERS - BOOLEANS and datum.number.op is Op.VAR
    ]
    good, bad = _outcomes(failure)
    conditions = [*map(_positive, settings), *(b.le(b.ZERO, each) for each in settings)]
    if good is not None:
        conditions += [b.lt(x, y) for x, y in permutations(settings, 2) if not mentions(program.epsilon, (x, y))]
    for condition in conditions if bad else ():
        if not any(state[condition] for state in bad) and (good is None or any(state[condition] for state in good)):
            yield condition


def _positive(expr: Expr) -> Expr:
    return b.le(b.ONE, expr) if expr.sort is Sort.INT and expr.op is Op.VAR else b.lt(b.ZERO, expr)


def _outcomes(failure: Failure) -> tuple[Sequence[State] | None, Sequence[State]]:
    """The states of trials that kept the claim, if any are known, and of those that broke it."""
    if failure.state is not None or failure.candidate is None:
        return None, [failure.state] if failure.state is not None else []
    epsilon = failure.strategies.system.program.epsilon
    ends = [
        (each.state, each.cost > each.state[epsilon] + TOLERANCE) for each in failure.candidate.trials if each.state
    ]
    return [state for state, over in ends if not over], [state for state, over in ends if over]
