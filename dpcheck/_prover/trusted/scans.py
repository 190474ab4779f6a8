"""What the solver is told of a scan. Each fact follows from the definition of a sum, or of a first position."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, node, walk

_POLYNOMIAL = (Op.CONST, Op.SUM, Op.MUL, Op.DIV, Op.ABS, Op.ITE)


def of_a_search(found: Expr) -> Iterator[Expr]:
    count, wanted = found.args[:2]
    is_hit = b.and_(b.in_range(found, count), b.eq(b.term_at(found, found), wanted))
    yield b.or_(b.eq(found, b.const(-1)), is_hit)


def of_a_total(total: Expr, others: Iterable[Expr], unfolds: bool) -> Iterator[Expr]:
    """`others` are totals that the solver knows of. One that `unfolds` is related to the total of one term fewer."""
    count = total.args[0]
    yield b.implies(b.le(count, b.ZERO), b.eq(total, b.ZERO))
    if unfolds:
        last = b.sub(count, b.ONE)
        before = node(Op.TOTAL, total.sort, (last, *total.args[1:]), rule=total.rule)
        yield b.implies(b.le(b.ZERO, last), b.eq(total, b.add(before, b.term_at(total, last))))
    if is_norm(total):
        yield b.le(b.ZERO, total)
        for other in (each for each in others if each.rule is total.rule and each is not total):
            pairs = list(zip(b.actuals(total), b.actuals(other), strict=True))
            if all(x is y for x, y in pairs if x.sort.is_array):
                same = b.and_(*(b.eq(x, y) for x, y in pairs))
                for less, more in ((total, other), (other, total)):
                    yield b.implies(b.and_(same, b.le(less.args[0], more.args[0])), b.le(less, more))


def is_norm(expr: Expr) -> bool:
    """Whether this is a total of sizes or of squares, so that no term is negative."""
    term = expr.rule if expr.op is Op.TOTAL else None
    return term is not None and (term.op is Op.ABS or (term.op is Op.MUL and term.args[0] is term.args[1]))


@dataclass(frozen=True)
class Shares:
    """A lemma: a total is at most `amount + spread`, if each term is at most its share of them.

    A term's share of `amount` is its part in a norm with as many terms, and its share of `spread` is an even one. The
    shares of each add up to it, or to nothing if the norm is zero or there are no terms.
    """

    total: Expr
    norm: Expr
    amount: Expr
    spread: Expr = b.ZERO

    @property
    def is_well_formed(self) -> bool:
        return self.total.op is Op.TOTAL and is_norm(self.norm) and self.norm.args[0] is self.total.args[0]

    def premise(self, at: Expr) -> Expr:
        """It has to hold at every position."""
        count, part = self.total.args[0], b.term_at(self.norm, at)
        share = b.add(b.div(self.spread, count), b.div(b.mul(self.amount, part), self.norm))
        is_a_position = b.and_(b.in_range(at, count), b.le(part, self.norm))
        signs = (b.le(b.ZERO, each) for each in (self.spread, self.amount))
        return b.and_(*signs, b.implies(is_a_position, b.le(b.term_at(self.total, at), share)))

    @property
    def conclusion(self) -> Expr:
        return b.le(self.total, b.add(self.spread, self.amount))


def over_the_reals(formula: Expr) -> Expr:
    """A formula of polynomials that implies this one. Whatever else it has, such as an entry, is any real number."""
    atoms = [part for part in walk([formula]) if part.op not in _POLYNOMIAL and part.sort in (Sort.INT, Sort.REAL)]
    general = b.Substitution({atom: b.auxiliary("real", atom, Sort.REAL) for atom in atoms})
    roots = [(atom, atom.args[0]) for atom in atoms if atom.op is Op.APPLY and atom.name == "sqrt"]
    known = [b.le(b.ZERO, atom) for atom in atoms if is_norm(atom)]
    known += [b.implies(b.le(b.ZERO, x), b.and_(b.le(b.ZERO, y), b.eq(b.mul(y, y), x))) for y, x in roots]
    return general(b.implies(b.and_(*known), formula))
