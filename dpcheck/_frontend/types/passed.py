"""What the calls in a claimed function's own module show of its arguments, where that is against a usual guess."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import lru_cache

from dpcheck._frontend.names.origins import Call, Origin, Trace
from dpcheck._frontend.source.outline import Module, Scope, dotted
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.initialisers import Initialisers
from dpcheck._frontend.types.inputs import Claimed, Input
from dpcheck._frontend.types.model import NO_SIGN, OPEN, Sign


def signs_from_calls(annotations: Annotations, function: Scope, argument: Input) -> Sign:
    trace = Trace(argument.trace.sight)  # its own, so that these calls are no origins of the argument
    initialisers, origins = Initialisers(trace, annotations), list(_passed(trace, function, argument.name))
    is_query = argument.claimed is Claimed.QUERY
    whole = initialisers.given(trace.of_calling(origins) if is_query else origins).signs
    signs = whole | initialisers.given(initialisers.entries(origins)).signs
    found = Sign.FLOAT if Sign.FRACTION in signs and (argument.is_private or is_query) else NO_SIGN
    if argument.is_private:
        found |= signs & (Sign.NOT_FINITE | Sign.MATRIX)
    is_open = argument.claimed is Claimed.NOTHING and argument.stated == OPEN
    return found | (whole & Sign.IS_ARRAY if is_open else NO_SIGN)


def _passed(trace: Trace, function: Scope, name: str) -> Iterator[Origin]:
    names = [each.arg for each in function.parameters]
    for scope, call in _calls_by_name(function.module).get(function.name, ()):
        values = dict(zip(names, call.args, strict=False)) | {each.arg or "": each.value for each in call.keywords}
        if name in values and trace.sight.project.resolve(scope, call.func) is function:
            yield from trace.of_expression(scope, values[name])


@lru_cache(maxsize=16)
def _calls_by_name(module: Module) -> dict[str, list[Call]]:
    found: dict[str, list[Call]] = {}
    for scope in (module.scope, *module.scope.functions()):
        for call in (each for each in scope.nodes() if isinstance(each, ast.Call)):
            found.setdefault(dotted(call.func), []).append((scope, call))
    return found
