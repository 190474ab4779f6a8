"""Loops that only compute weights, or only draw, as expressions. What they make can then be recognised."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from dpcheck._ir import build as b
from dpcheck._ir.expr import SCANS, Expr, Op, Sort, mentions, walk
from dpcheck._ir.program import Distribution, Opaque, Unmodelled
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.noise.editing import Steps, conjuncts, draws, parts, renamed
from dpcheck._prover.trusted.noise.products import is_call
from dpcheck._prover.trusted.noise.signs import AT, total_of, under
from dpcheck._prover.trusted.paths import Cycle, Sample, Step

_ONE_SIDED = (Distribution.UNIFORM, Distribution.EXPONENTIAL)


@dataclass(frozen=True)
class Counted:
    """A loop with a counter that goes up by one in each pass."""

    cycle: Cycle
    counter: Expr
    counters: dict[Expr, Expr]
    """Every variable that goes up by a constant, by the number `AT` of passes that are done."""
    length: Expr | None
    """How many passes it makes, if that is not negative and only the counter decides it."""

    @staticmethod
    def of(cycle: Cycle) -> Counted | None:
        triples = zip(cycle.parameters, cycle.initial, cycle.next, strict=True)
        strides = {each: (start, b.sub(then, each)) for each, start, then in triples if each.sort is Sort.INT}
        counters = {x: b.add(start, b.mul(by, AT)) for x, (start, by) in strides.items() if by.op is Op.CONST}
        tested = sorted((x for x in counters if strides[x][1] is b.ONE), key=lambda x: not mentions(cycle.again, [x]))
        tests = sorted(conjuncts(b.substitute(cycle.again, counters)), key=lambda each: each.digest)
        ends = [b.sub(AT, each.args[0]) if each.op is Op.LT else AT for each in tests]
        is_fixed = all(each.sort is Sort.INT and not mentions(each, {AT, *paths.defined(cycle)}) for each in ends)
        return Counted(cycle, tested[0], counters, reduce(b.minimum, ends) if is_fixed else None) if tested else None

    @property
    def passes(self) -> Expr:
        return b.sub(self.counter, self.cycle.initial[self.cycle.parameters.index(self.counter)])

    def in_pass(self, expr: Expr) -> Expr | None:
        """An expression of the body as a function of `AT`, if the counters are all that it reads of the loop."""
        found = b.substitute(expr, self.counters)
        if mentions(found, set(paths.defined(self.cycle))):
            return None
        return under(found, AT, *([b.sub(b.sub(self.length, b.ONE), AT)] if self.length else []))


def of_loops(steps: Steps) -> Steps:
    for label in [each.source.label for each in _cycles(steps)]:
        for change in (_without_draws, _in_closed_form, _in_closed_form, _with_scores_apart):
            loop = Counted.of(next(each for each in _cycles(steps) if each.source.label == label))
            steps = change(steps, loop) if loop else steps
    return steps


def _cycles(steps: Sequence[Step]) -> Iterator[Cycle]:
    """In the order in which they end."""
    for step in (each for each in steps if isinstance(each, Cycle)):
        yield from _cycles(step.steps)
        yield step


def _with(steps: Sequence[Step], cycle: Cycle, new: Sequence[Step], after: b.Substitution) -> Iterator[Step]:
    for step in steps:
        if step is cycle:
            yield from new
        elif isinstance(step, Cycle):
            yield replace(
                paths.changed(replace(step, steps=()), after), steps=tuple(_with(step.steps, cycle, new, after))
            )
        else:
            yield paths.changed(step, after)


def _without_draws(steps: Steps, loop: Counted) -> Steps:
    """Draws that are only stored may as well be made beforehand, as an array."""
    cycle, moved = loop.cycle, {}
    for draw in (each for each in cycle.steps if isinstance(each, Sample) and not each.length and loop.length):
        is_in_each_pass = conjuncts(draw.guard) == {cycle.active, *conjuncts(cycle.again)}  # but the one that ends it
        if is_in_each_pass and not mentions(draw.scale, set(paths.defined(cycle))) and _is_raw(steps, cycle, draw):
            many = replace(draw, guard=cycle.guard, length=loop.length)
            moved[draw] = renamed(many, "noises", draw.source.target.sort)
    read = b.Substitution({x.source.target: b.select(many.source.target, loop.passes) for x, many in moved.items()})
    rest = paths.changed(replace(cycle, steps=tuple(each for each in cycle.steps if each not in moved)), read)
    return tuple(_with(steps, cycle, [*moved.values(), rest], read)) if moved else steps


def _is_raw(steps: Steps, cycle: Cycle, draw: Sample) -> bool:
    """Whether the loop leaves it to later code to make use of a draw. Any answer to this is sound."""
    target = draw.source.target
    holders = {x: then for x, then in zip(cycle.parameters, cycle.next, strict=True) if mentions(then, [target])}
    if draw.source.distribution is Distribution.GUMBEL:
        return True
    if not holders or not all(then.op is Op.STORE for then in holders.values()):
        return False
    sorts = (x for x in paths.nested(steps) if isinstance(x.source, Opaque) and x.source.reason is Unmodelled.RANKING)
    if any(mentions(expr, holders) for each in sorts for expr in paths.expressions(each)):
        return True
    stored = list(walk(then.args[2] for then in holders.values()))
    is_own = [x in cycle.parameters or (x.op is Op.SELECT and not mentions(x, [target])) for x in stored]
    is_plain = not any(is_own) and not any(x.op is Op.FIND and any(arg.sort.is_array for arg in x.args) for x in stored)
    return is_plain and draw.source.distribution in _ONE_SIDED


def _with_scores_apart(steps: Steps, loop: Counted) -> Steps:
    """Where a pass computes a score in a way of its own, the scores go into an array, and the weights follow after."""
    cycle, own = loop.cycle, set(paths.defined(loop.cycle)) - loop.counters.keys()
    drawn = [each.source.target for each in draws(cycle.steps)]
    held: dict[Expr, Expr] = {}
    changes: dict[Expr, Expr] = {}
    for variable, start, then in zip(cycle.parameters, cycle.initial, cycle.next, strict=True):
        is_stored = then.op is Op.STORE and then.args[0] is variable and loop.in_pass(then.args[1]) is AT
        made = then.args[2] if is_stored else None if variable.sort is not Sort.REAL else b.sub(then, variable)
        is_read = sum(mentions(each, [variable]) for each in paths.expressions(cycle)) > 1
        if (
            not (made and loop.length and _is_wanted(steps, variable, made))
            or is_read
            or mentions(made, {variable, *drawn})
        ):
            continue
        scores = {x: b.auxiliary("scores", x, x.sort.array, "scores#") for x in _scores_in(made, own, loop.counters)}
        weight = loop.in_pass(b.substitute(made, {x: b.select(array, AT) for x, array in scores.items()}))
        if weight and scores and made not in scores:
            held |= scores
            changes[variable] = _table(start, loop.length, weight) if is_stored else _total(start, loop.length, weight)
    added = [(array, b.unread(b.ZERO), b.store(array, loop.passes, score)) for score, array in held.items()]
    return _closed(steps, loop, {}, changes, added) if changes else steps


def _scores_in(weight: Expr, own: Container[Expr], counters: Container[Expr]) -> Iterator[Expr]:
    """The parts that a pass computes, inside the exponentials and the factors that all passes share."""
    moving = [each for each in weight.args if mentions(each, own) or mentions(each, counters)]
    is_scaled = weight.op in (Op.MUL, Op.DIV) and len(moving) == 1
    is_shared = (
        is_scaled
        or any(is_call(x, "exp") for x in walk([weight]))
        or (weight.op is Op.SUM and any(x.op in (Op.MUL, Op.DIV) for x in moving))
    )
    if mentions(weight, own):
        yield from (
            (x for part in moving for x in _scores_in(part, own, counters))
            if is_shared or weight.sort is Sort.BOOL
            else [weight]
        )


def _in_closed_form(steps: Steps, loop: Counted) -> Steps:
    cycle, inside, after = loop.cycle, {}, {}
    for variable, start, then in zip(cycle.parameters, cycle.initial, cycle.next, strict=True):
        close = _filled if variable.sort.is_array else _added_up
        if variable.sort is not Sort.BOOL and (forms := close(steps, loop, variable, start, then)):
            inside[variable], after[variable] = forms
    return _closed(steps, loop, inside, after, []) if inside else steps


def _closed(
    steps: Steps,
    loop: Counted,
    inside: Mapping[Expr, Expr],
    after: Mapping[Expr, Expr],
    added: Sequence[tuple[Expr, Expr, Expr]],
) -> Steps:
    """Some variables of a loop are replaced by what they are `inside` and `after` it. Others may be `added`."""
    cycle, ends = loop.cycle, {}
    if loop.length:
        made = loop.length if _is_a_length(loop.length) else b.maximum(loop.length, b.ZERO)
        ends = {each: b.substitute(form, {AT: made}) for each, form in loop.counters.items()}
    kept = [each for each in zip(cycle.parameters, cycle.initial, cycle.next, strict=True) if each[0] not in after]
    parameters, initial, following = zip(*kept, *added, strict=True)
    rest = paths.changed(replace(cycle, parameters=parameters, initial=initial, next=following), b.Substitution(inside))
    return tuple(_with(steps, cycle, [rest], b.Substitution({**ends, **after})))


def _is_a_length(number: Expr) -> bool:
    """Whether it is plainly not negative."""
    is_of_an_input = number.op is Op.VAR and number.name.startswith("len(") and "#" not in number.name
    return is_of_an_input or (number.op is Op.ITE and number is b.maximum(number.args[2], b.ZERO))


def _is_wanted(steps: Steps, variable: Expr, value: Expr) -> bool:
    """Whether it is made of weights or of arrays of draws, or goes into weights. Any answer to this is sound."""
    arrays = {each.source.target for each in draws(steps) if each.length}
    if variable.sort.is_array and any(_has_exp(x) and variable in x.args for x in parts(steps) if x.op in SCANS):
        return True
    is_an_exponent = variable.sort.is_array and any(is_call(x, "exp") and mentions(x, [variable]) for x in parts(steps))
    return (variable.sort.is_array or not mentions(value, arrays)) and (
        _has_exp(value) or is_an_exponent or mentions(value, arrays)
    )


def _has_exp(expr: Expr) -> bool:
    return any(is_call(each, "exp") or (each.rule and _has_exp(each.rule)) for each in walk([expr]))


def _total(start: Expr, count: Expr, term: Expr) -> Expr:
    return b.add(start, total_of(count, term))


def _table(start: Expr, count: Expr, value: Expr) -> Expr:
    index = b.auxiliary("index", value, Sort.INT, "index")
    entry = b.substitute(value, {AT: index})
    return b.table(
        index, entry if b.is_unread(start) else b.ite(b.in_range(index, count), entry, b.select(start, index))
    )


def _added_up(steps: Steps, loop: Counted, total: Expr, start: Expr, then: Expr) -> tuple[Expr, Expr] | None:
    """A running total at the loop's head, and after it. The first is such that adding the term cancels."""
    term = loop.in_pass(b.sub(then, total))
    if term is None or not _is_wanted(steps, total, term):
        return None
    in_any_pass = b.substitute(b.sub(then, total), loop.counters)  # also in the last, which may be beyond the length
    ahead = b.sub(_total(start, b.add(loop.passes, b.ONE), in_any_pass), b.sub(then, total))
    return ahead, _total(start, loop.length, term) if loop.length else ahead


def _filled(steps: Steps, loop: Counted, array: Expr, start: Expr, then: Expr) -> tuple[Expr, Expr] | None:
    """An array that gets entry `n` in pass `n`."""
    if then.op is not Op.STORE or then.args[0] is not array or loop.in_pass(then.args[1]) is not AT:
        return None
    own = [
        x for x in walk([then.args[2]]) if x.op is Op.SELECT and x.args[0] is array and loop.in_pass(x.args[1]) is AT
    ]
    value = loop.in_pass(b.substitute(then.args[2], {each: b.select(start, each.args[1]) for each in own}))
    if value is None or not _is_wanted(steps, array, value):
        return None
    return _table(start, loop.passes, value), _table(start, loop.length or loop.passes, value)


def without_idle_loops(steps: Steps) -> Steps:
    """Drops each loop that ends, does nothing, and computes nothing that is read."""
    for cycle in reversed(list(_cycles(steps))):
        cycle = next((each for each in _cycles(steps) if each.source is cycle.source), cycle)
        others = tuple(_with(steps, cycle, [], b.Substitution()))
        if cycle.source.finite and not cycle.steps and set(paths.defined(cycle)).isdisjoint(parts(others)):
            steps = others
    return steps


def greatest(loop: Counted) -> Iterator[tuple[Expr, Expr, Expr]]:
    """Each variable that ends as the greatest of a score at `AT`, with that score and the test for a new best."""
    for best, then in zip(loop.cycle.parameters, loop.cycle.next, strict=True):
        if loop.length and then.op is Op.ITE and then.args[2] is best and (score := loop.in_pass(then.args[1])):
            test = b.substitute(then.args[0], loop.counters)
            later = under(test, b.sub(AT, b.ONE), b.sub(b.sub(loop.length, b.ONE), AT))
            if b.substitute(test, {AT: b.ZERO}) is b.TRUE and later in (b.lt(best, score), b.le(best, score)):
                yield best, score, then.args[0]


def counted(steps: Steps) -> Iterator[Counted]:
    return filter(None, map(Counted.of, _cycles(steps)))
