"""Removes what no observer can notice: values that are never used, and loops that only compute such values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dpcheck._ir.expr import Expr, walk
from dpcheck._ir.program import (
    Block,
    Body,
    Call,
    Draw,
    If,
    Jump,
    Let,
    Loop,
    Opaque,
    Raise,
    Require,
    Return,
    Statement,
    statements,
)


def pruned(body: Body) -> Body:
    pruner = _Pruner(body)
    while True:
        known = len(pruner.live)
        result = pruner.sweep(body)
        if len(pruner.live) == known:
            return result


def reads(statement: Statement) -> Iterator[Expr]:
    """The expressions of a statement itself, without those of the statements nested in it."""
    match statement:
        case Let(value=expr) | Draw(scale=expr) | If(condition=expr):
            yield expr
        case Require():
            yield from (statement.condition, statement.scale)
        case Loop(initial=values) | Jump(values=values):
            yield from values
        case Return():
            yield from statement.value.leaves()
        case Opaque(reads=data) | Raise(details=data):
            yield from (leaf for datum in data for leaf in datum.leaves())
            yield from statement.means if isinstance(statement, Opaque) else ()
        case Call():
            yield from (leaf for datum in (*statement.arguments, statement.result) for leaf in datum.leaves())


class _Pruner:
    def __init__(self, body: Body) -> None:
        self.live: set[Expr] = set()
        self._parameters = {each.label: each.parameters for each in statements(body) if isinstance(each, Block | Loop)}

    def sweep(self, body: Body) -> Body:
        kept = []
        for statement in reversed(body):
            if self._matters(statement):
                kept.append(self._trimmed(statement))
                self.live.update(list(walk(reads(kept[-1]), skip=self.live)))
        return tuple(reversed(kept))

    def _matters(self, statement: Statement) -> bool:
        inside = list(statements((statement,)))
        labels = {each.label for each in inside if isinstance(each, Block | Loop)}
        for each in inside:
            match each:
                case Let():
                    is_needed = each.target in self.live
                case Block() | Loop():
                    is_needed = not self.live.isdisjoint(each.parameters) or (
                        isinstance(each, Loop) and not each.finite
                    )
                case Jump():
                    is_needed = each.label not in labels
                case Opaque(means=[_, *_], harmless=True):
                    is_needed = not self.live.isdisjoint(each.results)
                case _:
                    is_needed = not isinstance(each, If)
            if is_needed:
                return True
        return isinstance(statement, Loop)  # it can only be left by a jump that matters

    def _live(self, label: int, values: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(
            value for parameter, value in zip(self._parameters[label], values, strict=True) if parameter in self.live
        )

    def _trimmed(self, statement: Statement) -> Statement:
        match statement:
            case If():
                return replace(statement, then=self.sweep(statement.then), otherwise=self.sweep(statement.otherwise))
            case Jump():
                return replace(statement, values=self._live(statement.label, statement.values))
            case Call():
                self.live.update(list(walk(statement.result.leaves())))
                return replace(statement, body=self.sweep(statement.body))
            case Block():
                return replace(
                    statement,
                    body=self.sweep(statement.body),
                    parameters=self._live(statement.label, statement.parameters),
                )
            case Loop():
                body, label = self.sweep(statement.body), statement.label
                return replace(
                    statement,
                    body=body,
                    parameters=self._live(label, statement.parameters),
                    initial=self._live(label, statement.initial),
                )
        return statement
