"""Expressions as sums of products. Since dividing by zero gives zero, `x / y` is always `x * (1 / y)`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from itertools import product
from typing import NamedTuple

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions


class Product(NamedTuple):
    """A number times some factors, each to the power 1 or -1. Nothing is cancelled, for a factor may be zero."""

    number: Fraction = Fraction(1)
    factors: tuple[tuple[Expr, int], ...] = ()

    def times(self, other: Product) -> Product:
        return Product(self.number * other.number, self.factors + other.factors)

    def inverse(self) -> Product:
        return Product(1 / self.number if self.number else self.number, tuple((x, -n) for x, n in self.factors))

    def split(self, is_chosen: Callable[[Expr], bool]) -> tuple[Product, Product]:
        """The chosen factors, and the rest with the number."""
        chosen, others = (tuple(x for x in self.factors if is_chosen(x[0]) is side) for side in (True, False))
        return Product(factors=chosen), Product(self.number, others)

    def cancelled(self) -> Product:
        """It has the same value wherever no factor is zero."""
        powers: dict[Expr, int] = {}
        for factor, power in self.factors:
            powers[factor] = powers.get(factor, 0) + power
        ordered = sorted(powers.items(), key=lambda pair: pair[0].digest)
        return Product(self.number, tuple((x, n // abs(n)) for x, n in ordered for _ in range(abs(n))))

    def expr(self) -> Expr:
        above, below = (reduce(b.mul, (x for x, n in self.factors if n == side), b.ONE) for side in (1, -1))
        return b.linear([(b.div(above, below), self.number)])


def as_product(expr: Expr) -> Product:
    constant, terms = b.summands(expr)
    if not terms:
        return Product(Fraction(constant))
    if expr.op in (Op.MUL, Op.DIV):
        left, right = map(as_product, expr.args)
        return left.times(right if expr.op is Op.MUL else right.inverse())
    if expr.op is Op.SUM and not constant and len(terms) == 1:
        return Product(Fraction(expr.numbers[1])).times(as_product(expr.args[0]))
    return Product(factors=((expr, 1),))


def as_sum(expr: Expr, varying: Expr) -> list[Product]:
    """Products that add up to it. A sum in a numerator is multiplied out if it mentions `varying`."""
    constant, terms = b.summands(expr)
    found = [Product(Fraction(constant))] if constant else []
    for term, weight in terms.items():
        whole = as_product(term)
        parts = (
            as_sum(x, varying) if n == 1 and x.op is Op.SUM and mentions(x, [varying]) else [Product(factors=((x, n),))]
            for x, n in whole.factors
        )
        found += [reduce(Product.times, each, Product(weight * whole.number)) for each in product(*parts)]
    return found


def added(products: Iterable[Product]) -> Expr:
    return b.add(*(each.expr() for each in products))


def affine(expr: Expr, unknown: Expr, source: Expr | None = None) -> tuple[Expr, Expr] | None:
    """The slope and the rest, if it is `slope * unknown + rest` and neither mentions the unknown or its `source`."""
    slopes, rests = list[Product](), list[Product]()
    for term in as_sum(expr, unknown):
        own, other = term.split(lambda factor: mentions(factor, [unknown, source or unknown]))
        if own.factors not in ((), ((unknown, 1),)):
            return None
        (slopes if own.factors else rests).append(other)
    return (added(slopes), added(rests)) if slopes else None


def exp(number: Expr) -> Expr:
    return b.ONE if number is b.ZERO else b.apply("exp", Sort.REAL, number)


def log(number: Expr) -> Expr:
    return b.ZERO if number is b.ONE else b.apply("log", Sort.REAL, number)


def is_call(expr: Expr, function: str) -> bool:
    return expr.op is Op.APPLY and expr.name == function and expr.sort is Sort.REAL
