"""Arithmetic on numbers, with the meaning and the result types that Python and numpy give it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import reduce

from dpcheck._frontend import limits
from dpcheck._frontend.machine import doubts, floats
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.floats import Beyond, beyond, finite_part, is_finite
from dpcheck._frontend.machine.kinds import combined, float_kind, promoted, retyped, truth_kind, type_shown
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import ADD_NOISE_FIRST, NUMPY, ORDERED, NotModelled, Value, holds, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NARROW_INTEGERS, NUMBERS, Kind, scalar
from dpcheck._ir.expr import Expr, Number, Op, Sort, mentions
from dpcheck._ir.program import Draw

E = b.const(Fraction(repr(math.e)))
_MAX_EXPONENT = 4
_LOGIC: dict[str, Callable[[Expr, Expr], Expr]] = {"&": b.and_, "|": b.or_, "^": b.ne}
_BY_ZERO = "a numpy division by what may be zero", "Rule out a zero divisor with a test or with `requires`."
_TO_NAN = "numpy arithmetic that may turn an infinity into NaN", "Clip the values first, or keep only the finite ones."
_TO_INT = "Convert it with `int(...)`."


def arithmetic(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    both_boolean = x.kinds & BOOLEANS and y.kinds & BOOLEANS
    if operator in _LOGIC and x.kinds | y.kinds <= BOOLEANS:
        return combined(x, y, b.indicator(_LOGIC[operator](holds(x), holds(y))), truth_kind)
    if both_boolean and Kind.NUMPY_BOOL in x.kinds | y.kinds:
        raise NotModelled("arithmetic on two numpy Booleans", "Convert one of them with `int(...)`.")
    match operator:
        case "+" | "-":
            return _sum(e, x, y if operator == "+" else _negated(y))
        case "*":
            return _product(e, x, y)
        case "/":
            return _quotient(e, x, y)
        case "^" if x.kinds | y.kinds <= INTEGERS and not both_boolean:
            return _flipped(e, x, y)
        case "//" | "%":
            return _floored(e, b.floordiv if operator == "//" else b.mod, x, y)
        case "**":
            return _power(e, x, y)
    if x.kinds | y.kinds <= INTEGERS and not both_boolean and operator != "@":
        return combined(x, y, opaque(e, [x, y], f"the operator `{operator}`", gives=Kind.INT).number, promoted)
    raise NotModelled(f"the operator `{operator}`")


def _result(
    e: Emitter, x: Value, y: Value, number: Expr, made: Beyond, rule: Callable[[Kind, Kind], Kind] = promoted
) -> Value:
    """The result of an operation, given what it makes of operands that are not NaN."""
    finite = combined(finite_part(x), finite_part(y), within_limit(e, number), rule)
    if number.op is Op.CONST and x.kinds | y.kinds <= NUMBERS and finite.kinds <= FLOATS and made == Beyond():
        made = Beyond(above=b.lt(floats.LARGEST, number), below=b.lt(number, b.neg(floats.LARGEST)))
        doubts.warn(e, b.and_(made.infinite, _in_numpy(x, y)), "an overflow in numpy", "Use a smaller constant.")
    return floats.unless(made._replace(nan=b.or_(made.nan, beyond(x).nan, beyond(y).nan)), finite, x, y)


def _in_numpy(x: Value, y: Value) -> Expr:
    return b.or_(x.is_any(NUMPY), y.is_any(NUMPY))


def _signs(e: Emitter, value: Value) -> tuple[Expr, Expr, Expr]:
    """Whether a number is negative, zero and positive, as far as this path settles that."""
    tests = floats.less(value, floats.ZERO), floats.equal(value, floats.ZERO), floats.less(floats.ZERO, value)
    negative, zero, positive = (b.TRUE if e.knows(t) else b.FALSE if e.knows(b.not_(t)) else t for t in tests)
    return negative, zero, positive


def _sum(e: Emitter, x: Value, y: Value) -> Value:
    p, q = beyond(x), beyond(y)
    cancels = b.or_(b.and_(p.above, q.below), b.and_(p.below, q.above))
    doubts.warn(e, b.and_(cancels, _in_numpy(x, y)), *_TO_NAN)
    made = Beyond(cancels, b.or_(p.above, q.above), b.or_(p.below, q.below))
    number = b.add(x.number, y.number)
    if _ends_in_fresh_noise(e, number):
        e.learn(floats.has_density(number))
    return _result(e, x, y, number, made)


def _ends_in_fresh_noise(e: Emitter, number: Expr) -> bool:
    """Whether one term is continuous noise that has only just been drawn, so that no other can cancel it."""
    last = e.body[-1] if e.body else None
    if not isinstance(last, Draw) or last.target.sort is not Sort.REAL:
        return False
    return [term for term in b.summands(number)[1] if mentions(term, [last.target])] == [last.target]


def _scaled(infinity: Beyond, negative: Expr, zero: Expr, positive: Expr) -> Beyond:
    """What an infinity comes to when it is multiplied by a number with these signs."""
    above = b.or_(b.and_(infinity.above, positive), b.and_(infinity.below, negative))
    below = b.or_(b.and_(infinity.above, negative), b.and_(infinity.below, positive))
    return Beyond(b.and_(infinity.infinite, zero), above, below)


def _flipped(e: Emitter, x: Value, y: Value) -> Value:
    """`x ^ y`, whose value is known where each is 0 or 1."""
    are_bits = b.and_(*(b.in_range(each.number, b.const(2)) for each in (x, y)))
    other = b.apply("exclusive or", Sort.INT, x.number, y.number)
    return replace(_sum(e, x, y), number=b.ite(are_bits, b.indicator(b.ne(x.number, y.number)), other))


def _product(e: Emitter, x: Value, y: Value) -> Value:
    made = Beyond(*map(b.or_, _scaled(beyond(x), *_signs(e, y)), _scaled(beyond(y), *_signs(e, x))))
    doubts.warn(e, b.and_(made.nan, _in_numpy(x, y)), *_TO_NAN)
    return _result(e, x, y, b.mul(x.number, y.number), made)


def _by_zero_in_numpy(e: Emitter, x: Value, y: Value) -> Expr:
    """Python raises at a zero divisor. This is the condition under which numpy meets one, and goes on."""
    is_zero, in_numpy = _signs(e, y)[1], _in_numpy(x, y)
    is_float = b.or_(*(b.not_(each.is_any(INTEGERS)) for each in (x, y)))
    e.check(b.implies(is_zero, in_numpy), "ZeroDivisionError", scalar(Kind.BOOL, b.indicator(is_float)))
    return b.FALSE if (e.in_formula and is_zero is not b.TRUE) or in_numpy is b.FALSE else is_zero


def _over_zero(e: Emitter, x: Value, y: Value) -> Beyond:
    """What numpy makes of `x / y` for a `y` of zero. A case whose probability is zero needs no value."""
    negative, zero, positive = _signs(e, x)
    return Beyond() if e.knows(floats.has_density(y.number)) else Beyond(zero, positive, negative)


def _quotient(e: Emitter, x: Value, y: Value) -> Value:
    by_zero, p, q = _by_zero_in_numpy(e, x, y), beyond(x), beyond(y)
    doubts.warn(e, b.and_(by_zero, is_finite(x)), *_BY_ZERO, [x, y])
    cancels = b.and_(p.infinite, q.infinite)
    doubts.warn(e, b.and_(cancels, _in_numpy(x, y)), *_TO_NAN)
    flips = _signs(e, y)[0]
    kept, made = _scaled(p, flips, b.FALSE, b.not_(flips)), _over_zero(e, x, y).only_if(by_zero)
    number = b.ite(q.infinite, b.ZERO, b.div(x.number, y.number))
    quotient = _result(e, x, y, number, Beyond(*map(b.or_, Beyond(cancels), kept, made)), float_kind)
    return replace(quotient, guesses=frozenset())


def _floored(e: Emitter, divide: Callable[[Expr, Expr], Expr], x: Value, y: Value) -> Value:
    by_zero = _by_zero_in_numpy(e, x, y)
    doubts.warn(e, by_zero, *_BY_ZERO, [x, y])
    finite = combined(finite_part(x), finite_part(y), within_limit(e, divide(x.number, y.number)), promoted)
    made = _over_zero(e, x, y) if divide is b.floordiv else Beyond(nan=b.TRUE)
    number = b.ite(by_zero, b.ZERO, finite.number)
    exact = floats.unless(made.only_if(b.and_(by_zero, finite.is_any(FLOATS))), replace(finite, number=number))

    def unknown() -> Value:
        result = opaque(e, [x, y], "a division of what may not be finite", _TO_NAN[1], gives=Kind.FLOAT)
        return doubts.any_float(replace(finite.only(FLOATS), number=result.number))

    return branch(e, b.TRUE if e.in_formula else b.and_(is_finite(x), is_finite(y)), lambda: exact, unknown)


def within_limit(e: Emitter, number: Expr) -> Expr:
    if any(max(abs(n.numerator), n.denominator).bit_length() > limits.CONSTANT_BITS for n in number.numbers):
        raise too_large(e)
    return number


def too_large(e: Emitter) -> Exception:
    return limits.exceeded(e.span, "the size of this constant", f"{limits.CONSTANT_BITS} bits", "Use a smaller one.")


def _power(e: Emitter, base: Value, exponent: Value) -> Value:
    if base.kinds & BOOLEANS and (base.kinds | exponent.kinds) & NUMPY:
        raise NotModelled("a power of a Boolean in numpy", _TO_INT)
    times = exponent.number.value if exponent.number.op is Op.CONST and is_finite(exponent) is b.TRUE else None
    is_constant = base.number.op is Op.CONST and is_finite(base) is b.TRUE
    if isinstance(times, int) and is_constant and (times >= 0 or base.number.value):
        exact = Fraction(base.number.value)
        if abs(times) * (max(abs(exact.numerator), exact.denominator).bit_length() - 1) > limits.CONSTANT_BITS:
            raise too_large(e)
        if times >= 0 or not (base.kinds | exponent.kinds) & NUMPY:
            return combined(base, exponent, b.const(exact**times), promoted if times >= 0 else float_kind)
    elif isinstance(times, int) and 0 <= times <= _MAX_EXPONENT:
        number = within_limit(e, reduce(b.mul, [base.number] * times, b.ONE))
        exceptions = beyond(base if times % 2 else _absolute(base)) if times else Beyond()
        return floats.unless(exceptions, combined(finite_part(base), exponent, number, promoted))
    elif times is not None and is_constant and base.number.value > 0 and (power := _as_a_float(base, times)):
        return combined(base, exponent, power, float_kind)
    elif times == Fraction(1, 2) and base.kinds <= NUMBERS and e.knows(b.le(b.ZERO, base.number)):
        return combined(base, exponent, b.apply("sqrt", Sort.REAL, base.number), float_kind)
    elif base.number is E and is_constant and exponent.kinds <= NUMBERS and e.may_weigh(exponent.number):
        return combined(base, exponent, b.apply("exp", Sort.REAL, exponent.number), float_kind)
    return _unknown_power(e, base, exponent)


def _as_a_float(base: Value, times: Number) -> Expr | None:
    """A fractional power of a constant, as the very float that Python makes of it."""
    try:
        return b.const(Fraction(repr(float(base.number.value) ** float(times))))
    except OverflowError:
        return None


def _unknown_power(e: Emitter, base: Value, exponent: Value) -> Value:
    is_positive = e.knows(b.lt(b.ZERO, base.number))
    if not e.knows(b.not_(floats.less(base, floats.ZERO))) and not exponent.kinds <= INTEGERS:
        raise NotModelled("a power that may be complex")
    operands, may_be_negative = (finite_part(base), finite_part(exponent)), not e.knows(b.le(b.ZERO, exponent.number))
    power = combined(*operands, b.ZERO, promoted)
    if power.kinds & INTEGERS and may_be_negative:
        inverse = combined(*operands, b.ZERO, float_kind)
        power = branch(e, b.lt(exponent.number, b.ZERO), lambda: inverse, lambda: power)
    unknown = opaque(e, [base, exponent], "a power", gives=Kind.INT if power.kinds <= INTEGERS else Kind.FLOAT).number
    real = b.apply("exp", Sort.REAL, unknown) if is_positive else unknown
    number = b.ite(power.is_any(INTEGERS), ceiling(real), real)
    by_zero = b.and_(_in_numpy(base, exponent), b.boolean(may_be_negative and not is_positive))
    is_doubtful = b.or_(by_zero, b.not_(is_finite(base)), b.not_(is_finite(exponent)))
    number = b.ite(b.and_(is_finite(base), is_finite(exponent)), number, unknown)
    return doubts.any_float(replace(power, number=number), b.and_(is_doubtful, power.is_any(FLOATS)))


def _negated(value: Value) -> Value:
    nan, above, below = beyond(value)
    return floats.unless(Beyond(nan, below, above), _with_number(value, b.neg(value.number)))


def _absolute(value: Value) -> Value:
    exceptions = beyond(value)
    return floats.unless(Beyond(exceptions.nan, exceptions.infinite), _with_number(value, b.absolute(value.number)))


def _with_number(value: Value, number: Expr) -> Value:
    return replace(finite_part(value), number=number, found_at=None)


def signed(operator: str, value: Value) -> Value:
    """`-x`, `+x` or `abs(x)`."""
    if Kind.NUMPY_BOOL in value.kinds:
        raise NotModelled("arithmetic on a numpy Boolean", _TO_INT)
    number = retyped(value, {Kind.BOOL: Kind.INT})
    return _negated(number) if operator == "-" else _absolute(number) if operator == "abs" else number


def truncated(number: Expr) -> Expr:
    return b.ite(b.lt(number, b.ZERO), ceiling(number), b.floor(number))


def ceiling(number: Expr) -> Expr:
    return b.neg(b.floor(b.neg(number)))


def rounded(number: Expr) -> Expr:
    """To the nearest integer, and from halfway to the even one."""
    if number.sort is Sort.INT:
        return number
    raised = b.add(number, b.const(Fraction(1, 2)))
    up = b.floor(raised)
    return b.sub(up, b.ite(b.eq(raised, up), b.mod(up, b.const(2)), b.ZERO))


def to_integer(e: Emitter, value: Value, rule: Callable[[Expr], Expr]) -> Value:
    """`int(value)`, or one of its kin that round in another way."""
    e.check(b.not_(beyond(value).nan), "ValueError")
    e.check(is_finite(value), "OverflowError")
    return integer(rule(value.number))


def ordered(e: Emitter, value: Value, what: str = "", hint: str = ADD_NOISE_FIRST) -> Value:
    """A value where a model needs a number of full width."""
    if not value.kinds <= ORDERED:
        raise NotModelled(what, hint)
    return value


def whole(e: Emitter, value: Value, what: str, takes_none: bool = False) -> Expr:
    """A value where Python wants an integer. A float is not modelled, since a `float` argument may well be an int.

    With `takes_none`, None is not surely an error: it has a meaning of its own there, in some version of the library.
    """
    value, integers = e.refine(value), INTEGERS | NARROW_INTEGERS
    is_checkable = value.kinds & integers and value.kinds <= integers | ORDERED | {Kind.NONE}
    if not value.kinds <= integers and not (is_checkable and value.number.sort is Sort.INT):
        raise NotModelled(f"{what} that may not be an integer", _TO_INT)
    if Kind.NUMPY_BOOL in value.kinds:
        raise NotModelled(f"a numpy Boolean as {what}", _TO_INT)
    if takes_none:
        doubts.rule_out(e, value.is_any([Kind.NONE]), f"{what} that may be None", "Test for None first.")
    e.check(value.is_any(integers), "TypeError", type_shown(finite_part(value)))
    return b.floor(value.number)
