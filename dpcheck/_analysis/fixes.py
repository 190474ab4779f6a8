"""Edits that might make a claim true. They are only guesses: one is offered after the edited function is proved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, permutations

from dpcheck._analysis.wording import show_budget
from dpcheck._frontend.source import edits
from dpcheck._frontend.source.claims import Claim, read_terms
from dpcheck._frontend.source.outline import parse_expression
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.printer import show
from dpcheck._ir.program import SamplerCall
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.evaluation import TOLERANCE, State
from dpcheck._prover.fitting import declared_bounds
from dpcheck._prover.search import Failure, Found
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, Duty
from dpcheck._results import Code, Edit, Fix

_MAX_REQUIREMENTS = 3


def candidate_fixes(claim: Claim, failure: Failure, code: Code) -> Iterator[Fix]:
    if failure.larger:
        yield from _rescalings(claim, failure.larger, code)
    old = read_terms(claim).requires
    for condition in islice(chain(_for_the_scale(failure), _against_bad_trials(failure)), _MAX_REQUIREMENTS):
        edit = edits.with_requirement(claim, old.text if old else None, condition)
        yield Fix(f"require `{condition}`", (edit,), automatic=False)


def _rescalings(claim: Claim, larger: Found, code: Code) -> Iterator[Fix]:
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
    elif code is Code.TOO_LITTLE_NOISE and _is_in_the_users_names(ratio):
        changes = tuple(dict.fromkeys(filter(None, (_widened(claim, call, ratio) for call in calls))))
        if not any(x.span.contains(y.span) for x, y in permutations(changes, 2)):
            yield Fix(f"widen the noise by a factor of `{show_budget(ratio)}`", changes, automatic=True)


def _widened(claim: Claim, call: SamplerCall, ratio: Expr) -> Edit | None:
    def factor(times: Fraction) -> str:
        return show_budget(b.mul(b.const(times), ratio))

    module = claim.function.module
    if call.through:
        return edits.with_smaller_budget(module, call.through, read_terms(claim).epsilon.text, factor)
    span = None if call.lone_location else call.scale_span
    return edits.scaled(module, span, factor, call.takes_rate) if span else None


def _is_in_the_users_names(expr: Expr) -> bool:
    is_source = parse_expression(show_budget(expr)) is not None
    return is_source and not any("#" in variable.name for variable in variables(expr))


def _for_the_scale(failure: Failure) -> Iterator[str]:
    """What would make a scale positive or, if it was worked out elsewhere, large enough."""
    system, epsilon = failure.strategies.system, failure.strategies.system.program.epsilon
    scaled = (step for step in paths.nested(system.run.steps) if isinstance(step, paths.Sample | paths.Test))
    scale = next((system.first(step.scale) for step in scaled if step.source is failure.demand.source), None)
    if failure.demand.duty is not Duty.POSITIVE_SCALE or scale is None or not _is_in_the_users_names(scale):
        return
    if mentions(scale, variables(epsilon)):
        given = set(walk([system.program.requires]))
        factors = [show(_positive(each)) for each in Monomial.of(scale).powers if b.lt(b.ZERO, each) not in given]
        yield from [" and ".join(factors)] if factors else []
    else:
        bound = next(iter(declared_bounds(system)), b.ONE)
        yield from (f"{show(scale)} >= {show_budget(b.div(each, epsilon))}" for each in (bound, b.add(bound, bound)))


def _against_bad_trials(failure: Failure) -> Iterator[str]:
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
            yield show(condition)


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
