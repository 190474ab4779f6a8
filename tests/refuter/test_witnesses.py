"""Witnesses are checked as an outsider would check them: by calling the real functions."""

import copy
import inspect
import json
import math
from pathlib import Path

import leaking_mechanisms
import leaking_tables
import numpy as np
import pandas as pd
import pytest
import sound_mechanisms
from scipy.stats import binom

from dpcheck._refuter.search import refute

from support import lower

RUNS = 1500
RUNS_ON_TABLES = 300
SURPRISE = 1e-10


def claimed(module):
    return [name for name, f in inspect.getmembers(module, inspect.isfunction) if f.__module__ == module.__name__]


def lowered(module, name):
    return lower(Path(module.__file__).read_text(), name)


def prepared(module, name, arguments, types):
    """The function, and the keywords for one call of it with a witness's arguments."""
    instance = leaking_mechanisms.Mechanism()
    function = instance.release if name == "Mechanism.release" else getattr(module, name)
    keywords = {"rng": np.random} if "rng" in function.__annotations__ else {}
    for key, value in json.loads(json.dumps(arguments)).items():
        if key.startswith("self."):
            setattr(instance, key.removeprefix("self."), value)
        elif key not in keywords:
            keywords[key] = revive(value, function.__annotations__[key], types.get(key, {}))
    return function, keywords


def revive(value, annotation, left_open):
    if annotation is pd.DataFrame:
        return pd.DataFrame({name: pd.Series(cells, dtype=left_open[name]) for name, cells in value.items()})
    if annotation is pd.Series:
        return pd.Series(value, dtype=left_open["dtype"])
    if annotation is np.ndarray:
        return np.array(value, left_open.get("dtype")).reshape(len(value), *left_open.get("shape", [])[1:])
    if "Callable" in str(annotation):
        return [eval(source) for source in value] if isinstance(value, list) else eval(value)
    return value


def observed(function, keywords):
    copies = {key: value if value is np.random else copy.deepcopy(value) for key, value in keywords.items()}
    try:
        return {"result": function(**copies), "error": None}
    except Exception as error:
        return {"result": None, "error": type(error).__name__}


LEAKS = [(module, name) for module in (leaking_mechanisms, leaking_tables) for name in claimed(module)]


@pytest.mark.parametrize(("module", "name"), [*LEAKS, (leaking_mechanisms, "Mechanism.release")])
def test_a_leak_gets_a_witness_that_replays(module, name):
    def hits(arguments):
        call, test = prepared(module, name, arguments, witness.types), compile(witness.event, "<event>", "eval")
        return sum(bool(eval(test, observed(*call))) for _ in range(runs))

    np.random.seed(0)
    witness, runs = refute(lowered(module, name)), RUNS_ON_TABLES if module is leaking_tables else RUNS
    assert witness
    assert witness.p_first_at_least > math.exp(witness.epsilon) * witness.p_second_at_most
    assert binom.cdf(hits(witness.first), runs, witness.p_first_at_least) > SURPRISE
    assert binom.sf(hits(witness.second) - 1, runs, witness.p_second_at_most) > SURPRISE


@pytest.mark.parametrize("name", claimed(sound_mechanisms))
def test_a_true_claim_gets_no_witness(name, short_search):
    assert refute(lowered(sound_mechanisms, name)) is None


def test_a_plain_leak_gets_a_plain_witness_with_its_true_probabilities():
    witness = refute(lowered(leaking_mechanisms, "half_the_noise"))
    assert (witness.first, witness.second) == ({"x": 1, "eps": 1.0}, {"x": 0, "eps": 1.0})
    assert (witness.event, witness.method) == ("error is None and result >= 1", "exact")
    likely = 1 / (1 + math.exp(-2))
    assert likely - 0.001 < witness.p_first_at_least <= likely
    assert 1 - likely <= witness.p_second_at_most < 1 - likely + 0.001


def test_a_sampled_witness_repeats():
    first, second = (refute(lowered(leaking_mechanisms, "averages_three_releases")) for _ in range(2))
    assert first.method == "sampled"
    assert first == second


NEEDLE = """
from dpcheck import private, within

@private(1, x=within(1))
def f(x: int) -> bool:
    return x * x - x == 76204170
"""


def test_a_hint_leads_to_a_leak_that_the_search_misses_and_junk_does_no_harm():
    junk = [({}, {}), ({"x": "a"}, {"x": None}), ({"x": 8730}, {"x": 0}), ({"x": math.nan}, {"x": [1]})]
    assert refute(lower(NEEDLE), hints=junk) is None
    witness = refute(lower(NEEDLE), hints=[*junk, ({"x": 8730}, {"x": 8731})])
    assert {witness.first["x"], witness.second["x"]} == {8730, 8731}


def test_a_run_that_never_ends_is_no_evidence():
    source = NEEDLE.replace("return x * x - x == 76204170", "while x == 0:\n        pass\n    return True")
    assert refute(lower(source)) is None
