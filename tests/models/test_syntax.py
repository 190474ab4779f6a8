"""Each class of syntax node is either lowered as CPython runs it or refused, and no leak through one is proved."""

import inspect
import textwrap

import libcst as cst
import libcst.matchers
import pytest
import real
from comparison import Comparison, Known
from syntax_snippets import LOWERED, NEVER_IN_A_FUNCTION, NOT_PARSED, PUNCTUATION, REFUSED, REFUSED_AND_NEWER

from dpcheck.api import check_source

from support import check, lower

SNIPPETS = LOWERED | REFUSED | REFUSED_AND_NEWER | NOT_PARSED
NODES = {
    name
    for name, each in vars(cst).items()
    if inspect.isclass(each) and issubclass(each, cst.CSTNode) and not inspect.isabstract(each)
}


def source(body):
    return real.with_imports(f"# dpcheck: private(1, x=within(1))\ndef f(x: int):\n{textwrap.indent(body, '    ')}")


def test_every_class_of_node_is_listed():
    assert NODES - set(" ".join([*SNIPPETS, PUNCTUATION, NEVER_IN_A_FUNCTION]).split()) == set()


def test_the_function_around_the_snippets_is_private():
    assert check(source("y = x\nreturn 0")).verdict == "proved"


@pytest.mark.parametrize("nodes", SNIPPETS)
def test_the_snippet_holds_its_nodes(nodes):
    found = libcst.matchers.findall(cst.parse_module(SNIPPETS[nodes]), libcst.matchers.MatchIfTrue(bool))
    assert set(nodes.split()) <= {type(node).__name__ for node in found}


@pytest.mark.parametrize("nodes", LOWERED | REFUSED)
def test_the_leak_is_real(nodes):
    first, second = (repr(real.run(source(SNIPPETS[nodes]), {"x": x})) for x in (0, 1))
    assert first != second


@pytest.mark.parametrize("nodes", LOWERED)
def test_it_is_lowered_as_cpython_runs_it(nodes):
    comparison = Comparison(source(LOWERED[nodes]), lower(source(LOWERED[nodes]), "f"))
    for x in range(-2, 4):
        _, difference = comparison.run({"x": str(x)})
        assert difference is None
        assert comparison.known in (Known.RESULT, Known.EXCEPTION)


@pytest.mark.parametrize("nodes", LOWERED)
def test_the_leak_is_not_proved(nodes):
    assert check(source(LOWERED[nodes])).verdict in ("refuted", "unproven", "unsupported")


@pytest.mark.parametrize("nodes", REFUSED | REFUSED_AND_NEWER)
def test_it_is_refused_on_a_secret(nodes):
    assert check(source(SNIPPETS[nodes])).verdict == "unsupported"


@pytest.mark.parametrize("nodes", NOT_PARSED)
def test_it_is_a_finding_even_if_the_file_does_not_parse(nodes):
    report = check_source(source(NOT_PARSED[nodes]))
    assert report.diagnostics
    assert "proved" not in [function.verdict for function in report.functions]
