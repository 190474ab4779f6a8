"""Coins and uniform picks, and noise that is made of other noise, each with a leaking twin."""

import math
import random
import secrets

import numpy as np
from scipy import stats
from scipy.special import expit

from dpcheck import any_value, each_within, laplace, one_of, one_within, private, replace_row, within

ANSWERS = ("yes", "no", "unsure")


def respond(bit, eps):
    keep = math.exp(eps) / (math.exp(eps) + 1)
    if random.random() < keep:
        return bit
    return not bit


# expect: proved
@private("eps", first=any_value(), second=any_value())
def two_answers(first: bool, second: bool, eps: float):
    return respond(first, eps / 2), respond(second, eps / 2)


# expect: refuted DP301
@private("eps", answer=any_value())
def one_answer_twice(answer: bool, eps: float):
    return respond(answer, eps), respond(answer, eps)


# expect: proved
@private("eps", answers=replace_row())
def estimate_from_all_answers(answers: list[bool], eps: float):
    keep = math.exp(eps) / (math.exp(eps) + 1)
    reported = sum(respond(answer, eps) for answer in answers)
    return (reported - len(answers) * (1 - keep)) / (2 * keep - 1)


# expect: proved
@private("eps", answers=replace_row())
def all_answers_at_once(answers: np.typing.NDArray[np.bool_], eps: float, rng: np.random.Generator):
    return answers ^ (rng.random(len(answers)) < expit(-eps))


# expect: refuted
@private("eps", answers=replace_row())
def one_coin_for_all_answers(answers: list[bool], eps: float):
    is_kept = random.random() < math.exp(eps) / (math.exp(eps) + 1)
    return [answer if is_kept else not answer for answer in answers]


# expect: proved
@private("eps", bit=one_of("(0, 1)"))
def by_a_bernoulli_draw(bit: int, eps: float):
    return (bit + stats.bernoulli.rvs(1 / (1 + np.exp(eps)))) % 2


# expect: proved
@private("math.log(p / (1 - p))", answer=any_value(), requires="0.5 < p < 1")
def with_the_budget_from_the_chance(answer: bool, p: float):
    return answer if np.random.uniform() < p else not answer


# expect: proved
@private(1.1, answer=any_value())
def two_fair_coins(answer: bool):
    return answer if random.choice([True, False]) else bool(random.getrandbits(1))


# expect: refuted DP301
@private(1.0, answer=any_value())
def two_fair_coins_for_less(answer: bool):
    return answer if random.randint(0, 1) else secrets.randbits(1) == 1


# expect: proved
@private("math.log((2 - f) / f)", bit=any_value(), requires="0 < f < 1")
def three_ways_with_one_draw(bit: bool, f: float):
    draw = random.random()
    if draw < f / 2:
        return True
    if draw < f:
        return False
    return bit


# expect: refuted
@private("math.log(3)", answer=any_value())
def coin_that_is_tossed_once_for_two(answer: bool):
    draw = random.random()
    return answer if draw < 0.5 else draw < 0.5


# expect: refuted
@private("eps", answer=any_value())
def coin_that_is_shown(answer: bool, eps: float):
    is_kept = random.random() < expit(eps)
    return (answer if is_kept else not answer), is_kept


# expect: proved
@private("eps", value=one_of("ANSWERS"))
def among_constant_answers(value: str, eps: float):
    if random.random() < math.exp(eps) / (math.exp(eps) + len(ANSWERS) - 1):
        return value
    return random.choice([each for each in ANSWERS if each != value])


# expect: proved
@private("eps", value=one_of("domain"))
def among_any_answers(value: str, domain: list[str], eps: float):
    if secrets.SystemRandom().random() < len(domain) / (math.expm1(eps) + len(domain)):
        return secrets.choice(domain)
    return value


# expect: proved
@private("eps", value=one_of("domain"), requires="len(set(domain)) == len(domain) and len(domain) >= 2")
def among_the_other_answers(value: str, domain: list[str], eps: float):
    if random.random() < math.exp(eps) / (math.exp(eps) + len(domain) - 1):
        return value
    return random.choice([each for each in domain if each != value])


# expect: rejected
@private("eps", value=one_of("domain"), requires="len(domain) >= 2")
def among_other_answers_that_may_repeat(value: str, domain: list[str], eps: float):
    if random.random() < math.exp(eps) / (math.exp(eps) + len(domain) - 1):
        return value
    return random.choice([each for each in domain if each != value])


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def by_skipping_the_value(value: int, k: int, eps: float, rng: np.random.Generator):
    if rng.random() < np.exp(eps) / (np.exp(eps) + k - 1):
        return value
    other = int(rng.integers(k - 1))
    return other + 1 if other >= value else other


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def by_a_random_offset(value: int, k: int, eps: float):
    is_kept = random.random() < math.exp(eps) / (math.exp(eps) + k - 1)
    return value if is_kept else (value + random.randint(1, k - 1)) % k


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def by_removing_the_value(value: int, k: int, eps: float):
    others = list(range(k))
    others.remove(value)
    return value if random.random() < math.exp(eps) / (math.exp(eps) + k - 1) else random.choice(others)


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def by_a_table_of_chances(value: int, k: int, eps: float):
    chances = np.full(k, 1 / (np.exp(eps) + k - 1))
    chances[value] = np.exp(eps) / (np.exp(eps) + k - 1)
    return np.random.choice(k, p=chances)


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def by_scaling_a_uniform_draw(value: int, k: int, eps: float):
    return value if random.random() > k / (math.exp(eps) + k - 1) else int(random.random() * k)


# expect: refuted
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def pick_that_misses_the_last(value: int, k: int, eps: float):
    return value if random.random() > k / (math.exp(eps) + k - 1) else np.random.randint(0, k - 1)


# expect: rejected
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def type_that_shows_the_coin(value: int, k: int, eps: float, rng: np.random.Generator):
    return value if rng.random() > k / (math.exp(eps) + k - 1) else rng.integers(k)


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def symmetric_unary_encoding(value: int, k: int, eps: float):
    bits = np.zeros(k, dtype=int)
    bits[value] = 1
    is_kept = np.random.rand(k) < np.exp(eps / 2) / (np.exp(eps / 2) + 1)
    return np.where(is_kept, bits, 1 - bits)


# expect: proved
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def optimised_unary_encoding(value: int, k: int, eps: float, rng: np.random.Generator):
    chances = np.full(k, 1 / (np.exp(eps) + 1))
    chances[value] = 0.5
    return rng.binomial(1, chances)


# expect: refuted
@private("eps", value=one_of("range(k)"), requires="k >= 2")
def unary_encoding_that_keeps_too_much(value: int, k: int, eps: float):
    stray = 1 / (math.exp(eps) + 1)
    return [random.random() < (0.75 if at == value else stray) for at in range(k)]


# expect: proved
@private("eps", x=any_value(), requires="top > 0")
def one_bit_of_a_counter(x: float, top: float, eps: float):
    x = min(max(x, 0.0), top)
    return np.random.binomial(1, 1 / (math.exp(eps) + 1) + x / top * (math.exp(eps) - 1) / (math.exp(eps) + 1))


# expect: refuted
@private("eps", x=any_value())
def one_bit_without_clipping(x: float, eps: float):
    return random.random() < (1 + math.tanh(eps / 2) * x) / 2


def by_inversion(scale):
    u = random.random()
    if u < 0.5:
        return scale * math.log(2 * u)
    return -scale * math.log(2 * (1 - u))


# expect: proved
@private("eps", counts=one_within(1))
def inverse_in_a_helper(counts: list[float], eps: float):
    return [count + by_inversion(1 / eps) for count in counts]


# expect: refuted DP301
@private("eps", x=within(2))
def inverse_at_too_small_a_scale(x: float, eps: float):
    return x + by_inversion(1 / eps)


# expect: proved
@private("eps", counts=one_within("reach"))
def inverse_of_a_vector(counts: np.ndarray, reach: float, eps: float):
    u = np.random.random(len(counts)) - 0.5
    return counts - reach / eps * np.sign(u) * np.log1p(-2 * np.abs(u))


# expect: proved
@private("eps", x=within(1))
def inverse_with_copysign(x: float, eps: float):
    u = random.uniform(-1, 1)
    return x + math.copysign(math.log(1 - abs(u)), u) / eps


# expect: proved
@private("eps", x=within(1))
def logarithm_of_a_ratio(x: float, eps: float):
    return x + math.log(random.random() / random.random()) / eps


# expect: refuted
@private("eps", x=within(1))
def sign_and_size_from_one_draw(x: float, eps: float):
    u = random.random()
    return x + (1 if u < 0.5 else -1) * math.log(u) / eps


# expect: proved
@private("eps", x=within(1))
def exponential_on_either_side(x: float, eps: float):
    if random.random() < 0.5:
        return x + random.expovariate(eps)
    return x - random.expovariate(eps)


# expect: proved
@private("eps", counts=one_within(1))
def signs_and_sizes_of_a_vector(counts: np.ndarray, eps: float, rng: np.random.Generator):
    return counts + rng.choice([-1, 1], size=len(counts)) * rng.exponential(1 / eps, size=len(counts))


# expect: rejected
@private("eps", counts=one_within(1))
def one_sign_for_a_vector(counts: np.ndarray, eps: float):
    return counts + random.choice([-1, 1]) * np.random.exponential(1 / eps, size=len(counts))


# expect: refuted
@private("eps", x=within(1))
def sign_from_an_unfair_coin(x: float, eps: float):
    return x + (1 if random.random() < 0.9 else -1) * random.expovariate(eps)


# expect: proved
@private("eps", x=within(1))
def difference_of_exponentials(x: float, eps: float):
    return x + random.expovariate(eps) - random.expovariate(eps)


# expect: refuted
@private("eps", x=within(1))
def difference_at_two_scales(x: float, eps: float):
    return x + random.expovariate(eps) - random.expovariate(4 * eps)


# expect: rejected
@private("eps", x=within(1))
def difference_of_which_one_part_is_shown(x: float, eps: float):
    up = random.expovariate(eps)
    return x + up - random.expovariate(eps), up


# expect: proved
@private("eps", count=within("reach"))
def difference_of_geometrics(count: int, reach: int, eps: float, rng: np.random.Generator):
    p = 1 - math.exp(-eps / reach)
    return count + rng.geometric(p) - rng.geometric(p)


# expect: refuted
@private("eps", x=within(0.5))
def geometrics_on_a_fraction(x: float, eps: float):
    return x + np.random.geometric(1 - math.exp(-eps)) - np.random.geometric(1 - math.exp(-eps))


# expect: proved
@private("eps", counts=each_within(1), requires="len(counts) >= 1")
def public_pick_of_a_count(counts: list[int], eps: float):
    at = random.randrange(len(counts))
    return at, laplace(counts[at], scale=1 / eps)


# expect: proved
@private("eps", counts=each_within(1), requires="len(counts) >= 1")
def seeded_pick_of_a_count(counts: list[int], eps: float):
    return laplace(counts[random.Random(7).randrange(len(counts))], scale=1 / eps)


# expect: unproven DP312
@private("eps", answer=any_value())
def seeded_coin(answer: bool, eps: float):
    return answer if random.Random(7).random() < expit(eps) else not answer


# expect: unsupported DP201
@private("eps", x=within(1))
def noise_of_another_kind(x: float, eps: float):
    return x + np.random.standard_cauchy() / eps


# expect: unsupported DP201
@private("eps", x=within(1))
def converted_noise_of_another_kind(x: float, eps: float, rng: np.random.Generator):
    return x + float(rng.logistic(0, 1 / eps))


# expect: proved
@private("eps", bits=replace_row())
def response_for_each_row(bits: list[bool], eps: float):
    p = math.exp(eps) / (1 + math.exp(eps))
    return [b if random.random() < p else not b for b in bits]


# expect: proved
@private("eps", bit=one_of("(0, 1)"))
def flipped_by_exclusive_or(bit: int, eps: float):
    return bit ^ int(random.random() < 1 / (1 + math.exp(eps)))


# expect: rejected
@private("eps", bit=one_of("range(4)"))
def exclusive_or_that_keeps_a_high_bit(bit: int, eps: float):
    return bit ^ int(random.random() < 0.5)
