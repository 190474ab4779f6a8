"""Leaks that hide behind what a claim declares of its data, and behind dtypes that pandas infers."""

import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch

from dpcheck import add_remove_row, add_remove_user, laplace, private, replace_row, within


def noise(scale):
    return np.random.laplace(0, scale)


# expect: unsupported DP204
@private("eps", df=add_remove_row(bounds=(18, 90)))
def code_beyond_the_bounds(df: pd.DataFrame, eps: float):
    return df["age"].sum() + noise(90 / eps), (df["smoker"] == 1).sum()


# expect: unsupported DP204
@private("eps", df=add_remove_row(bounds=(0, 100)))
def threshold_beyond_the_bounds(df: pd.DataFrame, eps: float):
    return df["age"].sum() + noise(100 / eps), len(df[df["income"] > 50_000])


# expect: unsupported DP204
@private("eps", df=replace_row(bounds=(80, 90)))
def flag_beyond_the_bounds(df: pd.DataFrame, eps: float):
    return df[df["left"].astype(bool)]["age"].fillna(80).sum() + noise(10 / eps)


# expect: unsupported DP204
@private("eps", rows=add_remove_row(bounds=(18, 90)))
def rounded_field_beyond_the_bounds(rows: list[dict], eps: float):
    return sum(row["age"] for row in rows if int(row["sex"]) == 1) + noise(1 / eps)


# expect: proved
@private("eps", ages=add_remove_row(bounds=(18, 90)))
def clipped_more_widely_than_the_bounds(ages: list[float], eps: float):
    return sum(min(max(age, 0), 120) for age in ages if age >= 65) + noise(90 / eps)


# expect: proved
@private("eps", ages=add_remove_row(bounds=(18, 90)))
def guard_that_the_bounds_satisfy(ages: list[float], eps: float):
    if any(age < 0 for age in ages):
        raise ValueError("an age is negative")
    return sum(ages) + noise(90 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def floats_mapped_from_no_integers(df: pd.DataFrame, eps: float):
    old = df[df["age"] > 65]
    return old["age"].map(lambda age: 1.0 if age > 80 else 0.0).sum() + laplace(0, scale=1 / eps)


# expect: proved
@private("eps", df=add_remove_row())
def mapped_floats_with_real_noise(df: pd.DataFrame, eps: float):
    old = df[df["age"] > 65]
    return old["age"].map(lambda age: 1.0 if age > 80 else 0.0).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def text_filled_into_what_may_be_floats(df: pd.DataFrame, eps: float):
    signs = df["gain"].map(lambda gain: "up" if gain > 0 else np.nan).fillna("other")
    return (signs == "up").sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def columns_named_by_parameters(df: pd.DataFrame, number: str, key: str, eps: float):
    return df[df[number] > 65][key].map(lambda each: 1.0 if each == "a" else 0.5).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def tuples_of_cells_are_sorted(df: pd.DataFrame, eps: float):
    return len(sorted((row.town, row.job) for row in df.itertuples())) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def missing_number_as_a_key(df: pd.DataFrame, eps: float):
    counts = {}
    for _, row in df[~(df["zone"] > 9)].iterrows():
        counts.setdefault(row["zone"], 0)
        counts[row["zone"]] += 1
    return counts.get(1, 0) + noise(1 / eps)


class Extent:
    top: float = 0.0

    def measure(self, rows):
        self.top = max(rows)


def collect(rows, into):
    for row in rows:
        into.append(row)


def check(rows, limit):
    if len(rows) > limit:
        raise ValueError


class Survey:
    def __init__(self, rows: list[float], limit: int):
        self.rows = rows
        self.extent = Extent()
        self.extent.measure(rows)
        self.collected: list[float] = []
        collect(rows, self.collected)
        self.seen: list[float] = []
        seen = self.seen
        seen.extend(rows)
        self.is_empty = False
        try:
            rows[0]
        except IndexError:
            self.is_empty = True
        self.limit = limit
        check(rows, self.limit)

    # expect: rejected
    @private("eps", self__rows=add_remove_row())
    def kept_by_a_helper_object(self, eps: float):
        return self.extent.top

    # expect: rejected
    @private("eps", self__rows=add_remove_row())
    def filled_by_a_helper(self, eps: float):
        return len(self.collected)

    # expect: rejected
    @private("eps", self__rows=add_remove_row())
    def filled_under_another_name(self, eps: float):
        return len(self.seen)

    # expect: rejected
    @private("eps", self__rows=add_remove_row())
    def set_by_a_handler(self, eps: float):
        return self.is_empty

    # expect: proved
    @private("eps", self__rows=add_remove_row())
    def only_passed_beside_the_rows(self, eps: float):
        return min(len(self.rows) + noise(1 / eps), self.limit)


# expect: rejected
@private("eps", df=add_remove_row())
def floats_mapped_from_no_groups(df: pd.DataFrame, eps: float):
    shares = df["town"].value_counts().map(lambda count: 1.0 * count).reindex(["a", "b"], fill_value=0)
    return shares["a"] + laplace(0, scale=1 / eps)


# expect: unsupported DP204
@private("eps", rows=add_remove_row(bounds=(0, 5)))
def shifted_field_beyond_the_bounds(rows: list[dict[str, int]], eps: float):
    return sum(1 for row in rows if 2025 - row["year"] < 10)


# expect: unsupported DP204
@private("eps", df=add_remove_row(bounds=(0, 5)))
def edges_beyond_the_bounds(df: pd.DataFrame, eps: float):
    return pd.cut(df["age"], [18, 40, 90], labels=["young", "old"]).value_counts(sort=False)


# expect: rejected
@private("eps", df=add_remove_row())
def missing_cells_that_match(df: pd.DataFrame, eps: float):
    stayed = sum(1 for row in df.itertuples() if (row.town,) == (row.birthplace,))
    return stayed + noise(1 / eps), df["town"].isna().sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def cell_that_is_compared_with_none(df: pd.DataFrame, eps: float):
    return sum(1 for town in df["town"] if town in (None, None))


LOCK = threading.Lock()


def locked_cap():
    with LOCK:
        return 1.0


# expect: rejected
@private("eps", x=replace_row())
def lock_that_is_taken_again(x: list[float], eps: float):
    with LOCK:
        return sum(max(each, 0.0) if each <= 1 else locked_cap() for each in x) + noise(1 / eps)


# expect: proved
@private("eps", x=replace_row())
def lock_that_is_taken_once(x: list[float], eps: float):
    return sum(max(each, 0.0) if each <= 1 else locked_cap() for each in x) + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_user("user"))
def rows_that_are_made_distinct_twice(df: pd.DataFrame, eps: float):
    return df.drop_duplicates("user")["user"].nunique()


# expect: rejected
@private("eps", rows=add_remove_row())
def column_of_an_empty_list(rows: list[int], eps: float):
    is_ill = np.array([each > 0 for each in rows])
    return (is_ill[:, None] & np.array([True, False])).sum(axis=0) + np.random.laplace(0, 2 / eps, 2)


GRID = np.linspace(0, 1, 40)
LOWER_HALF = GRID[GRID < 0.5]
OFFSETS = np.random.default_rng().uniform(0, 1, 20)


# expect: rejected
@private("eps", x=within(1))
def mask_that_takes_many(x: float, eps: float):
    return np.random.laplace(x + LOWER_HALF, 1 / eps)


# expect: rejected
@private("eps", x=within(1))
def size_that_is_given_by_position(x: float, eps: float):
    return np.random.laplace(x + OFFSETS, 1 / eps)


# expect: rejected
@private("eps", rows=add_remove_row())
def tensor_whose_dtype_shows_a_row(rows: np.ndarray, eps: float):
    total = 0.0
    for each in np.clip(rows, 0, 1):
        total += each
    return torch.tensor([total + noise(1 / eps)])


# expect: proved
@private("eps", rows=add_remove_row())
def tensor_of_a_plain_float(rows: np.ndarray, eps: float):
    return torch.tensor([float(np.clip(rows, 0, 1).sum()) + noise(1 / eps)])


# expect: rejected
@private("eps", df=add_remove_row())
def points_for_a_missing_cell(df: pd.DataFrame, eps: float):
    return df["stars"].clip(1, 2).round().map({1: 0.0, 2: 1.0, None: -9.0}).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def labels_in_the_order_of_a_set(df: pd.DataFrame, eps: float):
    return pd.Series({2: 0.0, 1: float(len(df))}).reindex({2, 1}).tolist()[0]


# expect: rejected
@private("eps", df=add_remove_row())
def number_that_an_interval_holds(df: pd.DataFrame, eps: float):
    return 50 * pd.cut(df["age"], [0, 50, 100]).isin([99]).sum() + noise(1 / eps)


# expect: rejected
@private("eps", df=add_remove_row())
def column_that_a_store_makes(df: pd.DataFrame, eps: float):
    urban = df[df["area"] == "urban"].copy()
    urban.loc[urban["age"] >= 65, "senior"] = 1
    return urban["senior"].clip(0, 1).sum() + noise(1 / eps)


@dataclass
class Visit:
    age: int


# expect: rejected
@private("eps", rows=add_remove_row())
def rows_that_have_no_hash(rows: list[Visit], eps: float):
    return len({row for row in rows if row.age > 65}) + noise(1 / eps)
