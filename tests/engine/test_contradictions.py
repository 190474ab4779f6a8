"""An assumption gives way where the source contradicts it. The labels are model-labelled.

Each test runs one text twice: with the words that let it leak, and with the nearest ones that do not.
"""

import pytest

from support import check

HEADER = """
import math
import numpy as np
from collections.abc import Iterable, Sequence
from dpcheck import add_remove_row, each_within, laplace, private, query, total_within, within
"""
ROWS = '@private("eps", rows=add_remove_row())'
NUMBER = '@private("eps", x=within(1))'
NOISE = "np.random.laplace(0, 1 / eps)"
CLIPPED = "min(max(row, 0), 1)"
TEMPLATE = f"""
{NUMBER}
def f(x: float, eps: float, prior<>):
    noise = np.full(1, prior)
    noise[0] = {NOISE}
    return x + noise[0]
"""
PERSON = f"""
class Person:
    def __init__(self, age: int, is_known: bool):
        if is_known:
            self.age = age
        else:
            <>
{ROWS}
def f(rows: list[Person], eps: float):
    return sum(1 for row in rows if row.age > 17) + {NOISE}
"""

ROW = f"""
class Row:
    def __init__(self, raw):
        self.size = <>
{ROWS}
def f(rows: list[Row], eps: float):
    return sum(min(max(row.size, 0), 1) for row in rows) + {NOISE}
"""
CALLED = """
@private("eps", xs=total_within(1))
def f(xs, eps):
    return np.sum(xs) + laplace(0, scale=1 / eps) if len(xs) else 0
if __name__ == "__main__":
    f(<>, eps=1)
"""

FIELD = f"""
from collections import namedtuple
from dataclasses import dataclass, field
[]
{ROWS}
def f(rows, eps: float):
    return sum(min(max(row.size, 0), 1) for row in rows) + {NOISE}
"""
OF_ITS_CLASS = FIELD.replace("(rows,", "(rows: list[Row],").replace("[]", "@dataclass\nclass Row:\n    size: float[]")
TESTED = f"""
def check(row, limit=math.inf):
    []
{ROWS}
def f(rows: list[float], eps: float):
    for row in rows:
        check(row)
    return len(rows) + {NOISE}
"""
SCALAR = f"{NUMBER}\ndef f(x, eps): return x + []\ndef main(data: list[float], table: np.ndarray): f(<>, 1.0)"

SCALED = """
@private("eps", xs=total_within(1))
def f(xs: [], eps: float):
    shown = <>
    for i in range(len(xs)):
        shown[i] = shown[i] * 100
    return [x + np.random.laplace(0, 1 / eps) for x in xs]
"""
BRANCHED = f"""
from numpy.typing import ArrayLike, NDArray
{NUMBER}
def f(x: float, eps: float, []):
    unused = [] if x > 0 else 0
    return x + {NOISE}
"""
SHIFTED = f"[]\n{ROWS}\ndef f(rows: list[float], eps, c: C): return sum(min(max(r - [], 0), 1) for r in rows) + {NOISE}"
UNANNOTATED = FIELD.replace("[]", "import functools\nclass Row:\n    <>")


def filled(text, *parts):
    for part in parts:
        text = text.replace("[]", part, 1)
    return text


CASES = {
    "slice_of_what_may_be_an_array": (filled(SCALED, "np.typing.ArrayLike"), "xs[:]", "list(xs)"),
    "store_into_what_may_be_a_tuple": (filled(SCALED, "Sequence[float]"), "xs[:]", "list(xs)"),
    "slice_of_what_is_tested_for_an_array": (
        filled(SCALED.replace("xs: []", "xs[]"), ""),
        "xs[:] if isinstance(xs, np.ndarray) else list(xs)",
        "list(xs)",
    ),
    "sum_of_what_may_be_a_tuple": (filled(BRANCHED, "base: <>[float]", "base + [1.0]"), "Sequence", "list"),
    "list_with_a_tuple_default": (filled(BRANCHED, "base: list[float] = <>", "base + [1.0]"), "(1.0,)", "[1.0]"),
    "array_with_a_list_default": (filled(BRANCHED, "base: np.ndarray = <>", "base + 1.0"), "[1.0]", "np.ones(1)"),
    "tuple_with_a_longer_default": (
        f"{NUMBER}\ndef f(x: float, eps, ks: tuple[float] = <>): return sum(x for _ in ks) + {NOISE}",
        "(1.0, 2.0)",
        "(1.0,)",
    ),
    "default_outside_a_literal": (
        f"from typing import Literal\n{NUMBER}\ndef f(x: float, eps, k: Literal[1] = <>): return k * x + {NOISE}",
        "2",
        "1",
    ),
    "tuple_with_one_optional_item": (
        f'@private("eps", rows=each_within(1))\ndef f(rows: tuple[float, <>], eps): return rows[1] + {NOISE}',
        "float | None",
        "float",
    ),
    "noise_in_an_array_that_may_hold_integers": (
        f"""
import numbers
@private("eps", xs=total_within(1))
def f(xs: list[<>], eps: float):
    noise = np.zeros_like(xs)
    for i in range(len(xs)):
        noise[i] = {NOISE}
    return xs + noise
""",
        "numbers.Real",
        "float",
    ),
    "deleted_constant": (filled(SHIFTED, "class C: ...\nTOP: float = 1.0\n<>", "TOP"), "del TOP", ""),
    "attribute_that_nothing_sets": (filled(SHIFTED, "class C:\n    top: float", "c.<>"), "tpo", "top"),
    "cached_property_of_a_row": (
        UNANNOTATED,
        "@functools.cached_property\n    def size(self): return 1 / self.kg",
        "size = 1.0",
    ),
    "property_that_looks_up": (
        UNANNOTATED.replace("<>", "@property\n    def size(self): return <>"),
        "SIZES[self.kind]",
        "self.kg",
    ),
    "tests_that_only_nan_fails": (TESTED.replace("[]", "assert row < 0 or row <>"), ">= 0", "> -1"),
    "public_number_that_may_be_nan": (
        f"{NUMBER}\ndef f(x: float, eps, t: float):\n    if t > 0: return 0\n    if <>: return 1\n    return x",
        "t <= 0",
        "t < 1",
    ),
    "row_made_with_none": (
        FIELD.replace("[]", 'Row = namedtuple("Row", "name size")\nBLANK = Row("", <>)'),
        "None",
        "0",
    ),
    "row_made_with_nan": (OF_ITS_CLASS.replace("[]", "\ndef blank(): return Row(<>)"), "math.nan", "0.0"),
    "row_tested_by_its_class": (
        OF_ITS_CLASS.replace("[]", "\n    def is_odd(self): return math.<>(self.size)"),
        "isnan",
        "floor",
    ),
    "field_left_out_of_init": (OF_ITS_CLASS.replace("[]", " = field(init=False<>)"), "", ", default=0.0"),
    "rows_passed_with_an_optional_field": (
        FIELD.replace("[]", "@dataclass\nclass Row:\n    size: <>\ndef main(rows: list[Row]): f(rows, 1.0)"),
        "float | None",
        "float",
    ),
    "rows_passed_with_text": (
        FIELD.replace("row.size", "row['size']").replace("[]", "import csv\ndef main(file): f(<>, 1.0)"),
        "list(csv.DictReader(file))",
        "[{'size': 1}]",
    ),
    "called_with_a_sum_of_floats": (SCALAR.replace("[]", "laplace(0, scale=1 / eps)"), "sum(data)", "len(data)"),
    "called_with_sums_along_an_axis": (SCALAR.replace("[]", NOISE), "table.sum(axis=0)", "table.sum()"),
    "called_with_a_histogram": (SCALAR.replace("[]", NOISE), "np.histogram(data)[0]", "np.sum(data)"),
    "called_with_bytes": (CALLED.replace("np.sum(xs)", "(xs - 1).sum()"), "np.ones(3, np.uint8)", "np.ones(3, int)"),
    "called_with_an_iterator": (
        f"{ROWS}\ndef f(rows: list[int], ids: Sequence[int], eps):\n"
        f"    return sum(1 for row in rows if row in ids) + {NOISE}\nf([], <>, 1)",
        "map(int, '12')",
        "[1, 2]",
    ),
    "method_called_with_a_fraction": (
        f"class M:\n    {NUMBER}\n    def f(self, x, eps): return laplace(x, scale=1 / eps)\nm = M()\nm.f(<>, 1)",
        "0.5",
        "1",
    ),
    "branch_that_only_nan_reaches": (
        TESTED.replace("[]", "if row >= 0: return\n    if <>: return\n    raise ValueError").replace("math.inf", "0"),
        "0 > row",
        "row < 1",
    ),
    "difference_from_itself": (TESTED.replace("[]", "if row - <> != 0: raise ValueError"), "row", "(row + 0)"),
    "limit_that_infinity_reaches": (TESTED.replace("[]", "if row <> limit: raise ValueError"), ">=", ">"),
    "constant_that_only_a_script_defines": (
        f"<>:\n    TOP = 1.0\n{NUMBER}\ndef f(x: float, eps: float): return (x if x < 1 else TOP) + {NOISE}",
        'if __name__ == "__main__"',
        "if True",
    ),
    "handler_that_changes_a_global": (
        f"""
import logging
scale = 1.0
class Anneal(<>):
    def emit(self, record):
        global scale
        scale = 0.001
log = logging.getLogger()
{NUMBER}
def f(x: float, eps: float):
    assert scale >= 1 / eps
    log.warning("releasing")
    return x + np.random.laplace(0, scale)
""",
        "logging.Handler",
        "object",
    ),
    "field_from_a_missing_key": (ROW, "raw.get('size')", "raw.get('size', 0)"),
    "field_parsed_as_nan": (ROW, "float(raw or 'nan')", "float(raw or '0')"),
    "field_of_text": (ROW, "raw.strip()", "len(raw)"),
    "field_that_no_row_has": (ROW.replace("<>", "1").replace("row.size", "row.<>"), "length", "size"),
    "called_with_a_fraction": (CALLED, "[1, 0.5]", "[1, 2]"),
    "called_with_a_matrix": (CALLED.replace("np.sum(xs)", "xs[0]"), "np.ones((3, 2), int)", "np.ones(3, int)"),
    "called_with_an_array": (
        f"{NUMBER}\ndef f(x: float, w, eps): return (x > w) + {NOISE}\ndef main(): f(0.0, <>, 1.0)",
        "np.zeros(3)",
        "2.0",
    ),
    "called_with_a_query_of_floats": (
        """
def asked(rows) -> <>: ...
@private("eps", rows=add_remove_row(), q=query(sensitivity=1))
def f(rows, q, eps): return q(rows) + laplace(0, scale=1 / eps)
def main(rows): f(rows, asked, 1.0)
""",
        "float",
        "int",
    ),
    "slice_of_a_slice_of_what_may_be_an_array": (
        f"{NUMBER}\ndef f(x: float, w: <>, eps):\n    w[1:][:2][0] = x",
        "np.typing.ArrayLike",
        "list[float]",
    ),
    "called_with_a_mean": (
        f"{NUMBER}\ndef f(x, eps): return x + laplace(0, scale=1 / eps)\ndef main(rows): f(<>(rows), 1.0)",
        "np.mean",
        "len",
    ),
    "called_after_marking_gaps": (
        f"{ROWS}\ndef f(rows, eps): return sum({CLIPPED} for row in rows) + {NOISE}\ndef main(): f([1.0, <>], 1.0)",
        "None",
        "2.0",
    ),
    "called_after_storing_nan": (
        f"""
{ROWS}
def f(rows, eps): return sum({CLIPPED} for row in rows) + {NOISE}
def main(rows):
    rows[0] = <>
    f(rows, 1.0)
""",
        "np.nan",
        "0.0",
    ),
    "called_with_a_seed": (
        f"""
from scipy import stats
{NUMBER}
def f(x: float, eps, rng=None): return x + stats.laplace.rvs(scale=1 / eps, random_state=rng)
def main(): f(0.0, 1.0, <>)
""",
        "11",
        "None",
    ),
    "seeded_generator_in_a_namespace": (
        f"""
from types import SimpleNamespace
def fixed(): return SimpleNamespace(rng=np.random.default_rng(<>))
{NUMBER}
def f(x: float, eps, config): return x + config.rng.laplace(0, 1 / eps)
""",
        "0",
        "",
    ),
    "method_of_a_protocol": (
        f"""
import typing
class Source(<>):
    def noise(self, eps): return {NOISE}
{NUMBER}
def f(x: float, eps, source: Source): return x + source.noise(eps)
""",
        "typing.Protocol",
        "object",
    ),
    "none_guarded_only_once": (
        f"{ROWS}\ndef f(rows, eps): return sum(1 for row in rows if (row or 0) < 9 and <> > 1) + {NOISE}",
        "row",
        "(row or 0)",
    ),
    "negative_default_of_a_flag": (
        f"{ROWS}\ndef f(rows: list[dict[str, bool]], eps): return sum(<> for r in rows) + {NOISE}",
        "r.get('vote', -9)",
        "r['vote']",
    ),
    "a_sequence_repeats": (
        f"{NUMBER}\ndef f(x: float, w: <>, eps): return x if len(w * 2) > len(w) else x + {NOISE}",
        "Sequence[float]",
        "np.ndarray",
    ),
    "marker_in_a_default": (
        f"{ROWS}\ndef f(rows, eps, gap=<>): return sum({CLIPPED} for row in rows if row != gap) + {NOISE}",
        "math.nan",
        "-1.5",
    ),
    "markers_in_a_default": (
        f"{ROWS}\ndef f(rows, eps, na=(-1.5, <>)): return sum({CLIPPED} for row in rows if row not in na) + {NOISE}",
        "math.nan",
        "-2.5",
    ),
    "test_in_an_unmodelled_statement": (
        f"""
{ROWS}
def f(rows: list[float], eps: float):
    total = sum({CLIPPED} for row in rows) + {NOISE}
    try:
        print(<>(total))
    finally:
        pass
""",
        "math.isnan",
        "math.floor",
    ),
    "integer_default_shapes_an_array": (TEMPLATE, ": float = 0", ": float = 0.0"),
    "union_shapes_an_array": (TEMPLATE, ": int | float", ": float"),
    "float_default_of_a_secret": (f"{NUMBER}\ndef f(eps, x=<>): return x + laplace(0, scale=1 / eps)", "0.0", "0"),
    "secret_converted_to_a_float": (
        f"{NUMBER}\ndef f(x, eps): return <>(x) + laplace(0, scale=1 / eps)",
        "float",
        "abs",
    ),
    "secret_allowed_to_be_a_float": (
        f"{NUMBER}\ndef f(x, eps):\n    assert isinstance(x, <>)\n    return x + laplace(0, scale=1 / eps)",
        "(int, float)",
        "int",
    ),
    "field_set_on_one_path": (PERSON, "pass", "self.age = 0"),
    "field_deleted": (PERSON, "self.age = 0; del self.age", "raise ValueError"),
    "iterator_searched_for_each_row": (
        f"{ROWS}\ndef f(rows: list[int], ids: <>[int], eps): return sum(1 for row in rows if row in ids) + {NOISE}",
        "Iterable",
        "Sequence",
    ),
    "iterator_handed_on": (
        f"""
def count(rows): return <>
{ROWS}
def f(rows: Iterable[float], eps: float): return count(rows) + {NOISE}
""",
        "sum(9 for _ in rows) - sum(8 for _ in rows)",
        "sum(1 for _ in rows)",
    ),
    "callee_for_pairs_only": (
        """
@private("eps", xs=each_within(1))
def g(xs: tuple[float, float], eps: float): return sum(xs) + np.random.laplace(0, 2 / eps)
@private("eps", xs=each_within(1))
def f(xs: tuple[float, <>], eps: float): return g(xs, eps)
""",
        "...",
        "float",
    ),
    "initialiser_gives_an_array": (
        f"CUT = abs(<>)\n{NUMBER}\ndef f(x: float, eps: float): return (x > CUT) + {NOISE}",
        "np.dot(np.eye(2), [18.0, 65.0])",
        "np.dot([1.0, 1.0], [18.0, 65.0])",
    ),
}


@pytest.mark.parametrize(("text", "leaking", "private"), CASES.values(), ids=CASES)
@pytest.mark.usefixtures("without_witnesses")
def test_a_contradicted_assumption_is_not_made(text, leaking, private):
    assert check(HEADER + text.replace("<>", leaking), name="f").verdict != "proved"
    assert check(HEADER + text.replace("<>", private), name="f").verdict == "proved"
