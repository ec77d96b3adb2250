"""Two tests of how a model search ends: whether a fit is stationary, and whether f has a kink."""

import math

import numpy as np

from hopspy.citizens.local.search import LocalSearch
from hopspy.models.quadratic.geometry import geometry_steps
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import Samples
from hopspy.problem.noise import ROUNDING_OF_F, noise_in

# The constants, found by experiment.
_FINE, _STEEPEST = 0.01, 100.0  # a kink shows within _FINE first steps; a steeper misfit is noise
_LARGEST_MISFIT = 1.4  # of 2n + 3 points round a plane, in standard deviations
_SETTLED = 3e-6  # of f; the variables are then within about a hundredth of their standard errors
_SETTLED_IF_NOISY = 4 * _SETTLED  # twice as far, if noise hides the gain that is left
_NOISE_SIGMAS = 3.0  # standard deviations by which f may move while the test stands
_MOST_NOISE = 1e-3  # of f, for that; a larger misfit is more likely the model's own


class OffsetTest:
    """Tells when a fit is stationary, and noise or failures hinder any finer steps.

    It is the relative offset test of Bates and Watts, Technometrics 23 (1981). It passes in a
    region that is wide beside the noise, and stands for as long as f has hardly fallen.
    """

    def __init__(self, search: LocalSearch) -> None:
        self._search = search
        self._stationary_f = math.nan
        self.has_passed = False

    def passes(self, view: LocalModel, noise: float, has_failures: bool) -> bool:
        """Whether the fit is stationary by the latest model, and noise or failures are present."""
        f, search = view.point.f, self._search
        hidden = min(noise / (f or 1.0), _SETTLED_IF_NOISY)
        if view.offset < max(_SETTLED, hidden) and search.problem.is_feasible(view.point):
            is_poised = not geometry_steps(view.steps, view.tangent_limits, search.random)
            self._stationary_f = f if is_poised else self._stationary_f
        doubt = _SETTLED * f + min(_NOISE_SIGMAS * noise, _MOST_NOISE * f)
        self.has_passed = (noise > 0 or has_failures) and abs(f - self._stationary_f) <= doubt
        return self.has_passed


def is_at_kink(search: LocalSearch, samples: Samples, view: LocalModel) -> bool:
    """Whether f has a kink at the centre: a plane's misfit shrinks only as fast as the region.

    With d the distance in first steps, and the change of f over those as the unit, the misfit is
    about d**2 for a smooth function and d at a kink. Noise stays, and so is far more.
    """
    nearest = 2 * search.frame.size + 3
    steps, values = view.steps[:nearest], view.values[:nearest, 0] - view.point.f
    firsts = [point.f for point in search.probes.design if not samples.has_failed(point)]
    if len(steps) < nearest or not firsts:
        return False
    misfit = _LARGEST_MISFIT * noise_in(steps, values)
    distance = np.abs(steps @ view.axes.T / search.units).max() / search.settings["Initial Step"]
    rounding = max(samples.quantum(view.point.f), ROUNDING_OF_F * abs(view.point.f))
    change = np.ptp([view.point.f, *firsts]) * distance
    least_misfit = max(rounding, math.sqrt(distance) * change)
    return bool(distance < _FINE and least_misfit < misfit < _STEEPEST * change)
