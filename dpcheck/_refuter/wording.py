"""Writes an event as a Python expression over `result` and `error` that is safe on every outcome."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dpcheck._ir.data import BOOLEANS, FINITE, MAPPINGS, NOT_FINITE, NOT_FINITE_OF, Datum, Kind
from dpcheck._ir.program import Program, Return, statements
from dpcheck._refuter.outcomes import CONTAINERS, Condition, Event, Part, Terms

_BUILTIN_NUMBERS = frozenset({Kind.BOOL, Kind.INT, Kind.FLOAT, Kind.NUMPY_FLOAT}).union(
    NOT_FINITE_OF[Kind.FLOAT], NOT_FINITE_OF[Kind.NUMPY_FLOAT]
)
_NOT_FINITE_TESTS: dict[int, str] = {
    Kind.NAN: "{0} != {0}",
    Kind.INFINITY: "{0} == float('inf')",
    Kind.MINUS_INFINITY: "{0} == float('-inf')",
}


_WALKED: dict[int, str] = {
    **dict.fromkeys(MAPPINGS, "list({}.items())"),
    Kind.ATTRIBUTES: "list(vars({}).items())",
    Kind.MATRIX: "{}.flat",
}
"""How to get the entries of a result as a sequence."""
_TYPE_TESTS: dict[int, str] = {
    Kind.DICTIONARY: "isinstance({}, dict)",
    Kind.PANDAS_SERIES: "hasattr({}, 'iloc')",
    Kind.ATTRIBUTES: "hasattr({}, '__dataclass_fields__')",
    Kind.MATRIX: "getattr({}, 'ndim', 0) > 1",
}


class _Place(NamedTuple):
    """One part of the event's shape, with everything that the program could return in its place."""

    text: str
    part: Part
    possible: list[Datum]

    @property
    def kinds(self) -> frozenset[Kind]:
        return frozenset(kind for datum in self.possible for kind in datum.kinds)

    @property
    def is_boolean(self) -> bool:
        return self.kinds & FINITE <= BOOLEANS

    @property
    def as_number(self) -> str:
        """numpy's Booleans do not add up like numbers."""
        return f"int({self.text})" if Kind.NUMPY_BOOL in self.kinds and self.is_boolean else self.text


def describe(event: Event, program: Program, value_of: Callable[[int], object]) -> str:
    if isinstance(event.shape, str):
        return f"error == {event.shape!r}"
    results = [statement.value for statement in statements(program.body) if isinstance(statement, Return)]
    places = list(_places("result", results, iter(event.shape)))
    guards = [guard for place in places for guard in _guards(place, value_of)]
    types = [f"type({places[at].text}) is {name}" for at, name in event.types]
    is_flat = bool(places[0].part and places[0].part[0] == Kind.LIST)
    limits = _as_one_limit(event, places) if is_flat else []
    conditions = limits or [_condition(condition, places) for condition in event.conditions]
    if (
        is_flat
        and not types
        and guards == [f"len(result) == {len(places) - 1}"]
        and (whole := _as_one_list(event, places))
    ):
        return f"error is None and {whole}"
    return " and ".join(["error is None", *guards, *types, *conditions])


def _places(text: str, possible: list[Datum], parts: Iterator[Part]) -> Iterator[_Place]:
    part = next(parts)
    yield _Place(text, part, possible)
    if part and part[0] in _WALKED:
        entries = [datum.rows.columns for datum in possible if datum.rows and part[0] in datum.kinds]
        for index in range(part[1]):
            yield from _places(f"{_WALKED[part[0]].format(text)}[{index}]", entries, parts)
    elif part and part[0] == Kind.LIST:
        tuples = [datum for datum in possible if Kind.TUPLE in datum.kinds and len(datum.items) == part[1]]
        entries = [datum.rows.columns for datum in possible if datum.rows]
        for index in range(part[1]):
            yield from _places(f"{text}[{index}]", [*entries, *(datum.items[index] for datum in tuples)], parts)


def _guards(place: _Place, value_of: Callable[[int], object]) -> Iterator[str]:
    """Tests that tell this part from whatever else could stand in its place."""
    text, kinds = place.text, place.kinds
    kind, number = place.part or (Kind.FLOAT, 0)
    if kind == Kind.NONE:
        yield f"{text} is None"
    elif kind == Kind.TEXT:
        if kinds - {Kind.TEXT, Kind.NONE}:
            yield f"isinstance({text}, str)"
        value = value_of(number)
        yield f"({text} is None or {text} != {text})" if value is None else f"{text} == {value!r}"
    elif kind in _WALKED:
        yield from _type_guard(text, kinds - {kind}, _TYPE_TESTS[kind].format(text))
        if kind != Kind.ATTRIBUTES:
            yield f"{text}.size == {number}" if kind == Kind.MATRIX else f"len({text}) == {number}"
    elif kind == Kind.LIST:
        yield from _type_guard(text, kinds - CONTAINERS, f"hasattr({text}, '__len__') and not isinstance({text}, str)")
        yield from (f"not ({_TYPE_TESTS[other].format(text)})" for other in sorted(kinds & _WALKED.keys()))
        if any(datum.rows or (Kind.TUPLE in datum.kinds and len(datum.items) != number) for datum in place.possible):
            yield f"len({text}) == {number}"
    else:
        builtin = kinds & (FINITE | NOT_FINITE) <= _BUILTIN_NUMBERS
        test = (
            f"isinstance({text}, (int, float))"
            if builtin
            else f"getattr({text}, 'ndim', 0) == 0 and hasattr({text}, 'real')"
        )
        yield from _type_guard(text, kinds - FINITE - NOT_FINITE, test)
        if kind in _NOT_FINITE_TESTS:
            yield _NOT_FINITE_TESTS[kind].format(text)
        elif kinds & NOT_FINITE:
            yield f"abs({text}) < float('inf')"


def _type_guard(text: str, others: frozenset[Kind], test: str) -> Iterator[str]:
    if others:
        yield f"{text} is not None" if others == {Kind.NONE} else test


def _as_one_list(event: Event, places: list[_Place]) -> str | None:
    """A comparison of the whole result, if the conditions give the value of each of its several entries."""
    entries = places[1:]
    values = {c.terms[0][0]: c.low for c in event.conditions if c.low == c.high and c.terms == ((c.terms[0][0], 1),)}
    if len(entries) < 2 or len(values) != len(event.conditions) or set(values) != set(range(1, len(places))):
        return None
    shown = [_literal(values[at], place) for at, place in enumerate(entries, 1)]
    return f"list(result) == [{', '.join(shown)}]"


def _as_one_limit(event: Event, places: list[_Place]) -> list[str]:
    """A test of the least or the greatest entry, if the conditions set the same limit on each of several."""
    each_entry = {((at, 1),) for at in range(1, len(places))}
    limits = {condition[1:] for condition in event.conditions}
    if len(each_entry) < 3 or len(limits) > 1 or {condition.terms for condition in event.conditions} != each_entry:
        return []
    ends = zip(("min(result) >=", "max(result) <="), limits.pop(), strict=True)
    return [f"{test} {_number(end)}" for test, end in ends if end is not None]


def _condition(condition: Condition, places: list[_Place]) -> str:
    terms, low, high = condition
    place = places[terms[0][0]]
    if terms == ((terms[0][0], 1),) and place.is_boolean and condition.admits(0) != condition.admits(1):
        return place.text if condition.admits(1) else f"not {place.text}"
    total = _sum(terms, places)
    if low == high:
        return f"{total} == {_number(low)}"
    if low is None or high is None:
        return f"{total} <= {_number(high)}" if low is None else f"{total} >= {_number(low)}"
    return f"{_number(low)} <= {total} <= {_number(high)}"


def _sum(terms: Terms, places: list[_Place]) -> str:
    if len(terms) > 2 and places[0].kinds <= CONTAINERS and terms == tuple((at, 1) for at in range(1, len(places))):
        return "sum(result)"
    text = ""
    for at, factor in terms:
        multiple = "" if abs(factor) == 1 else f"{_number(abs(factor))} * "
        text += f" {'+' if factor > 0 else '-'} {multiple}{places[at].as_number}"
    return text[3:] if terms[0][1] > 0 else f"-{text[3:]}"


def _literal(number: float | None, place: _Place) -> str:
    return repr(bool(number)) if place.is_boolean and number in (0, 1) else _number(number)


def _number(number: float | None) -> str:
    return repr(number).removesuffix(".0")
