"""Whether the source shows that a module may be without a name, or an instance without an attribute."""

from __future__ import annotations

import ast
from collections.abc import Callable
from enum import Flag, auto
from functools import lru_cache, reduce
from operator import or_

from dpcheck._frontend.names.project import External
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, INITIALISERS
from dpcheck._frontend.source.outline import Assigned, Binding, Module, Scope, dotted, last_name, statements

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

        return _always(found.node.body, does)

    return any(runs(method, ancestors) for method in INITIALISERS)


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


def may_run_out(body: list[ast.stmt]) -> bool:
    """Whether some way through a function's body comes to its end."""
    return _Way.ON in _ways(body, lambda _: False)


def _always(body: list[ast.stmt], does: Callable[[ast.stmt], bool]) -> bool:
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
        case ast.Name(name, ast.Store()) if node.lineno > value.lineno:
            return name
        case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
            return name
        case ast.alias(name, alias):
            return alias or (None if "." in name else name)
    return None
