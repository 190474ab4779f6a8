"""The distributions of noise: their probabilities, and how to draw from them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from dpcheck._ir.program import Distribution
from dpcheck._refuter.arithmetic import Value, to_float
from dpcheck._refuter.enclosure import Undecided

_MAX_INTEGER_SCALE = 2**32
"""Beyond this, the low digits of a sample would not be random."""
_REACH = 12
"""Beyond this many scales from its centre, there is next to no mass."""
_MAX_EXPONENT = 700


class Noise(NamedTuple):
    distribution: Distribution
    integer: bool
    scale: float

    @staticmethod
    def of(distribution: Distribution, scale: Value, integer: bool) -> Noise:
        width = to_float(scale)
        if not (1e-100 < width < (_MAX_INTEGER_SCALE if integer else 1e100) or scale == 0):
            raise Undecided
        return Noise(distribution, integer, width)

    @property
    def two_sided(self) -> bool:
        return self.distribution in (Distribution.LAPLACE, Distribution.GUMBEL)

    @property
    def is_uniform(self) -> bool:
        return self.distribution is Distribution.UNIFORM

    @property
    def reach(self) -> float:
        return 1 if self.is_uniform else _REACH * self.scale

    def mass(self, low: float, high: float) -> float:
        """The probability of a value from `low` to `high`. Its relative error is small however far out they are."""
        if self.is_uniform:
            return max(min(high, 1.0) - max(low, 0.0), 0.0)
        if self.distribution is Distribution.GUMBEL:
            low, high = (max(each, -math.log(_MAX_EXPONENT) * self.scale) for each in (low, high))
            return math.exp(-math.exp(-high / self.scale)) * -math.expm1(-self._tail(low, high))
        if not self.integer:
            right = self._tail(low if low > 0 else 0, high)
            return (right + self._tail(-high if high < 0 else 0, -low)) / 2 if self.two_sided else right
        low, high = integers_between(low, high)
        right = self._tail(low if low > 0 else 0, high + 1)
        if not self.two_sided:
            return right
        return (right + self._tail(-high if high < 0 else 1, 1 - low)) / (1 + math.exp(-1 / self.scale))

    def _tail(self, start: float, end: float) -> float:
        """`exp(-start / scale) - exp(-end / scale)`, or zero if that is negative."""
        return math.exp(-start / self.scale) * -math.expm1((start - end) / self.scale) if start < end else 0.0

    def sample(self, uniform: Callable[[], float]) -> float:
        if self.is_uniform:
            return uniform()
        if self.distribution is Distribution.GUMBEL:
            return -self.scale * math.log(-math.log(1.0 - uniform()))
        size = -self.scale * math.log(1.0 - uniform())
        if not self.integer:
            return -size if self.two_sided and uniform() < 0.5 else size
        return int(size) - int(-self.scale * math.log(1.0 - uniform())) if self.two_sided else int(size)


def integers_between(low: float, high: float) -> tuple[float, float]:
    """The least and the greatest integer in an interval. An infinite end stays as it is."""
    return low if math.isinf(low) else -(-low // 1), high if math.isinf(high) else high // 1
