"""Products and quotients of public quantities, kept in factors so that they cancel."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op


@dataclass(frozen=True)
class Monomial:
    coefficient: Fraction
    powers: dict[Expr, int]

    @staticmethod
    def of(expr: Expr) -> Monomial:
        if expr.op is Op.CONST:
            return Monomial(Fraction(expr.value), {})
        if expr.op in (Op.MUL, Op.DIV):
            left, right = map(Monomial.of, expr.args)
            return left * right if expr.op is Op.MUL else left / right
        constant, terms = b.summands(expr)
        if expr.op is not Op.SUM:
            return Monomial(Fraction(1), {expr: 1})
        parts = [Monomial(Fraction(factor), {}) * Monomial.of(term) for term, factor in terms.items()]
        parts += [Monomial(Fraction(constant), {})] if constant else []
        if len(parts) == 1:
            return parts[0]
        shared = common_factor(parts)
        factor, rest = b.factored(b.add(*((part / shared).expr() for part in parts)))
        return shared * Monomial(Fraction(factor), {rest: 1})

    def __mul__(self, other: Monomial) -> Monomial:
        powers = {atom: self.powers.get(atom, 0) + other.powers.get(atom, 0) for atom in (*self.powers, *other.powers)}
        return Monomial(self.coefficient * other.coefficient, {atom: power for atom, power in powers.items() if power})

    def __truediv__(self, other: Monomial) -> Monomial:
        return self * Monomial(
            1 / (other.coefficient or Fraction(1)), {atom: -power for atom, power in other.powers.items()}
        )

    def factors(self, sign: int) -> list[Expr]:
        """Those of the numerator for 1, and those of the denominator for -1."""
        return [atom for atom, power in self.powers.items() for _ in range(power * sign)]

    def expr(self) -> Expr:
        return b.div(_product([b.const(self.coefficient), *self.factors(1)]), _product(self.factors(-1)))


def _product(factors: Iterable[Expr]) -> Expr:
    return reduce(b.mul, factors, b.ONE)


def common_factor(parts: Sequence[Monomial]) -> Monomial:
    """What to divide by so that no part has a denominator, and they share no factor."""
    atoms = dict.fromkeys(atom for part in parts for atom in part.powers)
    powers = {atom: min(part.powers.get(atom, 0) for part in parts) for atom in atoms}
    return Monomial(Fraction(1), {atom: power for atom, power in powers.items() if power})


def divided(total: Expr, factor: Expr) -> Expr | None:
    """A sum without a factor that each of its terms has. None if one lacks it."""
    constant, terms = b.summands(total)
    own, parts = Monomial.of(factor), [Monomial(Fraction(k), {}) * Monomial.of(term) for term, k in terms.items()]
    if (
        constant
        or not parts
        or any(part.powers.get(atom, 0) / power < 1 for part in parts for atom, power in own.powers.items())
    ):
        return None
    return b.add(*((part / own).expr() for part in parts))
