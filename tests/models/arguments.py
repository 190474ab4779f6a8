"""Generated arguments. The name of a variable in a template says what it ranges over: see `RANGES`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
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
    adjacency: str = "any_value()"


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

LABEL = one_of("str", "'a' 'a' 'b' 'c' ''")
LABELS = [list_of(LABEL), list_of(LABEL), series_of(LABEL)]
KEYS = [*LABELS * 2, *PLAIN_LISTS, *ARRAYS[:3], list_of(tuple_of(LABEL, INT)), list_of(ANY_NUMBER), list_of(ANY_FLOAT)]
GAPPY_FLOAT, GAPPY_LABEL = one_of(None, "math.nan -1.0 0.0 0.5 1.0 1.0 2.0 2.5"), one_of(None, "None 'a' 'a' 'b' 'c'")
ROWS, NUMBERS_WITHIN = "add_remove_row()", "each_within(1)"


def column(entry, dtype, count, random):
    return f"pd.Series([{', '.join(entry.spell(random) for _ in range(count))}], dtype={dtype})"


def labelled(spell_with):
    """Under an index that is the usual one, or that is out of order."""

    def spell(random):
        count = random.choice([0, 1, 2, 3, 4, 4, 5, 5])
        return spell_with(count, random) + (f".set_axis({random.sample(range(9), count)})" if count % 2 else "")

    return spell


def frame_of(number, dtype):
    columns = {"age": (number, dtype), "pay": (number, dtype), "town": (GAPPY_LABEL, "'str'"), "ill": (BOOL, "bool")}

    def spell(count, random):
        return (
            f"pd.DataFrame(dict({', '.join(f'{name}={column(*of, count, random)}' for name, of in columns.items())}))"
        )

    return Type("pd.DataFrame", labelled(spell), adjacency=ROWS)


def column_of(entry, dtype):
    return Type("pd.Series", labelled(partial(column, entry, dtype)), adjacency=ROWS)


def keyed(annotation, form, entry):
    def spell(random):
        keys = random.choice(["", "a", "ba", "ba", "abc", "abc"])
        return form.replace("$", "{" + ", ".join(f"{key!r}: {entry.spell(random)}" for key in keys) + "}")

    return Type(annotation, spell, adjacency=NUMBERS_WITHIN)


def matrix_of(dtype, entry, adjacency):
    def spell(random):
        rows, width = random.choice([(0, 2), (1, 2), (2, 2), (2, 2), (3, 2), (3, 2), (2, 1), (2, 3), (2, 0)])
        numbers = ", ".join(entry.spell(random) for _ in range(rows * width))
        return f"np.array([{numbers}], np.{dtype}).reshape({rows}, {width})"

    return Type(f"np.ndarray[tuple[int, int], np.dtype[np.{dtype}]]", spell, adjacency=adjacency)


def vectors_of(annotation, form):
    def spell(random):
        return (
            f"[{', '.join(form.replace('$', f'{first}, {FLOAT.spell(random)}') for first in entries(FLOAT, random))}]"
        )

    return Type(annotation, spell, adjacency=ROWS)


MATRICES = [
    matrix_of(*each, adjacency)
    for each in (("float64", FLOAT), ("float64", FLOAT), ("int64", INT), ("bool_", BOOL))
    for adjacency in (ROWS, NUMBERS_WITHIN)
]
VECTORS = [vectors_of("list[NDArray[np.float64]]", "np.array([$])"), vectors_of("list[list[float]]", "[$]")]
TENSOR = Type("torch.Tensor", lambda random: f"torch.tensor({list_of(FLOAT).spell(random)}).double()", adjacency=ROWS)


def tensors_of(arrays):
    return [replace(each, converted="torch.from_numpy($)", is_mutable=False) for each in arrays]


TENSORS = [TENSOR, TENSOR, *tensors_of(ARRAYS[:3])]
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
    **dict.fromkeys(["keys", "others"], KEYS),
    "key": [LABEL, LABEL, INT, FLOAT, BOOL, NONE],
    "table": [keyed("dict[str, float]", "$", FLOAT), keyed("dict[str, int]", "$", INT)],
    "df": [frame_of(GAPPY_FLOAT, "float"), frame_of(GAPPY_FLOAT, "float"), frame_of(INT, "int")],
    "s": [column_of(GAPPY_FLOAT, "float"), column_of(GAPPY_FLOAT, "float"), column_of(INT, "int")],
    "counts": [keyed("pd.Series", "pd.Series($, dtype=float)", FLOAT)],
    **dict.fromkeys(["A", "B"], MATRICES),
    "vectors": VECTORS,
    **dict.fromkeys(["t", "r"], TENSORS),
    "M": tensors_of(MATRICES),
    "dim": [one_of(None, "0 1 -1 -2 0 1 None 2")],
}
"""The first type of each is the usual one. A type that is listed more often is chosen more often."""
