"""Reads a loop that only filters and appends as the comprehension that it amounts to.

The loop is lowered as written. This adds to its result the `Unfiltered` view that a comprehension's would have.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import libcst as cst

from dpcheck._frontend.lowering.expressions import assign, condition, evaluate
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.machine.iteration import Iteration, Keep, as_table, transformed
from dpcheck._frontend.machine.values import NotModelled, Unfiltered, Value
from dpcheck._frontend.source.syntax import dotted, flat, names
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind


def _steps(suite: cst.BaseSuite) -> list[cst.CSTNode]:
    """The statements of a body, with those of a last `if` that has no `else` following it."""
    steps = flat(suite)
    last = steps[-1]
    return [*steps[:-1], last.test, *_steps(last.body)] if isinstance(last, cst.If) and not last.orelse else steps


def filtered_view(f: Frame, loop: cst.For, items: Iteration) -> tuple[str, Unfiltered] | None:
    """The cell of the empty list that a loop fills, and its view."""
    e, (*before, last) = f.e, _steps(loop.body)
    match last:
        case cst.Expr(
            cst.Call(cst.Attribute(cst.Name() as name, cst.Name("append")), [cst.Arg(appended, None, star="")])
        ):
            slot = f.slot(dotted(name))
        case _:
            return None
    target = e.read(slot) if slot and dotted(name) not in names(loop).bound else None
    if not (
        before and target and target.cell and target.is_a(Kind.LIST) and e.state.cells[target.cell].length is b.ZERO
    ):
        return None

    if any(not frame.captured.isdisjoint(names(loop).bound) for frame in f.chain()):
        return None  # a closure would read the loop's own variables, not the copies made here

    def change(item: Value, keep: Keep) -> Value:
        inner = f.comprehension(names(loop).bound)
        assign(inner, loop.target, item)
        _prepare(inner, before, keep)
        return evaluate(inner, appended)

    state, view, findings = e.state.copy(), None, len(e.unchecked)
    state.cells[target.cell] = replace(state.cells[target.cell], stale=True)  # the body must not read what it fills
    with e.path(state, []), suppress(NotModelled):
        view = as_table(e, transformed(e, items, change))
    del e.unchecked[findings:]  # the loop is also lowered as written
    return (target.cell, view) if view else None


def _prepare(f: Frame, steps: Sequence[cst.CSTNode], keep: Keep) -> None:
    for step in steps:
        match step:
            case cst.BaseExpression():
                keep(condition(f, step))
            case cst.Assign([cst.AssignTarget(cst.Name() as name)], value):
                assign(f, name, evaluate(f, value))
            case cst.If(orelse=None) if [type(each) for each in flat(step.body)] == [cst.Continue]:
                keep(b.not_(condition(f, step.test)))
            case _:
                raise NotModelled
