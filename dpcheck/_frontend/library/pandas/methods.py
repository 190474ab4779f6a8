"""The methods of a Series, and the functions of pandas and numpy that take one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from dpcheck._frontend.library import mappings, numpy, reductions, ufuncs
from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.index import AT, First, Index, Order, Where
from dpcheck._frontend.library.pandas.series import FLOAT64, INT64, Series, elementwise, number, series_in
from dpcheck._frontend.library.registry import MODELS, PROPERTIES, call, library_name, model
from dpcheck._frontend.machine import arrays, cells, doubts, floats, keys, kinds, numbers, operators, scalars, sequences
from dpcheck._frontend.machine.access import Slice
from dpcheck._frontend.machine.containers import Container, container_in
from dpcheck._frontend.machine.control import branch
from dpcheck._frontend.machine.dictionaries import Dictionary
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Keep, Walk, collect, fold, iterate, iterator, transformed
from dpcheck._frontend.machine.values import (
    NONE,
    UNKNOWN,
    Arguments,
    Cell,
    NotModelled,
    Value,
    flag,
    handle_of,
    holds,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NANS, NOT_FINITE, NUMBERS, Kind
from dpcheck._ir.expr import Expr, Op

NAN = floats.as_type(FLOAT64, floats.NAN)
_OPERATORS = {
    **{"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="},
    **{"add": "+", "sub": "-", "mul": "*", "div": "/", "truediv": "/"},
}


def own(e: Emitter, value: Value) -> Series:
    found = series_in(e, value)
    if found is None:
        raise NotModelled
    return found


def _methods(*names: str) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    return model(*(f"Series.{name}" for name in names))


def _each(e: Emitter, this: Value, function: Callable[[Value], Value]) -> Value:
    return handle_of(elementwise(e, function, [this]))


def _each_number(e: Emitter, this: Value, function: Callable[[Value], Value]) -> Value:
    if own(e, this).categories:
        raise NotModelled
    return _each(e, this, lambda entry: function(number(e, entry)))


def is_set(e: Emitter, option: Value | None, default: bool) -> bool:
    """An option that has to be written out."""
    truth = b.boolean(default) if option is None else operators.truth(e, option)
    if truth.op is not Op.CONST:
        raise NotModelled
    return truth is b.TRUE


def _bound(e: Emitter, value: Value) -> Value:
    found = number(e, value) if not arrays.is_array_like(value) else NONE
    if not found.kinds <= NUMBERS:
        raise NotModelled("a bound that may not be a finite number", "Give each bound as one number.")
    return found


def _widened(this: Series, result: Value, *given: Value) -> Value:
    """Integers become floats only if a float has in fact been put among them."""
    assert isinstance(result.handle, Series)
    is_integer = not (this.values.handle or this.values.kinds & FLOATS)
    return handle_of(
        replace(
            result.handle,
            is_inferred=result.handle.is_inferred or (is_integer and any(not each.kinds <= INTEGERS for each in given)),
        )
    )


@_methods("clip")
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


@_methods("isna", "isnull")
@model("pandas.isna", "pandas.isnull")
def _isna(e: Emitter, this: Value, /) -> Value:
    return _test_for_missing(e, this, lambda is_missing: is_missing)


@_methods("notna", "notnull")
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


@_methods("fillna")
def _fillna(e: Emitter, this: Value, value: Value) -> Value:
    def filled(entry: Value) -> Value:
        if value.is_a(Kind.TEXT):
            label = keys.label_of(e, entry) if cells.is_cell(entry) or Kind.TEXT in entry.kinds else None
            if label is None:
                raise NotModelled
            return replace(value, number=b.ite(cells.is_missing(entry), value.number, label))
        found, given = number(e, entry), number(e, value)
        (nan, *infinite), instead = floats.beyond(found), floats.beyond(given)
        finite = replace(floats.finite_part(found), number=b.ite(nan, given.number, found.number))
        left = floats.Beyond(*map(b.or_, instead.only_if(nan), (b.FALSE, *infinite)))
        return replace(floats.unless(left, finite), guesses=found.guesses)

    if own(e, this).categories:
        raise NotModelled
    return _each(e, this, filled)


@_methods("dropna")
def _dropna(e: Emitter, this: Value, /) -> Value:
    return handle_of(own(e, this).filtered(e, own(e, _notna(e, this))))


@_methods("between")
def _between(e: Emitter, this: Value, left: Value, right: Value, inclusive: Value | None = None) -> Value:
    ends = e.text_of(inclusive) if inclusive else "both"
    if ends not in ("both", "neither", "left", "right"):
        raise NotModelled
    above = operators.compare(e, ">=" if ends in ("both", "left") else ">", this, left)
    return operators.binary(
        e, "&", above, operators.compare(e, "<=" if ends in ("both", "right") else "<", this, right)
    )


def listed(e: Emitter, values: Value) -> Cell:
    """Labels that pandas is given, none of them missing."""
    held = container_in(e, values)
    if isinstance(held, Dictionary) and not held.has_added(e) and held.flavour == "set":
        return e.cell(held.listed)
    if e.refine(values).kinds & (UNKNOWN | {Kind.TEXT}):
        raise NotModelled("labels of unknown type", "Annotate them as a list of strings or of numbers.")
    cell = e.cell(values) if values.cell else collect(e, iterate(e, values))
    if cell.columns and not cell.columns.kinds <= NUMBERS | {Kind.TEXT} and not cell.columns.handle:
        raise NotModelled("labels that may be missing", "Give strings or finite numbers.")
    return cell


@_methods("isin")
def _isin(e: Emitter, this: Value, values: Value) -> Value:
    wanted = listed(e, values)
    if wanted.columns and wanted.columns.handle:
        raise NotModelled
    return _exactly(
        _each(
            e,
            this,
            lambda entry: flag(
                b.and_(b.not_(cells.is_missing(entry)), b.le(b.ZERO, keys.position_in(e, wanted, entry)))
            ),
        )
    )


@_methods("map", "apply")
def _map(e: Emitter, this: Value, function: Value, /) -> Value:
    table, given = container_in(e, function), own(e, this)
    if given.categories or (table and not (isinstance(table, Dictionary) and table.flavour == "dict")):
        raise NotModelled

    def mapped(entry: Value) -> Value:
        plain = entry if cells.is_cell(entry) else kinds.python_scalar(given.typed(e, entry))
        if not isinstance(table, Dictionary):
            return call(e, function, Arguments([plain]), "the function")
        return branch(e, cells.is_missing(entry), lambda: NAN, lambda: table.get(e, plain, lambda: NAN))

    if library_name(function).startswith("numpy."):  # `apply` hands it the whole Series
        raise NotModelled
    e.assume("the result of `map` or `apply` on no rows behaves as numbers do")
    result = own(e, _each(e, this, mapped))
    return handle_of(
        replace(result, is_inferred=not result.values.kinds <= FLOATS | NOT_FINITE | {Kind.TEXT, Kind.HANDLE})
    )


@_methods("astype")
def _astype(e: Emitter, this: Value, dtype: Value) -> Value:
    wanted = numpy.named_dtype(e, dtype, FLOAT64)

    def converted(entry: Value) -> Value:
        if wanted.is_a(Kind.NUMPY_INT):
            e.check(floats.is_finite(entry), "IntCastingNaNError")
            entry = floats.finite_part(entry)
        return arrays.cast(e, wanted, entry)

    return _exactly(_each_number(e, this, converted))


def _by_numpy(name: str, e: Emitter, args: Arguments) -> Value:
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


MODELS.update({f"Series.{name}": partial(_by_numpy, f"numpy.{name}") for name in ("abs", "round")})


@_methods("where")
def _where(e: Emitter, this: Value, cond: Value, other: Value = NAN) -> Value:
    def chosen(entry: Value, test: Value) -> Value:
        found = number(e, entry)
        if not floats.finite_part(found).kinds <= FLOATS:
            raise NotModelled
        picked = floats.chosen(holds(series.truth_value(e, test)), found, number(e, other), floats.finite_part(found))
        return replace(picked, guesses=found.guesses)

    if own(e, cond).is_inferred or arrays.is_array_like(other):
        raise NotModelled
    return handle_of(elementwise(e, chosen, [this, cond]))


def _operator(operator: str, e: Emitter, this: Value, other: Value, /) -> Value:
    return own(e, this).operate(e, operator, [this, other])


for _name, _symbol in _OPERATORS.items():
    _methods(_name)(partial(_operator, _symbol))


def present(e: Emitter, this: Series, as_numbers: bool = True) -> Iteration:
    """The values that are not missing."""

    def kept(entry: Value, keep: Keep) -> Value:
        found = number(e, entry) if as_numbers else entry
        keep(b.not_(cells.is_missing(found)))
        return replace(found.without(*NANS), guesses=found.guesses) if found.kinds - NANS else found

    return transformed(e, this.unordered(e), kept, filters=True)


def zero_of(e: Emitter, this: Series) -> Value:
    """What a sum starts from."""
    if this.categories:
        raise NotModelled
    entry = number(e, this.in_slot(b.ZERO))
    types = floats.finite_part(entry).kinds
    return replace(FLOAT64 if types <= FLOATS else INT64, guesses=entry.guesses)


@_methods("sum")
def _sum(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    zero = zero_of(e, given)

    def add(total: Value, entry: Value) -> Value:
        return replace(numbers.arithmetic(e, "+", total, floats.as_type(zero, entry)), guesses=zero.guesses)

    return given.typed(e, fold(e, present(e, given), "sum", zero, add))


@_methods("count")
def _count(e: Emitter, this: Value, /) -> Value:
    rows = present(e, own(e, this), as_numbers=False)
    return fold(e, rows, "count", INT64, lambda count, _: replace(count, number=b.add(count.number, b.ONE)))


@_methods("mean")
def _mean(e: Emitter, this: Value, /) -> Value:
    given, total = own(e, this), floats.as_type(FLOAT64, _sum(e, this))
    is_whole = cells.is_missing(number(e, given.in_slot(AT))) is b.FALSE
    count = given.length(e) if is_whole else _count(e, this).number
    mean = floats.unless(floats.beyond(total), replace(FLOAT64, number=b.div(total.number, count)))
    return branch(e, b.eq(count, b.ZERO), lambda: floats.NAN, lambda: mean)


def _extreme(beats: str, e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    zero_of(e, given)
    best = reductions.extreme(e, present(e, given), beats, default=NAN).items[0]
    return given.typed(e, best)


_methods("max")(partial(_extreme, ">"))
_methods("min")(partial(_extreme, "<"))


@_methods("idxmax")
def _idxmax(e: Emitter, this: Value, /) -> Value:
    given = own(e, this).dense(e)
    if given.index.labels is None or cells.is_missing(number(e, given.in_slot(AT))) is not b.FALSE:
        raise NotModelled
    return given.index.label(reductions.extreme(e, given.unordered(e), ">").items[1].number)


def _exists(wanted: bool, e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    tests = transformed(e, given.unordered(e), lambda entry, _: series.truth_value(e, entry))
    found = fold(
        e, tests, "found", flag(b.FALSE), lambda x, y: flag(b.or_(holds(x), b.eq(holds(y), b.boolean(wanted))))
    )
    return kinds.numpy_scalar(flag(b.eq(holds(found), b.boolean(wanted))))


_methods("any")(partial(_exists, True))
_methods("all")(partial(_exists, False))


def first_rows(e: Emitter, index: Index, label: Expr, n: Value | None) -> Index:
    limit = numbers.whole(e, n or integer(5), "a number of rows")
    if not e.knows(b.le(b.ZERO, limit)):
        doubts.rule_out(e, b.lt(limit, b.ZERO), "`head` of a negative number", "Rule that out with `requires`.")
    return index.then(First(label, limit))


@_methods("head")
def _head(e: Emitter, this: Value, n: Value | None = None) -> Value:
    given = own(e, this)
    given = given if given.index.labels is None else given.dense(e)
    return handle_of(given.derived(e, is_view=True, index=first_rows(e, given.index, b.ZERO, n)))


def label_or_missing(e: Emitter, entry: Value) -> Expr:
    """All that is missing counts as one value."""
    return b.ite(cells.is_missing(entry), keys.label_of(e, NONE), keys.label_of(e, entry))


def want_the_first(e: Emitter, keep: Value | None) -> None:
    if keep and e.text_of(keep) != "first":
        raise NotModelled


@_methods("drop_duplicates")
def _drop_duplicates(e: Emitter, this: Value, /, *, keep: Value | None = None) -> Value:
    want_the_first(e, keep)
    given = own(e, this)
    return handle_of(given.derived(e, index=given.index.then(First(label_or_missing(e, given.at(e, AT)), b.ONE))))


@_methods("nunique")
def _nunique(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    entry = given.at(e, AT)
    return integer(
        given.index.then(Where(b.not_(cells.is_missing(entry)))).then(First(keys.label_of(e, entry), b.ONE)).count(e)
    )


@_methods("unique")
def _unique(e: Emitter, this: Value, /) -> Value:
    return handle_of(Labels(own(e, _drop_duplicates(e, this)), "array"))


@_methods("reindex")
def _reindex(e: Emitter, this: Value, index: Value, *, fill_value: Value = NAN) -> Value:
    return handle_of(reindexed(e, own(e, this), listed(e, index), fill_value))


def reindexed(e: Emitter, this: Series, labels: Cell, fill_value: Value) -> Series:
    zero, fill = zero_of(e, this), number(e, fill_value)
    keeps_dtype = zero.kinds <= FLOATS or fill.kinds <= INTEGERS

    def entry(at: Expr) -> Value:
        is_there, value = this.look_up(e, sequences.entry(labels, at))
        found = floats.chosen(is_there, number(e, value), fill, zero if keeps_dtype else FLOAT64)
        is_whole = b.and_(is_there, b.boolean(not keeps_dtype))
        return replace(found, kinds=found.kinds | zero.kinds, tag=b.ite(is_whole, zero.tag, found.tag))

    if number(e, this.in_slot(AT)).kinds & BOOLEANS or labels.columns is None:
        raise NotModelled
    index = Index(e.next_serial(), labels.length, labels=labels.columns)
    values = sequences.tabulated(e, labels.length, entry).columns
    return series.new_series(e, index, values, this.is_inferred or not keeps_dtype)


@_methods("get")
def _get(e: Emitter, this: Value, key: Value, default: Value = NONE) -> Value:
    given = own(e, this)
    if not key.is_a(Kind.TEXT) and not cells.is_cell(key):
        e.assume("pandas is version 3.0 or later")  # before, an integer may be taken for a position
    is_there, value = given.look_up(e, key)
    return branch(e, is_there, lambda: given.typed(e, value), lambda: default)


@_methods("sort_index")
def _sort_index(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    if given.index.labels is None:
        raise NotModelled
    order = Order.AS_IS if given.index.is_categorical else Order.BY_LABEL
    return handle_of(given.derived(e, index=replace(given.index, order=order, counts=None)))


@_methods("copy")
def _copy(e: Emitter, this: Value, /) -> Value:
    return handle_of(own(e, this).derived(e))


@_methods("to_numpy")
def _to_numpy(e: Emitter, this: Value, /, dtype: Value = NONE) -> Value:
    array = own(e, this).as_array(e)
    return array if dtype.is_a(Kind.NONE) else numpy.perhaps_copied(e, array, numpy.astype(e, array, dtype))


@_methods("tolist", "to_list")
def _tolist(e: Emitter, this: Value, /) -> Value:
    return e.allocate(Kind.LIST, own(e, this).entries(e, kinds.python_scalar))


@_methods("items")
def _items(e: Emitter, this: Value, /) -> Value:
    pairs = e.allocate(Kind.SERIES, own(e, this).pairs(e, kinds.python_scalar))
    return iterator(e, iterate(e, pairs), this)


@_methods("to_dict")
def _to_dict(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    pairs = given.pairs(e, kinds.python_scalar)
    if given.index.seen is not None and pairs.columns:
        values = sequences.converted(e, Cell(b.ZERO, given.values), lambda x: kinds.python_scalar(given.typed(e, x)))
        assert values.columns is not None
        counts = replace(integer(0).map(b.filled), number=given.index.seen)
        return handle_of(mappings.by_label(e, Cell(pairs.length, pairs.columns.items[0]), counts, values.columns))
    return handle_of(mappings.from_items(e, iterate(e, e.allocate(Kind.SERIES, pairs))))


@dataclass(frozen=True)
class Labels(Container):
    """An `Index`, or the array that `unique` gives: the values of a Series, to be walked or counted."""

    of: Series
    name: str

    @property
    def type_name(self) -> str:
        return self.name

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of)]

    def length(self, e: Emitter) -> Expr:
        return self.of.length(e)

    def iterate(self, e: Emitter) -> Iteration:
        walk = self.of.iterate(e)
        return replace(walk, over_keys=True) if isinstance(walk, Walk) else walk


def _index(e: Emitter, this: Value) -> Value:
    given = own(e, this).dense(e)
    if given.index.labels is None:
        raise NotModelled("the index of a private frame", "Leave it out: it is private too.")
    return handle_of(Labels(replace(given, values=given.index.labels, is_inferred=False), "Index"))


@dataclass(frozen=True)
class Locator(Container):
    """The `loc` of a Series."""

    of: Series

    @property
    def type_name(self) -> str:
        return "Series.loc"

    @property
    def cells(self) -> tuple[Value, ...]:
        return self.of.cells

    def expose(self, e: Emitter) -> Iterable[Value]:
        return [handle_of(self.of)]

    def get_item(self, e: Emitter, key: Value | Slice) -> Value:
        return self.of.get_item(e, key)


PROPERTIES.update(
    {
        "Series.values": _to_numpy,
        "Series.index": _index,
        "Series.loc": lambda e, this: handle_of(Locator(own(e, this))),
        "Series.size": lambda e, this: integer(own(e, this).length(e)),
        "Series.shape": lambda e, this: tuple_of([integer(own(e, this).length(e))]),
        "Series.empty": lambda e, this: flag(b.eq(own(e, this).length(e), b.ZERO)),
    }
)

_AS_METHODS = {f"numpy.{name}": f"Series.{name}" for name in ("sum", "mean", "max", "min", "clip", "any", "all")}


def _dispatch(e: Emitter, function: str, args: Arguments) -> Value | None:
    """numpy hands some of its functions over to a Series, and gives others back as one."""
    if function in _AS_METHODS:
        if not (args.positional and series_in(e, args.positional[0])):
            raise NotModelled
        renamed = {{"a_min": "lower", "a_max": "upper"}.get(name, name): value for name, value in args.keywords.items()}
        return MODELS[_AS_METHODS[function]](e, replace(args, keywords=renamed))
    if function == "numpy.where":
        return own(e, _by_numpy(function, e, args)).as_array(e)
    if function in ufuncs.NAMES and function != "numpy.nan_to_num":
        return _by_numpy(function, e, args)
    if (
        function.startswith("numpy.")
        and function[len("numpy.") :] not in _OF_ITS_ARRAY.split()
        and not function.startswith("numpy.random.")
    ):
        raise NotModelled(f"`{function}` of a Series", "Call `.to_numpy()` on it first.")
    return None


_OF_ITS_ARRAY = "array asarray histogram histogram2d bincount count_nonzero unique nan_to_num dot linalg.norm"
series.DISPATCHERS.append(_dispatch)
