"""What else a class makes of an attribute that a claim calls private. The labels are model-labelled."""

import textwrap

import pytest

from support import check

pytestmark = pytest.mark.usefixtures("without_witnesses")

SOURCE = """
import numpy as np
OPEN, COUNT = [], 0
class Meter:
    def __init__(self): self.n = 0
    def tick(self): self.n += 1
    def attach(self, owner): self.owner = owner
class Data:
    total = 0
    def __init__(self, raw, limit: int):
        self.limit, self.n, self.hooks, self.meter = limit, 0, [], Meter()
{made}
    def size(self): return len(self.rows)
    @property
    def values(self): return self.rows
    def add(self, price, amount):
        {added}
# dpcheck: private("eps", data__rows=add_remove_row())
def f(data{annotation}, eps: float):
    return {result}
"""
NOISY_SUM = "np.clip(data.rows, 0, 1).sum() + np.random.laplace(0, 1 / eps)"


def is_proved(result, made="self.rows = raw", added="pass", annotation=": Data"):
    made = textwrap.indent(made, " " * 8)
    return check(SOURCE.format(result=result, made=made, added=added, annotation=annotation)).verdict == "proved"


SPREAD = {
    "counted in a loop": ("data.n", "self.rows = []\nfor a, b in raw:\n    self.rows.append(a * b)\n    self.n += 1"),
    "measured before a loop": ("data.n", "self.rows, self.n = [], len(raw)\nfor a in raw: self.rows.append(1 / a)"),
    "measured before a map": ("data.n", "self.rows, self.n = list(map(float, raw)), len(raw)"),
    "measured before it is joined": ("data.n", "self.rows = OPEN + raw\nself.n = len(raw)"),
    "method in a list": ("[each() for each in data.hooks]", "self.rows = raw\nself.hooks.append(self.size)"),
    "closure": ("data.hooks[0]()", "self.rows = raw\ndef size(): return len(raw)\nself.hooks = [size]"),
    "reference back": ("len(data.meter.owner.rows)", "self.rows = raw\nself.meter.attach(self)"),
    "registry": ("[len(each.rows) for each in OPEN]", "self.rows = raw\nOPEN.append(self)"),
    "global": ("COUNT", "global COUNT\nself.rows = raw\nCOUNT += len(raw)"),
    "variable of the class": ("Data.total", "self.rows = raw\nData.total += len(raw)"),
}


@pytest.mark.parametrize(("result", "made"), SPREAD.values(), ids=SPREAD)
def test_what_an_initialiser_makes_of_the_rows_is_private(result, made):
    assert not is_proved(result, made)
    assert is_proved("data.limit", made)


@pytest.mark.parametrize(
    ("result", "line"),
    [("data.meter.n", "self.meter.tick()"), ("data.n", "self.n = amount"), ("data.n", "self.n = 1")],
)
def test_what_is_changed_with_each_new_row_is_private(result, line):
    assert not is_proved(result, added=f"self.rows.append(price * amount); {line}")
    assert is_proved(result, added=line)


@pytest.mark.parametrize("result", ["list(map(data.size, []))", "len(data.values)", "data.n", "print(data.unseen)"])
def test_an_owner_with_no_annotation_may_be_of_any_class_that_has_the_attribute(result):
    made = "self.rows = raw\nself.n = len(raw)"
    assert not is_proved(result, made, annotation="")
    assert is_proved("data.limit + 1", made, annotation="")


@pytest.mark.parametrize(
    ("made", "added", "expected"),
    [
        ("own = np.array(raw, dtype=float)\nown[own < 0] = np.nan\nself.rows = own", "pass", False),
        ("self.rows = np.array([1.0, None], dtype=float)", "pass", False),
        ("self.rows = raw", "return np.isnan(self.rows).sum()", False),
        ("self.rows = raw", "assert not np.isnan(self.rows).any()", True),
        ("own = np.array(raw, dtype=float)\nown[own < 0] = 0.0\nself.rows = own", "pass", True),
    ],
)
def test_rows_are_not_taken_for_finite_against_their_class(made, added, expected):
    assert is_proved(NOISY_SUM, made, added) is expected


@pytest.mark.parametrize(
    ("made", "added"),
    [
        ("self.rows = []\nfor each in raw:\n    self.add(each, 1)\n    self.n += 1", "self.rows.append(price)"),
        ("self.rows = raw\nfor each in raw:\n    self.add(1, 1)", "self.n += 1"),
    ],
)
def test_rows_may_be_added_or_counted_through_a_method(made, added):
    assert not is_proved("data.n", made, added)
    assert is_proved("data.limit", made, added)
