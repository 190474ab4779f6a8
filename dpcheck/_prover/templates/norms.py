"""Templates for a loop that pays for each entry of a row that was rescaled by its norm.

The invariant only names the sum of the payments. A lemma bounds that sum, apart from the loop and its invariants.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, walk
from dpcheck._prover import loops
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
    term = partial(_in_pass, b.absolute(payment), head.count)  # the solver knows that a sum of sizes only grows
    whole = b.total(length, term)
    bounds = (*head.context.intended, *head.bounds(whole, most=1)) if whole.op is Op.TOTAL else ()
    likely = (lemma for bound in bounds for lemma in _lemmas(whole, norms, bound) if head.survives(lemma.premise(J)))
    if lemmas := list(islice(dict.fromkeys(likely), _MAX_LEMMAS)):
        head.context.lemmas.extend(lemmas)
        yield b.le(head.progress(total), b.total(head.count, term))
        yield b.le(b.ZERO, b.total(b.add(head.count, b.ONE), term))  # a payment is audited before its pass is over


def _in_pass(payment: Expr, count: Expr, at: Expr) -> Expr:
    return b.substitute(payment, {count: at})


def _lemmas(total: Expr, norms: list[Expr], bound: Expr) -> Iterator[Shares]:
    """The bound is split evenly among the norms. Sums of squares leave half of it to be spread over the entries."""
    share = b.div(bound, b.const(len(norms)))
    yield Shares(total, tuple((share, each) for each in norms))
    yield Shares(total, tuple((b.div(share, b.const(2)), each) for each in norms), b.div(bound, b.const(2)))
