"""numpy's functions that work entry by entry."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import builtins, math, quiet
from dpcheck._frontend.library.numpy import FLOAT64, perhaps_copied
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import arrays, doubts, floats, kinds, narrow, numbers, operators, scalars, sequences
from dpcheck._frontend.machine.arrays import elementwise
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.floats import Beyond, beyond
from dpcheck._frontend.machine.values import NONE, Arguments, NotModelled, Value, flag, holds, integer, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, INTEGERS, NUMBERS, Kind
from dpcheck._ir.expr import Expr


def _common(x: Value, y: Value, number: Expr = b.ZERO) -> Value:
    return kinds.combined(floats.finite_part(x), floats.finite_part(y), number, kinds.common_dtype)


def _between(x: Value, y: Value, among_reals: Expr) -> Value:
    """The choice between two finite numbers, or else the only one that is finite."""
    number = b.ite(floats.is_finite(x), b.ite(floats.is_finite(y), among_reals, x.number), y.number)
    return _common(x, y, number)


def _greater(x: Value, y: Value) -> Value:
    p, q = beyond(x), beyond(y)
    exceptions = Beyond(b.or_(p.nan, q.nan), b.or_(p.above, q.above), b.and_(p.below, q.below))
    return floats.unless(exceptions, _between(x, y, b.maximum(x.number, y.number)))


def _lesser(x: Value, y: Value) -> Value:
    p, q = beyond(x), beyond(y)
    exceptions = Beyond(b.or_(p.nan, q.nan), b.and_(p.above, q.above), b.or_(p.below, q.below))
    return floats.unless(exceptions, _between(x, y, b.minimum(x.number, y.number)))


def _extreme(pick: Callable[[Value, Value], Value], e: Emitter, x: Value, y: Value, /) -> Value:
    return narrow.choice(e, partial(elementwise, e, pick), arrays.operand(e, x), arrays.operand(e, y))


model("numpy.maximum")(partial(_extreme, _greater))
model("numpy.minimum")(partial(_extreme, _lesser))


@model("ndarray.clip")
def _clip(e: Emitter, a: Value, /, min: Value = NONE, max: Value = NONE) -> Value:
    def bounded(value: Value, bound: Value, pick: Callable[[Value, Value], Value]) -> Value:
        return operators.by_kind(e, bound, lambda one: _extreme(pick, e, value, value if one.is_a(Kind.NONE) else one))

    given = [sequences.as_sequence(e, e.refine(each)) for each in (a, min, max)]
    if all(each.cell for each in given):  # a misfit of two shows the length of the third
        arrays.common_length(e, [arrays.as_any_array(e, each) for each in given])

    is_unbounded = b.and_(min.is_any(NONE.kinds), max.is_any(NONE.kinds))
    doubts.may_raise(e, is_unbounded, "clipping without bounds, which older numpy refuses", "Give a bound.")
    return bounded(bounded(a, min, _greater), max, _lesser)


@model("numpy.clip")
def _clip_function(
    e: Emitter, a: Value, a_min: Value | None = None, a_max: Value | None = None, **ends: Value
) -> Value:
    if a_min and a_max and not ends:
        return _clip(e, a, a_min, a_max)
    if a_min or a_max or not ends.keys() <= {"min", "max"}:
        raise NotModelled("`numpy.clip` with these arguments", "Give both bounds, and None for one that is missing.")
    e.assume("numpy is version 2.1 or later")
    return _clip(e, a, **ends)


@model("numpy.where")
def _where(e: Emitter, condition: Value, x: Value, y: Value, /) -> Value:
    def pick(test: Value, p: Value, q: Value) -> Value:
        return floats.chosen(holds(test), p, q, _common(p, q))

    tests = arrays.not_hollow(e, arrays.exact_operand(e, condition))
    choose = partial(elementwise, e, pick, tests)
    result = narrow.choice(e, choose, arrays.operand(e, x), arrays.operand(e, y), wraps=True)
    return result if result.cell else scalars.wrapped(result)


@model("numpy.nan_to_num")
def _nan_to_num(
    e: Emitter, x: Value, /, *, nan: Value = floats.ZERO, posinf: Value = NONE, neginf: Value = NONE
) -> Value:
    above = of_kind(Kind.FLOAT, floats.LARGEST) if posinf.is_a(Kind.NONE) else posinf
    below = of_kind(Kind.FLOAT, b.neg(floats.LARGEST)) if neginf.is_a(Kind.NONE) else neginf
    if not all(each.kinds <= NUMBERS for each in (nan, above, below)):
        raise NotModelled

    def replaced(value: Value) -> Value:
        number = value.number
        for condition, substitute in zip(beyond(value), (nan, above, below), strict=True):
            number = b.ite(condition, substitute.number, number)
        return replace(floats.finite_part(value), number=number, found_at=None)

    return elementwise(e, replaced, x)


def _on_numbers(function: Callable[[Emitter, Value], Value], e: Emitter, x: Value, /) -> Value:
    def checked(value: Value) -> Value:
        if value.kinds & BOOLEANS:
            raise NotModelled("a numpy function of Booleans, which has a narrow dtype", "Use `.astype(int)` first.")
        return function(e, replace(kinds.numpy_scalar(value), found_at=None))

    return elementwise(e, checked, x)


def _sign(e: Emitter, x: Value) -> Value:
    number = b.sub(b.indicator(floats.less(floats.ZERO, x)), b.indicator(floats.less(x, floats.ZERO)))
    return floats.unless(Beyond(beyond(x).nan), replace(floats.finite_part(x), number=number))


def _to_whole(rule: Callable[[Expr], Expr], e: Emitter, x: Value) -> Value:
    whole = replace(x, number=rule(x.number))
    if not x.kinds & INTEGERS or e.in_formula:
        return whole
    return branch(e, doubts.is_older_than("numpy 2.1"), lambda: floats.as_type(FLOAT64, whole), lambda: whole)


def _function(name: str, e: Emitter, x: Value) -> Value:
    ends = (b.FALSE if e.in_formula and each is not b.TRUE else each for each in math.outside(e, name, x))
    outside = Beyond(*(b.FALSE if e.knows(b.not_(each)) else each for each in ends))
    what, hint = f"`numpy.{name}` outside its domain", "Keep the argument in range with a test or with `requires`."
    doubts.warn(e, b.or_(*outside), what, hint, [x])
    return math.applied(name, x, Kind.NUMPY_FLOAT, outside)


def _tanh(e: Emitter, x: Value) -> Value:
    if x.kinds <= NUMBERS:
        return math.squashed("tanh", x)
    return quiet.number_from_numbers("numpy", e, "tanh", Arguments([x]))


_UNARY: dict[str, Callable[[Emitter, Value], Value]] = {
    "abs": lambda _, x: numbers.signed("abs", x),
    "absolute": lambda _, x: numbers.signed("abs", x),
    "negative": lambda _, x: numbers.signed("-", x),
    "square": lambda e, x: numbers.arithmetic(e, "**", x, integer(2)),
    "expm1": lambda e, x: numbers.arithmetic(e, "-", _function("exp", e, x), integer(1)),
    "log1p": lambda e, x: _function("log", e, numbers.arithmetic(e, "+", x, integer(1))),
    "sign": _sign,
    "tanh": _tanh,
    "floor": partial(_to_whole, b.floor),
    "ceil": partial(_to_whole, numbers.ceiling),
    "trunc": partial(_to_whole, numbers.truncated),
    "rint": lambda _, x: floats.as_type(FLOAT64, replace(x, number=numbers.rounded(x.number))),
    **{name: partial(_function, name) for name in math.OUTSIDE},
}
for _name, _function_of_one in _UNARY.items():
    model(f"numpy.{_name}")(partial(_on_numbers, _function_of_one))


@model("numpy.round", "numpy.around", "ndarray.round")
def _round(e: Emitter, a: Value, decimals: Value | None = None) -> Value:
    if decimals and not decimals.is_a(Kind.INT):
        raise NotModelled
    result = _on_numbers(lambda e, x: builtins.to_digits(e, x, decimals or integer(0)), e, a)
    may_be_original = a.cell and result.cell and arrays.dtype_of(e, result).kinds & INTEGERS  # in older numpy
    return perhaps_copied(e, a, result) if may_be_original else result


def _binary(operator: str, e: Emitter, x: Value, y: Value, /) -> Value:
    return operators.on_arrays(e, operator, x, y)


def _classify(name: str, e: Emitter, x: Value, /) -> Value:
    return arrays.tested(e, lambda value: flag(math.CLASSIFIERS[name](value)), x)


_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
for _name, _operator in _OPERATORS.items():
    model(f"numpy.{_name}")(partial(_binary, _operator))
for _name in math.CLASSIFIERS:
    model(f"numpy.{_name}")(partial(_classify, _name))

NAMES = tuple(
    f"numpy.{name}"
    for name in (*_UNARY, *math.CLASSIFIERS, *_OPERATORS, "maximum", "minimum", "clip", "where", "nan_to_num", "round")
)
"""The functions that can be run on the numbers at each position."""
