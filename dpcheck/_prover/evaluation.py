"""Evaluates expressions on floats, for trial runs. Comparisons forgive rounding; no proof depends on them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, walk

Concrete = Any
"""A number, a Boolean, or an array as a function of its index."""
Functions = Callable[[Expr, tuple[Concrete, ...]], Concrete]
"""Gives the value of an `APPLY` for some arguments."""

TOLERANCE = 1e-7
_LARGEST = 1e100
_MAX_TERMS = 200


def _floor(x: float) -> int:
    return math.floor(max(-_LARGEST, min(_LARGEST, x)) + TOLERANCE)


_OPERATIONS: dict[Op, Callable[..., Concrete]] = {
    Op.MUL: lambda x, y: max(-_LARGEST, min(_LARGEST, x * y)),
    Op.DIV: lambda x, y: x / y if y else 0,
    Op.FLOORDIV: lambda x, y: x // y if y else 0,
    Op.MOD: lambda x, y: x % y if y else x,
    Op.FLOOR: _floor,
    Op.ABS: abs,
    Op.EQ: lambda x: -TOLERANCE <= x <= TOLERANCE,
    Op.LE: lambda x: x <= TOLERANCE,
    Op.LT: lambda x: x < -TOLERANCE,
    Op.NOT: operator.not_,
    Op.AND: lambda *parts: all(parts),
    Op.OR: lambda *parts: any(parts),
    Op.ITE: lambda condition, yes, no: yes if condition else no,
    Op.SELECT: lambda array, index: array(index),
    Op.STORE: lambda array, position, value: _Stored(array, position, value),
}


class _Stored:
    def __init__(self, array: Concrete, position: int, value: Concrete) -> None:
        is_stored = isinstance(array, _Stored)
        self.base: Concrete = array.base if is_stored else array
        self.entries: dict[int, Concrete] = (array.entries if is_stored else {}) | {position: value}

    def __call__(self, index: int) -> Concrete:
        return self.entries[index] if index in self.entries else self.base(index)


def as_float(number: Any) -> float | int:
    bounded = max(-_LARGEST, min(_LARGEST, number))
    return bounded if isinstance(bounded, int) else float(bounded)


def tamed(value: Concrete) -> Concrete:
    """Keeps a number that a loop multiplies, pass after pass, within the range of floats."""
    return value if callable(value) or -_LARGEST < value < _LARGEST else as_float(value)


class State(dict[Expr, Concrete]):
    """The values of variables. Looking up any other expression evaluates it, and remembers the result."""

    def __init__(self, functions: Functions, values: dict[Expr, Concrete]) -> None:
        super().__init__(values)
        self.functions = functions

    def extended(self, values: dict[Expr, Concrete]) -> State:
        copy = State(self.functions, self)
        copy.update(values)
        return copy

    def afresh(self, values: dict[Expr, Concrete]) -> State:
        """With other values for some variables, and so without what was computed from the old ones."""
        return State(self.functions, {each: value for each, value in self.items() if each.op is Op.VAR} | values)

    def __missing__(self, expr: Expr) -> Concrete:
        value = self[expr] = _rule(expr)(self)
        return value

    def terms(self, scan: Expr) -> Iterator[Concrete]:
        assert scan.rule is not None
        names, given = b.formals(scan), [self[each] for each in b.actuals(scan)]
        for at in range(min(int(self[scan.args[0]]), _MAX_TERMS)):
            yield State(self.functions, dict(zip(names, (at, *given), strict=True)))[scan.rule]

    def table(self, index: Expr, body: Expr) -> Concrete:
        if body.op is Op.CONST:
            return lambda _: self[body]
        entries: dict[int, Concrete] = {}

        def entry(at: int) -> Concrete:
            if at not in entries:
                entries[at] = self.extended({index: at})[body]
            return entries[at]

        return entry


@lru_cache(maxsize=2**15)
def _rule(expr: Expr) -> Callable[[State], Concrete]:
    """How to evaluate an expression. Trial runs spend most of their time here, so the common shapes come first."""
    operation, numbers = _OPERATIONS.get(expr.op), [as_float(number) for number in expr.numbers]
    match expr.op, expr.args, numbers:
        case Op.SUM, (x,), [constant, m]:
            return lambda state: constant + m * state[x]
        case Op.SUM, (x, y), [constant, m, n]:
            return lambda state: constant + m * state[x] + n * state[y]
        case Op.SUM, args, [constant, *factors]:
            return lambda state: sum(map(operator.mul, factors, map(state.__getitem__, args)), constant)
        case Op.CONST, _, [constant]:
            return lambda _: constant
        case Op.ITE, (condition, yes, no), _:
            return lambda state: state[yes if state[condition] else no]
        case Op.AND | Op.OR, args, _:
            combine = all if expr.op is Op.AND else any
            return lambda state: combine(map(state.__getitem__, args))
        case Op.TABLE, (index, body), _:
            return lambda state: state.table(index, body)
        case Op.TOTAL, _, _:
            return lambda state: sum(state.terms(expr))
        case Op.FIND, (_, wanted, *_), _:
            return lambda state: next((at for at, term in enumerate(state.terms(expr)) if term == state[wanted]), -1)
        case _, (x,), _ if operation:
            return lambda state: operation(state[x])
    if operation:
        return lambda state: operation(*map(state.__getitem__, expr.args))
    return lambda state: state.functions(expr, tuple(map(state.__getitem__, expr.args)))


class Columns:
    """Evaluates an expression in many states at once."""

    def __init__(self, states: Sequence[State]) -> None:
        self.states = states
        self._columns: dict[Expr, list[Concrete]] = {}

    def __getitem__(self, expr: Expr) -> list[Concrete]:
        columns = self._columns
        for part in walk([expr], skip=columns) if expr not in columns else ():
            if part.op is Op.SUM:
                column = [as_float(part.numbers[0])] * len(self.states)
                for factor, arg in zip(map(as_float, part.numbers[1:]), part.args, strict=True):
                    column = [total + factor * value for total, value in zip(column, columns[arg], strict=True)]
            elif part.op in _OPERATIONS:
                column = list(map(_OPERATIONS[part.op], *(columns[arg] for arg in part.args)))
            elif part.op is Op.CONST:
                column = [as_float(part.value)] * len(self.states)
            else:
                column = [state[part] for state in self.states]
            columns[part] = column
        return columns[expr]

    def where(self, condition: Expr) -> int:
        """The states in which a condition holds, as a set of bits."""
        return int.from_bytes(bytes(map(bool, self[condition])), "little")
