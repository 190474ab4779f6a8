"""Tries a template on generated arguments.

A template is an expression, perhaps after some statements, such as `a[i] = x; a.sum()`. Its variables range over what
`arguments.RANGES` says. Each round gives them types, makes each a parameter or a constant, lowers the function that
results, and runs it several times.
"""

import ast
import re
from collections import Counter
from dataclasses import dataclass, field
from random import Random

import numpy as np
from arguments import RANGES, Type
from comparison import Comparison, Difference, Known
from modelled import program_of
from real import evaluate, with_imports

USUAL, RANDOM = [0], [1]
"""The rounds that the suite plays. Round 0 has parameters of the usual types."""
_WITH_KEYS = ("table", "counts")


def each(names, *templates, under=""):
    """The same templates for each of the names, which `$` stands for."""
    return {under + name: [template.replace("$", name) for template in templates] for name in names.split()}


@dataclass(frozen=True)
class Mismatch:
    template: str
    example: str
    difference: Difference

    def __str__(self):
        found = self.difference
        return f"{self.example}\n    {found.aspect} in the model: {found.model}\n    in CPython: {found.real}"


@dataclass
class Findings:
    mismatches: list[Mismatch] = field(default_factory=list)
    runs: Counter = field(default_factory=Counter)
    """How many there were, by how much the model knew of them."""

    def distinct(self):
        """The shortest example of each kind of mismatch, with the number of runs that showed that kind."""
        kinds = {}
        for one in sorted(self.mismatches, key=lambda one: len(one.example)):
            sides = (re.sub(r"(?s):.*|\([^(]*?\)|, [^]]*", "", side) for side in vars(one.difference).values())
            kinds.setdefault((one.template, *sides), []).append(one)
        return "\n".join(f"{len(alike)} x {alike[0]}" for alike in kinds.values())


def explore(templates, rounds, runs=8):
    findings = Findings()
    for template in templates:
        for number in rounds if _variables(template) else rounds[:1]:
            _Round(template, number, findings).play(runs)
    return findings


def explore_none(templates):
    """Lets each argument of each call be None, to which a library may give a meaning that its model has missed."""
    findings = explore([each for template in templates for each in _with_none(template)], USUAL, runs=4)
    findings.mismatches = [
        each
        for each in findings.mismatches
        if each.difference.aspect != "exception" or each.difference.real.startswith("returns")
    ]
    return findings


def _with_none(template):
    text = template.replace("; ", "\n")
    lines = text.split("\n")
    for call in (each for each in ast.walk(ast.parse(text)) if isinstance(each, ast.Call)):
        for given in (*call.args, *(each.value for each in call.keywords)):
            is_tried = getattr(given, "id", "") == "axis"  # its range has None
            if not (is_tried or isinstance(given, ast.GeneratorExp | ast.Starred)):
                line, start, end = lines[given.lineno - 1], given.col_offset, given.end_col_offset
                changed = f"{line[:start]}(None if flag else ({line[start:end]})){line[end:]}"
                yield "\n".join([*lines[: given.lineno - 1], changed, *lines[given.lineno :]])


def _variables(template):
    return [name for name in RANGES if re.search(rf"(?<![\w.']){name}(?![\w='])", template)]


def probes(result, mutable):
    """Statements after which a function's result would show what it now hides."""
    if isinstance(result, np.ndarray) and result.shape == (0,):
        yield "result = result.sum()"  # its dtype
        if result.dtype.kind != "f":
            yield "result = np.dot(result, result)"  # whether that is Boolean
    if _has_entries(result):
        for name in filter(lambda name: _has_entries(mutable[name]), mutable):
            yield "result[0] = not result[0]"  # whether it is an alias
            yield f"{name}[0] = not {name}[0]"
    holds_floats = isinstance(result, float) or (isinstance(result, np.ndarray) and result.dtype.kind == "f")
    if holds_floats and not np.isfinite(result).all():
        yield "result = np.isfinite(result)"


def _has_entries(value):
    return (isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)) and len(value) > 0


def leak_through(template):
    """A function that returns the template's value, and arguments for it."""
    round_ = _Round(template, 0, Findings())
    return round_.source([*round_.statements, "return result"]), round_.neighbours()


class _Round:
    def __init__(self, template, number, findings):
        self._template, self._findings, names = template, findings, _variables(template)
        self._random = random = Random(f"{template} {number}")
        types = {name: random.choice(RANGES[name]) if number else RANGES[name][0] for name in names}
        self._mutable = [name for name in names if types[name].is_mutable]
        self._parameters, self.statements, self._comparisons = {}, [], {}
        for name, type_ in types.items():
            if type_.annotation and (number == 0 or random.random() < 0.75 or type_.adjacency != Type.adjacency):
                self._parameters[name] = type_
            else:
                self.statements.append(f"{name} = {type_.spell(random)}")
            if type_.converted != "$":
                self.statements.append(f"{name} = {type_.converted.replace('$', name)}")
        *statements, last = re.split(r"; |\n", template)
        self.statements += [*statements, f"result = {last}"]

    def play(self, runs):
        for _ in range(runs if self._parameters else 1):
            spelt = {name: type_.spell(self._random) for name, type_ in self._parameters.items()}
            if values := self._agreed(spelt):
                mutable = dict(zip(self._mutable, values[1:], strict=False))
                for probe in dict.fromkeys(probes(values[0], mutable)):
                    self._agreed(spelt, probe)

    def neighbours(self):
        """Arguments of which any two are joined by a chain of neighbours."""
        while True:
            spelt = {name: type_.spell(self._random) for name, type_ in self._parameters.items()}
            if all("'c': " in text for name, text in spelt.items() if name in _WITH_KEYS):
                yield {name: evaluate(text) for name, text in spelt.items()}

    def _agreed(self, spelt, *probe):
        """Makes one run. Gives the result and the mutable arguments, if it returns and the model does not differ."""
        statements = (*self.statements, *probe)
        try:
            comparison = self._comparison(statements)
            actual, difference = comparison.run(spelt or {"unused": "0"}) if comparison else (None, None)
        except Exception as error:
            comparison, difference = None, Difference("crash", repr(error), "none")
        self._findings.runs[comparison.known if comparison else Known.NOTHING] += 1
        if difference:
            given = (f"{name}: {self._parameters[name].annotation} = {text}" for name, text in spelt.items())
            self._findings.mismatches.append(Mismatch(self._template, "; ".join([*given, *statements]), difference))
        return actual.value if comparison and not difference else None

    def _comparison(self, statements):
        """None if the function is refused. After a store, reading another argument may be: it could be an alias."""
        if statements not in self._comparisons:
            comparison = self._returning(statements, self._mutable)
            if comparison is None and len(self._mutable) > 1:
                comparison = self._returning(statements, [])
            self._comparisons[statements] = comparison
        return self._comparisons[statements]

    def _returning(self, statements, names):
        source = self.source([*statements, f"return result, {', '.join(names)}"])
        program = program_of(source)
        return program and Comparison(source, program)

    def source(self, lines):
        annotations = {name: type_.annotation for name, type_ in self._parameters.items()}
        adjacencies = {name: type_.adjacency for name, type_ in self._parameters.items()}
        return function(annotations or {"unused": "int"}, lines, adjacencies)


def function(private, lines, adjacencies=None, **public):
    """A module with a function `f`, whose parameters are given with their annotations. It may change private ones."""
    claim = ", ".join(f"{name}={(adjacencies or {}).get(name, 'any_value()')}" for name in private)
    signature = ", ".join(f"{name}: {annotation}" for name, annotation in (private | public).items())
    return with_imports("\n    ".join([f"# dpcheck: private(1, {claim})\ndef f({signature}):", *lines]))
