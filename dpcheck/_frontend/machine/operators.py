"""Python's operators on values of any kind. What has no model becomes opaque code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

from dpcheck._errors import Refusal
from dpcheck._frontend.machine import arrays, cells, doubts, floats, kinds, narrow, numbers, ranges, scalars, sequences
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.control import attempt, branch, cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Walk, each, fold, iterate
from dpcheck._frontend.machine.opaque import mutate, opaque
from dpcheck._frontend.machine.values import (
    NUMPY,
    ORDERED,
    UNKNOWN,
    NotModelled,
    Value,
    flag,
    handle_of,
    holds,
    of_kind,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import FLOATS, NANS, SEQUENCES, Kind, scalar
from dpcheck._ir.expr import Expr, Sort
from dpcheck._results import Code

_BITWISE = ("&", "|", "^", "<<", ">>")
_ORDERS: dict[str, Callable[[Value, Value], Expr]] = {
    "==": floats.equal,
    "!=": lambda x, y: b.not_(floats.equal(x, y)),
    "<": floats.less,
    "<=": floats.at_most,
    ">": lambda x, y: floats.less(y, x),
    ">=": lambda x, y: floats.at_most(y, x),
}
_CONVERT = "If it is a number, convert it with `float(...)` or annotate it. Otherwise add noise first."


def or_opaque(
    e: Emitter, what: str, reads: list[Value], model: Callable[[], Value], gives: Kind = Kind.OBJECT
) -> Value:
    """Lower an operation by its model or, failing that, as opaque code that reads its operands."""

    def instead(error: NotModelled) -> Value:
        return doubts.any_float(opaque(e, reads, error.what or what, error.hint, gives=gives))

    return attempt(e, model, instead)


def _elementwise_among(e: Emitter, *operands: Value) -> Container | None:
    found = (container_in(e, each) for each in operands if isinstance(each.handle, Container))
    return next((each for each in found if each and each.is_elementwise), None)


def _on_both(e: Emitter, operator: str, x: Value, y: Value, model: Callable[[Value, Value], Value]) -> Value:
    def modelled(p: Value, q: Value) -> Value:
        if container := _elementwise_among(e, p, q):
            return container.operate(e, operator, [p, q])
        if operator in ("&", "|", "-") and q.handle and (container := container_in(e, p)):
            return container.operate(e, operator, [p, q])
        if operator in ("==", "!=") and (same := cells.equal_labels(e, p, q)):
            return flag(same if operator == "==" else b.not_(same))
        if any(map(cells.is_cell, (p, q))) and any(each.kinds <= NANS | {Kind.NONE} for each in (p, q)):
            raise NotModelled("a comparison of a cell with None or NaN", "Use `pd.isna`.")
        return model(scalars.unwrapped(e, p), scalars.unwrapped(e, q))

    def one_case(p: Value, q: Value) -> Value:
        return or_opaque(e, f"the operator `{operator}` on these types", [p, q], lambda: modelled(p, q))

    return by_kind(e, x, lambda p: by_kind(e, y, lambda q: one_case(p, q)))


def by_kind(e: Emitter, value: Value, action: Callable[[Value], Value | None]) -> Value:
    """Like `cases`, with one case for all numbers of full width and one for all narrow ones."""
    alike = narrow.NARROW if value.kinds & narrow.NARROW else ORDERED
    is_mixed = value.kinds & narrow.NARROW and value.kinds & ORDERED
    if not is_mixed:
        return cases(e, value, action, alike)
    rest = value.without(*narrow.NARROW)
    return branch(e, value.is_any(alike), lambda: action(value.only(alike)), lambda: cases(e, rest, action, ORDERED))


def truth(e: Emitter, value: Value) -> Expr:
    def model(one: Value) -> Value:
        if container := container_in(e, one):
            return flag(container.truth(e))
        one = narrow.widened(e, scalars.unwrapped(e, arrays.sole_entry(e, one)))
        if one.kinds <= ORDERED or one.is_a(Kind.TEXT):
            ranges.note_comparison(e, one.number, b.ZERO)
            return flag(holds(one))  # the empty string has number 0
        if one.is_a(Kind.NONE) or one.is_a(Kind.TUPLE):
            return flag(b.boolean(bool(one.items)))
        if one.kinds <= {Kind.LIST, Kind.SERIES}:
            return flag(b.lt(b.ZERO, e.cell(one).length))
        if one.handle and one.handle.always_true:
            return flag(b.TRUE)
        raise NotModelled

    what = "the truth of a value of this type"
    return holds(by_kind(e, value, lambda one: or_opaque(e, what, [one], lambda: model(one), Kind.BOOL)))


def binary(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    def model(p: Value, q: Value) -> Value:
        both = p.kinds | q.kinds
        if both <= ORDERED | narrow.NARROW:
            return numbers.arithmetic(e, operator, *narrow.for_arithmetic(e, operator, p, q))
        if Kind.NONE in both and both <= ORDERED | {Kind.NONE}:
            _fail_on_types(e, p, q)
        is_converted = operator == "/" and p.is_a(Kind.LIST) and q.kinds <= NUMPY  # by the divisor's `__rtruediv__`
        if (Kind.ARRAY in both and operator != "@") or is_converted:
            return on_arrays(e, operator, p, q)
        for one, other in ((p, q), (q, p)):
            if operator == "*" and one.is_a(Kind.LIST) and not other.kinds & (NUMPY | narrow.NARROW):
                return e.allocate(Kind.LIST, sequences.repeated(e, e.cell(one), other))
        if operator == "|" and p.handle and q.handle and (united := p.handle.united(q.handle)):
            return handle_of(united)
        if operator == "+" and both == {Kind.TUPLE}:
            return tuple_of(p.items + q.items)
        if operator == "+" and both == {Kind.LIST}:
            return e.allocate(Kind.LIST, sequences.concatenated(e, e.cell(p), e.cell(q)))
        raise NotModelled("arithmetic with a value of unknown type", _CONVERT) if both & UNKNOWN else NotModelled()

    return _on_both(e, operator, x, y, model)


def _fail_on_types(e: Emitter, *operands: Value) -> NoReturn:
    e.fail("TypeError", *(kinds.type_shown(floats.finite_part(operand)) for operand in operands))


def on_arrays(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    """An arithmetic operator as numpy applies it, to arrays or to numbers."""
    x, y = narrow.for_arithmetic(e, operator, arrays.operand(e, x), arrays.operand(e, y))
    for operand in (x, y) if operator in _BITWISE else ():
        arrays.reject_hollow(e, operand, "TypeError")
    return arrays.elementwise(e, lambda *pair: numbers.arithmetic(e, operator, *map(kinds.numpy_scalar, pair)), x, y)


def on_numpy_scalars(e: Emitter, operator: str, *operands: Value) -> Value:
    """Any operator, as numpy applies it to the entries of arrays."""
    given = [kinds.numpy_scalar(each) for each in operands]
    if len(given) == 1:
        return unary(e, operator, *given)
    return _compared(e, operator, *given) if operator in _ORDERS else numbers.arithmetic(e, operator, *given)


def in_place(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    """`x += y` and its kin, which change a list or an array rather than make a new one."""

    def model(target: Value) -> Value:
        if container := container_in(e, target):
            return container.update(e, target, operator, y)
        if target.is_a(Kind.LIST) and operator == "+":
            if y.kinds & (NUMPY | narrow.NARROW | UNKNOWN | {Kind.ARRAY}):
                raise NotModelled(
                    "`+=` of an array to a list, which makes a new array", "Write `a = a + b`, or use `extend`."
                )
            extend(e, target, y)
            return target
        result = binary(e, operator, target, y)
        if target.handle:
            before, after = (floats.finite_part(each).tag for each in (scalars.unwrapped(e, target), result))
            if not scalars.is_unshared(e, target) or before is not after:
                raise NotModelled("an update in place of an array of no dimensions", "Write `a = a + b`.")
            return scalars.wrapped(result)
        if not result.cell or result.kinds != target.kinds:
            raise NotModelled
        old, new = e.cell(target), e.cell(result)
        if target.is_a(Kind.ARRAY):
            dtype, wanted = arrays.dtype_of(e, target), arrays.dtype_of(e, result)
            if not e.knows(b.eq(dtype.tag, wanted.tag)):
                raise NotModelled("an update in place that may change an array's dtype", "Write `a = a + b`.")
            if dtype.kinds <= FLOATS and (operator == "/" or narrow.types_in(e, arrays.operand(e, y)) & FLOATS):
                what, hint = "an update in place of an array that may hold integers", "Write `a = a + b`."
                doubts.may_raise(e, b.not_(arrays.has_float_dtype(e, dtype)), what, hint)
            if not dtype.kinds <= FLOATS and new.hollow is not old.hollow:
                is_mixed = b.and_(new.hollow, b.not_(old.hollow), b.not_(dtype.is_any(FLOATS)))
                e.check(b.not_(is_mixed), "UFuncTypeError", kinds.type_shown(dtype))
            e.check(b.eq(old.length, new.length), "ValueError", *(scalar(Kind.INT, c.length) for c in (old, new)))
            new = replace(new, length=old.length)
        mutate(e, target, new.length, new.columns)
        return target

    def one_case(target: Value) -> Value:
        if not (target.kinds <= {Kind.LIST, Kind.ARRAY} or isinstance(target.handle, scalars.NoDimensions | Container)):
            return binary(e, operator, target, y)
        return or_opaque(e, f"the operator `{operator}=` on these types", [target, y], lambda: model(target))

    return by_kind(e, x, one_case)


def extend(e: Emitter, target: Value, more: Value) -> None:
    source = e.refine(more)
    if not source.kinds <= SEQUENCES | {Kind.TUPLE}:
        each(e, iterate(e, source), lambda item: sequences.append(e, target, item))
    elif source.is_a(Kind.TUPLE):
        for item in source.items:
            sequences.append(e, target, item)
    else:
        joined = sequences.concatenated(e, e.cell(target), e.cell(source))
        mutate(e, target, joined.length, joined.columns)


def unary(e: Emitter, operator: str, value: Value) -> Value:
    """`-x`, `+x`, `~x` or `abs(x)`."""

    def model(one: Value) -> Value:
        if container := _elementwise_among(e, one):
            return container.operate(e, operator, [one])
        one = scalars.unwrapped(e, one)
        if narrow.is_narrow(e, one):
            raise narrow.refused()
        if one.is_a(Kind.ARRAY):
            if operator == "~":
                arrays.reject_hollow(e, one, "TypeError")
            return arrays.elementwise(e, model, one)
        if operator == "~" and one.is_a(Kind.NUMPY_BOOL):
            return of_kind(Kind.NUMPY_BOOL, b.indicator(b.not_(holds(one))))
        if operator != "~" and one.kinds <= ORDERED:
            return numbers.signed(operator, one)
        raise NotModelled

    what = f"`{operator}` on a value of this type"
    return by_kind(e, value, lambda one: or_opaque(e, what, [one], lambda: model(one)))


def compare(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    if operator in ("is not", "not in"):
        return flag(b.not_(holds(compare(e, "is" if operator == "is not" else "in", x, y))))
    if operator == "is":
        return _identical(e, x, y)
    if operator == "in":
        return cases(
            e, y, lambda one: or_opaque(e, "`in` on this type", [x, one], lambda: _contains(e, x, one), Kind.BOOL)
        )
    return _on_both(e, operator, x, y, lambda p, q: _compared(e, operator, p, q))


def _compared(e: Emitter, operator: str, x: Value, y: Value) -> Value:
    given, x, y = (x, y), narrow.widened(e, x), narrow.widened(e, y)
    both, is_equality = x.kinds | y.kinds, operator in ("==", "!=")
    if both <= ORDERED:
        if b.FALSE not in map(floats.is_finite, (x, y)):
            ranges.note_comparison(e, x.number, y.number)
        test = b.indicator(_ORDERS[operator](x, y))
        return replace(kinds.combined(x, y, test, kinds.truth_kind), guesses=frozenset())
    if Kind.ARRAY in both:
        return arrays.tested(e, lambda p, q: _compared(e, operator, p, q), x, y)
    if both == {Kind.TUPLE} and len(x.items) == len(y.items):
        return _compared_tuples(e, operator, x.items, y.items)
    if both <= ORDERED | {Kind.NONE, Kind.TEXT} and is_equality and not both & NUMPY:
        same = b.FALSE if len(both) > 1 else b.eq(x.number, y.number) if Kind.TEXT in both else b.TRUE
        return flag(same if operator == "==" else b.not_(same))
    if both <= ORDERED | {Kind.NONE} and not is_equality:
        _fail_on_types(e, *given)
    raise NotModelled("a comparison with a value of unknown type", _CONVERT) if both & UNKNOWN else NotModelled()


def matches(e: Emitter, x: Value, y: Value) -> Expr:
    """Equality as containers test it. They take an object to equal itself, even if it is a NaN."""
    are_nans = b.and_(floats.beyond(x).nan, floats.beyond(y).nan)
    doubts.rule_out(e, are_nans, "a search for what may be NaN", "Test for NaN with `math.isnan` first.")
    return truth(e, compare(e, "==", x, y))


def _compared_tuples(e: Emitter, operator: str, xs: tuple[Value, ...], ys: tuple[Value, ...]) -> Value:
    if not xs:
        return flag(b.boolean(operator in ("==", "<=", ">=")))

    def decided() -> Value:
        return flag(b.boolean(operator == "!=")) if operator in ("==", "!=") else compare(e, operator, xs[0], ys[0])

    return branch(e, matches(e, xs[0], ys[0]), lambda: _compared_tuples(e, operator, xs[1:], ys[1:]), decided)


def _identical(e: Emitter, x: Value, y: Value) -> Value:
    if not (y.is_a(Kind.NONE) or y.is_a(Kind.BOOL)):
        x, y = y, x
    if not (y.is_a(Kind.NONE) or y.is_a(Kind.BOOL)):
        if any(value.kinds & (ORDERED | narrow.NARROW | {Kind.TEXT, Kind.TUPLE, Kind.SERIES}) for value in (x, y)):
            message = "`is` tells apart values that dpcheck takes to be the same"
            raise Refusal(Code.UNSUPPORTED_CONSTRUCT, e.span, message, "Compare with `==`.")
        return opaque(e, [x, y], "`is`", "Compare with `==`.", gives=Kind.BOOL)
    if isinstance(x.handle, cells.TableCell):
        raise NotModelled("`is` on a cell of a frame", "Use `pd.isna`, or compare with `==`.")
    x = e.refine(x)
    same = b.and_(x.is_any(y.kinds), b.eq(x.number, y.number) if y.is_a(Kind.BOOL) else b.TRUE)
    unknown = b.ne(b.apply("is", Sort.INT, x.number, y.tag, y.number), b.ZERO)
    return flag(b.ite(x.is_any(UNKNOWN), unknown, same))


def _contains(e: Emitter, item: Value, container: Value) -> Value:
    if held := container_in(e, container):
        return flag(held.contains(e, item))
    if container.kinds <= UNKNOWN or container.is_a(Kind.TEXT):
        raise NotModelled

    def step(found: Value, other: Value) -> Value:
        return branch(e, holds(found), lambda: flag(b.TRUE), lambda: flag(matches(e, item, other)))

    walk = iterate(e, container)
    if container.handle and (not isinstance(walk, Walk) or walk.lazy):
        raise NotModelled("`in` on a generator", "Use `any(...)`.")
    return fold(e, walk, "found", flag(b.FALSE), step)
