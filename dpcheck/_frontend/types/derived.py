"""Attributes that are not declared private, but that their class computes from one that is."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection

from dpcheck._frontend.names.additions import changed_by
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Scope, dotted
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
    methods = [method for each in attribute.trace.sight.family(owner.type.class_) for method in each.functions()]
    for secret in secrets:
        sources = trace.of_attribute(owner.type.class_, secret.step[1:])
        given = (each for each in ingredients(trace, sources) if each.is_argument and _may_hold_data(each, sources))
        if not parts.isdisjoint(
            map(identity, (*given, *(each for each in sources if isinstance(each.node, ast.Call))))
        ):
            return secret
        if any(_is_kept_in_step(method, attribute.step, secret.step) for method in methods):
            return secret
    return None


def _is_kept_in_step(method: Scope, attribute: str, secret: str) -> bool:
    """Whether a method adds to an attribute what it adds to a secret, or changes it in a loop or a test on that."""
    changes = {node: dotted(each) for node in method.nodes() for each in _changed(node)}
    names = {f"self{secret}"}
    for node in (each for each, target in changes.items() if target == f"self{secret}"):
        given = node.args if isinstance(node, ast.Call) else [getattr(node, "value", node)]
        names |= {dotted(_source(each)) for each in given} - {"", "self"}

    def mentions(node: ast.AST | None) -> bool:
        return node is not None and any(dotted(each) in names for each in ast.walk(node))

    own = [node for node, target in changes.items() if target == f"self{attribute}"]
    heads = {node: getattr(node, "iter", None) or getattr(node, "test", None) for node in method.nodes()}
    is_steered = any(mentions(head) and not set(ast.walk(node)).isdisjoint(own) for node, head in heads.items())
    return is_steered or any(mentions(node) for node in own if not isinstance(node, ast.Assign | ast.AnnAssign))


def _changed(node: ast.AST) -> list[ast.expr]:
    targets = getattr(node, "targets", [node.target] if isinstance(node, ast.AugAssign | ast.AnnAssign) else [])
    return [*(each.value if isinstance(each, ast.Subscript) else each for each in targets), *changed_by(node)]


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
    for node in (_source(each.node) for each in sources):
        if getattr(node, "id", getattr(node, "arg", None)) in (getattr(argument.node, "arg", ""), None):
            return getattr(argument.node, "arg", "") != "self"
    return False


def _source(node: ast.AST) -> ast.AST:
    while isinstance(node, ast.Call | ast.Attribute | ast.Subscript | ast.ListComp):
        node = _main_part(node)
    return node


def _main_part(node: ast.Call | ast.Attribute | ast.Subscript | ast.ListComp) -> ast.expr:
    if isinstance(node, ast.ListComp):
        return node.generators[0].iter
    if not isinstance(node, ast.Call):
        return node.value
    is_of_a_library = not isinstance(node.func, ast.Attribute) or dotted(node.func).startswith(("np.", "numpy.", "pd."))
    return node.args[0] if node.args and is_of_a_library else node.func
