"""The floor of a valley in a fit's sum of squares, along which short differences show nothing.

Rounded or noisy output hides the weakest combinations of the d variables. A long step along one of
them leaves the floor, as the valley bends; but what that adds to the m residuals lies in the span
of the k strong combinations, and can be projected out. This is the profile of Bates and Watts,
Nonlinear Regression Analysis and Its Applications, 1988, section 6.1, to first order.
"""

import numpy as np
from scipy.optimize import lsq_linear

from hopspy.models.linear_fit import LINEAR_REACH, LinearFit
from hopspy.vectors import Array

_LENGTH = LINEAR_REACH / 2  # of a way: far beyond the rounding, with room to go twice as far
_NOT_IDLE = 0.5  # the share of a hidden direction that lies among variables with an effect


class Valley:
    """The `ways` (z, d) along the floor: the hidden directions, or else the weakest one."""

    def __init__(self, linear: LinearFit) -> None:
        self._residuals = linear.residuals
        factor, basis, unseen, sizes = linear.estimator(linear.active)
        hidden, shares, _ = np.linalg.svd(unseen * ~linear.is_idle[:, None], full_matrices=False)
        ways = hidden[:, shares > _NOT_IDLE].T / sizes
        if not len(ways) and np.abs(linear.step).max() > _LENGTH:
            ways, factor, basis = factor[:, -1:].T, factor[:, :-1], basis[:, :-1]
        self.ways = _LENGTH * ways / np.abs(ways).max(axis=1, keepdims=True)
        self._factor, self._basis = factor, basis

    def _on_floor(self, residuals: Array) -> Array:
        return np.asarray(residuals - residuals @ self._basis @ self._basis.T)

    def way_down(self, changes: Array) -> tuple[Array, float]:
        """The best step along the floor, and its gain, from the change (z, m) over each way."""
        if not changes.any():
            return np.zeros(self.ways.shape[1]), 0.0
        slopes, here = self._on_floor(changes), self._on_floor(self._residuals)
        size, most = np.linalg.norm(here) or 1.0, LINEAR_REACH / _LENGTH
        shares = lsq_linear(slopes.T / size, -here / size, (-most, most), method="bvls").x
        there = here + shares @ slopes
        return shares @ self.ways, float(here @ here - there @ there)

    def back_to_floor(self, rises: Array) -> tuple[Array, float]:
        """The step to the floor, and its gain, from a point whose residuals have risen (m,)."""
        above = self._basis.T @ (self._residuals + rises)
        step = -self._factor @ above
        return step / max(1.0, np.abs(step).max() / LINEAR_REACH), float(above @ above)
