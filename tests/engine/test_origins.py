"""What an input is made from decides its type, however it is handed on. The labels are model-labelled.

Each test runs one text twice: with the words that let it leak, and with the nearest ones that do not.
"""

import pytest

from support import check

HEADER = """
import contextlib, copy, functools, heapq, itertools, logging, math, os, secrets, statistics, types
import numpy as np
from dataclasses import dataclass, field
from numpy.typing import NDArray
from typing import Literal
from dpcheck import add_remove_row, any_value, laplace, private, replace_row, within
"""
NOISE = "np.random.laplace(0, 1 / eps)"
OF_A_NUMBER = '@private("eps", x=within(1))\ndef f(x: float, eps: float'
OF_ROWS = '@private("eps", rows=add_remove_row())\ndef f(rows: list'
CLIPPED = f"sum(min(max(row * W, 0.0), 1.0) for row in rows) + {NOISE}"
PERSON = "@dataclass\nclass Person:\n    age: float\n"
PAIR = ("np.array([0.5, 5.0])", "0.5")


def compared(setup):
    return f"{setup}\n{OF_A_NUMBER}): return (x > W) + {NOISE}"


def weighted(setup):
    return f"{setup}\n{OF_ROWS}[float], eps: float): return {CLIPPED}"


def capped(setup):
    return f"{setup}\n{OF_ROWS}[int], eps: float): return min(len(rows), W) + laplace(0, scale=1 / eps)"


def unless(setup, test):
    return f"{setup}\n{OF_A_NUMBER}): return x if {test} else x + {NOISE}"


def of_a_row(body):
    summed = f"sum(min(max(row.age, 0.0), 1.0) for row in rows) + {NOISE}"
    return f"class Row:\n    {body}\n{OF_ROWS}[Row], eps: float): return {summed}"


def rescaled(change):
    return f"""
W = np.ones(1)
def rescale():
    global W
    {change}
@private("eps", x=within(1), requires="len(w) > 0 and w[0] == 1")
def f(x: float, eps: float, w: NDArray[np.float64] = W):
    match eps:
        case _: rescale()
    return x * w[0] + {NOISE}
"""


def of_a_method(caller, private="x: float"):
    claimed = f'    @private("eps", x=within(1))\n    def f(self, {private}, eps: float): return x + {NOISE}'
    return f"class M:\n{claimed}\ndef report(owner, x):\n    {caller}"


def of_a_setting(code, base=""):
    return f"class S({base}):\n    weight = 1.0\n{code}\n{OF_A_NUMBER}, s: S): return x * s.weight + {NOISE}"


def seeded(line):
    return f"""
def record(value): logging.info("%s", value)
class M:
    def __init__(self, log):
        global LAST
        seed = secrets.randbits(64)
        {line}
        self.rng = np.random.default_rng(seed)
{OF_A_NUMBER}, m: M): return x + m.rng.laplace(0, 1 / eps)
"""


CASES = {
    "copied": (compared("W = copy.deepcopy(<>)"), *PAIR),
    "kept_under_a_keyword": (compared("W = dict(age=<>, other=np.ones(2))['age']"), *PAIR),
    "looked_up": (compared("W = {'age': <>}.get('age', 0.0)"), *PAIR),
    "stored_later": (compared("GRIDS = {}\nGRIDS['age'] = <>\nW = GRIDS['age']"), *PAIR),
    "appended": (compared("CUTS = []\nCUTS.append(<>)\nW = CUTS[0]"), *PAIR),
    "in_a_namespace": (compared("W = types.SimpleNamespace(cut=<>).cut"), *PAIR),
    "from_a_lambda": (compared("make = lambda: <>\nW = make()"), *PAIR),
    "left_by_a_loop": (compared("for W in [<>]: pass"), *PAIR),
    "through_a_comprehension": (compared("W = [2 * each for each in [<>]][0]"), *PAIR),
    "summed": (compared("W = sum([<>])"), *PAIR),
    "reduced": (compared("W = functools.reduce(max, [<>])"), *PAIR),
    "through_another_library": (compared("import tuning\nW = tuning.best(<>)"), *PAIR),
    "text_of_the_environment": (weighted("W = <>(os.environ.get('W', '5'))"), "", "float"),
    "text_that_is_split": (weighted("W = <>('1,2'.split(',')[0])"), "", "float"),
    "scalar_of_numpy": (weighted("W = <>(np.max([1.0, 2.0]))"), "", "float"),
    "entry_of_an_array": (weighted("W = <>([1.0, 2.0])[0]"), "np.array", "list"),
    "nan_stored_later": (weighted("ALL = [1.0]\nALL[0] = <>\nW = ALL[0]"), "math.nan", "2.0"),
    "infinite_default": (weighted("W = max([], default=<>)"), "math.inf", "2.0"),
    "root": (capped("W = math.<>(int(input()))"), "sqrt", "isqrt"),
    "rounded_to_digits": (capped("W = round(float(input())<>)"), ", 1", ""),
    "median": (capped("W = <>([int(input()), 2])"), "statistics.median", "max"),
    "halved_in_place": (capped("ALL = [3]\nALL[0] <>= 2\nW = ALL[0]"), "/", "//"),
    "missing_key": (unless("W: float = dict(a=1.0)<>", "W is None"), ".get('b')", "['a']"),
    "falls_off_the_end": (
        unless("def pick(a) -> float:\n    if a: return 1.0\n    <>\nW = pick(input())", "W is None"),
        "pass",
        "raise ValueError",
    ),
    "annotation_of_unread_code": (unless("import tuning\nW: float = <>(tuning.cap())", "W is None"), "", "float"),
    "literal_that_grows": (unless("W: Literal[0, 1] = 1\nW <> 1", "W > 1"), "+=", "="),
    "infinite_width": (f"{OF_A_NUMBER}, a: float): return x if <> else x + {NOISE}", "math.isinf(2 * a)", "a < a - 1"),
    "left_over_by_three_tests": (
        weighted("").replace("row * W", "0 if row < 0 else 0 if row == 0 else <>").replace("1.0)", "9.0)"),
        "1 if row > 0 else 9",
        "1",
    ),
    "generator_walked_twice": (
        f"def make(): <> [1.0]\nW = make()\n{OF_A_NUMBER}): return x * (1 + len(list(W)) - len(list(W))) + {NOISE}",
        "yield from",
        "return",
    ),
    "integers_updated_in_place": (
        f"W = np.array([2])\n{OF_A_NUMBER}):\n    w = W.copy()\n    if x > 0: w <> 2\n    return x + {NOISE}",
        "/=",
        "*=",
    ),
    "integers_given_to_a_callee": (
        f"""
{OF_A_NUMBER.replace("f(", "g(")}, start: float):
    noise = np.full(1, start)
    noise[0] = {NOISE}
    return x + noise[0]
{OF_A_NUMBER}, start: float = <>): return g(x, eps, start)
""",
        "0",
        "0.0",
    ),
    "dtype_of_nothing": (f"{OF_ROWS}[int], eps: float): return np.array(rows<>)[:0].copy()", "", ", dtype=int"),
    "returns_before_the_field": (
        of_a_row("def __init__(self, age: float):\n        if age < 0: <>\n        self.age = age"),
        "return",
        "raise ValueError",
    ),
    "declared_but_not_always_set": (
        of_a_row("age: float\n    def __init__(self, age: float):\n        <> self.age = age"),
        "if age > 0:",
        "pass;",
    ),
    "subclass_without_the_field": (
        of_a_row("def __init__(self): self.age = 1.0\nclass Guest(Row):\n    def __init__(self): <>"),
        "pass",
        "super().__init__()",
    ),
    "field_set_unless_suppressed": (
        of_a_row("def __init__(self, age):\n        with contextlib.<>(ValueError): self.age = float(age)"),
        "suppress",
        "nullcontext",
    ),
    "changed_by_an_operator": (rescaled("<>"), "W *= 100", "print(W * 100)"),
    "changed_through_out": (rescaled("np.multiply(W, 100<>)"), ", out=W", ""),
    "changed_through_a_view": (rescaled("view = np.<>(W); view[0] = 100"), "asarray", "array"),
    "changed_by_printing": (
        f"""
class M:
    def __init__(self): self.shown = 0
    def show(self): self.shown += 1
    def __str__(self): <>; return "M"
{OF_A_NUMBER}, m: M):
    before = m.shown
    print(m)
    return x * (1 + m.shown - before) + {NOISE}
""",
        "self.shown += 1",
        "pass",
    ),
    "given_to_a_setter": (
        f"""
class M:
    def set_cut(self, cut): self.cut = cut
SHARED = M()
SHARED.set_cut(<>)
{OF_A_NUMBER}, m: M): return (x > m.cut) + {NOISE}
""",
        *PAIR,
    ),
    "given_by_a_class_method": (
        f"""
@dataclass
class M:
    cut: float
    @classmethod
    def made(cls): return cls(<>)
{OF_A_NUMBER}, m: M): return (x > m.cut) + {NOISE}
""",
        *PAIR,
    ),
    "given_by_partial": (f"{OF_A_NUMBER}, W): return (x > W) + {NOISE}\ng = functools.partial(f, W=<>)", *PAIR),
    "rows_of_numpy_scalars": (weighted("W = 1.0") + "\ndef report(raw): return f(<>(raw), 1.0)", "np.array", "list"),
    "whole_float_as_an_integer": (capped("").replace("eps: float", "eps: float, W: int = <>"), "1e3", "1000"),
    "logger_chosen_by_a_secret": (
        f"A, B = logging.getLogger('a'), logging.getLogger('b')\n{OF_A_NUMBER}):\n"
        f"    (A if <> > 1 else B).info('released')\n    return x + {NOISE}",
        "x",
        "eps",
    ),
    "property_left_to_subclasses": (
        f"class M:\n    @property\n    def cap(self): <>\n{OF_A_NUMBER}, m: M): return x * m.cap + {NOISE}",
        "raise NotImplementedError",
        "return 1",
    ),
    "generator_put_in_the_result": (
        f"{OF_A_NUMBER}, out):\n    rng = np.random.default_rng()\n    out.update(rng=<>)\n"
        "    return x + rng.laplace(0, 1 / eps)",
        "rng",
        "None",
    ),
    "seeded_by_a_caller": (
        f"{OF_A_NUMBER}): return x + {NOISE}\ndef <>(x):\n    np.random.seed(0)\n    return f(x, 1.0)",
        "report",
        "test_report",
    ),
    "seeded_before_a_call_on_an_attribute": (
        of_a_method("np.random.seed(<>)\n    return owner.mechanism.f(x, 1.0)"),
        "0",
        "None",
    ),
    "seeded_before_a_call_through_a_table": (
        f"{OF_A_NUMBER}): return x + {NOISE}\nALL = {{'f': f}}\ndef report(x, name):\n    np.random.seed(<>)\n"
        "    return ALL[name](x, 1.0)",
        "0",
        "None",
    ),
    "vector_passed_to_a_new_instance": (of_a_method("return M().f(<>, 1.0)", "x"), "np.zeros(9)", "x"),
    "record_given_to_a_claimed_callee": (
        f"{PERSON}{OF_A_NUMBER.replace('def f', 'def g')}, who: Person): return who, x + {NOISE}\n"
        '@private("eps", x=within(1), <>)\ndef f(x: float, eps: float, who: Person): return g(x, eps, who)',
        "who=any_value()",
        "",
    ),
    "number_beside_an_object_given_to_a_claimed_callee": (
        f"{PERSON}{OF_A_NUMBER.replace('def f', 'def g')}, pair: tuple[Person, float]): return pair[1] + x + {NOISE}\n"
        f"{OF_A_NUMBER}): return g(x, eps, (None, <>))",
        "x",
        "0.0",
    ),
    "another_class_passed_for_a_default": (
        f"class On:\n    def add(self, x, eps): return x + {NOISE}\nclass Off:\n    def add(self, x, eps): return x\n"
        f"{OF_A_NUMBER}, noise=On()): return noise.add(x, eps)\ndef report(x): return f(x, 1.0, <>())",
        "Off",
        "On",
    ),
    "integer_bound_that_decides_a_dtype": (
        '@private("eps", rows=replace_row(), requires="0 < top <= 1 and len(rows) == 1")\n'
        "def f(rows: list[float], eps: float, top: float = <>):\n"
        f"    out = np.array([min(max(rows[0], 0.0), top)])\n    out[0] += {NOISE}\n    return out",
        "1",
        "1.0",
    ),
    "integers_passed_for_flags": (
        f"{OF_ROWS}[bool], eps: float): return sum(rows) + {NOISE}\ndef report(): return f([<>], 1.0)",
        "7",
        "True",
    ),
    "text_passed_for_rows": (
        f"{OF_ROWS}[float], eps: float): return sum(row > 0 for row in rows) + {NOISE}\n"
        "def report(): return f([1.0, <>], 1.0)",
        "'n/a'",
        "2.0",
    ),
    "default_filled_in_by_argparse": (
        of_a_setting("def load(parser): return parser.parse_args([]<>)"),
        ", S()",
        "",
    ),
    "default_merged_into": (of_a_setting("def load(s: S, options): merge(<>, options)"), "s.__dict__", "{}"),
    "default_replaced_by_keywords": (
        of_a_setting("def load(options): return S(<>)", "types.SimpleNamespace"),
        "**options",
        "",
    ),
    "infinity_inserted_into_a_public_list": (
        f"{OF_A_NUMBER}, edges: list[float]):\n    edges.insert(0, <>)\n"
        f"    return x + {NOISE} if edges[0] - edges[0] == 0 else x",
        "-math.inf",
        "0.0",
    ),
    "seed_printed": (seeded("print(f'made with {<>}')"), "seed", "log"),
    "seed_logged": (seeded("log.info('%d', <>)"), "seed", "1"),
    "seed_logged_by_a_helper": (seeded("record(<>)"), "seed", "1"),
    "seed_left_in_a_global": (seeded("LAST = <>"), "seed", "1"),
}


@pytest.mark.parametrize(("text", "leaking", "private"), CASES.values(), ids=CASES)
@pytest.mark.usefixtures("without_witnesses")
def test_an_origin_is_heeded(text, leaking, private):
    assert check(HEADER + text.replace("<>", leaking), name="f").verdict != "proved"
    assert check(HEADER + text.replace("<>", private), name="f").verdict == "proved"


@pytest.mark.parametrize(
    ("before", "parameter", "shown"),
    [
        ("import tuning\nv: float = tuning.cap()", "", "v: float"),
        ("import numbers", ", v: numbers.Real", "v: float"),
        ("", ", v: np.integer", "v: 64 bits"),
        ("class V:\n    size = 1.0", ", w=V(), v=0.0", "w: V"),
    ],
)
def test_an_annotation_that_is_narrowed_or_unchecked_is_shown(before, parameter, shown):
    assert shown in check(f"{HEADER}{before}\n{OF_A_NUMBER}{parameter}): return x + v + {NOISE}").caveats
