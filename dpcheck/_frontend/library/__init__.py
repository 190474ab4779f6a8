"""Models of library functions and methods. Importing a module here enters its models in `registry`."""

from dpcheck._frontend.library import (
    aggregates,
    builtins,
    generators,
    histograms,
    instances,
    linear,
    lists,
    mappings,
    math,
    numpy,
    pandas,
    quiet,
    reductions,
    structs,
    torch,
    ufuncs,
)

__all__ = [
    "aggregates",
    "builtins",
    "generators",
    "histograms",
    "instances",
    "linear",
    "lists",
    "mappings",
    "math",
    "numpy",
    "pandas",
    "quiet",
    "reductions",
    "structs",
    "torch",
    "ufuncs",
]
