"""Arrays of two or more dimensions, and lists of vectors.

The entries are one flat array in C order, which is all that an operation entry by entry needs. A matrix whose entries
can be computed from their row and column keeps that formula too, so that nobody has to reason about `//` and `%`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

from dpcheck._frontend.machine import arrays, floats, kinds, narrow, numbers, operators, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.control import Local
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Keep, Walk, as_table, collect, counted, each, fold
from dpcheck._frontend.machine.opaque import mutate, snapshot
from dpcheck._frontend.machine.values import (
    PRIVATE,
    PUBLIC,
    Arguments,
    Cell,
    NotModelled,
    Value,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, NUMBERS, Datum, Kind, scalar
from dpcheck._ir.expr import Expr, Sort, mentions

At = Callable[[Expr, Expr], Value]
Dispatch = Callable[[Emitter, str, Arguments], Value | None]
DISPATCHERS: list[Dispatch] = []
SELECTORS: list[Callable[[Value, Cell], Value]] = []
"""The library enters here its functions of matrices, and what a mask makes of one."""


@dataclass(frozen=True)
class Formula:
    """The entries of row `index`, by column. It holds while the flat array has the `columns` that it was made for."""

    index: Expr
    row: Value
    columns: Value


@dataclass(frozen=True)
class Matrix(Container):
    is_elementwise = True
    shape: tuple[Expr, ...]
    flat: Value
    formula: Formula | None = None
    is_transposed: bool = False
    """The rows of a dataset, if any, are along its second axis."""
    is_list: bool = False
    """It is a list of vectors, for which Python's operators mean something else."""
    has_lists: bool = False
    """Those vectors are lists too."""

    @property
    def type_name(self) -> str:
        return "list of vectors" if self.is_list else "matrix"

    @property
    def cells(self) -> tuple[Value, ...]:
        return (self.flat,)

    @property
    def leads_to_code(self) -> bool:
        return False

    def contents(self, e: Emitter) -> Iterable[Value]:
        return map(integer, self.shape)

    def shown(self, e: Emitter) -> Datum | None:
        if self.is_list or e.cell(self.flat).origins != {self.flat.cell}:  # a view shows what it is a view of
            return None
        sizes, kind = tuple(scalar(Kind.INT, size) for size in self.shape), Kind.MATRIX
        return replace(snapshot(e, self.flat), kinds=frozenset({kind}), tag=b.const(kind), items=sizes)

    def axes(self) -> tuple[Expr, Expr]:
        if len(self.shape) != 2:
            raise NotModelled("this operation on more than two dimensions", "Reshape the array to two.")
        return self.shape[0], self.shape[1]

    def has_formula(self, e: Emitter) -> bool:
        return self.formula is not None and self.formula.columns is e.cell(self.flat).columns

    def entry(self, e: Emitter, row: Expr, column: Expr) -> Value:
        if not (self.formula and self.has_formula(e)):
            at, flat = b.add(b.mul(row, self.axes()[1]), column), e.cell(self.flat)
            found = sequences.entry(flat, at)  # it is in range, but to show that would take non-linear reasoning
            return (
                found
                if PRIVATE in flat.origins
                else replace(found, number=b.ite(b.in_range(at, flat.length), found.number, b.ZERO))
            )
        return sequences.entry(Cell(b.ZERO, self.formula.row), column).map(b.Substitution({self.formula.index: row}))

    def vector(self, e: Emitter, count: Expr, at: Callable[[Expr], Value]) -> Value:
        """A view of some of the entries."""
        cell, view = sequences.tabulated(e, count, at), f"view at {e.span}"
        if holder := e.hindsight.views.setdefault(view, ""):
            hint = "A row or a column keeps its whole matrix as `.base`, unless you call `.copy()` on it."
            raise NotModelled(holder, hint)
        cell = sequences.retagged(e, cell, kinds.python_scalar) if self.has_lists else cell
        origins = e.cell(self.flat).origins | {view}
        return e.allocate(Kind.LIST if self.has_lists else Kind.ARRAY, replace(cell, origins=origins))

    def length(self, e: Emitter) -> Expr:
        return self.shape[0]

    def truth(self, e: Emitter) -> Expr:
        return b.lt(b.ZERO, self.shape[0]) if self.is_list else super().truth(e)

    def iterate(self, e: Emitter) -> Iteration:
        return replace(counted(lambda: self.shape[0], partial(self.row, e)), of_vectors=True)

    def row(self, e: Emitter, index: Expr) -> Value:
        return self.vector(e, self.axes()[1], partial(self.entry, e, index))

    def _position(self, e: Emitter, axis: int, key: Value) -> Expr:
        return sequences.position(
            e, e.allocate(Kind.LIST if self.is_list else Kind.ARRAY, Cell(self.shape[axis], None)), key
        )

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        rows, _ = self.axes()
        if isinstance(key, Value) and key.kinds <= NUMBERS:
            return self.row(e, self._position(e, 0, key))
        if isinstance(key, Value) and key.is_a(Kind.ARRAY) and not (self.is_list or self.is_transposed):
            mask = arrays.mask_of(e, e.allocate(Kind.ARRAY, Cell(rows, None)), key)
            return SELECTORS[0](elementwise(e, lambda entry: entry, handle_of(self)), mask)
        if self.is_list or not (isinstance(key, Value) and key.is_a(Kind.TUPLE) and len(key.items) == 2):
            raise self.refuse("this subscript")
        if _is_whole_axis(key.items[0]) and isinstance(part := key.items[1].handle, Slice):
            return handle_of(self._some_columns(e, part))
        places = (
            None if _is_whole_axis(each) else self._position(e, axis, each) for axis, each in enumerate(key.items)
        )
        first, second = places
        if first is not None:
            return self.row(e, first) if second is None else self.entry(e, first, second)
        if second is None:
            raise self.refuse("this subscript")
        return self.vector(e, rows, lambda at: self.entry(e, at, second))

    def _some_columns(self, e: Emitter, part: Slice) -> Matrix:
        index = e.fresh("row", Sort.INT)
        whole = e.cell(self.row(e, index))
        row = sequences.sliced(e, whole, *map(e.refine, (part.start, part.stop, part.step)))
        assert row.columns is not None
        e.widths |= {row.length} if whole.length in e.widths else set()
        made = from_formula(e, self.shape[0], row.length, index, row.columns, whole.origins)
        return replace(made, is_transposed=self.is_transposed)

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        if self.is_list or not (isinstance(key, Value) and key.is_a(Kind.TUPLE) and len(key.items) == 2):
            raise self.refuse("this assignment")
        stored = arrays.stored(e, self.flat, value)
        row, column = (self._position(e, axis, each) for axis, each in enumerate(key.items))
        sequences.set_entry(e, self.flat, b.add(b.mul(row, self.axes()[1]), column), stored)

    def as_array(self, e: Emitter) -> Value:
        raise NotModelled("this operation on a matrix", "Use `.ravel()`, or give it one row or column at a time.")

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        if any(isinstance(each.handle, Matrix) and each.handle.is_list for each in operands):
            raise self.refuse(f"the operator `{operator}`")
        if operator == "@":
            return product(e, operands[0], operands[1], shows_shapes=e.is_in_torch)
        return elementwise(e, partial(operators.on_numpy_scalars, e, operator), *operands)

    def update(self, e: Emitter, this: Value, operator: str, other: Value) -> Value:
        result = self.operate(e, operator, [this, other]).handle if operator != "@" else None
        if not isinstance(result, Matrix) or result.shape != self.shape:
            raise self.refuse(f"the operator `{operator}=`")
        if arrays.dtype_of(e, result.flat).tag is not arrays.dtype_of(e, self.flat).tag:
            raise NotModelled("an update in place that may change an array's dtype", "Write `a = a + b`.")
        mutate(e, self.flat, e.cell(self.flat).length, e.cell(result.flat).columns)
        return handle_of(replace(self, formula=result.formula))

    def dispatch(self, e: Emitter, function: str, args: Arguments) -> Value | None:
        return DISPATCHERS[0](e, function, args)


def _is_whole_axis(key: Value) -> bool:
    return isinstance(key.handle, Slice) and key.handle.is_whole


def matrix_in(e: Emitter, value: Value) -> Matrix | None:
    found = container_in(e, value)
    return found if isinstance(found, Matrix) else None


def size_of(shape: Iterable[Expr]) -> Expr:
    return reduce(b.mul, shape, b.ONE)


def _split(position: Expr, rows: Expr, columns: Expr) -> tuple[Expr, Expr]:
    """The row and the column of a position in C order."""
    if b.ONE in (rows, columns):
        return (b.ZERO, position) if rows is b.ONE else (position, b.ZERO)
    return b.floordiv(position, columns), b.mod(position, columns)


def shaped(e: Emitter, shape: Sequence[Expr], contents: Cell) -> Value:
    flat = replace(_typed(e, contents), length=size_of(shape), hollow=b.FALSE)
    return handle_of(Matrix(tuple(shape), e.allocate(Kind.ARRAY, flat)))


def from_formula(
    e: Emitter, rows: Expr, columns: Expr, index: Expr, row: Value, origins: frozenset[str] = frozenset()
) -> Matrix:
    def at(position: Expr) -> Value:
        first, second = _split(position, rows, columns)
        return sequences.entry(Cell(columns, row), second).map(b.Substitution({index: first}))

    flat = replace(sequences.tabulated(e, b.mul(rows, columns), at), origins=origins)
    assert flat.columns is not None
    return Matrix((rows, columns), e.allocate(Kind.ARRAY, flat), Formula(index, row, flat.columns))


def computed(e: Emitter, rows: Expr, columns: Expr, at: At) -> Matrix:
    """The matrix with these entries: by a formula if they have one, and otherwise made one after another."""
    index = e.fresh("row", Sort.INT)
    if table := as_table(e, counted(lambda: columns, lambda column: at(index, column))):
        return from_formula(e, rows, columns, index, table.columns)
    size = b.mul(rows, columns)
    flat = collect(e, counted(lambda: size, lambda each: at(*_split(each, rows, columns))))
    return Matrix((rows, columns), e.allocate(Kind.ARRAY, flat))


def transposed(e: Emitter, matrix: Matrix) -> Matrix:
    (rows, columns), index = matrix.axes(), e.fresh("row", Sort.INT)
    row = sequences.tabulated(e, rows, lambda at: matrix.entry(e, at, index)).columns
    assert row is not None
    made = from_formula(e, columns, rows, index, row, e.cell(matrix.flat).origins)
    return replace(made, is_transposed=not matrix.is_transposed)


def with_new_axis(e: Emitter, vector: Value, key: Value | Slice) -> Value | None:
    """`vector[:, None]` or `vector[None, :]`. None for any other subscript."""
    items = key.items if isinstance(key, Value) and key.is_a(Kind.TUPLE) and vector.is_a(Kind.ARRAY) else ()
    pattern = [":" if _is_whole_axis(each) else "+" if each.is_a(Kind.NONE) else "?" for each in items]
    if sorted(pattern) != ["+", ":"] or e.state.cells[vector.cell or ""].escaped:
        return None
    return handle_of(as_column(e, vector) if pattern[0] == ":" else as_row(e, vector))


def _typed(e: Emitter, cell: Cell) -> Cell:
    """A matrix has the dtype of its entries, even if it has none. An array that is made from an empty list has not."""
    is_of_floats = floats.finite_part(sequences.entry(cell, b.ZERO)).kinds <= FLOATS
    if not is_of_floats and not e.knows(b.not_(cell.hollow)):
        what = "a matrix that is made from, or meets, a list of integers that may be empty"
        raise NotModelled(what, "Give `np.array` a `dtype`.")
    return cell


def as_column(e: Emitter, vector: Value) -> Matrix:
    cell, index = _typed(e, e.cell(vector)), e.fresh("row", Sort.INT)
    return from_formula(e, cell.length, b.ONE, index, sequences.entry(cell, index).map(b.filled), cell.origins)


def of_columns(e: Emitter, columns: Sequence[Cell]) -> Matrix:
    index = e.fresh("row", Sort.INT)
    row = e.cell(sequences.literal(e, Kind.ARRAY, [sequences.entry(each, index) for each in columns]))
    assert row.columns is not None
    return from_formula(e, columns[0].length, row.length, index, row.columns)


def as_row(e: Emitter, vector: Value) -> Matrix:
    cell = _typed(e, e.cell(vector))
    if cell.columns is None:
        raise NotModelled
    return from_formula(e, b.ONE, cell.length, e.fresh("row", Sort.INT), cell.columns, cell.origins)


def elementwise(e: Emitter, function: Callable[..., Value], *operands: Value) -> Value:
    """Apply a function of numbers, with numpy's broadcasting."""
    given = [matrix_in(e, each) or arrays.operand(e, each) for each in operands]
    found = [each for each in given if isinstance(each, Matrix)]
    if any(narrow.is_narrow(e, each.flat if isinstance(each, Matrix) else each) for each in given):
        raise narrow.refused("this operation")
    has_vector = any(isinstance(each, Value) and each.cell for each in given)
    if not has_vector and all(each.shape == found[0].shape and not each.has_formula(e) for each in found):
        flat = arrays.elementwise(e, function, *(each.flat if isinstance(each, Matrix) else each for each in given))
        return handle_of(Matrix(found[0].shape, flat))
    parts = [as_row(e, each) if isinstance(each, Value) and each.cell else each for each in given]
    matrices = [each for each in parts if isinstance(each, Matrix)]
    shown = [scalar(Kind.INT, size) for each in matrices for size in each.shape]
    rows, columns = (arrays.broadcast_length(e, [each.axes()[axis] for each in matrices], *shown) for axis in (0, 1))

    def read(part: Matrix | Value, row: Expr, column: Expr) -> Value:
        if isinstance(part, Value):
            return part
        at = (arrays.stretched(e, *each) for each in zip(part.shape, (rows, columns), (row, column), strict=True))
        return e.refine(part.entry(e, *at))

    made = computed(e, rows, columns, lambda *at: kinds.numpy_scalar(function(*(read(each, *at) for each in parts))))
    return handle_of(replace(made, is_transposed=found[0].is_transposed))


def _summable(value: Value) -> Value:
    if not value.kinds <= NUMBERS or len(value.kinds) > 1:
        raise NotModelled("a sum along an axis of what may not be finite", "Replace NaN and infinity first.")
    return kinds.retyped(kinds.numpy_scalar(value), {Kind.NUMPY_BOOL: Kind.NUMPY_INT})


def across(e: Emitter, count: Expr, term: Callable[[Expr], Value]) -> Value:
    """A sum over the entries of one row. It is an expression, so the prover knows equal rows to have equal sums."""
    table = as_table(e, counted(lambda: count, term))
    if table is None:
        raise NotModelled
    cell = Cell(count, table.columns)
    zero = _summable(sequences.entry(cell, b.ZERO))
    return replace(zero, number=b.total(count, lambda at: sequences.entry(cell, at).number))


def one_by_one(e: Emitter, count: Expr, term: Callable[[Expr], Value]) -> Value:
    """The same sum as a loop, which suits entries that are equal in both runs only by an invariant."""
    zero = replace(_summable(term(e.fresh("index", Sort.INT))), number=b.ZERO)
    return fold(e, counted(lambda: count, term), "sum", zero, lambda x, y: replace(x, number=b.add(x.number, y.number)))


def down(e: Emitter, rows: Expr, size: Expr, term: At) -> Cell:
    """For each of so many positions, a sum over the rows of a dataset. One loop adds to all of them."""
    zero = replace(_summable(term(e.fresh("row", Sort.INT), e.fresh("index", Sort.INT))), number=b.ZERO)
    sums = Local(e, "sums", e.allocate(Kind.ARRAY, Cell(size, zero.map(b.filled))))

    def add(row: Value) -> None:
        old = e.cell(sums.get())

        def at(index: Expr) -> Value:
            return replace(zero, number=b.add(sequences.entry(old, index).number, term(row.number, index).number))

        mutate(e, sums.get(), size, sequences.tabulated(e, size, at).columns)

    each(e, counted(lambda: rows, integer), add)
    return sequences.contents(e.cell(sums.take()))


def summed(e: Emitter, matrix: Matrix, axis: int) -> Value:
    kept, count = matrix.axes()[1 - axis], matrix.axes()[axis]

    def term(along: Expr, at: Expr) -> Value:
        return matrix.entry(e, *((along, at) if axis == 0 else (at, along)))

    if axis == int(matrix.is_transposed):
        return e.allocate(Kind.ARRAY, down(e, count, kept, term))
    add_up = across if matrix.has_formula(e) else one_by_one
    return e.allocate(Kind.ARRAY, collect(e, counted(lambda: kept, lambda at: add_up(e, count, lambda j: term(j, at)))))


def product(e: Emitter, x: Value, y: Value, shows_shapes: bool) -> Value:
    """`x @ y`, of which at least one is a matrix. An error's message has the inner sizes, or else whole shapes."""
    left = matrix_in(e, x) or as_row(e, arrays.as_array(e, x))
    right = matrix_in(e, y) or as_column(e, arrays.as_array(e, y))
    if not y.is_a(Kind.ARRAY) and not matrix_in(e, y) and not arrays.dtype_of(e, left.flat).kinds <= FLOATS:
        raise NotModelled("a product of integers with a list, which may be empty", "Make an array of the list.")
    (rows, inner), (other, columns) = left.axes(), right.axes()
    shown = (*left.shape, *right.shape) if shows_shapes else (inner, other)
    e.check(b.eq(inner, other), "ValueError", *(scalar(Kind.INT, size) for size in shown))

    def term(row: Expr, column: Expr, along: Expr) -> Value:
        first, second = left.entry(e, row, along), right.entry(e, along, column)
        if Kind.NUMPY_BOOL in first.kinds & second.kinds:
            raise NotModelled("a product of Boolean arrays", "Use `.astype(int)` first.")
        return numbers.arithmetic(e, "*", _summable(first), _summable(second))

    if left.is_transposed or not matrix_in(e, x):
        flat = down(e, inner, b.mul(rows, columns), lambda along, at: term(*_split(at, rows, columns), along))
        made = Matrix((rows, columns), e.allocate(Kind.ARRAY, flat))
    else:
        made = computed(e, rows, columns, lambda row, column: across(e, inner, partial(term, row, column)))
    if matrix_in(e, x) and matrix_in(e, y):
        return handle_of(made)
    is_row = not matrix_in(e, x)
    entries = sequences.tabulated(
        e, columns if is_row else rows, lambda at: made.entry(e, *((b.ZERO, at) if is_row else (at, b.ZERO)))
    )
    return e.allocate(Kind.ARRAY, entries)


def written_out(e: Emitter, rows: Sequence[Sequence[Value]]) -> Value:
    """A list of lists of numbers that are all of one type."""
    entries = [e.refine(each) for row in rows for each in row]
    if len(set(map(len, rows))) != 1 or {each.kinds for each in entries} not in (
        {frozenset({Kind.INT})},
        {frozenset({Kind.FLOAT})},
    ):
        raise NotModelled
    flat = sequences.literal(e, Kind.ARRAY, list(map(kinds.numpy_scalar, entries)))
    return handle_of(Matrix((b.const(len(rows)), b.const(len(rows[0]))), flat, is_list=True, has_lists=True))


def list_of_rows(e: Emitter, items: Iteration) -> Value | None:
    """A list of new arrays of one length, each computed from a row of a matrix. None for any other list."""
    if not (isinstance(items, Walk) and items.of_vectors and items.count) or items.filters:
        return None
    walk, index, seen = items, e.fresh("row", Sort.INT), list[Cell]()

    def entries(_: Expr, keep: Keep) -> Value:
        before = dict(e.state.cells)
        value = e.refine(walk.item(index, keep))
        cell = e.cell(value) if value.is_a(Kind.ARRAY) else None
        is_pure = before.items() <= e.state.cells.items()
        e.state.cells = before if is_pure else e.state.cells
        if cell is None or cell.columns is None or cell.hollow is not b.FALSE:
            return handle_of(Slice())  # which no table can hold
        seen.append(cell)
        return tuple_of([integer(cell.length), sequences.entry(cell, column)])

    column = e.fresh("index", Sort.INT)
    table = as_table(e, Walk(lambda _: walk.has(index), entries, items.count))
    width, entry = sequences.entry(Cell(b.ONE, table.columns), b.ZERO).items if table else (None, None)
    if width is None or entry is None or mentions(width.number, [index]):
        return None
    made = from_formula(
        e,
        items.count(),
        width.number,
        index,
        sequences.columns_of(column, entry),
        seen[0].origins & {*e.state.cells, PRIVATE, PUBLIC},
    )
    return handle_of(replace(made, is_list=True))
