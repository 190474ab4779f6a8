"""Lists, tuples, sets, dictionaries and strings that are written out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import libcst as cst

from dpcheck._frontend.library import linear, mappings
from dpcheck._frontend.lowering import expressions
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.machine import matrices, operators, sequences
from dpcheck._frontend.machine.control import attempt
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import (
    NONE,
    UNKNOWN,
    Cell,
    NotModelled,
    Value,
    tuple_of,
)
from dpcheck._frontend.source.syntax import source
from dpcheck._ir import build as b
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.program import Unmodelled

_NUMBER_FORMAT = re.compile(r"[+,]?\d*(\.\d+)?[efg%]")
KEEP_IT_FLAT = "Keep numbers, strings and tuples in it, or build it from released values."


def keyed_display(f: Frame, node: cst.Set | cst.Dict) -> Value:
    written = [(each.key, each.value) if isinstance(each, cst.DictElement) else (each.value,) for each in node.elements]
    values = [[expressions.evaluate(f, each) for each in part] for part in written]

    def modelled() -> Value:
        if any(isinstance(each, cst.StarredElement | cst.StarredDictElement) for each in node.elements):
            raise NotModelled
        pairs = [tuple_of([*each, NONE][:2]) for each in values]
        return mappings.written_out(f.e, pairs, "set" if isinstance(node, cst.Set) else "dict")

    def unknown(_: NotModelled) -> Value:
        return opaque(
            f.e, [each for part in values for each in part], collection_name(node), KEEP_IT_FLAT, contains=True
        )

    return attempt(f.e, modelled, unknown)


def collection_name(node: cst.CSTNode) -> str:
    return f"a {'set' if isinstance(node, cst.Set | cst.SetComp) else 'dictionary'} with such contents"


def formatted(f: Frame, node: cst.ConcatenatedString | cst.FormattedString) -> Value:
    """Each field is read as soon as it is evaluated, as in Python."""
    what, hint = "a formatted string", "Format only values that have been released."
    for field in _fields(node):
        value = expressions.evaluate(f, field.expression)
        spec = "".join(source(part) for part in field.format_spec or ())
        is_safe = not spec or (value.kinds <= NUMBERS and _NUMBER_FORMAT.fullmatch(spec))
        harmless = bool(is_safe) and not value.kinds & UNKNOWN and not value.handle
        opaque(f.e, [value], what, hint, gives=Kind.NONE, reason=Unmodelled.EFFECT, keeps=False, harmless=harmless)
    return opaque(f.e, [], what, hint, gives=Kind.TEXT, keeps=False, harmless=True)


def _fields(node: cst.CSTNode) -> Iterator[cst.FormattedStringExpression]:
    if isinstance(node, cst.ConcatenatedString):
        inner: Sequence[cst.CSTNode] = (node.left, node.right)
    elif isinstance(node, cst.FormattedStringExpression):
        yield node
        inner = node.format_spec or ()
    else:
        inner = node.parts if isinstance(node, cst.FormattedString) else ()
    for part in inner:
        yield from _fields(part)


def sequence_display(f: Frame, node: cst.Tuple | cst.List) -> Value:
    e, kind = f.e, Kind.LIST if isinstance(node, cst.List) else Kind.SERIES
    if any(isinstance(element, cst.StarredElement) for element in node.elements):
        result = e.allocate(Kind.LIST, Cell(b.ZERO, None))
        for element in node.elements:
            add = operators.extend if isinstance(element, cst.StarredElement) else sequences.append
            add(e, result, expressions.evaluate(f, element.value))
        return e.allocate(kind, sequences.contents(e.cell(result)))
    inner = [each.value for each in node.elements if isinstance(each.value, cst.List) and _is_plain(each.value)]
    if isinstance(node, cst.List) and inner and len(inner) == len(node.elements):
        rows = [[expressions.evaluate(f, each.value) for each in row.elements] for row in inner]
        return attempt(e, lambda: matrices.written_out(e, rows), lambda _: _list_of(e, [_list_of(e, x) for x in rows]))
    items = [expressions.evaluate(f, element.value) for element in node.elements]
    return tuple_of(items) if isinstance(node, cst.Tuple) else _list_of(e, items)


def _is_plain(node: cst.List) -> bool:
    return not any(isinstance(each, cst.StarredElement) for each in node.elements)


def _list_of(e: Emitter, items: list[Value]) -> Value:
    return operators.or_opaque(e, "this list", items, lambda: sequences.literal(e, Kind.LIST, items))


def argument(f: Frame, node: cst.Arg, function: str) -> Value:
    """Where a tuple would do as well, a list that is written out becomes one, since that can hold arrays."""
    if function in linear.TAKE_ARRAYS and isinstance(node.value, cst.List) and _is_plain(node.value):
        items = [each.value for each in node.value.elements]
        if not any(isinstance(each, cst.Integer | cst.Float) for each in items):
            return tuple_of([expressions.evaluate(f, each) for each in items])
    return expressions.evaluate(f, node.value)
