"""Chooses which picks to couple together, on which outcome, and at what price."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, mentions, variables, walk
from dpcheck._ir.program import WHICH_RUN, Program
from dpcheck._prover.evaluation import TOLERANCE, State
from dpcheck._prover.examples import examples
from dpcheck._prover.fitting import counts
from dpcheck._prover.layout import choose_layout, influenced
from dpcheck._prover.trial import Runner, assignments
from dpcheck._prover.trusted import masses, paths
from dpcheck._prover.trusted.clauses import Couple, Gamble, Layout, Stake, System, Wager, nested
from dpcheck._prover.trusted.couplings import Coupling, fill
from dpcheck._prover.trusted.neighbours import neighbouring_inputs
from dpcheck._prover.trusted.noise.editing import conjuncts, own_variables, shared
from dpcheck._prover.trusted.noise.outcomes import outcomes, uses
from dpcheck._prover.trusted.noise.products import is_call, log
from dpcheck._prover.trusted.noise.signs import upwards
from dpcheck._prover.trusted.paths import Cycle, Pick, Run, Sample

_EXAMPLES = 30
_MAX_STATES = 60
_MULTIPLES = (1, 2, Fraction(1, 2), 4, 3, Fraction(1, 3), Fraction(1, 4))


def systems(program: Program, by_claim: Sequence[Program]) -> Iterator[System]:
    """The clauses of the program with its noise derived, under each way of pricing its picks."""

    def laid_out(wagers: Sequence[Wager] | None, own: Program, run: Run) -> Layout:
        return replace(
            choose_layout(own, run), wagers=tuple(_Grouping(own, run).wagers()) if wagers is None else wagers
        )

    system = System(program, partial(laid_out, None), by_claim, derives=True)
    gambles = [each for each in nested(system.steps) if isinstance(each, Gamble)]
    if not gambles:
        yield system
        return
    states = _states(system)
    options = [list(_Pricing(system, each, states.get(each, [])).options()) for each in gambles]
    for rank in range(max(map(len, options))):
        wagers = [wager for own in options for wager in own[min(rank, len(own) - 1)]]
        yield System(program, partial(laid_out, wagers), by_claim, derives=True)


class _Grouping:
    def __init__(self, program: Program, run: Run) -> None:
        self._program, self._steps = program, list(paths.nested(run.steps))
        cycles = [each for each in self._steps if isinstance(each, Cycle)]
        noisy = influenced(cycles, [x.source.target for x in self._steps if isinstance(x, Sample | Pick)])
        self._secrets = influenced(cycles, {WHICH_RUN, *neighbouring_inputs(program).second}) - noisy
        self._lists, self._roots = [run.steps, *(each.steps for each in cycles)], list(uses(run.steps))

    def is_secret(self, expr: Expr) -> bool:
        return mentions(expr, self._secrets)

    def wagers(self) -> Iterator[Wager]:
        for steps in self._lists:
            picks = {each.source.target: each for each in steps if isinstance(each, Pick)}
            while picks:
                first = next(iter(picks.values()))
                wager = self._wager(first, picks)
                picks = {target: each for target, each in picks.items() if target not in wager.picks}
                yield wager

    def _wager(self, first: Pick, waiting: Mapping[Expr, Pick]) -> Wager:
        """The first pick with all that are combined with it, as far as they can be drawn by then."""
        later = {x for each in self._steps[self._steps.index(first) :] for x in own_variables(each)}
        picks = {
            x: each for x, each in waiting.items() if not mentions(b.add(each.size, each.mass), later - waiting.keys())
        }
        bound = {each.args[0] for each in walk(self._roots) if each.op is Op.TABLE}
        found = outcomes(self._roots, picks, lambda x: not mentions(x, (later | bound) - picks.keys()), self.is_secret)
        links = [set(variables(x)) & picks.keys() for x in found]
        links += [{x, *variables(each.size, each.mass)} & picks.keys() for x, each in picks.items()]
        group = {first.source.target}
        for _ in links:
            group.update(*(each for each in links if each & group))
        own = [each for x, each in picks.items() if x in group]
        outcome = tuple(self._as_a_position(each, own) for each in found if mentions(each, group))
        tests = conjuncts(shared(*(each.guard for each in own)))
        guard = b.and_(*(each for each in tests if not self.is_secret(each) and not mentions(each, later)))
        return Wager(tuple(each.source.target for each in own), outcome, guard)

    def _as_a_position(self, value: Expr, picks: Sequence[Pick]) -> Expr:
        """Where a value is either a secret or an entry of the list that holds that secret, its position there."""
        large = [each.source.target for each in picks if not masses.Chance(each.size, each.mass).is_small]
        for each in self._program.parameters:
            member = each.adjacency and each.adjacency.member
            for found in (x for x in walk([member] if member else []) if x.op is Op.FIND):
                entries = {x: x.args[1] for x in walk([value]) if x.op is Op.SELECT and x.args[0] in found.args}
                if any(mentions(x, large) for x in entries):
                    return b.substitute(value, {each.value.number: found, found: found} | entries)
        return value


def _states(system: System) -> dict[Gamble, list[State]]:
    null = {each: fill(system, each, Coupling()) for each in nested(system.steps) if isinstance(each, Couple)}
    runner, found = Runner(system), dict[Gamble, list[State]]()
    for example in examples(system, range(_EXAMPLES)):
        for gamble, states in runner.rehearse(example, null).gambles.items():
            found.setdefault(gamble, []).extend(states)
    return {gamble: states[:: 1 + len(states) // _MAX_STATES] for gamble, states in found.items()}


@dataclass
class _Loss:
    """In one state, the outcome that is likelier in the first run by the greatest factor."""

    state: State
    amount: float


class _Pricing:
    def __init__(self, system: System, gamble: Gamble, states: Sequence[State]) -> None:
        self._system, self._gamble, self._wager = system, gamble, gamble.wager
        self._losses = [self._loss(each) for each in states]
        found = dict.fromkeys(self._secrets_in(x for each in (*gamble.plain, self._wager.outcome) for x in each))
        hidden = {x: [each for each in variables(x) if system.first(each) is not system.second(each)] for x in found}
        self._differences = [x for x, own in hidden.items() if x.op is Op.VAR or not found.keys() >= set(own)]

    def _loss(self, state: State) -> _Loss:
        def ratio(drawn: State) -> float:
            first, second = (drawn[each] for each in self._gamble.masses)
            return (
                math.log(first / second)
                if min(first, second) > TOLERANCE**2
                else math.inf * (first > TOLERANCE**2 or -1)
            )

        worst = max((state.afresh(each) for each in assignments(self._gamble.first, state)), key=ratio, default=state)
        return _Loss(worst, ratio(worst))

    def _secrets_in(self, exprs: Iterator[Expr]) -> Iterator[Expr]:
        """The tests and the numbers that may differ between the runs, and that read no pick."""
        system, own = self._system, {*self._wager.picks, paths.VALUE}
        pending = list(exprs)
        for expr in pending:
            is_plain = not any(is_call(x, "exp") or x.op in (Op.MUL, Op.DIV) for x in walk([expr]))
            if mentions(expr, own) or not is_plain or expr.op is Op.SUM:
                pending += [each for each in expr.args if each not in pending and not each.sort.is_array]
            elif system.first(expr) is not system.second(expr):
                yield expr.args[0] if expr.op is Op.ITE and expr.args[1].op is expr.args[2].op is Op.CONST else expr

    def options(self) -> Iterator[list[Wager]]:
        """The plainest price, then one for each direction of a change, then the very least."""
        system, wager, losses = self._system, self._wager, self._losses
        if any(each.amount == math.inf for each in losses) and not mentions(
            b.add(*(x.mass for x in self._gamble.plain)), self._differences
        ):
            yield (
                [Wager((each,), (each,), wager.guard) for each in wager.picks]
                if not self._is_chained
                else [replace(wager, outcome=wager.picks)]
            )
            return
        pairs = [(system.first(each), system.second(each)) for each in self._differences]
        differs = b.or_(*(b.ne(*pair) for pair in pairs))
        plain, least = self._plainest([losses]), self._least(losses)
        if differs is b.FALSE or (plain or least) is None:
            yield [wager]
            return
        if plain:
            yield [replace(wager, stakes=(Stake(differs, plain),))]
        if len(pairs) == 1 and self._gamble.is_repeated:
            x, y = (b.indicator(each) if each.sort is Sort.BOOL else each for each in pairs[0])
            sides = [[each for each in losses if each.state[test]] for test in (b.lt(x, y), b.lt(y, x))]
            if (
                (both := self._plainest(sides))
                and (up := self._least(sides[0]))
                and not self._is_same(b.add(up, up), both)
            ):
                yield [replace(wager, stakes=(Stake(b.lt(x, y), up), Stake(b.lt(y, x), b.sub(both, up))))]
        if least and not (plain and self._is_same(plain, least)):
            yield [replace(wager, stakes=(Stake(differs, least),))]

    @property
    def _is_chained(self) -> bool:
        return any(
            mentions(b.add(*each), set(self._wager.picks) - {pick})
            for pick, each in zip(self._wager.picks, self._gamble.plain, strict=True)
        )

    def _is_same(self, price: Expr, other: Expr) -> bool:
        return all(abs(each.state[b.sub(price, other)]) < TOLERANCE for each in self._losses)

    def _plainest(self, sides: Sequence[Sequence[_Loss]]) -> Expr | None:
        """The least multiple of an exponent or of the budget that covers a loss from each side."""
        system = self._system
        budget, parts = system.program.epsilon, walk(x for each in self._gamble.plain for x in each)
        exponents = [each.args[0] for each in parts if is_call(each, "exp")]
        shares = [b.div(budget, each) for each in counts(system) if self._gamble.is_repeated]
        units = [budget, *exponents, *map(b.neg, exponents), *(x for x in walk([budget]) if is_call(x, "log")), *shares]
        prices = (
            b.mul(b.const(times), each) for times in _MULTIPLES for each in units if system.inputs.is_public(each)
        )

        paying = [each for each in self._losses if each.amount > TOLERANCE]

        def covers(price: Expr) -> bool:
            def needed(loss: _Loss, own: Sequence[_Loss]) -> float:
                others = (x for side in sides if side is not own for x in side if x.state[budget] == loss.state[budget])
                return loss.amount + max((each.amount for each in others), default=0)

            return all(0 < x.state[price] >= needed(x, own) - TOLERANCE for own in sides for x in own)

        return min(filter(covers, prices), key=lambda x: round(sum(each.state[x] for each in paying), 5), default=None)

    def _least(self, losses: Sequence[_Loss]) -> Expr | None:
        """The logarithm of the ratio in some state, if that is public and covers every other."""
        for loss in sorted(losses, key=lambda each: -each.amount)[:8]:
            price = log(b.div(*(_resolved(each, loss.state) for each in self._gamble.masses)))
            if self._system.inputs.is_public(price) and all(x.state[price] >= x.amount - TOLERANCE for x in losses):
                return price
        return None


def _resolved(expr: Expr, state: State) -> Expr:
    """An expression with each test decided as it is in a state."""

    def decided(part: Expr) -> Expr:
        if part.op is Op.ABS:
            return part.args[0] if state[part.args[0]] >= 0 else b.neg(part.args[0])
        return part.args[1 if state[part.args[0]] else 2] if part.op is Op.ITE else part

    return upwards(upwards(expr, decided, {}), decided, {})
