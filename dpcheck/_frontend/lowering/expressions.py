"""Expressions, and the targets that values are assigned to."""

from __future__ import annotations

from collections.abc import Sequence

import libcst as cst

from dpcheck._frontend.library.registry import Library, attribute, call, library, library_name
from dpcheck._frontend.lowering import comprehensions, displays, literals
from dpcheck._frontend.lowering.frames import Frame
from dpcheck._frontend.lowering.grounds import (
    OF_NONE,
    OF_TYPES,
    OF_VALUES,
    completing,
    guarding,
    observed,
    of_dimensions,
    resting_on,
    undecided,
    with_rank,
)
from dpcheck._frontend.machine import access, iteration, matrices, operators
from dpcheck._frontend.machine.control import attempt, branch, cases
from dpcheck._frontend.machine.opaque import opaque, parts
from dpcheck._frontend.machine.values import (
    NONE,
    Arguments,
    NotModelled,
    Value,
    flag,
    handle_of,
    holds,
    tuple_of,
)
from dpcheck._frontend.source.syntax import identifier, source
from dpcheck._ir import build as b
from dpcheck._ir.assumptions import Topic
from dpcheck._ir.data import NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op
from dpcheck._ir.program import Unmodelled
from dpcheck._spans import Span


def evaluate(f: Frame, node: cst.BaseExpression, name: str = "items") -> Value:
    """The value of an expression. `name` is that of the variable it is for, if any."""
    with f.at(node), completing(f.e):
        value = _evaluate(f, node, name)
        if isinstance(value.handle, Library) and not value.handle.is_known:
            return opaque(f.e, [], f"`{source(node)}`", keeps=False)  # it could be anything, None included
        return value


def _evaluate(f: Frame, node: cst.BaseExpression, name: str = "items") -> Value:
    e = f.e
    match node:
        case cst.Name():
            return literals.KEYWORDS.get(node.value) or f.read(identifier(node))
        case cst.Integer() | cst.Float():
            return literals.number(e, node)
        case cst.SimpleString() | cst.ConcatenatedString() if (text := literals.text(node)) is not None:
            return e.text(text)
        case cst.ConcatenatedString() | cst.FormattedString():
            return displays.formatted(f, node)
        case cst.SimpleString() | cst.Imaginary() | cst.Ellipsis():
            return opaque(e, [], f"`{source(node)}`", keeps=False)
        case cst.UnaryOperation(operator=cst.Not(), expression=cst.BooleanOperation()):
            return flag(condition(f, node))
        case cst.UnaryOperation(operator=cst.Not()):
            operand = evaluate(f, node.expression)
            return resting_on(flag(b.not_(operators.truth(e, operand))), [operand], OF_TYPES | OF_NONE)
        case cst.UnaryOperation():
            operand = evaluate(f, node.expression)
            return resting_on(operators.unary(e, source(node.operator), operand), [operand], OF_VALUES)
        case cst.BinaryOperation():
            operands = evaluate(f, node.left), evaluate(f, node.right)
            if isinstance(node.operator, cst.MatrixMultiply) and all(e.refine(x).is_a(Kind.ARRAY) for x in operands):
                return call(e, library("numpy.matmul"), Arguments(operands))
            return resting_on(operators.binary(e, source(node.operator), *operands), operands, OF_VALUES)
        case cst.BooleanOperation():
            return _short_circuit(f, node)
        case cst.Comparison():
            return _chain(f, evaluate(f, node.left), node.comparisons)
        case cst.IfExp():
            return branch(e, condition(f, node.test), lambda: evaluate(f, node.body), lambda: evaluate(f, node.orelse))
        case cst.NamedExpr():
            value = evaluate(f, node.value)
            assign(next(frame for frame in f.chain() if not frame.is_comprehension), node.target, value)
            return value
        case cst.Tuple() | cst.List():
            return displays.sequence_display(f, node)
        case cst.Subscript():
            container = evaluate(f, node.value)
            key = subscript(f, node)
            if isinstance(key, access.Slice) and container.is_a(Kind.TUPLE):
                of_dimensions(e, container)
            widened = matrices.with_new_axis(e, container, key)
            return widened or resting_on(access.get_item(e, container, key), [container], OF_VALUES)
        case cst.Attribute():
            owner, name = _evaluate(f, node.value), identifier(node.attr)
            value = attribute(e, owner, name)
            if (Kind.ARRAY not in owner.kinds and not isinstance(owner.handle, matrices.Matrix)) or name not in (
                "shape",
                "ndim",
            ):
                return value
            return of_dimensions(e, with_rank(e, value)) if name == "ndim" else with_rank(e, value)
        case cst.Call():
            return _call(f, node)
        case cst.Lambda():
            return f.linker.closure(f, node)
        case cst.ListComp() | cst.GeneratorExp() | cst.SetComp() | cst.DictComp():
            return comprehensions.value_of(f, node, name)
        case cst.Set() | cst.Dict():
            return displays.keyed_display(f, node)
        case cst.Await():
            return opaque(e, [evaluate(f, node.expression)], "`await`")
        case cst.Yield():
            given = node.value.item if isinstance(node.value, cst.From) else node.value
            e.assume("the caller leaves the arguments alone while the generator is suspended")
            return opaque(
                e,
                [evaluate(f, given)] if given else [],
                "`yield`",
                reason=Unmodelled.EFFECT,
                contains=True,
                calls_out=True,
            )
    raise NotModelled(f"`{source(node)}`")


def condition(f: Frame, node: cst.BaseExpression, refusing: bool | None = None) -> Expr:
    """The truth of an expression that is only tested. On the outcome `refusing`, the code only raises an exception."""
    e = f.e
    with f.at(node), guarding(e, refusing is not None):
        if isinstance(node, cst.UnaryOperation) and isinstance(node.operator, cst.Not):
            return b.not_(condition(f, node.expression, None if refusing is None else not refusing))
        if not isinstance(node, cst.BooleanOperation):
            value = evaluate(f, node)
            return undecided(e, operators.truth(e, value), value, refusing)
        is_and = isinstance(node.operator, cst.And)
        # A guard states an assumption only if it would refuse whatever the rest of it says.
        hides_the_rest = refusing is is_and and not _is_about_types(node.right)
        left = condition(f, node.left, None if hides_the_rest else refusing)
        goes_on, stopped = left if is_and else b.not_(left), flag(b.boolean(not is_and))
        return holds(branch(e, goes_on, lambda: flag(condition(f, node.right, refusing)), lambda: stopped))


def _is_about_types(node: cst.BaseExpression) -> bool:
    match node:
        case cst.BooleanOperation():
            return _is_about_types(node.left) and _is_about_types(node.right)
        case cst.UnaryOperation():
            return _is_about_types(node.expression)
        case cst.Call():
            return source(node.func) == "isinstance"
    return isinstance(node, cst.Comparison) and source(node.left).endswith((".ndim", ".shape[1]"))


def _short_circuit(f: Frame, node: cst.BooleanOperation) -> Value:
    left, is_and = evaluate(f, node.left), isinstance(node.operator, cst.And)
    true = operators.truth(f.e, left)
    if not f.e.in_guard or true is b.boolean(not is_and):  # in the second case the right side would go unchecked
        true = undecided(f.e, true, left, None)
    stopped = flag(b.boolean(not is_and)) if left.is_a(Kind.BOOL) else left
    if not is_and and len(left.kinds) > 1:
        stopped = left.without(Kind.NONE)
    result = branch(f.e, true if is_and else b.not_(true), lambda: evaluate(f, node.right), lambda: stopped)
    return resting_on(result, [left], OF_TYPES) if true.op is Op.CONST else result


def _chain(f: Frame, left: Value, links: Sequence[cst.ComparisonTarget]) -> Value:
    right = evaluate(f, links[0].comparator)
    operator, operands = source(links[0].operator), (left, right)
    topics = (
        OF_VALUES if operator[0] in "<>" else OF_NONE if any(each.is_a(Kind.NONE) for each in operands) else OF_TYPES
    )
    if operator.startswith("is") and any(each.is_a(Kind.BOOL) for each in operands):
        topics |= {Topic.EXACT}  # as in `count is True`
    result = observed(f.e, resting_on(operators.compare(f.e, operator, left, right), operands, topics))
    if len(links) == 1:
        return result
    stopped = flag(b.FALSE) if result.is_a(Kind.BOOL) else result
    goes_on = operators.truth(f.e, result)
    goes_on = undecided(f.e, goes_on, result, None) if goes_on is b.FALSE else goes_on
    return branch(f.e, goes_on, lambda: _chain(f, right, links[1:]), lambda: stopped)


def subscript(f: Frame, node: cst.Subscript) -> Value | access.Slice:
    keys: list[Value | access.Slice] = []
    for element in node.slice:
        part = element.slice
        if isinstance(part, cst.Slice):
            keys.append(access.Slice(*(evaluate(f, x) if x else NONE for x in (part.lower, part.upper, part.step))))
        elif isinstance(part, cst.Index) and not part.star:
            keys.append(evaluate(f, part.value))
        else:
            raise NotModelled("`*` in a subscript")
    if len(keys) == 1 and not isinstance(node.slice[0].comma, cst.Comma):
        return keys[0]
    return tuple_of(key if isinstance(key, Value) else handle_of(key) for key in keys)


def _call(f: Frame, node: cst.Call) -> Value:
    e, function = f.e, node.func
    if isinstance(function, cst.Name) and function.value == "super" and not node.args:
        return f.linker.parent_object(f)
    if isinstance(function, cst.Attribute):
        callee = attribute(e, _evaluate(f, function.value), identifier(function.attr), called=True)
    else:
        callee = _evaluate(f, function)
    positional: list[Value] = []
    keywords: dict[str, Value] = {}
    spans: dict[int | str, Span] = {}
    is_spread = False
    for argument in node.args:
        value, span = displays.argument(f, argument, library_name(callee)), f.positions.span(argument.value)
        if argument.keyword:
            keywords[identifier(argument.keyword)], spans[identifier(argument.keyword)] = value, span
        elif argument.star == "*" and value.is_a(Kind.TUPLE):
            positional.extend(value.items)
        else:
            is_spread |= bool(argument.star)
            spans[len(positional)] = span
            positional.append(value)
    args, shown = Arguments(positional, keywords, spans), f"`{source(function)}`"
    if is_spread:
        return opaque(e, [callee, *args.values()], f"a call of {shown} with `*` or `**`", "Name each argument.")
    result = call(e, callee, args, shown)
    if library_name(callee) == "numpy.shape":
        return with_rank(e, result)
    return observed(e, resting_on(result, args.values(), OF_TYPES)) if library_name(callee) else result


def assign(f: Frame, target: cst.BaseExpression, value: Value, named: bool = True) -> None:
    e = f.e
    match target:
        case cst.Name():
            (f.assign if named else f.bind)(identifier(target), value)
        case cst.Tuple() | cst.List() if not any(isinstance(part, cst.StarredElement) for part in target.elements):
            for part, item in zip(target.elements, iteration.unpack(e, value, len(target.elements)), strict=True):
                assign(f, part.value, item, named)
        case cst.Subscript():
            access.set_item(e, *place(f, target), value)
        case cst.Attribute():
            set_attribute(f, evaluate(f, target.value), identifier(target.attr), value)
        case _:
            raise NotModelled("assignment with `*`", "Use an index or a slice.")


def place(f: Frame, target: cst.Subscript) -> tuple[Value, Value | access.Slice]:
    """The container and the key of a store. `m[i][j]` in a matrix is `m[i, j]`, so that no view comes between."""
    if not isinstance(inner := target.value, cst.Subscript) or not isinstance(inner.value, cst.Name):
        return evaluate(f, target.value), subscript(f, target)
    whole, first = evaluate(f, inner.value), subscript(f, inner)
    is_row = isinstance(whole.handle, matrices.Matrix) and isinstance(first, Value) and first.kinds <= NUMBERS
    if not is_row or isinstance(target.slice[0].slice, cst.Slice) or len(target.slice) > 1:
        return access.get_item(f.e, whole, first), subscript(f, target)
    keys = [first, subscript(f, target)]
    return whole, tuple_of(each if isinstance(each, Value) else handle_of(each) for each in keys)


def set_attribute(f: Frame, owner: Value, name: str, value: Value) -> None:
    e = f.e

    def modelled(one: Value) -> None:
        if one.handle is None:
            raise NotModelled
        one.handle.assign(e, one, name, value)

    def unknown(one: Value) -> None:
        opaque(e, [one, value], f"the attribute `{name}`", gives=Kind.NONE, reason=Unmodelled.EFFECT)
        for part in parts(e, value):
            if part.handle:
                part.handle.give_away(e)

    cases(e, owner, lambda one: attempt(e, lambda: modelled(one), lambda _: unknown(one)))
