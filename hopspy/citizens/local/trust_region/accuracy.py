"""The test of "Accuracy": whether the gain that is left is likely to be negligible.

Three things must hold.
1. The models promise only a share of the negligible gain, even for a long step.
2. A feasible point is about as good as they promise.
3. They have just predicted the Lagrangian to within that gain, at *probes* in all directions.
   Their distance is about the square root of the accuracy, in units of the variables. A smooth
   function's curvature hardly shows there, but a kink or noise does. After a miss, both the
   distance and the error that is allowed shrink by one factor, which helps only a smooth function.
"""

import math

import numpy as np

from hopspy.citizens.local.search import LocalSearch
from hopspy.models.quadratic.geometry import geometry_steps
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import Step
from hopspy.problem.point import Point
from hopspy.vectors import Array

# The constants, found by experiment. The first four are shares of the negligible gain:
_PROMISE = 0.3  # that the models may still promise
_INSIDE = 0.25  # that a step gives up, to land inside the inequalities
_BEHIND = 0.7  # by which the best feasible point may trail the promise
_LAST_STEP = 0.01  # that is worth one last evaluation
_WIDTH = 0.3  # of the probes, times the square root of the accuracy
_NARROWER, _NARROWEST = 0.4, 4.0  # the factor for that after a miss; the least, times the accuracy
_LONG_STEP = 0.25  # in units of the variables
_WIDENINGS, _MOST_SHORTNESS = 2, 1e6  # of the region, for such a step
_SMALLEST = 0.1  # the quantile of a fit's residuals that is about an eighth of their least scatter
_MOST_SPREAD = 1e7  # of f over its square; the usual accuracy then leaves 0.015 of that variance
_LEAST_SHARE = 1e-7  # below it, that accuracy would be lost in the rounding of f


def _share_told(point: Point) -> float:
    """The share of a fit's f that its gains are judged by: less if some residuals are far smaller.

    Those may be a series in another unit, whose variables would else be left unfitted.
    """
    sizes = np.abs(point.score.residuals)
    if len(sizes := sizes[sizes > 0]) * _SMALLEST < 1 or not 0 < point.f < math.inf:
        return 1.0
    small = float(np.partition(sizes, place := int(_SMALLEST * len(sizes)))[place])
    return max(_LEAST_SHARE, min(1.0, _MOST_SPREAD * small**2 / point.f))


class AccuracyTest:
    """Judges a model search's latest step, and asks for the points that the verdict needs."""

    def __init__(self, search: LocalSearch, samples: Samples) -> None:
        self._search, self._samples = search, samples
        self._expected: dict[Point, tuple[Array, Array]] = {}  # each probe's values, and weights
        self._narrowing, self._probed_at = 1.0, math.inf
        self._has_stepped_inside = self._has_stepped_last = False
        self.has_passed = False

    def points_needed(self, view: LocalModel, step: Step, gain: float) -> list[Point]:
        """Ask for any points that may end the search. `gain` is the step's, in the merit.

        With none, the search has either passed, or is to take its step.
        """
        tolerances = self._search.problem.tolerances
        if not tolerances.accuracy and tolerances.rival == math.inf:
            return []
        search, there = self._search, view.predicted(step.u)[0]
        # The last digits of many residuals cancel in their sum of squares.
        print_error = 0.0 if view.point.score.residuals else self._samples.print_error
        negligible = search.negligible_gain(view.point.f, print_error) * _share_told(view.point)
        negligible = max(negligible, self._worth_of_last_digits(view, step))
        trails = view.point.f - tolerances.rival
        has_lost, negligible = trails > negligible, max(negligible, trails)
        if not (gain < _PROMISE * negligible and self._is_little_left(view, step, negligible)):
            return []
        best = search.best
        if best and search.problem.is_feasible(best) and best.f - there <= _BEHIND * negligible:
            self.has_passed = has_lost  # so probes would only confirm a loser
            is_here = there - best.f <= negligible
            return self._probes(view, step, negligible) if is_here and not has_lost else []
        self._has_stepped_inside = not self._has_stepped_inside  # ordinary steps come between
        return self._step_inside(view, step, negligible) if self._has_stepped_inside else []

    def _worth_of_last_digits(self, view: LocalModel, step: Step) -> float:
        """What rounding the variables may cost, in f and in the constraints at their prices."""
        space = self._search.problem.space
        if not (space.rounding and (grain := space.grain(view.point.x)).any()):
            return 0.0
        moves = np.diag(grain / 2 / np.where(space.sizes.is_log, view.point.x, 1.0))
        changes = np.abs(self._search.frame.coordinates(moves) @ view.models.gradients.T).sum(
            axis=0
        )
        return float(changes[0] + changes[1:] @ np.abs(step.multipliers))

    def _width_of(self, view: LocalModel) -> float:
        """The trust region's longest extent, in units of the variables."""
        return float(np.max(self._search.frame.extents / self._search.scales(view.centre)))

    def _is_little_left(self, view: LocalModel, step: Step, negligible: float) -> bool:
        """Whether a long step would gain little: by the slope that is left, or by the models.

        The region may be far thinner along the step than across it. Then it is widened again.
        """
        here, most = view.models.constants[0], _PROMISE * negligible
        reach = _LONG_STEP / self._width_of(view)
        for _ in range(_WIDENINGS):
            promise, short = abs(here - view.predicted(step.u)[0]), self._shortness(view, step)
            if promise > most or promise + step.free_slope * (short - 1) <= most:
                return bool(promise <= most)
            step = view.best_step(reach)  # if its solver gives up, much of the slope is left
            if step.free_slope / 2 > most:
                return False
            reach *= self._shortness(view, step)
        return bool(abs(here - view.predicted(step.u)[0]) <= most)

    def _shortness(self, view: LocalModel, step: Step) -> float:
        """The factor by which a step falls short of a long one."""
        moves = self._samples.coordinates.encode(view.at(step.u)) - view.centre
        length = np.max(np.abs(moves) / self._search.scales(view.centre))
        return float(np.clip(_LONG_STEP / (length + 1e-300), 1.0, _MOST_SHORTNESS))

    def _step_inside(self, view: LocalModel, step: Step, negligible: float) -> list[Point]:
        """The step with a margin from each inequality, since rounding may leave it just outside."""
        first = 1 + len(view.point.equalities)
        slopes = np.linalg.norm(view.models.gradients[first:], axis=1)
        if not (price := np.abs(step.multipliers[first - 1 :]) @ slopes):
            return []
        distance = _INSIDE * negligible / price
        with view.tightened(distance):
            inside = view.best_step(max(1.0, 2 * float(distance)))
        return list(filter(None, [self._search.ask(view.at(inside.u))]))

    def _probes(self, view: LocalModel, step: Step, negligible: float) -> list[Point]:
        """Ask for the probes that are still needed, and shrink the region to them."""
        search, frame = self._search, self._search.frame
        if not (width := self._probing_width(view.point.f, negligible)):
            return []
        radius, encode = width / self._width_of(view), self._samples.coordinates.encode
        earlier = [frame.coordinates(encode(each.x) - view.centre) for each in self._expected]
        steps, limits = np.reshape(earlier, (-1, frame.size)) / radius, view.tangent_limits
        wanted = geometry_steps(steps, limits.within(radius), search.random, most=frame.size)
        asked = list(filter(None, (search.ask(view.at(radius * u)) for u in wanted)))
        for point in asked:
            expected = view.predicted(frame.coordinates(encode(point.x) - view.centre))
            self._expected[point] = expected, np.append(1.0, -step.multipliers)
        if asked or (wanted and not self._expected):
            frame.radius *= radius if asked else 1.0
            return asked
        last = self._last_step(view, step, negligible)
        self.has_passed = not last
        return last

    def _last_step(self, view: LocalModel, step: Step, negligible: float) -> list[Point]:
        """The step itself, once: after the probes, it often adds several digits."""
        best, there = self._search.best, view.predicted(step.u)[0]
        if self._has_stepped_last or not best or best.f - there < _LAST_STEP * negligible:
            return []
        self._has_stepped_last = True
        return list(filter(None, [self._search.ask(view.at(step.u))]))

    def _probing_width(self, f: float, negligible: float) -> float:
        """The probes' distance. It narrows after each miss, and is 0 once it would show nothing."""
        if f < self._probed_at - negligible:
            self._expected, self._narrowing, self._probed_at = {}, 1.0, f
        elif not all(self._was_foreseen(each, negligible) for each in self._expected):
            self._expected, self._narrowing = {}, self._narrowing * _NARROWER
        accuracy = max(self._search.problem.tolerances.accuracy, self._samples.print_error)
        width = self._narrowing * _WIDTH * math.sqrt(accuracy)
        return width if self._narrowing == 1 or width >= _NARROWEST * accuracy else 0.0

    def _was_foreseen(self, probe: Point, negligible: float) -> bool:
        (expected, weights), values = self._expected[probe], self._samples.row_of(probe)
        if self._samples.has_failed(probe) or len(values) != len(expected):
            return False
        return bool(abs(weights @ (values - expected)) <= negligible * self._narrowing)
