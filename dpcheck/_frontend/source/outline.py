"""The scopes of a module and the names that each binds.

The outline comes from `ast`, which is a hundred times faster than LibCST. It says where functions are and what names
mean, so that LibCST has to read only the functions that a claim reaches.
"""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from typing import TypeGuard

from dpcheck._errors import Refusal
from dpcheck._frontend import limits
from dpcheck._results import Code
from dpcheck._spans import Span

FunctionNode = ast.FunctionDef | ast.AsyncFunctionDef
_SCOPE_NODES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


@dataclass(frozen=True)
class Imported:
    """`level` counts the dots of a relative import."""

    dotted: str
    level: int = 0


@dataclass(frozen=True)
class Assigned:
    """Any other binding. `value` is known only for an assignment with `=`."""

    value: ast.expr | None = None
    annotation: ast.expr | None = None


class Module:
    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text
        self.lines = text.split("\n")
        self.tree = _parse(path, text)
        self.scope = Scope(self, None, self.tree)

    def span(self, node: ast.expr | ast.stmt | ast.arg | ast.keyword) -> Span:
        end_line, end = node.end_lineno or node.lineno, node.end_col_offset or 0
        start = self._column(node.lineno, node.col_offset)
        return Span(self.path, node.lineno, start, end_line, self._column(end_line, end))

    def _column(self, line: int, offset: int) -> int:
        return len(self.lines[line - 1].encode()[:offset].decode(errors="ignore")) + 1

    @cached_property
    def script(self) -> frozenset[ast.AST]:
        """The syntax under `if __name__ == "__main__":`, which an import does not run."""
        return frozenset(node for guard in self.tree.body if _is_main_guard(guard) for node in ast.walk(guard))

    @cached_property
    def for_type_checkers(self) -> frozenset[str]:
        """The names that are bound only under `if TYPE_CHECKING:`, and so not when the code runs."""
        tests = (each for each in self.tree.body if isinstance(each, ast.If))
        return self._bound_only_under([each for each in tests if "TYPE_CHECKING" in dotted(each.test)])

    @cached_property
    def for_scripts(self) -> frozenset[str]:
        """The names that an import leaves unbound, since only the `script` binds them."""
        return self._bound_only_under([each for each in self.tree.body if _is_main_guard(each)])

    def _bound_only_under(self, guards: list[ast.If]) -> frozenset[str]:
        if not guards:
            return frozenset()
        run = [*(each for each in self.tree.body if each not in guards), *(x for each in guards for x in each.orelse)]
        return frozenset(self.scope.bindings.keys() - Scope(self, None, ast.Module(run, [])).bindings.keys())

    @cached_property
    def rebound(self) -> frozenset[str]:
        """Names that some function declares `global` or `nonlocal`, and so may change at any time."""
        declarations = (node for node in statements(self.tree) if isinstance(node, ast.Global | ast.Nonlocal))
        return frozenset(name for node in declarations for name in node.names)


class Scope:
    """A module, a class or a function."""

    def __init__(self, module: Module, parent: Scope | None, node: ast.Module | ast.ClassDef | FunctionNode) -> None:
        self.module = module
        self.parent = parent
        self.node = node
        self.name = getattr(node, "name", "")
        self.qualified_name: str = f"{parent.qualified_name}.{self.name}".lstrip(".") if parent else ""
        self.is_class = isinstance(node, ast.ClassDef)

    @property
    def function(self) -> FunctionNode:
        assert isinstance(self.node, FunctionNode)
        return self.node

    @property
    def decorators(self) -> list[ast.expr]:
        return getattr(self.node, "decorator_list", [])

    @property
    def name_span(self) -> Span:
        line = self.function.lineno
        found = re.search(r"\bdef\s+(\w+)", self.module.lines[line - 1])
        start, end = found.span(1) if found else (0, 1)
        return Span(self.module.path, line, start + 1, line, end + 1)

    @property
    def first_line(self) -> int:
        """The line of the first decorator, or else of the definition."""
        return min(node.lineno for node in (*self.decorators, self.function))

    @cached_property
    def children(self) -> dict[ast.AST, Scope]:
        nested = (node for node in statements(self.node, deep=False) if isinstance(node, _SCOPE_NODES))
        return {node: Scope(self.module, self, node) for node in nested}

    def descendants(self) -> Iterator[Scope]:
        """Every class and function inside this scope, at any depth, in source order."""
        for child in self.children.values():
            yield child
            yield from child.descendants()

    def functions(self) -> Iterator[Scope]:
        return (each for each in self.descendants() if not each.is_class)

    @property
    def class_(self) -> Scope | None:
        """The class whose body this stands in."""
        return self.parent if self.parent and self.parent.is_class else None

    def enclosing(self) -> Iterator[Scope]:
        """The scopes in which a name used here is looked up, innermost first."""
        scope: Scope | None = self
        while scope:
            if scope is self or not scope.is_class:
                yield scope
            scope = scope.parent

    @property
    def outside(self) -> Scope:
        """Where the names that a function does not bind itself are looked up."""
        return [*self.enclosing(), self][1]

    def nodes(self) -> Iterator[ast.AST]:
        """The syntax of this scope, without the bodies of those nested in it."""
        stack: list[ast.AST] = [*reversed(self.node.body)]
        while stack:
            node = stack.pop()
            yield node
            if not isinstance(node, _SCOPE_NODES):
                stack.extend(reversed(list(ast.iter_child_nodes(node))))

    def evaluated(self) -> Iterator[ast.AST]:
        """All that runs when this scope does: `nodes`, and the decorators, defaults and bases of nested definitions."""
        for node in self.nodes():
            yield node
            if isinstance(node, _SCOPE_NODES):
                given = node.bases if isinstance(node, ast.ClassDef) else self.children[node].defaults.values()
                yield from (part for each in (*node.decorator_list, *given) for part in ast.walk(each))

    @cached_property
    def bindings(self) -> dict[str, list[Binding]]:
        """Every way in which each name is bound here. Star imports are under `*`."""
        found: dict[str, list[Binding]] = {}
        for name, binding in self._bindings():
            found.setdefault(name, []).append(binding)
        return found

    @cached_property
    def bound_after_stars(self) -> set[str]:
        """The names that are bound after the last star import, which therefore cannot replace them."""
        return set(takewhile(lambda name: name != "*", reversed([name for name, _ in self._bindings()])))

    def _bindings(self) -> Iterator[tuple[str, Binding]]:
        if isinstance(self.node, FunctionNode):
            yield from ((arg.arg, Assigned(None, arg.annotation)) for arg in self.parameters)
        accounted: set[ast.AST] = set()
        for node in self.nodes():
            match node:
                case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                    if not any(dotted(decorator).endswith("overload") for decorator in node.decorator_list):
                        yield node.name, self.children[node]
                case ast.Import(names):
                    for alias in names:
                        top = alias.name.partition(".")[0]
                        yield alias.asname or top, Imported(alias.name if alias.asname else top)
                case ast.ImportFrom(source, names, level):
                    for alias in names:
                        target = f"{source or ''}.{alias.name}".removesuffix(".*").lstrip(".")
                        yield alias.asname or alias.name, Imported(target, level)
                case ast.Assign(targets, value):
                    for each in targets:
                        for name, part in paired(each, value):
                            if isinstance(name, ast.Name):
                                accounted.add(name)
                                yield name.id, Assigned(part)
                case ast.For(target, walked):
                    for name, part in paired(target, some_part_of(walked)):
                        if isinstance(name, ast.Name):
                            accounted.add(name)
                            yield name.id, Assigned(part)
                case ast.AugAssign(ast.Name() as name, operator, value):
                    accounted.add(name)
                    yield name.id, Assigned(ast.copy_location(ast.BinOp(name, operator, value), node))
                case ast.AnnAssign(ast.Name() as name, annotation, initial):
                    accounted.add(name)
                    yield name.id, Assigned(initial, annotation)
                case ast.comprehension(variable):
                    accounted.update(ast.walk(variable))
                case ast.Name(identifier, ast.Store() | ast.Del()) if node not in accounted:
                    yield identifier, Assigned()
                case ast.ExceptHandler(name=str(caught)) | ast.MatchAs(name=str(caught)):
                    yield caught, Assigned()
                case ast.MatchStar(str(rest)) | ast.MatchMapping(rest=str(rest)):
                    yield rest, Assigned()
                case _ if type(node).__name__ == "TypeAlias":  # Python 3.12 and later
                    alias_name, aliased = vars(node)["name"], vars(node)["value"]
                    accounted.add(alias_name)
                    yield alias_name.id, Assigned(aliased)

    @property
    def parameters(self) -> list[ast.arg]:
        args = self.function.args
        return [arg for arg in (*args.posonlyargs, *args.args, args.vararg, *args.kwonlyargs, args.kwarg) if arg]

    @property
    def defaults(self) -> dict[str, ast.expr]:
        args = self.function.args
        positional = zip(reversed([*args.posonlyargs, *args.args]), reversed(args.defaults), strict=False)
        keyword = zip(args.kwonlyargs, args.kw_defaults, strict=True)
        return {arg.arg: default for arg, default in (*positional, *keyword) if default}


Binding = Imported | Assigned | Scope


def paired(target: ast.expr, value: ast.expr) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each target of an assignment with its value. One that gets some part of a value has that value, starred."""
    if not isinstance(target, ast.Tuple | ast.List):
        yield target, value
        return
    values = value.elts if isinstance(value, ast.Tuple) else []
    if len(values) != len(target.elts) or any(isinstance(part, ast.Starred) for part in (*target.elts, *values)):
        values = [some_part_of(value)] * len(target.elts)
    for pair in zip(target.elts, values, strict=True):
        yield from paired(*pair)


def some_part_of(value: ast.expr) -> ast.Starred:
    return ast.copy_location(ast.Starred(value, ast.Load()), value)


def statements(root: ast.AST, deep: bool = True) -> Iterator[ast.AST]:
    """The statements under `root` in source order; with `deep`, also those of nested functions and classes."""
    stack = [root]
    while stack:
        node = stack.pop()
        if node is not root:
            yield node
        if node is root or deep or not isinstance(node, _SCOPE_NODES):
            for part in ("cases", "finalbody", "orelse", "handlers", "body"):
                stack.extend(reversed(getattr(node, part, ())))


def dotted(node: ast.AST) -> str:
    """`a.b.c` as text, or the empty string for any other expression."""
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    return ".".join([node.id, *reversed(parts)]) if isinstance(node, ast.Name) else ""


def last_name(node: ast.AST) -> str:
    """The name of a variable or an attribute, or the empty string for any other expression."""
    return node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def literal(node: ast.AST) -> list[object]:
    """The value of a literal, in a list. That is empty for any other expression."""
    try:
        return [ast.literal_eval(node)] if isinstance(node, ast.expr) else []
    except (ValueError, TypeError, OverflowError):
        return []


def _is_main_guard(node: ast.AST) -> TypeGuard[ast.If]:
    match node:
        case ast.If(ast.Compare(ast.Name("__name__"), [ast.Eq()], [ast.Constant("__main__")]), orelse=[]):
            return True
    return False


def is_none(node: ast.AST | None) -> bool:
    return isinstance(node, ast.Constant) and node.value is None


def depth(root: ast.AST) -> int:
    level, count = [root], 0
    while level:
        level, count = [child for node in level for child in ast.iter_child_nodes(node)], count + 1
    return count


def parse_expression(text: str) -> ast.expr | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    return tree if depth(tree) <= limits.NESTING else None


def _parse(path: str, text: str) -> ast.Module:
    try:
        return _parse_as_python_does(path, text)
    except SyntaxError as error:
        line, column = max(error.lineno or 1, 1), max(error.offset or 1, 1)
        span = Span(path, line, column, line, column + 1)
        if "too many" in error.msg:
            raise limits.exceeded(span, "nesting", f"Python's parser ({error.msg})", "Flatten this code.") from None
        if _NEWER_SYNTAX.search(text):
            from dpcheck._frontend.source.newer_syntax import rewritten  # imports LibCST, which is slow

            try:
                return _parse_as_python_does(path, rewritten(text))
            except (SyntaxError, RecursionError, MemoryError):
                pass
        raise Refusal(Code.SYNTAX_ERROR, span, f"Python cannot parse this file: {error.msg}") from None
    except ValueError as error:
        raise Refusal(Code.SYNTAX_ERROR, Span(path, 1, 1, 1, 1), f"Python cannot parse this file: {error}") from None
    except (RecursionError, MemoryError):
        raise limits.exceeded(Span(path, 1, 1, 1, 1), "nesting", "Python's parser", "Flatten this code.") from None


_NEWER_SYNTAX = re.compile(r"""\b(def|class)\s+\w+\s*\[|\btype\s+\w+|\b[rR]?[fFtT][rR]?["']|\bexcept\b[^:(]*,""")


def _parse_as_python_does(path: str, text: str) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):
        # Compiling finds what the grammar alone lets through, such as a `return` outside a function. Nothing is run.
        compile(text, path, "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        return ast.parse(text)
