"""Tells an evaluator that has stopped working from one that crashes at some points."""

import math
from collections import deque

from hopspy.executors.base import Evaluation
from hopspy.problem.point import Point

LONG_RUN = 20  # crashes in a row, after which a point that has worked is tried again
BEFORE_THE_END = 5  # as many, if the search is about to end on them
_WITNESSES = 2  # points that must both crash, so that one chance crash does not stop a run


class OutageWatch:
    """Follows the crashes in a row, and says when to try a point that has worked."""

    def __init__(self) -> None:
        self.crashes: list[Evaluation] = []  # none that began after a point that has since worked
        self.is_outage = False
        self._worked: deque[Point] = deque(maxlen=_WITNESSES)
        self._launches: list[int] = []  # the number of each crash's launch
        self._unrefuted: list[tuple[int, Evaluation]] = []  # with the latest launch at their end
        self._patience = LONG_RUN
        self._witnesses: list[Point] = []  # those still to be tried
        self._is_trying = False

    def hear(self, evaluation: Evaluation, point: Point, launch: int, latest: int) -> None:
        """Take in a result. Several workers' results come in another order than their launches.

        `latest` is the number of the latest launch of all.
        """
        if point.score.is_crash:
            self.crashes.append(evaluation)
            self._launches.append(launch)
            self._unrefuted.append((latest, evaluation))
        elif self._unrefuted and not self.is_outage:
            later = [row for row, each in enumerate(self._launches) if each > launch]
            self.crashes = [self.crashes[row] for row in later]
            self._launches = [self._launches[row] for row in later]
            self._unrefuted = [each for each in self._unrefuted if each[0] >= launch]
        if point.f < math.inf:
            self._worked.append(point)
        if len(self.crashes) >= self._patience:
            self._suspect()

    @property
    def victims(self) -> list[Evaluation]:
        """The crashes of an outage: also those that ran beside the last evaluation that worked."""
        return [evaluation for _, evaluation in self._unrefuted] if self.is_outage else []

    def _suspect(self) -> None:
        if self._worked and not (self.is_pending or self.is_outage):
            self._witnesses = (list(self._worked) * _WITNESSES)[:_WITNESSES]

    def search_ends(self) -> None:
        """A search that ends on crashes has not converged, unless the evaluator still works."""
        if len(self.crashes) >= BEFORE_THE_END:
            self._suspect()

    @property
    def is_pending(self) -> bool:
        """Whether a witness is running, or is due to."""
        return self._is_trying or bool(self._witnesses)

    def take_witness(self) -> Point | None:
        """The point to try now, if there is one."""
        if self._is_trying or not self._witnesses:
            return None
        self._is_trying = True
        return self._witnesses.pop()

    def hear_witness(self, evaluation: Evaluation) -> None:
        """Take in its result. After a false alarm, the next takes twice as many crashes."""
        self._is_trying = False
        if evaluation.score.is_crash:
            self.crashes.append(evaluation)
            self._launches.append(-1)
            self._unrefuted.append((-1, evaluation))
            self.is_outage = not self._witnesses
        else:
            self.crashes, self._launches, self._unrefuted, self._witnesses = [], [], [], []
            self._patience *= 2
