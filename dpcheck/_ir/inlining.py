"""Turns statements that only compute into expressions."""

from __future__ import annotations

from collections.abc import Iterable

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Block, If, Jump, Let, Statement

Arrivals = dict[int, list[tuple[Expr, tuple[Expr, ...]]]]
"""For each open block, the jumps to it: when each is taken, and what it passes."""


class _NotPure(Exception):
    pass


def definitions(body: Iterable[Statement]) -> b.Substitution | None:
    """The value of each variable that they set. None if they may loop, draw, show anything or not come to their end."""
    values = b.Substitution()
    try:
        _follow(body, b.TRUE, values, {})
    except _NotPure:
        return None
    return values


def _follow(body: Iterable[Statement], reached: Expr, values: b.Substitution, arrivals: Arrivals) -> None:
    """Of the jumps to a block, the first whose condition holds is taken. So a condition need not deny earlier ones."""
    for statement in body:
        match statement:
            case Let(target, value):
                values.bind(target, values(value))
            case If(condition, then, otherwise):
                _follow(then, b.and_(reached, values(condition)), values, arrivals)
                _follow(otherwise, b.and_(reached, b.not_(values(condition))), values, arrivals)
            case Jump(label, passed) if label in arrivals:
                arrivals[label].append((reached, tuple(map(values, passed))))
            case Block(label, parameters, inner):
                own: Arrivals = {label: []}
                _follow(inner, b.TRUE, values, own)
                *earlier, (_, merged) = own[label]
                for when, passed in reversed(earlier):
                    merged = tuple(b.ite(when, *pair) for pair in zip(passed, merged, strict=True))
                for parameter, value in zip(parameters, merged, strict=True):
                    values.bind(parameter, value)
            case _:
                raise _NotPure
