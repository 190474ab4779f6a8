"""Leaks through the corners of numpy, scipy and the standard library, and their private twins."""

import math
import random
import statistics

import numpy as np
import numpy.typing as npt
from scipy import stats

from dpcheck import add_remove_row, each_within, laplace, one_within, private, within

# --- An array made from an empty list has a float dtype.


# expect: rejected
@private("eps", rows=add_remove_row())
def bincount_of_clipped_rows(rows: list[int], eps: float):
    """With no rows `np.clip` gives floats and `bincount` raises TypeError; with one row it does not."""
    counts = np.bincount(np.clip(rows, 0, 3), minlength=4)
    return counts + np.random.laplace(0, 1 / eps, size=4)


# expect: rejected
@private("eps", rows=add_remove_row())
def inverts_an_empty_mask(rows: list[int], eps: float):
    """With no rows the mask is a float array, and `~` raises TypeError."""
    adult = np.array([r >= 18 for r in rows])
    return np.sum(~adult) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def maximum_of_empty_masks(rows: list[int], eps: float):
    """With no rows `np.maximum` keeps the float dtype, so `laplace` raises TypeError."""
    return laplace(np.maximum([r > 65 for r in rows], [r < 18 for r in rows]).sum(), scale=1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def where_on_a_list_of_tests(rows: list[int], eps: float):
    """The condition's dtype does not reach the result: `np.where([], 1, 0).sum()` is an integer."""
    return laplace(np.where([r > 0 for r in rows], 1, 0).sum(), scale=1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def indexes_with_an_empty_mask(rows: list[int], eps: float):
    """With no rows the mask holds floats, and indexing raises IndexError."""
    values = np.array(rows)
    return len(values[np.array([r > 0 for r in rows])]) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def joins_empty_masks(rows: list[int], eps: float):
    """With no rows `&` raises TypeError."""
    return (np.array([r > 0 for r in rows]) & np.array([r < 9 for r in rows])).sum() + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def inverts_a_comparison(rows: list[int], eps: float):
    return np.sum(~(np.array(rows) >= 18)) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def bincount_with_a_dtype(rows: list[int], eps: float):
    counts = np.bincount(np.clip(np.array(rows, dtype=int), 0, 3), minlength=4)
    return counts + np.random.laplace(0, 1 / eps, size=4)


# --- `np.histogram` warns about Boolean data.


# expect: rejected
@private("eps", rows=add_remove_row())
def histogram_of_tests(rows: list[int], eps: float):
    """numpy prints "Converting input from bool" for one row, but not for none."""
    counts, _ = np.histogram([r >= 18 for r in rows], bins=2, range=(0, 1))
    return counts + np.random.laplace(0, 1 / eps, size=2)


# --- `ravel` copies an array that is not contiguous.


# expect: rejected
@private("eps", q=one_within(1))
def adds_noise_to_a_ravelled_column(q: npt.NDArray[np.float64], eps: float):
    """For a column such as `table[:, 0]` the noise goes to a copy, and `q` is returned as it came."""
    flat = q.ravel()
    flat += np.random.laplace(0, 1 / eps, size=len(flat))
    return q.copy()


# expect: proved
@private("eps", q=one_within(1))
def returns_the_ravelled_column(q: npt.NDArray[np.float64], eps: float):
    flat = q.ravel()
    flat += np.random.laplace(0, 1 / eps, size=len(flat))
    return flat.copy()


# --- `np.where` of scalars is a mutable array of no dimensions, not a scalar.


# expect: rejected
@private("eps", x=within(1))
def adds_in_place_to_a_scalar_where(x: float, prior: float, eps: float):
    """`+=` changes `start` too, which is returned."""
    start = np.where(prior > 0, prior, 0.0)
    total = start
    total += x
    return start, total + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def hands_a_scalar_where_to_unknown_code(x: float, adjust, eps: float):
    """`adjust` may store any weight in the array."""
    weight = np.where(eps > 1, 1.0, 0.5)
    adjust(weight)
    return x * weight + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within(1))
def adds_noise_in_place_to_a_scalar_where(x: float, eps: float):
    kept = np.where(x > 0, x, 0.0)
    kept += np.random.laplace(0, 1 / eps)
    return kept


# expect: proved
@private("eps", rows=add_remove_row())
def sums_a_list_of_scalar_wheres(rows: list[float], eps: float):
    return np.sum([np.where(r > 0, 1, 0) for r in rows]) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within(1))
def adds_noise_to_a_scalar_where(x: float, eps: float):
    kept = np.where(x > 0, x, 0.0)
    return kept + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within(1))
def adds_noise_to_a_scalar_where_of_either_type(x: float, eps: float):
    return np.where(x < 5, max(x, 0), 5) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def returns_a_scalar_where_of_either_type(x: float, eps: float):
    """Its dtype shows the sign of `x`."""
    return np.where(True, 0 if x > 0 else 0.0, 0)


# expect: rejected
@private("eps", x=within(1))
def adds_in_place_to_a_scalar_where_of_either_type(x: float, eps: float):
    """An array of integers refuses the float."""
    total = np.where(True, 0 if x > 0 else 0.0, 0)
    total += 0.5


# --- An integer to an integer power is an integer, not a float.


# expect: rejected
@private("eps", x=within("0.1"))
def stores_in_an_array_of_powers(x: float, k: int, eps: float):
    """The array has an integer dtype, so 0.95 and 1.05 are stored as 0 and 1: it costs 10 * eps."""
    out = np.full(1, 2**k)
    out[0] = x
    return out[0] + np.random.laplace(0, 0.1 / eps)


# expect: proved
@private("eps", x=within(1))
def scales_by_a_power(x: float, k: int, eps: float):
    return x + np.random.laplace(0, (1 + 2**k) / eps)


# --- A NaN or an infinity that the function makes from finite arguments.


# expect: rejected
@private("eps", x=within(1))
def tests_the_mean_of_nothing(x: float, history: list[float], eps: float):
    """With an empty history the mean is NaN, and `x` is returned."""
    baseline = np.mean(history)
    if np.isnan(baseline):
        return x
    return x - baseline + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def tests_a_nan_sentinel(x: float, eps: float):
    """It always returns `x`."""
    noisy = float("nan")
    return x if math.isnan(noisy) else noisy


# expect: rejected
@private("eps", x=within(1))
def tests_a_constant_that_overflows(x: float, eps: float):
    return x if math.isinf(1e308 * 10) else 0.0


# expect: rejected
@private("eps", x=within(1))
def tests_a_logarithm(x: float, n: float, eps: float):
    return x if np.isinf(np.log(n)) else x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def tests_a_numpy_quotient(x: float, n: float, eps: float):
    ratio = np.float64(n) / n
    return x if ratio != ratio else x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def tests_a_parsed_number(x: float, text: str, eps: float):
    level = float(text)
    if level >= 0 or level < 0:
        x += np.random.laplace(0, 1 / eps)
    return x


# expect: rejected
@private("eps", x=within(1))
def multiplies_by_infinity(x: float, eps: float):
    """The result shows the sign of `x`."""
    return x * math.inf + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def finds_a_nan_by_identity(x: float, eps: float):
    missing = float("nan")
    return x if missing in [missing] else 0.0


# expect: rejected
@private("eps", x=within(1))
def argmax_finds_nan(x: float, eps: float):
    return x if np.argmax([1.0, np.nan]) == 1 else 0.0


# expect: proved
@private("eps", x=within(1))
def subtracts_a_public_mean(x: float, history: list[float], eps: float):
    return x - np.mean(history) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def centres_on_a_noisy_mean(rows: npt.NDArray[np.float64], eps: float):
    count = len(rows) + np.random.laplace(0, 3 / eps)
    mean = (np.clip(rows, 0, 1).sum() + np.random.laplace(0, 3 / eps)) / count
    return np.clip(rows - mean, 0, 1).sum() + np.random.laplace(0, 3 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def centres_on_a_mean_over_an_integer_count(rows: npt.NDArray[np.float64], eps: float):
    """The count may be zero. Then the result is NaN, unless there are no rows."""
    count = laplace(len(rows), scale=2 / eps)
    return np.clip(rows - np.float64(0) / count, 0, 1).sum() + np.random.laplace(0, 2 / eps)


# expect: rejected
@private("eps", x=within(1))
def divides_by_noise_less_itself(x: float, eps: float):
    noise = np.random.laplace(0, 1 / eps)
    return x if np.isinf(np.float64(1) / (noise - max(noise, -abs(noise)))) else 0.0


# expect: proved
@private("eps", x=within(1))
def answers_nan_when_noise_is_low(x: float, eps: float):
    noisy = x + np.random.laplace(0, 1 / eps)
    return noisy if noisy > 0 else math.nan


# expect: proved
@private("eps", rows=add_remove_row())
def clips_at_a_parsed_bound(rows: npt.NDArray[np.float64], text: str, eps: float):
    bound = float(text)
    if bound <= 0:
        raise ValueError("bound")
    return np.clip(rows, 0, bound).sum() + np.random.laplace(0, bound / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def clips_by_hand_at_a_parsed_bound(rows: list[float], text: str, eps: float):
    bound = max(float(text), 1.0)
    return sum(min(max(r, 0.0), bound) for r in rows) + np.random.laplace(0, bound / eps)


# expect: proved
@private("eps", rows=add_remove_row(), requires="n >= 2")
def clips_at_a_logarithm(rows: npt.NDArray[np.float64], n: int, eps: float):
    bound = np.log(n)
    return np.clip(rows, 0, bound).sum() + np.random.laplace(0, bound / eps)


# expect: proved
@private("eps", q=each_within(1), requires="n >= 2")
def noisy_max_at_a_logarithmic_width(q: npt.NDArray[np.float64], n: int, eps: float):
    return np.argmax(q + np.random.laplace(0, (2 + np.log(n)) / eps, size=len(q)))


# expect: proved
@private("eps", q=each_within(1))
def above_a_parsed_threshold(q: list[float], text: str, eps: float):
    bar = float(text) + np.random.laplace(0, 2 / eps)
    for i, answer in enumerate(q):
        if answer + np.random.laplace(0, 4 / eps) >= bar:
            return i
    return -1


# expect: proved
@private("eps", rows=add_remove_row())
def histogram_up_to_a_parsed_end(rows: list[float], text: str, eps: float):
    counts, _ = np.histogram(rows, bins=np.linspace(0, float(text), 5))
    return counts + np.random.laplace(0, 1 / eps, size=4)


# expect: proved
@private("eps", q=one_within(1))
def shifts_by_a_parsed_offset(q: npt.NDArray[np.float64], text: str, eps: float):
    return q - float(text) + np.random.laplace(0, 1 / eps, size=len(q))


# --- The message of an implicit exception shows a type or a value.


# expect: rejected
@private("eps", x=within(1))
def asks_linspace_for_too_few(x: int, eps: float):
    """numpy puts the count in its message: "Number of samples, -4, must be non-negative."."""
    return np.linspace(0, 1, -1 - abs(x))


# expect: rejected
@private("eps", x=within(1))
def divides_either_type_by_zero(x: float, eps: float):
    """The message is "division by zero" or "float division by zero"."""
    return (1 if x > 0 else 1.0) / 0


# expect: rejected
@private("eps", x=within(1))
def adds_either_type_to_none(x: float, eps: float):
    """The message names the type."""
    return (1 if x > 0 else 1.0) + None


# expect: rejected
@private("eps", x=within(1))
def zips_a_longer_or_a_shorter_list(x: int, eps: float):
    """The message says which."""
    return list(zip([1], range(2 if x > 0 else 0), strict=True))


# --- numpy's scalars lack `__index__`, `__round__` or `__trunc__`.


# expect: rejected
@private("eps", x=within(1))
def numpy_boolean_as_the_location(x: int, eps: float):
    """`operator.index(np.True_)` raises TypeError, and `operator.index(0)` does not."""
    return laplace(np.any([x > 0]) or 0, scale=1 / eps)


# expect: rejected
@private("eps", q=each_within(1), requires="len(q) > 0")
def truncates_a_numpy_integer(q: npt.NDArray[np.int64], eps: float):
    """`math.trunc(np.int64(0))` raises TypeError, and `math.trunc(0)` does not."""
    return laplace(math.trunc(max(q[0], 0)), scale=1 / eps)


# expect: rejected
@private("eps", x=within(1))
def rounds_a_numpy_boolean(x: int, eps: float):
    """`round(np.True_)` raises TypeError."""
    return round(np.any([x > 0]) or 0) + np.random.laplace(0, 1 / eps)


# --- Arrays of length one: numpy 2.4 does not convert them, and scipy does not return them.


# expect: rejected
@private("eps", x=within(1))
def converts_a_draw_of_size_one(x: float, eps: float):
    """`float` of a one-dimensional array raises TypeError in numpy 2.4 (and warns from 1.25), here if `x > 0`."""
    noise = np.random.laplace(0, 1 / eps, size=1)
    shift = float(noise) if x > 0 else noise[0]
    return float(x + shift)


# expect: rejected
@private("eps", q=one_within(1))
def scipy_squeezes_its_location(q: npt.NDArray[np.float64], eps: float):
    """For a `loc` of length one scipy returns a scalar, so `q[0]` is returned."""
    noisy = stats.laplace.rvs(loc=q, scale=1 / eps)
    return noisy if isinstance(noisy, np.ndarray) else q[0]


# expect: proved
@private("eps", x=within(1))
def converts_a_released_array(x: float, eps: float):
    return float(x + np.random.laplace(0, 1 / eps, size=1))


# expect: proved
@private("eps", q=one_within(1))
def scipy_noise_on_an_array(q: npt.NDArray[np.float64], eps: float):
    return stats.laplace.rvs(loc=q, scale=1 / eps)


# expect: proved
@private("eps", q=each_within(1))
def scipy_noisy_max(q: npt.NDArray[np.float64], eps: float):
    return stats.laplace.rvs(loc=q, scale=2 / eps).argmax()


# expect: proved
@private("eps", q=each_within(1))
def scipy_noisy_max_by_index(q: npt.NDArray[np.float64], eps: float):
    noisy = stats.laplace.rvs(loc=q, scale=2 / eps)
    return max(range(len(q)), key=lambda i: noisy[i])


# --- The library goes on where one might expect it to raise.


# expect: rejected
@private("eps", x=within(1))
def stops_a_map_early(x: int, levels: list[int], eps: float):
    """StopIteration inside `map` only ends the map: with no level above 10 the noise is multiplied by 0."""
    width = sum(map(lambda t: next(1 for v in levels if v > t), [10]))
    return x + width * np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def histogram_without_edges(x: float, eps: float):
    """numpy accepts an empty array of edges, so `x` is returned."""
    np.histogram([0.0], bins=np.zeros(0))
    return x


# expect: rejected
@private("eps", x=within(1))
def stops_a_filter_with_an_unknown_iterator(x: int, levels: list[int], eps: float):
    """With no levels the filter ends at once."""
    rest = iter(levels)
    width = sum(filter(lambda t: [next(rest), True][1], [1]))
    return x + width * np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def indexes_an_array_with_none(x: float, at: int | None, eps: float):
    """None adds a dimension."""
    np.zeros(3)[at]
    return x if at is None else x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def divides_a_numpy_uniform_by_zero(x: float, eps: float):
    random.uniform(np.float64(0), 1) / 0
    return x


# --- The library refuses a call that looks plain.


# expect: rejected
@private("eps", x=within(1))
def clips_with_one_bound(x: float, eps: float):
    """`np.clip(x, 0)` raises TypeError for want of `a_max`, here if `x < 0`."""
    if x < 0:
        x = np.clip(x, 0)
    return float(x) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def gives_a_dtype_to_copy(x: float, eps: float):
    """The second argument is an order."""
    if x < 0:
        np.zeros(1).copy(float)
    return x + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def clips_a_method_by_the_names_of_the_function(x: float, eps: float):
    if x < 0:
        np.zeros(1).clip(a_min=0, a_max=1)
    return x + np.random.laplace(0, 1 / eps)


# --- Functions of numpy Booleans have narrow dtypes.


# expect: rejected
@private("eps", rows=add_remove_row())
def counts_in_half_precision(rows: npt.NDArray[np.float64], eps: float):
    """`np.rint` of Booleans is float16, whose sum jumps from 2,050 to 2,052 (and by 32 near 60,000)."""
    return float(np.rint(rows > 0).sum()) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def roots_of_tests(rows: npt.NDArray[np.float64], eps: float):
    """These are float16 too."""
    return float(np.sqrt(rows > 0).sum()) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def squares_of_tests(rows: npt.NDArray[np.float64], eps: float):
    """These are int8, in which 127 + 1 is -128."""
    return ((rows > 0) ** 2 + 127).sum() - 127 * len(rows) + np.random.laplace(0, 1 / eps)


# --- Not everything in `statistics` reads its arguments at once.


# expect: rejected
@private("eps", x=within(1))
def statistics_keeps_a_list(x: float, eps: float):
    """The named tuple holds the list, to which `x` is then added."""
    trail = [0.0]
    fit = statistics.LinearRegression(trail, 0.0)
    trail.append(x)
    return fit


# --- A sampler tests its arguments, and its message may show them.


# expect: rejected
@private("eps", x=within(1))
def shows_a_negative_size(x: int, eps: float):
    return stats.laplace.rvs([0, 1], 1, -1 - abs(x))


# expect: rejected
@private("eps", x=within(1))
def tests_a_scale_without_drawing(x: float, eps: float):
    """It raises ValueError if `x` is negative."""
    np.random.exponential([x], 0)


# expect: rejected
@private("eps", x=within(1))
def negates_a_boolean_rate(x: int, eps: float):
    stats.dlaplace.rvs(True if x > 0 else 1)


# expect: rejected
@private("eps", x=within(1))
def divides_by_a_numpy_rate(x: float, eps: float):
    return x if isinstance(random.expovariate(np.float64(1)), np.floating) else 0.0


# --- Sums and products of nothing.


# expect: rejected
@private("eps", x=within(1))
def starts_a_sum_with_a_string(x: float, eps: float):
    if x > 0:
        sum([], "")


# expect: rejected
@private("eps", x=within(1))
def dot_with_an_empty_list(x: float, eps: float):
    return x if isinstance(np.zeros(0, int).dot([]), np.integer) else 0.0


# --- `np.empty` may hold NaN.


# expect: rejected
@private("eps", x=within(1))
def tests_uncleared_memory(x: float, eps: float):
    return x if np.isnan(np.empty(1)[0]) else 0.0


# expect: proved
@private("eps", q=each_within(1))
def fills_uncleared_memory(q: list[float], eps: float):
    noisy = np.empty(len(q))
    for i in range(len(q)):
        noisy[i] = q[i] + np.random.laplace(0, 2 / eps)
    return np.argmax(noisy)
