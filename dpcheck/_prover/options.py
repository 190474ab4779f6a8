"""The couplings worth trying at each draw. They come from how the program goes on to use the noise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import Distribution, Neighbours
from dpcheck._prover import loops
from dpcheck._prover.algebra import divided
from dpcheck._prover.evaluation import Columns
from dpcheck._prover.fitting import declared_bounds, fits
from dpcheck._prover.layout import influenced
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Couple, Foresee, Repeat, System, nested
from dpcheck._prover.trusted.couplings import Coupling
from dpcheck._prover.trusted.neighbours import J
from dpcheck._prover.trusted.scans import is_norm

_MAX_USES = 5
_MAX_SIZES = 3
_MAX_VISITED = 300
_COMPARISONS = (Op.LE, Op.LT)


@dataclass(frozen=True)
class Use:
    """A value `factor * noise + known + ...` of the first run, where `known` is what has a value at the draw."""

    factor: Expr
    known: Expr
    value: Expr
    is_compared: bool


@dataclass(frozen=True)
class Option:
    """A coupling, and what it is for: to make the `use` greater by `offset` in the second run."""

    coupling: Coupling
    use: Use | None = None
    offset: Expr = b.ZERO
    gaps: tuple[Expr, ...] = ()
    """For a selection: bounds that the changes to its scores may keep to."""


NULL = Option(Coupling())


class Options:
    def __init__(self, system: System) -> None:
        self._system = system
        self._variables = cache(variables)
        self.draws = [step for step in nested(system.steps) if isinstance(step, Couple)]
        self._loops = [step for step in nested(system.steps) if isinstance(step, Repeat)]
        self._around = {step: loop for loop in self._loops for step in loop.steps}
        roots = list(dict.fromkeys(root for step in paths.nested(system.run.steps) for root in _scalar_roots(step)))
        self._roots = {*roots, *system.run.names}
        self._users: dict[Expr, list[Expr]] = {}
        self._tests = [part for part in walk(roots) if part.op in _COMPARISONS]
        self._tests += [test for _, test, _ in system.run.branches if test.op in (Op.AND, Op.OR)]
        for part in walk([*roots, *system.run.names]):
            for arg in part.args:
                self._users.setdefault(arg, []).append(part)
        of_vectors = (each.value.rows for each in system.program.parameters if any(map(is_norm, self._users)))
        self._averaged_over = [rows.length for rows in of_vectors if rows][:1]
        self.uses = {draw: self._distinct_uses(draw) if _may_shift(draw) else [] for draw in self.draws}

    def _distinct_uses(self, draw: Couple) -> list[Use]:
        """The first few that call for different shifts. Values that are kept come before those that are compared."""
        uses = sorted(self._uses(draw), key=lambda use: (use.known is b.ZERO, use.value is draw.first, use.is_compared))
        distinct: dict[Coupling, Use] = {}
        for use in uses:
            distinct.setdefault(self._moving(draw, use, b.ONE).coupling, use)
        return list(distinct.values())[:_MAX_USES]

    def is_known(self, expr: Expr, draw: Couple, also: Sequence[Expr] = ()) -> bool:
        has_value, now = self._system.has_value, self._system.born[draw.first]
        return all(each in also or (has_value(each, now) and each is not J) for each in self._variables(expr))

    def _uses(self, draw: Couple) -> Iterator[Use]:
        """Follow the noise upwards through sums, products and merges, and through the arrays that it is stored in."""
        pending, visited = [(draw.first, b.ONE, b.ZERO, b.Substitution())], {(draw.first, True)}
        for value, factor, rest, here in pending:
            users = self._users.get(value, []) if len(visited) < _MAX_VISITED else []
            carried = [(user, *step, here) for user in users if (step := _carry(user, value, factor, rest, here))]
            is_used = value in self._roots or len(carried) < len(users)
            if is_used and self.is_known(factor, draw):
                known = b.linear((term, k) for term, k in b.summands(rest)[1].items() if self.is_known(term, draw))
                yield Use(factor, known, value, any(user.op in _COMPARISONS for user in users))
            carried += [(read, factor, rest, there) for read, there in self._reads_of(value, here)]
            pending += [entry for entry in carried if (entry[0], entry[2] is b.ZERO) not in visited]
            visited.update((entry[0], entry[2] is b.ZERO) for entry in carried)

    def _reads_of(self, value: Expr, here: b.Substitution) -> Iterator[tuple[Expr, b.Substitution]]:
        """The later reads of an array that holds `value`, each with what turns its index into the one written."""
        for loop in self._loops:
            for array, index, stored in loops.stores(loop.cycle):
                for read in self._users.get(array, []) if stored is value else []:
                    *_, at = loops.branches(read.args[1])
                    counter = next((each for each in variables(at) if each is not J), J)
                    offset = b.sub(at, counter)
                    counted = {} if mentions(offset, [counter]) else {counter: b.sub(here(index), offset)}
                    if read.op is Op.SELECT:
                        yield read, b.Substitution({**counted, at: here(index)} if at.op is not Op.CONST else counted)

    def gap(self, use: Use) -> Expr:
        """How much greater the known part of a use is in the second run."""
        return b.sub(self._system.second(use.known), self._system.first(use.known))

    def offsets(self, samples: dict[Couple, Columns], units: Sequence[Expr]) -> list[Expr]:
        """By how much to move a noisy value: a sensitivity, up or down or in the direction that the input moves."""
        gaps = ((draw, self.gap(use)) for draw, uses in self.uses.items() for use in uses[:1] if draw in samples)
        sizes = [size for draw, gap in gaps for size in fits(samples[draw], b.absolute(gap), units, most=1)]
        sizes = [size for size in dict.fromkeys([*sizes, *declared_bounds(self._system)]) if size is not b.ZERO]
        sizes = sizes[:_MAX_SIZES] or [b.ONE]
        return [*(signed for size in sizes for signed in (size, b.neg(size))), *self._directed(sizes)]

    def _directed(self, sizes: Sequence[Expr]) -> tuple[Expr, ...]:
        return tuple(
            b.ite(upwards, *sides)
            for upwards in self._directions()
            for size in sizes
            for sides in ((size, b.ZERO), (b.ZERO, b.neg(size)), (b.ZERO, size), (b.neg(size), b.ZERO))
        )

    def _directions(self) -> Iterator[Expr]:
        for ghosts in self._system.inputs.ghosts:
            if ghosts.adjacency.monotone or ghosts.adjacency.relation:
                yield ghosts.upwards
            elif ghosts.adjacency.neighbours in (Neighbours.ADD_REMOVE_ROW, Neighbours.ADD_REMOVE_USER):
                yield ghosts.lacks[0]

    def widths(self, draw: Couple, samples: Columns | None, units: Sequence[Expr]) -> list[Option]:
        """For a selection: what the changes to its scores may differ by."""
        assert draw.spread is not None
        declared = (
            b.mul(b.const(times), each) for times in (1, 2) for each in declared_bounds(self._system) or [b.ONE]
        )
        found = [b.ZERO, *(fits(samples, draw.spread, units) if samples else ()), *declared]
        return [
            Option(Coupling(x), gaps=self._directed([x])) if x is not b.ZERO else NULL for x in dict.fromkeys(found)
        ]

    def for_draw(self, draw: Couple, offsets: Sequence[Expr]) -> list[Option]:
        """The options, likeliest first, each coupling once."""
        found: dict[Coupling, Option] = {}
        for option in self._options(draw, offsets):
            is_null = option.coupling.shift is b.ZERO
            found.setdefault(*((Coupling(), NULL) if is_null else (option.coupling, option)))
        return list(found.values())

    def _options(self, draw: Couple, offsets: Sequence[Expr]) -> Iterator[Option]:
        uses = self.uses[draw]
        equalising = [self._moving(draw, use) for use in uses]
        conditional = [
            *(
                self._moving(draw, use, offset, when)
                for when in self._foreseen(draw)
                for use in uses[:3]
                for offset in (*offsets, b.ZERO)
            ),
            *(self._moving(draw, use, when=when) for when in self._outcomes(draw) for use in uses),
        ]
        # Paying in every pass is the last resort where a loop selects. Anywhere else it is the usual way.
        yield from (
            [NULL, *conditional, *equalising]
            if conditional and draw in self._around
            else [*equalising, NULL, *conditional]
        )
        if draw.source.distribution in (Distribution.EXPONENTIAL, Distribution.GUMBEL):
            for option in equalising:
                yield replace(option, coupling=replace(option.coupling, when=b.lt(b.ZERO, option.coupling.shift)))
        yield from (self._moving(draw, use, offset) for use in uses[:1] for offset in offsets)

    def _outcomes(self, draw: Couple) -> Iterator[Expr]:
        """Both outcomes of each comparison that noise decides in the draw's own loop, up to and including this draw."""
        loop = self._around.get(draw)
        noises = [each.first for each in self.draws if self._around.get(each) is loop]
        for test in self._tests if loop else ():
            sides = (self._system.first(test), b.not_(self._system.first(test)))
            if mentions(test, noises) and not mentions(draw.guard, sides) and self.is_known(test, draw, [draw.first]):
                yield from sides

    def _moving(self, draw: Couple, use: Use, offset: Expr = b.ZERO, when: Expr = b.TRUE) -> Option:
        constant, terms = b.summands(use.factor)
        leading = constant if not terms else next(iter(terms.values())) if len(terms) == 1 and not constant else 1
        unit = self._system.first(b.div(use.factor, b.const(leading))) if terms else b.ONE
        shift = b.div(b.sub(offset, self.gap(use)), b.const(leading))
        if terms and offset is b.ZERO and (plain := divided(shift, unit)):  # the noise was added before the scaling
            shift, unit = plain, b.ONE
        for rows in self._averaged_over if unit is b.ONE else ():
            if plain := divided(shift, b.div(b.ONE, rows)):  # the account then stays linear
                shift, unit = plain, rows
        if draw.first.sort is Sort.INT:
            shift, unit = b.floor(b.div(shift, unit)), b.ONE
        return Option(Coupling(shift, when, unit), use, offset)

    def _foreseen(self, draw: Couple) -> Iterator[Expr]:
        """Conditions that say: this is the draw that a later loop is foreseen to choose, or to stop at."""
        born, own = self._system.born, self._around.get(draw)
        for step in nested(self._system.steps):
            if isinstance(step, Foresee) and born[step.prophecy] < born[draw.first]:
                loop = next(each for each in self._loops if each.cycle.source is step.source)
                is_choice = step.value is not loop.cycle.count
                if own is loop:
                    yield b.eq(loop.cycle.count, step.prophecy)
                elif born[draw.first] < born[loop.entered] and self._feeds(draw, loop):
                    if own and born[own.entered] > born[step.prophecy]:
                        passes = loops.indices_read(self._system, loop, step.prophecy)
                        yield from (b.eq(own.cycle.count, at) for at in passes if self.is_known(at, draw))
                    elif is_choice:
                        yield b.eq(step.prophecy, b.const(-1))

    def _feeds(self, draw: Couple, loop: Repeat) -> bool:
        noisy = influenced([each.cycle for each in self._loops], [draw.first])
        return any(mentions(expr, noisy) for expr in paths.expressions(loop.cycle))


def _may_shift(draw: Couple) -> bool:
    return not draw.spread and draw.source.distribution is not Distribution.UNIFORM


def _carry(user: Expr, value: Expr, factor: Expr, rest: Expr, here: b.Substitution) -> tuple[Expr, Expr] | None:
    """If `value` is `factor * noise + rest`, the same for an expression that is linear in it."""
    if user.op is Op.SUM:
        weight = b.const(b.summands(user)[1][value])
        return b.mul(weight, factor), b.add(b.mul(weight, rest), here(b.sub(user, b.mul(weight, value))))
    if user.op is Op.ITE and user.args[0] is not value:
        return factor, rest
    if user.op is Op.MUL and user.args[0] is not user.args[1]:
        other = here(user.args[user.args[0] is value])
        return b.mul(factor, other), b.mul(rest, other)
    if user.op is Op.DIV and user.args[1] is not value:
        return b.div(factor, here(user.args[1])), b.div(rest, here(user.args[1]))
    return None


def _scalar_roots(step: paths.Step) -> Iterator[Expr]:
    if isinstance(step, paths.Cycle):
        exprs = [step.guard, step.again, *step.initial, *step.next, *(stored for *_, stored in loops.stores(step))]
    else:
        exprs = list(paths.expressions(step))
    return (b.select(expr, J) if expr.sort.is_array else expr for expr in exprs)
