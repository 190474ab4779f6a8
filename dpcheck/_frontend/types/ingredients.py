"""All that a value is computed from, or holds."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterable, Iterator

from dpcheck._frontend.library.generators import CONSTRUCTORS
from dpcheck._frontend.names.additions import MUTATORS, additions
from dpcheck._frontend.names.origins import Origin
from dpcheck._frontend.names.project import External, Variable
from dpcheck._frontend.names.wary import WaryTrace
from dpcheck._frontend.source.outline import Scope, dotted, last_name


def ingredients(
    trace: WaryTrace, origins: Iterable[Origin], generator: Collection[Origin] = (), of_objects: bool = True
) -> list[Origin]:
    """A name for the `generator` is not followed: what is computed from that is drawn from it.

    An object that is used as a whole, as in `asdict(self)`, brings in the attributes `of_objects`.
    """
    found = list(dict.fromkeys(origins))
    seen = set(map(identity, found))
    for scope, node in found:
        operands = () if isinstance(node, ast.arg) or _tells_only_the_class(node) else _operands(node)
        groups = [(bool(dotted(each)), trace.of_expression(scope, each)) for each in operands]
        if of_objects:
            owner = [Origin(scope, node)]
            groups += [(True, trace.of_member(owner, name)) for name in sorted(attribute_names(trace, owner))]
        for is_named, sources in groups:
            if not (is_named and set(map(identity, sources)) == set(map(identity, generator))):
                found += [each for each in sources if identity(each) not in seen]
                seen.update(map(identity, sources))
    return found


def _tells_only_the_class(node: ast.AST) -> bool:
    if isinstance(node, ast.Attribute):
        return node.attr == "__class__"
    return isinstance(node, ast.Call) and dotted(node.func) in ("type", "id", "isinstance", "hasattr", "super")


def identity(origin: Origin) -> tuple[Scope, object]:
    """What is equal for the same origin in two traces."""
    scope, node = origin
    if isinstance(node, ast.arg):
        return scope, node.arg
    return scope, (type(node), getattr(node, "attr", ""), scope.module.span(node))


def _operands(node: ast.AST) -> Iterator[ast.expr]:
    for part in ast.iter_child_nodes(node):
        if isinstance(node, ast.Call) and part is node.func and isinstance(part, ast.Attribute):
            yield part.value
        elif isinstance(part, ast.expr):
            yield part
        else:
            yield from _operands(part)


def attribute_names(trace: WaryTrace, owners: Iterable[Origin]) -> set[str]:
    """The attributes that the bodies and the methods of some objects' classes assign."""
    family = [each for owner in owners for class_ in trace.classes_of(owner) for each in trace.sight.family(class_)]
    nodes = (node for each in family for method in each.functions() for node in method.nodes())
    stored = {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
    defined = {each.name for class_ in family for each in class_.children.values()}
    return stored | ({name for each in family for name in each.bindings} - defined)


def put_into(trace: WaryTrace, scopes: Iterable[Scope], name: str) -> Iterator[Origin]:
    """What some scopes add to a container of this name, by a store or by a method."""
    for scope in scopes:
        for container, value in _handed_to(scope):
            if dotted(container).rpartition(".")[2] == name:
                yield from trace.of_expression(scope, value)


def sent_out(trace: WaryTrace, scopes: Iterable[Scope]) -> Iterator[Origin]:
    """What some scopes hand to code that is out of sight, for its effect, or put where no name leads back to it."""
    for scope in scopes:
        for value in (each for each in _sent(trace, scope) if each not in scope.module.script):
            yield from trace.of_expression(scope, value)


def _sent(trace: WaryTrace, scope: Scope) -> Iterator[ast.expr]:
    project = trace.sight.project
    for container, value in _handed_to(scope):
        root = project.lookup(scope, dotted(container).partition(".")[0])
        if (isinstance(root, Variable) and root.scope.parent is None) or isinstance(root, External):
            yield value
    yield from (each.value for each in additions(scope) if not isinstance(each.container, ast.Attribute))
    for node in scope.nodes():
        match node:
            case ast.Expr(ast.Call() as call) if _is_out_of_sight(trace, scope, call.func):
                yield from (*call.args, *(each.value for each in call.keywords))
            case ast.Global(names) if scope.parent:
                values = (getattr(each, "value", None) for name in names for each in scope.bindings.get(name, ()))
                yield from (each for each in values if each and not _makes_generator(trace, scope, each))


def _is_out_of_sight(trace: WaryTrace, scope: Scope, callee: ast.expr) -> bool:
    if isinstance(meaning := trace.sight.project.resolve(scope, callee), External | Scope):
        return isinstance(meaning, External)
    name = last_name(callee)
    return not trace.sight.methods(name) and name not in (*MUTATORS, "update", "add", "seed", "__init__")


def _makes_generator(trace: WaryTrace, scope: Scope, node: ast.expr) -> bool:
    return any(
        isinstance(each.node, ast.Call)
        and trace.sight.project.external_name(each.scope, each.node.func) in CONSTRUCTORS
        for each in trace.of_expression(scope, node)
    )


def class_values(trace: WaryTrace, classes: Iterable[Scope]) -> Iterator[Origin]:
    """What the bodies of some classes assign, which every instance shows."""
    for class_ in classes:
        for node in class_.nodes():
            if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
                yield from trace.of_expression(class_, node.value)


def _handed_to(scope: Scope) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each object that a statement may add to, with the value that it stores or the call that it makes."""
    for node in scope.nodes():
        match node:
            case ast.Assign([ast.Subscript(container) | ast.Attribute(container)], value):
                yield container, value
            case ast.Expr(ast.Call(ast.Attribute(container)) as call):
                yield container, call
