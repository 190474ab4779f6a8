"""The values that an input can really have. A proof may admit more, but a witness must keep to these."""

from __future__ import annotations

import ast
from collections.abc import Iterator

from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.source.outline import literal
from dpcheck._frontend.types import signatures
from dpcheck._frontend.types.inputs import Input, Inputs, Place
from dpcheck._frontend.types.model import Type
from dpcheck._ir.data import INTEGERS, SEQUENCES, Kind
from dpcheck._ir.program import Domain


def of(inputs: Inputs, input_: Input) -> Domain | None:
    """None where the type says all. An attribute of an argument may have any value on entry."""
    if input_.root.place is Place.GLOBAL and not any(each.is_argument for each in input_.origins):
        return Domain(tuple(value for origin in input_.origins for value in _written(input_, origin)))
    stated = input_.stated
    if input_.type.length is not None and len(set(stated.parts)) > 1:
        return Domain(())
    return _of_type(input_.type)


def _of_type(found: Type) -> Domain | None:
    if found.choices:
        return Domain((*found.choices, *([None] if found.optional else [])))
    if found.dtype and found.kind in INTEGERS:
        bits = int(found.dtype.removeprefix("u").removeprefix("int"))
        return Domain(
            span=(0, 2**bits - 1) if found.dtype.startswith("u") else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        )
    parts = tuple(map(_of_type, found.parts)) if found.kind in SEQUENCES | {Kind.TUPLE} else ()
    return Domain(parts=parts) if any(parts) else None


def _written(input_: Input, origin: Origin) -> Iterator[object]:
    scope, node = origin
    is_call = isinstance(node, ast.Call) and len(node.args) == 1 and not node.keywords
    if is_call and isinstance(node, ast.Call):
        is_converted = input_.trace.sight.project.external_name(scope, node.func) in signatures.CONVERTERS - {
            "builtins.sorted"
        }
        node = node.args[0] if is_converted else node
    for value in literal(node):
        if _is_plain(value):
            yield tuple(value) if isinstance(value, list) else value


def _is_plain(value: object) -> bool:
    entries = value if isinstance(value, list | tuple) else [value]
    return all(
        each is None or isinstance(each, str) or (isinstance(each, int | float) and abs(each) < 1e300)
        for each in entries
    )
