"""A bundle method, which `auto` uses for kinks, narrow valleys and very many variables.

A step `u` (d,) is in the axes of a fixed frame. The k outputs are f and the constraints' excesses,
which should be at most 0. A tangent holds their values (k,) and slopes (k, d) at one point. Each
step minimizes the cutting-plane model of the merit f + penalty * max(excesses, 0), plus a BFGS
quadratic. `Bundle` has the source.
"""

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from hopspy.citizens.base import MOST_MODELLED, Abilities
from hopspy.citizens.local.differences import Differences
from hopspy.citizens.local.search import GeneratorSearch
from hopspy.citizens.reasons import CONVERGED, Reason, stalled
from hopspy.citizens.supervised import Standing
from hopspy.models.cutting_planes import CuttingPlanes, InverseHessian, Proposal, Tangent
from hopspy.models.quadratic.samples import values_of
from hopspy.problem.point import Point
from hopspy.vectors import Array

# The constants, found by experiment.
_SHORTEST, _LONGEST = 1e-9, 0.1  # of a difference, in first steps
_MOST_TRIALS = 6  # points of one line search
_GOOD_RATIO, _FARTHER = 0.75, 2.5  # of the actual reduction to the predicted; the step then grows
# A step is cut short below these ratios. At a kink, one that loses a little finds another piece.
_POOR_RATIO, _WILD_RATIO = 0.2, -5.0
_SHORTER, _AFTER_FAILURE = 0.1, 0.3  # the least factor of a cut; and that after a failed point
_LEAST_STEPS, _LONGEST_WARM_UP = 2, 10  # steps before its turn may end; the second at a kink
_CURVATURE_STEP = 0.3  # in first steps; the differences that shape the first metric
_SLOPE_SHARE = 0.05  # of a slope, that counts as curvature in the first metric
_FLATTEST = 1e-4  # the least curvature in that metric, as a share of the median
_MOST_TANGENTS = 100  # bounds the size of the subproblem
_FIRST_PENALTY = 3.0  # times the objective's slope, for excesses in units of their slopes
# The multipliers' sum is kept within these shares of the penalty.
_LEAST_USED, _MOST_USED = 0.1, 0.7
_MOST_PENALTIES = 2  # changes of the penalty for one step
_MOST_CORRECTIONS, _OVERSHOOT = 3, 1.05  # second-order corrections, which aim just inside
_SHORT_STEPS = 3  # steps in a row below the tolerance, at which it has converged
NO_SLOPE = stalled("Differences show no way down")


class Bundle(GeneratorSearch):
    """A variable-metric bundle method on forward differences.

    A difference is so short that it sees one smooth piece of a function that is the largest of
    many. The planes of several pieces show where they meet, and BFGS updates learn the curvature
    along that kink. Curtis and Que, "A quasi-Newton algorithm for nonconvex, nonsmooth
    optimization with global convergence guarantees", Math. Program. Comput. 7 (2015). On a smooth
    function it is a quasi-Newton method. It takes no integer variables.
    """

    title = "Bundle"
    abilities = Abilities(nonlinear=True, mixed=True, most_variables=MOST_MODELLED)
    takes_turns = True
    _steps = _kink_steps = 0  # its steps, and those that were shaped by several tangents
    _scale = 0.0  # the latest predicted reduction
    _noises = np.zeros(1)  # of the outputs, where f was `_measured_at`
    _measured_at = 0.0

    @property
    def _noise(self) -> float:
        """The noise in f. It is taken to fall with f since it was measured, as rounding does."""
        at = self._measured_at
        return float(self._noises[0] * (min(1.0, abs(self._point.f / at)) if at else 1.0))

    @property
    def standing(self) -> Standing:
        """A snapshot of the search. At a kink it keeps its turn until it knows most pieces."""
        standing, at_kink = super().standing, min(self.frame.size + 1, _LONGEST_WARM_UP)
        is_warm = self._steps >= max(_LEAST_STEPS, at_kink * (self._kink_steps > 0))
        return standing._replace(can_give_way=standing.can_give_way and is_warm, noise=self._noise)

    def course(self) -> Generator[None, None, Reason]:
        """Measure the noise, and then take steps while they predict a gain above it."""
        self._differences = Differences(self, self.frame)
        self._tangents: deque[Tangent] = deque(maxlen=min(2 * self.frame.size + 1, _MOST_TANGENTS))
        self._point = self.ask_at(self.first_x)
        while self._point in self.out:
            yield
        if self._point.f == math.inf or not self.frame.size or not (yield from self._begin()):
            return NO_SLOPE
        short_steps = 0
        while short_steps < _SHORT_STEPS:
            yield from self._wait_for_turn()
            if (proposal := self._propose()) is None:
                return NO_SLOPE
            if not proposal.predicted_reduction > self._error:
                return CONVERGED
            before = self._point
            if not (yield from self._step(proposal)):
                return NO_SLOPE
            z = self.coordinates.encode(before.x)
            moved = self.coordinates.encode(self._point.x) - z
            reach = np.abs([self.frame.axes @ proposal.u, moved])
            short_steps = short_steps + 1 if (reach <= self.resolution(z)).all() else 0
        return CONVERGED

    def _begin(self) -> Generator[None, None, bool]:
        """Take the first tangent, and scale the excesses and the metric; False if that fails."""
        centre = self._point
        noises = yield from self._differences.noise(centre)
        self._noises, self._measured_at = noises, centre.f
        shape = yield from self._first_shape()
        relative = (noises / (np.abs(values_of(centre)) + 1e-300))[0]
        lengths = np.full(self.frame.size, np.clip(math.sqrt(relative), 1e-7, _LONGEST))
        if (slopes := (yield from self._differences.slopes(centre, lengths))) is None:
            return False
        sizes = np.linalg.norm(slopes @ shape, axis=1)
        self._units = np.append(1.0, np.where(sizes > 0, sizes, 1.0)[1:])
        self._scale = float(sizes[0]) or max(abs(centre.f), 1e-100)
        self._noises = np.abs(self._outputs(noises))
        self._metric = InverseHessian(shape / math.sqrt(self._scale))
        self._penalty = _FIRST_PENALTY * self._scale
        self._multipliers = np.append(1.0, np.zeros(len(self._noises) - 1))
        self._centre = self._tangent(centre, slopes)
        self._tangents.append(self._centre)
        return True

    def _first_shape(self) -> Generator[None, None, Array]:
        """The first metric's root, shape (d, d): diagonal, from second differences on each axis."""
        size, points = self.frame.size, self.probes.design[1:]
        if len(points) != 2 * size:
            moves = _CURVATURE_STEP * np.repeat(self.frame.axes.T, 2, axis=0)
            moves[1::2] *= -1
            points = yield from self.evaluate(self.origin + moves)
        rises = np.array([point.f - self._point.f for point in points])
        if len(rises) != 2 * size:
            return np.eye(size)
        ahead, behind = rises[::2], rises[1::2]
        bends = np.abs(ahead + behind) + _SLOPE_SHARE * np.abs(ahead - behind)
        if not (is_known := np.isfinite(bends) & (bends > 0)).any():
            return np.eye(size)
        bends = np.where(np.isfinite(bends), bends / np.median(bends[is_known]), 1.0)
        return np.diag(np.maximum(bends, _FLATTEST) ** -0.5)

    def _outputs(self, rows: Array) -> Array:
        """The outputs (f, excesses) for rows (f, equalities, inequalities); an equality has two."""
        rows = (rows.T / self._units).T
        return np.concatenate([rows[:1], -rows[1:], rows[1 : 1 + len(self._point.equalities)]])

    def _tangent(self, point: Point, slopes: Array) -> Tangent:
        return Tangent(self.place_of(point), self._outputs(values_of(point)), self._outputs(slopes))

    def _merit(self, point: Point) -> float:
        if point.f == math.inf or len(values_of(point)) != len(self._units):
            return math.inf
        values = self._outputs(values_of(point))
        return float(values[0] + self._penalty * values[1:].max(initial=0.0))

    @property
    def _error(self) -> float:
        """The noise in the Lagrangian."""
        return float(self._noise + self._multipliers[1:] @ self._noises[1:])

    def _wait_for_turn(self) -> Generator[None, None, None]:
        """After a pause, go on from any better point that another search has found."""
        if not self.is_paused:
            return
        while self.is_paused:
            yield
        best = self.best
        if best is None or best.owner is self or self._merit(best) >= self._merit(self._point):
            return
        if tangent := (yield from self._measure(best)):
            self._point, self._centre = best, tangent

    def _measure(self, point: Point) -> Generator[None, None, Tangent | None]:
        """Add the tangent at a point. Steps of 2 sqrt(noise / curvature) minimize its error."""
        lengths = (2 * np.sqrt(self._error / self._metric.curvatures)).clip(_SHORTEST, _LONGEST)
        if (slopes := (yield from self._differences.slopes(point, lengths))) is None:
            return None
        self._tangents.append(self._tangent(point, slopes))
        return self._tangents[-1]

    def _propose(self) -> Proposal | None:
        """The next step, with a penalty that is large enough and not far larger."""
        tangents = [each for each in self._tangents if each is not self._centre] + [self._centre]
        self._planes = CuttingPlanes(tangents, self._centre, self._metric.root)
        limits = self.frame.limits(self.coordinates.encode(self._point.x), reach=1e9)
        for _ in range(_MOST_PENALTIES):
            proposal = self._planes.best_step(self._penalty, limits, self._scale)
            used = proposal.multipliers[1:].sum() / self._penalty if proposal else 0.0
            if not used or _LEAST_USED <= used <= _MOST_USED:
                return proposal
            self._penalty *= 3.0 if used > _MOST_USED else 0.5
        return self._planes.best_step(self._penalty, limits, self._scale)

    def _step(self, proposal: Proposal) -> Generator[None, None, bool]:
        """Search along a proposal, add the tangent there and move if better; False if stuck."""
        self._scale, self._multipliers = proposal.predicted_reduction, proposal.multipliers
        self._steps += 1
        self._kink_steps += proposal.is_on_kink
        spent, old = self.evaluations, self._centre
        point = yield from self._line_search(proposal)
        if self._merit(point) == math.inf or not (new := (yield from self._measure(point))):
            return False
        self._metric.update(new.place - old.place, self._multipliers @ (new.slopes - old.slopes))
        if self._merit(point) < self._merit(self._point):
            self._point, self._centre = point, new
        return self.evaluations > spent

    def _line_search(self, proposal: Proposal) -> Generator[None, None, Point]:
        """The best of a few points along a step. Each costs 1 evaluation, and a tangent d."""
        length, tried = 1.0, []
        for _ in range(_MOST_TRIALS):
            tried.append(point := (yield from self._trial(length * proposal.u)))
            reduction = self._merit(self._point) - self._merit(point)
            ratio = reduction / (length * proposal.predicted_reduction)
            if length >= 1 and ratio > _GOOD_RATIO and point is min(tried, key=self._merit):
                length *= _FARTHER
            elif length <= 1 and ratio < (_WILD_RATIO if proposal.is_on_kink else _POOR_RATIO):
                length *= max(_SHORTER, 0.5 / (1 - ratio)) if point.f < math.inf else _AFTER_FAILURE
            else:
                break
        return min(tried, key=self._merit)

    def _trial(self, u: Array) -> Generator[None, None, Point]:
        """The point after a step. If it is infeasible, second-order corrections follow."""
        z, found = self.coordinates.encode(self._point.x), []
        for _ in range(1 + _MOST_CORRECTIONS):
            found += (yield from self.evaluate([z + self.frame.axes @ u])) or [self._point]
            point = found[-1]
            if self._merit(point) == math.inf or self.problem.is_feasible(point):
                break
            if len(found) > 1 and point.violation > found[-2].violation / 2:
                break
            u = self.place_of(point) - self._centre.place
            if (correction := self._correction(point, u)) is None:
                break
            u = u + correction
        return min(found, key=self._merit)

    def _correction(self, point: Point, u: Array) -> Array | None:
        """The shortest step from a point that takes its excesses to 0, by the likeliest planes."""
        values, slopes = self._outputs(values_of(point)), self._planes.slopes_at(u)
        slopes[0] = 0.0
        if not point.equalities:
            values = np.where(values > 0, _OVERSHOOT * values + self._noises, values)
        here = Tangent(u, values, slopes)
        limits = self.frame.limits(self.coordinates.encode(point.x), reach=1e9)
        scale = self._penalty * values[1:].max()
        if not scale > 0:
            return None
        planes = CuttingPlanes([here], here, self._metric.root)
        found = planes.best_step(10 * self._penalty, limits, scale)
        return found and found.u
