"""Where a store goes, and which modules and classes a store to an unknown object may reach."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from dpcheck._frontend.names.project import Meaning, Project, Variable
from dpcheck._frontend.names.stores import Store, is_globals, stores
from dpcheck._frontend.source.outline import FunctionNode, Imported, Module, Scope, dotted, parse_expression


class Receiver(NamedTuple):
    """What a store goes to: a module, a class, a function, or an instance of a class. None if there is no telling."""

    meaning: Meaning | None = None
    is_instance: bool = False


@lru_cache(maxsize=1024)
def classified(project: Project, module: Module) -> list[tuple[Store, Receiver]]:
    return [(store, receiver(project, store.scope, store.receiver)) for store in stores(module)]


def receiver(project: Project, scope: Scope, node: ast.expr) -> Receiver:
    match node:
        case ast.Call(ast.Name("type"), [instance]) | ast.Attribute(instance, "__class__"):
            return Receiver(receiver(project, scope, instance).meaning)
        case ast.Call(ast.Name("super")):
            return Receiver(scope.class_, is_instance=True)
        case ast.Constant(str(path)):  # as `mock.patch` is given it
            return Receiver(project.imported(scope, Imported(path)) if path else None)
        case _ if _is_own_module(project, scope, node):
            return Receiver(scope.module.scope)
    meaning = project.resolve(scope, node)
    if not isinstance(meaning, Variable):
        return Receiver(meaning)
    if meaning.value and _is_own_module(project, meaning.scope, meaning.value):
        return Receiver(meaning.scope.module.scope)
    method = meaning.scope
    is_parameter = isinstance(method.node, FunctionNode) and [meaning.name] == [p.arg for p in method.parameters[:1]]
    decorators = [dotted(each) for each in method.decorators]
    if is_parameter and method.class_ and "staticmethod" not in decorators:
        return Receiver(method.class_, "classmethod" not in decorators and not method.name.endswith("_subclass__"))
    classes = set(_classes_of(project, meaning))
    return Receiver(classes.pop(), is_instance=True) if len(classes) == 1 and None not in classes else Receiver()


def _is_own_module(project: Project, scope: Scope, node: ast.expr) -> bool:
    match node:
        case ast.Subscript(table, ast.Name("__name__")):
            return project.external_name(scope, table) == "sys.modules"
    return is_globals(node)


def _classes_of(project: Project, variable: Variable) -> Iterator[Scope | None]:
    """What a variable is annotated with or, failing that, made by. None for anything but a class of the project."""
    written = variable.annotation
    if isinstance(written, ast.Constant) and isinstance(written.value, str):
        written = parse_expression(written.value)
    values = [getattr(binding, "value", None) for binding in variable.bindings]
    for node in [written] if written else [value.func if isinstance(value, ast.Call) else None for value in values]:
        found = node and project.resolve(variable.scope, node)
        yield found if isinstance(found, Scope) and found.is_class and not is_protocol(found) else None


def is_protocol(class_: Scope) -> bool:
    return any("Protocol" in ast.unparse(base) for base in getattr(class_.node, "bases", ()))


@lru_cache(maxsize=1024)
def passed_around(project: Project, module: Module) -> frozenset[Meaning | None]:
    """What a module's code uses as a value, so that some variable may come to hold it."""
    found: set[Meaning | None] = set()
    for scope in (module.scope, *module.scope.descendants()):
        decorators = (each.func if isinstance(each, ast.Call) else each for each in scope.decorators)
        if scope.is_class and not all(project.external_name(scope.parent or scope, each) for each in decorators):
            found.add(scope)
        nodes = list(scope.evaluated())
        idle = {part for node in nodes for part in _only_named(node)}
        values = (each for each in nodes if isinstance(each, ast.Name | ast.Attribute) and each not in idle)
        found.update(project.resolve(scope, each) for each in values)
        found.update(project.imported_by_call(scope, each) for each in nodes if isinstance(each, ast.Call))
    return frozenset(found)


def _only_named(node: ast.AST) -> Iterable[ast.AST]:
    """The parts of a node that name something without handing it to anyone."""
    match node:
        case ast.Call(ast.Name("isinstance" | "issubclass" | "super" | "getattr" | "hasattr" | "print")):
            return [part for each in node.args for part in getattr(each, "elts", [each])]
        case ast.Attribute(owner, name) if name != "__subclasses__":
            return [owner]
        case ast.Call(function):
            return [function]
        case ast.AnnAssign(_, annotation):
            return ast.walk(annotation)
        case ast.ClassDef():
            return node.bases
    return []
