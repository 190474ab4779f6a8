"""Linear forms in a run's draws, and the regions that linear conditions cut out of the space of draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Protocol

from dpcheck._refuter.arithmetic import UNKNOWN, Symbolic, Value
from dpcheck._refuter.enclosure import Enclosure, Undecided
from dpcheck._refuter.noise import Noise

Direction = tuple[tuple[int, Value], ...]
"""A weighted sum of draws, by their numbers. The smallest weight has size one, and the first is positive."""

Region = dict[Direction, tuple[Value, Value]]
"""Bounds on sums of draws. They are met exactly with probability zero: those on integers lie between integers."""

EVERYWHERE = (-math.inf, math.inf)


class Oracle(Protocol):
    """Settles the questions that a run asks about its noise."""

    def is_negative(self, form: Form, or_zero: bool) -> bool: ...
    def is_zero(self, form: Form) -> bool: ...
    def is_bounded(self, draw: int) -> bool: ...
    def floor(self, form: Form) -> int: ...


class Form(Symbolic):
    """`offset` plus a weighted sum of draws, give or take `slack`. Compiled code compares it only with zero."""

    __slots__ = ("offset", "oracle", "slack", "weights")

    def __init__(self, offset: Value, weights: dict[int, Value], oracle: Oracle, slack: Value = 0) -> None:
        self.offset, self.weights, self.oracle, self.slack = offset, weights, oracle, slack

    def __add__(self, other: Value) -> Value:
        if type(other) is Enclosure:
            return Form(self.offset + other.middle, self.weights, self.oracle, self.slack + other.radius)
        if type(other) is not Form:
            return UNKNOWN if other is UNKNOWN else Form(self.offset + other, self.weights, self.oracle, self.slack)
        weights = dict(self.weights)
        for draw, weight in other.weights.items():
            total = weights[draw] = weights.get(draw, 0) + weight
            if not total or (type(total) is float and abs(total) < 1e-11 * abs(weight)):  # Floats cancel inexactly.
                del weights[draw]
        offset, slack = self.offset + other.offset, self.slack + other.slack
        return Form(offset, weights, self.oracle, slack) if weights else UNKNOWN if slack else offset

    def __mul__(self, other: Value) -> Value:
        if type(other) is Enclosure and other.middle and all(map(self.oracle.is_bounded, self.weights)):
            size = abs(self.offset) + self.slack + sum(map(abs, self.weights.values()))
            return self * other.middle + Enclosure(-size * other.radius, size * other.radius)
        if isinstance(other, Symbolic | Enclosure):
            return UNKNOWN
        weights = {draw: weight * other for draw, weight in self.weights.items()}
        return Form(self.offset * other, weights, self.oracle, self.slack * abs(other)) if other else 0

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Form:
        return Form(-self.offset, {draw: -weight for draw, weight in self.weights.items()}, self.oracle, self.slack)

    def __sub__(self, other: Value) -> Value:
        return self + -other

    def __rsub__(self, other: Value) -> Value:
        return -self + other

    def __truediv__(self, other: Value) -> Value:
        return self * (1 / other)

    def __abs__(self) -> Form:
        return -self if self < 0 else self

    def __floor__(self) -> int:
        return self.oracle.floor(self)

    def __le__(self, zero: int) -> bool:
        return self.oracle.is_negative(self, or_zero=True)

    def __lt__(self, zero: int) -> bool:
        return self.oracle.is_negative(self, or_zero=False)

    def __eq__(self, zero: Any) -> bool:
        return self.oracle.is_zero(self)

    def reach(self, draws: Sequence[Noise]) -> float:
        """How far from its offset it is followed."""
        return sum(abs(float(weight)) * draws[draw].reach for draw, weight in self.weights.items())

    def spread(self, draws: Sequence[Noise]) -> float:
        """Roughly how far it strays from its offset."""
        return sum(abs(float(weight)) * draws[draw].scale for draw, weight in self.weights.items())

    def is_discrete(self, draws: Sequence[Noise]) -> bool:
        return all(draws[draw].integer for draw in self.weights)

    def direction(self) -> tuple[Direction, Value]:
        """The direction and the unit for which this form is `offset + unit * direction`."""
        terms = sorted(self.weights.items())
        unit = min(map(abs, self.weights.values())) * (1 if terms[0][1] > 0 else -1)
        return tuple(terms if unit == 1 else [(draw, weight / unit) for draw, weight in terms]), unit


def boundary(form: Form, or_zero: bool, draws: Sequence[Noise]) -> tuple[Direction, Value, bool]:
    """Where the form is negative: on one side of a limit in some direction. The flag says whether that is below."""
    if form.slack:
        raise Undecided
    direction, unit = form.direction()
    limit, below = -form.offset / unit, unit > 0
    if form.is_discrete(draws):
        if any(weight % 1 for _, weight in direction):
            raise Undecided
        half = unit / unit / 2
        limit = math.floor(limit) + half if below == or_zero else math.ceil(limit) - half
    return direction, limit, below


def restrict(region: Region, form: Form, draws: Sequence[Noise]) -> None:
    """Narrows the region to where the form is at most zero."""
    direction, limit, below = boundary(form, True, draws)
    low, high = region.get(direction, EVERYWHERE)
    region[direction] = (low, min(high, limit)) if below else (max(low, limit), high)
