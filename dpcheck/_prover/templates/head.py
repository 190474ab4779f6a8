"""A loop's head as the templates see it: its variables, and the means to test a candidate on trial states."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._prover import keys, loops
from dpcheck._prover.evaluation import Columns
from dpcheck._prover.fitting import fits
from dpcheck._prover.strategies import Candidate
from dpcheck._prover.trial import INDICES
from dpcheck._prover.trusted.clauses import Foresee, Repeat, nested
from dpcheck._prover.trusted.couplings import Filled
from dpcheck._prover.trusted.neighbours import J, primed
from dpcheck._prover.trusted.scans import Shares

_MAX_INDEXED_STATES = 120
_MAX_SPECIAL = 4


@dataclass(frozen=True)
class Context:
    """What the templates of all the loops share."""

    filled: Filled
    candidate: Candidate
    units: Sequence[Expr]
    places: list[tuple[Expr, ...]]
    """Sets of indices, outside which something may be equal in both runs. Loops add those that they write."""
    doubted: Container[Expr]
    """Candidates that have failed before. They are still offered, but no longer make weaker ones unnecessary."""
    intended: Sequence[Expr]
    """Bounds to try where no trial has reached one."""
    gaps: dict[Expr, Expr] = field(default_factory=dict)
    """For an array that a loop has added to: how much greater entry `J` is in the second run, once that is over."""
    lemmas: list[Shares] = field(default_factory=list)


def same(first: Expr, second: Expr) -> Expr:
    return b.eq(b.select(first, J), b.select(second, J)) if first.sort.is_array else b.eq(first, second)


class Head:
    def __init__(self, context: Context, loop: Repeat) -> None:
        self.context, self.loop, self.system = context, loop, context.filled.system
        self.count = loop.cycle.count
        self.started = b.lt(b.ZERO, self.count)
        self.closed = loops.closed_forms(self.system, loop)
        self.patterns = loops.read_patterns(self.system, loop)
        self._states = Columns([state for trial in context.candidate.trials for state in trial.heads.get(loop, ())])
        self._newest = max(self.system.born[each] for each in loop.initial)

        foreseen = (step for step in nested(self.system.steps) if isinstance(step, Foresee))
        choices = [step for step in foreseen if step.value in loop.initial and step.value is not self.count]
        self.choices = [step for step in choices if step.prophecy in context.filled.read]
        """The loop's choices that the strategy foresees."""
        unread = [step.value for step in choices if step not in self.choices]
        ghosts = {self.count, *loop.totals.values(), *unread, *map(primed, unread)}
        self.own = [each for each in loop.initial if each not in ghosts]
        self.pairs = [(each, primed(each)) for each in self.own if primed(each) in loop.initial]
        self.equal = {second: first for first, second in self.pairs if self.is_trusted(same(first, second))}
        self.scalars = [
            each for each in self.own if not (each.sort.is_array or each in self.equal or each in self.closed)
        ]
        """Those of its variables that nothing simpler describes."""
        self.offsets = list(
            dict.fromkeys(x for each in context.candidate.options.values() for x in (each.offset, *each.gaps))
        )

    def is_first_runs(self, variable: Expr) -> bool:
        return all(variable is not second for _, second in self.pairs)

    def is_in_scope(self, expr: Expr) -> bool:
        return all(self.system.born.get(each, -1) <= self._newest for each in variables(expr))

    def progress(self, variable: Expr) -> Expr:
        """How far a number, or a Boolean taken as one, has moved since the loop began."""
        now, start = variable, self.loop.initial[variable]
        return b.sub(b.indicator(now), b.indicator(start)) if variable.sort is Sort.BOOL else b.sub(now, start)

    @cached_property
    def _indexed_states(self) -> Columns:
        states = self._states.states
        chosen = states[:: max(1, len(states) // _MAX_INDEXED_STATES)]
        return Columns([state.extended({J: at}) for state in chosen for at in INDICES[:-1]])

    def _columns(self, *exprs: Expr) -> Columns:
        return self._indexed_states if any(mentions(expr, [J]) for expr in exprs) else self._states

    def survives(self, fact: Expr) -> bool:
        return self.is_in_scope(fact) and all(self._columns(fact)[fact])

    def is_trusted(self, fact: Expr) -> bool:
        return fact not in self.context.doubted and self.survives(fact)

    def bounds(self, quantity: Expr, times: Expr = b.ONE, most: int = 2) -> list[Expr]:
        return fits(self._columns(quantity), quantity, self.context.units, times, most)

    def bounds_or_intended(self, quantity: Expr, times: Expr = b.ONE, most: int = 2) -> list[Expr]:
        hoped = (each for each in self.context.intended if self.survives(b.le(quantity, b.mul(each, times))))
        return self.bounds(quantity, times, most) or list(hoped)[:most]

    def guarded(self, atoms: Iterable[Expr], guards: Sequence[Expr] = (b.TRUE,)) -> Iterator[Expr]:
        """Each atom under those guards that it survives, unless an earlier guard covers the same states."""
        for atom in filter(self.is_in_scope, atoms):
            columns = self._columns(atom, *guards)
            holds = columns.where(atom)
            covered: list[int] = []
            for guard in guards:
                states = columns.where(guard)
                if states | holds == holds and not any(states | wider == wider for wider in covered):
                    yield (fact := b.implies(guard, atom))
                    covered += [] if fact in self.context.doubted else [states]

    @cached_property
    def special_passes(self) -> list[tuple[Expr, ...]]:
        """Sets of passes outside which something may stay the same."""
        whens = [option.coupling.when for option in self.context.candidate.options.values()]
        found: list[tuple[Expr, ...]] = [(at,) for at in self._passes_singled_out(whens)]
        for places in self.context.places:
            each = [tuple(loops.pass_at(pattern, self.count, place) for place in places) for pattern in self.patterns]
            found += [*each, sum(each, ())]
        payments = [self.in_pass(self.loop.next[total], self.count, {}) for total in self.loop.totals.values()]
        found.append(tuple(self._passes_singled_out(payments)))
        found += keys.passes_at(self.system, self.loop, payments) if payments else ()
        distinct = dict.fromkeys(tuple(dict.fromkeys(passes)) for passes in found if 0 < len(passes) <= _MAX_SPECIAL)
        return [passes for passes in distinct if all(map(self.is_in_scope, passes))]

    def _passes_singled_out(self, exprs: Iterable[Expr]) -> Iterator[Expr]:
        """The values that some expressions compare the number of passes with, for equality."""
        for test in (part.args[0] for part in walk(exprs) if part.op is Op.EQ):
            if b.summands(test)[1].get(self.count) in (1, -1):
                at = loops.pass_at(test, self.count, b.ZERO)
                yield from [at] if at.sort is Sort.INT and not mentions(at, self.loop.initial) else []

    def in_pass(self, expr: Expr, at: Expr, fixed: Mapping[Expr, Expr]) -> Expr:
        """What an expression of the loop's body comes to in one pass, if it reads no earlier pass's entry."""
        resolve = self.context.filled.resolve
        guard = resolve(self.loop.guard)
        general = b.substitute(resolve(expr), self.equal | ({} if guard.op is Op.CONST else {guard: b.TRUE}))
        forms = {variable: b.substitute(form, {self.count: at}) for variable, form in self.closed.items()}
        unwritten = {each: self.loop.initial[each] for each in self.own if each.sort.is_array}
        return _tidied(b.substitute(general, {**forms, **unwritten, **fixed, self.count: at}))

    def sum_over(self, passes: Sequence[Expr], term: Callable[[Expr], Expr]) -> Expr:
        """The sum of a term over those of the passes that are done, each counted once."""
        terms = []
        for i, at in enumerate(passes):
            counts = b.and_(b.in_range(at, self.count), *(b.ne(at, earlier) for earlier in passes[:i]))
            terms.append(b.ite(counts, term(at), b.ZERO))
        return b.add(*terms)


def _tidied(expr: Expr) -> Expr:
    """An expression in which no branch of a test on a variable tests that variable again."""
    if expr.op is Op.SUM:
        return b.rebuild(expr, tuple(map(_tidied, expr.args)))
    if expr.op is not Op.ITE or expr.args[0].op is not Op.VAR:
        return expr
    test, yes, no = expr.args
    return b.ite(test, b.substitute(yes, {test: b.TRUE}), b.substitute(no, {test: b.FALSE}))
