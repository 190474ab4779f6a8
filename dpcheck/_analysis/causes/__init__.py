"""From the obligation that failed to the mistake that its author would recognise."""

from __future__ import annotations

from dpcheck._analysis.causes import budget, choices, control, keys, values
from dpcheck._analysis.causes.evidence import BEYOND_THE_PROVER, Evidence, site
from dpcheck._ir.program import Draw, Opaque, Raise, Require, Return
from dpcheck._prover.search import Failure
from dpcheck._prover.trusted.clauses import Duty
from dpcheck._results import Code, Diagnostic


def diagnose(failure: Failure) -> Diagnostic:
    evidence, duty, source = Evidence(failure), failure.demand.duty, failure.demand.source
    span = site(source) if source else evidence.program.span
    if recursion := control.recursion_on_a_secret(evidence):
        return recursion
    if found := keys.private_keys(evidence):
        return found
    if found := choices.of_other_noise(evidence):
        return found
    if isinstance(source, Opaque):
        return control.reaches_opaque_code(evidence, source)
    if failure.gave_up and failure.state is None:
        message = f"the limit on solver effort was reached before it was shown that {duty.value}"
        advice = "Raise `effort` in `[tool.dpcheck]`, or split the function into parts with claims of their own."
        return Diagnostic(Code.LIMIT_EXCEEDED, span, message, advice)
    if source is None:
        return budget.exceeded(evidence)
    if found := choices.of_a_choice(evidence):
        return found
    if isinstance(source, Draw | Require) and duty in (Duty.SAME_SCALE, Duty.POSITIVE_SCALE):
        return values.bad_scale(evidence, source)
    if duty is Duty.TOGETHER and failure.state is not None:
        return control.diverges(evidence, source)
    if duty is Duty.TOGETHER:
        message = f"branch may diverge: could not show that {duty.value}"
        return Diagnostic(Code.SECRET_BRANCH, span, message, BEYOND_THE_PROVER)
    if isinstance(source, Return | Raise) and failure.state is not None:
        return values.differs(evidence, source)
    message = f"result may differ: could not show that {duty.value}"
    return Diagnostic(Code.RESULT_MAY_DIFFER, span, message, BEYOND_THE_PROVER)
