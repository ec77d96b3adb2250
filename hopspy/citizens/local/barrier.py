"""The barrier of MADS: which points to poll round, when there are nonlinear constraints.

A point's infeasibility, the paper's h, is the 2-norm of its violations, each in its constraint's
unit. Audet and Dennis, "A progressive barrier for derivative-free nonlinear programming", SIAM J.
Optim. 20 (2009).
"""

import math
from enum import IntEnum
from operator import truediv

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem


class PollResult(IntEnum):
    """The outcome of a poll or of one of its points; a larger value is better."""

    FAILURE = 0
    LESS_INFEASIBLE = 1  # at the cost of a worse objective
    SUCCESS = 2


class Barrier:
    """The best feasible point, and the undominated infeasible ones below a shrinking limit on h.

    The extreme barrier keeps only the least infeasible point, and only until one is feasible.
    """

    def __init__(self, problem: Problem, progressive: bool) -> None:
        self._problem = problem
        self._progressive = progressive
        self._feasible: Point | None = None
        self._front: list[tuple[float, Point]] = []  # undominated, by rising infeasibility
        self._limit = math.inf
        self.latest: Point  # the last success

    def centres(self) -> list[Point]:
        """The points to poll round, the main one first."""
        infeasible = self._front[-1][1] if self._front else None
        if self._feasible and infeasible and infeasible.f >= self._feasible.f:
            infeasible = None
        return [point for point in (self._feasible, infeasible) if point is not None]

    @property
    def is_behind(self) -> bool:
        """Whether no point is feasible yet, and one is less infeasible than the centre."""
        return self._feasible is None and len(self._front) > 1

    def admit(self, point: Point) -> PollResult:
        """Add an evaluated point, and return what it has achieved."""
        if point.f == math.inf:
            return PollResult.FAILURE
        if not self._problem.is_feasible(point):
            verdict = self._admit_infeasible(point)
        elif self._feasible is None or point.f < self._feasible.f:
            self._feasible, verdict = point, PollResult.SUCCESS
            self._front = self._front if self._progressive else []
        else:
            verdict = PollResult.FAILURE
        if verdict is PollResult.SUCCESS:
            self.latest = point
        return verdict

    def _admit_infeasible(self, point: Point) -> PollResult:
        """Add a point to the front in (h, f), unless it is dominated or above the limit."""
        shorts, front = point.score.shortfalls, self._front
        size = math.hypot(*map(truediv, shorts, self._problem.tolerances.units(len(shorts))))
        if self._feasible and (not self._progressive or point.f >= self._feasible.f):
            return PollResult.FAILURE
        if not front or (not self._progressive and size < front[0][0]):
            if size > self._limit:
                return PollResult.FAILURE
            self._front, self._limit = [(size, point)], size
            return PollResult.SUCCESS
        if size > self._limit or any(other <= size and p.f <= point.f for other, p in front):
            return PollResult.FAILURE
        dominates = point.f <= front[-1][1].f
        kept = [(other, p) for other, p in front if other < size or p.f < point.f]
        self._front = sorted([*kept, (size, point)], key=lambda entry: entry[0])
        self._limit = self._front[-1][0]
        return PollResult.SUCCESS if dominates else PollResult.LESS_INFEASIBLE

    def tighten(self, verdict: PollResult) -> None:
        """After a poll that found only less infeasible points, drop the more infeasible half."""
        if verdict is PollResult.LESS_INFEASIBLE and len(self._front) > 1:
            del self._front[(len(self._front) + 1) // 2 :]
            self._limit = self._front[-1][0]
