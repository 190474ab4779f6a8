"""When an input is a frame, a Series, a dictionary or a matrix."""

from __future__ import annotations

from dataclasses import replace

from dpcheck._frontend.types.inputs import Claimed, Input, Place
from dpcheck._frontend.types.model import ARRAY_LIKE, OPEN, USED_AS_NUMBER, USED_AS_SEQUENCE, Form, Sign, Type
from dpcheck._ir.data import NUMBERS, Kind

_OF_A_VECTOR = Sign.ARRAY | Sign.ARRAY_LIKE


def collection(input_: Input, signs: Sign) -> Type | None:
    """None for any other input. Only one that the claim names, or an argument, is modelled as a collection."""
    stated, claimed = input_.stated, input_.claimed
    is_public = claimed is Claimed.NOTHING and not input_.is_private and input_.place is Place.ARGUMENT
    is_tensor = stated.form is Form.TENSOR or (stated == OPEN and Sign.TENSOR in signs)
    if is_tensor and claimed is Claimed.NUMBER and not stated.optional:
        return Type(Kind.FLOAT, form=Form.TENSOR)
    if stated.optional or Sign.IS_NONE in signs or not (claimed in (Claimed.ROWS, Claimed.NUMBERS) or is_public):
        return None
    if is_public and (Sign.ASKED_ABOUT in signs or input_.origins):
        return None
    is_open = stated == OPEN
    if is_tensor:
        is_used = not is_public or signs & (USED_AS_NUMBER | USED_AS_SEQUENCE | Sign.TENSOR)
        kind = Kind.MATRIX if Sign.MATRIX in signs else Kind.ARRAY
        return Type(kind, (Type(Kind.FLOAT),), form=Form.TENSOR) if is_used else None
    if is_public and stated.form is Form.SET and _is_plain(stated.parts[0]):
        return Type(Kind.LIST, stated.parts, form=Form.SET)
    if claimed is Claimed.ROWS and stated.form in (Form.FRAME, Form.SERIES):
        return stated
    if claimed is Claimed.ROWS and is_open and signs & (Sign.FRAME | Sign.SERIES):
        return Type(
            Kind.OBJECT, form=Form.FRAME if Sign.FRAME in signs or input_.has_users else Form.SERIES, guessed=True
        )
    if claimed is Claimed.NUMBERS and (stated.form is Form.SERIES or (is_open and Sign.SERIES in signs)):
        return Type(Kind.PANDAS_SERIES, (OPEN, OPEN), guessed=is_open)
    if claimed is Claimed.NUMBERS and (stated.form is Form.MAPPING or (is_open and Sign.MAPPING in signs)):
        return Type(Kind.DICTIONARY, stated.parts or (OPEN, OPEN), guessed=is_open)
    if is_public and stated.form is Form.MAPPING and _is_plain(stated.parts[0]) and _is_plain(stated.parts[1]):
        return Type(Kind.DICTIONARY, stated.parts)
    return None if Sign.MAY_WRAP in signs else _matrix(input_, signs, is_public)


def _is_plain(found: Type) -> bool:
    return all(map(_is_plain, found.parts)) if found.kind is Kind.TUPLE else found.kind in NUMBERS | {Kind.TEXT}


def _matrix(input_: Input, signs: Sign, is_public: bool) -> Type | None:
    stated = input_.stated
    row = stated.parts[0] if stated.kind is Kind.LIST and not stated.or_iterator else OPEN
    if stated.kind is Kind.MATRIX or (stated.kind is Kind.ARRAY and Sign.MATRIX in signs):
        found = replace(stated, kind=Kind.MATRIX)
    elif row.kind in (Kind.LIST, Kind.ARRAY) and not row.optional and not is_public:
        found = Type(Kind.MATRIX, row.parts, list_depth=1 + (row.kind is Kind.LIST))
    elif (stated in (OPEN, ARRAY_LIKE) or (row == OPEN and stated.kind is Kind.LIST)) and Sign.MATRIX in signs:
        found = Type(Kind.MATRIX, (OPEN,), guessed=True, list_depth=int(stated not in (OPEN, ARRAY_LIKE)))
    else:
        return None
    entry = found.parts[0]
    return found if entry == OPEN or (entry.kind in NUMBERS and not (entry.dtype or entry.optional)) else None


def has_vectors(input_: Input) -> bool:
    """Whether the code treats the entries of a sequence as sequences of numbers."""
    row = input_.parts.get("[]")
    if row is None or row.stated != OPEN or input_.type.kind not in (Kind.LIST, Kind.ARRAY):
        return False
    is_walked = bool(row.used & (Sign.SEQUENCE | Sign.UNPACKED)) and input_.type.kind is Kind.ARRAY
    return input_.claimed is not Claimed.QUERY and (is_walked or bool(row.used & _OF_A_VECTOR))
