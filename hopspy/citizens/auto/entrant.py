"""The record that a descent keeps of each of its searches."""

from dataclasses import dataclass

from hopspy.citizens.supervised import Supervised
from hopspy.problem.point import Point


@dataclass(eq=False)
class Entrant:
    """One role in a descent, with its record. Its search may be started many times."""

    kind: type[Supervised]
    search: Supervised | None = None  # the latest
    began_at: Point | None = None  # the best point when that began,
    ended_at: Point | None = None  # and when the latest one to end did so
    fruitless: int = 0  # how many in a row have gained nothing
    idle: int = 0  # evaluations since the running one last gained
    last_turn: int = -1  # the number of its latest; the one that has waited longest goes next

    @property
    def is_running(self) -> bool:
        """Whether the latest search has begun and not finished."""
        return self.search is not None and self.search.reason is None
