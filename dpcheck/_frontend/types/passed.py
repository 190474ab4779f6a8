"""What the calls in a claimed function's own module show of its arguments, where that is against a usual guess."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from functools import lru_cache, reduce
from operator import or_

from dpcheck._frontend.names.origins import Call, Trace
from dpcheck._frontend.source.outline import Module, Scope, dotted
from dpcheck._frontend.types.annotations import Annotations
from dpcheck._frontend.types.initialisers import Initialisers
from dpcheck._frontend.types.inputs import Claimed, Input
from dpcheck._frontend.types.model import NO_SIGN, OPEN, Sign

_MAY_BE_A_NUMBER = (Claimed.NOTHING, Claimed.NUMBER)


def signs_from_calls(annotations: Annotations, function: Scope, argument: Input) -> Sign:
    trace = Trace(argument.trace.sight)  # its own, so that these calls are no origins of the argument
    passed = list(_passed(trace, function, argument.name))
    initialisers = Initialisers(trace, annotations)
    origins = [origin for scope, value in passed for origin in trace.of_expression(scope, value)]
    whole = initialisers.given(trace.of_calling(origins) if argument.claimed is Claimed.QUERY else origins)
    entries = initialisers.given(initialisers.entries(origins)).signs
    signs, is_open = whole.signs | entries, argument.stated == OPEN
    has_none = Sign.IS_NONE in entries or any(part.optional for each in whole.types for part in each.parts)
    has_nan = Sign.NOT_FINITE in signs or any(_mentions_nan(scope) for scope, _ in passed)
    found = {
        Sign.FLOAT: signs & (Sign.FLOAT | Sign.FRACTION) and (argument.is_private or argument.claimed is Claimed.QUERY),
        Sign.NOT_FINITE: has_nan and argument.is_private and not argument.claimed.is_bounded,
        Sign.NONE: has_none and argument.claimed is Claimed.ROWS,
        Sign.MATRIX: Sign.MATRIX in signs and argument.is_private,
        Sign.IS_ARRAY: Sign.IS_ARRAY in whole.signs and is_open and argument.claimed in _MAY_BE_A_NUMBER,
        Sign.SEED: Sign.IS_INTEGER in whole.signs and is_open,
    }
    return reduce(or_, (sign for sign, holds in found.items() if holds), NO_SIGN)


def _mentions_nan(caller: Scope) -> bool:
    return any(dotted(node).lower().endswith(".nan") for node in caller.nodes())


def _passed(trace: Trace, function: Scope, name: str) -> Iterator[tuple[Scope, ast.expr]]:
    names = [each.arg for each in function.parameters]
    for scope, call in _calls_by_name(function.module).get(function.name, ()):
        values = dict(zip(names, call.args, strict=False)) | {each.arg or "": each.value for each in call.keywords}
        if name in values and trace.sight.project.resolve(scope, call.func) is function:
            yield scope, values[name]


@lru_cache(maxsize=16)
def _calls_by_name(module: Module) -> dict[str, list[Call]]:
    found: dict[str, list[Call]] = {}
    for scope in (module.scope, *module.scope.functions()):
        for call in (each for each in scope.nodes() if isinstance(each, ast.Call)):
            found.setdefault(dotted(call.func), []).append((scope, call))
    return found
