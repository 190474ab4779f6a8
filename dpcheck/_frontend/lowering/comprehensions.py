"""Comprehensions and generator expressions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import libcst as cst

from dpcheck._frontend.library import mappings
from dpcheck._frontend.lowering import displays, expressions
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.machine import iteration, keys, matrices, sequences
from dpcheck._frontend.machine.control import attempt
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter, State
from dpcheck._frontend.machine.iteration import (
    Iteration,
    Keep,
    Nested,
    Walk,
    as_table,
    collect,
    each,
    in_place_of,
    iterate,
    transformed,
)
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import (
    NONE,
    Cell,
    NotModelled,
    Value,
    handle_of,
    tuple_of,
)
from dpcheck._frontend.source.syntax import source, target_names
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Body, Draw, Opaque, Raise, statements

Comprehension = cst.ListComp | cst.GeneratorExp | cst.SetComp | cst.DictComp
Compute = Callable[[Value], Value]


def value_of(f: Frame, node: Comprehension, name: str) -> Value:
    e, outermost = f.e, expressions.evaluate(f, node.for_in.iter)
    if isinstance(node, cst.ListComp):
        items = _items(f, node, outermost)
        return matrices.list_of_rows(e, items) or e.allocate(Kind.LIST, collect(e, items, name))
    if isinstance(node, cst.GeneratorExp):
        captured = f.capture(node, own=target_names(node.for_in.target))
        return iteration.iterator(e, _items(f, node, outermost), outermost, handle_of(captured))
    return attempt(e, lambda: _keyed(f, node, outermost), lambda _: _unknown_collection(f, node, outermost))


def _keyed(f: Frame, node: cst.SetComp | cst.DictComp, outermost: Value) -> Value:
    e, clause = f.e, node.for_in
    if isinstance(node, cst.SetComp):
        return mappings.set_of(e, _items(f, node, outermost))

    def part(expression: cst.BaseExpression, item: Value) -> Value:
        inner = f.comprehension(target_names(clause.target))
        expressions.assign(inner, clause.target, item, named=False)
        return expressions.evaluate(inner, expression)

    def listed() -> Dictionary:
        if clause.ifs or clause.inner_for_in or clause.asynchronous:
            raise NotModelled
        is_alone = isinstance(clause.target, cst.Name) and source(clause.target) == source(node.key)
        return _with_listed_keys(
            e,
            iterate(e, outermost, by_position=outermost.is_a(Kind.TUPLE)),
            partial(part, node.key),
            partial(part, node.value),
            is_alone,
        )

    return handle_of(attempt(e, listed, lambda _: mappings.from_items(e, _items(f, node, outermost))))


def _unknown_collection(f: Frame, node: cst.SetComp | cst.DictComp, outermost: Value) -> Value:
    e, what = f.e, displays.collection_name(node)
    result = opaque(e, [], what, displays.KEEP_IT_FLAT, keeps=False)
    each(
        e,
        _items(f, node, outermost),
        lambda item: opaque(e, [result, item], what, displays.KEEP_IT_FLAT, contains=True),
    )
    return result


def _items(f: Frame, node: Comprehension, outermost: Value) -> Iteration:
    """The items of a comprehension, computed as they are asked for."""
    e = f.e
    clauses = [node.for_in]
    while clauses[-1].inner_for_in:
        clauses.append(clauses[-1].inner_for_in)
    if any(clause.asynchronous for clause in clauses):
        raise NotModelled("`async for`")
    targets = [name for clause in clauses for name in target_names(clause.target)]

    def admit(inner: Frame, clause: cst.CompFor, item: Value, keep: Keep) -> None:
        expressions.assign(inner, clause.target, item, named=False)
        for test in clause.ifs:
            keep(expressions.condition(inner, test.test))

    def element(inner: Frame) -> Value:
        if isinstance(node, cst.DictComp):
            return tuple_of([expressions.evaluate(inner, node.key), expressions.evaluate(inner, node.value)])
        return expressions.evaluate(inner, node.elt)

    def only_clause(item: Value, keep: Keep) -> Value:
        inner = f.comprehension(targets)
        admit(inner, node.for_in, item, keep)
        return element(inner)

    def nest(inner: Frame, level: int, items: Iteration, visit: iteration.Visit) -> None:
        def step(item: Value, keep: Keep) -> Value:
            admit(inner, clauses[level], item, keep)
            if level + 1 < len(clauses):
                nest(inner, level + 1, iterate(e, expressions.evaluate(inner, clauses[level + 1].iter)), visit)
            else:
                visit(element(inner))
            return NONE

        each(e, iteration.transformed(e, items, step, filters=True), lambda _: None)

    first = iterate(e, outermost)
    if len(clauses) == 1:
        return iteration.transformed(e, first, only_clause, filters=bool(node.for_in.ifs))
    return Nested(lambda visit: nest(f.comprehension(targets), 0, first, visit))


def _with_listed_keys(
    e: Emitter, items: Iteration, key: Compute, value: Compute, is_of_the_key_alone: bool
) -> Dictionary:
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
    if skips_repeats and not (is_kept is b.TRUE and is_of_the_key_alone and _has_one_type(table.columns)):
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
    if not _is_unchanged(before, e.state) or (skips_repeats and not _only_draws(tuple(e.body[start:]))):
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


def _has_one_type(keys: Value) -> bool:
    return len(keys.kinds) == 1 and all(map(_has_one_type, keys.items))
