"""Dictionary comprehensions whose keys can be listed before any value is made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from dpcheck._frontend.machine import keys, sequences
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter, State
from dpcheck._frontend.machine.iteration import Iteration, Keep, Walk, as_table, in_place_of, transformed
from dpcheck._frontend.machine.values import Cell, NotModelled, Value
from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Body, Draw, Opaque, Raise, statements

Compute = Callable[[Value], Value]


def keyed(e: Emitter, items: Iteration, key: Compute, value: Compute, is_of_the_key_alone: bool) -> Dictionary:
    """`{key(item): value(item) for item in items}`

    Of a key that is repeated, one value is kept. If each is made from the key alone and with no other effect, then to
    make only the first gives the same distribution. So a repeated key is not paid for twice.
    """
    table = as_table(e, transformed(e, items, lambda item, _: key(item)))
    if table is None or not isinstance(items, Walk):
        raise NotModelled
    listed, index, walk = Cell(table.length, table.columns), e.fresh("index", Sort.INT), items
    is_kept = b.ne(b.select(table.kept, index), b.ZERO)
    skips_repeats = is_kept is not keys.is_first(e, listed, index)
    if skips_repeats and not (is_kept is b.TRUE and is_of_the_key_alone and len(table.columns.kinds) == 1):
        raise NotModelled

    def made(at: Expr, keep: Keep) -> Value:
        if skips_repeats:
            keep(keys.is_first(e, listed, at))
        found = e.refine(value(walk.item(at, keep)))
        if not sequences.is_flat(found):
            raise NotModelled
        return found

    before, start = e.state.copy(), len(e.body)
    values = in_place_of(e, replace(walk, item=made, filters=walk.filters or skips_repeats, lazy=True), "values")
    if skips_repeats and not (_only_draws(tuple(e.body[start:])) and _is_unchanged(before, e.state)):
        raise NotModelled
    return Dictionary.made(e, listed, values)


def _only_draws(body: Body) -> bool:
    """Whether a second go could show nothing that the first did not: all that may raise comes before any noise."""
    steps = list(statements(body))
    first_draw = next((at for at, each in enumerate(steps) if isinstance(each, Draw)), len(steps))
    return not any(isinstance(each, Opaque) for each in steps) and not any(
        isinstance(each, Raise) for each in steps[first_draw:]
    )


def _is_unchanged(before: State, after: State) -> bool:
    return before.variables.items() <= after.variables.items() and before.cells.items() <= after.cells.items()
