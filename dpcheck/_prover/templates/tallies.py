"""Templates for numbers that a loop keeps by key, and for sums that those limit."""

from __future__ import annotations

from collections.abc import Iterator

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, mentions, walk
from dpcheck._ir.program import Neighbours
from dpcheck._prover import keys, loops
from dpcheck._prover.templates.head import Head, same
from dpcheck._prover.trusted.neighbours import J, primed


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


def admitted(head: Head) -> Iterator[Expr]:
    """For each limit on the rows of one key, how many more of the changed keys' rows the second run has let in."""
    cycle = head.loop.cycle
    for test in (part for part in walk(cycle.next) if part.op in (Op.LT, Op.LE)):
        reads = [term for term in b.summands(test.args[0])[1] if term.op is Op.SELECT and term.args[0] in head.own]
        if len(reads) != 1 or primed(array := reads[0].args[0]) not in head.own:
            continue
        limit = b.substitute(b.mul(test.args[0], b.const(-b.summands(test.args[0])[1][reads[0]])), {reads[0]: b.ZERO})
        changed = [(reads[0].args[1],)] if reads[0].args[1].op is Op.CONST else keys.of_the_changed_row(head.system)
        for some in changed if not mentions(limit, head.own) else ():
            counts = [[b.minimum(b.select(x, key), limit) for x in (primed(array), array)] for key in some]
            is_new = [b.and_(*(b.ne(key, earlier) for earlier in some[:at])) for at, key in enumerate(some)]
            yield b.add(*(b.ite(new, b.sub(*pair), b.ZERO) for new, pair in zip(is_new, counts, strict=True)))
