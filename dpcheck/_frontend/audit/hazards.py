"""What can defeat a proof from afar: a seed that makes noise predictable, and code that reads the call stack.

These do their harm wherever they stand, opaque code included, so they are looked for in all that a function reaches.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable, Iterator

from dpcheck._errors import Refusal
from dpcheck._frontend.library.samplers import GENERATOR_METHODS, seeded
from dpcheck._frontend.names.classes import attribute_values
from dpcheck._frontend.names.project import Project, Variable
from dpcheck._frontend.source.outline import FunctionNode, Imported, Scope, dotted, is_none
from dpcheck._results import Code
from dpcheck._spans import Span

_STATE = frozenset({"seed", "set_state", "get_state", "setstate", "getstate", "set_bit_generator", "get_bit_generator"})
_INTROSPECTION = frozenset(
    {
        *(f"builtins.{name}" for name in ("locals", "globals", "vars", "eval", "exec", "breakpoint", "id")),
        *(f"inspect.{name}" for name in ("currentframe", "stack", "trace")),
        *(f"sys.{name}" for name in ("_getframe", "_current_frames", "settrace", "setprofile")),
        *("gc.get_objects", "gc.get_referrers", "pdb.set_trace", "traceback.walk_stack"),
    }
)
_MAY_REBIND = re.compile("globals|locals|vars|exec|modules")
_COPIERS = frozenset({"copy.copy", "copy.deepcopy", "pickle.dump", "pickle.dumps"})
_ENTROPY = frozenset({"os.urandom", "os.getrandom", "secrets.randbits", "secrets.randbelow", "secrets.token_bytes"})
_FRAME_ATTRIBUTES = frozenset({"f_locals", "f_back", "tb_frame", "gi_frame", "__closure__"})


def check_hazards(project: Project, function: Scope, generators: Collection[str]) -> None:
    """Refuse a function that may be spied on, or that draws from one of `generators` after it may have been seeded."""
    reached = reach(project, [function])
    modules = dict.fromkeys(outer for scope in reached for outer in scope.enclosing() if outer.parent is None)
    _check_introspection(project, reached)
    _check_rebinding(project, modules)
    if not generators:
        return
    enclosing = [outer for outer in function.enclosing() if outer is not function]
    for scope in reach(project, [*reached, *enclosing, *modules, *project.imports(function.module)]):
        for node in _uses(scope):
            if _tampered(project, scope, node) in generators:
                raise seeded(scope.module.span(node), "this sets or reveals the state of its generator")


def _behind_the_back(scope: Scope, node: ast.expr, does: str) -> Refusal:
    message = f"`{ast.unparse(node)[:40]}` can {does} behind dpcheck's back"
    return Refusal(Code.UNSUPPORTED_CONSTRUCT, scope.module.span(node), message, "Remove it.")


def _check_introspection(project: Project, scopes: Iterable[Scope]) -> None:
    for scope in scopes:
        for node in _uses(scope):
            name = project.external_name(scope, node.func if isinstance(node, ast.Call) else node)
            if name == "builtins.vars" and isinstance(node, ast.Call) and node.args:
                continue
            if name in _INTROSPECTION or (isinstance(node, ast.Attribute) and node.attr in _FRAME_ATTRIBUTES):
                raise _behind_the_back(scope, node, "read private variables")


def _check_rebinding(project: Project, modules: Iterable[Scope]) -> None:
    """Refuse a module that sets its globals by name: any of its constants and helpers may then be something else."""
    suspects = (module for module in modules if _MAY_REBIND.search(module.module.text))
    for scope in (each for module in suspects for each in (module, *module.functions())):
        for node in scope.nodes():
            if isinstance(node, ast.expr) and _rebinds(project, scope, node):
                raise _behind_the_back(scope, node, "replace constants and helpers")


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


def _uses(scope: Scope) -> Iterator[ast.expr]:
    """The expressions of a scope. A function that is called is listed as its call, and `getattr(a, "b")` as `a.b`."""
    called: set[ast.AST] = set()
    for node in _nodes(scope):
        match node:
            case ast.Call(ast.Name("getattr"), [owner, ast.Constant(str(name)), *_]):
                yield ast.copy_location(ast.Attribute(owner, name, ast.Load()), node)
            case ast.Call(function):
                called.add(function)
                yield node
            case ast.expr() if node not in called:
                yield node


def _nodes(scope: Scope) -> Iterator[ast.AST]:
    for node in scope.nodes():
        yield node
        if isinstance(node, FunctionNode):
            for default in scope.children[node].defaults.values():
                yield from ast.walk(default)


def _tampered(project: Project, scope: Scope, node: ast.expr) -> str:
    """The module whose generator this seeds or reads, `object` for any other generator, or the empty string."""
    if isinstance(node, ast.Attribute) and node.attr == "bit_generator":
        return "object"
    module, _, name = project.external_name(scope, node.func if isinstance(node, ast.Call) else node).rpartition(".")
    if isinstance(node, ast.Call):
        name = name or (node.func.attr if isinstance(node.func, ast.Attribute) else "")
        given = [*node.args, *(keyword.value for keyword in node.keywords)]
        if f"{module}.{name}" in _COPIERS and any(_is_drawn_from(scope, each) for each in given):
            return "object"
        if name == "seed" and all(is_none(each) for each in given):
            return ""
    if name not in _STATE:
        return ""
    return "numpy.random" if module.startswith("numpy.random") else module or "object"


def _is_drawn_from(scope: Scope, node: ast.expr) -> bool:
    samplers = {f"{dotted(node)}.{method}" for method in GENERATOR_METHODS}
    return any(dotted(each) in samplers for each in scope.nodes())


def reach(project: Project, roots: Iterable[Scope]) -> list[Scope]:
    """The scopes that may run because these do. A method is reached if its class is, and its name is mentioned."""
    found: dict[Scope, None] = {}
    attributes = {"__init__", "__post_init__", "__call__", "__enter__"}
    pending = list(roots)
    while pending:
        scope = pending.pop()
        if scope not in found:
            found[scope] = None
            pending.extend(_mentioned(project, scope, attributes))
        if not pending:
            methods = (method for each in found if each.is_class for method in each.children.values())
            pending = [method for method in methods if method.name in attributes and method not in found]
    return list(found)


def _mentioned(project: Project, scope: Scope, attributes: set[str]) -> Iterator[Scope]:
    nodes = list(_nodes(scope))
    if scope.is_class:
        yield from project.ancestry(scope)[0]
    elif scope.parent:
        yield from scope.children.values()
        yield from [scope.parent] if scope.parent.is_class else []
        nodes += [
            each for parameter in scope.parameters if parameter.annotation for each in ast.walk(parameter.annotation)
        ]
    else:
        nodes = [node.func for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        if isinstance(node, ast.Attribute):
            attributes.add(node.attr)
        meaning = project.resolve(scope, node) if isinstance(node, ast.Name | ast.Attribute) else None
        if isinstance(meaning, Scope):
            yield meaning
        elif isinstance(meaning, Variable):
            for binding in meaning.bindings:
                target = project.imported(meaning.scope, binding) if isinstance(binding, Imported) else binding
                yield from [target] if isinstance(target, Scope) else []


def visible_seed(project: Project, scope: Scope, node: ast.expr) -> Span | None:
    """Where the generator that an expression makes or names may get a seed that is written in the source."""
    for where, part in _sources(project, scope, node):
        if isinstance(part, ast.Call) and _may_make_generator(project, where, part):
            for given in (*part.args, *(keyword.value for keyword in part.keywords)):
                leaves = (leaf for _, leaf in _sources(project, where, given))
                if any(isinstance(leaf, ast.Constant) and leaf.value is not None for leaf in leaves):
                    return where.module.span(part)
    return None


def _may_make_generator(project: Project, scope: Scope, call: ast.Call) -> bool:
    return project.external_name(scope, call.func) not in ("dataclasses.field", "builtins.isinstance")


def _sources(project: Project, scope: Scope, node: ast.expr) -> Iterator[tuple[Scope, ast.AST]]:
    """The expression, its parts, and what the names in it are given or return, anywhere in the project."""
    pending: list[tuple[Scope, ast.AST]] = [(scope, node)]
    seen: set[ast.AST] = set()
    while pending:
        where, part = pending.pop()
        if part in seen or (isinstance(part, ast.Call) and project.external_name(where, part.func) in _ENTROPY):
            continue
        seen.add(part)
        yield where, part
        meaning = project.resolve(where, part)
        if isinstance(meaning, Variable):
            pending.extend((meaning.scope, value) for value in meaning.values())
        elif isinstance(meaning, Scope) and isinstance(meaning.node, FunctionNode):
            returns = (each for each in meaning.nodes() if isinstance(each, ast.Return))
            pending.extend((meaning, each.value) for each in returns if each.value)
        elif isinstance(part, ast.Attribute) and where.parent and where.parent.is_class:
            pending.extend(attribute_values(project, where.parent, part.attr))
        pending.extend((where, child) for child in ast.iter_child_nodes(part))
