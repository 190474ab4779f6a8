"""The methods of strings that tidy or test a key. To a proof, each is some function that never raises."""

from __future__ import annotations

from functools import partial

from dpcheck._frontend.library.registry import model
from dpcheck._frontend.machine.emitter import Emitter
from dpcheck._frontend.machine.values import NotModelled, Value, flag, of_kind
from dpcheck._ir import build as b
from dpcheck._ir import labels
from dpcheck._ir.data import Kind
from dpcheck._ir.expr import Sort


def _changed(function: str, e: Emitter, text: Value, /) -> Value:
    return of_kind(Kind.TEXT, b.apply(function, Sort.INT, text.number))


def _tested(function: str, e: Emitter, text: Value, affix: Value, /) -> Value:
    if not e.refine(affix).is_a(Kind.TEXT):
        raise NotModelled
    return flag(b.ne(b.apply(function, Sort.INT, text.number, affix.number), b.ZERO))


for _name in labels.TEXT_CHANGES:
    model(_name)(partial(_changed, _name))
for _name in labels.TEXT_TESTS:
    model(_name)(partial(_tested, _name))
