"""Runs a program on Python values, in exact arithmetic. It is the reference for what a program means."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.arguments import bind, field_names, nested
from dpcheck._ir.data import (
    MAPPINGS,
    NARROW_FLOATS,
    NARROW_INTEGERS,
    NOT_FINITE_OF,
    SEQUENCES,
    ZERO_IN_A_RUN,
    Datum,
    Kind,
)
from dpcheck._ir.expr import Expr, Number, Op, Sort
from dpcheck._ir.labels import FIELD, FUNCTIONS, Labels, UnknownLabel
from dpcheck._ir.program import (
    Block,
    Body,
    Call,
    Distribution,
    Draw,
    If,
    Jump,
    Let,
    Loop,
    Opaque,
    Program,
    Raise,
    Require,
    Return,
    Statement,
)

Draws = Callable[[Distribution, Number, bool], Number]
"""Gives noise centred at zero, from its distribution, its scale and whether it is an integer."""


@dataclass(frozen=True, slots=True)
class Returned:
    value: object


@dataclass(frozen=True, slots=True)
class Raised:
    error: str


@dataclass(frozen=True, slots=True)
class NumpyValue:
    """Stands for a numpy scalar or array, as the Python number or list with the same contents."""

    contents: object


@dataclass(frozen=True, slots=True)
class Pairs:
    """Stands for a dictionary or a Series."""

    kind: Kind
    items: list[object]


class UnknownOutcome(Exception):
    """The run needs something that is not modelled, or takes too long."""


def interpret(program: Program, arguments: Mapping[str, object], draws: Draws, steps: int = 10**5) -> Returned | Raised:
    """How the program ends. A float argument stands for the decimal that it spells."""
    identities: list[object] = list(program.texts)
    values: dict[Expr, Any] = {}
    for parameter in program.parameters:
        for variable, given in bind(parameter.value, arguments[parameter.name], identities).items():
            values[variable] = _exact(given)
    values[_LABELS] = Labels(identities, field_names(program))
    end = _Machine(values, identities, draws, steps).run(program.body)
    assert isinstance(end, Returned | Raised), "a program neither falls off its end nor jumps out of itself"
    return end


_LABELS = b.auxiliary("labels", "run", Sort.INT)


def _exact(given: float | list[float]) -> Any:
    if isinstance(given, list):
        return _Array(dict(enumerate(map(_exact, given))), lambda _: 0)
    return given if isinstance(given, int) else Fraction(repr(given))


@dataclass(frozen=True, slots=True)
class _Array:
    stored: Mapping[int, Number]
    otherwise: Callable[[int], Number]

    def __getitem__(self, index: int) -> Number:
        return self.stored[index] if index in self.stored else self.otherwise(index)


class _Machine:
    def __init__(self, values: dict[Expr, Any], identities: list[object], draws: Draws, steps: int) -> None:
        self._values, self._identities, self._draws, self._steps = values, identities, draws, steps

    def run(self, body: Body) -> Returned | Raised | Jump | None:
        """Runs statements until one leaves the body. None means that none did."""
        for statement in body:
            if end := self._execute(statement):
                return end
        return None

    def _execute(self, statement: Statement) -> Returned | Raised | Jump | None:
        self._steps -= 1
        if self._steps < 0:
            raise UnknownOutcome("too many steps")
        evaluate = _Evaluator(self._values)
        match statement:
            case Let(target, value):
                self._assign([target], [value])
            case Draw(target, distribution, scale):
                noise = self._draws(distribution, evaluate(scale), target.sort is Sort.INT) if evaluate(scale) else 0
                self._values = {**self._values, target: noise}
            case Require(condition, error):
                return None if evaluate(condition) else Raised(error)
            case Opaque(results, means=[_, *_] as means):
                self._assign(results, means)
            case Opaque(what=what, harmless=harmless):
                if not harmless:
                    raise UnknownOutcome(what)
            case If(condition, then, otherwise):
                return self.run(then if evaluate(condition) else otherwise)
            case Block(label, parameters, body):
                end = self.run(body)
                if not (isinstance(end, Jump) and end.label == label):
                    return end
                self._assign(parameters, end.values)
            case Loop(label, parameters, initial, body):
                self._assign(parameters, initial)
                while isinstance(end := self.run(body), Jump) and end.label == label:
                    self._assign(parameters, end.values)
                return end
            case Jump():
                return statement
            case Return(value):
                return Returned(self._python_value(value, evaluate))
            case Raise(error):
                return Raised(error)
            case Call(body=body):
                return self.run(body)
        return None

    def _assign(self, targets: Sequence[Expr], sources: Sequence[Expr]) -> None:
        """Assigns all at once. A variable whose value is unknown is left unbound: it matters only if it is read."""
        evaluate = _Evaluator(self._values)
        self._values = dict(self._values)
        for target, source in zip(targets, sources, strict=True):
            try:
                self._values[target] = evaluate(source)
            except UnknownOutcome:
                self._values.pop(target, None)

    def _python_value(self, datum: Datum, evaluate: Callable[[Expr], Any]) -> object:
        kind = Kind(evaluate(datum.tag))
        if kind is Kind.NONE:
            return None
        if kind is Kind.TUPLE:
            return tuple(self._python_value(item, evaluate) for item in datum.items)
        if kind in SEQUENCES | MAPPINGS | {Kind.MATRIX}:
            assert datum.rows
            columns, length = datum.rows.columns, int(evaluate(datum.rows.length))
            rows = [self._python_value(columns, _at(index, evaluate)) for index in range(length)]
            if kind in MAPPINGS:
                return Pairs(kind, rows)
            if kind in (Kind.ARRAY, Kind.MATRIX):
                entries = [row.contents if isinstance(row, NumpyValue) else row for row in rows]
                shape = [int(evaluate(size.number)) for size in datum.items] if kind is Kind.MATRIX else []
                return NumpyValue(nested(entries, shape[1:], shape[0]) if shape else entries)
            return rows if kind is Kind.LIST else tuple(rows)
        if kind in _NOT_FINITE:
            return _NOT_FINITE[kind]
        number = evaluate(datum.number)
        if kind in _SCALARS:
            return _SCALARS[kind](number)
        if not 0 <= number < len(self._identities):
            raise UnknownOutcome("an object that is not modelled")
        return self._identities[int(number)]


def _at(index: int, evaluate: Callable[[Expr], Any]) -> Callable[[Expr], Any]:
    return lambda column: evaluate(column)[index]


def _whole(number: Number) -> int:
    assert number % 1 == 0, f"{number} is not an integer"
    return int(number)


_SCALARS: dict[Kind, Callable[[Number], object]] = {
    Kind.BOOL: bool,
    Kind.INT: _whole,
    Kind.FLOAT: float,
    Kind.NUMPY_BOOL: lambda number: NumpyValue(bool(number)),
    **dict.fromkeys([Kind.NUMPY_INT, *NARROW_INTEGERS], lambda number: NumpyValue(_whole(number))),
    **dict.fromkeys([Kind.NUMPY_FLOAT, *NARROW_FLOATS], lambda number: NumpyValue(float(number))),
}
_NOT_FINITE = {
    kind: value if finite is Kind.FLOAT else NumpyValue(value)
    for finite, kinds in NOT_FINITE_OF.items()
    for kind, value in zip(kinds, (math.nan, math.inf, -math.inf), strict=True)
}

_OPERATIONS: dict[Op, Callable[..., Any]] = {
    Op.MUL: lambda a, b: a * b,
    Op.DIV: lambda a, b: Fraction(a) / b if b else 0,
    Op.FLOORDIV: lambda a, b: a // b if b else 0,
    Op.MOD: lambda a, b: a % b if b else a,
    Op.FLOOR: math.floor,
    Op.ABS: abs,
    Op.EQ: lambda a: a == 0,
    Op.LE: lambda a: a <= 0,
    Op.LT: lambda a: a < 0,
    Op.NOT: lambda a: not a,
    Op.SELECT: lambda array, index: array[index],
    Op.STORE: lambda array, index, value: _Array({**array.stored, index: value}, array.otherwise),
}


class _Evaluator:
    """Evaluates expressions under fixed values of the variables, each once and only if it is needed."""

    def __init__(self, values: Mapping[Expr, Any]) -> None:
        self._variables = values
        self._done: dict[Expr, Any] = {}

    def __call__(self, expr: Expr) -> Any:
        if expr not in self._done:
            self._done[expr] = self._evaluate(expr)
        return self._done[expr]

    def _evaluate(self, expr: Expr) -> Any:
        match expr.op, expr.args:
            case Op.CONST, _:
                return expr.value
            case Op.VAR, _ if expr in self._variables:
                return self._variables[expr]
            case Op.SUM, terms:
                return expr.numbers[0] + sum(n * self(term) for n, term in zip(expr.numbers[1:], terms, strict=True))
            case Op.AND, parts:
                return all(map(self, parts))
            case Op.OR, parts:
                return any(map(self, parts))
            case Op.ITE, (condition, yes, no):
                return self(yes if self(condition) else no)
            case Op.TABLE, (index, body):
                return _Array({}, cache(lambda i: _Evaluator({**self._variables, index: i})(body)))
            case Op.APPLY, _ if expr.name.startswith(ZERO_IN_A_RUN):
                return 0
            case Op.APPLY, (argument,) if expr.name in ("sqrt", "log", "exp"):
                try:
                    return Fraction(getattr(math, expr.name)(self(argument)))
                except (ValueError, OverflowError) as error:
                    raise UnknownOutcome(expr.name) from error
            case Op.APPLY, arguments if expr.name in FUNCTIONS or expr.name.startswith(FIELD):
                try:
                    found = self._variables[_LABELS](expr.name, *map(self, arguments))
                except UnknownLabel as error:
                    raise UnknownOutcome(expr.name) from error
                return Fraction(repr(found)) if isinstance(found, float) else found
            case Op.TOTAL, _:
                return sum(self._terms(expr))
            case Op.FIND, (_, wanted, *_):
                return next((at for at, term in enumerate(self._terms(expr)) if term == self(wanted)), -1)
            case op, arguments if op in _OPERATIONS:
                return _OPERATIONS[op](*map(self, arguments))
        raise UnknownOutcome(expr.name)

    def _terms(self, scan: Expr) -> Iterator[Any]:
        assert scan.rule is not None
        given = list(map(self, b.actuals(scan)))
        for at in range(self(scan.args[0])):
            values = dict(zip(b.formals(scan), (at, *given), strict=True))
            yield _Evaluator({**values, _LABELS: self._variables[_LABELS]})(scan.rule)
