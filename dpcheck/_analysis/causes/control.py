"""Causes in where a run goes: a branch that two runs take differently, and code that is not modelled."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._analysis.causes.evidence import Evidence, site
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, mentions, variables, walk
from dpcheck._ir.program import Call, Draw, If, Loop, Opaque, Raise, Return, Unmodelled
from dpcheck._ir.prune import reads
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Duty, Source
from dpcheck._results import Code, Diagnostic, Note

_OPAQUE_CODES = {
    Unmodelled.EFFECT: Code.SECRET_ESCAPES,
    Unmodelled.RECURSION: Code.RECURSION,
    Unmodelled.SIZE: Code.LIMIT_EXCEEDED,
}
_EVENTS = {Draw: "noise is drawn", Call: "the call is made", Return: "the function returns", Loop: "the loop goes on"}


def reaches_opaque_code(evidence: Evidence, source: Opaque) -> Diagnostic:
    if source.reason is Unmodelled.SCALE and evidence.failure.demand.duty is Duty.TOGETHER:
        message, advice = "the scale of this noise depends on {secret}", "Calibrate it to a public bound."
        return evidence.traced(Code.SECRET_SCALE, source.span, _fork(evidence)[1], message, advice)
    code = _OPAQUE_CODES.get(source.reason, Code.UNSUPPORTED_CONSTRUCT)
    what = source.what + (
        "" if source.reason in (Unmodelled.EFFECT, Unmodelled.SIZE) else ", which dpcheck does not model"
    )
    if evidence.failure.demand.duty is not Duty.TOGETHER:
        message = f"private data from {{secret}} reaches {what}"
        return evidence.traced(code, source.span, reads(source), message, source.hint)
    branch, deciding = _fork(evidence)
    message = f"it depends on {{secret}} whether, or how often, the function gets to {what}"
    advice = "Keep it out of branches on private data, and out of loops over private rows."
    notes = (Note(branch.span, "runs on neighbouring inputs may part ways here"),) if branch else ()
    return replace(evidence.traced(code, source.span, deciding, message, advice), notes=notes)


def recursion_on_a_secret(evidence: Evidence) -> Diagnostic | None:
    """Such a call has to go, whichever obligation it made fail first."""
    system = evidence.system
    for step in evidence.steps:
        if isinstance(step.source, Opaque) and step.source.reason is Unmodelled.RECURSION:
            secret = (each for each in paths.expressions(step) if not mentions(each, evidence.noisy))
            if any(system.first(each) is not system.second(each) for each in secret):
                message = "a recursive call depends on {secret}, and dpcheck does not model recursion"
                return evidence.traced(
                    Code.RECURSION, step.source.span, paths.expressions(step), message, step.source.hint
                )
    return None


def diverges(evidence: Evidence, source: Source) -> Diagnostic:
    branch, deciding = _fork(evidence)
    if isinstance(source, Raise):
        message = f"branch may diverge: it depends on {{secret}} whether this raises {source.error}"
        advice = "The caller sees the exception. Clip or replace a bad value, and do not reject it."
        return evidence.traced(Code.SECRET_EXCEPTION, source.span, deciding, message, advice)
    over_rows = (cycle for cycle in evidence.cycles if evidence.system.waiting_for(cycle))
    loop = next((each for each in over_rows if any(step.source is source for step in paths.nested(each.steps))), None)
    if loop and isinstance(source, Draw | Call):
        message = "noise is drawn for each row, and the number of rows in {secret} is private"
        advice = "Add noise to a total, or use `replace_row()` if the number of rows is public."
        return evidence.traced(Code.SECRET_LENGTH, loop.source.span, [loop.again, *loop.initial], message, advice)
    message = f"branch may diverge: it depends on {{secret}} whether {_EVENTS[type(source)]}"
    advice = "Test a noisy value instead, and count its cost in the budget."
    span = branch.span if branch else source.span
    notes = (Note(site(source), "both runs must get here together"),) if site(source).line != span.line else ()
    return replace(evidence.traced(Code.SECRET_BRANCH, span, deciding, message, advice), notes=notes)


def _fork(evidence: Evidence) -> tuple[If | None, list[Expr]]:
    """The first `if` that the failed obligation depends on and that the runs take differently, and what decides it."""
    failure, system = evidence.failure, evidence.system
    state, involved = failure.state, set(walk([failure.demand.goal]))
    for guard, condition, branch in system.run.branches:
        first, second = system.first(condition), system.second(condition)
        is_involved = first is not second and not involved.isdisjoint([first, b.not_(first)])
        if is_involved and (state is None or (state[system.first(guard)] and not state[b.eq(first, second)])):
            return branch, [branch.condition]
    return None, variables(failure.demand.goal)
