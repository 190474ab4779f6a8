"""Templates for a loop's numbers and Booleans: the paper's orders, equalities and bounded differences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from dpcheck._ir import build as b
from dpcheck._ir.data import FINITE, NOT_FINITE
from dpcheck._ir.expr import Expr, Op, Sort, mentions, walk
from dpcheck._prover import loops
from dpcheck._prover.templates import tallies, totals
from dpcheck._prover.templates.head import Head, same
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Repeat, nested
from dpcheck._prover.trusted.neighbours import primed

_MAX_TESTS = 8


def of_one_run(head: Head) -> Iterator[Expr]:
    yield from (b.eq(variable, form) for variable, form in head.closed.items())
    for variable in head.scalars:
        yield from _of_variable(head, variable)
    for test in _tests(head):
        orders = [b.lt(test, b.ZERO), b.le(test, b.ZERO), b.lt(b.ZERO, test), b.le(b.ZERO, test)]
        yield from head.guarded(orders, [b.TRUE, head.started])
    counters = [each for each in head.scalars if each.sort is not Sort.REAL and not loops.is_tag(each)]
    for x, y in combinations(counters, 2):
        if head.is_first_runs(x) == head.is_first_runs(y):
            yield from head.guarded(b.eq(head.progress(x), sign(head.progress(y))) for sign in (b.add, b.neg))


def _of_variable(head: Head, variable: Expr) -> Iterator[Expr]:
    # A variable may get its first real value in the first pass, or at the first choice.
    chosen = (step.value if head.is_first_runs(variable) else primed(step.value) for step in head.choices)
    begun = [head.started, *(b.le(b.ZERO, last) for last in chosen)]
    yield from head.guarded([b.eq(variable, head.loop.initial[variable])], [b.TRUE, *map(b.not_, reversed(begun))])
    if variable.sort is Sort.BOOL:
        atoms = [variable, b.not_(variable)]
    else:
        atoms = [b.eq(variable, value) for value in loops.branches(head.loop.next[variable]) if value.op is Op.CONST]
    if variable.sort is not Sort.BOOL and not loops.is_tag(variable):
        change = head.progress(variable)
        atoms += [b.le(b.ZERO, change), b.le(change, b.ZERO), b.le(b.ZERO, variable), b.lt(b.ZERO, variable)]
        atoms += [b.le(change, head.count), b.lt(change, head.count)] if variable.sort is Sort.INT else []
    yield from head.guarded(atoms, [b.TRUE, *begun])
    if loops.is_tag(variable):
        yield from _of_tag(head, variable)


def _of_tag(head: Head, tag: Expr) -> Iterator[Expr]:
    """That a number does not become NaN or infinite: at all, or as long as something from before the loop is not."""
    following = head.loop.next[tag]
    kinds = {each.value for each in walk([following, head.loop.initial[tag]]) if each.op is Op.CONST}
    if kinds.isdisjoint(NOT_FINITE):
        return
    finite = [b.eq(tag, b.const(kind)) for kind in sorted(kinds & FINITE)]
    atoms = [b.or_(*finite), *(b.ne(tag, b.const(kind)) for kind in sorted(kinds & NOT_FINITE))]
    tests = (part for part in walk([following]) if part.op is Op.EQ and head.is_in_scope(part))
    fixed = [test for test in tests if not mentions(test, head.loop.initial)][:_MAX_TESTS]
    yield from head.guarded([*finite, *atoms], [b.TRUE, *map(b.not_, fixed), *fixed])


def _tests(head: Head) -> list[Expr]:
    """What the loop compares with zero to decide where to go, without the parts that are unknown at its head."""
    cycle = head.loop.cycle
    guards = [cycle.again, *(step.guard for step in paths.nested(cycle.steps))]
    compared = (head.system.first(part.args[0]) for part in walk(guards) if part.op in (Op.EQ, Op.LE, Op.LT))
    found = []
    for expr in (case for each in compared for case in (each, *_cases(each))):
        constant, terms = b.summands(expr)
        known = b.linear(((term, factor) for term, factor in terms.items() if head.is_in_scope(term)), constant)
        if mentions(known, head.own) and (known is expr or known.sort is Sort.INT):
            found.append(known)
    return list(dict.fromkeys(found))[:_MAX_TESTS]


def _cases(expr: Expr) -> Iterator[Expr]:
    """The expression with one of its conditional terms replaced by each of its branches."""
    for term in b.summands(expr)[1]:
        yield from (b.substitute(expr, {term: side}) for side in loops.branches(term, 2) if side is not term)


def of_both_runs(head: Head) -> Iterator[Expr]:
    yield from filter(head.survives, (same(*pair) for pair in head.pairs))
    yield from head.guarded(b.eq(b.le(b.ZERO, step.value), b.le(b.ZERO, primed(step.value))) for step in head.choices)
    stages = [b.TRUE, head.started, *_stages(head)]
    differing = [first for first, second in head.pairs if second in head.scalars]
    for first in differing:
        yield from head.guarded([b.eq(first, primed(first))], stages)
        if first.sort is not Sort.BOOL and not loops.is_tag(first) and all(first is not c.value for c in head.choices):
            yield from _of_gap(head, first, stages)
    # An entry such as `noisy[winner]` plays the part of a variable that holds the best so far.
    for read in (part for part in walk(head.loop.cycle.next) if part.op is Op.SELECT and head.is_in_scope(part)):
        if read.args[0] not in head.own and mentions(read.args[1], differing):
            yield from _moved(head, b.sub(head.system.second(read), head.system.first(read)), stages)


def _stages(head: Head) -> Iterator[Expr]:
    """Guards that tell before from after: a foreseen choice, or the entry at which the inputs differ."""
    for step in head.choices:
        is_chosen, is_ahead = b.eq(step.value, step.prophecy), b.le(head.count, step.prophecy)
        has_chosen = b.le(b.ZERO, step.value)
        yield from (b.and_(is_chosen, has_chosen), is_chosen, b.and_(is_ahead, has_chosen), is_ahead)
    yield from (b.le(head.count, passes[0]) for passes in head.special_passes[:2] if len(passes) == 1)
    around = (loop for loop in nested(head.system.steps) if isinstance(loop, Repeat) and head.loop in loop.steps)
    yield from (b.ne(loop.cycle.count, places[0]) for loop in around for places in head.context.places[:1])


def _moved(head: Head, gap: Expr, stages: Sequence[Expr]) -> Iterator[Expr]:
    """That a gap is what the strategy moves noisy values by, or is no more."""
    for offset in (each for each in head.offsets if each is not b.ZERO):
        atoms = (b.eq(gap, offset), b.le(gap, offset), b.le(offset, gap), b.eq(gap, b.neg(offset)))
        yield from head.guarded(atoms, stages)


def _of_gap(head: Head, first: Expr, stages: Sequence[Expr]) -> Iterator[Expr]:
    loop, second = head.loop, primed(first)
    gap, start = b.sub(second, first), b.sub(loop.initial[second], loop.initial[first])
    yield from head.guarded([b.eq(gap, start)], stages)
    yield from _moved(head, gap, stages)
    if head.is_trusted(b.eq(gap, start)):
        return
    admitted = list(dict.fromkeys(tallies.admitted(head)))
    is_summed = any(side is not first and mentions(side, [first]) for side in loops.branches(loop.next[first]))
    if is_summed and not any(head.is_trusted(b.eq(gap, more)) for more in admitted):
        step = b.sub(loop.next[second], loop.next[first])
        yield from totals.accumulated(head, b.sub(gap, start), step, [first, second])
    for more in admitted:
        yield from head.guarded([b.eq(gap, more)])
        if not head.is_trusted(b.eq(gap, more)):
            yield from tallies.limited(head, gap, more)
    yield from (b.le(b.absolute(gap), bound) for bound in head.bounds(b.absolute(gap)))
    for upwards in (ghosts.upwards for ghosts in head.system.inputs.ghosts if ghosts.adjacency.monotone):
        yield from head.guarded([b.le(b.ZERO, gap), b.le(gap, b.ZERO)], [upwards, b.not_(upwards)])
