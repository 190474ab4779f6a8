"""Where the value of an input may come from, as far as the source shows.

A trace follows names, attributes, both sides of a choice, and calls of the project's functions. It ends at expressions
that make something new, and at parameters that a caller out of sight fills in.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.plain_calls import Call, calls_in_service
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME
from dpcheck._frontend.source.flow import may_run_out
from dpcheck._frontend.source.outline import Assigned, FunctionNode, Imported, Scope, dotted, some_part_of

_MAX_NESTING = 24
_UNKNOWN = "?"
_NONE = ast.parse("None", mode="eval").body


class Origin(NamedTuple):
    """An expression or, as an `ast.arg`, a value that the source does not show.

    An `ast.arg` with no name is no value of its own: it is an annotation that the trace has passed.
    """

    scope: Scope
    node: ast.expr | ast.arg

    @property
    def is_argument(self) -> bool:
        """Whether some caller out of sight passes it, to a function or for a field of a class."""
        return isinstance(self.node, ast.arg) and self.node.arg not in ("", _UNKNOWN)

    @property
    def is_unknown(self) -> bool:
        """Whether the source gives it a value that the trace has lost."""
        return isinstance(self.node, ast.arg) and self.node.arg == _UNKNOWN


class Link:
    """A place that has origins of its own: the method that lists them, and its arguments."""

    def __init__(self, follow: Callable[..., Steps], *place: object) -> None:
        self.follow, self.place, self.key = follow, place, (follow.__name__, *place)


Steps = Iterator[Origin | Link]


class Trace:
    """The origins of one input and of its attributes. It remembers the calls that it has gone through."""

    def __init__(self, sight: Sight) -> None:
        self.sight, self._project = sight, sight.project
        self._calls: dict[Scope, list[Call]] = {}
        self._callees: dict[Scope, dict[ast.Call, Scope | None]] = {}
        self._active: list[object] = []
        self._found: dict[object, list[Origin]] = {}
        self._revision = 0
        self._unseen: dict[tuple[Scope, str, ast.expr | None], Origin] = {}
        self._factories: dict[ast.expr, ast.Call] = {}

    def of_expression(self, scope: Scope, node: ast.expr) -> list[Origin]:
        return self._origins(Link(self._expression, scope, node))

    def of_variable(self, variable: Variable) -> list[Origin]:
        return self._origins(Link(self._variable, variable))

    def of_attribute(self, class_: Scope, name: str) -> list[Origin]:
        return self._origins(Link(self._attribute, class_, name))

    def of_result(self, function: Scope) -> list[Origin]:
        return self._origins(Link(self._results, function))

    def of_arguments(self, function: Scope, name: str, calls: Iterable[Call]) -> list[Origin]:
        """The origins of what some calls are seen to pass for a parameter."""
        return self.of_passed(self._positional(function), name, calls)

    def of_passed(self, positional: list[str], name: str, calls: Iterable[Call]) -> list[Origin]:
        given = ((scope, self._argument(scope, call, positional, name)) for scope, call in calls)
        plain = ((scope, each) for scope, each in given if each and not isinstance(each, ast.Starred))
        return [origin for each in plain for origin in self.of_expression(*each)]

    def of_calling(self, callees: Iterable[Origin]) -> list[Origin]:
        """The origins of what some functions and lambdas return."""
        found: list[Origin] = []
        for scope, node in callees:
            if isinstance(node, ast.Lambda):
                found.append(Origin(scope, node.body))
            elif isinstance(named := self._project.resolve(scope, node), Scope) and isinstance(
                named.node, FunctionNode
            ):
                found += self.of_result(named)
        return found

    def _origins(self, start: Link) -> list[Origin]:
        """A search that learns of a new call is repeated, since the call fills parameters that it may have passed."""
        if start.key in self._active:
            return []
        if len(self._active) > _MAX_NESTING:
            return [self._unknown(self.sight.module.scope)]
        self._active.append(start.key)
        while start.key not in self._found:
            revision, found = self._revision, list(dict.fromkeys(_search(start)))
            if revision == self._revision:
                self._found[start.key] = found
        return list(self._found[self._active.pop()])

    def _revise(self) -> None:
        self._revision += 1
        self._found.clear()

    def _not_shown(self, scope: Scope, name: str, annotation: ast.expr | None = None) -> Origin:
        return self._unseen.setdefault((scope, name, annotation), Origin(scope, ast.arg(name, annotation)))

    def _unknown(self, scope: Scope) -> Origin:
        return self._not_shown(scope, _UNKNOWN)

    def _expression(self, scope: Scope, node: ast.expr) -> Steps:
        meaning = self._project.resolve(scope, node, hops=0)
        match node:
            case ast.IfExp() | ast.BoolOp():
                for side in node.values if isinstance(node, ast.BoolOp) else (node.body, node.orelse):
                    yield Link(self._expression, scope, side)
            case ast.NamedExpr(_, value):
                yield Link(self._expression, scope, value)
            case ast.Name() | ast.Attribute() if isinstance(meaning, Variable) and not self._is_enum(meaning.scope):
                yield Link(self._variable, meaning)
            case ast.Attribute() if meaning is None:
                yield from self._read(scope, node)
            case ast.Call():
                yield from self._call(scope, node)
            case _:
                yield Origin(scope, node)

    def _read(self, scope: Scope, node: ast.Attribute) -> Steps:
        found = self._classes(scope, node.value)
        yield from (Link(self._attribute, class_, node.attr) for class_ in found)
        yield from () if found else [Origin(scope, node)]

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

    def has_stranger(self, class_: Scope, origins: Iterable[Origin]) -> bool:
        """Whether one of these is an instance of another class of the project, which does not derive from this one."""
        return any(class_ not in self._project.mro(each) for each in filter(None, map(self.class_made, origins)))

    def _call(self, scope: Scope, call: ast.Call) -> Steps:
        if self._project.external_name(scope, call.func) == "dataclasses.field":
            yield from self._field_default(scope, call)
            return
        callee = self._callee(scope, call)
        if callee is None:
            yield Origin(scope, call)
            return
        self._enter(callee, (scope, call))
        yield Origin(scope, call) if callee.is_class else Link(self._results, callee)

    def _enter(self, callee: Scope, call: Call) -> None:
        if call not in self._calls.setdefault(callee, []):
            self._calls[callee].append(call)
            self._revise()

    def _field_default(self, scope: Scope, call: ast.Call) -> Steps:
        for keyword in call.keywords:
            made = keyword.value
            if keyword.arg == "default_factory":
                call = self._factories.setdefault(made, ast.copy_location(ast.Call(made, [], []), made))
                made = made.body if isinstance(made, ast.Lambda) else call
            if keyword.arg in ("default", "default_factory"):
                yield Link(self._expression, scope, made)
            elif keyword.arg is None:
                yield self._unknown(scope)

    def _results(self, function: Scope) -> Steps:
        if annotation := function.function.returns:
            yield self._not_shown(function, "", annotation)
        if yields := [node for node in function.nodes() if isinstance(node, ast.Yield | ast.YieldFrom)]:
            yield Origin(function, yields[0])
            return
        returned = [node.value for node in function.nodes() if isinstance(node, ast.Return)]
        yield from (Link(self._expression, function, each) for each in returned if each)
        if any(returned) and (None in returned or may_run_out(function.node.body)):
            yield Origin(function, _NONE)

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

    def _variable(self, variable: Variable) -> Steps:
        scope, name = variable.scope, variable.name
        parameters = scope.parameters if isinstance(scope.node, FunctionNode) else []
        parameter = next((each for each in parameters if each.arg == name), None)
        if parameter:
            yield Link(self._parameter, scope, parameter.arg)
        elsewhere = (each for each in scope.functions() if variable.volatile and _declares(each, name))
        bindings = [(scope, each) for each in variable.bindings[bool(parameter) :]]
        bindings += [(function, each) for function in elsewhere for each in function.bindings.get(name, ())]
        for where, binding in bindings:
            imported = self._project.imported(where, binding) if isinstance(binding, Imported) else None
            if isinstance(imported, Variable):
                yield Link(self._variable, imported)
            elif isinstance(binding, Assigned) and binding.value:
                yield Link(self._expression, where, binding.value)
            elif not (isinstance(binding, Assigned) and binding.annotation):
                yield self._unknown(where)
        for store in self.sight.rebindings(variable):
            yield self._stored(store.scope, store.name, store.value)

    def _stored(self, scope: Scope, name: str, value: ast.expr | None) -> Origin | Link:
        return Link(self._expression, scope, value) if value and name != ANY_NAME else self._unknown(scope)

    def _attribute(self, class_: Scope, name: str) -> Steps:
        for each in self.sight.family(class_):
            found = self._project.own(each, name)
            if isinstance(found, Scope) and classes.function_role(self._project, found) is classes.Role.PROPERTY:
                yield Link(self._results, found)
            elif isinstance(found, Variable):
                yield Link(self._variable, found)
                if found.annotation:  # it may be a field, which the class's callers fill in
                    yield self._not_shown(each, name, found.annotation)
                    yield from self._field(each, name)
        for store in (each for each in self.sight.on_instances(class_, name) if not each.in_place):
            yield self._stored(store.scope, name, store.value)

    def _field(self, class_: Scope, name: str) -> Steps:
        return self._arguments(self._makings(class_), self.fields(class_), name)

    def fields(self, class_: Scope) -> list[str]:
        """The annotated names in the bodies of a class and its bases, in the order of a dataclass's fields."""
        bodies = (node for each in reversed(self._project.ancestors(class_)) for node in each.node.body)
        names = (node.target for node in bodies if isinstance(node, ast.AnnAssign))
        return list(dict.fromkeys(each.id for each in names if isinstance(each, ast.Name)))

    def _parameter(self, function: Scope, name: str) -> Steps:
        calls, is_entered = self._callers(function)
        names = self._positional(function)
        yield from self._arguments(calls, names, name)
        if any(dotted(each).endswith(".setter") for each in function.decorators) and name in names:
            stores = self.sight.on_instances(function.class_, function.name)
            yield from (self._stored(each.scope, each.name, each.value) for each in stores if not each.in_place)
        annotation = next((each.annotation for each in function.parameters if each.arg == name), None)
        if not is_entered or annotation:
            yield self._not_shown(function, "" if is_entered else name, annotation)
        given = (self._argument(scope, call, names, name) for scope, call in calls)
        is_passed = is_entered and all(each and not isinstance(each, ast.Starred) for each in given)
        if name in function.defaults and not is_passed:
            yield Link(self._expression, function.parent or function, function.defaults[name])

    def _positional(self, function: Scope) -> list[str]:
        signature = function.function.args
        return [each.arg for each in (*signature.posonlyargs, *signature.args)][self._is_bound(function) :]

    def _is_bound(self, function: Scope) -> bool:
        role = classes.function_role(self._project, function)
        return function.class_ is not None and role is not classes.Role.STATIC_METHOD

    def _callers(self, function: Scope) -> tuple[list[Call], bool]:
        """The calls of a function, and whether they are all: one that was entered by a call has no unseen callers."""
        calls, is_entered = list(self._calls.get(function, ())), function in self._calls
        if class_ := function.class_:
            made = [each for each in self.sight.subclasses(class_) if each in self._calls]
            family = [base for each in made for base in self._project.ancestors(each)] or self.sight.family(class_)
            methods = (method for each in family for method in each.functions())
            calls += [call for method in methods for call in self._calls_in(method, function)]
            if function.name == "__init__":
                calls += self._makings(class_)
                is_entered |= bool(made)
        return calls + ([] if is_entered else calls_in_service(self.sight, function)), is_entered

    def _calls_in(self, caller: Scope, method: Scope) -> list[Call]:
        return [(caller, call) for call, callee in self._callees_in(caller).items() if callee is method]

    def _callees_in(self, caller: Scope) -> dict[ast.Call, Scope | None]:
        if caller not in self._callees:
            calls = (each for each in caller.nodes() if isinstance(each, ast.Call))
            self._callees[caller] = {each: self._callee(caller, each) for each in calls}
        return self._callees[caller]

    def _makings(self, class_: Scope) -> list[Call]:
        """The calls that make the instance in question or, if it is not known which, all that are in service."""
        kinds = self.sight.subclasses(class_)
        entered = [call for each in kinds for call in self._calls.get(each, ())]
        copies = [(at, ast.Call(call.func, [], call.keywords)) for at, call in self.sight.calls("replace")]
        return entered or [call for each in kinds for call in calls_in_service(self.sight, each)] + copies

    def _arguments(self, calls: Iterable[Call], names: list[str], name: str) -> Steps:
        for scope, call in calls:
            given = self._argument(scope, call, names, name)
            if isinstance(given, ast.Starred) and _is_forwarded(scope, dotted(given.value)):
                yield Link(self._parameter, scope, name)
            elif given:
                yield Link(self._expression, scope, given)

    def _is_unbound(self, scope: Scope, callee: ast.expr) -> bool:
        """Whether this is a method that is read from its class, and so takes the instance as an argument."""
        found = self._project.resolve(scope, callee)
        if not isinstance(found, Scope) or found.is_class or found.class_ is None:
            return False
        return classes.function_role(self._project, found) is classes.Role.METHOD

    def _argument(self, scope: Scope, call: ast.Call, names: list[str], name: str) -> ast.expr | None:
        """What a call passes for a parameter. If `*` or `**` may hold it, that is the answer, as a starred node."""
        written = takewhile(lambda each: not isinstance(each, ast.Starred), call.args)
        positional = list(written)[self._is_unbound(scope, call.func) :]
        given = dict(zip(names, positional, strict=False)) | {each.arg: each.value for each in call.keywords}
        spread = [some_part_of(given[None])] if None in given else [x for x in call.args if isinstance(x, ast.Starred)]
        return given.get(name) or next(iter(spread), None)


def _search(start: Link) -> Iterator[Origin]:
    """Depth first, following each link once."""
    seen: set[object] = set()
    pending: list[Origin | Link] = [start]
    while pending:
        step = pending.pop()
        if isinstance(step, Origin):
            yield step
        elif step.key not in seen:
            seen.add(step.key)
            pending += reversed(list(step.follow(*step.place)))


def _is_forwarded(scope: Scope, name: str) -> bool:
    """Whether a name is the `**` parameter of a function that adds nothing to it."""
    rest = scope.node.args.kwarg if isinstance(scope.node, FunctionNode) else None
    if rest is None or rest.arg != name or scope.bindings[name][1:]:
        return False
    uses = [node for node in scope.nodes() if any(dotted(part) == name for part in ast.iter_child_nodes(node))]
    return all(map(_only_reads, uses))


def _only_reads(use: ast.AST) -> bool:
    match use:
        case ast.keyword(None) | ast.Attribute(_, "get" | "pop") | ast.Subscript(ctx=ast.Load()) | ast.Compare():
            return True
    return False


def _declares(function: Scope, name: str) -> bool:
    return any(isinstance(node, ast.Global | ast.Nonlocal) and name in node.names for node in function.nodes())
