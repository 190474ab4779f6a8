"""Attributes that are not declared private, but that their class computes from one that is."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable

from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import dotted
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
    for secret in secrets:
        sources = trace.of_attribute(owner.type.class_, secret.step[1:])
        given = (each for each in ingredients(trace, sources) if each.is_argument and _may_hold_data(each, sources))
        if not parts.isdisjoint(
            map(identity, (*given, *(each for each in sources if isinstance(each.node, ast.Call))))
        ):
            return secret
    return None


def _is_a_size(origin: Origin, secrets: Iterable[Input]) -> bool:
    is_size = isinstance(origin.node, ast.expr) and re.fullmatch(
        r"len\([\w.]+\)|[\w.]+\.shape(\[\d\])?", ast.unparse(origin.node)
    )
    return bool(is_size) and all(each.has_public_length for each in secrets)


def _may_hold_data(argument: Origin, sources: Collection[Origin]) -> bool:
    """Whether an argument that goes into a secret is that secret, and not a setting such as a bound for clipping."""
    for _, node in sources:
        while isinstance(node, ast.Call | ast.Attribute | ast.Subscript | ast.ListComp):
            node = _main_part(node)
        if getattr(node, "id", getattr(node, "arg", None)) in (getattr(argument.node, "arg", ""), None):
            return getattr(argument.node, "arg", "") != "self"
    return False


def _main_part(node: ast.Call | ast.Attribute | ast.Subscript | ast.ListComp) -> ast.expr:
    if isinstance(node, ast.ListComp):
        return node.generators[0].iter
    if not isinstance(node, ast.Call):
        return node.value
    is_of_a_library = not isinstance(node.func, ast.Attribute) or dotted(node.func).startswith(("np.", "numpy.", "pd."))
    return node.args[0] if node.args and is_of_a_library else node.func
