"""Which changes of a descent's best point count as gains, given the errors in f."""

import math

from hopspy.problem.baseline import Baseline
from hopspy.problem.noise import ROUNDING_OF_F, hinders_search, last_digits
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

SIGNIFICANT = 1e-6  # the share of the total gain that is worth starting a search again for
_CLOSER = 0.9  # an infeasible point gains if its violation falls below this share
_VANISHED = 1e-9  # of the total gain; a non-negative f below this counts as 0


class Gains:
    """The best point of a descent, and what is known of the errors in f."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.best: Point | None = None
        self._first_f = math.nan
        self.print_error = 0.0  # relative, of values that have few digits
        self.noise = 0.0  # as measured over very short steps

    def consider(self, point: Point | None) -> None:
        """Make a point the best if it ranks above the best so far."""
        if point is None or point.f == math.inf:
            return
        if self.best is None:
            self._first_f = point.f
        if self.best is None or self._problem.rank(point) < self._problem.rank(self.best):
            self.best = point

    @property
    def is_feasible(self) -> bool:
        return self.best is not None and self._problem.is_feasible(self.best)

    @property
    def total_gain(self) -> float:
        """The distance in f from the first value to the best."""
        return abs(self._first_f - self.best.f) if self.best else 0.0

    @property
    def negligible(self) -> float:
        """A gain that is below the run's accuracy; 0 if it has none."""
        f, accuracy = self.best.f if self.best else 0.0, self._problem.tolerances.accuracy
        return Baseline(self._first_f).negligible(f, accuracy) if self.best else 0.0

    @property
    def last_digits(self) -> float:
        """A change in f that may be due only to the few digits with which values are printed."""
        return last_digits(self.print_error, self.best.f) if self.best else 0.0

    @property
    def is_noisy(self) -> bool:
        """Whether the noise is more than rounding, in the arithmetic or to five digits or more."""
        return hinders_search(self.noise, self.total_gain, self.last_digits)

    @property
    def is_near_zero(self) -> bool:
        """Whether f has all but reached 0, below which a misfit or an error cannot go."""
        return self.best is not None and 0 <= self.best.f < _VANISHED * self.total_gain

    def has_gained(self, before: Point | None, share: float = 0.0) -> bool:
        """Whether the best point beats an earlier one beyond errors, and a share of all gain."""
        if self.best is None or before is None:
            return self.best is not before
        if not self._problem.is_feasible(before):
            return self.best.violation < _CLOSER * before.violation or self.is_feasible
        errors = max(ROUNDING_OF_F * abs(before.f), self.last_digits, self.noise)
        return self.best.f < before.f - max(errors, share * self.total_gain)

    def gain_since(self, before: Point | None) -> float:
        """The fall of f; infinite for a step towards the first feasible point."""
        if self.best is None or before is None or not self._problem.is_feasible(before):
            return math.inf if self.has_gained(before) else 0.0
        return before.f - self.best.f
