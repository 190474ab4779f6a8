"""A sampler's model draws from the real distribution, at the real location and scale, once for each entry."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
import real
from comparison import shown
from differential import function

from dpcheck._ir.interpreter import interpret
from dpcheck._ir.program import Distribution

from support import lower

NUMPY, STANDARD = "np.random.RandomState", "random.Random"
CONTINUOUS = {
    "np.random.laplace()": NUMPY,
    "np.random.laplace(at)": NUMPY,
    "np.random.laplace(at, width)": NUMPY,
    "np.random.laplace(scale=width, loc=at, size=3)": NUMPY,
    "np.random.laplace([at, 1], width)": NUMPY,
    "np.random.laplace([at], [width, 1], (2,))": NUMPY,
    "np.random.exponential()": NUMPY,
    "np.random.exponential(width, 3)": NUMPY,
    "np.random.exponential([width, 1])": NUMPY,
    "random.expovariate(width)": STANDARD,
    "scipy.stats.laplace.rvs(at, width)": NUMPY,
    "scipy.stats.laplace.rvs([at, 1], scale=width)": NUMPY,
    "scipy.stats.laplace(at, width).rvs(3)": NUMPY,
    "scipy.stats.expon.rvs(width)": NUMPY,
    "scipy.stats.expon.rvs(at, width, 3)": NUMPY,
    "scipy.stats.expon(scale=width).rvs()": NUMPY,
    "scipy.stats.laplace.rvs(at, width, random_state=rng)": "np.random.Generator",
    "rng.laplace(at, width, 3)": "np.random.Generator",
    "rng.exponential(width, 3)": "np.random.Generator",
    "rng.laplace(at, width)": NUMPY,
    "rng.exponential(width)": NUMPY,
    "rng.expovariate(width)": STANDARD,
}
"""With the class of the generator that each draws from."""
GENERATORS = {NUMPY: np.random.RandomState, STANDARD: random.Random, "np.random.Generator": np.random.default_rng}

DISCRETE = {
    "dpcheck.laplace(at, scale=width)": "[$ for _ in range(3000)]",
    "dpcheck.exponential(at, scale=width)": "[$ for _ in range(3000)]",
    "scipy.stats.dlaplace.rvs(width, at)": "scipy.stats.dlaplace.rvs(width, at, size=3000)",
    "scipy.stats.dlaplace.rvs(a=1 / width)": "scipy.stats.dlaplace.rvs(a=1 / width, size=3000)",
    "scipy.stats.dlaplace(width, loc=at).rvs()": "scipy.stats.dlaplace(width, loc=at).rvs(size=3000)",
}
"""With a way to draw a sample from each."""
TOLERANCE = 0.06
"""The real distribution function strays this far from a sample's with a chance below one in a billion."""


def unit_noise(generator, distribution):
    if isinstance(generator, random.Random):
        return generator.expovariate(1) if distribution is Distribution.EXPONENTIAL else math.nan
    return getattr(generator, distribution.value)()


@pytest.mark.parametrize("call", CONTINUOUS)
@pytest.mark.parametrize(("seed", "at", "width"), [(1, 3.0, 0.25), (2, -1.5, 4.0)])
def test_continuous_noise_is_that_of_the_seeded_sampler(call, seed, at, width):
    source = function({"at": "float", "width": "float"}, [f"return {call}"], rng=CONTINUOUS[call])
    given, twin = (GENERATORS[CONTINUOUS[call]](seed) for _ in range(2))
    arguments = {"at": at, "width": width, "rng": given}

    def draws(distribution, scale, is_integer):
        assert not is_integer
        return scale * Fraction(unit_noise(twin, distribution))

    np.random.seed(seed)
    random.seed(seed)
    assert shown(interpret(lower(source), arguments, draws).value) == shown(real.run(source, arguments).value)


def mass(distribution, scale, noise):
    """As `Distribution` defines it, over the integers."""
    ratio = math.exp(-1 / scale)
    if distribution is Distribution.LAPLACE:
        return ratio ** abs(noise) * (1 - ratio) / (1 + ratio)
    return ratio**noise * (1 - ratio) if noise >= 0 else 0


@pytest.mark.parametrize("call", DISCRETE)
@pytest.mark.parametrize(("at", "width"), [(3, 0.5), (-2, 2.0)])
def test_integer_noise_has_the_real_distribution(call, at, width):
    annotations, arguments = {"at": "int", "width": "float"}, {"at": at, "width": width}
    program, chances = lower(function(annotations, [f"return {call}"])), []

    def result_with(noise):
        def draws(distribution, scale, is_integer):
            assert is_integer
            chances.append(mass(distribution, scale, noise))
            return noise

        return interpret(program, arguments, draws).value

    results = np.array([result_with(noise) for noise in range(-40, 41)])
    many = DISCRETE[call].replace("$", call)
    drawn = np.array(real.run(function(annotations, [f"return {many}"]), arguments).value)
    for bound in range(-10, 11):
        assert np.dot(chances, results <= bound) == pytest.approx(np.mean(drawn <= bound), abs=TOLERANCE)
