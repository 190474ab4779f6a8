"""Finds the functions that draw noise but that no claim in their file covers."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator, Sequence

from dpcheck._frontend.library.samplers import GENERATOR_METHODS, SAMPLERS
from dpcheck._frontend.names.project import External, Project
from dpcheck._frontend.names.reach import reach
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.claims import Claim
from dpcheck._frontend.source.outline import Scope


def unclaimed_functions(sight: Sight, claims: Sequence[Claim], declared: Collection[str]) -> Iterator[Scope]:
    project, covered = sight.project, set(reach(sight, [claim.function for claim in claims]))
    for function in sight.module.scope.functions():
        calls = (node.func for node in function.nodes() if isinstance(node, ast.Call))
        is_sampler = not set(declared).isdisjoint(project.qualified_names(function))
        if (
            function not in covered
            and not is_sampler
            and any(_draws(project, function, each, declared) for each in calls)
        ):
            yield function


def _draws(project: Project, scope: Scope, callee: ast.expr, declared: Collection[str]) -> bool:
    match project.resolve(scope, callee):
        case External(name):
            return name in SAMPLERS or name in declared
        case Scope() as function:
            return not set(declared).isdisjoint(project.qualified_names(function))
    return isinstance(callee, ast.Attribute) and callee.attr in GENERATOR_METHODS
