"""Draws that only serve to select positions: by weights, or by a ranking of noisy scores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import permutations

from dpcheck._ir import build as b
from dpcheck._ir.data import Datum
from dpcheck._ir.expr import SEALED, Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import Distribution, Opaque, Require, Unmodelled
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.neighbours import J
from dpcheck._prover.trusted.noise.closed_forms import Counted, counted, greatest
from dpcheck._prover.trusted.noise.coins import pick_for
from dpcheck._prover.trusted.noise.editing import (
    Steps,
    are_beside,
    exchanged,
    like,
    parts,
    reads,
    renamed,
    unknown,
)
from dpcheck._prover.trusted.noise.products import Product, added, affine, as_product, as_sum, is_call
from dpcheck._prover.trusted.noise.signs import (
    AT,
    counts_behind,
    has_scores,
    signed,
    simplified,
    total_of,
    under,
    unfolded,
    weighed,
)
from dpcheck._prover.trusted.paths import INDEX, VALUE, Among, Cycle, Pick, Sample, Show, Step, Test

_ORDERS = (Op.LE, Op.LT)
_LONG = 1000


class _Threshold:
    """A comparison of a uniform draw with the share that the first `prefix` weights have of all `count`.

    That is what it is wherever `1 <= prefix <= count`, if the weights are not negative and not all zero.
    """

    def __init__(self, test: Expr, sign: int, prefix: Expr, count: Expr, weight: Expr) -> None:
        self.prefix, self.weights = prefix, (count, weight)
        self.if_below = signed(test, -sign) is b.TRUE

    @staticmethod
    def of(test: Expr, read: Expr, source: Expr) -> _Threshold | None:
        totals = [each for each in walk([test]) if each.op is Op.TOTAL and each.name != SEALED]
        for first, whole in permutations(totals, 2):
            prefix, count = first.args[0], whole.args[0]
            plain = under(test, b.sub(prefix, b.ONE), b.sub(count, prefix))
            line = affine(plain.args[0], read, source) if plain.op in _ORDERS and prefix is not count else None
            if line is None:
                continue
            slope, rest = (unfolded(as_product(each), count, [prefix]) for each in line)
            weight = weighed(whole, count)[1]
            own, everything = total_of(prefix, weight), total_of(count, weight)
            share = Product(Fraction(-1), ((own, 1), (everything, -1))).cancelled()
            others = slope.times(rest).split({own, everything}.__contains__)[1]
            counts = counts_behind(others)
            if rest.times(slope.inverse()).cancelled() == share and counts is not None and set(counts) <= {count}:
                return _Threshold(plain, 1 if slope.number > 0 else -1, prefix, count, weight)
        return None


def of_cumulative_weights(steps: Steps, draw: Sample) -> Steps | None:
    """The first position whose share exceeds a uniform draw is chosen in proportion to its weight."""
    own = reads(steps, draw) if draw.source.distribution is Distribution.UNIFORM else []
    found: dict[Expr, tuple[Expr, _Threshold]] = {}
    for part, read in ((x, y) for x in parts(steps) if x.op in (*_ORDERS, Op.FIND) for y in own if mentions(x, [y])):
        if threshold := _Threshold.of(_test_in(part), read, draw.source.target):
            found[part] = read, threshold
    if len(weights := {each.weights for _, each in found.values()}) != 1:
        return None
    count, weight = weights.pop()
    new = _by_weight(steps, draw, count, weight)
    if new is None:
        return None
    replacements = {}
    for part, (read, threshold) in found.items():
        assert isinstance(new[-1], Sample | Pick)
        chosen, prefix = like(read, new[-1]), threshold.prefix
        if part.op is not Op.FIND:
            is_so = b.eq(b.lt(chosen, prefix), b.boolean(threshold.if_below))
            anything = b.ne(unknown(f"test {part.digest}", Sort.INT, chosen, prefix), b.ZERO)
            replacements[part] = b.ite(b.in_range(b.sub(prefix, b.ONE), count), is_so, anything)
        elif threshold.if_below and prefix is b.add(_SOUGHT, b.ONE) and part.args[0] is count:
            replacements[part] = b.ite(b.lt(b.ZERO, count), chosen, b.const(-1))
    return exchanged(steps, [draw], new, b.Substitution(replacements))


_SOUGHT = b.auxiliary("position", "of a search", Sort.INT)


def _test_in(part: Expr) -> Expr:
    """A comparison itself, or the one that a search is for."""
    if part.op is not Op.FIND:
        return part
    term = under(b.term_at(part, _SOUGHT), _SOUGHT, b.sub(b.sub(part.args[0], b.ONE), _SOUGHT))
    return term.args[0] if term.op is Op.ITE and (part.args[1], *term.args[1:]) == (b.ONE, b.ONE, b.ZERO) else b.FALSE


def _by_weight(steps: Steps, draw: Sample, count: Expr, weight: Expr) -> list[Step] | None:
    """Weights that are exponentials choose as the greatest of their logarithms does, with Gumbel noise on each."""
    has_any = b.lt(b.ZERO, count)
    if has_scores(weight):
        if not is_call(weight, "exp") or draw.length:
            return None
        return [
            _selection(replace(draw, guard=b.and_(draw.guard, has_any)), Distribution.GUMBEL, count, weight.args[0])
        ]
    whole, around = (
        total_of(count, weight),
        [x.active for x in paths.nested(steps) if isinstance(x, Cycle) and draw in x.steps],
    )
    is_sound = b.and_(b.lt(b.ZERO, whole), b.implies(b.in_range(J, count), b.le(b.ZERO, b.substitute(weight, {AT: J}))))
    source = Require(b.TRUE, "ValueError", b.ONE, draw.source.site, draw.source.span)
    mass = b.ite(has_any, b.div(b.substitute(weight, {AT: VALUE}), whole), b.ONE)
    return [Test(b.and_(*around, has_any), is_sound, whole, source), pick_for(draw, b.maximum(count, b.ONE), mass)]


def _selection(draw: Sample, noise: Distribution, count: Expr, exponent: Expr, top: Expr | None = None) -> Sample:
    """The position of the greatest `exponent + noise`, or the `top` ones. A shared factor goes into the scale."""
    terms = [each for each in as_sum(exponent, AT) if mentions(each.expr(), [AT])] or [Product()]
    fixed = [set(each.split(lambda factor: mentions(factor, [AT]))[1].factors) for each in terms]
    common = tuple(each for each in dict.fromkeys(terms[0].factors) if all(each in own for own in fixed))
    rate = Product(abs(terms[0].number), common)
    score = b.substitute(added(_without(each, rate) for each in terms), {AT: INDEX})
    new = renamed(replace(draw, length=top), "choice", Sort.INT, noise)
    scale = as_product(draw.scale).times(rate.inverse()).expr()
    return replace(new, scale=scale, length=None, among=Among(count, score, top or b.ONE))


def _without(term: Product, rate: Product) -> Product:
    factors = list(term.factors)
    for each in rate.factors:
        factors.remove(each)
    return Product(term.number / rate.number, tuple(factors))


def rankings(steps: Steps, draw: Sample) -> Iterator[tuple[Show, Expr, Expr, Expr, Expr]]:
    """Each sort by `slope * noise[AT] + score`, for a slope of 1 or -1: the step, its result, its length, and those."""
    noise = draw.source.target
    for step in paths.nested(steps) if draw.length and noise.sort is Sort.REAL_ARRAY else ():
        if isinstance(step, Show) and isinstance(step.source, Opaque) and step.source.reason is Unmodelled.RANKING:
            rows = step.data[0].rows
            assert rows is not None
            key = simplified(under(rows.at(AT).number, AT, b.sub(b.sub(rows.length, b.ONE), AT)), {})
            if (line := affine(key, b.select(noise, AT), noise)) and line[0] in (b.ONE, b.const(-1)):
                yield step, step.source.results[0], rows.length, *line


def of_a_ranking(steps: Steps, draw: Sample) -> Steps | None:
    """Only the positions at one end of the order are drawn. Whatever reads another gets any value."""
    for step, order, count, slope, score in (
        rankings(steps, draw) if draw.source.distribution is not Distribution.UNIFORM else ()
    ):
        index = b.auxiliary("index", order, Sort.INT, "index")
        top, from_the_end = _part_read(steps, order, count)
        sign = slope if from_the_end else b.neg(slope)  # of the noise, in the score whose greatest values are read
        if sign is not b.ONE and draw.source.distribution is not Distribution.LAPLACE:
            continue
        there = replace(draw, guard=b.and_(step.guard, b.lt(b.ZERO, count)))
        new = _selection(there, draw.source.distribution, count, score if from_the_end else b.neg(score), top)
        rank = b.sub(b.sub(count, b.ONE), index) if from_the_end else index
        is_drawn = b.and_(b.in_range(rank, top), b.in_range(rank, count))
        drawn = b.ite(is_drawn, b.select(new.source.target, rank), unknown(f"rank {order.digest}", Sort.INT, index))
        return exchanged(steps, [draw, step], [new], b.Substitution({order: b.table(index, drawn)}))
    return None


def of_the_greatest(steps: Steps, draw: Sample) -> Steps | None:
    """A loop that keeps what goes with the greatest of some noisy scores, but not that score."""
    noise = draw.source.target
    for loop in counted(steps) if draw.length and draw.source.distribution is Distribution.GUMBEL else ():
        cycle, count = loop.cycle, loop.length
        for _, key, is_better in greatest(loop) if count and not cycle.steps and are_beside(steps, draw, cycle) else ():
            assert count is not None
            if (line := affine(key, b.select(noise, AT), noise)) is None or line[0] is not b.ONE:
                continue
            has_any = b.lt(b.ZERO, count)
            new = _selection(replace(draw, guard=b.and_(cycle.guard, has_any)), Distribution.GUMBEL, count, line[1])
            ends = {x: b.substitute(form, {AT: b.maximum(count, b.ZERO)}) for x, form in loop.counters.items()}
            for variable, start, then in zip(cycle.parameters, cycle.initial, cycle.next, strict=True):
                is_kept = then.op is Op.ITE and (then.args[0], then.args[2]) == (is_better, variable)
                if kept := loop.in_pass(then.args[1] if is_kept else then):
                    at = new.source.target if is_kept else b.sub(count, b.ONE)
                    ends.setdefault(variable, b.ite(has_any, b.substitute(kept, {AT: at}), start))
            found = exchanged(steps, [cycle], [new], b.Substitution(ends))
            return found and exchanged(found, [draw], [], lambda expr: expr)
    return None


def _part_read(steps: Steps, order: Expr, count: Expr) -> tuple[Expr, bool]:
    """A guess at how many positions of an order are read, and whether they are its last. Any guess is sound."""
    indices = [each.args[1] for each in parts(steps) if each.op is Op.SELECT and each.args[0] is order]
    sizes = [b.add(each, b.ONE) for each in indices if each.op is Op.CONST]
    sizes += [gap for each in indices if (gap := b.sub(count, under(each, b.sub(count, b.ONE)))).op is Op.CONST]
    for step in paths.nested(steps):
        if isinstance(step, Show):
            sizes += [length for datum in step.data for length in _lengths_filled_from(order, datum)]
        elif isinstance(step, Cycle) and (loop := Counted.of(step)) and loop.length:
            sizes += [loop.length] if any(mentions(x, [order]) for x in paths.expressions(step)) else []
    of_the_inputs = [each for each in sizes if not any("#" in x.name for x in variables(each))]
    top = reduce(b.maximum, dict.fromkeys(of_the_inputs or sizes), b.ONE)
    return top, any(_is_near_the_end(each, count) for each in indices)


def _is_near_the_end(index: Expr, count: Expr) -> bool:
    """Judged on a long sequence, with 1 for every other integer."""
    others = dict.fromkeys((each for each in variables(index) if each.sort is Sort.INT), b.ONE)
    position = b.substitute(index, others | {count: b.const(_LONG)})
    return position.op is Op.CONST and position.value > _LONG / 2


def _lengths_filled_from(order: Expr, datum: Datum) -> Iterator[Expr]:
    if datum.rows and any(mentions(each, [order]) for each in datum.rows.columns.leaves()):
        yield datum.rows.length
    yield from (length for item in datum.items for length in _lengths_filled_from(order, item))
