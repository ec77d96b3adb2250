"""A fit near its solution: the directions in which it may move, and the slopes along them.

With n variables and d directions, a step u (d,) leads to the coordinates centre + axes @ u. Its
unit is each variable's own value, or a factor of e on a log scale.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.linear.region import independent_rows, null_space
from hopspy.vectors import Array

GOOD, USABLE = 1e-4, 0.02  # errors of the slopes, as shares of their sizes
SHARP = 1e-6  # the error below which rounding has hidden no direction
LEAST_ERROR = 1e-7
TOUCHING = 1e-6  # the step within which the solution lies on a limit
_LONGEST_STEP = 0.2  # of a difference, as a share of a variable's size
_MOST_UNCHANGED = 0.2  # of the residuals near the best point; more, and rounding hides their slopes
_SPARE_POINTS = 3  # beyond a plane's, whose misfit shows how good the plane is
_FINE = 1e-4  # the scale of the steps by which the conditions on the variables are differenced
_INDEPENDENT = 1e-6  # of a limit's normal, beside those of the others


class Slopes(NamedTuple):
    """How the slopes of any output follow from its changes at k points near the solution."""

    points: Sequence[Point]
    operator: Array  # (d, k)
    error: float  # of the residuals' slopes, relative
    is_idle: Array  # (d,): whether a direction changes the residuals by no more than rounding

    def of(self, output: Callable[[Point], Array], best: Point) -> Array:
        """The slopes (d, p) of an output with p values."""
        here = output(best)
        return np.asarray(self.operator @ np.array([output(each) - here for each in self.points]))


class Linearization:
    """The directions in which real variables may move; also off a bound or another limit.

    `normals` (c, d) and `room` (c,) are the limits that need no evaluation: normals @ u <= room.
    """

    def __init__(self, problem: Problem, best: Point, is_measurement: Array) -> None:
        self.problem, self.best = problem, best
        self._rows = slice(None) if is_measurement.all() else is_measurement
        space, self.coordinates = problem.space, problem.space.coordinates(best.x)
        self.centre, sizes = self.coordinates.encode(best.x), space.sizes
        values = np.clip(np.abs(self.centre), 0.01 * sizes.lengths, sizes.spans)
        self.lengths = np.maximum(np.where(sizes.is_log, 1.0, values), 1e-300)
        self._held = (*space.integers, *np.flatnonzero(space.switches.inactive(best.x)).tolist())
        self._frame = Ellipsoid(self.coordinates.region, self.lengths, self._held)
        normals, self.room, equalities = self._limits()
        turn = _directions(equalities, normals[self.room <= TOUCHING])
        self.axes, self.normals = self._frame.axes @ turn, normals @ turn
        self._turn_back, self.size = np.linalg.pinv(turn), turn.shape[1]
        widest = np.where(sizes.is_log, 1.0, np.maximum(self.lengths, sizes.lengths))[:, None]
        with np.errstate(divide="ignore"):
            self.longest_steps = _LONGEST_STEP * (widest / np.abs(self.axes)).min(axis=0)
        self.residuals = self.residuals_at(best)

    def _limits(self) -> tuple[Array, Array, Array]:
        """The inequalities' normals and room, and the conditions' equalities, in the frame."""
        limits, known = (
            self._frame.limits(self.centre),
            KnownFunctions(self.problem, self.coordinates),
        )
        found = self._frame.size and known.conditions(self.centre, _FINE * self._frame.axes)
        if not found:
            return limits.normals, limits.room, limits.held
        conditions, count = found
        lengths = np.linalg.norm(conditions.gradients, axis=1)
        normals = -conditions.gradients / lengths[:, None]
        room = np.maximum(_FINE * conditions.constants / lengths, 0.0)
        stacked = np.vstack([limits.normals, normals[count:]])
        return stacked, np.append(limits.room, room[count:]), normals[:count]

    def residuals_at(self, point: Point) -> Array:
        """A point's residuals, in the rows that are measurements."""
        return np.asarray(np.asarray(point.score.residuals)[self._rows])

    def steps_to(self, points: Sequence[Point]) -> Array:
        """The steps that lead to some points, as rows."""
        x = np.reshape([point.x for point in points], (-1, self.problem.size))
        steps = self._frame.coordinates(self.coordinates.encode(x) - self.centre)
        return np.asarray(steps @ self._turn_back.T)

    def slopes_from(self, points: Sequence[Point]) -> Slopes | None:
        """The best plane through some of the nearest points that have the same held values.

        None serves for simulated constraints: a search's last points lie along them, not across.
        """
        best, size = self.best, self.size
        if best.score.margins:
            return None
        valued = [point for point in points if point.f < math.inf]
        alike = [point for point in valued if all(point.x[i] == best.x[i] for i in self._held)]
        steps = self.steps_to(alike)
        rows = np.argsort(np.linalg.norm(steps, axis=1))[: 8 * (size + _SPARE_POINTS)]
        steps, nearest = steps[rows], [alike[row] for row in rows]
        rises = np.array([self.residuals_at(each) - self.residuals for each in nearest])
        counts = range(size + 1 + _SPARE_POINTS, len(nearest) + 1, size + 1)
        planes = (_plane(nearest[:k], steps[:k], rises[:k]) for k in counts)
        return min(filter(None, planes), key=lambda each: each.error, default=None)


def _directions(equalities: Array, touching: Array) -> Array:
    """Columns that keep the equalities, each of which leaves at most one limit, and inwards."""
    size = touching.shape[1]
    if not len(equalities) and ((touching != 0).sum(axis=1) == 1).all():  # they are only bounds
        return np.eye(size)
    rows = np.vstack([equalities, touching])
    independent = independent_rows(rows, _INDEPENDENT)
    inwards = -np.linalg.pinv(rows[independent])[:, independent >= len(equalities)]
    return np.hstack([null_space(rows[independent]), inwards / np.linalg.norm(inwards, axis=0)])


def _plane(points: Sequence[Point], steps: Array, rises: Array) -> Slopes | None:
    """The least-squares slopes, with the relative standard error of the worst of them."""
    terms = np.column_stack([np.ones(len(steps)), steps / (reach := np.abs(steps).max() + 1e-300)])
    if np.linalg.cond(terms) > 1 / LEAST_ERROR or np.mean(rises[1:] == 0) > _MOST_UNCHANGED:
        return None
    inverse = np.linalg.pinv(terms)
    plane = inverse @ rises
    misfit = np.linalg.norm(rises - terms @ plane) / math.sqrt(len(steps) - len(plane))
    sizes = np.linalg.norm(plane[1:], axis=1)
    if not (sizes > 0).all() or not misfit:  # only differences can tell this from rounding
        return None
    errors = misfit * np.linalg.norm(inverse[1:], axis=1) / sizes
    return Slopes(points, inverse[1:] / reach, float(errors.max()), np.zeros(len(sizes), bool))
