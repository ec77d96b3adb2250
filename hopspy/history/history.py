"""The history of a run: every outcome, so that no request is paid for twice."""

from collections import deque
from collections.abc import Iterable, Sequence
from math import dist
from typing import NamedTuple

from hopspy.history.index import RequestIndex, within
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.problem.request import Request
from hopspy.problem.score import Score
from hopspy.vectors import Vector

_LATEST = 1000  # entries that a new citizen learns from, so that its start has a bounded cost


class Known(NamedTuple):
    """An evaluation from a cache file. The true x may be off by `blur`, by its printed digits."""

    request: Request
    outcome: Outcome
    blur: Vector


class Entry(NamedTuple):
    """An evaluation, with the score that the run's goal has made of it."""

    request: Request
    outcome: Outcome
    score: Score
    blur: Vector = ()

    def as_point(self) -> Point:
        """A point that nobody in this run has asked for."""
        point = Point(-1, self.request.x, case=self.request.case)
        point.take(self.outcome, self.score)
        point.origin = Origin.RECALLED
        return point


class History:
    """Only grows. Two requests are the same if their cases are, and x agrees within the radii.

    New evaluations, a journal's and a cache file's all enter by `add`.
    """

    def __init__(self, radii: Sequence[float], goal: Goal, known: Iterable[Known] = ()) -> None:
        known = list(known)
        self._radii = radii
        self._exact: RequestIndex[Entry] = RequestIndex(radii)
        widest = [max(column) for column in zip(radii, *(each.blur for each in known))]
        self._blurred: RequestIndex[Entry] = RequestIndex(widest)
        self.reach = self._exact.reach  # no two points that count as one are farther apart
        self._earlier: list[Entry] = []
        self._latest: deque[Entry] = deque(maxlen=_LATEST)
        for number, ((x, case), outcome, blur) in enumerate(known, 1):
            request = Request(x, goal.earlier_case(case, number))
            self.add(Entry(request, outcome, goal.score(request, outcome), blur))

    def add(self, entry: Entry) -> bool:
        """Take in an evaluation, unless it is exact and matches a known one; say if it is new."""
        if entry.blur:
            self._blurred.add(entry.request, entry)
            self._earlier.append(entry)
        elif self.find(entry.request) is None:
            self._exact.add(entry.request, entry)
            self._latest.append(entry)
        else:
            return False
        return True

    def find(self, request: Request) -> Entry | None:
        """The nearest matching evaluation. A file's also matches what agrees to its digits."""
        matches = self._exact.find(request)
        for x, entry in self._blurred.find(request) if self._earlier else ():
            if within(request.x, x, list(map(max, self._radii, entry.blur))):
                matches.append((x, entry))
        if len(matches) > 1:
            return min(matches, key=lambda match: dist(request.x, match[0]))[1]
        return matches[0][1] if matches else None

    def earlier_points(self) -> list[Point]:
        """The evaluations that were known before the run began."""
        return [entry.as_point() for entry in self._earlier]

    def latest_points(self) -> list[Point]:
        """The latest evaluations of the run itself."""
        return [entry.as_point() for entry in self._latest]

    def points(self) -> list[Point]:
        """The earlier evaluations, and then the latest."""
        return self.earlier_points() + self.latest_points()
