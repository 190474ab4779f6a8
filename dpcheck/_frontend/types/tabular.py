"""The signs that dictionaries and pandas give of the inputs that they are used with."""

from __future__ import annotations

from collections.abc import Callable

from dpcheck._frontend.types import signatures
from dpcheck._frontend.types.inputs import Claimed
from dpcheck._frontend.types.model import Sign
from dpcheck._frontend.types.shapes import (
    COUNT,
    REAL,
    TABULAR,
    UNKNOWN,
    Box,
    Items,
    Keyed,
    Operators,
    Passed,
    Shape,
    either,
    inputs_in,
    is_sequence,
    note,
    one,
)

MAKERS = ("builtins.dict", "builtins.set", "builtins.dict.fromkeys", "collections.Counter", "collections.defaultdict")


def note_pandas_name(owner: Shape, name: str, is_called: bool, has_columns: bool = False) -> None:
    """A private table of no stated type is a frame if it has a column, or a method that only frames have."""
    is_of_a_series = name in signatures.SERIES_NAMES
    is_of_a_series = is_of_a_series and not has_columns
    if (
        is_of_a_series
        or has_columns
        or name in signatures.FRAME_NAMES
        or not (is_called or name in signatures.ARRAY_NAMES)
    ):
        tables = frozenset(each for each in inputs_in(owner) if each.claimed in (Claimed.ROWS, Claimed.NUMBERS))
        note(tables, Sign.SERIES if is_of_a_series else Sign.FRAME)


class TabularCalls:
    def __init__(self, operators: Operators, call: Callable[[Shape, Passed], Shape]) -> None:
        self._operators, self._call = operators, call

    def made(self, maker: str, args: Passed) -> Shape:
        table, first, operators = Keyed(), args.get(0), self._operators
        if maker == "builtins.dict" and operators.keyed(first):
            return first
        if maker == "builtins.dict":
            operators.use_key([table], *operators.unpacked(operators.entries(first), 2))
        elif maker != "collections.defaultdict":
            operators.use_key([table], operators.entries(first), args.get(1) or COUNT)
        return one(table)

    def of_a_dictionary(self, owner: Shape, name: str, args: Passed) -> Shape:
        tables = self._operators.keyed(owner)
        keys, values = either(each.keys for each in tables), either(each.values for each in tables)
        match name:
            case "keys" | "values":
                return one(Box(keys if name == "keys" else values))
            case "items" | "most_common":
                return one(Box(one(Items((keys, values)))))
            case "get" | "setdefault" | "add":
                return self._operators.use_key(tables, args.get(0), args.get(1))
            case "update":
                self._operators.use_key(tables, self._operators.entries(args.get(0)))
        return owner if name == "copy" else UNKNOWN

    def of_pandas(self, name: str, args: Passed) -> Shape:
        given = either(args.all())
        match name:
            case "clip" | "between" | "fillna" | "lt" | "le" | "gt" | "ge" | "add" | "sub" | "mul" | "div":
                note(given, Sign.NUMBER)
            case "head":
                note(given, Sign.INTEGER)
            case "reindex" | "isin" | "Series":
                self._operators.use_key([], self._operators.entries(args.get(int(name == "Series"), "index")))
            case "groupby" | "get" | "drop_duplicates" | "eq" | "ne":
                note(frozenset() if is_sequence(args.get(0)) else args.get(0), Sign.KEY)
            case "map" | "apply" | "assign":
                self._call(given, Passed((TABULAR if name == "assign" else UNKNOWN,)))
            case "cut":
                self._operators.numbers(args.get(1, "bins"), Sign.ARRAY_LIKE)
            case "items" | "iterrows" | "itertuples":
                return one(Box(TABULAR if name == "itertuples" else one(Items((UNKNOWN, TABULAR)))))
            case "to_dict":
                return one(Keyed(values=REAL))
            case "to_numpy" | "tolist" | "to_list":
                return one(Box(REAL, is_array=name == "to_numpy"))
        return TABULAR
