"""Opaque code that is taken not to keep a list really does not: a secret stored there later stays out of its result."""

import statistics

import pytest
import real
from library_templates import functions_of

from support import check

SOURCE = """
# dpcheck: private(1, x=within(1))
def f(x: float):
    trail = [0.5, 1.0]
    kept = {}
    trail[0] = x
    return kept
"""
READERS = [
    *("dict", "format", "frozenset", "print", "repr", "set", "sorted", "str"),
    *("collections.Counter", "collections.OrderedDict", "heapq.nlargest", "heapq.nsmallest"),
    *(f"statistics.{name}" for name in functions_of(statistics)),
]
ARGUMENTS = ["trail", "trail, 1", "1, trail", "trail, trail", "[trail]", "1, [trail]", "[(1, trail)]", "key=trail"]


def keeps(source):
    first, second = (real.run(source, {"x": x}) for x in (2.0, 3.0))
    return repr(first.value) != repr(second.value)


def test_a_list_that_is_not_kept_may_take_a_secret():
    assert check(SOURCE.format("sorted(trail)")).verdict == "proved"


def test_a_list_that_is_kept_shows_the_secret():
    assert keeps(SOURCE.format("dict(key=trail)"))


@pytest.mark.parametrize("name", READERS)
def test_no_call_that_keeps_the_list_is_proved(name):
    sources = [real.with_imports(SOURCE.format(f"{name}({arguments})")) for arguments in ARGUMENTS]
    assert [source for source in sources if keeps(source) and check(source).verdict == "proved"] == []
