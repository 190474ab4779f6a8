"""Causes in what a run shows or draws with: a result, or a scale, that the two runs do not agree on."""

from __future__ import annotations

from collections.abc import Iterator

from dpcheck._analysis.causes.evidence import Evidence
from dpcheck._analysis.wording import Names
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, walk
from dpcheck._ir.program import Draw, Raise, Require, Return
from dpcheck._ir.prune import reads
from dpcheck._prover.layout import influenced
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, Duty
from dpcheck._results import Code, Diagnostic


def bad_scale(evidence: Evidence, source: Draw | Require) -> Diagnostic:
    scaled = (step for step in evidence.steps if isinstance(step, paths.Sample | paths.Test))
    scale = next(step.scale for step in scaled if step.source is source)
    first, second = evidence.system.first(scale), evidence.system.second(scale)
    state, is_released = evidence.failure.state, mentions(first, evidence.noisy)
    is_equal = first is second or (is_released and state is not None and state[b.eq(first, second)])
    if evidence.failure.demand.duty is Duty.SAME_SCALE or not is_equal:
        message = "the scale of this noise depends on {secret}"
        advice = "Calibrate the noise to a public bound, never to the data."
        return evidence.traced(Code.SECRET_SCALE, source.site, [source.scale], message, advice)
    shown = evidence.formulas.budget(first) or Names(evidence.system)(first)
    message = f"the scale of this noise, `{shown}`, may not be positive"
    advice = "Say in `requires` what makes it positive, or raise an exception when it is not."
    return Diagnostic(Code.MISSING_REQUIRES, source.site, message, advice)


def differs(evidence: Evidence, source: Return | Raise) -> Diagnostic:
    duty, in_play = evidence.failure.demand.duty, set(_parts_in_play(evidence))
    if isinstance(source, Raise):
        code, message = Code.SECRET_ESCAPES, f"private data from {{secret}} reaches the message of this {source.error}"
        advice = "Leave private values out of exceptions."
    elif duty is Duty.SAME_LENGTH:
        code, message = Code.SECRET_LENGTH, "result may differ: its length depends on {secret}"
        advice = "Noise on the entries does not hide how many there are. Release a fixed number of values."
    elif duty is Duty.SAME_TYPE:
        code, message = Code.RESULT_MAY_DIFFER, "result may differ: its type depends on {secret}"
        advice = "An observer can tell `1` from `1.0`, `True` and `None`. Convert the result to one type."
    elif in_play.isdisjoint(evidence.noisy):
        code, message = Code.NO_NOISE, "result may differ: private data from {secret} is returned with no noise"
        advice = "Add noise to it on every path, and return the noisy value."
    else:
        involved = (draw for draw in evidence.finder.draws if in_play & influenced(evidence.cycles, [draw.first]))
        if misuse := next((cause for draw in involved for cause in _misuses(evidence, draw)), None):
            return misuse
        code, message = Code.RESULT_MAY_DIFFER, "result may differ: the noise could not be shown to hide {secret}"
        advice = "Add fresh, two-sided noise to each value last, and use no private data after that."
    return evidence.traced(code, source.span, reads(source), message, advice)


def _parts_in_play(evidence: Evidence) -> Iterator[Expr]:
    """The parts of the value that differs, leaving out the branches that the failing runs did not take."""
    state, goal = evidence.failure.state, evidence.failure.demand.goal
    pending, seen = [goal], {goal}
    for part in pending:
        yield part
        inner = part.args
        if state is not None and part.op is Op.ITE and not mentions(part.args[0], evidence.noisy):
            inner = (part.args[1 if state[part.args[0]] else 2],)
        elif part.op is Op.OR:  # an equality that is demanded under a guard
            inner = tuple(each for each in inner if each.op in (Op.EQ, Op.OR)) or inner
        pending += [each for each in inner if each not in seen]
        seen.update(inner)


def _misuses(evidence: Evidence, draw: Couple) -> Iterator[Diagnostic]:
    finder = evidence.finder
    uses = [use for use in finder.uses[draw] if use.value is not draw.first and not mentions(use.known, evidence.noisy)]
    if draw.first.sort is Sort.INT and any(finder.gap(use).sort is Sort.REAL for use in uses):
        message = "integer noise is added to a private value that need not be an integer"
        advice = "Its fractional part passes through. Use continuous noise, or round the value first."
        yield Diagnostic(Code.INTEGER_NOISE_ON_REAL, draw.source.site, message, advice)
    gaps = {b.div(finder.gap(use), use.factor) for use in uses} - {b.ZERO}
    if len(gaps) > 1 or any(_meets_every_entry(evidence, use.value, draw) for use in uses):
        message = "this one draw has to hide several private values, and cancels when they are compared"
        advice = "Draw fresh noise for each value. With numpy, pass `size=`."
        yield Diagnostic(Code.REUSED_DRAW, draw.source.site, message, advice)
    yield from released_after_comparison(evidence, draw)


def _meets_every_entry(evidence: Evidence, value: Expr, draw: Couple) -> bool:
    """Whether a draw is combined with the entries of a private sequence at an index that moves on without it."""
    entries = (part for part in walk([value]) if part.op is Op.SELECT and part.args[0] not in evidence.noisy)
    private = (entry for entry in entries if evidence.system.first(entry) is not evidence.system.second(entry))
    return any(not evidence.finder.is_known(entry.args[1], draw) for entry in private)


def released_after_comparison(evidence: Evidence, draw: Couple) -> Iterator[Diagnostic]:
    """The `return` of a value that is drawn in a loop, and kept only if it wins a comparison."""
    noise = draw.first
    returns = [step for step in evidence.steps if isinstance(step, paths.Show) and isinstance(step.source, Return)]
    for cycle in (each for each in evidence.cycles if any(step.source is draw.source for step in each.steps)):
        choices = (pair for pair in zip(cycle.parameters, cycle.next, strict=True) if pair[1].op is Op.ITE)
        kept = {each for each, value in choices if mentions(value.args[0], [noise]) and noise in _ingredients(value)}
        for step in returns:
            direct = {noise} if step in cycle.steps and mentions(step.guard, [noise]) else set()
            if _ingredients(*step.data[0].leaves()) & (kept | direct):
                message = "result may differ: it holds a noisy value whose noise was only enough to compare it"
                advice = "Release the position or the answer alone, or draw fresh noise for the value."
                yield Diagnostic(Code.RESULT_MAY_DIFFER, step.source.span, message, advice)


def _ingredients(*exprs: Expr) -> set[Expr]:
    """The parts that make up some values, rather than choose among them."""
    return set(walk(exprs, skip={part for part in walk(exprs) if part.sort is Sort.BOOL}))
