"""Templates for a loop that pays for each entry of a row that was rescaled by its norm.

The invariant only names the sum of the payments. A lemma bounds that sum, apart from the loop and its invariants.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, walk
from dpcheck._prover import loops
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.templates.head import Head
from dpcheck._prover.trusted import scans
from dpcheck._prover.trusted.neighbours import J, primed
from dpcheck._prover.trusted.scans import Shares

_MAX_LEMMAS = 3


def of_costs(head: Head, total: Expr) -> Iterator[Expr]:
    """`total` is what one draw has paid so far."""
    gaps, length = head.context.gaps, loops.number_of_passes(head.system, head.loop)
    known = {primed(array): b.table(J, gap) for array, gap in gaps.items()} | dict.fromkeys(gaps, b.filled(b.ZERO))
    payment = b.substitute(head.in_pass(head.loop.next[total], head.count, {total: b.ZERO}), known)
    norms = [part for part in walk([payment]) if scans.is_norm(part) and part.args[0] is length]
    if length is None or not norms or not head.is_in_scope(payment):
        return
    terms = [partial(_in_pass, b.absolute(_share_of(norm, payment)), head.count) for norm in norms]
    lemmas = [_lemmas(head, b.total(length, term), norm, len(norms)) for term, norm in zip(terms, norms, strict=True)]
    if all(lemmas):
        head.context.lemmas.extend(chain(*lemmas))
        yield b.le(head.progress(total), b.add(*(b.total(head.count, term) for term in terms)))
        for term in terms:  # a payment is audited before its pass is over
            yield b.le(b.ZERO, b.total(b.add(head.count, b.ONE), term))


def _share_of(norm: Expr, gap: Expr) -> Expr:
    """What the row that has this norm adds to the gap between the runs."""
    if gap.op is Op.ABS:
        return b.absolute(_share_of(norm, gap.args[0]))
    if gap.op is Op.SUM:
        return b.linear((_share_of(norm, term), factor) for term, factor in b.summands(gap)[1].items())
    if gap.op is Op.ITE and not any(map(scans.is_norm, walk([gap.args[0]]))):
        return b.ite(gap.args[0], *(_share_of(norm, side) for side in gap.args[1:]))
    return gap if norm in walk([gap]) else b.ZERO


def _in_pass(payment: Expr, count: Expr, at: Expr) -> Expr:
    return b.substitute(payment, {count: at})


def _lemmas(head: Head, total: Expr, norm: Expr, rows: int) -> list[Shares]:
    """A bound is split evenly among the rows. A sum of squares leaves half of it to be spread over the entries."""
    if total.op is not Op.TOTAL:
        return []
    shares = (b.div(each, b.const(rows)) for whole in head.context.intended for each in (whole, *_scaled(head, whole)))
    bounds = [*shares, *head.bounds(total, most=1)]
    halves = [b.div(each, b.const(2)) for each in bounds]
    offered = [
        *(Shares(total, norm, each) for each in bounds),
        *(Shares(total, norm, each, each) for each in halves),
    ]
    return list(islice((each for each in dict.fromkeys(offered) if head.survives(each.premise(J))), _MAX_LEMMAS))


def _scaled(head: Head, bound: Expr) -> Iterator[Expr]:
    """A bound in the units that the strategy's shifts are in."""
    units = {option.coupling.unit for option in head.context.candidate.options.values()} - {b.ONE}
    return ((Monomial.of(bound) * Monomial.of(unit)).expr() for unit in units)
