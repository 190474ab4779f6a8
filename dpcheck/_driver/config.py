"""What `[tool.dpcheck]` and the command line say, validated and merged."""

import os
import re
from typing import NamedTuple

from dpcheck._driver.declared_samplers import declared_samplers
from dpcheck._driver.options import Options
from dpcheck._driver.patterns import Patterns
from dpcheck._driver.tables import Table, nearest
from dpcheck._results import Code
from dpcheck._settings import Settings

KEYS = (
    "include", "exclude", "respect-gitignore", "src",
    "select", "extend-select", "ignore", "per-file-ignores",
    "effort", "assume-finite", "samplers",
)  # fmt: skip
MAX_EFFORT = 100
_DEFAULT_RULES = frozenset(Code) - {Code.UNCLAIMED_NOISE}


class Config(NamedTuple):
    root: str
    import_roots: tuple[str, ...]
    settings: Settings
    include: Patterns | None
    exclude: tuple[Patterns, ...]
    respect_gitignore: bool
    rules: frozenset[Code]
    per_file_ignores: tuple[tuple[Patterns, frozenset[Code]], ...]

    def includes(self, path: str) -> bool:
        return bool(self.include.decide(path)) if self.include else path.endswith((".py", ".pyw", ".ipynb"))

    def excludes(self, path: str, is_folder: bool = False) -> bool:
        return any(patterns.decide(path, is_folder) for patterns in self.exclude)

    def rules_for(self, path: str) -> frozenset[Code]:
        return self.rules.difference(*(codes for patterns, codes in self.per_file_ignores if patterns.decide(path)))


def build_config(root: str, file: Table, flags: Table, options: Options) -> Config:
    """Flags use the file's keys. `select` and `effort` replace the file's choice; the others add to it."""
    file.allow(KEYS)
    rules = _DEFAULT_RULES
    for table in (file, flags):
        if "select" in table:
            rules = _codes(table, "select")
        rules = (rules | _codes(table, "extend-select")) - _codes(table, "ignore")
    ignores = file.table("per-file-ignores")
    excludes = (_patterns(root, file, "exclude"), _patterns(os.getcwd(), flags, "exclude"))
    folders = file.strings("src") or (".", "src")
    effort, samplers = _effort(file) or 1, declared_samplers(file.table("samplers"))
    finite = file.get("assume-finite", bool) is not False
    return Config(
        root=root,
        import_roots=tuple(os.path.normpath(os.path.join(root, folder)) for folder in folders),
        settings=Settings(_effort(flags) or effort, samplers, options.certificates, options.explain, finite),
        include=_patterns(root, file, "include"),
        exclude=tuple(filter(None, excludes)),
        respect_gitignore=file.get("respect-gitignore", bool) is not False,
        rules=rules,
        per_file_ignores=tuple((_compile(root, ignores, key, [key]), _codes(ignores, key)) for key in ignores),
    )


def _codes(table: Table, key: str) -> frozenset[Code]:
    chosen: set[Code] = set()
    for selector in table.strings(key) or ():
        codes = [code for code in Code if selector == "ALL" or (selector and code.startswith(selector))]
        if not codes:
            table.fail(
                key, f"unknown rule `{selector}`; the nearest valid one is `{nearest(selector.upper(), list(Code))}`"
            )
        chosen.update(codes)
    return frozenset(chosen)


def _effort(table: Table) -> int | None:
    effort = table.get("effort", int)
    if effort is not None and not 1 <= effort <= MAX_EFFORT:
        table.fail("effort", f"`effort` must be between 1 and {MAX_EFFORT}, not {effort}")
    return effort


def _patterns(base: str, table: Table, key: str) -> Patterns | None:
    lines = table.strings(key)
    return _compile(base, table, key, lines) if lines else None


def _compile(base: str, table: Table, key: str, lines: list[str]) -> Patterns:
    try:
        return Patterns(base, ("/" + line[2:] if line.startswith("./") else line for line in lines))
    except (ValueError, re.error) as error:
        table.fail(key, f"`{key}` holds a malformed pattern: {error}")
