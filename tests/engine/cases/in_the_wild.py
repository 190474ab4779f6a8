"""Mechanisms in the styles that people use, and the ways in which they go wrong."""

import logging
import math
import random
from collections import Counter
from dataclasses import dataclass
from typing import NewType, Optional

import numpy as np
import numpy.typing as npt
import scipy.stats
from numpy.random import default_rng

import dpcheck as dp

log = logging.getLogger(__name__)
Epsilon = NewType("Epsilon", float)
Scores = list[float]
LOW, HIGH = 0, 120
SENSITIVITY = HIGH - LOW
CATEGORIES = ["red", "green", "blue"]


def laplace_mech(v, sensitivity, epsilon):
    return v + np.random.laplace(loc=0, scale=sensitivity / epsilon)


def noise(scale, size=None):
    return np.random.laplace(0, scale, size)


def clamp(x, low, high):
    if x < low:
        return low
    if x > high:
        return high
    return x


# expect: proved
@dp.private("epsilon", scores=dp.each_within("sensitivity"))
def report_noisy_max(options, scores, sensitivity, epsilon):
    noisy_scores = [laplace_mech(score, 2 * sensitivity, epsilon) for score in scores]
    max_idx = np.argmax(noisy_scores)
    return options[max_idx]


# expect: refuted DP301
@dp.private("epsilon", scores=dp.each_within("sensitivity"))
def report_noisy_max_as_in_the_textbook(scores, sensitivity, epsilon):
    return np.argmax([laplace_mech(score, sensitivity, epsilon) for score in scores])


# expect: proved
@dp.private("eps", scores=dp.each_within(1))
def argmax_by_key(scores: Scores, eps: Epsilon) -> int:
    noisy = [s + noise(2 / eps) for s in scores]
    return max(range(len(noisy)), key=lambda i: noisy[i])


# expect: proved
@dp.private("eps", scores=dp.each_within(1))
def argmax_of_pairs(scores: Scores, eps: float) -> int:
    index, _ = max(enumerate(s + noise(2 / eps) for s in scores), key=lambda pair: pair[1])
    return index


# expect: proved
@dp.private("eps", scores=dp.each_within(1))
def argmax_of_tuples(scores: Scores, eps: float) -> int:
    return max((s + noise(2 / eps), i) for i, s in enumerate(scores))[1]


# expect: proved
@dp.private("eps", scores=dp.each_within(1))
def argmin_in_two_steps(scores: Scores, eps: float) -> int:
    noisy = list(np.array(scores) - np.random.exponential(2 / eps, len(scores)))
    lowest = min(noisy)
    return noisy.index(lowest)


# expect: proved
@dp.private("eps", rows=dp.add_remove_row(), requires="bins >= 1")
def most_common_bin(rows: list[int], bins: int, eps: float) -> int:
    counts = np.zeros(bins)
    for row in rows:
        counts[row % bins] += 1
    return int(np.argmax(counts + np.random.laplace(scale=1 / eps, size=bins)))


# expect: proved
@dp.private("epsilon", df=dp.add_remove_row(), queries=dp.query(sensitivity=1))
def above_threshold(queries, df, T, epsilon):
    T_hat = T + np.random.laplace(loc=0, scale=2 / epsilon)
    for idx, q in enumerate(queries):
        nu_i = np.random.laplace(loc=0, scale=4 / epsilon)
        if q(df) + nu_i >= T_hat:
            return idx
    return None


# expect: proved
@dp.private("eps", q=dp.each_within(1))
def above_threshold_with_noise_up_front(q: np.ndarray, threshold: float, eps: float) -> int:
    bar = threshold + noise(2 / eps)
    noisy = q + noise(4 / eps, len(q))
    for i, value in enumerate(noisy):
        if value >= bar:
            return i
    return -1


# expect: proved
@dp.private("eps", q=dp.each_within(1))
def above_threshold_in_one_line(q: Scores, threshold: float, eps: float) -> int:
    bar = threshold + noise(2 / eps)
    return next((i for i, x in enumerate(q) if x + noise(4 / eps) >= bar), -1)


# expect: proved
@dp.private("eps", q=dp.each_within("delta"))
def untyped_sparse_vector(q, threshold, c, delta, eps):
    eps1, eps2 = eps / 2, eps / 2
    rho = noise(delta / eps1)
    out, count = [], 0
    for answer in q:
        if count >= c:
            break
        if answer + noise(2 * c * delta / eps2) >= threshold + rho:
            out.append("above")
            count += 1
        else:
            out.append("below")
    return out


# expect: proved
@dp.private("eps", q=dp.each_within(1))
def sparse_vector_as_a_generator(q: Scores, threshold: float, eps: float):
    bar = threshold + noise(2 / eps)
    for x in q:
        if x + noise(4 / eps) >= bar:
            yield True
            return
        yield False


# expect: proved
@dp.private("eps", ages=dp.add_remove_row())
def sum_through_a_helper(ages, eps):
    clipped = []
    for age in ages:
        clipped.append(clamp(age, LOW, HIGH))
    return sum(clipped) + noise(SENSITIVITY / eps)


# expect: refuted DP301
@dp.private("eps", ages=dp.replace_row())
def symmetric_clip_needs_twice_the_bound(ages: list[float], bound: float, eps: float):
    if bound <= 0:
        raise ValueError("bound must be positive")
    return sum(clamp(age, -bound, bound) for age in ages) + noise(bound / eps)


# expect: proved
@dp.private("eps", ages=dp.add_remove_row(), requires="lower < upper")
def sum_with_bounds_of_either_sign(ages: npt.NDArray[np.float64], lower: float, upper: float, eps: float):
    sensitivity = max(abs(lower), abs(upper))
    return float(np.sum(ages.clip(lower, upper)) + noise(sensitivity / eps))


# expect: proved
@dp.private("eps", ages=dp.add_remove_row())
def mean_of_adults(ages: list[int], eps: float) -> float:
    adults = [min(age, HIGH) for age in ages if age >= 18]
    total = laplace_mech(sum(adults), HIGH, eps / 2)
    count = laplace_mech(len(adults), 1, eps / 2)
    return total / count if count > 0 else 0.0


# expect: refuted
@dp.private("eps", ages=dp.add_remove_row())
def mean_divided_by_the_true_count(ages: list[int], eps: float) -> float:
    total = laplace_mech(sum(clamp(age, LOW, HIGH) for age in ages), HIGH, eps)
    return total / max(len(ages), 1)


# expect: proved
@dp.private("eps", ages=dp.replace_row())
def filtered_by_hand(ages: list[int], eps: float) -> float:
    kept = []
    for age in ages:
        if 0 <= age <= HIGH:
            kept.append(age)
    return laplace_mech(sum(kept), HIGH, eps)


# expect: proved
@dp.private("eps", pay=dp.add_remove_row())
def masked_count(pay: np.ndarray, limit: float, eps: float) -> float:
    return len(pay[pay > limit]) + noise(2 / eps), (pay < 0).sum() + noise(2 / eps)


# expect: proved
@dp.private("eps", votes=dp.replace_row())
def share_of_yes(votes: list[bool], eps: float) -> float:
    n = len(votes)
    if n == 0:
        return 0.5
    return min(1.0, max(0.0, sum(votes) / n + noise(1 / (n * eps))))


# expect: proved
@dp.private("eps", people=dp.add_remove_row())
def count_of_records(people: list[dict], city: str, eps: float) -> int:
    true_count = len([p for p in people if p["age"] > 65 and p["city"] == city])
    log.info("releasing a count with eps=%s", eps)
    return int(round(true_count + noise(1 / eps)))


# expect: rejected DP203
@dp.private("eps", people=dp.add_remove_row())
def count_of_records_with_a_debug_line(people: list[dict], eps: float) -> float:
    true_count = len([p for p in people if p["age"] > 65])
    log.debug(f"true count: {true_count}")
    return true_count + noise(1 / eps)


# expect: proved
@dp.private("eps", labels=dp.replace_row())
def histogram_under_replacement(labels: list[int], k: int, eps: float):
    counts = [0] * k
    for label in labels:
        counts[min(max(label, 0), k - 1)] += 1
    return np.array(counts) + np.random.laplace(0, 2 / eps, k)


# expect: refuted DP301
@dp.private("eps", labels=dp.replace_row())
def histogram_forgetting_the_second_bin(labels: list[int], eps: float):
    counts = [0] * 3
    for label in labels:
        counts[label % 3] += 1
    return [c + noise(1 / eps) for c in counts]


# expect: proved
@dp.private("eps", labels=dp.add_remove_row())
def histogram_by_counting(labels: list[int], k: int, eps: float):
    return [labels.count(label) + noise(1 / eps) for label in range(k)]


# expect: refuted
@dp.private("eps", labels=dp.add_remove_row())
def histogram_over_categories_that_may_repeat(labels: list[int], categories: list[int], eps: float):
    return [labels.count(label) + noise(1 / eps) for label in categories]


# expect: proved
@dp.private("eps", values=dp.add_remove_row())
def histogram_from_numpy(values: np.ndarray, eps: float):
    counts, edges = np.histogram(values, bins=10, range=(0, 100))
    return counts + noise(1 / eps, counts.shape), edges


# expect: rejected
@dp.private("eps", values=dp.add_remove_row())
def histogram_with_edges_from_the_data(values: np.ndarray, eps: float):
    counts, _ = np.histogram(values, bins=10)
    return counts + noise(1 / eps, counts.shape)


# expect: proved
@dp.private("eps", counts=dp.one_within(1))
def labelled_counts(counts, eps):
    noisy = {name: max(0, round(c + noise(1 / eps))) for name, c in zip(CATEGORIES, counts, strict=False)}
    return Counter(noisy).most_common(2)


# expect: proved
@dp.private("eps", counts=dp.total_within(2))
def normalised_histogram(counts: np.ndarray, eps: float) -> np.ndarray:
    noisy = np.maximum(np.random.laplace(counts, 2 / eps), 0)
    return noisy / noisy.sum()


# expect: proved
@dp.private("eps", x=dp.within("sensitivity"))
def scaled_afterwards(x, sensitivity, eps, rng=None):
    rng = rng or default_rng()
    standard = rng.laplace()
    return x + standard * sensitivity / eps


# expect: proved
@dp.private("eps", xs=dp.one_within(1))
def vector_scaled_afterwards(xs: np.ndarray, eps: float, rng: Optional[np.random.Generator] = None):  # noqa: UP045
    if rng is None:
        rng = np.random.default_rng()
    return xs + rng.laplace(size=xs.shape) / eps


# expect: proved
@dp.private("eps", x=dp.within(1))
def size_one(x: float, eps: float) -> float:
    return x + scipy.stats.laplace.rvs(loc=0, scale=1 / eps, size=1)[0]


# expect: proved
@dp.private("eps", xs=dp.one_within(1))
def noise_before_the_sum(xs: list[float], eps: float) -> float:
    perturbation = random.expovariate(eps) - random.expovariate(eps)
    total = 0.0
    for x in xs:
        total += x
    return total + perturbation


# expect: refuted
@dp.private("eps", x=dp.within(1))
def one_exponential_with_no_sign(x: float, eps: float) -> float:
    return x + random.expovariate(eps)


# expect: proved
@dp.private("eps", x=dp.within(1))
def geometric_with_validation(x: int, eps: float) -> int:
    if not isinstance(eps, (int, float)) or math.isnan(eps):
        raise TypeError("eps must be a number")
    return int(x + scipy.stats.dlaplace.rvs(a=eps))


# expect: proved
@dp.private("eps", x=dp.within(1))
def nan_for_nonsense(x: float, eps: float) -> float:
    noisy = x + noise(1 / eps)
    try:
        return math.sqrt(noisy)
    except ValueError:
        return float("nan")


# expect: rejected
@dp.private("eps", x=dp.within(1))
def resampled_until_positive(x: float, eps: float) -> float:
    noisy = x + noise(1 / eps)
    while noisy < 0:
        noisy = x + noise(1 / eps)
    return noisy


# expect: proved
@dp.private("eps", x=dp.within(1))
def either_sampler(x: float, eps: float, fast: bool = False) -> float:
    z = np.random.laplace(0, 1 / eps) if fast else scipy.stats.laplace.rvs(scale=1 / eps)
    return x + z


# expect: proved
@dp.private("eps", xs=dp.replace_row())
def variance_from_moments(xs: list[float], eps: float) -> float:
    assert xs, "need data"
    clipped = np.clip(xs, 0, 10)
    mean = np.mean(clipped) + noise(2 * 10 / (len(xs) * eps))
    square = np.mean(clipped**2) + noise(2 * 100 / (len(xs) * eps))
    return max(square - mean**2, 0)


# expect: proved
@dp.private("eps", xs=dp.replace_row(), requires="steps >= 1")
def median_by_bisection(xs: list[float], steps: int, eps: float) -> float:
    low, high = 0.0, 100.0
    for _ in range(steps):
        middle = (low + high) / 2
        below = sum(x <= middle for x in xs) + noise(steps / eps)
        if below < len(xs) / 2:
            low = middle
        else:
            high = middle
    return (low + high) / 2


@dataclass
class Config:
    epsilon: float
    clip: float = 1.0


# expect: proved
@dp.private("config.epsilon", xs=dp.add_remove_row(), requires="config.clip > 0")
def configured_sum(xs: list[float], config: Config) -> float:
    return np.clip(xs, -config.clip, config.clip).sum() + noise(config.clip / config.epsilon)


class Base:
    def __init__(self, epsilon, random_state=None):
        self.epsilon = epsilon
        self.spent = 0.0
        self._rng = np.random.default_rng(random_state)

    def _noise(self, sensitivity):
        return self._rng.laplace(0, sensitivity / self.epsilon)


class Counting(Base):
    SENSITIVITY = 1

    @property
    def scale(self):
        return self.SENSITIVITY / self.epsilon

    # expect: proved
    @dp.private("self.epsilon", rows=dp.add_remove_row())
    def count(self, rows):
        self.spent += self.epsilon
        return len(rows) + self._noise(self.SENSITIVITY)

    # expect: proved
    @dp.private("self.epsilon", counts=dp.one_within(1))
    def table(self, counts):
        return counts + self._rng.laplace(scale=self.scale, size=len(counts))

    # expect: rejected DP203
    @dp.private("self.epsilon", rows=dp.add_remove_row())
    def count_and_remember(self, rows):
        self.last = len(rows)
        return self.last + self._noise(1)


# expect: proved
@dp.private("eps", rows=dp.add_remove_row())
def through_an_object(rows: list[int], eps: float) -> float:
    mechanism = Counting(eps)
    return len(rows) + mechanism._noise(1)


# expect: refuted DP301
@dp.private("eps", rows=dp.add_remove_row())
def through_an_object_with_a_larger_budget(rows: list[int], eps: float) -> float:
    return len(rows) + Counting(2 * eps)._noise(1)


# expect: refuted DP315
@dp.private("eps", votes=dp.add_remove_row())
def histogram_with_keys_from_the_data(votes: list[str], eps: float) -> dict[str, float]:
    counts = Counter()
    for vote in votes:
        counts.update([vote])
    return {answer: count + noise(1 / eps) for answer, count in counts.items()}
