"""The calls that may fill a parameter, in some part of the code in sight. In doubt, a call counts."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from functools import lru_cache

from dpcheck._frontend.names.plain_calls import Call
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.names.reach import declarations, in_service, on_import
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope, last_name, some_part_of

_REPLACE = ("dataclasses.replace", "copy.replace")
_FIND_DEFINITIONS = ("__subclasses__", "globals")
_CALL_NOTHING = ("builtins.isinstance", "builtins.issubclass", "builtins.super", "dataclasses.field", "typing.")


class Callers:
    def __init__(self, project: Project, running: Collection[tuple[Scope, ast.AST]]) -> None:
        self._project = project
        self._calls = [(scope, node) for scope, node in running if isinstance(node, ast.Call)]
        idle = declarations(node for _, node in running) | {call.func for _, call in self._calls}
        idle |= {node.value for _, node in running if isinstance(node, ast.Attribute)}
        idle |= {part for scope, call in self._calls if self._calls_nothing(scope, call) for part in _given(call)}
        self._values = [(at, node) for at, node in running if _is_read(node) and node not in idle]
        self._stored = {self._stored_attribute(*each) for each in running}
        self._looks_up = any(last_name(call.func) in _FIND_DEFINITIONS for _, call in self._calls)
        self._found: dict[tuple[Scope, ...], list[Call]] = {}

    def of(self, *targets: Scope) -> list[Call]:
        """The calls of any of some functions or classes."""
        if targets not in self._found:
            self._found[targets] = list(self._search(targets))
        return self._found[targets]

    def replacements(self) -> list[Call]:
        """The calls of `dataclasses.replace`, without the objects that they copy."""
        found = (
            each for each in self._calls if self._library(*each) in _REPLACE or last_name(each[1].func) == "_replace"
        )
        return [(scope, ast.Call(call.func, [], call.keywords)) for scope, call in found]

    def of_fields(self, name: str) -> Iterator[tuple[Scope, ast.expr]]:
        """What is passed under a name to something that may keep it as an attribute: a namespace or a named tuple."""
        for scope, call in self._calls:
            callee = self._project.resolve(scope, call.func)
            if isinstance(callee, Variable) or last_name(call.func).endswith(("Namespace", "_replace")):
                yield from ((scope, each.value) for each in call.keywords if each.arg == name)

    def _search(self, targets: Collection[Scope]) -> Iterator[Call]:
        """One that is used as a value may be called by a library that is handed it, or under any other name."""
        as_values = {node for scope, node in self._values if self._may_be(scope, node, targets)}
        is_anonymous = bool(as_values) or self._looks_up or any(each.name == "__call__" for each in targets)
        for scope, call in self._calls:
            if self._may_be(scope, call.func, targets):
                yield scope, call
            elif last_name(call.func) == "_make" and self._may_be(scope, getattr(call.func, "value", call), targets):
                yield scope, ast.Call(call.func, [some_part_of(each) for each in call.args], [])
            elif self._library(scope, call) == "functools.partial" and as_values.intersection(call.args[:1]):
                yield scope, ast.Call(call.args[0], call.args[1:], call.keywords)
            elif self._library(scope, call) and as_values.intersection(_given(call)):
                yield scope, _in_any_order(call, [each for each in _given(call) if each not in as_values])
            elif is_anonymous and self._is_blind(scope, call):
                yield scope, _in_any_order(call, call.args)

    def _may_be(self, scope: Scope, node: ast.AST, targets: Collection[Scope]) -> bool:
        meaning = self._project.resolve(scope, node)
        if isinstance(meaning, Scope | External) or not isinstance(node, ast.expr):
            return meaning in targets
        owner, is_instance = receiver(self._project, scope, node)
        if isinstance(owner, Scope) and owner.is_class and not is_instance:  # `cls`, or `type(self)`
            return any(each.is_class and owner in self._project.mro(each) for each in targets)
        return any(each.name == last_name(node) for each in targets) and not _is_inherited(node)

    def _is_blind(self, scope: Scope, call: ast.Call) -> bool:
        is_named = isinstance(call.func, ast.Attribute) and call.func.attr not in self._stored
        return not is_named and not isinstance(self._project.resolve(scope, call.func), Scope | External)

    def _stored_attribute(self, scope: Scope, node: ast.AST) -> str | None:
        """The name of an attribute that this gives a value, which may be a class or a function."""
        match node:
            case ast.Attribute(_, name, ast.Store()):
                return name
            case ast.Name(name, ast.Store()) if scope.is_class:
                return name
            case ast.keyword(keyword, value) if isinstance(self._project.resolve(scope, value), Scope):
                return keyword
        return None

    def _library(self, scope: Scope, call: ast.Call) -> str:
        return self._project.external_name(scope, call.func)

    def _calls_nothing(self, scope: Scope, call: ast.Call) -> bool:
        return self._library(scope, call).startswith(_CALL_NOTHING)


@lru_cache(maxsize=16)
def callers(sight: Sight) -> Callers:
    return Callers(sight.project, in_service(sight))


@lru_cache(maxsize=16)
def callers_on_import(sight: Sight) -> Callers:
    return Callers(sight.project, on_import(sight))


def _is_read(node: ast.AST) -> bool:
    return isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load)


def _is_inherited(node: ast.expr) -> bool:
    """Whether this is `super().name`, which the trace resolves within the family of the class."""
    match node:
        case ast.Attribute(ast.Call(ast.Name("super"))):
            return True
    return False


def _given(call: ast.Call) -> list[ast.expr]:
    return [*call.args, *(each.value for each in call.keywords)]


def _in_any_order(call: ast.Call, arguments: list[ast.expr]) -> ast.Call:
    """The call with these positional arguments, of which any may go to any parameter."""
    spread = some_part_of(ast.copy_location(ast.Tuple(arguments, ast.Load()), call))
    return ast.Call(call.func, [spread] if arguments else [], call.keywords)
