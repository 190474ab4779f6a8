"""The methods of a Series that work on each entry by itself."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import numpy
from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.index import AT
from dpcheck._frontend.library.pandas.options import NAN, listed, method, own, put_in
from dpcheck._frontend.library.pandas.series import FLOAT64, Series, elementwise, number, series_in
from dpcheck._frontend.library.registry import MODELS, call, library_name, model
from dpcheck._frontend.machine import arrays, cells, floats, keys, kinds, operators, scalars, sequences
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import (
    NONE,
    UNKNOWN,
    Arguments,
    NotModelled,
    Value,
    flag,
    handle_of,
    holds,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NANS, NUMBERS, Kind
from dpcheck._ir.expr import Expr

_OPERATORS = {
    **{"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
    **{"add": "+", "sub": "-", "mul": "*", "div": "/", "truediv": "/"},
}


def _each(e: Emitter, this: Value, function: Callable[[Value], Value]) -> Value:
    return handle_of(elementwise(e, function, [this]))


def _each_number(e: Emitter, this: Value, function: Callable[[Value], Value]) -> Value:
    if own(e, this).categories:
        raise NotModelled
    return _each(e, this, lambda entry: function(number(e, entry)))


def _bound(e: Emitter, value: Value) -> Value:
    found = put_in(e, value) if not arrays.is_array_like(value) else NONE
    if not found.kinds <= NUMBERS:
        raise NotModelled("a bound that may not be a finite number", "Give each bound as one number.")
    return found


def _widened(this: Series, result: Value, *given: Value) -> Value:
    """Integers become floats only if a float has in fact been put among them."""
    assert isinstance(result.handle, Series)
    is_integer = series.may_be_whole(this.values)
    return handle_of(
        replace(
            result.handle,
            is_inferred=result.handle.is_inferred or (is_integer and any(not each.kinds <= INTEGERS for each in given)),
        )
    )


@method("clip")
def _clip(e: Emitter, this: Value, lower: Value = NONE, upper: Value = NONE) -> Value:
    low, high = (None if each.is_a(Kind.NONE) else _bound(e, each) for each in (lower, upper))
    ends = [each and each.number for each in (low, high)]
    if low and high and not e.knows(b.le(low.number, high.number)):  # pandas puts them in order
        ends = [b.minimum(low.number, high.number), b.maximum(low.number, high.number)]

    def clipped(entry: Value) -> Value:
        if entry.kinds & BOOLEANS:
            raise NotModelled
        nan, above, below = floats.beyond(entry)
        found = entry.number
        found = b.ite(below, ends[0], b.maximum(found, ends[0])) if ends[0] else found
        found = b.ite(above, ends[1], b.minimum(found, ends[1])) if ends[1] else found
        left = floats.Beyond(nan, b.FALSE if high else above, b.FALSE if low else below)
        return replace(
            floats.unless(left, replace(floats.finite_part(entry), number=found), entry), guesses=entry.guesses
        )

    return _widened(own(e, this), _each_number(e, this, clipped), *filter(None, (low, high)))


@method("isna", "isnull")
@model("pandas.isna", "pandas.isnull")
def _isna(e: Emitter, this: Value, /) -> Value:
    return _test_for_missing(e, this, lambda is_missing: is_missing)


@method("notna", "notnull")
@model("pandas.notna", "pandas.notnull")
def _notna(e: Emitter, this: Value, /) -> Value:
    return _test_for_missing(e, this, b.not_)


def _test_for_missing(e: Emitter, this: Value, then: Callable[[Expr], Expr]) -> Value:
    if not series_in(e, this):
        return flag(then(cells.is_missing(e.refine(this))))
    return _exactly(_each(e, this, lambda entry: flag(then(cells.is_missing(entry)))))


def _exactly(result: Value) -> Value:
    assert isinstance(result.handle, Series)
    return handle_of(replace(result.handle, is_inferred=False))


@method("fillna")
def _fillna(e: Emitter, this: Value, value: Value) -> Value:
    def filled(entry: Value) -> Value:
        if value.is_a(Kind.TEXT):
            if isinstance(entry.handle, cells.TableCell):
                e.assume(f"`{entry.handle.shown}` holds text", f"{entry.handle.shown}: text")
            label = keys.label_of(e, entry) if cells.is_cell(entry) or Kind.TEXT in entry.kinds else None
            if label is None:
                raise NotModelled
            return replace(value, number=b.ite(cells.is_missing(entry), value.number, label))
        found, given = number(e, entry), put_in(e, value)
        (nan, *infinite), instead = floats.beyond(found), floats.beyond(given)
        finite = replace(floats.finite_part(found), number=b.ite(nan, given.number, found.number))
        left = floats.Beyond(*map(b.or_, instead.only_if(nan), (b.FALSE, *infinite)))
        return replace(floats.unless(left, finite), guesses=found.guesses)

    if own(e, this).categories:
        raise NotModelled
    if own(e, this).is_inferred and value.is_a(Kind.TEXT):
        raise NotModelled("`fillna` with text, where no entry may be text", "Return that text in place of NaN.")
    return _each(e, this, filled)


@method("between")
def _between(e: Emitter, this: Value, left: Value, right: Value, inclusive: Value | None = None) -> Value:
    ends = e.text_of(inclusive) if inclusive else "both"
    if ends not in ("both", "neither", "left", "right"):
        raise NotModelled
    above = operators.compare(e, ">=" if ends in ("both", "left") else ">", this, left)
    return operators.binary(
        e, "&", above, operators.compare(e, "<=" if ends in ("both", "right") else "<", this, right)
    )


@method("isin")
def _isin(e: Emitter, this: Value, values: Value) -> Value:
    if isinstance(held := container_in(e, values), Dictionary) and held.flavour == "set" and not held.has_added(e):
        values = held.listed
    wanted = listed(e, values)
    if wanted.columns and wanted.columns.handle:
        raise NotModelled
    if (entries := own(e, this).values).handle and not isinstance(entries.handle, cells.TableCell):
        raise NotModelled("a look-up among intervals", "Give `cut` a label for each bin.")
    return _exactly(
        _each(
            e,
            this,
            lambda entry: flag(
                b.and_(b.not_(cells.is_missing(entry)), b.le(b.ZERO, keys.position_in(e, wanted, entry)))
            ),
        )
    )


@method("apply")
def _apply(e: Emitter, this: Value, func: Value) -> Value:
    if container_in(e, func):
        raise NotModelled
    return _map(e, this, func)


@method("map")
def _map(e: Emitter, this: Value, function: Value, /) -> Value:
    table, given = container_in(e, function), own(e, this)
    if given.categories or (table and not (isinstance(table, Dictionary) and table.flavour == "dict")):
        raise NotModelled

    def mapped(entry: Value) -> Value:
        plain = entry if cells.is_cell(entry) else kinds.python_scalar(given.typed(e, entry))
        if not isinstance(table, Dictionary):
            return call(e, function, Arguments([plain]), "the function")
        for part in (each for each in map(e.cell, (table.listed, table.added)) if each.columns):
            series.want_like_labels(e, entry, key := sequences.entry(part, AT))
            if key.kinds & (NANS | UNKNOWN | {Kind.NONE}):  # a missing cell would get its value
                raise NotModelled("`map` with a key that may be `None` or NaN", "Use `fillna` for missing cells.")
        return branch(e, cells.is_missing(entry), lambda: NAN, lambda: table.get(e, plain, lambda: NAN))

    if library_name(function).startswith("numpy."):  # `apply` hands it the whole Series
        raise NotModelled
    result = own(e, _each(e, this, mapped))
    _want_no_empty_text(e, given)
    return handle_of(_with_inferred_dtype(given, result, is_by_function=table is None))


def _with_inferred_dtype(given: Series, result: Series, is_by_function: bool) -> Series:
    """On no rows, the result has the dtype of what is given. If a function gives only NaN, that is no text."""
    values = result.values
    if values.handle or Kind.TEXT in values.kinds:
        return replace(result, is_inferred=is_by_function and bool(values.kinds & NANS))
    if not series.may_be_whole(values) and series.may_be_whole(given.values):
        values = replace(values, guesses=result.if_empty)
    return replace(result, values=values, is_inferred=series.may_be_whole(values))


def _want_no_empty_text(e: Emitter, given: Series) -> None:
    """On no rows, a column of text keeps a dtype that is not numeric, whatever it is mapped to."""
    cell = given.values.handle if isinstance(given.values.handle, cells.TableCell) else None
    is_text = not cell.is_numeric if cell else Kind.TEXT in given.values.kinds
    if not is_text or e.knows(b.ne(given.index.length, b.ZERO) if not given.index.stages else b.FALSE):
        return
    if len(given.index.stages) > int(bool(cell and cell.source.user)):
        what = "`map` or `apply` on what may be text, after a filter that may leave no rows"
        raise NotModelled(what, "Map the whole column, and filter afterwards.")
    e.assume("`map` and `apply` are not given an empty column of text", "no empty text column")


@method("astype")
def _astype(e: Emitter, this: Value, dtype: Value) -> Value:
    wanted = numpy.named_dtype(e, dtype, FLOAT64)

    def converted(entry: Value) -> Value:
        if wanted.is_a(Kind.NUMPY_INT):
            e.check(floats.is_finite(entry), "IntCastingNaNError")
            entry = floats.finite_part(entry)
        return arrays.cast(e, wanted, entry)

    return _exactly(_each_number(e, this, converted))


def by_numpy(name: str, e: Emitter, args: Arguments) -> Value:
    """Runs the model of one of numpy's functions on the numbers of each row."""
    given = [e.refine(each) for each in args.values()]
    varying = [at for at, each in enumerate(given) if arrays.is_array_like(each)]

    def of_a_row(*entries: Value) -> Value:
        values, split = [*given], len(args.positional)
        for at, entry in zip(varying, entries, strict=True):
            values[at] = number(e, entry)
        named = dict(zip(args.keywords, values[split:], strict=True))
        return scalars.unwrapped(e, MODELS[name](e, Arguments(values[:split], named)))

    result = elementwise(e, of_a_row, [given[at] for at in varying])
    return handle_of(result)


MODELS.update({f"Series.{name}": partial(by_numpy, f"numpy.{name}") for name in ("abs", "round")})


@method("where")
def _where(e: Emitter, this: Value, cond: Value, other: Value = NAN) -> Value:
    def chosen(entry: Value, test: Value) -> Value:
        found = number(e, entry)
        if not floats.finite_part(found).kinds <= FLOATS:
            raise NotModelled
        picked = floats.chosen(holds(series.truth_value(e, test)), found, put_in(e, other), floats.finite_part(found))
        return replace(picked, guesses=found.guesses)

    if own(e, cond).is_inferred or arrays.is_array_like(other):
        raise NotModelled
    return _widened(own(e, this), handle_of(elementwise(e, chosen, [this, cond])), other)


def _operator(operator: str, e: Emitter, this: Value, other: Value, /) -> Value:
    return own(e, this).operate(e, operator, [this, other])


for _name, _symbol in _OPERATORS.items():
    method(_name)(partial(_operator, _symbol))


@method("dropna")
def _dropna(e: Emitter, this: Value, /) -> Value:
    return handle_of(own(e, this).filtered(e, own(e, _notna(e, this))))
