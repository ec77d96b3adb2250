"""The few evaluations after a fit that its standard errors may need."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.stages import is_waiting
from hopspy.models.uncertainty import GOOD, USABLE, Linearization, Slopes
from hopspy.problem.points import Array, Point

# Shares of each variable's value. Forward differences are tried first; if rounding or noise spoils
# them, central ones are taken.
_FORWARD_STEP, _CENTRAL_STEPS = 1e-6, (3e-3, 3e-2)
_UNEVEN = 0.37  # the share of a step at which it is checked; rounded values then lie on no line


class Sensitivity(Citizen):
    """Takes differences of the residuals round its start, which is the solution."""

    title = "Standard errors"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True)

    def __init__(self, context: Context, fit: Linearization) -> None:
        super().__init__(context)
        self._fit = fit
        self._awaited: set[Point] = set()
        self.slopes: Slopes | None = None
        self._course = self._measure()

    def turn(self, points: Sequence[Point]) -> None:
        """Go on when all that was asked for has come."""
        self._awaited.difference_update(points)
        if not self._awaited and not is_waiting(self._course):
            self.finish("It has taken its differences")

    def _measure(self) -> Generator[None, None, None]:
        identity = np.eye(self._fit.frame.size)
        if (error := (yield from self._error_over(_FORWARD_STEP))) <= GOOD:
            yield from self._differences(_FORWARD_STEP * identity, error)
            return
        for step in _CENTRAL_STEPS:
            error = yield from self._error_over(step)
            if error <= USABLE / 4 or step == _CENTRAL_STEPS[-1]:
                yield from self._differences(step * np.vstack([identity, -identity]), error)
                return

    def _error_over(self, length: float) -> Generator[None, None, float]:
        """How far the residuals stray from a line over a step, as a share of their change.

        A long step is taken both ways, and a parabola then stands for the line.
        """
        size = self._fit.frame.size
        way = self.random.uniform(0.5, 1, size) * self.random.choice([-1, 1], size) / size**0.5
        shares = [1.0, _UNEVEN] + [-1.0] * (length > _FORWARD_STEP)
        steps, rises = yield from self._rises(length * np.outer(shares, way))
        if len(steps) < len(shares) or not rises[0].any() or not steps[0].any():
            return math.inf
        along = steps @ steps[0] / (steps[0] @ steps[0])
        terms = np.column_stack([along, along**2][: len(shares) - 1])
        misfit = rises - terms @ np.linalg.lstsq(terms, rises, rcond=None)[0]
        return float(np.linalg.norm(misfit) / np.linalg.norm(rises[0]))

    def _differences(self, steps: Array, error: float) -> Generator[None, None, None]:
        """A step that a constraint turns aside counts as it is; one that fails is reversed."""
        taken, rises = yield from self._rises(steps)
        size, reach = self._fit.frame.size, np.abs(steps).max()
        if len(steps) == size > np.linalg.matrix_rank(taken / reach, 0.01):
            more = yield from self._rises(-steps)
            taken, rises = np.vstack([taken, more[0]]), np.vstack([rises, more[1]])
        if len(taken) and np.linalg.matrix_rank(taken / reach, 0.01) == size:
            slopes = np.linalg.lstsq(taken, rises, rcond=None)[0]
            sizes = np.linalg.norm(slopes, axis=1)
            slopes[sizes < 1e-9 * sizes.max()] = 0.0
            # Along an axis with less effect than the step that was checked, the error is larger.
            weakest = sizes[slopes.any(axis=1)].min(initial=math.inf)
            share = max(1.0, float(np.linalg.norm(sizes)) / size**0.5 / weakest)
            self.slopes = Slopes(slopes, min(error * share, max(error, USABLE)))

    def _rises(self, steps: Array) -> Generator[None, None, tuple[Array, Array]]:
        """The steps that led to a value, as they were taken, and the residuals' changes."""
        fit = self._fit
        places = fit.coordinates.decode(fit.centre + steps @ fit.frame.axes.T)
        points = [self.enqueue(x) for x in map(self.problem.nearest_allowed, places) if x]
        self._awaited.update(points)
        if points:
            yield
        points = [point for point in points if point.f < math.inf]
        rises = [fit.residuals_at(point) - fit.residuals for point in points]
        return fit.steps_to(points), np.reshape(rises, (-1, len(fit.residuals)))
