"""The trust region of a noisy fit, which takes Gauss-Newton steps on the smoothed residuals.

Steps u (d,) are in radii. Where the problem has more than bounds, or runs fail, the surfaces of the
general region take over, with the costs of the `FitLog`.
"""

import numpy as np
import scipy

from hopspy.citizens.noisy.expected_fit import FitLog
from hopspy.citizens.noisy.region import TrustRegion
from hopspy.citizens.noisy.sites import RunLog
from hopspy.problem.estimates import from_values
from hopspy.problem.point import Point
from hopspy.vectors import Array, Vector

# All were found by experiment.
_SIGNAL = 3.0  # deviations of one residual, by which the weakest direction should change them
_LEAST_FACTOR, _MOST_FACTOR = 0.6, 1.3  # on the radius, in one iteration
_WIDEST = 1.5  # first radii; only a long step takes the radius beyond that
_MISFIT = 1.3  # times the replicates' variance: a misfit that shows the region to be too wide
_BEYOND_STEP = 1.3  # the radius that a step calls for, as a multiple of its length


class FitRegion(TrustRegion):
    """Keeps its runs as far apart as the noise demands, so that the slopes stay known.

    Two runs at each centre tell that noise from the smoother's misfit, which grows with the region.
    """

    _log: FitLog | None = None  # while the steps are of its own kind

    def _is_plain(self, log: RunLog) -> bool:
        space, goal = self._problem.space, self._problem.goal
        has_more = space.region.has_rows or space.conditions or space.free_integers
        return bool(len(self._units)) and not (has_more or goal.is_constrained or log.failed_share)

    def move(self, log: RunLog, replicates: int) -> tuple[Array, float]:
        self._log = log if isinstance(log, FitLog) and self._is_plain(log) else None
        if self._log is None:
            return super().move(log, replicates)
        embedding, centre, reach = self._embedding, np.array(self.centre), self.radius * self._units
        self._log.focus(self.centre, reach)
        model, shares = self._log.model, embedding.shares(centre)
        assert model is not None
        lower, upper = (
            np.clip((end - shares) / reach, -1, 1) for end in (embedding.lower, embedding.upper)
        )
        first = np.zeros(len(reach)).clip(lower, upper)

        def residuals(u: Array) -> Array:
            return model.values(u)

        def jacobian(u: Array) -> Array:
            return model.at(u)[1].T

        found = scipy.optimize.least_squares(residuals, first, jacobian, (lower, upper), "dogbox")
        self.centre = next(
            iter(self._exactly(embedding.moved(centre, found.x[None] * reach))), self.centre
        )
        self.noise = self._log.variance
        gain = float(np.sum(residuals(first) ** 2)) - 2 * found.cost
        self.gain_left = gain + len(reach) * self.noise / log.count
        weakest = np.linalg.svd(jacobian(found.x), compute_uv=False)[-1] + 1e-300
        scatter = min(self._log.scatter, self.noise)
        factor = _SIGNAL * np.sqrt(scatter) / weakest
        if self.noise > _MISFIT * scatter:
            factor = min(factor, _LEAST_FACTOR)
        self._called_for = self.radius * factor
        return np.ones(1), self.radius * float(np.abs(found.x).max())

    def iterate(
        self, log: RunLog, replicates: int, count: int, running: list[Vector]
    ) -> list[Vector]:
        if not self._is_plain(log):
            return super().iterate(log, replicates, count, running)
        _, step = self.move(log, replicates)
        wanted = max(min(self._called_for, _WIDEST * self.first_radius), _BEYOND_STEP * step)
        self.radius *= float(np.clip(wanted / self.radius, _LEAST_FACTOR, _MOST_FACTOR))
        self.radius = min(self.radius, self._widest)
        return [self.centre, *self.sample(count + count % 2), self.centre]

    def vouches_for(self, estimate: Point, rival: Vector) -> bool:
        return self._log is not None or super().vouches_for(estimate, rival)

    def expected_at(self, x: Vector) -> tuple[Array, Array]:
        if self._log is None:
            return super().expected_at(x)
        runs = self._log.valued_at(x)
        f = np.mean(list(map(self._log.cost, runs))) if runs else np.sum(self._log.smoothed(x) ** 2)
        return np.array([f]), np.array([np.nan])

    def estimate(self, log: RunLog, x: Vector) -> Point | None:
        if self._log is None or not (runs := log.valued_at(x)):
            return super().estimate(log, x)
        f = np.array([np.sum(self._log.smoothed(x) ** 2)])
        return from_values(self._problem, runs, f, 2 * np.sqrt(f * self.noise / log.count), ())
