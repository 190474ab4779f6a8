"""The numerical core, against independent calculations."""

import itertools
import math
import random
from fractions import Fraction

import pytest
from scipy import stats

from dpcheck._ir.program import Distribution
from dpcheck._refuter.bounds import breaks_claim, confidence_limit
from dpcheck._refuter.enclosure import Undecided, apply_increasing
from dpcheck._refuter.integration import Integrator, Side
from dpcheck._refuter.noise import Noise
from dpcheck._refuter.work import Work

LAPLACE, EXPONENTIAL = Distribution.LAPLACE, Distribution.EXPONENTIAL
REFERENCES = {
    Noise(LAPLACE, integer=False, scale=1.5): stats.laplace(scale=1.5),
    Noise(EXPONENTIAL, integer=False, scale=1.5): stats.expon(scale=1.5),
    Noise(LAPLACE, integer=True, scale=1.5): stats.dlaplace(1 / 1.5),
    Noise(EXPONENTIAL, integer=True, scale=1.5): stats.planck(1 / 1.5),
    Noise(Distribution.GUMBEL, integer=False, scale=1.5): stats.gumbel_r(scale=1.5),
    Noise(Distribution.UNIFORM, integer=False, scale=1.0): stats.uniform(),
}


def bounds(region, draws, cells):
    return [Integrator(side, cells, Work()).probability(region, draws)[0] for side in (Side.LOWER, Side.UPPER)]


@pytest.mark.parametrize("noise", REFERENCES)
def test_masses_and_samples_follow_the_distribution(noise):
    uniform = random.Random(0).random
    samples = [noise.sample(uniform) for _ in range(20000)]
    for low, high in itertools.combinations([-math.inf, -2.5, -0.5, 0.5, 3.5, math.inf], 2):
        expected = REFERENCES[noise].cdf(high) - REFERENCES[noise].cdf(low)
        assert noise.mass(low, high) == pytest.approx(expected)
        assert sum(low < x < high for x in samples) / len(samples) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("cells", [4, 40, 2000])
def test_bounds_enclose_the_chance_of_one_ordering_of_four_draws(cells):
    chain = {((i, 1), (i + 1, -1)): (0, math.inf) for i in range(3)}
    low, high = bounds(chain, [Noise(LAPLACE, False, 2.0)] * 4, cells)
    assert low <= 1 / 24 <= high <= low + 4 / cells


@pytest.mark.parametrize("seed", range(20))
def test_bounds_enclose_sums_over_integer_draws(seed):
    generator = random.Random(seed)
    draws = [
        Noise(LAPLACE if generator.random() < 0.7 else EXPONENTIAL, True, generator.choice([0.3, 0.6]))
        for _ in range(3)
    ]
    directions = [((0, 1), (1, generator.choice([-2, -1, 1]))), ((1, generator.choice([1, 2])), (2, -1)), ((2, 1),)]
    region = {d: (generator.choice([-math.inf, -1.5]), generator.choice([-0.5, 1.5, math.inf])) for d in directions}
    masses = [{n: noise.mass(n, n) for n in range(-11, 12)} for noise in draws]
    truth = sum(
        math.prod(mass[n] for mass, n in zip(masses, point, strict=True))
        for point in itertools.product(*masses)
        if all(low < sum(point[i] * w for i, w in d) < high for d, (low, high) in region.items())
    )
    assert bounds(region, draws, 256) == pytest.approx([truth, truth], abs=1e-4)
    low, high = bounds(region, draws, 2)
    assert low - 1e-7 <= truth <= high + 1e-7


def test_a_cycle_is_reported_as_only_partly_counted():
    cycle = {((a, 1), (b, -1)): (0, math.inf) for a, b in itertools.combinations(range(3), 2)}
    probability, whole = Integrator(Side.UPPER, 40, Work()).probability(cycle, [Noise(LAPLACE, False, 1.0)] * 3)
    assert probability >= 1 / 6
    assert not whole


@pytest.mark.parametrize(("hits", "runs"), [(0, 100), (3, 1000), (500, 1000), (100, 100)])
def test_confidence_limits_are_no_tighter_than_the_binomial_allows(hits, runs):
    low, high = (confidence_limit(hits, runs, 1e-10, side) for side in (Side.LOWER, Side.UPPER))
    assert hits / runs - 0.25 < low <= hits / runs <= high < hits / runs + 0.25
    assert low == 0 or stats.binom.sf(hits - 1, runs, low) <= 1.0001e-10
    assert high == 1 or stats.binom.cdf(hits, runs, high) <= 1.0001e-10


def test_a_claim_that_is_met_exactly_is_not_broken():
    assert not breaks_claim(0.5, 0.5 * math.exp(-0.7), 0.7)
    assert breaks_claim(0.5, 0.5 * math.exp(-0.7001), 0.7)
    assert breaks_claim(0.5, 0.0, 5000.0)
    assert not breaks_claim(0.0, 0.0, 1.0)


def test_irrational_numbers_settle_only_the_comparisons_that_their_bounds_do():
    root = apply_increasing("sqrt", 2)
    assert root * root - Fraction(2001, 1000) < 0
    with pytest.raises(Undecided):
        assert root * root - 2 == 0
    assert apply_increasing("sqrt", Fraction(9, 4)) == Fraction(3, 2)
