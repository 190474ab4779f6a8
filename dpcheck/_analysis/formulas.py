"""Budgets and conditions as Python that a user can paste into a claim: exactly, or not at all."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Iterator

from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS, Datum, Kind
from dpcheck._ir.expr import Expr, Op, variables, walk
from dpcheck._ir.printer import show, show_factor, show_number
from dpcheck._ir.program import Program
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.search import Found
from dpcheck._prover.trusted.neighbours import neighbouring_inputs

_FUNCTIONS = frozenset({"abs", "int", "len", "max", "min", "math.exp", "math.floor", "math.log", "math.sqrt"})


def least_budget(found: Found) -> str | None:
    """The least of the proved budgets that can be written."""
    formulas = Formulas(found.proof.filled.system.program)
    return formulas.budget(found.least) or formulas.budget(found.proof.epsilon)


class Formulas:
    """Writes expressions over a program's public inputs. As in a claim, a name stands for its value on entry."""

    def __init__(self, program: Program) -> None:
        self._inputs = neighbouring_inputs(program)
        self._names = dict(pair for each in program.parameters for pair in _spellings(each.name, each.value))
        hidden = {each.name.partition(".")[0] for each in program.parameters}
        self._functions = {each for each in _FUNCTIONS if each.partition(".")[0] not in hidden}

    def budget(self, expr: Expr) -> str | None:
        return self._written(expr, show_budget)

    def plain(self, expr: Expr) -> str | None:
        return self._written(expr, show)

    def _written(self, expr: Expr, write: Callable[[Expr, Callable[[Expr], str]], str]) -> str | None:
        if not self._inputs.is_public(expr) or not all(each in self._names for each in variables(expr)):
            return None
        text = write(expr, self._names.__getitem__)
        return text if self._is_python(text) else None

    def _is_python(self, text: str) -> bool:
        """Whether nothing is left out, and each function has its usual meaning."""
        try:
            calls = [each for each in ast.walk(ast.parse(text, mode="eval")) if isinstance(each, ast.Call)]
        except SyntaxError:
            return False
        return "..." not in text and all(ast.unparse(each.func) in self._functions for each in calls)


def _spellings(name: str, datum: Datum) -> Iterator[tuple[Expr, str]]:
    """The numbers and the arrays of numbers in an input, each with the Python that reads it."""
    if datum.kinds - {Kind.NONE} <= NUMBERS:
        yield datum.number, name
    for index, item in enumerate(datum.items):
        yield from _spellings(f"{name}[{index}]", item)
    if datum.rows:
        yield datum.rows.length, f"len({name})"
        if datum.rows.columns.kinds <= NUMBERS:
            yield datum.rows.columns.number, name


def show_budget(budget: Expr, name: Callable[[Expr], str]) -> str:
    """A budget in factors, the way people write one: `(6 * n + 1) / 4 * eps`."""
    monomial = Monomial.of(budget)
    keeps_divisors = _divisors(budget) <= _divisors(*monomial.powers).union(monomial.factors(-1))
    if monomial.coefficient < 0 or not keeps_divisors:  # to cancel a divisor changes the value where it is zero
        return show(budget, name)
    coefficient, above = monomial.coefficient, []
    for factor in monomial.factors(1):
        denominator = math.lcm(*(number.denominator for number in factor.numbers)) if factor.op is Op.SUM else 1
        above.append(b.mul(b.const(denominator), factor))
        coefficient /= denominator
    above.sort(key=lambda factor: (factor.op is not Op.SUM, "eps" in show(factor, name), show(factor, name)))
    is_decimal = "/" not in show_number(coefficient) and (coefficient.denominator >= 10 or not monomial.powers)
    denominator = 1 if is_decimal else coefficient.denominator
    numerator = coefficient * denominator
    top = [show_number(numerator)] if numerator != 1 or not above else []
    top += [show_factor(each, name) for each in above]
    bottom = [str(denominator)] if denominator != 1 else []
    bottom += sorted(show_factor(each, name) for each in monomial.factors(-1))
    if len(top) > 1 and len(bottom) == 1 and above[0].op is Op.SUM:
        return f"{' * '.join(top[:-1])} / {bottom[0]} * {top[-1]}"
    divisor = f" / ({' * '.join(bottom)})" if len(bottom) > 1 else "".join(f" / {each}" for each in bottom)
    return show(above[0], name) if len(top) == 1 and above and not bottom else " * ".join(top) + divisor


def _divisors(*exprs: Expr) -> set[Expr]:
    return {factor for part in walk(exprs) if part.op is Op.DIV for factor in Monomial.of(part.args[1]).factors(1)}
