"""The code in sight that may run because some other code does, whether or not it is modelled."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Imported, Scope, dotted, last_name, parse_expression


def reach(sight: Sight, roots: Iterable[Scope]) -> list[Scope]:
    """A method is reached if it is special or named, and its class is reached or its receiver may be anything."""
    return _Reach(sight).closure(list(roots))


def modules_used(sight: Sight, function: Scope) -> list[Scope]:
    """The modules whose code a function reaches, and those that bind a name that it may read."""
    search = _Reach(sight)
    reached = {each.module.scope for each in search.closure([function])}
    modules = (module.scope for module in sight.modules)
    return [each for each in modules if each in reached or not search.globals_read.isdisjoint(each.bindings)]


def on_import(sight: Sight) -> list[tuple[Scope, ast.AST]]:
    """The syntax that may run when the code in sight is imported. What only a script runs is left out."""
    return _outside_scripts(sight, [])


def in_service(sight: Sight) -> list[tuple[Scope, ast.AST]]:
    """The syntax that may run on import or for a caller out of sight, who calls neither tests nor a script's `main`."""
    functions = (each for module in sight.modules for each in module.scope.functions())
    return _outside_scripts(sight, [each for each in functions if not is_trial(each)])


def is_trial(scope: Scope) -> bool:
    """Whether this is a test or the `main` of a script, or a part of one."""
    if scope.parent is None:
        return False
    if scope.parent.parent:
        return is_trial(scope.parent)
    is_main = scope.name == "main" and any(dotted(node) == "main" for node in scope.module.script)
    return is_main or scope.name.startswith("Test" if scope.is_class else "test_")


def _outside_scripts(sight: Sight, roots: list[Scope]) -> list[tuple[Scope, ast.AST]]:
    search = _Reach(sight, with_script=False)
    reached = search.closure([*roots, *(module.scope for module in sight.modules)])
    return [(scope, node) for scope in dict.fromkeys([*reached, *bodies(sight)]) for node in search.nodes(scope)]


def bodies(sight: Sight) -> list[Scope]:
    """The classes whose bodies run on import."""
    return [each for module in sight.modules for each in _classes_in(module.scope)]


def running(sight: Sight, scope: Scope) -> Iterator[ast.AST]:
    """The syntax of a scope, without the part of an imported module that runs only when it is a script."""
    is_imported = scope.parent is None and scope.module is not sight.module
    return (node for node in scope.evaluated() if not (is_imported and node in scope.module.script))


class _Reach:
    def __init__(self, sight: Sight, with_script: bool = True) -> None:
        self._with_script = with_script
        self._sight, self._project = sight, sight.project
        self._found: dict[Scope, None] = {}
        self._applied: dict[Scope, None] = {}
        self._variables: set[Variable] = set()
        self._named: set[str] = set()
        self._called_on_anything: set[str] = set()
        self._read_on_anything: set[str] = set()
        self.globals_read: set[str] = set()

    def closure(self, pending: list[Scope]) -> list[Scope]:
        while pending:
            scope = pending.pop()
            if scope not in self._found:
                self._found[scope] = None
                pending.extend(self._mentioned(scope))
            if not pending:
                methods = (method for class_ in self._sight.classes for method in class_.children.values())
                pending = [each for each in methods if each not in self._found and self._may_be_called(each)]
        return list(self._found | self._applied)

    def nodes(self, scope: Scope) -> list[ast.AST]:
        return [node for node in running(self._sight, scope) if self._with_script or node not in scope.module.script]

    def _may_be_called(self, method: Scope) -> bool:
        is_special = method.name.startswith("__") and method.name.endswith("__")
        if method.parent in self._found:
            return is_special or method.name in self._named
        is_property = any(dotted(each).endswith("property") for each in method.decorators)
        return method.name in (self._read_on_anything if is_property else self._called_on_anything)

    def _mentioned(self, scope: Scope) -> Iterator[Scope]:
        if scope.parent is None:
            for body in (scope, *_classes_in(scope)):
                yield from self._run_by_body(body)
            return
        outside = [part for each in scope.decorators for part in ast.walk(each)]
        yield from self._referred(scope.parent, outside + ([] if scope.is_class else _signature(scope)))
        yield from self._sight.family(scope) if scope.is_class else scope.children.values()
        yield from [scope.class_] if scope.class_ else []
        yield from self._referred(scope, self.nodes(scope))

    def _run_by_body(self, body: Scope) -> Iterator[Scope]:
        """All that the body of a module or a class mentions, other than to define something."""
        nodes = self.nodes(body)
        idle = declarations(nodes)
        for definition in (each for each in body.children.values() if each.node in nodes):
            for written in definition.decorators:
                decorator = self._project.resolve(body, written)
                if isinstance(decorator, Scope) and not decorator.is_class:
                    idle.add(written)
                    yield from self._run_by_decorator(decorator, definition)
        yield from self._referred(body, (node for node in nodes if node not in idle))
        keywords = body.node.keywords if isinstance(body.node, ast.ClassDef) else []  # a metaclass, above all
        yield from self._referred(body.outside, (part for each in keywords for part in ast.walk(each)))
        yield from (each for each in body.children.values() if each.name == "__init_subclass__")

    def _run_by_decorator(self, decorator: Scope, definition: Scope) -> Iterator[Scope]:
        """Applying a decorator runs neither the wrapper that it returns, nor a definition that it only wraps."""
        self._applied[decorator] = None
        returned = {node.value for node in decorator.nodes() if isinstance(node, ast.Return)}
        used = [node for node in decorator.nodes() if not (isinstance(node, ast.Name) and node in returned)]
        yield from self._referred(decorator, used)
        parameters = {each.arg for each in decorator.parameters}
        if any(isinstance(node, ast.Name) and node.id in parameters for node in used):
            yield definition

    def _referred(self, scope: Scope, nodes: Iterable[ast.AST]) -> Iterator[Scope]:
        for node in nodes:
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                is_unknown = receiver(self._project, scope, node.func.value).meaning is None
                self._called_on_anything.update([node.func.attr] if is_unknown else [])
            if isinstance(node, ast.Attribute) and receiver(self._project, scope, node.value).meaning is None:
                self._read_on_anything.add(node.attr)
            if not isinstance(node, ast.Name | ast.Attribute):
                continue
            self._named.add(node.attr if isinstance(node, ast.Attribute) else node.id if scope.is_class else "")
            meaning = self._project.resolve(scope, node)
            if isinstance(meaning, Variable) and meaning.scope.parent is None:
                self.globals_read |= {meaning.name, dotted(node).rpartition(".")[2]}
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


def _classes_in(scope: Scope) -> Iterator[Scope]:
    for each in scope.children.values():
        if each.is_class:
            yield each
            yield from _classes_in(each)


def declarations(nodes: Iterable[ast.AST]) -> set[ast.AST]:
    """The parts of annotations and of plain bases, which name a class without using it."""
    written: list[ast.expr] = []
    for node in nodes:
        if isinstance(node, ast.AnnAssign):
            written.append(node.annotation)
        elif isinstance(node, ast.ClassDef):
            written += [base for base in node.bases if not isinstance(base, ast.Call)]
    return {part for each in written for part in ast.walk(each)}


def _signature(function: Scope) -> list[ast.AST]:
    """The parts of a function's defaults and annotations, those in strings too."""
    written = [*function.defaults.values(), *(each.annotation for each in function.parameters if each.annotation)]
    quoted = (node.value for each in written for node in ast.walk(each) if isinstance(node, ast.Constant))
    written += filter(None, (parse_expression(text) for text in quoted if isinstance(text, str)))
    return [part for each in written for part in ast.walk(each)]


def uses(sight: Sight, scope: Scope) -> Iterator[ast.expr]:
    """The expressions of a scope. A function that is called is listed as its call, and `getattr(a, "b")` as `a.b`."""
    called: set[ast.AST] = set()
    for node in running(sight, scope):
        match node:
            case ast.Call(ast.Name("getattr"), [owner, ast.Constant(str(name)), *_]):
                yield ast.copy_location(ast.Attribute(owner, name, ast.Load()), node)
            case ast.Call(function, [ast.Constant(str(name)), *_]) if last_name(function) == "methodcaller":
                yield ast.copy_location(
                    ast.Call(ast.copy_location(ast.Attribute(node, name), node), node.args, []), node
                )
            case ast.Call(function):
                called.add(function)
                yield node
            case ast.expr() if node not in called:
                yield node
