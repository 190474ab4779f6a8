"""Turns a program into a Python function, many times faster than the interpreter and indifferent to number types.

The function is `run(inputs, ask, draw, steps)`. It calls `ask(query, dataset, *others)` for the answer to a query and
`draw(distribution, scale, is_integer)` for noise. It returns `(error, kinds, numbers, steps_left)`, where the two lists
describe the result in preorder, and a sequence's number is its length. `kinds` is None if the outcome is unknown.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from dpcheck._ir import build as b
from dpcheck._ir.data import MAPPINGS, NOT_FINITE, SEQUENCES, Datum, Kind
from dpcheck._ir.expr import Expr, Op, Sort, node, walk
from dpcheck._ir.labels import Labels
from dpcheck._ir.program import (
    Block,
    Body,
    Call,
    Draw,
    If,
    Jump,
    Let,
    Loop,
    Opaque,
    Program,
    Raise,
    Require,
    Return,
    Statement,
    statements,
)
from dpcheck._refuter.arithmetic import Arithmetic
from dpcheck._refuter.dataflow import Dataflow
from dpcheck._refuter.source import Source

Compiled = dict[Arithmetic, Callable[..., Any]]

_ROW = b.var("row#observed", Sort.INT)
_STATEMENTS_PER_STEP = 6
_WITHOUT_NUMBER = set(map(int, sorted({Kind.NONE, *NOT_FINITE})))
_GIVE_UP = "return None, None, None, steps"


def compile_program(program: Program, inputs: list[Expr], labels: Labels) -> Compiled:
    return _Compiler(program).source.functions(inputs, "ask, draw, steps", labels)


def compile_expression(expr: Expr, inputs: list[Expr], labels: Labels) -> Compiled:
    """The function `run(inputs)` that evaluates an expression."""
    uses = Counter(arg for part in walk([expr]) for arg in part.args)
    source = Source({part for part, count in uses.items() if count > 1}, (), ())
    source.line(f"return {source.expression(expr)}")
    return source.functions(inputs, "", labels)


class _Compiler:
    """Python has no `goto`. A jump sets `jump` to its label, and code is skipped until that label's owner sees it."""

    def __init__(self, program: Program) -> None:
        self._flow = Dataflow(program.body)
        self._parameters: dict[int, tuple[Expr, ...]] = {}
        self.source = Source(self._flow.shared, self._flow.noisy, {query.function for query in program.queries})
        self.source.line("jump = None")
        self.source.line(f"steps -= {_steps(program.body)}")
        self._body(program.body)
        self.source.line(_GIVE_UP)

    def _body(self, body: Body) -> set[int]:
        """Writes the statements, and returns the labels outside them that they may jump to."""
        labels: set[int] = set()
        may_have_jumped = False
        with ExitStack() as guard:
            for statement in body:
                if may_have_jumped:
                    guard.close()
                    guard.enter_context(self.source.scope("if jump is None:"))
                jumps = self._statement(statement)
                may_have_jumped = bool(jumps)
                labels |= jumps
        return labels

    def _statement(self, statement: Statement) -> set[int]:
        source = self.source
        match statement:
            case Let(target, value):
                self._assign([target], [value])
            case Draw(target, distribution, scale):
                arguments = f"{source.constant(distribution)}, {source.expression(scale)}, {target.sort is Sort.INT}"
                source.line(f"{source.variable(target)} = draw({arguments})")
            case Require(condition, error):
                with source.scope(f"if not {source.expression(condition)}:"):
                    self._raise(error)
            case Opaque(results, means=[_, *_] as means):
                self._assign(results, means)
            case Opaque(harmless=False):
                source.line(_GIVE_UP)
            case Raise(error):
                self._raise(error)
            case Return(value):
                source.line("kinds, numbers = [], []")
                self._observe(value)
                source.line("return None, kinds, numbers, steps")
            case Call(body=body):
                return self._body(body)
            case If(condition, then, otherwise):
                with source.scope(f"if {source.expression(condition)}:"):
                    labels = self._body(then)
                with source.scope("else:"):
                    return labels | self._body(otherwise)
            case Jump(label, values):
                self._assign(self._parameters[label], values)
                source.line(f"jump = {label:d}")
                return {label}
            case Block(label, parameters, body):
                self._parameters[label] = parameters
                with source.scope():
                    labels = self._body(body)
                source.line(f"if jump == {label:d}: jump = None")
                return labels - {label}
            case Loop(label, parameters, initial, body):
                self._parameters[label] = parameters
                self._assign(parameters, initial)
                with source.scope("while True:"):
                    source.line(f"if (steps := steps - {_steps(body)}) < 0: {_GIVE_UP}")
                    labels = self._body(body)
                    source.line(f"if jump != {label:d}: break")
                    source.line("jump = None")
                return labels - {label}
        return set()

    def _assign(self, targets: Sequence[Expr], values: Sequence[Expr]) -> None:
        source = self.source
        pairs = [(t, v) for t, v in zip(targets, values, strict=True) if t in self._flow.needed and t is not v]
        if pairs:
            right = ", ".join([source.expression(value) for _, value in pairs])
            source.line(f"{', '.join([source.variable(target) for target, _ in pairs])} = {right}")

    def _raise(self, error: str) -> None:
        self.source.line(f"return {self.source.constant(error)}, [], [], steps")

    def _observe(self, value: Datum) -> None:
        source = self.source
        source.line(f"kind = integer({source.expression(value.tag)})")
        source.line("kinds.append(kind)")
        with source.scope(f"if kind == {Kind.TUPLE:d}:"):
            source.line(f"numbers.append({len(value.items)})")
            for item in value.items:
                self._observe(item)
        if value.rows:
            with source.scope(f"elif kind in {tuple(sorted(map(int, SEQUENCES | MAPPINGS | {Kind.MATRIX})))}:"):
                source.line(f"numbers.append(integer({source.expression(value.rows.length)}))")
                source.line(f"if (steps := steps - numbers[-1]) < 0: {_GIVE_UP}")
                with source.scope(f"for {source.variable(_ROW)} in range(numbers[-1]):"):
                    self._observe(value.rows.columns.map(_entry))
        with source.scope("else:"):
            source.line(f"numbers.append(0 if kind in {_WITHOUT_NUMBER} else {source.expression(value.number)})")


def _steps(body: Body) -> int:
    """What one pass costs, leaving out the loops inside it."""
    loops = [statement for statement in statements(body) if isinstance(statement, Loop)]
    in_loops = {id(statement) for loop in loops for statement in statements(loop.body)}
    return 1 + sum(id(statement) not in in_loops for statement in statements(body)) // _STATEMENTS_PER_STEP


def _entry(column: Expr) -> Expr:
    return b.select(column, _ROW) if column.op is Op.TABLE else node(Op.SELECT, column.sort.entry, (column, _ROW))
