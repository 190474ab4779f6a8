"""The values that exist before the call: arguments, attributes and globals. Each becomes a parameter of the program."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from dpcheck._frontend.audit.hazards import visible_seed
from dpcheck._frontend.library.samplers import CONSTRUCTORS, Generator
from dpcheck._frontend.machine.arrays import numpy_scalar
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.guesses import LIST, OPEN, REAL, Type
from dpcheck._frontend.machine.opaque import snapshot, sort_of
from dpcheck._frontend.machine.scalars import given
from dpcheck._frontend.machine.sequences import columns_of, entry
from dpcheck._frontend.machine.values import NONE, PRIVATE, PUBLIC, Cell, Value, handle_of, of_kind, tuple_of
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.source.outline import Assigned, Scope, is_none
from dpcheck._frontend.types.annotations import OBJECT, Annotations
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, NUMBERS, SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Expr, Sort

_DESCRIPTIONS = {
    Kind.INT: "an integer",
    Kind.FLOAT: "a float",
    Kind.TEXT: "a string",
    Kind.TUPLE: "a tuple",
    Kind.LIST: "a list",
    Kind.ARRAY: "a one-dimensional array",
}


def declared_type(
    project: Project, annotations: Annotations, bindings: Iterable[tuple[Scope, Assigned]], hops: int = 4
) -> Type:
    """The type of a variable or an attribute, from its annotation or else from what it is given."""
    found = list(bindings)
    annotated = [annotations.read(scope, each.annotation) for scope, each in found if each.annotation]
    values = [(scope, each.value) for scope, each in found if each.value]
    inferred = {_given_type(project, annotations, scope, value, hops) for scope, value in values if not is_none(value)}
    is_complete = len(values) == len(found) and len(inferred) == 1
    declared = annotated[0] if annotated else inferred.pop() if is_complete else OPEN
    seed = next(filter(None, (visible_seed(project, scope, value) for scope, value in values)), None)
    return replace(declared, optional=declared.optional or any(is_none(value) for _, value in values), seed=seed)


def _given_type(project: Project, annotations: Annotations, scope: Scope, value: ast.expr, hops: int) -> Type:
    meaning = project.resolve(scope, value.func if isinstance(value, ast.Call) else value)
    if isinstance(value, ast.Call) and isinstance(meaning, Scope) and meaning.is_class:
        return annotations.read(scope, value.func)
    if isinstance(value, ast.Call) and isinstance(meaning, External) and meaning.name in CONSTRUCTORS:
        return Type(Kind.HANDLE, role="generator")
    if isinstance(value, ast.Name) and isinstance(meaning, Variable) and hops:
        return replace(variable_type(project, annotations, meaning, hops - 1), seed=None)
    if isinstance(value, ast.List | ast.ListComp):
        return LIST
    return OBJECT if isinstance(value, ast.Dict | ast.Set | ast.DictComp | ast.SetComp) else OPEN


def variable_type(project: Project, annotations: Annotations, variable: Variable, hops: int = 4) -> Type:
    own = [each for each in variable.bindings if isinstance(each, Assigned)]
    if len(own) < len(variable.bindings):
        return OBJECT  # one of several imports or definitions: nothing may be assumed of it
    values = [Assigned(value) for value in variable.values()]
    return declared_type(project, annotations, [(variable.scope, each) for each in (*own, *values)], hops)


@dataclass
class Inputs:
    """Makes the symbolic value of an input from its type."""

    e: Emitter
    annotations: Annotations
    instance: Callable[[str, Type], Value]
    assume_finite: bool

    def settle(self, name: str, declared: Type) -> Type:
        """The type to go on with: the declared one, a guess, or, once a use needs it, what mypy says."""
        found = self.e.guesses.current(name, declared)
        if found.foreign and found.kind is not Kind.OBJECT and found.role != "instance":
            revealed = self.annotations.revealed(*found.foreign)
            found = self.e.guesses.types[name] = replace(revealed, optional=revealed.optional or found.optional)
        return found

    def make(self, name: str, declared: Type, is_private: bool = False) -> tuple[Value, Datum | None]:
        """An input's value, and the variables that it is made of. A handle has none."""
        raw = self._value(name, declared, is_private, in_columns=False)
        datum = None if raw.handle else snapshot(self.e, raw)
        return self._confined(name, raw, declared, is_private), datum

    def _confined(self, name: str, value: Value, declared: Type, is_private: bool) -> Value:
        """The same value with each number confined to its type."""
        found = self.settle(name, declared)
        if value.cell:
            cell, index = self.e.cell(value), self.e.fresh("index", Sort.INT)
            one = self._confined(f"{name}[]", entry(cell, index), found.parts[0], is_private)
            columns = cell.columns if one == entry(cell, index) else columns_of(index, one)
            self.e.state.cells[value.cell] = replace(cell, columns=columns)
        elif value.items:
            parts = enumerate(zip(value.items, found.parts, strict=True))
            return replace(value, items=tuple(self._confined(f"{name}[{i}]", *pair, is_private) for i, pair in parts))
        elif value.kinds - NONE.kinds <= NUMBERS and not value.is_a(Kind.NONE):
            kind = min(value.kinds - NONE.kinds)
            is_finite = self.assume_finite or not is_private or kind not in FLOATS
            tag = None if is_finite else b.apply(f"class:{name}", Sort.INT, value.number)
            one = replace(given(kind, found.dtype, value.number, tag), guesses=value.guesses)
            return one.or_none(value.is_any(NONE.kinds)) if found.optional else one
        return value

    def _value(self, name: str, declared: Type, is_private: bool, in_columns: bool) -> Value:
        found = self.settle(name, declared)
        kind, shown = found.kind, name.replace("[]", "")
        is_flat = kind not in SEQUENCES and kind is not Kind.HANDLE
        if not is_flat and (in_columns or (is_private and kind is Kind.HANDLE)):
            kind = Kind.OBJECT
        if kind is Kind.OBJECT and is_private:
            kind = Kind.RECORD
        self._note(name, found, kind)

        def variable(label: str, sort: Sort) -> Expr:
            return b.var(label, sort.array if in_columns else sort)

        if kind in SEQUENCES:
            value = self._sequence(name, found, is_private)
        elif kind is Kind.TUPLE:
            value = tuple_of(
                self._value(f"{name}[{i}]", part, is_private, in_columns) for i, part in enumerate(found.parts)
            )
            value = replace(value, tag=b.filled(value.tag), number=b.filled(b.ZERO)) if in_columns else value
        elif kind is Kind.HANDLE:
            is_generator = found.role == "generator"
            identity = b.const(-self.e.next_serial())
            value = (
                handle_of(Generator(found.seed, is_global=found.open), identity)
                if is_generator
                else self.instance(name, found)
            )
        else:
            value = of_kind(kind, variable(shown, sort_of([kind])))
            value = replace(value, tag=b.filled(value.tag)) if in_columns else value
        if found.optional:
            value = replace(value, kinds=value.kinds | NONE.kinds, tag=variable(f"type({shown})", Sort.INT))
        return replace(value, guesses=frozenset({name}) if found.open else frozenset())

    def _sequence(self, name: str, found: Type, is_private: bool) -> Value:
        entry_name, part = f"{name}[]", found.parts[0]
        if found.kind is Kind.ARRAY and self.settle(entry_name, part).kind not in NUMBERS:
            part = self.e.guesses.types[entry_name] = REAL
        columns = self._value(entry_name, part, is_private, in_columns=True)
        if found.kind is Kind.ARRAY:
            dtype = numpy_scalar(of_kind(min(columns.kinds - NONE.kinds)))
            columns = replace(columns, kinds=dtype.kinds, tag=b.filled(dtype.tag))
        length = b.var(f"len({name})", Sort.INT)
        self.e.learn(b.le(b.ZERO, length))
        origins = frozenset({PRIVATE if is_private else PUBLIC})
        return self.e.allocate(found.kind, Cell(length, columns, origins=origins, is_input=not is_private))

    def _note(self, name: str, found: Type, kind: Kind) -> None:
        subject = f"each entry of `{name.removesuffix('[]')}`" if name.endswith("[]") else f"`{name}`"
        if found.role == "generator":
            self.e.assume(f"{subject} is a numpy or standard-library generator whose seed and state stay secret")
        elif kind in _DESCRIPTIONS and (found.open or kind is Kind.ARRAY):
            self.e.assume(f"{subject} is {_DESCRIPTIONS[kind]}")
