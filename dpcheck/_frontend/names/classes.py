"""What the source of a class says about the attributes of its instances."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import lru_cache

from dpcheck._frontend.names.project import Project
from dpcheck._frontend.source.claims import is_claim
from dpcheck._frontend.source.outline import Assigned, Scope, dotted, statements

_TRANSPARENT = frozenset({"typing.final", "typing.override", "typing_extensions.override"})


def decorators(project: Project, definition: Scope) -> list[str]:
    """The qualified names of the decorators that may change what a definition does. An unknown one is `?`."""
    outside = definition.parent or definition
    applied = (each for each in definition.decorators if not is_claim(outside, each))
    names = (project.external_name(outside, each.func if isinstance(each, ast.Call) else each) for each in applied)
    return [name or "?" for name in names if name not in _TRANSPARENT]


@lru_cache(maxsize=1024)
def stores(project: Project, class_: Scope, name: str) -> list[tuple[Scope, Assigned]]:
    """Each assignment to `self.name` in the methods of a class and of its bases."""
    return list(_stores(project, class_, name))


def _stores(project: Project, class_: Scope, name: str) -> Iterator[tuple[Scope, Assigned]]:
    methods = (method for each in project.ancestry(class_)[0] for method in each.functions() if method.parameters)
    for method in methods:
        wanted = f"{method.parameters[0].arg}.{name}"
        for node in statements(method.node, deep=False):
            if isinstance(node, ast.AnnAssign) and dotted(node.target) == wanted:
                yield method, Assigned(node.value, node.annotation)
            elif isinstance(node, ast.Assign | ast.AugAssign):
                for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                    if any(dotted(part) == wanted for part in getattr(target, "elts", [target])):
                        yield method, Assigned(node.value if isinstance(node, ast.Assign) and dotted(target) else None)


def declarations(project: Project, class_: Scope, name: str) -> list[tuple[Scope, Assigned]]:
    """Each assignment to an attribute, in a class body or through `self`."""
    bodies = ((each, binding) for each in project.ancestry(class_)[0] for binding in each.bindings.get(name, ()))
    return [
        *((each, binding) for each, binding in bodies if isinstance(binding, Assigned)),
        *stores(project, class_, name),
    ]


def attribute_values(project: Project, class_: Scope, name: str) -> list[tuple[Scope, ast.expr]]:
    return [(scope, binding.value) for scope, binding in declarations(project, class_, name) if binding.value]


@lru_cache(maxsize=1024)
def is_overridden(project: Project, class_: Scope, name: str) -> bool:
    """Whether a subclass in the same module gives an attribute another meaning."""
    others = (scope for scope in _classes(class_.module.scope) if scope is not class_)
    below = (scope for scope in others if _derives_from(project, scope, class_))
    return any(
        name in scope.bindings or any(method.parent is scope for method, _ in stores(project, scope, name))
        for scope in below
    )


def _classes(scope: Scope) -> Iterator[Scope]:
    for child in scope.children.values():
        yield from [child] if child.is_class else []
        yield from _classes(child)


def _derives_from(project: Project, class_: Scope, base: Scope, hops: int = 20) -> bool:
    assert isinstance(class_.node, ast.ClassDef)
    parents = [project.resolve(class_.parent or class_, each) for each in class_.node.bases] if hops else []
    classes = [parent for parent in parents if isinstance(parent, Scope) and parent.is_class]
    return base in classes or any(_derives_from(project, parent, base, hops - 1) for parent in classes)


def is_placeholder(method: Scope) -> bool:
    """Whether a method only waits to be overridden."""
    body = [
        node
        for node in method.function.body
        if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
    ]
    return all(isinstance(node, ast.Pass | ast.Raise) for node in body)
