"""The standard errors of a fit, from the slopes of its residuals at the solution.

With m residuals r and their Jacobian J of rank k, the covariance is |r|^2 / (m - k) (J^T J)^-1
(Bates and Watts, Nonlinear Regression Analysis and Its Applications, 1988, section 2.3). It takes
the residuals to be independent and of one variance, and the model to be linear over the errors.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array

GOOD, USABLE = 1e-4, 0.02  # errors of the slopes, as shares of their sizes
_ON_BOUND = 1e-6  # of a variable's size
_LONGEST_STEP = 0.2  # of a difference, as a share of a variable's size
_MOST_UNCHANGED = 0.2  # of the residuals near the best point; more, and rounding hides their slopes
_LEAST_ERROR = 1e-7
_RANK_MARGIN = 3.0  # times the slopes' error, below which a singular value may be 0
_INVOLVED = 0.02  # the least share of a variable in a direction that the data do not determine
_SPARE_POINTS = 3  # beyond a plane's, whose misfit shows how good the plane is


class Slopes(NamedTuple):
    """The residuals' Jacobian in a frame's coordinates, and its relative error."""

    matrix: Array  # (d, m)
    error: float


class Uncertainty(NamedTuple):
    """The covariance of the variables, NaN for any without one; and sentences that say why."""

    covariance: Array  # (n, n)
    notes: list[str]

    @property
    def standard_errors(self) -> Array:
        """The standard errors, in the variables' own units."""
        return np.asarray(np.sqrt(self.covariance.diagonal()))

    @property
    def correlations(self) -> Array:
        """The correlation matrix, of shape (n, n)."""
        with np.errstate(invalid="ignore"):
            errors = self.standard_errors
            return np.asarray((self.covariance / errors / errors[:, None]).clip(-1, 1))


class Linearization:
    """A fit near its solution, in the variables that are free to move there."""

    def __init__(self, problem: Problem, best: Point) -> None:
        self._problem, self._best = problem, best
        self.coordinates = problem.space.coordinates(best.x)
        self.centre, sizes = self.coordinates.encode(best.x), problem.space.sizes
        values = np.abs(self.centre)
        lengths = np.where(sizes.is_log, 1.0, np.clip(values, 0.01 * sizes.lengths, sizes.spans))
        region, near = self.coordinates.region, _ON_BOUND * lengths
        is_bound = (self.centre - region.lower <= near) | (region.upper - self.centre <= near)
        integers = problem.space.integers
        self._on_bounds = [int(i) for i in np.flatnonzero(is_bound) if i not in integers]
        inactive = np.flatnonzero(problem.space.switches.inactive(best.x)).tolist()
        self._held = (*self._on_bounds, *integers, *inactive)
        self.frame = Ellipsoid(region, np.maximum(lengths, 1e-300), self._held)
        rooms = np.where(sizes.is_log, 1.0, np.maximum(lengths, sizes.lengths)) / lengths
        own = rooms[self.frame.own_variables]
        self.longest_steps = _LONGEST_STEP * np.append(own, np.ones(self.frame.size - len(own)))
        self.residuals = self.residuals_at(best)

    def residuals_at(self, point: Point) -> Array:
        """A point's residuals, scaled for the loss so that their sum of squares is f."""
        return self._problem.goal.criterion.squared_terms(point.score)

    def steps_to(self, points: Sequence[Point]) -> Array:
        """The points' coordinates in the frame, as rows."""
        x = np.reshape([point.x for point in points], (-1, self._problem.size))
        return self.frame.coordinates(self.coordinates.encode(x) - self.centre)

    def slopes_from(self, points: Sequence[Point]) -> Slopes | None:
        """The best plane through some of the nearest points that have the same held values."""
        best, size = self._best, self.frame.size
        valued = [point for point in points if point.f < math.inf]
        alike = [point for point in valued if all(point.x[i] == best.x[i] for i in self._held)]
        steps = self.steps_to(alike)
        nearest = np.argsort(np.linalg.norm(steps, axis=1))[: 8 * (size + _SPARE_POINTS)]
        rises = np.array([self.residuals_at(alike[row]) - self.residuals for row in nearest])
        counts = range(size + 1 + _SPARE_POINTS, len(nearest) + 1, size + 1)
        planes = (_plane(steps[nearest[:count]], rises[:count]) for count in counts)
        return min(filter(None, planes), key=lambda each: each.error, default=None)

    def uncertainty(self, slopes: Slopes | None) -> Uncertainty:
        """The covariance of the variables, with a note on each that the data do not determine."""
        problem, names = self._problem, np.array(self._problem.space.shown_names)
        free = [i for i in self._on_bounds if problem.lower[i] < problem.upper[i]]
        notes = [f"{names[i]} lies on a bound, so it has no standard error." for i in free]
        unknown = np.full((problem.size, problem.size), np.nan)
        if not self.frame.size:
            return Uncertainty(unknown, notes)
        if slopes is None or slopes.error > USABLE:
            return Uncertainty(unknown, [*notes, _NO_SLOPES])
        factor, null = _inverse_factor(slopes)
        if (freedom := len(self.residuals) - factor.shape[1]) <= 0:
            return Uncertainty(unknown, [*notes, _NO_FREEDOM])
        axes = self.frame.axes * np.where(problem.space.sizes.is_log, self._best.x, 1.0)[:, None]
        covariance = (root := axes @ factor) @ root.T * (self._best.f / freedom)
        has_no_effect = ~slopes.matrix.any(axis=1)
        is_idle, is_loose = (axes[:, each].any(axis=1) for each in (has_no_effect, null))
        notes += [f"The data do not determine {name}: it has no effect." for name in names[is_idle]]
        if (is_joint := is_loose & ~is_idle).any():
            text = ", ".join(names[is_joint])
            notes.append(f"The data determine only a combination of {text}, and not each of them.")
        lacking = is_loose | ~axes.any(axis=1)
        covariance[lacking], covariance[:, lacking] = np.nan, np.nan
        return Uncertainty(covariance, notes)


_NO_SLOPES = (
    "There are no standard errors: the slopes at the best point are not known well enough, "
    "for want of evaluations or through noise."
)
_NO_FREEDOM = "There are no standard errors: they need more residuals than variables."


def _plane(steps: Array, rises: Array) -> Slopes | None:
    """The least-squares slopes, with the relative standard error of the worst of them."""
    terms = np.column_stack([np.ones(len(steps)), steps / (reach := np.abs(steps).max() + 1e-300)])
    if np.linalg.cond(terms) > 1 / _LEAST_ERROR or np.mean(rises[1:] == 0) > _MOST_UNCHANGED:
        return None
    inverse = np.linalg.pinv(terms)
    plane = inverse @ rises
    misfit = np.linalg.norm(rises - terms @ plane) / math.sqrt(len(steps) - len(plane))
    sizes = np.linalg.norm(plane[1:], axis=1)
    if not (sizes > 0).all() or not misfit:  # only differences can tell this from rounding
        return None
    errors = misfit * np.linalg.norm(inverse[1:], axis=1) / sizes
    return Slopes(plane[1:] / reach, float(errors.max()))


def _inverse_factor(slopes: Slopes) -> tuple[Array, Array]:
    """F (d, k) with F F^T the pseudo-inverse of J^T J; and which axes lie in J's null space."""
    sizes = np.linalg.norm(slopes.matrix, axis=1)
    sizes[sizes == 0] = 1.0
    padded = np.pad(slopes.matrix / sizes[:, None], ((0, 0), (0, len(sizes))))
    directions, singular, _ = np.linalg.svd(padded, full_matrices=False)
    is_seen = singular > _RANK_MARGIN * max(slopes.error, _LEAST_ERROR)
    is_null = np.linalg.norm(directions[:, ~is_seen], axis=1) > _INVOLVED
    return directions[:, is_seen] / singular[is_seen] / sizes[:, None], is_null
