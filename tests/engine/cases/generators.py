"""Noise counts only if its generator's seed is secret and its own."""

import copy
import os
import pickle
import secrets
import threading
import time
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from dpcheck import private, within


class Noise:
    def __init__(self, seed=None):
        self.rng = np.random.default_rng(seed)

    def add(self, value, eps):
        return value + self.rng.laplace(0, 1 / eps)


class Forwarding(Noise):
    def __init__(self, name, **options):
        super().__init__(**options)


FIXED = Noise(seed=42)
FORWARDED = Forwarding("ages", seed=42)
FRESH = Noise()
ENTROPY = np.random.default_rng(secrets.randbits(128))
CLOCK = np.random.default_rng(int(time.time()))
COMMON_SEED = int.from_bytes(os.urandom(16), "big")
FIRST, SECOND = np.random.default_rng(COMMON_SEED), np.random.default_rng(COMMON_SEED)


# expect: unproven DP312
@private("eps", x=within(1))
def seed_given_to_a_constructor(x: float, eps: float):
    return FIXED.add(x, eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seed_handed_on_to_a_base(x: float, eps: float):
    return FORWARDED.add(x, eps)


# expect: proved
@private("eps", x=within(1))
def another_instance_has_no_seed(x: float, eps: float):
    return FRESH.add(x, eps)


# expect: proved
@private("eps", x=within(1))
def seed_from_the_operating_system(x: float, eps: float):
    return x + ENTROPY.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seed_from_the_clock(x: float, eps: float):
    return x + CLOCK.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1), y=within(1))
def two_globals_from_one_secret_seed(x: float, y: float, eps: float):
    return x + FIRST.laplace(0, 2 / eps), y + SECOND.laplace(0, 2 / eps)


class Twins:
    def __init__(self, seed):
        self.seed = seed
        self.rng, self.other_rng = np.random.default_rng(seed), np.random.default_rng(seed)
        self.lock = threading.Lock()

    # expect: proved
    @private("eps", x=within(1))
    def one_of_them_alone(self, x: float, eps: float):
        return x + self.other_rng.laplace(0, 1 / eps)

    # expect: unproven DP312
    @private("eps", x=within(1), y=within(1))
    def two_attributes_from_one_secret_seed(self, x: float, y: float, eps: float):
        return x + self.rng.laplace(0, 2 / eps), y + self.other_rng.laplace(0, 2 / eps)

    # expect: unproven DP312
    @private("eps", x=within(1))
    def reports_its_seed(self, x: float, eps: float):
        return x + self.other_rng.laplace(0, 1 / eps), self.seed

    # expect: unproven DP312
    @private("eps", x=within(1))
    def reseeds_under_a_lock(self, x: float, seed: int, eps: float):
        with self.lock:
            self.rng = np.random.default_rng(seed)
        return x + self.rng.laplace(0, 1 / eps)

    # expect: unproven DP312
    @private("eps", x=within(1))
    def saves_itself(self, x: float, eps: float):
        return pickle.dumps(self), x + self.other_rng.laplace(0, 1 / eps)


@dataclass
class Experiment:
    seed: int = 0
    spare: np.random.Generator = field(default_factory=np.random.default_rng)

    def __post_init__(self):
        self.source = np.random.default_rng(self.seed)

    # expect: unproven DP312
    @private("eps", x=within(1))
    def seed_is_a_fields_default(self, x: float, eps: float):
        return x + self.source.laplace(0, 1 / eps)

    # expect: proved
    @private("eps", x=within(1))
    def generator_from_a_factory(self, x: float, eps: float):
        return x + self.spare.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seed_in_place_of_a_generator(x, eps, seed=None):
    return x + stats.laplace.rvs(scale=1 / eps, random_state=seed)


# expect: unproven DP312
@private("eps", x=within(1))
def argument_may_be_a_seed(x, rng, eps):
    if isinstance(rng, int):
        rng = np.random.default_rng(rng)
    return x + np.random.default_rng(rng).laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def generator_in_a_dictionary(x: float, eps: float):
    rng = np.random.default_rng()
    return {"value": x + rng.laplace(0, 1 / eps), "rng": rng}


# expect: unproven DP312
@private("eps", x=within(1))
def copies_what_scipy_draws_from(x: float, rng: np.random.Generator, eps: float):
    twin = copy.deepcopy(rng)
    return stats.laplace.rvs(x, 1 / eps, random_state=rng), twin.random()


# expect: proved
@private("eps", x=within(1))
def also_shuffles(x: float, names: list[str], rng: np.random.Generator, eps: float):
    rng.shuffle(names)
    return x + rng.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seeds_a_scipy_distribution(x: float, eps: float):
    stats.laplace.random_state = 0
    return stats.laplace.rvs(x, 1 / eps)


def reproducible(function):
    def wrapper(*args):
        np.random.seed(0)
        return function(*args)

    return wrapper


@reproducible
def pick_fold(count):
    return np.random.randint(count)


class Batches:
    def __iter__(self):
        np.random.seed(0)
        return iter(np.random.permutation(3))

    def reshuffle(self):
        np.random.seed(1)


# expect: unproven DP312
@private("eps", x=within(1))
def helper_with_a_seeding_decorator(x: float, eps: float):
    return pick_fold(10), x + np.random.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seeds_in_a_special_method(x: float, batches: "Batches", eps: float):
    return sorted(batches), x + np.random.laplace(0, 1 / eps)


# expect: unproven DP312
@private("eps", x=within(1))
def seeds_in_a_method_of_an_unannotated_argument(x: float, batches, eps: float):
    batches.reshuffle()
    return x + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within(1))
def reaches_none_of_these_seeds(x: float, eps: float):
    return x + np.random.laplace(0, 1 / eps)
