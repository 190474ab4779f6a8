"""Guesses symbolic bounds from trial runs: the largest value of a quantity, in the program's own units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations

from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr, Op, Sort, variables, walk
from dpcheck._prover.algebra import Monomial
from dpcheck._prover.evaluation import TOLERANCE, Columns
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, System

_MAX_SETTINGS = 5
_MAX_DENOMINATOR = 1000


def declared_bounds(system: System) -> list[Expr]:
    program = system.program
    bounds = [each.adjacency.bound for each in program.parameters if each.adjacency and each.adjacency.bound]
    return list(dict.fromkeys([*bounds, *(query.sensitivity for query in program.queries)]))


def intended(system: System) -> list[Expr]:
    """What each scale can pay for with the whole budget, or an even part: the sensitivity that its author meant."""
    scales = [draw.scale for draw in system.accounts.values() if isinstance(draw, Couple)]
    whole = ((Monomial.of(scale) * Monomial.of(system.program.epsilon)).expr() for scale in scales)
    public = [each for each in whole if not any(variable in system.born for variable in variables(each))]
    return list(dict.fromkeys(b.div(each, b.const(parts)) for parts in (len(scales), 1) for each in public))


def units(system: System) -> list[Expr]:
    """Public quantities that a sensitivity or a cost may be a multiple of, the likeliest first."""
    program = system.program
    bounds = [b.factored(bound)[1] for bound in declared_bounds(system)]
    scales = [draw.scale for draw in system.accounts.values() if isinstance(draw, Couple)]
    meant = [b.factored(each)[1] for each in intended(system)]
    per_entry = [
        Monomial.of(each) / Monomial.of(count) for each in meant for count in counts(system) if _has(each, count)
    ]
    budgets = [b.factored(program.epsilon)[1]] if len(scales) < len(system.accounts) else []
    settings = _settings(system)
    found = [
        *bounds,
        b.ONE,
        *budgets,
        *(each.expr() for each in per_entry),
        *meant,
        *(b.mul(bound, count) for bound in bounds or [b.ONE] for count in counts(system)),
        *settings,
        *(b.sub(x, y) for x, y in permutations(settings, 2)),
        *map(b.absolute, settings),
        *(b.maximum(b.absolute(x), b.absolute(y)) for x, y in combinations(settings, 2)),
        *(b.mul(bound, each) for bound in bounds for each in settings),
    ]
    return list(dict.fromkeys(found))


def _has(product: Expr, factor: Expr) -> bool:
    return Monomial.of(product).powers.get(factor, 0) > 0


def counts(system: System) -> list[Expr]:
    """Public integers that may limit how often something is done, and those plus one."""
    lengths = [each.value.rows.length for each in system.program.parameters if each.value.rows]
    found = [*(each for each in _settings(system) if each.sort is Sort.INT), *lengths]
    return [*found, *(b.add(each, b.ONE) for each in found)]


def _settings(system: System) -> list[Expr]:
    """The public numbers that the function computes with, other than in scales."""
    data = set(walk(expr for step in paths.nested(system.run.steps) for expr in _without_scale(step)))
    public = (each.value for each in system.program.parameters if not each.adjacency)
    numbers = (datum.number for datum in public if not datum.kinds & {Kind.OBJECT, Kind.TEXT})
    return [each for each in numbers if each.op is Op.VAR and each in data][:_MAX_SETTINGS]


def _without_scale(step: paths.Step) -> Iterator[Expr]:
    if isinstance(step, paths.Cycle):
        yield from (step.guard, step.again, *step.initial, *step.next)
    elif isinstance(step, paths.Show | paths.Use):
        yield from paths.expressions(step)


def fits(columns: Columns, quantity: Expr, units: Sequence[Expr], times: Expr = b.ONE, most: int = 2) -> list[Expr]:
    """Bounds `c * unit` such that `quantity <= c * unit * times` in all the states, and with equality in several."""
    seen = [
        (at, value, each)
        for at, (value, each) in enumerate(zip(columns[quantity], columns[times], strict=True))
        if value > TOLERANCE
    ]
    if not seen:
        return [b.ZERO]
    if any(each <= TOLERANCE for *_, each in seen):
        return []
    found = []
    for unit in units:
        sizes = columns[unit]
        if all(sizes[at] > TOLERANCE for at, *_ in seen):
            ratios = [(value / (each * sizes[at]), sizes[at]) for at, value, each in seen]
            largest = max(ratios)[0]
            reached = [size for ratio, size in ratios if ratio > largest * (1 - TOLERANCE)]
            factor = _simple(largest)
            if factor and len(reached if unit.op is Op.CONST else set(reached)) > 1:
                found.append(b.mul(b.const(factor), unit))
        if len(found) == most:
            break
    return found


def _simple(number: float) -> Fraction | None:
    close = Fraction(number).limit_denominator(_MAX_DENOMINATOR) if number < 1e12 else 0
    return Fraction(close) if close and abs(close - number) < number * 1e-9 else None
