"""What lowering learns too late, and so starts again with. None of it is about the types of inputs."""

from __future__ import annotations

from dataclasses import dataclass, field


class Restart(Exception):
    """Something was learnt that changes what has been lowered already."""


@dataclass
class Hindsight:
    boxed: set[str] = field(default_factory=set)
    """Variables that hold values of different shapes where paths meet, and are read afterwards."""
    views: dict[str, str] = field(default_factory=dict)
    """An origin for each place where an array is sliced, and how an observer may come to hold that slice, if at all."""
    chooses: bool = False
    """The function makes a random choice."""
    is_seeded: bool = False
    """Its generator may have a known seed, so that its choices are no draws."""
    skips_choices: bool = False
    """Its choices are left to opaque code."""

    def lose_hold_of(self, origins: frozenset[str], holder: str) -> None:
        """Restart, if this is the first that is known of a slice getting out."""
        lost = [origin for origin in origins if self.views.get(origin) == ""]
        self.views.update(dict.fromkeys(lost, holder or "unknown code"))
        if lost:
            raise Restart
