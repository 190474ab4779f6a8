"""LibCST trees of single functions and expressions, with their places in the file and the names they use."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import libcst as cst
from libcst.metadata import CodeRange, MetadataWrapper, PositionProvider

from dpcheck._errors import Refusal
from dpcheck._frontend import limits
from dpcheck._frontend.source.outline import Scope, depth
from dpcheck._results import Code
from dpcheck._spans import Span

_EMPTY = cst.Module([])


@dataclass(frozen=True)
class Positions:
    """Where nodes are. Those of an expression inside a string or a comment are all at `whole`."""

    whole: Span
    ranges: Mapping[cst.CSTNode, CodeRange] = field(default_factory=dict)
    offset: int = 0

    def span(self, node: cst.CSTNode) -> Span:
        found = self.ranges.get(node)
        if found is None:
            return self.whole
        start, end = found.start, found.end
        return Span(self.whole.path, start.line + self.offset, start.column + 1, end.line + self.offset, end.column + 1)


@lru_cache(maxsize=256)
def parse_function(scope: Scope) -> tuple[cst.FunctionDef, Positions]:
    node, span = scope.function, scope.name_span
    if depth(node) > limits.NESTING:
        advice = "Split long expressions and deep branches into steps."
        raise limits.exceeded(span, f"the nesting of `{scope.name}`", f"{limits.NESTING} levels", advice)
    header = "if True:\n" if node.col_offset else ""
    text = header + "\n".join(scope.module.lines[node.lineno - 1 : node.end_lineno]) + "\n"
    _check_brackets(text, span)
    try:
        module = cst.parse_module(text)
    except (cst.ParserSyntaxError, cst.CSTValidationError):
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, span, f"LibCST cannot read `{scope.name}`") from None
    definition = module.body[0].body.body[0] if isinstance(module.body[0], cst.If) else module.body[0]
    assert isinstance(definition, cst.FunctionDef)
    ranges = MetadataWrapper(module, unsafe_skip_copy=True).resolve(PositionProvider)
    return definition, Positions(span, ranges, node.lineno - 1 - len(header.splitlines()))


@lru_cache(maxsize=1024)
def parse_expression(text: str, span: Span) -> cst.BaseExpression:
    """Read an expression that `ast` has already accepted."""
    _check_brackets(text, span)
    try:
        return cst.parse_expression(f"({text}\n)")
    except (cst.ParserSyntaxError, cst.CSTValidationError):
        raise Refusal(Code.UNSUPPORTED_CONSTRUCT, span, "LibCST cannot read this expression") from None


def _check_brackets(text: str, span: Span) -> None:
    level = 0
    for bracket in re.findall(r"[()\[\]{}]", text):
        level = max(0, level + (1 if bracket in "([{" else -1))
        if level > limits.BRACKETS:
            raise limits.exceeded(span, "the nesting of brackets", limits.BRACKETS, "Name some of the parts.")


def source(node: cst.CSTNode) -> str:
    """A node's text on one line, shortened for a message."""
    text = " ".join(_EMPTY.code_for_node(node).split())
    return text if len(text) <= 40 else text[:37] + "..."


def flat(suite: cst.BaseSuite) -> list[cst.CSTNode]:
    """The statements of a body, however they are spread over lines."""
    lines = (each.body if isinstance(each, cst.SimpleStatementLine) else [each] for each in suite.body)
    return [statement for line in lines for statement in line]


def identifier(name: cst.Name) -> str:
    """Python compares identifiers in this normal form."""
    return name.value if name.value.isascii() else unicodedata.normalize("NFKC", name.value)


def dotted(node: cst.CSTNode | None) -> str:
    if isinstance(node, cst.Attribute):
        return f"{dotted(node.value)}.{identifier(node.attr)}"
    return identifier(node) if isinstance(node, cst.Name) else ""


class Names(cst.CSTVisitor):
    """What some code mentions and binds, and the ways in which control can leave it."""

    def __init__(self, *nodes: cst.CSTNode) -> None:
        self.mentioned: dict[str, None] = {}
        self.handed_on: dict[str, None] = {}
        """Those that are mentioned as a whole, and not only for one of their attributes."""
        self.bound: dict[str, None] = {}
        self.globals: set[str] = set()
        self.nonlocals: set[str] = set()
        self.constructs: set[type[cst.CSTNode]] = set()
        """The types of the nodes outside nested scopes."""
        self.rebinds_outer = False
        self._nesting = 0
        for node in nodes:
            node.visit(self)

    def on_visit(self, node: cst.CSTNode) -> bool:
        if isinstance(node, cst.BaseParenthesizableWhitespace):
            return False
        if not self._nesting:
            self.constructs.add(type(node))
            self.bound.update(dict.fromkeys(name for target in _targets(node) for name in _names_in(target)))
        match node:
            case cst.Name():
                self.mentioned[identifier(node)] = self.handed_on[identifier(node)] = None
            case cst.Attribute(cst.Name() as owner):
                self.mentioned[identifier(owner)] = None
                return False
            case cst.Attribute() | cst.Arg():
                node.value.visit(self)
                return False
            case cst.Global() if not self._nesting:
                self.globals.update(identifier(item.name) for item in node.names)
            case cst.Nonlocal():
                self.rebinds_outer = True
                self.nonlocals.update(identifier(item.name) for item in node.names if not self._nesting)
            case cst.FunctionDef() | cst.ClassDef() | cst.Lambda():
                self._nesting += 1
        return True

    def on_leave(self, original_node: cst.CSTNode) -> None:
        self._nesting -= isinstance(original_node, cst.FunctionDef | cst.ClassDef | cst.Lambda)


@lru_cache(maxsize=1024)
def names(node: cst.CSTNode) -> Names:
    return Names(node)


def _targets(node: cst.CSTNode) -> Iterator[cst.CSTNode | None]:
    match node:
        case cst.AssignTarget() | cst.AugAssign() | cst.AnnAssign() | cst.For() | cst.NamedExpr() | cst.Del():
            yield node.target
        case cst.AsName() | cst.FunctionDef() | cst.ClassDef() | cst.TypeAlias() | cst.MatchAs() | cst.MatchStar():
            yield node.name
        case cst.MatchMapping():
            yield node.rest
        case cst.ImportAlias(asname=None):
            yield cst.Name(dotted(node.name).partition(".")[0])


def _names_in(target: cst.CSTNode | None) -> Iterator[str]:
    if isinstance(target, cst.Name):
        yield identifier(target)
    elif isinstance(target, cst.Tuple | cst.List):
        for element in target.elements:
            yield from _names_in(element.value)


def target_names(target: cst.CSTNode) -> list[str]:
    return list(_names_in(target))
