"""The exponential mechanism, Gumbel noise, top-k and permute-and-flip, in many spellings, each with a leaking twin."""

import bisect
import heapq
import itertools
import math
import random
from collections import Counter

import numpy as np
import torch
from scipy.special import logsumexp, softmax

from dpcheck import add_remove_row, each_within, one_within, private, query, replace_row

COLOURS = ["red", "green", "blue"]


def chances(scores, eps, sensitivity):
    weights = np.exp(eps * np.asarray(scores, dtype=float) / (2 * sensitivity))
    return weights / weights.sum()


# expect: proved
@private("eps", scores=each_within("reach"))
def through_a_helper(scores: list[float], reach: float, eps: float, rng: np.random.Generator):
    return int(rng.choice(len(scores), p=chances(scores, eps, reach)))


# expect: refuted DP301
@private("eps", scores=each_within(2))
def with_too_small_a_sensitivity(scores: list[float], eps: float):
    return np.random.choice(len(scores), p=chances(scores, eps, 0.5))


# expect: proved
@private("eps", scores=each_within(1))
def weights_that_are_appended(scores: list[float], eps: float):
    weights, total = [], 0.0
    for score in scores:
        weight = math.exp(eps * score / 2)
        weights.append(weight)
        total += weight
    for i in range(len(weights)):
        weights[i] /= total
    return np.random.choice(len(scores), p=weights)


# expect: proved
@private("eps", rows=add_remove_row())
def scores_that_are_counted_in_the_loop(rows: list[str], names: list[str], eps: float):
    weights = []
    for name in names:
        votes = sum(1 for row in rows if row == name)
        weights.append(math.exp(eps * votes))
    return random.choices(names, weights)[0]


# expect: refuted
@private("eps", rows=replace_row())
def counts_that_are_not_monotone(rows: list[int], eps: float):
    weights = []
    for name in range(2):
        votes = sum(1 for row in rows if row == name)
        weights.append(math.exp(eps * votes))
    return random.choices(range(2), weights)[0]


# expect: proved
@private("eps", rows=replace_row())
def among_constant_names(rows: list[str], eps: float):
    counts = Counter(rows)
    scores = np.array([counts[colour] for colour in COLOURS], dtype=float)
    return np.random.choice(COLOURS, p=softmax(scores * eps / 2))


# expect: proved
@private("eps", losses=each_within(1))
def of_losses_by_logsumexp(losses: np.ndarray, eps: float):
    logits = -0.5 * eps * losses
    return np.random.choice(len(losses), p=np.exp(logits - logsumexp(logits)))


# expect: proved
@private("eps", scores=each_within(1))
def as_powers_of_e(scores: list[float], eps: float):
    best = max(scores)
    weights = [math.e ** (eps * (score - best) / 2) for score in scores]
    return random.choices(range(len(scores)), weights=weights, k=1)[0]


# expect: proved
@private("eps", scores=each_within(1), requires="k >= 1")
def several_with_replacement(scores: np.ndarray, k: int, eps: float):
    return np.random.choice(len(scores), size=k, p=softmax(eps * scores / (2 * k)))


# expect: refuted DP301
@private("eps", scores=each_within(1))
def several_at_the_price_of_one(scores: np.ndarray, eps: float):
    return np.random.choice(len(scores), size=3, p=softmax(eps * scores / 2))


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def search_in_cumulative_chances(scores: np.ndarray, eps: float):
    return int(np.searchsorted(np.cumsum(softmax(eps * scores / 2)), np.random.random()))


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def bisection_of_cumulative_weights(scores: list[float], eps: float):
    running = list(itertools.accumulate(math.exp(eps * score / 2) for score in scores))
    return bisect.bisect(running, random.random() * running[-1])


# expect: proved
@private("eps", db=add_remove_row(), score=query(sensitivity=1))
def walk_that_adds_up(db, options: list[str], score, eps: float):
    weights = [math.exp(eps * score(db, option) / 2) for option in options]
    total = sum(weights)
    point, so_far, chosen = random.random(), 0.0, options[-1]
    for option, weight in zip(options, weights):
        so_far += weight / total
        if point < so_far:
            chosen = option
            break
    return chosen


# expect: refuted
@private("eps", scores=each_within(1))
def walk_that_shows_what_is_left(scores: list[float], eps: float):
    weights = [math.exp(eps * score / 2) for score in scores]
    point = random.uniform(0, sum(weights))
    for weight in weights:
        point -= weight
        if point <= 0:
            return point
    return 0.0


# expect: refuted
@private("eps", scores=each_within(1))
def walk_that_is_not_normalised(scores: list[float], eps: float):
    point, so_far = random.random(), 0.0
    for index, score in enumerate(scores):
        so_far += math.exp(eps * score / 2)
        if point < so_far:
            return index
    return -1


# expect: refuted
@private("eps", scores=each_within(1))
def draw_that_is_shown_too(scores: list[float], eps: float):
    weights = [math.exp(eps * score / 2) for score in scores]
    share = random.random()
    point = share * sum(weights)
    for index, weight in enumerate(weights):
        point -= weight
        if point <= 0:
            return index, share
    return 0, share


# expect: proved
@private("eps", scores=each_within(1))
def in_torch(scores: torch.Tensor, eps: float):
    return torch.multinomial(torch.softmax(eps * scores / 2, dim=0), 1).item()


# expect: proved
@private("eps", scores=each_within(1))
def by_categorical_logits(scores: torch.Tensor, eps: float):
    return torch.distributions.Categorical(logits=scores * eps / 2).sample().item()


# expect: refuted DP301
@private("eps", scores=each_within(1))
def in_torch_without_the_half(scores: torch.Tensor, eps: float):
    return torch.multinomial(torch.exp(eps * scores), 1).item()


# expect: proved
@private("eps", counts=each_within(1))
def selection_and_then_its_count(counts: np.ndarray, eps: float):
    best = np.random.choice(len(counts), p=softmax(eps * counts / 4))
    return best, counts[best] + np.random.laplace(0, 2 / eps)


# expect: proved
@private("eps", scores=each_within(1))
def gumbel_noise_made_by_hand(scores: np.ndarray, eps: float):
    noise = -np.log(-np.log(np.random.uniform(size=len(scores))))
    return np.argmax(scores + 2 / eps * noise)


# expect: proved
@private("eps", scores=each_within(1))
def gumbel_noise_on_logits(scores: np.ndarray, eps: float, rng: np.random.Generator):
    return np.argmax(eps * scores / 2 + rng.gumbel(size=len(scores)))


# expect: refuted
@private("eps", scores=each_within(1))
def least_with_gumbel_noise(scores: np.ndarray, eps: float):
    return np.argmin(scores + np.random.gumbel(0, 2 / eps, len(scores)))


# expect: proved
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_by_sorting_positions(scores: list[float], k: int, eps: float):
    noisy = [score + np.random.gumbel(0, 2 * k / eps) for score in scores]
    return sorted(range(len(scores)), key=lambda i: noisy[i], reverse=True)[:k]


# expect: proved
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_from_the_end(scores: np.ndarray, k: int, eps: float):
    noisy = scores + np.random.laplace(0, 2 * k / eps, len(scores))
    return np.argsort(noisy)[-k:][::-1].tolist()


# expect: proved
@private("eps", counts=each_within(1, monotone=True), requires="k >= 1")
def top_k_names_by_a_heap(counts: list[float], names: list[str], k: int, eps: float):
    noisy = [count + random.expovariate(eps / k) for count in counts]
    return [names[i] for i in heapq.nlargest(k, range(len(noisy)), key=noisy.__getitem__)]


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) == len(names)")
def top_three_of_pairs(scores: list[float], names: list[str], eps: float):
    pairs = [(name, score + np.random.laplace(0, 6 / eps)) for name, score in zip(names, scores)]
    pairs.sort(key=lambda pair: -pair[1])
    return [name for name, _ in pairs[:3]]


# expect: rejected
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_with_their_noisy_scores(scores: np.ndarray, k: int, eps: float):
    noisy = scores + np.random.laplace(0, 2 * k / eps, len(scores))
    top = np.argsort(-noisy)[:k]
    return top.tolist(), noisy[top]


# expect: rejected
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_and_the_last(scores: np.ndarray, k: int, eps: float):
    order = np.argsort(-(scores + np.random.laplace(0, 2 * k / eps, len(scores))))
    return order[:k].tolist(), order[-1]


# expect: rejected
@private("eps", scores=each_within(1), requires="k >= 1")
def bottom_k_with_gumbel_noise(scores: np.ndarray, k: int, eps: float):
    return np.argsort(scores + np.random.gumbel(0, 2 * k / eps, len(scores)))[:k].tolist()


# expect: proved
@private("eps", counts=one_within(1))
def whole_order_of_a_noisy_histogram(counts: np.ndarray, eps: float):
    return np.argsort(counts + np.random.laplace(0, 1 / eps, len(counts)))


# expect: proved
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_as_a_set(scores: np.ndarray, k: int, eps: float):
    noisy = scores + np.random.laplace(0, 2 * k / eps, len(scores))
    return sorted(np.argpartition(-noisy, k - 1)[:k].tolist())


# expect: rejected
@private("eps", scores=each_within(1), requires="k >= 1")
def top_k_in_the_order_of_a_partition(scores: np.ndarray, k: int, eps: float):
    noisy = scores + np.random.laplace(0, 2 * k / eps, len(scores))
    return np.argpartition(-noisy, k - 1)[:k].tolist()


# expect: proved
@private("eps", db=replace_row(), score=query(sensitivity=1), requires="k >= 1")
def peeling_by_removal(db, options: list[str], score, k: int, eps: float):
    left, chosen = list(options), []
    for _ in range(k):
        weights = [math.exp(eps * score(db, option) / (2 * k)) for option in left]
        best = random.choices(left, weights)[0]
        chosen.append(best)
        left.remove(best)
    return chosen


# expect: proved
@private("eps", db=add_remove_row(), score=query(sensitivity="reach"), requires="len(options) >= 1")
def permute_and_flip_by_shuffling(db, options: list[str], score, reach: float, eps: float):
    best = max(score(db, option) for option in options)
    order = list(options)
    random.shuffle(order)
    for option in order:
        if random.random() < math.exp(eps * (score(db, option) - best) / (2 * reach)):
            return option
    return None


# expect: proved
@private("eps", scores=each_within(1))
def permute_and_flip_with_chances(scores: np.ndarray, eps: float, rng: np.random.Generator):
    chance = np.exp(0.5 * eps * (scores - scores.max()))
    for index in rng.permutation(len(scores)):
        if rng.random() <= chance[index]:
            break
    return index


# expect: refuted
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def flips_in_the_given_order_that_are_counted(scores: list[float], eps: float):
    best = max(scores)
    for tries, index in enumerate(np.random.permutation(len(scores))):
        if np.random.rand() <= math.exp(eps * (scores[index] - best) / 2):
            return index, tries
    return None


# expect: refuted
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def flips_without_permuting(scores: list[float], eps: float):
    best = max(scores)
    for index in range(len(scores)):
        if np.random.rand() <= math.exp(eps * (scores[index] - best) / 2):
            return index
    return None


# expect: unproven DP312
@private("eps", scores=each_within(1))
def with_a_fixed_seed(scores: np.ndarray, eps: float):
    return np.random.default_rng(0).choice(len(scores), p=softmax(eps * scores / 2))


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def by_running_totals(scores: list[float], eps: float):
    cum = list(itertools.accumulate(math.exp(eps * s / 2) for s in scores))
    return random.choices(range(len(scores)), cum_weights=cum)[0]


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def by_one_multinomial_trial(scores: np.ndarray, eps: float):
    return int(np.argmax(np.random.multinomial(1, softmax(eps * scores / 2))))


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def permute_and_flip_with_a_binomial(scores: list[float], eps: float):
    m = max(scores)
    order = list(range(len(scores)))
    random.shuffle(order)
    for i in order:
        p = math.exp(eps / 2 * (scores[i] - m))
        if np.random.binomial(1, p):
            return i
    return None


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def by_counting_down(scores: list[float], eps: float):
    weights = [math.exp(eps * s / 2) for s in scores]
    r = random.uniform(0, sum(weights))
    for i, w in enumerate(weights):
        r -= w
        if r <= 0:
            return i
    return len(weights) - 1


# expect: proved
@private("eps", db=add_remove_row(), score=query(sensitivity=1), requires="len(options) >= 1")
def list_divided_by_its_norm(db, options: list[int], score, eps: float):
    weights = [np.exp(eps * score(db, each) / 2) for each in options]
    return np.random.choice(options, p=weights / np.linalg.norm(weights, ord=1))


# expect: proved
@private("eps", db=add_remove_row(), score=query(sensitivity=1), requires="len(options) >= 1")
def first_of_a_sample_of_one(db, options, score, eps: float):
    return np.random.choice(options, 1, p=chances([score(db, each) for each in options], eps, 1))[0]


# expect: rejected
@private("eps", db=add_remove_row(), score=query(sensitivity=1), requires="len(options) >= 1")
def sample_of_one_that_is_too_sharp(db, options: list[str], score, eps: float):
    return np.random.choice(options, 1, p=chances([score(db, each) for each in options], eps, 0.5))[0]


# expect: proved
@private("eps", scores=each_within(1), requires="1 <= k <= len(scores)")
def without_replacement(scores: np.ndarray, k: int, eps: float):
    return np.random.choice(len(scores), size=k, replace=False, p=softmax(eps / k * scores / 2))


# expect: rejected
@private("eps", scores=each_within(1), requires="1 <= k <= len(scores)")
def without_replacement_at_the_price_of_one(scores: np.ndarray, k: int, eps: float):
    return np.random.choice(len(scores), size=k, replace=False, p=softmax(eps * scores / 2))


# expect: rejected
@private("len(table) * eps", table=each_within(1), requires="table.shape[1] >= 1")
def one_gumbel_vector_for_all_rows(table: np.ndarray, eps: float):
    return np.argmax(table + np.random.gumbel(0, 2 / eps, table.shape[1]), axis=1)


# expect: rejected
@private("rounds * eps", scores=each_within(1), requires="len(scores) >= 1 and rounds >= 1")
def one_shuffle_for_all_rounds(scores: list[float], rounds: int, eps: float):
    best, order, winners = max(scores), np.random.permutation(len(scores)), []
    for _ in range(rounds):
        for index in order:
            if random.random() < math.exp(eps * (scores[index] - best) / 2):
                winners.append(int(index))
                break
    return winners


# expect: rejected
@private("len(scores) * eps", scores=each_within(1), requires="len(scores) >= 1")
def flips_against_the_best_so_far(scores: list[float], eps: float):
    best, winners = 0.0, []
    for turn in range(len(scores)):
        for index in np.random.permutation(len(scores)):
            if random.random() < math.exp(eps * (scores[index] - best) / 2):
                winners.append(int(index))
                break
        best = scores[turn] if turn == 0 or scores[turn] > best else best
    return winners


# expect: proved
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def by_a_search_in_shares(scores: np.ndarray, eps: float):
    weights = np.exp(eps * scores / 2)
    return int(np.searchsorted(np.cumsum(weights / weights.sum()), random.random()))


# expect: proved
@private("eps", counts=one_within(1))
def synthetic_rows_from_released_counts(counts: np.ndarray, size: int, eps: float):
    noisy = np.maximum(np.random.laplace(counts, 1 / eps), 0)
    return np.random.choice(len(counts), size, p=noisy / noisy.sum())


# expect: rejected
@private("eps", counts=one_within(1))
def synthetic_rows_from_exact_counts(counts: np.ndarray, size: int, eps: float):
    return np.random.choice(len(counts), size, p=counts / counts.sum())


# expect: rejected
@private("eps", scores=each_within(1), requires="len(scores) >= 1")
def list_divided_by_a_numpy_number(scores: list[float], eps: float):
    return scores / np.float64(2) + np.random.laplace(0, 1 / eps)
