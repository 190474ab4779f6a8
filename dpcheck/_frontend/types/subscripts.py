"""What a subscript tells the survey about its container and its key."""

from __future__ import annotations

import ast

from dpcheck._frontend.names.project import External
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs
from dpcheck._frontend.types.lookups import Code, Frame, Walker
from dpcheck._frontend.types.model import Sign, Type
from dpcheck._frontend.types.shapes import (
    COUNT,
    TABULAR,
    UNKNOWN,
    Box,
    Dimensions,
    Items,
    Passed,
    Plain,
    Shape,
    constants,
    either,
    inputs_in,
    is_array,
    is_sequence,
    is_tabular,
    is_text,
    is_whole,
    note,
    note_matrix,
    one,
)
from dpcheck._ir.data import Kind


def subscript(walker: Walker, inputs: Inputs, frame: Frame, container: Shape, node: ast.expr) -> Shape:
    key = walker.evaluate(frame, node)
    if is_text(key | walker.operators.entries(frozenset(each for each in key if isinstance(each, Box)))):
        note(frozenset(each for each in inputs_in(container) if each.claimed is Claimed.ROWS), Sign.FRAME)
    if is_tabular(container):
        walker.operators.use_key([], key)
        walker.call(frozenset(each for each in key if isinstance(each, Code)), Passed((TABULAR,)))
        return TABULAR
    if tables := walker.operators.keyed(container):
        note(container, Sign.MAPPING)
        return walker.operators.use_key(tables, key)
    if isinstance(node, ast.Tuple) and is_sequence(container):
        return _at_two_indices(walker, frame, container, node)
    if isinstance(node, ast.Slice):
        note(either(walker.evaluate(frame, each) for each in (node.lower, node.upper, node.step) if each), Sign.INTEGER)
        note(container, Sign.UNLIKE_AN_ARRAY)
        return one(Box(walker.operators.entries(container), is_array(container))) | frozenset(inputs_in(container))
    return either(
        [_item(walker, inputs, each, key, constant) for each in container for constant in constants(key) or (None,)]
    )


def _at_two_indices(walker: Walker, frame: Frame, container: Shape, node: ast.Tuple) -> Shape:
    keys = [walker.evaluate(frame, each) for each in node.elts if not isinstance(each, ast.Slice)]
    if any(each & {Plain.NONE, External("numpy.newaxis")} for each in keys):
        note(container, Sign.ARRAY)
    else:
        note_matrix(container)
        note(either(keys), Sign.INTEGER)
    entries = walker.operators.numbers(container)
    return entries if len(keys) == len(node.elts) else one(Box(entries, is_array=True))


def _item(walker: Walker, inputs: Inputs, container: object, key: Shape, constant: object) -> Shape:
    match container, constant:
        case Items(items), int(index) if -len(items) <= index < len(items):
            return items[index]
        case Dimensions(), int(index):
            note_matrix(container.of if index > 0 else UNKNOWN)
            return COUNT
        case Input(type=type_), int(index) if type_.kind is Kind.TUPLE and -len(type_.parts) <= index < len(
            type_.parts
        ):
            return one(inputs.item(container, index % len(type_.parts)))
        case Input(is_private=True, type=Type(Kind.OBJECT)), str(name):
            note(one(container), Sign.MAPPING)
            return one(inputs.field(container, name))
        case Input(is_private=True, type=Type(Kind.OBJECT), claimed=Claimed.NOTHING), int(index):
            note(one(container), Sign.SEQUENCE if container.is_in_a_row else Sign.NOT_A_NUMBER)
            return one(inputs.field(container, index))
    whole = one(container)
    if is_text(key):
        note(whole, Sign.MAPPING)
        return UNKNOWN
    if is_array(key):
        return one(Box(walker.operators.entries(whole, Sign.ARRAY), is_array=True))
    if not is_sequence(whole) and not is_whole(key):
        return UNKNOWN
    note(key if is_sequence(whole) else UNKNOWN, Sign.INTEGER)
    return walker.operators.entries(whole)
