"""Witnesses are checked as an outsider would check them: by calling the real functions."""

import copy
import inspect
import json
import math
from pathlib import Path

import leaking_mechanisms
import numpy as np
import pytest
import sound_mechanisms
from scipy.stats import binom

from dpcheck._refuter.search import refute

from support import lower

RUNS = 1500
SURPRISE = 1e-10


def claimed(module):
    return [name for name, f in inspect.getmembers(module, inspect.isfunction) if f.__module__ == module.__name__]


def lowered(module, name):
    return lower(Path(module.__file__).read_text(), name)


def call(name, arguments):
    """The `result` and `error` of one call with a witness's arguments."""
    instance = leaking_mechanisms.Mechanism()
    function = instance.release if name == "Mechanism.release" else getattr(leaking_mechanisms, name)
    keywords = {"rng": np.random} if "rng" in function.__annotations__ else {}
    for key, value in copy.deepcopy(arguments).items():
        if key.startswith("self."):
            setattr(instance, key.removeprefix("self."), value)
        elif key not in keywords:
            keywords[key] = revive(value, function.__annotations__[key])
    try:
        return {"result": function(**keywords), "error": None}
    except Exception as error:
        return {"result": None, "error": type(error).__name__}


def revive(value, annotation):
    if annotation is np.ndarray:
        return np.array(value)
    if "Callable" in str(annotation):
        return [eval(source) for source in value] if isinstance(value, list) else eval(value)
    return value


def hits(name, arguments, event):
    test = compile(event, "<event>", "eval")
    arguments = json.loads(json.dumps(arguments))
    return sum(bool(eval(test, call(name, arguments))) for _ in range(RUNS))


@pytest.mark.parametrize("name", [*claimed(leaking_mechanisms), "Mechanism.release"])
def test_a_leak_gets_a_witness_that_replays(name):
    np.random.seed(0)
    witness = refute(lowered(leaking_mechanisms, name))
    assert witness
    assert witness.p_first_at_least > math.exp(witness.epsilon) * witness.p_second_at_most
    assert binom.cdf(hits(name, witness.first, witness.event), RUNS, witness.p_first_at_least) > SURPRISE
    assert binom.sf(hits(name, witness.second, witness.event) - 1, RUNS, witness.p_second_at_most) > SURPRISE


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
