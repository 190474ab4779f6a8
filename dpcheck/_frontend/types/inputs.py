"""The inputs of a function, as a tree: arguments and globals, with their attributes, entries and fields."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import PurePath

from dpcheck._frontend.names.origins import Origin, Trace
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import ANY_NAME
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Assigned, Scope
from dpcheck._frontend.types.annotations import Annotations, union
from dpcheck._frontend.types.contents import Contents, Inside
from dpcheck._frontend.types.finiteness import is_tested_by_a_method
from dpcheck._frontend.types.initialisers import Given, Initialisers
from dpcheck._frontend.types.model import NO_SIGN, OBJECT, OPEN, WITH_ENTRIES, Form, Sign, Type
from dpcheck._ir.data import SEQUENCES, Kind


class Place(Enum):
    ARGUMENT = auto()
    GLOBAL = auto()  # also a variable of a class or of an enclosing function, and a helper's default
    ATTRIBUTE = auto()
    ENTRY = auto()  # every entry of a sequence
    KEY = auto()  # every key of a dictionary
    ITEM = auto()  # of a tuple
    FIELD = auto()  # of a private record
    ANSWER = auto()  # of a query


class Claimed(Enum):
    """What the claim itself says of an input."""

    NOTHING = auto()
    QUANTITY = auto()  # it is part of the budget or of a bound, and so a finite number
    NUMBER = auto()
    NUMBERS = auto()  # a sequence of them
    ROWS = auto()
    QUERY = auto()

    @property
    def is_bounded(self) -> bool:
        return self in (Claimed.NUMBER, Claimed.NUMBERS)


@dataclass(eq=False)
class Input:
    name: str
    place: Place
    parent: Input | None
    initialisers: Initialisers
    origins: Sequence[Origin]
    stated: Type
    """What annotations say, its own or those of what it is given."""
    given: Sign
    is_private: bool = False
    claimed: Claimed = Claimed.NOTHING
    may_be_fractional: bool = False
    """The claim speaks of neighbours that are less than 1 apart, which integers never are."""
    is_reassigned: bool = False
    """Code in sight may assign it once its owner is made."""
    is_mutated: bool = False
    """Code in sight may change what it holds."""
    is_annotated: bool = True
    """Otherwise `stated` comes from what it is given."""
    has_public_length: bool = False
    has_users: bool = False
    has_followers: bool = False
    leader: Input | None = None
    """The input whose rows its entries are aligned with."""
    used: Sign = NO_SIGN
    sizes: set[int] = field(default_factory=set)
    """The numbers of targets that it is unpacked into."""
    type: Type = OPEN
    parts: dict[str, Input] = field(default_factory=dict)

    @property
    def trace(self) -> Trace:
        return self.initialisers.trace

    @property
    def contents(self) -> Contents:
        return self.initialisers.contents

    @property
    def written(self) -> list[Origin]:
        """The origins that are values in the source, and not merely somewhere inside one."""
        return [each for each in self.origins if not isinstance(each.node, Inside)]

    @property
    def root(self) -> Input:
        """The argument or global that it is part of. An attribute that the claim declares stands for itself."""
        return self.parent.root if self.parent and not self.is_declared else self

    @property
    def is_declared(self) -> bool:
        """Whether the claim names it, as private or as a query."""
        is_secret = self.is_private and not (self.parent and self.parent.is_private) and self.place is not Place.ANSWER
        return is_secret or self.claimed is Claimed.QUERY

    @property
    def step(self) -> str:
        """What follows its owner's name in its own."""
        return self.name.removeprefix(self.parent.name if self.parent else "")

    @property
    def may_be_iterator(self) -> bool:
        return self.stated.or_iterator or Sign.ITERATOR in self.given

    @property
    def is_in_a_row(self) -> bool:
        """Whether it is part of an entry or of a field, and so cannot be a sequence itself."""
        return self.place in (Place.ENTRY, Place.KEY, Place.FIELD) or (
            self.place is Place.ITEM and bool(self.parent and self.parent.is_in_a_row)
        )

    @property
    def may_be_assigned(self) -> bool:
        """Whether code that is not handed it may replace it. Any code can reach an object that a global holds."""
        owner = self.parent
        return self.is_reassigned or bool(owner and (owner.may_be_assigned or self.root.place is Place.GLOBAL))

    @property
    def may_be_mutated(self) -> bool:
        return self.is_mutated or self.root.place is Place.GLOBAL

    def tree(self) -> Iterator[Input]:
        yield self
        for part in list(self.parts.values()):
            yield from part.tree()


class Inputs:
    """Makes each input when it is first asked for. `settle` gives it a type from what is known by then."""

    def __init__(self, sight: Sight, annotations: Annotations, settle: Callable[[Input], Type]) -> None:
        self.sight, self.annotations, self._settle = sight, annotations, settle
        self.declared: dict[str, Input] = {}
        """Those that the claim names, by their paths."""
        self.arguments: dict[str, Input] = {}
        self.globals: dict[Variable, Input] = {}

    def __iter__(self) -> Iterator[Input]:
        return (each for root in [*self.arguments.values(), *self.globals.values()] for each in root.tree())

    def argument(self, function: Scope, name: str, stated: Type) -> Input:
        trace, default = Trace(self.sight), function.defaults.get(name)
        origins = trace.of_expression(function.parent or function, default) if default else []
        self.arguments[name] = self._made(name, Place.ARGUMENT, None, trace, origins, stated)
        return self.arguments[name]

    def variable(self, variable: Variable) -> Input:
        if variable not in self.globals:
            name = self._spelt(variable)
            is_taken = name in self.arguments or any(each.name == name for each in self.globals.values())
            name, trace = f"{name}'{len(self.globals)}" if is_taken else name, Trace(self.sight)
            stated = self.annotations.read(variable.scope, variable.annotation)
            if not all(isinstance(each, Assigned) for each in variable.bindings):
                stated = OBJECT  # one of several imports or definitions: nothing may be assumed of it
            self.globals[variable] = self._made(name, Place.GLOBAL, None, trace, trace.of_variable(variable), stated)
            self._confirm_class(self.globals[variable], lambda wary: wary.of_variable(variable))
            self.globals[variable].is_reassigned = self.sight.is_reassigned(variable)
        return self.globals[variable]

    def _spelt(self, variable: Variable) -> str:
        """A variable's name, as the claim's module would write it."""
        scope, sight = variable.scope, self.sight
        if scope.is_class:
            return f"{scope.name}.{variable.name}"
        if scope.module is sight.module or sight.lookup(sight.module.scope, variable.name) == variable:
            return variable.name
        path = PurePath(scope.module.path)
        return f"{path.parent.name if path.stem == '__init__' else path.stem}.{variable.name}"

    def attribute(self, owner: Input, name: str) -> Input:
        step, class_ = f".{name}", owner.type.class_
        if step not in owner.parts:
            stated = self._declared(class_, name) if class_ else OPEN
            if owner.stated.foreign and not owner.is_private:
                scope, annotation, inner = owner.stated.foreign
                stated = replace(OPEN, foreign=(scope, annotation, f"{inner}.{name}".lstrip(".")))
            origins = owner.trace.of_attribute(class_, name) if class_ else owner.contents.of(owner.origins, name)
            self._add(owner, step, Place.FIELD if owner.is_private else Place.ATTRIBUTE, origins, stated)
            self._confirm_class(owner.parts[step], lambda wary: wary.of_attribute(class_, name) if class_ else [])
            stores = [each for key in (name, ANY_NAME) for each in self.sight.on_instances(class_, key)]
            stores += self.sight.patches(class_, name) if class_ else []
            later = [each for each in stores if not each.is_initial]
            owner.parts[step].is_reassigned = any(not each.in_place for each in later)
            owner.parts[step].is_mutated = bool(later)
            if class_ and is_tested_by_a_method(self.sight.family(class_), name):
                owner.parts[step].given |= Sign.NOT_FINITE
        return owner.parts[step]

    def entry(self, owner: Input) -> Input:
        if "[]" not in owner.parts:
            stated = owner.type.parts[0] if owner.type.kind in WITH_ENTRIES else OPEN
            origins = [*owner.contents.of(owner.origins), *self._added_to(owner)]
            self._add(owner, "[]", Place.ENTRY, origins, stated)
        return owner.parts["[]"]

    def _added_to(self, owner: Input) -> list[Origin]:
        if owner.place is Place.ATTRIBUTE and owner.parent:
            stores = self.sight.on_instances(owner.parent.type.class_, owner.step[1:])
            named = [(each.scope, each.value) for each in stores if isinstance(each.value, ast.Name)]
            before = ((name.id, self.sight.project.resolve(scope, name, hops=0)) for scope, name in named)
            return [origin for each in ((owner.step[1:], None), *before) for origin in owner.contents.added(*each)]
        variables = (variable for variable, each in self.globals.items() if each is owner)
        return [origin for each in variables for origin in owner.contents.added(each.name, each)]

    def keys(self, owner: Input) -> Input:
        """Those of a dictionary or a Series, which are public."""
        if ".keys()" not in owner.parts:
            self._add(owner, ".keys()", Place.KEY, [], owner.type.parts[1])
        return owner.parts[".keys()"]

    def item(self, owner: Input, position: int) -> Input:
        step = f"[{position}]"
        if step not in owner.parts:
            stated = owner.stated.parts[position] if owner.stated.kind is Kind.TUPLE else OPEN
            origins = owner.contents.of(owner.origins, position)
            self._add(owner, step, Place.ITEM, origins, stated)
        return owner.parts[step]

    def field(self, owner: Input, key: str | int, default: str = "") -> Input:
        """`row[key]` or, with the source of a default, `row.get(key, default)`."""
        step, stated = f".get({key!r}, {default})" if default else f"[{key!r}]", owner.stated
        if step not in owner.parts:
            found = stated.parts[0] if stated.form is Form.MAPPING or stated.kind in SEQUENCES else OPEN
            if stated.class_:
                names = dict(enumerate(owner.trace.fields(stated.class_)))
                found = self._declared(stated.class_, key if isinstance(key, str) else names.get(key, ""))
            origins = [Origin(self.sight.module.scope, ast.parse(default, mode="eval").body)] if default else []
            self._add(owner, step, Place.FIELD, origins + owner.contents.of(owner.origins, key), found)
        return owner.parts[step]

    def answer(self, query: Input) -> Input:
        """What a query returns, or each of a sequence of them."""
        if "(...)" not in query.parts:
            one = query.stated.parts[0] if query.stated.kind in SEQUENCES else query.stated
            stated = one.parts[0] if one.form is Form.CALLABLE else OPEN
            method = one.class_ and self.sight.project.member(one.class_, "__call__")
            results = query.trace.of_calling(query.origins)
            results += query.trace.of_result(method) if isinstance(method, Scope) and not method.is_class else []
            self._add(query, "(...)", Place.ANSWER, results, stated)
        return query.parts["(...)"]

    def _declared(self, class_: Scope, name: str) -> Type:
        """The annotation of an attribute, in a class's body or on a store."""
        bodies = (self.sight.project.own(each, name) for each in self.sight.family(class_))
        written = [(each.scope, each.annotation) for each in bodies if isinstance(each, Variable)]
        written += [(store.scope, store.annotation) for store in self.sight.on_instances(class_, name)]
        found = [self.annotations.read(scope, annotation) for scope, annotation in written if annotation]
        return union(found) if found else OPEN

    def _add(self, owner: Input, step: str, place: Place, origins: Sequence[Origin], stated: Type) -> None:
        owner.parts[step] = self._made(owner.name + step, place, owner, owner.trace, origins, stated)

    def _made(
        self, name: str, place: Place, parent: Input | None, trace: Trace, origins: Sequence[Origin], stated: Type
    ) -> Input:
        initialisers = parent.initialisers if parent else Initialisers(trace, self.annotations)
        given = initialisers.given(origins)
        is_annotated = stated != OPEN
        if not is_annotated:
            stated = _inferred(given, is_whole=place in (Place.GLOBAL, Place.ATTRIBUTE, Place.FIELD))
        if stated.class_ and trace.has_stranger(stated.class_, origins):
            stated = OBJECT
        is_private = place is Place.ANSWER or bool(parent and parent.is_private and place is not Place.KEY)
        made = Input(name, place, parent, initialisers, origins, stated, given.signs, is_private)
        made.is_annotated = is_annotated
        made.type = self._settle(made)
        return made

    def _confirm_class(self, input_: Input, search: Callable[[Trace], list[Origin]]) -> None:
        """Methods are followed on the strength of a class, so the search for another one must miss nothing."""
        wary = WaryTrace(self.sight, self.sight.module.scope)
        if input_.stated.class_ and wary.has_stranger(input_.stated.class_, search(wary)):
            input_.stated = input_.type = OBJECT


def _inferred(given: Given, is_whole: bool) -> Type:
    """The type of an input with no annotation of its own, if the values that it is given state one."""
    found = union(given.types) if given.types else OPEN
    if found.class_ and given.is_partial:
        return OBJECT
    if found.form is not Form.UNKNOWN or found == OBJECT or (is_whole and not given.is_partial):
        return found
    return found if found.dtype or any(part.dtype for part in found.parts) else OPEN
