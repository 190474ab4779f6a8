"""Lists, sets and dictionaries that are named in capitals, written out, and only ever read."""

from __future__ import annotations

import ast
from functools import lru_cache

from dpcheck._frontend.names.additions import CHANGE_ARGUMENTS, changed_by
from dpcheck._frontend.names.project import External, Variable
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope, dotted, last_name, literal

_READING_METHODS = frozenset({"get", "keys", "values", "items", "index", "count", "copy"})
_READING_ARGUMENTS = ("reindex", "isin", "map", "fromkeys", "choice", "join")
"""Methods of libraries' objects that only read their argument."""
_COPY_NUMBERS = ("numpy.", "pandas.", "scipy.", "torch.", "math.", "statistics.", "logging.", "json.dump")
_WALKERS = """
    all any dict dict.fromkeys enumerate filter frozenset isinstance len list map max min print repr reversed set sorted
    str sum tuple zip
"""
_WALK_IT = (
    *(f"builtins.{name}" for name in _WALKERS.split()),
    "collections.Counter",
    "itertools.product",
    "random.choice",
)
_READING = ast.For | ast.comprehension | ast.Compare | ast.BinOp | ast.Starred | ast.FormattedValue | ast.UnaryOp
_MUTABLE = ast.List | ast.Set | ast.Dict
_MAX_CALLS = 4


@lru_cache(maxsize=256)
def is_a_constant_table(sight: Sight, variable: Variable) -> bool:
    """One that other code gets hold of counts only if no function in sight changes what it is handed."""
    node, name, home = variable.value, variable.name, variable.scope
    if not (node and _is_written_out(node) and name.isupper() and home.parent is None):
        return False
    if sight.rebindings(variable) or _has_another_name(sight, variable):
        return False
    scopes = [each for each in sight.scopes if name in each.module.text]
    if any(isinstance(part, _MUTABLE) for part in ast.walk(node) if part is not node):
        return not sight.changes_sequences and all(_only_looks_inside(sight, each, name) for each in scopes)
    return all(_only_reads(sight, each, name) for each in scopes)


def _is_written_out(node: ast.expr) -> bool:
    return isinstance(node, _MUTABLE) and any(literal(node))


def _has_another_name(sight: Sight, variable: Variable) -> bool:
    """Whether code may get at a table without spelling its name."""
    home, nodes = variable.scope, [node for each in sight.scopes for node in each.nodes()]
    lookups = (*sight.calls("getattr"), *sight.calls("vars"))
    return (
        any(isinstance(each, ast.Assign) and each.value is variable.value and each.targets[1:] for each in nodes)
        or any(isinstance(each, ast.alias) and each.name == variable.name and each.asname for each in nodes)
        or any(scope.module is home.module for scope, _ in sight.calls("globals"))
        or (
            any(call.args and sight.project.resolve(scope, call.args[0]) is home for scope, call in lookups)
            and sight.changes_sequences
        )
    )


def _only_looks_inside(sight: Sight, scope: Scope, name: str) -> bool:
    """A shallow copy looks like a container of the code's own, and yet shares its entries with the table."""
    copies = (
        part
        for node in scope.evaluated()
        if isinstance(node, ast.BinOp | ast.Starred | ast.Dict) or _is_a_shallow_copy(node)
        for part in ast.iter_child_nodes(node)
    )
    return _only_reads(sight, scope, name) and all(last_name(each) != name for each in copies)


def _is_a_shallow_copy(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return last_name(node.func) in ("copy", "dict", "list", "update", "extend")
    return last_name(node) == "copy"


def _only_reads(sight: Sight, scope: Scope, name: str, calls: int = _MAX_CALLS) -> bool:
    users = {part: user for user in scope.evaluated() for part in ast.iter_child_nodes(user)}

    def is_read(use: ast.AST) -> bool:
        match users.get(use):
            case None:  # it is a default
                return not sight.changes_sequences
            case ast.Subscript(container, ctx=ast.Load()):
                return container is use
            case ast.Attribute(_, method):
                return method in _READING_METHODS
            case ast.keyword() | ast.Dict() | ast.Tuple() | ast.List() as holder:
                outer = users.get(holder)
                is_given = isinstance(outer, ast.Call | ast.keyword) and not changed_by(holder)
                return is_given and is_read(holder)
            case ast.Call() as call:
                callee = sight.project.external_name(scope, call.func).rpartition(".")[2]
                return not (use in changed_by(call) or callee.startswith(CHANGE_ARGUMENTS)) and (
                    _callee_reads(sight, scope, call, use, calls) or not sight.changes_sequences
                )
            case user:
                return isinstance(user, _READING)

    uses = (node for node in scope.evaluated() if last_name(node) == name)
    return all(is_read(each) for each in uses if isinstance(getattr(each, "ctx", None), ast.Load)) and not any(
        last_name(each) == name for node in scope.nodes() for each in changed_by(node)
    )


def _callee_reads(sight: Sight, scope: Scope, call: ast.Call, use: ast.AST, calls: int) -> bool:
    callee = sight.project.resolve(scope, call.func)
    if isinstance(callee, External):
        is_chosen = callee.name in ("builtins.min", "builtins.max") and len(call.args) > 1
        is_walked = callee.name in _WALK_IT and use in call.args and bool(dotted(use)) and not is_chosen
        return is_walked or callee.name.startswith(_COPY_NUMBERS)
    if not isinstance(callee, Scope):
        return last_name(call.func) in _READING_ARGUMENTS and not sight.methods(last_name(call.func))
    if callee.is_class or callee.class_ or not calls or callee.parent is None:
        return False
    positions = {each: parameter.arg for each, parameter in zip(call.args, callee.parameters, strict=False)}
    is_plain = not callee.function.args.vararg and not any(isinstance(each, ast.Starred) for each in call.args)
    name = use.arg if isinstance(use, ast.keyword) else positions.get(use) if isinstance(use, ast.expr) else None
    is_whole = bool(dotted(getattr(use, "value", use) if isinstance(use, ast.keyword) else use))
    inner = (callee, *callee.descendants())
    return bool(name) and is_plain and is_whole and all(_only_reads(sight, x, name or "", calls - 1) for x in inner)
