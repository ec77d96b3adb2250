"""A problem in the form that SciPy's local minimizers take.

SciPy sees the step `u` (d,), in units of the first step; the search coordinates are z = start +
axes @ u, with `axes` (n, d). A point's k values are a row (f, equalities, inequalities), each
divided by its unit, and their slopes are forward differences, shape (k, d).
"""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from hopspy.citizens.reasons import CONVERGED, Reason, Status, stalled
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.samples import values_of
from hopspy.problem.point import Point
from hopspy.problem.sentinels import WIDE_GAP
from hopspy.space.linear.region import Region, Rows, independent_rows, lie_in_span, unit_rows
from hopspy.space.linear.stationarity import free_slope
from hopspy.vectors import Array

WITH_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
# Not Powell: given bounds, it searches the whole of each line and may end above its best point.
_WITH_BOUNDS = (*WITH_CONSTRAINTS, "L-BFGS-B", "Nelder-Mead", "TNC")
_WITH_HESSIAN = ("Newton-CG", "dogleg", "trust-exact", "trust-krylov", "trust-ncg")
_WITHOUT_GRADIENT = ("COBYLA", "COBYQA", "Nelder-Mead", "Powell")
_DIFFERENCE = 1e-6  # the step of a forward difference, in first steps
_NO_BOUND = 1e15  # first steps; a bound that is farther away is passed as infinite
_FINEST_SLOPE = 3e-5  # the smallest slope that such differences can resolve
_FINEST_CHANGE = 1e-10  # below this, SLSQP's line search breaks down on those slopes
_LEVEL = 3e-3  # a line search that breaks down on no more slope than this is at the bottom
_DEPENDENT = 1e-5  # an equality whose slopes differ by less from those of others follows from them
_ACTIVE = 1e-3  # the distance to a constraint, in first steps, within which it counts as active
# A free slope above both is no minimum: a share of the gradient, and a slope (at first about 30).
_STUCK_SHARE, _STUCK_SLOPE = 0.01, 0.3
_STATIONARY_SHARE = 3e-4  # of the gradient; `free_slope` leaves 1e-4 of it at an exact minimum
_STUCK = stalled("The minimizer has stopped at dependent constraints, where f still falls")
_NO_SLOPE = stalled("Its differences are all 0; the values may have too few digits for them")

# Takes coordinates, and gives for each those of the nearest allowed point, and that point.
Evaluate = Callable[[list[Array]], list[tuple[Array, Point]]]


class Setup(NamedTuple):
    """Where a minimizer starts, and in what units it works."""

    region: Region  # in search coordinates, as are the next two
    start: Array
    lengths: Array  # of the first step
    first: Point  # the start, which has a value
    units: Array  # of f, the equalities and the inequalities
    step_tolerance: float  # in first steps
    violation_tolerance: float  # in those units
    is_opposed: Array  # for each constraint, whether it is a negative multiple of an inequality


class _Settled(Exception):  # noqa: N818 - it is no error
    """Raised to break out of SLSQP, at a point that has passed the test of convergence."""


def gave_up(text: object) -> Reason:
    """The reason of a minimizer that broke down."""
    return Reason(Status.FAILED, f"It gave up: {text}")


class Adapter:
    """The problem as SciPy sees it: variables and values of size 1, and no failures.

    A point outside the linear region is evaluated at its projection, with a penalty on the way.
    """

    def __init__(self, name: str, setup: Setup, evaluate: Evaluate) -> None:
        self._name = name
        self._running = ""  # the name again, once SciPy has been called
        self._setup, self._region, self._start = setup, setup.region, setup.start
        self._free = np.flatnonzero(setup.region.lower < setup.region.upper)
        self._lengths = setup.lengths[self._free]
        self._axes = np.diag(setup.lengths)[:, self._free]
        within = Ellipsoid(setup.region, setup.lengths).axes
        if name not in WITH_CONSTRAINTS and within.shape[1] < len(self._free):
            self._axes = within  # it moves within the equalities
        self._evaluate = evaluate
        self._first = values_of(setup.first)
        self._least_sentinel = WIDE_GAP * (abs(setup.first.f) + setup.units[0])
        self._worst = 0.0
        self._iterate = np.zeros(self._axes.shape[1])  # SLSQP's latest

    def values(self, steps: list[Array]) -> Array:
        """A row (f, equalities, inequalities) for each step; they may be evaluated at once."""
        wanted = self._start + np.array(steps) @ self._axes.T
        with _unlocked(self._running):
            answers = self._evaluate(list(wanted))
        rows = []
        for z, (allowed, point) in zip(wanted, answers):
            rows.append(row := self._scaled(point))
            outside = (z - allowed)[self._free] / self._lengths
            row[0] += min(outside @ outside, 1e100)
        return np.array(rows)

    def _scaled(self, point: Point) -> Array:
        row, units = values_of(point), self._setup.units
        if point.f >= self._least_sentinel or len(row) != len(units):
            return np.concatenate([[2 * self._worst + 1], -1 - np.abs(self._first / units)[1:]])
        row[0] -= self._first[0]
        self._worst = max(self._worst, row[0] / units[0])
        return np.asarray(row / units)

    def slopes(self, u: Array, difference: float = _DIFFERENCE) -> Array:
        """Forward differences of every value, as rows; backward where forward is barred."""
        steps = difference * np.maximum(1, np.abs(u))
        forward, backward = (self._excesses(u + np.diag(way * steps)) for way in (1, -1))
        steps = np.where(backward < forward, -steps, steps)
        values = self.values([u, *(u + np.diag(steps))])
        # SLSQP reads the memory of a gradient as if it were contiguous.
        return np.ascontiguousarray(((values[1:] - values[0]) / steps[:, None]).T)

    def _excesses(self, steps: Array) -> Array:
        """How far the end of each step lies outside the bounds and the linear inequalities."""
        low, high = self._box()
        excesses = np.abs(steps - steps.clip(low, high)).sum(axis=1)
        if self._axes.shape[1] == len(self._free):
            matrix, lower, upper = self._rows(self._region.inequalities)
            values = steps @ matrix.T
            excesses += np.abs(values - values.clip(lower, upper)).sum(axis=1)
        return np.asarray(excesses)

    def hessian(self, u: Array) -> Array:
        """Differences of the objective's gradient; positive definite for those that need it so."""
        step, base = 1e-3, self.slopes(u, 1e-3)[0]
        rows = np.array([self.slopes(u + move, step)[0] - base for move in step * np.eye(len(u))])
        curvatures, directions = np.linalg.eigh((rows + rows.T) / (2 * step))
        if self._name in ("Newton-CG", "dogleg"):
            curvatures = np.maximum(np.abs(curvatures), 1e-3 * np.linalg.norm(base) + 1e-100)
        return np.asarray((directions * curvatures) @ directions.T)

    def _box(self) -> tuple[Array, Array]:
        region, free, size = self._region, self._free, self._axes.shape[1]
        if size < len(free):  # the axes are not the variables
            return np.full(size, -np.inf), np.full(size, np.inf)
        low, high = ((s - self._start)[free] / self._lengths for s in (region.lower, region.upper))
        return np.where(low < -_NO_BOUND, -np.inf, low), np.where(high > _NO_BOUND, np.inf, high)

    def _rows(self, rows: Rows) -> Rows:
        """Linear constraints on the steps, each of length 1; without those that no step changes."""
        matrix, here = rows.matrix[:, self._free] * self._lengths, rows.matrix @ self._start
        lengths = np.linalg.norm(matrix, axis=1)
        kept = lengths > 0
        lower, upper = ((side - here)[kept] / lengths[kept] for side in rows[1:])
        return Rows(matrix[kept] / lengths[kept, None], lower, upper)

    def _constraints(self, with_slopes: bool) -> list[Any]:
        """SciPy's constraints, without redundant ones, at which SLSQP and COBYQA stop short."""
        linear, (equal, above) = self._rows(self._region.equalities), self._kinds()
        slopes = self.slopes(np.zeros(len(self._free)))[1:] if len(equal) else linear.matrix[:0]
        tied = len(linear.matrix)
        needed = independent_rows(np.vstack([linear.matrix, slopes[equal]]), _DEPENDENT)
        independent = Rows(*(part[needed[needed < tied]] for part in linear))
        constraints: list[Any] = [
            optimize.LinearConstraint(*rows)
            for rows in (self._rows(self._region.inequalities), independent)
            if len(rows.matrix)
        ]
        values = (self._first / self._setup.units)[1:]
        # An equality that has no slope at the start may have one later.
        is_level = (np.linalg.norm(slopes[equal], axis=1) <= _DEPENDENT) & (values[equal] != 0)
        equalities = np.union1d(equal[needed[needed >= tied] - tied], equal[is_level])
        is_needed = self._setup.units[1 + above] < math.inf
        if len(equal):
            rows = np.column_stack([values, slopes])
            is_needed &= ~lie_in_span(rows[above], rows[equal], _DEPENDENT)
        inequalities = above[is_needed]
        for part, upper in ((equalities, 0.0), (inequalities, math.inf)):
            if len(part):
                constraints.append(self._nonlinear(1 + part, upper, with_slopes))
        return constraints

    def _kinds(self) -> tuple[Array, Array]:
        """The indices of the constraints that SciPy gets as equalities, and as inequalities.

        Two opposed inequalities go as equalities, since rounding may leave no step that keeps both.
        """
        indices = np.arange(len(self._first) - 1)
        is_equality = (indices < len(self._setup.first.equalities)) | self._setup.is_opposed
        return indices[is_equality], indices[~is_equality]

    def _nonlinear(self, part: Array, upper: float, with_slopes: bool) -> Any:
        slopes: Any = (lambda u: self.slopes(u)[part]) if with_slopes else "2-point"
        return optimize.NonlinearConstraint(lambda u: self.values([u])[0, part], 0.0, upper, slopes)

    def minimize(self) -> tuple[Reason, Array]:
        """Run the minimizer to its end; return why it stopped, and at which coordinates."""
        name, size = self._name, self._axes.shape[1]
        if not size:
            return CONVERGED, self._start
        given = self._stops(self._setup.step_tolerance)
        with_slopes = name not in _WITHOUT_GRADIENT
        given |= {"jac": lambda u: self.slopes(u)[0]} if with_slopes else {}
        given |= {"hess": self.hessian} if name in _WITH_HESSIAN else {}
        given |= {"bounds": optimize.Bounds(*self._box())} if name in _WITH_BOUNDS else {}
        if name in WITH_CONSTRAINTS:
            given["constraints"] = self._constraints(with_slopes)
        if name == "Nelder-Mead":  # its own first simplex is tiny round 0
            corners = np.diag(np.where(self._box()[1] < 1, -1.0, 1.0))
            given["options"] = {"initial_simplex": np.vstack([np.zeros(size), corners])}
        given |= {"callback": self._stop_if_settled} if name == "SLSQP" else {}
        self._running = name
        try:
            found = optimize.minimize(
                lambda u: self.values([u])[0, 0], np.zeros(size), method=name, **given
            )  # type: ignore[call-overload]
        except _Settled:
            return CONVERGED, self._start + self._axes @ self._iterate
        self._running = ""
        return self._verdict(found), self._start + self._axes @ found.x

    def _stop_if_settled(self, u: Array) -> None:
        """End SLSQP at a stationary point, once its step is within the tolerance.

        Its own test is on the change in f. If rounding error in the slopes keeps that from
        passing, it wanders round the minimum until its iterations are spent.
        """
        step, self._iterate = np.abs(u - self._iterate).max(), u.copy()
        if step <= self._setup.step_tolerance and self._is_stationary(u):
            raise _Settled

    def _verdict(self, found: Any) -> Reason:
        """The reason for SciPy's result, corrected for what differences can and cannot resolve."""
        if found.success and self._is_stuck(found.x):
            return _STUCK
        if found.success:
            is_blind = self._name not in _WITHOUT_GRADIENT and not (
                self.slopes(found.x).any() or self.slopes(found.x, 10 * _DIFFERENCE).any()
            )
            return _NO_SLOPE if is_blind else CONVERGED
        if self._name not in (*WITH_CONSTRAINTS, *_WITHOUT_GRADIENT):
            low, high = self._box()
            downhill = np.clip(found.x - self.slopes(found.x)[0], low, high) - found.x
            if np.abs(downhill).max() <= _LEVEL:
                return CONVERGED
        lacks_digits = "precision loss" in found.message
        return stalled(found.message) if lacks_digits else gave_up(found.message)

    def _is_stuck(self, u: Array) -> bool:
        """Whether the active constraints are dependent, and f still falls along them."""
        if len(self._first) == 1:
            return False
        tied = self._rows(self._region.equalities).matrix
        listed = len(tied) + len(self._linear_normals_at(u)) + self._active_at(u).sum()
        if listed < 2:
            return False
        gradient, equalities, inequalities = self._normals_at(u, _ACTIVE / 10)
        normals = np.vstack([equalities, inequalities])
        if not 0 < len(independent_rows(normals, _STUCK_SHARE)) < listed:
            return False
        share = _free_share(u, gradient, equalities, inequalities)
        return bool(share > _STUCK_SHARE and share * np.linalg.norm(gradient) > _STUCK_SLOPE)

    def _is_stationary(self, u: Array) -> bool:
        """Whether u is on its active nonlinear constraints, and they leave f next to no slope."""
        margins = self.values([u])[0, 1:][self._active_at(u)]
        if not len(margins) or np.abs(margins).max() > self._setup.violation_tolerance:
            return False
        return _free_share(u, *self._normals_at(u, _DIFFERENCE)) < _STATIONARY_SHARE

    def _active_at(self, u: Array) -> Array:
        """For each nonlinear constraint, whether it is an equality or an active inequality."""
        values = self.values([u])[0, 1:]
        is_equality = np.arange(len(values)) < len(self._setup.first.equalities)
        return np.asarray((values < _ACTIVE) | is_equality)

    def _normals_at(self, u: Array, difference: float) -> tuple[Array, Array, Array]:
        """The gradient of f, and the unit normals of the equalities and the active inequalities."""
        count, is_active = len(self._setup.first.equalities), self._active_at(u)
        gradient, equal, above = np.vsplit(self.slopes(u, difference), [1, 1 + count])
        equalities = np.vstack([self._rows(self._region.equalities).matrix, equal])
        inequalities = np.vstack([self._linear_normals_at(u), above[is_active[count:]]])
        return gradient[0], unit_rows(equalities, _DEPENDENT), unit_rows(inequalities, _DEPENDENT)

    def _linear_normals_at(self, u: Array) -> Array:
        """The inward normals of the active bounds and linear inequalities, as rows."""
        sides = Rows(np.eye(len(u)), *self._box()), self._rows(self._region.inequalities)
        matrix, lower, upper = (np.concatenate(parts) for parts in zip(*sides))
        values = matrix @ u
        return np.vstack([matrix[values - lower < _ACTIVE], -matrix[upper - values < _ACTIVE]])

    def _stops(self, step: float) -> dict[str, Any]:
        """SciPy's tolerances for a last step of this length. A change in f goes with its square."""
        change = max(step**2, _FINEST_CHANGE if self._name == "SLSQP" else 0.0)
        slope = max(change, min(step, _FINEST_SLOPE))
        if self._name == "SLSQP":  # it has one tolerance for f and the violation
            change = min(change, self._setup.violation_tolerance / 10)
        options = {
            "Powell": {"ftol": change},
            "trust-constr": {"gtol": min(change, self._setup.violation_tolerance)},
            "L-BFGS-B": {"gtol": slope},
            "COBYQA": {"feasibility_tol": self._setup.violation_tolerance},
            "COBYLA": {"catol": self._setup.violation_tolerance},
        }
        by_steps = (*_WITHOUT_GRADIENT, "Newton-CG", "trust-constr")
        tolerances = {"SLSQP": change, "L-BFGS-B": change} | dict.fromkeys(by_steps, step)
        return {"tol": tolerances.get(self._name, slope), "options": options.get(self._name, {})}


def _free_share(u: Array, gradient: Array, equalities: Array, inequalities: Array) -> float:
    """The share of the gradient at the step u that the constraints with these normals do not hold.

    Any one choice of units can hide a slope, as a start near 0 does. So the share is the larger
    of those in first steps, and in units that grow with the way that each variable has come.
    """

    def share(units: Array) -> float:
        normals = (unit_rows(each * units) for each in (equalities, inequalities))
        slope = float(np.linalg.norm(gradient * units))
        return free_slope(gradient * units, *normals) / slope if slope else 0.0

    return max(share(np.ones(len(u))), share(1 + np.abs(u)))


@contextmanager
def _unlocked(name: str) -> Iterator[None]:
    """Release the lock under which SciPy runs COBYQA, or a second search would wait for ever."""
    lock = getattr(sys.modules.get("scipy.optimize._cobyqa_py"), "COBYQA_LOCK", None)
    if name != "COBYQA" or lock is None:
        yield
        return
    lock.release()
    try:
        yield
    finally:
        lock.acquire()
