"""Permute-and-flip: go through the candidates in random order, and take each with the chance `exp(-gap / scale)`.

There `gap` is how far its score is below the best. A candidate is taken just as often as exponential noise would carry
it past the best score. That noise has no memory, so of those that it carries past, each is as likely to be the greatest
as to come first in a random order. So this is the greatest of the scores with exponential noise on each.
"""

from __future__ import annotations

from collections import ChainMap, defaultdict
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, walk
from dpcheck._ir.program import Distribution, Return
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.noise.closed_forms import Counted, counted, greatest
from dpcheck._prover.trusted.noise.editing import Steps, are_beside, conjuncts, exchanged, renamed, unknown
from dpcheck._prover.trusted.noise.products import affine, as_sum, is_call
from dpcheck._prover.trusted.noise.selections import rankings
from dpcheck._prover.trusted.noise.signs import AT, simplified, under
from dpcheck._prover.trusted.paths import INDEX, Among, Cycle, Sample, Show


class _Flip(NamedTuple):
    is_taken: Expr
    chance: Expr
    scale: Expr
    score: Expr


def in_any_order(steps: Steps, keys: Sample) -> Steps | None:
    sorts = rankings(steps, keys) if keys.source.distribution is Distribution.UNIFORM else ()
    for (sort, order, count, _, score), loop in product(sorts, counted(steps)):
        is_fresh = score is b.ZERO and are_beside(steps, keys, sort, loop.cycle)
        if is_fresh and (found := _without_the_loop(steps, loop, b.select(order, loop.passes), count)):
            return exchanged(found, [keys, sort], [], lambda expr: expr)
    return None


def _without_the_loop(steps: Steps, loop: Counted, candidate: Expr, count: Expr) -> Steps | None:
    """Only the pass that takes a candidate is left. The others must do nothing, and leave no trace."""
    cycle, has_more = loop.cycle, b.lt(loop.passes, count)
    draws = [each for each in cycle.steps if isinstance(each, Sample) and not each.length]
    flip = _flip(steps, cycle, draws[0], candidate, count) if len(draws) == 1 else None
    if flip is None or not conjuncts(draws[0].guard) <= {cycle.active, has_more}:
        return None
    bounds = candidate, b.sub(b.sub(count, b.ONE), candidate), b.sub(count, b.ONE)
    chance = under(flip.chance, *bounds)
    sure = b.Substitution({b.le(chance, b.ONE): b.TRUE, b.lt(b.ONE, chance): b.FALSE})
    others = (paths.changed(each, lambda x: simplified(sure(under(x, *bounds)), {})) for each in cycle.steps)
    acts = [each for each in others if each.guard is not b.FALSE and each.source is not draws[0].source]
    taking = {cycle.active, has_more, under(flip.is_taken, *bounds)}
    returns = any(isinstance(each.source, Return) and conjuncts(each.guard) == taking for each in acts)
    ends = {has_more} if returns else {has_more, b.not_(flip.is_taken)}
    if conjuncts(cycle.again) != ends or not all(isinstance(x, Show) and conjuncts(x.guard) >= taking for x in acts):
        return None
    has_any = b.lt(b.ZERO, count)
    new = renamed(draws[0], "choice", Sort.INT, Distribution.EXPONENTIAL)
    new = replace(new, guard=b.and_(cycle.guard, has_any), scale=flip.scale, among=Among(count, flip.score, b.ONE))
    truths = [{each: b.TRUE, b.not_(each): b.FALSE} for each in (flip.is_taken, *taking) if each is not cycle.active]
    taken = b.Substitution(ChainMap({cycle.active: cycle.guard, candidate: new.source.target}, *truths))
    never_run = dict(zip(cycle.parameters, cycle.initial, strict=True)) | {has_more: b.FALSE, b.not_(has_more): b.TRUE}
    skipped = b.Substitution(never_run | {cycle.active: cycle.guard, candidate: unknown("candidate", Sort.INT)})
    own = set(paths.defined(cycle))

    def change(expr: Expr) -> Expr:
        return b.ite(has_any, taken(expr), skipped(expr)) if mentions(expr, own) else expr

    return exchanged(steps, [cycle], [new, *(paths.changed(each, change) for each in acts)], change)


def _flip(steps: Steps, cycle: Cycle, draw: Sample, candidate: Expr, count: Expr) -> _Flip | None:
    noise, positions = draw.source.target, (AT, b.sub(b.sub(count, b.ONE), AT))
    tests = [x for x in walk(paths.expressions(cycle)) if x.op in (Op.LE, Op.LT) and noise in x.args[0].args]
    chance = b.sub(noise, tests[0].args[0]) if tests else b.ZERO
    test = tests[0] if is_call(chance, "exp") else b.not_(tests[0]) if tests else b.FALSE
    chance = b.sub(noise, test.args[0]) if tests else chance
    if draw.source.distribution is not Distribution.UNIFORM or not is_call(chance, "exp"):
        return None
    exponent = under(b.substitute(chance.args[0], {candidate: AT}), *positions)
    ended = (each for each in counted(steps) if each.length is count and cycle not in paths.nested([each.cycle]))
    for best, score, _ in (each for loop in ended for each in greatest(loop)):
        line = affine(exponent, best)
        if line and not mentions(line[0], [AT]) and _is_zero(b.add(line[1], b.mul(line[0], score))):
            return _Flip(test, chance, b.div(b.ONE, b.neg(line[0])), b.substitute(score, {AT: INDEX}))
    return None


def _is_zero(expr: Expr) -> bool:
    totals = defaultdict[frozenset[tuple[Expr, int, int]], Fraction](Fraction)
    for each in as_sum(expr, AT):
        totals[frozenset((*factor, each.factors.count(factor)) for factor in each.factors)] += each.number
    return not any(totals.values())
