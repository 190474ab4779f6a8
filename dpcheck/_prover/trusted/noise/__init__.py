"""Another reading of a run, with the same distribution, in which noise is what the program makes of it.

A uniform draw that is only compared is a coin, one that is only scaled and rounded is a pick, and so on. Each step is
a change of variables: the old draw is written in terms of a new one, and the result is kept only if the old one is
then gone from the whole run. So a draw that is also used in some other way stays as it is.
"""

from __future__ import annotations

from dataclasses import replace

from dpcheck._ir.program import Distribution, Opaque, Unmodelled
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.noise import closed_forms, coins, continuous, flips, selections, vectors
from dpcheck._prover.trusted.noise.editing import Steps, draws, merged_returns, rewritten
from dpcheck._prover.trusted.noise.signs import simplified
from dpcheck._prover.trusted.paths import Run, Sample

_RULES = (
    selections.of_cumulative_weights,
    flips.in_any_order,
    coins.of_a_rounding,
    coins.of_comparisons,
    continuous.of_an_inverse,
    continuous.of_a_logarithm,
    continuous.of_a_sign,
    continuous.of_a_difference,
    continuous.rescaled,
    selections.of_a_ranking,
    selections.of_the_greatest,
)


def has_another_reading(run: Run) -> bool:
    steps = list(paths.nested(run.steps))
    kinds = [each.source.distribution for each in steps if isinstance(each, Sample)]
    is_ranked = any(isinstance(each.source, Opaque) and each.source.reason is Unmodelled.RANKING for each in steps)
    return any(is_ranked or each is not Distribution.LAPLACE for each in kinds)


def derived(run: Run) -> Run | None:
    """None if there is nothing to derive."""
    steps: Steps = closed_forms.of_loops(merged_returns(run.steps))
    before = [each.source.target for each in draws(steps)]
    for rule in _RULES:
        for target in [each.source.target for each in draws(steps)]:
            draw = next((each for each in draws(steps) if each.source.target is target), None)
            steps = (isinstance(draw, Sample) and rule(steps, draw)) or steps
    if before == [each.source.target for each in draws(steps)]:
        return None
    looped = vectors.in_loops(rewritten(steps, simplified))
    return (looped and replace(run, steps=closed_forms.without_idle_loops(looped))) or None
