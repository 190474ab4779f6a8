"""Leaks that a convenient guess at a type would hide, each with the source's own word against that guess."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypedDict

import numpy as np
from numpy.typing import NDArray

from dpcheck import add_remove_row, any_value, each_within, laplace, private, query, related, replace_row, within

if TYPE_CHECKING:
    import pandas as pd

AGE_CUTS = np.array([18.0, 40.0, 65.0])
DOUBLED = 2 * np.linspace(0, 1, 3)
TABLE = np.ones((2, 2))
ROOT_TWO = 2**0.5

# Initialisers and annotations


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_a_global_array(age: float, eps: float):
    return (age > AGE_CUTS) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_a_computed_array(age: float, eps: float):
    return (age > DOUBLED) + np.random.laplace(0, 1 / eps)


# expect: unsupported
@private("eps", age=any_value())
def one_draw_for_a_global_matrix(age: float, eps: float):
    return (age > TABLE) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_a_default_array(age: float, eps: float, cuts=AGE_CUTS):
    return (age > cuts) + np.random.laplace(0, 1 / eps)


def exceeds(value, cuts: np.ndarray):
    return value > cuts


# expect: rejected
@private("eps", age=any_value())
def one_draw_for_what_a_helper_calls_an_array(age: float, cuts, eps: float):
    return exceeds(age, cuts) + np.random.laplace(0, 1 / eps)


class Binner:
    def __init__(self, count):
        self.cuts = np.arange(count) * 10

    # expect: rejected
    @private("eps", age=any_value())
    def one_draw_for_an_attribute(self, age: float, eps: float):
        return (age > self.cuts) + np.random.laplace(0, 1 / eps)


# expect: unsupported DP201
@private("eps", df=add_remove_row())
def one_draw_for_a_column(df: pd.DataFrame, eps: float):
    return np.clip(df["age"], 0, 100) + np.random.laplace(0, 100 / eps)


# expect: unsupported DP201
@private("eps", df=any_value())
def one_draw_for_a_column_in_the_local_model(df: pd.DataFrame, eps: float):
    return np.clip(df.age, 0, 100) + np.random.laplace(0, 100 / eps)


# expect: unsupported DP201
@private("eps", columns=any_value())
def one_draw_for_a_dictionary_of_arrays(columns: dict[str, np.ndarray], eps: float):
    return np.clip(columns["age"], 0, 100) + np.random.laplace(0, 100 / eps)


# expect: unsupported DP201
@private("eps", db=add_remove_row(), histogram=query(sensitivity=1))
def one_draw_for_an_array_of_answers(db, histogram: Callable[[list], np.ndarray], eps: float):
    return histogram(db) + np.random.laplace(0, 1 / eps)


# expect: rejected DP307
@private("eps", db=add_remove_row(), score=query(sensitivity=1))
def answer_that_may_be_none(db: list[int], score: Callable[[list[int]], float | None], eps: float):
    value = score(db)
    return None if value is None else value + np.random.laplace(0, 1 / eps)


# expect: rejected DP307
@private("eps", db=add_remove_row(), score=query(sensitivity=1))
def answer_that_is_tested_for_none(db, score, eps):
    if (value := score(db)) is None:
        return None
    return value + np.random.laplace(0, 1 / eps)


@dataclass
class Person:
    hours: float = 0.0
    age: int | None = None
    weight: float = 70.0
    height: float = 1.8

    @property
    def bmi(self):
        return self.weight / self.height**2

    def is_tall(self):
        return self.height > 1.9


class Visit(TypedDict, total=False):
    minutes: int


# expect: rejected DP311
@private("eps", rows=add_remove_row())
def integer_noise_on_a_float_field(rows: list[Person], eps: float):
    return laplace(sum(min(max(row.hours, 0), 8) for row in rows), scale=8 / eps)


# expect: rejected DP309
@private("eps", rows=add_remove_row())
def field_that_may_be_none(rows: list[Person], eps: float):
    return sum(1 for row in rows if row.age > 30) + np.random.laplace(0, 1 / eps)


# expect: rejected DP309
@private("eps", rows=add_remove_row())
def property_of_a_row_divides_by_zero(rows: list[Person], eps: float):
    return sum(1 for row in rows if row.bmi > 30) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def method_of_a_row(rows: list[Person], eps: float):
    return sum(1 for row in rows if row.is_tall()) + np.random.laplace(0, 1 / eps)


# expect: rejected DP302
@private("eps", rows=add_remove_row())
def method_of_a_row_with_no_noise(rows: list[Person], eps: float):
    return sum(1 for row in rows if row.is_tall())


# expect: unsupported
@private("eps", rows=add_remove_row())
def key_that_may_be_missing(rows: list[Visit], eps: float):
    return sum(1 for row in rows if row["minutes"] > 30) + np.random.laplace(0, 1 / eps)


# Tests and defaults


# expect: rejected DP307
@private("eps", answer=any_value())
def passes_a_missing_answer_on(answer, eps):
    if answer is None:
        return None
    return min(max(answer, 0.0), 1.0) + np.random.laplace(0, 1 / eps)


# expect: rejected DP306
@private("eps", xs=replace_row())
def bounds_from_the_data_by_default(xs: list[float], eps: float, bounds=()):
    if not bounds:
        bounds = min(xs), max(xs)
    lo, hi = bounds
    if hi <= lo:
        raise ValueError("empty range")
    return sum(min(max(x, lo), hi) for x in xs) + np.random.laplace(0, (hi - lo) / eps)


# expect: rejected
@private("eps", xs=replace_row())
def bound_from_the_data_if_asked(xs: list[float], cap, eps: float):
    if cap == "auto":
        cap = max(xs)
    if cap <= 0:
        raise ValueError("empty range")
    return sum(min(max(x, 0), cap) for x in xs) + np.random.laplace(0, cap / eps)


# expect: refuted DP302
@private("eps", x=within(1))
def noise_only_with_a_generator(x, rng, eps):
    if rng:
        x += rng.laplace(0, 1 / eps)
    return x


# expect: rejected DP309
@private("eps", rows=add_remove_row())
def raises_on_a_row_of_the_wrong_type(rows, eps):
    for row in rows:
        if not isinstance(row, int | float):
            raise TypeError("not a number")
    return sum(min(max(row, 0), 1) for row in rows) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def skips_a_row_of_the_wrong_type(rows, eps):
    return sum(min(max(row, 0), 1) for row in rows if isinstance(row, (int, float))) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", age=any_value())
def one_draw_if_the_cut_has_a_length(age: float, cut, eps: float):
    if hasattr(cut, "__len__"):
        return (age > cut) + np.random.laplace(0, 1 / eps)
    return 0


# expect: rejected
@private("eps", xs=add_remove_row())
def exact_count_of_nans(xs: list[float], eps: float):
    return sum(1 for x in xs if math.isnan(x))


# expect: rejected
@private("eps", xs=add_remove_row())
def raises_on_what_differs_from_itself(xs: list[float], eps: float):
    if any(x != x for x in xs):
        raise ValueError("missing value")
    return len(xs) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", xs=add_remove_row(), requires="cap > 0")
def infinite_default(xs: list[float], eps: float, cap: float = math.inf):
    if cap == math.inf:
        cap = max(xs)
    return sum(min(max(x, 0), cap) for x in xs) + np.random.laplace(0, cap / eps)


# Code that an assumption cuts off


# expect: unsupported
@private("eps", x=add_remove_row())
def exact_column_means(x: np.ndarray, eps: float):
    n, _ = x.shape
    return x.sum(axis=0) / n


# expect: refuted DP302
@private("eps", x=add_remove_row())
def shape_of_a_converted_matrix(x, eps: float):
    table = np.asarray(x)
    return table.sum(axis=0) / table.shape[1]


# expect: unsupported DP204
@private("eps", x=add_remove_row())
def insists_on_a_matrix(x: np.ndarray, eps: float):
    assert x.ndim == 2
    return np.clip(x, 0, 1).sum() + np.random.laplace(0, 1 / eps)


def is_table(values):
    return len(np.shape(values)) > 1


# expect: unsupported DP204
@private("eps", x=add_remove_row())
def helper_tells_a_matrix(x, eps: float):
    if is_table(np.array(x) + 1):
        return x
    return len(x) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=add_remove_row())
def insists_on_a_vector(x: np.ndarray, eps: float):
    if x.ndim != 1:
        raise ValueError("pass a vector")
    return np.clip(x, 0, 1).sum() + np.random.laplace(0, 1 / eps)


# expect: unsupported DP204
@private("eps", x=add_remove_row())
def returns_a_dictionary_as_it_is(x, eps: float):
    return x if isinstance(x, dict) else len(x) + np.random.laplace(0, 1 / eps)


# expect: unsupported DP204
@private("eps", x=any_value())
def returns_a_boolean_as_it_is(x: int, eps: float):
    return x if isinstance(x, bool) else 0


# A guess of "integer" must not narrow the claim


# expect: refuted
@private("eps", score=within(0.5))
def caps_a_fine_score(score, cap: int, eps: float):
    return cap if score > cap else score


# expect: rejected
@private("eps", score=within(0.5))
def integer_noise_on_a_fine_score(score, eps: float):
    return score + laplace(0, scale=0.001 / eps)


# expect: rejected
@private("eps", score=related(lambda a, b: abs(a - b) < 1))
def index_from_a_fine_score(score, table: list[int], eps: float):
    return table[score] if table else score


# expect: refuted
@private("eps", x=within(1))
def budget_is_compared_with_a_length(x: float, steps: list[int], eps):
    return x + np.random.laplace(0, 1 / eps if eps > len(steps) else 1)


# expect: refuted
@private("eps", x=within(1), requires="0 < share < 1")
def share_is_compared_with_a_length(x: float, steps: list[int], share, eps: float):
    return x if len(steps) < share else 0


# Private, by what the annotations and the module rule out


# expect: proved
@private("eps", point=each_within(1))
def sum_of_a_pair(point: tuple[float, float], eps: float):
    return sum(point) + np.random.laplace(0, 2 / eps)


# expect: refuted DP301
@private("eps", point=each_within(1))
def sum_of_a_triple(point: tuple[float, float, float], eps: float):
    return sum(point) + np.random.laplace(0, 2 / eps)


# expect: proved
@private("eps", x=within(1))
def every_literal_has_noise(x: float, mode: Literal["plain", "abs"], eps: float):
    if mode == "plain":
        x = x + np.random.laplace(0, 1 / eps)
    elif mode == "abs":
        x = abs(x) + np.random.laplace(0, 1 / eps)
    return x


# expect: refuted
@private("eps", x=within(1))
def one_literal_has_none(x: float, mode: Literal["plain", "abs", "exact"], eps: float):
    return x + np.random.laplace(0, 1 / eps) if mode in ("plain", "abs") else x


# expect: refuted
@private("eps", x=within(1))
def passes_what_the_literal_does_not_list(x: float, eps: float):
    return every_literal_has_noise(x, "other", eps)


# expect: proved
@private("eps", visits=add_remove_row())
def unsigned_entries(visits: NDArray[np.uint8], eps: float):
    return np.minimum(visits, 5).sum() + np.random.laplace(0, 5 / eps)


# expect: proved
@private("eps", x=within(1))
def irrational_constant(x: float, eps: float):
    return x + np.random.laplace(0, ROOT_TWO / eps)
