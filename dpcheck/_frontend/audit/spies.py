"""Code that goes behind a proof's back: it reads the call stack, replaces names, or wraps the claimed function."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator

from dpcheck._errors import Refusal
from dpcheck._frontend.names.project import Project
from dpcheck._frontend.names.reach import is_trial, modules_used, reach, uses
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, is_globals, stores
from dpcheck._frontend.source.outline import Assigned, Scope, last_name
from dpcheck._results import Code

_INTROSPECTION = frozenset(
    {
        *(f"builtins.{name}" for name in ("locals", "globals", "vars", "eval", "exec", "breakpoint", "id", "dir")),
        *(f"inspect.{name}" for name in ("currentframe", "stack", "trace")),
        *(f"sys.{name}" for name in ("_getframe", "_current_frames", "settrace", "setprofile")),
        *("gc.get_objects", "gc.get_referrers", "pdb.set_trace", "traceback.walk_stack", "traceback.walk_tb"),
        *(f"cgitb.{name}" for name in ("enable", "handler", "html", "text")),
    }
)
_MAY_REBIND = re.compile("globals|locals|vars|exec|modules")
_FRAME_ATTRIBUTES = frozenset({"f_locals", "f_back", "tb_frame", "gi_frame", "__closure__"})
_TESTS_FOR_FUNCTIONS = frozenset({"callable", "FunctionType", "isfunction"})
_SHOWS_LOCALS = frozenset({"capture_locals", "log_locals", "show_locals", "showlocals"})


def check_spies(sight: Sight, function: Scope) -> None:
    _check_introspection(sight, reach(sight, [function]))
    _check_rebinding(sight.project, modules_used(sight, function))
    for scope, node in _wrappers(sight, function):
        raise _behind_the_back(scope, node, f"see the private arguments of `{function.name}`")


def _wrappers(sight: Sight, function: Scope) -> Iterator[tuple[Scope, ast.expr]]:
    """What may put something else in its place that calls it, as a decorator would."""
    home, name = function.outside, function.name
    values = [(home, each.value) for each in home.bindings.get(name, ()) if isinstance(each, Assigned)]
    values += [(each.scope, each.value) for each in sight.patches(home, name) if not is_trial(each.scope)]
    for scope, value in values:
        if isinstance(value, ast.Call) and any(last_name(each) == name for each in ast.walk(value)):
            yield scope, value
    for class_ in sight.project.ancestors(function.class_) if function.class_ else ():
        metaclasses = [each.value for each in getattr(class_.node, "keywords", ()) if each.arg == "metaclass"]
        written = [*metaclasses, *(class_.decorators if class_ is function.class_ else ())]
        hooks = {each: sight.project.resolve(class_.outside, getattr(each, "func", each)) for each in written}
        inherited = (each for each in class_.functions() if class_ is not function.class_)
        hooks |= {ast.copy_location(ast.Name(x.name), x.node): x for x in inherited if x.name == "__init_subclass__"}
        yield from ((class_, node) for node, hook in hooks.items() if isinstance(hook, Scope) and _replaces(hook, name))


def _replaces(hook: Scope, name: str) -> bool:
    """Whether code that is given a class, or its namespace, may store a function under this name."""
    scopes = (hook, *hook.descendants())
    is_stored = any(each.name in (name, ANY_NAME) for each in stores(hook.module) if each.scope in scopes)
    return is_stored or any(last_name(node) in _TESTS_FOR_FUNCTIONS for each in scopes for node in each.evaluated())


def _behind_the_back(scope: Scope, node: ast.expr, does: str) -> Refusal:
    message = f"`{ast.unparse(node)[:40]}` can {does} behind dpcheck's back"
    return Refusal(Code.UNSUPPORTED_CONSTRUCT, scope.module.span(node), message, "Remove it.")


def _check_introspection(sight: Sight, scopes: Iterable[Scope]) -> None:
    for scope in scopes:
        for node in uses(sight, scope):
            name = sight.project.external_name(scope, node.func if isinstance(node, ast.Call) else node)
            if name in ("builtins.vars", "builtins.dir") and isinstance(node, ast.Call) and node.args:
                continue
            shows_locals = any(each.arg in _SHOWS_LOCALS for each in getattr(node, "keywords", ()))
            if (
                shows_locals
                or name in _INTROSPECTION
                or (isinstance(node, ast.Attribute) and node.attr in _FRAME_ATTRIBUTES)
            ):
                raise _behind_the_back(scope, node, "read private variables")


def _check_rebinding(project: Project, modules: Iterable[Scope]) -> None:
    """Refuse a module that sets its globals by name: any of its constants and helpers may then be something else."""
    suspects = (module for module in modules if _MAY_REBIND.search(module.module.text))
    for scope in (each for module in suspects for each in (module, *module.functions())):
        for node in scope.nodes():
            if isinstance(node, ast.expr) and _rebinds(project, scope, node):
                raise _behind_the_back(scope, node, "replace constants and helpers")
            if isinstance(node, ast.Assign | ast.AnnAssign | ast.Return) and node.value and is_globals(node.value):
                raise _behind_the_back(scope, node.value, "replace constants and helpers")


def _rebinds(project: Project, scope: Scope, node: ast.expr) -> bool:
    at_top = scope.parent is None
    match node:
        case ast.Subscript(ast.Call(function, []), ctx=ast.Store()) | ast.Attribute(ast.Call(function, []), "update"):
            name = project.external_name(scope, function)
            return name == "builtins.globals" or (at_top and name in ("builtins.locals", "builtins.vars"))
        case ast.Attribute(ast.Subscript(table, ast.Name("__name__")), ctx=ast.Store()):
            return project.external_name(scope, table) == "sys.modules"
        case ast.Call(function):
            return at_top and project.external_name(scope, function) == "builtins.exec"
    return False
