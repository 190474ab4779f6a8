"""Exponential, Gumbel and Laplace noise that is made of other noise."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

from dpcheck._ir import build as b
from dpcheck._ir.expr import BINDERS, Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import Distribution
from dpcheck._prover.trusted.noise.editing import Change, Steps, draws, exchanged, like, parts, reads, renamed, shared
from dpcheck._prover.trusted.noise.products import Product, as_product, exp, is_call
from dpcheck._prover.trusted.noise.signs import COMPARISONS, signed, upwards, without_exponentials
from dpcheck._prover.trusted.paths import VALUE, Pick, Sample

_HALF = b.const(Fraction(1, 2))
_SIZE = b.auxiliary("size", "of a draw", Sort.REAL)
"""A positive number, which is exponential noise."""
_SHARE = exp(b.neg(_SIZE))
"""It is uniform between 0 and 1."""

Piece = tuple[Mapping[Expr, Expr], Expr]
"""Some old reads in terms of `_SIZE`, and `_SIZE` in terms of the new read."""


def _decided(part: Expr) -> Expr:
    if is_call(part, "log"):
        return without_exponentials(part)
    if part.op not in (*COMPARISONS, Op.ABS):
        return part
    powers, rest = as_product(part.args[0]).split(lambda factor: is_call(factor, "exp"))
    if powers.factors and part.op is not Op.ABS:
        return b.rebuild(part, (rest.expr(),))
    constant, terms = b.summands(part.args[0])
    ends = [constant, constant + terms[_SHARE]] if terms.keys() == {_SHARE} else []
    ends = [constant, terms[_SIZE]] if terms.keys() == {_SIZE} else ends
    if not ends or min(ends) < 0 < max(ends):
        return part
    sign = 1 if max(ends) > 0 else -1
    return b.linear([(part.args[0], sign)]) if part.op is Op.ABS else signed(part, sign)


def _on(piece: Piece, expr: Expr) -> Expr | None:
    """None if the noise is not used just as noise there."""
    found = upwards(b.substitute(expr, piece[0]), _decided, {})
    is_left = any(is_call(each, "exp") and mentions(each, [_SIZE]) for each in walk([found]))
    found = upwards(b.substitute(found, {_SIZE: piece[1]}), _decided if is_call(piece[1], "exp") else lambda x: x, {})
    return None if is_left else found


def _in_pieces(expr: Expr, pieces: Sequence[Piece]) -> Expr:
    """The expression in terms of the new read, where it comes to the same on each piece of that read's range."""
    if not mentions(expr, pieces[0][0].keys() | pieces[-1][0].keys()):
        return expr
    if not (expr.sort.is_array or expr.op in BINDERS):
        first, *others = (_on(piece, expr) for piece in pieces)
        if first and all(each is first for each in others):
            return first
    return b.rebuild(expr, tuple(_in_pieces(arg, pieces) for arg in expr.args))


def _changed(
    steps: Steps, old: Sequence[Sample | Pick], new: Sample, pieces: Callable[[Expr], Sequence[Piece]]
) -> Steps | None:
    """`pieces` are for one read of the first old draw."""
    each_read = [pieces(read) for read in reads(steps, old[0])]

    def change(expr: Expr) -> Expr:
        for own in each_read:
            expr = _in_pieces(expr, own)
        return expr

    return exchanged(steps, old, [new], change) if each_read else None


def of_an_inverse(steps: Steps, draw: Sample) -> Steps | None:
    """A uniform draw is the distribution function of some noise, at that noise."""
    if draw.source.distribution is not Distribution.UNIFORM:
        return None
    one_sided, two_sided = (
        renamed(draw, x.value, Sort.REAL, x) for x in (Distribution.EXPONENTIAL, Distribution.LAPLACE)
    )
    half = b.mul(_HALF, _SHARE)

    def of_laplace(u: Expr) -> list[Piece]:
        return [({u: half}, b.neg(like(u, two_sided))), ({u: b.sub(b.ONE, half)}, like(u, two_sided))]

    return (
        _changed(steps, [draw], one_sided, lambda u: [({u: _SHARE}, like(u, one_sided))])
        or _changed(steps, [draw], one_sided, lambda u: [({u: b.sub(b.ONE, _SHARE)}, like(u, one_sided))])
        or _changed(steps, [draw], two_sided, of_laplace)
    )


def _is_exponential(draw: Sample | Pick, sort: Sort = Sort.REAL) -> bool:
    own = draw.source.target.sort
    return (
        isinstance(draw, Sample)
        and draw.source.distribution is Distribution.EXPONENTIAL
        and own in (sort, sort.array)
        and not draw.among
    )


def of_a_logarithm(steps: Steps, draw: Sample) -> Steps | None:
    """Exponential noise at the scale 1 is `exp(-g)` for Gumbel noise `g`."""
    if not (_is_exponential(draw) and draw.scale is b.ONE):
        return None
    gumbel = renamed(draw, "gumbel", Sort.REAL, Distribution.GUMBEL)
    found = _changed(steps, [draw], gumbel, lambda x: [({x: _SIZE}, exp(b.neg(like(x, gumbel))))])
    is_left = found and any(is_call(x, "exp") and mentions(x, [gumbel.source.target]) for x in parts(found))
    return None if is_left else found


def _beside(steps: Steps, draw: Sample) -> Iterator[Sample | Pick]:
    """The draws that are made as often, and that some expression reads together with this one."""
    target = draw.source.target
    met = set(
        variables(*(each for each in parts(steps) if each.op in (Op.SUM, Op.MUL, Op.ITE) and mentions(each, [target])))
    )
    return (each for each in draws(steps) if each.length is draw.length and each.source.target in met)


def _laplace_for(old: Sequence[Sample | Pick], draw: Sample) -> Sample:
    sort = draw.source.target.sort
    new = renamed(draw, "laplace", sort.entry if sort.is_array else sort, Distribution.LAPLACE)
    return replace(new, guard=shared(*(each.guard for each in old)))


def of_a_sign(steps: Steps, draw: Sample) -> Steps | None:
    """The sign of Laplace noise is a fair coin, and its size is exponential. Each side may draw its own size."""
    others = list(_beside(steps, draw)) if _is_exponential(draw) else []
    coins = (
        x
        for x in others
        if isinstance(x, Pick) and x.size is b.const(2) and b.substitute(x.mass, {VALUE: b.ONE}) is _HALF
    )
    twins = [each for each in others if _is_exponential(each) and isinstance(each, Sample) and each.scale is draw.scale]
    for coin, twin, side in product(coins, twins, (0, 1)):
        old: list[Sample | Pick] = [draw, coin] if twin is draw else [draw, twin, coin]
        new = _laplace_for(old, draw)
        if found := _changed(steps, old, new, partial(_sides, coin, twin, side, new)):
            return found
    return None


def _sides(coin: Pick, twin: Sample, side: int, new: Sample, size: Expr) -> list[Piece]:
    return [
        ({like(size, coin): b.const(side), size: _SIZE}, like(size, new)),
        ({like(size, coin): b.const(1 - side), like(size, twin): _SIZE}, b.neg(like(size, new))),
    ]


def of_a_difference(steps: Steps, draw: Sample) -> Steps | None:
    """That of two exponential draws at one scale is Laplace noise, for integers too."""
    sort = Sort.INT if _is_exponential(draw, Sort.INT) else Sort.REAL
    for twin in _beside(steps, draw) if _is_exponential(draw, sort) else ():
        if twin is not draw and isinstance(twin, Sample) and _is_exponential(twin, sort) and twin.scale is draw.scale:
            new = _laplace_for([draw, twin], draw)
            sums = b.Substitution({x: b.add(like(x, new), like(x, twin)) for x in reads(steps, draw)})
            if found := exchanged(steps, [draw, twin], [new], partial(_multiplied_out, sums, twin.source.target)):
                return found
    return None


def _multiplied_out(change: Change, gone: Expr, expr: Expr) -> Expr:
    def spread(part: Expr) -> Expr:
        if part.op is Op.DIV and part.args[0].op is Op.SUM and mentions(part.args[0], [gone]):
            constant, terms = b.summands(part.args[0])
            return b.linear((b.div(x, part.args[1]), k) for x, k in (*terms.items(), (b.ONE, constant)))
        return part

    return upwards(change(expr), spread, {})


def rescaled(steps: Steps, draw: Sample) -> Steps | None:
    """Noise at the scale 1 that is only used times one factor is noise at that scale, which a proof shows positive."""
    own = (
        set(reads(steps, draw))
        if draw.scale is b.ONE and not draw.among and draw.source.target.sort in (Sort.REAL, Sort.REAL_ARRAY)
        else set()
    )
    multiples = {x: as_product(x).split(own.__contains__) for x in parts(steps) if own and x.op in (Op.MUL, Op.DIV)}
    multiples = {x: pair for x, pair in multiples.items() if [power for _, power in pair[0].factors] == [1]}
    if not multiples or draw.source.distribution is Distribution.UNIFORM:
        return None
    factors = max((rest.factors for _, rest in multiples.values()), key=len)
    new = replace(renamed(draw, "scaled", Sort.REAL), scale=Product(factors=factors).expr())
    scaled = {
        x: b.linear([(like(read.factors[0][0], new), rest.number)])
        for x, (read, rest) in multiples.items()
        if rest.factors == factors
    }
    return exchanged(steps, [draw], [new], b.Substitution(scaled))
