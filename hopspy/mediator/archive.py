"""The best point of the whole run."""

import math

from hopspy.problem.points import Point
from hopspy.problem.problem import Problem


class Archive:
    """Keeps the best point, and the first ones, against which a gain is measured."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.best: Point | None = None
        self.first: Point | None = None  # with a value
        self.start: Point | None = None
        self._start_x = problem.start and problem.as_simulated(problem.start)
        self._has_varied = self._has_others = False
        # A change to the constraints' tolerances may make another of these the best.
        self._keeps_points = problem.is_constrained and not problem.is_classic
        self._valued: list[Point] = []
        self._revision = problem.constraint_sizes.revision

    @property
    def is_level(self) -> bool:
        """Whether there have been several points, but no two with different values."""
        return self._has_others and not (self._has_varied or self._problem.cases)

    def review(self, batch: list[Point]) -> bool:
        """Look at a batch, newest first; say whether it has a new best point."""
        before = self.best
        for point in reversed(self._candidates(batch)):
            if point.f < math.inf and self._is_better(point):
                self.best = point
        for point in () if self._has_varied else batch:
            self._note_variation(point)
        if self.start is None and self._start_x:
            self.start = next((point for point in batch if point.x == self._start_x), None)
        return self.best is not before

    def _candidates(self, batch: list[Point]) -> list[Point]:
        if not self._keeps_points:
            return batch
        self._valued += [point for point in batch if point.f < math.inf]
        if self._revision == self._problem.constraint_sizes.revision:
            return batch
        self._revision = self._problem.constraint_sizes.revision
        return self._valued

    def _note_variation(self, point: Point) -> None:
        if self.first is None and point.f < math.inf:
            self.first = point
        elif self.first is None or point.x != self.first.x:
            self._has_others = True
            if self.first is not None and point.f < math.inf:
                self._has_varied |= point.outcome[:3] != self.first.outcome[:3]

    def _is_better(self, point: Point) -> bool:
        problem, best = self._problem, self.best
        if problem.cases is not None:
            return point is problem.cases.leader
        if problem.integers and not problem.is_integral(point.x):
            return False
        if best is None:
            return True
        if problem.is_feasible(best):
            return (point.f, point.tag) < (best.f, best.tag) and problem.is_feasible(point)
        return problem.infeasibility(point) < problem.infeasibility(best)
