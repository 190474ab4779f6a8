"""`dict`, `set`, their kin in `collections`, and sorting."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import partitions, quiet, rankings
from dpcheck._frontend.library.registry import MODELS, call, library_name, model
from dpcheck._frontend.machine import arrays, cells, dictionaries, floats, keys, kinds, numbers, operators, sequences
from dpcheck._frontend.machine.buckets import Bucket, Buckets
from dpcheck._frontend.machine.containers import container_in
from dpcheck._frontend.machine.control import attempt, branch
from dpcheck._frontend.machine.dictionaries import PICKS, Dictionary, View
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.iteration import Iteration, Walk, as_table, collect, each, iterate, transformed, unpack
from dpcheck._frontend.machine.opaque import mutate
from dpcheck._frontend.machine.values import (
    NONE,
    UNKNOWN,
    Arguments,
    Cell,
    NotModelled,
    Unfiltered,
    Value,
    flag,
    handle_of,
    holds,
    integer,
    of_kind,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, INTEGERS, Kind
from dpcheck._ir.expr import Expr, Op, Sort
from dpcheck._ir.program import Unmodelled

_FLAVOURS = ("dict", "defaultdict", "Counter")
_DEFAULTS = {"builtins.int": integer(0), "builtins.float": floats.ZERO}


def _methods(*names: str) -> list[str]:
    return [f"{flavour}.{name}" for flavour in _FLAVOURS for name in names]


def _own(value: Value) -> Dictionary:
    assert isinstance(value.handle, Dictionary)
    return value.handle


def _items_of(e: Emitter, value: Value) -> Iteration:
    """For a use that does not depend on their order."""
    if e.refine(value).kinds & (UNKNOWN | {Kind.TEXT}):
        raise NotModelled
    held = container_in(e, value)
    return held.walk(e, PICKS["keys"]) if isinstance(held, Dictionary) else iterate(e, value)


def _are_private(e: Emitter, value: Value) -> bool:
    """A guess, which only decides whether keys are listed or added."""
    return not (value.cell and e.cell(value).is_input) and not _is_written_out(e, value)


def _is_written_out(e: Emitter, value: Value) -> bool:
    return value.is_a(Kind.TUPLE) or bool(value.cell and e.cell(value).length.op is Op.CONST)


def _listed(e: Emitter, value: Value) -> Cell:
    held = container_in(e, value)
    if isinstance(held, View) and held.part == "keys":
        held = held.of
    if isinstance(held, Dictionary) and held.flavour != "set" and not held.has_added(e):
        return e.cell(held.listed)
    value = sequences.as_sequence(e, e.refine(value))
    if value.kinds & (UNKNOWN | {Kind.TEXT}):
        raise NotModelled
    return e.cell(value) if value.cell else collect(e, iterate(e, value))


def from_items(e: Emitter, pairs: Iteration) -> Dictionary:
    table = as_table(e, pairs)
    if table and isinstance(pairs, Walk) and not pairs.filters and table.columns.is_a(Kind.TUPLE):
        if len(table.columns.items) != 2:
            raise NotModelled
        listed, values = (Cell(table.length, each) for each in table.columns.items)
        tally = e.tallies.get((table.length, *(each.number for each in table.columns.items)))
        if tally and values.columns and len(values.columns.kinds) == 1 and values.columns.kinds <= INTEGERS - BOOLEANS:
            counts = sequences.retagged(
                e, Cell(b.ZERO, tally[1]), partial(floats.as_type, of_kind(min(values.columns.kinds)))
            )
            return by_label(e, listed, tally[0], counts.columns or tally[1])
        made = Dictionary.made(e, listed, values)
        if not keys.are_distinct(e, listed):  # the last value counts
            each(e, iterate(e, e.allocate(Kind.SERIES, Cell(table.length, table.columns))), partial(_put_pair, e, made))
        return made
    made = Dictionary.made(e)
    each(e, pairs, partial(_put_pair, e, made))
    return made


def by_label(e: Emitter, listed: Cell, counts: Value, values: Value) -> Dictionary:
    """The dictionary of some keys, given for each label how often it was seen, and its value."""
    parts = (Cell(b.ZERO, None), Cell(b.ZERO, None), listed, Cell(b.ZERO, counts), Cell(b.ZERO, values))
    return Dictionary("dict", None, *(e.allocate(Kind.LIST, each) for each in parts))


def _put_pair(e: Emitter, into: Dictionary, item: Value) -> None:
    if item.kinds & UNKNOWN:
        raise NotModelled
    into.put(e, *unpack(e, item, 2))


def written_out(e: Emitter, pairs: list[Value], flavour: str = "dict") -> Value:
    """A display. Its values may differ in type, but not in shape."""
    if not all(sequences.is_flat(e.refine(each)) for each in pairs):
        raise NotModelled
    if not pairs:
        return handle_of(Dictionary.made(e, flavour=flavour))
    return handle_of(replace(from_items(e, iterate(e, sequences.literal(e, Kind.SERIES, pairs))), flavour=flavour))


def _dict(e: Emitter, source: Value | None = None, /, **named: Value) -> Value:
    if source is None:
        return written_out(e, [tuple_of([e.text(name), value]) for name, value in named.items()])
    held = container_in(e, source)
    if named or (held and (held.type_name == "set" or not isinstance(held, Dictionary | View))):
        raise NotModelled
    if isinstance(held, Dictionary):
        return handle_of(held.copy(e, "dict", None))
    return handle_of(from_items(e, _items_of(e, source)))


@model("builtins.dict.fromkeys")
def _fromkeys(e: Emitter, iterable: Value, value: Value = NONE, /) -> Value:
    return handle_of(dictionaries.with_keys(e, _listed(e, iterable), e.refine(value)))


@model("collections.defaultdict")
def _defaultdict(e: Emitter, factory: Value, /) -> Value:
    if library_name(factory) == "builtins.list":
        return handle_of(Buckets.empty(e))
    default = _DEFAULTS.get(library_name(factory))
    if default is None and factory.handle and not library_name(factory):
        before, start = e.state.copy(), len(e.body)
        default = call(e, factory, Arguments())
        is_constant = default.number.op is Op.CONST and len(default.kinds) == 1 and not default.items
        reads_nothing = not factory.handle.expose(e) and e.state.cells == before.cells and len(e.body) == start
        default = default if is_constant and reads_nothing and sequences.is_flat(default) else None
    if default is None:
        raise NotModelled("a `defaultdict` of something other than numbers", "Add up a number for each key.")
    return handle_of(Dictionary.made(e, flavour="defaultdict", default=default))


@model("list in a dictionary.append")
def _append(e: Emitter, bucket: Value, value: Value, /) -> Value:
    assert isinstance(bucket.handle, Bucket)
    bucket.handle.append(e, value)
    return NONE


def _counter(e: Emitter, iterable: Value | None = None, /) -> Value:
    counter = handle_of(Dictionary.made(e, flavour="Counter", default=integer(0)))
    if iterable:
        _count(e, counter, iterable)
    return counter


@model("Counter.update")
def _count(e: Emitter, counter: Value, iterable: Value, /) -> Value:
    held, own = container_in(e, iterable), _own(counter)
    if Kind.NONE in e.refine(iterable).kinds:
        return branch(
            e, iterable.is_any(NONE.kinds), lambda: NONE, lambda: _count(e, counter, iterable.without(Kind.NONE))
        )
    if isinstance(held, Dictionary) and held.flavour != "set":
        raise NotModelled("a `Counter` of a dictionary")
    if isinstance(held, Dictionary):
        raise NotModelled("the order of a set", "Walk `sorted(...)` of it, or a public list.")
    each(
        e,
        _items_of(e, iterable),
        lambda key: own.put(e, key, operators.binary(e, "+", own.get_item(e, key), integer(1))),
    )
    return NONE


def _set(e: Emitter, iterable: Value | None = None, /) -> Value:
    if iterable and (e.in_formula or not _are_private(e, iterable)):
        return handle_of(dictionaries.with_keys(e, _listed(e, iterable), flavour="set"))
    return set_of(e, _items_of(e, iterable or tuple_of([])))


def set_of(e: Emitter, items: Iteration) -> Value:
    made = Dictionary.made(e, flavour="set")
    each(e, items, lambda key: made.put(e, key, NONE))
    return handle_of(made)


def _between_sets(operator: str, e: Emitter, this: Value, other: Value, /) -> Value:
    return _own(this).operate(e, operator, [this, _set(e, other) if other.cell or other.items else other])


for _name, _symbol in {"intersection": "&", "difference": "-", "union": "|"}.items():
    model(f"set.{_name}")(partial(_between_sets, _symbol))


@model("set.add")
def _add(e: Emitter, target: Value, key: Value, /) -> Value:
    _own(target).put(e, key, NONE)
    return NONE


@model(*_methods("get"))
def _get(e: Emitter, mapping: Value, key: Value, default: Value = NONE, /) -> Value:
    return _own(mapping).get(e, key, lambda: default)


@model(*_methods("setdefault"))
def _setdefault(e: Emitter, mapping: Value, key: Value, default: Value = NONE, /) -> Value:
    own = _own(mapping)
    branch(e, b.not_(own.contains(e, key)), lambda: own.put(e, key, default))
    return own.get(e, key, lambda: default)


@model(*_methods("__getitem__"))
def _getitem(e: Emitter, mapping: Value, key: Value, /) -> Value:
    return _own(mapping).get_item(e, key)


@model(*_methods("copy"), "set.copy")
def _copy(e: Emitter, mapping: Value, /) -> Value:
    return handle_of(_own(mapping).copy(e, _own(mapping).flavour, _own(mapping).default))


def _view(part: str, e: Emitter, mapping: Value, /) -> Value:
    return handle_of(View(_own(mapping), part))


for _part in PICKS:
    model(*_methods(_part))(partial(_view, _part))


def _sorted(e: Emitter, iterable: Value, /, *, key: Value = NONE, reverse: Value | None = None) -> Value:
    backwards = operators.truth(e, reverse) if reverse else b.FALSE
    if backwards.op is not Op.CONST:
        raise NotModelled
    iterable = partitions.in_any_order(e, iterable) if key.is_a(Kind.NONE) else iterable
    held = container_in(e, iterable)
    reason = Unmodelled.KEYS if isinstance(held, Dictionary | View) else Unmodelled.CONSTRUCT
    if isinstance(held, Dictionary) and held.flavour == "set" and not key.is_a(Kind.NONE):
        raise NotModelled("the order of a set")
    if isinstance(held, View) and held.part == "items" and key.is_a(Kind.NONE):  # no two keys tie
        names = e.cell(_sorted(e, handle_of(held.of), reverse=reverse))
        return e.allocate(Kind.LIST, sequences.converted(e, names, partial(held.of.item, e)))
    if isinstance(held, View) and held.part == "keys":
        held = held.of
    items = e.allocate(Kind.SERIES, collect(e, _items_of(e, iterable)))

    def keyed(item: Value, _: object) -> Value:
        rank = item if key.is_a(Kind.NONE) else call(e, key, Arguments([item]))
        if cells.among(rank) and not isinstance(held, Dictionary):
            raise NotModelled("sorting of cells that may be missing")
        return tuple_of([rank, item])

    pairs = collect(e, transformed(e, iterate(e, items, by_position=True), keyed))
    result = rankings.by_floats(e, pairs, backwards is b.TRUE, reason)
    if isinstance(held, Dictionary) and result.columns:  # no key is repeated, and the prover is to know that
        index = e.fresh("index", Sort.INT)
        kept = b.table(index, b.indicator(keys.stands_first(e, result, index)))
        result = replace(result, unfiltered=Unfiltered(result.length, result.columns, kept))
    return e.allocate(Kind.LIST, result)


def _first_in_order(reverse: Expr, e: Emitter, n: Value, iterable: Value, key: Value = NONE) -> Value:
    if not n.kinds <= INTEGERS:
        raise NotModelled
    ordered = e.cell(_sorted(e, iterable, key=key, reverse=flag(reverse)))
    return e.allocate(
        Kind.LIST, sequences.sliced(e, ordered, NONE, integer(sequences.at_least_zero(e, n.number)), NONE)
    )


@model("list.sort")
def _sort(e: Emitter, target: Value, /, *, key: Value = NONE, reverse: Value | None = None) -> Value:
    ordered = e.cell(_sorted(e, target, key=key, reverse=reverse))
    mutate(e, target, ordered.length, ordered.columns)
    return NONE


@model("Counter.most_common")
def _most_common(e: Emitter, counter: Value, n: Value = NONE, /) -> Value:
    ordered = keys.in_order(e, _own(counter).pairs(e), lambda each: each.items[1], True, Unmodelled.KEYS)
    count = n if n.is_a(Kind.NONE) else integer(sequences.at_least_zero(e, numbers.whole(e, n, "a count")))
    return e.allocate(Kind.LIST, sequences.sliced(e, ordered, NONE, count, NONE))


@model("numpy.unique")
def _unique(e: Emitter, ar: Value, *, return_counts: Value | None = None) -> Value:
    wanted = holds(return_counts) if return_counts and return_counts.is_a(Kind.BOOL) else None
    if return_counts and (wanted is None or wanted.op is not Op.CONST):
        raise NotModelled
    array = arrays.as_array(e, ar)
    counter = _own(_counter(e, array))
    pairs = counter.pairs(e)
    ordered = keys.in_order(e, pairs, lambda each: each.items[0], False, Unmodelled.KEYS)
    if ordered.columns is None:
        raise NotModelled
    values, counts = (Cell(ordered.length, each) for each in ordered.columns.items)
    found = e.allocate(Kind.ARRAY, replace(values, hollow=e.cell(array).hollow))
    totals = e.allocate(Kind.ARRAY, sequences.retagged(e, counts, kinds.numpy_scalar))
    seen, by_key = e.cell(counter.stores), sequences.retagged(e, e.cell(counter.added_values), kinds.numpy_scalar)
    if seen.columns and by_key.columns and e.cell(counter.listed).length is b.ZERO:
        e.tallies[(ordered.length, *(each.number for each in ordered.columns.items))] = seen.columns, by_key.columns
    return tuple_of([found, totals]) if wanted is b.TRUE else found


def _or_opaque(name: str, function: Callable[..., Value]) -> None:
    """Where the model does not fit, it is still known that the function only reads its arguments."""
    model(name)(function)
    exact, shown = MODELS[name], name.removeprefix("builtins.")
    MODELS[name] = lambda e, args: attempt(e, lambda: exact(e, args), lambda _: quiet.consumer(shown, e, args))


_or_opaque("builtins.dict", _dict)
_or_opaque("builtins.set", _set)
_or_opaque("builtins.sorted", _sorted)
_or_opaque("collections.Counter", _counter)
_or_opaque("heapq.nlargest", partial(_first_in_order, b.TRUE))
_or_opaque("heapq.nsmallest", partial(_first_in_order, b.FALSE))
