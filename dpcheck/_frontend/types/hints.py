"""An annotation on a helper's parameter, a variable or the result speaks for inputs that have none of their own."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._frontend.types.inputs import Claimed, Input, Inputs, Place
from dpcheck._frontend.types.model import NO_SIGN, OBJECT, Sign, Type
from dpcheck._frontend.types.shapes import Shape, inputs_in, is_sequence, one, sources
from dpcheck._ir.data import FLOATS, SEQUENCES, Kind

_OF_KINDS = {Kind.ARRAY: Sign.ARRAY, Kind.LIST: Sign.SEQUENCE}


def adopt(inputs: Inputs, shape: Shape, stated: Type, is_foreign: bool = False) -> None:
    """`is_foreign` says that the annotation names one type from outside the project."""
    for each in (each for each in inputs_in(shape) if each.stated.guessed):
        if (stated.class_ or stated.dtype) and each.stated.kind is Kind.OBJECT and each.claimed is Claimed.NOTHING:
            each.stated = each.type = replace(stated, optional=each.stated.optional)
            each.parts.clear()
        elif stated == OBJECT and (is_foreign or each.is_private):
            each.used |= Sign.IS_OTHER
        elif not stated.guessed:
            each.used |= _OF_KINDS.get(stated.kind, NO_SIGN) | _of_a_secret(each, stated)
        if stated.kind in SEQUENCES and each.type.kind in SEQUENCES and each.claimed is not Claimed.QUERY:
            adopt(inputs, one(inputs.entry(each)), stated.parts[0])


def _of_a_secret(input_: Input, stated: Type) -> Sign:
    signs = (Sign.NONE if stated.optional else NO_SIGN) | (Sign.FRACTION if stated.kind in FLOATS else NO_SIGN)
    return signs if input_.is_private else NO_SIGN


def adopt_result(result: Shape, stated: Type) -> None:
    """A result that is said to be an array, and is computed from numbers alone, shows that some are no numbers."""
    if stated.kind is Kind.ARRAY and not is_sequence(result):
        for each in (each for each in sources(result) if each.is_private and each.place is not Place.ENTRY):
            each.used |= Sign.IS_OTHER
