"""Models of library functions and methods. Importing a module here enters its models in `registry`."""

from dpcheck._frontend.library import (
    aggregates,
    builtins,
    histograms,
    lists,
    math,
    numpy,
    quiet,
    reductions,
    samplers,
    ufuncs,
)

__all__ = [
    "aggregates",
    "builtins",
    "histograms",
    "lists",
    "math",
    "numpy",
    "quiet",
    "reductions",
    "samplers",
    "ufuncs",
]
