"""Templates for numbers that a loop keeps by key, and for sums that those limit."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, mentions, walk
from dpcheck._ir.program import Neighbours
from dpcheck._prover import keys, loops
from dpcheck._prover.templates.head import Head, same
from dpcheck._prover.trusted.neighbours import Ghosts, J, primed

_MAX_WRITTEN_KEYS = 16


def facts(head: Head) -> Iterator[Expr]:
    stored = dict.fromkeys(array for array, *_ in loops.stores(head.loop.cycle))
    by_key = [each for each in stored if _is_by_key(head, each)]
    for array in by_key:
        entries = [b.select(run(array), J) for run in (head.system.first, head.system.second)]
        starts = (b.select(head.loop.initial[run(array)], J) for run in (head.system.first, head.system.second))
        yield from head.guarded(map(b.le, starts, entries))
        for other in (each for each in by_key if each is not array):
            for run in (head.system.first, head.system.second):
                own, rest = (b.select(run(each), J) for each in (array, other))
                yield from head.guarded([b.implies(b.le(own, b.ZERO), b.eq(rest, b.ZERO))])
        if primed(array) in head.own:
            yield from _apart_from_the_changed_keys(head, array, entries)


def _is_by_key(head: Head, array: Expr) -> bool:
    indices = [index for each, index, _ in loops.stores(head.loop.cycle) if each is array]
    return any(part.op in (Op.SELECT, Op.APPLY) for part in walk(indices))


def _apart_from_the_changed_keys(head: Head, array: Expr, entries: list[Expr]) -> Iterator[Expr]:
    for changed in keys.of_the_changed_row(head.system):
        yield from head.guarded([b.or_(*(b.eq(J, key) for key in changed), same(array, primed(array)))])
    for ghosts in (
        each for each in head.system.inputs.ghosts if each.adjacency.neighbours is Neighbours.ADD_REMOVE_USER
    ):
        for lacks, entry in zip(ghosts.lacks, entries, strict=True):
            yield from head.guarded([b.implies(b.and_(lacks, b.eq(J, ghosts.place)), b.eq(entry, b.ZERO))])
        yield from head.guarded([b.or_(*ghosts.lacks, same(array, primed(array)))])
        if not head.is_trusted(b.or_(b.eq(J, ghosts.place), same(array, primed(array)))):
            yield from _over_the_written_keys(head, array, ghosts)


def admitted(head: Head) -> Iterator[Expr]:
    """For each limit on the rows of one key, how many more of the changed keys' rows the second run has let in."""
    cycle = head.loop.cycle
    for test in (part for part in walk(cycle.next) if part.op in (Op.LT, Op.LE)):
        terms = b.summands(test.args[0])[1]
        reads = {side: term for term in terms for side in loops.branches(term, 1) if _is_own_entry(head, side)}
        if len(reads) != 1:
            continue
        [(read, term)], array = reads.items(), next(iter(reads)).args[0]
        limit = b.substitute(b.mul(test.args[0], b.const(-terms[term])), {term: b.ZERO})
        changed = [(read.args[1],)] if read.args[1].op is Op.CONST else keys.of_the_changed_row(head.system)
        for some in changed if not mentions(limit, head.own) else ():
            counts = [[b.minimum(b.select(x, key), limit) for x in (primed(array), array)] for key in some]
            is_new = [b.and_(*(b.ne(key, earlier) for earlier in some[:at])) for at, key in enumerate(some)]
            yield b.add(*(b.ite(new, b.sub(*pair), b.ZERO) for new, pair in zip(is_new, counts, strict=True)))


def _is_own_entry(head: Head, expr: Expr) -> bool:
    return expr.op is Op.SELECT and expr.args[0] in head.own and primed(expr.args[0]) in head.own


def limited(head: Head, gap: Expr, more: Expr) -> Iterator[Expr]:
    """That a gap is at most some amount for each row that only one run has let in."""
    for amount in head.bounds_or_intended(b.absolute(gap), b.absolute(more), most=1):
        for rows, side in product((more, b.neg(more)), (gap, b.neg(gap))):
            yield b.implies(b.le(b.ZERO, rows), b.le(side, b.mul(amount, rows)))


def _over_the_written_keys(head: Head, array: Expr, ghosts: Ghosts) -> Iterator[Expr]:
    """A user's rows may have any keys, so what is limited is the sum of what they add."""
    entries = [b.select(each, J) for each in (array, primed(array))]
    for own, other in ((0, 1), (1, 0)):
        yield from head.guarded(
            [b.or_(b.and_(ghosts.lacks[other], b.not_(ghosts.lacks[own])), b.le(entries[own], entries[other]))]
        )
    labels = map(b.const, range(1, min(len(head.system.program.texts), _MAX_WRITTEN_KEYS)))
    gap = b.add(*(b.sub(b.select(primed(array), each), b.select(array, each)) for each in labels))
    for more in dict.fromkeys(admitted(head)):
        yield from limited(head, gap, more)
