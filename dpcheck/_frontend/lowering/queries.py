"""Declared queries: public, pure callables whose result moves little when the private input does."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from dpcheck._frontend.lowering.inputs import InputValues
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.heap import VERSION
from dpcheck._frontend.machine.opaque import parts
from dpcheck._frontend.machine.values import Arguments, Cell, Handle, NotModelled, Value, integer
from dpcheck._frontend.types.inputs import Input
from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN

_HINT = "Give a query one private input, unchanged, and otherwise only numbers, strings and public arguments."


@dataclass(eq=False)
class Datasets:
    """The private inputs as they are on entry, and the ways in which queries have been called on them."""

    values: InputValues
    initial: dict[str, tuple[Value, list[Cell]]] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)
    """The parameter that each function of the IR belongs to."""

    @property
    def has_attributes(self) -> bool:
        """A query that is given no dataset may then still read one, from its object."""
        return any("." in name for name in self.initial)

    def add(self, e: Emitter, name: str, value: Value) -> None:
        self.initial[name] = _with_contents(e, value)

    def name_of(self, e: Emitter, value: Value) -> str | None:
        now = _with_contents(e, value)
        return next((name for name, initial in self.initial.items() if initial == now), None)


def _with_contents(e: Emitter, value: Value) -> tuple[Value, list[Cell]]:
    return value, [e.state.cells[part.cell] for part in parts(e, value) if part.cell]


@dataclass(frozen=True)
class Query(Handle):
    """The number of its value says which query it is, in a sequence of them."""

    timeless = True

    input: Input
    datasets: Datasets

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        answer = self.datasets.values.inputs.answer(self.input)
        if answer.type.kind not in NUMBERS:
            raise NotModelled("a query whose answer may not be one number", "Declare a query for each number.")
        labelled = [*(("", value) for value in args.positional), *((f"{k}=", v) for k, v in args.keywords.items())]
        given = [self.datasets.name_of(e, value) for _, value in labelled]
        dataset = next((index for index, name in enumerate(given) if name), None)
        others = [leaf for index, (_, value) in enumerate(labelled) if index != dataset for leaf in _leaves(e, value)]
        pattern = [
            label + (given[i] or "" if i == dataset else _shape(value)) for i, (label, value) in enumerate(labelled)
        ]
        function = f"{self.input.name}({', '.join(pattern)})"
        self.datasets.functions[function] = self.input.name
        # The query may be a method of an object that has changed, as well as be given one.
        arguments = (
            b.ZERO if dataset is None and not self.datasets.has_attributes else WHICH_RUN,
            this.number,
            *others,
            e.read(VERSION).number,
        )

        def leaf(name: str, sort: Sort) -> Expr:  # the sensitivity says nothing of whether the answer is None
            return b.apply(function if name == answer.name else f"type:{function}", sort, *arguments)

        return self.datasets.values.part(answer, leaf)

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [integer(WHICH_RUN)] if self.datasets.has_attributes else []


def _shape(value: Value) -> str:
    return f"({', '.join(map(_shape, value.items))})" if value.items else "[...]" if value.cell else "_"


def _leaves(e: Emitter, value: Value) -> Iterator[Expr]:
    """An object is known by its identity. Its contents are those of the heap's present version."""
    if value.cell and (not e.cell(value).is_input or len(value.kinds) > 1):
        raise NotModelled("a query with these arguments", _HINT)
    if value.handle and not value.handle.is_input:
        raise NotModelled("a query with these arguments", _HINT)
    yield value.tag
    yield e.cell(value).identity if value.cell else value.number
    for item in value.items:
        yield from _leaves(e, item)
