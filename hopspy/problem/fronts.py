"""The front of several objectives: the feasible points that no other beats in all of them.

`costs` have a row for each point, of m objectives with the signs that make less better.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

REFERENCE = 1.1  # of a hypervolume, where each objective's best on the front is 0 and its worst 1
_DIRECTIONS = 1024  # for the hypervolume of three or more objectives
_BULGE = 0.05  # of the ranges; a front that bends less towards the ideal point counts as flat


class Front:
    """Takes in points one by one. Of two with the same values, the first stays."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.points: list[Point] = []  # in the order of the first objective
        self.costs = np.zeros((0, 0))
        self.knee: Point | None = None
        self._valued: list[Point] = []
        self._revision = problem.tolerances.sizes.revision

    def add(self, points: Iterable[Point]) -> bool:
        """Say whether the front has changed. New tolerances have all points judged again."""
        problem, before = self.problem, self.points
        valued = [
            each for each in points if each.f < math.inf and problem.space.is_integral(each.x)
        ]
        self._valued += valued * problem.goal.is_constrained
        if self._revision != problem.tolerances.sizes.revision:
            self._revision, valued = problem.tolerances.sizes.revision, self._valued
            self.points, self.costs = [], self.costs[:0]
        for point in filter(problem.is_feasible, valued):
            self._take(point)
        if has_changed := self.points is not before:
            self.knee = self.points[knee_of(self.costs)] if self.points else None
        return has_changed

    def beats(self, point: Point) -> bool:
        """Whether one of its points is as good as this one in every objective."""
        return bool(self.points and (self.costs <= costs_of(self.problem, [point])).all(1).any())

    def _take(self, point: Point) -> None:
        (costs,) = costs_of(self.problem, [point])
        self.costs = self.costs.reshape(len(self.points), len(costs))
        if self.beats(point):
            return
        stays = ~(costs <= self.costs).all(axis=1)
        row = int(np.searchsorted(self.costs[stays, 0], costs[0]))
        self.costs = np.insert(self.costs[stays], row, costs, axis=0)
        self.points = [each for each, kept in zip(self.points, stays.tolist()) if kept]
        self.points.insert(row, point)


def costs_of(problem: Problem, points: Sequence[Point]) -> Array:
    """The costs of points that have values."""
    signs = [-1.0 if each.maximize else 1.0 for each in problem.goal.objectives]
    shape = -1, problem.goal.criterion.objective_count
    return np.reshape([np.multiply(signs, each.score.objectives) for each in points], shape)


def scaled(costs: Array, among: Array | None = None) -> Array:
    """Each objective from 0 at its best to 1 at its worst, in these costs or `among` others."""
    among = costs if among is None else among
    least = among.min(axis=0) / 2  # halves, as the whole may overflow
    spans = among.max(axis=0) / 2 - least
    return np.asarray((costs / 2 - least) / np.where(spans > 0, spans, 1.0))


def knee_of(costs: Array) -> int:
    """The row of a front's best compromise.

    That is the point farthest below the plane through the extremes (Das, Struct. Optim. 18, 1999).
    They are the best and the worst of each objective, which differ with three or more.
    A front that is flat or concave has none, so there it is the one nearest the ideal point.
    """
    shares = scaled(costs)
    sums = shares.sum(axis=1)
    extremes = [*shares.argmin(axis=0), *shares.argmax(axis=0)]
    if sums.min() < sums[extremes].min() - _BULGE:
        return int(np.argmin(sums))
    return int(np.argmin(shares.max(axis=1) + 1e-3 * sums))


def spread_out(costs: Array, count: int) -> list[int]:
    """Up to so many rows: the knee, the extremes, then always the farthest from those so far."""
    shares = scaled(costs)
    rows = list(dict.fromkeys([knee_of(costs), *shares.argmin(axis=0).tolist()]))[:count]
    gaps = np.linalg.norm(shares[:, None] - shares[rows], axis=2).min(axis=1)
    while len(rows) < count and gaps.max() > 0:
        rows.append(int(np.argmax(gaps)))
        gaps = np.minimum(gaps, np.linalg.norm(shares - shares[rows[-1]], axis=1))
    return sorted(rows)


def hypervolume(costs: Array, among: Array | None = None) -> float:
    """The share of the box from 0 to the reference point that a front dominates, once scaled.

    It is exact for two objectives. For more it is the mean over fixed directions from the reference
    point (Deng and Zhang, IEEE Trans. Evol. Comput. 23, 2019), which is good to about 1%.
    """
    room, size = (1 - scaled(costs, among) / REFERENCE).clip(0), costs.shape[1]
    if size == 2:
        room = room[np.argsort(-room[:, 0])]
        return float(-np.diff(room[:, 0], append=0.0) @ np.maximum.accumulate(room[:, 1]))
    ways = np.random.default_rng(0).random((_DIRECTIONS, size))
    ways /= ways.max(axis=1, keepdims=True)  # evenly over the box's far faces
    reach = np.full((len(room), _DIRECTIONS), math.inf)
    for axis in range(size):
        np.minimum(reach, room[:, [axis]] / ways[:, axis], out=reach)
    return float((reach.max(axis=0) ** size).mean())
