"""Whether a class's own code shows that an instance may be without an attribute."""

from __future__ import annotations

import ast

from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope


def may_lack(sight: Sight, class_: Scope, name: str) -> bool:
    """It is deleted somewhere, or it is assigned but neither declared nor assigned on every way through `__init__`."""
    family = sight.family(class_)
    methods = [method for each in family for method in each.functions()]
    contexts = {context for each in family for context in _contexts(each.node, name)}
    is_declared = any(name in each.bindings for each in family)
    is_initialised = any(_always_sets(each.node.body, name) for each in methods if each.name.endswith("init__"))
    return ast.Del in contexts or (ast.Store in contexts and not is_declared and not is_initialised)


def _always_sets(body: list[ast.stmt], name: str) -> bool:
    def sets(statement: ast.stmt) -> bool:
        if isinstance(statement, ast.If):
            return _always_sets(statement.body, name) and _always_sets(statement.orelse, name)
        is_assignment = isinstance(statement, ast.Assign | ast.AnnAssign)
        return isinstance(statement, ast.Raise) or (is_assignment and ast.Store in _contexts(statement, name))

    return any(map(sets, body))


def _contexts(root: ast.AST, name: str) -> set[type]:
    return {type(node.ctx) for node in ast.walk(root) if isinstance(node, ast.Attribute) and node.attr == name}
