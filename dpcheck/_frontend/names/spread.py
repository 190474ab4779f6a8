"""How far the methods of a class spread one of its attributes, whatever the order in which they run."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence

from dpcheck._frontend.names.additions import changed_by
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.source.outline import Scope, dotted, paired

_Place = tuple[Scope | None, str]
"""A local variable of a method or, with None, an attribute of the object."""
_JUMPS = ast.Return | ast.Break | ast.Continue


class Spread:
    """The attributes and local variables that may depend on the attribute `secret`."""

    def __init__(self, methods: Sequence[Scope], secret: str, has_public_length: bool) -> None:
        self._methods, self._secret, self._has_public_length = methods, (None, secret), has_public_length
        self._reached: set[_Place] = {self._secret}
        self._measurable: set[_Place] = {self._secret}
        """The secret under its other names, which are as long as it is."""
        for step in (self._follow_back, self._follow_on):
            size = 0
            while size < (size := len(self._reached)):
                for method in methods:
                    step(method)

    def reaches(self, attribute: str) -> bool:
        return (None, attribute) in self._reached

    def _follow_back(self, method: Scope) -> None:
        """What becomes the secret, or a row of it, is secret as well."""
        for node in method.nodes():
            for target, value in _flows(node):
                place, source = _place(method, target), _place(method, main_source(value))
                if place in self._reached and source and (source[0] is None or source[1] in method.bindings):
                    self._reached.add(source)
                    if place in self._measurable and isinstance(node, ast.Assign | ast.AnnAssign):
                        self._measurable.add(source)

    def _follow_on(self, method: Scope) -> None:
        if method.name not in INITIALISERS and self._may_add_a_row(method):  # it may count the rows too
            self._reach(method, (each for node in method.nodes() for each in changed_by(node)))
        is_steered = False
        for node in method.nodes():
            head = getattr(node, "test", None) or getattr(node, "iter", None) or getattr(node, "subject", None)
            if head and isinstance(node, ast.stmt) and self._depends(method, head):
                is_steered |= any(isinstance(each, _JUMPS) for each in ast.walk(node))
                self._reach(method, (target for each in ast.walk(node) for target in _changed(each)))
            if is_steered:
                self._reach(method, iter(_changed(node)))
            self._reach(method, (target for target, value in _flows(node) if self._depends(method, value)))
        results = (node.value for node in method.nodes() if isinstance(node, ast.Return | ast.Yield) and node.value)
        if is_steered or any(self._depends(method, each) for each in results):
            self._reached.add((None, method.name))
        for node in method.nodes():
            self._enter_callee(method, node)

    def _may_add_a_row(self, method: Scope) -> bool:
        changes = (node for node in method.nodes() for each in _changed(node) if _place(method, each) == self._secret)
        return any(not self._has_public_length or isinstance(each, ast.AugAssign) for each in changes)

    def _enter_callee(self, method: Scope, call: ast.AST) -> None:
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Attribute):
            for callee in (each for each in self._methods if each.name == call.func.attr):
                given = [*zip((each.arg for each in callee.parameters[1:]), call.args, strict=False)]
                given += [(each.arg or "", each.value) for each in call.keywords]
                self._reached.update((callee, name) for name, value in given if self._depends(method, value))

    def _reach(self, method: Scope, targets: Iterator[ast.expr]) -> None:
        self._reached.update([place for each in targets if (place := _place(method, each))])

    def _depends(self, method: Scope, node: ast.AST) -> bool:
        match node:
            case ast.Call(ast.Name("len"), [whole]) | ast.Attribute(whole, "shape" | "columns" | "ndim"):
                is_of_rows = not isinstance(node, ast.Attribute) or node.attr == "shape"
                if dotted(whole) and _place(method, whole) in self._measurable:
                    return is_of_rows and not self._has_public_length
            case ast.Subscript(ast.Attribute(whole, "shape"), ast.Constant(1)):
                return not (dotted(whole) and _place(method, whole) in self._measurable) and self._depends(
                    method, whole
                )
            case ast.Attribute(ast.Name(name), attribute) if _is_self(method, name):
                return (None, attribute) in self._reached
            case ast.Name(name):
                return _is_self(method, name) or (method, name) in self._reached
        return any(self._depends(method, each) for each in ast.iter_child_nodes(node))


def _is_self(method: Scope, name: str) -> bool:
    return [name] == [each.arg for each in method.parameters[:1]] and "staticmethod" not in map(
        dotted, method.decorators
    )


def _place(method: Scope, node: ast.AST) -> _Place | None:
    """The variable or attribute that holds what an expression names."""
    match node:
        case ast.Attribute(ast.Name(name), attribute) if _is_self(method, name):
            return None, attribute
        case ast.Name(name):
            return None if _is_self(method, name) else (method, name)
        case ast.Attribute(owner) | ast.Subscript(owner) | ast.Starred(owner) | ast.Call(owner):
            return _place(method, owner)
    return None


def _flows(node: ast.AST) -> list[tuple[ast.expr, ast.expr]]:
    """Each target that a node changes, with a value that goes into it."""
    match node:
        case ast.Assign(targets, value):
            pairs = [pair for each in targets for pair in paired(each, value)]
        case ast.AugAssign(target, _, value) | ast.NamedExpr(target, value):
            pairs = [(target, value)]
        case ast.AnnAssign(target, _, ast.expr() as value) | ast.withitem(value, ast.expr() as target):
            pairs = [*paired(target, value)]
        case ast.For(target, value):
            pairs = [*paired(target, value)]
        case ast.Call(ast.Attribute(owner) as function, arguments, keywords) if changed_by(function):
            pairs = [(owner, each) for each in (*arguments, *(keyword.value for keyword in keywords))]
        case ast.Call(_, [_, *arguments]):
            pairs = [(owner, each) for owner in changed_by(node) for each in arguments]
        case _:
            pairs = []
    return pairs + [(target.value, target.slice) for target, _ in pairs if isinstance(target, ast.Subscript)]


def _changed(node: ast.AST) -> list[ast.expr]:
    return [*(target for target, _ in _flows(node)), *changed_by(node)]


def main_source(node: ast.AST) -> ast.AST:
    """The name of the data that an expression works on, as against settings such as the bounds for clipping."""
    while isinstance(node, ast.Call | ast.Attribute | ast.Subscript | ast.Starred | ast.ListComp | ast.GeneratorExp):
        if isinstance(node, ast.Attribute) and dotted(node.value) == "self":
            break
        node = _main_part(node)
    return node


def _main_part(node: ast.expr) -> ast.expr:
    match node:
        case ast.ListComp(_, [first, *_]) | ast.GeneratorExp(_, [first, *_]):
            return first.iter
        case ast.Call(ast.Attribute() as function, arguments):
            is_of_a_library = dotted(function).startswith(("np.", "numpy.", "pd.", "pandas.", "self."))
            is_a_method_of_data = dotted(function).startswith("self.") and dotted(function).count(".") > 1
            return arguments[0] if arguments and is_of_a_library and not is_a_method_of_data else function
        case ast.Call(function, arguments):
            return arguments[0] if arguments else function
    assert isinstance(node, ast.Attribute | ast.Subscript | ast.Starred)
    return node.value
