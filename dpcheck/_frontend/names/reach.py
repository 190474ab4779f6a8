"""The code in sight that may run because some other code does, whether or not it is modelled."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Imported, Scope, dotted, parse_expression


def reach(sight: Sight, roots: Iterable[Scope]) -> list[Scope]:
    """A method is reached if it is special or named, and its class is reached or its receiver may be anything."""
    return _Reach(sight).closure(list(roots))


def running(sight: Sight, scope: Scope) -> Iterator[ast.AST]:
    """The syntax of a scope, without the part of an imported module that runs only when it is a script."""
    is_imported = scope.parent is None and scope.module is not sight.module
    return (node for node in scope.evaluated() if not (is_imported and node in scope.module.script))


class _Reach:
    def __init__(self, sight: Sight) -> None:
        self._sight, self._project = sight, sight.project
        self._found: dict[Scope, None] = {}
        self._variables: set[Variable] = set()
        self._named: set[str] = set()
        self._called_on_anything: set[str] = set()

    def closure(self, pending: list[Scope]) -> list[Scope]:
        while pending:
            scope = pending.pop()
            if scope not in self._found:
                self._found[scope] = None
                pending.extend(self._mentioned(scope))
            if not pending:
                methods = (method for class_ in self._sight.classes for method in class_.children.values())
                pending = [each for each in methods if each not in self._found and self._may_be_called(each)]
        return list(self._found)

    def _may_be_called(self, method: Scope) -> bool:
        is_special = method.name.startswith("__") and method.name.endswith("__")
        if method.parent in self._found:
            return is_special or method.name in self._named
        return method.name in self._called_on_anything

    def _mentioned(self, scope: Scope) -> Iterator[Scope]:
        nodes = list(running(self._sight, scope))
        if scope.parent is None:  # a name that a module only mentions is not run by it
            calls = [node for node in nodes if isinstance(node, ast.Call)]
            given = (
                part for call in calls for part in (call.func, *call.args, *(each.value for each in call.keywords))
            )
            nodes = [*calls, *given]
            yield from (each for each in scope.children.values() if each.is_class and _does_work(each))
        else:
            outside = [part for each in scope.decorators for part in ast.walk(each)]
            yield from self._referred(scope.parent, outside + ([] if scope.is_class else _signature(scope)))
            yield from self._sight.family(scope) if scope.is_class else scope.children.values()
            yield from [scope.class_] if scope.class_ else []
        yield from self._referred(scope, nodes)

    def _referred(self, scope: Scope, nodes: Iterable[ast.AST]) -> Iterator[Scope]:
        for node in nodes:
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                is_unknown = receiver(self._project, scope, node.func.value).meaning is None
                self._called_on_anything.update([node.func.attr] if is_unknown else [])
            if not isinstance(node, ast.Name | ast.Attribute):
                continue
            self._named.add(node.attr if isinstance(node, ast.Attribute) else node.id if scope.is_class else "")
            meaning = self._project.resolve(scope, node)
            if isinstance(meaning, Scope):
                yield meaning
            elif isinstance(meaning, Variable) and meaning not in self._variables:
                self._variables.add(meaning)
                yield from self._held_by(meaning)

    def _held_by(self, variable: Variable) -> Iterator[Scope]:
        for binding in variable.bindings:
            target = self._project.imported(variable.scope, binding) if isinstance(binding, Imported) else binding
            yield from [target] if isinstance(target, Scope) else []
        yield from self._referred(variable.scope, [part for value in variable.values() for part in ast.walk(value)])


def _does_work(class_: Scope) -> bool:
    """Whether the body of a class has a statement that is only a call."""
    return any(
        isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) and dotted(node.value.func)
        for node in class_.node.body
    )


def _signature(function: Scope) -> list[ast.AST]:
    """The parts of a function's defaults and annotations, those in strings too."""
    written = [*function.defaults.values(), *(each.annotation for each in function.parameters if each.annotation)]
    quoted = (node.value for each in written for node in ast.walk(each) if isinstance(node, ast.Constant))
    written += filter(None, (parse_expression(text) for text in quoted if isinstance(text, str)))
    return [part for each in written for part in ast.walk(each)]
