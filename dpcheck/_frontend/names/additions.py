"""What statements put into containers, and whether any may change a sequence that is not its own."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from typing import NamedTuple

from dpcheck._frontend.source.outline import Module, Scope, dotted, last_name, some_part_of

MUTATORS = frozenset(
    {"append", "extend", "insert", "pop", "remove", "clear", "sort", "reverse", "fill", "put", "resize", "partition"}
)
"""The methods that change a list or an array."""
_CHANGE_OTHERS = re.compile(
    r"(\w+_)?update|setdefault|add|discard|pop(item|left)|(append|extend)left|rotate|move_to_end"
    r"|__((set|del)item|i(add|mul|sub|or|and))__"
)
_ADD_ONE = ("append", "appendleft", "add", "insert", "fill", "setdefault")
_ADD_MANY = ("extend", "update")
_MAKE_NEW = frozenset(
    {
        "list",
        "dict",
        "set",
        "sorted",
        "copy",
        "deepcopy",
        "tolist",
        "Counter",
        "defaultdict",
        "deque",
        "array",
        "astype",
    }
    | {name + like for name in ("zeros", "ones", "empty", "full") for like in ("", "_like")}
)
CHANGE_ARGUMENTS = ("shuffle", "insort", "heap", "copyto", "putmask", "place", "setitem", "delitem", "iadd", "imul")
_CHANGERS = frozenset({*CHANGE_ARGUMENTS, *MUTATORS, "heappush", "heappop", "insort_left", "insort_right"} - {"heap"})


class Addition(NamedTuple):
    scope: Scope
    container: ast.expr
    value: ast.expr


def additions(scope: Scope) -> Iterator[Addition]:
    for node in scope.nodes():
        yield from (Addition(scope, container, value) for container, value in _added(node))


def _added(node: ast.AST) -> list[tuple[ast.expr, ast.expr]]:
    match node:
        case ast.Assign(targets, value):
            stores = (each for each in targets if isinstance(each, ast.Subscript))
            return [
                (each.value, some_part_of(value) if isinstance(each.slice, ast.Slice) else value) for each in stores
            ]
        case ast.AugAssign(ast.Subscript(container) as entry, operator, value):
            return [(container, ast.copy_location(ast.BinOp(entry, operator, value), node))]
        case ast.Call(ast.Attribute(container, method), [*_, value]) if method in _ADD_ONE:
            return [(container, value)]
        case ast.Call(ast.Attribute(container, method), many, named) if method in _ADD_MANY:
            return [(container, value) for value in (*map(some_part_of, many), *(each.value for each in named))]
    return []


def changes_shared_sequences(module: Module) -> bool:
    """Whether some code changes a sequence in place that it may not have made itself."""
    scopes = (module.scope, *module.scope.descendants())
    changed = ((scope, each) for scope in scopes for node in scope.nodes() for each in changed_by(node))
    return not all(_is_own(scope, dotted(each)) for scope, each in changed)


def changed_by(node: ast.AST) -> list[ast.expr]:
    """The containers that one node changes in place."""
    match node:
        case ast.Attribute(owner, name) if name in MUTATORS or _CHANGE_OTHERS.fullmatch(name):
            return [owner]
        case ast.Subscript(owner, _, ast.Store() | ast.Del()) | ast.AugAssign(ast.Name() | ast.Attribute() as owner):
            return [owner]
        case ast.keyword("out", owner):
            return [owner]
        case ast.Call(function, given, named) if last_name(function).startswith(CHANGE_ARGUMENTS):
            return given[:1] or [each.value for each in named]
        case ast.Call(_, [ast.Attribute(_, name) | ast.Name(name), *others]) if name in _CHANGERS:
            return others  # `partial` or `reduce` calls it with them
        case ast.Call(ast.Name("getattr"), [owner, ast.Constant(name), *_]) if name in MUTATORS:
            return [owner]
        case ast.Call(function, [owner, *_]) if dotted(function).endswith("patch.dict"):
            return [owner]
    return []


def _is_own(scope: Scope, name: str) -> bool:
    values = [getattr(each, "value", None) for each in scope.bindings.get(name, [None])]
    return name not in scope.module.rebound and all(map(_is_new, values))


def _is_new(value: ast.AST | None) -> bool:
    if isinstance(value, ast.Call):
        return last_name(value.func) in _MAKE_NEW or last_name(value.func) in ("int", "float", "len", "laplace")
    return isinstance(value, ast.List | ast.ListComp | ast.Dict | ast.DictComp | ast.Set | ast.BinOp | ast.Constant)
