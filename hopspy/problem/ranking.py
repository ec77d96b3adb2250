"""The ways of choosing a run's leader among the points that it has seen."""

import math
from collections.abc import Callable, Sequence

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

_NOT_SHOWN = (
    "The reported point keeps its limits on average, but too narrowly to show that they hold with "
    "a probability of 95%; a larger budget may show it."
)


class Ranking:
    """The leader is the feasible point with the lowest f, or else the least infeasible one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.leader: Point | None = None
        self.front: Sequence[Point] = ()  # of several objectives
        # A change to the constraints' tolerances may make another of these the leader.
        self._keeps_points = problem.goal.is_constrained and problem.tolerances.are_learnt
        self._valued: list[Point] = []
        self._revision = problem.tolerances.sizes.revision

    @property
    def confirmed(self) -> Point | None:
        """The leader, if its values are final, so that a stop test may rely on them."""
        return self.leader

    @property
    def answer(self) -> Point | None:
        """The point to report."""
        return self.leader

    @property
    def objection(self) -> str:
        """Why the answer cannot be trusted although its own values look right; else empty."""
        return ""

    def combined(self, runs: Sequence[Point]) -> Point:
        """The one point that stands for all runs at one x."""
        return runs[0]

    def review(self, batch: list[Point]) -> None:
        """Choose the leader anew after a batch."""
        for point in reversed(self._candidates(batch)):
            if point.f < math.inf and self._is_better(point):
                self.leader = point

    def _candidates(self, batch: list[Point]) -> list[Point]:
        if not self._keeps_points:
            return batch
        self._valued += [point for point in batch if point.f < math.inf]
        before, self._revision = self._revision, self._problem.tolerances.sizes.revision
        return batch if before == self._revision else self._valued

    def _is_better(self, point: Point) -> bool:
        problem, best = self._problem, self.leader
        if problem.space.integers and not problem.space.is_integral(point.x):
            return False
        if best is None:
            return True
        if problem.is_feasible(best):
            return (point.f, point.tag) < (best.f, best.tag) and problem.is_feasible(point)
        return problem.infeasibility(point) < problem.infeasibility(best)


class ByKnee(Ranking):
    """Of several objectives, the leader is the knee of the front, once a point is feasible."""

    def __init__(self, problem: Problem) -> None:
        from hopspy.problem.fronts import Front

        super().__init__(problem)
        self._front = Front(problem)

    def review(self, batch: list[Point]) -> None:
        super().review(batch)
        if self._front.add(batch):
            self.front = self._front.points
        self.leader = self._front.knee or self.leader


class ByEstimate(Ranking):
    """The citizen names the leader, as the lowest run of a random simulation is only lucky."""

    def __init__(self, problem: Problem, nominee: Callable[[], Point | None]) -> None:
        super().__init__(problem)
        self._nominee = nominee
        self._arrival = 0

    @property
    def confirmed(self) -> None:
        """None: the citizen replicates an estimate before it ends the run for it."""

    @property
    def objection(self) -> str:
        problem, leader = self._problem, self.leader
        is_unproved = leader and problem.may_be_feasible(leader) and not problem.is_feasible(leader)
        return _NOT_SHOWN if is_unproved else ""

    def combined(self, runs: Sequence[Point]) -> Point:
        from hopspy.problem.estimates import from_replicates

        return from_replicates(self._problem, runs) or runs[0]

    def review(self, batch: list[Point]) -> None:
        self._arrival = max([self._arrival, *(point.arrival for point in batch)])
        before, self.leader = self.leader, self._nominee()
        if self.leader and self.leader is not before:
            self.leader.arrival = self._arrival


def ranking_for(problem: Problem, nominee: Callable[[], Point | None]) -> Ranking:
    """The ranking that a problem's goal calls for. `nominee` gives the citizen's own best point."""
    if problem.goal.is_random:
        return ByEstimate(problem, nominee)
    return ByKnee(problem) if problem.goal.has_front else Ranking(problem)
