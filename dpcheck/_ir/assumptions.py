"""What a proof takes for granted, as data that can be held against the source."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Topic(Enum):
    TYPE = auto()  # an input has a type that was guessed
    EXACT = auto()  # an input is of no subclass of its type
    PRESENT = auto()  # an input whose type was guessed is never None
    RANK = auto()  # an array has one dimension
    FINITE = auto()  # an input holds no NaN and no infinity
    DEFAULT = auto()  # an attribute has the value that its class gives it
    OTHER = auto()  # it decides nothing while the code is lowered


@dataclass(frozen=True, slots=True)
class Assumption:
    text: str
    brief: str = ""
    """A few words for the default output, if the source does not state it and a caller could break it."""
    topic: Topic = Topic.OTHER
    subject: str = ""
    """The input that it is about."""
    is_shared: bool = True
    """It holds of both neighbours or of neither, unlike one about a single row."""
