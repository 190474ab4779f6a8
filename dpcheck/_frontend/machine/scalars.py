"""Numbers as they come from outside: the values that an input of a numeric type may have."""

from __future__ import annotations

from dpcheck._frontend.machine.values import Value, holds, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, Kind
from dpcheck._ir.expr import Expr


def given(kind: Kind, dtype: str, number: Expr, tag: Expr | None) -> Value:
    """Any number of a kind, from a variable or an entry that may hold anything of its sort.

    `dtype` names a numpy type that is narrower than 64 bits or unsigned. A float that need not be finite has a `tag`.
    """
    return of_kind(kind, b.indicator(holds(of_kind(kind, number))) if kind in BOOLEANS else number)
