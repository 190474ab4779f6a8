"""Runs the passes on one claim."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

from dpcheck._errors import Refusal
from dpcheck._frontend.audit.spies import check_spies
from dpcheck._frontend.audit.states import check_states
from dpcheck._frontend.lowering.program import Lowering
from dpcheck._frontend.machine.hindsight import Hindsight
from dpcheck._frontend.machine.values import NotModelled
from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import Project
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source import syntax
from dpcheck._frontend.source.claims import Claim, find_claims, read_terms
from dpcheck._frontend.source.outline import Module, Scope
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.settle import settle_types
from dpcheck._ir.program import Program
from dpcheck._results import Code
from dpcheck._settings import Settings


class Frontend:
    def __init__(self, project: Project, settings: Settings) -> None:
        self.project = project
        self.settings = settings
        self.annotations = Annotations(project)
        self._claims: dict[Module, list[Claim]] = {}
        self._sights: dict[Module, Sight] = {}
        self._callees: dict[tuple[Sight, Scope], Program | None] = {}

    def claims(self, module: Module) -> list[Claim]:
        if module not in self._claims:
            self._claims[module] = find_claims(module).claims
        return self._claims[module]

    def sight(self, module: Module) -> Sight:
        if module not in self._sights:
            self._sights[module] = Sight(self.project, module)
        return self._sights[module]

    def lower(self, claim: Claim) -> Program:
        """The program, or a `Refusal` that says why there is none."""
        return self._lower(self.sight(claim.function.module), claim)

    def _lower(self, sight: Sight, claim: Claim) -> Program:
        function, terms = claim.function, read_terms(claim)
        syntax.parse_function(function)  # this holds it to the limits on nesting, before any pass recurses into it
        if classes.function_role(self.project, function) not in classes.FUNCTIONS:
            message = f"`{function.name}` has another decorator, which sees its private arguments"
            advice = "Put the claim on a plain function, and decorate one that calls it."
            raise Refusal(Code.UNSUPPORTED_CONSTRUCT, function.name_span, message, advice)
        inputs = settle_types(sight, self.annotations, self.settings, function, terms)
        lowering, hindsight = Lowering(claim, terms, inputs, self.settings, partial(self._callee, sight)), Hindsight()
        try:
            program = self._audited(sight, lowering, hindsight)
        except Refusal as refusal:
            if refusal.diagnostic.code is not Code.SEEDED_GENERATOR or not hindsight.chooses:
                raise
            # A seeded choice does no harm where it need not hide anything, as in a split of public data.
            program = replace(self._audited(sight, lowering, Hindsight(is_seeded=True)), predictable=refusal.diagnostic)
        if hindsight.chooses:
            with suppress(Refusal):
                return replace(program, without_choices=self._audited(sight, lowering, Hindsight(skips_choices=True)))
        return program

    @staticmethod
    def _audited(sight: Sight, lowering: Lowering, hindsight: Hindsight) -> Program:
        claim = lowering.claim
        try:
            program, machine = lowering.run(hindsight)
        except NotModelled as error:
            message = f"{error.what or 'this code'} is outside the fragment"
            raise Refusal(Code.UNSUPPORTED_CONSTRUCT, error.span or claim.span, message, error.hint) from None
        check_spies(sight, claim.function)
        assumed = check_states(sight, claim.function, machine.generators, machine.lost_generator)
        return replace(program, assumptions=(*program.assumptions, *assumed))

    def _callee(self, sight: Sight, function: Scope) -> Program | None:
        """The program of a function with a claim of its own. What it assumes is held against its caller's sight."""
        if (sight, function) not in self._callees:
            self._callees[sight, function] = None  # it stays None for a call from within itself
            for claim in [each for each in self.claims(function.module) if each.function is function][:1]:
                with suppress(Refusal):
                    if any(each.bounds for each in read_terms(claim).declarations.values()):
                        break  # nothing holds a call to them, so the code is inlined
                    program = self._lower(sight, claim)
                    self._callees[sight, function] = None if program.unchecked else program
        return self._callees[sight, function]
