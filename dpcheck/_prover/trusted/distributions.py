"""What the core believes of each distribution.

Take a value `n` in the support, and a shift that is allowed. Then `n + shift` is in the support, and `n` is at most
`exp(pays(shift) / scale)` times as likely as it. That holds for each `n` apart, which is why a coupling may choose by
the noise itself, or by a target. A distribution whose bound holds only on average can be allowed neither.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Distribution


@dataclass(frozen=True)
class Law:
    """A shift is given to these in some positive unit, so `allows` and `pays` must commute with scaling."""

    supports: Callable[[Expr], Expr]
    """Whether a value can be drawn."""
    allows: Callable[[Expr], Expr]
    """Whether the noise may be shifted by this much."""
    pays: Callable[[Expr], Expr]
    """What a shift adds to the draw's account. It is never negative."""


def _always(_: Expr) -> Expr:
    return b.TRUE


def _is_not_negative(number: Expr) -> Expr:
    return b.le(b.ZERO, number)


def _is_a_share(number: Expr) -> Expr:
    return b.and_(b.lt(b.ZERO, number), b.lt(number, b.ONE))


def _is_zero(number: Expr) -> Expr:
    return b.eq(number, b.ZERO)


LAWS: Mapping[Distribution, Law] = {
    Distribution.LAPLACE: Law(supports=_always, allows=_always, pays=b.absolute),
    Distribution.EXPONENTIAL: Law(supports=_is_not_negative, allows=_is_not_negative, pays=b.absolute),
    # The density at `n` over that at `n + s` is `exp(s - exp(-n) * (1 - exp(-s)))`, at most `exp(s)` for `s >= 0`.
    Distribution.GUMBEL: Law(supports=_always, allows=_is_not_negative, pays=b.absolute),
    Distribution.UNIFORM: Law(supports=_is_a_share, allows=_is_zero, pays=b.absolute),
}
