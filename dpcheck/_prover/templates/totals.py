"""Templates for what a loop adds up: the gap between the two runs' sums, and what the draws pay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, walk
from dpcheck._ir.program import Neighbours
from dpcheck._prover import keys
from dpcheck._prover.templates import norms
from dpcheck._prover.templates.head import Head

_MAX_SPARE_SIZE = 80
"""A larger fact that only says again what another does costs the solver more than it is worth."""


def accumulated(head: Head, total: Expr, step: Expr, holders: Sequence[Expr], is_signed: bool = True) -> Iterator[Expr]:
    """A total's exact value, if only a few passes add to it, and otherwise bounds. `step` is its next value."""
    added = partial(head.in_pass, step, fixed=dict.fromkeys(holders, b.ZERO))
    exact = [fact for passes in head.special_passes if head.survives(fact := b.eq(total, head.sum_over(passes, added)))]
    least = min(filter(head.is_trusted, exact), key=_size, default=None)
    yield from (fact for fact in exact if least in (None, fact) or _size(fact) < _MAX_SPARE_SIZE)
    if not any(map(head.is_trusted, exact)):
        yield from _bounded(head, total)
        yield from _bounded(head, b.neg(total)) if is_signed else ()


def _size(fact: Expr) -> int:
    return sum(1 for _ in walk([fact]))


def _bounded(head: Head, quantity: Expr) -> Iterator[Expr]:
    for times in _multipliers(head):
        for bound in head.bounds(quantity, times):
            yield (fact := b.le(quantity, _product(bound, times)))
            if bound is b.ZERO and head.is_trusted(fact):
                return


def _special_counts(head: Head) -> list[Expr]:
    return [head.sum_over(passes, lambda _: b.ONE) for passes in head.special_passes]


def _multipliers(head: Head) -> Iterator[Expr]:
    """What a growing total may be proportional to."""
    yield from (b.ONE, head.count, *_special_counts(head))
    yield from keys.passed_rows(head.system, head.loop) if head.loop.totals else ()
    for variable in filter(head.is_first_runs, head.scalars):
        if all(variable is not step.value for step in head.choices):
            yield from (head.progress(variable), b.neg(head.progress(variable)))
            yield from [b.indicator(b.ne(head.progress(variable), b.ZERO))] if variable.sort is Sort.INT else []
    for ghosts in head.system.inputs.ghosts:
        for pattern in head.patterns if ghosts.adjacency.neighbours is Neighbours.TOTAL_WITHIN else ():
            start, is_upwards = b.substitute(pattern, {head.count: b.ZERO}), b.summands(pattern)[1][head.count] > 0
            low, high = (start, pattern) if is_upwards else (b.add(pattern, b.ONE), b.add(start, b.ONE))
            yield b.sub(b.select(ghosts.used, high), b.select(ghosts.used, low))


def _product(bound: Expr, times: Expr) -> Expr:
    """A product that stays linear where it is with an indicator."""

    def by(term: Expr) -> Expr:
        is_indicator = term.op is Op.ITE and term.args[1:] == (b.ONE, b.ZERO)
        return b.ite(term.args[0], bound, b.ZERO) if is_indicator else b.mul(bound, term)

    constant, terms = b.summands(times)
    return b.linear([(bound, constant), *((by(term), factor) for term, factor in terms.items())])


def of_costs(head: Head) -> Iterator[Expr]:
    loop = head.loop
    by_scale: dict[Expr, list[Expr]] = {}
    for account, total in loop.totals.items():
        spent = head.progress(total)
        factor, base = b.factored(head.context.filled.scales[account])
        by_scale.setdefault(base, []).append(b.div(spent, b.const(factor)))
        yield from head.guarded([b.eq(spent, b.ZERO)])
        if by_norms := list(norms.of_costs(head, total)):
            yield from by_norms
        elif not head.is_trusted(b.eq(spent, b.ZERO)):
            yield from accumulated(head, spent, loop.next[total], [total], is_signed=False)
            yield from _with_debts(head, spent)
    for group in by_scale.values():
        yield from _bounded(head, b.add(*group)) if len(group) > 1 else ()


def _with_debts(head: Head, spent: Expr) -> Iterator[Expr]:
    """Bounds on what has been paid plus a difference that has been taken in, and will be paid for later."""
    for first, second in head.pairs:
        if second in head.scalars and first.sort is not Sort.BOOL:
            owed = b.add(spent, b.absolute(b.sub(second, first)))
            for times in _special_counts(head):
                yield from (b.le(owed, _product(bound, times)) for bound in head.bounds(owed, times, most=1))
