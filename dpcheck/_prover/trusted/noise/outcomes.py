"""The values through which a run goes on to use some picks. These are guesses, and the check holds for any."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Sequence

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, walk
from dpcheck._ir.program import Raise
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.paths import Cycle, Pick, Step, Test

_LOSSY = (Op.MOD, Op.ABS, Op.FLOOR, Op.EQ, Op.LE, Op.LT)


def uses(steps: Sequence[Step]) -> Iterator[Expr]:
    """What a run reads, apart from the tests that only lead to an exception and from what the picks themselves read."""
    for step in steps:
        if isinstance(step, Cycle):
            yield from (step.guard, *step.initial, *uses(step.steps), step.again, *step.next)
        elif not isinstance(step, Test | Pick) and not isinstance(step.source, Raise):
            yield from paths.expressions(step)


def outcomes(
    roots: Iterable[Expr], picks: Container[Expr], is_known: Callable[[Expr], bool], is_secret: Callable[[Expr], bool]
) -> list[Expr]:
    """The least expressions that hold all that is combined with the picks and is secret, or is another pick."""
    found: dict[Expr, None] = {}
    pending = list(dict.fromkeys(roots))
    for expr in pending:
        own = [each for each in walk([expr]) if each in picks]
        inner = _inner(expr, picks, is_known, is_secret) if own and expr not in picks else None
        if own and inner is None:
            found[expr] = None
        pending += [each for each in inner or () if each not in pending]
    return list(found)


def _inner(
    expr: Expr, picks: Container[Expr], is_known: Callable[[Expr], bool], is_secret: Callable[[Expr], bool]
) -> Sequence[Expr] | None:
    """Parts from which it is computed with the help of public values alone. None if it is an outcome itself."""
    if expr.sort.is_array:
        stores = [each.args[1] for each in walk([expr]) if each.op is Op.STORE] if expr.op is Op.ITE else []
        return [*stores, *(b.select(expr, index) for index in stores)] if stores else expr.args
    if expr.op is Op.SUM:
        groups = _groups(expr, picks, lambda term: is_known(term) and is_secret(term))
        if groups != [expr]:
            return groups
        return None if is_known(expr) and len(expr.args) > 1 else expr.args
    drawn = [each for each in expr.args if mentions(each, picks)]
    is_hidden = any(is_secret(each) for each in expr.args if each not in drawn)
    is_hidden |= expr.op in _LOSSY and is_secret(expr)
    is_a_choice = expr.op is Op.ITE and expr.args[0] in drawn
    is_mixed = len(drawn) > 1 and (is_a_choice or expr.op is not Op.ITE or _overlap(drawn, picks))
    is_of_one = (
        expr.sort is Sort.BOOL
        and len(drawn) == len(expr.args)
        and not any(mentions(each, picks) and each.op is Op.ITE for each in walk(expr.args))
    )
    return None if is_known(expr) and (is_hidden or is_mixed or is_of_one) else drawn


def _overlap(exprs: Sequence[Expr], picks: Container[Expr]) -> bool:
    own = [each for expr in exprs for each in walk([expr]) if each in picks]
    return len(own) > len(set(own))


def _groups(total: Expr, picks: Container[Expr], is_secret: Callable[[Expr], bool]) -> list[Expr]:
    """A sum's terms, with those together that share a pick. Secret terms hold all together."""
    terms = b.summands(total)[1]
    drawn = [each for each in terms if mentions(each, picks)]
    hidden = [each for each in terms if each not in drawn and is_secret(each)]
    is_one = hidden or _overlap(drawn, picks)
    return [b.linear((each, terms[each]) for each in (*drawn, *hidden))] if is_one else drawn
