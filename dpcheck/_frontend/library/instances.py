"""`isinstance`. An input may be of a subclass of its type, and a guessed list may be an array."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import replace

from dpcheck._frontend.library.registry import CLASSES, TYPES, Union, library_name, model
from dpcheck._frontend.machine import narrow, operators
from dpcheck._frontend.machine.control import attempt
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import NUMPY, ORDERED, UNKNOWN, NotModelled, Value, flag
from dpcheck._ir.assumptions import Topic
from dpcheck._ir.data import BOOLEANS, NARROW_INTEGERS, SEQUENCES, Kind

_NUMPY_INTEGERS = NARROW_INTEGERS | {Kind.NUMPY_INT}
_WHOLE = _NUMPY_INTEGERS | {Kind.BOOL, Kind.INT}
_REAL = (ORDERED | narrow.NARROW) - _WHOLE - BOOLEANS
_NUMPY_FLOATS = _REAL & (NUMPY | narrow.NARROW)
CLASSES |= {
    "builtins.bool": {Kind.BOOL},
    "builtins.int": {Kind.BOOL, Kind.INT},
    "builtins.float": _REAL - narrow.NARROW,
    "builtins.str": {Kind.TEXT},
    "builtins.list": {Kind.LIST},
    "builtins.tuple": {Kind.TUPLE, Kind.SERIES},
    "builtins.dict": set(),
    "numbers.Integral": _WHOLE,
    "numbers.Real": _WHOLE | _REAL,
    "numbers.Number": _WHOLE | _REAL,
    "numpy.ndarray": {Kind.ARRAY},
    "numpy.integer": _NUMPY_INTEGERS,
    "numpy.floating": _NUMPY_FLOATS,
    "numpy.number": _NUMPY_INTEGERS | _NUMPY_FLOATS,
}
TYPES.update(CLASSES, ["numbers"])

_SUBCLASSES = {Kind.INT: {Kind.BOOL}, Kind.FLOAT: {Kind.BOOL, Kind.NUMPY_FLOAT}}
"""What a caller may pass for each type, without a type checker's objecting."""
_WHAT = "this `isinstance` test"


@model("builtins.isinstance")
def _isinstance(e: Emitter, value: Value, classes: Value, /) -> Value:
    named = (
        each.handle.names if isinstance(each.handle, Union) else [library_name(each)]
        for each in classes.items or [classes]
    )
    names = [name for each in named for name in each]

    def modelled(one: Value) -> Value:
        if not all(name in CLASSES for name in names):
            raise NotModelled
        return _is_one_of(e, one, set[Kind]().union(*(CLASSES[name] for name in names)))

    def one_case(one: Value) -> Value:
        return attempt(
            e, lambda: modelled(one), lambda _: opaque(e, [one, classes], _WHAT, gives=Kind.BOOL, keeps=False)
        )

    return operators.by_kind(e, value, one_case)


def _is_one_of(e: Emitter, value: Value, accepted: Set[Kind]) -> Value:
    # An argument that is annotated `float` may be an int, so the test must not tell the two apart.
    tells_floats = Kind.FLOAT in value.kinds and (Kind.INT in accepted) != (Kind.FLOAT in accepted)
    if tells_floats or value.kinds & (UNKNOWN | {Kind.HANDLE}):
        raise NotModelled
    if value.guesses and value.kinds <= SEQUENCES and accepted & SEQUENCES and not accepted >= {Kind.LIST, Kind.ARRAY}:
        return opaque(e, [], _WHAT, gives=Kind.BOOL, keeps=False, harmless=True)
    tells_subclass = any(_SUBCLASSES.get(kind, set()) & accepted for kind in value.kinds - accepted)
    grounds = frozenset(each for each in value.grounds if each.topic is Topic.EXACT and tells_subclass)
    return replace(flag(value.is_any(accepted)), grounds=grounds)
