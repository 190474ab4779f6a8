"""Finds the claims in a module, as decorators or as comments, and reads their arguments."""

from __future__ import annotations

import ast
import inspect
import io
import re
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import dpcheck
from dpcheck._errors import Refusal
from dpcheck._frontend.source.outline import Assigned, Imported, Module, Scope, dotted, is_none, parse_expression
from dpcheck._ir.program import Neighbours
from dpcheck._results import Code, Diagnostic
from dpcheck._spans import Span

QUERY = "query"
ALIGNED = "aligned_with"
_DECLARATIONS = (*(neighbours.value for neighbours in Neighbours), QUERY, ALIGNED)
_OF_ROWS = (Neighbours.ADD_REMOVE_ROW.value, Neighbours.REPLACE_ROW.value)
_DIRECTIVE = re.compile(r"#+\s*dpcheck\s*:\s*(.*)", re.IGNORECASE)
_EXAMPLE = 'Write a claim such as `# dpcheck: private("eps", x=within(1))` on the line above a `def`.'


@dataclass(frozen=True)
class Claim:
    """A call of `private`, not yet checked. `span` covers the call, or the whole comment."""

    function: Scope
    call: ast.expr
    span: Span
    in_comment: bool

    def locate(self, node: ast.expr | ast.keyword) -> Span:
        return self.span if self.in_comment else self.function.module.span(node)

    def invalid(self, node: ast.expr | ast.keyword, message: str, advice: str = "") -> Refusal:
        return Refusal(Code.INVALID_CLAIM, self.locate(node), message, advice)


@dataclass(frozen=True)
class Formula:
    """The source of an expression in a claim."""

    text: str
    span: Span


@dataclass(frozen=True)
class Declaration:
    """What a claim says of one parameter: `kind` is an adjacency's name, or `query`."""

    kind: str
    span: Span
    formula: Formula | None = None
    """The bound, the sensitivity, or the lambda of `related`."""
    monotone: bool = False
    bounds: tuple[Formula, ...] = ()
    subject: str = ""
    """The column that names a user, or the input that this one is aligned with."""


@dataclass(frozen=True)
class Terms:
    epsilon: Formula
    requires: Formula | None
    declarations: dict[str, Declaration]
    """By the name of a parameter, or by a path such as `self.rows`."""


@dataclass
class Found:
    claims: list[Claim] = field(default_factory=list)
    problems: list[Diagnostic] = field(default_factory=list)

    def complain(self, span: Span, message: str, advice: str = _EXAMPLE) -> None:
        self.problems.append(Diagnostic(Code.BAD_DIRECTIVE, span, message, advice))


def may_hold_claim(text: str) -> bool:
    return "dpcheck" in text.lower() or ("private" in text and any(name in text for name in _DECLARATIONS))


def find_claims(module: Module) -> Found:
    found = Found()
    functions = list(module.scope.functions())
    for function in functions:
        outside = function.parent or function
        claims = (decorator for decorator in function.decorators if is_claim(outside, decorator))
        found.claims.extend(Claim(function, call, module.span(call), in_comment=False) for call in claims)
    _find_stray_calls(module, found)
    above = {line: function for function in functions for line in _lines_above(function)}
    for span, text, alone in _directives(module):
        call = parse_expression(text)
        if not isinstance(call, ast.Call) or dotted(call.func).removeprefix("dpcheck.") != "private":
            found.complain(span, "this `# dpcheck:` comment is not a claim that dpcheck can read")
        elif alone and span.line in above:
            found.claims.append(Claim(above[span.line], call, span, in_comment=True))
        else:
            found.complain(span, "this claim stands above no function, so nothing is checked")
    found.claims.sort(key=lambda claim: claim.span)
    return found


def is_claim(scope: Scope, decorator: ast.expr) -> bool:
    """Whether a decorator may be `private`. In doubt it is, so that no claim goes unchecked."""
    callee = decorator.func if isinstance(decorator, ast.Call) else decorator
    names = list(_origins(scope, dotted(callee)))
    if "dpcheck.private" in names:
        return True
    keywords = decorator.keywords if isinstance(decorator, ast.Call) else []
    calls = (dotted(keyword.value.func) for keyword in keywords if isinstance(keyword.value, ast.Call))
    declares = any(name.rpartition(".")[2] in _DECLARATIONS for name in calls)
    return declares and any(name.rpartition(".")[2] == "private" for name in names)


def _origins(scope: Scope, name: str, hops: int = 8) -> Iterator[str]:
    """The dotted names that `name` may stand for, going by this module's imports and aliases."""
    first, dot, rest = name.partition(".")
    for outer in scope.enclosing():
        for binding in outer.bindings.get(first, ()):
            if isinstance(binding, Imported):
                yield binding.dotted + dot + rest
            elif isinstance(binding, Assigned) and binding.value and dotted(binding.value) and hops:
                yield from _origins(outer, dotted(binding.value) + dot + rest, hops - 1)
        if Imported("dpcheck") in outer.bindings.get("*", ()):
            yield f"dpcheck.{name}"
        if first in outer.bindings:
            return
    yield name


def _find_stray_calls(module: Module, found: Found) -> None:
    attached = {claim.call for claim in found.claims}
    for node in ast.walk(module.tree):
        if isinstance(node, ast.Call) and node not in attached and is_claim(module.scope, node):
            advice = "Write `@private(...)` directly above the `def` that it is about."
            found.complain(module.span(node), "this claim decorates no function, so nothing is checked", advice)


def _lines_above(function: Scope) -> range:
    """The lines from the comments and blank lines before a function's decorators down to its `def`."""
    lines, first = function.module.lines, function.first_line
    while first > 1 and lines[first - 2].strip()[:1] in ("", "#"):
        first -= 1
    return range(first, function.function.lineno)


def _directives(module: Module) -> Iterator[tuple[Span, str, bool]]:
    """Each `# dpcheck:` comment but the suppressions: its place, its text, and whether it has its line to itself."""
    if not _DIRECTIVE.search(module.text):
        return
    for line, column in _comments(module):
        text = module.lines[line - 1]
        directive = _DIRECTIVE.match(text, column)
        if directive and not directive[1].startswith("ignore"):
            yield Span(module.path, line, column + 1, line, len(text) + 1), directive[1], not text[:column].strip()


def _comments(module: Module) -> list[tuple[int, int]]:
    try:
        tokens = tokenize.generate_tokens(io.StringIO(module.text).readline)
        return [token.start for token in tokens if token.type == tokenize.COMMENT]
    except (tokenize.TokenError, SyntaxError):  # syntax newer than this Python: take every `#` for a comment
        return [(number, line.index("#")) for number, line in enumerate(module.lines, 1) if "#" in line]


def read_terms(claim: Claim) -> Terms:
    """The arguments of a claim, or a refusal if `private` would not accept them."""
    call = claim.call
    if not isinstance(call, ast.Call) or len(call.args) != 1 or isinstance(call.args[0], ast.Starred):
        advice = 'Write for example `private("eps", x=within(1))`.'
        raise claim.invalid(call, "`private` takes the budget as its one positional argument", advice)
    requires, declarations = None, {}
    names = [parameter.arg for parameter in claim.function.parameters]
    for keyword in call.keywords:
        if keyword.arg == "requires":
            requires = None if is_none(keyword.value) else _formula(claim, keyword.value)
        elif keyword.arg is None or _path(keyword.arg, names) in declarations:
            raise claim.invalid(keyword, "each private parameter must be named in the claim itself, once")
        elif _path(keyword.arg, names).partition(".")[0] not in names:
            message = f"`{claim.function.name}` has no parameter `{keyword.arg}`"
            raise claim.invalid(keyword, message, _choices(keyword.arg, [*names, "requires"]))
        else:
            declarations[_path(keyword.arg, names)] = _declaration(claim, keyword, names)
    _check_references(declarations)
    if all(declaration.kind == QUERY for declaration in declarations.values()):
        advice = "Name each private parameter with its adjacency, such as `x=within(1)` or `rows=add_remove_row()`."
        raise claim.invalid(call, "the claim declares nothing private", advice)
    return Terms(_formula(claim, call.args[0]), requires, declarations)


def _path(keyword: str, parameters: list[str]) -> str:
    parts = keyword.split("__")
    return ".".join(parts) if keyword not in parameters and all(map(str.isidentifier, parts)) else keyword


def _check_references(declarations: dict[str, Declaration]) -> None:
    for name, each in declarations.items():
        leader = declarations.get(each.subject)
        if each.kind == ALIGNED and not (leader and leader.kind in _OF_ROWS):
            message = f"`{name}` is aligned with `{each.subject}`, which is not declared with one of {_LEADERS}"
            raise Refusal(Code.INVALID_CLAIM, each.span, message, "Name the private parameter that has the rows.")
        if owner := next((other for other in declarations if name.startswith(f"{other}.")), None):
            message = f"`{name}` is part of `{owner}`, which is declared as a whole"
            raise Refusal(Code.INVALID_CLAIM, each.span, message, "Declare one or the other.")


_LEADERS = " and ".join(f"`{name}`" for name in _OF_ROWS)


def _choices(wrong: str, valid: list[str]) -> str:
    close = get_close_matches(wrong, valid, 1)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from {', '.join(f'`{name}`' for name in valid)}."


def _declaration(claim: Claim, keyword: ast.keyword, parameters: list[str]) -> Declaration:
    call, scope = _named_value(claim, keyword.value), claim.function.parent or claim.function
    written = dotted(call.func) if isinstance(call, ast.Call) else ""
    names = [written] if claim.in_comment else _origins(scope, written)
    kind = next((last for name in names if (last := name.rpartition(".")[2]) in _DECLARATIONS), None)
    if kind is None or not isinstance(call, ast.Call):
        advice = _choices(written or dotted(call), [f"{name}(...)" for name in _DECLARATIONS])
        raise claim.invalid(keyword.value, f"the value of `{keyword.arg}` is not a call of an adjacency", advice)
    signature = inspect.signature(getattr(dpcheck, kind))
    try:
        given = dict(signature.bind(*call.args, **{each.arg or "**": each.value for each in call.keywords}).arguments)
    except TypeError as error:
        raise claim.invalid(keyword.value, f"wrong arguments for `{kind}`: {error}") from None
    if kind in _OF_ROWS:
        return Declaration(kind, claim.locate(keyword), bounds=_bounds(claim, given.get("bounds")))
    if kind in (ALIGNED, Neighbours.ADD_REMOVE_USER.value):
        [subject] = (_named_value(claim, each) for each in given.values())
        if not (isinstance(subject, ast.Constant) and isinstance(subject.value, str)):
            raise claim.invalid(keyword.value, f"`{kind}` takes a name in quotes")
        name = _path(subject.value, parameters) if kind == ALIGNED else subject.value
        return Declaration(kind, claim.locate(keyword), subject=name)
    monotone = given.pop("monotone", ast.Constant(False))
    if not isinstance(monotone, ast.Constant) or not isinstance(monotone.value, bool):
        raise claim.invalid(keyword.value, "`monotone` must be `True` or `False`")
    defaults = (ast.Constant(p.default) for p in signature.parameters.values() if p.name != "monotone")
    argument = next(iter(given.values()), None) or next(defaults, None)
    formula = _formula(claim, ast.copy_location(argument, keyword.value)) if argument else None
    return Declaration(kind, claim.locate(keyword), formula, monotone.value)


def _bounds(claim: Claim, node: ast.expr | None) -> tuple[Formula, ...]:
    if node is None or is_none(node):
        return ()
    pair = _named_value(claim, node)
    if not isinstance(pair, ast.Tuple | ast.List) or len(pair.elts) != 2:
        raise claim.invalid(node, "`bounds` takes two ends", 'Write for example `bounds=(0, "cap")`.')
    return tuple(replace(_formula(claim, each), span=claim.locate(node)) for each in pair.elts)


def _named_value(claim: Claim, node: ast.expr) -> ast.expr:
    """What a name stands for, if the module assigns it just once."""
    module = claim.function.module
    match module.scope.bindings.get(dotted(node)):
        case [Assigned(value=ast.expr() as value)] if dotted(node) not in module.rebound:
            return value
    return node


def _formula(claim: Claim, node: ast.expr) -> Formula:
    class_ = claim.function.class_
    is_unquoted = class_ and not claim.in_comment and not isinstance(node, ast.Lambda)
    if (
        class_
        and is_unquoted
        and (name := next((dotted(x) for x in ast.walk(node) if dotted(x) in class_.bindings), None))
    ):
        raise claim.invalid(node, f"`{name}` is a variable of the class here", f'Write `"self.{name}"`, in quotes.')
    value = _named_value(claim, node)
    if isinstance(value, ast.Constant) and isinstance(value.value, str):
        if parse_expression(value.value) is None:
            raise claim.invalid(node, f"{value.value!r} is not a Python expression")
        return Formula(value.value.strip(), claim.locate(node))
    if isinstance(value, ast.Lambda):
        return Formula(ast.unparse(value), claim.locate(node))
    parameters = {parameter.arg for parameter in claim.function.parameters}
    if not claim.in_comment and any(dotted(part) in parameters for part in ast.walk(node)):
        advice = f'Put it in quotes: `"{ast.unparse(node)}"`.'
        raise claim.invalid(node, "a decorator runs before the function's parameters exist", advice)
    return Formula(ast.unparse(node), claim.locate(node))
