"""The calls that are written with the name of some definition. For all that may be of it, see `callers`."""

from __future__ import annotations

import ast
from functools import lru_cache

from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.reach import is_trial
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope

Call = tuple[Scope, ast.Call]


@lru_cache(maxsize=1024)
def plain_calls(sight: Sight, target: Scope | Variable) -> list[Call]:
    """Also `cls(...)`, and those that `partial` or `map` make. Scripts and tests count.

    A call of a method counts unless its object is known to be of another class.
    """

    def fits(scope: Scope, callee: ast.expr) -> bool:
        if (meaning := sight.project.resolve(scope, callee)) == target:
            return True
        if not isinstance(callee, ast.Attribute):
            return receiver(sight.project, scope, callee) == (target, False)
        if meaning or not isinstance(target, Scope) or not target.class_ or callee.attr != target.name:
            return False
        owner = receiver(sight.project, scope, callee.value).meaning
        return owner is None or (isinstance(owner, Scope) and owner.is_class and target in _methods(sight, owner))

    calls = [*sight.calls(target.name), *sight.calls("cls")]
    calls += [(at, _call_of(call, call.args[1:])) for at, call in sight.calls("partial") if call.args]
    calls += [(at, _call_of(call, [*map(_entry_of, call.args[1:])])) for at, call in sight.calls("map") if call.args]
    return [(scope, call) for scope, call in calls if fits(scope, call.func)]


def calls_in_service(sight: Sight, target: Scope | Variable) -> list[Call]:
    """Those that neither a test nor a script makes."""
    found = plain_calls(sight, target)
    return [(scope, call) for scope, call in found if not is_trial(scope) and call.func not in scope.module.script]


def _methods(sight: Sight, class_: Scope) -> list[Scope]:
    return [method for each in sight.family(class_) for method in each.children.values()]


def _entry_of(sequence: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Subscript(sequence, ast.Name("_"), ast.Load()), sequence)


def _call_of(through: ast.Call, arguments: list[ast.expr]) -> ast.Call:
    return ast.copy_location(ast.Call(through.args[0], arguments, through.keywords), through)
