"""Concrete neighbouring inputs, with noise to run them on. They are seeded, so every search sees the same ones."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache

from dpcheck._ir import build as b
from dpcheck._ir.data import IS_ABSENT, Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort, variables, walk
from dpcheck._ir.labels import CELL, IS_MISSING, OF_A_NUMBER, OF_A_TUPLE
from dpcheck._ir.program import Neighbours
from dpcheck._prover.evaluation import Concrete, State, as_float
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import System
from dpcheck._prover.trusted.neighbours import Ghosts, primed

MATH: dict[str, Callable[[float], float]] = {
    "sqrt": lambda x: math.sqrt(max(x, 0)),
    "log": lambda x: math.log(x) if x > 0 else 0,
    "exp": lambda x: math.exp(min(x, 50)),
}
_TRIES = 60
_HUGE = 2**31 - 1
"""The limits of dtypes start here. Beside them, rounding would swamp every other number."""
_LONG = 20
_LONGEST = 60
_LONG_SEEDS = {10: -1, 22: 1, 34: -1, 46: 1}
"""These examples have long inputs, far below or above any threshold. They show up costs that grow with the input."""


@dataclass(eq=False)
class Example:
    inputs: State
    choose: Callable[[Expr], Concrete]
    """Makes up a value for a variable that is drawn, or that opaque code gives."""
    tapes: dict[Expr, list[Concrete]] = field(default_factory=dict)
    """The values that each such variable takes, in turn."""
    is_foreseen: bool = False
    """Whether the tapes of the prophecies hold what the first run really does."""

    def value(self, variable: Expr, turn: int) -> Concrete:
        tape = self.tapes.setdefault(variable, [])
        while len(tape) <= turn:
            tape.append(self.choose(variable))
        return tape[turn]


def examples(system: System, seeds: range) -> Iterator[Example]:
    """An example for each seed. There are fewer when a precondition or a relation is hard to meet by chance."""
    exprs = [system.program.requires, *(expr for step in system.run.steps for expr in paths.expressions(step))]
    tests = (part.args[0] for part in walk(exprs) if part.op in (Op.EQ, Op.LE, Op.LT) and part.args[0].op is Op.SUM)
    constants = sorted({as_float(abs(test.numbers[0] / test.numbers[1])) for test in tests} - {0})
    constants = [each for each in constants if each < _HUGE]
    equates_reals = any(part.op is Op.EQ and part.args[0].sort is Sort.REAL for part in walk(exprs))
    for seed in seeds:
        if example := Maker(system, seed, constants, is_whole=equates_reals and seed % 2 == 1).example():
            yield example


class Maker:
    def __init__(self, system: System, seed: int, constants: list[float], is_whole: bool = False) -> None:
        """If it `is_whole`, the private floats are whole numbers, so that they may equal something."""
        self._system, self._is_whole = system, is_whole
        self._random = random.Random(seed)
        self._constants = constants
        self._spread = (1, 1, 2, 3, 6, 40)[seed % 6]
        """Most examples keep values close together, so that comparisons go both ways."""
        self._jitter = self._random.choice((0.7, 1.5, 2.5))
        self._trend = self._random.choice((0, 0, 1, -1))
        self._offset = _LONG_SEEDS.get(seed, 0) * 100
        self._counts = (1, 1, 2, 2, 3, 4, 5, 6) if not self._offset else (1,) if seed < 30 else (2, _LONG)
        self._applied: dict[tuple[str, tuple[Concrete, ...]], Concrete] = {}
        self._state = State(self._apply, {})
        texts = range(-3, len(system.program.texts) + 2)
        self._labels = random.Random(seed).sample(texts, min(len(texts), (2, 3, 5, 12)[seed % 4]))

    def number(self, sort: Sort) -> Concrete:
        chance = self._random
        if sort.is_array:
            return cache(lambda _: self.number(sort.entry) + self._offset)
        if sort is Sort.BOOL:
            return chance.random() < 0.5
        centre = (
            chance.choice(self._constants) * chance.choice((1, 1, -1))
            if self._constants and chance.random() < 0.3
            else 0
        )
        value = centre + chance.uniform(-self._spread, self._spread) * 1.4
        return round(value) if sort is Sort.INT or self._is_whole else value

    def _noise(self, variable: Expr) -> Concrete:
        if variable.sort in (Sort.INT, Sort.REAL) and self._random.random() < 0.85:
            value = self._random.uniform(-1, 1) * self._jitter
            return round(value) if variable.sort is Sort.INT else value
        return self.number(variable.sort)

    def _apply(self, expr: Expr, args: tuple[Concrete, ...]) -> Concrete:
        if expr.op is Op.APPLY and expr.name in MATH:
            return MATH[expr.name](*args)
        if expr.name.startswith(IS_ABSENT):
            [ghosts] = (each for each in self._system.inputs.ghosts if expr.name == IS_ABSENT + each.parameter.name)
            return int(self._state[ghosts.lacks[args[0]]] and args[1] == self._state[ghosts.place])
        key = (expr.name, args)
        if key not in self._applied:
            query = next((each for each in self._system.program.queries if each.function == expr.name), None)
            if query and args[0]:
                value = self._apply(expr, (0, *args[1:])) + self._step(self._state[query.sensitivity], expr.sort)
            elif expr.name in (OF_A_NUMBER, OF_A_TUPLE):
                value = sum(name in (OF_A_NUMBER, OF_A_TUPLE) for name, _ in self._applied)
            elif expr.name == CELL:
                value = self._label()
            elif expr.name == IS_MISSING:
                value = int(self._random.random() < 0.2)
            else:
                value = self.number(expr.sort) + self._offset if query else self.number(expr.sort)
            self._applied[key] = value
        return self._applied[key]

    def _label(self) -> int:
        """One of few, so that keys meet. Some are the program's own strings."""
        return self._random.choice(self._labels)

    def _user(self, ghosts: Ghosts, row: int) -> int:
        """The user whom a row belongs to."""
        exprs = (expr for step in self._system.run.steps for expr in paths.expressions(step))
        for test in (part for part in walk(exprs) if part.name == IS_ABSENT + ghosts.parameter.name):
            reads = (part for part in walk([test]) if part.op is Op.SELECT)
            user = b.substitute(test.args[1], {each: b.select(each.args[0], b.const(row)) for each in reads})
            return int(self._state.extended({})[user])
        return self._label()

    def example(self) -> Example | None:
        inputs = self._system.inputs
        for attempt in range(_TRIES):
            self._applied.clear()
            self._state = State(self._apply, {})
            for parameter in self._system.program.parameters:
                self._fill(parameter.value, parameter.adjacency is None, attempt)
            if not self._holds(self._system.program.requires):
                continue
            for ghosts in inputs.ghosts:
                self._neighbour(ghosts)
                self._among_members(ghosts)
            if all(map(self._are_adjacent, inputs.ghosts)):
                return Example(self._state, self._noise)
        return None

    def _holds(self, formula: Expr, state: State | None = None) -> bool:
        state = self._state.extended({}) if state is None else state
        for part in walk([formula], skip={part.args[2] for part in walk([formula]) if part.op in (Op.ALL, Op.ANY)}):
            if part.op in (Op.ALL, Op.ANY):
                index, count, body = part.args
                truths = (self._holds(body, state.extended({index: at})) for at in range(state[count]))
                state[part] = all(truths) if part.op is Op.ALL else any(truths)
        return bool(state[formula])

    def _fill(self, datum: Datum, is_public: bool, attempt: int) -> None:
        state, chance = self._state, self._random
        if datum.tag.op is Op.VAR:
            kinds = sorted(datum.kinds)
            state[datum.tag] = (
                cache(lambda _: chance.choice(kinds)) if datum.tag.sort.is_array else chance.choice(kinds)
            )
        if datum.number.op is Op.VAR:
            is_setting = is_public and not datum.number.sort.is_array
            state[datum.number] = self._setting(datum.number, attempt) if is_setting else self.number(datum.number.sort)
        if datum.number.op is Op.VAR and datum.number.sort.is_array and Kind.TEXT in datum.kinds:
            if is_public and (attempt or chance.random() < 0.5):  # a claim may ask for distinct keys
                state[datum.number] = lambda at: self._labels[at] if 0 <= at < len(self._labels) else 100 + at
            else:
                state[datum.number] = cache(lambda _: self._label())
        elif datum.number.op is Op.VAR and Kind.RECORD in datum.kinds and datum.number.sort.is_array:
            state[datum.number] = cache(lambda _: chance.randrange(1000))
        for part in (*datum.items, *([datum.rows.columns] if datum.rows else [])):
            self._fill(part, is_public, attempt)
        if datum.rows:
            others = [value for variable, value in state.items() if variable.name.startswith("len(")]
            longest = max([_LONG, *(int(each) + 1 for each in self._constants if each < _LONGEST and self._offset > 0)])
            length = longest if self._offset else chance.choice((0, 1, 2, 3, 3, 4, 4, 5, 6))
            state[datum.rows.length] = others[0] if others and chance.random() < 0.8 else length

    def _setting(self, variable: Expr, attempt: int) -> Concrete:
        """A public number. Most are positive, and later attempts try the constants that `requires` may ask for."""
        chance = self._random
        value = chance.choice(self._counts) if variable.sort is Sort.INT else round(chance.uniform(0.3, 3), 2)
        if chance.random() < (0.15 if attempt < 10 else 0.6):
            value = chance.choice(
                [0, -value, value / 4, *(each + step for each in self._constants for step in (0, value))]
            )
        return round(value) if variable.sort is Sort.INT else value

    def _step(self, bound: float, sort: Sort, sign: int = 0) -> Concrete:
        """How far a value moves. Mostly it is as far as it can, for that is where proofs fail."""
        chance = self._random
        size = bound * chance.choice((1, 1, 1, 1, 1, 0, chance.random()))
        return (sign or self._trend or chance.choice((1, -1))) * (math.floor(size) if sort is Sort.INT else size)

    def _neighbour(self, ghosts: Ghosts) -> None:
        state, chance, datum = self._state, self._random, ghosts.parameter.value
        adjacency = ghosts.adjacency
        kind, bound = adjacency.neighbours, state[adjacency.bound] if adjacency.bound else chance.choice((1, 1, 2))
        length = state[datum.rows.length] if datum.rows else 0
        place, upwards = chance.randrange(max(length, 1)), chance.random() < 0.5
        place = self._user(ghosts, place) if kind is Neighbours.ADD_REMOVE_USER else place
        state.update(
            {ghosts.place: place, ghosts.upwards: upwards, ghosts.lacks[0]: upwards, ghosts.lacks[1]: not upwards}
        )
        state[ghosts.unchanged] = False
        is_spread = chance.random() < 0.5
        shares = [is_spread * chance.choice((0, 0, 1, 2)) + (at == place) for at in range(length)]
        state[ghosts.used] = lambda at: bound * sum(shares[: max(at, 0)]) / max(sum(shares), 1)
        changes_one = kind in (Neighbours.ONE_WITHIN, Neighbours.REPLACE_ROW) or (
            kind is Neighbours.RELATED and chance.random() < 0.5
        )

        named = set(_named_columns(datum.rows.columns)) if datum.rows else set()

        def own_value(variable: Expr, sort: Sort) -> Concrete:
            """Any value of the sort: for a column of labels or records, what it has far beyond its end."""
            return state[variable](_LONGEST + 1) if variable in named else self.number(sort)

        def moved(variable: Expr, value: Concrete, at: int) -> Concrete:
            sort = variable.sort.entry if variable.sort.is_array else variable.sort
            if (changes_one and at != place) or variable.name.startswith(("type(", "len(")):
                return value
            if kind in (Neighbours.REPLACE_ROW, Neighbours.ANY_VALUE, Neighbours.ONE_OF):
                return own_value(variable, sort)
            reach = state[ghosts.used](at + 1) - state[ghosts.used](at) if kind is Neighbours.TOTAL_WITHIN else bound
            return value + self._step(reach, sort, (1 if upwards else -1) if adjacency.monotone else 0)

        def other(variable: Expr) -> Concrete:
            own = state[variable]
            return (
                cache(lambda at: moved(variable, own(at), at))
                if variable.sort.is_array
                else moved(variable, own, place)
            )

        state.update({primed(variable): other(variable) for variable in variables(*datum.leaves())})
        for column in variables(*datum.rows.columns.leaves()) if datum.rows and adjacency.relation else ():
            differing = (at for at in range(length) if state[column](at) != state[primed(column)](at))
            state.update(dict.fromkeys(self._system.inputs.witnesses, next(differing, place)))

    def _among_members(self, ghosts: Ghosts) -> None:
        member, own = ghosts.adjacency.member, ghosts.parameter.value.number
        if member and own.op is Op.VAR:
            tried = dict.fromkeys([*range(-3, len(self._system.program.texts) + 8), *self._constants, *self._labels])
            members = [each for each in tried if self._state.afresh({own: each})[member]]
            chosen = self._random.sample(members, 2) if len(members) > 1 else members * 2
            self._state = self._state.afresh(dict(zip((own, primed(own)), chosen, strict=False)))

    def _are_adjacent(self, ghosts: Ghosts) -> bool:
        if member := ghosts.adjacency.member:
            return all(self._state[run(member)] for run in (self._system.first, self._system.second))
        relation, rows = ghosts.adjacency.relation, ghosts.parameter.value.rows
        if not relation:
            return (
                not rows or ghosts.adjacency.neighbours is not Neighbours.ADD_REMOVE_ROW or self._state[rows.length] > 0
            )
        state, own = self._state, variables(*ghosts.parameter.value.leaves())
        pair = [[state[variable] for variable in own], [state[primed(variable)] for variable in own]]
        values = pair[0] + pair[1] if state[ghosts.upwards] else pair[1] + pair[0]
        public = {variable: value for variable, value in state.items() if variable.op is Op.VAR}
        return self._holds(
            relation.formula,
            State(self._apply, public | dict(zip(own + variables(*relation.other.leaves()), values, strict=True))),
        )


def _named_columns(columns: Datum) -> Iterator[Expr]:
    yield from [columns.number] if columns.kinds & {Kind.TEXT, Kind.RECORD} else ()
    yield from (each for item in columns.items for each in _named_columns(item))
