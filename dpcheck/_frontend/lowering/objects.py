"""The project's own modules, functions, classes and instances, as values. `names.classes` looks up their attributes."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol

from dpcheck._frontend.library import structs
from dpcheck._frontend.library.generators import Generator
from dpcheck._frontend.library.registry import Library, call
from dpcheck._frontend.library.structs import Struct
from dpcheck._frontend.lowering.functions import Bound
from dpcheck._frontend.lowering.inputs import InputValues
from dpcheck._frontend.machine import doubts
from dpcheck._frontend.machine.emitter import Emitter, Slot
from dpcheck._frontend.machine.joins import settled
from dpcheck._frontend.machine.opaque import parts, store, write
from dpcheck._frontend.machine.values import (
    NONE,
    PUBLIC,
    UNKNOWN,
    Arguments,
    Cell,
    Handle,
    NotModelled,
    Value,
    handle_of,
    integer,
)
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.classes import STORED, Member, Role
from dpcheck._frontend.names.fields import Fields, makes_a_list, plain_fields
from dpcheck._frontend.names.presence import may_lack
from dpcheck._frontend.names.project import Meaning, Package, Variable
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types.derived import made_from, secrets_of
from dpcheck._frontend.types.inputs import Input
from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Assumption, Topic
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.program import WHICH_RUN


class World(Protocol):
    sight: Sight
    values: InputValues

    def value_of(self, meaning: Meaning | None, shown: str) -> Value: ...

    def call_function(self, function: Scope, this: Value, args: Arguments) -> Value: ...

    def constant(self, variable: Variable) -> Value | None: ...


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
        member = self.world.sight.project.member(self.meaning, name)
        if self.world.sight.is_patched_import(self.meaning, name, member):
            raise NotModelled
        if isinstance(member, Variable) and member.scope is not self.meaning and self.world.sight.is_reassigned(member):
            raise NotModelled  # a copy, which may be out of date
        return self.world.value_of(member, name)


def bound(world: World, e: Emitter, member: Member, instance: Value | None, class_: Scope, is_exact: bool) -> Value:
    """What a definition in a class gives when it is read from an instance or, for None, from the class."""
    if member.definition is None or member.role is Role.UNKNOWN or (member.role is Role.PROPERTY and not instance):
        raise NotModelled
    if member.role is Role.CLASS:
        return handle_of(Class(world, member.definition))
    if not is_exact:
        e.assume(f"no subclass overrides `{class_.name}.{member.definition.name}`")
    function = handle_of(Function(world, member.definition))
    if member.role is Role.CLASS_METHOD:
        return handle_of(Bound(function, handle_of(Class(world, class_, is_exact))))
    if member.role is Role.PROPERTY and instance:
        return call(e, function, Arguments([instance]), f"`{member.definition.name}`")
    return handle_of(Bound(function, instance)) if member.role is Role.METHOD and instance else function


def as_default(e: Emitter, value: Value, variable: Variable, text: str) -> Value | None:
    """The value of a variable that nothing in sight assigns again, but that is not declared `Final`.

    A switch is there to be set, so none is assumed for it.
    """
    if variable.annotation and "Final" in ast.unparse(variable.annotation):
        return value
    if is_switch(value):
        return None
    assumption = Assumption(text, topic=Topic.DEFAULT, subject=variable.name)
    e.assumptions[assumption] = None
    return replace(value, grounds=value.grounds | {assumption})


def is_switch(value: Value) -> bool:
    if value.is_a(Kind.TUPLE):
        return not value.items or any(map(is_switch, value.items))
    return value.is_a(Kind.BOOL) or value.is_a(Kind.NONE)


def _class_default(world: World, e: Emitter, class_: Scope, variable: Variable) -> Value | None:
    """A constant in a class's body, read through what may be a subclass or have an attribute of its own."""
    value = world.constant(variable)
    return value and as_default(e, value, variable, f"no instance or subclass replaces `{class_.name}.{variable.name}`")


@dataclass(frozen=True)
class Class(Handle):
    timeless = True

    world: World
    scope: Scope
    is_exact: bool = True
    """Otherwise it is the `cls` of a class method, and may be a subclass."""

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        world = self.world
        member = classes.on_class(world.sight, self.scope, name, self.is_exact)
        if member.variable is None:
            return bound(world, e, member, None, self.scope, self.is_exact)
        if not all(isinstance(each, Scope) for each in world.sight.project.mro(self.scope)):
            raise NotModelled  # a base such as Enum may have replaced it
        default = None if self.is_exact else _class_default(world, e, self.scope, member.variable)
        return default or world.value_of(member.variable, name)

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        if fields := plain_fields(self.world.sight, self.scope) if self.is_exact else None:
            return self._of_fields(e, fields, args)
        is_bare = self.world.sight.project.member(self.scope, "__init__") is None
        if not self._is_made_plainly() or (is_bare and args.values()):
            raise NotModelled
        instance = handle_of(MadeInstance.new(e, self.world, self.scope))
        if not is_bare:
            result = call(e, self.attribute(e, this, "__init__"), args.after(instance), f"`{self.scope.name}`")
            e.check(result.is_any([Kind.NONE]), "TypeError")
        return instance

    def _of_fields(self, e: Emitter, fields: Fields, args: Arguments) -> Value:
        def default(name: str) -> Value | None:
            variable = classes.on_class(self.world.sight, self.scope, name, is_exact=True).variable
            if variable and makes_a_list(self.world.sight, variable):
                return e.allocate(Kind.LIST, Cell(b.ZERO, None))
            return self.world.constant(variable) if variable else None

        values = structs.arguments(fields.names, args, default)
        if fields.is_frozen:
            return structs.made(Struct(fields.names, fields.is_tuple, self), values)
        instance = MadeInstance.new(e, self.world, self.scope)
        for name, value in zip(fields.names, values, strict=True):
            write(e, (instance.owner, name), e.refine(value))
        return handle_of(replace(instance, fields=fields.names))

    def of_an_instance(self, e: Emitter, instance: Value, name: str) -> Value:
        member = classes.on_instance(self.world.sight, self.scope, name, is_made_here=True)
        return bound(self.world, e, member, instance, self.scope, is_exact=True)

    def _is_made_plainly(self) -> bool:
        """Whether calling it runs `__init__` and nothing else, and gives an object that does more than hold data."""
        sight, project = self.world.sight, self.world.sight.project
        ancestors = project.ancestors(self.scope)
        names = (method.name for each in ancestors for method in each.children.values())
        return (
            any(name == "__call__" or not name.startswith("__") for name in names)
            and classes.is_readable(project, self.scope)
            and (self.is_exact or not sight.subclasses(self.scope)[1:])
            and not classes.has_hooks(sight, ancestors)
            and not classes.is_abstract(project, self.scope)
        )

    @property
    def may_keep_arguments(self) -> bool:
        return True


@dataclass(frozen=True)
class Instance(Handle):
    """An object whose attributes are variables."""

    always_true = False

    world: World
    class_: Scope | None
    after: Scope | None = field(default=None, kw_only=True)
    """For the result of `super()`: the class after which the search for an attribute starts."""

    def _member(self, e: Emitter, name: str) -> Member:
        if self.class_ is None:
            return classes.on_unknown(self.world.sight, name)
        return classes.on_instance(self.world.sight, self.class_, name, isinstance(self, MadeInstance), self.after)

    def _own(self, e: Emitter, name: str, member: Member) -> Value | None:
        """The attribute as data, or None if the class's definition applies."""
        raise NotImplementedError

    def _set(self, e: Emitter, name: str, value: Value, member: Member) -> None:
        raise NotImplementedError

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        return call(e, self._defined(e, this, self._member(e, "__call__")), args)

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        member = self._member(e, name)
        is_data_first = not self.after and member.role not in (Role.PROPERTY, Role.UNKNOWN)
        return (self._own(e, name, member) if is_data_first else None) or self._defined(e, this, member)

    def _defined(self, e: Emitter, this: Value, member: Member) -> Value:
        if self.class_ is None:
            raise NotModelled
        instance = replace(this, handle=replace(self, after=None))
        return bound(self.world, e, member, instance, self.class_, isinstance(self, MadeInstance))

    def assign(self, e: Emitter, this: Value, name: str, value: Value) -> None:
        member = self._member(e, name)
        if member.setter:
            call(e, handle_of(Function(self.world, member.setter)), Arguments([this, value]), f"`{name}`")
        elif self.after or member.role in (Role.PROPERTY, Role.UNKNOWN):
            raise NotModelled
        else:
            self._set(e, name, e.refine(value), member)


@dataclass(frozen=True)
class MadeInstance(Instance):
    """One that the function makes. Its attributes are variables of the frame `owner`."""

    owner: int
    fields: tuple[str, ...] = ()
    """Those of a dataclass."""

    @staticmethod
    def new(e: Emitter, world: World, class_: Scope) -> MadeInstance:
        e.forget(owner := e.next_serial())
        e.state.watched -= {(owner, "")}
        return MadeInstance(world, class_, owner)

    def observed(self, e: Emitter, this: Value) -> Datum | None:
        own = {slot[1]: value for slot, value in e.state.variables.items() if slot[0] == self.owner}
        is_plain = self.fields and tuple(own) == self.fields and (self.owner, "") not in e.state.watched
        return structs.attributes(e, own) if is_plain else None

    def _member(self, e: Emitter, name: str) -> Member:
        if (self.owner, "") in e.state.watched:
            raise NotModelled("an object that unknown code holds")
        return super()._member(e, name)

    def _own(self, e: Emitter, name: str, member: Member) -> Value | None:
        value = settled(e, e.read((self.owner, name)))
        if Kind.UNBOUND in value.kinds and member.role is not Role.ABSENT:
            if not value.is_a(Kind.UNBOUND):
                raise NotModelled
            return self.world.value_of(member.variable, name) if member.variable else None
        e.check(b.not_(value.is_any([Kind.UNBOUND])), "AttributeError")
        return e.refine(value.without(Kind.UNBOUND))

    def _set(self, e: Emitter, name: str, value: Value, member: Member) -> None:
        write(e, (self.owner, name), value)

    def is_ordinary(self, e: Emitter) -> bool:
        """Whether it holds only what a proof about any instance of its class allows for."""
        own = {slot[1]: value for slot, value in e.state.variables.items() if slot[0] == self.owner}
        held = (part.handle for value in own.values() for part in parts(e, value) if part.handle)
        is_plain = all(isinstance(each, Generator | Library) for each in held)
        is_known = not any(part.kinds & UNKNOWN and not part.handle for each in own.values() for part in parts(e, each))
        return is_plain and is_known and all(Instance._member(self, e, name).role in STORED for name in own)

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.state.watched |= {(self.owner, "")}
        return [value for slot, value in e.state.variables.items() if slot[0] == self.owner]


@dataclass(frozen=True)
class GivenInstance(Instance):
    """One that was made before the call. Its attributes are on the heap."""

    is_input = True

    input: Input

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        held = self.input.parts.get(f".{name}")
        if held and held.is_declared and not self.after:
            if held not in self.world.values.declared:
                raise NotModelled(f"`{held.name}`, which is private")
            return self.world.values.declared[held]
        if held and (secret := made_from(held)):
            raise NotModelled(f"`{held.name}`, which is computed from `{secret.name}`", "Compute it in this function.")
        if held and secrets_of(self.input):
            if self._member(e, name).role in STORED and held.type.kind is Kind.OBJECT and not _is_data(held):
                raise NotModelled(f"`{held.name}`, which may be a method", "If it is data, annotate it in its class.")
            text = f"the attributes of `{self.input.name}` that the claim does not name hold nothing private"
            e.assume(text, f"the rest of {self.input.name} is public")
        return super().attribute(e, this, name)

    def method(self, e: Emitter, this: Value, name: str) -> Value:
        held = self.input.parts.get(f".{name}")
        if self._member(e, name).role in STORED and not (held and _is_data(held)):
            raise NotModelled  # nothing in sight makes it data, so it is taken for a method
        return self.attribute(e, this, name)

    def _own(self, e: Emitter, name: str, member: Member) -> Value | None:
        if member.role not in STORED:
            return None
        if self.class_ and member.variable and (default := _class_default(self.world, e, self.class_, member.variable)):
            return default
        slot = self.world.values.read(self.input.parts.get(f".{name}"))
        if slot is None:
            raise NotModelled
        if self.class_ and may_lack(self.world.sight, self.class_, name):
            if not all(each.is_initial for each in self.world.sight.on_instances(self.class_, name)):
                e.assume(f"`{slot[1]}` has been given a value", f"{slot[1]} is set")
            else:
                doubts.may_be_unset(e, slot[1], "AttributeError")
        return e.refine(settled(e, e.read(slot)))

    def _set(self, e: Emitter, name: str, value: Value, member: Member) -> None:
        slot = self.world.values.read(self.input.parts.get(f".{name}"))
        if slot is None or member.role not in STORED:
            raise NotModelled
        # Any other object may be this one, and then all that is reached through the attribute changes with it.
        aliases = [other for other in e.locations if other != slot and name in other[1].split(".")[1:]]
        store(
            e,
            slot,
            value,
            f"the attribute `{slot[1]}`",
            [each for each in aliases if not each[1].startswith(f"{slot[1]}.")],
        )

    def expose(self, e: Emitter) -> Iterable[Value]:
        own = self._locations(e)
        e.state.held |= {PUBLIC, *own}
        for handle in filter(None, (first.handle for first in own.values())):
            handle.show_owner(e)
        secrets = (each for each in self.input.tree() if each.is_declared and each.is_private)
        return [part for each in secrets for part in (integer(WHICH_RUN), self.world.values.declared.get(each, NONE))]

    def give_away(self, e: Emitter) -> None:
        for first in self._locations(e).values():
            if first.handle and not first.handle.is_input:
                first.handle.give_away(e)

    def _locations(self, e: Emitter) -> dict[Slot, Value]:
        return {slot: first for slot, first in e.locations.items() if slot[1].startswith(f"{self.input.name}.")}

    def renewed(self) -> Handle | None:
        return None if self.input.is_reassigned else self


def _is_data(attribute: Input) -> bool:
    """Whether the source, or the claim, shows that it is no method."""
    return bool(attribute.written or not attribute.stated.guessed or any(x.is_declared for x in attribute.tree()))
