"""Hints in the source that an input is not what would be guessed. The labels are model-labelled."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dpcheck import add_remove_row, any_value, laplace, one_within, private, query, within

CONFIG = {"cuts": np.array([18.0, 65.0]), "adult": 18.0}
CUTS = CONFIG["cuts"]
ADULT = CONFIG["adult"]
MEANS = np.mean([[18.0, 65.0], [20.0, 67.0]], 0)
TRANSPOSED = np.array([18.0, 65.0]).T
WEIGHTS = np.full(1, 100, np.int8)

# An annotation on a helper or on the result speaks for an input that has none


def clipped(value: float):
    return min(max(value, 0), 8)


def clipped_whole(value: int):
    return min(max(value, 0), 8)


def doubled(pixels: NDArray[np.uint8]):
    return pixels * 2


# expect: rejected
@private("eps", rows=add_remove_row())
def whole_noise_for_what_a_helper_calls_floats(rows, eps: float):
    return laplace(sum(clipped(row) for row in rows), scale=8 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def whole_noise_for_what_a_helper_calls_integers(rows, eps: float):
    return laplace(sum(clipped_whole(row) for row in rows), scale=8 / eps)


# expect: rejected
@private("eps", xs=one_within(1))
def doubles_what_a_helper_calls_bytes(xs, eps: float):
    return doubled(xs).sum() + np.random.laplace(0, 2 / eps)


# expect: rejected
@private("eps", db=add_remove_row(), q=query(sensitivity=1))
def one_draw_for_a_result_that_is_an_array(db, q, eps: float) -> np.ndarray:
    return q(db) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", db=add_remove_row(), q=query(sensitivity=1))
def one_draw_for_a_result_that_is_a_number(db, q, eps: float) -> float:
    return q(db) + np.random.laplace(0, 1 / eps)


# `ArrayLike` is a sequence unless the claim says otherwise, and an `Iterable` may run dry


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_array_like_cuts(age: float, cuts: ArrayLike, eps: float):
    return (age > cuts) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within(1))
def array_like_that_the_claim_calls_a_number(x: ArrayLike, eps: float):
    return x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def reads_an_iterable_twice(rows: Iterable[float], eps: float):
    return sum(rows) - sum(row for row in rows if row > 1 or row < 0) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def reads_an_iterable_once(rows: Iterable[float], eps: float):
    return sum(row for row in rows if 0 <= row <= 1) + np.random.laplace(0, 1 / eps)


# An initialiser shows an array or its dtype, also through a key, an axis, an attribute or a lambda


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_an_array_from_a_dictionary(age: float, eps: float):
    return (age > CUTS) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", age=any_value())
def one_draw_for_a_number_from_a_dictionary(age: float, eps: float):
    return (age > ADULT) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_means_along_an_axis(age: float, eps: float):
    return (age > MEANS) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_a_transposed_array(age: float, eps: float):
    return (age > TRANSPOSED) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def overflows_a_dtype_given_by_position(x: int, eps: float):
    return (WEIGHTS + x)[0] + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", db=add_remove_row(), q=query(sensitivity=1))
def one_draw_for_a_default_query_of_counts(db, eps: float, q=lambda db: np.bincount(db, minlength=2)):
    return q(db) + np.random.laplace(0, 1 / eps)


# Rounding a secret, or bounding it by a float, shows that it has fractions


# expect: rejected
@private("eps", x=within(1))
def adds_the_fraction_back(x, eps: float):
    whole = math.floor(x)
    return laplace(whole, scale=1 / eps) + (x - whole)


# expect: rejected
@private("eps", rows=add_remove_row())
def reports_remainders(rows, eps: float):
    for row in rows:
        if row % 1:
            print("rounding")
    return laplace(len(rows), scale=1 / eps)


# expect: rejected
@private("eps", x=within("step"))
def whole_noise_under_a_float_bound(x, eps: float, step: float = 0.5):
    return x + laplace(0, scale=step / eps)


# A question that only an assumption answers is reported, unless it is a guard that refuses all other types


# expect: rejected
@private("eps", rows=add_remove_row())
def counts_strings(rows, eps: float):
    return sum(1 for row in rows if row == 1) + np.random.laplace(0, 1 / eps), sum(isinstance(row, str) for row in rows)


# expect: rejected
@private("eps", rows=add_remove_row())
def counts_flags_among_integers(rows: list[int], eps: float):
    return sum(row is True for row in rows)


# expect: rejected
@private("eps", rows=add_remove_row())
def prints_sums_along_further_axes(rows: np.ndarray, eps: float):
    for axis in range(1, rows.ndim):
        print(rows.sum(axis=axis))
    return len(rows) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def prints_further_dimensions(rows: np.ndarray, eps: float):
    for width in rows.shape[1:]:
        print(len(rows), "by", width)
    return len(rows) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def refuses_only_matrices_with_large_entries(rows: np.ndarray, eps: float):
    if rows.ndim == 2 and rows.max() > 1:
        raise ValueError("scale the features first")
    return len(rows) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def refuses_every_matrix(rows: np.ndarray, eps: float):
    if rows.ndim != 1:
        raise ValueError("pass a vector")
    return len(rows) + np.random.laplace(0, 1 / eps)
