"""Dataclasses and named tuples whose constructor does no more than keep its arguments."""

from __future__ import annotations

import ast
import math
from typing import NamedTuple

from dpcheck._frontend.names import classes
from dpcheck._frontend.names.project import External, Variable
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.source.outline import Assigned, Scope, literal

_HARMLESS_OPTIONS = frozenset({"frozen", "eq", "order", "repr", "unsafe_hash"})
_NO_FIELDS = ("ClassVar", "InitVar", "KW_ONLY")
_OF_A_TUPLE = ("__iter__", "__getitem__", "__len__")


class Fields(NamedTuple):
    names: tuple[str, ...]
    is_frozen: bool
    is_tuple: bool


def plain_fields(sight: Sight, class_: Scope) -> Fields | None:
    project = sight.project
    bases, decorators = project.mro(class_)[1:], classes.decorators(project, class_)
    is_tuple = bases == (External("typing.NamedTuple"),) and not decorators
    if not is_tuple and (bases or decorators != ("dataclasses.dataclass",)):
        return None
    options = {each.arg: literal(each.value) for call in class_.decorators for each in getattr(call, "keywords", ())}
    declared = [node for node in class_.nodes() if isinstance(node, ast.AnnAssign)]
    names = tuple(node.target.id for node in declared if isinstance(node.target, ast.Name) and node in class_.node.body)
    written = [ast.unparse(node) for node in declared]
    written += [project.external_name(class_, part) for node in declared for part in ast.walk(node.annotation)]
    is_plain = (
        len(set(names)) == len(declared) > 0
        and options.keys() <= _HARMLESS_OPTIONS
        and not any(word in text for word in (*_NO_FIELDS, "init=", "kw_only=", "**") for text in written)
        and not any(name in class_.bindings or sight.patches(class_, name) for name in (*INITIALISERS, *_OF_A_TUPLE))
        and all(classes.on_instance(sight, class_, name, is_made_here=True).role in classes.STORED for name in names)
    )
    is_frozen = is_tuple or (options.get("frozen") == [True] and not any(sight.on_instances(class_, x) for x in names))
    return (
        Fields(names, is_frozen, is_tuple)
        if is_plain and options.get("frozen", [False]) == [is_frozen and not is_tuple]
        else None
    )


def makes_a_list(sight: Sight, default: Variable) -> bool:
    """Whether a field's default is `field(default_factory=list)`."""
    match default.value:
        case ast.Call(function, [], [ast.keyword("default_factory", factory)]):
            names = [sight.project.external_name(default.scope, each) for each in (function, factory)]
            return names == ["dataclasses.field", "builtins.list"]
    return False


def is_of_the_class(sight: Sight, class_: Scope, name: str) -> bool:
    """Whether a class's body gives a name a value that is no mere default of a field."""
    has_fields = bool(class_.decorators) or any(isinstance(each, External) for each in sight.project.mro(class_))
    for binding in class_.bindings.get(name, ()):
        if not isinstance(binding, Assigned) or binding.annotation is None:
            return True
        is_constant = name.isupper() or any(word in ast.unparse(binding.annotation) for word in ("ClassVar", "Final"))
        if binding.value and (is_constant or not has_fields):
            return True
    return False


def default_numbers(sight: Sight, class_: Scope, name: str) -> list[float]:
    """The finite numbers that a class's body, or its constructor's signature, writes out for a field."""
    written = [getattr(each, "value", None) for each in class_.bindings.get(name, ())]
    written += [each.value for call in written for each in getattr(call, "keywords", ()) if each.arg == "default"]
    written += [each.defaults.get(name) for each in class_.children.values() if each.name == "__init__"]
    written += [getattr(sight.project.resolve(class_, each), "value", None) for each in written if each]
    values = (value for each in written if each for value in literal(each))
    numbers = (each for each in values if isinstance(each, int | float) and not isinstance(each, bool))
    return [each for each in numbers if abs(each) < math.inf]
