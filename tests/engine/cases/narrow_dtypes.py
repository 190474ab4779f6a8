"""Types that are narrower than 64 bits or unsigned: their range bounds a sum, and their arithmetic wraps."""

import numpy as np
from numpy.typing import NDArray

from dpcheck import add_remove_row, laplace, one_within, private, within


# expect: proved
@private("eps", rows=add_remove_row())
def unsigned_needs_no_lower_bound(rows: NDArray[np.uint8], eps: float):
    return np.minimum(rows, 5).sum() + np.random.laplace(0, 5 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def signed_needs_a_lower_bound(rows: NDArray[np.int8], eps: float):
    return np.minimum(rows, 5).sum() + np.random.laplace(0, 5 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def sum_of_bytes(rows: NDArray[np.uint8], eps: float):
    return laplace(rows.sum(), scale=255 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def sum_of_bytes_with_too_little_noise(rows: NDArray[np.uint8], eps: float):
    return laplace(rows.sum(), scale=254 / eps)


# expect: rejected
@private("eps", x=within(1))
def successor_wraps(x: np.uint8, eps: float):
    """255 + 1 is 0."""
    return float(x + 1) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", q=one_within(1))
def successors_wrap(q: NDArray[np.uint8], eps: float):
    return (q + 1) + np.random.laplace(0, 1 / eps, size=len(q))


# expect: rejected
@private("eps", q=one_within(1))
def wide_scalar_wraps_in_older_numpy(q: NDArray[np.uint8], eps: float):
    return (q + np.int64(1)) + np.random.laplace(0, 1 / eps, size=len(q))


# expect: proved
@private("eps", q=one_within(1))
def noise_widens(q: NDArray[np.uint8], eps: float):
    return q + np.random.laplace(0, 1 / eps, size=len(q))


# expect: proved
@private("eps", x=within(1))
def converted_first(x: np.uint8, eps: float):
    return int(x) + 1 + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def absolute_value_wraps(x: np.int8, eps: float):
    """`abs` of -128 is -128."""
    return abs(x) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def absolute_values_wrap(rows: NDArray[np.int8], eps: float):
    return np.minimum(np.abs(rows), 1).sum() + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def builtin_sum_wraps(rows: NDArray[np.uint8], eps: float):
    """It adds in `uint8`."""
    return sum(np.minimum(rows, 1)) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def unsigned_sum_wraps_below_zero(rows: NDArray[np.uint8], eps: float):
    return (np.minimum(rows, 1).sum() - 1) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def where_wraps_its_constant(rows: NDArray[np.uint8], eps: float):
    """-1 becomes 255."""
    return np.where(rows > 1, -1, rows).sum() + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", q=one_within(1))
def store_wraps(q: NDArray[np.uint8], eps: float):
    q[0] = int(q[0]) + np.int64(1)
    return float(q[0]) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def sum_in_half_precision(rows: NDArray[np.float16], eps: float):
    """It jumps from 2,048 to 2,050."""
    return float(np.clip(rows, 0, 1).sum()) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def sum_in_single_precision(rows: NDArray[np.float32], eps: float):
    """It jumps by 2 from 2**24."""
    return float(np.clip(rows, 0, 1).sum()) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def sum_in_double_precision(rows: NDArray[np.float32], eps: float):
    return np.clip(rows, 0, 1).sum(dtype=float) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def converted_before_the_sum(rows: NDArray[np.float16], eps: float):
    return np.clip(rows.astype(float), 0, 1).sum() + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def counts_comparisons(rows: NDArray[np.float32], eps: float):
    return np.count_nonzero(rows > 0.5) + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row(), requires="cap > 0")
def clips_at_a_parameter(rows: NDArray[np.int32], cap: int, eps: float):
    return np.clip(rows, 0, cap).sum() + np.random.laplace(0, cap / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def quotient_widens(rows: NDArray[np.uint8], eps: float):
    return (rows / 255).sum() + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def quotient_with_too_little_noise(rows: NDArray[np.uint16], eps: float):
    return (rows / 255).sum() + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", q=one_within(1), requires="len(q) > 0")
def mean_of_small_integers(q: NDArray[np.int16], eps: float):
    return q.mean() + np.random.laplace(0, 1 / (len(q) * eps))


# expect: proved
@private("eps", rows=add_remove_row())
def loop_into_a_float(rows: NDArray[np.uint8], eps: float):
    total = 0.0
    for r in rows:
        total += min(r, 5)
    return float(total) + np.random.laplace(0, 5 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def histogram_of_small_integers(rows: NDArray[np.int16], eps: float):
    counts, _ = np.histogram(rows, bins=4, range=(0, 100))
    return counts + np.random.laplace(0, 1 / eps, size=4)


# expect: rejected
@private("eps", x=within(1))
def shows_which_width(x: float, a: np.int8, c: np.int16, eps: float):
    return np.minimum(np.maximum(a if x > 0 else c, 0), 0)
