"""What compiled programs compute with.

The search runs on floats, which are fast. A witness is confirmed on fractions, so that rounding never makes one.
Either may be mixed with `Symbolic` values, which stand for noise that has not been drawn.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from dpcheck._ir.labels import Labels, UnknownLabel
from dpcheck._refuter.enclosure import Enclosure, Undecided, apply_increasing, enclose

Value = Any
"""A number of any of these systems. Compiled code relies on their operators alone."""

Array = dict[int | None, Any]
"""The entries known so far, and under `None` the function that gives any other."""

_MAX_BITS = 4096
_MAX_INDICES = 5000
_MAX_FLOORED = 2**36
"""A draw has 53 random bits, so the low digits of a larger number could be an artefact of the sampler."""


class Arithmetic(Enum):
    ROUNDED = auto()
    EXACT = auto()

    @property
    def cost(self) -> int:
        return 4 if self is Arithmetic.EXACT else 1

    def real(self, number: float | Fraction) -> Value:
        """A real number in this system. A float stands for the decimal that it spells."""
        if self is Arithmetic.ROUNDED:
            return float(number)
        return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)

    def number(self, number: float | Fraction) -> Value:
        return number if isinstance(number, int) else self.real(number)


class Symbolic:
    """A value that is not a plain number."""

    __slots__ = ()


class Unknown(Symbolic):
    """What unmodelled code returns. It spreads through arithmetic, and stops a run only if the run needs it."""

    __slots__ = ()

    def _itself(self, other: object = None) -> Any:
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _itself
    __neg__ = __abs__ = __floor__ = __eq__ = __le__ = __lt__ = _itself

    def __bool__(self) -> bool:
        raise Undecided


UNKNOWN = Unknown()


def floor(a: Value) -> Value:
    if type(a) is Fraction and abs(a) > _MAX_FLOORED:
        return UNKNOWN
    return math.floor(a)


def integer(a: Value) -> int:
    """The value of an integer expression."""
    if type(a) is int:
        return a
    if (value := floor(a)) is UNKNOWN:
        raise Undecided
    return int(value)


def indices(count: Value) -> range:
    if integer(count) > _MAX_INDICES:
        raise Undecided
    return range(integer(count))


def multiply(a: Value, b: Value) -> Value:
    product = a * b
    part = product.low if type(product) is Enclosure else product
    if type(part) in (int, Fraction) and part.numerator.bit_length() + part.denominator.bit_length() > _MAX_BITS:
        return UNKNOWN
    return product


def divide(a: Value, b: Value) -> Value:
    if isinstance(b, Symbolic):
        return UNKNOWN
    return 0 if b == 0 else a / b


def divide_exactly(a: Value, b: Value) -> Value:
    return multiply(a, divide(Fraction(1), b))


def floor_divide(a: Value, b: Value) -> Value:
    if a is UNKNOWN or b is UNKNOWN:
        return UNKNOWN
    a, b = integer(a), integer(b)
    return a // b if b else 0


def modulo(a: Value, b: Value) -> Value:
    if a is UNKNOWN or b is UNKNOWN:
        return UNKNOWN
    a, b = integer(a), integer(b)
    return a % b if b else a


def select(array: Array, index: Value) -> Value:
    if type(index) is not int or array is UNKNOWN:  # type: ignore[comparison-overlap]
        return UNKNOWN if index is UNKNOWN or isinstance(array, Unknown) else select(array, integer(index))
    if index not in array:
        array[index] = array[None](index)
    return array[index]


def store(array: Array | Unknown, index: Value, value: Value) -> Array | Unknown:
    if isinstance(array, Unknown) or index is UNKNOWN:
        return UNKNOWN
    return {**array, integer(index): value}


def total(rule: Callable[..., Value], count: Value, *actuals: Value) -> Value:
    return sum(rule(at, *actuals) for at in indices(count))


def find(rule: Callable[..., Value], count: Value, wanted: Value, *actuals: Value) -> int:
    return next((at for at in indices(count) if rule(at, *actuals) - wanted == 0), -1)


def labelled(labels: Labels, arithmetic: Arithmetic, function: str, *arguments: Value) -> Value:
    if any(isinstance(each, Symbolic | Enclosure) for each in arguments):
        return UNKNOWN
    try:
        return arithmetic.number(labels(function, *arguments))
    except UnknownLabel:
        return UNKNOWN


def math_function(name: str, arithmetic: Arithmetic) -> Callable[[Value], Value]:
    """`sqrt`, `log` or `exp`, unknown outside its domain."""

    def function(argument: Value) -> Value:
        if isinstance(argument, Symbolic):
            return UNKNOWN
        try:
            return apply_increasing(name, argument) if arithmetic is Arithmetic.EXACT else getattr(math, name)(argument)
        except (ValueError, OverflowError):
            return UNKNOWN

    return function


def to_float(value: Value) -> float:
    """A plain number, to within a relative error of 1e-13."""
    if type(value) is float or type(value) is int:
        return float(value)
    bounds = enclose(value)
    if bounds.high - bounds.low > abs(bounds.low) / 10**13:
        raise Undecided
    return float(bounds.low)


FAILURES = (Undecided, ArithmeticError, ValueError, RecursionError)
"""What ends a run without an outcome. The last three come from overflow, and from arrays defined too deeply."""
