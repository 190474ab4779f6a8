"""Gives each input a symbolic value of its settled type, and lists what that takes for granted."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce

from dpcheck._frontend.library.torch import tensors
from dpcheck._frontend.lowering import tables
from dpcheck._frontend.lowering.tables import Table
from dpcheck._frontend.machine import ranges
from dpcheck._frontend.machine.emitter import INPUTS, Emitter, Slot
from dpcheck._frontend.machine.kinds import numpy_scalar
from dpcheck._frontend.machine.opaque import snapshot
from dpcheck._frontend.machine.scalars import given
from dpcheck._frontend.machine.sequences import columns_of, entry
from dpcheck._frontend.machine.values import (
    NONE,
    PRIVATE,
    PUBLIC,
    UNKNOWN,
    Cell,
    Handle,
    Schema,
    Value,
    handle_of,
    of_kind,
    sort_of,
    tuple_of,
)
from dpcheck._frontend.names.fields import default_numbers, is_of_the_class
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types import assumptions, domains
from dpcheck._frontend.types.inputs import Input, Inputs, Place
from dpcheck._frontend.types.model import USED_AS_NUMBER, Form
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, CLASS_OF, IS_INTEGER, IS_NUMPY, NUMBERS, SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Column, Parameter, Style
from dpcheck._spans import Span

Leaf = Callable[[str, Sort], Expr]
"""Makes an expression of a sort that may have any value, for a name."""

_IN_WITNESSES = (Kind.BOOL, Kind.INT, Kind.FLOAT, Kind.TEXT)
_NUMPY_KINDS = {Kind.BOOL: Kind.NUMPY_BOOL, Kind.INT: Kind.NUMPY_INT, Kind.FLOAT: Kind.NUMPY_FLOAT}


def slot_of(input_: Input) -> Slot:
    return INPUTS, input_.name


@dataclass
class InputValues:
    e: Emitter
    inputs: Inputs
    handle: Callable[[Input], Handle]
    """For an instance, a generator, a logger or a lock."""
    schema: Callable[[Input], Schema | None]

    def __post_init__(self) -> None:
        self._data: dict[Input, Datum | None] = {}
        self._read: dict[Input, None] = {}
        self.tables: dict[Input, Table] = {}
        self.declared: dict[Input, Value] = {}
        """The values of the attributes that the claim names. They are not on the heap."""

    def argument(self, input_: Input) -> tuple[Value, Datum | None]:
        """An argument's value, and the variables that it is made of. A handle has none."""
        value = self._made(input_)
        self.note(input_)
        return value, self._data[input_]

    def place(self, input_: Input) -> None:
        """Put a global or an attribute on the heap. It must be there before any code that may change it."""
        e, slot = self.e, slot_of(input_)
        e.locations[slot] = e.state.variables[slot] = self._made(input_)
        e.initial_cells |= e.state.cells
        if input_.may_be_assigned:
            e.assigned |= {slot}
        if input_.may_be_mutated and input_.type.kind in SEQUENCES | {Kind.TUPLE}:
            e.assigned |= {PUBLIC}

    def read(self, input_: Input | None) -> Slot | None:
        """Where a global or an attribute is, if it is on the heap."""
        if input_ is None or slot_of(input_) not in self.e.locations:
            return None
        self._read[input_] = None
        self.note(input_)
        return slot_of(input_)

    def parameters(self, span: Span) -> Iterator[Parameter]:
        """The globals and attributes that were read."""
        for input_ in self._read:
            if datum := self._data[input_]:
                yield Parameter(input_.name, datum, None, span, domains.of(self.inputs, input_))

    def part(self, input_: Input, leaf: Leaf) -> Value:
        """A field of a row, or the answer to a query."""
        self.note(input_)
        raw = self._raw(input_, leaf, in_columns=False)
        if (table := self.tables.get(input_.root)) and (key := _key_of(input_)) and input_.type.kind in _IN_WITNESSES:
            table.style, table.columns[Column(key, input_.type.kind, raw.number.name)] = Style.RECORDS, None
        return self._confined(input_, raw)

    def note(self, input_: Input) -> None:
        self.e.assumptions.update(dict.fromkeys(assumptions.listed(self.inputs, input_)))

    def _made(self, input_: Input) -> Value:
        value = self._plain(input_)
        if input_.type.form is Form.SET and value.cell:
            return tables.of_keys(self.e, self.e.cell(value))
        return (
            tensors.wrapped(self.e, value) if input_.type.form is Form.TENSOR and not value.kinds & UNKNOWN else value
        )

    def _plain(self, input_: Input) -> Value:
        if tables.is_a_collection(input_):
            return self._collection(input_, self.tables.setdefault(input_, Table(input_.name)))
        raw = self._raw(input_, b.var, in_columns=False)
        self._data[input_] = None if raw.handle else snapshot(self.e, self._without_handles(input_.name, raw))
        return self._confined(input_, raw)

    def _without_handles(self, name: str, value: Value) -> Value:
        """A tuple as a witness gives it: with any object in place of an instance or a generator."""
        if value.handle:
            return of_kind(Kind.OBJECT, self.e.fresh(name, Sort.INT))
        return replace(value, items=tuple(self._without_handles(name, item) for item in value.items))

    def _collection(self, input_: Input, table: Table) -> Value:
        e, is_matrix = self.e, input_.type.kind is Kind.MATRIX
        if tables.is_of_records(input_):
            ids = replace(of_kind(Kind.RECORD).map(b.filled), number=b.var(input_.name, Sort.INT_ARRAY))
            plain = self._allocated(input_, Kind.LIST, ids)
        else:
            plain = self._allocated(input_, Kind.LIST, self._raw(self.inputs.entry(input_), b.var, in_columns=True))
        self._data[input_] = snapshot(e, plain)
        if tables.is_of_records(input_) and not is_matrix:
            return tables.of_pandas(e, input_, table, e.cell(plain))
        if tables.is_of_records(input_):
            return tables.of_vectors(e, input_, table, e.cell(plain), partial(self._in_a_vector, input_))
        entries = e.cell(self._confined(input_, plain))
        if is_matrix:
            return tables.of_entries(e, input_, table, entries)
        key = self.inputs.keys(input_)
        listed = e.allocate(Kind.LIST, Cell(entries.length, self._raw(key, b.var, in_columns=True)))
        table.beside[key.name] = snapshot(e, listed)
        return tables.of_pairs(e, input_, table, e.cell(listed), entries)

    def _in_a_vector(self, matrix: Input, number: Expr) -> Value:
        own = self.inputs.entry(matrix)
        kind = _NUMPY_KINDS.get(own.type.kind, own.type.kind)
        raw = of_kind(kind, number if sort_of([kind]) is Sort.REAL else b.floor(number))
        return self._confined(own, replace(raw, guesses=frozenset({own.name} if own.type.guessed else ())))

    def _raw(self, input_: Input, leaf: Leaf, in_columns: bool) -> Value:
        """A value whose leaves are unconstrained. `in_columns`, each is an array with an entry for every row."""
        found, shown = input_.type, input_.name.replace("[]", "")
        is_flat = input_.is_in_a_row or input_.place is Place.ANSWER

        def variable(label: str, sort: Sort) -> Expr:
            return leaf(label, sort.array if in_columns else sort)

        if found.kind in SEQUENCES and not is_flat:
            value = self._sequence(input_)
        elif found.kind is Kind.TUPLE:
            items = (self.inputs.item(input_, position) for position in range(len(found.parts)))
            value = tuple_of(self._raw(item, leaf, in_columns) for item in items)
            value = replace(value, number=b.filled(b.ZERO)) if in_columns else value
        elif found.form in (Form.INSTANCE, Form.GENERATOR, Form.LOGGER, Form.LOCK) and not (
            is_flat or input_.is_private
        ):
            value = self._object(input_)
        else:
            kind = self._scalar_kind(input_)
            schema = self.schema(input_) if kind is Kind.RECORD else None
            value = replace(of_kind(kind, variable(shown, sort_of([kind]))), schema=schema)
        value = replace(value, tag=b.filled(value.tag)) if in_columns else value
        if found.optional:
            value = replace(value, kinds=value.kinds | NONE.kinds, tag=variable(f"type({shown})", Sort.INT))
        guesses = frozenset({input_.name} if found.guessed or found.or_integer else ())
        return replace(value, guesses=guesses, grounds=assumptions.grounds(self.inputs, input_))

    @staticmethod
    def _scalar_kind(input_: Input) -> Kind:
        kind = input_.type.kind
        if kind is Kind.OBJECT or kind in SEQUENCES:
            return Kind.RECORD if input_.is_private else Kind.OBJECT
        in_array = input_.place is Place.ENTRY and input_.parent and input_.parent.type.kind is Kind.ARRAY
        return _NUMPY_KINDS.get(kind, kind) if in_array else kind

    def _object(self, input_: Input) -> Value:
        if input_.type.form in (Form.LOGGER, Form.LOCK):
            return handle_of(self.handle(input_))
        if input_.type.form is Form.INSTANCE:
            for attribute in (
                each for each in input_.parts.values() if each.place is Place.ATTRIBUTE and not each.is_declared
            ):
                self.place(attribute)
        return handle_of(self.handle(input_), b.const(-self.e.next_serial()))

    def _sequence(self, input_: Input) -> Value:
        return self._allocated(input_, input_.type.kind, self._raw(self.inputs.entry(input_), b.var, in_columns=True))

    def _allocated(self, input_: Input, kind: Kind, columns: Value) -> Value:
        length = b.var(f"len({(input_.leader or input_).name})", Sort.INT)
        if input_.type.length is not None:
            length = b.const(input_.type.length)
        self.e.learn(b.le(b.ZERO, length))
        origins = frozenset({PRIVATE if input_.is_private else PUBLIC})
        return self.e.allocate(kind, Cell(length, columns, origins=origins, is_input=not input_.is_private))

    def _confined(self, input_: Input, value: Value, index: Expr | None = None) -> Value:
        """The same value, with each number confined to what its type allows."""
        e, found = self.e, input_.type
        if value.cell:
            cell, index = e.cell(value), e.fresh("index", Sort.INT)
            one = self._confined(self.inputs.entry(input_), entry(cell, index), index)
            e.state.cells[value.cell] = (
                cell if one == entry(cell, index) else replace(cell, columns=columns_of(index, one))
            )
            return value
        if value.items:
            items = (self._confined(self.inputs.item(input_, at), item, index) for at, item in enumerate(value.items))
            return replace(value, items=tuple(items))
        if found.choices and not input_.claimed.is_bounded:
            value = replace(value, number=self._one_of(found.choices, value.number))
        if found.kind not in NUMBERS:
            return value
        # Neighbours at a finite distance agree on which of their numbers are finite.
        deciding = [*filter(None, [index])] if input_.root.claimed.is_bounded else [value.number]
        tag = None if found.finite else b.apply(CLASS_OF + input_.name, Sort.INT, *deciding)
        table = self.tables.get(input_.root)
        bounds = table.bounds if table and _is_data(input_) else ()
        number = ranges.within(bounds and _with_defaults(input_, *bounds), value.number)
        one = given(min(value.kinds - NONE.kinds), found.dtype, number, tag)
        if found.or_integer and Kind.FLOAT in one.kinds:
            is_whole = b.ne(b.apply(IS_INTEGER + input_.name, Sort.INT, number), b.ZERO)
            one = _or_else(one, of_kind(Kind.INT), b.and_(is_whole, one.is_any([Kind.FLOAT])))
        if found.or_numpy:
            one = _or_else(one, numpy_scalar(one), b.ne(b.apply(IS_NUMPY + input_.name, Sort.INT, *deciding), b.ZERO))
        one = one.or_none(value.is_any(NONE.kinds)) if found.optional else one
        return replace(one, guesses=value.guesses, grounds=value.grounds)

    def _one_of(self, choices: tuple[object, ...], number: Expr) -> Expr:
        *others, last = (b.const(each) if isinstance(each, int) else self.e.text(str(each)).number for each in choices)
        return reduce(lambda rest, choice: b.ite(b.eq(number, choice), choice, rest), others, last)


def _or_else(number: Value, other: Value, condition: Expr) -> Value:
    """The same number, in the type of another if a condition holds."""
    return replace(number, kinds=number.kinds | other.kinds, tag=b.ite(condition, other.tag, number.tag))


def _key_of(field: Input) -> str | None:
    """The key under which a row, if it is a dictionary, has a field."""
    is_of_a_row = field.place is Place.FIELD and field.parent and field.parent.parent is field.root
    found = re.match(r"(?:\[|\.get\()'(\w+)'", field.step) if is_of_a_row else None
    return found[1] if found else None


def _with_defaults(field: Input, low: Expr, high: Expr) -> tuple[Expr, Expr]:
    """The declared range need not hold a default: that of `row.get(key, default)`, or that of a class's field."""
    written = re.findall(r", (-?\d+)\)$", field.step) if field.step.startswith(".get(") else []
    given = (each for owner in _owners(field) for each in default_numbers(field.trace.sight, owner, field.step[1:]))
    defaults = [b.const(Fraction(str(each))) for each in (*written, *given)]
    return reduce(b.minimum, defaults, low), reduce(b.maximum, defaults, high)


def _owners(field: Input) -> list[Scope]:
    """The classes in sight that may define an attribute of a row."""
    sight, class_ = field.trace.sight, field.parent and field.parent.type.class_
    return (sight.family(class_) if class_ else sight.classes) if field.step.startswith(".") else []


def _is_data(number: Input) -> bool:
    """Whether `bounds` speak of it. They do not of a flag, of a field that may be one, or of a constant of a class."""
    if number.place not in (Place.FIELD, Place.ITEM):
        return number.type.kind not in BOOLEANS
    is_shared = any(is_of_the_class(number.trace.sight, each, number.step[1:]) for each in _owners(number))
    is_a_number = bool(number.used & USED_AS_NUMBER) or not number.type.guessed
    return is_a_number and not is_shared and number.type.kind not in BOOLEANS
