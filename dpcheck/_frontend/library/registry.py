"""The table of models, and calls and attributes in terms of it.

A model is a function of the emitter and of the arguments, under the library's own names for them. A call that does not
fit its signature, or for which it raises `NotModelled`, becomes opaque code.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeVar

from dpcheck._frontend.machine import arrays
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.control import attempt, branch, cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import (
    ADD_NOISE_FIRST,
    NONE,
    Arguments,
    Handle,
    NotModelled,
    Value,
    handle_of,
    integer,
)
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.program import WHICH_RUN, Unmodelled

Model = Callable[[Emitter, Arguments], Value]
F = TypeVar("F", bound=Callable[..., Value])

MODELS: dict[str, Model] = {}
"""By qualified name. Methods are under `list.`, `tuple.`, `ndarray.` and `number.`, and take their receiver first."""
FAMILIES: dict[str, Callable[[Emitter, str, Arguments], Value]] = {}
"""By module, for the functions that have no model of their own."""
CONSTANTS: dict[str, Value] = {}
PROPERTIES: dict[str, Callable[[Emitter, Value], Value]] = {}
TYPES: set[str] = {"threading.Lock"}
"""Names that have no model, but that `isinstance` and `dtype=` understand."""
CLASSES: dict[str, Set[Kind]] = {}
"""Those that `isinstance` understands, with the kinds of their instances."""

_RECEIVERS = {Kind.LIST: "list", Kind.ARRAY: "ndarray", Kind.SERIES: "tuple", Kind.TUPLE: "tuple", Kind.TEXT: "str"}
COPIERS = ("copy.", "pickle.", "dill.", "cloudpickle.", "joblib.dump", "torch.save")
_CONTAINERS = ("builtins.", "collections.", "dataclasses.", "types.", "functools.")
_ADD_TO_CONTAINERS = ("append", "extend", "insert", "add", "update", "setdefault", "put", "__setitem__")
_LIST_ATTRIBUTES = ("__getstate__", "__reduce", "_asdict", "get_params", "model_dump")
_SAMPLER = re.compile(
    r"(numpy\.)?random\.(?!.*(seed|state|spawn|generator|rng))[a-z_0-9]+|scipy\.stats\.\w+(\.rvs|\.ppf|(?<=\.norm))"
    r"|torch\.(rand\w*|normal|bernoulli|poisson|multinomial|distributions\.[\w.]+)"
)
OTHER_NOISE = "Use Laplace, exponential or Gumbel noise, or a random choice in one of its modelled forms."
_signature = cache(inspect.signature)


def fitted(function: Callable[..., Value], first: object = None) -> Model:
    """The function is given `first`, if there is one, in place of the emitter."""

    def apply(e: Emitter, args: Arguments) -> Value:
        try:
            _signature(function).bind(e, *args.positional, **args.keywords)
        except TypeError:
            raise NotModelled from None
        places: list[tuple[int | str, Value]] = [*enumerate(args.positional), *args.keywords.items()]
        for at, value in places:
            if Kind.NONE in value.kinds and (value.cell or value.handle or value.items):
                return _with_and_without_none(apply, e, args, at, value)
        return function(first or e, *args.positional, **args.keywords)

    return apply


def _with_and_without_none(apply: Model, e: Emitter, args: Arguments, at: int | str, value: Value) -> Value:
    """So a model that finds a sequence or an object in an argument need not ask whether it may be None instead."""
    given, missing = args.replacing(at, value.without(Kind.NONE)), args.replacing(at, NONE)
    return branch(e, value.is_any([Kind.NONE]), lambda: apply(e, missing), lambda: apply(e, given))


def model(*names: str) -> Callable[[F], F]:
    def enter(function: F) -> F:
        MODELS.update(dict.fromkeys(names, fitted(function)))
        return function

    return enter


@dataclass(frozen=True)
class Library(Handle):
    """A module, function or class from outside the project."""

    timeless = True

    name: str
    replaced: Mapping[str, Value] = field(default_factory=dict, compare=False)
    """The names that mean something else in this project: those that it assigns to, and its declared samplers."""
    instance: str = ""
    """Which one it is, or is a method of, where the name is that of a class."""

    @property
    def is_known(self) -> bool:
        inside = self.name + "."
        return self.name in MODELS or self.name in TYPES or any(name.startswith(inside) for name in MODELS)

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        for container in (container_in(e, each) for each in args.values() if _is_elementwise(each)):
            if container and (result := container.dispatch(e, self.name, args)):
                return result
        if self.name in MODELS:
            return MODELS[self.name](e, args)
        module, _, function = self.name.rpartition(".")
        if module in FAMILIES:
            return FAMILIES[module](e, function, args)
        raise NotModelled

    @property
    def leads_to_code(self) -> bool:
        return self.name.startswith("<")  # `<patched>` or `<unreadable>`

    @property
    def may_keep_arguments(self) -> bool:
        return self.name.startswith(COPIERS + _CONTAINERS)

    @property
    def other_noise(self) -> str:
        return self.name if _SAMPLER.fullmatch(self.name) else ""

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        found = library(f"{self.name}.{name}", self.replaced)
        if self.instance and isinstance(found.handle, Library):
            return handle_of(replace(found.handle, instance=self.instance))
        return found

    def united(self, other: Handle) -> Handle | None:
        return Union((self.name,)).united(other) if self.name in CLASSES else None


def _is_elementwise(value: Value) -> bool:
    return isinstance(value.handle, Container) and value.handle.is_elementwise


@dataclass(frozen=True)
class Union(Handle):
    """Classes that `isinstance` understands, joined by `|`."""

    timeless = True

    names: tuple[str, ...]

    def united(self, other: Handle) -> Handle | None:
        return Union((*self.names, other.name)) if isinstance(other, Library) and other.name in CLASSES else None


def library(name: str, replaced: Mapping[str, Value] | None = None) -> Value:
    replacement = next((value for each, value in (replaced or {}).items() if f"{name}.".startswith(f"{each}.")), None)
    return replacement or CONSTANTS.get(name) or handle_of(Library(name, replaced or {}))


def library_name(value: Value) -> str:
    return value.handle.name if isinstance(value.handle, Library) and value.is_a(Kind.HANDLE) else ""


@dataclass(frozen=True)
class Method(Handle):
    """A method of a value, with a model or without."""

    receiver: Value
    model: str | None = None
    name: str = ""

    @property
    def may_keep_arguments(self) -> bool:
        return self.name.startswith(_ADD_TO_CONTAINERS + _LIST_ATTRIBUTES)

    @property
    def other_noise(self) -> str:
        is_random = self.receiver.handle and self.receiver.handle.is_random
        return self.name if is_random and _SAMPLER.fullmatch(f"random.{self.name}") else ""

    @property
    def leads_to_code(self) -> bool:
        return False

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        if self.model is None:
            raise NotModelled
        container = container_in(e, self.receiver)
        try:
            return MODELS[self.model](e, args.after(self.receiver))
        except NotModelled as error:
            if container and not error.what:
                raise container.refuse(self.model.rpartition(".")[2], " with these arguments") from None
            raise

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [self.receiver]


def call(e: Emitter, callee: Value, args: Arguments, shown: str = "a function") -> Value:
    def one_case(one: Value) -> Value:
        def modelled() -> Value:
            if one.handle is None:
                raise NotModelled
            return one.handle.call(e, one, args)

        def unknown(error: NotModelled) -> Value:
            reason = Unmodelled.CONSTRUCT if error.what else Unmodelled.EFFECT
            hint = error.hint if error.what else _UNKNOWN_CALL
            contains = bool(one.handle and one.handle.may_keep_arguments)
            if sampler := one.handle and one.handle.other_noise:
                is_known = library_name(one) in MODELS or (isinstance(one.handle, Method) and one.handle.model)
                what = f"`{sampler}` with these arguments" if is_known else f"`{sampler}`"
                return opaque(
                    e, [one, *args.values()], what, hint if error.what else OTHER_NOISE, reason=Unmodelled.NOISE
                )
            if _leaves_memory_unset(library_name(one), args):
                what, hint = f"the memory that {shown} leaves unset", "Start from zeros."
                return opaque(e, [one, *args.values(), integer(WHICH_RUN)], what, hint)
            with e.at(error.span or e.span):
                return opaque(e, [one, *args.values()], error.what or shown, hint, reason=reason, contains=contains)

        return attempt(e, modelled, unknown)

    return cases(e, callee, one_case)


def _leaves_memory_unset(function: str, args: Arguments) -> bool:
    """Its result then holds whatever was there before, such as a private array that has been freed."""
    module, _, name = function.rpartition(".")
    is_masked = "where" in args.keywords and "out" not in args.keywords and name not in _REDUCTIONS
    return module.split(".")[0] in ("numpy", "torch") and (name.startswith("empty") or name == "ndarray" or is_masked)


_REDUCTIONS = ("all", "any", "copyto", "max", "mean", "min", "prod", "reduce", "std", "sum", "var")
_UNKNOWN_CALL = f"dpcheck cannot see what this call does with its arguments. {ADD_NOISE_FIRST}"


def _of_a_container(e: Emitter, this: Value, container: Container, name: str, is_called: bool) -> Value:
    key = f"{container.type_name}.{name}"
    if key in PROPERTIES:
        return PROPERTIES[key](e, this)
    if key in MODELS:
        return handle_of(Method(this, key))
    return (container.method if is_called else container.attribute)(e, this, name)


def attribute(e: Emitter, owner: Value, name: str, called: bool = False) -> Value:
    def modelled(one: Value) -> Value:
        if container := container_in(e, one):
            return _of_a_container(e, one, container, name, called)
        if one.handle:
            return (one.handle.method if called else one.handle.attribute)(e, one, name)
        if one.is_a(Kind.NONE) and not name.startswith("__"):
            e.fail("AttributeError")
        if one.is_a(Kind.RECORD) and one.schema and (found := one.schema.attribute(e, one, name, called)):
            return found
        if one.is_a(Kind.RECORD) and name == "get":
            return handle_of(Method(one, "record.get"))
        key = f"{'number' if one.kinds <= NUMBERS else _RECEIVERS.get(min(one.kinds))}.{name}"
        if key in PROPERTIES:
            return PROPERTIES[key](e, one)
        if key in MODELS:
            return handle_of(Method(one, key, name))
        raise NotModelled

    def unknown(one: Value, error: NotModelled) -> Value:
        if called and not error.what:
            return handle_of(Method(one, name=name))
        return opaque(e, [one], error.what or f"the attribute `{name}`", error.hint, contains=name == "__dict__")

    owner = arrays.unsqueezed(e, owner) if name in ("argmax", "argmin", "max", "min") else owner
    return cases(e, owner, lambda one: attempt(e, lambda: modelled(one), lambda error: unknown(one, error)))
