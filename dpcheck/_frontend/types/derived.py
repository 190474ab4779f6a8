"""Attributes and globals that are not declared private, but that a class computes from an attribute that is."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from dpcheck._frontend.names.flows import main_source
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.project import Variable
from dpcheck._frontend.names.spread import Spread
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.types.ingredients import identity, ingredients
from dpcheck._frontend.types.inputs import Input, Place

_spread = lru_cache(maxsize=64)(Spread)


def secrets_of(owner: Input) -> list[Input]:
    """The attributes of an object that are private, or lead to one that is."""
    attributes = (each for each in owner.parts.values() if each.place is Place.ATTRIBUTE)
    return [each for each in attributes if any(part.is_declared and part.is_private for part in each.tree())]


def made_from(attribute: Input) -> Input | None:
    """The private attribute of the same object that this one is computed from, or shares an argument with."""
    secrets, name = secrets_of(attribute.parent) if attribute.parent else [], attribute.step[1:]
    for secret in () if attribute in secrets else secrets:
        for class_, spread in _spreads(secret):
            if spread.reaches(name) or _shares_an_ingredient(class_, name, secret):
                return secret
    return None


def spread_into(variable: Variable, inputs: Iterable[Input]) -> Input | None:
    """The private attribute that a global is computed from, or leads to."""
    secrets = (each for owner in inputs for each in secrets_of(owner))
    return next((each for each in secrets if any(x.reaches_variable(variable) for _, x in _spreads(each))), None)


def _spreads(secret: Input) -> Iterator[tuple[Scope, Spread]]:
    """An owner of no known class may be of any that has such an attribute."""
    sight, name, known = secret.trace.sight, secret.step[1:], secret.parent and secret.parent.type.class_
    storing = {store.scope.class_ for store in sight.on_instances(None, name)}
    for class_ in [known] if known else (each for each in sight.classes if name in each.bindings or each in storing):
        yield class_, _spread(sight, class_, name, secret.has_public_length)


def _shares_an_ingredient(class_: Scope, name: str, secret: Input) -> bool:
    trace = WaryTrace(secret.trace.sight, secret.trace.sight.module.scope)
    own = [each for each in trace.of_attribute(class_, name) if not _is_a_size(each, secret)]
    parts = set(map(identity, ingredients(trace, own, of_objects=False)))
    sources = trace.of_attribute(class_, secret.step[1:])
    given = (
        each
        for each in ingredients(trace, sources, of_objects=False)
        if each.is_argument and _may_hold_data(each, sources)
    )
    made = (each for each in sources if isinstance(each.node, ast.Call))
    return not parts.isdisjoint(map(identity, (*given, *made)))


def _is_a_size(origin: Origin, secret: Input) -> bool:
    """Whether it is the public length of a secret, or of the argument that becomes one."""
    own = re.escape(f"self{secret.step}")
    parameters = origin.scope.parameters if origin.scope.parent and not origin.scope.is_class else ()
    given = (each.arg for each in parameters if len(origin.scope.bindings.get(each.arg, ())) <= 1)
    measured = f"({'|'.join([own, *given])})"
    spelt = ast.unparse(origin.node) if isinstance(origin.node, ast.expr) else ""
    is_size = re.fullmatch(rf"len\({measured}\)|{measured}\.shape(\[\d\])?", spelt)
    return bool(is_size) and secret.has_public_length


def _may_hold_data(argument: Origin, sources: Collection[Origin]) -> bool:
    """Whether an argument that goes into a secret is that secret, and not a setting such as a bound for clipping."""
    for node in (main_source(each.node) for each in sources):
        if getattr(node, "id", getattr(node, "arg", None)) in (getattr(argument.node, "arg", ""), None):
            return getattr(argument.node, "arg", "") != "self"
    return False
