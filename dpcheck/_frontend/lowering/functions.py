"""Calls of the project's own functions, which are inlined."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import libcst as cst

from dpcheck._frontend import limits
from dpcheck._frontend.library.registry import call
from dpcheck._frontend.lowering.expressions import evaluate
from dpcheck._frontend.lowering.frames import Captured, Frame, Linker
from dpcheck._frontend.lowering.statements import execute
from dpcheck._frontend.machine.control import block
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.hindsight import Restart
from dpcheck._frontend.machine.opaque import opaque
from dpcheck._frontend.machine.values import Arguments, Handle, NotModelled, Value, tuple_of
from dpcheck._frontend.source.outline import Scope
from dpcheck._frontend.source.syntax import Positions, identifier, names
from dpcheck._ir.program import Unmodelled

Definition = cst.FunctionDef | cst.Lambda


def parameters(node: Definition) -> list[cst.Param]:
    given = node.params
    extra = (given.star_arg, *given.kwonly_params, given.star_kwarg)
    return [*given.posonly_params, *given.params, *(each for each in extra if isinstance(each, cst.Param))]


def new_frame(
    e: Emitter, linker: Linker, scope: Scope, positions: Positions, node: Definition, parent: Frame | None = None
) -> Frame:
    used = names(node.body)
    own = {*used.bound, *(identifier(each.name) for each in parameters(node))} - used.globals - used.nonlocals
    return Frame(e, linker, scope, positions, own, used.globals, parent)


def bound_arguments(e: Emitter, node: Definition, args: Arguments, default: Callable[[str], Value]) -> dict[str, Value]:
    """The value of each parameter. A call that Python would reject is not modelled."""
    given = node.params
    positional = [identifier(each.name) for each in (*given.posonly_params, *given.params)]
    by_keyword = {identifier(each.name) for each in (*given.params, *given.kwonly_params)}
    values = dict(zip(positional, args.positional, strict=False))
    rest = args.positional[len(positional) :]
    if isinstance(given.star_arg, cst.Param):
        values[identifier(given.star_arg.name)], rest = tuple_of(rest), ()
    if rest or not by_keyword.issuperset(args.keywords) or values.keys() & args.keywords.keys():
        raise NotModelled("a call with arguments that the function does not name", "Give each its own parameter.")
    values |= args.keywords
    if given.star_kwarg:
        values[identifier(given.star_kwarg.name)] = opaque(e, [], "`**`", keeps=False, harmless=True)
    for parameter in parameters(node):
        name = identifier(parameter.name)
        if name not in values and parameter.default is None:
            raise NotModelled(f"a call without the argument `{name}`", "Pass it.")
        values[name] = values.get(name) or default(name)
    return values


class Stack:
    """The calls that are being inlined, and the work that lowering has taken. It outlives restarts."""

    def __init__(self) -> None:
        self._active: list[Definition] = []
        self._steps: Counter[Definition] = Counter()

    def step(self, e: Emitter) -> None:
        self._steps.update(self._active[:2])
        if self._active and self._steps[self._active[0]] > limits.STEPS:
            advice = "Split the function, and give its parts claims of their own."
            raise limits.exceeded(e.span, "the code, with helpers inlined,", f"{limits.STEPS} steps", advice)
        if len(self._active) > 1 and self._steps[self._active[1]] == limits.HELPER_STEPS:
            raise Restart

    def refused(self, e: Emitter, node: Definition, function: Value, args: Arguments) -> Value | None:
        """The result of a call that cannot be inlined, as opaque code."""
        if node in self._active:
            what, hint, reason = "a recursive call", "Write it as a loop.", Unmodelled.RECURSION
        elif len(self._active) > limits.INLINING_DEPTH:
            what, hint = (
                f"a call over the limit of {limits.INLINING_DEPTH} on the depth of calls",
                "Flatten the helpers.",
            )
            reason = Unmodelled.SIZE
        elif self._steps[node] >= limits.HELPER_STEPS:
            what, hint = (
                f"a helper over the limit of {limits.HELPER_STEPS} steps",
                "Split off the part that adds noise.",
            )
            reason = Unmodelled.SIZE
        else:
            return None
        return opaque(e, [function, *args.values()], what, hint, reason=reason)

    @contextmanager
    def entering(self, e: Emitter, node: Definition) -> Iterator[None]:
        e.calls += [e.span] if self._active else []
        self._active.append(node)
        try:
            yield
        finally:
            self._active.pop()
            del e.calls[-1:]


def inline(stack: Stack, frame: Frame, node: Definition, values: Mapping[str, Value]) -> Value:
    e = frame.e
    if cst.Yield in names(node.body).constructs or (isinstance(node, cst.FunctionDef) and node.asynchronous):
        raise NotModelled("a generator or a coroutine", "Return a list instead.")
    for name, value in values.items():
        frame.bind(name, value)

    def run(label: int) -> Value | None:
        if isinstance(node, cst.Lambda):
            return evaluate(frame, node.body)
        frame.result_label = label
        execute(frame, node.body)
        return None

    with stack.entering(e, node):
        result = block(e, run)
    if not frame.captured:
        e.forget(frame.owner)
    return result


@dataclass(frozen=True)
class Closure(Handle):
    """A lambda, or a function defined inside the one being lowered."""

    stack: Stack
    parent: Frame
    node: Definition
    defaults: tuple[tuple[str, Value], ...]
    captured: Captured

    @staticmethod
    def made(stack: Stack, frame: Frame, node: Definition) -> Closure:
        given = parameters(node)
        if isinstance(node, cst.FunctionDef) and node.type_parameters:
            raise NotModelled("a function with type parameters", "Define it outside the function with the claim.")
        annotations = [each.annotation for each in given] + [
            node.returns if isinstance(node, cst.FunctionDef) else None
        ]
        if any(frame.slot(name) for each in annotations if each for name in names(each).mentioned):
            raise NotModelled("an annotation that reads a variable", "Use only types in annotations.")
        defaults = tuple((identifier(each.name), evaluate(frame, each.default)) for each in given if each.default)
        used = names(node.body)
        own = {identifier(each.name) for each in given} | (set(used.bound) - used.nonlocals)
        captured = replace(frame.capture(node.body, own), rebinds=used.rebinds_outer)
        return Closure(stack, frame, node, defaults, captured)

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        if result := self.stack.refused(e, self.node, this, args):
            return result
        values = bound_arguments(e, self.node, args, dict(self.defaults).__getitem__)
        outer = self.parent
        return inline(
            self.stack, new_frame(e, outer.linker, outer.scope, outer.positions, self.node, outer), self.node, values
        )

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [*self.captured.expose(e), *(value for _, value in self.defaults)]


@dataclass(frozen=True)
class Bound(Handle):
    """A function with its first argument."""

    function: Value
    receiver: Value

    def call(self, e: Emitter, this: Value, args: Arguments) -> Value:
        return call(e, self.function, args.after(self.receiver), "a method")

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [self.function, self.receiver]
