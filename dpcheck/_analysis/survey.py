"""Lists the claims in a file, without loading the engine."""

from dataclasses import dataclass

from dpcheck._errors import Refusal
from dpcheck._frontend.source.claims import find_claims, may_hold_claim
from dpcheck._frontend.source.outline import Module
from dpcheck._results import Diagnostic
from dpcheck._spans import Span

__all__ = ["ClaimSite", "Survey", "may_hold_claim", "survey"]


@dataclass(frozen=True)
class ClaimSite:
    name: str
    span: Span
    claim_span: Span


@dataclass(frozen=True)
class Survey:
    claims: tuple[ClaimSite, ...]
    problems: tuple[Diagnostic, ...]


def survey(path: str, text: str) -> Survey:
    try:
        found = find_claims(Module(path, text))
    except Refusal as refusal:
        return Survey((), (refusal.diagnostic,))
    sites = (ClaimSite(claim.function.qualified_name, claim.function.name_span, claim.span) for claim in found.claims)
    return Survey(tuple(sites), tuple(found.problems))
