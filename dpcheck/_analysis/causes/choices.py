"""Causes in the kind of randomness that is to hide a secret."""

from __future__ import annotations

from collections.abc import Iterable

from dpcheck._analysis.causes.evidence import BEYOND_THE_PROVER, Evidence
from dpcheck._ir.expr import Expr, mentions, variables
from dpcheck._ir.program import Distribution, Draw, Opaque, Raise, Unmodelled
from dpcheck._prover.layout import influenced
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Duty, Gamble, nested
from dpcheck._results import Code, Diagnostic

_NOT_ALIKE = "result may differ: this random choice has an outcome that some values of {secret} rule out"
_EVERY_OUTCOME = "Give each outcome, with its type, a chance for every secret, and let nothing else show the coins."


def other_randomness(evidence: Evidence, reason: Unmodelled) -> Opaque | None:
    """Opaque randomness on which the obligation that failed depends, if no modelled noise is there instead."""
    source, made = evidence.failure.demand.source, dict[Expr, Opaque]()
    if isinstance(source, Opaque) and source.reason is reason:
        return source
    for step in evidence.steps:
        if isinstance(step.source, Opaque):
            earlier = _behind(evidence, made, paths.expressions(step))
            if origin := step.source if step.source.reason is reason else earlier:
                made |= dict.fromkeys(step.source.results, origin)
    goal = evidence.failure.demand.goal
    read = [x for step in evidence.steps if step.source is source for x in paths.expressions(step)]
    return None if mentions(goal, evidence.noisy) else _behind(evidence, made, [goal, *read])


def _behind(evidence: Evidence, made: dict[Expr, Opaque], exprs: Iterable[Expr]) -> Opaque | None:
    read = set(variables(*exprs))
    return next((origin for x, origin in made.items() if read & influenced(evidence.cycles, [x])), None)


def of_other_noise(evidence: Evidence) -> Diagnostic | None:
    if noise := other_randomness(evidence, Unmodelled.NOISE):
        message = f"private data from {{secret}} meets noise from {noise.what}, which dpcheck does not model"
        return evidence.traced(
            Code.UNSUPPORTED_CONSTRUCT, noise.span, [evidence.failure.demand.goal], message, noise.hint
        )
    return evidence.program.predictable if other_randomness(evidence, Unmodelled.SEEDED) else None


def of_a_choice(evidence: Evidence) -> Diagnostic | None:
    failure = evidence.failure
    goal, source, is_seen = failure.demand.goal, failure.demand.source, failure.state is not None
    if isinstance(source, Draw) and failure.demand.duty is Duty.SAME_CANDIDATES:
        message, advice = "result may differ: the candidates depend on {secret}", "Choose among public candidates."
        return evidence.traced(Code.SECRET_LENGTH, source.site, [goal], message, advice)
    if isinstance(source, Draw) and failure.demand.duty is Duty.SPREAD and is_seen:
        message = "budget exceeded: one change in {secret} can move the scores of this selection by any amount"
        advice = "Clip what each row adds to a score, and divide the scores by that bound."
        return evidence.traced(Code.UNBOUNDED_SENSITIVITY, source.site, [goal], message, advice)
    if isinstance(source, Draw) and failure.demand.duty is Duty.AS_LIKELY:
        doubt = "result may differ: no bound was found on how much {secret} changes the chances of this choice"
        message, advice = (_NOT_ALIKE, _EVERY_OUTCOME) if is_seen else (doubt, BEYOND_THE_PROVER)
        return evidence.traced(Code.RESULT_MAY_DIFFER, source.site, [goal], message, advice)
    if not is_seen or isinstance(source, Raise) or failure.demand.duty in (Duty.SAME_SCALE, Duty.POSITIVE_SCALE):
        return None
    involved = [x for x in evidence.finder.draws if mentions(goal, influenced(evidence.cycles, [x.first]))]
    if involved and all(each.source.distribution is Distribution.UNIFORM for each in involved):
        message = (
            "result may differ: this uniform draw is not used just once, as a coin, a pick or noise without bounds"
        )
        advice = "Bounded noise hides nothing near its ends, and a draw that is used twice is not fresh."
        return evidence.traced(Code.RESULT_MAY_DIFFER, involved[0].source.site, [goal], message, advice)
    gambles = (each for each in nested(evidence.system.steps) if isinstance(each, Gamble) and not involved)
    tossed = next((each for each in gambles if mentions(goal, influenced(evidence.cycles, each.first))), None)
    if tossed is None:
        return None
    return evidence.traced(Code.RESULT_MAY_DIFFER, tossed.source.site, [goal], _NOT_ALIKE, _EVERY_OUTCOME)
