"""numpy's types that are narrower than 64 bits or unsigned.

Arithmetic in them wraps or loses precision, so it is refused. An operation is accepted only if every version of numpy
gives it the value that it has on the `widened` operands.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from dpcheck._frontend.machine import doubts, floats, kinds
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.sequences import entry, retagged
from dpcheck._frontend.machine.values import NotModelled, Value, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, INTEGERS, NARROW_FLOATS, NARROW_INTEGERS, UNSIGNED, Kind
from dpcheck._ir.expr import Expr

_WIDE = dict.fromkeys(NARROW_INTEGERS, Kind.NUMPY_INT)
for _kind in NARROW_FLOATS:
    _WIDE |= kinds.alike(_kind, Kind.NUMPY_FLOAT)
NARROW = frozenset(_WIDE)

_WIDEN_FIRST = "Convert it first, with `.astype(int)` or `.astype(float)`, or with `int(...)` or `float(...)`."


def refused(what: str = "arithmetic") -> NotModelled:
    return NotModelled(f"{what} in a dtype that may wrap or lose precision", _WIDEN_FIRST)


def _limits(kind: Kind) -> tuple[Expr, Expr]:
    size = 2 ** int(kind.name.partition("INT")[2])
    least = 0 if kind in UNSIGNED else -size // 2
    return b.const(least), b.const(least + size - 1)


def confined(dtype: str, number: Expr) -> Value:
    """Any number of the dtype with this name."""
    kind = Kind[dtype.upper()]
    if kind in NARROW_FLOATS:
        return of_kind(kind, number)
    least, most = _limits(kind)
    return of_kind(kind, b.minimum(b.maximum(number, least), most))


def types_in(e: Emitter, value: Value) -> frozenset[Kind]:
    """The types that a number, or the entries of an array, may have. NaN and the infinities count as floats."""
    return floats.finite_part(entry(e.cell(value), b.ZERO) if value.is_a(Kind.ARRAY) else value).kinds


def is_narrow(e: Emitter, value: Value) -> bool:
    return not NARROW.isdisjoint(types_in(e, value))


def _retyped(e: Emitter, value: Value, changes: Mapping[Kind, Kind]) -> Value:
    if not value.is_a(Kind.ARRAY):
        return kinds.retyped(value, changes)
    return e.allocate(Kind.ARRAY, retagged(e, e.cell(value), lambda item: kinds.retyped(item, changes)))


def widened(e: Emitter, value: Value) -> Value:
    """A narrow number or array in 64 bits. Any other value stays as it is."""
    if value.is_a(Kind.ARRAY):
        return _retyped(e, value, _WIDE) if is_narrow(e, value) else value
    return replace(kinds.retyped(value, _WIDE), items=value.items, cell=value.cell, handle=value.handle)


def _is_widened_by(e: Emitter, value: Value, other: Value) -> bool:
    own, others = types_in(e, value) & NARROW, types_in(e, other)
    if own <= NARROW_INTEGERS and others <= FLOATS:
        return True
    is_heeded = bool(other.cell) or not value.cell  # beside an array, numpy 1 ignores the width of a scalar
    return is_heeded and others <= ({Kind.NUMPY_FLOAT} if Kind.UINT64 in own else {Kind.NUMPY_FLOAT, Kind.NUMPY_INT})


def for_arithmetic(e: Emitter, operator: str, x: Value, y: Value) -> tuple[Value, Value]:
    """The operands in 64 bits, provided that numpy computes in 64 bits."""
    is_quotient = operator == "/" and types_in(e, x) | types_in(e, y) <= INTEGERS | NARROW_INTEGERS
    for one, other in ((x, y), (y, x)):
        if is_narrow(e, one) and not (is_quotient or _is_widened_by(e, one, other)):
            raise refused()
    return widened(e, x), widened(e, y)


def choice(e: Emitter, choose: Callable[[Value, Value], Value], x: Value, y: Value, wraps: bool = False) -> Value:
    """Apply a function that takes each entry from `x` or from `y`. If it `wraps`, it forces an integer into range."""
    value, other = (x, y) if is_narrow(e, x) else (y, x)
    if not is_narrow(e, value) or _is_widened_by(e, value, other):
        return choose(widened(e, x), widened(e, y))
    kind, *more = types_in(e, value)
    weak = {Kind.INT, Kind.FLOAT} if kind in NARROW_FLOATS else {Kind.INT}
    if more or not (types_in(e, other) == {kind} or other.kinds <= weak):
        raise refused("a choice between different types")
    if other.is_a(Kind.INT) and kind in NARROW_INTEGERS:
        least, most = _limits(kind)
        outside = b.not_(b.and_(b.le(least, other.number), b.le(other.number, most)))
        what = "an integer that the dtype may not hold"
        if wraps:
            doubts.rule_out(e, outside, what, _WIDEN_FIRST)
        else:
            doubts.may_raise(e, outside, what, _WIDEN_FIRST, [other])
    return narrowed(e, choose(widened(e, x), widened(e, y)), kind)


def narrowed(e: Emitter, value: Value, kind: Kind) -> Value:
    """A numpy number or array in a narrow type that holds it."""
    return _retyped(e, value, kinds.alike(Kind.NUMPY_FLOAT, kind) if kind in NARROW_FLOATS else {Kind.NUMPY_INT: kind})
