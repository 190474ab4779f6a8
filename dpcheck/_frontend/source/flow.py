"""The ways through a body of statements, read from its syntax alone."""

from __future__ import annotations

import ast
from collections.abc import Callable
from enum import Flag, auto
from functools import lru_cache, reduce
from operator import or_

from dpcheck._frontend.source.outline import Scope, last_name, statements


@lru_cache(maxsize=4096)
def may_be_unbound(scope: Scope, name: str) -> bool:
    """Whether some way through the body of a module or a class leaves a name without a value."""

    def binds(statement: ast.stmt) -> bool:
        is_declaration = isinstance(statement, ast.AnnAssign) and statement.value is None
        return not is_declaration and name in Scope(scope.module, None, ast.Module([statement], [])).bindings

    return not always(scope.node.body, binds)


def may_run_out(body: list[ast.stmt]) -> bool:
    """Whether some way through a function's body comes to its end."""
    return _Way.ON in _ways(body, lambda _: False)


def always(body: list[ast.stmt], does: Callable[[ast.stmt], bool]) -> bool:
    """Whether every way through some statements raises an exception, or takes a simple one that `does` something."""
    return not _ways(body, does)


class _Way(Flag):
    ON = auto()
    RETURNS = auto()


def _ways(body: list[ast.stmt], does: Callable[[ast.stmt], bool]) -> _Way:
    """How some statements can be left, other than by an exception, if none that `does` something is taken."""
    found = _Way.ON
    for statement in body:
        if _Way.ON in found:
            found = found & ~_Way.ON | _ways_through(statement, does)
    return found


def _ways_through(statement: ast.stmt, does: Callable[[ast.stmt], bool]) -> _Way:
    def through(*bodies: list[ast.stmt]) -> _Way:
        return reduce(or_, (_ways(each, does) for each in bodies))

    match statement:
        case ast.If(_, body, orelse):
            return through(body, orelse)
        case ast.Try(body, handlers, orelse, last):
            return through(body + orelse + last, *(each.body + last for each in handlers))
        case ast.With(items, body):
            swallows = any(last_name(getattr(each.context_expr, "func", each)) == "suppress" for each in items)
            return through(body, []) if swallows else through(body)
        case ast.While(ast.Constant(True), body) if not any(
            isinstance(each, ast.Break) for each in statements(statement)
        ):
            return through(body) & _Way.RETURNS
        case ast.For(_, _, body) | ast.While(_, body):
            return through(body, [])
        case ast.Match(_, cases):
            has_default = isinstance(cases[-1].pattern, ast.MatchAs) and not (
                cases[-1].pattern.pattern or cases[-1].guard
            )
            return through(*(each.body for each in cases), *([] if has_default else [[]]))
        case ast.Return():
            return _Way.RETURNS
    is_done = isinstance(statement, ast.Raise) or (not isinstance(statement, ast.Delete) and does(statement))
    return _Way(0) if is_done else _Way.ON
