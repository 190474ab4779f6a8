"""A hash of all that a verdict depends on, apart from where things stand in their files."""

from __future__ import annotations

import hashlib
from dataclasses import fields, is_dataclass

from dpcheck._ir.expr import Expr, walk
from dpcheck._spans import Span


def fingerprint(*values: object) -> tuple[str, tuple[Span, ...]]:
    """The hash of some frozen data, and the distinct spans in it, in a fixed order."""
    digest = hashlib.sha256()
    spans: dict[Span, int] = {}
    numbers: dict[Expr, int] = {}

    def write(*parts: object) -> None:
        digest.update(ascii(parts).encode())

    def visit(value: object) -> None:
        if isinstance(value, Span):
            write("span", spans.setdefault(value, len(spans)))
        elif isinstance(value, Expr):
            for part in walk([value], skip=numbers):
                if part.rule:
                    visit(part.rule)
                numbers[part] = len(numbers)
                write(
                    part.op, part.sort, part.name, [str(n) for n in part.numbers], [numbers[arg] for arg in part.args]
                )
            write("expr", numbers[value])
        elif isinstance(value, tuple | frozenset) or is_dataclass(value):
            items = [getattr(value, each.name) for each in fields(value)] if is_dataclass(value) else value
            write(type(value).__name__, len(items))
            for item in sorted(items) if isinstance(items, frozenset) else items:
                visit(item)
        else:
            write(value)

    visit(values)
    return digest.hexdigest(), tuple(spans)
