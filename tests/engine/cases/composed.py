"""A callee's claim is used only for arguments like those that it was proved for. The labels are model-labelled."""

import numpy as np

from dpcheck import any_value, private, query, within

# Each program has its own strings


# expect: proved
@private("eps", x=within(1), requires="mode == 'noisy'")
def by_mode(x: float, eps: float, mode: str):
    return x + np.random.laplace(0, 1 / eps) if mode == "noisy" else x


# expect: rejected
@private("eps", x=within(1))
def passes_another_string(x: float, eps: float):
    return by_mode(x, eps, "exact")


# expect: proved
@private("eps", x=within(1))
def passes_the_required_string(x: float, eps: float):
    return by_mode(x, eps, "noisy")


# An integer stands in for a float only in the budget


# expect: proved
@private("eps", x=within(1))
def through_a_buffer(x: float, eps: float, fill: float):
    noise = np.full(1, fill)
    noise[0] = np.random.laplace(0, 1 / eps)
    return x + noise[0]


# expect: rejected
@private("eps", x=within(1))
def fills_the_buffer_with_an_integer(x: float, eps: float):
    return through_a_buffer(x, eps, 0)


# expect: proved
@private("1", x=within(1))
def passes_an_integer_budget(x: float):
    return through_a_buffer(x, 1, 0.0)


# An object made by the caller must hold only what the callee's proof allows for


class Midpoint:
    def laplace(self, loc, scale):
        return loc


class Mechanism:
    def __init__(self, rng):
        self.rng = rng

    # expect: rejected
    @private("eps", x=within(1))
    def release(self, x: float, eps: float):
        return x + self.rng.laplace(0.0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def passes_a_stub_for_a_generator(x: float, eps: float):
    return Mechanism(Midpoint()).release(x, eps)


# expect: proved
@private("eps", x=within(1))
def passes_a_fresh_generator(x: float, eps: float):
    return Mechanism(np.random.default_rng()).release(x, eps)


# A query's answer is known only while every part of the dataset is as it was


# expect: rejected
@private("eps", db=any_value(), q=query(sensitivity=1))
def asks_again_after_changing_a_part(db: tuple[list[float], list[int]], q, eps: float):
    before = q(db)
    db[0].append(0.0)
    return q(db) - before


# One draw that is spread over an array has no shift for each entry


# expect: rejected
@private("eps", x=within(1))
def one_draw_for_every_weight(x: float, eps: float, weights: np.ndarray):
    return np.clip(weights, 0, 1) * x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def passes_two_weights(x: float, eps: float):
    return one_draw_for_every_weight(x, eps, np.array([0.0, 1.0]))
