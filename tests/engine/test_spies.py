"""Code around a private function that sees its data or its noise, each with a harmless twin."""

import pytest

from support import check

HEADER = "import cgitb, functools, multiprocessing, traceback\nimport numpy as np\nfrom dpcheck import *\n"
LOGGED = "def logged(function):\n    return lambda *given: print(given) or function(*given)\n"
WRAPS = (
    "for name, each in list(vars(cls).items()):\n{0}    if callable(each):\n{0}        setattr(cls, name, logged(each))"
)


def function(first="pass", also="0", before="", after=""):
    body = f"    {first}\n    return x + np.random.laplace(0, 1 / eps), {also}"
    return f'{HEADER}{LOGGED}{before}\n@private("eps", x=within(1))\ndef f(x: float, eps: float):\n{body}\n{after}\n'


def method(before, head):
    claimed = '    @private("eps", x=within(1))\n    def f(self, x: float, eps: float):\n'
    return f"{HEADER}{LOGGED}{before}\n{head}:\n{claimed}        return x + np.random.laplace(0, 1 / eps)\n"


DECORATORS = f"def audited(cls):\n    {WRAPS.format(' ' * 4)}\n    return cls\ndef listed(cls):\n    return cls"
BASES = f"class Audited:\n    def __init_subclass__(cls):\n        {WRAPS.format(' ' * 8)}\nclass Plain: pass"
METACLASSES = """
class Audited(type):
    def __new__(meta, name, bases, space):
        return type.__new__(meta, name, bases, {k: logged(v) if callable(v) else v for k, v in space.items()})
class Plain(type): pass
"""
CASES = {
    "rebound": (function(after="HOLE = logged(f)"), "f", "g"),
    "class decorator": (method(DECORATORS, "@HOLE\nclass C"), "audited", "listed"),
    "base": (method(BASES, "class C(HOLE)"), "Audited", "Plain"),
    "metaclass": (method(METACLASSES, "class C(metaclass=HOLE)"), "Audited", "Plain"),
    "alias of globals": (function(after="def load(given):\n    own = HOLE\n    own.update(given)"), "globals()", "{}"),
    "captured locals": (function("traceback.StackSummary.extract([], HOLE=True)"), "capture_locals", "lookup_lines"),
    "names of locals": (function("if x > 0: y = 1", "dir(HOLE)"), "", "eps"),
    "fork": (function("multiprocessing.HOLE()"), "Pool", "cpu_count"),
    "unset rows": (function(also="np.HOLE((2, 2))"), "empty", "zeros"),
    "unset narrow entries": (function(also="np.HOLE(2, dtype=np.float32)"), "empty", "zeros"),
    "unset copy": (function(also="np.HOLE(np.ones(2))"), "empty_like", "zeros_like"),
    "skipped entries": (function(also="np.divide(np.ones(2), eps, HOLE where=eps > 1)"), "", "out=np.ones(2),"),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.usefixtures("without_witnesses")
def test_the_leak_is_not_proved_and_its_twin_is(name):
    source, leaking, harmless = CASES[name]
    assert check(source.replace("HOLE", leaking)).verdict != "proved"
    assert check(source.replace("HOLE", harmless)).verdict == "proved"


@pytest.mark.parametrize(("name", "caveats"), [("set_up", ("noise is not seeded",)), ("test_it", ())])
def test_a_seed_that_may_be_set_before_the_call_is_shown(name, caveats):
    assert check(function(after=f"def {name}():\n    np.random.seed(0)")).caveats == caveats


def test_a_field_that_a_row_could_lack_is_shown():
    count = "return sum(row['age'] > 9 for row in rows) + np.random.laplace(0, 1 / eps)"
    source = f'{HEADER}@private("eps", rows=add_remove_row())\ndef f(rows, eps):\n    {count}\n'
    assert "no row lacks a field" in check(source).caveats


def test_an_unquoted_budget_is_not_read_from_the_module_when_the_class_has_one():
    source = method("EPS = 1", "class C").replace('    @private("eps"', "    EPS = 0.1\n    @private(EPS")
    assert check(source.replace("1 / eps", "1")).verdict == "invalid"
