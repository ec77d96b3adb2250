"""The rules for the trust region's radius and shape.

The ratio is the actual reduction of the merit over the predicted one. Its two thresholds, and the
doubling and halving, are the usual ones (Conn, Gould and Toint, Trust-Region Methods, 2000, section
17.1). The other constants were found by experiment.
"""

from typing import NamedTuple

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.subproblem import Step
from hopspy.problem.noise import exceeds_rounding, hides_change, noise_of_fit
from hopspy.problem.point import Point
from hopspy.vectors import Array

POOR_RATIO, _GOOD_RATIO = 0.1, 0.7  # the radius shrinks below the first, and grows above the second
_GROWTH, SHRINK = 2.0, 0.5  # the usual factors for the radius
# A good step of full length undoes a sudden shrink, by a factor of at most _REGROWTH.
_FULL_GROWTH, _REGROWTH = 1.99, 30.0
_LARGEST_RADIUS = 1e50  # keeps the radius from overflowing where f is unbounded
# The least factor after a poor step: usually, and if it is noisy.
_BOLDEST, _SHRINK_IF_NOISY = 0.1, 0.7
_ROOM_ROUND_STEP = 10.0  # a sudden shrink leaves this many times a step too short to take
# A running share of the steps that gained: at first, above which misfits are no noise, its weight.
_FIRST_SUCCESS_RATE, _GOOD_SUCCESS_RATE, _RATE_WEIGHT = 0.7, 0.55, 0.15
_NOISE_MEMORY = 0.01  # the share of the last estimate that the noise may fall to in one fit
_LEARNING_RATE = 0.25  # the power of the curvature by which one step reshapes the region
_LEARNING_RATE_OF_FIT = 0.03  # its curvature says little of how far the residuals stay linear
_GEOMETRY_SHARE_OF_FIT = 0.2
_FEW = 8  # variables; with more, a fit knows less of the curvature, and the rate falls
_LARGEST_STRETCH = 1.5  # of any axis in one step
_LEAST_CURVATURE, _NOISE_SIGMAS = 1e-3, 3  # added to each: a share of the largest, and the noise


class Forecast(NamedTuple):
    """The models' prediction for a step. The values are rows (f, equalities, inequalities)."""

    centre: Point
    here: Array
    there: Array
    length: float  # as a share of the radius
    radius: float


class RadiusControl:
    """Updates the trust region's radius and shape, and tracks the noise that the fits show."""

    def __init__(self, frame: Ellipsoid, *, is_fit: bool) -> None:
        self._learning_rate = _LEARNING_RATE_OF_FIT if is_fit else _LEARNING_RATE
        self.frame, self._is_fit = frame, is_fit
        # The factor by which the radius is to shrink, once no geometry step is needed.
        self.pending_shrink: float | None = None
        self.is_noisy = False  # noise hides much of what the region shows
        self.is_granular = False  # it spans only a few values of an integer variable
        self.noise = 0.0  # of the Lagrangian, in the latest fits
        self._scatters = False  # the values scatter round the models at all
        self._noisy_fits = 0
        self._left_behind = 0.0  # the radius that a usual shrinking would have left
        self._success_rate = _FIRST_SUCCESS_RATE

    @property
    def met_noise(self) -> bool:
        """Whether the region has ever been too small for the noise. Nonsmooth f looks the same."""
        return self._noisy_fits > 0

    @property
    def suspects_noise(self) -> bool:
        """Whether misfits may be noise. While steps keep gaining, a bent valley causes them."""
        return self._success_rate < _GOOD_SUCCESS_RATE or self._noisy_fits > 2 * self.frame.size

    @property
    def shrinks_slowly(self) -> bool:
        """Whether a smaller region would show less, so that more points are wanted first."""
        return self.is_noisy or self.is_granular

    @property
    def geometry_share(self) -> float:
        """The factor on a geometry step. Without scatter, a short one gives a fit truer slopes."""
        return _GEOMETRY_SHARE_OF_FIT if self._is_fit and not self._scatters else 1.0

    @property
    def slow_shrink(self) -> float:
        """The factor that halves the radius only after a new point for each variable."""
        return float(SHRINK ** (1 / (self.frame.size + 1)))

    def after_gain(self, forecast: Forecast, ratio: float) -> None:
        """Set the radius to a successful step's length, or twice that if its ratio was good."""
        factor = forecast.length * (_GROWTH if ratio >= _GOOD_RATIO else 1.0)
        factor = max(factor, self.slow_shrink if self.shrinks_slowly else SHRINK)
        radius = forecast.radius * factor
        if factor > _FULL_GROWTH:  # it has closed in too soon, and there is a long way back
            radius = max(radius, min(_REGROWTH * forecast.radius, self._left_behind))
        else:
            self._left_behind = 0.0
        self.frame.radius = min(radius, _LARGEST_RADIUS)
        self.pending_shrink = None
        self._success_rate += _RATE_WEIGHT * (1 - self._success_rate)

    def after_poor_step(self, length: float, floor: float = 1.0) -> None:
        """Plan a shrink: a sudden one, down to the factor `floor`, if the step was very short."""
        self._success_rate -= _RATE_WEIGHT * self._success_rate
        boldest = min(_BOLDEST, max(_ROOM_ROUND_STEP * length, floor))
        if boldest < _BOLDEST:
            self._left_behind = max(self._left_behind, _BOLDEST * self.frame.radius)
        usual = max(boldest, min(SHRINK, length))
        self.pending_shrink = _SHRINK_IF_NOISY if self._scatters else usual

    def after_failure(self) -> None:
        """Shrink slightly after a failed evaluation, which says little about the radius."""
        self.frame.radius *= self.slow_shrink
        self.pending_shrink = 1.0

    def adapt(self, view: LocalModel, step: Step, gain: float, quantum: float) -> None:
        """Update the noise estimate, and reshape the region to the curvature of the models.

        Along each eigenvector of the Lagrangian's Hessian, the ellipsoid is stretched by (s_i /
        geomean(s)) ** -_LEARNING_RATE, where s_i is |eigenvalue| plus the slope and the noise.
        Curvature that is small beside those is poorly known, and so counts as equal.
        """
        curvatures, directions = view.curvatures(step)
        noise = noise_of_fit(view.models.noises[0], quantum)
        self._scatters = exceeds_rounding(noise, view.point.f)
        through_constraints = float(np.abs(step.multipliers) @ view.models.noises[1:])
        self.noise = max(noise * self._scatters, through_constraints, _NOISE_MEMORY * self.noise)
        self.is_noisy = self._scatters and hides_change(noise, curvatures.mean() / 2 + gain)
        self._noisy_fits += self.is_noisy
        sizes = curvatures + step.free_slope + _LEAST_CURVATURE * curvatures.max()
        sizes += _NOISE_SIGMAS * noise
        if sizes.min() > 0 and np.isfinite(sizes).all():
            logs = np.log(sizes)
            rate = self._learning_rate * min(1, _FEW / self.frame.size)
            factors = np.exp(-rate * (logs - logs.mean()))
            self.frame.reshape(directions, factors.clip(1 / _LARGEST_STRETCH, _LARGEST_STRETCH))
