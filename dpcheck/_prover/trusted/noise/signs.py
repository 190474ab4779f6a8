"""Identities of exponentials and of their totals, and comparisons that a few facts decide."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import combinations_with_replacement, permutations

from dpcheck._ir import build as b
from dpcheck._ir.expr import SCANS, SEALED, Expr, Op, Sort, mentions, walk
from dpcheck._prover.trusted.noise.products import Product, added, affine, as_product, as_sum, exp, is_call, log

COMPARISONS = (Op.LE, Op.LT, Op.EQ)
AT = b.auxiliary("position", "of a term", Sort.INT, "j")
_MAX_WRITTEN_OUT = 16


def upwards(expr: Expr, rule: Callable[[Expr], Expr], done: dict[Expr, Expr]) -> Expr:
    """Apply a rule to each part after its arguments, also to the parts of a scan's term."""
    for part in walk([expr], skip=done):
        new = b.rebuild(part, tuple(done[arg] for arg in part.args))
        if new.op in SCANS and new.name != SEALED:
            leading = new.args[: len(new.args) - len(b.actuals(new))]
            new = b.scan(new.op, leading, lambda at, scan=new: upwards(b.term_at(scan, at), rule, done))  # type: ignore[misc]
        done[part] = rule(_with_sign_outside(new))
    return done[expr]


def _with_sign_outside(expr: Expr) -> Expr:
    if expr.op is Op.DIV and expr.args[0].op is Op.SUM and expr.args[0].numbers == (0, -1):
        return b.neg(b.div(expr.args[0].args[0], expr.args[1]))
    return expr


def signed(comparison: Expr, sign: int) -> Expr:
    """What a comparison comes to if its argument has this sign."""
    return b.rebuild(comparison, (b.const(sign),))


def under(expr: Expr, *naturals: Expr) -> Expr:
    """It has the same value wherever none of these integers is negative."""
    sums = [b.add(*pair) for pair in combinations_with_replacement([b.ZERO, *naturals], 2)]

    def least(number: Expr) -> int:
        gaps = (b.sub(number, each) for each in sums)
        return max((int(each.value) for each in gaps if each.op is Op.CONST), default=-1)

    def decided(part: Expr) -> Expr:
        if part.op in COMPARISONS and part.args[0].sort is Sort.INT:
            for sign, number in ((1, part.args[0]), (-1, b.neg(part.args[0]))):
                if least(number) > 0 or (least(number) == 0 and signed(part, 0) is signed(part, sign)):
                    return signed(part, sign)
        return part

    return upwards(expr, decided, {})


def term_of(total: Expr, count: Expr) -> Expr:
    """A scan's term at a position `AT` that is less than a count."""
    return under(b.term_at(total, AT), AT, b.sub(b.sub(count, b.ONE), AT))


def counts_behind(product: Product) -> list[Expr] | None:
    """If each factor is an exponential or a total of such products: the counts that make them all positive."""
    counts: list[Expr] = []
    for factor, _ in product.factors:
        if factor.op is Op.TOTAL and factor.name != SEALED:
            term = as_product(term_of(factor, factor.args[0]))
            inner = counts_behind(term) if term.number > 0 else None
            if inner is None or any(mentions(each, [AT]) for each in inner):
                return None
            counts += [factor.args[0], *inner]
        elif not is_call(factor, "exp"):
            return None
    return counts


def weighed(total: Expr, count: Expr) -> tuple[Product, Expr]:
    """A factor and a weight at `AT`, whose product is a total's term at each position less than a count."""
    common, own = Product(), Product()
    term = as_product(term_of(total, count))
    for factor, power in term.factors:
        if is_call(factor, "exp"):
            parts = [each.times(Product(Fraction(power))) for each in as_sum(factor.args[0], AT)]
            moving = [each for each in parts if mentions(each.expr(), [AT])]
            own = own.times(as_product(exp(added(moving))))
            common = common.times(_power(added(each for each in parts if each not in moving), count))
        elif mentions(factor, [AT]):
            own = own.times(Product(factors=((factor, power),)))
        else:
            common = common.times(Product(factors=((factor, power),)))
    exponents, others = own.split(lambda factor: is_call(factor, "exp"))
    weight = b.mul(exp(b.add(*(factor.args[0] for factor, _ in exponents.factors))), others.expr())
    return common.times(Product(term.number)), weight


def _power(exponent: Expr, count: Expr) -> Product:
    """`exp(exponent)`, where a count is positive. It undoes the logarithm of a total of so many exponentials."""
    found = Product()
    for term, weight in b.summands(exponent)[1].items():
        counts = counts_behind(inner := as_product(term.args[0])) if is_call(term, "log") else None
        if counts is not None and set(counts) <= {count} and inner.number > 0 and weight in (1, -1):
            found = found.times(inner if weight == 1 else inner.inverse())
            exponent = b.linear([(exponent, 1), (term, -weight)])
    return found.times(as_product(exp(exponent)))


def unfolded(product: Product, count: Expr, within: Sequence[Expr] = ()) -> Product:
    """With the common factors taken out of each total that has `count` terms, or as many as one `within` that."""
    found = Product(product.number)
    for factor, power in product.factors:
        own = Product(factors=((factor, 1),))
        if factor.op is Op.TOTAL and factor.name != SEALED and factor.args[0] in (count, *within):
            common, weight = weighed(factor, count)
            own = unfolded(common, count).times(as_product(total_of(factor.args[0], weight)))
        elif is_call(factor, "exp"):
            own = _power(factor.args[0], count)
        found = found.times(own if power == 1 else own.inverse())
    return found


def total_of(count: Expr, weight: Expr) -> Expr:
    return b.scan(Op.TOTAL, (count,), lambda at: b.substitute(weight, {AT: at}))


def simplified(expr: Expr, done: dict[Expr, Expr]) -> Expr:
    return upwards(expr, _simpler, done)


def _simpler(part: Expr) -> Expr:
    if part.op in COMPARISONS and part.args[0].sort is Sort.REAL:
        if (step := _of_the_last_term(part)) is not None:
            return step
        product = as_product(part.args[0])
        if (counts := counts_behind(product)) is not None:
            is_alive = b.and_(*(b.lt(b.ZERO, each) for each in counts))
            return b.ite(is_alive, signed(part, 1 if product.number > 0 else -1), signed(part, 0))
    if is_call(part, "log"):
        return without_exponentials(part)
    if part.op is Op.FIND and part.args[1] is b.ONE and simplified(term_of(part, part.args[0]), {}) is b.ZERO:
        return b.const(-1)
    return _summed(part) if part.op is Op.TOTAL and part.name != SEALED else part


def _of_the_last_term(comparison: Expr) -> Expr | None:
    """Two totals of which one has one more term differ by that term."""
    totals = [each for each in walk([comparison]) if each.op is Op.TOTAL and each.name != SEALED]
    for fewer, more in permutations(totals, 2):
        count = fewer.args[0]
        if (more.rule, more.args) == (fewer.rule, (b.add(count, b.ONE), *fewer.args[1:])):
            line, other = (affine(comparison.args[0], each) for each in (more, fewer))
            if line and other and b.add(line[0], other[0]) is b.ZERO and line[1] is b.mul(other[0], fewer):
                test = b.rebuild(comparison, (b.mul(line[0], b.term_at(more, count)),))
                return b.ite(b.le(b.ZERO, count), simplified(test, {}), signed(comparison, 0))
    return None


def without_exponentials(logarithm: Expr) -> Expr:
    """It has the same value wherever it has one."""
    powers, rest = as_product(logarithm.args[0]).split(lambda factor: is_call(factor, "exp"))
    if not powers.factors:
        return logarithm
    is_inverse = [power for _, power in rest.factors] == [-1] and rest.number == 1
    own = b.neg(log(rest.factors[0][0])) if is_inverse else log(rest.expr())
    return b.add(own, b.linear((factor.args[0], power) for factor, power in powers.factors))


def _summed(total: Expr) -> Expr:
    """A total of shares is 1. One whose terms are alike at all positions but one is a multiple of them."""
    count, term = total.args[0], term_of(total, total.args[0])
    whole = unfolded(as_product(total), count)
    if not whole.cancelled().factors and set(counts_behind(whole) or ()) == {count}:
        return b.ite(b.lt(b.ZERO, count), b.const(whole.number), b.ZERO)
    if count.op is Op.CONST and count.value <= _MAX_WRITTEN_OUT and not has_scores(term):
        return b.total(count, lambda at: b.substitute(term, {AT: at}))
    for test in (each for each in walk([term]) if each.op is Op.EQ and each.args[0].sort is Sort.INT):
        slope = b.summands(test.args[0])[1].get(AT)
        there, elsewhere = (b.substitute(term, {test: side}) for side in (b.TRUE, b.FALSE))
        special = b.linear([(test.args[0], -(slope or 0)), (AT, 1)])
        if slope in (1, -1) and not any(mentions(each, [AT]) for each in (there, elsewhere, special)):
            usual = b.mul(b.maximum(count, b.ZERO), elsewhere)
            return b.add(usual, b.ite(b.in_range(special, count), b.sub(there, elsewhere), b.ZERO))
    return total


def has_scores(weight: Expr) -> bool:
    """Whether it has an exponential that depends on the position."""
    return any(is_call(part, "exp") and mentions(part, [AT]) for part in walk([weight]))
