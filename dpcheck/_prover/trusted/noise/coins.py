"""A uniform draw of which only the side of some thresholds matters, or only the whole part of a multiple."""

from __future__ import annotations

from functools import reduce

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, walk
from dpcheck._ir.program import Distribution
from dpcheck._prover.trusted.noise.editing import Steps, exchanged, like, parts, reads, renamed
from dpcheck._prover.trusted.noise.products import affine
from dpcheck._prover.trusted.noise.signs import COMPARISONS, signed
from dpcheck._prover.trusted.paths import INDEX, VALUE, Pick, Sample

_MAX_THRESHOLDS = 4


def pick_for(draw: Sample, size: Expr, mass: Expr) -> Pick:
    return Pick(draw.guard, size, mass, renamed(draw, "pick", Sort.INT).source, draw.length)


def _uses(steps: Steps, draw: Sample, ops: tuple[Op, ...]) -> dict[Expr, tuple[Expr, Expr, Expr]]:
    """Each such operation on `slope * read + rest`, with those three."""
    own, found = set(reads(steps, draw)) if draw.source.distribution is Distribution.UNIFORM else set(), {}
    for part in (each for each in parts(steps) if own and each.op in ops):
        for read in [each for each in walk(part.args) if each in own][:1]:
            if line := affine(part.args[0], read, draw.source.target):
                found[part] = (read, *line)
    return found


def _at_any_index(expr: Expr, read: Expr) -> Expr:
    is_moving = read.op is Op.SELECT and read.args[1].op is not Op.CONST
    return b.substitute(expr, {read.args[1]: INDEX}) if is_moving else expr


def of_comparisons(steps: Steps, draw: Sample) -> Steps | None:
    """Each threshold is a bit of the pick. The chance of some bits is the length of the interval that they leave."""
    tests = _uses(steps, draw, COMPARISONS)
    limits = {test: _at_any_index(b.neg(b.div(rest, slope)), read) for test, (read, slope, rest) in tests.items()}
    thresholds = list(dict.fromkeys(limits.values()))
    if not 0 < len(thresholds) <= _MAX_THRESHOLDS:
        return None
    values = range(2 ** len(thresholds))

    def chance(value: int) -> Expr:
        low = reduce(b.maximum, (x for at, x in enumerate(thresholds) if not value >> at & 1), b.ZERO)
        high = reduce(b.minimum, (x for at, x in enumerate(thresholds) if value >> at & 1), b.ONE)
        return b.maximum(b.sub(high, low), b.ZERO)

    mass = reduce(lambda rest, x: b.ite(b.eq(VALUE, b.const(x)), chance(x), rest), values[1:], chance(0))
    pick, replacements = pick_for(draw, b.const(len(values)), mass), {}
    for test, (read, slope, rest) in tests.items():
        at = thresholds.index(limits[test])
        is_below = b.or_(*(b.eq(like(read, pick), b.const(x)) for x in values if x >> at & 1))
        rising, falling = (b.ite(is_below, signed(test, -sign), signed(test, sign)) for sign in (1, -1))
        flat = b.rebuild(test, (rest,))
        replacements[test] = b.ite(b.lt(b.ZERO, slope), rising, b.ite(b.lt(slope, b.ZERO), falling, flat))
    return exchanged(steps, [draw], [pick], b.Substitution(replacements))


def of_a_rounding(steps: Steps, draw: Sample) -> Steps | None:
    """For an integer `n`, `floor(n * u)` is uniform on the `abs(n)` integers between 0 and `n`, without the greater."""
    floors = {
        x: line for x, line in _uses(steps, draw, (Op.FLOOR,)).items() if line[1].sort is line[2].sort is Sort.INT
    }
    if not floors:
        return None
    count = min((slope for _, slope, _ in floors.values()), key=lambda x: min(x.numbers[-1:], default=0) < 0)
    size = b.maximum(b.absolute(count), b.ONE)
    pick, replacements = pick_for(draw, size, b.div(b.ONE, size)), {}
    for floor, (read, slope, rest) in floors.items():
        drawn = b.add(like(read, pick), b.minimum(count, b.ZERO))
        mirrored = b.ite(b.eq(count, b.ZERO), b.ZERO, b.sub(b.const(-1), drawn))
        if slope in (count, b.neg(count)):
            replacements[floor] = b.add(rest, drawn if slope is count else mirrored)
    for test, (_, slope, rest) in _uses(steps, draw, COMPARISONS).items():  # `u` is positive
        replacements |= {test: b.rebuild(test, (slope,))} if rest is b.ZERO else {}
    return exchanged(steps, [draw], [pick], b.Substitution(replacements))
