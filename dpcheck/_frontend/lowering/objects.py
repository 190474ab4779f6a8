"""The project's own modules, functions, classes and instances, as values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from dpcheck._frontend.library.registry import call
from dpcheck._frontend.lowering.functions import Bound
from dpcheck._frontend.machine.emitter import INPUTS, Emitter, Slot
from dpcheck._frontend.machine.guesses import Type
from dpcheck._frontend.machine.joins import settled
from dpcheck._frontend.machine.opaque import publish, write
from dpcheck._frontend.machine.values import PUBLIC, Arguments, Handle, NotModelled, Value, handle_of
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import Meaning, Package, Project, Variable
from dpcheck._frontend.source.outline import Scope
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind

_HOOKS = ("__getattribute__", "__getattr__", "__setattr__", "__new__", "__del__")


class World(Protocol):
    project: Project

    def value_of(self, meaning: Meaning | None, shown: str) -> Value: ...

    def call_function(self, function: Scope, this: Value, args: Arguments) -> Value: ...

    def attribute_slot(self, path: str, declared: Type, name: str) -> Slot: ...

    def constant(self, variable: Variable) -> Value | None: ...

    def is_patched(self, owner: Meaning, name: str) -> bool: ...


@dataclass(frozen=True)
class Function(Handle):
    timeless = True

    world: World
    scope: Scope

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        return self.world.call_function(self.scope, this, args)


@dataclass(frozen=True)
class Namespace(Handle):
    """A module or a package."""

    timeless = True

    world: World
    meaning: Scope | Package

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if self.world.is_patched(self.meaning, name):
            raise NotModelled
        return self.world.value_of(self.world.project.member(self.meaning, name), name)


@dataclass(frozen=True)
class Class(Handle):
    timeless = True

    world: World
    scope: Scope

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        project = self.world.project
        member = project.member(self.scope, name)
        if member is None or any(self.world.is_patched(each, name) for each in project.ancestry(self.scope)[0]):
            raise NotModelled
        if not isinstance(member, Scope) or member.is_class:
            if not project.ancestry(self.scope)[1]:
                raise NotModelled  # an unknown base, such as Enum, may have replaced it
            return self.world.value_of(member, name)
        function = self.world.value_of(member, name)
        return (
            handle_of(Bound(function, this))
            if classes.decorators(project, member) == ["builtins.classmethod"]
            else function
        )

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        project = self.world.project
        chain, is_complete = project.ancestry(self.scope)
        has_methods = any(
            name == "__call__" or not name.startswith("__")
            for each in chain
            for name in (m.name for m in each.children.values())
        )
        initialiser = project.member(self.scope, "__init__")
        is_plain = is_complete and not any(each.decorators for each in chain) and not _has_hooks(project, self.scope)
        if not is_plain or not has_methods or (initialiser is None and args.values()):
            raise NotModelled
        owner = e.next_serial()
        e.forget(owner)
        e.state.watched -= {(owner, "")}
        instance = handle_of(Instance(self.world, Type(Kind.HANDLE, class_=self.scope), owner))
        if initialiser:
            call(e, self.attribute(e, this, "__init__"), args.after(instance), f"`{self.scope.name}`")
        return instance


def _is_computed(member: Meaning | None) -> bool:
    """Whether a class defines a member by functions, as it does a property."""
    return any(isinstance(each, Scope) for each in (member.bindings if isinstance(member, Variable) else [member]))


def _has_hooks(project: Project, class_: Scope) -> bool:
    return any(project.member(class_, hook) for hook in _HOOKS)


@dataclass(frozen=True)
class Instance(Handle):
    """An object whose attributes are variables: one that the function makes, or one that it is given under `path`."""

    always_true = False

    world: World
    type: Type
    owner: int = INPUTS
    path: str = ""
    methods_from: Scope | None = None
    """For the result of `super()`: the class at which the search for a method starts."""

    def _member(self, e: Emitter, name: str) -> Meaning | None:
        """What the class gives for a name, unless the instance may have an attribute of its own in its place."""
        project, class_ = self.world.project, self.type.class_
        if (self.owner, "") in e.state.watched:
            raise NotModelled("an object that unknown code holds")
        if class_ is None:
            return None
        chain = project.ancestry(class_)[0]
        is_mangled = name.startswith("__") and not name.endswith("__") and len(chain) > 1
        if is_mangled or _has_hooks(project, class_) or any(self.world.is_patched(each, name) for each in chain):
            raise NotModelled
        is_set = Kind.UNBOUND not in e.read((self.owner, name)).kinds if self.owner != INPUTS else False
        member = None if is_set else project.member(self.methods_from or class_, name)
        if isinstance(member, Scope) and not self.methods_from and self.owner == INPUTS:
            if classes.stores(project, class_, name) or classes.is_overridden(project, class_, name):
                raise NotModelled(f"`{name}`, which a subclass or an assignment may replace", "Give it one definition.")
            e.assume(f"no subclass overrides `{class_.name}.{name}`")
        return member

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        if not isinstance(self._member(e, "__call__"), Scope):
            raise NotModelled
        return call(e, self.attribute(e, this, "__call__"), args)

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        class_ = self.type.class_
        if self._member(e, name) is None and not (class_ and classes.declarations(self.world.project, class_, name)):
            raise NotModelled
        return self.attribute(e, this, name)

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        member, receiver = self._member(e, name), handle_of(replace(self, methods_from=None))
        if isinstance(member, Scope) and not member.is_class:
            return self._bound(e, member, receiver)
        if self.methods_from or (name.startswith("__") and name.endswith("__")):  # `__dict__` reaches every attribute
            raise NotModelled
        if isinstance(member, Variable) and (constant := self._class_constant(e, member)):
            return constant
        value = settled(e, e.read(self._slot(name)))
        if Kind.UNBOUND in value.kinds:
            if member is not None:
                raise NotModelled
            e.check(b.not_(value.is_any([Kind.UNBOUND])), "AttributeError")
        return e.refine(value.without(Kind.UNBOUND))

    def _bound(self, e: Emitter, method: Scope, receiver: Value) -> Value:
        if classes.is_placeholder(method) and self.owner == INPUTS:
            raise NotModelled
        function = handle_of(Function(self.world, method))
        match classes.decorators(self.world.project, method):
            case ["builtins.staticmethod"]:
                return function
            case ["builtins.classmethod"] if self.type.class_:
                return handle_of(Bound(function, handle_of(Class(self.world, self.type.class_))))
            case ["builtins.property"]:
                return call(e, function, Arguments([receiver]), f"`{method.name}`")
            case []:
                return handle_of(Bound(function, receiver))
        raise NotModelled(f"`{method.name}`, which has a decorator", "Use a plain method instead.")

    def _class_constant(self, e: Emitter, variable: Variable) -> Value | None:
        """A plain assignment in a class body, which no method and no subclass in sight replaces."""
        project, class_ = self.world.project, self.type.class_
        assert class_ is not None
        if variable.annotation and (variable.scope.decorators or not project.ancestry(class_)[1]):
            return None  # a field of a dataclass or the like, and this is only its default
        if classes.stores(project, class_, variable.name) or classes.is_overridden(project, class_, variable.name):
            return None
        is_stored = (self.owner, f"{self.path}.{variable.name}".lstrip(".")) in e.state.variables
        value = None if is_stored else self.world.constant(variable)
        if value:
            e.assume(f"no instance or subclass replaces `{class_.name}.{variable.name}`")
        return value

    def _slot(self, name: str) -> Slot:
        return self.world.attribute_slot(self.path, self.type, name) if self.owner == INPUTS else (self.owner, name)

    def assign(self, e: Emitter, name: str, value: Value) -> None:
        member = self._member(e, name)
        if _is_computed(member):
            raise NotModelled
        slot = self._slot(name)
        if self.owner == INPUTS:
            others = [other for other in e.state.variables if other[0] == INPUTS and other != slot]
            e.state.volatile |= {other for other in others if self._may_follow(other[1], name)}
            publish(e, value, f"the attribute `{slot[1]}`")
        write(e, slot, e.refine(value))

    def _may_follow(self, other: str, assigned: str) -> bool:
        """Whether another input may change with an attribute: as the same one of the same object, or as a property."""
        path, _, name = other.rpartition(".")
        class_ = self.type.class_ if path == self.path else None
        return name == assigned or (class_ is not None and _is_computed(self.world.project.member(class_, name)))

    def expose(self, e: Emitter) -> Iterable[Value]:
        own = [slot for slot in e.state.variables if slot[0] == self.owner]
        if self.owner == INPUTS:
            e.state.volatile |= {PUBLIC, *(slot for slot in own if slot[1].startswith(f"{self.path}."))}
            return ()
        e.state.watched |= {(self.owner, "")}
        return [e.read(slot) for slot in own]
