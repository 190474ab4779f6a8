"""The rows of a matrix that a mask picks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._frontend.library import ufuncs
from dpcheck._frontend.library.linear import OF_MATRICES, axis_of
from dpcheck._frontend.library.registry import MODELS, PROPERTIES, call, library, model
from dpcheck._frontend.machine import matrices, numbers, sequences
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import (
    counted,
    fold,
)
from dpcheck._frontend.machine.matrices import Matrix
from dpcheck._frontend.machine.values import (
    Arguments,
    Cell,
    NotModelled,
    Value,
    handle_of,
    holds,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.expr import Expr


@dataclass(frozen=True)
class SomeRows(Container):
    """`matrix[mask]`. It keeps every row in its place, so that those of neighbouring datasets stay in step."""

    is_elementwise = True
    of: Value
    mask: Cell

    @property
    def type_name(self) -> str:
        return "selection of rows"

    @property
    def matrix(self) -> Matrix:
        assert isinstance(self.of.handle, Matrix)
        return self.of.handle

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.matrix.cells

    def contents(self, e: Emitter) -> Iterable[Value]:
        return [self.of, e.allocate(Kind.SERIES, sequences.contents(self.mask))]

    def is_kept(self, row: Expr) -> Expr:
        return holds(sequences.entry(self.mask, row))

    def length(self, e: Emitter) -> Expr:
        ones = counted(lambda: self.mask.length, lambda row: integer(b.indicator(self.is_kept(row))))
        return fold(e, ones, "count", integer(0), partial(numbers.arithmetic, e, "+")).number

    def changed(
        self, e: Emitter, operands: Iterable[Value], change: Callable[[Callable[[Value], Value]], Value]
    ) -> Value:
        """Beside numbers alone, an operation on each entry may as well be done to every row."""
        if not all(each.handle == self or e.refine(each).kinds <= NUMBERS | {Kind.NONE} for each in operands):
            raise self.refuse("this operation")
        return handle_of(replace(self, of=change(lambda each: self.of if each.handle == self else each)))

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        if operator in ("@", "**"):
            raise self.refuse(f"the operator `{operator}`")
        return self.changed(e, operands, lambda whole: self.matrix.operate(e, operator, list(map(whole, operands))))

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        return _of_some_rows(e, function, args)


def _of_some_rows(e: Emitter, function: str, args: Arguments) -> Value | None:
    rows = container_in(e, args.positional[0]) if args.positional else None
    if not (isinstance(rows, SomeRows) and function.startswith("numpy.")):
        return None
    if function == "numpy.sum":
        return MODELS["selection of rows.sum"](e, args)
    if function not in ufuncs.NAMES or args.keywords:
        raise rows.refuse(f"`{function}`")
    return rows.changed(
        e, args.values(), lambda whole: OF_MATRICES[function](e, Arguments([*map(whole, args.values())]))
    )


def _some_rows(value: Value) -> SomeRows:
    assert isinstance(value.handle, SomeRows)
    return value.handle


@model("selection of rows.sum")
def _sum_of_some(e: Emitter, a: Value, axis: Value) -> Value:
    rows = _some_rows(a)
    if axis_of(rows.matrix, axis) != 0:
        raise NotModelled

    def term(row: Expr, column: Expr) -> Value:
        entry = rows.matrix.entry(e, row, column)
        return replace(entry, number=b.ite(rows.is_kept(row), entry.number, b.ZERO))

    return e.allocate(Kind.ARRAY, matrices.down(e, *rows.matrix.axes(), term))


@model("selection of rows.clip")
def _clip_of_some(e: Emitter, a: Value, min: Value, max: Value) -> Value:
    return call(e, library("numpy.clip"), Arguments([a, min, max]))


PROPERTIES["selection of rows.shape"] = lambda e, a: tuple_of(
    map(integer, (_some_rows(a).length(e), _some_rows(a).matrix.shape[1]))
)
matrices.SELECTORS.append(lambda matrix, mask: handle_of(SomeRows(matrix, mask)))
