"""Tests that only a NaN or an infinity can pass, and that so show that the code expects one."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from dpcheck._frontend.source.outline import Scope, dotted, last_name

_TESTS = ("isnan", "isinf", "isfinite", "nan")
"""How the names of functions that expect such numbers begin."""
_OUTCOMES: dict[type, str] = {ast.Lt: "<", ast.LtE: "<=", ast.Eq: "=", ast.GtE: "=>", ast.Gt: ">"}
_MIRRORED = str.maketrans("<>", "><")


def compared_every_way(statements: list[ast.stmt]) -> Iterator[ast.expr]:
    """The operands that a chain of `if`s finds to be less, equal and greater, if more code follows those tests."""
    tests = []
    while statements and isinstance(first := statements[0], ast.If):
        leaves = isinstance(first.body[-1], ast.Return | ast.Raise | ast.Continue | ast.Break)
        statements = first.orelse + (statements[1:] if leaves else [])
        tests += [first.test] if statements else []
    return compared_both_ways(tests)


def tests_in_a_row(choice: ast.expr) -> list[ast.expr]:
    """Those of a chain of conditional expressions."""
    return [choice.test, *tests_in_a_row(choice.orelse)] if isinstance(choice, ast.IfExp) else []


def compared_both_ways(tests: Iterable[ast.expr]) -> Iterator[ast.expr]:
    """The operands for which one of some tests always holds, or always fails, unless there is a NaN."""
    covered: dict[tuple[str, ...], set[str]] = {}
    for test in tests:
        match test:
            case ast.Compare(left, [operator], [right]):
                sides, outcomes = (ast.dump(left), ast.dump(right)), _OUTCOMES.get(type(operator), "")
                seen = covered.setdefault(tuple(sorted(sides)), set())
                seen.update(outcomes if sides[0] < sides[1] else outcomes.translate(_MIRRORED))
                yield from (left, right) if len(seen) == len("<=>") else ()


def is_zero_unless_not_finite(node: ast.expr) -> bool:
    match node:
        case ast.BinOp(left, ast.Sub(), right):
            return ast.dump(left) == ast.dump(right)
        case ast.BinOp(ast.Constant(0), ast.Mult()) | ast.BinOp(_, ast.Mult(), ast.Constant(0)):
            return True
    return False


def is_tested_by_a_method(family: Iterable[Scope], attribute: str) -> bool:
    """Whether a method looks for such numbers in an attribute, other than to refuse or to replace them."""
    for method in (each for class_ in family for each in class_.children.values()):
        nodes, spelt = list(method.nodes()), f"self.{attribute}"
        stored = (node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store))
        is_final = any(isinstance(x, ast.Raise | ast.Assert) for x in nodes) or any(_reads(x, spelt) for x in stored)
        tests = (node for node in nodes if isinstance(node, ast.Call) and last_name(node.func).startswith(_TESTS))
        if not is_final and any(_reads(each, spelt) for each in tests):
            return True
    return False


def _reads(node: ast.AST, name: str) -> bool:
    return any(dotted(each) == name for each in ast.walk(node))
