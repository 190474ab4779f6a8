"""Dictionaries and sets.

A dictionary has two parts. The keys that it is made with are *listed*, perhaps with repeats, and their values are an
array by each key's first position. Keys that come later are *added*, and their values are an array by label.
So a public set of keys is an array with another index, and a tally of private keys can be read at public ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._frontend.machine import keys, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import (
    Iteration,
    Keep,
    Nested,
    Shuffled,
    Visit,
    Walk,
    collect,
    counted,
    each,
    fold,
)
from dpcheck._frontend.machine.opaque import mutate, parts, snapshot
from dpcheck._frontend.machine.values import (
    NONE,
    PUBLIC,
    Cell,
    NotModelled,
    Value,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import WHICH_RUN

EMPTY = Cell(b.ZERO, None)
Pick = Callable[[Value, Callable[[], Value]], Value]
"""Makes an item of a key and of the means to read its value."""


@dataclass(frozen=True)
class Dictionary(Container):
    flavour: str
    """`dict`, `defaultdict`, `Counter` or `set`."""
    default: Value | None
    listed: Value
    listed_values: Value
    added: Value
    stores: Value
    """By label: how often each added key has been stored."""
    added_values: Value

    @staticmethod
    def made(
        e: Emitter, listed: Cell = EMPTY, values: Cell = EMPTY, flavour: str = "dict", default: Value | None = None
    ) -> Dictionary:
        keys.want_no_nan(listed)
        keys.label_of(e, sequences.entry(listed, b.ZERO))
        by_label = (Cell(b.ZERO, each and each.map(b.filled)) for each in (integer(0), default))
        parts = (Cell(listed.length, listed.columns), values, EMPTY, *by_label)
        return Dictionary(flavour, default, *(e.allocate(Kind.LIST, each) for each in parts))

    @property
    def type_name(self) -> str:
        return self.flavour

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.listed, self.listed_values, self.added, self.stores, self.added_values

    @property
    def leads_to_code(self) -> bool:
        return False

    def copy(self, e: Emitter, flavour: str, default: Value | None) -> Dictionary:
        return Dictionary(flavour, default, *(e.allocate(Kind.LIST, sequences.contents(e.cell(x))) for x in self.cells))

    def has_added(self, e: Emitter) -> bool:
        return e.cell(self.added).length is not b.ZERO

    def key_kinds(self, e: Emitter) -> frozenset[Kind]:
        parts = (e.cell(each).columns for each in (self.listed, self.added))
        return frozenset[Kind]().union(*(each.kinds for each in parts if each))

    def _position(self, e: Emitter, key: Value) -> Expr:
        listed = e.cell(self.listed)
        if key.found_at and key.found_at[0].columns is listed.columns and key.found_at[0].length is listed.length:
            return key.found_at[1].number
        return keys.position_in(e, listed, key)

    def _is_added(self, e: Emitter, label: Expr) -> Expr:
        return b.le(b.ONE, sequences.entry(e.cell(self.stores), label).number)

    def _places(self, e: Emitter, key: Value) -> tuple[Expr, Expr, Expr]:
        """A key's position, whether it has one, and its label."""
        label, at = keys.checked_label(e, key), self._position(e, e.refine(key))
        return at, b.TRUE if key.found_at and at is key.found_at[1].number else b.le(b.ZERO, at), label

    def contains(self, e: Emitter, item: Value) -> Expr:
        _, is_listed, label = self._places(e, item)
        return b.or_(is_listed, self._is_added(e, label))

    def get(self, e: Emitter, key: Value, otherwise: Callable[[], Value]) -> Value:
        at, is_listed, label = self._places(e, key)

        def among_the_added() -> Value:
            return branch(e, self._is_added(e, label), lambda: self.added_value(e, label), otherwise)

        return branch(e, is_listed, lambda: sequences.entry(e.cell(self.listed_values), at), among_the_added)

    def item(self, e: Emitter, key: Value) -> Value:
        """A key that it is known to have, with its value."""
        listed = sequences.entry(e.cell(self.listed_values), self._position(e, key))
        if not self.has_added(e):
            return tuple_of([key, listed])
        if e.cell(self.listed).length is not b.ZERO or not sequences.is_flat(self.added_value(e, b.ZERO)):
            raise NotModelled
        return tuple_of([key, self.added_value(e, keys.label_of(e, key))])

    def added_value(self, e: Emitter, label: Expr) -> Value:
        return sequences.entry(e.cell(self.added_values), label)

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        if isinstance(key, Slice) or self.flavour == "set":
            raise self.refuse("this subscript")
        if self.default is None:
            return self.get(e, key, lambda: e.fail("KeyError", snapshot(e, key)))
        at, is_listed, label = self._places(e, key)

        def or_default() -> Value:  # an entry that has not been stored holds the default
            if self.flavour == "defaultdict":
                self.note(e, key, label)
            return self.added_value(e, label)

        return branch(e, is_listed, lambda: sequences.entry(e.cell(self.listed_values), at), or_default)

    def set_item(self, e: Emitter, key: Value | Slice, value: Value) -> None:
        if isinstance(key, Slice) or self.flavour == "set":
            raise self.refuse("this assignment")
        self.put(e, key, value)

    def put(self, e: Emitter, key: Value, value: Value) -> None:
        value = e.refine(value)
        if not sequences.is_flat(value):
            raise NotModelled("a dictionary that holds lists or objects", "Keep numbers, strings and tuples in it.")
        at, is_listed, label = self._places(e, key)

        if is_listed is b.FALSE and label.op is Op.CONST and not self.has_added(e):
            self.want_unseen(e)
            sequences.append(e, self.listed_values, value)
            return sequences.append(e, self.listed, replace(e.refine(key), found_at=None))

        def add() -> None:
            self.note(e, key, label)
            self._store(e, self.added_values, label, value)

        branch(e, is_listed, lambda: self._store(e, self.listed_values, at, value), add)
        return None

    def note(self, e: Emitter, key: Value, label: Expr) -> None:
        def append() -> None:
            self.want_unseen(e)
            sequences.append(e, self.added, replace(e.refine(key), found_at=None))

        branch(e, b.not_(self._is_added(e, label)), append)
        self._store(e, self.stores, label, integer(b.add(sequences.entry(e.cell(self.stores), label).number, b.ONE)))

    def _store(self, e: Emitter, array: Value, index: Expr, value: Value) -> None:
        self.want_unseen(e)
        mutate(e, array, e.cell(array).length, sequences.with_entry(e.cell(array), index, value))

    def want_unseen(self, e: Emitter) -> None:
        if e.cell(self.listed_values).origins & {PUBLIC, *e.state.watched} or e.in_formula:
            raise NotModelled("a dictionary that other code can see", "Build a new one.")

    def length(self, e: Emitter) -> Expr:
        listed = e.cell(self.listed)
        if keys.are_distinct(e, listed):
            return b.add(listed.length, e.cell(self.added).length)
        if e.in_formula:
            return keys.number_of_distinct(e, listed)
        return fold(
            e, self.walk(e, _key), "size", integer(0), lambda size, _: integer(b.add(size.number, b.ONE))
        ).number

    def truth(self, e: Emitter) -> Expr:
        return b.lt(b.ZERO, b.add(e.cell(self.listed).length, e.cell(self.added).length))

    def operate(self, e: Emitter, operator: str, operands: Sequence[Value]) -> Value:
        """`&`, `-` or `|` on sets. Of equal keys of different types, the one that `&` keeps is not known."""
        other = container_in(e, operands[-1])
        if not (
            operator in ("&", "-", "|") and isinstance(other, Dictionary) and self.flavour == other.flavour == "set"
        ):
            raise self.refuse(f"the operator `{operator}`")
        walked, tested = (other, self) if operator == "&" and self.has_added(e) else (self, other)
        made = Dictionary.made(e, flavour="set")

        def visit(key: Value) -> None:
            if operator == "&" and not (key.is_a(Kind.TEXT) or key.kinds | tested.key_kinds(e) == {Kind.INT}):
                raise self.refuse("the operator `&` on such keys")
            is_in = b.TRUE if operator == "|" else b.eq(tested.contains(e, key), b.boolean(operator == "&"))
            branch(e, is_in, lambda: made.put(e, key, NONE))

        for part in (self, other) if operator == "|" else (walked,):
            each(e, part.walk(e, _key), visit)
        return handle_of(made)

    def iterate(self, e: Emitter) -> Iteration:
        if self.flavour == "set":
            raise NotModelled("the order of a set", "Walk `sorted(...)` of it, or a public list.")
        return self.walk(e, _key)

    def walk(self, e: Emitter, pick: Pick) -> Iteration:
        listed, added = e.cell(self.listed), e.cell(self.added)

        def count(part: Cell) -> Expr:
            if e.cell(self.added).length is not added.length or e.cell(self.listed).length is not listed.length:
                raise NotModelled("a dictionary that may grow while it is walked", "Walk a list of its keys.")
            return part.length

        def listed_item(index: Expr, keep: Keep) -> Value:
            keep(keys.is_first(e, listed, index))
            key = replace(sequences.entry(listed, index), found_at=(listed, integer(index)))
            return pick(key, lambda: sequences.entry(e.cell(self.listed_values), index))

        def added_item(index: Expr, keep: Keep) -> Value:
            key = sequences.entry(added, index)
            label = keys.label_of(e, key)
            e.learn(self._is_added(e, label))
            keep(keys.is_first(e, added, index))  # it always is, but the prover is to know that
            return pick(key, lambda: self.added_value(e, label))

        def over(part: Cell, item: Callable[[Expr, Keep], Value]) -> Walk:
            counted, filters = partial(count, part), not keys.are_distinct(e, part)
            return Walk(lambda at: b.lt(at, counted()), item, counted, filters, written_out=True, over_keys=True)

        shuffled = Shuffled(added_item, partial(self._by_label, e, added, pick))
        walks = [over(listed, listed_item), replace(over(added, added_item), shuffled=shuffled)]
        if not self.has_added(e) or listed.length is b.ZERO:
            return walks[self.has_added(e)]
        return Nested(partial(_one_after_another, e, walks))

    def _by_label(self, e: Emitter, added: Cell, pick: Pick) -> Walk:
        """The added keys in the order of their labels, in which one key's place does not depend on any other."""
        reach, some_key = keys.beyond_every_label(e, added), sequences.entry(added, e.fresh("index", Sort.INT))

        def item(index: Expr, keep: Keep) -> Value:
            keep(self._is_added(e, label := b.sub(index, reach)))
            return pick(keys.with_label(some_key, label), lambda: self.added_value(e, label))

        return replace(counted(lambda: b.add(reach, reach), integer), item=item, filters=True)

    def pairs(self, e: Emitter) -> Cell:
        """The keys and the values, in order."""
        listed, added = e.cell(self.listed), e.cell(self.added)
        if not self.has_added(e) and keys.are_distinct(e, listed):
            values = e.cell(self.listed_values)
            return sequences.tabulated(
                e, listed.length, lambda at: tuple_of(sequences.entry(x, at) for x in (listed, values))
            )
        if listed.length is b.ZERO:
            return self._added_pairs(e, added)
        return collect(e, self.walk(e, pair))

    def _added_pairs(self, e: Emitter, added: Cell) -> Cell:
        def at(index: Expr) -> Value:
            key = sequences.entry(added, index)
            return tuple_of([key, self.added_value(e, keys.label_of(e, key))])

        return sequences.tabulated(e, added.length, at)

    def contents(self, e: Emitter) -> Iterable[Value]:
        """Where paths meet, a part that is kept by label is given up only together with its dictionary."""
        if not self.is_intact(e):
            has_more = any(e.state.cells[each.cell or ""].is_by_label for each in self.cells)
            return [integer(WHICH_RUN)] if has_more else []
        return [e.allocate(Kind.SERIES, self._added_pairs(e, e.cell(self.added)))] if self.has_added(e) else []

    def shown(self, e: Emitter) -> Datum | None:
        return None if self.flavour == "set" else as_mapping(e, Kind.DICTIONARY, self.pairs(e))


def as_mapping(e: Emitter, kind: Kind, pairs: Cell) -> Datum | None:
    entries = e.allocate(Kind.SERIES, Cell(pairs.length, pairs.columns))
    if any(each.handle and not each.handle.shown_as for each in parts(e, entries)):
        return None
    return replace(snapshot(e, entries), kinds=frozenset({kind}), tag=b.const(kind))


def _one_after_another(e: Emitter, walks: list[Walk], visit: Visit) -> None:
    for walk in walks:
        each(e, walk, visit)


def _key(key: Value, _: Callable[[], Value]) -> Value:
    return key


def pair(key: Value, read: Callable[[], Value]) -> Value:
    return tuple_of([key, read()])


PICKS: dict[str, Pick] = {"keys": _key, "values": lambda _, read: read(), "items": pair}


@dataclass(frozen=True)
class View(Container):
    """The result of `keys`, `values` or `items`."""

    of: Dictionary
    part: str

    @property
    def type_name(self) -> str:
        return f"dict_{self.part}"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of)]

    def length(self, e: Emitter) -> Expr:
        return self.of.length(e)

    def truth(self, e: Emitter) -> Expr:
        return self.of.truth(e)

    def iterate(self, e: Emitter) -> Iteration:
        return self.of.walk(e, PICKS[self.part])

    def contains(self, e: Emitter, item: Value) -> Expr:
        return self.of.contains(e, item) if self.part == "keys" else super().contains(e, item)


def with_keys(e: Emitter, listed: Cell, value: Value = NONE, flavour: str = "dict") -> Dictionary:
    if not sequences.is_flat(value):
        raise NotModelled("a dictionary that holds lists or objects", "Keep numbers, strings and tuples in it.")
    return Dictionary.made(e, listed, Cell(listed.length, value.map(b.filled)), flavour)
