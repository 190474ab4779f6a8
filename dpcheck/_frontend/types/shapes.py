"""Values as the survey of uses sees them, and the signs that operators give of the inputs among their operands.

A shape is the set of things that an expression may be. The empty one means that nothing is known.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

from dpcheck._frontend.types.inputs import Claimed, Input, Inputs, Place
from dpcheck._frontend.types.model import NO_SIGN, Form, Sign
from dpcheck._ir.data import INTEGERS, MAPPINGS, NUMBERS, SEQUENCES, Kind

Shape = frozenset[object]


class Plain(Enum):
    LITERAL = auto()  # a whole number that is written out
    FRACTION = auto()  # any other that is
    FLOAT = auto()  # a whole number that is written as a float, or what is computed from one
    COUNT = auto()  # a length, a position, or a counter
    INTEGER = auto()
    INTEGER_NOISE = auto()  # it comes with `INTEGER`
    REAL = auto()
    NOT_FINITE = auto()  # it comes with `REAL`
    TEXT = auto()
    NONE = auto()
    TABULAR = auto()  # a frame, or anything of pandas that is made from one


@dataclass(frozen=True)
class Constant:
    """A string or an integer that may serve as a key. It comes with `TEXT` or `LITERAL`."""

    value: str | int


@dataclass(frozen=True)
class Computed:
    """A number that is computed from an input. If it `follows` that input, it is an integer only if that is."""

    source: Input
    follows: bool = True


@dataclass(eq=False)
class Box:
    """A list, an array or an iterator that the code makes."""

    entries: Shape
    is_array: bool = False


@dataclass(eq=False)
class Keyed:
    """A dictionary or a set."""

    keys: Shape = frozenset()
    values: Shape = frozenset()


@dataclass(frozen=True)
class Items:
    """A tuple that the code makes."""

    items: tuple[Shape, ...]


@dataclass(frozen=True)
class Dimensions:
    """The `shape` of something."""

    of: Shape


def one(thing: object) -> Shape:
    return frozenset({thing})


def either(shapes: Iterable[Shape]) -> Shape:
    return frozenset().union(*shapes)


UNKNOWN: Shape = frozenset()
COUNT, INTEGER, REAL, TEXT, TABULAR = map(one, (Plain.COUNT, Plain.INTEGER, Plain.REAL, Plain.TEXT, Plain.TABULAR))
_WHOLE = (Plain.LITERAL, Plain.COUNT, Plain.INTEGER)
_KEEP_INTEGERS = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.Mod)


def inputs_in(shape: Shape) -> list[Input]:
    return [each for each in shape if isinstance(each, Input)]


def sources(shape: Shape) -> list[Input]:
    """The inputs that a number is, or is computed from."""
    return [*inputs_in(shape), *(each.source for each in shape if isinstance(each, Computed))]


def constants(shape: Shape) -> list[str | int]:
    """The keys that something may be, if it is surely one that is written out."""
    found = [each.value for each in shape if isinstance(each, Constant)]
    return sorted(found, key=repr) if not shape & {Plain.COUNT, Plain.INTEGER} else []


def note(shape: Shape, sign: Sign) -> None:
    followed = [each.source for each in shape if isinstance(each, Computed) and each.follows]
    for each in inputs_in(shape) + (followed if sign is Sign.INTEGER else []):
        each.used |= sign
    if sign in (Sign.ARRAY, Sign.ARRAY_LIKE) and not is_sequence(shape):  # so what it is computed from is no number
        for each in (each for each in sources(shape) if each.place is Place.ENTRY):
            each.used |= sign


def note_matrix(shape: Shape) -> None:
    """Of the inputs that a matrix is computed from, the one with the private rows is taken to be a matrix."""
    note(shape, Sign.MATRIX)
    for box in (each for each in shape if isinstance(each, Box)):
        for root in (each.root for each in sources(box.entries) if each.is_private and not each.root.leader):
            root.used |= Sign.MATRIX


def _has_samples(input_: Input) -> bool:
    """Whether its length could hardly be that of a public vector: it is private, or there are labels beside it."""
    return input_.claimed is Claimed.ROWS and (not input_.has_public_length or input_.has_followers)


def is_tabular(shape: Shape) -> bool:
    given = (each.type for each in inputs_in(shape) if each.is_private)
    return Plain.TABULAR in shape or any(
        x.form in (Form.FRAME, Form.SERIES) or x.kind is Kind.PANDAS_SERIES for x in given
    )


def note_of_secrets(shape: Shape, sign: Sign) -> None:
    note(frozenset(each for each in sources(shape) if each.is_private), sign)


def _is_sequence(thing: object) -> bool:
    return isinstance(thing, Box | Items) or (
        isinstance(thing, Input) and thing.type.kind in SEQUENCES | {Kind.TUPLE, Kind.MATRIX}
    )


def is_sequence(shape: Shape) -> bool:
    return any(map(_is_sequence, shape))


def is_array(shape: Shape) -> bool:
    return any(getattr(each, "is_array", False) for each in shape) or _has(shape, [Kind.ARRAY, Kind.MATRIX])


def is_text(shape: Shape) -> bool:
    return Plain.TEXT in shape or _has(shape, [Kind.TEXT])


def is_number(shape: Shape) -> bool:
    plain = (each for each in shape if isinstance(each, Plain | Computed))
    return any(each not in (Plain.TEXT, Plain.NONE, Plain.TABULAR) for each in plain) or _has(shape, NUMBERS)


def is_whole(shape: Shape) -> bool:
    return any(each in _WHOLE for each in shape) or _has(shape, INTEGERS)


def _has(shape: Shape, kinds: Iterable[Kind]) -> bool:
    return any(each.type.kind in kinds for each in inputs_in(shape))


def _has_within(shape: Shape, *wanted: Plain) -> bool:
    return not shape.union(*(each.entries for each in shape if isinstance(each, Box))).isdisjoint(wanted)


def _are_keys(shape: Shape) -> bool:
    return any(Sign.KEY in each.used for each in inputs_in(shape))


def _is_count(shape: Shape) -> bool:
    return Plain.COUNT in shape or any(
        each.stated.kind in INTEGERS and not each.is_private for each in inputs_in(shape)
    )


def computed(operands: Iterable[Shape], follows: bool) -> Shape:
    """A number that is computed from others. If it `follows` them, it is an integer when they all are."""
    things = frozenset(each for each in either(operands) if not isinstance(each, Constant))
    is_real = not follows or bool(things & {Plain.REAL, Plain.FRACTION})
    found = {Computed(each, not is_real) for each in inputs_in(things)}
    found |= {Computed(each.source, each.follows and not is_real) for each in things if isinstance(each, Computed)}
    if not found and things <= {Plain.LITERAL, Plain.FLOAT, Plain.FRACTION}:
        return one(Plain.FRACTION) if is_real else things
    return frozenset(found) | things & {Plain.FLOAT} | (REAL if is_real else COUNT if _is_count(things) else INTEGER)


class Operators:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs

    def entries(self, shape: Shape, sign: Sign = Sign.SEQUENCE) -> Shape:
        """What walking over something gives."""
        note(shape, sign)
        return either(entry for thing in shape for entry in self._entries(thing))

    def _entries(self, thing: object) -> Iterator[Shape]:
        match thing:
            case Box():
                yield thing.entries
            case Items():
                yield from thing.items
            case Dimensions():
                yield COUNT
            case Input() if thing.type.kind is Kind.TUPLE:
                yield frozenset(self.inputs.item(thing, index) for index in range(len(thing.type.parts)))
            case Input(claimed=Claimed.QUERY):
                yield one(Asker(thing))
            case Input() if thing.type.kind in SEQUENCES:
                yield one(self.inputs.entry(thing))
            case Input() if thing.type.kind is Kind.MATRIX:
                yield one(Box(one(self.inputs.entry(thing)), is_array=thing.type.list_depth < 2))
        yield from (each.keys for each in self.keyed(one(thing)))

    def keyed(self, shape: Shape) -> list[Keyed]:
        given = (each for each in inputs_in(shape) if each.type.kind in MAPPINGS)
        found = [Keyed(one(self.inputs.keys(each)), one(self.inputs.entry(each))) for each in given]
        return found + [each for each in shape if isinstance(each, Keyed)]

    def use_key(self, tables: Iterable[Keyed], key: Shape, value: Shape = UNKNOWN) -> Shape:
        """Look a key up, or store a value under it. Keys that meet are of one type. Returns the values."""
        note(key | either(item for each in key if isinstance(each, Items) for item in each.items), Sign.KEY)
        for table in (tables := list(tables)):
            for own, other in ((key, table.keys), (table.keys, key)):
                note(own, Sign.TEXT if Plain.TEXT in other else Sign.EQUATED if is_number(other) else NO_SIGN)
            table.keys, table.values = table.keys | key, table.values | value
        return either(each.values for each in tables)

    def unpacked(self, shape: Shape, count: int) -> list[Shape]:
        found = [UNKNOWN] * count
        for thing in shape:
            items = [self.entries(one(thing), Sign.UNPACKED)] * count
            if isinstance(thing, Input):
                thing.sizes.add(count)
                if thing.type.kind is Kind.TUPLE and len(thing.type.parts) == count:
                    items = [one(self.inputs.item(thing, index)) for index in range(count)]
            elif isinstance(thing, Items) and len(thing.items) == count:
                items = list(thing.items)
            elif isinstance(thing, Dimensions) and count > 1:
                note_matrix(thing.of)
            found = [old | new for old, new in zip(found, items, strict=True)]
        return found

    def numbers(self, shape: Shape, sign: Sign = Sign.NUMERIC) -> Shape:
        """The numbers that something is or holds, where either will do."""
        note(shape, sign)
        inside = self.entries(frozenset(filter(_is_sequence, shape)), sign)
        inside = self.numbers(inside, Sign.NUMBER) if _has(shape, [Kind.MATRIX]) else inside
        note(inside, Sign.NUMBER)
        return inside | frozenset(each for each in shape if not _is_sequence(each))

    def elementwise(self, operands: list[Shape], follows: bool, sign: Sign = Sign.NUMERIC) -> Shape:
        result = computed([self.numbers(each, sign) for each in operands], follows)
        if any(map(is_tabular, operands)):
            return TABULAR
        return one(Box(result, is_array=True)) if any(map(is_sequence, operands)) else result

    def binary(self, operator: ast.operator, left: Shape, right: Shape) -> Shape:
        sides, follows = ((left, right), (right, left)), isinstance(operator, _KEEP_INTEGERS)
        if is_text(left | right):
            return TEXT
        if isinstance(operator, ast.MatMult):
            is_by_weights = any(not each.is_private for each in inputs_in(right))
            note_matrix(frozenset(x for x in inputs_in(left) if is_by_weights and _has_samples(x)))
            return self.elementwise([left, right], follows=False, sign=Sign.ARRAY)
        for own, other in sides:
            if _has_within(other, Plain.INTEGER_NOISE) and _has_within(own, Plain.REAL, Plain.FLOAT):
                note_of_secrets(own | either(each.entries for each in own if isinstance(each, Box)), Sign.FLOAT)
        if is_array(left | right):
            for own, other in sides:
                note(own, Sign.NUMERIC if is_array(other) else Sign.ARITHMETIC)
            return self.elementwise([left, right], follows)
        for own, other in (pair for pair in sides if is_sequence(pair[0])):
            note(own, Sign.UNLIKE_AN_ARRAY | (Sign.UNLIKE_A_TUPLE if isinstance(operator, ast.Add) else NO_SIGN))
            is_surely_a_list = not any(each.type.guessed for each in inputs_in(own))
            if isinstance(operator, ast.Mult) and is_surely_a_list:
                note(other, Sign.INTEGER)
                return one(Box(self.entries(own)))
            if isinstance(operator, ast.Add) and not is_number(other):
                return one(Box(self.entries(own) | self.entries(other)))
        if isinstance(operator, ast.FloorDiv | ast.Mod) and constants(right) == [1]:
            note(left, Sign.FRACTION)
        if isinstance(operator, ast.FloorDiv | ast.Mod) and is_whole(left):
            note(right, Sign.COUNT)
        return self.elementwise([left, right], follows, Sign.ARITHMETIC)

    def compare(self, operator: ast.cmpop, left: Shape, right: Shape) -> Shape:
        if is_tabular(left | right):
            note(left | right, Sign.KEY if isinstance(operator, ast.Eq | ast.NotEq) else Sign.NUMERIC)
            return TABULAR
        if isinstance(operator, ast.In | ast.NotIn) and self.keyed(right):
            self.use_key(self.keyed(right), left)
            return INTEGER
        if isinstance(operator, ast.In | ast.NotIn):
            if is_text(left) and not is_sequence(right):  # it may be a key, or a part of a string
                return INTEGER
            return self.compare(ast.Eq(), left, self.entries(right))
        is_equality = isinstance(operator, ast.Eq | ast.NotEq)
        for own, other in ((left, right), (right, left)):
            if Plain.NONE in other and (is_equality or isinstance(operator, ast.Is | ast.IsNot)):
                note(own, Sign.NONE)
            if other == one(Plain.NONE):
                return INTEGER
            guessed = [each for each in inputs_in(other) if each.type.guessed]
            if is_text(other):
                note(own, Sign.TEXT)
            elif is_number(other) and is_sequence(own) and not isinstance(operator, ast.Is | ast.IsNot):
                note(own, Sign.ARITHMETIC)
            elif is_equality and not is_number(other - frozenset(guessed)) and _are_keys(own | other):
                note(own, Sign.KEY)
            elif is_equality and (is_number(other) or guessed):
                note(own, Sign.EQUATED)
            if _is_count(other):
                note(
                    frozenset(each for each in inputs_in(own) if not is_equality or each.type.kind in NUMBERS),
                    Sign.COUNT,
                )
            if any(each.is_private for each in sources(other)):
                note(own, Sign.MEETS_A_SECRET)
            if Plain.FLOAT in other:
                note(own, Sign.FLOAT)
            if Plain.FRACTION in other:
                note(own, Sign.FRACTION)
        if isinstance(operator, ast.Is | ast.IsNot) or is_text(left | right):
            return INTEGER
        if is_array(left | right):
            self.elementwise([left, right], follows=False)
            return one(Box(INTEGER, is_array=True))
        if not is_equality:
            flat = [frozenset(each for each in side if not isinstance(each, Items)) for side in (left, right)]
            inner = [self.entries(side - kept) for side, kept in zip((left, right), flat, strict=True)]
            self.elementwise([*flat, *inner], follows=False, sign=Sign.ARITHMETIC)
        return INTEGER


@dataclass(frozen=True)
class Asker:
    """One of a sequence of queries."""

    queries: Input


@dataclass(frozen=True)
class Passed:
    """The arguments of a call."""

    positional: tuple[Shape, ...] = ()
    keywords: tuple[tuple[str, Shape], ...] = ()

    def get(self, position: int | None, name: str | None = None) -> Shape:
        is_positional = position is not None and position < len(self.positional)
        return self.positional[position or 0] if is_positional else dict(self.keywords).get(name or "", UNKNOWN)

    def all(self) -> list[Shape]:
        return [*self.positional, *(shape for _, shape in self.keywords)]

    def after(self, first: Shape) -> Passed:
        return Passed((first, *self.positional), self.keywords)
