"""Parallel composition: the keys of the row that differs, and the passes of a loop that look at those keys."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import Neighbours
from dpcheck._prover import loops
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Repeat, System
from dpcheck._prover.trusted.neighbours import Ghosts, primed

_MAX_KEYS = 4
_OF_ROWS = (Neighbours.ADD_REMOVE_ROW, Neighbours.REPLACE_ROW)


def _compared(exprs: Iterable[Expr], own: set[Expr]) -> Iterator[Expr]:
    """What serves as a key and is computed from some variables: an index, what is sought, or a side of an equation."""
    for part in walk(exprs):
        if part.op in (Op.SELECT, Op.STORE, Op.FIND):
            yield from [part.args[1]] if mentions(part.args[1], own) else ()
        elif part.op is Op.EQ:
            side = b.linear(pair for pair in b.summands(part.args[0])[1].items() if mentions(pair[0], own))
            is_with_a_key = any(not mentions(term, own) for term in b.summands(part.args[0])[1])
            yield from [side if side.op is not Op.SUM else b.neg(side)] if side is not b.ZERO and is_with_a_key else ()


@lru_cache(maxsize=16)
def of_the_changed_row(system: System) -> list[tuple[Expr, ...]]:
    """For each key that is computed from a row, its value on the row that differs, in each run that has that row."""
    exprs = [expr for step in system.run.steps for expr in paths.expressions(step)]
    found = (each for ghosts in system.inputs.ghosts for each in _at_the_place(system, ghosts, exprs))
    return list(dict.fromkeys(found))[: 2 * _MAX_KEYS]


def _at_the_place(system: System, ghosts: Ghosts, exprs: list[Expr]) -> Iterator[tuple[Expr, ...]]:
    if ghosts.adjacency.neighbours is Neighbours.ADD_REMOVE_USER:
        yield (ghosts.place,)
    for there in filter(None, (_on_the_changed_row(ghosts, key) for key in _compared(exprs, _columns(ghosts)))):
        if not any(each in system.born for each in variables(there[0]) if not each.sort.is_array):
            yield there


def _columns(ghosts: Ghosts) -> set[Expr]:
    rows = ghosts.parameter.value.rows
    return set(variables(*rows.columns.leaves())) if rows and ghosts.adjacency.neighbours in _OF_ROWS else set()


def _on_the_changed_row(ghosts: Ghosts, expr: Expr) -> tuple[Expr, ...]:
    """What an expression that reads one row comes to on the row that differs, in each run that has that row."""
    columns = _columns(ghosts)
    reads = [part for part in walk([expr]) if part.op is Op.SELECT and part.args[0] in columns]
    if len({read.args[1] for read in reads}) != 1:
        return ()
    copies = [lambda column: column, *([primed] if ghosts.adjacency.neighbours is Neighbours.REPLACE_ROW else [])]
    return tuple(b.substitute(expr, {x: b.select(copy(x.args[0]), ghosts.place) for x in reads}) for copy in copies)


def passes_at(system: System, loop: Repeat, payments: Iterable[Expr] = ()) -> Iterator[tuple[Expr, ...]]:
    """For each key that a loop works on or pays for, the first passes in which the row that differs has it."""
    cycle, count = loop.cycle, loop.cycle.count
    in_passes = b.Substitution(loops.counters_after(loop, system.first, count))
    inner = set(paths.defined(cycle)) - {count}
    exprs = [*(in_passes(system.first(each)) for each in paths.expressions(cycle)), *payments]
    own = [each for each in dict.fromkeys(_compared(exprs, {count})) if not mentions(each, inner)]
    length = loops.number_of_passes(system, loop)
    if length is None or system.waiting_for(cycle):
        return
    for keys in of_the_changed_row(system):
        for key in sorted(own, key=lambda each: each is count)[:_MAX_KEYS]:
            if key.sort is Sort.INT and not mentions(b.sub(key, count), [count]):
                yield tuple(loops.pass_at(key, count, b.floor(each)) for each in keys)
            else:
                yield tuple(b.find(length, partial(_in_pass, key, count), x) for x in keys)


def passed_rows(system: System, loop: Repeat) -> Iterator[Expr]:
    """For a loop over ranges of a row's value: how many of the rows that differ are on one side of the present end."""
    count, inner = loop.cycle.count, set(paths.defined(loop.cycle))
    in_passes = b.Substitution(loops.counters_after(loop, system.first, count))
    tests = (part for part in walk(paths.expressions(loop.cycle)) if part.op in (Op.LT, Op.LE))
    ends = [test for each in tests if mentions(test := in_passes(system.first(each)), [count])]
    for ghosts in system.inputs.ghosts if not system.waiting_for(loop.cycle) else ():
        for there in filter(None, (_on_the_changed_row(ghosts, test) for test in ends[: 2 * _MAX_KEYS])):
            if not mentions(there[0], inner - {count}):
                yield from (b.add(*(b.indicator(side(each)) for each in there)) for side in (b.and_, b.not_))


def _in_pass(key: Expr, count: Expr, at: Expr) -> Expr:
    return b.substitute(key, {count: at})
