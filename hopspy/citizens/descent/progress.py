"""Which changes of the best point count as gains."""

import math

from hopspy.problem.noise import ROUNDING_OF_F, hinders_search
from hopspy.problem.points import Point
from hopspy.problem.problem import Problem

REAL = 1e-6  # the share of the whole gain that is worth starting a search again for
_PRINT_ERRORS = 2.0  # one in f itself, and one through an active constraint
_CLOSER = 0.9  # the share of a violation that may be left
_VANISHED = 1e-9  # of the whole gain


class Progress:
    """The best point of a descent, and what is known of the errors in f."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.best: Point | None = None
        self._first_f = math.nan
        self.print_error = 0.0  # relative, of values that have few digits
        self.noise = 0.0  # as measured over very short steps

    def consider(self, point: Point | None) -> None:
        """Hear of a point that may be the best."""
        if point is None or point.f == math.inf:
            return
        if self.best is None:
            self._first_f = point.f
        if self.best is None or self._problem.rank(point) < self._problem.rank(self.best):
            self.best = point

    @property
    def is_feasible(self) -> bool:
        """Whether there is a feasible point."""
        return self.best is not None and self._problem.is_feasible(self.best)

    @property
    def whole_gain(self) -> float:
        """How far f has come."""
        return abs(self._first_f - self.best.f) if self.best else 0.0

    @property
    def last_digits(self) -> float:
        """A change in f that may be due only to the few digits with which values are printed."""
        return _PRINT_ERRORS * self.print_error * abs(self.best.f) if self.best else 0.0

    @property
    def is_noisy(self) -> bool:
        """Whether the noise is more than rounding, in the arithmetic or to five digits or more."""
        return hinders_search(self.noise, self.whole_gain, self.last_digits)

    @property
    def has_vanished(self) -> bool:
        """Whether f has all but come to 0, as a misfit or an error does when nothing is left."""
        return self.best is not None and 0 <= self.best.f < _VANISHED * self.whole_gain

    def gain_since(self, before: Point | None) -> float:
        """The fall of f; infinite for a step towards the first feasible point."""
        if self.best is None or before is None or not self._problem.is_feasible(before):
            return math.inf if self.has_gained(before) else 0.0
        return before.f - self.best.f

    def has_gained(self, before: Point | None, share: float = 0.0) -> bool:
        """Whether the best point beats an earlier one beyond errors, and a share of all gain."""
        if self.best is None or before is None:
            return self.best is not before
        if not self._problem.is_feasible(before):
            return self.best.violation < _CLOSER * before.violation or self.is_feasible
        errors = max(ROUNDING_OF_F * abs(before.f), self.last_digits, self.noise)
        return self.best.f < before.f - max(errors, share * self.whole_gain)
