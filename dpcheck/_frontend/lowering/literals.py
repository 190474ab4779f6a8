"""Constants in source text. A decimal literal is the decimal that it spells."""

from __future__ import annotations

import math
import warnings
from fractions import Fraction

import libcst as cst

from dpcheck._frontend import limits
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.numbers import too_large, within_limit
from dpcheck._frontend.machine.values import NONE, Value, flag, integer, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind

KEYWORDS = {"None": NONE, "True": flag(b.TRUE), "False": flag(b.FALSE)}


def number(e: Emitter, node: cst.Integer | cst.Float) -> Value:
    if len(node.value) > limits.CONSTANT_BITS:
        raise too_large(e)
    if isinstance(node, cst.Integer):
        return integer(within_limit(e, b.const(node.evaluated_value)))
    nearest = node.evaluated_value
    if math.isinf(nearest):
        return of_kind(Kind.INFINITY)
    return of_kind(Kind.FLOAT, b.const(Fraction(node.value.replace("_", "")) if nearest else 0))


def text(node: cst.SimpleString | cst.ConcatenatedString) -> str | None:
    """The value of a string, unless it is bytes or has a formatted part."""
    with warnings.catch_warnings(action="ignore"):  # about escapes such as "\d"
        value = node.evaluated_value
    return value if isinstance(value, str) else None
