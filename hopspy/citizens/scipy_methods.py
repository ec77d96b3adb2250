"""SciPy's local minimizers as citizens."""

import math
import sys
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from queue import SimpleQueue
from typing import Any, ClassVar

import numpy as np
from scipy import optimize

from hopspy.citizens.base import CONVERGED, GAVE_UP, Abilities, Context
from hopspy.citizens.local import LOCAL_PARAMETERS, LocalSearch
from hopspy.citizens.model.frame import Frame
from hopspy.citizens.model.samples import values_of
from hopspy.problem.points import Array, Point, Vector
from hopspy.problem.problem import Problem

_WITH_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
# Not Powell: given bounds, it searches the whole of each line and may end above its best point.
_WITH_BOUNDS = (*_WITH_CONSTRAINTS, "L-BFGS-B", "Nelder-Mead", "TNC")
_WITH_HESSIAN = ("Newton-CG", "dogleg", "trust-exact", "trust-krylov", "trust-ncg")
_WITHOUT_GRADIENT = ("COBYLA", "COBYQA", "Nelder-Mead", "Powell")
_DIFFERENCE = 1e-6
_REACHES = (1.0, 0.25, 4.0, 0.05, 16.0)  # in first steps

Evaluate = Callable[[list[Array]], list[tuple[Vector, Point]]]


class _Abandoned(BaseException):
    """Ends the minimizer's thread when its citizen is gone."""


class _Adapter:
    """The problem as SciPy sees it: free variables in units of the first step, and no failures.

    A point outside the linear region is evaluated at its projection, with a penalty on the way.
    """

    def __init__(
        self, name: str, problem: Problem, start: Vector, lengths: Array, evaluate: Evaluate
    ) -> None:
        self._name = name
        self._running = ""  # the name again, once SciPy has been called
        self._problem = problem
        self._free = np.flatnonzero(problem.lower < problem.upper)
        self._lengths = lengths[self._free]
        self._axes = np.diag(lengths)[:, self._free]
        within = Frame(problem, lengths).axes
        if name not in _WITH_CONSTRAINTS and within.shape[1] < len(self._free):
            self._axes = within  # it moves within the equalities
        self._evaluate = evaluate
        self._first = self._first_with_value(np.array(start))
        self._start = np.array(self._first.x)
        self._worst = self._first.f

    def _first_with_value(self, start: Array) -> Point:
        """The start, or if that fails a point along an axis from it."""
        first = self._evaluate([start])[0][1]
        for reach in _REACHES:
            if first.f < math.inf or not self._axes.size:
                break
            around = start + reach * np.vstack([self._axes.T, -self._axes.T])
            first = min((point for _, point in self._evaluate(list(around))), key=lambda p: p.f)
        return first

    def values(self, steps: list[Array]) -> Array:
        """A row (f, equalities, inequalities) for each step; they may be evaluated at once."""
        wanted = self._start + np.array(steps) @ self._axes.T
        rows, first = [], values_of(self._first)
        with _unlocked(self._running):
            answers = self._evaluate(list(wanted))
        for x, (allowed, point) in zip(wanted, answers):
            row = values_of(point)
            if point.f == math.inf or len(row) != len(first):
                row = np.concatenate([[self._worst + abs(self._worst) + 1], -1 - np.abs(first[1:])])
            else:
                self._worst = max(self._worst, row[0])
            outside = (x - allowed)[self._free] / self._lengths
            row[0] += (1 + abs(first[0])) * min(outside @ outside, 1e100)
            rows.append(row)
        return np.array(rows)

    def slopes(self, u: Array, difference: float = _DIFFERENCE) -> Array:
        """Forward differences of every value, as rows; backward at an upper bound."""
        high = self._box()[1]
        steps = difference * np.maximum(1, np.abs(u))
        steps = np.where(u + steps > high, -steps, steps)
        values = self.values([u, *(u + np.diag(steps))])
        # SLSQP reads the memory of a gradient as if it were contiguous.
        return np.ascontiguousarray(((values[1:] - values[0]) / steps[:, None]).T)

    def hessian(self, u: Array) -> Array:
        """Differences of the objective's gradient; positive definite for those that need it so."""
        step, base = 1e-3, self.slopes(u, 1e-3)[0]
        rows = np.array([self.slopes(u + move, step)[0] - base for move in step * np.eye(len(u))])
        curvatures, directions = np.linalg.eigh((rows + rows.T) / (2 * step))
        if self._name in ("Newton-CG", "dogleg"):
            curvatures = np.maximum(np.abs(curvatures), 1e-3 * np.linalg.norm(base) + 1e-100)
        return np.asarray((directions * curvatures) @ directions.T)

    def _box(self) -> tuple[Array, Array]:
        problem, free, size = self._problem, self._free, self._axes.shape[1]
        if size < len(free):  # the axes are not the variables
            return np.full(size, -np.inf), np.full(size, np.inf)
        low, high = (
            (side - self._start)[free] / self._lengths for side in (problem.lower, problem.upper)
        )
        return low, high

    def _constraints(self, with_slopes: bool) -> list[Any]:
        constraints: list[Any] = []
        for matrix, lower, upper in (
            self._problem.region.inequalities,
            self._problem.region.equalities,
        ):
            if len(matrix):
                here, rows = matrix @ self._start, matrix[:, self._free] * self._lengths
                constraints.append(optimize.LinearConstraint(rows, lower - here, upper - here))
        middle = 1 + len(self._first.equalities)
        for part, upper_side in ((slice(1, middle), 0.0), (slice(middle, None), math.inf)):
            if len(values_of(self._first)[part]):
                constraints.append(self._nonlinear(part, upper_side, with_slopes))
        return constraints

    def _nonlinear(self, part: slice, upper: float, with_slopes: bool) -> Any:
        slopes: Any = (lambda u: self.slopes(u)[part]) if with_slopes else "2-point"
        return optimize.NonlinearConstraint(lambda u: self.values([u])[0, part], 0.0, upper, slopes)

    def minimize(self, tolerance: float) -> str:
        """Run the minimizer to its end, and say why it stopped."""
        name, size = self._name, self._axes.shape[1]
        if self._first.f == math.inf:
            return "No point near the start has a value"
        if not size:
            return CONVERGED
        given = self._stops(tolerance * min(self._problem.scaling[self._free] / self._lengths))
        with_slopes = name not in _WITHOUT_GRADIENT
        given |= {"jac": lambda u: self.slopes(u)[0]} if with_slopes else {}
        given |= {"hess": self.hessian} if name in _WITH_HESSIAN else {}
        given |= {"bounds": optimize.Bounds(*self._box())} if name in _WITH_BOUNDS else {}
        if name in _WITH_CONSTRAINTS:
            given["constraints"] = self._constraints(with_slopes)
        if name == "Nelder-Mead":  # its own first simplex is tiny round 0
            corners = np.diag(np.where(self._box()[1] < 1, -1.0, 1.0))
            given["options"] = {"initial_simplex": np.vstack([np.zeros(size), corners])}
        self._running = name
        found = optimize.minimize(
            lambda u: self.values([u])[0, 0], np.zeros(size), method=name, **given
        )  # type: ignore[call-overload]
        # Differences cannot resolve a slope as small as a fine tolerance asks for.
        is_there = found.success or "precision loss" in found.message
        return CONVERGED if is_there else f"{GAVE_UP}{found.message}"

    def _stops(self, step: float) -> dict[str, Any]:
        """The tolerances for a last step of this length. A change in f goes with its square."""
        change = step**2
        if self._problem.is_constrained:  # SLSQP has one tolerance for f and the violation
            change = min(change, self._problem.nonlinear_tolerance / 10)
        options = {"Powell": {"ftol": change}, "trust-constr": {"gtol": change}}
        tolerance = change if self._name in ("SLSQP", "L-BFGS-B") else step
        return {"tol": tolerance, "options": options.get(self._name, {})}


@contextmanager
def _unlocked(name: str) -> Iterator[None]:
    """Let go of the lock under which SciPy runs COBYQA, or a second search would wait for ever."""
    lock = getattr(sys.modules.get("scipy.optimize._cobyqa_py"), "COBYQA_LOCK", None)
    if name != "COBYQA" or lock is None:
        yield
        return
    lock.release()
    try:
        yield
    finally:
        lock.acquire()


def _run(
    work: Callable[[Evaluate], str], asks: SimpleQueue[Any], answers: SimpleQueue[Any]
) -> None:
    """The minimizer's thread. It and the Mediator take turns, so a run is repeatable."""

    def evaluate(points: list[Array]) -> list[tuple[Vector, Point]]:
        asks.put(points)
        answer: list[tuple[Vector, Point]] | None = answers.get()
        if answer is None:
            raise _Abandoned
        return answer

    try:
        with np.errstate(all="ignore"):
            asks.put(work(evaluate))
    except _Abandoned:
        pass
    except Exception as error:
        asks.put(f"{GAVE_UP}{error}")


class ScipyMethod(LocalSearch):
    """One of SciPy's local minimizers. Derivatives are differences, evaluated in parallel."""

    name: ClassVar[str]
    parameters = tuple(each for each in LOCAL_PARAMETERS if each.name != "Ignore Other Points")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem, start, name = self.problem, self.start, self.name
        lengths = self.settings["Initial Step"] * self.units
        tolerance = self.settings["Step Tolerance"]
        self._asks: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._known: dict[Vector, Point] = {}
        self._wanted: list[Vector] | None = None

        def work(evaluate: Evaluate) -> str:
            return _Adapter(name, problem, start, lengths, evaluate).minimize(tolerance)

        self._thread = threading.Thread(
            target=_run, args=(work, self._asks, self._answers), daemon=True
        )
        self._release = weakref.finalize(self, self._answers.put, None)

    def may_move_to(self, point: Point) -> bool:
        """SciPy follows its own points only."""
        return point.owner is self

    def search(self, points: list[Point]) -> None:
        """Let the minimizer run until it asks for points that are not known yet."""
        for point in points:
            if point.owner is self:  # a copy, so that the thread does not keep this citizen alive
                self._known[point.x] = copy = Point(point.tag, point.x)
                self.problem.assign(copy, point.outcome)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while not self.out and self.reason is None:
                self._resume()

    def _resume(self) -> None:
        if self._wanted is None:
            self._thread.start()
        else:
            self._answers.put([(x, self._known[x]) for x in self._wanted])
        asked = self._asks.get()
        if isinstance(asked, str) or not (np.abs(asked) < 1e150).all():
            self.finish(asked if isinstance(asked, str) else f"{GAVE_UP}its steps diverge")
            return
        self._wanted = [self.problem.nearest_allowed(x) or self.start for x in asked]
        for x in dict.fromkeys(self._wanted):
            if x not in self._known:
                self.out.add(self.enqueue(x))

    def finish(self, reason: str) -> None:
        """End the minimizer's thread too."""
        super().finish(reason)
        self.close()

    def close(self) -> None:
        """End the minimizer's thread."""
        self._release()


@cache
def scipy_citizen(name: str) -> type[ScipyMethod]:
    """The citizen for one of SciPy's minimizers."""
    traits = {
        "__module__": __name__,
        "name": name,
        "title": f"scipy:{name}",
        "abilities": Abilities(nonlinear=name in _WITH_CONSTRAINTS),
    }
    return type(f"Scipy{name}", (ScipyMethod,), traits)
