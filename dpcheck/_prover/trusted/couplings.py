"""Coupling families, and the clauses with their holes filled: the paper's transformation of coupling constraints.

Noise here is centred at zero, so the paper's shift `k` of a draw at `z1` and `z2` is a shift of the noise by
`k + z1 - z2`, and its null coupling is a shift by zero.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Sort, variables
from dpcheck._prover.trusted.clauses import (
    Assume,
    Audit,
    Couple,
    Demand,
    Duty,
    Foresee,
    Gamble,
    Repeat,
    Step,
    System,
    Unsound,
    nested,
)
from dpcheck._prover.trusted.distributions import LAWS
from dpcheck._prover.trusted.neighbours import J


@dataclass(frozen=True)
class Coupling:
    """The second run's noise is the first's plus `shift / unit` if `when` holds, and is the same otherwise.

    With a zero `shift` this is the null coupling, with a `when` that reads the noise itself the choice coupling, and
    otherwise the shift coupling. `unit` lets the cost of noise that is scaled afterwards be counted after the scaling.
    """

    shift: Expr = b.ZERO
    when: Expr = b.TRUE
    unit: Expr = b.ONE

    @property
    def parts(self) -> tuple[Expr, Expr, Expr]:
        return self.shift, self.when, self.unit


Strategy = Mapping[Couple, Coupling]


@dataclass(frozen=True)
class Hole:
    """What a coupling makes of one draw."""

    second: Expr
    paid: Expr
    scale: Expr
    """The cost is `paid / scale`. The scale is the same each time the draw is made."""
    support: Assume
    conditions: tuple[Demand, ...]


def fill(system: System, draw: Couple, coupling: Coupling) -> Hole:
    noise, source, law = draw.first, draw.source, LAWS[draw.source.distribution]
    shift = b.div(coupling.shift, coupling.unit)
    # A coupling may read only the past. The size of a shift may not depend on the noise it moves, so that the map
    # from one run's noise to the other's is a translation, piece by piece, and keeps volume.
    system.check_scope([coupling.shift, coupling.unit], system.born[noise])
    if draw.spread:
        return _selecting(system, draw, draw.spread, coupling.shift)
    system.check_scope([coupling.when], system.born[noise] + 1)
    if noise.sort is Sort.INT and shift.sort is not Sort.INT:
        raise Unsound("integer noise can only be shifted by an integer")
    moves = b.and_(draw.guard, coupling.when)
    conditions = (
        Demand(b.implies(draw.guard, b.lt(b.ZERO, coupling.unit)), Duty.POSITIVE_SCALE, source),
        Demand(b.implies(moves, law.allows(coupling.shift)), Duty.IN_SUPPORT, source),
        # No moved value may land on one that stays put.
        Demand(b.implies(moves, b.substitute(coupling.when, {noise: b.add(noise, shift)})), Duty.NO_OVERLAP, source),
    )
    paid = b.ite(coupling.when, law.pays(coupling.shift), b.ZERO)
    paid, scale = _at_one_scale(system, draw, paid, b.mul(draw.scale, coupling.unit))
    second = b.add(noise, b.ite(coupling.when, shift, b.ZERO))
    return Hole(second, paid, scale, Assume(law.supports(noise)), conditions)


def _selecting(system: System, draw: Couple, spread: Expr, width: Expr) -> Hole:
    """Both runs select the same positions, at the cost of a shift by `width` for each of them.

    Let `most` be the greatest rise of any score. Shift each winner's noise up by `most` less its own rise, which is at
    most the spread, and no other. Then the winners all rise by `most` and no loser rises by more, so the order stays.
    """
    law = LAWS[draw.source.distribution]
    is_enough = b.and_(law.allows(width), b.le(b.ZERO, width), b.le(spread, width))
    conditions = (Demand(b.implies(draw.guard, is_enough), Duty.SPREAD, draw.source),)
    return Hole(draw.first, *_at_one_scale(system, draw, law.pays(width), draw.scale), Assume(b.TRUE), conditions)


def _at_one_scale(system: System, draw: Couple, paid: Expr, scale: Expr) -> tuple[Expr, Expr]:
    is_moving = any(system.born.get(variable, -1) >= draw.settled for variable in variables(scale))
    return (b.div(paid, scale), b.ONE) if is_moving else (paid, scale)


@dataclass(frozen=True, eq=False)
class Establish:
    """Demands that a loop's invariant or, for None, the allowance holds of `values`, if `guard` does."""

    relation: Repeat | None
    guard: Expr
    values: Mapping[Expr, Expr]
    step: Repeat | Audit


@dataclass(frozen=True, eq=False)
class Rely:
    """Assumes a loop's invariant, if `guard` holds."""

    relation: Repeat
    guard: Expr


Clause = Assume | Demand | Establish | Rely


class Filled:
    """The clauses of a program under one strategy. Only invariants and the allowance are still unknown."""

    def __init__(self, system: System, strategy: Strategy) -> None:
        self.system = system
        self.strategy = strategy
        self.resolve = b.Substitution()
        self.scales = dict.fromkeys(system.accounts, b.ONE)
        self.read = set(variables(*(part for coupling in strategy.values() for part in coupling.parts)))
        self.clauses = [
            *map(Assume, system.inputs.precondition + system.inputs.adjacency),
            *self._clauses(system.steps),
        ]

    def _clauses(self, steps: Sequence[Step]) -> Iterator[Clause]:
        resolve = self.resolve
        for step in steps:
            match step:
                case Assume():
                    yield Assume(resolve(step.fact))
                case Demand():
                    yield Demand(resolve(step.goal), step.duty, step.source)
                case Couple():
                    hole = fill(self.system, step, self.strategy[step])
                    yield from self._clauses((hole.support, *hole.conditions))
                    resolve.bind(step.second, resolve(hole.second))
                    resolve.bind(step.paid, resolve(hole.paid))
                    self.scales[step.account] = resolve(hole.scale)
                case Gamble():
                    self.scales |= step.scales
                case Audit():
                    totals = {name: resolve(step.totals.get(name, b.ZERO)) for name in self.system.accounts}
                    yield Establish(None, resolve(step.guard), totals, step)
                case Foresee() if step.prophecy in self.read:
                    yield Assume(resolve(step.comes_true))
                    yield Demand(resolve(step.agreed), Duty.SAME_CHOICE, step.source)
                case Repeat():
                    guard = resolve(step.guard)
                    resolve.bind(step.entered, guard)
                    yield Establish(step, guard, self._values(step.initial), step)
                    yield Rely(step, guard)
                    yield from self._clauses(step.steps)
                    again = b.and_(guard, resolve(step.again))
                    yield Establish(step, again, self._values(step.next), step)
                    yield Assume(b.not_(again))

    def _values(self, values: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        return {variable: self.resolve(value) for variable, value in values.items()}

    def check_scopes(self, invariants: Mapping[Repeat, Sequence[Expr]], allowance: Sequence[Expr]) -> None:
        """An invariant may mention only what has a value at its loop's head; the allowance, what never changes."""
        system = self.system
        for loop in (step for step in nested(system.steps) if isinstance(step, Repeat)):
            system.check_scope(invariants.get(loop, ()), max(system.born[each] for each in loop.initial) + 1, [J])
        system.check_scope(allowance, 0, {*system.accounts, *variables(*self.scales.values())})

    def spending(self) -> dict[Expr, Expr]:
        """The cost: for each scale, the amount to divide by it. Scales that differ by a constant factor are merged."""
        amounts: dict[Expr, Expr] = {}
        for name, scale in self.scales.items():
            factor, base = b.factored(scale)
            amounts[base] = b.linear([(amounts.get(base, b.ZERO), 1), (name, 1 / Fraction(factor))])
        return amounts
