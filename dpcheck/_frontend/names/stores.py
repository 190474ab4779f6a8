"""The assignments to attributes in a module, however they are spelt."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dpcheck._frontend.names.additions import MUTATORS
from dpcheck._frontend.source.outline import Module, Scope, dotted, last_name, paired

ANY_NAME = "*"
"""The name of an attribute that is computed at run time."""

_OWN_MODULE = ast.Call(ast.Name("globals"), [], [])
INITIALISERS = ("__init__", "__post_init__")
_READ_NAMESPACES = frozenset(
    {"print", "list", "dict", "sorted", "len", "str", "repr", "format", "format_map", "copy", "deepcopy"}
    | {"dump", "dumps", "pprint", "debug", "info", "warning", "error"}
)


@dataclass(frozen=True)
class Store:
    """`receiver.name = value`, where the value is not always known."""

    scope: Scope
    receiver: ast.expr
    name: str
    value: ast.expr | None = None
    annotation: ast.expr | None = None
    in_place: bool = False
    """It changes the contents of what the attribute holds, and leaves the attribute itself alone."""
    is_deferred: bool = False
    """It happens later than the code around it runs, as in a lambda."""

    @property
    def is_initial(self) -> bool:
        """Whether it is part of making the object, and so is over before any other method is called."""
        own = self.scope.parameters[:1] if self.scope.class_ and self.scope.name in INITIALISERS else []
        return not self.is_deferred and [dotted(self.receiver)] == [parameter.arg for parameter in own]


def stores(module: Module) -> Iterator[Store]:
    for scope in (module.scope, *module.scope.descendants()):
        plain: set[ast.AST] = set()
        for node in scope.evaluated():
            match node:
                case ast.Assign(targets, value):
                    for target, part in (pair for each in targets for pair in paired(each, value)):
                        if isinstance(target, ast.Attribute):
                            plain.add(target)
                            yield _assignment(scope, target, part)
                    if owner := _dictionary_of(value):
                        yield Store(scope, owner, ANY_NAME, is_deferred=True)
                case ast.AugAssign(ast.Attribute() as target, operator, value):
                    plain.add(target)
                    yield _assignment(scope, target, ast.copy_location(ast.BinOp(target, operator, value), node))
                case ast.AnnAssign(ast.Attribute() as target, annotation, initial):
                    plain.add(target)
                    yield Store(scope, target.value, target.attr, initial, annotation)
                case ast.Attribute(ctx=ast.Store() | ast.Del()) if node not in plain:
                    yield _assignment(scope, node, None)
                case ast.Subscript(container, key, ast.Store() | ast.Del()):
                    if owner := _dictionary_of(container):
                        yield Store(scope, owner, _name(key))
                    elif isinstance(container, ast.Attribute):
                        yield Store(scope, container.value, container.attr, in_place=True)
                case ast.Call():
                    yield from _by_call(scope, node)
                case ast.Lambda(_, body):
                    calls = (each for each in ast.walk(body) if isinstance(each, ast.Call))
                    yield from (replace(store, is_deferred=True) for each in calls for store in _by_call(scope, each))


def _assignment(scope: Scope, target: ast.Attribute, value: ast.expr | None) -> Store:
    if target.attr == "__dict__":
        return Store(scope, target.value, ANY_NAME)
    return Store(scope, target.value, target.attr, value)


def _by_call(scope: Scope, call: ast.Call) -> Iterator[Store]:
    function = call.func
    name = last_name(function)
    match name, call.args:
        case (("setattr" | "__setattr__"), [owner, key, value]):
            yield Store(scope, owner, _name(key), value)
        case (("patch" | "setattr"), [ast.Constant(str(path)), *_]):
            module, _, attribute = path.rpartition(".")
            yield Store(scope, ast.Constant(module), attribute)
        case "patch", _ if re.fullmatch(r"(.*mock\w*\.)?patch", dotted(function)):  # its target is computed
            ending = re.search(r"\.(\w+)'", ast.unparse(call))
            yield Store(scope, _OWN_MODULE, ending[1] if ending else ANY_NAME)
        case "multiple", [owner]:  # `mock.patch.multiple`
            yield from (Store(scope, owner, each.arg or ANY_NAME, each.value) for each in call.keywords)
        case ("type", [_, _, _]) | (("make_dataclass" | "new_class"), _):  # a subclass may stand in for any base
            yield Store(scope, call, ANY_NAME)
        case "partial", [ast.Name("setattr"), owner, *_]:
            yield Store(scope, owner, ANY_NAME)
        case (("delattr" | "object"), [owner, key, *_]):  # the second is `mock.patch.object`
            yield Store(scope, owner, _name(key))
        case "__setattr__", [key, value] if isinstance(function, ast.Attribute):
            yield Store(scope, function.value, _name(key), value)
        case (("update" | "setdefault"), _) if isinstance(function, ast.Attribute):
            if holder := _dictionary_of(function.value):
                yield from (Store(scope, holder, each.arg or ANY_NAME, each.value) for each in call.keywords)
                yield from (Store(scope, holder, _name(each)) for each in call.args[:1])
        case _ if name in MUTATORS and isinstance(function, ast.Attribute):
            if isinstance(held := function.value, ast.Attribute):
                yield Store(scope, held.value, held.attr, in_place=True)
        case _, arguments if name in ("exec", "eval") or dotted(function).endswith("patch.dict"):
            yield from (Store(scope, _dictionary_of(each) or each, ANY_NAME) for each in arguments if _is_names(each))
        case _, arguments if name not in _READ_NAMESPACES:
            given = [*arguments, *(each.value for each in call.keywords if each.arg)]
            yield from (Store(scope, _dictionary_of(each) or each, ANY_NAME) for each in given if _is_names(each))
            yield from (Store(scope, each, ANY_NAME) for each in _filled_by_argparse(call))


def _filled_by_argparse(call: ast.Call) -> list[ast.expr]:
    named = [each.value for each in call.keywords if each.arg == "namespace"]
    return [*call.args[1:2], *named] if re.fullmatch(r"parse_\w*args", last_name(call.func)) else []


def _is_names(node: ast.expr) -> bool:
    return is_globals(node) or _dictionary_of(node) is not None


def is_globals(node: ast.expr) -> bool:
    return isinstance(node, ast.Call) and dotted(node.func) == "globals"


def _dictionary_of(node: ast.expr) -> ast.expr | None:
    """The object whose attributes an expression holds."""
    match node:
        case ast.Attribute(owner, "__dict__") | ast.Call(ast.Name("vars"), [owner]):
            return owner
    return None


def _name(key: ast.expr) -> str:
    return key.value if isinstance(key, ast.Constant) and isinstance(key.value, str) else ANY_NAME
