"""The Jacobian of a fit's residuals by finite differences, for its standard errors.

A step u (d,) leads from the solution in the directions of the `Linearization`. The error of a
difference is the noise over its change, or the square of its bend if that is more.
"""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import block_diag

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.tasks import Task, is_waiting, together
from hopspy.models.linear_fit import LINEAR_REACH, SHORT_STEP, LinearFit
from hopspy.models.linearization import GOOD, SHARP, USABLE, Linearization, Slopes
from hopspy.models.valley import Valley
from hopspy.problem.noise import noise_in
from hopspy.problem.point import Point
from hopspy.vectors import Array

# Steps that are tried until a change stands out from the noise: the first two, and then the longer
# or the shorter ones. What a narrow peak leaves over too long a step looks like noise.
_FIRST_STEPS, _LONGER_STEPS, _SHORTER_STEPS = (
    (1e-6, 3e-3),
    (3e-2, 1.2e-4),
    (1e-8, 1.2e-4, 1e-11, 1e-14),
)
_LONGEST_FORWARD = 1e-4  # longer differences are central ones
_UNEVEN = 0.37  # the share of a step at which it is checked; rounded values then lie on no line
_WANTED = USABLE / 10  # the error above which a difference is taken again, with another step
_LEAST_GROWTH, _MOST_GROWTH, _MOST_ROUNDS = 3.0, 1000.0, 4  # of a step that is retaken
_DEPENDENT, _ROUNDING = 0.01, 1e-11  # relative: steps that span no direction; a change that is none
_FAINT = 1e-6  # of the residuals: a change over the longest step that could not be told from none
_MUCH = 0.01  # of f
_TRIAL_SHARE = 1e-3  # of a step that promises much; so short a part gains even in a bent valley
_WORTH = 0.1  # of a residual's variance: the gain over a third of a standard error
_LUCK = 2.0  # standard deviations of the noise in f, by which a point must be better
_MOST_DECADES = 12  # by which variables shrink from a plateau
_MOST_CORRECTIONS = 4  # towards a valley's floor; each leaves about a tenth of the distance


class _Difference(NamedTuple):
    """The change along one direction: a weighted sum of those at one or two points."""

    points: list[Point]
    weights: Array
    size: float  # of the residuals' change
    bend: float = 0.0  # the size of its quadratic part, as a share of that


class Verdict(Protocol):
    """The linear problem of some slopes, and whether its solution is a standard error away."""

    linear: LinearFit

    @property
    def is_off(self) -> bool: ...


class JacobianProbe(Citizen):
    """Takes finite differences round its start, which is the fit's solution.

    If `judge` then gives the linear problem, any way down that it shows or hides is tried.
    """

    title = "Standard errors"
    abilities = Abilities(nonlinear=True, integers=True, mixed=True)

    def __init__(
        self, context: Context, fit: Linearization, judge: Callable[[Slopes], Verdict | None]
    ) -> None:
        super().__init__(context)
        self._fit, self._judge = fit, judge
        self._awaited: set[Point] = set()
        self._differences: dict[int, _Difference] = {}
        self.slopes: Slopes | None = None
        self._evaluated: list[Point] = []
        self.has_walked = False  # to a better point, where these slopes do not hold
        self.has_descended = False  # by more than luck, and so far that it matters
        self.has_leapt = False  # off a plateau, to far smaller values
        self._course = self._measure()

    def turn(self, points: Sequence[Point]) -> None:
        """Go on measuring once all requested points have come back."""
        self._awaited.difference_update(points)
        if not self._awaited and not is_waiting(self._course):
            self.finish("It has taken its differences")

    def _measure(self) -> Task:
        step, noises = yield from self._clearest_step()
        if noises[step] < math.inf:
            yield from self._take_differences(step, noises[step])
        noise = min(noises.values())  # that over a long step includes the residuals' bends
        if self._gains(self._evaluated, self._much) and not self.problem.space.is_classic:
            self.has_walked = True  # by a mere difference
            self.has_descended = self._gains(self._evaluated, self._much + self._luck(noise))
            return
        if not (self.slopes and (verdict := self._judge(self.slopes))):
            return
        linear = verdict.linear
        way, gain = linear.far_step
        if self.slopes.error <= GOOD and gain > self._much:
            yield from self._leave_plateau(way, 1.0, noise)
        if not self.has_walked and self.slopes.error > SHARP:
            yield from self._walk(Valley(linear), noise)
        if not self.has_walked and (linear.gain > self._much or verdict.is_off):
            yield from self._try_step(linear, noise)

    @property
    def _much(self) -> float:
        """The gain that refutes the search's end."""
        return max(_MUCH, self.problem.tolerances.accuracy) * self._fit.best.f

    def _luck(self, noise: float) -> float:
        """The gain that this noise in the residuals may feign."""
        return _LUCK * 2 * noise * math.sqrt(self._fit.best.f / len(self._fit.residuals))

    def _try_step(self, linear: LinearFit, noise: float) -> Task:
        """Try the Gauss-Newton step, which promises a gain although the search has ended.

        If a long one does not gain, a short part of it may still refute convergence.
        """
        f, length = self._fit.best.f, np.abs(linear.step).max()
        if length < SHORT_STEP:
            return
        trials = yield from self._evaluate(linear.step[None])
        self.has_walked = self._gains(trials, 0.0)
        self.has_descended = self._gains(trials, _WANTED * f + noise * f**0.5)
        if not self.has_walked and length > LINEAR_REACH / 2 and linear.gain > self._much:
            trials = yield from self._evaluate(_TRIAL_SHARE * linear.step[None])
            self.has_descended = self._gains(trials, _TRIAL_SHARE * _WANTED * f + noise * f**0.5)

    def _leave_plateau(self, step: Array, least_fall: float, noise: float) -> Task:
        """If a step lowers a variable by such a share, go on by powers of ten while that gains.

        Far too large values may stand in for each other, as V and K in V s / (K + s) do.
        """
        fit, least = self._fit, self._fit.best.f
        is_scaled = ~fit.problem.space.sizes.is_log & (fit.centre != 0)
        rates = np.divide(fit.axes @ step, fit.centre, np.zeros(len(is_scaled)), where=is_scaled)
        if -rates.min() <= max(least_fall, rates.max()):
            return
        shares = rates[None] / rates.min()
        for decades in range(1, _MOST_DECADES + 1):
            trials = yield from self._evaluate_at(fit.centre * 0.1 ** (decades * shares))
            if not self._gains(trials, fit.best.f - least):
                break
            least, self.has_walked, self.has_leapt = trials[0].f, True, True
            self.has_descended |= fit.best.f - least > self._much + self._luck(noise)

    def _walk(self, valley: Valley, noise: float) -> Task:
        """Take long differences along a valley, and go to the lowest place that they show."""
        count, f = len(self._fit.residuals), self._fit.best.f
        least = max(_WORTH / count, self.problem.tolerances.accuracy) * f + self._luck(noise)
        changes, first = np.zeros((len(valley.ways), count)), len(self._evaluated)
        yield from together(map(self._change_over, valley.ways, changes))
        step, gain = valley.way_down(changes)
        for _ in range(_MOST_CORRECTIONS + 1):
            if gain <= least or not (trials := (yield from self._evaluate(step[None]))):
                break
            correction, gain = valley.back_to_floor(self._rises(trials)[0])
            step = self._fit.steps_to(trials)[0] + correction
        self.has_walked = self._gains(self._evaluated[first:], 0.0)
        self.has_descended = self._gains(self._evaluated[first:], least)
        if self.has_walked and not self.has_descended:
            lowest = min(self._evaluated[first:], key=self.problem.rank)
            yield from self._leave_plateau(self._fit.steps_to([lowest])[0], 0.0, noise)

    def _change_over(self, way: Array, change: Array) -> Task:
        """Set `change` to the central difference of the residuals, if both ends have values."""
        ends = yield from self._evaluate(np.array([way, -way]))
        if len(ends) == 2:
            change[:] = np.subtract(*self._rises(ends)) / 2

    def _gains(self, points: list[Point], least: float) -> bool:
        return any(self.problem.rank(each) < (0.0, self._fit.best.f - least) for each in points)

    def _clearest_step(self) -> Generator[None, None, tuple[float, dict[float, float]]]:
        """The length of a difference, and the noise in the residuals over each that was tried."""
        steps, ratios, noises = list(_FIRST_STEPS), dict[float, float](), dict[float, float]()
        for step in steps:
            noises[step], change = yield from self._noise_over(step)
            ratios[step] = noises[step] / change if change else math.inf
            if ratios[step] <= (GOOD if step <= _LONGEST_FORWARD else USABLE / 4):
                return step, noises
            if step == _FIRST_STEPS[1]:
                is_noise = ratios[step] < ratios[steps[0]] / 2 or noises[steps[0]] == math.inf
                steps += _LONGER_STEPS if is_noise else _SHORTER_STEPS
        return min(ratios, key=ratios.__getitem__), noises

    def _noise_over(self, length: float) -> Generator[None, None, tuple[float, float]]:
        """The noise in the residuals over a random step of this length, and their change over it.

        A long step is taken at three places, and a parabola then stands for the line.
        """
        fit = self._fit
        way = self.random.uniform(0.5, 1, fit.size) * self.random.choice([-1, 1], fit.size)
        way = self._inwards(length * way / fit.size**0.5)
        third = -1.0 if self._has_room(-way) else 2 * _UNEVEN
        shares = [1.0, _UNEVEN] + [third] * (length > _LONGEST_FORWARD)
        points = yield from self._evaluate(np.outer(shares, way))
        steps, rises = fit.steps_to(points), self._rises(points)
        if len(steps) < len(shares) or not rises[0].any() or not steps[0].any():
            return math.inf, 0.0
        along = steps @ steps[0] / (steps[0] @ steps[0])
        noise = noise_in(along, rises, degree=len(along) - 1, through_0=True)
        return float(np.linalg.norm(noise)), float(np.linalg.norm(rises[0]))

    def _has_room(self, step: Array) -> bool:
        return bool(
            (self._fit.normals @ step <= self._fit.room + _ROUNDING * np.abs(step).max()).all()
        )

    def _inwards(self, step: Array) -> Array:
        """The step, with each part reversed that by itself would cross a limit."""
        return np.where([self._has_room(part) for part in np.diag(step)], step, -step)

    def _take_differences(self, step: float, noise: float) -> Task:
        """Set `slopes`. A step that noise drowns is retaken longer, and one that bends shorter."""
        fit, differences = self._fit, self._differences
        lengths, is_open = np.full(fit.size, step), np.ones(fit.size, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            steps = np.diag(self._inwards(lengths))
            yield from together(
                self._difference(i, steps[i]) for i in np.flatnonzero(is_open).tolist()
            )
            if len(differences) < fit.size:
                return
            sizes, bends = np.array([differences[i][2:] for i in range(fit.size)]).T
            is_faint = (noise > USABLE * sizes) & (sizes < _FAINT * np.linalg.norm(fit.residuals))
            is_idle = (sizes <= _ROUNDING * sizes.max()) | (
                is_faint & (lengths >= fit.longest_steps)
            )
            errors = np.where(is_idle, math.inf, noise / np.where(is_idle, 1.0, sizes))
            is_bent = bends**2 > np.maximum(_WANTED, _LEAST_GROWTH * errors)
            is_open = (errors > _WANTED) & (lengths < fit.longest_steps) & ~is_bent
            worst = np.where(is_bent, bends**2, errors)[is_open | ~is_idle].max(initial=0.0)
            self._assemble(float(worst), is_idle)
            growth = np.clip(2 * errors / _WANTED, _LEAST_GROWTH, _MOST_GROWTH)
            lengths = np.where(is_open, np.minimum(lengths * growth, fit.longest_steps), lengths)
            # At this factor, the errors through noise and through the bend are alike.
            lengths[is_bent] *= np.cbrt(errors[is_bent] / bends[is_bent] ** 2).clip(
                1 / _MOST_GROWTH
            )
            if not (is_open := is_open | is_bent).any():
                return

    def _difference(self, i: int, step: Array) -> Task:
        """Take the difference in one direction. A step that fails is taken the other way."""
        count = 1 + bool(abs(step[i]) > _LONGEST_FORWARD)
        shares = [1.0, -1.0, 0.5, -0.5] if self._has_room(-step) else [1.0, 0.5, _UNEVEN]
        points: list[Point] = []
        while len(points) < count and shares:
            due, shares = shares[: count - len(points)], shares[count - len(points) :]
            found = yield from self._evaluate(np.outer(due, step))
            points += [p for p in found if p.x not in [self._fit.best.x, *(q.x for q in points)]]
        if not points:
            return
        steps, rises = self._fit.steps_to(points), self._rises(points)
        along = steps @ steps[0] / (steps[0] @ steps[0])
        weights = np.linalg.pinv(along[:, None] ** np.arange(1, len(points) + 1))
        sizes = np.linalg.norm(weights @ rises, axis=1)
        bend = sizes[1] / sizes[0] if len(sizes) > 1 and sizes[0] else 0.0
        # A one-sided parabola magnifies the noise, which is as if the change were smaller.
        size = sizes[0] / max(1.0, float(np.linalg.norm(weights[0])))
        self._differences[i] = _Difference(points, weights[0], size, bend)

    def _assemble(self, error: float, is_idle: Array) -> None:
        """Set `slopes` from the differences, unless constraints have turned them into one plane."""
        parts = [self._differences[i] for i in range(self._fit.size)]
        points = [point for each in parts for point in each.points]
        weights = block_diag(*(each.weights for each in parts))
        steps = weights @ self._fit.steps_to(points)
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        is_spanning = np.linalg.matrix_rank(steps / lengths, _DEPENDENT) == len(parts)
        if is_spanning and not (
            self.slopes
            and self.slopes.error < error <= math.inf
            and self.slopes.is_idle.sum() <= is_idle.sum()
        ):
            operator = np.linalg.solve(steps / lengths, weights / lengths)
            self.slopes = Slopes(points, operator, error, is_idle)

    def _rises(self, points: list[Point]) -> Array:
        rises = [self._fit.residuals_at(point) - self._fit.residuals for point in points]
        return np.reshape(rises, (-1, len(self._fit.residuals)))

    def _evaluate(self, steps: Array) -> Generator[None, None, list[Point]]:
        """The allowed points nearest to the ends of some steps, if they have values."""
        return self._evaluate_at(self._fit.centre + steps @ self._fit.axes.T)

    def _evaluate_at(self, rows: Array) -> Generator[None, None, list[Point]]:
        places = self._fit.coordinates.decode(rows)
        points = [self.enqueue(x) for x in map(self.problem.space.nearest_allowed, places) if x]
        self._awaited.update(points)
        self._evaluated += points
        if points:
            yield
        return [point for point in points if point.f < math.inf]
