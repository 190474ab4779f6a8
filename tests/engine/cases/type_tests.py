"""Code that tests the type of an input. A guess at that type must not leave one of its branches unchecked."""

from collections.abc import Sequence

import numpy as np

from dpcheck import add_remove_row, each_within, private, total_within, within


def scale_of(sensitivity, eps):
    if sensitivity is None:
        sensitivity = 1
    return sensitivity / eps


# expect: rejected
@private("eps", x=within(1))
def unannotated_input_may_be_none(x, eps, mode):
    if mode is None:
        return x
    return x + mode + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", q=each_within(1))
def sequence_may_be_a_tuple(q: Sequence[int], eps: float):
    if isinstance(q, tuple):
        return q
    return 0


# expect: rejected
@private("eps", q=total_within(1))
def unannotated_list_may_be_an_array(q, eps):
    if isinstance(q, np.ndarray):
        return q + np.random.laplace(0, 1 / eps)
    return [v + np.random.laplace(0, 1 / eps) for v in q]


# expect: rejected
@private("eps", rows=add_remove_row())
def row_may_be_none(rows, eps):
    total = 0
    for v in rows:
        if v is None:
            raise ValueError("missing")
        total += min(max(v, 0), 1)
    return total + np.random.laplace(0, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def field_may_be_none(rows, eps):
    total = 0
    for v in rows:
        if v["age"] is None:
            raise ValueError("missing")
        total += min(max(v["age"], 0), 1)
    return total + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", q=total_within(1))
def converts_unless_an_array(q, eps):
    if not isinstance(q, np.ndarray):
        q = np.array(q)
    return q + np.random.laplace(0, 1 / eps, len(q))


# expect: proved
@private("eps", q=total_within(1))
def converts_a_list(q, eps):
    if isinstance(q, list):
        q = np.array(q)
    return q.sum() + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", q=total_within(1))
def validates_types(q, eps):
    if q is None or eps is None or not isinstance(q, (list, np.ndarray)):
        raise TypeError("bad")
    return [v + np.random.laplace(0, 1 / eps) for v in q]


# expect: refuted
@private("eps", q=total_within(1))
def validates_types_and_overspends(q, eps):
    if q is None or eps is None or not isinstance(q, (list, np.ndarray)):
        raise TypeError("bad")
    return [v + np.random.laplace(0, 0.5 / eps) for v in q]


# expect: unproven
@private("eps", q=total_within(1))
def scalar_or_vector(q, eps):
    """A sequence that is no array, such as a pandas `Series`, gets one draw for all its entries."""
    if isinstance(q, np.ndarray):
        return q + np.random.laplace(0, 1 / eps, q.shape)
    return q + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def skips_missing_rows(rows, eps):
    total = 0
    for v in rows:
        if v is None:
            continue
        total += min(max(v, 0), 1)
    return total + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def filters_missing_rows(rows, eps):
    vals = [v for v in rows if v is not None]
    return np.clip(vals, 0, 1).sum() + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", rows=add_remove_row())
def skips_missing_fields(rows, eps):
    total = 0
    for v in rows:
        if v["age"] is not None:
            total += min(max(v["age"], 0), 1)
    return total + np.random.laplace(0, 1 / eps)


# expect: proved
@private("eps", x=within("s"))
def helper_allows_none(x, s, eps):
    return x + np.random.laplace(0, scale_of(s, eps))
