"""Notes which inputs may be used more than once. That matters for one that may be an iterator."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from contextlib import contextmanager

from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types.inputs import Input
from dpcheck._frontend.types.model import Sign
from dpcheck._frontend.types.shapes import Shape, inputs_in


class Uses:
    def __init__(self) -> None:
        self._first: dict[tuple[Scope, str, Input], ast.expr] = {}
        self._loops = 0

    def counted(self, scope: Scope, node: ast.expr, shape: Shape) -> Shape:
        """Each name is counted apart, so that handing an input on is no second use of it."""
        for each in (each for each in inputs_in(shape) if each.may_be_iterator):
            if self._loops or self._first.setdefault((scope, ast.unparse(node), each), node) is not node:
                each.used |= Sign.REPEATED
        return shape

    @contextmanager
    def repeatedly(self) -> Iterator[None]:
        self._loops += 1
        yield
        self._loops -= 1
