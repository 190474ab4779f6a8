"""Whether the source shows that a module may be without a name, or an instance without an attribute."""

from __future__ import annotations

import ast
from collections.abc import Callable
from functools import lru_cache, partial

from dpcheck._frontend.names.project import External
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, INITIALISERS
from dpcheck._frontend.source.outline import Binding, Module, Scope, statements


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
        or any(_always(each.node.body, partial(_assigns, name)) for each in initialisers)
        or sight.on_instances(class_, ANY_NAME)
    )


def _is_left_out(binding: Binding) -> bool:
    """Whether this is a field of a dataclass that has no default, and that `__init__` does not take."""
    keywords = {each.arg for each in getattr(getattr(binding, "value", None), "keywords", ())}
    return "init" in keywords and keywords.isdisjoint({"default", "default_factory"})


@lru_cache(maxsize=4096)
def may_be_unbound(module: Module, name: str) -> bool:
    """Whether some way through a module's body leaves a name without a value."""

    def binds(statement: ast.stmt) -> bool:
        is_declaration = isinstance(statement, ast.AnnAssign) and statement.value is None
        return not is_declaration and name in Scope(module, None, ast.Module([statement], [])).bindings

    return not _always(module.tree.body, binds)


def is_deleted(module: Module, name: str) -> bool:
    deletions = (each for each in statements(module.tree, deep=name in module.rebound) if isinstance(each, ast.Delete))
    return any(getattr(target, "id", "") == name for each in deletions for target in each.targets)


def _always(body: list[ast.stmt], does: Callable[[ast.stmt], bool]) -> bool:
    """Whether every way through some statements raises an exception, or takes a simple one that `does` something."""

    def surely(statement: ast.stmt) -> bool:
        match statement:
            case ast.If():
                return _always(statement.body, does) and _always(statement.orelse, does)
            case ast.Try():
                ways = (statement.body + statement.orelse, *(each.body for each in statement.handlers))
                return all(_always(each + statement.finalbody, does) for each in ways)
            case ast.With():
                return _always(statement.body, does)
            case ast.For() | ast.While() | ast.Match() | ast.Delete():
                return False
        return isinstance(statement, ast.Raise) or does(statement)

    return any(map(surely, body))


def _assigns(name: str, statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Assign | ast.AnnAssign) and ast.Store in _contexts(statement, name)


def _contexts(root: ast.AST, name: str) -> set[type]:
    return {type(node.ctx) for node in ast.walk(root) if isinstance(node, ast.Attribute) and node.attr == name}
