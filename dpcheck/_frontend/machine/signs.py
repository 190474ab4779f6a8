"""The signs that are plain from a path's facts, without a solver. They spare the program tests that cannot fail."""

from __future__ import annotations

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op

_MAX_DEPTH = 6


def is_positive(number: Expr, strictly: bool, facts: frozenset[Expr], depth: int = _MAX_DEPTH) -> bool:
    def is_so(part: Expr, strictly: bool = strictly, *more: Expr) -> bool:
        return depth > 0 and is_positive(part, strictly, facts.union(more), depth - 1)

    if number.op is not Op.CONST and any(_bounds(fact, number, strictly) for fact in facts):
        return True
    margins = (b.add(number, fact.args[0]) for fact in facts if depth == _MAX_DEPTH and _is_below(fact, number))
    if any(is_so(margin) for margin in margins):  # as for a norm that exceeds a positive bound
        return True
    match number.op, number.args:
        case Op.ABS, _:
            return not strictly
        case Op.TOTAL, _:
            return not strictly and number.rule is not None and is_so(number.rule)
        case Op.MUL | Op.DIV, (x, y):
            return (x is y and not strictly) or (is_so(x) and is_so(y))
        case Op.ITE, (test, yes, no):
            if test is b.lt(no, yes) and (is_so(yes) or is_so(no)):  # the greater of the two
                return True
            return is_so(yes, strictly, test) and is_so(no, strictly, b.not_(test))
        case Op.APPLY, (x,) if number.name in ("sqrt", "log"):
            return is_so(b.sub(x, b.ONE) if number.name == "log" else x)
        case Op.SUM | Op.CONST, _:
            constant, terms = b.summands(number)
            if constant >= 0 and all(factor > 0 and is_so(term, False) for term, factor in terms.items()):
                return not strictly or constant > 0 or any(is_so(term, True) for term in terms)
    return False


def _bounds(fact: Expr, number: Expr, strictly: bool) -> bool:
    if fact.op not in (Op.LE, Op.LT):
        return False
    least = b.add(number, fact.args[0])
    return least.op is Op.CONST and (least.value > 0 or (least is b.ZERO and (fact.op is Op.LT or not strictly)))


def _is_below(fact: Expr, number: Expr) -> bool:
    """Whether a fact says that something is at most this number."""
    return fact.op in (Op.LE, Op.LT) and b.summands(fact.args[0])[1].get(number) == -1
