"""Models of library functions and methods. Importing a module here enters its models in `registry`."""

from dpcheck._frontend.library import (
    aggregates,
    builtins,
    generators,
    histograms,
    instances,
    lists,
    math,
    numpy,
    quiet,
    reductions,
    ufuncs,
)

__all__ = [
    "aggregates",
    "builtins",
    "generators",
    "histograms",
    "instances",
    "lists",
    "math",
    "numpy",
    "quiet",
    "reductions",
    "ufuncs",
]
