"""Asks mypy what a type is, when its name comes from outside the project. It takes seconds: a last resort."""

from __future__ import annotations

import os
from functools import lru_cache

from dpcheck._frontend.source.outline import Scope


@lru_cache(maxsize=256)
def ask_mypy(scope: Scope, annotation: str, attribute: str) -> str | None:
    """The type that an annotation names, or that of an attribute of it, with aliases and `NewType` taken off."""
    from mypy import build, nodes, types
    from mypy.errors import CompileError
    from mypy.modulefinder import BuildSource
    from mypy.options import Options

    def plain(given: types.Type) -> str:
        found = types.get_proper_type(given)
        if isinstance(found, types.UnionType):
            return " | ".join(map(plain, found.items))
        if isinstance(found, types.TupleType):
            return f"builtins.tuple[{', '.join(map(plain, found.items))}]"
        if not isinstance(found, types.Instance):
            return "None" if isinstance(found, types.NoneType) else "unknown.Type"
        if found.type.is_newtype:
            return plain(found.type.bases[0])
        arguments = [*map(plain, found.args), *(["..."] if found.type.fullname == "builtins.tuple" else [])]
        return f"{found.type.fullname}[{', '.join(arguments)}]" if arguments else found.type.fullname

    value = f"_dpcheck_value.{attribute}".rstrip(".")
    text = f"{scope.module.text}\n_dpcheck_value: {annotation!r}\n_dpcheck_answer = {value}\n"
    options = Options()  # no configuration file, and so no plugin: mypy runs none of the project's code
    options.cache_dir = os.devnull
    options.ignore_missing_imports = True
    try:
        result = build.build([BuildSource(scope.module.path, "__main__", text)], options)
    except CompileError:
        return None
    answer = result.files["__main__"].names.get("_dpcheck_answer")
    variable = answer and answer.node
    return plain(variable.type) if isinstance(variable, nodes.Var) and variable.type else None
