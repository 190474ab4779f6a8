"""The final rule for each kind of budget: what must follow from the allowance for the claim to hold.

Scales enter only here, so these are the only goals that have to be non-linear.
"""

from __future__ import annotations

from collections.abc import Mapping

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr


def pure(epsilon: Expr, spending: Mapping[Expr, Expr], caps: Mapping[Expr, Expr]) -> Expr:
    """The paper's privacy rule: the costs add up to at most epsilon. A cap replaces the cost that it bounds."""
    costs, goals = [], []
    for scale, amount in spending.items():
        is_paid = b.lt(b.ZERO, scale)  # nothing is paid at any other scale: that was demanded at each draw
        cap = caps.get(scale)
        costs.append(b.ite(is_paid, b.maximum(cap, b.ZERO) if cap else b.div(amount, scale), b.ZERO))
        goals += [b.implies(is_paid, b.le(amount, b.maximum(b.mul(cap, scale), b.ZERO)))] if cap else []
    return b.and_(*goals, b.le(b.add(*costs), epsilon))
