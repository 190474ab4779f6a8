"""Types of inputs, and how those without an annotation get one from the way they are used.

An unannotated input starts as an unknown object. The first use that needs more, such as `len` or arithmetic, records
a guess and restarts the lowering. Guesses only ever get more specific, and each becomes a listed assumption.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from dpcheck._frontend.machine.values import Value
from dpcheck._frontend.source.outline import Scope
from dpcheck._ir.data import Kind
from dpcheck._spans import Span


class Restart(Exception):
    """Something was learnt that changes what has been lowered already."""


@dataclass(frozen=True)
class Type:
    kind: Kind
    optional: bool = False
    parts: tuple[Type, ...] = ()
    """The items of a tuple, the entry of a sequence, or the result of a callable."""
    role: str = ""
    """For a handle: `generator` or `instance`. For an object: `callable`."""
    class_: Scope | None = None
    foreign: tuple[Scope, str, str] | None = None
    """For an object: an annotation that only mypy can read, its scope, and perhaps an attribute of that type."""
    seed: Span | None = None
    """Where it may get a visible seed, should it be a generator."""
    dtype: str = ""
    """For a numpy number: the name of its type, if that is narrower than 64 bits or unsigned."""
    open: bool = False
    """Nothing declares this type, so a use may refine it."""


OPEN = Type(Kind.OBJECT, open=True)
REAL = Type(Kind.FLOAT, open=True)
INTEGER = Type(Kind.INT, open=True)
TEXT = Type(Kind.TEXT, open=True)
LIST = Type(Kind.LIST, parts=(OPEN,), open=True)
ARRAY = Type(Kind.ARRAY, parts=(REAL,), open=True)
GENERATOR = Type(Kind.HANDLE, role="generator", open=True)
INSTANCE = Type(Kind.HANDLE, role="instance", open=True)

_REFINEMENTS = {(Kind.FLOAT, Kind.INT), (Kind.LIST, Kind.ARRAY)}


@dataclass
class Guesses:
    """What earlier attempts at lowering one function have learnt."""

    types: dict[str, Type] = field(default_factory=dict)
    boxed: set[str] = field(default_factory=set)
    """Variables that hold values of different shapes where paths meet, and are read afterwards."""
    never_none: set[str] = field(default_factory=set)
    """Inputs of which the claim says that they are numbers or sequences."""
    views: dict[str, bool] = field(default_factory=dict)
    """An origin for each place where an array is sliced, and whether an observer may come to hold that slice."""

    def current(self, name: str, declared: Type) -> Type:
        return self.types.setdefault(name, declared) if declared.open else declared

    def suggest(self, value: Value, wanted: Type) -> None:
        """Restart, if the value comes from unannotated inputs that can be of the wanted type."""
        changed = False
        for name in sorted(value.guesses):
            old = self.types[name]
            if old.open and (old.kind is Kind.OBJECT or (old.kind, wanted.kind) in _REFINEMENTS):
                parts = old.parts if old.kind is Kind.LIST and not old.parts[0].open else wanted.parts
                self.types[name], changed = replace(old, kind=wanted.kind, parts=parts, role=wanted.role), True
        if changed:
            raise Restart

    def expect_none(self, value: Value) -> None:
        """The code tests this value for None, so a guess must not rule that out and leave a branch unchecked."""
        if len(value.guesses) == 1 and not value.guesses & self.never_none:
            [name] = value.guesses
            old = self.types[name]
            if old.kind is not Kind.OBJECT and not old.optional:
                self.types[name] = replace(old, optional=True)
                raise Restart

    def lose_hold_of(self, origins: frozenset[str]) -> None:
        """Restart, if this is the first that is known of a slice getting out."""
        lost = [origin for origin in origins if self.views.get(origin) is False]
        self.views.update(dict.fromkeys(lost, True))
        if lost:
            raise Restart
