"""Tests that only a NaN or an infinity can pass, and that so show that the code expects one."""

from __future__ import annotations

import ast
from collections.abc import Iterator

_OUTCOMES: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "=", ast.GtE: "=>", ast.Gt: ">"}
_MIRRORED = str.maketrans("<>", "><")


def compared_every_way(statements: list[ast.stmt]) -> Iterator[ast.expr]:
    """The operands that a chain of tests finds to be less, equal and greater, if more code follows those tests."""
    covered: dict[tuple[str, ...], set[str]] = {}
    while statements and isinstance(first := statements[0], ast.If):
        leaves = isinstance(first.body[-1], ast.Return | ast.Raise | ast.Continue | ast.Break)
        statements = first.orelse + (statements[1:] if leaves else [])
        match first.test:
            case ast.Compare(left, [operator], [right]) if statements:
                sides, outcomes = (ast.dump(left), ast.dump(right)), _OUTCOMES.get(type(operator), "")
                seen = covered.setdefault(tuple(sorted(sides)), set())
                seen.update(outcomes if sides[0] < sides[1] else outcomes.translate(_MIRRORED))
                if len(seen) == len("<=>"):
                    yield from (left, right)


def is_zero_unless_not_finite(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub) and ast.dump(node.left) == ast.dump(node.right)
