"""Functions that make weights and chances of scores, and those that search cumulative weights."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from dpcheck._frontend.library import choices, math
from dpcheck._frontend.library.numpy import FLOAT64
from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine import arrays, chance, doubts, floats, kinds, scalars, sequences
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import Cell, NotModelled, Value, integer
from dpcheck._ir import build as b
from dpcheck._ir.data import BOOLEANS, NUMBERS, SEQUENCES, Kind
from dpcheck._ir.expr import Expr, Sort


def _finite(e: Emitter, sequence: Value) -> Cell:
    cell = e.cell(arrays.as_array(e, sequence))
    if not sequences.entry(cell, b.ZERO).kinds <= NUMBERS - BOOLEANS:
        raise NotModelled
    return cell


def _power(scores: Cell, at: Expr) -> Expr:
    return math.exp(sequences.entry(scores, at).number)


def shares(e: Emitter, given: Value) -> Cell:
    scores = _finite(e, given)
    whole = chance.total(scores.length, partial(_power, scores))
    return sequences.tabulated(e, scores.length, lambda at: replace(FLOAT64, number=b.div(_power(scores, at), whole)))


@model("scipy.special.softmax")
def _softmax(e: Emitter, x: Value) -> Value:
    found = shares(e, x)
    e.check(b.lt(b.ZERO, found.length), "ValueError")
    return e.allocate(Kind.ARRAY, found)


@model("scipy.special.logsumexp")
def _logsumexp(e: Emitter, a: Value) -> Value:
    scores = _finite(e, a)
    is_empty = b.FALSE if e.knows(b.lt(b.ZERO, scores.length)) else b.le(scores.length, b.ZERO)
    doubts.may_raise(e, is_empty, "`logsumexp` of what may be empty", "Rule that out with `requires`.")
    whole = chance.total(scores.length, partial(_power, scores))
    return floats.unless(floats.Beyond(below=is_empty), replace(FLOAT64, number=b.apply("log", Sort.REAL, whole)))


@model("scipy.special.expit")
def _expit(e: Emitter, x: Value, /) -> Value:
    def share(one: Value) -> Value:
        if not one.kinds <= NUMBERS - BOOLEANS:
            raise NotModelled
        return replace(FLOAT64, number=b.div(b.ONE, b.add(b.ONE, math.exp(b.neg(one.number)))))

    return arrays.elementwise(e, share, x)


def _place(e: Emitter, sequence: Value, wanted: Value, is_left: bool) -> Value:
    """A search by halves finds the first entry that is greater, if the entries are in order."""
    cell, point = e.cell(arrays.as_array(e, sequence)), scalars.unwrapped(e, e.refine(wanted))
    if not point.kinds <= NUMBERS or not e.hindsight.chooses:
        raise NotModelled
    choices.want_finite(e, cell)
    choices.want_sorted(e, cell)
    found = chance.first_above(cell.length, choices.weight_in(cell), point.number, or_equal=is_left)
    return integer(b.ite(b.lt(found, b.ZERO), cell.length, found))


@model("numpy.searchsorted", "ndarray.searchsorted")
def _searchsorted(e: Emitter, a: Value, v: Value, side: Value | None = None) -> Value:
    chosen = e.text_of(side) if side else "left"
    if chosen not in ("left", "right"):
        raise NotModelled
    return kinds.numpy_scalar(_place(e, a, v, chosen == "left"))


def _bisect(is_left: bool, e: Emitter, a: Value, x: Value) -> Value:
    if not a.kinds <= SEQUENCES:
        raise NotModelled
    return _place(e, a, x, is_left)


model("bisect.bisect", "bisect.bisect_right")(partial(_bisect, False))
model("bisect.bisect_left")(partial(_bisect, True))
