"""Where noise comes from: generators as values, the global ones, and samplers that the project declares."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._errors import Refusal
from dpcheck._frontend.library import choices
from dpcheck._frontend.library.registry import MODELS, Library, Method, library_name, model
from dpcheck._frontend.library.samplers import GENERATOR_METHODS, SAMPLERS, Convention, bound_arguments, draw
from dpcheck._frontend.machine import chance
from dpcheck._frontend.machine.control import branch, cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import NONE, Arguments, Handle, NotModelled, Value, handle_of, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Sort
from dpcheck._results import Code
from dpcheck._settings import Sampler
from dpcheck._spans import Span

GENERATOR_TYPES = ("numpy.random.Generator", "numpy.random.RandomState", "random.Random", "random.SystemRandom")
BIT_GENERATORS = tuple(f"numpy.random.{name}" for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"))
CONSTRUCTORS = (*GENERATOR_TYPES, *BIT_GENERATORS, "numpy.random.default_rng", "secrets.SystemRandom")
GLOBAL_GENERATORS = ("numpy.random", "numpy.random.mtrand._rand", "random")
FAMILIES = ("numpy.random", "random")
DRAWING_METHODS = {
    *GENERATOR_METHODS,
    *(name.rpartition(".")[2] for name in choices.SAMPLERS if name.rpartition(".")[0] in FAMILIES),
}
_ARGUMENTS_IN_RANDOM = {"uniform": 2, "randint": 2, "choice": 1}
"""The methods that both families have, and that differ, with the number of arguments that `random` takes."""
_ONLY_IN_NUMPY = frozenset({"size", "low", "high"})
_OF_A_GENERATOR = "numpy.random.integers"


def family_of(name: str) -> str:
    """That of a module, of a class of generators or of a constructor."""
    if name not in (*CONSTRUCTORS, *GLOBAL_GENERATORS):
        return ""
    return "numpy.random" if name.startswith("numpy.") else "random"


def seeded(span: Span, how: str) -> Refusal:
    message = f"this noise is predictable: {how}"
    advice = "Remove the seed. For repeatable tests, take the generator as a parameter and seed it in the test."
    return Refusal(Code.SEEDED_GENERATOR, span, message, advice)


@dataclass(frozen=True)
class Generator(Handle):
    """A random generator. The number of its value identifies it, which matters to code that is not a sampler."""

    timeless = True
    is_random = True

    seed: Span | None = None
    """Where it may have been given a seed that an observer can know."""
    reseeded: Span | None = None
    """Where code that the function may reach replaces it by one with the caller's seed."""
    is_global: bool = False
    is_seed_kept: bool = False
    """An object that holds it also holds its seed, or something made from that."""
    family: str = ""
    """`numpy.random` or `random`, if it is known whose methods it has."""

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name in ("state", "seed_seq") or name.startswith("_"):
            raise seeded(e.span, "this sets or reveals the state of its generator")
        if name == "spawn":  # its children keep its seed
            self.give_away(e)
        if name not in DRAWING_METHODS:
            raise NotModelled
        return handle_of(_GeneratorSampler(this, name, name))

    def assign(self, e: Emitter, this: Value, name: str, value: Value) -> None:
        raise seeded(e.span, "this may set the state of its generator")

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.assume("code that is given a generator only draws from it")
        return ()

    def give_away(self, e: Emitter) -> None:
        e.lost_generator = e.lost_generator or e.span

    def show_owner(self, e: Emitter) -> None:
        if self.is_seed_kept:
            self.give_away(e)

    def renewed(self) -> Handle:
        return replace(self, seed=self.seed or self.reseeded)

    def unify(self, other: Handle) -> Handle | None:
        if isinstance(other, Generator):
            return Generator(
                self.seed or other.seed,
                self.reseeded or other.reseeded,
                self.is_global or other.is_global,
                self.is_seed_kept or other.is_seed_kept,
                self.family if self.family == other.family else "",
            )
        is_module = isinstance(other, Library) and other.name in ("numpy.random", "random") and not other.replaced
        family = self.family if isinstance(other, Library) and other.name == self.family else ""
        return replace(self, is_global=True, family=family) if is_module else None

    def vouch(self, e: Emitter) -> None:
        if self.seed:
            raise seeded(self.seed, "its generator may be given a seed that an observer can know")
        e.generators.update(["object", "numpy.random", "random"] if self.is_global else ["object"])


class _GeneratorSampler(Method):
    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        assert isinstance(self.receiver.handle, Generator)
        generator = self.receiver.handle
        if self.name in GENERATOR_METHODS:
            _expect_a_selection(GENERATOR_METHODS[self.name], e)
            generator.vouch(e)
            return draw(GENERATOR_METHODS[self.name], e, args)
        chance.expect(e)
        if e.hindsight.is_seeded:  # what it gives then tells which generator it is
            choices.foreseeable(e, self.name, [integer(self.receiver.number)])
        else:
            generator.vouch(e)
        samplers = [partial(choices.choose, each, e, args) for each in _samplers(generator, self.name, args)]
        if len(samplers) == 1:
            return samplers[0]()
        is_of_numpy = b.ne(b.apply("is of numpy", Sort.INT, self.receiver.number), b.ZERO)
        return branch(e, is_of_numpy, samplers[0], samplers[1])


def _samplers(generator: Generator, method: str, args: Arguments) -> list[str]:
    """A proof about a generator of unknown class covers each class whose method takes these arguments."""
    names = [f"{each}.{method}" for each in ([generator.family] if generator.family else FAMILIES)]
    if not (known := [each for each in names if each in choices.SAMPLERS]):
        raise NotModelled
    fits_random = len(args.values()) == _ARGUMENTS_IN_RANDOM.get(method) and not args.keywords.keys() & _ONLY_IN_NUMPY
    return known if fits_random else known[:1]


def _choice_from_module(name: str, e: Emitter, args: Arguments) -> Value:
    chance.expect(e)
    if not e.hindsight.is_seeded and not name.startswith("secrets."):
        of_scipy = ["numpy.random", name.removesuffix(".rvs")]
        e.generators.update(of_scipy if name.startswith("scipy.") else [name.rpartition(".")[0]])
    return choices.choose(name, e, args)


MODELS.update({name: partial(_choice_from_module, name) for name in choices.SAMPLERS if name != _OF_A_GENERATOR})


@dataclass(frozen=True)
class Declared(Handle):
    """A sampler from the project's configuration."""

    timeless = True

    name: str
    sampler: Sampler

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        kind = "integer" if self.sampler.integer else "continuous"
        e.assume(
            f"`{self.name}` draws {kind} {self.sampler.distribution} noise, as the configuration declares",
            f"the sampler {self.name}",
        )
        e.generators.update(["object", "numpy.random", "random"])
        return draw(Convention(self.name, self.sampler, Kind.INT if self.sampler.integer else Kind.FLOAT), e, args)


def _expect_a_selection(convention: Convention, e: Emitter) -> None:
    """Gumbel noise serves only to make a random choice."""
    if convention.sampler.distribution == "gumbel":
        chance.expect(e)
        if e.hindsight.is_seeded:
            raise NotModelled


def _from_module(convention: Convention, e: Emitter, args: Arguments) -> Value:
    _expect_a_selection(convention, e)
    source = "numpy.random" if convention.name.startswith("scipy") else convention.name.rpartition(".")[0]
    own = [convention.name.removesuffix(".rvs")] if convention.library == "scipy" else []  # its `random_state`
    state = bound_arguments(convention, args).get("random_state")

    def vouch(one: Value) -> None:
        if one.is_a(Kind.NONE) or library_name(one) == source:
            e.generators.update([source, *own])
        else:
            (one.handle if isinstance(one.handle, Generator) else Generator(e.span)).vouch(e)

    cases(e, state[0] if state else NONE, vouch)
    return draw(convention, e, args)


MODELS.update({name: partial(_from_module, convention) for name, convention in SAMPLERS.items()})


@dataclass(frozen=True)
class _Frozen(Handle):
    """A scipy distribution that has been given its parameters, or its `rvs` method."""

    convention: Convention
    given: tuple[tuple[str, Value], ...]
    is_method: bool = False

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        if name != "rvs" or self.is_method:
            raise NotModelled
        return handle_of(replace(self, is_method=True))

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        more = dict(zip(_PER_CALL, args.positional, strict=False)) | dict(args.keywords)
        if (
            _FROZEN in e.state.watched
            or not self.is_method
            or len(more) < len(args.values())
            or not set(more) <= set(_PER_CALL)
        ):
            raise NotModelled
        return _from_module(self.convention, e, Arguments((), dict(self.given) | more))

    def expose(self, e: Emitter) -> Iterable[Value]:
        e.state.watched |= {_FROZEN}  # unknown code may give it other parameters, or a seed
        return [value for _, value in self.given]


_PER_CALL = ("size", "random_state")
_FROZEN = "a frozen distribution"


def _freeze(convention: Convention, e: Emitter, args: Arguments) -> Value:
    given = tuple((name, value) for name, (value, _) in bound_arguments(convention, args).items())
    if any(name in _PER_CALL or value.cell for name, value in given):
        raise NotModelled
    return handle_of(_Frozen(convention, given))


MODELS.update(
    {name.removesuffix(".rvs"): partial(_freeze, SAMPLERS[name]) for name in SAMPLERS if name.endswith(".rvs")}
)


def _generator(family: str, e: Emitter, source: Value = NONE, /, seed: Value = NONE) -> Value:
    def made_from(one: Value) -> Value:
        if isinstance(one.handle, Generator):
            return one
        if one.is_a(Kind.NONE):
            return handle_of(Generator(family=family), b.const(-e.next_serial()))
        return handle_of(Generator(e.span, family=family), opaque(e, [one], "a generator's seed").number)

    return cases(e, seed if source is NONE else source, made_from)


for _name in CONSTRUCTORS:
    model(_name)(partial(_generator, family_of(_name)))
