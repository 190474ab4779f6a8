"""The engine's entry point: lower one claim, then prove it, or refute it and say why."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from dpcheck._analysis.causes import diagnose
from dpcheck._analysis.explain import certificate, explanation
from dpcheck._analysis.fingerprint import fingerprint
from dpcheck._analysis.fixes import candidate_fixes
from dpcheck._analysis.formulas import least_budget
from dpcheck._analysis.hints import suspicious_inputs
from dpcheck._analysis.survey import ClaimSite
from dpcheck._edits import edited
from dpcheck._errors import Refusal
from dpcheck._frontend.audit.coverage import unclaimed_functions
from dpcheck._frontend.lower import Frontend
from dpcheck._frontend.names.project import Project
from dpcheck._frontend.source.claims import Claim, read_terms
from dpcheck._frontend.source.outline import Module
from dpcheck._ir.assumptions import Assumption
from dpcheck._ir.program import Call, Opaque, Program, statements
from dpcheck._prover.search import Failure, Found, is_satisfiable, prove
from dpcheck._prover.trusted.check import Proof
from dpcheck._results import Code, Diagnostic, Fix, FunctionResult, Note, Verdict
from dpcheck._settings import Settings

_UNSUPPORTED = frozenset({Code.RECURSION, Code.SECRET_ESCAPES})
_LEAKS = frozenset({Code.SECRET_KEYS, Code.SECRET_SCALE})
"""Causes that are known although they show at code that is not modelled."""
_REFUSALS = {
    Code.INVALID_CLAIM: Verdict.INVALID,
    Code.SEEDED_GENERATOR: Verdict.UNPROVEN,
    Code.INTEGER_NOISE_ON_REAL: Verdict.UNPROVEN,
}
"""The verdict when the front end gives no program, if it is not `unsupported`."""


def _assuming(result: FunctionResult, assumptions: Sequence[Assumption]) -> FunctionResult:
    texts = dict.fromkeys(each.text for each in assumptions)
    briefs = dict.fromkeys(each.brief for each in assumptions if each.brief)
    return replace(result, assumptions=tuple(texts), caveats=tuple(briefs))


class Workspace:
    """Remembers the files that it has read, through `read` alone. Make a new one when they change."""

    def __init__(self, read: Callable[[str], str | None], settings: Settings, roots: Sequence[str] = ()) -> None:
        self.settings = settings
        self.frontend = Frontend(Project(read, roots), settings)
        self._read, self._roots = read, roots
        self._callee_proofs: dict[int, Proof | None] = {}

    def _module(self, path: str) -> Module:
        module = self.frontend.project.open(path)
        assert isinstance(module, Module), f"{path} was surveyed, so it must parse"
        return module

    def claims(self, path: str) -> list[Claim]:
        return self.frontend.claims(self._module(path))

    def job(self, path: str, site: ClaimSite) -> Job:
        wanted = (site.claim_span.line, site.claim_span.column)
        return Job(self, next(each for each in self.claims(path) if (each.span.line, each.span.column) == wanted))

    def unclaimed(self, path: str) -> tuple[Diagnostic, ...]:
        module, advice = self._module(path), "Add `@private(...)` to it, or to the function in this file that calls it."
        found = unclaimed_functions(self.frontend.sight(module), self.claims(path), self.settings.samplers)
        messages = ((each.name_span, f"`{each.name}` draws noise, but no claim covers it") for each in found)
        return tuple(Diagnostic(Code.UNCLAIMED_NOISE, span, message, advice) for span, message in messages)

    def prove(self, program: Program) -> Found | Failure:
        """Try with the proved claims of callees first. Failing that, try with their code."""
        callees = {id(each.callee): each.callee for each in statements(program.body) if isinstance(each, Call)}
        proofs = [proof for callee in callees.values() if (proof := self._callee_proof(callee))]
        outcome = prove(program, self.settings.effort, proofs) if proofs else None
        return outcome if isinstance(outcome, Found) else prove(program, self.settings.effort)

    def _callee_proof(self, callee: Program) -> Proof | None:
        if id(callee) not in self._callee_proofs:  # the front end keeps each callee alive
            outcome = self.prove(callee)
            self._callee_proofs[id(callee)] = outcome.proof if isinstance(outcome, Found) else None
        return self._callee_proofs[id(callee)]

    def proves_with(self, claim: Claim, fix: Fix) -> bool:
        module = claim.function.module
        text = edited(module.text, fix.edits)
        changed = Workspace(lambda path: text if path == module.path else self._read(path), self.settings, self._roots)
        if not isinstance(changed.frontend.project.open(module.path), Module):
            return False
        with suppress(Refusal):
            program = changed.frontend.lower(changed.claims(module.path)[self.claims(module.path).index(claim)])
            readings = (each for each in (program, program.without_choices) if each and not each.unchecked)
            return is_satisfiable(program) and any(isinstance(changed.prove(each), Found) for each in readings)
        return False


class Job:
    """One claim, lowered. Jobs with equal fingerprints get equal results, with `spans` corresponding by index."""

    def __init__(self, workspace: Workspace, claim: Claim) -> None:
        self._workspace, self._claim = workspace, claim
        function, epsilon = claim.function, None
        self._lowered: Program | Diagnostic
        try:
            epsilon = read_terms(claim).epsilon.text
            self._lowered = workspace.frontend.lower(claim)
        except Refusal as refusal:
            self._lowered = refusal.diagnostic
        self._result = FunctionResult(
            function.qualified_name, function.name_span, claim.span, Verdict.UNPROVEN, epsilon
        )
        self.fingerprint, self.spans = fingerprint(self._result, self._lowered)
        if workspace.settings.certificates:  # they mention line numbers
            self.fingerprint, _ = fingerprint(self.fingerprint, tuple(span.line for span in self.spans))
        self.consulted_mypy = workspace.frontend.annotations.consulted_mypy

    def run(self) -> FunctionResult:
        program = self._lowered
        if isinstance(program, Diagnostic):
            return self._rejected(self._result, program, _REFUSALS.get(program.code, Verdict.UNSUPPORTED))
        if not is_satisfiable(program):
            message = "no input satisfies this claim's `requires` and adjacencies with a positive budget and bounds"
            advice = "A claim about nothing proves nothing. Correct the condition."
            diagnostic = Diagnostic(Code.INVALID_CLAIM, self._claim.span, message, advice)
            return self._rejected(self._result, diagnostic, Verdict.INVALID)
        outcome = self._workspace.prove(program)
        other = program.without_choices if isinstance(outcome, Failure) or program.unchecked else None
        if other and not other.unchecked and isinstance(found := self._workspace.prove(other), Found):
            program, outcome = other, found
        result = _assuming(self._result, program.assumptions)
        if isinstance(outcome, Failure):
            result = self._explained(result, outcome.larger) if outcome.larger and not program.unchecked else result
            return self._disproved(result, program, outcome)
        if program.unchecked:
            return self._rejected(result, program.unchecked[0], Verdict.UNSUPPORTED)
        script = certificate(outcome.proof) if self._workspace.settings.certificates else None
        return replace(self._explained(result, outcome), verdict=Verdict.PROVED, certificate=script)

    def _explained(self, result: FunctionResult, found: Found) -> FunctionResult:
        is_as_claimed = found.least is found.proof.filled.system.program.epsilon
        programs = (proof.filled.system.program for proof in (found.proof, *found.proof.plan.callees))
        return replace(
            _assuming(result, [each for program in programs for each in program.assumptions]),
            proved_epsilon=result.epsilon if is_as_claimed else least_budget(found),
            explanation=explanation(found, self._workspace.settings),
        )

    def _disproved(self, result: FunctionResult, program: Program, failure: Failure) -> FunctionResult:
        from dpcheck._refuter.search import refute  # a run in which everything is proved need not load it

        diagnostic = diagnose(failure)
        source = failure.demand.source
        is_unknown = isinstance(source, Opaque) and not source.means and diagnostic.code not in _LEAKS
        if diagnostic.code is Code.SEEDED_GENERATOR:
            return self._rejected(result, diagnostic, Verdict.UNPROVEN)
        if is_unknown or diagnostic.code in _UNSUPPORTED:
            return self._rejected(result, diagnostic, Verdict.UNSUPPORTED)
        fixes = candidate_fixes(self._claim, failure, diagnostic.code)
        fix = next((each for each in fixes if each.edits and self._workspace.proves_with(self._claim, each)), None)
        if fix and not fix.automatic:
            advice = f"The claim is proved if you {fix.title}. Add that to `requires`, if every caller ensures it."
            diagnostic = replace(diagnostic, code=Code.MISSING_REQUIRES, help=advice)
        witness = refute(program, self._workspace.settings.effort, list(suspicious_inputs(failure)))
        undecided = Verdict.UNSUPPORTED if diagnostic.code is Code.UNSUPPORTED_CONSTRUCT else Verdict.UNPROVEN
        verdict = Verdict.REFUTED if witness else undecided
        return self._rejected(replace(result, witness=witness), replace(diagnostic, fix=fix), verdict)

    def _rejected(self, result: FunctionResult, diagnostic: Diagnostic, verdict: Verdict) -> FunctionResult:
        if diagnostic.span.path != result.span.path:
            note = Note(diagnostic.span, "the cause is here, in code that the function uses")
            diagnostic = replace(diagnostic, span=result.span, notes=(note, *diagnostic.notes))
        return replace(result, verdict=verdict, diagnostics=(replace(diagnostic, function=result.name),))
