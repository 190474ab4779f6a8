"""Mechanisms that choose at random, or make their own noise. dpcheck proves each."""

import math
import random

import numpy as np

from dpcheck import each_within, one_of, private, within


@private("eps", votes=each_within(1), requires="len(votes) >= 1")
def favourite(votes: np.ndarray, eps: float):
    """The exponential mechanism."""
    weights = np.exp(eps * (votes - votes.max()) / 2)
    return np.random.choice(len(votes), p=weights / weights.sum())


@private("eps", votes=each_within(1), requires="places >= 1")
def shortlist(votes: np.ndarray, places: int, eps: float):
    """The best few in one shot."""
    noisy = votes + np.random.gumbel(0, 2 * places / eps, len(votes))
    return np.argsort(-noisy)[:places].tolist()


@private("eps", answer=one_of("range(options)"), requires="options >= 2")
def survey_answer(answer: int, options: int, eps: float):
    """Randomized response among any number of options."""
    if random.random() < math.exp(eps) / (math.exp(eps) + options - 1):
        return answer
    return random.choice([each for each in range(options) if each != answer])


@private("eps", total=within(1))
def with_noise_made_by_hand(total: float, eps: float):
    """Laplace noise, by the inverse of its distribution function."""
    centred = random.random() - 0.5
    return total - np.sign(centred) * math.log(1 - 2 * abs(centred)) / eps
