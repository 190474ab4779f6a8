"""Templates for the lists that a loop builds. Each is a fact about entry `J`, and so about every entry."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op
from dpcheck._prover import keys, loops
from dpcheck._prover.templates.head import Head
from dpcheck._prover.trusted.neighbours import J, primed


def facts(head: Head) -> Iterator[Expr]:
    cycle = head.loop.cycle
    for array, following in zip(cycle.parameters, cycle.next, strict=True):
        if array.sort.is_array:
            indices = [index for each, index, _ in loops.stores(cycle) if each is array]
            at = loops.pass_writing(head.system, head.loop, indices, J)
            if at is not None:
                yield from _filled_in_order(head, array, b.select(following, J), at)
            elif primed(array) in head.own and primed(array) not in head.equal:
                yield from _added_to(head, array, indices)


def _filled_in_order(head: Head, array: Expr, value: Expr, at: Expr) -> Iterator[Expr]:
    """An array that gets one entry in each pass: entry `J` is the `value` that pass `at` gives it."""
    system, entries, values = head.system, [], []
    for side, run in enumerate((system.first, system.second)):
        start, is_written = head.loop.initial[run(array)], b.in_range(at, loops.passes_made(system, head.loop, side))
        entries.append(b.select(run(array), J))
        values.append(head.in_pass(run(value), at, loops.counters_after(head.loop, run, at)))
        yield from filter(head.survives, [b.implies(is_written, b.eq(entries[-1], values[-1]))])
        if b.select(start, J).op is not Op.CONST:
            yield from filter(head.survives, [b.or_(is_written, b.eq(entries[-1], b.select(start, J)))])
    gap, is_written = b.sub(entries[1], entries[0]), b.in_range(at, head.count)
    if gap is not b.ZERO and not system.waiting_for(head.loop.cycle) and primed(array) not in head.equal:
        exact = b.implies(is_written, b.eq(gap, b.sub(values[1], values[0])))
        yield from filter(head.survives, [exact])
        if not head.loop.totals and at is J:  # it may copy what is kept by key
            head.context.places.extend(keys.passes_at(system, head.loop))
        yield from () if head.is_trusted(exact) else _bounds_on_entries(head, gap, is_written, at)


def _bounds_on_entries(head: Head, gap: Expr, is_written: Expr, at: Expr) -> Iterator[Expr]:
    offsets = dict.fromkeys([b.ZERO, *head.offsets])
    atoms = [atom for offset in offsets for atom in (b.eq(gap, offset), b.le(gap, offset), b.le(offset, gap))]
    atoms += [b.le(b.absolute(gap), bound) for bound in head.bounds(b.ite(is_written, b.absolute(gap), b.ZERO))]
    tests = [b.or_(*(b.eq(at, each) for each in passes)) for passes in head.special_passes]
    tests += [offset.args[0] for offset in offsets if offset.op is Op.ITE]
    guards = (b.and_(is_written, side) for test in tests for side in (test, b.not_(test)))
    yield from head.guarded(atoms, [is_written, *guards])


def _added_to(head: Head, array: Expr, indices: Sequence[Expr]) -> Iterator[Expr]:
    """An array whose entries are added to, as in a histogram. It differs only where the special passes wrote."""
    loop, runs, both = head.loop, (head.system.first, head.system.second), (array, primed(array))

    def gap(values: Mapping[Expr, Expr]) -> Expr:
        return b.sub(*(b.select(values.get(each, each), J) for each in reversed(both)))

    for side, own in enumerate(both):
        is_begun = b.lt(b.ZERO, loops.passes_made(head.system, loop, side))
        yield from head.guarded(
            [b.or_(is_begun, b.eq(b.select(own, J), b.select(loop.initial[own], J)))] if not indices else []
        )
    added = partial(head.in_pass, gap(loop.next), fixed=dict.fromkeys(both, b.filled(b.ZERO)))
    for passes in head.special_passes:
        if head.survives(exact := b.eq(gap({}), b.add(gap(loop.initial), head.sum_over(passes, added)))):
            written = (head.in_pass(run(index), at, {}) for at in passes for index in indices for run in runs)
            head.context.places.append(tuple(dict.fromkeys(written)))
            head.context.gaps[array] = b.add(gap(loop.initial), *map(added, passes))
            yield exact
