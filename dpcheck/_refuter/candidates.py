"""Streams of pairs of inputs to try. Each stream varies one thing, and starts with the plainest pairs."""

import random
from collections.abc import Iterator
from itertools import islice, zip_longest

from dpcheck._ir.program import Adjacency, Parameter
from dpcheck._refuter.arithmetic import FAILURES
from dpcheck._refuter.constants import constants
from dpcheck._refuter.decimals import near, round_down
from dpcheck._refuter.enclosure import enclose
from dpcheck._refuter.moves import Ground, Move, moves
from dpcheck._refuter.neighbours import claimed_budget
from dpcheck._refuter.settings import Setting, Settings
from dpcheck._refuter.subject import Arguments, Pair, Subject
from dpcheck._refuter.values import is_sequence, number_at, positions, with_numbers

_LENGTHS = (1, 2, 3, 5, 8, 12, 20, 4, 6, 40)
_MAX_LENGTH = 2000
_MAX_REJECTED = 150


def _few(public: Arguments) -> int:
    """The largest small public integer, in case it limits how many entries are reported."""
    return max([1, *(value for value in public.values() if type(value) is int and value <= 12)])


class Candidates:
    def __init__(self, subject: Subject, generator: random.Random) -> None:
        self._subject, self._random = subject, generator
        self.constants = constants(subject.program)
        self._settings = Settings(subject, self.constants, generator)
        self._has_sequences = any(is_sequence(parameter.value) for parameter in subject.parameters)

    def streams(self) -> list[Iterator[Pair | None]]:
        """A stream yields None for a try that gave no pair, so that the search can count it."""
        plainest = self._settings.plainest()
        if plainest is None:
            return []
        varied = (self._by_length, self._by_setting, self._by_value, self._by_long_length, self._by_chance)
        return [stream(plainest) for stream in varied]

    def _lengths(self, *lengths: int) -> tuple[int, ...]:
        return lengths if self._has_sequences else (1,)

    def _by_length(self, setting: Setting) -> Iterator[Pair | None]:
        for wanted in (3, 12):
            for length in self._lengths(*_LENGTHS):
                yield from self._pairs(setting, length, 0, wanted if length > 3 else 12)

    def _by_setting(self, plainest: Setting) -> Iterator[Pair | None]:
        for settings in zip_longest(self._settings.around(plainest), self._settings.in_order()):
            for setting in filter(None, settings):
                few = _few(self._settings.values(setting, 0))
                for length in self._lengths(2, 2 * few + 2 if few < 4 else few):
                    yield from self._pairs(setting, length, 0, 2)

    def _by_value(self, setting: Setting) -> Iterator[Pair | None]:
        anchors = dict.fromkeys([0, *self.constants, 1, 2, 5, -5, 20, -20, 1000, -1000, 10**6])
        for length in self._lengths(1, 2, 3):
            for anchor in anchors:
                for base in (anchor, anchor - 1):
                    yield from self._pairs(setting, length, base, 2 if length == 1 else 4)

    def _by_long_length(self, setting: Setting) -> Iterator[Pair | None]:
        lengths = [n for n in self.constants if isinstance(n, int) and 3 < n < _MAX_LENGTH and self._has_sequences]
        for base in dict.fromkeys([0, 1, *self.constants]):
            for length in lengths:
                for extra in (1, 0):
                    yield from self._pairs(setting, length + extra, base, 1 if base else 2)

    def _by_chance(self, plainest: Setting) -> Iterator[Pair | None]:
        choose, numbers = self._random.choice, [*self.constants, 0, 1, -1, 2, 3]
        while True:
            setting = self._settings.at_random(plainest)
            known = [0, *(choice.number or 0 for choice in setting)]
            base = choose([0, choose(known) + choose(numbers), choose(numbers) * choose(numbers), choose(numbers)])
            pairs = list(self._pairs(setting, choose(self._lengths(1, 2, 2, 3, 3, 4, 5, 6)), base - choose((0, 1)), 6))
            pair = choose(pairs[:-1] or pairs)
            yield self._scatter(pair, numbers) if pair and choose((True, False)) else pair

    def _scatter(self, pair: Pair, numbers: list[float]) -> Pair:
        """Moves each private number to one of `numbers`, and its counterpart along with it."""
        for parameter in self._subject.private:
            name = parameter.name
            for place in dict.fromkeys(place for side in pair for place in positions(side[name])):
                a, b = (number_at(side[name], place) for side in pair)
                new = numbers[int(len(numbers) * self._random.random() ** 2)]
                pair = with_numbers(pair, name, place, new, new if a is None or b is None else new + b - a)
        return pair

    def _pairs(self, setting: Setting, length: int, base: float, wanted: int) -> Iterator[Pair | None]:
        """The first few pairs of neighbours, and then None."""
        public = self._settings.values(setting, length)
        known = [number_at(value, at) or 0 for value in public.values() for at in islice(positions(value), 20)]
        far = 2 * max(map(abs, [5, *known, *self.constants]))
        ground = Ground(length, base, 1.25 * near(far, far / 5) // 1, _few(public))
        options = [self._moves(parameter, public, ground, wanted) for parameter in self._subject.private]
        if options and all(options):
            yield from islice(filter(self._allowed, self._combine(public, options)), wanted * len(options))
        yield None

    def _allowed(self, pair: Pair) -> bool:
        return claimed_budget(self._subject, pair) is not None

    def _moves(self, parameter: Parameter, public: Arguments, ground: Ground, wanted: int) -> list[Move]:
        rule = parameter.adjacency
        assert rule
        found = moves(parameter.value, rule.neighbours, self.distances(rule, public), ground, self._subject.texts)
        distinct = {
            repr(move): move for move in islice(found, _MAX_REJECTED if rule.relation or rule.member else 4 * wanted)
        }
        self._subject.work.charge(len(distinct) * (20 + 10 * ground.length))
        return list(distinct.values())

    def _combine(self, public: Arguments, options: list[list[Move]]) -> Iterator[Pair]:
        """All private parameters move at once: together, and then each against the others."""
        names = [parameter.name for parameter in self._subject.private]
        order = [parameter.name for parameter in self._subject.parameters]
        for rank in range(max(map(len, options))):
            chosen = [choices[rank % len(choices)] for choices in options]
            for against in (None, *names) if len(names) > 1 else (None,):
                turned = {
                    name: move[::-1] if name == against else move for name, move in zip(names, chosen, strict=True)
                }
                yield Pair(*({n: turned[n][side] if n in turned else public[n] for n in order} for side in (0, 1)))

    def distances(self, rule: Adjacency, arguments: Arguments) -> list[float]:
        """How far to move a number: as far as the adjacency allows or, for a formula, might allow."""
        if rule.bound is None:
            public = [value for value in arguments.values() if type(value) in (int, float)]
            return sorted({abs(n) for n in (1, 2, 0.5, *self.constants[:6], *public) if n}, reverse=True)
        try:
            bound = self._subject.evaluate(rule.bound, self._subject.bind(arguments, self._subject.public))
            return [round_down(float(enclose(bound).low), 6)]
        except FAILURES:
            return []
