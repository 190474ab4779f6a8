"""The methods that pick rows of a Series or convert it, and the functions of numpy that take one."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._frontend.library import numpy, ufuncs
from dpcheck._frontend.library.pandas import series
from dpcheck._frontend.library.pandas.cellwise import by_numpy
from dpcheck._frontend.library.pandas.index import AT, First, Index, Where
from dpcheck._frontend.library.pandas.labelled import Labels
from dpcheck._frontend.library.pandas.options import method, own
from dpcheck._frontend.library.pandas.series import series_in
from dpcheck._frontend.library.registry import MODELS, PROPERTIES
from dpcheck._frontend.machine import cells, doubts, keys, kinds, numbers
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import (
    NONE,
    Arguments,
    NotModelled,
    Value,
    flag,
    handle_of,
    integer,
    tuple_of,
)
from dpcheck._ir import build as b
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Expr


def first_rows(e: Emitter, index: Index, label: Expr, n: Value | None) -> Index:
    limit = numbers.whole(e, n or integer(5), "a number of rows", takes_none=True)
    if not e.knows(b.le(b.ZERO, limit)):
        doubts.rule_out(e, b.lt(limit, b.ZERO), "`head` of a negative number", "Rule that out with `requires`.")
    return index.then(First(label, limit))


@method("head")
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


@method("drop_duplicates")
def _drop_duplicates(e: Emitter, this: Value, /, *, keep: Value | None = None) -> Value:
    want_the_first(e, keep)
    given = own(e, this)
    return handle_of(given.derived(e, index=given.index.then(First(label_or_missing(e, given.at(e, AT)), b.ONE))))


@method("nunique")
def _nunique(e: Emitter, this: Value, /) -> Value:
    given = own(e, this)
    entry = given.at(e, AT)
    return integer(
        given.index.then(Where(b.not_(cells.is_missing(entry)))).then(First(keys.label_of(e, entry), b.ONE)).count(e)
    )


@method("unique")
def _unique(e: Emitter, this: Value, /) -> Value:
    return handle_of(Labels(own(e, _drop_duplicates(e, this)), "array"))


@method("copy")
def _copy(e: Emitter, this: Value, /) -> Value:
    return handle_of(own(e, this).derived(e))


@method("to_numpy")
def _to_numpy(e: Emitter, this: Value, /, dtype: Value = NONE) -> Value:
    array = own(e, this).as_array(e)
    return array if dtype.is_a(Kind.NONE) else numpy.perhaps_copied(e, array, numpy.astype(e, array, dtype))


@method("tolist", "to_list")
def _tolist(e: Emitter, this: Value, /) -> Value:
    return e.allocate(Kind.LIST, own(e, this).entries(e, kinds.python_scalar))


PROPERTIES.update(
    {
        "Series.values": _to_numpy,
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
        return own(e, by_numpy(function, e, args)).as_array(e)
    if function in ufuncs.NAMES and function != "numpy.nan_to_num":
        return by_numpy(function, e, args)
    if (
        function.startswith("numpy.")
        and function[len("numpy.") :] not in _OF_ITS_ARRAY.split()
        and not function.startswith("numpy.random.")
    ):
        raise NotModelled(f"`{function}` of a Series", "Call `.to_numpy()` on it first.")
    return None


_OF_ITS_ARRAY = "array asarray histogram histogram2d bincount count_nonzero unique nan_to_num dot linalg.norm"
series.DISPATCHERS.append(_dispatch)
