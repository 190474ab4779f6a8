"""A list under `add_remove_user`. Both runs are given all the rows, and each drops those of a user whom it lacks."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._errors import Refusal
from dpcheck._frontend.lowering.inputs import InputValues
from dpcheck._frontend.lowering.records import field_of
from dpcheck._frontend.machine import keys, sequences
from dpcheck._frontend.machine.iteration import Keep, collect, iterate, transformed
from dpcheck._frontend.machine.values import PRIVATE, Value
from dpcheck._frontend.source.claims import Declaration
from dpcheck._frontend.types.inputs import Input
from dpcheck._frontend.types.model import Form
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Sort
from dpcheck._ir.program import Column, Style
from dpcheck._results import Code


def present_rows(values: InputValues, input_: Input, rows: Value, declaration: Declaration) -> Value:
    e, table, name = values.e, values.tables[input_], declaration.subject
    if input_.type.form is Form.FRAME or rows.is_a(Kind.RECORD):  # a frame drops them itself, and a table is opaque
        return rows
    first = sequences.entry(e.cell(rows), b.ZERO) if rows.cell else rows
    if not first.is_a(Kind.RECORD):
        message = f"the rows of `{input_.name}` have no field `{name}` that dpcheck can read"
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, declaration.span, message, "Use a frame, or a list of records.")
    fields = values.inputs.entry(input_).parts
    step = next((each for each in (f"[{name!r}]", f".{name}") if each in fields), None)
    if step is None:
        table.style, table.columns[Column(name, Kind.TEXT, f"{labels.FIELD}user")] = Style.RECORDS, None

    def if_present(row: Value, keep: Keep) -> Value:
        if step is None:
            user = b.apply(f"{labels.FIELD}user", Sort.INT, row.number)
        else:
            user = keys.label_of(e, values.part(fields[step], field_of(row)))
        keep(table.is_present(user))
        return row

    kept = collect(e, transformed(e, iterate(e, rows), if_present, filters=True), input_.name)
    return replace(e.allocate(min(rows.kinds), replace(kept, origins=frozenset({PRIVATE}))), guesses=rows.guesses)
