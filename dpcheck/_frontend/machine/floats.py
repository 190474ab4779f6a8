"""NaN and the infinities.

They are kinds, so the case analysis is all in a value's tag. Its `number` is computed as if every operand were finite,
which keeps it linear, and means nothing where the tag says otherwise.
"""

from __future__ import annotations

import sys
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from dpcheck._frontend.machine.kinds import retyped
from dpcheck._frontend.machine.values import Value, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import INFINITIES, MINUS_INFINITIES, NANS, NOT_FINITE, NOT_FINITE_OF, Kind
from dpcheck._ir.expr import Expr, Sort

LARGEST = b.const(Fraction(sys.float_info.max))
ZERO = of_kind(Kind.FLOAT)
NAN, INFINITY, MINUS_INFINITY = map(of_kind, NOT_FINITE_OF[Kind.FLOAT])
_FINITE_KIND = {kind: finite for finite, kinds in NOT_FINITE_OF.items() for kind in kinds}


class Beyond(NamedTuple):
    """When a number is NaN, above every real number, and below every one. The first of these that holds counts."""

    nan: Expr = b.FALSE
    above: Expr = b.FALSE
    below: Expr = b.FALSE

    @property
    def infinite(self) -> Expr:
        return b.or_(self.above, self.below)

    def only_if(self, condition: Expr) -> Beyond:
        return Beyond(*(b.and_(condition, each) for each in self))


def beyond(value: Value) -> Beyond:
    return Beyond(value.is_any(NANS), value.is_any(INFINITIES), value.is_any(MINUS_INFINITIES))


def anywhere(choice: Expr) -> Beyond:
    """Finite or not, as an unknown integer decides. Zero is finite."""
    return Beyond(*(b.eq(choice, b.const(each)) for each in (1, 2, -1)))


def is_finite(value: Value) -> Expr:
    return b.not_(value.is_any(NOT_FINITE))


def finite_part(value: Value) -> Value:
    """A finite number of the value's type: the value itself, wherever that is finite."""
    return retyped(value, _FINITE_KIND)


def unless(exceptions: Beyond, finite: Value, *operands: Value) -> Value:
    """A finite number, but for the cases in which it is not. It must be a float in those.

    If it is of just the kind that one of its `operands` is, it shares that tag, and so all that is known of it.
    """
    for operand in operands:
        if beyond(operand) == exceptions and finite_part(operand).tag is finite.tag:
            return replace(finite, kinds=operand.kinds, tag=operand.tag)
    kinds, tag = finite.kinds, finite.tag
    if kinds.isdisjoint(NOT_FINITE_OF):
        return finite
    for position, condition in reversed(list(enumerate(exceptions))):
        if condition is not b.FALSE:
            special = retyped(finite.only(NOT_FINITE_OF), {kind: own[position] for kind, own in NOT_FINITE_OF.items()})
            kinds = special.kinds if condition is b.TRUE else special.kinds | kinds
            tag = b.ite(condition, special.tag, tag)
    return replace(finite, kinds=kinds, tag=tag)


def as_type(zero: Value, value: Value) -> Value:
    """The same number, finite or not, with the type of another."""
    return unless(beyond(value), replace(zero, number=value.number), value)


def under(facts: Collection[Expr], value: Value) -> Value:
    """The value without those of NaN and the infinities that would make one of the facts false."""
    if len(value.kinds) == 1 or value.kinds.isdisjoint(NOT_FINITE):
        return value
    tests = {kind: b.eq(value.tag, b.const(kind)) for kind in value.kinds}

    def is_possible(kind: Kind) -> bool:
        true = [test if each is kind else b.not_(test) for each, test in tests.items()]
        supposed = b.Substitution(dict.fromkeys(true, b.TRUE) | dict.fromkeys(map(b.not_, true), b.FALSE))
        return b.FALSE not in true and b.FALSE not in map(supposed, facts)

    return value.only([kind for kind in value.kinds if kind not in NOT_FINITE or is_possible(kind)] or value.kinds)


def chosen(condition: Expr, x: Value, y: Value, zero: Value) -> Value:
    """`x if condition else y`, with the type of `zero`."""
    sides = beyond(under([condition], x)), beyond(under([b.not_(condition)], y))
    exceptions = Beyond(*(b.ite(condition, *pair) for pair in zip(*sides, strict=True)))
    return unless(exceptions, replace(zero, number=b.ite(condition, x.number, y.number)))


def has_density(number: Expr) -> Expr:
    """A fact for the emitter alone: the number is continuous noise plus something older, so it is almost never zero."""
    return b.apply("has a density", Sort.BOOL, number)


def less(x: Value, y: Value) -> Expr:
    p, q = beyond(x), beyond(y)
    among_reals = b.and_(is_finite(x), is_finite(y), b.lt(x.number, y.number))
    return b.or_(among_reals, b.and_(p.below, b.or_(is_finite(y), q.above)), b.and_(is_finite(x), q.above))


def at_most(x: Value, y: Value) -> Expr:
    return b.and_(b.not_(beyond(x).nan), b.not_(beyond(y).nan), b.not_(less(y, x)))


def equal(x: Value, y: Value) -> Expr:
    p, q = beyond(x), beyond(y)
    among_reals = b.and_(is_finite(x), is_finite(y), b.eq(x.number, y.number))
    return b.or_(among_reals, b.and_(p.above, q.above), b.and_(p.below, q.below))
