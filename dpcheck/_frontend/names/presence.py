"""Whether the source shows that a module may be without a name, or an instance without an attribute."""

from __future__ import annotations

import ast

from dpcheck._frontend.names.project import External
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, INITIALISERS
from dpcheck._frontend.source.flow import always
from dpcheck._frontend.source.outline import Assigned, Binding, Module, Scope, dotted, statements

_MAX_CALLS = 8


def may_lack(sight: Sight, class_: Scope, name: str) -> bool:
    """It is deleted somewhere, or some class in the family neither declares it nor is sure to assign it."""
    if any(ast.Del in _contexts(each.node, name) for each in sight.family(class_)):
        return True
    if sight.on_instances(class_, ANY_NAME):
        return False
    return not all(
        _is_declared(sight, each, name) or _is_made_with(sight, each, name) for each in sight.subclasses(class_)
    )


def never_has(sight: Sight, class_: Scope, name: str) -> bool:
    """The class is all in sight and makes its own instances, and nothing gives it or them this attribute."""
    family = sight.family(class_)
    is_whole = all(isinstance(base, Scope) for each in family for base in sight.project.mro(each))
    makes_them = any("__init__" in each.bindings or each.decorators for each in family)
    is_bound = any(key in each.bindings for each in family for key in (name, "__getattr__"))
    return is_whole and makes_them and not is_bound and not any(sight.on_instances(class_, x) for x in (name, ANY_NAME))


def _is_declared(sight: Sight, class_: Scope, name: str) -> bool:
    """A mere annotation counts only if no `__init__` has a say in the matter."""
    order = sight.project.mro(class_)
    bindings = [binding for each in sight.project.ancestors(class_) for binding in each.bindings.get(name, ())]
    has_init = any("__init__" in each.bindings for each in sight.project.ancestors(class_))
    is_foreign = any(isinstance(each, External) and "NamedTuple" not in each.name for each in order)
    return (is_foreign and (bool(bindings) or not sight.on_instances(class_, name))) or any(
        not _is_left_out(each) and not (has_init and isinstance(each, Assigned) and each.value is None)
        for each in bindings
    )


def _is_made_with(sight: Sight, class_: Scope, name: str) -> bool:
    """Whether every way through an initialiser assigns it, or calls a method that does."""
    ancestors = sight.project.ancestors(class_)

    def runs(method: str, order: list[Scope], calls: int = _MAX_CALLS) -> bool:
        found = next((each for owner in order for each in owner.children.values() if each.name == method), None)
        if not (found and found.class_ and calls):
            return False
        later = ancestors[ancestors.index(found.class_) + 1 :]

        def does(statement: ast.stmt) -> bool:
            match statement:
                case ast.Expr(ast.Call(ast.Attribute(owner, called))):
                    return runs(called, ancestors if dotted(owner) == "self" else later, calls - 1)
            return _assigns(name, statement)

        return always(found.node.body, does)

    return any(runs(method, ancestors) for method in INITIALISERS)


def _is_left_out(binding: Binding) -> bool:
    """Whether this is a field of a dataclass that has no default, and that `__init__` does not take."""
    keywords = {each.arg for each in getattr(getattr(binding, "value", None), "keywords", ())}
    return "init" in keywords and keywords.isdisjoint({"default", "default_factory"})


def is_deleted(module: Module, name: str) -> bool:
    deletions = (each for each in statements(module.tree, deep=name in module.rebound) if isinstance(each, ast.Delete))
    return any(getattr(target, "id", "") == name for each in deletions for target in each.targets)


def _assigns(name: str, statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Assign | ast.AnnAssign) and ast.Store in _contexts(statement, name)


def _contexts(root: ast.AST, name: str) -> set[type]:
    return {type(node.ctx) for node in ast.walk(root) if isinstance(node, ast.Attribute) and node.attr == name}


def reads_ahead(scope: Scope, value: ast.expr) -> bool:
    """Whether a value in a module or a class names what that binds only later, and so means an outer name."""
    deferred = {part for each in ast.walk(value) if isinstance(each, ast.Lambda) for part in ast.walk(each.body)}
    read = {each.id for each in ast.walk(value) if isinstance(each, ast.Name) and each not in deferred}
    if not read or not (scope.is_class or scope.parent is None):
        return False
    later = (each for each in scope.nodes() if (getattr(each, "end_lineno", 0) or 0) >= value.lineno)
    return any(name in read or name == "*" for each in later if (name := _bound_by(each, value)))


def _bound_by(node: ast.AST, value: ast.expr) -> str | None:
    match node:
        case ast.Name(name, ast.Store()) if (node.lineno, node.col_offset) > (value.lineno, value.col_offset):
            return name
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return name
        case ast.alias(name, alias):
            return alias or (None if "." in name else name)
    return None
