"""A conversation with Z3. Its work is bounded by a count of its own steps, never by the clock, so answers repeat."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import Enum

import z3

from dpcheck._ir import build as b
from dpcheck._ir.expr import SCANS, SEALED, Expr, Op, Sort
from dpcheck._prover.trusted import scans
from dpcheck._prover.trusted.neighbours import Axiom
from dpcheck._prover.trusted.smtlib import Writer, is_remainder

STEPS_PER_QUERY = 300_000
OF_POLYNOMIALS = "(check-sat-using qfnra-nlsat)"
"""A complete method, where there is nothing but real variables."""
_MAX_AXIOM_DEPTH = 12
_MAX_GAPS = 3
_MAX_SPLIT_DEPTH = 4


class Answer(Enum):
    VALID = "unsat"
    INVALID = "sat"
    UNKNOWN = "unknown"


class Solver:
    def __init__(self, axioms: Iterable[Axiom], effort: int) -> None:
        self.script: list[str] = []
        """Every command so far."""
        self.writer = Writer()
        self._sent = 0
        self._axioms = list(axioms)
        self._facts: dict[Expr, None] = {}
        self._marks: list[tuple[int, int, int, int]] = []
        self._context = z3.Context()
        self._steps = STEPS_PER_QUERY * effort

    def ask(self, command: str) -> str:
        """Send the commands that are pending, and one more that is not recorded."""
        text, self._sent = "\n".join([*self.script[self._sent :], command]), len(self.script)
        return str(z3.Z3_eval_smtlib2_string(self._context.ref(), text)).strip()

    def solve(self, command: str = "(check-sat)") -> Answer:
        """The limit is set for this command alone, because Z3 would otherwise also cut short a `push`."""
        return Answer(self.ask(f"(set-option :rlimit {self._steps}) {command} (set-option :rlimit 0)"))

    def name(self, expr: Expr, depth: int = 0) -> str:
        """Define an expression, and assume what the axioms say of each read and application in it."""
        for part in self.writer.define(expr, self.script):
            if part.op in (Op.SELECT, Op.APPLY) and depth < _MAX_AXIOM_DEPTH:
                trigger = part.args[0] if part.op is Op.SELECT else part.name
                for instance in [axiom(part) for key, axiom in self._axioms if key == trigger]:
                    self.assume(instance, depth + 1)
            elif part.op in SCANS and part.name != SEALED and depth < _MAX_AXIOM_DEPTH:
                for fact in list(self._of_a_scan(part, depth)):
                    self.assume(fact, depth + 1)
            elif part.op is Op.FLOOR:
                self._name_gaps(part)
            elif part.op is Op.MUL and depth < _MAX_SPLIT_DEPTH:
                self.assume(_by_cases(part), depth + 1)
            elif is_remainder(part):
                self.assume(range_of_remainder(part, *part.args))
        return self.writer.names[expr]

    def _of_a_scan(self, scan: Expr, depth: int) -> Iterable[Expr]:
        """What an axiom itself brings in is said less of, or there would be no end."""
        if scan.op is Op.FIND:
            return scans.of_a_search(scan) if depth == 0 else ()
        return scans.of_a_total(scan, [each for each in self.writer.names if each.op is Op.TOTAL], depth == 0)

    def _name_gaps(self, rounded: Expr) -> None:
        """Name how far apart rounded numbers are. That assumes nothing, but gives Z3 a bounded integer to split on."""
        earlier = [each for each in self.writer.names if each.op is Op.FLOOR and each is not rounded]
        for other in earlier[-_MAX_GAPS:]:
            self.assume(b.eq(b.auxiliary("gap", (rounded, other), Sort.INT), b.sub(rounded, other)))

    def assume(self, fact: Expr, depth: int = 0) -> None:
        if fact is not b.TRUE and fact not in self._facts:
            self._facts[fact] = None
            self.script.append(f"(assert {self.name(fact, depth)})")

    def add_axioms(self, axioms: Iterable[Axiom]) -> None:
        self._axioms.extend(axioms)

    def push(self) -> None:
        self._marks.append((len(self.writer.names), len(self.writer.functions), len(self._axioms), len(self._facts)))
        self.script.append("(push 1)")

    def pop(self) -> None:
        names, functions, axioms, facts = self._marks.pop()
        for table, size in ((self.writer.names, names), (self.writer.functions, functions), (self._facts, facts)):
            while len(table) > size:
                table.popitem()
        del self._axioms[axioms:]
        self.script.append("(pop 1)")

    @contextmanager
    def denying(self, goal: Expr, command: str = "(check-sat)") -> Iterator[Answer]:
        """Whether the assumptions imply a goal. If they do not, a counterexample can be read inside the block."""
        name = self.name(goal)
        self.push()
        self.script.append(f"(assert (not {name}))")
        answer = self.solve(command)
        self.script.append("(check-sat)")
        self._sent += 1
        try:
            yield answer
        finally:
            self.pop()

    def strike_last_question(self) -> None:
        """Leave a question that got no answer out of the script, in which each has to be answered."""
        last = len(self.script) - 1 - self.script[::-1].index("(check-sat)")
        self.script[last] = "; asked again below, in parts"

    def strike_from(self, start: int) -> None:
        """Leave out the last commands, which must have ended by undoing themselves."""
        self.ask("")
        del self.script[start:]
        self._sent = start

    def decide(self, goal: Expr, title: str = "", command: str = "(check-sat)") -> Answer:
        if goal is b.TRUE or goal in self._facts:
            return Answer.VALID
        self.script.append(f"; {title}")
        with self.denying(goal, command) as answer:
            return answer


def range_of_remainder(remainder: Expr, number: Expr, divisor: Expr) -> Expr:
    return b.and_(
        b.implies(b.lt(b.ZERO, divisor), b.in_range(remainder, divisor)),
        b.implies(b.lt(divisor, b.ZERO), b.in_range(b.neg(remainder), b.neg(divisor))),
        b.implies(b.in_range(number, divisor), b.eq(remainder, number)),
    )


def _by_cases(product: Expr) -> Expr:
    """A product with a count that is chosen by a test is the product with one of them. Z3 seldom sees that."""
    for count, other in (product.args, reversed(product.args)):
        if count.op is Op.ITE and count.sort is Sort.INT and other.sort is Sort.REAL:
            test, yes, no = count.args
            return b.eq(product, b.ite(test, b.mul(yes, other), b.mul(no, other)))
    return b.TRUE
