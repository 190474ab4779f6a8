"""Irrational numbers, as rational bounds around them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

_LIBRARY_ERROR = Fraction(1, 2**49)
"""Eight units in the last place: more than the relative error of `math.sqrt`, `math.log` and `math.exp`."""


class Undecided(Exception):
    """The run cannot be followed further, so its outcome is unknown."""


@dataclass(frozen=True, slots=True, eq=False)
class Enclosure:
    """Some number from `low` to `high`. A comparison that these bounds do not settle raises `Undecided`."""

    low: Fraction
    high: Fraction

    @property
    def middle(self) -> Fraction:
        return (self.low + self.high) / 2

    @property
    def radius(self) -> Fraction:
        return (self.high - self.low) / 2

    def __add__(self, other: object) -> Enclosure:
        if not isinstance(other, _NUMBERS):
            return NotImplemented  # noise knows how to take it in
        that = enclose(other)
        return Enclosure(self.low + that.low, self.high + that.high)

    def __mul__(self, other: object) -> Enclosure:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        that = enclose(other)
        corners = [a * b for a in (self.low, self.high) for b in (that.low, that.high)]
        return Enclosure(min(corners), max(corners))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Enclosure:
        return Enclosure(-self.high, -self.low)

    def __sub__(self, other: object) -> Enclosure:
        return -(-self + other)

    def __rsub__(self, other: object) -> Enclosure:
        return -self + other

    def __truediv__(self, other: object) -> Enclosure:
        return self * enclose(other)._reciprocal()

    def __rtruediv__(self, other: object) -> Enclosure:
        return self._reciprocal() * other

    def _reciprocal(self) -> Enclosure:
        if self.low <= 0 <= self.high:
            raise Undecided
        return Enclosure(1 / self.high, 1 / self.low)

    def __abs__(self) -> Enclosure:
        return Enclosure(max(self.low, -self.high, Fraction(0)), max(self.high, -self.low))

    def __floor__(self) -> int:
        if math.floor(self.low) != math.floor(self.high):
            raise Undecided
        return math.floor(self.low)

    def _sign_against(self, other: object) -> int:
        gap = self - other
        if gap.low <= 0 <= gap.high and gap.low != gap.high:
            raise Undecided
        return (gap.low > 0) - (gap.low < 0)

    def __eq__(self, other: object) -> bool:
        return self._sign_against(other) == 0

    def __le__(self, other: object) -> bool:
        return self._sign_against(other) <= 0

    def __lt__(self, other: object) -> bool:
        return self._sign_against(other) < 0


_NUMBERS = (Enclosure, int, Fraction, float)


def enclose(number: object) -> Enclosure:
    if isinstance(number, Enclosure):
        return number
    if isinstance(number, int | Fraction):
        return Enclosure(Fraction(number), Fraction(number))
    raise Undecided


def apply_increasing(name: str, argument: object) -> Enclosure | Fraction:
    """`sqrt`, `log` or `exp` of an exact argument: a fraction where the result is one, and otherwise bounds."""
    bounds = enclose(argument)
    if bounds.low == bounds.high and (rational := _rational_value(name, bounds.low)) is not None:
        return rational
    function = getattr(math, name)
    low = Fraction(function(math.nextafter(bounds.low, -math.inf)))
    high = Fraction(function(math.nextafter(bounds.high, math.inf)))
    underflow = Fraction(1, 2**1000) if abs(low) < 2**-900 else 0
    return Enclosure(low - abs(low) * _LIBRARY_ERROR - underflow, high + abs(high) * _LIBRARY_ERROR + underflow)


def _rational_value(name: str, x: Fraction) -> Fraction | None:
    if name == "sqrt" and x >= 0:
        root = Fraction(math.isqrt(x.numerator), math.isqrt(x.denominator))
        return root if root * root == x else None
    return {("log", Fraction(1)): Fraction(0), ("exp", Fraction(0)): Fraction(1)}.get((name, x))
