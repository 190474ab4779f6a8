"""Lowers a function whose types are settled, with its claim, to a program."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from dpcheck._frontend.lowering import functions
from dpcheck._frontend.lowering.linking import Linker
from dpcheck._frontend.lowering.objects import Class
from dpcheck._frontend.lowering.statements import execute, leave
from dpcheck._frontend.lowering.terms import ClaimLowering
from dpcheck._frontend.machine.emitter import Emitter, Ended
from dpcheck._frontend.machine.hindsight import Hindsight, Restart
from dpcheck._frontend.machine.values import NONE, Value, handle_of
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.claims import Claim, Terms
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types import domains
from dpcheck._frontend.types.inputs import Inputs
from dpcheck._frontend.types.model import Form
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.data import Datum, Kind, scalar
from dpcheck._ir.expr import Expr, Sort, variables
from dpcheck._ir.program import Body, Draw, Let, Opaque, Parameter, Program, statements
from dpcheck._ir.prune import pruned
from dpcheck._settings import Settings


@dataclass(frozen=True)
class Lowering:
    claim: Claim
    terms: Terms
    inputs: Inputs
    settings: Settings
    claimed: Callable[[Scope], Program | None]
    """The program of a callee that has a claim of its own."""

    def run(self, hindsight: Hindsight) -> tuple[Program, Emitter]:
        """The program, and the machine as lowering left it."""
        stack = functions.Stack()
        while True:
            with suppress(Restart):
                e = Emitter(self.claim.function.name_span, hindsight)
                return self._program(Linker(e, stack, self.settings, self.claim.function, self.inputs, self.claimed)), e

    def _program(self, linker: Linker) -> Program:
        e, function = linker.e, self.claim.function
        node, positions = syntax.parse_function(function)
        frame = functions.new_frame(e, linker, function, positions, node)
        claimed = ClaimLowering(frame, linker.values, self.terms)
        arguments = list(self._arguments(linker, claimed, of_rows=False))
        linker.place_globals()
        arguments += self._arguments(linker, claimed, of_rows=True)
        order = [*self.inputs.arguments, *self.inputs.declared]
        arguments.sort(key=lambda each: order.index(each.name))
        arguments = claimed.with_adjacencies(arguments)
        epsilon, requires = claimed.budget_and_precondition()
        e.learn(requires)
        with suppress(Ended), linker.stack.entering(e, node):
            execute(frame, node.body)
            leave(frame, NONE)
        body = pruned(tuple(e.body))
        parameters = (*claimed.with_tables(arguments), *linker.values.parameters(self.claim.span))
        _assume_no_overflow(e, body, parameters)
        return Program(
            name=function.qualified_name,
            parameters=parameters,
            queries=claimed.queries(),
            epsilon=epsilon,
            requires=requires,
            body=body,
            texts=tuple(e.texts),
            assumptions=(*map(Assumption, _standing_assumptions(body, e)), *e.assumptions),
            unchecked=tuple(e.unchecked[:1]),
            span=function.name_span,
        )

    def _arguments(self, linker: Linker, claimed: ClaimLowering, of_rows: bool) -> Iterator[Parameter]:
        function = self.claim.function
        for argument in function.parameters:
            name, input_ = argument.arg, self.inputs.arguments.get(argument.arg)
            if input_ is None:
                assert function.class_, "only the `cls` of a class method is no input"
                claimed.frame.bind(name, handle_of(Class(linker, function.class_, is_exact=False)))
                continue
            if claimed.is_of_rows(input_) is not of_rows:
                continue
            value, datum = claimed.argument(input_)
            claimed.frame.bind(name, value)
            if input_.type.form is Form.GENERATOR:
                datum = _stand_in(value, linker.e.fresh(name, Sort.INT))
            if datum:
                yield Parameter(name, datum, None, function.module.span(argument), domains.of(self.inputs, input_))
        for path, input_ in self.inputs.declared.items():
            if input_.parent and claimed.is_of_rows(input_) is of_rows:
                linker.values.declared[input_], datum = claimed.argument(input_)
                assert datum is not None
                yield Parameter(path, datum, None, self.terms.declarations[path].span, domains.of(self.inputs, input_))


def _stand_in(generator: Value, identity: Expr) -> Datum:
    """A generator as a witness gives it: any object, or None where that is allowed."""
    datum = scalar(Kind.OBJECT, identity)
    return replace(datum, kinds=datum.kinds | NONE.kinds, tag=generator.tag) if Kind.NONE in generator.kinds else datum


def _assume_no_overflow(e: Emitter, body: Body, parameters: Iterable[Parameter]) -> None:
    """That is shown unless each exponent is computed from public numbers alone, as `eps / 2` is."""
    plain = {each.value.number for each in parameters if not each.adjacency}
    for let in (each for each in statements(body) if isinstance(each, Let)):
        plain |= {let.target} if plain.issuperset(variables(let.value)) else set()
    if e.exponents and e.hindsight.chooses:
        e.assume(
            "no exponential overflows", "" if plain.issuperset(variables(*e.exponents)) else "exp does not overflow"
        )


def _standing_assumptions(body: Body, e: Emitter) -> Iterator[str]:
    yield "arguments have exactly their annotated types, and numbers are finite unless the code tests them for that"
    steps = list(statements(body))
    if e.generators - {"dpcheck"}:
        yield "each generator's seed is secret and its own, and its state stays secret"
    if any(isinstance(each, Draw) and each.target.sort is Sort.REAL for each in steps):
        yield "continuous noise is exact: floating-point rounding is outside the model"
    if any(isinstance(each, Opaque) and not each.harmless for each in steps):
        yield "code that is not modelled reads only what it is given, and changes only that and what the source assigns"
