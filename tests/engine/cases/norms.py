"""Rows that are rescaled by their norms, or picked by them."""

import math

import numpy as np
import torch

from dpcheck import add_remove_row, aligned_with, private, replace_row

rng = np.random.default_rng()


def clip_l1(v, c):
    n = np.linalg.norm(v, 1)
    if n <= c:
        return v
    return v * c / n


# expect: proved
@private("eps", X=add_remove_row(), requires="C > 0")
def helper_in_a_comprehension(X: np.ndarray, C, eps):
    total = np.sum([clip_l1(row, C) for row in X], axis=0)
    return total + rng.laplace(0, C / eps, X.shape[1])


# expect: proved
@private("eps", X=replace_row(), requires="C > 0 and len(X) > 0")
def mean_of_rescaled(X: np.ndarray, C, eps):
    n, d = X.shape
    scale = np.minimum(1, C / np.maximum(np.abs(X).sum(axis=1), 1e-12))
    return (X * scale[:, None]).mean(axis=0) + rng.laplace(0, 2 * C / (n * eps), d)


# expect: proved
@private("eps", X=add_remove_row(), requires="C > 0 and X.shape[1] > 0")
def l2_in_a_loop(X: np.ndarray, C, eps):
    d = X.shape[1]
    total = np.zeros(d)
    for x in X:
        total = total + x / max(1.0, np.linalg.norm(x) / C)
    return total + rng.laplace(0, C * math.sqrt(d) / eps, d)


# expect: proved
@private("eps", X=add_remove_row(), requires="C > 0 and X.shape[1] > 0")
def l2_by_hand(X: np.ndarray, C, eps):
    d = X.shape[1]
    norms = np.sqrt((X**2).sum(axis=1, keepdims=True))
    Z = np.where(norms > C, X * C / np.maximum(norms, C), X)
    return Z.sum(axis=0) + rng.laplace(0, C * d**0.5 / eps, d)


# expect: proved
@private("eps", X=replace_row(), requires="C > 0 and X.shape[1] > 0")
def l2_replace(X: np.ndarray, C, eps):
    d = X.shape[1]
    Z = X / np.maximum(1, np.linalg.norm(X, axis=1, keepdims=True) / C)
    return Z.sum(axis=0) + rng.laplace(0, 2 * C * np.sqrt(d) / eps, d)


# expect: proved
@private("eps", X=add_remove_row(), y=aligned_with("X"), requires="C > 0")
def linear_step(X: np.ndarray, y: np.ndarray, w: np.ndarray, C, eps):
    G = (X @ w - y)[:, None] * X
    G = G / np.maximum(1, np.linalg.norm(G, ord=1, axis=1) / C)[:, None]
    return G.sum(axis=0) + rng.laplace(0, C / eps, X.shape[1])


# expect: proved
@private("eps", X=add_remove_row(), y=aligned_with("X"))
def clipped_squared_error(X: np.ndarray, y: np.ndarray, w: np.ndarray, eps):
    return np.minimum((X @ w - y) ** 2, 4).sum() + rng.laplace(0, 4 / eps)


# expect: proved
@private("eps", vs=replace_row(), requires="C > 0 and len(vs) > 0")
def builtin_sum_of_vectors(vs: list[np.ndarray], C: float, eps):
    total = sum(v / max(1.0, np.abs(v).sum() / C) for v in vs)
    return (total + rng.laplace(0, 2 * C / eps, len(vs[0]))) / len(vs)


# expect: proved
@private("eps", X=add_remove_row())
def row_mask(X: np.ndarray, eps):
    kept = X[np.abs(X).sum(axis=1) <= 1]
    return kept.sum(axis=0) + rng.laplace(0, 1 / eps, X.shape[1])


# expect: proved
@private("eps", G=add_remove_row(), requires="C > 0")
def torch_div(G: torch.Tensor, C: float, eps):
    G = G / torch.clamp(G.abs().sum(dim=1, keepdim=True) / C, min=1.0)
    s = G.sum(0)
    return s + torch.distributions.Laplace(0.0, C / eps).sample(s.shape)


# expect: proved
@private("eps", v=replace_row(), requires="C > 0")
def one_vector(v: np.ndarray, C: float, eps):
    v = v / max(1.0, np.linalg.norm(v, ord=1) / C)
    return v + rng.laplace(0, 2 * C / eps, v.shape)


# expect: proved
@private("eps", X=add_remove_row(), requires="X.shape[1] >= 1")
def last_column(X: np.ndarray, eps):
    return np.clip(X[:, :-1], 0, 1).sum(axis=0) + rng.laplace(0, X.shape[1] / eps, X.shape[1] - 1)


# expect: rejected
@private("eps", X=add_remove_row(), requires="C > 0")
def l2_clip_with_l1_noise(X: np.ndarray, C, eps):
    Z = X / np.maximum(1, np.linalg.norm(X, axis=1, keepdims=True) / C)
    return Z.sum(axis=0) + rng.laplace(0, C / eps, X.shape[1])


# expect: rejected
@private("eps", X=add_remove_row(), requires="C > 0")
def norm_of_the_columns(X: np.ndarray, C, eps):
    Z = X / np.maximum(1, np.abs(X).sum(axis=0) / C)
    return Z.sum(axis=0) + rng.laplace(0, C / eps, X.shape[1])


# expect: rejected
@private("eps", X=replace_row(), requires="C > 0")
def replaced_at_the_price_of_added(X: np.ndarray, C, eps):
    Z = X / np.maximum(1, np.abs(X).sum(axis=1, keepdims=True) / C)
    return Z.sum(axis=0) + rng.laplace(0, C / eps, X.shape[1])
