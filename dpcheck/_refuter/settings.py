"""Values for the public parameters that satisfy `requires`, the plainest first."""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple

from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op, mentions, variables
from dpcheck._ir.program import Parameter
from dpcheck._refuter.arithmetic import FAILURES
from dpcheck._refuter.subject import Subject
from dpcheck._refuter.values import Maker, conform, is_sequence, size, takes_reals

_PLAIN = (1, 0, 2, 3, 0.5, 5, -1, 10, 0.1, -10, 0.25, 100, 0.01)
_REPAIRS = 1500


class Choice(NamedTuple):
    """A number, None, or a sequence that starts at `number`. Without a `length`, it is as long as the private ones."""

    number: float | None
    step: int = 0
    length: int | None = None
    exactly: tuple[object] | None = None
    """In place of all that, one of the few values that the parameter can have."""


Setting = tuple[Choice, ...]
"""A choice for each public parameter."""


class Settings:
    def __init__(self, subject: Subject, constants: list[float], generator: random.Random) -> None:
        self._subject, self._random = subject, generator
        self._options = [_options(parameter, constants, len(subject.texts)) for parameter in subject.public]
        clauses = _clauses(subject.program.requires)
        private = variables(*(leaf for parameter in subject.private for leaf in parameter.value.leaves()))
        self._unmet = b.add(*(b.indicator(b.not_(clause)) for clause in clauses if not mentions(clause, private)))

    def values(self, setting: Setting, length: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for parameter, (number, step, own_length, exactly) in zip(self._subject.public, setting, strict=True):
            datum, maker = parameter.value, Maker(self._subject.texts, real=bool((number or 0) % 1))
            if exactly:
                found[parameter.name] = conform(datum, exactly[0])
            elif number is not None and is_sequence(datum):
                entries = size(datum, length if own_length is None else own_length)
                found[parameter.name] = maker.sequence(datum, [number + step * i for i in range(entries)])
            else:
                found[parameter.name] = None if number is None else maker.filled(datum, number, length)
        return found

    def plainest(self) -> Setting | None:
        return next(filter(self._allowed, islice(self.in_order(), 60)), None) or self._repair(next(self.in_order()))

    def in_order(self) -> Iterator[Setting]:
        """All settings, allowed or not, by the sum of their choices' ranks."""
        for total in count():
            if total > sum(len(options) - 1 for options in self._options):
                return
            yield from _with_rank(self._options, total)

    def around(self, setting: Setting) -> Iterator[Setting]:
        """The settings that differ in one choice, and in others only as `requires` demands."""
        for rank in range(max(map(len, self._options), default=0)):
            for index, options in enumerate(self._options):
                if rank < len(options) and options[rank] != setting[index]:
                    changed = (*setting[:index], options[rank], *setting[index + 1 :])
                    if repaired := self._repair(changed, keep=index, attempts=12):
                        yield repaired

    def at_random(self, setting: Setting) -> Setting:
        mixed = tuple(self._pick(i) if self._random.random() < 0.6 else old for i, old in enumerate(setting))
        return self._repair(mixed, attempts=12) or setting

    def _pick(self, index: int) -> Choice:
        options = self._options[index]
        return options[int(len(options) * self._random.random() ** 2)]

    def _allowed(self, setting: Setting) -> bool:
        return self._unmet_clauses(setting) == 0

    def _unmet_clauses(self, setting: Setting) -> float:
        try:
            bindings = self._subject.bind(self.values(setting, 2), self._subject.public)
            return int(self._subject.evaluate(self._unmet, bindings))
        except FAILURES:
            return float("inf")

    def _repair(self, setting: Setting, keep: int | None = None, attempts: int = _REPAIRS) -> Setting | None:
        """Changes choices at random, and keeps each change that leaves no more of `requires` unmet."""
        unmet = self._unmet_clauses(setting)
        free = [index for index in range(len(setting)) if index != keep]
        for _ in range(attempts if free else 0):
            if not unmet:
                break
            index = self._random.choice(free)
            changed = (*setting[:index], self._pick(index), *setting[index + 1 :])
            if (now := self._unmet_clauses(changed)) <= unmet:
                setting, unmet = changed, now
        return None if unmet else setting


def _clauses(condition: Expr) -> list[Expr]:
    return [clause for part in condition.args for clause in _clauses(part)] if condition.op is Op.AND else [condition]


def _with_rank(options: list[list[Choice]], total: int) -> Iterator[Setting]:
    if total > sum(len(choices) - 1 for choices in options):
        return
    if not options:
        yield ()
        return
    for rank, choice in enumerate(options[0][: total + 1]):
        yield from ((choice, *rest) for rest in _with_rank(options[1:], total - rank))


def _options(parameter: Parameter, constants: list[float], texts: int) -> list[Choice]:
    datum = parameter.value
    if parameter.domain and parameter.domain.values:
        return [Choice(None, exactly=(value,)) for value in parameter.domain.values]
    nearby = [n for c in constants for n in ((c, c + 1, c - 1) if isinstance(c, int) else (c, c / 2, 2 * c))]
    numbers = [n for n in dict.fromkeys([*_PLAIN, *nearby]) if takes_reals(datum) or n % 1 == 0]
    if is_sequence(datum):
        lengths = dict.fromkeys([0, 1, 2, 3, *(n for n in nearby if isinstance(n, int) and 0 < n < 100)])
        found = [Choice(n, step) for n in numbers[:10] for step in (0, 1)]
        found[3:3] = [Choice(1, step, length) for length in lengths if datum.rows for step in (0, 1)]
    elif datum.kinds & (NUMBERS - BOOLEANS):
        found = [Choice(n) for n in numbers]
    else:
        ranks = [*range(1, texts), 0] if Kind.TEXT in datum.kinds else [0, 1] if Kind.BOOL in datum.kinds else [0]
        found = [Choice(n) for n in ranks]
    if Kind.NONE in datum.kinds:
        found.insert(1, Choice(None))
    return found
