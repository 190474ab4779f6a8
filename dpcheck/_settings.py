"""The settings that a verdict can depend on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True, slots=True)
class Sampler:
    """A sampler's calling convention. `loc`, `scale`, `rate` and `size` each name one of `parameters`."""

    distribution: Literal["laplace", "exponential", "gumbel"]
    parameters: tuple[str, ...]
    """In positional order."""
    integer: bool = False
    loc: str | None = None
    scale: str | None = None
    rate: str | None = None
    size: str | None = None


@dataclass(frozen=True, slots=True)
class Settings:
    effort: int = 1
    """Multiplies every bound on the work of the prover and the refuter."""
    samplers: Mapping[str, Sampler] = field(default_factory=dict)
    """The project's own samplers, by qualified name."""
    certificates: bool = False
    explain: bool = False
    """Whether explanations include invariants. Cutting them down to what a proof needs takes time."""
    assume_finite: bool = True
    """Whether private floats are taken to be finite, where the code gives no sign of expecting otherwise."""
