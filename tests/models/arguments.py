"""Generated arguments. The name of a variable in a template says what it ranges over: see `RANGES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random


@dataclass(frozen=True)
class Type:
    annotation: str | None
    """None if its values can only be written as constants."""
    spell: Callable[[Random], str]
    """The source of a random value."""
    converted: str = "$"
    """What the function makes of the argument, `$`, before the template sees it."""
    is_mutable: bool = False


def one_of(annotation, values):
    return Type(annotation, lambda random: random.choice(values.split()))


def wrapped(annotation, form, inner):
    return Type(annotation, lambda random: form.replace("$", inner.spell(random)))


def entries(entry, random):
    return [entry.spell(random) for _ in range(random.choice([0, 0, 1, 1, 2, 3, 3, 3]))]


def list_of(entry):
    annotation = entry.annotation and f"list[{entry.annotation}]"
    return Type(annotation, lambda random: f"[{', '.join(entries(entry, random))}]", is_mutable=True)


def series_of(entry):
    def spell(random):
        return f"({' '.join(f'{each},' for each in entries(entry, random))})"

    return Type(f"tuple[{entry.annotation}, ...]", spell)


def tuple_of(*items):
    annotation = f"tuple[{', '.join(item.annotation for item in items)}]"
    return Type(annotation, lambda random: f"({' '.join(f'{item.spell(random)},' for item in items)})")


def array_of(dtype, entry):
    """Every fourth is a view of alternate entries of a longer array."""

    def spell(random):
        values = entries(entry, random)
        if random.random() < 0.25:
            return f"np.array([{', '.join(f'{each}, 0' for each in values)}], np.{dtype})[::2]"
        return f"np.array([{', '.join(values)}], np.{dtype})"

    return Type(entry.annotation and f"NDArray[np.{dtype}]", spell, is_mutable=True)


def either(first, second):
    """A value whose type is known only when the function runs."""
    return replace(tuple_of(BOOL, first, second), converted="$[1] if $[0] else $[2]")


# Floats are real numbers in the model, so these are exact in binary.
BOOL = one_of("bool", "False True")
INT = one_of("int", "-3 -2 -1 0 0 1 1 2 2 3 4 15")
FLOAT = one_of("float", "-2.5 -1.0 -0.5 0.0 0.0 0.25 0.5 1.0 1.5 2.0 2.5 4.0")
NONE = one_of("None", "None")
TEXT = one_of("str", "'' 'a' '1' 'inf' 'nan'")
OPTIONAL_INT = one_of("int | None", "None None -1 0 1 2")
OPTIONAL_FLOAT = one_of("float | None", "None None -0.5 0.0 1.5")
NUMPY_BOOL = wrapped("np.bool_", "np.array([$])[0]", BOOL)
NUMPY_INT = wrapped("np.int64", "np.array([$])[0]", INT)
NUMPY_FLOAT = wrapped("np.float64", "np.float64($)", FLOAT)
NOT_FINITE = one_of(None, "math.nan math.inf -math.inf np.float64(math.nan) np.float64(math.inf)")
PERHAPS_FINITE = [replace(FLOAT, converted=f"$ if $ > 0 else {other}") for other in ("math.nan", "-math.inf")]
ANY_FLOAT = one_of(None, "math.nan math.inf -math.inf 0.0 1.5 -1.0")
ANY_NUMBER = one_of(None, "False True 0 1 -2 0.5 1.0 np.float64(2.0) np.array([1])[0]")
NARROW = {  # with values at which they overflow or round
    "int8": one_of("int", "-128 -1 0 1 2 100 127"),
    "uint8": one_of("int", "0 1 2 200 255"),
    "float16": one_of("float", "-1.0 0.0 0.5 1.0 2048.0"),
    "float32": one_of("float", "-1.0 0.0 0.5 1.0 2.5"),
}

INTEGERS = [INT, BOOL, NUMPY_INT, NUMPY_BOOL, either(INT, NUMPY_INT), either(BOOL, NUMPY_BOOL)]
NUMBERS = [FLOAT, INT, NUMPY_FLOAT, either(INT, FLOAT), *INTEGERS]
ODD_SCALARS = [NONE, OPTIONAL_INT, OPTIONAL_FLOAT, TEXT, NOT_FINITE, NOT_FINITE, *PERHAPS_FINITE]
NARROW_SCALARS = [wrapped(f"np.{dtype}", f"np.{dtype}($)", entry) for dtype, entry in NARROW.items()]
SCALARS = [*NUMBERS * 3, *ODD_SCALARS, *NARROW_SCALARS]
INDICES = [*[INT] * 12, *INTEGERS, FLOAT, NONE, OPTIONAL_INT, *NARROW_SCALARS[:2]]

PLAIN_LISTS = [list_of(entry) for entry in (FLOAT, INT, BOOL)]
LISTS = [
    *PLAIN_LISTS * 4,
    *map(list_of, (NUMPY_BOOL, NUMPY_INT, NUMPY_FLOAT, OPTIONAL_INT, ANY_FLOAT, ANY_NUMBER, tuple_of(INT, FLOAT))),
    replace(list_of(INT), converted="[each if each > 0 else 0.5 for each in $]"),
    replace(list_of(FLOAT), converted="[each if each > 0 else math.nan for each in $]"),
]
TUPLES = [tuple_of(FLOAT, FLOAT), tuple_of(INT), tuple_of(INT, BOOL, FLOAT), *map(series_of, (FLOAT, INT, BOOL))]
ARRAYS = [
    *[array_of("float64", FLOAT), array_of("int64", INT), array_of("bool_", BOOL)] * 4,
    *[replace(each, converted="np.array($)") for each in PLAIN_LISTS] * 2,  # it holds floats if the list is empty
    *[array_of("float64", ANY_FLOAT)] * 2,
    *(array_of(dtype, entry) for dtype, entry in NARROW.items()),
]
SEQUENCES = [*ARRAYS, *LISTS, *TUPLES]

DTYPE = one_of(None, "float int bool None np.float64 np.double np.int64 np.int_ np.bool_ 'float' 'int64' np.int8")
RANGES = {
    **dict.fromkeys(["x", "y", "z"], SCALARS),
    **dict.fromkeys(["i", "j", "k"], INDICES),
    **dict.fromkeys(["a", "b"], ARRAYS),
    **dict.fromkeys(["xs", "ys"], SEQUENCES),
    **dict.fromkeys(["u", "v", "w"], SCALARS + SEQUENCES),
    "items": LISTS,
    "row": TUPLES,
    "records": [list_of(one_of("dict[str, int]", "{} {'age':30} {'size':1}"))],
    "flag": [BOOL, INT, NUMPY_BOOL, NONE],
    "small": [one_of(None, "1 2 0 -1 -2 3 4 None True")],  # where only a constant is modelled
    "axis": [one_of(None, "None 0 -1 1 False")],
    "dtype": [DTYPE],
}
"""The first type of each is the usual one. A type that is listed more often is chosen more often."""
