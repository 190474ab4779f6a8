"""Leaks through corners of dictionaries, frames, tensors, handlers and declared bounds."""

import heapq
import logging
from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import torch
from torch.distributions import Laplace

from dpcheck import add_remove_row, one_within, private, query, replace_row, within

KEYS = ["a", "b"]
WEIGHTS = {"a": 1.0, "b": 0.5}
SETTINGS = dict(weights=WEIGHTS)


def noise(scale, size=None):
    return np.random.laplace(0, scale, size)


def tune():
    SETTINGS["weights"]["a"] = 9.0


# expect: rejected
@private("eps", df=add_remove_row())
def frame_given_to_unknown_code_in_a_loop(df: pd.DataFrame, queries: list[str], eps: float):
    return [len(df.query(each)) for each in queries]


# expect: rejected
@private("eps", df=add_remove_row())
def series_given_to_unknown_code_in_a_loop(df: pd.DataFrame, levels: list[float], eps: float):
    ages = df["age"]
    return [ages.quantile(each) for each in levels]


# expect: rejected
@private("eps", df=add_remove_row())
def series_given_away_after_its_index(df: pd.DataFrame, show, eps: float):
    counts = df["town"].value_counts().reindex(KEYS, fill_value=0)
    show(counts.index)
    show(counts)


# expect: rejected
@private("eps", rows=add_remove_row())
def dictionary_given_to_unknown_code_in_a_loop(rows: list[str], keys: list[str], shows: list, eps: float):
    counts = {}
    for key in keys:
        counts[key] = rows.count(key)
    for show in shows:
        show(counts)


# expect: rejected
@private("eps", df=add_remove_row())
def column_updated_in_a_loop(df: pd.DataFrame, names: list[str], eps: float):
    df["score"] = 0.0
    for name in names:
        df["score"] = df["score"] + df[name]
    return df["score"].sum()


# expect: rejected
@private("eps", df=add_remove_row())
def chained_masks_warn(df: pd.DataFrame, eps: float):
    return len(df[df["y"] > 0][df["x"] > 0]) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def clipping_turns_integers_into_floats(df: pd.DataFrame, eps: float):
    sums = np.array(df["x"].clip(0, 2.5).groupby(df["k"]).sum().reindex(KEYS, fill_value=0))
    for at in range(2):
        sums[at] = sums[at] + noise(2.5 / eps)
    return sums


# expect: rejected
@private("eps", df=add_remove_row())
def a_gap_turns_integers_into_floats(df: pd.DataFrame, eps: float):
    sums = np.array(df["x"].clip(0, 1).groupby(df["k"]).sum().reindex(KEYS).fillna(0))
    sums += noise(1 / eps, 2)
    return sums


# expect: rejected
@private("eps", df=add_remove_row())
def a_tuple_has_no_keys(df: pd.DataFrame, eps: float):
    return sum(row["k"] == "a" for row in df.itertuples()) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def a_method_hides_a_column(df: pd.DataFrame, eps: float):
    return sum(1 for _, row in df.iterrows() if row.repeat > 0) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def a_number_finds_its_interval(df: pd.DataFrame, eps: float):
    return pd.cut(df["x"], [0, 10, 1000]).value_counts(sort=False).get(50, 0)


# expect: rejected
@private("eps", df=add_remove_row())
def true_is_not_one_to_map(df: pd.DataFrame, eps: float):
    return (df["x"] > 0).map({0: 0.0, 1: 1.0}).to_numpy().sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def rows_are_read_late(df: pd.DataFrame, eps: float):
    df["z"] = df["x"].fillna(0).clip(0, 1)
    rows = df.iterrows()
    df["z"] = df["x"]
    return sum(row["z"] for _, row in rows) + noise(1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def an_empty_tensor_is_narrower(rows: np.ndarray, eps: float):
    return torch.tensor([min(each, 1.0) for each in np.abs(rows)]).sum() + Laplace(0.0, 1 / eps).sample()


# expect: rejected
@private("eps", rows=add_remove_row())
def a_bad_scale_shows_the_location(rows: torch.Tensor, top: float, eps: float):
    return Laplace(rows.clamp(0, top).sum(), top / eps).sample()


# expect: rejected
@private("eps", rows=add_remove_row())
def torch_refuses_a_numpy_integer(rows: np.ndarray, eps: float):
    return Laplace(max(1, (rows > 0).sum()), 1 / eps).sample()


# expect: rejected
@private("eps", rows=add_remove_row(), requires="rows.shape[1] >= 1")
def nothing_to_stack(rows: np.ndarray, eps: float):
    return np.clip(np.stack(rows)[:, 0], 0, 1).sum() + noise(1 / eps)


# expect: rejected
@private("eps", rows=replace_row(bounds=(80, 90)))
def default_outside_the_bounds(rows: list[dict], eps: float):
    return sum(row.get("age", 0) for row in rows) + noise(10 / eps)


# expect: rejected
@private("eps", rows=replace_row(bounds=(9, 10)))
def flag_outside_the_bounds(rows, eps: float):
    return sum(row["mark"] for row in rows if row["present"]) + noise(1 / eps)


# expect: proved
@private("eps", rows=replace_row(bounds=(0, 1)))
def total_of_shares(rows: list[float], eps: float):
    return sum(rows) + noise(1 / eps)


# expect: rejected
@private("eps", rows=replace_row(bounds=(0, 1)))
def call_outside_the_bounds(rows: list[float], eps: float):
    return total_of_shares([100 * each for each in rows], eps)


# expect: rejected
@private("eps", rows=replace_row())
def errstate_does_not_silence_an_empty_mean(rows: np.ndarray, eps: float):
    with np.errstate(all="ignore"):
        mean = np.nan_to_num(np.mean(rows[rows > 0]))
    return np.clip(mean, 0, 1) + noise(1 / eps)


# expect: rejected
@private("eps", rows=replace_row())
def other_tuples_may_repeat(rows: list[tuple[str, str]], given: dict[tuple[str, str], float], eps: float):
    return len(given), len({key: 1 for key in rows})


# expect: rejected
@private("eps", rows=add_remove_row())
def counter_of_none(rows: list[str], prior: list[str] | None, eps: float):
    counts = Counter(prior)
    counts.update(rows)
    return counts["a"] + (0.0 if prior is None else noise(1 / eps))


# expect: rejected
@private("eps", rows=add_remove_row())
def table_changed_through_a_holder(rows: list[str], eps: float):
    return sum(WEIGHTS.get(row, 0.0) for row in rows) + noise(1 / eps)


# expect: rejected
@private("eps", x=within(1))
def value_changes_the_next_key(x: float, eps: float):
    sums = [0.0]
    return {sums[-1] + at: sums.append(x) for at in range(3)}


# expect: rejected
@private("eps", x=within(1))
def first_key_is_constant(x: int, eps: float):
    counts = defaultdict(int)
    counts[0] += 1
    counts[x] += 1
    return sum(key for key in counts)


# expect: rejected
@private("eps", x=within(1))
def order_of_a_set_of_pairs(x: float, eps: float):
    return dict({(1, x), (1, 0.5)})[1]


# expect: rejected
@private("eps", x=within(1))
def key_of_a_longer_dictionary(x: float, keys: list[str], eps: float):
    own = list(keys)
    every = dict.fromkeys(own, 0)
    own.pop()
    most = dict.fromkeys(own, 0)
    return [x for key in every if key not in most]


# expect: rejected
@private("eps", x=within(1))
def bucket_filled_after_its_walk_began(x: float, eps: float):
    groups = defaultdict(list)
    late = (each for each in groups["a"])
    groups["a"].append(x)
    return sum(late)


# expect: rejected
@private("eps", x=within(1))
def either_of_two_equal_keys(x: float, eps: float):
    return sorted({1} & {True if x > 0.5 else 1})


# expect: rejected
@private("eps", x=within(1))
def last_value_of_two_equal_keys(x: float, eps: float):
    return {key: key[0] for key in [(1,), (1.0 if x > 0.5 else 1,)]}


# expect: rejected
@private("eps", rows=add_remove_row())
def counts_made_plain(rows: list[int], eps: float):
    values, counts = np.unique(rows, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist())).get(1, np.sum(np.array([0]))) * 0


# expect: rejected
@private("eps", x=within(1))
def handler_deletes_its_name(x: float, eps: float):
    error = 0.0
    for _ in range(1):
        try:
            1 / x
        except ZeroDivisionError as error:  # noqa: F841
            continue
    return error


# expect: rejected
@private("eps", rows=add_remove_row())
def handler_expects_a_missing_field(rows: list[dict[str, str]], eps: float):
    total = 0.0
    for row in rows:
        weight = 9.0
        try:
            kind = row["kind"]
            weight = 1.0
            int(kind)
        except (KeyError, ValueError):
            pass
        total += weight
    return total + noise(1 / eps)


class Ledger:
    def __init__(self, rows: list[float]):
        self.rows = rows
        self.levels = sorted(set(rows))
        self.count_of_levels = len(self.levels)
        self.total = 0.0
        self.has_debts = False

    def add(self, amount: float):
        self.rows.append(amount)
        self.total += amount
        if amount < 0:
            self.has_debts = True

    # expect: rejected
    @private("eps", self__rows=replace_row())
    def size_of_something_else(self, eps: float):
        return self.count_of_levels

    # expect: rejected
    @private("eps", self__rows=replace_row())
    def kept_in_step(self, eps: float):
        return self.total

    # expect: rejected
    @private("eps", self__rows=replace_row())
    def set_by_a_test(self, eps: float):
        return self.has_debts


class Audit:
    def __init__(self, owner):
        self.owner = owner


class Register:
    def __init__(self, epsilon: float, top: float):
        self.epsilon, self.top = epsilon, top
        self.rows: list[float] = []
        self.seen = self.rows
        self.size = 0
        self.largest = 0.0
        self.outliers: list[int] = []
        self.audit = Audit(self)
        self.last = 0.0

    def add(self, amount: float):
        self.rows.append(min(amount, self.top))
        self.size += 1

    def refresh(self):
        self.largest = self._peak()
        for position, amount in enumerate(self.rows):
            if amount > 100:
                self.outliers.append(position)

    def _peak(self):
        return max(self.rows)

    # expect: rejected
    @private("self.epsilon", self__rows=add_remove_row())
    def counted_alongside(self):
        return self.size

    # expect: rejected
    @private("self.epsilon", self__rows=add_remove_row())
    def under_a_second_name(self):
        return len(self.seen)

    # expect: rejected
    @private("self.epsilon", self__rows=add_remove_row())
    def cached_by_a_helper(self):
        return self.largest

    # expect: rejected
    @private("self.epsilon", self__rows=add_remove_row())
    def filled_under_a_test(self):
        return len(self.outliers)

    # expect: rejected
    @private("self.epsilon", self__rows=add_remove_row())
    def through_a_back_reference(self):
        return len(self.audit.owner.rows)

    # expect: proved
    @private("self.epsilon", self__rows=add_remove_row())
    def change_since_the_last_release(self):
        noisy = len(self.rows) + noise(1 / self.epsilon)
        change, self.last = noisy - self.last, noisy
        return change


class Ballot:
    def __init__(self, votes: list[int]):
        self.votes = votes

    def score(self, candidate: int) -> int:
        return self.votes.count(candidate)

    # expect: rejected
    @private("eps", self__votes=add_remove_row(), self__score=query(sensitivity=1))
    def query_as_a_sort_key(self, candidates: list[int], eps: float):
        return heapq.nlargest(1, candidates, key=self.score)


# expect: rejected
@private("eps", df=add_remove_row())
def row_of_numpy_scalars_never_raises(df: pd.DataFrame, eps: float):
    total = 0.0
    for _, row in df.dropna(subset=["x", "y"]).iterrows():
        try:
            rate = row["x"] / row["y"]
        except ZeroDivisionError:
            rate = 0.0
        total += min(max(rate, 0.0), 1.0)
    return float(total) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def type_of_a_sum_over_rows(df: pd.DataFrame, eps: float):
    return sum(min(max(row["x"], 0.0), 1.0) for _, row in df.dropna(subset=["x"]).iterrows()) + noise(1 / eps)


# expect: proved
@private("eps", df=add_remove_row())
def converted_sum_over_rows(df: pd.DataFrame, eps: float):
    return float(sum(min(max(row["x"], 0.0), 1.0) for _, row in df.dropna(subset=["x"]).iterrows())) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def type_of_a_count_of_unique_values(df: pd.DataFrame, eps: float):
    return sum(each > 1000 for each in df["user"].unique()) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def negated_mask_of_no_rows_picks_columns(df: pd.DataFrame, eps: float):
    old = df[df["age"] >= 65]
    return old[~old["x"].apply(lambda x: x > 100)]["x"].clip(0, 1).sum() + noise(1 / eps)


# expect: proved
@private("eps", df=add_remove_row())
def negated_mask_that_is_converted(df: pd.DataFrame, eps: float):
    old = df[df["age"] >= 65]
    return old[~old["x"].apply(lambda x: x > 100).astype(bool)]["x"].clip(0, 1).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def text_mapped_after_a_filter(df: pd.DataFrame, eps: float):
    return df[df["age"] > 65]["kind"].map({"a": 1.0, "b": 0.5}).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def fraction_among_counts_warns(df: pd.DataFrame, eps: float):
    return df["kind"].value_counts().reindex(KEYS, fill_value=0.5) + noise(1 / eps, 2)


# expect: rejected
@private("eps", df=add_remove_row())
def masked_integers_become_floats(df: pd.DataFrame, eps: float):
    return df["x"].where(df["x"] < 5).clip(0, 1).sum() * 0


# expect: rejected
@private("eps", rows=add_remove_row())
def handler_that_expects_text(rows, eps: float):
    total = 0.0
    for row in rows:
        try:
            total += min(max(float(row["x"]) / row["y"], 0.0), 1.0)
        except (ValueError, ZeroDivisionError):
            continue
    return total + noise(1 / eps)


class Scaled:
    percent: float = 100.0


class Share(Scaled):
    def __init__(self, share: float):
        self.share = share


# expect: rejected
@private("eps", rows=add_remove_row(bounds=(0, 1)))
def constant_of_a_base_is_beyond_the_bounds(rows: list[Share], eps: float):
    return sum(row.percent for row in rows) + noise(1 / eps)


class Tally:
    def __init__(self):
        self._counts: dict[str, float] = {"a": 0.0, "b": 0.0}
        self.total = 0

    def add(self, key: str):
        self._counts[key] += 1
        self.total += 1

    # expect: rejected
    @private("eps", self___counts=one_within(1))
    def total_beside_the_counts(self, eps: float):
        return self.total

    # expect: invalid
    @private("eps", self__counts=one_within(1))
    def attribute_that_is_misspelt(self, eps: float):
        return self._counts


# expect: rejected
@private("eps", q=one_within(1), requires="len(q) >= 1")
def import_that_fails_open(q: list[float], eps: float):
    try:
        return max(q) + noise(1 / eps)
    except Exception:
        return q[0]


# expect: rejected
@private("eps", x=within(1))
def log_that_fails_open(x: float, n: int, eps: float):
    try:
        logging.warning("spending", epsilon=eps)
        x = (x + noise(1 / eps)) / n
    except Exception:
        pass
    return x


# expect: rejected
@private("eps", rows=add_remove_row())
def range_that_may_be_none(rows: list[float], eps: float, span: tuple[float, float] | None = None):
    counts, edges = np.histogram(rows, bins=2, range=span)
    return counts + noise(1 / eps, 2), edges


# expect: proved
@private("eps", rows=add_remove_row())
def range_and_bins_as_parameters(rows: list[float], eps: float, bins: int, span: tuple[float, float]):
    counts, edges = np.histogram(rows, bins=bins, range=span)
    return counts + noise(1 / eps, len(counts)), edges
