"""The vocabulary of claims. The checker reads claims from source text, so at run time they do nothing."""

from collections.abc import Callable
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Adjacency:
    """Which values of one parameter are neighbours. Made by `within`, `each_within` and the like."""

    __slots__ = ()


def private(
    epsilon: float | str, /, *, requires: str | None = None, **inputs: Adjacency
) -> Callable[[_Function], _Function]:
    """Claim that a function is `epsilon`-differentially private, for all sizes and all public values.

    The function is returned unchanged.

    Args:
        epsilon: A number, or an expression over public parameters, `self` attributes and module constants.
        requires: A condition on the same names, which the claim assumes.
        inputs: The private parameters, each with its adjacency. Every other parameter is public.
            `self__rows` names the attribute `self.rows`.
    """
    return lambda function: function


def within(k: float | str) -> Adjacency:
    """Numbers at most `k` apart."""
    return Adjacency()


def each_within(k: float | str, monotone: bool = False) -> Adjacency:
    """Sequences of one length, every entry at most `k` apart; with `monotone`, all in one direction."""
    return Adjacency()


def one_within(k: float | str) -> Adjacency:
    """Sequences of one length, one entry at most `k` apart and the rest equal."""
    return Adjacency()


def total_within(k: float | str) -> Adjacency:
    """Sequences of one length, at most `k` apart in L1 distance."""
    return Adjacency()


def add_remove_row(bounds: tuple[float | str, float | str] | None = None) -> Adjacency:
    """Sequences of which one has one more entry, of any value, at any position.

    `bounds` is a range that holds every number of the data. It is taken on trust.
    """
    return Adjacency()


def replace_row(bounds: tuple[float | str, float | str] | None = None) -> Adjacency:
    """Sequences of one length, with one entry replaced by any value. `bounds` is as for `add_remove_row`."""
    return Adjacency()


def add_remove_user(column: str) -> Adjacency:
    """Rows of which one side has more, at any positions, all with a value in this column that no other row has."""
    return Adjacency()


def aligned_with(parameter: str) -> Adjacency:
    """One entry for each row of another private parameter. The same row is added, removed or replaced in both."""
    return Adjacency()


def any_value() -> Adjacency:
    """Any two values: the local model."""
    return Adjacency()


def one_of(collection: str) -> Adjacency:
    """Any two members of a public collection, such as `"range(k)"`: the local model on a finite domain."""
    return Adjacency()


def related(formula: Callable[[Any, Any], object]) -> Adjacency:
    """Values for which `formula` holds, in either order. It must be written in place, as a lambda."""
    return Adjacency()


def query(sensitivity: float | str) -> Adjacency:
    """A public, pure callable, or a sequence of them, whose result moves by at most `sensitivity` on neighbours."""
    return Adjacency()
