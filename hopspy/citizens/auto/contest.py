"""Gives the next turn to the search that has lately gained most for an evaluation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from hopspy.citizens.supervised import Supervised
from hopspy.problem.point import Point

_MOST_LOSSES = 4  # so that a loser waits at most 2**4 turns


@dataclass(eq=False)
class Entrant:
    """One role in a descent, with its record. Its search may be started many times."""

    kind: type[Supervised]
    search: Supervised | None = None  # the latest
    began_at: Point | None = None  # the best point when that began,
    ended_at: Point | None = None  # and when the latest one to end did so
    fruitless: int = 0  # how many in a row have gained nothing
    idle: int = 0  # evaluations since the running one last gained
    rate: float = 0.0  # the gain for an evaluation in its last turn
    losses: int = 0  # in a row
    due: float = -math.inf  # the number of the turn that it waits for

    @property
    def is_running(self) -> bool:
        """Whether the latest search has begun and not finished."""
        return self.search is not None and self.search.reason is None


class Contest:
    """Shares turns among entrants, by the gain per evaluation in consecutive turns.

    Gains shrink as a run goes on, so turns that lie farther apart cannot be compared. The loser
    sits out 2, 4, 8 and then 16 turns. A turn that gains nothing halves those waits.
    """

    def __init__(self) -> None:
        self._leader: Entrant | None = None
        self._turn = 0

    @staticmethod
    def next_of(entrants: Iterable[Entrant]) -> Entrant:
        """The entrant whose turn is next. One that has never had a turn comes first."""
        return min(entrants, key=lambda entrant: entrant.due)

    def judge(self, entrant: Entrant, rivals: Iterable[Entrant]) -> None:
        """Compare the `rate` of a turn just ended with the leader's, and set when each is due."""
        self._turn += 1
        leader, now = self._leader, self._turn
        if leader and leader is not entrant and leader.is_running and entrant.is_running:
            loser, winner = (entrant, leader) if entrant.rate < leader.rate else (leader, entrant)
            winner.losses, loser.losses = 0, min(loser.losses + 1, _MOST_LOSSES)
            winner.due, loser.due, self._leader = now, now + 2**loser.losses - 0.5, winner
            return
        for rival in rivals if not entrant.rate else ():
            rival.due = now + (rival.due - now) / 2 - 0.5
        entrant.due, self._leader = now, entrant
