"""Whether a generator that the function is given has a seed that is secret (`seeds`), and its own."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from dpcheck._frontend.library.generators import CONSTRUCTORS, family_of
from dpcheck._frontend.library.registry import COPIERS
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.reach import reach
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Scope, is_none
from dpcheck._frontend.types.ingredients import attribute_names, class_values, identity, ingredients, put_into, sent_out
from dpcheck._frontend.types.inputs import Input, Inputs, Place
from dpcheck._frontend.types.seeds import Seeds
from dpcheck._spans import Span

_TRACED = (Place.ARGUMENT, Place.GLOBAL, Place.ATTRIBUTE)


class Provenance(NamedTuple):
    known_at: Span | None = None
    """Where it may get a seed that an observer can know, or that something else has too."""
    reseeded_at: Span | None = None
    """Where a method may replace it by one with a seed that has been used, or with the caller's."""
    may_be_global: bool = False
    is_seed_kept: bool = False
    family: str = ""


def provenance(generator: Input, function: Scope, inputs: Inputs) -> Provenance:
    """`inputs` are all that the claimed `function` may read."""
    inquiry = _Inquiry(generator, function, inputs)
    known_at, reseeded_at = next(inquiry.faults(), None), next(inquiry.remakings(), None)
    return Provenance(known_at, reseeded_at, _may_be_global(generator), inquiry.is_seed_kept(), inquiry.family())


def _may_be_global(generator: Input) -> bool:
    project = generator.trace.sight.project
    is_made_here = all(
        isinstance(node, ast.Call) and project.external_name(scope, node.func) in CONSTRUCTORS
        for scope, node in generator.written
    )
    is_guessed = generator.type.guessed or (generator.place is Place.ARGUMENT and generator.stated.guessed)
    return is_guessed or not is_made_here


class _Inquiry:
    def __init__(self, generator: Input, function: Scope, inputs: Inputs) -> None:
        self._generator, self._function, self._inputs = generator, function, inputs
        self._owners = list(_owners(generator))
        self._trace = self._new_trace()
        self._origins = self._traced(self._trace, generator)
        self._is_given = generator.root.place is Place.ARGUMENT
        self._seeds = Seeds(self._trace, function, self._origins, self._is_given)

    def faults(self) -> Iterator[Span]:
        if not (self._origins or self._is_given):
            yield self._function.name_span
        yield from map(self._span, self._seeds.faults)
        yield from map(self._span, self._published())
        for other in self._inputs:
            if other.place in _TRACED and other not in (self._generator, *self._owners) and not other.is_private:
                yield from map(self._span, self._revealed_by(other))

    def remakings(self) -> Iterator[Span]:
        """Where it may be made again, from a seed that is not drawn on the spot."""
        if any(each.is_reassigned for each in (self._generator, *self._owners)):
            for seed, maker in self._seeds.secrets.items():
                is_later = maker.scope.parent and not maker.scope.is_class and maker.scope.name not in INITIALISERS
                if is_later and (seed.is_argument or seed.scope is not maker.scope):
                    yield self._span(maker)

    def is_seed_kept(self) -> bool:
        """Whether some attribute of an object that holds the generator gives away its seed."""
        on_the_way = (self._generator, *self._owners)
        for held, owner in zip(on_the_way, self._owners if self._seeds.secrets else (), strict=False):
            origins = self._traced(self._trace, owner)
            names = attribute_names(self._trace, origins) - {_last_name(held)}
            if self._makers_among(ingredients(self._trace, self._held(self._trace, origins, names), self._origins)):
                return True
        return False

    def family(self) -> str:
        """Whose methods it has, if all its origins say so."""
        project, found = self._inputs.sight.project, set[str]()
        for scope, node in (each for each in self._origins if not is_none(each.node)):
            written = ast.walk(node) if isinstance(node, ast.arg) else [getattr(node, "func", node)]
            found |= {family_of(project.external_name(scope, each)) for each in written} - {""} or {""}
        return found.pop() if len(found) == 1 else ""

    def _revealed_by(self, other: Input) -> list[Origin]:
        """The makings of the generator whose seed another input is computed from, and the copies that it holds."""
        trace = self._new_trace()
        origins = self._traced(trace, other)
        if _is_object(other) and _last_name(other) not in self._used_whole:
            return []
        origins += self._held(trace, origins, attribute_names(trace, origins) if self._seeds.secrets else set())
        origins += put_into(trace, self._inputs.sight.scopes, _last_name(other))
        parts = ingredients(trace, origins, self._origins)
        return [*self._makers_among(parts), *(each for each in parts if self._copies(trace, each))]

    def _published(self) -> list[Origin]:
        """The makings of the generator whose seed is left where no input leads: in a global, a library or a class."""
        if not self._seeds.secrets:
            return []
        trace = self._new_trace()
        classes = (each for each in self._reached if each.is_class and each not in self._seeding_scopes)
        left = [*sent_out(trace, reach(self._inputs.sight, self._seeding_scopes)), *class_values(trace, classes)]
        return self._makers_among(ingredients(trace, left, self._origins))

    def _held(self, trace: WaryTrace, owners: list[Origin], names: set[str]) -> list[Origin]:
        found = [each for name in sorted(names) for each in trace.of_member(owners, name)]
        return found + [each for name in sorted(names) for each in put_into(trace, self._inputs.sight.scopes, name)]

    def _makers_among(self, parts: list[Origin]) -> list[Origin]:
        """The makings of the generator whose seed is one of these."""
        found = set(map(identity, parts))
        return [maker for seed, maker in self._seeds.secrets.items() if found.intersection(_with_holders(seed))]

    def _copies(self, trace: WaryTrace, origin: Origin) -> bool:
        """Whether this is a copy of the generator, or of an object that holds it."""
        scope, node = origin
        if not (isinstance(node, ast.Call) and trace.sight.project.external_name(scope, node.func).startswith(COPIERS)):
            return False
        holders = [each for input_ in (self._generator, *self._owners) for each in self._traced(self._trace, input_)]
        originals = {identity(each) for each in holders if each.is_argument or isinstance(each.node, ast.Call)}
        return not originals.isdisjoint(map(identity, ingredients(trace, [origin])))

    @cached_property
    def _seeding_scopes(self) -> list[Scope]:
        return list(dict.fromkeys(each.scope for pair in self._seeds.secrets.items() for each in pair))

    @cached_property
    def _reached(self) -> list[Scope]:
        return reach(self._inputs.sight, [self._function])

    @cached_property
    def _used_whole(self) -> set[str]:
        """The names and attributes that the function may read, other than to take one attribute of them."""
        functions = (each for each in self._reached if each.parent and not each.is_class)
        nodes = [node for each in functions if each.name not in INITIALISERS for node in each.nodes()]
        owners = {node.value for node in nodes if isinstance(node, ast.Attribute) and not node.attr.startswith("__")}
        whole = (node for node in nodes if isinstance(node, ast.Name | ast.Attribute) and node not in owners)
        return {node.id if isinstance(node, ast.Name) else node.attr for node in whole}

    def _new_trace(self) -> WaryTrace:
        return WaryTrace(self._inputs.sight, self._function)

    def _traced(self, trace: WaryTrace, input_: Input) -> list[Origin]:
        if input_.place is Place.ARGUMENT:
            return trace.of_parameter(self._function, input_.name)
        if input_.parent is None:
            return trace.of_variable(next(key for key, each in self._inputs.globals.items() if each is input_))
        owners = self._traced(trace, input_.parent)
        if input_.place is Place.ATTRIBUTE:
            return trace.of_member(owners, _last_name(input_))
        return [*input_.written, *(each for each in owners if not isinstance(each.node, ast.Tuple))]

    def _span(self, origin: Origin) -> Span:
        return self._function.name_span if isinstance(origin.node, ast.arg) else origin.scope.module.span(origin.node)


def _owners(input_: Input) -> Iterator[Input]:
    if input_.parent:
        yield input_.parent
        yield from _owners(input_.parent)


def _last_name(input_: Input) -> str:
    return input_.name.rpartition(".")[2].partition("'")[0]


def _is_object(input_: Input) -> bool:
    return bool(input_.type.class_) or any(each.place is Place.ATTRIBUTE for each in input_.parts.values())


def _with_holders(seed: Origin) -> list[tuple[Scope, object]]:
    """The identity of a seed and, for one such as `config.noise.seed`, of the arguments that it is taken from."""
    path = seed.node.arg.split(".") if isinstance(seed.node, ast.arg) else []
    return [identity(seed), *((seed.scope, ".".join(path[:count])) for count in range(1, len(path)))]
