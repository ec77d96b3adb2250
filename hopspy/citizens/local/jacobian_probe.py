"""The Jacobian of a fit's residuals by finite differences, for its standard errors.

With d free directions and r residuals, `steps` (m, d) lead from the solution in the axes of
`fit.frame`, and `rises` (m, r) are the residuals' changes. The Jacobian, shape (d, r), is their
least-squares fit. Its error is the noise over the change along each axis.
"""

import math
from collections.abc import Generator, Sequence

import numpy as np

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.tasks import is_waiting
from hopspy.models.uncertainty import GOOD, USABLE, Linearization, Slopes
from hopspy.problem.noise import noise_in
from hopspy.problem.point import Point
from hopspy.vectors import Array

# Shares of each variable's value. The first whose change stands out from the noise is used.
_STEPS = (1e-6, 3e-3, 3e-2)
_LONGEST_FORWARD = 1e-4  # longer differences are central ones
_UNEVEN = 0.37  # the share of a step at which it is checked; rounded values then lie on no line
_WANTED = USABLE / 10  # the error above which a difference is taken again, with a longer step
# Of a step that is retaken; and the rounds.
_LEAST_GROWTH, _MOST_GROWTH, _MOST_ROUNDS = 3.0, 1000.0, 4
_DEPENDENT, _ROUNDING = 0.01, 1e-11  # relative: steps that span no direction; a change that is none


class JacobianProbe(Citizen):
    """Takes finite differences of the residuals round its start, which is the fit's solution."""

    title = "Standard errors"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True)

    def __init__(self, context: Context, fit: Linearization) -> None:
        super().__init__(context)
        self._fit = fit
        self._awaited: set[Point] = set()
        self.slopes: Slopes | None = None
        self._course = self._measure()

    def turn(self, points: Sequence[Point]) -> None:
        """Go on measuring once all requested points have come back."""
        self._awaited.difference_update(points)
        if not self._awaited and not is_waiting(self._course):
            self.finish("It has taken its differences")

    def _measure(self) -> Generator[None, None, None]:
        for step in _STEPS:
            noise, change = yield from self._noise_over(step)
            if noise <= (GOOD if step <= _LONGEST_FORWARD else USABLE / 4) * change:
                break
        if noise < math.inf:
            yield from self._differences(step, noise)

    def _noise_over(self, length: float) -> Generator[None, None, tuple[float, float]]:
        """The noise in the residuals over a random step of this length, and their change over it.

        A long step is taken both ways, and a parabola then stands for the line.
        """
        size = self._fit.frame.size
        way = self.random.uniform(0.5, 1, size) * self.random.choice([-1, 1], size) / size**0.5
        shares = [1.0, _UNEVEN] + [-1.0] * (length > _LONGEST_FORWARD)
        steps, rises = yield from self._rises(length * np.outer(shares, way))
        if len(steps) < len(shares) or not rises[0].any() or not steps[0].any():
            return math.inf, 0.0
        along = steps @ steps[0] / (steps[0] @ steps[0])
        noise = noise_in(along, rises, degree=len(along) - 1, through_0=True)
        return float(np.linalg.norm(noise)), float(np.linalg.norm(rises[0]))

    def _differences(self, step: float, noise: float) -> Generator[None, None, None]:
        """Set `slopes`, retrying with longer steps along axes whose effect is lost in noise."""
        fit = self._fit
        lengths, is_open = np.full(fit.frame.size, step), np.ones(fit.frame.size, dtype=bool)
        taken, rises = np.zeros((0, len(lengths))), np.zeros((0, len(fit.residuals)))
        for _ in range(_MOST_ROUNDS):
            steps = np.diag(lengths)[is_open]
            is_central = lengths[is_open] > _LONGEST_FORWARD
            for wanted in (np.vstack([steps, -steps[is_central]]), -steps[~is_central]):
                more = yield from self._rises(wanted)
                taken, rises = np.vstack([taken, more[0]]), np.vstack([rises, more[1]])
                if np.linalg.matrix_rank(taken / lengths, _DEPENDENT) == len(lengths):
                    break  # or else a step has failed, or a constraint has turned it aside
            else:
                return
            changes = np.linalg.lstsq(taken / lengths, rises, rcond=None)[0]
            sizes = np.linalg.norm(changes, axis=1)
            is_idle = sizes <= _ROUNDING * sizes.max()
            errors = np.where(is_idle, math.inf, noise / np.where(is_idle, 1.0, sizes))
            is_open = (errors > _WANTED) & (lengths < fit.longest_steps)
            worst = float(errors[is_open | ~is_idle].max(initial=0.0))
            self.slopes = Slopes(changes * (~is_idle / lengths)[:, None], worst)
            if not is_open.any():
                return
            growth = np.clip(2 * errors / _WANTED, _LEAST_GROWTH, _MOST_GROWTH)
            lengths = np.where(is_open, np.minimum(lengths * growth, fit.longest_steps), lengths)

    def _rises(self, steps: Array) -> Generator[None, None, tuple[Array, Array]]:
        """The steps that led to a value, as they were taken, and the residuals' changes."""
        fit = self._fit
        places = fit.coordinates.decode(fit.centre + steps @ fit.frame.axes.T)
        points = [self.enqueue(x) for x in map(self.problem.space.nearest_allowed, places) if x]
        self._awaited.update(points)
        if points:
            yield
        points = [point for point in points if point.f < math.inf]
        rises = [fit.residuals_at(point) - fit.residuals for point in points]
        return fit.steps_to(points), np.reshape(rises, (-1, len(fit.residuals)))
