"""Models of torch. A tensor holds an array or a matrix, and numpy's models do the work."""

from dpcheck._frontend.library.torch import choices, functions, noise

__all__ = ["choices", "functions", "noise"]
