"""The search of `auto` for creases, narrow valleys and very many variables."""

import math
from collections import deque
from collections.abc import Generator

import numpy as np

from hopspy.citizens.base import MOST_MODELLED, Abilities
from hopspy.citizens.descent.differences import Differences
from hopspy.citizens.descent.routine import Routine
from hopspy.citizens.local import LOCAL_PARAMETERS
from hopspy.citizens.reasons import CONVERGED, Reason, stalled
from hopspy.citizens.stages import evaluate
from hopspy.models.cutting_planes import CuttingPlanes, Proposal, Tangent
from hopspy.models.quadratic.samples import values_of
from hopspy.models.quasi_newton import InverseHessian
from hopspy.problem.points import Array, Point

# All were found by experiment.
_SHORTEST, _LONGEST = 1e-9, 0.1  # of a difference, in first steps
_MOST_TRIALS = 6  # along one step
_GOOD_RATIO, _FARTHER = 0.75, 2.5  # of the actual reduction to the predicted; the step then grows
# A step is cut if it does worse. On a crease, one that loses a little still finds another piece.
_POOR_RATIO, _WILD_RATIO = 0.2, -5.0
_SHORTER, _AFTER_FAILURE = 0.1, 0.3  # the least factor for that, and the one after a failure
_LEAST_STEPS, _LONGEST_WARM_UP = 2, 10  # before it is judged; the second on a crease
_CURVATURE_STEP = 0.3  # in first steps
_SLOPE_SHARE, _FLATTEST = (
    0.05,
    1e-4,
)  # of a slope that counts as curvature; the least, to the median
_MOST_TANGENTS = 100
_FIRST_PENALTY = 3.0  # times the objective's slope, for excesses in units of their slopes
_LEAST_USED, _MOST_USED = 0.1, 0.7  # of the penalty, by the multipliers
_MOST_PENALTIES = 2  # changes to it for one step
_MOST_CORRECTIONS, _OVERSHOOT = 3, 1.05
_SHORT_STEPS = 3  # in a row below the tolerance
NO_SLOPE = stalled("Differences show no way down")


class Bundle(Routine):
    """A variable-metric bundle method on forward differences.

    A difference is so short that it sees one smooth piece of a function that is the largest of
    many. The planes of several pieces show where they meet, and BFGS updates learn the curvature
    along that crease. Curtis and Que, "A quasi-Newton algorithm for nonconvex, nonsmooth
    optimization with global convergence guarantees", Math. Program. Comput. 7 (2015). On a smooth
    function it is a quasi-Newton method. It takes no integer variables.
    """

    title = "Bundle"
    abilities = Abilities(nonlinear=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = LOCAL_PARAMETERS
    takes_turns = True
    _steps = _creases = 0  # its steps, and those that were shaped by more than one tangent
    _scale = 0.0  # the latest predicted reduction
    _noises = np.zeros(1)  # of the outputs, where f was `_measured_at`
    _measured_at = 0.0

    @property
    def noise(self) -> float:
        """That of f, once it is measured. It is taken to fall with f, as rounding error does."""
        at = self._measured_at
        return float(self._noises[0] * (min(1.0, abs(self._point.f / at)) if at else 1.0))

    @property
    def is_warming_up(self) -> bool:
        """On a crease it gains little until it has a tangent for most pieces."""
        on_crease = min(self.frame.size + 1, _LONGEST_WARM_UP)
        return self._steps < max(_LEAST_STEPS, on_crease * (self._creases > 0))

    def course(self) -> Generator[None, None, Reason]:
        """Measure the noise, and then take steps for as long as they promise more than that."""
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
            reach = np.abs(
                [self.frame.axes @ proposal.u, self.coordinates.encode(self._point.x) - z]
            )
            short_steps = short_steps + 1 if (reach <= self.resolution(z)).all() else 0
        return CONVERGED

    def _begin(self) -> Generator[None, None, bool]:
        """The first slopes give the excesses their units, and the metric its size."""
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
        """A step each way along each axis shows the Hessian's diagonal, or the kinks' sharpness."""
        size, points = self.frame.size, self.probes.design[1:]
        if len(points) != 2 * size:
            moves = _CURVATURE_STEP * np.repeat(self.frame.axes.T, 2, axis=0)
            moves[1::2] *= -1
            points = yield from evaluate(self, self.origin + moves)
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
        """From rows (f, equalities, inequalities): f, then excesses that should be at most 0."""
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
        return float(self.noise + self._multipliers[1:] @ self._noises[1:])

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
        """A step of 2 sqrt(noise / curvature) balances a difference's two errors."""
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
        """Take a tangent where the step leads, and move there if that is better."""
        self._scale, self._multipliers = proposal.predicted_reduction, proposal.multipliers
        self._steps += 1
        self._creases += proposal.is_on_kink
        spent, old = self.evaluations, self._centre
        point = yield from self._line_search(proposal)
        if self._merit(point) == math.inf or not (new := (yield from self._measure(point))):
            return False
        self._metric.update(new.place - old.place, self._multipliers @ (new.slopes - old.slopes))
        if self._merit(point) < self._merit(self._point):
            self._point, self._centre = point, new
        return self.evaluations > spent

    def _line_search(self, proposal: Proposal) -> Generator[None, None, Point]:
        """A trial costs one evaluation and a tangent d, so a few trials pay."""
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
            found += (yield from evaluate(self, [z + self.frame.axes @ u])) or [self._point]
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
        found = CuttingPlanes([here], here, self._metric.root).best_step(
            10 * self._penalty, limits, scale
        )
        return found and found.u
