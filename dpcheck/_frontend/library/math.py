"""The `math` module, and what numpy's functions of the same names share with it."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from dpcheck._frontend.library.builtins import numeric, to_integer
from dpcheck._frontend.library.registry import CONSTANTS, model
from dpcheck._frontend.machine import doubts, floats, narrow, numbers
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.floats import Beyond, beyond
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import NotModelled, Value, flag, integer, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Sort

for _module in ("math", "numpy"):
    CONSTANTS[f"{_module}.nan"] = floats.NAN
    CONSTANTS[f"{_module}.inf"] = floats.INFINITY
    CONSTANTS[f"{_module}.pi"] = of_kind(Kind.FLOAT, b.const(Fraction(repr(math.pi))))
    CONSTANTS[f"{_module}.e"] = of_kind(Kind.FLOAT, numbers.E)

_LARGEST_EXPONENT = b.const(Fraction("709.782712893384"))

OUTSIDE: dict[str, Callable[[Value], Beyond]] = {
    "sqrt": lambda x: Beyond(nan=floats.less(x, floats.ZERO)),
    "log": lambda x: Beyond(nan=floats.less(x, floats.ZERO), below=floats.equal(x, floats.ZERO)),
    "exp": lambda x: Beyond(above=b.and_(floats.is_finite(x), b.lt(_LARGEST_EXPONENT, x.number))),
}
"""The functions that the IR names without defining them, and what numpy gives outside the domain of each."""


def exp(number: Expr) -> Expr:
    return b.apply("exp", Sort.REAL, number)


def outside(e: Emitter, name: str, x: Value) -> Beyond:
    found = OUTSIDE[name](x)
    if name != "exp" or found.above is b.TRUE or e.in_formula or e.knows(b.not_(found.above)):
        return found
    return Beyond() if e.may_weigh(x.number) else found


def applied(name: str, x: Value, kind: Kind, exceptions: Beyond) -> Value:
    """One of those functions. Each keeps a NaN and an infinity, and only `exp` has a value at minus infinity."""
    nan, above, below = beyond(x)
    number = b.ite(below, b.ZERO, b.apply(name, Sort.REAL, x.number))
    return floats.unless(Beyond(*map(b.or_, Beyond(nan, above), exceptions)), of_kind(kind, number))


def squashed(name: str, x: Value) -> Value:
    """`sigmoid` or `tanh`. A proof knows only its range."""
    if not x.kinds <= NUMBERS - BOOLEANS:
        raise NotModelled

    def function(number: Expr) -> Expr:
        steepness = b.const(-2 if name == "tanh" else -1)
        return b.div(b.ONE, b.add(b.ONE, b.apply("exp", Sort.REAL, b.mul(steepness, number))))

    share = b.minimum(b.maximum(b.sealed(function, x.number), b.ZERO), b.ONE)
    return of_kind(Kind.NUMPY_FLOAT, b.linear([(share, 2)], -1) if name == "tanh" else share)


def _function(name: str, e: Emitter, value: Value, /) -> Value:
    def apply(x: Value) -> Value:
        is_outside = floats.at_most(x, floats.ZERO) if name == "log" else b.or_(*outside(e, name, x))
        e.check(b.not_(is_outside), "OverflowError" if name == "exp" else "ValueError")
        return applied(name, x, Kind.FLOAT, Beyond())

    return numeric(e, value, f"math.{name}", Kind.FLOAT, apply)


for _name in OUTSIDE:
    model(f"math.{_name}")(partial(_function, _name))


@model("math.expm1")
def _expm1(e: Emitter, value: Value, /) -> Value:
    return numbers.arithmetic(e, "-", _function("exp", e, value), integer(1))


@model("math.log1p")
def _log1p(e: Emitter, value: Value, /) -> Value:
    return _function("log", e, numbers.arithmetic(e, "+", _as_float(e, value, "math.log1p"), integer(1)))


def _as_float(e: Emitter, value: Value, name: str) -> Value:
    return numeric(e, value, name, Kind.FLOAT, partial(floats.as_type, floats.ZERO))


@model("math.tanh")
def _tanh(e: Emitter, value: Value, /) -> Value:
    x = _as_float(e, value, "math.tanh")
    nan, above, below = beyond(x)
    finite = b.sub(b.ONE, b.div(b.const(2), b.add(exp(b.add(x.number, x.number)), b.ONE)))
    return floats.unless(Beyond(nan), of_kind(Kind.FLOAT, b.ite(above, b.ONE, b.ite(below, b.const(-1), finite))))


@model("math.copysign")
def _copysign(e: Emitter, x: Value, y: Value, /) -> Value:
    size, sign = _fabs(e, x), _as_float(e, y, "math.copysign")
    is_unsigned = b.or_(beyond(sign).nan, floats.equal(sign, floats.ZERO))
    if not (e.hindsight.chooses or e.knows(b.not_(is_unsigned))):
        return doubts.any_float(opaque(e, [x, y], "`math.copysign`", gives=Kind.FLOAT, keeps=False))
    doubts.rule_out(e, is_unsigned, "the sign of what may be zero or NaN", "Compare it with zero instead.")
    return floats.chosen(floats.less(sign, floats.ZERO), numbers.signed("-", size), size, floats.ZERO)


_WITHOUT_TRUNC = narrow.NARROW | {Kind.NUMPY_BOOL, Kind.NUMPY_INT, Kind.HANDLE}
model("math.floor")(partial(to_integer, "math.floor", b.floor, ()))
model("math.ceil")(partial(to_integer, "math.ceil", numbers.ceiling, ()))
model("math.trunc")(partial(to_integer, "math.trunc", numbers.truncated, _WITHOUT_TRUNC))


@model("math.fabs")
def _fabs(e: Emitter, value: Value, /) -> Value:
    return numeric(e, value, "math.fabs", Kind.FLOAT, lambda x: numbers.signed("abs", floats.as_type(floats.ZERO, x)))


CLASSIFIERS: dict[str, Callable[[Value], Expr]] = {
    "isnan": lambda x: beyond(x).nan,
    "isinf": lambda x: beyond(x).infinite,
    "isfinite": floats.is_finite,
}


def _classify(name: str, e: Emitter, value: Value, /) -> Value:
    return numeric(e, value, f"math.{name}", Kind.BOOL, lambda x: flag(CLASSIFIERS[name](x)))


for _name in CLASSIFIERS:
    model(f"math.{_name}")(partial(_classify, _name))
