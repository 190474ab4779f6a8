"""Attributes that are not declared private, but that their class computes from one that is."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection

from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.spread import Spread, main_source
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.claims import find_claims
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types.ingredients import identity, ingredients
from dpcheck._frontend.types.inputs import Input


def made_from(attribute: Input) -> Input | None:
    """The private attribute of the same object that this one is computed from, or shares an argument with."""
    owner = attribute.parent
    secrets = [each for each in owner.parts.values() if each.is_declared and each.is_private] if owner else []
    if not (secrets and owner and owner.type.class_):
        return None
    trace = WaryTrace(attribute.trace.sight, attribute.trace.sight.module.scope)
    own = [each for each in trace.of_attribute(owner.type.class_, attribute.step[1:]) if not _is_a_size(each, secrets)]
    parts = set(map(identity, ingredients(trace, own)))
    methods = _unclaimed_methods(attribute.trace.sight, owner.type.class_)
    for secret in secrets:
        sources = trace.of_attribute(owner.type.class_, secret.step[1:])
        given = (each for each in ingredients(trace, sources) if each.is_argument and _may_hold_data(each, sources))
        made = (each for each in sources if isinstance(each.node, ast.Call))
        if not parts.isdisjoint(map(identity, (*given, *made))):
            return secret
        if Spread(methods, secret.step[1:], secret.has_public_length).reaches(attribute.step[1:]):
            return secret
    return None


def _unclaimed_methods(sight: Sight, class_: Scope) -> list[Scope]:
    """What a method with a claim stores or returns is released, or else that claim fails."""
    family = sight.family(class_)
    claimed = {claim.function for module in {each.module for each in family} for claim in find_claims(module).claims}
    methods = (method for each in family for method in each.children.values())
    return [each for each in methods if not each.is_class and each not in claimed]


def _is_a_size(origin: Origin, secrets: Collection[Input]) -> bool:
    """Whether it is the public length of a secret, or of the argument that becomes one."""
    own = "|".join(re.escape(f"self{each.step}") for each in secrets)
    parameters = origin.scope.parameters if origin.scope.parent and not origin.scope.is_class else ()
    given = (each.arg for each in parameters if len(origin.scope.bindings.get(each.arg, ())) <= 1)
    measured = f"({'|'.join([own, *given])})"
    spelt = ast.unparse(origin.node) if isinstance(origin.node, ast.expr) else ""
    is_size = re.fullmatch(rf"len\({measured}\)|{measured}\.shape(\[\d\])?", spelt)
    return bool(is_size) and all(each.has_public_length for each in secrets)


def _may_hold_data(argument: Origin, sources: Collection[Origin]) -> bool:
    """Whether an argument that goes into a secret is that secret, and not a setting such as a bound for clipping."""
    for node in (main_source(each.node) for each in sources):
        if getattr(node, "id", getattr(node, "arg", None)) in (getattr(argument.node, "arg", ""), None):
            return getattr(argument.node, "arg", "") != "self"
    return False
