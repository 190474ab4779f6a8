"""The cells of a private frame. A cell has no type of its own: each use takes it for a label, a number or a flag."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from dpcheck._frontend.machine import floats, kinds
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.ranges import within
from dpcheck._frontend.machine.values import Handle, NotModelled, Value, handle_of, of_kind
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import CLASS_OF, NANS, Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Column


@dataclass(eq=False)
class Source:
    """A private frame or Series, and the columns that the code has read."""

    name: str
    is_finite: bool
    bounds: tuple[Expr, ...] = ()
    columns: dict[Column, None] = field(default_factory=dict)
    user: str | None = None
    """The column that says whose a row is. It has no missing cell."""

    def cell(self, e: Emitter, row: Expr, column: Value, shown: str) -> Value:
        name = e.text_of(column)
        self.columns[Column(name, Kind.TEXT)] = None
        return handle_of(TableCell(self, name, shown), b.apply(labels.CELL, Sort.INT, row, column.number))


@dataclass(frozen=True)
class TableCell(Handle):
    """The number of its value is its label."""

    timeless = True
    always_true = False
    shown_as = Kind.TEXT
    source: Source
    column: str | None
    shown: str
    in_numpy: Expr = b.FALSE
    """When this holds, a number in it is one of numpy's scalars."""

    @property
    def leads_to_code(self) -> bool:
        return False

    @property
    def is_numeric(self) -> bool:
        """Whether the code has taken its column for numbers, so far."""
        return self.column is not None and Column(self.column, Kind.FLOAT) in self.source.columns

    def as_number(self, e: Emitter, this: Value) -> Value:
        """Whether the column holds integers or floats is public, and is left open as that of a guess is."""
        self.source.columns[Column(self.column, Kind.FLOAT)] = None
        infinite = "" if not self.source.is_finite else ", and no infinity"
        e.assume(f"`{self.shown}` holds numbers of 64 bits{infinite}", f"{self.shown}: numeric")
        finite = replace(
            of_kind(Kind.FLOAT, within(self.source.bounds, b.apply(labels.NUMBER, Sort.REAL, this.number))),
            guesses=_names(self),
        )
        size = b.ZERO if self.source.is_finite else b.apply(CLASS_OF + "cell", Sort.INT, this.number)
        found = floats.unless(floats.anywhere(size)._replace(nan=is_missing(this)), finite)
        return replace(as_numpy_scalar(found, self.in_numpy), guesses=_names(self))

    def as_flag(self, e: Emitter, this: Value) -> Value:
        self.source.columns[Column(self.column, Kind.BOOL)] = None
        e.assume(f"`{self.shown}` has the dtype `bool`", f"{self.shown}: bool")
        return of_kind(Kind.NUMPY_BOOL, b.indicator(b.eq(this.number, labels.of_an_integer(b.ONE))))

    def attribute(self, e: Emitter, this: Value, name: str) -> Value:
        raise NotModelled(f"`{name}` of a cell of a frame")


def as_numpy_scalar(value: Value, when: Expr = b.TRUE) -> Value:
    """A number or a cell, as it comes out of an array."""
    if isinstance(value.handle, TableCell):
        return replace(value, handle=replace(value.handle, in_numpy=when))
    wrapped = kinds.numpy_scalar(value)
    if when is b.TRUE or when is b.FALSE:
        return wrapped if when is b.TRUE else value
    return replace(value, kinds=value.kinds | wrapped.kinds, tag=b.ite(when, wrapped.tag, value.tag))


def _names(cell: TableCell) -> frozenset[str]:
    return frozenset({cell.shown})


def is_cell(value: Value) -> bool:
    return isinstance(value.handle, TableCell) and value.is_a(Kind.HANDLE)


def among(value: Value) -> list[Value]:
    """The cells that a value is or holds."""
    return [value] if is_cell(value) else [each for item in value.items for each in among(item)]


def is_missing(value: Value) -> Expr:
    """As `pandas.isna` has it."""
    if isinstance(cell := value.handle, TableCell) and is_cell(value):
        is_a_user = cell.column is not None and cell.column == cell.source.user
        return b.FALSE if is_a_user else b.ne(b.apply(labels.IS_MISSING, Sort.INT, value.number), b.ZERO)
    if value.handle and not value.handle.shown_as:
        raise NotModelled
    if (
        value.kinds & {Kind.OBJECT, Kind.RECORD}
        or value.cell
        or (Kind.HANDLE in value.kinds and isinstance(value.handle, TableCell))
    ):
        raise NotModelled("a test for being missing, of a value of unknown type")
    return value.is_any(NANS | {Kind.NONE})


def equal_labels(e: Emitter, x: Value, y: Value) -> Expr | None:
    """`x == y`, if one is a cell and the other a cell or a string. Two missing cells may be one None, or one NaN."""
    cells = [each for each in (x, y) if is_cell(each)]
    if not cells or not all(is_cell(each) or each.is_a(Kind.TEXT) for each in (x, y)):
        return None
    same = b.and_(b.eq(x.number, y.number), b.not_(is_missing(cells[0])))
    if len(cells) == 1:
        return same
    may_match = b.apply(f"missing cells match ({e.next_serial()})", Sort.INT, x.number, y.number)
    return b.ite(b.and_(*map(is_missing, cells)), b.ne(may_match, b.ZERO), same)
