"""Goals about chances, which are polynomials in exponentials. Each is put to a complete method for real numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import reduce

from dpcheck._ir import build as b
from dpcheck._ir.expr import Expr, Op, Sort, magnitude, variables, walk
from dpcheck._prover.trusted import scans
from dpcheck._prover.trusted.neighbours import Inputs, enclosure
from dpcheck._prover.trusted.noise.products import is_call
from dpcheck._prover.trusted.noise.signs import COMPARISONS, upwards
from dpcheck._prover.trusted.solver import OF_POLYNOMIALS, Answer, Solver, range_of_remainder

_MAX_POWER = 8
_MAX_CASES = 300


def decide(goal: Expr, known: Iterable[Expr], inputs: Inputs, effort: int, title: str) -> list[str] | None:
    """A script that shows a goal, from those known facts that speak only of its own variables and of the inputs."""
    own, given = set(variables(goal)), inputs.variables()
    facts = [fact for each in known for fact in _conjuncts(each)]
    facts = [x for x in facts if (read := set(variables(x))) & own and read <= own | given]
    prover = _Prover(facts, inputs, effort)

    def settled(part: Expr) -> Expr:
        """Most tests on the inputs have one outcome, and the goal is far easier without them."""
        test = b.le(b.ZERO, part.args[0]) if part.op is Op.ABS else part
        for side in (b.TRUE, b.FALSE) if test.op in COMPARISONS and given.issuperset(variables(test)) else ():
            if prover.shows(b.eq(test, side), "this test has one outcome"):
                return side if test is part else part.args[0] if side is b.TRUE else b.neg(part.args[0])
        return part

    return prover.solver.script if prover.by_cases(upwards(goal, settled, {}), b.TRUE, title) else None


class _Prover:
    def __init__(self, facts: Sequence[Expr], inputs: Inputs, effort: int) -> None:
        self._facts, self._inputs, self.solver = facts, inputs, Solver((), effort)
        self._cases, self._answers = iter(range(_MAX_CASES)), dict[Expr, bool]()

    def by_cases(self, goal: Expr, case: Expr, title: str) -> bool:
        """The method is weak on integers. So each test of them is decided first, in every way that is possible."""
        test = next(filter(_is_of_integers, reversed(list(walk([goal])))), None)
        if test is None or next(self._cases, None) is None:
            return self.shows(goal, title) or (case is not b.TRUE and self.shows(b.implies(case, goal), title))
        sides = ((b.substitute(goal, {test: x}), b.and_(case, b.eq(test, x))) for x in (b.TRUE, b.FALSE))
        return all(x is b.TRUE or self._rules_out(own) or self.by_cases(x, own, title) for x, own in sides)

    def shows(self, claim: Expr, title: str) -> bool:
        if claim not in self._answers:
            question = self._informed(_with_powers(b.implies(b.and_(*self._facts), claim)))
            question = scans.over_the_reals(b.implies(b.and_(*_gaps(question)), question))
            self._answers[claim] = self._is_valid(question, title, OF_POLYNOMIALS)
        return self._answers[claim]

    def _rules_out(self, case: Expr) -> bool:
        facts = (each for each in self._facts if all(x.sort is not Sort.REAL for x in walk([each])))
        return self._is_valid(self._informed(b.not_(b.and_(*facts, case))), "this case cannot arise")

    def _informed(self, question: Expr) -> Expr:
        return b.implies(b.and_(*_of_the_parts(question, self._inputs)), question)

    def _is_valid(self, question: Expr, title: str, *command: str) -> bool:
        """Only what is valid stays in the script."""
        start = len(self.solver.script)
        self.solver.push()
        answer = self.solver.decide(question, title, *command)
        self.solver.pop()
        if answer is not Answer.VALID:
            self.solver.strike_from(start)
        return answer is Answer.VALID


def _is_of_integers(part: Expr) -> bool:
    """Whether it compares integers, and holds no other test."""
    is_plain = part.op in COMPARISONS and part.args[0].sort is Sort.INT
    return is_plain and not any(each.op is Op.ITE for each in walk(part.args))


def _conjuncts(fact: Expr) -> list[Expr]:
    return [each for part in fact.args for each in _conjuncts(part)] if fact.op is Op.AND else [fact]


def _gaps(formula: Expr) -> Iterator[Expr]:
    """No integer lies strictly between 0 and 1, or between -1 and 0."""
    for number in {x.args[0]: None for x in walk([formula]) if x.op in COMPARISONS and x.args[0].sort is Sort.INT}:
        yield b.or_(b.le(number, b.const(-1)), b.eq(number, b.ZERO), b.le(b.ONE, number))


def _of_the_parts(formula: Expr, inputs: Inputs) -> Iterator[Expr]:
    for part in walk([formula]):
        if part.op in (Op.SELECT, Op.APPLY):
            trigger = part.args[0] if part.op is Op.SELECT else part.name
            yield from (axiom(part) for key, axiom in inputs.axioms if key == trigger)
        elif part.op is Op.FIND:
            yield from scans.of_a_search(part)
        elif part.op is Op.FLOOR:
            yield b.and_(b.le(part, part.args[0]), b.lt(part.args[0], b.add(part, b.ONE)))
        elif part.op is Op.MOD:
            number, divisor = part.args
            yield range_of_remainder(part, number, divisor)
            yield b.implies(b.in_range(b.sub(number, divisor), divisor), b.eq(part, b.sub(number, divisor)))


def _with_powers(formula: Expr) -> Expr:
    """Each exponential as a product of powers of variables, one for each term that any exponent has."""
    exponents = {each: _terms(each.args[0]) for each in walk([formula]) if is_call(each, "exp")}
    units: dict[Expr, Fraction] = {}
    for term in {term: None for terms in exponents.values() for term in terms}:
        weights = [magnitude(each[term]) for each in exponents.values() if term in each] + [1] * is_call(term, "log")
        unit = Fraction(math.gcd(*(x.numerator for x in weights)), math.lcm(*(x.denominator for x in weights)))
        units |= {term: unit} if max(weights) / unit <= _MAX_POWER else {}
    bases = {term: b.auxiliary("base", (term, unit), Sort.REAL, "base") for term, unit in units.items()}
    powers = {
        call: reduce(b.mul, (_power(bases[term], int(weight / units[term])) for term, weight in terms.items()), b.ONE)
        for call, terms in exponents.items()
        if terms.keys() <= units.keys()
    }
    facts = (fact for term, base in bases.items() for fact in _of_a_base(base, term, units[term]))
    return b.substitute(b.implies(b.and_(*facts), formula), powers)


def _terms(exponent: Expr) -> dict[Expr, Fraction]:
    """With 1 as the term for a constant. A product is split only at its number."""
    constant, terms = b.summands(exponent)
    return {term: Fraction(weight) for term, weight in (*terms.items(), (b.ONE, constant)) if weight}


def _power(base: Expr, times: int) -> Expr:
    product = reduce(b.mul, [base] * abs(times), b.ONE)
    return product if times >= 0 else b.div(b.ONE, product)


def _of_a_base(base: Expr, term: Expr, unit: Fraction) -> Iterator[Expr]:
    """What holds of `exp(unit * term)`."""
    yield from (
        b.lt(b.ZERO, base),
        b.eq(b.lt(b.ZERO, term), b.lt(b.ONE, base)),
        b.eq(b.lt(term, b.ZERO), b.lt(base, b.ONE)),
    )
    if term is b.ONE:
        yield enclosure("exp", b.const(unit), base)
    elif is_call(term, "log"):
        yield b.implies(b.lt(b.ZERO, term.args[0]), b.eq(_power(base, unit.denominator), term.args[0]))
