"""Modules that leak through a generator, each with a private twin that differs in one place."""

import pytest

from support import check

HEADER = "import copy, functools, os, secrets\nimport numpy as np\nfrom numpy.random import default_rng\n"
CLAIM = '# dpcheck: private("eps", x=within(1))'


def function(setup, rng="RNG", more=""):
    return f"{setup}\n{CLAIM}\ndef f(x: float, eps: float{more}):\n    return x + {rng}.laplace(0, 1 / eps)\n"


def method(setup="pass", first="pass", also="0", after=""):
    return f"""
class M:
    def __init__(self, seed=None, name=""):
        self.rng = self.make(seed)
        {setup}
    def make(self, seed):
        return default_rng(seed)
    {CLAIM}
    def f(self, x: float, eps: float, ledger):
        {first}
        return x + self.rng.laplace(0, 1 / eps), {also}
{after}
"""


INIT = "RNG = default_rng()\ndef init(seed=None):\n    global RNG\n    RNG = default_rng(seed)\n"
OWNER = "class C:\n    def __init__(self):\n        self.rng = default_rng(HOLE)"
OVERRIDE = "class N(M):\n    def make(self, seed):\n        return default_rng(HOLE)"
TABLE = "def table():\n    np.random.seed(HOLE)\n"
CASES = {
    "unknown factory": (function("RNG = HOLE()"), "functools.partial(default_rng, 1)", "default_rng"),
    "little entropy": (function("RNG = default_rng(secrets.HOLE)"), "choice([1, 2])", "randbits(128)"),
    "unannotated owner": (function(OWNER, "c.rng", ", c"), "0", ""),
    "filled on import": (function(INIT + "init(HOLE)"), "0", ""),
    "main guard": (function(INIT + "if HOLE:\n    init(0)"), "os.name", '__name__ == "__main__"'),
    "made by a helper": (method(after="def build():\n    return M(HOLE)\nONE = build()"), "1", "name='a'"),
    "made by a partial": (method(after="make = functools.partial(M, HOLE)"), "seed=1", "name='a'"),
    "override": (method(after=OVERRIDE), "0", "seed"),
    "seed in a text": (method("self.tag = f'run {HOLE}'", also="self.tag"), "seed", "name"),
    "seed in a dict": (method("self.meta = {}; self.meta['a'] = HOLE", also="self.meta"), "seed", "name"),
    "copy": (method("self.twin = copy.deepcopy(HOLE)", also="self.twin"), "self.rng", "name"),
    "owner shown": (method("self.kept = HOLE", first="ledger.record(self)"), "seed", "name"),
    "class body": (function(TABLE + "class C:\n    T = table()", "np.random"), "0", ""),
    "list of steps": (function(TABLE + "for step in [table]:\n    step()", "np.random"), "0", ""),
    "unresolved receiver": (function("for each in [np.random]:\n    each.seed(HOLE)", "np.random"), "0", ""),
}


@pytest.mark.parametrize(("source", "leak", "twin"), CASES.values(), ids=CASES)
def test_a_leak_is_refused_and_its_twin_is_proved(source, leak, twin):
    assert [each.code for each in check(HEADER + source.replace("HOLE", leak)).diagnostics] == ["DP312"]
    assert check(HEADER + source.replace("HOLE", twin)).verdict == "proved"


def test_attributes_that_copy_each_other_are_traced_once():
    copies = "; ".join(f"self.a{i} = self.a{j}" for i in range(12) for j in range(12))
    assert check(HEADER + method(f"self.a0 = 0.0; {copies}", also="self.a5")).verdict == "proved"
