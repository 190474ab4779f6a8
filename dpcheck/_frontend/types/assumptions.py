"""What the settled type of an input takes for granted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from dpcheck._frontend.names.fields import plain_fields
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs, Place
from dpcheck._frontend.types.model import WITH_ENTRIES, Form, Sign
from dpcheck._ir.assumptions import Assumption, Topic
from dpcheck._ir.data import FLOATS, MAPPINGS, NUMBERS, Kind

_RANKED = (Kind.ARRAY, Kind.MATRIX)
_WORDS = {
    Kind.BOOL: ("a Boolean", "bool"),
    Kind.INT: ("an integer", "int"),
    Kind.FLOAT: ("a float", "float"),
    Kind.TEXT: ("a string", "str"),
    Kind.TUPLE: ("a tuple", "tuple"),
    Kind.LIST: ("a list", "list"),
    Kind.ARRAY: ("a one-dimensional array", "1-D array"),
    Kind.MATRIX: ("a matrix, with rows of one length", "2-D array"),
    Kind.DICTIONARY: ("a dictionary", "dict"),
    Kind.PANDAS_SERIES: ("a Series", "Series"),
}


def listed(inputs: Inputs, input_: Input) -> Iterator[Assumption]:
    """The assumptions of an input and of its entries and items."""
    found = input_.type
    if input_.place is Place.FIELD and input_.parent and _may_be_absent(inputs, input_):
        brief = "" if input_.step.startswith(".get(") else "no row lacks a field"
        yield Assumption(f"{_subject(input_.parent)} has the plain field `{input_.step}`", brief)
    if input_.place is Place.ATTRIBUTE and not input_.written and input_.stated.guessed:
        yield Assumption(f"`{input_.name}` exists and is a plain attribute, which changes only when it is assigned")
    is_by_default = input_.place is Place.ARGUMENT and not input_.is_annotated
    if found.class_ and (is_by_default or input_.place in (Place.GLOBAL, Place.ATTRIBUTE)):
        brief = f"{input_.name}: {found.class_.name}" if is_by_default else ""
        yield Assumption(f"`{input_.name}` is an instance of `{found.class_.name}`", brief)
    if found.form in (Form.FRAME, Form.SERIES) and input_.claimed is Claimed.ROWS:
        name = "DataFrame" if found.form is Form.FRAME else "Series"
        text = f"`{input_.name}` is a {name} with a unique index, and with no nullable or categorical dtype"
        yield Assumption(text, f"{input_.name}: {name} with plain dtypes, unique index", Topic.TYPE, input_.name)
    if found.form is Form.TENSOR:
        text = f"`{input_.name}` is a tensor of floats on the CPU, which needs no gradient"
        yield Assumption(text, f"{input_.name}: tensor of floats, no gradient", Topic.TYPE, input_.name)
    if found.form is Form.GENERATOR and (found.guessed or is_by_default):
        yield _guess(inputs, input_)
    if found.kind in _WORDS and (found.guessed or _is_guess(input_)):
        yield _guess(inputs, input_)
    if found.kind in (Kind.NUMPY_INT, Kind.NUMPY_FLOAT) and not found.dtype:
        brief = f"{input_.name}: 64 bits" if input_.stated.is_abstract else ""
        yield Assumption(f"{_subject(input_)} has 64 bits and a sign", brief)
    if found.kind in FLOATS and found.finite and input_.claimed is not Claimed.QUANTITY:
        is_stated = input_.root.claimed.is_bounded or input_.place is Place.ANSWER
        brief = "" if is_stated else "no NaN or infinity"
        yield Assumption(f"{_subject(input_)} is finite", brief, Topic.FINITE, _shown(input_))
    for part in _parts(inputs, input_):
        yield from listed(inputs, part)


def _may_be_absent(inputs: Inputs, field: Input) -> bool:
    """Only a plain dataclass or a named tuple cannot be made without its fields."""
    class_ = field.parent and field.parent.type.class_
    fields = plain_fields(inputs.sight, class_) if class_ else None
    return not (fields and (field.step[1:] in fields.names or fields.is_tuple))


def grounds(inputs: Inputs, input_: Input) -> frozenset[Assumption]:
    """Those on which the type of its value rests, with neither an annotation nor the claim behind them."""
    found, guess = input_.type, _guess(inputs, input_)
    is_guessed = found.guessed and input_.stated.kind is Kind.OBJECT and not _follows_from_the_claim(input_)
    is_guessed |= Sign.UNREAD in input_.given and not _follows_from_the_claim(input_)
    is_guessed &= found.kind in _WORDS or found.form is not Form.UNKNOWN
    is_present = is_guessed and not found.optional and input_.claimed is Claimed.NOTHING
    candidates = (
        (guess, is_guessed),
        (replace(guess, text=f"{_subject(input_)} is never None", topic=Topic.PRESENT), is_present),
        (replace(guess, text=f"{_subject(input_)} is of no subclass", topic=Topic.EXACT), found.kind in NUMBERS),
    )
    return frozenset(assumption for assumption, applies in candidates if applies)


def _parts(inputs: Inputs, input_: Input) -> list[Input]:
    if input_.type.kind is Kind.TUPLE:
        return [inputs.item(input_, position) for position in range(len(input_.type.parts))]
    if input_.type.kind in MAPPINGS:
        return [inputs.keys(input_), inputs.entry(input_)]
    is_walked = input_.type.kind in WITH_ENTRIES and not input_.is_in_a_row and input_.claimed is not Claimed.QUERY
    return [inputs.entry(input_)] if is_walked else []


def _follows_from_the_claim(input_: Input) -> bool:
    is_entry = input_.place is Place.ENTRY and input_.root.claimed is Claimed.NUMBERS
    is_number = is_entry or input_.claimed in (Claimed.QUANTITY, Claimed.NUMBER)
    return is_number and input_.type.kind is Kind.FLOAT


def _guess(inputs: Inputs, input_: Input) -> Assumption:
    found, root = input_.type, input_.root
    other = "a numpy or standard-library generator" if found.form is Form.GENERATOR else "an object"
    words, _ = _WORDS.get(found.kind, (other, ""))
    text = f"{_subject(input_)} is {words}{' or None' if found.optional else ''}"
    if found.form is Form.GENERATOR:
        return Assumption(text, f"{input_.name}: generator", Topic.TYPE, _shown(input_))
    is_part = input_.place in (Place.ENTRY, Place.KEY, Place.ITEM) and input_.parent and _is_guess(input_.parent)
    is_brief = _is_guess(input_) and not is_part
    brief = f"{input_.name}: {_spelt(inputs, input_)}" if is_brief else ""
    is_of_a_row = input_.is_in_a_row and root.claimed is not Claimed.NUMBERS
    is_shared = not input_.is_private or not (is_of_a_row or root.claimed in (Claimed.NOTHING, Claimed.QUERY))
    topic = Topic.RANK if found.kind in _RANKED else Topic.TYPE
    return Assumption(text, brief, topic, _shown(input_), is_shared)


def _is_guess(input_: Input) -> bool:
    """Whether the source allows for a type with which the code may behave otherwise."""
    found, stated = input_.type, input_.stated
    is_open = stated.kind is Kind.OBJECT or stated.or_array or stated.or_iterator or stated.or_tuple
    is_open |= stated.is_abstract or Sign.UNREAD in input_.given
    is_open |= stated.or_integer and input_.is_private
    is_any_number = input_.claimed is Claimed.QUANTITY and found.kind is Kind.FLOAT
    is_any_number &= Sign.MEETS_A_SECRET not in input_.used
    return found.kind in _RANKED or (found.kind in _WORDS and is_open and not is_any_number)


def _spelt(inputs: Inputs, input_: Input) -> str:
    """A type in few words, much as an annotation spells it."""
    _, name = _WORDS.get(input_.type.kind, ("", "object"))
    guessed = [each for each in _parts(inputs, input_) if _is_guess(each)]
    inner = ", ".join(_spelt(inputs, each) for each in _parts(inputs, input_)) if guessed else ""
    if input_.type.kind in _RANKED:
        return f"{name} of {inner}" if inner else name
    return f"{name}[{inner}]" if inner else name


def _shown(input_: Input) -> str:
    """The name that an annotation would go on."""
    is_named = input_.place in (Place.ARGUMENT, Place.GLOBAL, Place.ATTRIBUTE)
    return input_.name if is_named or input_.parent is None else _shown(input_.parent)


def _subject(input_: Input) -> str:
    return f"each entry of `{input_.name[:-2]}`" if input_.place is Place.ENTRY else f"`{input_.name}`"
