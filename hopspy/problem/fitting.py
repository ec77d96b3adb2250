"""An objective that is a sum of squared residuals, or of a robust loss of each."""

import math
from dataclasses import dataclass, field

import numpy as np

from hopspy.problem.points import Array, Vector

LOSSES = ("Squares", "Huber", "Soft L1")
MOST_VALUES = 100_000  # of a vector; a model keeps some hundreds of them in memory
_HUGE = 1e150  # whose square does not overflow


@dataclass(frozen=True)
class Fit:
    """The residuals r stand where an outcome has its objectives, and f = sum of rho(r^2).

    Squares: rho(z) = z. Huber: z up to 1, and then 2 sqrt(z) - 1. Soft L1: 2 (sqrt(1 + z) - 1).
    These are SciPy's. Both robust ones take a residual of 1 for the largest that is ordinary.
    """

    loss: str = LOSSES[0]
    # The first whole vector sets it, since a shorter one would seem a better fit.
    _count: list[int] = field(default_factory=list, compare=False)

    @property
    def is_robust(self) -> bool:
        """Whether large residuals count for less than their squares."""
        return self.loss != LOSSES[0]

    def objective(self, residuals: Vector) -> float:
        """Infinite unless all are there."""
        values = np.array(residuals)
        if not (len(values) and np.isfinite(values).all()):
            return math.inf
        if not self._count:
            self._count.append(len(values))
        rooted = self.rooted(values)
        return float(rooted @ rooted) if len(values) == self._count[0] else math.inf

    def fault(self, residuals: Vector) -> str:
        """What is wrong with their number, if anything."""
        if not (self._count and residuals) or len(residuals) == self._count[0]:
            return ""
        return f"there are {len(residuals)} residuals, where the first point had {self._count[0]}"

    def rooted(self, residuals: Array | Vector) -> Array:
        """sign(r) sqrt(rho(r^2)), whose plain sum of squares is f."""
        values = np.clip(residuals, -_HUGE, _HUGE)
        if self.loss == "Huber":
            robust = np.copysign(np.sqrt(np.maximum(2 * np.abs(values) - 1, 0)), values)
            return np.where(np.abs(values) <= 1, values, robust)
        if self.loss == "Soft L1":
            return np.asarray(values * np.sqrt(2 / (1 + np.hypot(1, values))))
        return np.asarray(values)
