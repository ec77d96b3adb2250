"""The cost of a run in a noisy fit, which leaves out the simulation's own scatter.

The mean of a run's sum of squares is |E r|^2 plus the variance of r, so it would favour values at
which the simulation scatters little. With m, the residuals of nearby runs smoothed, a run's cost is
|r|^2 - |r - m|^2 instead. Its mean is |E r|^2 - |m - E r|^2, whose last term fades with more runs.
"""

import math
from itertools import islice

import numpy as np
import scipy

from hopspy.citizens.noisy.sites import RunLog
from hopspy.models.quadratic.residuals import ResidualModel
from hopspy.problem.criteria import Criterion
from hopspy.problem.point import Point
from hopspy.space.embedding import Embedding
from hopspy.vectors import Array, Vector

_MOST_SMOOTHED = 120  # points, beyond which near ones are pooled; the cost grows with their cube
_WINDOW, _LEAST_RUNS = 4.0, 6  # radii within which runs count; but at least so many times n + 1
_LATEST = 100  # runs that tell the variance
_LATEST_REPLICATED = 6  # points that tell the scatter
_NOISES = tuple(10.0**power for power in range(-7, 6, 2))  # that the smoother tries


class FitLog(RunLog):
    """The runs of a noisy fit."""

    def __init__(self, criterion: Criterion, embedding: Embedding) -> None:
        super().__init__()
        self._criterion, self._embedding = criterion, embedding
        self.model: ResidualModel | None = None  # of steps from the latest centre, in its radii
        self.variance = 0.0  # of one residual in one run, on average
        self._smoothed: dict[Vector, Array] = {}

    def _residuals(self, run: Point) -> Array:
        return self._criterion.squared_terms(run.score)

    def _steps(self, x: Array) -> Array:
        return np.asarray((self._embedding.places(x) - self._origin) / self._scales)

    def focus(self, centre: Vector, reach: Array) -> None:
        """Smooth the residuals round a centre. `reach` is the radius in each ordered coordinate."""
        self._origin = self._embedding.places(np.array([centre]))[0]
        self._scales = np.append(reach, np.ones(len(self._origin) - len(reach)))
        runs = [run for x in self.runs for run in self.valued_at(x)]
        steps = self._steps(np.array([run.x for run in runs]))
        distances = np.linalg.norm(steps, axis=1)
        self._farthest = max(_WINDOW, np.sort(distances)[: _LEAST_RUNS * (len(reach) + 1)][-1])
        rows = np.flatnonzero(distances <= self._farthest)
        residuals = np.array([self._residuals(runs[row]) for row in rows])
        places, means, counts = _pooled(steps[rows], residuals)
        self.model, self._smoothed = ResidualModel(places, means, None, _NOISES, counts), {}
        latest = rows[-_LATEST:]
        misses = residuals[-_LATEST:] - [self.smoothed(runs[row].x) for row in latest]
        self.variance = float(np.mean(misses**2))

    @property
    def scatter(self) -> float:
        """The variance of one residual among the latest replicates, which no misfit adds to."""
        groups = (runs for x in reversed(self.runs) if len(runs := self.valued_at(x)) > 1)
        rows = [list(map(self._residuals, runs)) for runs in islice(groups, _LATEST_REPLICATED)]
        variances = [np.var(each, axis=0, ddof=1).mean() for each in rows]
        return float(np.mean(variances)) if rows else self.variance

    def smoothed(self, x: Vector) -> Array:
        """The expected residuals at a point, as far as the runs near the centre tell."""
        assert self.model is not None
        if x not in self._smoothed:
            self._smoothed[x] = self.model.values(self._steps(np.array([x]))[0])
        return self._smoothed[x]

    def cost(self, run: Point) -> float:
        """A run's cost; far from the smoothed points, its plain sum of squares."""
        if self.model is None or run.f == np.inf:
            return run.f
        if np.linalg.norm(self._steps(np.array([run.x]))) > self._farthest:
            return run.f
        return run.f - float(np.sum((self._residuals(run) - self.smoothed(run.x)) ** 2))


def _pooled(steps: Array, residuals: Array) -> tuple[Array, Array, Array]:
    """The mean steps, the mean residuals and the counts of groups of runs that lie together."""
    nodes = np.unique(steps[:: math.ceil(len(steps) / _MOST_SMOOTHED)], axis=0)
    groups = np.unique(
        scipy.spatial.distance.cdist(steps, nodes).argmin(axis=1), return_inverse=True
    )[1]
    counts = np.bincount(groups)
    shares = (groups == np.arange(len(counts))[:, None]) / counts[:, None]
    return shares @ steps, shares @ residuals, counts
