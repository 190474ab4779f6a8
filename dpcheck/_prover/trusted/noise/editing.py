"""Changes to a whole run: to every expression in it, and to its draws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Rows
from dpcheck._ir.expr import Expr, Op, Sort, variables, walk
from dpcheck._ir.program import WHICH_RUN, Distribution, Return
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.neighbours import J
from dpcheck._prover.trusted.paths import FORMALS, Cycle, Pick, Sample, Show, Step

Steps = tuple[Step, ...]
Change = Callable[[Expr], Expr]
_FREE = frozenset({*FORMALS, J, WHICH_RUN})


def draws(steps: Sequence[Step]) -> Iterator[Sample | Pick]:
    return (each for each in paths.nested(steps) if isinstance(each, Sample | Pick))


def parts(steps: Sequence[Step]) -> Iterator[Expr]:
    return walk(expr for step in steps for expr in paths.expressions(step))


def rewritten(steps: Sequence[Step], rewrite: Callable[[Expr, dict[Expr, Expr]], Expr]) -> Steps:
    """`rewrite` is given a table in which to remember its work."""
    done: dict[Expr, Expr] = {}
    return tuple(paths.changed(step, lambda expr: rewrite(expr, done)) for step in steps)


def reads(steps: Sequence[Step], draw: Sample | Pick) -> list[Expr]:
    """A draw's variable or, for many draws, the entries of it that the run reads."""
    target = draw.source.target
    return [each for each in parts(steps) if each is target or (each.op is Op.SELECT and each.args[0] is target)][
        target.sort.is_array :
    ]


def like(read: Expr, other: Sample | Pick) -> Expr:
    """The same read, of another draw."""
    return b.select(other.source.target, read.args[1]) if read.op is Op.SELECT else other.source.target


def renamed(draw: Sample, role: str, sort: Sort, distribution: Distribution | None = None) -> Sample:
    """A draw of its own, at the same place."""
    old = draw.source.target
    target = b.auxiliary(role, old, sort.array if draw.length else sort, f"{role}#{old.name}")
    return replace(
        draw, source=replace(draw.source, target=target, distribution=distribution or draw.source.distribution)
    )


def unknown(role: str, sort: Sort, *deciding: Expr) -> Expr:
    """Any value at all, and perhaps another in each run. A proof that holds in spite of it holds for the true one."""
    return b.apply(f"unknown {role}", sort, WHICH_RUN, *deciding)


def exchanged(steps: Sequence[Step], old: Collection[Step], new: Sequence[Step], change: Change) -> Steps | None:
    """The run with new steps in place of some of one list, if nothing then reads an old value or one yet to come."""
    gone = {variable for each in old for variable in paths.defined(each)}

    def is_old(step: Step) -> bool:
        return any(step.source is each.source for each in old)

    def visit(own: Sequence[Step]) -> Iterator[Step]:
        first = next(filter(is_old, own), None) if sum(map(is_old, own)) == len(old) else None
        for step in own:
            if step is first:
                yield from new
            elif isinstance(step, Cycle) and not first:
                yield replace(paths.changed(replace(step, steps=()), change), steps=tuple(visit(step.steps)))
            elif not (first and is_old(step)):
                yield paths.changed(step, change)

    result = in_late_order(tuple(visit(steps)))
    is_left = any(each in gone for each in parts(result)) or any(each.source.target in gone for each in draws(result))
    return result if not is_left and is_in_order(result) else None


def are_beside(steps: Sequence[Step], *wanted: Step) -> bool:
    """Whether some steps are in one list, and so run equally often. A draw from outside a loop is not fresh in it."""
    lists = (steps, *(each.steps for each in paths.nested(steps) if isinstance(each, Cycle)))
    return any(all(each in own for each in wanted) for own in lists)


def in_late_order(steps: Sequence[Step], afterwards: Sequence[Expr] = ()) -> Steps:
    inner = (replace(x, steps=in_late_order(x.steps, (x.again, *x.next))) if isinstance(x, Cycle) else x for x in steps)
    return paths.with_late_draws(
        [each for each in inner if each.guard is not b.FALSE or [*paths.defined(each)]], afterwards
    )


def is_in_order(steps: Sequence[Step]) -> bool:
    """Whether each draw reads only what has a value by then: an input, or what an earlier step has defined."""
    to_come = {variable for step in steps for variable in paths.defined(step)}
    to_come.update(each.args[0] for each in parts(steps) if each.op is Op.TABLE)
    for step in paths.nested(steps):
        if isinstance(step, Sample | Pick | paths.Test) and (to_come - _FREE).intersection(
            variables(*paths.expressions(step))
        ):
            return False
        to_come.difference_update(own_variables(step))
    return True


def own_variables(step: Step) -> Iterator[Expr]:
    """Those that it defines, without those of the steps inside it."""
    yield from (step.active, step.count, *step.parameters) if isinstance(step, Cycle) else paths.defined(step)


def conjuncts(guard: Expr) -> set[Expr]:
    return {each for part in guard.args for each in conjuncts(part)} if guard.op is Op.AND else {guard}


def shared(*guards: Expr) -> Expr:
    """A condition that each of them implies."""
    return b.and_(*set.intersection(*map(conjuncts, guards)))


def merged_returns(steps: Sequence[Step]) -> Steps:
    """One last `return` for all that stand outside loops. Then two runs may take different ones to the same result."""
    returns = [each for each in steps if isinstance(each, Show) and isinstance(each.source, Return)]
    if len(returns) <= 1 or len({_shape(each.data[0]) for each in returns}) > 1:
        return tuple(steps)
    result, kept, is_over = returns[-1].data[0], list[Step](), b.FALSE
    for each in reversed(returns[:-1]):
        result = _either(each.guard, each.data[0], result)
    for step in steps:
        if step in returns:
            is_over = b.or_(is_over, step.guard)
        else:
            kept.append(replace(step, guard=b.and_(step.guard, b.not_(is_over))))
    return (*kept, replace(returns[-1], guard=b.TRUE, data=(result,)))  # a run that has not left by now returns here


def _shape(datum: Datum) -> tuple[object, ...]:
    return (*map(_shape, datum.items), datum.rows and _shape(datum.rows.columns))


def _either(condition: Expr, x: Datum, y: Datum) -> Datum:
    items = tuple(_either(condition, *pair) for pair in zip(x.items, y.items, strict=True))
    rows = (
        x.rows
        and y.rows
        and Rows(b.ite(condition, x.rows.length, y.rows.length), _either(condition, x.rows.columns, y.rows.columns))
    )
    return Datum(
        x.kinds | y.kinds, b.ite(condition, x.tag, y.tag), b.factored_ite(condition, x.number, y.number), items, rows
    )
