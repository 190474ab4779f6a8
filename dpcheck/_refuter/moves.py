"""Patterns in which a private parameter may differ between two runs. They need not be neighbours: that is checked."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, product, zip_longest
from typing import Any, NamedTuple

from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.program import Neighbours
from dpcheck._refuter.values import MISSING, Maker, is_sequence, size, takes_reals

Numbers = list[float]
Move = tuple[Any, Any]
_MEMBERS = sorted(combinations((0, 1, 2, 3, -1, 4, 5), 2), key=lambda pair: max(map(abs, pair)))


class Ground(NamedTuple):
    """Where to move: around the value `base`, in sequences of this length. `far` is beyond every known number."""

    length: int
    base: float
    far: float
    few: int
    """How many entries may be treated differently from the rest."""


def moves(datum: Datum, rule: Neighbours, bounds: Sequence[float], at: Ground, texts: list[str]) -> Iterator[Move]:
    """Pairs of values, the likeliest to leak first. `bounds` are the distances to try."""
    length = size(datum, at.length) if is_sequence(datum) else 1
    if not takes_reals(datum):
        bounds, at = [math.floor(bound) for bound in bounds], at._replace(base=math.floor(at.base))
    at = at._replace(length=length)
    missing = _missing_rows(rule, at) if datum.rows and _may_be_none(datum.rows.columns) else ()
    for a, b in _interleaved(_patterns(rule, bounds, at, takes_reals(datum)), missing):
        maker = Maker(texts, real=any(number % 1 for number in a + b))
        if not is_sequence(datum):
            if len(a) == len(b) == 1:
                yield maker.filled(datum, a[0], 0), maker.filled(datum, b[0], 0)
        elif size(datum, len(a)) == len(a) and size(datum, len(b)) == len(b):
            yield maker.sequence(datum, a), maker.sequence(datum, b)
    if Kind.NONE in datum.kinds and rule in (Neighbours.ANY_VALUE, Neighbours.RELATED):
        yield None, Maker(texts, real=False).filled(datum, at.base, length)


def _may_be_none(entry: Datum) -> bool:
    return Kind.NONE in entry.kinds or any(map(_may_be_none, entry.items))


def _interleaved(*streams: Iterable[tuple[Numbers, Numbers]]) -> Iterator[tuple[Numbers, Numbers]]:
    return filter(None, chain.from_iterable(zip_longest(*streams)))


def _missing_rows(rule: Neighbours, at: Ground) -> Iterator[tuple[Numbers, Numbers]]:
    rest = [at.base] * (at.length - 1)
    if rule is Neighbours.ADD_REMOVE_ROW:
        yield rest, [*rest, MISSING]
    elif rule is Neighbours.REPLACE_ROW:
        yield from (([*rest, row], [*rest, MISSING]) for row in (at.far, -at.far))


def _patterns(rule: Neighbours, bounds: Sequence[float], at: Ground, real: bool) -> Iterator[tuple[Numbers, Numbers]]:
    if rule is Neighbours.RELATED:
        for other in (Neighbours.EACH_WITHIN, Neighbours.TOTAL_WITHIN, Neighbours.ADD_REMOVE_ROW, Neighbours.ANY_VALUE):
            yield from _patterns(other, bounds, at, real)
    elif rule is Neighbours.ONE_OF:
        yield from (([at.base + low], [at.base + high]) for low, high in _MEMBERS)
    elif rule is Neighbours.ADD_REMOVE_USER:
        for row, others in product((at.far, at.base + 1, -at.far), ([], [at.base])):
            yield others, [row] * at.length + others
    elif rule in (Neighbours.ADD_REMOVE_ROW, Neighbours.REPLACE_ROW, Neighbours.ANY_VALUE):
        yield from _row_changes(rule, at)
    else:
        for bound in bounds:
            for signs in _signs(rule, at, bound, real):
                yield [at.base + max(-s, 0) * bound for s in signs], [at.base + max(s, 0) * bound for s in signs]


def _signs(rule: Neighbours, at: Ground, bound: float, real: bool) -> Iterator[Numbers]:
    """By how many times the bound each entry moves."""
    if not (length := at.length):
        return
    rest, half = length - 1, length // 2
    if rule is Neighbours.EACH_WITHIN:
        yield [1.0] * length
        for against in (min(at.few, half), min(at.few + 1, half), half):
            yield [1.0] * (length - against) + [-1.0] * against
        yield [-1.0] + [1.0] * rest
        yield [(-1.0) ** i for i in range(length)]
    yield [1.0] + [0.0] * rest
    yield [0.0] * rest + [1.0]
    if rule is Neighbours.EACH_WITHIN:
        yield [1.0] * rest + [0.0]
    if rule is Neighbours.TOTAL_WITHIN and bound:
        parts = 2 ** int(math.log2(length)) if real else min(length, int(bound))
        share = 1 / parts if real else bound // parts / bound
        yield from ([share * sign**i for i in range(parts)] + [0.0] * (length - parts) for sign in (1, -1))
    if real:
        yield [0.5] + [0.0] * rest


def _row_changes(rule: Neighbours, at: Ground) -> Iterator[tuple[Numbers, Numbers]]:
    length, base, far, _ = at
    rest = [base] * (length - 1)
    if rule is Neighbours.ADD_REMOVE_ROW:
        for row in (far, base, -far, base + 1):
            yield rest, [*rest, row]
            yield rest, [row, *rest]
        yield from (([-row] * length, [row] + [-row] * length) for row in (far, -far))
        return
    for old, new in ((-far, far), (base, base + 1), (base, far), (-far, base)):
        if rule is Neighbours.ANY_VALUE:
            yield [old] * length, [new] * length
        yield [*rest, old], [*rest, new]
        yield [old, *rest], [new, *rest]
    if rule is Neighbours.ANY_VALUE:
        yield rest, [*rest, base]
