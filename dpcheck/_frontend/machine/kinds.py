"""The types of numbers, and the types that operations give. A number's type is data, held in its tag."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce

from dpcheck._frontend.machine.values import NUMPY, Value
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, NOT_FINITE_OF, Datum, Kind
from dpcheck._ir.expr import Expr


def alike(source: Kind, target: Kind) -> dict[Kind, Kind]:
    """Maps one type of float to another, with its NaN and its infinities."""
    return {source: target, **dict(zip(NOT_FINITE_OF[source], NOT_FINITE_OF[target], strict=True))}


_TO_NUMPY = {Kind.BOOL: Kind.NUMPY_BOOL, Kind.INT: Kind.NUMPY_INT, **alike(Kind.FLOAT, Kind.NUMPY_FLOAT)}
_TO_PYTHON = {numpy: python for python, numpy in _TO_NUMPY.items()}


def _tag(value: Value, result: Callable[[Kind], Expr]) -> Expr:
    last, *others = sorted(value.kinds, reverse=True)
    return reduce(lambda rest, kind: b.ite(b.eq(value.tag, b.const(kind)), result(kind), rest), others, result(last))


def retyped(value: Value, changes: Mapping[Kind, Kind]) -> Value:
    """The same number, with its kind changed if `changes` has it."""
    if value.kinds.isdisjoint(changes):
        return value
    kinds = frozenset(changes.get(kind, kind) for kind in value.kinds)
    return Value(kinds, _tag(value, lambda kind: b.const(changes.get(kind, kind))), value.number, guesses=value.guesses)


def numpy_scalar(value: Value) -> Value:
    return retyped(value, _TO_NUMPY)


def python_scalar(value: Value) -> Value:
    return retyped(value, _TO_PYTHON)


def combined(x: Value, y: Value, number: Expr, rule: Callable[[Kind, Kind], Kind]) -> Value:
    """A number whose kind `rule` gives for those of the operands."""
    kinds = frozenset(rule(p, q) for p in x.kinds for q in y.kinds)
    tag = _tag(x, lambda p: _tag(y, lambda q: b.const(rule(p, q))))
    surely_float = any(operand.kinds <= FLOATS and not operand.guesses for operand in (x, y))
    return Value(kinds, tag, number, guesses=frozenset() if surely_float else x.guesses | y.guesses)


def promoted(p: Kind, q: Kind) -> Kind:
    if {p, q} & NUMPY:
        return Kind.NUMPY_FLOAT if {p, q} & FLOATS else Kind.NUMPY_INT
    return Kind.FLOAT if {p, q} & FLOATS else Kind.INT


def float_kind(p: Kind, q: Kind) -> Kind:
    return Kind.NUMPY_FLOAT if {p, q} & NUMPY else Kind.FLOAT


def truth_kind(p: Kind, q: Kind) -> Kind:
    return Kind.NUMPY_BOOL if {p, q} & NUMPY else Kind.BOOL


def common_dtype(p: Kind, q: Kind) -> Kind:
    return max(_TO_NUMPY.get(kind, kind) for kind in (p, q))


def type_shown(value: Value) -> Datum:
    """What an exception shows of a number, or of None, if it names its type."""
    return Datum(value.kinds, value.tag)
