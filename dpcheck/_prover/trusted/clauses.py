"""Two runs side by side: the paper's Horn clauses modulo couplings, with a hole at each draw.

The clauses are kept in program order, as a list of things to assume and things to demand. Each demand is one clause,
whose body is all that comes before it. The unknown relations are a loop's invariant (`Repeat`), a draw's coupling
(`Couple`), and a bound on what has been spent (`Audit`).
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import reduce

from dpcheck._ir import build as b
from dpcheck._ir.data import Datum
from dpcheck._ir.expr import BINDERS, Expr, Op, Sort, mentions, walk
from dpcheck._ir.program import Call, Draw, Loop, Opaque, Parameter, Program, Raise, Require, Return
from dpcheck._prover.trusted import noise, paths
from dpcheck._prover.trusted.masses import Chance, mass
from dpcheck._prover.trusted.neighbours import (
    OTHER_J,
    Ghosts,
    Inputs,
    J,
    are_neighbours,
    equalities,
    neighbouring_inputs,
    primed,
)
from dpcheck._prover.trusted.noise.products import exp
from dpcheck._prover.trusted.paths import INDEX, VALUE, Cycle, Pick, Run, Sample, Show, Test, Use

Source = Draw | Require | Opaque | Return | Raise | Call | Loop

_MAX_CHOICE_DEPTH = 8
_TWO = (J, OTHER_J)


class Duty(Enum):
    """What an obligation is for."""

    TOGETHER = "both runs get here, or neither"
    SAME_TYPE = "both runs show a value of one type"
    SAME_LENGTH = "both runs show a sequence of one length"
    SAME_VALUE = "both runs show the same value"
    SAME_SCALE = "the scale is equal in both runs"
    POSITIVE_SCALE = "the scale is positive"
    SAME_CHOICE = "both runs make the foreseen choice"
    SAME_CANDIDATES = "both runs select among as many candidates"
    SPREAD = "the changes to the scores differ by no more than is paid"
    AS_LIKELY = "each outcome of the picks is as likely in both runs, but for the price"
    CALLEE = "the callee's claim covers this call"
    IN_SUPPORT = "a one-sided draw is not shifted out of its range"
    NO_OVERLAP = "the two sides of a choice coupling do not overlap"
    INVARIANT = "the invariant holds"
    ALLOWANCE = "the draws so far cost no more than their allowance"
    BUDGET = "the allowance is within the budget"


@dataclass(frozen=True, eq=False)
class Assume:
    fact: Expr


@dataclass(frozen=True, eq=False)
class Demand:
    goal: Expr
    duty: Duty
    source: Source | None
    parts: tuple[Expr, ...] = ()
    """If there are any, the goal is that they all hold."""


@dataclass(frozen=True, eq=False)
class Arbitrary:
    """Gives these variables any value, the same in both runs."""

    variables: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Couple:
    """A draw. Its hole is filled by defining `second`, and what is `paid` for that, in terms of earlier variables."""

    guard: Expr
    first: Expr
    second: Expr
    paid: Expr
    scale: Expr
    account: Expr
    """Stands for the total that this draw has paid, over all the times it is made."""
    settled: int
    """How many variables existed before the outermost loop around it."""
    source: Draw
    spread: Expr | None = None
    """For a selection: by how much more the score at `J` rises than that at `OTHER_J`, or 0 if either has none."""
    count: Expr = b.ZERO
    """For a selection: how many candidates there are."""


@dataclass(frozen=True)
class Stake:
    """A public price, which is paid if a condition on the past of both runs holds."""

    when: Expr
    price: Expr


@dataclass(frozen=True)
class Wager:
    """Some picks, drawn together where the first stands, so that an outcome of theirs is the same if a guard holds."""

    picks: tuple[Expr, ...]
    outcome: tuple[Expr, ...]
    guard: Expr
    stakes: tuple[Stake, ...] = ()


@dataclass(frozen=True, eq=False)
class Gamble:
    """Gives each run's picks values, of which nothing is known but what the next steps assume.

    If each outcome is at most `exp(price)` times as likely in the first run as in the second, then the runs can be
    given the same outcome at that price. Each gets to it by picks of its own.
    """

    wager: Wager
    plain: tuple[Chance, ...]
    """The chances in the program's own variables."""
    first: Mapping[Expr, Chance]
    second: Mapping[Expr, Chance]
    agrees: Expr
    masses: tuple[Expr, Expr]
    """In each run, the chance of the outcome that the first run's picks give."""
    scales: Mapping[Expr, Expr]
    """Each stake has an account, which counts how often it is paid, at the scale `1 / price`."""
    is_repeated: bool
    source: Draw


@dataclass(frozen=True, eq=False)
class Audit:
    """Demands that the totals paid so far are allowed. One follows every payment before a run can be seen or stop."""

    guard: Expr
    totals: Mapping[Expr, Expr]
    source: Draw | Call


@dataclass(frozen=True, eq=False)
class Foresee:
    """Lets a strategy read `prophecy`, an integer that the first run computes later. It is the paper's target output.

    Treat that integer as one more output, and prove the claim for each value of it apart. Runs in which it comes out
    otherwise are then no concern, but the second run must agree on it. All this applies only if a coupling reads it.
    """

    prophecy: Expr
    known: Expr
    value: Expr
    """What the prophecy must be, wherever `known` holds."""
    comes_true: Expr
    agreed: Expr
    source: Loop


@dataclass(frozen=True, eq=False)
class Repeat:
    """A loop that both runs make together. `entered` stands for `guard` inside it."""

    guard: Expr
    entered: Expr
    initial: Mapping[Expr, Expr]
    steps: tuple[Step, ...]
    again: Expr
    next: Mapping[Expr, Expr]
    totals: Mapping[Expr, Expr]
    """For each account that it pays into, the variable that holds the total."""
    cycle: Cycle


Step = Assume | Demand | Arbitrary | Couple | Gamble | Audit | Foresee | Repeat


@dataclass(frozen=True)
class Layout:
    """How to lay the two runs side by side. It only selects among the program's own parts, so any layout is sound."""

    paired: Container[Expr] = ()
    """The loop variables that may differ between the runs. Of the others, that is checked."""
    waits: Mapping[int, str] = field(default_factory=dict)
    """For a loop's label, the dataset at whose missing row a run sits out one pass."""
    choices: Mapping[int, Sequence[Expr]] = field(default_factory=dict)
    """For a loop's label, variables of that loop. The last pass that replaces each may be foreseen."""
    unconditional: Container[int] = ()
    """The labels of loops that both runs make, whether or not their paths lead there."""
    wagers: Sequence[Wager] = ()


class Unsound(Exception):
    """The search has proposed something that the rules do not allow."""


class System:
    """The clauses of one program. The search has a say only in their layout, in which calls go `by_claim`, and
    in whether it `derives` noise from what the program makes of it."""

    def __init__(
        self,
        program: Program,
        lay_out: Callable[[Program, Run], Layout],
        by_claim: Iterable[Program] = (),
        derives: bool = False,
    ) -> None:
        self.program, self.run = program, paths.flatten(program, by_claim)
        self.derives = derives and (other := noise.derived(self.run)) is not None
        self.run = other if self.derives and other else self.run
        self.layout = lay_out(program, self.run)
        self.inputs: Inputs = neighbouring_inputs(program)
        self.first, self.second = b.Substitution(self.inputs.first), b.Substitution(self.inputs.second)
        self._given = self.inputs.variables()
        self.born: dict[Expr, int] = {}
        """The order in which variables get their values. Inputs are not listed: they come before all."""
        self.accounts: dict[Expr, Couple | Gamble | Call] = {}
        self._totals: dict[Expr, Expr] = {}
        self._unaudited: list[tuple[Expr, Draw | Call]] = []
        self._settled: int | None = None
        self.steps = tuple(self._sequence(self.run.steps))

    def check_scope(self, exprs: Iterable[Expr], before: int, also: Container[Expr] = ()) -> None:
        """What the search writes may read only the inputs and the first so many variables, and may bind none."""
        for part in walk(exprs):
            if part.op in BINDERS:
                raise Unsound(f"a plan binds {part.args[0]}")
            if part.op is Op.VAR and not (part in also or self.has_value(part, before)):
                raise Unsound(f"{part} has no value yet")

    def has_value(self, variable: Expr, before: int) -> bool:
        return variable in self._given or self.born.get(variable, before) < before

    def _new(self, *created: Expr) -> None:
        for variable in created:
            if variable in self.born or variable in self._given:
                raise Unsound(f"{variable} is defined twice")
            self.born[variable] = len(self.born)

    def _sequence(self, steps: Sequence[paths.Step]) -> Iterator[Step]:
        cycles = [step for step in steps if isinstance(step, Cycle)]
        prophecies = tuple(prophecy for cycle in cycles for prophecy in self.prophecies(cycle))
        self._new(*prophecies)
        yield Arbitrary(prophecies)
        for step in steps:
            if isinstance(step, Pick):
                yield from () if step.source.target in self.born else self._gamble(step, steps)
                continue
            if not isinstance(step, Sample | Test):
                yield from self._audit()
            guard, other_guard = self.first(step.guard), self.second(step.guard)
            if isinstance(step, Test):
                for run in (self.first, self.second):
                    yield Demand(b.implies(run(step.guard), run(step.condition)), Duty.POSITIVE_SCALE, step.source)
                continue
            if isinstance(step, Cycle) and self._is_unconditional(step):
                guard = other_guard = b.TRUE
            yield Demand(b.eq(guard, other_guard), Duty.TOGETHER, step.source)
            match step:
                case Sample():
                    yield from self._sample(step, guard)
                case Show():
                    yield from self._show(step, guard)
                case Use():
                    yield from self._use(step, guard)
                case Cycle():
                    yield from self._cycle(step, guard)
        yield from self._audit()

    def _sample(self, step: Sample, guard: Expr) -> Iterator[Step]:
        draw, scale = step.source, self.first(step.scale)
        yield Demand(b.implies(guard, b.eq(scale, self.second(step.scale))), Duty.SAME_SCALE, draw)
        yield Demand(b.implies(guard, b.lt(b.ZERO, scale)), Duty.POSITIVE_SCALE, draw)
        settled = len(self.born) if self._settled is None else self._settled
        paid = b.auxiliary("paid", draw.target, Sort.REAL)
        couple = Couple(guard, draw.target, primed(draw.target), paid, scale, account(step), settled, draw)
        if among := step.among:
            count, top = self.first(among.count), self.first(among.top)
            same = b.and_(b.eq(count, self.second(among.count)), b.eq(top, self.second(among.top)))
            yield Demand(b.implies(guard, b.and_(same, b.le(b.ONE, top))), Duty.SAME_CANDIDATES, draw)
            rises = [b.substitute(b.sub(self.second(among.score), self.first(among.score)), {INDEX: x}) for x in _TWO]
            spread = b.ite(b.and_(*(b.in_range(each, count) for each in _TWO)), b.sub(*rises), b.ZERO)
            couple = replace(couple, scale=b.div(scale, top), spread=spread, count=count)
        self._new(couple.first, couple.second, paid)
        self.second.bind(couple.first, couple.first if step.among else couple.second)
        self._pay(account(step), couple, guard, paid, draw)
        yield couple

    def _gamble(self, pick: Pick, beside: Sequence[paths.Step]) -> Iterator[Step]:
        wager = self._wager_on(pick)
        steps = {each.source.target: each for each in beside if isinstance(each, Pick)}
        if not steps.keys() >= set(wager.picks):
            raise Unsound("picks that are drawn together must be drawn equally often")
        plain = [Chance(steps[x].size, b.substitute(steps[x].mass, {VALUE: x})) for x in wager.picks]
        self.check_scope([x for stake in wager.stakes for x in vars(stake).values()], len(self.born))
        self.check_scope([self.first(wager.guard)], len(self.born))
        for target, chance in zip(wager.picks, plain, strict=True):
            self.check_scope([self.first(chance.size)], len(self.born))
            self._new(target, primed(target))
            is_alike = all(self.first(each) is self.second(each) for each in (chance.size, steps[target].mass))
            self.second.bind(target, target if is_alike and wager.outcome == wager.picks else primed(target))
            self.check_scope([self.first(chance.mass)], len(self.born))
        self.check_scope(map(self.first, wager.outcome), len(self.born))
        if not all(self.inputs.is_public(each.price) for each in wager.stakes):
            raise Unsound("a price may depend only on public inputs")

        runs, guard = (self.first, self.second), self.first(wager.guard)
        chances = [
            {run(x): Chance(*map(run, each)) for x, each in zip(wager.picks, plain, strict=True)} for run in runs
        ]
        seen, other = (list(map(run, wager.outcome)) for run in runs)
        unknown = [b.auxiliary("seen", (wager.picks, at), each.sort) for at, each in enumerate(seen)]
        here, there = (mass(own, outcome, unknown) for own, outcome in zip(chances, (seen, other), strict=True))
        first, second = (b.substitute(each.value, dict(zip(unknown, seen, strict=True))) for each in (here, there))
        drawn = [b.and_(*(b.in_range(x, each.size) for x, each in own.items())) for own in chances]
        factor = reduce(b.mul, (b.ite(each.when, exp(each.price), b.ONE) for each in wager.stakes), b.ONE)
        scales = {name: b.div(b.ONE, each.price) for name, each in zip(_accounts(wager), wager.stakes, strict=True)}
        agrees = b.implies(guard, b.and_(*map(b.eq, seen, other)))
        gamble = Gamble(
            wager,
            tuple(plain),
            chances[0],
            chances[1],
            agrees,
            (first, second),
            scales,
            self._settled is not None,
            pick.source,
        )
        yield Demand(b.eq(guard, self.second(wager.guard)), Duty.TOGETHER, pick.source)
        yield gamble
        yield Assume(drawn[0])
        is_possible = b.and_(*(b.lt(b.ZERO, each.mass) for each in chances[0].values() if not each.is_small))
        is_covered = b.and_(here.is_exact, b.le(first, b.mul(factor, second)))
        if chances[0] != chances[1] or wager.outcome != wager.picks:
            yield Demand(b.implies(b.and_(guard, is_possible), is_covered), Duty.AS_LIKELY, pick.source)
        yield Assume(b.and_(drawn[1], agrees))
        for name, stake in zip(scales, wager.stakes, strict=True):
            self._pay(name, gamble, guard, b.indicator(stake.when), pick.source)

    def _wager_on(self, pick: Pick) -> Wager:
        found = [each for each in self.layout.wagers if pick.source.target in each.picks]
        if len(found) != 1:
            raise Unsound("each pick must be in one wager")
        return found[0]

    def _pay(self, name: Expr, payer: Couple | Gamble | Call, guard: Expr, amount: Expr, source: Draw | Call) -> None:
        if self.accounts.setdefault(name, payer) is not payer:
            raise Unsound(f"{name} has two payers")
        self._totals[name] = b.add(self._totals.get(name, b.ZERO), b.ite(guard, amount, b.ZERO))
        self._unaudited.append((guard, source))

    def _audit(self) -> Iterator[Step]:
        if self._unaudited:
            yield Audit(b.or_(*(guard for guard, _ in self._unaudited)), dict(self._totals), self._unaudited[-1][1])
            self._unaudited.clear()

    def _same(self, guard: Expr, data: Iterable[Datum], source: Source) -> Iterator[Step]:
        for datum in data:
            for aspect, equal in equalities(datum.map(self.first), datum.map(self.second)):
                if equal is not b.TRUE:
                    yield Demand(b.implies(guard, equal), Duty[f"SAME_{aspect.upper()}"], source)

    def _show(self, step: Show, guard: Expr) -> Iterator[Step]:
        yield from self._same(guard, step.data, step.source)
        yield self._shared_results(step) if isinstance(step.source, Opaque) else Assume(b.not_(guard))

    def _shared_results(self, step: Show | Use) -> Arbitrary:
        results = tuple(paths.defined(step))
        self._new(*results)
        return Arbitrary(results)

    def _use(self, step: Use, guard: Expr) -> Iterator[Step]:
        """Sequential composition: on adjacent arguments, a private callee gives equal results at its claimed cost."""
        call, callee = step.source, step.source.callee
        given = list(zip(callee.parameters, step.data, strict=True))
        yield from self._same(guard, (argument for each, argument in given if not each.adjacency), call)
        pairs = (pair for each, argument in given for pair in zip(each.value.leaves(), argument.leaves(), strict=True))
        passed = b.Substitution({own: self.first(argument) for own, argument in pairs if own.op is Op.VAR})
        is_quantified = any(part.op in (Op.ALL, Op.ANY) for part in walk([callee.requires]))
        wanted = [b.FALSE if is_quantified or callee.queries else passed(callee.requires)]
        wanted += [self._adjacent(each, argument, passed) for each, argument in given if each.adjacency]
        yield Demand(b.implies(guard, b.and_(*wanted)), Duty.CALLEE, call)
        self._pay(account(step), call, guard, passed(callee.epsilon), call)
        yield from self._audit()
        yield self._shared_results(step)

    def _adjacent(self, parameter: Parameter, argument: Datum, passed: b.Substitution) -> Expr:
        wanted = parameter.adjacency
        assert wanted is not None
        bound = passed(wanted.bound or b.ZERO)
        for own in (each.adjacency for each in self.program.parameters if each.value == argument):
            if own and not own.relation and (own.neighbours, own.monotone) == (wanted.neighbours, wanted.monotone):
                return b.le(own.bound or b.ZERO, bound)  # the caller's own private input, handed on
        return are_neighbours(wanted, bound, argument.map(self.first), argument.map(self.second))

    def waiting_for(self, cycle: Cycle) -> Ghosts | None:
        name = self.layout.waits.get(cycle.source.label)
        return next((each for each in self.inputs.ghosts if each.parameter.name == name), None)

    def _is_unconditional(self, cycle: Cycle) -> bool:
        """A loop that ends and only computes may as well be made on every path."""
        return cycle.source.label in self.layout.unconditional and cycle.source.finite and not cycle.steps

    def prophecies(self, cycle: Cycle) -> list[Expr]:
        """One for each of a loop's choices. A loop that only scans has a last one, for the pass in which it stops."""
        label = cycle.source.label
        if self.waiting_for(cycle) or self._is_unconditional(cycle):
            return []
        choices = range(len(self.layout.choices.get(label, ())))
        only_scans = all(isinstance(step, Show) and not isinstance(step.source, Opaque) for step in cycle.steps)
        return [b.auxiliary("target", f"{label}.{each}", Sort.INT) for each in [*choices, *["stop"] * only_scans]]

    def _cycle(self, cycle: Cycle, guard: Expr) -> Iterator[Step]:
        loop, count, runs = cycle.source, cycle.count, (self.first, self.second)
        ghosts = self.waiting_for(cycle)
        waiting = [_sits_out(ghosts, run, count) for run in (0, 1)]
        prophecies = self.prophecies(cycle)
        choices = [replaces(cycle, each) for each in self.layout.choices.get(loop.label, ())] if prophecies else []
        chosen = [b.auxiliary("last_chosen", f"{loop.label}.{index}", Sort.INT) for index in range(len(choices))]
        tracked = [
            *zip(cycle.parameters, cycle.initial, cycle.next, strict=True),
            *((last, b.const(-1), b.ite(choice, count, last)) for last, choice in zip(chosen, choices, strict=True)),
        ]
        payers = [account(step) for step in paths.nested(cycle.steps) if isinstance(step, Sample | Use)]
        picks = (step for step in paths.nested(cycle.steps) if isinstance(step, Pick))
        payers += dict.fromkeys(name for step in picks for name in _accounts(self._wager_on(step)))
        totals = {name: b.auxiliary("total", (name, loop.label), Sort.REAL, f"{name}@{loop.label}") for name in payers}
        initial = {count: b.ZERO} | {total: self._totals.get(name, b.ZERO) for name, total in totals.items()}
        for variable, start, _ in tracked:
            if variable in self.layout.paired or variable in chosen:
                self.second.bind(variable, primed(variable))
            _define(initial, [run(variable) for run in runs], [run(start) for run in runs])

        outer = self._settled
        self._settled = len(self.born) if outer is None else outer
        entered = b.auxiliary("entered", loop.label, Sort.BOOL)
        self._new(entered, *initial)
        self._totals |= totals
        for run, waits in zip(runs, waiting, strict=True):
            run.bind(cycle.active, b.and_(entered, b.not_(waits)))
        steps = [Assume(b.le(b.ZERO, count)), *self._sequence(cycle.steps)]
        self._settled = outer

        again, other_again = (b.or_(waits, run(cycle.again)) for run, waits in zip(runs, waiting, strict=True))
        steps.append(Demand(b.implies(entered, b.eq(again, other_again)), Duty.TOGETHER, loop))
        following = {count: b.add(count, b.ONE)} | {total: self._totals[name] for name, total in totals.items()}
        for variable, _, step in tracked:
            values = [b.ite(waits, run(variable), run(step)) for run, waits in zip(runs, waiting, strict=True)]
            _define(following, [run(variable) for run in runs], values)
        for stop in prophecies[len(chosen) :]:
            stops = b.or_(b.not_(again), *(self.first(each.guard) for each in cycle.steps))
            stops_there = b.implies(entered, b.eq(stops, b.eq(count, stop)))
            steps.insert(0, Foresee(stop, stops, count, stops_there, b.TRUE, loop))
        yield Repeat(guard, entered, initial, tuple(steps), again, following, totals, cycle)
        for name in payers:
            self._totals[name] = b.ite(guard, self._totals[name], initial[totals[name]])
        for prophecy, last in zip(prophecies, chosen, strict=False):
            comes_true, agreed = (b.implies(guard, b.eq(run(last), prophecy)) for run in runs)
            yield Foresee(prophecy, guard, last, comes_true, agreed, loop)


def account(step: Sample | Use) -> Expr:
    return b.auxiliary("cost", step.source.target if isinstance(step, Sample) else step.source.label, Sort.REAL)


def _accounts(wager: Wager) -> list[Expr]:
    return [b.auxiliary("cost", (wager.picks[0], at), Sort.REAL) for at in range(len(wager.stakes))]


def replaces(cycle: Cycle, variable: Expr) -> Expr:
    """Whether a pass gives a variable of its loop a value that is not made from the last, as on finding a new best.

    This is made of tests that the pass itself makes. Any other condition might read a target, or noise that is not
    drawn and so is shifted for nothing, and then it would not divide a run's outcomes among the targets.
    """

    def is_new(value: Expr, depth: int) -> Expr:
        if value.op is Op.ITE and depth:
            return b.ite(value.args[0], *(is_new(side, depth - 1) for side in value.args[1:]))
        return b.boolean(not mentions(value, [variable]))

    if variable not in cycle.parameters:
        raise Unsound(f"{variable} is not a variable of the loop that is to choose it")
    return is_new(cycle.next[cycle.parameters.index(variable)], _MAX_CHOICE_DEPTH)


def _sits_out(ghosts: Ghosts | None, run: int, count: Expr) -> Expr:
    """A run sits out one pass at most, so the two still end, or go on for ever, together."""
    return b.and_(ghosts.lacks[run], b.eq(count, ghosts.place)) if ghosts else b.FALSE


def _define(values: dict[Expr, Expr], variables: Sequence[Expr], given: Sequence[Expr]) -> None:
    """Record a loop variable's value in each run. If the runs share the variable, they must give it one value."""
    for variable, value in zip(variables, given, strict=True):
        if values.setdefault(variable, value) is not value:
            raise Unsound(f"{variable} is shared, but may differ between the runs")


def nested(steps: Sequence[Step]) -> Iterator[Step]:
    """Every step, each before those inside it."""
    for step in steps:
        yield step
        yield from nested(step.steps) if isinstance(step, Repeat) else ()
