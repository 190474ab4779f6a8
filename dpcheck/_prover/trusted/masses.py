"""The chance that some picks give an outcome, as an expression."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, mentions, walk

MAX_ENUMERATED = 16
_MAX_CASES = 600
_MAX_TESTS = 4


class Chance(NamedTuple):
    """How likely each value of a variable is, from 0 up to a size. It may depend on earlier variables of its group."""

    size: Expr
    mass: Expr

    @property
    def is_small(self) -> bool:
        return self.size.op is Op.CONST and self.size.value <= MAX_ENUMERATED


class Mass(NamedTuple):
    value: Expr
    """It is never more than the true chance."""
    is_exact: Expr
    """If this holds for every value that the picks can have, it is no less either."""


class TooHard(Exception):
    pass


def mass(chances: Mapping[Expr, Chance], outcome: Sequence[Expr], seen: Sequence[Expr]) -> Mass:
    """The chance that an outcome, which is a function of the picks, has the values that are `seen`."""
    cases = iter(range(_MAX_CASES))

    def given(chances: Mapping[Expr, Chance], outcome: Sequence[Expr], fixed: Mapping[Expr, Expr]) -> Mass:
        if next(cases, None) is None:
            raise TooHard
        now = b.Substitution(fixed)
        chances = {x: Chance(now(each.size), now(each.mass)) for x, each in chances.items() if x not in fixed}
        outcome, live = list(map(now, outcome)), list[Expr]()
        for pick in reversed(list(chances)):  # any other pick adds up to 1
            needs = [*outcome, *(part for each in live for part in chances[each])]
            live[:0] = [pick] * any(mentions(each, [pick]) for each in needs)
        if not live:
            return Mass(b.indicator(b.and_(*map(b.eq, outcome, seen))), b.TRUE)
        free = [x for x in live if not any(mentions(part, set(live) - {x}) for part in chances[x])]
        if small := next((each for each in free if chances[each].is_small), None):
            values = [{small: b.const(at)} for at in range(int(chances[small].size.value))]
            found = [(b.substitute(chances[small].mass, each), given(chances, outcome, each)) for each in values]
            return Mass(b.add(*(_times(x, y.value) for x, y in found)), b.and_(*(each.is_exact for _, each in found)))
        if (test := next(_choices_between(outcome, live), None)) is not None:
            yes, no = (given(chances, outcome, {test: side}) for side in (b.TRUE, b.FALSE))
            return Mass(b.ite(test, yes.value, no.value), b.ite(test, yes.is_exact, no.is_exact))
        if len(live) > 1:
            raise TooHard
        return _of_a_large_one(live[0], chances[live[0]], outcome, seen)

    return given(chances, outcome, {})


def _times(chance: Expr, other: Expr) -> Expr:
    if other.op is Op.ITE:
        return b.ite(other.args[0], *(_times(chance, each) for each in other.args[1:]))
    return b.mul(chance, other)


def _choices_between(outcome: Sequence[Expr], picks: Sequence[Expr]) -> Iterator[Expr]:
    """The tests that read no pick, but decide what is made of one."""
    choices = (each for each in walk(outcome) if each.op is Op.ITE and mentions(each, picks))
    return (each.args[0] for each in choices if not mentions(each.args[0], picks))


def _of_a_large_one(pick: Expr, chance: Chance, outcome: Sequence[Expr], seen: Sequence[Expr]) -> Mass:
    """The sum over a few values that may give the outcome. It is exact if each value is among those for its own."""
    at = next(at for at, each in enumerate(outcome) if mentions(each, [pick]))
    sources, terms = _sources(outcome[at], pick, seen[at]), []
    for rank, source in enumerate(sources):
        there = b.Substitution({pick: source})
        counts = [b.in_range(source, chance.size), *(b.ne(source, each) for each in sources[:rank])]
        terms.append(b.ite(b.and_(*counts, *map(b.eq, map(there, outcome), seen)), there(chance.mass), b.ZERO))
    return Mass(b.add(*terms), b.or_(*(b.eq(pick, each) for each in _sources(outcome[at], pick, outcome[at]))))


def _sources(value: Expr, pick: Expr, seen: Expr) -> list[Expr]:
    """Integers for the pick that may give a value, where that is the pick plus something, or a remainder of that."""
    choices = (each.args[0] for each in walk([value]) if each.op is Op.ITE)
    tests = [each for each in choices if mentions(each, [pick])][:_MAX_TESTS]
    found = []
    for sides in product((b.TRUE, b.FALSE), repeat=len(tests)):
        piece = b.substitute(value, dict(zip(tests, sides, strict=True)))
        for wanted in (seen, b.add(seen, piece.args[1])) if piece.op is Op.MOD else (seen,):
            line = piece.args[0] if piece.op is Op.MOD else piece
            slope = b.summands(line)[1].get(pick)
            if slope and not mentions(rest := b.linear([(line, 1), (pick, -slope)]), [pick]):
                found.append(b.floor(b.div(b.sub(wanted, rest), b.const(slope))))
    return list(dict.fromkeys(found))
