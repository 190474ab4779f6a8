"""The `bounds` that a claim declares. They speak of every number in the data, also of those that its author forgot."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, walk
from dpcheck._results import Code, Diagnostic

_OF_THE_DATA = (Op.VAR, Op.SELECT, Op.APPLY)
_ADVICE = (
    "Its other outcome was not checked. `bounds` hold for every number in the data. "
    "If they are meant for one field, leave them out and clip that field."
)


def within(bounds: tuple[Expr, ...], number: Expr) -> Expr:
    """Any number in a range, from any at all."""
    if not bounds:
        return number
    low, high = (b.neg(b.floor(b.neg(bounds[0]))), b.floor(bounds[1])) if number.sort is Sort.INT else bounds
    return b.minimum(b.maximum(number, low), high)


def note_comparison(e: Emitter, x: Expr, y: Expr) -> None:
    """Code that compares a number with a constant beyond its bounds expects what they rule out."""
    for (low, high), text in () if e.in_guard or e.in_formula else e.ranges.items():
        if _tips_beyond((low, high), b.sub(x, y)):
            message = f"this test has one outcome if {text}, as is declared"
            e.unchecked.append(Diagnostic(Code.UNCHECKED_CODE, e.span, message, _ADVICE))


@contextmanager
def clipping(e: Emitter) -> Iterator[None]:
    """`min` and `max` compare too, but to clip more widely than the bounds contradicts nothing."""
    declared, e.ranges = e.ranges, {}
    try:
        yield
    finally:
        e.ranges = declared


def _tips_beyond(bounds: tuple[Expr, Expr], gap: Expr) -> bool:
    """Whether a gap depends on one number of the data, perhaps rounded, and is zero only beyond its bounds."""
    constant, terms = b.summands(gap)
    if len(terms) != 1:
        return False
    [(number, factor)] = terms.items()
    tip, ends = b.const(-Fraction(constant) / factor), [each for each in bounds if each.op is Op.CONST]
    read = (each for each in walk([number]) if each.op in _OF_THE_DATA and each.sort in (Sort.INT, Sort.REAL))
    return b.TRUE in (b.lt(tip, bounds[0]), b.lt(bounds[1], tip)) and any(
        all(_is_about(end, b.substitute(number, {within(bounds, each): end})) for end in ends) for each in read
    )


def _is_about(end: Expr, number: Expr) -> bool:
    return number.op is Op.CONST and -1 < number.value - end.value < 1
