"""Conversions and iterators from `builtins`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce

from dpcheck._frontend.library.registry import call, library_name, model
from dpcheck._frontend.machine import arrays, doubts, floats, narrow, numbers, operators, scalars, sequences
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.control import attempt, cases
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import (
    Keep,
    Range,
    Walk,
    aligned,
    collect,
    counted,
    iterate,
    iterator,
    transformed,
)
from dpcheck._frontend.machine.opaque import opaque, snapshot
from dpcheck._frontend.machine.values import (
    NONE,
    ORDERED,
    UNKNOWN,
    Arguments,
    Cell,
    NotModelled,
    Value,
    flag,
    handle_of,
    integer,
    of_kind,
    sort_of,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import BOOLEANS, CLASS_OF, FINITE, NOT_FINITE, SEQUENCES, Kind, scalar
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Opaque, Raise, Statement, statements


def numeric(
    e: Emitter, value: Value, name: str, gives: Kind, convert: Callable[[Value], Value], lacking: Iterable[Kind] = ()
) -> Value:
    """Apply a function of one number. For any other value it is opaque code, whose result has a known type.

    The kinds in `lacking` do not have the method that the function calls. Older numpy converts an array of length one.
    """

    def modelled(one: Value) -> Value:
        number = arrays.sole_entry(e, scalars.unwrapped(e, one))
        numbers.ordered(e, narrow.widened(e, number))
        is_refused = one.is_any([Kind.ARRAY, *lacking])
        doubts.may_raise(
            e,
            is_refused,
            what,
            "Take the number out first, with `.item()`.",
            [replace(floats.finite_part(number), number=b.ZERO)],
        )
        return convert(narrow.widened(e, number))

    what = f"`{name}` of a value of this type"
    return operators.by_kind(e, value, lambda one: operators.or_opaque(e, what, [one], lambda: modelled(one), gives))


def to_integer(name: str, rule: Callable[[Expr], Expr], lacking: Iterable[Kind], e: Emitter, value: Value, /) -> Value:
    return numeric(e, value, name, Kind.INT, lambda x: numbers.to_integer(e, x, rule), lacking)


@model("builtins.int")
def _int(e: Emitter, value: Value, /) -> Value:
    return _parsed(e, value, Kind.INT, partial(to_integer, "int", numbers.truncated, (), e))


def _parsed(e: Emitter, value: Value, kind: Kind, otherwise: Callable[[Value], Value]) -> Value:
    """`int` or `float` of a string is some function of it, and so is whether it raises."""

    def one_case(one: Value) -> Value:
        if one.is_a(Kind.NONE):
            e.fail("TypeError")
        if not one.is_a(Kind.TEXT) or e.in_formula:
            return otherwise(one)
        asked = (one.number, b.const(kind))
        e.check(b.ne(b.apply(labels.SPELLS, Sort.INT, *asked), b.ZERO), "ValueError", snapshot(e, one))
        number = of_kind(kind, b.apply(labels.SPELT, sort_of([kind]), *asked))
        return floats.unless(floats.anywhere(b.apply(CLASS_OF + "text", Sort.INT, one.number)), number)

    return operators.by_kind(e, value, one_case) if value.kinds & {Kind.NONE, Kind.TEXT} else otherwise(value)


@model("builtins.float")
def as_float(e: Emitter, value: Value, /) -> Value:
    spelled = (e.text_of(value) or "").strip().lower()
    if spelled in _SPELLINGS:
        return _SPELLINGS[spelled]
    return _parsed(
        e, value, Kind.FLOAT, lambda x: numeric(e, x, "float", Kind.FLOAT, partial(floats.as_type, floats.ZERO))
    )


_SPELLINGS = {
    **dict.fromkeys(["nan", "+nan", "-nan"], floats.NAN),
    **dict.fromkeys(["inf", "+inf", "infinity", "+infinity"], floats.INFINITY),
    **dict.fromkeys(["-inf", "-infinity"], floats.MINUS_INFINITY),
}


@model("builtins.bool")
def _bool(e: Emitter, value: Value, /) -> Value:
    return flag(operators.truth(e, value))


@model("builtins.round")
def _round(e: Emitter, number: Value, ndigits: Value = NONE) -> Value:
    if ndigits.is_a(Kind.NONE):
        return to_integer("round", numbers.rounded, [Kind.NUMPY_BOOL, Kind.HANDLE], e, number)
    if not (number.kinds <= ORDERED - BOOLEANS and ndigits.is_a(Kind.INT)):
        raise NotModelled
    return to_digits(e, number, ndigits)


def to_digits(e: Emitter, value: Value, digits: Value) -> Value:
    if digits.number.op is not Op.CONST or not -20 <= digits.number.value <= 20:
        return replace(
            value, number=opaque(e, [value, digits], "rounding", gives=Kind.FLOAT, keeps=False).number, found_at=None
        )
    shift = numbers.arithmetic(e, "**", integer(10), digits).number
    return replace(value, number=b.div(numbers.rounded(b.mul(value.number, shift)), shift), found_at=None)


@model("builtins.abs")
def _abs(e: Emitter, value: Value, /) -> Value:
    return operators.unary(e, "abs", value)


@model("builtins.pow")
def _pow(e: Emitter, base: Value, exp: Value) -> Value:
    return operators.binary(e, "**", base, exp)


@model("builtins.divmod")
def _divmod(e: Emitter, x: Value, y: Value, /) -> Value:
    if not x.kinds | y.kinds <= ORDERED:
        raise NotModelled
    return tuple_of([operators.binary(e, "//", x, y), operators.binary(e, "%", x, y)])


@model("builtins.len")
def length(e: Emitter, value: Value, /) -> Value:
    def modelled(one: Value) -> Value:
        if container := container_in(e, one):
            return integer(container.length(e))
        if one.is_a(Kind.TUPLE) or one.cell:
            count = e.cell(one).length if one.cell else b.const(len(one.items))
            e.learn(b.le(b.ZERO, count))
            return integer(count)
        if isinstance(one.handle, Range):
            return integer(sequences.steps_between(e, *(part.number for part in one.handle.holds)))
        raise NotModelled

    what = "`len` of a value of this type"
    return cases(e, value, lambda one: operators.or_opaque(e, what, [one], lambda: modelled(one), Kind.INT))


@model("builtins.list", "list.copy")
def _list(e: Emitter, items: Value | None = None, /) -> Value:
    return e.allocate(Kind.LIST, _contents(e, items) if items else Cell(b.ZERO, None))


@model("builtins.tuple")
def _tuple(e: Emitter, items: Value | None = None, /) -> Value:
    if items is None or items.is_a(Kind.TUPLE):
        return items or tuple_of([])
    return e.allocate(Kind.SERIES, _contents(e, items))


def _contents(e: Emitter, items: Value) -> Cell:
    items = e.refine(items)
    if items.kinds <= SEQUENCES:
        return replace(sequences.contents(e.cell(items)), hollow=b.FALSE)
    return collect(e, iterate(e, items))


@model("copy.copy", "copy.deepcopy")
def _copy(e: Emitter, value: Value, /) -> Value:
    cell = e.cell(value) if value.cell and len(value.kinds) == 1 else None
    if cell is None or (cell.columns and not cell.columns.kinds <= FINITE | NOT_FINITE):
        raise NotModelled
    return replace(e.allocate(min(value.kinds), sequences.contents(cell)), guesses=value.guesses)


@model("typing.cast")
def _cast(e: Emitter, typ: Value, val: Value) -> Value:
    return val


@model("builtins.range")
def range_of(e: Emitter, *bounds: Value) -> Value:
    if not 1 <= len(bounds) <= 3:
        raise NotModelled
    given = [_range_bound(e, bound) for bound in bounds]
    start, stop, step = [b.ZERO, *given, b.ONE] if len(given) == 1 else [*given, b.ONE][:3]
    e.check(b.ne(step, b.ZERO), "ValueError")

    def at(index: Expr) -> Expr:
        return b.add(start, b.mul(step, index))

    def has(index: Expr) -> Expr:
        return b.ite(b.lt(b.ZERO, step), b.lt(at(index), stop), b.and_(b.lt(step, b.ZERO), b.lt(stop, at(index))))

    count = sequences.steps_between(e, start, stop, step)
    walk = Walk(has, lambda index, _: integer(at(index)), lambda: count)
    return handle_of(Range(walk, tuple(map(integer, (start, stop, step))), None))


def _range_bound(e: Emitter, bound: Value) -> Expr:
    def unknown(_: NotModelled) -> Expr:
        return opaque(e, [bound], "a bound that may not be an integer", "Use `int(...)`.", gives=Kind.INT).number

    return attempt(e, lambda: numbers.whole(e, bound, "a bound"), unknown)


@model("builtins.enumerate")
def _enumerate(e: Emitter, iterable: Value, start: Value | None = None) -> Value:
    walk, first = aligned(e, iterable), numbers.whole(e, start or integer(0), "a start")

    def item(index: Expr, keep: Keep) -> Value:
        return tuple_of([integer(b.add(first, index)), walk.item(index, keep)])

    return iterator(e, replace(walk, item=item), iterable, integer(first))


@model("builtins.zip")
def _zip(e: Emitter, *iterables: Value, strict: Value | None = None) -> Value:
    walks = [aligned(e, iterable) for iterable in iterables]
    counts = [walk.count for walk in walks if walk.count]
    if not walks or any(walk.lazy for walk in walks):
        raise NotModelled("`zip` of a generator", "Make a list of it first.")

    def has(index: Expr) -> Expr:
        more = [walk.has(index) for walk in walks]
        if strict:
            in_step = b.implies(operators.truth(e, strict), b.and_(*(b.eq(each, more[0]) for each in more)))
            e.check(in_step, "ValueError", *(scalar(Kind.BOOL, b.indicator(each)) for each in more))
        return b.and_(*more)

    def item(index: Expr, keep: Keep) -> Value:
        return tuple_of([walk.item(index, keep) for walk in walks])

    def count() -> Expr:
        return reduce(b.minimum, (each() for each in counts))

    walk = Walk(has, item, count if len(counts) == len(walks) else None)
    return iterator(e, walk, *iterables, strict or NONE)


@model("builtins.reversed")
def _reversed(e: Emitter, sequence: Value, /) -> Value:
    walk = aligned(e, sequence)
    if walk.count is None or (sequence.handle and not isinstance(sequence.handle, Range)):
        raise NotModelled
    count, still = walk.count(), walk.count

    def item(index: Expr) -> Value:
        if still() is not count:
            raise NotModelled("a list that changes its length while it is walked", "Walk a copy of it.")
        return walk.item(b.sub(b.sub(count, b.ONE), index), e.learn)

    return iterator(e, counted(lambda: count, item), sequence)


@model("builtins.map")
def _map(e: Emitter, function: Value, iterable: Value, /) -> Value:
    items = iterate(e, iterable)
    return iterator(e, transformed(e, items, lambda item, _: _called_back(e, function, item)), function, iterable)


@model("builtins.filter")
def _filter(e: Emitter, function: Value, iterable: Value, /) -> Value:
    def passed(item: Value, keep: Keep) -> Value:
        keep(operators.truth(e, item if function.is_a(Kind.NONE) else _called_back(e, function, item)))
        return item

    return iterator(e, transformed(e, iterate(e, iterable), passed, filters=True), function, iterable)


def _called_back(e: Emitter, function: Value, item: Value) -> Value:
    """Call a function for an iterator. StopIteration would end that iterator, and not the call that is checked."""
    start, is_conversion = len(e.body), library_name(function) in ("builtins.float", "builtins.int", "builtins.str")
    try:
        return call(e, function, Arguments([item]))
    finally:  # also if no path goes on
        if not is_conversion and any(map(_may_stop, statements(tuple(e.body[start:])))):
            raise NotModelled("`map` or `filter` of a function that may raise StopIteration", "Use a comprehension.")


def _may_stop(statement: Statement) -> bool:
    if isinstance(statement, Opaque) and not statement.harmless:
        return any(datum.kinds & (UNKNOWN | {Kind.HANDLE}) for datum in statement.reads)
    return isinstance(statement, Raise) and statement.error == "StopIteration"
