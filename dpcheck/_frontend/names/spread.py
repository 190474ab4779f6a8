"""How far the methods of a class spread one of its attributes, whatever the order in which they run."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from dpcheck._frontend.names.additions import changed_by
from dpcheck._frontend.names.classes import Role, function_role
from dpcheck._frontend.names.flows import (
    arguments,
    changed,
    changes_its_arguments,
    flows,
    main_sources,
    may_be_changed,
    steering,
)
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.source.claims import find_claims
from dpcheck._frontend.source.outline import Scope, dotted, last_name

_Place = tuple[Scope | None, str]
"""A variable of a method or of a module or, with None, an attribute of the object or of its class."""
_JUMPS = ast.Return | ast.Break | ast.Continue
_LEARN = ("fit", "partial_fit", "train", "observe")
"""How libraries name the methods that keep something of what they are given."""


class Spread:
    """The attributes and variables that may depend on the attribute `secret`, or lead to the object that has it.

    A method with a claim spreads nothing: what it stores or returns is released, or else that claim fails.
    """

    def __init__(self, sight: Sight, class_: Scope, secret: str, has_public_length: bool) -> None:
        self._sight, self._secret, self._has_public_length = sight, (None, secret), has_public_length
        self._family = sight.family(class_)
        modules = {each.module for each in self._family}
        claimed = {claim.function for module in modules for claim in find_claims(module).claims}
        defined = [method for each in self._family for method in each.children.values() if not method.is_class]
        self._bound = {each.name for each in defined if function_role(sight.project, each) is Role.METHOD}
        self._methods = [each for each in defined if each not in claimed]
        self._reached: set[_Place] = {self._secret}
        self._measurable: set[_Place] = {self._secret}
        """The secret under its other names, which are as long as it is."""
        self._counting: set[Scope] = set()
        """The methods that run once for each row."""
        self._adding: set[Scope] = set()
        """The methods that change the secret, themselves or through others."""
        for step in (self._follow_back, self._follow_on):
            size = 0
            while size < (size := len(self._reached) + len(self._counting) + len(self._adding)):
                for method in self._methods:
                    step(method)

    def reaches(self, attribute: str) -> bool:
        return (None, attribute) in self._reached

    def reaches_variable(self, variable: Variable) -> bool:
        return (None if variable.scope in self._family else variable.scope, variable.name) in self._reached

    def _follow_back(self, method: Scope) -> None:
        """What becomes the secret, or a row of it, is secret as well."""
        is_later = method.name not in INITIALISERS
        self._adding |= {method} if is_later and self._adds_a_row(method, method.nodes()) else set()
        for node in method.nodes():
            for target, data in ((target, each) for target, value in flows(node) for each in main_sources(value)):
                place, source = self._place(method, target), self._place(method, data)
                if place in self._reached and source and source[0] in (None, method):
                    self._reached.add(source)
                    if place in self._measurable and isinstance(node, ast.Assign | ast.AnnAssign):
                        self._measurable.add(source)
            if isinstance(node, ast.For) and self._adds_a_row(method, ast.walk(node)):
                self._reach(method, (each for each in ast.walk(node.target) if isinstance(each, ast.Name)))
            elif is_later and isinstance(node, ast.Call) and self._adds_a_row(method, [node.func]):
                given = (part for each in arguments(node) for part in ast.walk(each) if isinstance(part, ast.Name))
                self._reach(method, (each for each in given if each.id in method.bindings))

    def _adds_a_row(self, method: Scope, nodes: Iterable[ast.AST]) -> bool:
        return any(
            not self._adding.isdisjoint(self._callees(node))
            or any(self._place(method, each) == self._secret for each in changed_by(node))
            for node in nodes
        )

    def _follow_on(self, method: Scope) -> None:
        if method.name not in INITIALISERS and self._may_change_the_count(method):  # it may count the rows too
            self._reach(method, (each for node in method.nodes() for each in changed_by(node)))
            self._counting |= {method} if self._adds_a_row(method, method.nodes()) else set()
        for node in method.nodes() if method in self._counting else ():
            self._reach(method, (each for each in self._touched(method, node) if not isinstance(each, ast.Name)))
            self._counting.update(self._callees(node))
        is_steered = False
        for node in method.nodes():
            if any(self._depends(method, each) for each in steering(node)):
                is_steered |= any(isinstance(each, _JUMPS) for each in ast.walk(node))
                self._reach(method, (target for each in ast.walk(node) for target in self._touched(method, each)))
                self._counting.update(callee for each in ast.walk(node) for callee in self._callees(each))
            self._reach(method, self._touched(method, node) if is_steered else self._given_the_secret(method, node))
            if isinstance(node, ast.Call):
                self._enter_callees(method, node)
        self._reached.update((method, x.name) for x in method.children.values() if self._depends(method, x.node))
        results = (node.value for node in method.nodes() if isinstance(node, ast.Return | ast.Yield) and node.value)
        if is_steered or any(self._depends(method, each) for each in results):
            self._reached.add((None, method.name))

    def _may_change_the_count(self, method: Scope) -> bool:
        changes = (x for x in method.nodes() for each in changed(x) if self._place(method, each) == self._secret)
        if method in self._adding and not self._has_public_length:
            return True
        return any(not self._has_public_length or isinstance(each, ast.AugAssign) for each in changes)

    def _touched(self, method: Scope, node: ast.AST) -> list[ast.expr]:
        filled = self._filled_by(method, node) if isinstance(node, ast.Call) else ()
        return [*changed(node), *filled, *self._given_the_secret(method, node)]

    def _given_the_secret(self, method: Scope, node: ast.AST) -> Iterator[ast.expr]:
        for target, value in flows(node):
            if self._depends(method, value):
                yield target
            is_another_name = isinstance(target, ast.Name) and dotted(value) and self._is_an_object(method, value)
            if is_another_name and self._place(method, target) in self._reached:
                yield value
        if isinstance(node, ast.Call) and any(self._depends(method, each) for each in arguments(node)):
            yield from self._filled_by(method, node)

    def _filled_by(self, method: Scope, call: ast.Call) -> Iterator[ast.expr]:
        """The objects that a callee may change."""
        callee, name = self._sight.project.resolve(method, call.func), last_name(call.func)
        if isinstance(callee, Scope) and not callee.is_class and changes_its_arguments(callee):
            yield from (each for each in arguments(call) if self._is_an_object(method, each))
        may_learn = name.startswith(_LEARN) or any(map(changes_its_arguments, self._sight.methods(name)))
        if may_learn and callee is None and isinstance(call.func, ast.Attribute):
            yield call.func.value

    def _is_an_object(self, method: Scope, node: ast.expr) -> bool:
        """Whether a place is seen to be given something that can be changed."""
        place = self._place(method, node)
        found = ((each, *flow) for each in self._methods for part in each.nodes() for flow in flows(part))
        return any(may_be_changed(value) and self._place(each, target) == place for each, target, value in found)

    def _callees(self, node: ast.AST) -> list[Scope]:
        name = node.func.attr if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) else None
        return [each for each in self._methods if each.name == name]

    def _enter_callees(self, method: Scope, call: ast.Call) -> None:
        for callee in self._callees(call):
            given = [*zip((each.arg for each in callee.parameters[1:]), call.args, strict=False)]
            given += [(each.arg or "", each.value) for each in call.keywords]
            self._reached.update((callee, name) for name, value in given if self._depends(method, value))

    def _reach(self, method: Scope, targets: Iterable[ast.expr]) -> None:
        self._reached.update([place for each in targets if (place := self._place(method, each))])

    def _depends(self, method: Scope, node: ast.AST) -> bool:
        match node:
            case ast.Call(ast.Name("len"), [whole]) | ast.Attribute(whole, "shape" | "columns" | "ndim"):
                is_of_rows = not isinstance(node, ast.Attribute) or node.attr == "shape"
                if self._is_measurable(method, whole):
                    return is_of_rows and not self._has_public_length
            case ast.Subscript(ast.Attribute(whole, "shape"), ast.Constant(1)):
                return not self._is_measurable(method, whole) and self._depends(method, whole)
            case ast.Call(ast.Attribute(owner, name)) if self._is_own(method, owner):
                return self.reaches(name) or any(self._depends(method, each) for each in arguments(node))
            case ast.Attribute(owner, name) if self._is_own(method, owner):
                return self.reaches(name) or name in self._bound
            case ast.Name(name):
                return _is_self(method, name) or self._place(method, node) in self._reached
        return any(self._depends(method, each) for each in ast.iter_child_nodes(node))

    def _is_measurable(self, method: Scope, node: ast.expr) -> bool:
        return bool(dotted(node)) and self._place(method, node) in self._measurable

    def _is_own(self, method: Scope, node: ast.expr) -> bool:
        """Whether an expression is the object or its class."""
        match node:
            case ast.Call(ast.Name("type"), [inner]) | ast.Attribute(inner, "__class__"):
                return self._is_own(method, inner)
            case ast.Name(name):
                return _is_self(method, name) or self._sight.project.lookup(method, name) in self._family
        return False

    def _place(self, method: Scope, node: ast.AST) -> _Place | None:
        """The variable or attribute that holds what an expression names."""
        match node:
            case ast.Attribute(owner, attribute) if self._is_own(method, owner):
                return None, attribute
            case ast.Name(name) if not _is_self(method, name):
                found = self._sight.project.lookup(method, name)
                if isinstance(found, Variable):
                    return found.scope.module.scope if found.volatile else found.scope, found.name
                return (method, name) if name in method.bindings else None
            case ast.Attribute(owner) | ast.Subscript(owner) | ast.Starred(owner) | ast.Call(owner):
                return self._place(method, owner)
        return None


def _is_self(method: Scope, name: str) -> bool:
    is_static = "staticmethod" in map(dotted, method.decorators)
    return not is_static and [name] == [each.arg for each in method.parameters[:1]]
