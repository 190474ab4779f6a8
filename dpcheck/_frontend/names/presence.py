"""Whether a class's own code shows that an instance may be without an attribute."""

from __future__ import annotations

import ast

from dpcheck._frontend.names.project import External
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, INITIALISERS
from dpcheck._frontend.source.outline import Binding, Scope


def may_lack(sight: Sight, class_: Scope, name: str) -> bool:
    """It is deleted somewhere, or it is neither declared nor assigned on every way through `__init__`."""
    ancestors = sight.project.ancestors(class_)
    if any(ast.Del in _contexts(each.node, name) for each in sight.family(class_)):
        return True
    has_foreign_base = any(
        isinstance(each, External) and "NamedTuple" not in each.name for each in sight.project.mro(class_)
    )
    initialisers = (method for each in ancestors for method in each.functions() if method.name in INITIALISERS)
    return not (
        has_foreign_base
        or any(not _is_left_out(binding) for each in ancestors for binding in each.bindings.get(name, ()))
        or any(_always_sets(each.node.body, name) for each in initialisers)
        or sight.on_instances(class_, ANY_NAME)
    )


def _is_left_out(binding: Binding) -> bool:
    """Whether this is a field of a dataclass that has no default, and that `__init__` does not take."""
    keywords = {each.arg for each in getattr(getattr(binding, "value", None), "keywords", ())}
    return "init" in keywords and keywords.isdisjoint({"default", "default_factory"})


def _always_sets(body: list[ast.stmt], name: str) -> bool:
    def sets(statement: ast.stmt) -> bool:
        if isinstance(statement, ast.If):
            return _always_sets(statement.body, name) and _always_sets(statement.orelse, name)
        is_assignment = isinstance(statement, ast.Assign | ast.AnnAssign)
        return isinstance(statement, ast.Raise) or (is_assignment and ast.Store in _contexts(statement, name))

    return any(map(sets, body))


def _contexts(root: ast.AST, name: str) -> set[type]:
    return {type(node.ctx) for node in ast.walk(root) if isinstance(node, ast.Attribute) and node.attr == name}
