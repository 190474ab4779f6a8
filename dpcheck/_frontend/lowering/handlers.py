"""`try` and `with`. They are modelled only where every exception that can reach them is."""

from __future__ import annotations

import builtins
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import NoReturn

import libcst as cst

from dpcheck._frontend.library.registry import Library
from dpcheck._frontend.lowering.expressions import assign, evaluate
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.machine.control import block, branch, jump
from dpcheck._frontend.machine.emitter import Emitter, Ended
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import UNBOUND, NotModelled
from dpcheck._frontend.source.syntax import dotted, names
from dpcheck._ir import build as b
from dpcheck._ir.data import Datum, Kind
from dpcheck._ir.expr import Expr
from dpcheck._ir.program import Draw, Jump, Opaque, Raise, Require, Return, Statement, Unmodelled, statements

Execute = Callable[[cst.BaseSuite | cst.Else | None], None]
Classes = tuple[type[BaseException], ...]
_LIBRARY_ERRORS = {"StatisticsError": ValueError, "IntCastingNaNError": ValueError, "UFuncTypeError": TypeError}
_INERT = ("contextlib.nullcontext", "torch.no_grad")
_MOVE_OUT = "Move the work on private data out of it."
_HINT = "Keep only arithmetic, conversions and look-ups in it, and move the rest out."


@dataclass
class _Handler:
    classes: Classes
    run: Callable[[], None]
    label: int = 0
    reached_by: set[type[BaseException]] = field(default_factory=set)
    caught: list[tuple[Datum, ...]] = field(default_factory=list)
    """What the message of each exception that may get here shows."""


@dataclass
class _Catcher:
    e: Emitter
    handlers: Sequence[_Handler]

    def handler_for(self, error: str) -> _Handler | None:
        return next((each for each in self.handlers if issubclass(_class_of(error), each.classes)), None)

    def catches(self, error: str) -> bool:
        return error != "StopIteration" and self.handler_for(error) is not None

    def divert(self, when: Expr, error: str, details: tuple[Datum, ...]) -> None:
        e, handler = self.e, self.handler_for(error)
        assert handler is not None
        handler.caught.append(details)
        if when is not b.FALSE:
            handler.reached_by.add(_class_of(error))
        e.caught += 1
        branch(e, when, lambda: jump(e, handler.label))


def _class_of(error: str) -> type[BaseException]:
    return _LIBRARY_ERRORS.get(error) or vars(builtins)[error]


def _guarded(e: Emitter, body: Callable[[], None], orelse: Callable[[], None], handlers: Sequence[_Handler]) -> None:
    """Each handler follows a block, to which its exceptions jump. All else leaves by the outermost one."""

    def attempted(done: int) -> NoReturn:
        catcher, start = _Catcher(e, handlers), len(e.body)
        e.catchers.append(catcher)
        with _afterwards(lambda: _check_body(catcher, _since(e, start))), ExitStack() as stack:
            stack.callback(e.catchers.pop)
            body()
        orelse()
        jump(e, done)

    def around(count: int, done: int) -> None:
        if not count:
            attempted(done)
        handler = handlers[count - 1]

        def fill(label: int) -> None:
            handler.label = label
            around(count - 1, done)

        block(e, fill)
        start = len(e.body)
        with _afterwards(lambda: _check_handler(handler, _since(e, start))):
            handler.run()
        jump(e, done)

    with _afterwards(lambda: _check_reached(handlers)):
        block(e, partial(around, len(handlers)))


@contextmanager
def _afterwards(check: Callable[[], None]) -> Iterator[None]:
    """Check code that has been lowered, also if no path goes on after it."""
    try:
        yield
    except Ended:
        check()
        raise
    check()


def _since(e: Emitter, start: int) -> list[Statement]:
    return list(statements(tuple(e.body[start:])))


def _check_reached(handlers: Sequence[_Handler]) -> None:
    """Each class that is named says that the code expects such an error, whatever has been guessed of its inputs."""
    named = ((class_, each.reached_by) for each in handlers for class_ in each.classes)
    if not all(any(issubclass(error, class_) for error in errors) for class_, errors in named):
        raise NotModelled("a handler for an exception that is not modelled here", _HINT)


def _check_body(catcher: _Catcher, steps: list[Statement]) -> None:
    for step in steps:
        is_unknown = isinstance(step, Opaque) and not step.harmless
        is_unknown |= any(map(catcher.catches, _unmodelled_errors(step)))
        is_missed = isinstance(step, Require | Raise) and catcher.handler_for(step.error) is not None
        if catcher.handlers and (is_unknown or is_missed):
            raise NotModelled("`try` around code that may raise what is not modelled", _HINT)


def _unmodelled_errors(step: Statement) -> tuple[str, ...]:
    """What an import, a warning, an effect or a draw may raise. Outside a `try`, that ends both runs alike."""
    if isinstance(step, Draw):
        return ("AttributeError",)  # not every generator has every sampler
    if not isinstance(step, Opaque):
        return ()
    of_an_effect = ("AttributeError", "OSError", "TypeError", "ValueError") if step.reason is Unmodelled.EFFECT else ()
    return ("ModuleNotFoundError", "FloatingPointError", "RuntimeWarning", "UserWarning", *of_an_effect)


def _check_handler(handler: _Handler, steps: list[Statement]) -> None:
    """Logging and a second exception can show the first one."""
    if any(isinstance(each, Opaque | Raise) for each in steps) and handler.caught != [()]:
        raise NotModelled("a handler that may show its exception", "Let it only skip the value, or replace it.")


def _check_finally(steps: list[Statement]) -> None:
    for step in steps:
        is_pending = isinstance(step, Jump) and step.label < 0
        if is_pending or isinstance(step, Return | Raise | Require | Opaque):
            raise NotModelled("`finally` after code that may leave early", _HINT)


def _classes(f: Frame, written: Sequence[cst.BaseExpression]) -> Classes:
    found = [getattr(builtins, _library_name(f, each).removeprefix("builtins."), None) for each in written]
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in found):
        raise NotModelled("a handler for an exception that is not built in", _HINT)
    return tuple(each for each in found if each)


def _library_name(f: Frame, node: cst.BaseExpression) -> str:
    first, *rest = dotted(node).split(".")
    handle = f.read(first).handle if first else None
    is_own = isinstance(handle, Library) and not handle.replaced
    return ".".join([handle.name, *rest]) if isinstance(handle, Library) and (is_own or not rest) else ""


def try_statement(f: Frame, node: cst.Try, execute: Execute) -> None:
    e, handlers, start = f.e, [], len(f.e.body)

    def handle(clause: cst.ExceptHandler) -> None:
        if clause.name:  # the body does not use it, and it is deleted however the body is left
            f.bind(dotted(clause.name.name), UNBOUND)
        execute(clause.body)

    for clause in node.handlers:
        if clause.name and dotted(clause.name.name) in names(clause.body).mentioned:
            raise NotModelled("a handler that uses its exception", "Let it only skip the value, or replace it.")
        written = [each.value for each in clause.type.elements] if isinstance(clause.type, cst.Tuple) else [clause.type]
        classes = _classes(f, [each for each in written if each]) if clause.type else (BaseException,)
        handlers.append(_Handler(classes, partial(handle, clause)))
    with _afterwards(lambda: _check_finally(_since(e, start) if node.finalbody else [])):
        _guarded(e, lambda: execute(node.body), lambda: execute(node.orelse), handlers)
    execute(node.finalbody.body if node.finalbody else None)


def with_statement(f: Frame, node: cst.With, execute: Execute) -> None:
    """Only managers that are known to run no code of the project, and to swallow just the exceptions that they name."""
    e, swallowed = f.e, list[type[BaseException]]()
    with ExitStack() as stack:
        for item in node.items:
            call = item.item if isinstance(item.item, cst.Call) else None
            name = _library_name(f, call.func) if call else ""
            options = {dotted(each.keyword): each.value for each in call.args} if call else {}
            if call and name == "contextlib.suppress" and len(node.items) == 1 and not item.asname:
                swallowed += _classes(f, [each.value for each in call.args])
            elif name == "numpy.errstate" and all(
                e.text_of(evaluate(f, each)) == "ignore" for each in options.values()
            ):
                is_whole = "all" in options or options.keys() >= {"divide", "invalid", "over"}
                if is_whole and not e.sets_numpy_errors:
                    stack.enter_context(e.quietly())
            elif name == "builtins.open":
                file = evaluate(f, item.item)
                if item.asname:
                    assign(f, item.asname.name, file)
            elif item.asname or options:
                raise NotModelled("`with`", _MOVE_OUT)
            elif name == "torch.inference_mode":  # the tensors that are made in it say so
                opaque(e, [], f"`{name}`", _MOVE_OUT, gives=Kind.NONE, keeps=False, harmless=True)
            elif (name if call else _lock(f, item.item)) == "threading.Lock":
                stack.enter_context(_locked(e))
            elif name not in _INERT:
                raise NotModelled("`with`", _MOVE_OUT)
        if swallowed:
            _guarded(e, lambda: execute(node.body), lambda: None, [_Handler(tuple(swallowed), lambda: None)])
        else:
            execute(node.body)


@contextmanager
def _locked(e: Emitter) -> Iterator[None]:
    """To take a lock that is held already may hang."""
    if was := e.holds_a_lock:
        what, hint = "a lock that is taken while one is held", "Take the lock once, in the outermost method."
        opaque(e, [], what, hint, gives=Kind.NONE, keeps=False)
    e.holds_a_lock = True
    try:
        yield
    finally:
        e.holds_a_lock = was


def _lock(f: Frame, node: cst.BaseExpression) -> str:
    handle = evaluate(f, node).handle
    return handle.name if isinstance(handle, Library) else ""
