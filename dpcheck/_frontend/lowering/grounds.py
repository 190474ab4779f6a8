"""Keeps a proof from being vacuous: no code may go unchecked only because of what was assumed.

A value that is known while lowering carries the assumptions that make it known, as its `grounds`. A test that they
decide, and code that raises on every path, each leave a finding. A function with one is never `proved`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from dpcheck._frontend.machine.emitter import Emitter, Ended
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import Value, holds
from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Assumption, Topic
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Op
from dpcheck._ir.program import Raise, statements
from dpcheck._results import Code, Diagnostic

OF_VALUES = frozenset({Topic.DEFAULT})
"""What the result of arithmetic, or of a comparison by size, can show."""
OF_NONE = OF_VALUES | {Topic.PRESENT}
OF_TYPES = OF_VALUES | {Topic.TYPE, Topic.RANK}
"""What a call, an attribute or a test for equality can show."""


def _is_known(value: Value) -> bool:
    return len(value.kinds) == 1 and value.number.op is Op.CONST and not value.cell and not value.handle


def resting_on(result: Value, operands: Iterable[Value], topics: frozenset[Topic]) -> Value:
    """A result that is known while lowering rests on the grounds of its operands, as far as it can show them."""
    if not _is_known(result):
        return result
    shown = (
        each for operand in operands for each in operand.grounds if each.topic in topics or _passes_on(operand, topics)
    )
    return replace(result, grounds=result.grounds.union(shown))


def _passes_on(operand: Value, topics: frozenset[Topic]) -> bool:
    return _is_known(operand) and topics is not OF_NONE


def with_rank(e: Emitter, dimensions: Value) -> Value:
    """The `shape` or `ndim` of an array, which may have been made from any input."""
    return replace(dimensions, grounds=dimensions.grounds.union(each for each in _guesses(e) if each.is_shared))


def undecided(e: Emitter, truth: Expr, tested: Value, refusing: bool | None) -> Expr:
    """The condition to branch on. `refusing` is the outcome, if any, on which the code only raises an exception.

    Such a guard states the assumption itself, unless it is about one row, which only one neighbour may have.
    """
    if truth.op is not Op.CONST or not tested.grounds or e.in_formula:
        return truth
    if refusing is (truth is b.FALSE) and all(each.is_shared for each in tested.grounds):
        return truth
    if _reports(e, tested.grounds, _always(truth)):
        return truth
    what = "a setting that may have another value"
    return holds(opaque(e, [], what, gives=Kind.BOOL, keeps=False, harmless=True))


def observed(e: Emitter, result: Value) -> Value:
    """A question about a type that only an assumption answers. Outside a guard, the answer may go anywhere."""
    if result.is_a(Kind.BOOL) and result.number.op is Op.CONST and not e.in_formula:
        _reports(e, (each for each in result.grounds if not (e.in_guard and each.is_shared)), _always(holds(result)))
    return result


def of_dimensions(e: Emitter, dimensions: Value) -> Value:
    """Code that counts an array's dimensions, or takes some of them, expects more than one."""
    if not e.in_guard and not e.in_formula:
        _reports(e, (each for each in dimensions.grounds if each.topic is Topic.RANK), "this is always the same")
    return dimensions


@contextmanager
def guarding(e: Emitter, is_guard: bool) -> Iterator[None]:
    was, e.in_guard = e.in_guard, e.in_guard or is_guard
    try:
        yield
    finally:
        e.in_guard = was


def _always(truth: Expr) -> str:
    return f"this test is always {'true' if truth is b.TRUE else 'false'}"


def _reports(e: Emitter, grounds: Iterable[Assumption], finding: str) -> bool:
    guesses = _in_order(each for each in grounds if each.topic is not Topic.DEFAULT)
    for guess in guesses[:1]:
        message, advice = f"{finding} if {guess.text}, as is assumed", "Its other outcome was not checked."
        e.unchecked.append(Diagnostic(Code.UNCHECKED_CODE, e.span, message, f"{advice} {_advice(guess)}"))
    return bool(guesses)


@contextmanager
def completing(e: Emitter) -> Iterator[None]:
    """Around code that has no way out of its own. If it never completes, a model has raised on every path."""
    start, raised, caught = len(e.body), e.explicit_raises, e.caught
    try:
        yield
    except Ended:
        errors = [each.error for each in statements(tuple(e.body[start:])) if isinstance(each, Raise)]
        errors += ["an exception"] if e.caught > caught else []
        if errors and raised == e.explicit_raises and not e.in_formula:
            guesses = _guesses(e)
            reason = f", given that {guesses[0].text}" if guesses else ""
            advice = f"What follows it was not checked. {_advice(guesses[0]) if guesses else 'Mend it, or remove it.'}"
            e.unchecked.append(
                Diagnostic(Code.UNCHECKED_CODE, e.span, f"this always raises {errors[-1]}{reason}", advice)
            )
        raise


def _guesses(e: Emitter) -> list[Assumption]:
    return _in_order(each for each in e.assumptions if each.topic in (Topic.RANK, Topic.TYPE) and each.brief)


def _in_order(assumptions: Iterable[Assumption]) -> list[Assumption]:
    return sorted(assumptions, key=lambda each: (each.topic is not Topic.RANK, each.text))


def _advice(guess: Assumption) -> str:
    if guess.topic is Topic.RANK:
        return "An array has the least rank that the code calls for. Annotate or use it with the rank that it has."
    return f"Annotate `{guess.subject}` with the types that it may have, or convert it before the call."
