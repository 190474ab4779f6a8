"""Where the value of an input may come from, as far as the source shows.

A trace follows names, attributes, both sides of a choice, and calls of the project's functions. It ends at expressions
that make something new, and at parameters that a caller out of sight fills in.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME
from dpcheck._frontend.source.outline import Assigned, FunctionNode, Imported, Scope, dotted, some_part_of

_MAX_HOPS = 24


class Origin(NamedTuple):
    """An expression or, as an `ast.arg`, a value that the source does not show.

    An `ast.arg` with no name is no value of its own: it is an annotation that the trace has passed.
    """

    scope: Scope
    node: ast.expr | ast.arg

    @property
    def is_argument(self) -> bool:
        """Whether some caller out of sight passes it."""
        function, node = self.scope.node, self.node
        if not isinstance(function, FunctionNode) or not isinstance(node, ast.arg):
            return False
        return function.args.kwarg is not None or node.arg in (each.arg for each in self.scope.parameters)


class Trace:
    """The origins of one input and of its attributes. It remembers the calls that it has gone through."""

    def __init__(self, sight: Sight) -> None:
        self.sight, self._project = sight, sight.project
        self._calls: dict[Scope, list[tuple[Scope, ast.Call]]] = {}
        self._active: list[object] = []
        self._unseen: dict[tuple[Scope, str], Origin] = {}

    def of_expression(self, scope: Scope, node: ast.expr) -> list[Origin]:
        return self._once(node, self._expression(scope, node))

    def of_variable(self, variable: Variable) -> list[Origin]:
        return self._once((variable.scope, variable.name), self._variable(variable))

    def of_attribute(self, class_: Scope, name: str) -> list[Origin]:
        return self._once((class_, f".{name}"), self._attribute(class_, name))

    def of_result(self, function: Scope) -> list[Origin]:
        return self._once(function, self._results(function))

    def _once(self, key: object, origins: Iterable[Origin]) -> list[Origin]:
        if key in self._active:
            return []
        self._active.append(key)
        try:
            is_deep = len(self._active) > _MAX_HOPS
            return [self._not_shown(self.sight.module.scope, "?")] if is_deep else list(dict.fromkeys(origins))
        finally:
            self._active.pop()

    def _not_shown(self, scope: Scope, name: str, annotation: ast.expr | None = None) -> Origin:
        origin = Origin(scope, ast.arg(name, annotation))
        return self._unseen.setdefault((scope, name), origin) if name else origin

    def _expression(self, scope: Scope, node: ast.expr) -> Iterator[Origin]:
        meaning = self._project.resolve(scope, node.func if isinstance(node, ast.Call) else node, hops=0)
        match node:
            case ast.IfExp() | ast.BoolOp():
                for side in node.values if isinstance(node, ast.BoolOp) else (node.body, node.orelse):
                    yield from self.of_expression(scope, side)
            case ast.NamedExpr(_, value):
                yield from self.of_expression(scope, value)
            case ast.Name() | ast.Attribute() if isinstance(meaning, Variable) and not self._is_enum(meaning.scope):
                yield from self.of_variable(meaning)
            case ast.Attribute(owner, name) if meaning is None and (found := self._classes(scope, owner)):
                for class_ in found:
                    yield from self.of_attribute(class_, name)
            case ast.Call():
                yield from self._call(scope, node)
            case _:
                yield Origin(scope, node)

    def _is_enum(self, scope: Scope) -> bool:
        order = self._project.mro(scope) if scope.is_class else ()
        return any(each.name.startswith("enum.") for each in order)

    def _classes(self, scope: Scope, node: ast.expr) -> list[Scope]:
        """The project's classes of which an expression may be an instance."""
        made = (self.class_made(origin) for origin in self.of_expression(scope, node))
        found = [receiver(self._project, scope, node).meaning, *made]
        return [each for each in dict.fromkeys(found) if isinstance(each, Scope) and each.is_class]

    def class_made(self, origin: Origin) -> Scope | None:
        found = self._project.resolve(origin.scope, origin.node.func) if isinstance(origin.node, ast.Call) else None
        return found if isinstance(found, Scope) and found.is_class else None

    def _call(self, scope: Scope, call: ast.Call) -> Iterator[Origin]:
        if self._project.external_name(scope, call.func) == "dataclasses.field":
            yield from self._field_default(scope, call)
            return
        callee = self._callee(scope, call)
        if callee and (scope, call) not in self._calls.setdefault(callee, []):
            self._calls[callee].append((scope, call))
        if callee is None or callee.is_class:
            yield Origin(scope, call)
        else:
            yield from self._results(callee)

    def _field_default(self, scope: Scope, call: ast.Call) -> Iterator[Origin]:
        for keyword in call.keywords:
            made = keyword.value
            if keyword.arg == "default_factory":
                made = made.body if isinstance(made, ast.Lambda) else ast.copy_location(ast.Call(made, [], []), made)
            yield from self.of_expression(scope, made) if keyword.arg in ("default", "default_factory") else ()

    def _results(self, function: Scope) -> Iterator[Origin]:
        if annotation := function.function.returns:
            yield self._not_shown(function, "", annotation)
        for node in function.nodes():
            if isinstance(node, ast.Return) and node.value:
                yield from self.of_expression(function, node.value)

    def _callee(self, scope: Scope, call: ast.Call) -> Scope | None:
        """The class or the function of the project that is called, if that is plain to see."""
        found = self._project.resolve(scope, call.func)
        if not isinstance(found, Scope):
            owner = call.func.value if isinstance(call.func, ast.Attribute) else call.func
            found, is_instance = receiver(self._project, scope, owner)
            if isinstance(call.func, ast.Attribute) and isinstance(found, Scope) and found.is_class:
                after = found if isinstance(owner, ast.Call) and is_instance else None  # `super()`
                found = classes.on_class(self.sight, found, call.func.attr, True, after).definition
            elif is_instance:
                return None
        return found if isinstance(found, Scope) and found.parent else None

    def _variable(self, variable: Variable) -> Iterator[Origin]:
        scope, name = variable.scope, variable.name
        parameters = scope.parameters if isinstance(scope.node, FunctionNode) else []
        parameter = next((each for each in parameters if each.arg == name), None)
        if parameter:
            yield from self._parameter(scope, parameter)
        elsewhere = (each for each in scope.functions() if variable.volatile and _declares(each, name))
        bindings = [(scope, each) for each in variable.bindings[bool(parameter) :]]
        bindings += [(function, each) for function in elsewhere for each in function.bindings.get(name, ())]
        for where, binding in bindings:
            imported = self._project.imported(where, binding) if isinstance(binding, Imported) else None
            if isinstance(imported, Variable):
                yield from self.of_variable(imported)
            elif isinstance(binding, Assigned) and binding.value:
                yield from self.of_expression(where, binding.value)
            elif not (isinstance(binding, Assigned) and binding.annotation):
                yield self._not_shown(where, name)
        for store in self.sight.rebindings(variable):
            yield from self._stored(store.scope, store.name, store.value)

    def _stored(self, scope: Scope, name: str, value: ast.expr | None) -> list[Origin]:
        return self.of_expression(scope, value) if value and name != ANY_NAME else [self._not_shown(scope, name)]

    def _attribute(self, class_: Scope, name: str) -> Iterator[Origin]:
        for each in self.sight.family(class_):
            found = self._project.own(each, name)
            if isinstance(found, Scope) and classes.function_role(self._project, found) is classes.Role.PROPERTY:
                yield from self._results(found)
            elif isinstance(found, Variable):
                yield from self.of_variable(found)
                if found.annotation:  # it may be a field, which the class's callers fill in
                    yield self._not_shown(each, name, found.annotation)
                    yield from self._arguments(self._makings(each), self.fields(each), name)
        for store in (each for each in self.sight.on_instances(class_, name) if not each.in_place):
            yield from self._stored(store.scope, name, store.value)

    def fields(self, class_: Scope) -> list[str]:
        """The annotated names in the bodies of a class and its bases, in the order of a dataclass's fields."""
        bodies = (node for each in reversed(self._project.ancestors(class_)) for node in each.node.body)
        names = (node.target for node in bodies if isinstance(node, ast.AnnAssign))
        return list(dict.fromkeys(each.id for each in names if isinstance(each, ast.Name)))

    def _parameter(self, function: Scope, parameter: ast.arg) -> Iterator[Origin]:
        """A function that the trace has entered by a call has only that caller. Any other has unseen ones too."""
        calls, is_entered = list(self._calls.get(function, ())), function in self._calls
        if class_ := function.class_:
            made = [each for each in self.sight.subclasses(class_) if each in self._calls]
            family = [base for each in made for base in self._project.ancestors(each)] or self.sight.family(class_)
            methods = (method for each in family for method in each.functions())
            inner = ((method, node) for method in methods for node in method.nodes() if isinstance(node, ast.Call))
            calls += [(scope, call) for scope, call in inner if self._callee(scope, call) is function]
            if function.name == "__init__":
                calls += self._makings(class_)
                is_entered |= bool(made)
        names = [each.arg for each in (*function.function.args.posonlyargs, *function.function.args.args)]
        is_bound = class_ and classes.function_role(self._project, function) is not classes.Role.STATIC_METHOD
        given = [self._argument(call, names[bool(is_bound) :], parameter.arg) for _, call in calls]
        yield from self._arguments(calls, names[bool(is_bound) :], parameter.arg)
        if not is_entered or parameter.annotation:
            yield self._not_shown(function, "" if is_entered else parameter.arg, parameter.annotation)
        is_passed = is_entered and all(each and not isinstance(each, ast.Starred) for each in given)
        if parameter.arg in function.defaults and not is_passed:
            yield from self.of_expression(function.parent or function, function.defaults[parameter.arg])

    def _makings(self, class_: Scope) -> list[tuple[Scope, ast.Call]]:
        """The calls that make the instance in question or, if it is not known which, those made on import."""
        kinds = self.sight.subclasses(class_)
        entered = [call for each in kinds for call in self._calls.get(each, ())]
        tops = (module.scope for module in self.sight.modules if not entered)
        calls = ((top, node) for top in tops for node in top.evaluated() if isinstance(node, ast.Call))
        on_import = ((top, call) for top, call in calls if call not in top.module.script)
        return entered or [(top, call) for top, call in on_import if self._project.resolve(top, call.func) in kinds]

    def _arguments(self, calls: Iterable[tuple[Scope, ast.Call]], names: list[str], name: str) -> Iterator[Origin]:
        for scope, call in calls:
            given = self._argument(call, names, name)
            rest = scope.node.args.kwarg if isinstance(scope.node, FunctionNode) else None
            if isinstance(given, ast.Starred) and rest and dotted(given.value) == rest.arg:
                yield from self._once((scope, f"**{name}"), self._parameter(scope, ast.arg(name)))
            elif given:
                yield from self.of_expression(scope, given)

    @staticmethod
    def _argument(call: ast.Call, names: list[str], name: str) -> ast.expr | None:
        """What a call passes for a parameter. If `*` or `**` may hold it, that is the answer, as a starred node."""
        is_explicit = isinstance(call.func, ast.Attribute) and call.func.attr == "__init__"
        positional = call.args[is_explicit and not isinstance(getattr(call.func, "value", None), ast.Call) :]
        given = dict(zip(names, positional, strict=False)) | {each.arg: each.value for each in call.keywords}
        spread = [some_part_of(given[None])] if None in given else [x for x in call.args if isinstance(x, ast.Starred)]
        return given.get(name) or next(iter(spread), None)


def _declares(function: Scope, name: str) -> bool:
    return any(isinstance(node, ast.Global | ast.Nonlocal) and name in node.names for node in function.nodes())
