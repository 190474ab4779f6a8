"""Models of pandas, for private frames and Series and for what is made of them.

A frame keeps all its rows in their places, and its `Index` says which of them are still in. So a filter moves nothing,
Series of one frame are aligned by position, and the rows of neighbouring datasets stay in step.
"""

from dpcheck._frontend.library.pandas import frame_groups, frame_methods, groups, labelled, methods, summaries

__all__ = ["frame_groups", "frame_methods", "groups", "labelled", "methods", "summaries"]
