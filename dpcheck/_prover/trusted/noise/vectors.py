"""Arrays of draws as loops again, which is how the rules know them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions
from dpcheck._ir.program import Loop
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.noise.editing import Steps, draws, exchanged, reads, shared, unknown
from dpcheck._prover.trusted.noise.outcomes import outcomes, uses
from dpcheck._prover.trusted.noise.signs import under
from dpcheck._prover.trusted.paths import INDEX, Cycle, Pick, Sample


def in_loops(steps: Steps) -> Steps | None:
    while many := next((each for each in draws(steps) if each.length), None):
        label = -1 - sum(isinstance(each, Cycle) for each in paths.nested(steps))
        found = (isinstance(many, Pick) and _with_their_uses(steps, many, label)) or _alone(steps, many, label)
        if found is None:
            return None
        steps = found
    return steps


def _alone(steps: Steps, many: Sample | Pick, label: int) -> Steps | None:
    cycle = _loop([many], [b.select(many.source.target, INDEX)], label)
    return exchanged(steps, [many], [cycle], b.Substitution({many.source.target: cycle.parameters[1]}))


def _with_their_uses(steps: Steps, first: Pick, label: int) -> Steps | None:
    """What is made of the picks at one index is computed in the pass that draws them."""
    assert first.length is not None
    group = [each for each in draws(steps) if isinstance(each, Pick) and each.length is first.length]
    own = {read for each in group for read in reads(steps, each)}
    indices = {read.args[1] for read in own}

    def index_of(expr: Expr) -> Expr | None:
        found = {read.args[1] for read in own if mentions(expr, [read])}
        return found.pop() if len(found) == 1 else None

    def general(expr: Expr) -> Expr | None:
        index = index_of(expr)
        return b.substitute(expr, {index: INDEX}) if index and index.op is Op.VAR else None

    inner = {
        x
        for each in paths.nested(steps)
        if isinstance(each, Cycle) and indices & set(each.parameters)
        for x in paths.defined(each)
    }

    def is_known(expr: Expr) -> bool:
        return (found := general(expr) if index_of(expr) else expr) is not None and not mentions(found, inner - indices)

    used = {x: general(x) for x in outcomes(uses(steps), own, is_known, lambda x: mentions(x, indices))}
    values = [each for each in dict.fromkeys(used.values()) if each]
    cycle, replacements = _loop(group, values, label), {}
    for expr, value in used.items():
        if value and (index := index_of(expr)):
            stored = b.select(cycle.parameters[1 + values.index(value)], index)
            number = b.ite(b.in_range(index, first.length), stored, unknown(f"entry {expr.digest}", stored.sort, index))
            replacements[expr] = b.ne(number, b.ZERO) if expr.sort is Sort.BOOL else number
    return exchanged(steps, group, [cycle], b.Substitution(replacements))


def _loop(group: Sequence[Sample | Pick], values: Sequence[Expr], label: int) -> Cycle:
    """It draws one entry of each array in each pass, and stores the values, which are functions of `INDEX`."""
    length, span = group[0].length, group[0].source.span
    assert length is not None
    active, count = b.auxiliary("active", label, Sort.BOOL), b.auxiliary("passes", label, Sort.INT)
    index, targets = b.auxiliary("index", label, Sort.INT, "index#"), [each.source.target for each in group]
    singles = {x: b.auxiliary("entry", x, x.sort.entry, x.name) for x in targets}
    in_pass = b.Substitution({b.select(x, INDEX): single for x, single in singles.items()} | {INDEX: index})

    def change(expr: Expr) -> Expr:
        return in_pass(under(expr, INDEX, b.sub(b.sub(length, b.ONE), INDEX)))

    again = b.lt(index, length)
    steps = tuple(
        replace(
            paths.changed(each, change),
            guard=b.and_(active, again),
            length=None,
            source=replace(each.source, target=single),
        )
        for each, single in zip(group, singles.values(), strict=True)
    )
    numbers = [change(b.indicator(each) if each.sort is Sort.BOOL else each) for each in values]
    arrays = [b.auxiliary("drawn", (label, at), each.sort.array, "draws#") for at, each in enumerate(numbers)]
    parameters, initial = (index, *arrays), (b.ZERO, *(b.unread(b.ZERO) for _ in arrays))
    following = (b.add(index, b.ONE), *(b.store(array, index, x) for array, x in zip(arrays, numbers, strict=True)))
    source = Loop(label, parameters, initial, (), True, span)
    guard = shared(*(each.guard for each in group))
    return Cycle(guard, active, count, parameters, initial, steps, again, following, source)
