"""Coins, picks and weighted choices. Each is a function of one uniform draw, as it would be if written by hand."""

from __future__ import annotations

from collections.abc import Callable

from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.hindsight import Restart
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import NotModelled
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Distribution, Draw, SamplerCall, Unmodelled

Weight = Callable[[Expr], Expr]
"""Gives the weight at a position."""


def expect(e: Emitter) -> None:
    """Say that the function makes a random choice. Its exponentials are then weights, and are taken not to overflow."""
    if e.in_formula or e.hindsight.skips_choices:
        raise NotModelled
    was_known, e.hindsight.chooses = e.hindsight.chooses, True
    if e.exponents and not was_known:
        raise Restart


def uniform(e: Emitter, sampler: str) -> Expr:
    """A number between 0 and 1."""
    if e.hindsight.is_seeded:
        known = opaque(e, [], f"`{sampler}`", gives=Kind.FLOAT, reason=Unmodelled.SEEDED, keeps=False, harmless=True)
        return known.number
    return draw(e, sampler, Distribution.UNIFORM)


def draw(e: Emitter, sampler: str, distribution: Distribution, scale: Expr = b.ONE, sort: Sort = Sort.REAL) -> Expr:
    noise, call = e.fresh("noise", sort), SamplerCall(sampler, through=next(iter(e.calls), None))
    e.emit(Draw(noise, distribution, scale, call, e.span))
    return noise


def coin(e: Emitter, sampler: str, chance: Expr) -> Expr:
    return b.indicator(b.lt(uniform(e, sampler), chance))


def below(e: Emitter, sampler: str, count: Expr) -> Expr:
    """Any of a positive number of positions."""
    position = b.floor(b.mul(count, uniform(e, sampler)))
    e.learn(b.in_range(position, count))
    return position


def weighted(e: Emitter, sampler: str, count: Expr, weight: Weight) -> Expr:
    """A position, with a chance in proportion to its weight. No weight is negative, and not all are zero."""
    point = b.mul(uniform(e, sampler), total(count, weight))
    position = first_above(count, lambda at: total(b.add(at, b.ONE), weight), point)
    e.learn(b.in_range(position, count))
    return position


def total(count: Expr, term: Weight) -> Expr:
    return b.scan(Op.TOTAL, (count,), term)


def first_above(count: Expr, term: Weight, point: Expr, or_equal: bool = False) -> Expr:
    """The first position whose term is greater than a point, or else -1."""
    exceeds = b.le if or_equal else b.lt
    return b.scan(Op.FIND, (count, b.ONE), lambda at: b.indicator(exceeds(point, term(at))))
