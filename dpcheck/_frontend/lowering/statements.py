"""Statements. One that is not modelled becomes a single piece of opaque code, which reads all that it mentions."""

from __future__ import annotations

import builtins
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import NoReturn

import libcst as cst

from dpcheck._frontend.library.registry import attribute, library_name
from dpcheck._frontend.lowering import handlers
from dpcheck._frontend.lowering.expressions import assign, condition, evaluate, place, set_attribute
from dpcheck._frontend.lowering.filters import filtered_view
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.lowering.grounds import completing
from dpcheck._frontend.machine import access, operators
from dpcheck._frontend.machine.control import Repeat, attempt, block, branch, jump, loop
from dpcheck._frontend.machine.emitter import Ended
from dpcheck._frontend.machine.iteration import each, iterate
from dpcheck._frontend.machine.opaque import given_away, opaque
from dpcheck._frontend.machine.values import NONE, UNBOUND, NotModelled, Value, handle_of, holds
from dpcheck._frontend.source.outline import Imported
from dpcheck._frontend.source.syntax import dotted, flat, identifier, names, source, target_names
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.program import Return, Unmodelled
from dpcheck._spans import Span

_KEYWORDS = {cst.Try: "try", cst.TryStar: "try", cst.With: "with", cst.Match: "match", cst.ClassDef: "class"}
_LATE_READERS = {cst.Lambda, cst.FunctionDef, cst.ClassDef, cst.GeneratorExp}


def execute(f: Frame, suite: cst.BaseSuite | cst.Else | None) -> None:
    steps = flat(suite.body if isinstance(suite, cst.Else) else suite) if suite else []
    for index, statement in enumerate(steps, 1):
        _execute(f, statement, steps[index] if index < len(steps) else None)


def _execute(f: Frame, node: cst.CSTNode, following: cst.CSTNode | None) -> None:
    has_no_exit = isinstance(node, cst.Assign | cst.AnnAssign | cst.AugAssign)
    with f.at(node), f.e.at(_header(f, node)), completing(f.e) if has_no_exit else nullcontext():
        attempt(f.e, lambda: _statement(f, node, following), lambda error: _opaque_statement(f, node, error))


def _header(f: Frame, node: cst.CSTNode) -> Span:
    """The part of a statement to point at: for one with a body, what comes before the body."""
    span = f.positions.span(node)
    if isinstance(node, cst.If | cst.While | cst.For):
        end = f.positions.span(node.iter if isinstance(node, cst.For) else node.test)
        return replace(span, end_line=end.end_line, end_column=end.end_column)
    if isinstance(node, cst.BaseCompoundStatement):
        return replace(span, end_line=span.line, end_column=len(f.scope.module.lines[span.line - 1]) + 1)
    return span


def _statement(f: Frame, node: cst.CSTNode, following: cst.CSTNode | None) -> None:
    e = f.e
    match node:
        case cst.Pass() | cst.Global() | cst.Nonlocal() | cst.AnnAssign(value=None, target=cst.Name()):
            pass
        case cst.Expr():
            if not isinstance(node.value, cst.SimpleString | cst.Ellipsis):
                evaluate(f, node.value)
        case cst.Assign():
            value = evaluate(f, node.value, dotted(node.targets[0].target) or "items")
            for target in node.targets:
                assign(f, target.target, value)
        case cst.AnnAssign(value=cst.BaseExpression() as initial) if _is_plainly_annotated(f, node):
            assign(f, node.target, evaluate(f, initial, dotted(node.target) or "items"))
        case cst.AugAssign():
            _update(f, node)
        case cst.Del(target=cst.Name() as name) if f.slot(identifier(name)):
            f.read(identifier(name))
            f.bind(identifier(name), UNBOUND)
        case cst.If():
            rest = node.orelse
            otherwise = (
                (lambda: _execute(f, rest, following)) if isinstance(rest, cst.If) else (lambda: execute(f, rest))
            )
            branch(e, condition(f, node.test, _refusing(node, following)), lambda: execute(f, node.body), otherwise)
        case cst.While():
            block(e, lambda broken: _while(f, node, broken))
        case cst.For(asynchronous=None):
            block(e, lambda broken: _for(f, node, broken))
        case cst.Break() | cst.Continue():
            jump(e, f.loops[-1][isinstance(node, cst.Continue)])
        case cst.Return():
            leave(f, evaluate(f, node.value) if node.value else NONE)
        case cst.Assert():
            e.assume("assertions are on: Python is not run with -O")
            e.explicit_raises += 1
            message = [node.msg] if node.msg else []
            branch(e, b.not_(condition(f, node.test, False)), lambda: _raise_builtin(f, "AssertionError", message))
        case cst.Raise():
            e.explicit_raises += 1
            _raise(f, node)
        case cst.Try():
            handlers.try_statement(f, node, partial(execute, f))
        case cst.With(asynchronous=None):
            handlers.with_statement(f, node, partial(execute, f))
        case cst.Import() | cst.ImportFrom():
            _import(f, node)
        case cst.FunctionDef(decorators=(), asynchronous=None):
            f.bind(identifier(node.name), f.linker.closure(f, node))
        case _:
            what = f"`{_KEYWORDS[type(node)]}`" if type(node) in _KEYWORDS else "this statement"
            raise NotModelled(what, "Move the work on private data out of it, so that it sees only released values.")


def _refusing(node: cst.If, following: cst.CSTNode | None) -> bool | None:
    """The outcome of the test, if any, on which the code does no more than raise an exception."""

    def only_raises(steps: Sequence[cst.CSTNode | None]) -> bool:
        return isinstance(steps[-1], cst.Raise) and all(isinstance(each, cst.Expr | cst.Assign) for each in steps[:-1])

    if only_raises(flat(node.body)):
        return True
    rest = flat(node.orelse.body) if isinstance(node.orelse, cst.Else) else [node.orelse or following]
    return False if only_raises(rest) else None


def _is_plainly_annotated(f: Frame, node: cst.AnnAssign) -> bool:
    """Python may evaluate an annotation, so it must not read variables."""
    return not any(f.slot(name) for name in names(node.annotation).mentioned)


def leave(f: Frame, value: Value) -> NoReturn:
    if f.result_label is not None:
        jump(f.e, f.result_label, value)
    f.e.emit(Return(given_away(f.e, value), f.e.span))
    raise Ended


def _update(f: Frame, node: cst.AugAssign) -> None:
    e, target = f.e, node.target

    def updated(old: Value) -> Value:
        return operators.in_place(e, source(node.operator).removesuffix("="), old, evaluate(f, node.value))

    if isinstance(target, cst.Subscript):
        container, key = place(f, target)
        access.set_item(e, container, key, updated(access.get_item(e, container, key)))
    elif isinstance(target, cst.Attribute):
        owner, name = evaluate(f, target.value), identifier(target.attr)
        set_attribute(f, owner, name, updated(attribute(e, owner, name)))
    else:
        assign(f, target, updated(evaluate(f, target)))


def _loop_body(f: Frame, body: cst.BaseSuite, broken: int) -> None:
    def fill(continued: int) -> None:
        f.loops.append((broken, continued))
        try:
            execute(f, body)
        finally:
            f.loops.pop()

    block(f.e, fill)


def _while(f: Frame, node: cst.While, broken: int) -> None:
    def once(finished: int, _: Repeat) -> None:
        branch(f.e, b.not_(condition(f, node.test)), lambda: jump(f.e, finished))
        _loop_body(f, node.body, broken)

    block(f.e, lambda finished: loop(f.e, lambda repeat: once(finished, repeat)))
    execute(f, node.orelse)


def _for(f: Frame, node: cst.For, broken: int) -> None:
    def visit(item: Value) -> None:
        assign(f, node.target, item)
        _loop_body(f, node.body, broken)

    items = iterate(f.e, evaluate(f, node.iter))
    view = filtered_view(f, node, items)
    each(f.e, items, visit, _counter_name(node))
    if view:
        cells = f.e.state.cells
        cells[view[0]] = replace(cells[view[0]], unfiltered=view[1])
    execute(f, node.orelse)


def _counter_name(node: cst.For) -> str:
    """The user's name for the number of items visited so far. It is only shown, in explanations."""
    call = node.iter
    counts = isinstance(call, cst.Call) and dotted(call.func) in ("range", "enumerate") and len(call.args) == 1
    return next(iter(target_names(node.target)), "index") if counts else "index"


def _raise_builtin(f: Frame, name: str, arguments: Sequence[cst.BaseExpression]) -> NoReturn:
    values = [evaluate(f, argument) for argument in arguments]
    f.e.fail(name, *(given_away(f.e, value) for value in values))


def _raise(f: Frame, node: cst.Raise) -> NoReturn:
    e, raised = f.e, node.exc
    args = raised.args if isinstance(raised, cst.Call) else ()
    called = raised.func if isinstance(raised, cst.Call) else raised
    name = library_name(f.read(identifier(called))).removeprefix("builtins.") if isinstance(called, cst.Name) else ""
    found = getattr(builtins, name, None)
    is_plain = not node.cause and not any(arg.star or arg.keyword for arg in args)
    if is_plain and isinstance(found, type) and issubclass(found, BaseException):
        _raise_builtin(f, name, [arg.value for arg in args])
    values = [evaluate(f, part) for part in (raised, node.cause and node.cause.item) if part]
    opaque(e, values, "an exception", gives=Kind.NONE, reason=Unmodelled.EFFECT)
    e.fail("Exception")


def _import(f: Frame, node: cst.Import | cst.ImportFrom) -> None:
    opaque(f.e, [], "an import", "Move it to the top of the file.", gives=Kind.NONE, keeps=False, harmless=True)
    assert not isinstance(node.names, cst.ImportStar)
    for alias in node.names:
        name, bound = dotted(alias.name), dotted(alias.asname and alias.asname.name)
        if isinstance(node, cst.ImportFrom):
            imported = Imported(f"{dotted(node.module)}.{name}".lstrip("."), len(node.relative))
        else:
            imported = Imported(name if bound else name.partition(".")[0])
        f.bind(bound or name.partition(".")[0], f.linker.imported(f.scope, imported))


def _opaque_statement(f: Frame, node: cst.CSTNode, error: NotModelled) -> None:
    e, used = f.e, names(node)
    mentioned = [
        *used.mentioned,
        *([f.scope.parameters[0].arg] if "super" in used.mentioned and f.scope.parameters else []),
    ]
    reads = [e.read(slot) for name in mentioned if (slot := f.slot(name))]
    if used.constructs & _LATE_READERS:
        reads.append(handle_of(f.capture(node)))
    what = error.what or "this statement"

    def unknown(gives: Kind = Kind.OBJECT) -> Value:
        return opaque(e, [], what, error.hint, gives=gives, keeps=False)

    with e.at(error.span if error.span and type(node) not in _KEYWORDS else e.span):
        opaque(e, reads, what, error.hint, gives=Kind.NONE, calls_out=True)
        for name in used.handed_on:
            if (slot := f.slot(name)) and (handle := e.read(slot).handle):
                handle.give_away(e)
        for name in used.bound:
            if f.slot(name):
                tag = b.ite(holds(unknown(Kind.BOOL)), b.const(Kind.OBJECT), UNBOUND.tag)
                f.bind(name, replace(unknown(), kinds=frozenset({Kind.OBJECT, Kind.UNBOUND}), tag=tag))
        if cst.Return in used.constructs:
            branch(e, holds(unknown(Kind.BOOL)), lambda: leave(f, unknown()))
        for keyword, label in zip((cst.Break, cst.Continue), f.loops[-1] if f.loops else (), strict=False):
            if keyword in used.constructs:
                branch(e, holds(unknown(Kind.BOOL)), partial(jump, e, label))
