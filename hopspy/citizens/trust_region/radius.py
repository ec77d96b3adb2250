"""How far the models are trusted: the rules for the region's radius and shape."""

from typing import NamedTuple

import numpy as np

from hopspy.models.ellipsoid import Ellipsoid
from hopspy.models.local_model import LocalModel
from hopspy.models.subproblem import Step
from hopspy.problem.points import Array, Point

POOR_RATIO, _GOOD_RATIO = 0.1, 0.7  # of the gain that a step makes to the gain it promised
_GOOD_SUCCESS_RATE = 0.55
_RATE_WEIGHT = 0.15  # of the latest step in that running share
_LARGEST_RADIUS = 1e50
_SIGNAL_TO_NOISE = 10.0  # below this, the region is too small to show much
_LEARNING_RATE = 0.25  # the power of the curvature by which one step reshapes the region
_LARGEST_STRETCH = 1.5


class Forecast(NamedTuple):
    """What the models said of a step."""

    centre: Point
    here: Array
    there: Array
    length: float  # as a share of the radius
    radius: float


class RadiusControl:
    """Owns the frame, and what the fits have shown of noise."""

    def __init__(self, frame: Ellipsoid) -> None:
        self.frame = frame
        self.due: float | None = None  # a shrinking that is due, unless the points are ill spread
        self.is_noisy = False  # noise hides much of what the region shows
        self.is_granular = False  # it spans only a few values of an integer variable
        self.noise = 0.0  # in the latest fits
        self._scatters = False  # the values scatter round the models at all
        self._is_exact = False  # they are all but quadratic
        self._failures = self._noisy_fits = 0
        self._success_rate = 0.7  # a running share of the steps that gained

    @property
    def met_noise(self) -> bool:
        """Whether the region has ever been too small for the noise; creases look the same."""
        return self._noisy_fits > 0

    @property
    def suspects_noise(self) -> bool:
        """While steps keep gaining, a misfit comes from a bending valley and not from noise."""
        return self._success_rate < _GOOD_SUCCESS_RATE or self._noisy_fits > 2 * self.frame.size

    @property
    def lingers(self) -> bool:
        """Whether a smaller region would show less, so that more points are wanted first."""
        return self.is_noisy or self.is_granular

    @property
    def slow_shrink(self) -> float:
        """While it lingers, the radius halves only after a new point for each variable."""
        return float(0.5 ** (1 / (self.frame.size + 1)))

    def after_gain(self, forecast: Forecast, ratio: float) -> None:
        """Follow the length of a step that worked, and double it if it worked well."""
        factor = forecast.length * (2.0 if ratio >= _GOOD_RATIO else 1.0)
        factor = max(factor, self.slow_shrink if self.lingers else 0.5)
        self.frame.radius = min(forecast.radius * factor, _LARGEST_RADIUS)
        self.due = None
        self._success_rate += _RATE_WEIGHT * (1 - self._success_rate)

    def after_poor_step(self, length: float) -> None:
        """The truer the models have been, the more boldly the region may shrink."""
        self._success_rate -= _RATE_WEIGHT * self._success_rate
        boldest = 0.02 if self._is_exact else 0.1
        self.due = 0.7 if self._scatters else max(boldest, min(0.5, length))

    def after_failure(self, length: float) -> None:
        """An evaluation may fail by chance, so every other failure is answered gently."""
        self._failures += 1
        self.frame.radius *= 0.95 if self._failures % 2 else 0.7 * max(length, 0.3)
        self.due = 1.0

    def adapt(self, view: LocalModel, step: Step, gain: float, quantum: float) -> None:
        """Weigh the noise against what the region shows, and round the region to the curvature.

        Curvature that is small beside the slope or the noise is poorly known, and counts as equal.
        """
        curvatures, directions = view.curvatures(step)
        noise = max(view.models.noise, 0.3 * quantum)
        self._scatters = noise > 1e-13 * abs(view.point.f)
        self.noise = max(noise * self._scatters, 0.01 * self.noise)
        self._is_exact = view.hyperparameters.cubic <= -4
        self.is_noisy = self._scatters and curvatures.mean() / 2 + gain < _SIGNAL_TO_NOISE * noise
        self._noisy_fits += self.is_noisy
        sizes = curvatures + step.free_slope + 1e-3 * curvatures.max() + 3 * noise
        if sizes.min() > 0 and np.isfinite(sizes).all():
            logs = np.log(sizes)
            factors = np.exp(-_LEARNING_RATE * (logs - logs.mean()))
            self.frame.reshape(directions, factors.clip(1 / _LARGEST_STRETCH, _LARGEST_STRETCH))
