"""Candidate invariants: templates over a loop's variables, thinned by the states that trial runs reached."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Sort
from dpcheck._ir.program import Neighbours
from dpcheck._prover.fitting import intended
from dpcheck._prover.strategies import Candidate
from dpcheck._prover.templates import arrays, scalars, tallies, totals
from dpcheck._prover.templates.head import Context, Head
from dpcheck._prover.trusted.check import Plan
from dpcheck._prover.trusted.clauses import Repeat, System, nested
from dpcheck._prover.trusted.couplings import Filled
from dpcheck._prover.trusted.neighbours import primed

_ONE_ENTRY = (Neighbours.ONE_WITHIN, Neighbours.REPLACE_ROW, Neighbours.ADD_REMOVE_ROW)


def candidate_invariants(filled: Filled, candidate: Candidate, units: Sequence[Expr], doubted: Container[Expr]) -> Plan:
    context = Context(filled, candidate, units, list(_places(filled.system)), doubted, intended(filled.system))
    found = {}
    for loop in (step for step in nested(filled.system.steps) if isinstance(step, Repeat)):
        head = Head(context, loop)
        facts = [
            *scalars.of_one_run(head),
            *scalars.of_both_runs(head),
            *arrays.facts(head),
            *tallies.facts(head),
            *totals.of_costs(head),
        ]
        found[loop] = [fact for fact in dict.fromkeys(facts) if fact is not b.TRUE]
    return Plan(filled.strategy, found, lemmas=context.lemmas)


def _places(system: System) -> Iterator[tuple[Expr, ...]]:
    single = []
    for ghosts in system.inputs.ghosts:
        kind, rows = ghosts.adjacency.neighbours, ghosts.parameter.value.rows
        if kind is Neighbours.ADD_REMOVE_USER:
            yield (ghosts.place,)
        elif (
            not rows
            and kind in (Neighbours.ONE_OF, Neighbours.ANY_VALUE)
            and ghosts.parameter.value.number.sort is Sort.INT
        ):
            yield tuple(run(ghosts.parameter.value.number) for run in (system.first, system.second))
        elif rows and kind in _ONE_ENTRY:
            single.append(ghosts.place)
            yield (ghosts.place,)
            column = rows.columns.number
            if column.sort is Sort.INT_ARRAY:  # the row's own value, as the number of a bin
                columns = [column] if kind is Neighbours.ADD_REMOVE_ROW else [column, primed(column)]
                yield tuple(b.select(each, ghosts.place) for each in columns)
    if system.inputs.witnesses:
        yield tuple(system.inputs.witnesses)
    if len(single) > 1:
        yield tuple(single)
