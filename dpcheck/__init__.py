"""Claims of differential privacy, and samplers to meet them with.

Importing this package loads only the standard library. The checker is the `dpcheck` command, or `dpcheck.api`.
"""

from dpcheck._claims import (
    Adjacency,
    add_remove_row,
    add_remove_user,
    aligned_with,
    any_value,
    each_within,
    one_of,
    one_within,
    private,
    query,
    related,
    replace_row,
    total_within,
    within,
)
from dpcheck._samplers import exponential, laplace

__version__ = "0.1.0"

__all__ = [
    "Adjacency",
    "add_remove_row",
    "add_remove_user",
    "aligned_with",
    "any_value",
    "each_within",
    "exponential",
    "laplace",
    "one_of",
    "one_within",
    "private",
    "query",
    "related",
    "replace_row",
    "total_within",
    "within",
]
