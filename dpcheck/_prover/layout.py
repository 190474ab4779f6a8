"""Chooses how to lay two runs side by side: what they share, where one waits, and what may be foreseen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from dpcheck._ir.expr import Expr, Op, Sort, mentions, reachable, variables, walk
from dpcheck._ir.program import WHICH_RUN, Neighbours, Program
from dpcheck._prover.loops import is_tag
from dpcheck._prover.trusted.clauses import Layout, replaces
from dpcheck._prover.trusted.neighbours import neighbouring_inputs
from dpcheck._prover.trusted.paths import Cycle, Pick, Run, Sample, nested


def choose_layout(program: Program, run: Run) -> Layout:
    steps = list(nested(run.steps))
    cycles = [step for step in steps if isinstance(step, Cycle)]
    noise = {step.source.target for step in steps if isinstance(step, Sample | Pick)}
    selected = {step.source.target for step in steps if isinstance(step, Sample) and step.among}
    noisy = influenced(cycles, noise)
    waits: dict[int, str] = {}
    for each in program.parameters:
        if each.adjacency and each.adjacency.neighbours is Neighbours.ADD_REMOVE_ROW and each.value.rows:
            waits |= dict.fromkeys(_loops_over(each.value.rows.length, cycles, noisy), each.name)
    waiting = [cycle for cycle in cycles if cycle.source.label in waits]
    secrets = {WHICH_RUN, *neighbouring_inputs(program).second, *noise - selected}
    secrets.update(variable for cycle in waiting for variable in (cycle.active, *cycle.parameters))
    choices = {cycle.source.label: _choices(cycle, noisy) for cycle in cycles}
    paired = influenced(cycles, secrets)
    unconditional = {cycle.source.label for cycle in cycles if mentions(cycle.guard, paired - noisy)}
    unconditional -= {cycle.source.label for cycle in cycles if mentions(cycle.guard, noisy)}
    return Layout(paired, waits, choices, unconditional)


def influenced(cycles: Sequence[Cycle], sources: Iterable[Expr]) -> set[Expr]:
    """The sources, and the loop variables whose values are computed from them."""
    readers: dict[Expr, list[Expr]] = {}
    for cycle in cycles:
        for variable, *values in zip(cycle.parameters, cycle.initial, cycle.next, strict=True):
            for read in variables(*values):
                readers.setdefault(read, []).append(variable)
    return reachable(sources, readers)


def _loops_over(length: Expr, cycles: Sequence[Cycle], noisy: set[Expr]) -> list[int]:
    """The loops that make one pass for each row, of a dataset or of a list that such a loop has built."""
    counts, labels = {length}, []
    for cycle in cycles:
        starts = [
            start
            for variable, start in zip(cycle.parameters, cycle.initial, strict=True)
            if mentions(cycle.again, [variable])
        ]
        bounds = _outside_reads([cycle.again, *starts])
        if not bounds.isdisjoint(counts) and not (bounds & noisy) - counts:
            labels.append(cycle.source.label)
            counts.update(variable for variable in cycle.parameters if variable.sort is Sort.INT)
    return labels


def _outside_reads(exprs: Sequence[Expr]) -> set[Expr]:
    reads = {part for part in walk(exprs) if part.op is Op.SELECT}
    return {part for part in walk(exprs, skip=reads) if part.op is Op.VAR}


def _choices(cycle: Cycle, noisy: set[Expr]) -> list[Expr]:
    """The variables that a pass replaces under a noisy condition: one for each such condition."""
    found: dict[Expr, Expr] = {}
    for variable, value in zip(cycle.parameters, cycle.next, strict=True):
        if value.op is Op.ITE and not variable.sort.is_array and not is_tag(variable):
            found.setdefault(replaces(cycle, variable), variable)
    return [variable for condition, variable in found.items() if mentions(condition, noisy)][:3]
