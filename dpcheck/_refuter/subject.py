"""A program under test: compiled, and ready to run on plain Python arguments."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from dpcheck._ir.arguments import Bindings, Mismatch, bind, field_names
from dpcheck._ir.expr import Expr, variables
from dpcheck._ir.labels import Labels
from dpcheck._ir.program import Distribution, Neighbours, Parameter, Program
from dpcheck._refuter.arithmetic import FAILURES, UNKNOWN, Arithmetic, Value
from dpcheck._refuter.compiler import Compiled, compile_expression, compile_program
from dpcheck._refuter.enclosure import Undecided
from dpcheck._refuter.outcomes import Outcome, outcome
from dpcheck._refuter.queries import invent_queries
from dpcheck._refuter.stand_ins import StandIn, as_written
from dpcheck._refuter.work import Work

Arguments = Mapping[str, Any]
Draw = Callable[[Distribution, Value, bool], Value]

_SPARE_TEXTS = ("a", "b", "c")
_STEPS, _STEPS_PER_ENTRY = 10_000, 20
_STEPS_OF_A_FAILURE = 50


class Pair(NamedTuple):
    first: Arguments
    second: Arguments

    def swapped(self) -> Pair:
        return Pair(self.second, self.first)


class Subject:
    def __init__(self, program: Program, work: Work) -> None:
        self.program, self.work = program, work
        self.queries = invent_queries(program)
        # A public input that the module gives a value which is not known is left out, and so is unknown to each run.
        known = [p for p in program.parameters if p.adjacency or not (p.domain and p.domain.values == ())]
        self.texts = [*program.texts, *(text for text in _SPARE_TEXTS if text not in program.texts)]
        self.stand_ins = {p.name: StandIn(p, self.texts) for p in known if _has_stand_ins(p)}
        edited = {name: each.answers for name, each in self.queries.items()}
        edited |= {name: each.parameter for name, each in self.stand_ins.items()}
        self.parameters = [edited.get(p.name, p) for p in known]
        self.private = [parameter for parameter in self.parameters if parameter.adjacency]
        self.public = [parameter for parameter in self.parameters if not parameter.adjacency]
        self.identities: list[object] = list(self.texts)
        self.labels = Labels(self.identities, field_names(program))
        self._inputs = variables(*(leaf for parameter in known for leaf in parameter.value.leaves()))
        self._compiled = compile_program(program, self._inputs, self.labels)
        self._formulas: dict[Expr, tuple[list[Expr], Compiled]] = {}

    def bind(self, arguments: Arguments, parameters: list[Parameter]) -> Bindings:
        found: Bindings = {}
        for parameter in parameters:
            value = arguments[parameter.name]
            self.work.charge(10 + (10 * len(value) if isinstance(value, list | tuple) else 0))
            if stand_in := self.stand_ins.get(parameter.name):
                parameter, value = stand_in.real, stand_in.rows(value)
            own = bind(parameter.value, value, self.identities)
            if any(found[variable] != own[variable] for variable in found.keys() & own.keys()):
                raise Mismatch(f"{parameter.name} has another length than its keys")
            found.update(own)
        return found

    def evaluate(self, expr: Expr, bindings: Bindings) -> Value:
        """The exact value of a formula. Raises `Undecided` if it reads outside a list or needs an unbound variable."""
        if expr not in self._formulas:
            inputs = variables(expr)
            self._formulas[expr] = inputs, compile_expression(expr, inputs, self.labels)
        inputs, compiled = self._formulas[expr]
        if any(variable not in bindings for variable in inputs):
            raise Undecided
        self.work.charge(15)
        return compiled[Arithmetic.EXACT]([_convert(bindings[v], Arithmetic.EXACT, _refuse) for v in inputs])

    def runner(self, arguments: Arguments, arithmetic: Arithmetic) -> Runner:
        bindings = self.bind(arguments, self.parameters)
        answers = {}
        for name, query in self.queries.items():
            bindings.update(query.identities(len(arguments[name])))
            answers[query.function] = partial(query.answer, [arithmetic.number(number) for number in arguments[name]])

        def ask(function: str, which_run: Value, which: Value, *others: Value) -> Value:
            return answers[function](which, others) if function in answers else UNKNOWN

        inputs = [_convert(bindings.get(variable, []), arithmetic, _zero) for variable in self._inputs]
        steps = _STEPS + _STEPS_PER_ENTRY * sum(len(value) for value in bindings.values() if isinstance(value, list))
        return Runner(arithmetic, self._compiled[arithmetic], inputs, ask, steps, self.work)

    def arguments(self, pair: Pair) -> tuple[Pair, dict[str, object]]:
        """The pair as a caller would write it, with the source of a lambda for each query, and the open types."""
        sources = {name: query.source(*pair) for name, query in self.queries.items()}
        sides, types = [], dict[str, object]()
        for side in pair:
            evaluate = partial(self.evaluate, bindings=self.bind(side, self.public))
            written = {**side, **sources}
            for parameter in (each for each in self.parameters if each.written):
                for name in (name for each in parameter.written for name in each.beside):
                    del written[name]
                for name, value, kind in as_written(parameter, self.stand_ins.get(parameter.name), side, evaluate):
                    written[name] = value
                    types |= {name: kind} if kind else {}
            sides.append(written)
        return Pair(*sides), types


def _has_stand_ins(parameter: Parameter) -> bool:
    of_rows = (Neighbours.ADD_REMOVE_ROW, Neighbours.REPLACE_ROW, Neighbours.ADD_REMOVE_USER)
    return bool(parameter.written and parameter.adjacency and parameter.adjacency.neighbours in of_rows)


class Runner(NamedTuple):
    """The program with its arguments supplied."""

    arithmetic: Arithmetic
    function: Callable[..., Any]
    inputs: list[Value]
    ask: Callable[..., Value]
    steps: int
    work: Work

    def run(self, draw: Draw) -> Outcome | None:
        """The outcome with this noise, or None if it is unknown."""
        steps_left = self.steps - _STEPS_OF_A_FAILURE
        try:
            error, kinds, numbers, steps_left = self.function(self.inputs, self.ask, draw, self.steps)
            return outcome(error, kinds, numbers)
        except FAILURES:
            return None
        finally:
            self.work.charge(self.arithmetic.cost * (5 + self.steps - steps_left))


def _convert(value: float | list[float], arithmetic: Arithmetic, outside: Callable[[int], Value]) -> Value:
    if isinstance(value, list):
        return {**dict(enumerate(map(arithmetic.number, value))), None: outside}
    return arithmetic.number(value)


def _zero(index: int) -> int:
    return 0


def _refuse(index: int) -> Value:
    raise Undecided
