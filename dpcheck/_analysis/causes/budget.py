"""Causes of overspending, where the runs can be made to agree, but not for the budget that is claimed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dpcheck._analysis.causes.evidence import BEYOND_THE_PROVER, Evidence
from dpcheck._analysis.causes.values import released_after_comparison
from dpcheck._ir.expr import mentions, variables
from dpcheck._ir.program import Opaque
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.evaluation import TOLERANCE
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, Gamble
from dpcheck._results import Code, Diagnostic, Note

_LARGE = 25
"""A shift this large, in examples whose adjacency bounds are near 1, has followed the data."""

_LONGEST = 80
"""The most characters of a formula that a message quotes."""


def exceeded(evidence: Evidence) -> Diagnostic:
    candidate, larger = evidence.failure.candidate, evidence.failure.larger
    trials = candidate.trials if candidate else []
    spent = {
        draw: max((each.spent.get(draw.account, 0) for each in trials), default=0) for draw in evidence.finder.draws
    }
    payers = sorted((draw for draw in spent if spent[draw] > TOLERANCE), key=lambda draw: -spent[draw])
    found = next((cause for draw in payers for cause in _miscalibrations(evidence, draw, spent[draw])), None)
    if found is None:
        least = larger and evidence.formulas.budget(larger.least)
        claimed = evidence.formulas.budget(evidence.program.epsilon)
        costs = f"costs up to `{least}`, more than" if least and len(least) <= _LONGEST else "may cost more than"
        message = f"budget exceeded: the noise {costs} the claimed " + (f"`{claimed}`" if claimed else "budget")
        is_seen = candidate is not None and candidate.overspend > 1 + TOLERANCE
        advice = "Widen the noise, or claim a larger budget." if is_seen else BEYOND_THE_PROVER
        gambles = [each for each in evidence.system.accounts.values() if isinstance(each, Gamble)]
        drawn = [*(each.source for each in payers), *(each.source for each in gambles)]
        span = drawn[0].site if drawn else evidence.program.span
        found = Diagnostic(Code.TOO_LITTLE_NOISE, span, message, advice)
    return replace(found, notes=tuple(_unmodelled_uses(evidence))[:1])


def _unmodelled_uses(evidence: Evidence) -> Iterator[Note]:
    """Opaque code may only select from noisy values, as `max` of a dictionary does, yet is charged for seeing all."""
    for step in evidence.steps:
        is_computed = isinstance(step.source, Opaque) and step.source.results
        if is_computed and any(mentions(expr, evidence.noisy) for expr in paths.expressions(step)):
            assert isinstance(step.source, Opaque)
            yield Note(step.source.span, f"all that reaches {step.source.what} counts as released")


def _miscalibrations(evidence: Evidence, draw: Couple, spent: float) -> Iterator[Diagnostic]:
    call, span, uses = draw.source.call, draw.source.site, evidence.finder.uses[draw]
    budget = variables(evidence.program.epsilon)
    if call.lone_location and (not budget or any(mentions(use.known, budget) for use in uses)):
        message = "budget exceeded: the lone argument of this sampler is its location, so its scale is 1"
        yield Diagnostic(Code.SCALE_AS_LOCATION, span, message, "Pass the scale as `scale=...`.")
    powers = [power for atom, power in Monomial.of(draw.scale).powers.items() if atom in budget]
    if powers and min(powers) > 0 and call.scale_span:
        given, wanted = ("scale", "rate") if call.takes_rate else ("rate", "scale")
        message = f"budget exceeded: `{call.name}` takes a {wanted}, but is given a {given}"
        advice = (
            "As it is, a smaller budget gives less noise. A scale is `sensitivity / epsilon`; a rate is its inverse."
        )
        yield Diagnostic(Code.RATE_AS_SCALE, span, message, advice)
    if evidence.failure.larger is None and spent > _LARGE and uses:
        message = "budget exceeded: one change in {secret} can move the value under this noise by any amount"
        advice = "Clip each row to public bounds first, and calibrate the noise to those bounds."
        yield evidence.traced(Code.UNBOUNDED_SENSITIVITY, span, [uses[0].known], message, advice)
    yield from released_after_comparison(evidence, draw)
