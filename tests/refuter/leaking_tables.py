"""False claims about frames, matrices and dictionaries. Each must get a witness that survives a replay."""

from collections import Counter

import numpy as np
import pandas as pd

from dpcheck import add_remove_row, add_remove_user, aligned_with, each_within, private, replace_row


@private("eps", df=replace_row())
def skips_a_missing_cell(df: pd.DataFrame, eps: float):
    return df["age"].clip(40, 50).sum() + np.random.laplace(0, 10 / eps)


@private("eps", df=add_remove_row())
def counts_the_keys_seen(df: pd.DataFrame, eps: float):
    counts = df["town"].value_counts()
    return counts + np.random.laplace(0, 1 / eps, len(counts))


@private("eps", df=add_remove_row())
def asks_overlapping_questions(df: pd.DataFrame, eps: float):
    return [len(df[df.ill & (df.age > age)]) + np.random.laplace(0, 1 / eps) for age in (20, 40, 60)]


@private("eps", df=add_remove_user("user"))
def clips_rows_and_not_users(df: pd.DataFrame, eps: float):
    return df["spend"].clip(0, 5).sum() + np.random.laplace(0, 5 / eps)


@private("eps", ages=add_remove_row())
def adds_up_a_series_unclipped(ages: pd.Series, eps: float):
    return ages.sum() + np.random.laplace(0, 1 / eps)


@private("eps", X=add_remove_row())
def pays_for_one_column(X: np.ndarray, eps: float):
    return np.clip(X, 0, 1).sum(axis=0) + np.random.laplace(0, 1 / eps, X.shape[1])


@private("eps", X=add_remove_row())
def rescales_by_the_wrong_norm(X: np.ndarray, eps: float):
    rows = X / np.maximum(1, np.linalg.norm(X, axis=1, keepdims=True))
    return rows.sum(axis=0) + np.random.laplace(0, 1 / eps, X.shape[1])


@private("eps", X=add_remove_row(), y=aligned_with("X"), requires="X.shape[1] >= 1")
def clips_the_features_alone(X: np.ndarray, y: np.ndarray, eps: float):
    return (np.clip(X[:, 0], 0, 1) * y).sum() + np.random.laplace(0, 1 / eps)


@private("eps", grid=each_within(1))
def shares_one_draw(grid: np.ndarray, eps: float):
    return grid.sum(axis=1) + np.random.laplace(0, 1 / eps)


@private("eps", words=add_remove_row())
def walks_the_private_keys(words: list[str], eps: float):
    return {word: count + np.random.laplace(0, 1 / eps) for word, count in Counter(words).items()}


@private("eps", votes=each_within(1))
def pays_for_one_key(votes: dict[str, float], eps: float):
    return {name: count + np.random.laplace(0, 1 / eps) for name, count in votes.items()}


@private("eps", people=add_remove_row(bounds=(0, 10)))
def trusts_too_narrow_a_range(people: list[dict], eps: float):
    return sum(person["score"] for person in people) + np.random.laplace(0, 2 / eps)
