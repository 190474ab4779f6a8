"""Uniform numbers, coins, picks, weighted choices and shuffles, as numpy, scipy, `random` and `secrets` make them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from dpcheck._frontend.library import numpy, rankings
from dpcheck._frontend.library.populations import Population, population
from dpcheck._frontend.library.registry import fitted
from dpcheck._frontend.machine import arrays, chance, doubts, floats, kinds, numbers, scalars, sequences
from dpcheck._frontend.machine.control import cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import collect, counted
from dpcheck._frontend.machine.opaque import mutate, opaque, snapshot
from dpcheck._frontend.machine.values import (
    NONE,
    ORDERED,
    Arguments,
    Cell,
    NotModelled,
    Value,
    integer,
    of_kind,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, INTEGERS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Distribution, Unmodelled

ZERO, ONE = integer(0), integer(1)
_TOLERANCE = b.const(Fraction(1, 2**26))
"""How far from 1 numpy lets probabilities add up."""
_MAX_BITS = 64


@dataclass(frozen=True)
class Site:
    """One call. The samplers below take this where other models take the emitter."""

    e: Emitter
    name: str

    def uniform(self) -> Value:
        return of_kind(Kind.FLOAT, chance.uniform(self.e, self.name))

    def below(self, count: Expr) -> Expr:
        return chance.below(self.e, self.name, count)

    def sized(self, size: Value, one: Callable[..., Value], *parameters: Value) -> Value:
        """One draw, or an array with a draw for each entry of the size or of the parameters."""
        e, given = self.e, [arrays.exact_operand(self.e, each) for each in parameters]

        def of_one_kind(size: Value) -> Value:
            lengths = [e.cell(each).length for each in given if each.cell]
            if size.is_a(Kind.NONE) and not lengths:
                return one(*given)
            count = lengths[0] if size.is_a(Kind.NONE) else numpy.size_of(e, size)
            if not all(e.knows(b.eq(each, count)) for each in lengths):
                raise NotModelled(f"`{self.name}` with a size that may not be that of its parameters", "Leave it out.")
            drawn = arrays.elementwise(e, lambda _, *own: one(*own), numpy.filled(e, count, ZERO), *given)
            return e.allocate(Kind.ARRAY, replace(e.cell(drawn), hollow=b.FALSE))  # the sampler decides the dtype

        return cases(e, size, of_one_kind)


SAMPLERS: dict[str, Callable[..., Value]] = {}


def _sampler(*names: str) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    def enter(function: Callable[..., Value]) -> Callable[..., Value]:
        SAMPLERS.update(dict.fromkeys(names, function))
        return function

    return enter


def choose(name: str, e: Emitter, args: Arguments) -> Value:
    if e.hindsight.is_seeded:
        foreseeable(e, name, args.values())
    return fitted(SAMPLERS[name], Site(e, name))(e, args)


def foreseeable(e: Emitter, sampler: str, deciding: Sequence[Value]) -> None:
    """With a seed that may be known, a choice is a function of what goes into it, and hides nothing."""
    opaque(e, deciding, f"`{sampler}`", gives=Kind.NONE, reason=Unmodelled.SEEDED, keeps=False)


def _finite(e: Emitter, value: Value) -> Value:
    number = scalars.unwrapped(e, e.refine(value))
    doubts.rule_out(
        e, b.not_(floats.is_finite(number)), "a parameter of a draw that may not be finite", doubts.RULE_OUT
    )
    if not floats.finite_part(number).kinds <= NUMBERS:
        raise NotModelled
    return floats.finite_part(number)


def _whole(e: Emitter, value: Value) -> Expr:
    if not e.refine(value).kinds <= INTEGERS - BOOLEANS:
        raise NotModelled("a random integer whose limit may be no integer", "Convert it with `int(...)`.")
    return value.number


@_sampler("random.random")
def _random(site: Site, /) -> Value:
    return site.uniform()


@_sampler("random.uniform")
def _between(site: Site, a: Value, b: Value) -> Value:
    arithmetic, low, high = partial(numbers.arithmetic, site.e), _finite(site.e, a), _finite(site.e, b)
    return arithmetic("+", low, arithmetic("*", arithmetic("-", high, low), site.uniform()))


@_sampler("numpy.random.random", "numpy.random.random_sample")
def _units(site: Site, size: Value = NONE) -> Value:
    return site.sized(size, site.uniform)


@_sampler("numpy.random.rand")
def _rand(site: Site, /, *sizes: Value) -> Value:
    return _units(site, tuple_of(sizes) if sizes else NONE)


@_sampler("numpy.random.uniform")
def _uniform(site: Site, low: Value = ZERO, high: Value = ONE, size: Value = NONE) -> Value:
    e = site.e
    start, end = (_finite(e, each).number for each in (low, high))
    if not e.knows(b.le(start, end)):  # a `Generator` raises
        doubts.may_raise(e, b.lt(end, start), f"`{site.name}` with its limits out of order", doubts.RULE_OUT)
    return site.sized(size, lambda: of_kind(Kind.FLOAT, b.add(start, b.mul(b.sub(end, start), site.uniform().number))))


def _from_to(site: Site, start: Expr, stop: Expr, *shown: Value) -> Value:
    site.e.check(b.lt(start, stop), "ValueError", *(snapshot(site.e, each) for each in shown))
    return integer(b.add(start, site.below(b.sub(stop, start))))


@_sampler("random.randrange")
def _randrange(site: Site, start: Value, stop: Value = NONE) -> Value:
    ends = (ZERO, start) if stop.is_a(Kind.NONE) else (start, stop)
    return _from_to(site, _whole(site.e, ends[0]), _whole(site.e, ends[1]), *ends)


@_sampler("random.randint")
def _inclusive(site: Site, a: Value, b: Value) -> Value:
    return _randrange(site, a, numbers.arithmetic(site.e, "+", integer(_whole(site.e, b)), ONE))


@_sampler("secrets.randbelow")
def _randbelow(site: Site, exclusive_upper_bound: Value) -> Value:
    return _from_to(site, b.ZERO, _whole(site.e, exclusive_upper_bound))


@_sampler("random.getrandbits", "secrets.randbits")
def _bits(site: Site, k: Value, /) -> Value:
    count = _whole(site.e, k)
    if count.op is not Op.CONST or not 0 <= count.value <= _MAX_BITS:
        return opaque(site.e, [k], f"`{site.name}`", gives=Kind.INT, keeps=False)
    return integer(site.below(b.const(2 ** int(count.value))))


@_sampler("numpy.random.randint")
def _randint(site: Site, low: Value, high: Value = NONE, size: Value = NONE) -> Value:
    start, stop = (_whole(site.e, each) for each in ((ZERO, low) if high.is_a(Kind.NONE) else (low, high)))
    return site.sized(size, lambda: _from_to(site, start, stop, integer(start)))


@_sampler("numpy.random.integers")
def _integers(site: Site, low: Value, high: Value = NONE, size: Value = NONE) -> Value:
    drawn = _randint(site, low, high, size)
    return drawn if drawn.cell else kinds.numpy_scalar(drawn)


def _probability(site: Site, p: Value, size: Value, is_valid: Callable[[Expr], Expr]) -> None:
    """numpy tests a single one before it draws, even if it then draws nothing."""
    e = site.e
    if arrays.is_array_like(p):
        return
    if not size.is_a(Kind.NONE):
        doubts.may_raise(e, b.lt(numpy.length_in(e, size), b.ZERO), "a size that may be negative", doubts.RULE_OUT)
    e.check(is_valid(_finite(e, p).number), "ValueError")


@_sampler("numpy.random.binomial")
def _binomial(site: Site, n: Value, p: Value, size: Value = NONE) -> Value:
    def is_valid(number: Expr) -> Expr:
        return b.and_(b.le(b.ZERO, number), b.le(number, b.ONE))

    def flip(own: Value) -> Value:
        _probability(site, own, NONE, is_valid)
        return integer(chance.coin(site.e, site.name, own.number))

    if n != ONE:
        raise NotModelled
    _probability(site, p, size, is_valid)
    return site.sized(size, flip, p)


@_sampler("numpy.random.geometric")
def _geometric(site: Site, p: Value, size: Value = NONE) -> Value:
    e, own = site.e, _finite(site.e, p).number
    _probability(site, p, size, lambda number: b.and_(b.lt(b.ZERO, number), b.le(number, b.ONE)))
    scale = b.ite(b.eq(own, b.ONE), b.ZERO, b.neg(b.div(b.ONE, b.apply("log", Sort.REAL, b.sub(b.ONE, own)))))

    def trials() -> Value:
        if e.hindsight.is_seeded:
            return opaque(e, [], f"`{site.name}`", gives=Kind.INT, reason=Unmodelled.SEEDED, keeps=False)
        return integer(b.add(chance.draw(e, site.name, Distribution.EXPONENTIAL, scale, Sort.INT), b.ONE))

    return site.sized(size, trials)


@_sampler("scipy.stats.bernoulli.rvs")
def _bernoulli(site: Site, p: Value, *, size: Value = NONE) -> Value:
    return _binomial(site, ONE, _finite(site.e, p), size)


@_sampler("scipy.stats.geom.rvs")
def _geom(site: Site, p: Value, *, size: Value = NONE) -> Value:
    return _geometric(site, p, size)


@_sampler("scipy.stats.randint.rvs")
def _discrete_uniform(site: Site, low: Value, high: Value, /) -> Value:
    return _randint(site, low, integer(_whole(site.e, high)))


@_sampler("scipy.stats.uniform.rvs")
def _continuous_uniform(site: Site, loc: Value = ZERO, scale: Value = ONE, size: Value = NONE) -> Value:
    start, width = (_finite(site.e, each).number for each in (loc, scale))
    if not site.e.knows(b.lt(b.ZERO, width)):
        doubts.rule_out(site.e, b.le(width, b.ZERO), "a width that may not be positive", doubts.RULE_OUT)
    ends = (of_kind(Kind.FLOAT, each) for each in (start, b.add(start, width)))
    drawn = _uniform(site, *ends, size=size)
    return drawn if drawn.cell else kinds.numpy_scalar(drawn)


@_sampler("random.choice", "secrets.choice")
def _any_of(site: Site, seq: Value) -> Value:
    among = population(site.e, seq)
    site.e.check(b.lt(b.ZERO, among.size), "IndexError")
    return among.any(site.e, site.name)


def weights_of(e: Emitter, given: Value, among: Population) -> Cell:
    """The finite numbers that are given for the members. Their being negative is left to the caller."""
    cell = e.cell(arrays.as_array(e, given))
    e.check(b.eq(cell.length, among.members.length), "ValueError")
    want_finite(e, cell)
    return cell


def want_finite(e: Emitter, weights: Cell) -> None:
    is_lost = has_any(weights, lambda each: b.not_(floats.is_finite(each)))
    doubts.rule_out(e, is_lost, "weights that may not be finite", doubts.RULE_OUT)


def has_any(cell: Cell, test: Callable[[Value], Expr]) -> Expr:
    if test(sequences.entry(cell, b.auxiliary("index", "of any weight", Sort.INT))) is b.FALSE:
        return b.FALSE
    found = b.scan(Op.FIND, (cell.length, b.ONE), lambda at: b.indicator(test(sequences.entry(cell, at))))
    return b.le(b.ZERO, found)


def is_negative(value: Value) -> Expr:
    return b.lt(value.number, b.ZERO)


def weight_in(cell: Cell) -> chance.Weight:
    return lambda at: sequences.entry(cell, at).number


@_sampler("random.choices")
def _choices(
    site: Site, population: Value, weights: Value = NONE, *, cum_weights: Value = NONE, k: Value = ONE
) -> Value:
    e, among = site.e, _members(site.e, population)
    if not (weights.is_a(Kind.NONE) or cum_weights.is_a(Kind.NONE)):
        raise NotModelled
    is_empty = b.le(among.size, b.ZERO)
    if not e.knows(b.not_(is_empty)):
        doubts.may_raise(
            e,
            is_empty,
            "a choice among what may be nothing",
            doubts.RULE_OUT,
            [k, *_lengths(e, weights), *_lengths(e, cum_weights)],
        )
    one: Callable[[], Value] = partial(among.any, e, site.name)
    if not weights.is_a(Kind.NONE):
        cell = weights_of(e, weights, among)
        doubts.rule_out(e, has_any(cell, is_negative), "weights that may be negative", doubts.RULE_OUT)
        e.check(b.lt(b.ZERO, chance.total(cell.length, weight_in(cell))), "ValueError")
        one = partial(among.weighted, e, site.name, cell.length, weight_in(cell))
    if not cum_weights.is_a(Kind.NONE):
        one = _by_running_totals(site, among, weights_of(e, cum_weights, among))
    count = sequences.at_least_zero(e, _whole(e, k))
    return e.allocate(Kind.LIST, collect(e, counted(lambda: count, lambda _: one())))


def _by_running_totals(site: Site, among: Population, totals: Cell) -> Callable[[], Value]:
    e, entry = site.e, weight_in(totals)
    last = entry(b.sub(totals.length, b.ONE))
    want_sorted(e, totals)
    e.check(b.lt(b.ZERO, last), "ValueError")

    def one() -> Value:
        position = chance.first_above(totals.length, entry, b.mul(site.uniform().number, last))
        e.learn(b.in_range(position, among.size))
        return sequences.entry(among.members, position)

    return one


def want_sorted(e: Emitter, numbers: Cell) -> None:
    entry = weight_in(numbers)

    def rise(at: Expr) -> Value:
        return of_kind(Kind.FLOAT, b.sub(entry(b.add(at, b.ONE)), entry(at)))

    falls = has_any(sequences.tabulated(e, b.sub(numbers.length, b.ONE), rise), is_negative)
    doubts.rule_out(e, falls, "a search in what may not be sorted", "Search the cumulative sums of positive weights.")


@_sampler("numpy.random.multinomial")
def _multinomial(site: Site, n: Value, pvals: Value) -> Value:
    e = site.e
    if n != ONE:
        raise NotModelled
    count = e.cell(arrays.as_array(e, pvals)).length
    cell = weights_of(e, pvals, Population(Cell(count, None)))
    is_wrong = b.or_(has_any(cell, is_negative), b.ne(chance.total(count, weight_in(cell)), b.ONE))
    doubts.rule_out(e, is_wrong, "chances that may not add up to 1", "Divide positive weights by their sum.")
    chosen = chance.weighted(e, site.name, count, weight_in(cell))
    marks = sequences.tabulated(e, count, lambda at: kinds.numpy_scalar(integer(b.indicator(b.eq(at, chosen)))))
    return e.allocate(Kind.ARRAY, marks)


def _lengths(e: Emitter, weights: Value) -> list[Value]:
    return [integer(e.cell(weights).length)] if weights.cell else []


def _members(e: Emitter, value: Value) -> Population:
    return population(e, value, by_position=True)


@_sampler("numpy.random.choice")
def _choice(site: Site, a: Value, size: Value = NONE, replace: Value | None = None, p: Value = NONE) -> Value:
    e = site.e
    among = population(e, a, by_position=not p.is_a(Kind.NONE), as_numpy=True)
    if replace and not (replace.is_a(Kind.BOOL) and replace.number.op is Op.CONST):
        raise NotModelled
    if replace and replace.number is b.ZERO and size not in (NONE, ONE):
        return _without_repeats(site, population(e, a, by_position=True, as_numpy=True), size, p)
    if size == ONE and not sequences.entry(among.members, b.ZERO).kinds <= ORDERED:
        return opaque(e, [_choice(site, a, p=p)], "an array of a string or an object", keeps=False)
    if size.is_a(Kind.NONE):
        e.check(b.lt(b.ZERO, among.size), "ValueError")
    elif not e.knows(b.lt(b.ZERO, among.size)):
        shown = [size, *_lengths(e, p)]
        doubts.may_raise(e, b.le(among.size, b.ZERO), "a choice among what may be nothing", doubts.RULE_OUT, shown)
    if p.is_a(Kind.NONE):
        return site.sized(size, partial(among.any, e, site.name))
    cell = _chances(e, p, among)
    return site.sized(size, partial(among.weighted, e, site.name, cell.length, weight_in(cell)))


def _chances(e: Emitter, p: Value, among: Population) -> Cell:
    cell = weights_of(e, p, among)
    e.check(b.not_(has_any(cell, is_negative)), "ValueError")
    e.check(b.le(b.absolute(b.sub(chance.total(cell.length, weight_in(cell)), b.ONE)), _TOLERANCE), "ValueError")
    return cell


def _without_repeats(site: Site, among: Population, size: Value, p: Value) -> Value:
    """Choices that each remove their winner come in the order of the chances' logarithms, with Gumbel noise on each."""
    e, count = site.e, _whole(site.e, size)
    if p.is_a(Kind.NONE) or e.hindsight.is_seeded or not sequences.entry(among.members, b.ZERO).kinds <= ORDERED:
        raise NotModelled
    is_unfit = b.or_(b.lt(count, b.ONE), b.lt(among.size, count))
    doubts.rule_out(e, is_unfit, "a sample that may be empty, or larger than its population", doubts.RULE_OUT)
    cell = _chances(e, p, among)
    doubts.rule_out(
        e, has_any(cell, lambda each: b.le(each.number, b.ZERO)), "a chance that may be zero", doubts.RULE_OUT
    )

    def key(at: Expr) -> Value:
        noise = chance.draw(e, site.name, Distribution.GUMBEL)
        return of_kind(Kind.FLOAT, b.neg(b.add(b.apply("log", Sort.REAL, weight_in(cell)(at)), noise)))

    order = rankings.ranking(e, collect(e, counted(lambda: cell.length, key)))
    taken = sequences.tabulated(e, count, lambda at: sequences.entry(among.members, b.select(order, at)))
    return e.allocate(Kind.ARRAY, sequences.converted(e, taken, kinds.numpy_scalar))


def _shuffled(site: Site, members: Cell) -> Cell:
    e = site.e
    order = rankings.ranking(e, collect(e, counted(lambda: members.length, lambda _: site.uniform())))
    return replace(rankings.in_order_of(e, members, order), hollow=members.hollow)


@_sampler("numpy.random.permutation")
def _permutation(site: Site, x: Value, /) -> Value:
    e = site.e
    if x.kinds <= INTEGERS:
        x = numpy.arange(e, integer(_whole(e, x)))
    return e.allocate(Kind.ARRAY, _shuffled(site, e.cell(arrays.as_array(e, x))))


@_sampler("numpy.random.shuffle", "random.shuffle")
def _shuffle(site: Site, x: Value) -> Value:
    if not x.kinds <= {Kind.LIST, Kind.ARRAY}:
        raise NotModelled
    members = site.e.cell(x)
    mutate(site.e, x, members.length, _shuffled(site, members).columns)
    return NONE


@_sampler("random.sample")
def _sample(site: Site, population: Value, k: Value) -> Value:
    e, count = site.e, _whole(site.e, k)
    if population.kinds & {Kind.ARRAY}:
        raise NotModelled
    members = _members(e, population).members
    e.check(b.and_(b.le(b.ZERO, count), b.le(count, members.length)), "ValueError")
    return e.allocate(Kind.LIST, Cell(count, _shuffled(site, members).columns))
