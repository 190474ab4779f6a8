"""Whether a generator that the function is given has a seed that is secret, and its own.

The seed is traced back through the source. It passes only if every origin is `None`, the operating system's entropy,
or a parameter that a caller out of sight fills in, of which it is then assumed.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dpcheck._frontend.library.generators import CONSTRUCTORS
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.source.outline import Scope, is_none
from dpcheck._frontend.types.inputs import Input, Place
from dpcheck._spans import Span

_ENTROPY = ("os.urandom", "os.getrandom", "secrets.", "uuid.uuid4", "random.SystemRandom")
_PASS_ON = frozenset({*CONSTRUCTORS, "numpy.random.SeedSequence", "builtins.int", "builtins.int.from_bytes"})
_GLOBAL_GENERATORS = ("numpy.random", "random")


class Provenance(NamedTuple):
    known_at: Span | None = None
    """Where it may get a seed that an observer can know, or that something else has too."""
    reseeded_at: Span | None = None
    """Where a method may replace it by one with the caller's seed."""
    may_be_global: bool = False


def provenance(generator: Input, function: Scope, others: Iterable[Input]) -> Provenance:
    """`others` are the inputs that the claimed `function` may read."""
    seeds = dict(_Seeds(generator).of_generator(generator.origins))
    shared = {key for other in others if other is not generator for key in _shared(generator, other)}
    known = (at for seed, at in seeds.items() if not _is_secret(generator, function, seed) or _key(seed) in shared)
    later = (
        at
        for (scope, node), at in seeds.items()
        if isinstance(node, ast.arg) and not (scope.is_class or scope.name.startswith("__"))
    )
    project = generator.trace.sight.project
    is_made_here = all(
        isinstance(node, ast.Call) and project.external_name(scope, node.func) in CONSTRUCTORS
        for scope, node in generator.origins
    )
    may_be_global = generator.type.guessed or (bool(generator.origins) and not is_made_here)
    may_be_global |= generator.place is Place.ARGUMENT and generator.stated.guessed
    return Provenance(next(known, None), next(later, None), may_be_global)


def _is_secret(generator: Input, function: Scope, seed: Origin) -> bool:
    if isinstance(seed.node, ast.arg):
        return seed.scope.is_class or (seed.is_argument and seed.scope not in function.enclosing())
    called = seed.node.func if isinstance(seed.node, ast.Call) else ast.Constant(None)
    return generator.trace.sight.project.external_name(seed.scope, called).startswith(_ENTROPY)


def _key(seed: Origin) -> object:
    return (seed.scope, seed.node.arg) if isinstance(seed.node, ast.arg) else seed.node


def _shared(generator: Input, other: Input) -> Iterator[object]:
    """The seeds that another input is made from. Two objects share only those that are made once, on import."""
    if other.place in (Place.ATTRIBUTE, Place.GLOBAL) and not other.type.class_:
        seeds = _Seeds(other)
        made_from = [seed for seed, _ in seeds.of_generator(other.origins, only_made=True)] + list(other.origins)
        yield from (_key(seed) for seed in made_from if other.root is generator.root or seed.scope.parent is None)


class _Seeds:
    def __init__(self, input_: Input) -> None:
        self._trace, self._project = input_.trace, input_.trace.sight.project
        self._seen: set[tuple[ast.AST, bool]] = set()

    def of_generator(self, origins: Iterable[Origin], only_made: bool = False) -> Iterator[tuple[Origin, Span]]:
        """What some generators are seeded with, and where. Any call that makes one is taken to be seeded."""
        for scope, node in self._new(origins, False):
            name = self._project.external_name(scope, node.func) if isinstance(node, ast.Call) else ""
            if isinstance(node, ast.Call) and (name in CONSTRUCTORS or not only_made):
                is_copy = name.startswith(("copy.", "pickle."))
                seeds = [Origin(scope, node)] if is_copy else self._of_seed(self._parts(scope, node))
                yield from ((seed, scope.module.span(node)) for seed in seeds)
            elif isinstance(node, ast.expr) and not isinstance(node, ast.Call):
                yield from self.of_generator(self._parts(scope, node), only_made)

    def _of_seed(self, origins: Iterable[Origin]) -> Iterator[Origin]:
        for origin in self._new(origins, True):
            scope, node = origin
            name = self._project.external_name(scope, node.func if isinstance(node, ast.Call) else node)
            if name == "builtins.int.from_bytes" and isinstance(node, ast.Call):
                yield from self._of_seed(x for each in node.args[:1] for x in self._trace.of_expression(scope, each))
            elif (isinstance(node, ast.Call) and name in _PASS_ON) or (isinstance(node, ast.Attribute) and not name):
                yield from self._of_seed(self._parts(scope, node))
            elif not (is_none(node) or name in _GLOBAL_GENERATORS or (isinstance(node, ast.arg) and not node.arg)):
                yield origin

    def _new(self, origins: Iterable[Origin], is_seed: bool) -> Iterator[Origin]:
        for origin in origins:
            if (origin.node, is_seed) not in self._seen:
                self._seen.add((origin.node, is_seed))
                yield origin

    def _parts(self, scope: Scope, node: ast.expr) -> list[Origin]:
        """The origins of a call's receiver and arguments, or of what an expression is taken out of."""
        match node:
            case ast.Call(function, arguments, keywords):
                is_method = isinstance(function, ast.Attribute) and not self._project.external_name(scope, function)
                parts = [*arguments, *(each.value for each in keywords), *([function] if is_method else [])]
            case ast.Subscript(whole) | ast.Starred(whole) | ast.Attribute(whole):
                parts = [whole]
            case ast.ListComp(element) | ast.GeneratorExp(element) | ast.DictComp(_, element):
                parts = [element]
            case ast.List(elements) | ast.Tuple(elements) | ast.Dict(_, elements):
                parts = elements
            case _:
                parts = []
        return [origin for part in parts for origin in self._trace.of_expression(scope, part)]
