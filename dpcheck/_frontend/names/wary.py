"""A trace on which a proof can rest. `Trace` may miss an origin, which costs no more than a poor guess of a type."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.callers import callers, callers_on_import
from dpcheck._frontend.names.origins import Link, Origin, Steps, Trace
from dpcheck._frontend.names.plain_calls import Call
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.receivers import is_protocol, receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME, INITIALISERS
from dpcheck._frontend.source.outline import Scope, dotted, is_none, literal, parse_expression

_MAX_PATH = 8
_MOVES_FIELDS = re.compile(r"\b(ClassVar|KW_ONLY|kw_only|init)\b|\*\*\w")
_PROPERTIES = frozenset({"builtins.property", "functools.cached_property"})
_HARMLESS = {*_PROPERTIES, "builtins.staticmethod", "builtins.classmethod", "functools.cache", "functools.lru_cache"}


class WaryTrace(Trace):
    """What it cannot follow is an origin itself. An attribute of an unseen argument is one too, with a dotted name."""

    def __init__(self, sight: Sight, claimed: Scope) -> None:
        super().__init__(sight)
        self._claimed = claimed
        self._given: set[Scope] = set()
        """The classes of which a caller out of sight may pass any instance."""

    def of_parameter(self, function: Scope, name: str) -> list[Origin]:
        return self._origins(Link(self._parameter, function, name))

    def of_member(self, owners: Iterable[Origin], name: str) -> list[Origin]:
        """The origins of an attribute, from those of its owner."""
        return [each for owner in owners for each in self._origins(Link(self._member, owner, name))]

    def classes_of(self, origin: Origin) -> list[Scope]:
        """The project's classes of which an origin is known to be an instance."""
        scope, node = origin
        if isinstance(node, ast.arg):
            return [scope.class_] if scope.class_ and self._is_self(origin) else [*self._named(scope, node.annotation)]
        made = super()._callee(scope, node) if isinstance(node, ast.Call) else None
        return [made] if made and made.is_class else []

    def _is_self(self, origin: Origin) -> bool:
        scope, node = origin
        is_first = isinstance(node, ast.arg) and not scope.is_class and self._is_bound(scope)
        return is_first and [getattr(node, "arg", "")] == [each.arg for each in scope.parameters[:1]]

    def _named(self, scope: Scope, annotation: ast.expr | None) -> Iterator[Scope]:
        for node in ast.walk(annotation) if annotation else ():
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield from self._named(scope, parse_expression(node.value))
            elif isinstance(found := self._project.resolve(scope, node), Scope) and found.is_class:
                yield from () if is_protocol(found) else [found]

    def _read(self, scope: Scope, node: ast.Attribute) -> Steps:
        is_super = isinstance(node.value, ast.Call) and receiver(self._project, scope, node.value).meaning
        if is_super and scope.class_:
            yield Link(self._attribute, scope.class_, node.attr)
        elif node.attr == "__dict__":
            yield Origin(scope, node)
        else:
            yield from (Link(self._member, owner, node.attr) for owner in self.of_expression(scope, node.value))

    def _member(self, owner: Origin, name: str) -> Steps:
        (scope, node), known = owner, self.classes_of(owner)
        is_unseen = owner.is_argument and not self._is_self(owner)
        if (is_unseen or (owner.is_argument and scope is self._claimed)) and not self._given.issuperset(known):
            self._given.update(known)
            self._revise()
        yield from (Link(self._attribute, class_, name) for class_ in known)
        if isinstance(node, ast.arg) and is_unseen:
            yield (
                self._not_shown(scope, f"{node.arg}.{name}")
                if node.arg.count(".") < _MAX_PATH
                else self._unknown(scope)
            )
            yield from () if known else self._any_attribute(name)
        elif isinstance(node, ast.arg):
            yield from [owner] if node.arg and not known else []
        elif not known and not is_none(node):
            yield Origin(scope, ast.copy_location(ast.Attribute(node, name, ast.Load()), node))

    def _any_attribute(self, name: str) -> Steps:
        yield from (Link(self._attribute, each, name) for each in self.sight.classes if name in each.bindings)
        stores = (each for each in self.sight.on_instances(None, name) if not each.in_place)
        yield from (self._stored(each.scope, name, each.value) for each in stores)
        yield from (self._stored(scope, name, value) for scope, value in callers(self.sight).of_fields(name))

    def _attribute(self, class_: Scope, name: str) -> Steps:
        family = self.sight.family(class_)
        defined = [each for body in family for each in body.children.values() if each.name == name]
        getters = [each for each in defined if _PROPERTIES.intersection(classes.decorators(self._project, each))]
        if getters and all(each in getters or _is_setter(each) for each in defined) and self._is_only(family, name):
            yield from (Link(self._results, each) for each in getters)
            stores = () if any(map(_is_setter, defined)) else self.sight.on_instances(class_, name)
            yield from (self._stored(each.scope, name, each.value) for each in stores)
            return
        yield from super()._attribute(class_, name)
        if defined or classes.has_hooks(self.sight, family):
            yield self._unknown(class_)
        for setter in (each.scope for each in self.sight.on_instances(class_, ANY_NAME)):
            yield from [self._unknown(setter)] if self._fills(setter) else self._set_by(setter, name)

    def _set_by(self, setter: Scope, name: str) -> Steps:
        """What callers give for an attribute to a function that stores under computed names, as `set_params` does."""
        for scope, call in callers(self.sight).of(setter):
            yield from (Link(self._expression, scope, each.value) for each in call.keywords if each.arg == name)
            spread = [*call.args, *(each.value for each in call.keywords if each.arg is None)]
            if spread and (name in self.sight.keys or any(literal(each) == [name] for each in spread)):
                yield self._unknown(scope)

    def _field(self, class_: Scope, name: str) -> Steps:
        """Where the order of the fields is in doubt, any positional argument may be for any of them."""
        yield from super()._field(class_, name)
        family = self.sight.family(class_)
        if any(each.decorators for each in family) and not all(map(self._has_plain_fields, family)):
            given = ((scope, each) for scope, call in self._makings(class_) for each in call.args)
            yield from (Link(self._expression, scope, each) for scope, each in given)

    def _has_plain_fields(self, class_: Scope) -> bool:
        """Whether the positional parameters that a class adds to its base's are its annotated names, in order."""
        assert isinstance(class_.node, ast.ClassDef)
        fields = [node for node in class_.nodes() if isinstance(node, ast.AnnAssign)]
        written = [*class_.decorators, *fields]
        resolved = (self._project.external_name(class_, part) for each in fields for part in ast.walk(each.annotation))
        is_moved = any(map(_MOVES_FIELDS.search, [*map(ast.unparse, written), *resolved]))
        is_declared = not fields or (bool(class_.decorators) and all(each in class_.node.body for each in fields))
        return is_declared and not is_moved and len(class_.node.bases) <= 1

    def _fills(self, scope: Scope) -> bool:
        """Whether a store under a computed name is part of making an object, or is run on import."""
        return scope.parent is None or scope.name in INITIALISERS or bool(callers_on_import(self.sight).of(scope))

    def _is_only(self, family: list[Scope], name: str) -> bool:
        """Whether these classes bind a name by definitions alone."""
        found = (self._project.own(each, name) for each in family)
        return not any(isinstance(each, Variable) and [*each.values()] for each in found)

    def _call(self, scope: Scope, call: ast.Call) -> Steps:
        methods = self._methods(scope, call)
        for method in methods:
            self._enter(method, (scope, call))
            yield Link(self._results, method)
        if not methods:
            yield from super()._call(scope, call)

    def _methods(self, scope: Scope, call: ast.Call) -> list[Scope]:
        """Every definition that a call of a method may run, with the overrides in subclasses."""
        if not isinstance(call.func, ast.Attribute) or self._project.resolve(scope, call.func):
            return []
        name, owner = call.func.attr, self._class_of(scope, call.func.value)
        family = self.sight.family(owner) if owner else []
        found = [each for body in family for each in body.children.values() if each.name == name and not each.is_class]
        is_replaced = family and (self.sight.on_instances(family[0], name) or self.sight.patches(family[0], name))
        return found if self._is_only(family, name) and not is_replaced else []

    def _class_of(self, scope: Scope, node: ast.expr) -> Scope | None:
        found = receiver(self._project, scope, node).meaning
        if found is None and len(origins := self.of_expression(scope, node)) == 1:
            return self.class_made(origins[0])
        return found if isinstance(found, Scope) and found.is_class else None

    def _results(self, function: Scope) -> Steps:
        yield from super()._results(function)
        if not _HARMLESS.issuperset(classes.decorators(self._project, function)):
            yield self._unknown(function)

    def _parameter(self, function: Scope, name: str) -> Steps:
        if self._is_self(own := self._not_shown(function, name)):
            yield own
        elif function.class_ and function.name == "__post_init__":  # it is given the fields that are `InitVar`s
            yield Link(self._attribute, function.class_, name)
        elif function.class_ and _is_setter(function):
            yield own
            stores = self.sight.on_instances(function.class_, function.name)
            yield from (self._stored(each.scope, each.name, each.value) for each in stores)
        else:
            yield from super()._parameter(function, name)
            is_wrapped = "?" in classes.decorators(self._project, function)  # a wrapper may pass anything
            rest = (function.function.args.vararg, function.function.args.kwarg)
            if is_wrapped or name in (each.arg for each in rest if each):
                yield self._unknown(function)

    def _callers(self, function: Scope) -> tuple[list[Call], bool]:
        calls, is_entered = super()._callers(function)
        if function.class_ and function.name == "__init__":
            is_entered &= not self._is_given(function.class_)
        else:
            is_entered &= not _has_effects(function)
        others = callers_on_import if function is self._claimed else callers
        return (calls, True) if is_entered else (calls + others(self.sight).of(function), False)

    def _calls_in(self, caller: Scope, method: Scope) -> list[Call]:
        found = self._callees_in(caller).items()
        return [(caller, call) for call, callee in found if callee is method or method in self._methods(caller, call)]

    def _makings(self, class_: Scope) -> list[Call]:
        kinds, found = self.sight.subclasses(class_), callers(self.sight)
        entered = [call for each in kinds for call in self._calls.get(each, ())]
        if entered and not self._is_given(class_):
            return entered
        return entered + found.of(*kinds) + found.replacements()

    def _is_given(self, class_: Scope) -> bool:
        return not self._given.isdisjoint(self.sight.family(class_))


def _is_setter(function: Scope) -> bool:
    return any(dotted(each).endswith(".setter") for each in function.decorators)


def _has_effects(function: Scope) -> bool:
    """Whether what one call is given may outlast it, other than in its result."""
    return any(
        isinstance(node, ast.Global | ast.Nonlocal)
        or (isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store))
        for node in function.nodes()
    )
