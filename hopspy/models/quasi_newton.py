"""The bundle method's inverse Hessian H (d, d), learnt from steps and gradients (d,)."""

import math

import numpy as np

from hopspy.vectors import Array

_LEAST_CURVATURE = 0.2  # Powell's damping: an update keeps this share of the old, along the step
_MOST_SOFTENING = 4.0  # of all of H in one update; found by experiment


class InverseHessian:
    """H = R R^T, by damped BFGS updates of the factor R, so that it stays positive definite.

    Nocedal and Wright, Numerical Optimization (2006), sections 6.1 and 18.3. Where a step shows
    less curvature than H has, all of H is softened first, as Al-Baali (1998) advises.
    """

    def __init__(self, root: Array) -> None:
        self.root = root  # (d, d)

    @property
    def curvatures(self) -> Array:
        """The diagonal of the Hessian."""
        return np.asarray((np.linalg.inv(self.root) ** 2).sum(axis=0))

    def update(self, step: Array, change: Array) -> None:
        """Make the BFGS update for the gradient's `change` over a step.

        With s = R^-1 step and y = R^T change: R <- R (I - s y^T / s.y + s s^T / (|s| sqrt(s.y))).
        """
        s, y = np.linalg.solve(self.root, step), self.root.T @ change
        old, seen = float(s @ s), float(s @ y)
        if not (0 < old < math.inf and math.isfinite(seen)):
            return
        stretch = math.sqrt(old / min(max(seen, old / _MOST_SOFTENING), old))
        s, y, old = s / stretch, y * stretch, old / stretch**2
        if seen < _LEAST_CURVATURE * old:
            share = (1 - _LEAST_CURVATURE) * old / (old - seen)
            y, seen = share * y + (1 - share) * s, _LEAST_CURVATURE * old
        bend = s / math.sqrt(old * seen) - y / seen
        self.root = stretch * self.root + np.outer(step, bend)
