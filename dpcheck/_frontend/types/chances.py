"""The signs that a random choice gives of its arguments."""

from __future__ import annotations

from dataclasses import dataclass

from dpcheck._frontend.types.model import Sign
from dpcheck._frontend.types.shapes import (
    COUNT,
    REAL,
    UNKNOWN,
    Box,
    Operators,
    Passed,
    Plain,
    Shape,
    either,
    inputs_in,
    is_number,
    note,
    one,
)

_SIZE_AT = {"random": 0, "random_sample": 0, "rand": 0, "geometric": 1, "choice": 1}
_OF_INTEGERS = ("randrange", "randint", "integers", "randbelow", "getrandbits", "randbits")


@dataclass(frozen=True)
class Chances:
    operators: Operators
    noise_is_integer: set[bool]

    def drawn(self, sampler: str, args: Passed) -> Shape:
        operators, size = self.operators, args.get(_SIZE_AT.get(sampler, 2), "size")
        note(operators.numbers(size), Sign.INTEGER)
        single = self._single(sampler, args)
        return single | one(Box(single, is_array=True)) if size - {Plain.NONE} else single

    def _single(self, sampler: str, args: Passed) -> Shape:
        operators, first = self.operators, args.get(0, "a") or args.get(None, "population")
        if sampler in _OF_INTEGERS:
            note(either(args.positional[:2]), Sign.INTEGER)
            return COUNT
        if sampler in ("choice", "choices", "sample", "permutation"):
            operators.numbers(
                args.get(1 if sampler == "choices" else 3, "weights") | args.get(None, "p"), Sign.ARRAY_LIKE
            )
            note(args.get(1 if sampler == "sample" else None, "k"), Sign.INTEGER)
            is_a_count = is_number(first) or any(each.used & (Sign.INTEGER | Sign.COUNT) for each in inputs_in(first))
            members = COUNT if is_a_count else operators.entries(first)
            return members if sampler == "choice" else one(Box(members, is_array=sampler == "permutation"))
        if sampler == "shuffle":
            return UNKNOWN
        self.noise_is_integer.update([sampler.startswith("geom")] if sampler not in ("binomial", "bernoulli") else [])
        parameters = [args.get(1, "p")] if sampler == "binomial" else [*args.positional[:2], args.get(None, "p")]
        is_whole = sampler in ("binomial", "bernoulli", "geometric", "geom")
        given = [] if _SIZE_AT.get(sampler) == 0 else parameters[: _SIZE_AT.get(sampler)]
        spread = operators.elementwise([*given, REAL], follows=False)
        return (
            (one(Box(COUNT, is_array=True)) if any(isinstance(x, Box) for x in spread) else COUNT)
            if is_whole
            else spread
        )
