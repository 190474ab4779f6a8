"""What goes into what in one piece of syntax, without regard to order or to types."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from dpcheck._frontend.names.additions import changed_by
from dpcheck._frontend.source.outline import Scope, dotted, last_name, paired

_HAS_A_MAIN_PART = ast.Call | ast.Attribute | ast.Subscript | ast.Starred | ast.ListComp | ast.GeneratorExp | ast.BinOp
_MAKE_SCALARS = ("float", "int", "str", "bool", "len", "min", "max", "abs")


def flows(node: ast.AST) -> list[tuple[ast.expr, ast.expr]]:
    """Each target that a node changes, with a value that goes into it."""
    match node:
        case ast.Assign(targets, value):
            pairs = [pair for each in targets for pair in paired(each, value)]
        case ast.AugAssign(target, _, value) | ast.NamedExpr(target, value):
            pairs = [(target, value)]
        case ast.AnnAssign(target, _, ast.expr() as value) | ast.withitem(value, ast.expr() as target):
            pairs = [*paired(target, value)]
        case ast.For(target, value):
            pairs = [*paired(target, value)]
        case ast.Call(ast.Attribute(owner) as function) if changed_by(function):
            pairs = [(owner, each) for each in arguments(node)]
        case ast.Call(ast.Name("setattr"), [owner, ast.Constant(str(name)), value]):
            pairs = [(ast.Attribute(owner, name), value)]
        case ast.Call(_, [_, *others]):
            pairs = [(owner, each) for owner in changed_by(node) for each in others]
        case _:
            pairs = []
    return pairs + [(target.value, target.slice) for target, _ in pairs if isinstance(target, ast.Subscript)]


def changed(node: ast.AST) -> list[ast.expr]:
    return [*(target for target, _ in flows(node)), *changed_by(node)]


def steering(node: ast.AST) -> Sequence[ast.AST]:
    """What decides which parts of a statement run."""
    match node:
        case ast.If(head) | ast.While(head) | ast.For(_, head) | ast.Match(head):
            return [head]
        case ast.Try(body, [_, *_]):
            return body
    return []


def arguments(call: ast.Call) -> list[ast.expr]:
    return [*call.args, *(each.value for each in call.keywords)]


def changes_its_arguments(function: Scope) -> bool:
    names = {each.arg for each in function.parameters}
    stored = (each for node in function.nodes() for each in changed(node) if not isinstance(each, ast.Name))
    mutated = (each for node in function.nodes() for each in changed_by(node))
    return any(getattr(part, "id", None) in names for each in (*stored, *mutated) for part in ast.walk(each))


def may_be_changed(value: ast.expr) -> bool:
    """Whether an expression makes an object that can be changed in place."""
    if isinstance(value, ast.Call):
        return last_name(value.func) not in _MAKE_SCALARS
    repeated = value.left if isinstance(value, ast.BinOp) else value
    return isinstance(repeated, ast.List | ast.Dict | ast.Set | ast.ListComp | ast.DictComp)


def main_source(node: ast.AST) -> ast.AST:
    """The name of the data that an expression works on, as against settings such as the bounds for clipping."""
    while isinstance(node, _HAS_A_MAIN_PART):
        if isinstance(node, ast.Attribute) and dotted(node.value) == "self":
            break
        node = _main_part(node)
    return node


def main_sources(node: ast.AST) -> list[ast.AST]:
    """Both sides of a `+` may be data."""
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return main_sources(node.left) + main_sources(node.right)
    return [main_source(node)]


def _main_part(node: ast.expr) -> ast.expr:
    match node:
        case ast.ListComp(_, [first, *_]) | ast.GeneratorExp(_, [first, *_]):
            return first.iter
        case ast.BinOp(left, _, right):
            return right if isinstance(left, ast.Constant) else left
        case ast.Call(ast.Attribute() as function, given):
            is_of_a_library = dotted(function).startswith(("np.", "numpy.", "pd.", "pandas.", "self."))
            is_a_method_of_data = dotted(function).startswith("self.") and dotted(function).count(".") > 1
            return given[0] if given and is_of_a_library and not is_a_method_of_data else function
        case ast.Call(ast.Name("map" | "filter"), [_, data, *_]):
            return data
        case ast.Call(function):
            return next((each for each in arguments(node) if not isinstance(each, ast.Constant)), function)
    assert isinstance(node, ast.Attribute | ast.Subscript | ast.Starred)
    return node.value
