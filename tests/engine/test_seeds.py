"""Modules that leak through a generator, each with a private twin that differs in one place."""

import pytest

from support import PATH, check

HEADER = "import copy, dataclasses, functools, os, secrets\nimport numpy as np\nfrom numpy.random import default_rng\n"
CLAIM = '# dpcheck: private("eps", x=within(1))'


def function(setup, rng="RNG", more="", also=""):
    return f"{setup}\n{CLAIM}\ndef f(x: float, eps: float{more}):\n    return x + {rng}.laplace(0, 1 / eps){also}\n"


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
CONFIG = (
    "class C:\n    def __init__(self):\n        self.seed = secrets.randbits(64)\n        self.n = 1\nCONFIG = C()\n"
)
SECRET = "SEED = secrets.randbits(64)\nRNG = default_rng(SEED)\n"
FIELDS = "class B:\n    calls: int = 0\n@dataclasses.dataclass\nclass C(B):\n    rng: np.random.Generator\n"
INFO = "@dataclasses.dataclass\nclass Info:\n    seed: int = HOLE"
MAIN = "def HOLE():\n    M(1)\nif __name__ == '__main__':\n    HOLE()"
LEGACY = "RNG = np.random.RandomState()\n"
EITHER = "try:\n    from numpy.random import HOLE as s\nexcept ImportError:\n    from random import seed as s\n"
NOTE = "def note(owner, value):\n    owner.meta['id'] = value"
AUDIT = "def audit(owner: M):\n    owner.meta['id'] = HOLE"
SET_PARAMS = """
def set_params(owner: M, **given):
    for name, value in given.items():
        setattr(owner, name, value)
def build():
"""
CASES = {
    "seed on a config": (function(CONFIG + "RNG = default_rng(CONFIG.seed)", also=", CONFIG.HOLE"), "seed", "n"),
    "made on demand": (method(after="def build():\n    return M(HOLE)"), "1", ""),
    "default of a wrapper": (method(after="def build(seed=HOLE):\n    return M(seed)"), "1", "None"),
    "made by a test": (method(after="def HOLE():\n    M(1)"), "build", "test_it"),
    "made by a script": (method(after=MAIN), "build", "main"),
    "order of fields": (function(FIELDS + "ONE = C(default_rng(HOLE))", "ONE.rng"), "0", ""),
    "alias of seed": (function(LEGACY + "again = RNG.HOLE\nagain(0)"), "seed", "rand"),
    "seed by name": (function("for m in (os, HOLE):\n    getattr(m, 'seed', int)(0)", "np.random"), "np.random", "os"),
    "pickled state": (function(LEGACY + "RNG.HOLE(os.state)"), "__setstate__", "rand"),
    "either import": (function(EITHER + "s(0)", "np.random"), "seed", "rand"),
    "computed size": (function("RNG = default_rng(secrets.randbits(HOLE))"), "64 // 8", "64"),
    "seed in the environment": (function(SECRET + "os.environ['RUN'] = str(HOLE)"), "SEED", "1"),
    "seed in a log": (method("LOG.append(str(HOLE))", after="LOG = []"), "seed", "name"),
    "seed in a class": (function(SECRET + INFO, also=", Info()"), "SEED", "1"),
    "seed under an alias": (
        method("info = {}; info['id'] = HOLE; self.meta = info", also="self.meta"),
        "seed",
        "1",
    ),
    "seed nested": (
        method("self.meta = {'a': {}}; self.meta['a']['b'] = HOLE", also="self.meta"),
        "seed",
        "1",
    ),
    "seed through a helper": (
        method("self.meta = {}; note(self, HOLE)", also="self.meta", after=NOTE),
        "seed",
        "1",
    ),
    "seed among all": (method("self.seed = seed; self.meta = str(HOLE)", also="self.meta"), "vars(self)", "name"),
    "copy of all": (method("self.meta = copy.deepcopy(HOLE)", also="self.meta"), "self.__dict__", "name"),
    "seed added later": (method("self.seed = seed; self.meta = {}", also="self.meta", after=AUDIT), "owner.seed", "1"),
    "all attributes": (method(also="self.HOLE"), "__dict__", "__doc__"),
    "set by name": (method(after=SET_PARAMS + "    set_params(M(), HOLE=default_rng(0))"), "rng", "spare"),
    "unknown factory": (function("RNG = HOLE()"), "functools.partial(default_rng, 1)", "default_rng"),
    "little entropy": (function("RNG = default_rng(secrets.HOLE)"), "choice([1, 2])", "randbits(128)"),
    "unannotated owner": (function(OWNER, "c.rng", ", c"), "0", ""),
    "filled on import": (function(INIT + "init(HOLE)"), "0", ""),
    "main guard": (function(INIT + "if HOLE:\n    init(0)"), "os.name", '__name__ == "__main__"'),
    "made by a helper": (method(after="def build():\n    return M(HOLE)\nONE = build()"), "1", "name='a'"),
    "made by a partial": (method(after="make = functools.partial(M, HOLE)"), "seed=1", "name='a'"),
    "made through an attribute": (method(after="class F:\n    kind = M\nONE = F().kind(HOLE)"), "seed=1", "name='a'"),
    "override": (method(after=OVERRIDE), "0", "seed"),
    "seed in a text": (method("self.tag = f'run {HOLE}'", also="self.tag"), "seed", "name"),
    "seed in a dict": (method("self.meta = {}; self.meta['a'] = HOLE", also="self.meta"), "seed", "name"),
    "copy": (method("self.twin = copy.deepcopy(HOLE)", also="self.twin"), "self.rng", "name"),
    "owner shown": (method("self.kept = HOLE", first="ledger.record(self)"), "seed", "name"),
    "class body": (function(TABLE + "class C:\n    T = table()", "np.random"), "0", ""),
    "list of steps": (function(TABLE + "for step in [table]:\n    step()", "np.random"), "0", ""),
    "made from a sequence": (
        function(
            "import typing\nclass C(typing.NamedTuple):\n    rng: np.random.Generator\ndef make(): return HOLE",
            "c.rng",
            ", c: C",
        ),
        "C._make([default_rng(0)])",
        "C(default_rng())",
    ),
    "property of an unannotated argument": (
        function(
            "class Run:\n    @property\n    def name(self):\n        np.random.seed(HOLE)\n        return 'run'",
            "np.random",
            ", run",
            ", run.name",
        ),
        "0",
        "",
    ),
    "unresolved receiver": (function("for each in [np.random]:\n    each.seed(HOLE)", "np.random"), "0", ""),
}


@pytest.mark.parametrize(("source", "leak", "twin"), CASES.values(), ids=CASES)
def test_a_leak_is_refused_and_its_twin_is_proved(source, leak, twin):
    assert [each.code for each in check(HEADER + source.replace("HOLE", leak)).diagnostics] == ["DP312"]
    assert check(HEADER + source.replace("HOLE", twin)).verdict == "proved"


def test_attributes_that_copy_each_other_are_traced_once():
    copies = "; ".join(f"self.a{i} = self.a{j}" for i in range(12) for j in range(12))
    assert check(HEADER + method(f"self.a0 = 0.0; {copies}", also="self.a5")).verdict == "proved"


@pytest.mark.parametrize(("name", "verdict"), [("FACTOR", "unsupported"), ("OWN", "proved")])
def test_a_module_that_sets_its_globals_by_name_counts_only_if_one_is_read(name, verdict):
    files = {PATH.rpartition("/")[0] + "/config.py": "FACTOR = 1.0\nglobals().update(FACTOR=0.001)\n"}
    source = function("from config import FACTOR\nOWN = 1.0", "np.random").replace("1 / eps", f"{name} / eps")
    assert check(HEADER + source, files=files).verdict == verdict


@pytest.mark.parametrize(
    ("also", "verdict"),
    [
        ("stats.norm(0, 2 / eps)", "unproven"),
        ("pickle.dumps({'error': stats.laplace(0, 1 / eps)})", "unproven"),
        ("copy.deepcopy(PRIOR).rvs()", "unproven"),
        ("pickle.dumps([np.random.laplace])", "unproven"),
        ("stats.norm(0, 2 / eps).interval(0.95)", "proved"),
    ],
)
def test_a_distribution_holds_the_global_generator(also, verdict):
    setup = "import pickle\nfrom scipy import stats\nPRIOR = stats.laplace(0, 1)"
    assert check(HEADER + function(setup, "np.random", also=f", {also}")).verdict == verdict
