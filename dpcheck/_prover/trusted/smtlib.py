"""Expressions as SMT-LIB text. The solver gets exactly the text that a certificate holds."""

from __future__ import annotations

import re
from enum import IntEnum
from fractions import Fraction

from dpcheck._ir.expr import SCANS, Expr, Number, Op, Sort, walk
from dpcheck._ir.labels import ENTRY
from dpcheck._prover.trusted.scans import is_norm

_SORTS = {Sort.BOOL: "Bool", Sort.INT: "Int", Sort.REAL: "Real"}
_CONNECTIVES = {Op.NOT: "not", Op.AND: "and", Op.OR: "or"}
_RELATIONS = {Op.EQ: "=", Op.LE: "<=", Op.LT: "<"}


def _number(value: Number, sort: Sort) -> str:
    size = abs(Fraction(value))
    text = (
        f"{size}"
        if sort is Sort.INT
        else f"{size}.0"
        if size.denominator == 1
        else f"(/ {size.numerator}.0 {size.denominator}.0)"
    )
    return f"(- {text})" if value < 0 else text


def is_remainder(expr: Expr) -> bool:
    """A remainder by a variable is non-linear, so it is written as an unknown function of its operands."""
    return expr.op is Op.MOD and expr.args[1].op is not Op.CONST


class _Holds(IntEnum):
    """The most that a factor holds of the data."""

    NOTHING, COLUMN, ENTRY, TOTAL, NORM = range(5)


def _is_of_a_row(expr: Expr) -> bool:
    """So is a quotient by a norm, and a product of a row's numbers for which there is no bound, but for a square."""
    if expr.op is not Op.MUL:
        return expr.op is Op.DIV and _holds(expr.args[1]) is _Holds.NORM
    less, more = sorted(map(_holds, expr.args))
    if expr.args[0] is expr.args[1]:
        return more is _Holds.NORM
    is_unbounded = any(each.name == ENTRY or (each.op is Op.MUL and _is_of_a_row(each)) for each in expr.args)
    return is_unbounded or (less > _Holds.NOTHING and more > _Holds.ENTRY)


def _holds(factor: Expr) -> _Holds:
    def of(part: Expr) -> _Holds:
        if is_norm(part):
            return _Holds.NORM
        if part.op is Op.TOTAL and part.rule and any(each.name == ENTRY for each in walk([part.rule])):
            return _Holds.TOTAL
        return _Holds.ENTRY if part.name == ENTRY else _Holds.COLUMN if part.op is Op.SELECT else _Holds.NOTHING

    return max(map(of, walk([factor])))


class Writer:
    """Names each distinct subexpression once. An array is a function of its index."""

    def __init__(self) -> None:
        self.names: dict[Expr, str] = {}
        self.functions: dict[tuple[object, ...], str] = {}

    def define(self, expr: Expr, lines: list[str]) -> list[Expr]:
        """Add the commands that name an expression, and return the parts that had no name before."""
        new = list(walk([expr], skip=self.names))
        for part in new:
            if part.op is Op.CONST:
                self.names[part] = (
                    str(bool(part.value)).lower() if part.sort is Sort.BOOL else _number(part.value, part.sort)
                )
            elif part.op is Op.VAR:
                self.names[part] = name = _symbol(part.name, len(self.names))
                domain, sort = ("Int", part.sort.entry) if part.sort.is_array else ("", part.sort)
                lines.append(f"(declare-fun {name} ({domain}) {_SORTS[sort]})")
            else:
                is_function = part.op in (Op.APPLY, *SCANS) or is_remainder(part) or _is_of_a_row(part)
                body = self._applied(part, lines) if is_function else self._body(part)
                self.names[part] = name = f"t{len(self.names)}"
                lines.append(f"(define-fun {name} () {_SORTS[part.sort]} {body})")
        return new

    def _applied(self, call: Expr, lines: list[str]) -> str:
        """A scan is an unknown function of its numbers: one for each rule, and for each choice of arrays."""
        numbers = [arg for arg in call.args if not arg.sort.is_array]
        if call.op is Op.MUL:  # so that equal factors meet, in whichever order they stand
            numbers.sort(key=_holds)
        key = (call.op, call.name, call.rule, call.sort, *(arg.sort.is_array and arg for arg in call.args))
        if key not in self.functions:
            name = self.functions[key] = "f." + _symbol(call.name or call.op.name.lower(), len(self.functions))
            lines.append(f"(declare-fun {name} ({' '.join(['Real'] * len(numbers))}) {_SORTS[call.sort]})")
        arguments = " ".join(self._as(Sort.REAL, arg) for arg in numbers)
        return f"({self.functions[key]} {arguments})" if arguments else self.functions[key]

    def _as(self, sort: Sort, expr: Expr) -> str:
        if sort is expr.sort:
            return self.names[expr]
        assert (sort, expr.sort) == (Sort.REAL, Sort.INT), (sort, expr)
        return _number(expr.value, sort) if expr.op is Op.CONST else f"(to_real {self.names[expr]})"

    def _body(self, expr: Expr) -> str:
        sort, zero = expr.sort, _number(0, expr.args[0].sort)
        match expr.op, [self.names[arg] for arg in expr.args]:
            case Op.SUM, _:
                pairs = zip(expr.numbers[1:], (self._as(sort, arg) for arg in expr.args), strict=True)
                terms = (term if factor == 1 else f"(* {_number(factor, sort)} {term})" for factor, term in pairs)
                return f"(+ {' '.join(terms)} {_number(expr.numbers[0], sort)})"
            case Op.MUL, _:
                return f"(* {' '.join(self._as(sort, arg) for arg in expr.args)})"
            case Op.DIV, _:
                above, below = (self._as(sort, arg) for arg in expr.args)
                return f"(ite (= {below} 0.0) 0.0 (/ {above} {below}))"
            case Op.FLOORDIV, [a, b]:  # SMT-LIB rounds down only when the divisor is positive
                return f"(ite (< {b} 0) (div (- {a}) (- {b})) (div {a} {b}))"
            case Op.MOD, [a, b]:
                return f"(ite (< {b} 0) (- (mod (- {a}) (- {b}))) (mod {a} {b}))"
            case Op.FLOOR, [a]:
                return f"(to_int {a})"
            case Op.ABS, [a]:
                return f"(ite (< {a} {zero}) (- {a}) {a})"
            case Op.EQ | Op.LE | Op.LT, [a]:
                return f"({_RELATIONS[expr.op]} {a} {zero})"
            case Op.NOT | Op.AND | Op.OR, parts:
                return f"({_CONNECTIVES[expr.op]} {' '.join(parts)})"
            case Op.ITE, [condition, _, _]:
                return f"(ite {condition} {self._as(sort, expr.args[1])} {self._as(sort, expr.args[2])})"
            case Op.SELECT, [array, _]:
                return f"({array} {self._as(Sort.INT, expr.args[1])})"
        raise AssertionError(f"{expr.op.name} cannot reach the solver")


def _symbol(name: str, serial: int) -> str:
    """A readable symbol in plain ASCII. The serial number makes it unique."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name.partition("#")[0].replace("'", "_second")).strip("_")
    return f"{stem if stem[:1].isalpha() else 'v' + stem}.{serial}"
