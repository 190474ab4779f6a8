"""Inputs that are frames, Series, dictionaries or matrices. Each is made from a plain sequence of the IR."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dpcheck._frontend.library.pandas.frames import Frame
from dpcheck._frontend.library.pandas.index import AT, Index, Where
from dpcheck._frontend.library.pandas.series import Series
from dpcheck._frontend.machine import cells, keys, kinds, matrices, sequences
from dpcheck._frontend.machine.containers import token
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import NONE, PRIVATE, Cell, Value, handle_of
from dpcheck._frontend.types.inputs import Claimed, Input
from dpcheck._frontend.types.model import Form, Sign
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import IS_ABSENT, MAPPINGS, Datum, Kind, scalar
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import WHICH_RUN, Column, Style, Written


@dataclass
class Table:
    """What is known of an input with entries, beyond its type."""

    name: str
    bounds: tuple[Expr, ...] = ()
    user: str | None = None
    style: Style = Style.PLAIN
    columns: dict[Column, None] = field(default_factory=dict)
    beside: dict[str, Datum] = field(default_factory=dict)
    """The public inputs that hold its keys or its shape."""
    facts: list[Expr] = field(default_factory=list)
    identity: int = 0

    def written(self) -> Written:
        return Written(self.name, self.style, tuple(self.columns), tuple(self.beside), self.bounds, self.user)

    def size(self, e: Emitter, axis: int) -> Expr:
        size = b.var(name := f"{self.name}.shape[{axis}]", Sort.INT)
        self.beside[name] = scalar(Kind.INT, size)
        self.facts.append(b.le(b.ZERO, size))
        e.learn(self.facts[-1])
        return size

    def is_present(self, user: Expr) -> Expr:
        return b.eq(b.apply(IS_ABSENT + self.name, Sort.INT, WHICH_RUN, user), b.ZERO)


def is_of_records(input_: Input) -> bool:
    """Whether the IR knows each of its rows only by an identity."""
    found = input_.type
    return input_.claimed is Claimed.ROWS and (found.form in (Form.FRAME, Form.SERIES) or found.kind is Kind.MATRIX)


def is_a_collection(input_: Input) -> bool:
    return is_of_records(input_) or input_.type.kind in MAPPINGS | {Kind.MATRIX}


def of_pandas(e: Emitter, input_: Input, table: Table, rows: Cell) -> Value:
    assert rows.columns is not None
    is_finite = Sign.NOT_FINITE not in input_.used | input_.given or bool(table.bounds)
    source, ids = cells.Source(input_.name, is_finite, table.bounds, table.columns, table.user), rows.columns.number
    index = Index(table.identity, rows.length)
    if table.user is not None:
        user = source.cell(e, b.select(ids, AT), e.text(table.user), "")
        e.assume(f"no cell of `{input_.name}[{table.user!r}]` is missing")
        index = index.then(Where(table.is_present(user.number)))
    if input_.type.form is Form.FRAME:
        table.style = Style.FRAME
        return handle_of(Frame.made(e, source, ids, index, frozenset({PRIVATE})))
    table.style, name = Style.SERIES, e.text(input_.name)
    values = sequences.tabulated(
        e, rows.length, lambda at: source.cell(e, b.select(ids, at), name, input_.name)
    ).columns
    assert values is not None
    return handle_of(Series(index, values, token(e, frozenset({PRIVATE}))))


def of_vectors(e: Emitter, input_: Input, table: Table, rows: Cell, confined: Callable[[Expr], Value]) -> Value:
    """`confined` makes an entry of the right type from any real number."""
    table.style, width, index = Style.VECTORS, table.size(e, 1), e.fresh("row", Sort.INT)
    e.widths.add(width)
    row = sequences.entry(rows, index).number
    entries = sequences.tabulated(e, width, lambda at: confined(b.apply(labels.ENTRY, Sort.REAL, row, at))).columns
    assert entries is not None
    return _with_lists(input_, matrices.from_formula(e, rows.length, width, index, entries, rows.origins))


def of_entries(e: Emitter, input_: Input, table: Table, entries: Cell) -> Value:
    table.style, shape = Style.FLAT, (table.size(e, 0), table.size(e, 1))
    table.facts.append(b.eq(entries.length, b.mul(*shape)))
    flat = replace(entries, length=b.mul(*shape), columns=sequences.retagged(e, entries, kinds.numpy_scalar).columns)
    return _with_lists(input_, matrices.Matrix(shape, e.allocate(Kind.ARRAY, flat)))


def _with_lists(input_: Input, matrix: matrices.Matrix) -> Value:
    return handle_of(replace(matrix, is_list=input_.type.list_depth > 0, has_lists=input_.type.list_depth > 1))


def of_keys(e: Emitter, listed: Cell) -> Value:
    """A public set, for which a witness gives a list."""
    values = Cell(listed.length, NONE.map(b.filled), origins=listed.origins)
    return handle_of(Dictionary.made(e, listed, values, flavour="set"))


def of_pairs(e: Emitter, input_: Input, table: Table, listed: Cell, values: Cell) -> Value:
    assert listed.columns is not None and values.columns is not None
    table.style = Style.DICTIONARY
    table.facts.append(keys.all_distinct(e, listed))
    e.distinct.add((listed.length, *listed.columns.leaves()))
    if input_.type.kind is Kind.DICTIONARY:
        return handle_of(Dictionary.made(e, listed, replace(values, is_input=False)))
    numbers = sequences.retagged(e, values, kinds.numpy_scalar).columns
    assert numbers is not None
    return handle_of(
        Series(Index(table.identity, listed.length, labels=listed.columns), numbers, token(e, values.origins))
    )
