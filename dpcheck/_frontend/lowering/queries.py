"""Declared queries: public, pure callables whose result moves little when the private input does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.guesses import REAL, Type
from dpcheck._frontend.machine.opaque import sort_of
from dpcheck._frontend.machine.values import Arguments, Cell, Handle, NotModelled, Value, of_kind
from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import WHICH_RUN

_HINT = "Give a query one private input, unchanged, and otherwise only numbers, strings and public arguments."


@dataclass(eq=False)
class Datasets:
    """The private inputs as they are on entry, and the ways in which queries have been called on them."""

    initial: dict[str, tuple[Value, Cell | None]] = field(default_factory=dict)
    functions: dict[str, str] = field(default_factory=dict)
    """The parameter that each function of the IR belongs to."""

    def name_of(self, e: Emitter, value: Value) -> str | None:
        now = (value, e.state.cells[value.cell] if value.cell else None)
        return next((name for name, initial in self.initial.items() if initial == now), None)


@dataclass(frozen=True)
class Query(Handle):
    """The number of its value says which query it is, in a sequence of them."""

    timeless = True

    parameter: str
    result: Type
    datasets: Datasets

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        labelled = [*(("", value) for value in args.positional), *((f"{k}=", v) for k, v in args.keywords.items())]
        given = [self.datasets.name_of(e, value) for _, value in labelled]
        dataset = next((index for index, name in enumerate(given) if name), None)
        others = [leaf for index, (_, value) in enumerate(labelled) if index != dataset for leaf in _leaves(e, value)]
        pattern = [
            label + (given[i] or "" if i == dataset else _shape(value)) for i, (label, value) in enumerate(labelled)
        ]
        function = f"{self.parameter}({', '.join(pattern)})"
        self.datasets.functions[function] = self.parameter
        key = f"{self.parameter}(...)"
        result = e.guesses.current(key, self.result if self.result.kind in NUMBERS else REAL)
        if result.open:
            e.assume(f"`{key}` is {'an integer' if result.kind is Kind.INT else 'a float'}")
        kind = Kind.INT if result.kind is Kind.BOOL else result.kind
        answer = b.apply(function, sort_of([kind]), b.ZERO if dataset is None else WHICH_RUN, this.number, *others)
        return replace(of_kind(kind, answer), guesses=frozenset([key] if result.open else []))


def _shape(value: Value) -> str:
    return f"({', '.join(map(_shape, value.items))})" if value.items else "[...]" if value.cell else "_"


def _leaves(e: Emitter, value: Value) -> Iterator[Expr]:
    if value.handle or (value.cell and (not e.cell(value).is_input or len(value.kinds) > 1)):
        raise NotModelled("a query with these arguments", _HINT)
    yield value.tag
    yield e.cell(value).identity if value.cell else value.number
    for item in value.items:
        yield from _leaves(e, item)
