"""The best point of the whole run; or its front, or its best estimate."""

import math
from collections.abc import Callable, Sequence

from hopspy.problem.points import Point
from hopspy.problem.problem import Problem


class Archive:
    """Keeps the best point, and the first ones, against which a gain is measured."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.best: Point | None = None
        self.front: Sequence[Point] = ()  # with several objectives
        self.first: Point | None = None  # with a value
        self.start: Point | None = None
        self._start_x = problem.start and problem.as_simulated(problem.start)
        self._has_varied = self._has_others = False
        # A change to the constraints' tolerances may make another of these the best.
        self._keeps_points = problem.is_constrained and problem.learns_tolerances
        self._valued: list[Point] = []
        self._revision = problem.constraint_sizes.revision

    @property
    def is_level(self) -> bool:
        """Whether there have been several points, but no two with different values."""
        return self._has_others and not self._has_varied

    def review(self, batch: list[Point]) -> bool:
        """Look at a batch, newest first; say whether it has a new best point."""
        before = self.best
        if self._problem.cases is not None:
            self.best = self._problem.cases.leader
            return self.best is not before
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
        if problem.integers and not problem.is_integral(point.x):
            return False
        if best is None:
            return True
        if problem.is_feasible(best):
            return (point.f, point.tag) < (best.f, best.tag) and problem.is_feasible(point)
        return problem.infeasibility(point) < problem.infeasibility(best)


class FrontArchive(Archive):
    """Keeps the front of several objectives. Its knee is the best point, once there is one."""

    def __init__(self, problem: Problem) -> None:
        from hopspy.problem.fronts import Front

        super().__init__(problem)
        self.kept = Front(problem)

    def review(self, batch: list[Point]) -> bool:
        before = self.best
        super().review(batch)
        if self.kept.add(batch):
            self.front = self.kept.points
        self.best = self.kept.knee or self.best
        return self.best is not before


class EstimateArchive(Archive):
    """In a random simulation the lowest run is only the luckiest, so the citizen names the best."""

    def __init__(self, problem: Problem, leader: Callable[[], Point | None]) -> None:
        super().__init__(problem)
        self._leader = leader
        self._arrival = 0
        self._at_start: list[Point] = []

    def review(self, batch: list[Point]) -> bool:
        from hopspy.problem.estimates import from_replicates

        if runs := [point for point in batch if point.x == self._start_x]:
            self._at_start += runs
            self.start = from_replicates(self._problem, self._at_start) or runs[0]
        self._arrival = max([self._arrival, *(point.arrival for point in batch)])
        before, self.best = self.best, self._leader()
        if self.best and self.best is not before:
            self.best.arrival = self._arrival
        self.first = self.first or self.best
        return self.best is not before
