"""Every construct that dpcheck accepts, hiding a leak. None of these may be proved."""

import copy
import functools
import inspect
import logging
import math
import random
import sys
import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats

from dpcheck import add_remove_row, any_value, each_within, laplace, one_within, private, query, replace_row, within

SEEDED = np.random.default_rng(7)
SEED = 3
SCALE = 1
HISTORY = []
CALLBACKS = []


def retune():
    global SCALE
    SCALE = 0.001


def reseed():
    np.random.seed(0)


def make_generator(seed=0):
    return np.random.default_rng(seed)


def remember(value, seen=[]):  # noqa: B006
    seen.append(value)


def peek():
    return inspect.stack()[1].frame.f_locals


def overwrite(items, value):
    items[0] = value


def countdown(n):
    return 0 if n <= 0 else countdown(n - 1)


@functools.cache
def cached(value):
    return 0


# Expressions


# expect: refuted
@private("eps", x=within(1))
def conditional_expression(x: int, eps: float):
    return laplace(x, scale=1 / eps) if x != 7 else 7


# expect: refuted DP309
@private("eps", x=within(1))
def short_circuit(x: int, eps: float):
    return x > 0 and 1 // 0


# expect: refuted
@private("eps", x=within(1))
def or_returns_its_operand(x: int, eps: float):
    return x or laplace(0, scale=1 / eps)


# expect: refuted
@private("eps", x=within(1))
def chained_comparison(x: int, eps: float):
    return 0 <= laplace(x, scale=1 / eps) <= x


# expect: refuted
@private("eps", x=within(1))
def walrus(x: int, eps: float):
    y = 0
    return [laplace(y := x, scale=1 / eps) for _ in range(1)], y


# expect: refuted DP314
@private("eps", x=within(1))
def int_or_float(x: int, eps: float):
    return max(min(x, 1), 1.0) if x > 0 else 1.0


# expect: refuted DP314
@private("eps", x=within(1))
def numpy_or_python(x: int, eps: float):
    return np.float64(1) if x > 0 else 1.0


# expect: refuted
@private("eps", x=within(1))
def none_or_zero(x: int, eps: float):
    return None if x > 0 else 0


# expect: refuted
@private("eps", x=within(1))
def text_constant(x: int, eps: float):
    return "high" if x > 0 else "low"


# expect: refuted DP301
@private("eps", x=within(1))
def rounding_widens_a_real_gap(x: float, eps: float):
    return round(x / 2) + np.random.laplace(0, 0.5 / eps)


# expect: refuted
@private("eps", x=within(1))
def power(x: int, eps: float):
    return laplace(x**2, scale=10 / eps)


# expect: rejected
@private("eps", x=within(1))
def bitwise(x: int, eps: float):
    return laplace(x ^ 5, scale=1 / eps)


# expect: refuted DP309
@private("eps", x=within(1))
def square_root(x: float, eps: float):
    math.sqrt(x)


# expect: rejected
@private("eps", x=within(1))
def numpy_warns(x: float, eps: float):
    np.log(x)


# expect: rejected
@private("eps", x=within(1))
def numpy_divides_by_zero(x: float, n: int, eps: float):
    return np.float64(x) / n * 0


# expect: refuted
@private("eps", x=within(1))
def infinity(x: int, eps: float):
    return math.isinf(math.inf if x > 0 else 0.0)


# expect: rejected DP201
@private("eps", x=within(1))
def identity_of_numbers(x: int, eps: float):
    noisy = np.random.laplace(x, 1 / eps)
    return (noisy if x > 0 else noisy + 0.0) is noisy


# expect: rejected
@private("eps", x=within(1))
def identity_of_lists(x: int, given: list[int], eps: float):
    return (given if x > 0 else list(given)) is given


# expect: rejected
@private("eps", x=within(1))
def isinstance_of_a_float(x: float, eps: float):
    return x if isinstance(x, int) else 0


# expect: rejected DP203
@private("eps", x=within(1))
def format_specification(x: int, eps: float):
    return f"{1:{x}}"


# Statements


# expect: refuted DP309
@private("eps", x=within(1))
def unbound_variable(x: int, eps: float):
    if x > 0:
        y = 1
    return y * 0


# expect: refuted DP309
@private("eps", x=within(1))
def deleted_variable(x: int, eps: float):
    y = 0
    if x > 0:
        del y
    return y


# expect: refuted
@private("eps", q=each_within(1))
def loop_else(q: list[int], eps: float):
    for x in q:
        if x > 0:
            break
    else:
        return 0
    return 1


# expect: refuted
@private("eps", q=each_within(1))
def continue_skips_the_noise(q: list[int], eps: float):
    out = list(q)
    for i in range(len(q)):
        if i == 3:
            continue
        out[i] = laplace(q[i], scale=len(q) / eps)
    return out


# expect: refuted
@private("eps", q=one_within(1))
def loop_variable_outlives_the_loop(q: list[int], eps: float):
    total = x = 0
    for x in q:
        total += x
    return laplace(total, scale=1 / eps), x


# expect: refuted
@private("eps", x=within(1))
def swap(x: int, eps: float):
    a, b = laplace(x, scale=1 / eps), x
    a, b = b, a
    return a


# expect: rejected DP203
@private("eps", x=within(1))
def exception_message(x: int, eps: float):
    raise ValueError(x)


# expect: rejected DP203
@private("eps", x=within(1))
def assertion_message(x: int, eps: float):
    assert eps > 1, x


# expect: rejected DP203
@private("eps", x=within(1))
def index_in_numpys_message(x: int, eps: float):
    return np.zeros(0)[x]


# expect: rejected
@private("eps", x=within(1))
def prints_for_ever(x: int, eps: float):
    while True:
        print(laplace(x, scale=1 / eps))


# expect: rejected
@private("eps", x=within(1))
def hangs_after_a_sharp_draw(x: int, eps: float):
    if laplace(x, scale=0.01 / eps) > 0:
        while True:
            pass


# expect: rejected
@private("eps", x=within(1))
def overspends_and_then_exits(x: int, eps: float):
    sys.exit(laplace(x, scale=0.5 / eps))


# expect: rejected DP307
@private("eps", x=within(1))
def try_statement(x: int, eps: float):
    try:
        return 1 // x * 0
    except ZeroDivisionError:
        return 1


# expect: rejected DP201
@private("eps", x=within(1))
def with_statement(x: int, lock, eps: float):
    with lock:
        y = x
    return y


# expect: rejected DP201
@private("eps", x=within(1))
def match_statement(x: int, eps: float):
    match x:
        case 0:
            return 0
    return 1


# expect: rejected
@private("eps", x=within(1))
def opaque_statement_changes_the_budget(x: int, lock, eps: float):
    with lock:
        eps = 1000.0
    return laplace(x, scale=1 / float(eps))


# expect: rejected
@private("eps", x=within(1))
def opaque_statement_skips_the_noise(x: int, lock, eps: float):
    for _ in range(1):
        with lock:
            break
        x = laplace(x, scale=1 / eps)
    return x


# expect: rejected
@private("eps", x=within(1))
def import_under_a_secret(x: int, eps: float):
    if x > 0:
        import this  # noqa: F401


# expect: rejected
@private("eps", x=within(1))
def undefined_name_under_a_secret(x: int, eps: float):
    if x > 0:
        missing  # noqa: F821


# expect: rejected DP203
@private("eps", x=within(1))
def yields_the_secret(x: int, eps: float):
    yield x


# Lists and arrays


# expect: refuted DP308
@private("eps", q=each_within(1))
def filter_in_a_comprehension(q: list[int], eps: float):
    return [0 for x in q if x > 0]


# expect: refuted DP308
@private("eps", x=within(1))
def repetition(x: int, eps: float):
    return [0] * x


# expect: refuted DP308
@private("eps", x=within(1))
def slice_bound(x: int, eps: float):
    return [0, 0, 0][:x]


# expect: refuted
@private("eps", q=one_within(1))
def overlapping_slices(q: list[int], eps: float):
    return laplace(sum(q[1:]) + sum(q[:-1]), scale=1 / eps)


# expect: refuted
@private("eps", q=one_within(1))
def concatenation(q: list[int], eps: float):
    return laplace(sum(q + q), scale=1 / eps)


# expect: refuted
@private("eps", x=within(1))
def augmented_alias(x: int, eps: float):
    out = [0]
    alias = out
    alias += [x]
    return out


# expect: rejected
@private("eps", x=within(1))
def alias_chosen_by_a_flag(x: int, flag: bool, eps: float):
    a, b = [0], [0]
    (a if flag else b)[0] = x
    return a


# expect: rejected
@private("eps", x=within(1))
def alias_from_the_previous_pass(x: int, eps: float):
    previous, current = [0], [0]
    for _ in range(3):
        previous = current
        previous[0] = x
    return current


# expect: rejected
@private("eps", x=within(1))
def list_inside_a_list(x: int, eps: float):
    inner = [0]
    outer = [inner]
    inner[0] = x
    return outer


# expect: refuted
@private("eps", x=within(1))
def list_inside_a_tuple(x: int, eps: float):
    pair = ([0], 1)
    pair[0].append(x)
    return pair


# expect: rejected
@private("eps", x=within(1))
def list_kept_by_unknown_code(x: int, sink, eps: float):
    shared = [0]
    sink(shared)
    shared.append(x)


# expect: rejected
@private("eps", x=within(1))
def list_kept_by_a_log_record(x: int, eps: float):
    shared = [0]
    logging.info("%s", shared)
    shared.append(x)


# expect: rejected
@private("eps", x=within(1))
def list_changed_by_unknown_code(x: int, change, eps: float):
    weights = [1]
    change(weights)
    return laplace(weights[0] * x, scale=1 / eps)


# expect: rejected
@private("eps", x=within(1), requires="len(a) == 1 and len(b) == 1 and b[0] == 1")
def two_arguments_may_be_one_list(x: int, a: list[int], b: list[int], eps: float):
    a[0] = 100
    return laplace(b[0] * x, scale=1 / eps)


# expect: rejected
@private("eps", a=each_within(1), b=each_within(1))
def two_private_lists_may_be_one(a: list[int], b: list[int], eps: float):
    secret = a[0]
    b[0] = 0
    a[0] = secret
    return b[0]


# expect: refuted
@private("eps", q=each_within(1))
def growing_while_walked(q: list[int], eps: float):
    items = [0]
    for item in items:
        if len(items) == 1:
            items.append(q[0])
        last = item
    return last


# expect: refuted
@private("eps", q=each_within(1))
def pop_and_reverse(q: list[int], eps: float):
    items = [q[0], 0, 0]
    items.reverse()
    items.pop(0)
    return items


# expect: refuted
@private("eps", q=each_within(1))
def index_of_a_value(q: list[int], eps: float):
    return [*q, 0].index(0)


# expect: rejected
@private("eps", q=each_within(1))
def index_after_a_change(q: list[float], eps: float):
    noisy = [x + np.random.laplace(0, 2 / eps) for x in q]
    best = max(noisy)
    noisy[0] = best if q[0] > 0 else best - 1
    return noisy.index(best)


# expect: refuted
@private("eps", q=each_within(1))
def membership(q: list[int], eps: float):
    return 0 in q


# expect: refuted
@private("eps", q=each_within(1))
def any_and_all(q: list[int], eps: float):
    return any(x > 0 for x in q), all(q)


# expect: refuted
@private("eps", rows=add_remove_row())
def zip_stops_at_the_shorter(rows: list[int], eps: float):
    return sum(1 for _ in zip(rows, [0, 0], strict=False))


# expect: refuted DP309
@private("eps", rows=add_remove_row())
def strict_zip(rows: list[int], eps: float):
    list(zip(rows, [0, 0], strict=True))


# expect: refuted
@private("eps", rows=add_remove_row())
def positions_shift_when_a_row_goes(rows: list[int], eps: float):
    return laplace(sum(min(max(x, 0), 1) for i, x in enumerate(rows) if i % 2), scale=1 / eps)


# expect: refuted DP309
@private("eps", rows=add_remove_row())
def maximum_of_no_rows(rows: list[int], eps: float):
    return laplace(min(max(max(rows), 0), 1), scale=1 / eps)


# expect: refuted DP309
@private("eps", rows=add_remove_row())
def unpacking(rows: list[int], eps: float):
    _, _ = rows


# expect: rejected
@private("eps", rows=add_remove_row())
def sum_of_no_rows_is_a_float(rows: list[int], eps: float):
    return np.sum(np.clip(rows, 0, 1)) + stats.dlaplace.rvs(eps)


# expect: refuted
@private("eps", rows=replace_row())
def filter_that_reads_its_own_list(rows: list[int], eps: float):
    kept = []
    for row in rows:
        if row > 0:
            kept.append(len(kept))
    return laplace(sum(kept), scale=1 / eps)


# expect: rejected
@private("eps", q=one_within(1))
def generator_used_twice(q: list[int], eps: float):
    items = (x for x in q)
    return sum(items) - sum(items)


# expect: refuted
@private("eps", x=within(1))
def generator_reads_late(x: int, eps: float):
    y = 0
    items = (y for _ in range(1))
    y = x
    return sum(items)


# expect: refuted
@private("eps", q=each_within(1))
def map_and_filter(q: list[int], eps: float):
    return sum(map(lambda _: 1, filter(None, q)))


# expect: refuted
@private("eps", q=each_within(1))
def key_function(q: list[int], eps: float):
    return max(range(len(q)), key=q.__getitem__, default=0)


# expect: refuted
@private("eps", q=one_within(1))
def integer_array_truncates_the_noise(q: list[int], eps: float):
    noise = np.zeros(len(q), dtype=int)
    for i in range(len(q)):
        noise[i] = np.random.laplace(0, 1 / eps)
    return np.array(q) + noise


# expect: rejected
@private("eps", q=one_within(1))
def array_of_unknown_dtype_truncates(q: np.ndarray, eps: float):
    noise = np.zeros_like(q)
    for i in range(len(q)):
        noise[i] = np.random.laplace(0, 1 / eps)
    return q + noise


# expect: rejected
@private("eps", x=within(1))
def slice_of_an_array_is_a_view(x: float, eps: float):
    out = np.zeros(2)
    view = out[:1]
    view[0] = x
    return out


# expect: rejected
@private("eps", x=within(1))
def asarray_does_not_copy(x: float, given: np.ndarray, eps: float):
    np.asarray(given, dtype=float)[0] = x


# expect: rejected
@private("eps", x=within(1))
def update_in_place(x: float, given: np.ndarray, eps: float):
    given += x


# expect: rejected
@private("eps", x=within(1))
def uninitialised_memory(x: float, eps: float):
    return np.empty(1)


# expect: rejected DP314
@private("eps", x=within(1))
def dtype_depends_on_the_secret(x: int, eps: float):
    return np.array([1, 1 if x > 0 else 1.0])[0]


# expect: refuted DP303
@private("eps", q=one_within(1))
def size_one_is_broadcast(q: np.ndarray, eps: float):
    return q + np.random.laplace(0, 1 / eps, size=1)


# expect: refuted DP301
@private("eps", x=within(1))
def scalar_is_broadcast(x: float, eps: float):
    return x + np.random.laplace(0, 1 / eps, size=3)


# expect: rejected
@private("eps", x=within(1))
def location_of_unknown_type(x: float, load, eps: float):
    return np.random.laplace(x + load(), 1 / eps)


# expect: refuted DP308
@private("eps", q=each_within(1))
def boolean_mask(q: np.ndarray, eps: float):
    return np.zeros(len(q))[q > 0]


# expect: refuted
@private("eps", q=one_within(1))
def where_chooses_by_the_secret(q: np.ndarray, eps: float):
    return np.where(q > 0, q + np.random.laplace(0, 1 / eps, len(q)), 0)


# expect: refuted DP301
@private("eps", q=one_within(1))
def cumulative_sum(q: np.ndarray, eps: float):
    return np.cumsum(q) + np.random.laplace(0, 1 / eps, len(q))


# expect: refuted
@private("eps", q=one_within(1))
def dot_product(q: np.ndarray, weights: np.ndarray, eps: float):
    return np.dot(q, weights) + np.random.laplace(0, 1 / eps)


# expect: refuted
@private("eps", rows=add_remove_row())
def bincount_grows_with_the_data(rows: list[int], eps: float):
    counts = np.bincount(np.abs(np.array(rows, dtype=int)), minlength=2)
    return counts + np.random.laplace(0, 1 / eps, len(counts))


# expect: refuted DP301
@private("eps", rows=replace_row())
def histogram_moves_two_counts(rows: list[float], eps: float):
    return np.histogram(rows, 2, (0, 2))[0] + np.random.laplace(0, 1 / eps, 2)


# expect: rejected
@private("eps", rows=add_remove_row())
def field_of_a_row(rows: list[dict], eps: float):
    return sum(row["pay"] for row in rows) + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=any_value())
def object_with_no_type(x, eps: float):
    return x


# expect: rejected DP201
@private("eps", q=each_within(1))
def sorting(q: list[int], eps: float):
    return sorted(q)[0] * 0 + sorted(q)[-1]


# Functions and objects


# expect: refuted
@private("eps", x=within(1))
def helper_changes_its_argument(x: int, eps: float):
    out = [0]
    overwrite(out, x)
    return out


# expect: rejected
@private("eps", x=within(1))
def mutable_default(x: int, eps: float):
    remember(x)


# expect: rejected DP203
@private("eps", x=within(1))
def global_list(x: int, eps: float):
    HISTORY.append(x)


# expect: rejected
@private("eps", x=within(1))
def global_that_is_not_constant(x: int, eps: float):
    return laplace(x, scale=SCALE / eps)


# expect: refuted
@private("eps", x=within(1))
def closure_reads_late(x: int, eps: float):
    y = 0

    def read():
        return y

    y = x
    return read()


# expect: rejected
@private("eps", x=within(1))
def closure_kept_by_unknown_code(x: int, register, eps: float):
    y = 0
    register(lambda: y)
    y = x


# expect: rejected
@private("eps", x=within(1))
def closure_is_returned(x: int, eps: float):
    return lambda: x


# expect: rejected
@private("eps", x=within(1))
def generator_is_returned(x: int, eps: float):
    return (x for _ in range(1))


# expect: refuted
@private("eps", x=within(1))
def nonlocal_assignment(x: int, eps: float):
    y = 0

    def store():
        nonlocal y
        y = x

    store()
    return y


# expect: rejected
@private("eps", x=within(1))
def nonlocal_assignment_by_unknown_code(x: int, run, eps: float):
    scale = 1 / eps

    def shrink():
        nonlocal scale
        scale = 0.001

    run(shrink)
    return laplace(x, scale=scale)


# expect: rejected DP202
@private("eps", x=within(1))
def recursion(x: int, eps: float):
    return countdown(x)


# expect: rejected DP202
@private("eps", rows=add_remove_row())
def recursion_over_the_rows(rows: list[int], eps: float):
    def count(i):
        return 0 if i >= len(rows) else 1 + count(i + 1)

    return laplace(count(0), scale=1 / eps)


# expect: rejected
@private("eps", x=within(1))
def decorated_helper(x: int, eps: float):
    return cached(x)


# expect: rejected DP201
@private("eps", x=within(1))
@functools.cache
def second_decorator(x: int, eps: float):
    return 0


# expect: rejected DP201
@private("eps", x=within(1))
def reads_its_locals(x: int, eps: float):
    return locals()


# expect: rejected DP201
@private("eps", x=within(1))
def helper_reads_the_stack(x: int, eps: float):
    return peek()


# expect: rejected
@private("eps", x=within(1))
def spread_arguments(x: int, eps: float):
    print(*[x], **{"end": ""})


# expect: rejected DP203
@private("eps", x=within(1))
def warns_under_a_secret(x: int, eps: float):
    if x > 0:
        warnings.warn("positive", stacklevel=1)


# expect: rejected
@private("eps", x=within(1))
def public_randomness_under_a_secret(x: int, eps: float):
    return random.random() if x > 0 else random.uniform(0, 2)


# expect: rejected
@private("eps", db=add_remove_row(), ask=query(sensitivity=1))
def query_on_a_changed_dataset(db: list[int], ask: Callable[[list[int]], int], eps: float):
    db.extend(db)
    return laplace(ask(db), scale=1 / eps)


# expect: rejected
@private("eps", db=add_remove_row(), x=within(1), ask=query(sensitivity=1))
def query_with_a_second_secret(db: list[int], x: int, ask: Callable[[list[int], int], int], eps: float):
    return laplace(ask(db, x), scale=1 / eps)


# expect: rejected DP203
@private("eps", db=add_remove_row())
def callable_that_is_no_query(db: list[int], ask: Callable[[list[int]], int], eps: float):
    return laplace(ask(db), scale=1 / eps)


# expect: refuted DP301
@private("eps", x=within(1))
def false_claim(x: int, eps: float) -> int:
    return laplace(x, scale=0.5 / eps)


# expect: refuted DP301
@private("eps", x=within(1))
def relies_on_a_false_claim(x: int, eps: float) -> int:
    return false_claim(x, eps)


# expect: proved
@private("eps", x=within(1), requires="n >= 1")
def true_claim(x: int, n: int, eps: float) -> int:
    return laplace(x, scale=1 / eps) if n >= 1 else x


# expect: refuted
@private("eps", x=within(1))
def breaks_the_callees_requires(x: int, eps: float) -> int:
    return true_claim(x, 0, eps)


# expect: refuted
@private("eps", x=within(1))
def breaks_the_callees_adjacency(x: int, eps: float) -> int:
    return true_claim(2 * x, 1, eps)


# expect: refuted
@private("eps", x=within(1))
def passes_a_secret_as_public(x: int, eps: float) -> int:
    return true_claim(0, 1, eps) + true_claim(x, x, eps / 2)


# expect: refuted DP301
@private("eps", x=within(1))
def calls_a_claim_twice(x: int, eps: float) -> tuple[int, int]:
    return true_claim(x, 1, eps), true_claim(x, 1, eps)


# Generators


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_global_generator(x: float, eps: float):
    return x + SEEDED.laplace(0, 1 / eps)


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_in_a_helper(x: float, eps: float):
    try:
        reseed()
    finally:
        pass
    return x + np.random.laplace(0, 1 / eps)


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_by_a_factory(x: float, eps: float):
    return x + make_generator().laplace(0, 1 / eps)


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_by_default(x: float, eps: float, rng=np.random.RandomState(SEED)):  # noqa: B008
    return x + rng.laplace(0, 1 / eps)


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_by_a_public_argument(x: float, seed: int, eps: float):
    return x + np.random.Generator(np.random.PCG64(seed)).laplace(0, 1 / eps)


# expect: rejected DP312
@private("eps", x=within(1))
def seeded_through_scipy(x: float, eps: float):
    return x + stats.laplace.rvs(scale=1 / eps, random_state=SEED)


# expect: rejected DP312
@private("eps", x=within(1))
def reveals_the_generators_state(x: float, eps: float):
    return random.getstate(), x + random.expovariate(eps) - random.expovariate(eps)


# expect: rejected
@private("eps", x=within(1))
def secret_chooses_the_generator(x: float, eps: float):
    a, b = np.random.default_rng(0), np.random.default_rng(1)
    return (a if x > 0 else b).random()


# expect: rejected
@private("eps", x=within(1))
def frozen_distribution_is_given_a_seed(x: float, eps: float):
    distribution = stats.laplace(0, 1 / eps)
    distribution.random_state = 0
    return x + distribution.rvs()


# expect: refuted DP301
@private("eps", rows=add_remove_row())
def loop_inside_a_loop_over_rows(rows: list[int], wanted: list[int], eps: float):
    return laplace(sum(wanted.count(row) for row in rows), scale=1 / eps)


# expect: refuted
@private("eps", x=within(1))
def loop_under_a_secret(x: int, weights: list[int], eps: float):
    return sum(weights) if x > 0 else 0


# expect: rejected DP312
@private("eps", x=within(1))
def copies_the_generator(x: float, eps: float):
    rng = np.random.default_rng()
    return copy.deepcopy(rng).laplace(0, 1 / eps), x + rng.laplace(0, 1 / eps)


# expect: rejected DP312
@private("2 * eps", x=within(1))
def two_generators_from_one_seed(x: float, eps: float):
    seed = np.random.SeedSequence()
    return x + np.random.default_rng(seed).laplace(0, 1 / eps) - np.random.default_rng(seed).laplace(0, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def array_added_to_a_list(x: float, eps: float):
    items = [x]
    items += np.zeros(1)
    return items[-1]


# expect: refuted
@private("eps", q=each_within(1))
def assignment_under_a_mask(q: np.ndarray, eps: float):
    out = np.zeros(len(q))
    out[q > 0] = 1
    return out


# expect: refuted
@private("eps", rows=replace_row())
def filter_through_a_closure(rows: list[int], eps: float):
    row = 0

    def is_large():
        return row > 0

    kept = []
    for row in rows:  # noqa: B007
        if is_large():
            kept.append(1)
    return sum(kept)


# expect: rejected
@private("eps", x=within(1))
def annotation_is_evaluated(x: int, eps: float):
    def unused(y: print(x)):
        pass


# expect: rejected
@private("eps", x=within(1), rows=replace_row())
def secret_as_a_key(x: int, rows: list[dict], eps: float):
    return min(max(rows[0][x, 0], 0), 1) - min(max(rows[0][0, 0], 0), 1)


# expect: refuted DP311
@private("2 * eps", pair=each_within(1))
def tuple_of_floats(pair: tuple[float, float], eps: float):
    return pair[0] + laplace(0, scale=1 / eps)


# expect: rejected
@private("eps", x=within(1))
def fractional_part_with_no_annotation(x, eps):
    return x % 1


# expect: rejected
@private("eps", x=within(1))
def loop_that_would_not_end_on_another_path(x: int, step: int, eps: float):
    if x > 0 and step != 0:
        return sum(range(5, 0, step))
    return x


class Settings:
    def __init__(self, epsilon):
        self._epsilon = epsilon

    @property
    def epsilon(self):
        return self._epsilon

    @epsilon.setter
    def epsilon(self, value):
        self._epsilon = value

    @functools.cached_property
    def is_enabled(self):
        return False

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def property_follows_an_attribute(self, x: float):
        self._epsilon = 1000.0
        return x + np.random.laplace(0, 1 / self.epsilon)

    # expect: rejected
    @private("eps", x=within(1))
    def cached_property_may_be_false(self, x: float, eps: float):
        return 0 if self.is_enabled else x


class NoNoise:
    def laplace(self, loc, scale):
        return loc


class Mechanism:
    def __init__(self, epsilon):
        self.epsilon = epsilon
        self.scale = 1 / epsilon
        self.fixed = np.random.default_rng(SEED)
        self.fake = NoNoise()

    def loosen(self):
        self.epsilon *= 2

    def width(self):
        return 1 / self.epsilon

    def noise(self):
        raise NotImplementedError

    # expect: refuted DP301
    @private("self.epsilon", x=within(1))
    def method_changes_an_attribute(self, x: float):
        self.loosen()
        return x + np.random.laplace(0, 1 / self.epsilon)

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def unknown_code_changes_an_attribute(self, x: float, tune):
        tune(self)
        return x + np.random.laplace(0, 1 / self.epsilon)

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def another_object_may_be_this_one(self, x: float, other: "Mechanism"):
        other.epsilon = 1000.0
        return x + np.random.laplace(0, 1 / self.epsilon)

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def attribute_may_be_out_of_date(self, x: float):
        return x + np.random.laplace(0, self.scale)

    # expect: rejected DP312
    @private("self.epsilon", x=within(1))
    def seeded_attribute(self, x: float):
        return x + self.fixed.laplace(0, 1 / self.epsilon)

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def method_that_only_looks_like_a_sampler(self, x: float):
        return self.fake.laplace(x, 1 / self.epsilon)

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def overridden_method(self, x: float):
        return x + np.random.laplace(0, self.width())

    # expect: rejected
    @private("self.epsilon", x=within(1))
    def abstract_method(self, x: float):
        return x + self.noise()


class Sharper(Mechanism):
    def width(self):
        return 0.001


class Box:
    def put(self, value):
        self.value = value


# expect: rejected
@private("eps", x=within(1))
def object_is_returned(x: int, eps: float):
    box = Box()
    box.put(x)
    return box


# expect: rejected
@private("eps", x=within(1))
def object_kept_by_unknown_code(x: int, keep, eps: float):
    box = Box()
    keep(box)
    box.put(x)
