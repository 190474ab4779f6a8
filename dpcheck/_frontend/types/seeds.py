"""What a generator is made from. Only an origin that is known to be good passes."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from dpcheck._frontend.library.generators import CONSTRUCTORS, GLOBAL_GENERATORS
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Scope, is_none, literal

_MIN_BITS = 32
_ENTROPY = {
    **dict.fromkeys(["os.urandom", "os.getrandom", "uuid.uuid4"], 8),
    **dict.fromkeys(["secrets.token_bytes", "secrets.token_hex", "secrets.token_urlsafe"], 8),
    "secrets.randbits": 1,
}
"""With the bits in each unit of the size that is asked for."""
_CONVERTERS = ("builtins.int", "builtins.int.from_bytes")
_WHOLE_VALUES = ("int", "entropy")  # of a UUID, and of a SeedSequence


class Seeds:
    def __init__(self, trace: WaryTrace, function: Scope, origins: Sequence[Origin], is_given: bool) -> None:
        """A generator that `is_given` by the caller of the claimed `function` needs no origin in sight."""
        self._trace, self._project, self._function, self._is_given = trace, trace.sight.project, function, is_given
        self._seen: set[Origin] = set()
        self.secrets: dict[Origin, Origin] = {}
        """The values that it may be seeded with, each with the call that makes the generator."""
        self.faults: list[Origin] = []
        """The origins that are not understood, or that have a seed that an observer may know."""
        for origin in origins:
            if self._is_constructor(origin):
                self._seeded_by(origin, _arguments(origin), origin)
            elif not (origin.is_argument or self._is_unseeded(origin)):
                self.faults.append(origin)

    def _seeded_by(self, at: Origin, nodes: Sequence[ast.expr], maker: Origin) -> None:
        for node in nodes:
            origins = self._trace.of_expression(at.scope, node)
            if not (origins or self._is_given):
                self.faults.append(maker)
            for origin in (each for each in origins if each not in self._seen):
                self._seen.add(origin)
                self._seed(origin, maker)

    def _seed(self, seed: Origin, maker: Origin) -> None:
        called = self._called(seed)
        if self._is_constructor(seed):
            self._seeded_by(seed, _arguments(seed), maker)
        elif called == "numpy.random.SeedSequence":
            self.secrets[seed] = maker
            self._seeded_by(seed, _arguments(seed), maker)
        elif called in _CONVERTERS and _arguments(seed):
            self._seeded_by(seed, _arguments(seed)[:1], maker)
        elif isinstance(seed.node, ast.Attribute) and seed.node.attr in _WHOLE_VALUES:
            self._seeded_by(seed, [seed.node.value], maker)
        elif self._is_entropy(seed) or (seed.is_argument and seed.scope not in self._function.enclosing()):
            self.secrets[seed] = maker
        elif not self._is_unseeded(seed):
            self.faults.append(maker)

    def _called(self, origin: Origin) -> str:
        return self._project.external_name(origin.scope, origin.node.func) if isinstance(origin.node, ast.Call) else ""

    def _is_constructor(self, origin: Origin) -> bool:
        return self._called(origin) in CONSTRUCTORS or self._called(origin).endswith(".check_random_state")

    def _is_unseeded(self, origin: Origin) -> bool:
        is_annotation = isinstance(origin.node, ast.arg) and not origin.node.arg
        return is_annotation or is_none(origin.node) or self._project.external_name(*origin) in GLOBAL_GENERATORS

    def _is_entropy(self, origin: Origin) -> bool:
        if (bits := _ENTROPY.get(self._called(origin))) is None:
            return False
        asked = (each for node in _arguments(origin)[:1] for each in self._trace.of_expression(origin.scope, node))
        return all(each.is_argument or self._is_unseeded(each) or _is_enough(each.node, bits) for each in asked)


def _is_enough(size: ast.AST, bits: int) -> bool:
    return any(isinstance(each, int) and each * bits >= _MIN_BITS for each in literal(size))


def _arguments(call: Origin) -> list[ast.expr]:
    assert isinstance(call.node, ast.Call)
    return [*call.node.args, *(each.value for each in call.node.keywords)]
