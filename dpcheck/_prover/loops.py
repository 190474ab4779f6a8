"""What can be read off a loop's text: its counters, the entries that it reads, and those that it writes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, walk
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Repeat, System
from dpcheck._prover.trusted.paths import Cycle


def is_tag(variable: Expr) -> bool:
    """Whether a variable holds the kind of a value, rather than a number."""
    return variable.name.startswith("type(")


def branches(expr: Expr, depth: int = 6) -> Iterator[Expr]:
    """The values that a conditional expression chooses among."""
    if expr.op is Op.ITE and depth:
        for side in expr.args[1:]:
            yield from branches(side, depth - 1)
    else:
        yield expr


@lru_cache(maxsize=256)
def stores(cycle: Cycle) -> list[tuple[Expr, Expr, Expr]]:
    """Each array of the loop's, with an index and a value that a pass may write to it."""
    found = []
    for array, value in zip(cycle.parameters, cycle.next, strict=True):
        pending = [value] if array.sort.is_array else []
        for each in pending:
            for side in dict.fromkeys(branches(each)):
                if side.op is Op.STORE and side.args[0] not in pending:
                    pending.append(side.args[0])
                found += [(array, side.args[1], side.args[2])] if side.op is Op.STORE else []
    return list(dict.fromkeys(found))


def strides(cycle: Cycle) -> dict[Expr, Expr]:
    """The variables that change by a fixed amount in each pass, with the amount."""
    own = set(paths.defined(cycle))
    changes = (
        (each, b.sub(value, each))
        for each, value in zip(cycle.parameters, cycle.next, strict=True)
        if each.sort in (Sort.INT, Sort.REAL)
    )
    return {variable: change for variable, change in changes if not mentions(change, own)}


def passes_made(system: System, loop: Repeat, side: int) -> Expr:
    """The number of passes that one run has made: all, less the one that it may have sat out."""
    ghosts, count = system.waiting_for(loop.cycle), loop.cycle.count
    return b.sub(count, b.indicator(b.and_(ghosts.lacks[side], b.lt(ghosts.place, count)))) if ghosts else count


def counters_after(loop: Repeat, run: b.Substitution, passes: Expr) -> dict[Expr, Expr]:
    steps = strides(loop.cycle).items()
    return {run(each): b.add(loop.initial[run(each)], b.mul(run(stride), passes)) for each, stride in steps}


def number_of_passes(system: System, loop: Repeat) -> Expr | None:
    """For a loop that counts up to a fixed number."""
    count, inner = loop.cycle.count, set(paths.defined(loop.cycle))
    again = b.Substitution(counters_after(loop, system.first, count))(system.first(loop.cycle.again))
    tests = (part.args[0] for part in walk([again]) if part.op in (Op.LT, Op.LE))
    ends = (b.sub(count, sign(test)) for test in tests for sign in (b.add, b.neg))
    return next((each for each in ends if not mentions(each, {count, *inner})), None)


def closed_forms(system: System, loop: Repeat) -> dict[Expr, Expr]:
    """Both runs' counters in terms of the number of passes."""
    first, second = (
        counters_after(loop, run, passes_made(system, loop, side))
        for side, run in enumerate((system.first, system.second))
    )
    return first | second


def _patterns(system: System, loop: Repeat, indices: Iterable[Expr]) -> list[Expr]:
    """Those of the indices that go up or down in step with the number of passes, in terms of that number."""
    count = loop.cycle.count
    in_passes = b.Substitution(counters_after(loop, system.first, count))
    own = set(paths.defined(loop.cycle)) - {count}
    found = (in_passes(system.first(side)) for index in indices for side in reversed(list(branches(index))))
    return list(
        dict.fromkeys(
            each for each in found if count in b.summands(each)[1] and each.sort is Sort.INT and not mentions(each, own)
        )
    )


def read_patterns(system: System, loop: Repeat) -> list[Expr]:
    reads = (part.args[1] for part in walk(paths.expressions(loop.cycle)) if part.op is Op.SELECT)
    found = [] if system.waiting_for(loop.cycle) else _patterns(system, loop, reads)
    return list(dict.fromkeys([*found, loop.cycle.count]))[:4]


def pass_writing(system: System, loop: Repeat, indices: Sequence[Expr], entry: Expr) -> Expr | None:
    """The pass in which an entry is written, if each pass writes the one after the last."""
    patterns = _patterns(system, loop, indices) if len(set(indices)) == 1 else []
    is_dense = patterns and b.summands(patterns[0])[1][loop.cycle.count] in (1, -1)
    return pass_at(patterns[0], loop.cycle.count, entry) if is_dense else None


def indices_read(system: System, loop: Repeat, passes: Expr) -> list[Expr]:
    """The indices that a loop reads after so many passes."""
    return [b.substitute(pattern, {loop.cycle.count: passes}) for pattern in read_patterns(system, loop)]


def pass_at(pattern: Expr, count: Expr, index: Expr) -> Expr:
    """The pass in which a pattern reaches an index, if any does."""
    stride, distance = b.summands(pattern)[1][count], b.sub(index, b.substitute(pattern, {count: b.ZERO}))
    return b.mul(b.const(stride), distance) if stride in (1, -1) else b.floordiv(distance, b.const(stride))
