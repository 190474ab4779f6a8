"""What a failed search leaves behind, in the form that the causes read it."""

from __future__ import annotations

from collections.abc import Iterable

from dpcheck._analysis.flow import secret_path
from dpcheck._analysis.formulas import Formulas
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Draw, Require
from dpcheck._prover.layout import influenced
from dpcheck._prover.search import Failure
from dpcheck._prover.trusted import paths
from dpcheck._prover.trusted.clauses import Source
from dpcheck._results import Code, Diagnostic
from dpcheck._spans import Span

BEYOND_THE_PROVER = (
    "No trial run broke the claim, so it may be true and beyond dpcheck's invariants. "
    "Simplify the loop, or move a part of the function into one with a claim of its own."
)


def site(source: Source) -> Span:
    return source.site if isinstance(source, Draw | Require) else source.span


class Evidence:
    def __init__(self, failure: Failure) -> None:
        self.failure = failure
        self.system = failure.strategies.system
        self.program = self.system.program
        self.formulas = Formulas(self.program)
        self.finder = failure.strategies.finder
        self.steps = list(paths.nested(self.system.run.steps))
        self.cycles = [step for step in self.steps if isinstance(step, paths.Cycle)]
        self.noisy = influenced(self.cycles, [draw.first for draw in self.finder.draws])

    def traced(self, code: Code, span: Span, exprs: Iterable[Expr], message: str, advice: str) -> Diagnostic:
        """A diagnostic whose message may name the `{secret}` that the expressions depend on."""
        name, flow = secret_path(self.program, exprs, span)
        return Diagnostic(code, span, message.replace("{secret}", f"`{name}`"), advice, flow=flow)
