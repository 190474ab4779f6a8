"""Lowers a function and its claim to a program."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from dpcheck._errors import Refusal
from dpcheck._frontend.audit.hazards import check_hazards
from dpcheck._frontend.library.samplers import Generator
from dpcheck._frontend.lowering import functions
from dpcheck._frontend.lowering.inputs import declared_type
from dpcheck._frontend.lowering.linking import Discovered, Linker
from dpcheck._frontend.lowering.objects import Class
from dpcheck._frontend.lowering.statements import execute, leave
from dpcheck._frontend.lowering.terms import ClaimLowering
from dpcheck._frontend.machine.emitter import INPUTS, Ended
from dpcheck._frontend.machine.guesses import INTEGER, Restart, Type
from dpcheck._frontend.machine.values import NONE, PUBLIC, NotModelled, handle_of
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import Project
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.claims import Claim, find_claims, read_terms
from dpcheck._frontend.source.outline import Assigned, Module, Scope
from dpcheck._frontend.types.annotations import OBJECT, Annotations
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.data import Kind, scalar
from dpcheck._ir.expr import Sort
from dpcheck._ir.program import Body, Draw, Opaque, Parameter, Program, statements
from dpcheck._ir.prune import pruned
from dpcheck._results import Code
from dpcheck._settings import Settings

_STANDING_ASSUMPTION = "arguments have their annotated types, and numbers are finite"


class Frontend:
    def __init__(self, project: Project, settings: Settings) -> None:
        self.project = project
        self.settings = settings
        self.annotations = Annotations(project)
        self._claims: dict[Module, list[Claim]] = {}
        self._callees: dict[Scope, Program | None] = {}

    def claims(self, module: Module) -> list[Claim]:
        if module not in self._claims:
            self._claims[module] = find_claims(module).claims
        return self._claims[module]

    def lower(self, claim: Claim) -> Program:
        """The program, or a `Refusal` that says why there is none."""
        discovered = Discovered()
        while True:
            try:
                return _Lowering(self, claim, discovered).program()
            except Restart:
                continue
            except NotModelled as error:
                message = f"{error.what or 'this code'} is outside the fragment"
                raise Refusal(Code.UNSUPPORTED_CONSTRUCT, error.span or claim.span, message, error.hint) from None

    def callee(self, function: Scope) -> Program | None:
        """The program of a function that has a claim of its own."""
        if function not in self._callees:
            self._callees[function] = None  # it stays None for a call from within itself
            for claim in [each for each in self.claims(function.module) if each.function is function][:1]:
                with suppress(Refusal):
                    self._callees[function] = self.lower(claim)
        return self._callees[function]


class _Lowering:
    def __init__(self, frontend: Frontend, claim: Claim, discovered: Discovered) -> None:
        self._frontend, self._claim, self._discovered = frontend, claim, discovered
        self._function = function = claim.function
        self._terms = read_terms(claim)
        project = frontend.project
        self._decorators = classes.decorators(project, function)
        self._linker = Linker(project, frontend.settings, frontend.annotations, function, discovered, frontend.callee)
        self._e = self._linker.e
        self._node, positions = syntax.parse_function(function)
        self._frame = functions.new_frame(self._e, self._linker, function, positions, self._node)
        self._claimed = ClaimLowering(self._frame, self._linker.inputs, self._terms)

    def program(self) -> Program:
        e, function = self._e, self._function
        if self._decorators not in ([], ["builtins.staticmethod"], ["builtins.classmethod"]):
            message = f"`{function.name}` has another decorator, which sees its private arguments"
            advice = "Put the claim on a plain function, and decorate one that calls it."
            raise Refusal(Code.UNSUPPORTED_CONSTRUCT, function.name_span, message, advice)
        parameters = self._claimed.with_adjacencies([*self._arguments(), *self._other_inputs()])
        epsilon, requires = self._claimed.budget_and_precondition()
        e.learn(requires)
        with suppress(Ended), self._linker.stack.entering(e, self._node):
            execute(self._frame, self._node.body)
            leave(self._frame, NONE)
        body = pruned(tuple(e.body))
        self._match_integer_noise(body)
        check_hazards(self._frontend.project, function, e.generators)
        assumptions = (*map(Assumption, self._assumptions(body)), *e.assumptions)
        queries = self._claimed.queries()
        name, texts = function.qualified_name, tuple(e.texts)
        return Program(name, parameters, queries, epsilon, requires, body, texts, assumptions, function.name_span)

    def _arguments(self) -> Iterator[Parameter]:
        function, frontend = self._function, self._frontend
        class_ = function.parent if function.parent and function.parent.is_class else None
        signature = function.function.args
        for index, argument in enumerate(function.parameters):
            name, span = argument.arg, function.module.span(argument)
            default = function.defaults.get(name)
            bindings = [Assigned(None, argument.annotation), *([Assigned(default)] if default else [])]
            declared = declared_type(
                frontend.project, frontend.annotations, [(function.parent or function, each) for each in bindings]
            )
            if argument is signature.vararg or argument is signature.kwarg:
                declared = Type(Kind.SERIES, parts=(declared,)) if argument is signature.vararg else OBJECT
            elif class_ and index == 0 and self._decorators == ["builtins.classmethod"]:
                self._e.assume(f"`{name}` is `{class_.name}` itself")
                self._frame.bind(name, handle_of(Class(self._linker, class_)))
                continue
            elif class_ and index == 0 and not self._decorators:
                declared = Type(Kind.HANDLE, role="instance", class_=class_)
            value, datum = self._claimed.argument(name, declared)
            self._frame.bind(name, value)
            is_generator = isinstance(value.handle, Generator)
            if datum or is_generator:
                yield Parameter(name, datum or scalar(Kind.OBJECT, self._e.fresh(name, Sort.INT)), None, span)

    def _other_inputs(self) -> Iterator[Parameter]:
        state = self._e.state
        shared = {name: variable.volatile for variable, name in self._discovered.globals.items()}
        for name, declared in self._discovered.inputs.items():
            value, datum = self._linker.inputs.make(name, declared)
            state.variables[INPUTS, name] = value
            root = next((each for each in shared if f"{name}.".startswith(f"{each}.")), None)
            if root and (shared[root] or root != name):
                state.volatile |= {(INPUTS, name)}  # any code can reach a global, without being handed it
            if root and value.cell:
                state.volatile |= {PUBLIC}
            if datum:
                yield Parameter(name, datum, None, self._claim.span)

    def _match_integer_noise(self, body: Body) -> None:
        """Where all noise is integer, take unannotated private numbers to be integers too."""
        sorts = {each.target.sort for each in statements(body) if isinstance(each, Draw)}
        if sorts == {Sort.INT}:
            guessed = (
                name for name in self._e.guesses.types if re.split(r"[\[(]", name)[0] in self._terms.declarations
            )
            reals = frozenset(name for name in guessed if self._e.guesses.types[name].kind is Kind.FLOAT)
            self._e.guesses.suggest(replace(NONE, guesses=reals), INTEGER)

    def _assumptions(self, body: Body) -> Iterator[str]:
        yield _STANDING_ASSUMPTION
        steps = list(statements(body))
        if any(isinstance(each, Draw) and each.target.sort is Sort.REAL for each in steps):
            yield "continuous noise is exact: floating-point rounding is outside the model"
        if any(isinstance(each, Opaque) and not each.harmless for each in steps):
            yield "code that is not modelled reads and changes only what it is given"
