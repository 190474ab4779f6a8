"""From all that is known of an input to its type. The order in which the signs were met plays no part."""

from __future__ import annotations

import ast
from dataclasses import replace

from dpcheck._frontend.source.outline import is_none, literal
from dpcheck._frontend.types.annotations import Annotations, union
from dpcheck._frontend.types.collections import collection
from dpcheck._frontend.types.inputs import Claimed, Input, Place
from dpcheck._frontend.types.model import (
    ARRAY_LIKE,
    GIVEN_SEQUENCE,
    NO_SIGN,
    OBJECT,
    OPEN,
    USED_AS_NUMBER,
    USED_AS_SEQUENCE,
    Form,
    Sign,
    Type,
)
from dpcheck._ir.data import BOOLEANS, FLOATS, INTEGERS, NUMBERS, SEQUENCES, Kind

_GIVEN_SCALAR = Sign.IS_FLAG | Sign.IS_NUMBER
_GIVEN = _GIVEN_SCALAR | GIVEN_SEQUENCE | Sign.IS_TEXT | Sign.IS_OTHER
_FITTING = {
    **dict.fromkeys(NUMBERS, _GIVEN_SCALAR),
    **dict.fromkeys([*SEQUENCES, Kind.TUPLE], GIVEN_SEQUENCE),
    Kind.TEXT: Sign.IS_TEXT,
}
"""The values that a default or an initialiser may give without contradicting a type."""
_CONTAINERS = {
    **dict.fromkeys([Kind.TUPLE, Kind.SERIES], Sign.IS_TUPLE),
    **{Kind.LIST: Sign.IS_LIST | Sign.IS_TUPLE, Kind.ARRAY: Sign.IS_ARRAY},
}


def settled(annotations: Annotations, input_: Input) -> Type:
    signs = input_.given | input_.used
    if input_.stated.foreign and (input_.used & (USED_AS_NUMBER | USED_AS_SEQUENCE) or _says_shape(input_)):
        revealed = annotations.revealed(*input_.stated.foreign)
        input_.stated = replace(revealed, optional=revealed.optional or input_.stated.optional)
        input_.parts.clear()
    if Sign.STRANGER in signs:
        return OBJECT
    if found := collection(input_, signs):
        return found
    found = _guess(input_, signs) if input_.stated.guessed else _as_stated(input_)
    is_a_scalar = input_.claimed is Claimed.QUANTITY and Sign.NUMPY in input_.given  # the claim says it is a number
    is_allowed = Sign.IS_OTHER if is_a_scalar else NO_SIGN
    if input_.given & _GIVEN & ~(_FITTING.get(found.kind, _GIVEN) | is_allowed):
        return OBJECT
    if _contradicts_annotation(input_, found) or _matters_that_it_may_differ(input_, found, signs):
        return OBJECT
    expected = input_.given if input_.claimed is Claimed.QUANTITY else signs  # the claim settles a test, not a default
    is_finite = Sign.NOT_FINITE not in expected or found.kind not in FLOATS
    or_integer = found.or_integer or (found.kind in FLOATS and bool(input_.given & (Sign.IS_INTEGER | Sign.UNREAD)))
    or_numpy = found.or_numpy or (found.kind in (Kind.BOOL, Kind.INT, Kind.FLOAT) and Sign.NUMPY in input_.given)
    is_optional = _is_optional(input_, found, signs)
    return replace(found, optional=is_optional, finite=is_finite, or_integer=or_integer, or_numpy=or_numpy)


def _contradicts_annotation(input_: Input, found: Type) -> bool:
    """Whether a default or an initialiser gives it another container than it is said to be."""
    if found.guessed or found.kind not in _CONTAINERS:
        return False
    sizes = {len(node.elts) if isinstance(node, ast.Tuple) else -1 for _, node in input_.written if _is_new(node)}
    wanted = found.length or len(found.parts) * (found.kind is Kind.TUPLE)
    has_other_size = bool(
        wanted and Sign.IS_TUPLE in input_.given and sizes - {wanted} - ({-1} if wanted > 1 else set())
    )
    return has_other_size or bool(input_.given & GIVEN_SEQUENCE & ~_CONTAINERS[found.kind])


def _is_new(origin: ast.AST) -> bool:
    return not isinstance(origin, ast.arg) and not is_none(origin)


def _matters_that_it_may_differ(input_: Input, found: Type, signs: Sign) -> bool:
    """Whether it may be another container than it is taken for, and the code would then behave otherwise."""
    if found.kind is Kind.ARRAY:
        return bool(signs & (Sign.MATRIX | Sign.MAY_WRAP))
    may_be_an_array = input_.stated.or_array or (found.guessed and Sign.MAY_BE_AN_ARRAY in signs)
    may_be_a_tuple = input_.stated.or_tuple or (not found.guessed and Sign.IS_TUPLE in signs)
    return found.kind is Kind.LIST and (
        (may_be_an_array and Sign.UNLIKE_AN_ARRAY in signs)
        or (may_be_a_tuple and Sign.UNLIKE_A_TUPLE in signs)
        or (input_.may_be_iterator and signs & (Sign.REPEATED | Sign.SIZED) == Sign.REPEATED)
    )


def _says_shape(input_: Input) -> bool:
    return input_.claimed not in (Claimed.NOTHING, Claimed.QUERY)


def _as_stated(input_: Input) -> Type:
    stated = input_.stated
    if stated.kind is Kind.MATRIX:
        return OBJECT
    is_numbers = stated.kind is Kind.TUPLE and all(part.kind in NUMBERS for part in stated.parts)
    if is_numbers and input_.claimed in (Claimed.NUMBERS, Claimed.ROWS):
        return replace(stated, kind=Kind.SERIES, parts=(union(stated.parts),), length=len(stated.parts))
    written = (literal(node) or [...] for _, node in input_.origins if not isinstance(node, ast.arg))
    if stated.choices and any(value not in (None, *stated.choices) for (value,) in written):
        stated = replace(stated, choices=())
    if stated.kind in INTEGERS | BOOLEANS and input_.given & (Sign.FRACTION | Sign.FLOAT):
        return replace(stated, kind=Kind.FLOAT, or_integer=True)
    if stated.kind in BOOLEANS and input_.given & (Sign.IS_NUMBER | Sign.IS_INTEGER):
        return replace(stated, kind=Kind.INT)
    return stated


def _is_optional(input_: Input, found: Type, signs: Sign) -> bool:
    """A test for None, or for the truth of what is otherwise always true, must be able to come out either way."""
    is_missing_row = input_.place is Place.ENTRY and input_.stated.guessed and Sign.NONE in input_.root.given
    is_doubted = Sign.UNREAD in input_.given and Sign.NONE in input_.used and input_.claimed is Claimed.NOTHING
    if input_.stated.optional or Sign.IS_NONE in signs or is_missing_row or (is_doubted and not found.guessed):
        return True
    in_numbers = input_.parent and (
        input_.parent.claimed is Claimed.NUMBERS or input_.parent.type.kind in (Kind.ARRAY, Kind.MATRIX)
    )
    if not found.guessed or input_.claimed is not Claimed.NOTHING or input_.stated.kind is not Kind.OBJECT:
        return False
    if input_.place is Place.ENTRY and in_numbers:
        return False
    is_always_true = found.kind is Kind.TUPLE or found.form is not Form.UNKNOWN
    is_unknown = found.kind is Kind.OBJECT and not is_always_true
    return not is_unknown and (Sign.NONE in signs or (Sign.TRUTH in signs and is_always_true))


def _guess(input_: Input, signs: Sign) -> Type:
    owner = input_.parent if input_.place is Place.ENTRY else None
    is_number = input_.claimed in (Claimed.QUANTITY, Claimed.NUMBER) or Sign.BOUNDED in signs
    if is_number and (input_.stated.kind is Kind.OBJECT or input_.stated is ARRAY_LIKE):
        return _number(input_, signs)
    if owner and (owner.claimed is Claimed.NUMBERS or owner.type.kind in (Kind.ARRAY, Kind.MATRIX)):
        return _number(input_, signs)
    if input_.claimed is Claimed.QUERY:
        return Type(Kind.LIST, (OPEN,), guessed=True) if signs & USED_AS_SEQUENCE else input_.stated
    is_sequence = input_.claimed in (Claimed.NUMBERS, Claimed.ROWS) or input_.stated.kind is Kind.LIST
    if is_sequence and not (input_.claimed is Claimed.ROWS and signs & (Sign.MAPPING | Sign.IS_OTHER)):
        return _sequence(input_, signs)
    if Sign.GENERATOR in signs and not signs & (_GIVEN & ~Sign.IS_OTHER | Sign.SEED):
        return Type(Kind.OBJECT, form=Form.GENERATOR, guessed=True)
    if signs & (Sign.MAPPING | Sign.IS_OTHER):
        return input_.stated
    if signs & (Sign.TEXT | Sign.IS_TEXT):
        return input_.stated if signs & (USED_AS_NUMBER | USED_AS_SEQUENCE) else Type(Kind.TEXT, guessed=True)
    if signs & (USED_AS_SEQUENCE | GIVEN_SEQUENCE):
        return _sequence(input_, signs)
    if Sign.NOT_A_NUMBER in signs:
        return input_.stated
    is_tested = input_.is_private and signs & (Sign.TRUTH | Sign.NOT_FINITE) and Sign.ATTRIBUTES not in signs
    if signs & USED_AS_NUMBER or is_tested or input_.place is Place.ANSWER:
        return _number(input_, signs)
    if Sign.ATTRIBUTES in signs:
        return replace(input_.stated, form=Form.INSTANCE)
    if signs & (Sign.EQUATED | Sign.IS_NUMBER | Sign.NOT_FINITE):
        return _number(input_, signs)
    if Sign.KEY in signs or input_.place is Place.KEY:
        return Type(Kind.TEXT, guessed=True)
    return Type(Kind.BOOL, guessed=True) if Sign.IS_FLAG in signs else input_.stated


def _number(input_: Input, signs: Sign) -> Type:
    """An integer is a narrower guess than a float, and so needs a reason. A mere count never narrows the claim."""
    is_claimed = input_.is_private or input_.claimed is Claimed.QUANTITY
    has_reason = Sign.INTEGER in signs or (Sign.COUNT in signs and not is_claimed)
    is_ruled_out = signs & (Sign.FRACTION | Sign.NOT_FINITE) or input_.root.may_be_fractional
    is_ruled_out = is_ruled_out or Sign.FLOAT in input_.given
    return Type(Kind.INT if has_reason and not is_ruled_out else Kind.FLOAT, guessed=True)


def _sequence(input_: Input, signs: Sign) -> Type:
    is_listed = input_.claimed is not Claimed.NOTHING or input_.stated.kind is Kind.LIST
    is_only_unpacked = signs & (USED_AS_SEQUENCE | Sign.IS_LIST | Sign.IS_ARRAY | Sign.TRUTH) == Sign.UNPACKED
    if len(input_.sizes) == 1 and (input_.is_in_a_row or (is_only_unpacked and not is_listed)):
        return Type(Kind.TUPLE, (OPEN,) * min(input_.sizes), guessed=True)
    if input_.is_in_a_row:
        return input_.stated
    is_a_list = signs & (Sign.IS_LIST | Sign.IS_TUPLE) and input_.place is not Place.ARGUMENT
    is_converted = signs & (USED_AS_SEQUENCE | GIVEN_SEQUENCE) == Sign.ARRAY_LIKE and not is_listed
    may_be_a_list = signs & Sign.IS_LIST or (input_.stated.kind is Kind.LIST and input_.stated is not ARRAY_LIKE)
    is_computed = Sign.ARITHMETIC in signs and not may_be_a_list  # `+` and `*` work on lists too, but differently
    is_array = signs & (Sign.IS_ARRAY | Sign.ARRAY | Sign.MATRIX) or is_computed or is_converted
    if is_a_list and Sign.IS_ARRAY in signs:
        return OBJECT
    parts = input_.stated.parts if input_.stated.kind is Kind.LIST else (OPEN,)
    is_numbers = parts[0].kind in NUMBERS or parts[0] == OPEN
    return Type(Kind.ARRAY if is_array and is_numbers and not is_a_list else Kind.LIST, parts, guessed=True)
