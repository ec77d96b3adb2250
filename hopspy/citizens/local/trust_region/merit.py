"""The merit function, by which the trust-region search compares infeasible points.

With c constraints, `values` has shape (..., 1 + c): f, the equalities, then the inequalities. The
weights and the ceilings have shape (c,). `ExactPenalty` has the formula and the source.
"""

import math

import numpy as np

from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.models.quadratic.subproblem import Step, shortfalls
from hopspy.vectors import Array

_HEADROOM = 1000.0  # a violation's ceiling, in the constraint's sizes over the first trust region
_BARRED = 1e300  # the merit of a point above a ceiling
_FAR = 0.05  # the distance to a constraint, in radii, beyond which multipliers tell nothing
# These were found by experiment.
_WEIGHT_MEMORY = 0.8  # the power of the old weights in the new
_LEAST_PENALTY = 0.01  # as a share of the objective's slope
_PENALTY_MARGIN = 1.5  # over the least that is needed; it falls halfway to twice that, by factors


class ExactPenalty:
    """The exact penalty f + penalty * |violations|, each constraint in units of its own slope.

    The penalty is kept above the multipliers, and high enough for each step to predict a gain
    (Nocedal and Wright, Numerical Optimization, 2006, sections 18.3 and 18.5). It may fall again,
    but only near the constraints: farther out, that would draw the centre away from them.
    No penalty is enough where f falls without bound outside the constraints, so each violation
    also has a ceiling, as in a filter method (the same book, section 15.4).
    """

    def __init__(self) -> None:
        self.equality_count = 0
        self._weights: Array | None = None
        self._ceilings: Array | None = None
        self._penalty = 0.0

    @property
    def is_calibrated(self) -> bool:
        """Whether the weights are set; until then the merit is f alone."""
        return self._weights is not None

    def __call__(self, values: Array) -> Array:
        """The merit of a row of values (f, equalities, inequalities), or of each of several."""
        merit = values[..., 0] + self._penalty * self.violation(values)
        if self._ceilings is None:
            return np.asarray(merit)
        beyond = np.abs(shortfalls(values[..., 1:], self.equality_count)) > self._ceilings
        return np.where(beyond.any(axis=-1), _BARRED, merit)

    def violation(self, values: Array) -> Array:
        if self._weights is None:
            return np.zeros(values.shape[:-1])
        weighted = shortfalls(values[..., 1:], self.equality_count) * self._weights
        return np.asarray(np.sqrt((weighted**2).sum(axis=-1)))

    def calibrate(self, models: Quadratics, step: Step, there: Array, radius: float) -> None:
        """Update the weights and the penalty for a step, whose predicted values are `there`."""
        slopes = models.sizes() / radius
        if self._ceilings is None:
            first = np.abs(models.constants[1:]) + models.sizes()[1:]
            self._ceilings = np.where(first > 0, _HEADROOM * first, np.inf)
        weights = 1 / np.where(slopes[1:] > 0, slopes[1:], 1.0)
        if self._weights is not None:
            weights = self._weights**_WEIGHT_MEMORY * weights ** (1 - _WEIGHT_MEMORY)
        self._weights = weights
        here = models.constants
        multipliers = float(np.linalg.norm(step.multipliers / weights))
        needed = max(multipliers, _LEAST_PENALTY * slopes[0])
        if (reduction := self.violation(here) - self.violation(there)) > 0:
            needed = max(needed, (there[0] - here[0]) / reduction)
        needed = min(max(needed, 1e-100), 1e100)
        short = np.abs(shortfalls(here[1:], self.equality_count))
        is_far = (short > _FAR * np.linalg.norm(models.gradients[1:], axis=1)).any()
        eased = self._penalty if is_far else math.sqrt(2 * _PENALTY_MARGIN * needed * self._penalty)
        self._penalty = max(_PENALTY_MARGIN * needed, min(self._penalty, eased))
