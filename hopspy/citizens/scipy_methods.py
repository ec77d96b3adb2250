"""SciPy's local minimizers as citizens."""

import math
import threading
import warnings
import weakref
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from typing import Any, ClassVar

import numpy as np
from scipy import optimize

from hopspy.citizens.base import CONVERGED, Abilities, Context
from hopspy.citizens.local import LOCAL_PARAMETERS, LocalSearch
from hopspy.citizens.model.samples import values_of
from hopspy.problem.points import Array, Point, Vector
from hopspy.problem.problem import Problem

_WITH_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
_WITH_BOUNDS = (*_WITH_CONSTRAINTS, "L-BFGS-B", "Nelder-Mead", "Powell", "TNC")
_WITH_HESSIAN = ("dogleg", "trust-exact", "trust-krylov", "trust-ncg")
_WITHOUT_GRADIENT = ("COBYLA", "COBYQA", "Nelder-Mead", "Powell")
_DIFFERENCE = 1e-6

Evaluate = Callable[[list[Array]], list[tuple[Vector, Point]]]


class _Abandoned(BaseException):
    """Ends the minimizer's thread when its citizen is gone."""


class _Adapter:
    """The problem as SciPy sees it: free variables in units of the first step, and no failures.

    A point outside the linear region is evaluated at its projection, with a penalty on the way.
    """

    def __init__(self, problem: Problem, start: Vector, lengths: Array, evaluate: Evaluate) -> None:
        self._problem = problem
        self._start = np.array(start)
        self._free = np.flatnonzero(problem.lower < problem.upper)
        self._lengths = lengths[self._free]
        self._evaluate = evaluate
        self._first = evaluate([self._start])[0][1]
        self._worst = self._first.f

    def values(self, steps: list[Array]) -> Array:
        """A row (f, equalities, inequalities) for each step; they may be evaluated at once."""
        wanted = np.tile(self._start, (len(steps), 1))
        wanted[:, self._free] += np.array(steps) * self._lengths
        rows, first = [], values_of(self._first)
        for x, (allowed, point) in zip(wanted, self._evaluate(list(wanted))):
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
        return np.asarray(((values[1:] - values[0]) / steps[:, None]).T)

    def hessian(self, u: Array) -> Array:
        """Differences of the objective's gradient."""
        step, base = 1e-3, self.slopes(u, 1e-3)[0]
        rows = np.array([self.slopes(u + move, step)[0] - base for move in step * np.eye(len(u))])
        return np.asarray((rows + rows.T) / (2 * step))

    def _box(self) -> tuple[Array, Array]:
        problem, free = self._problem, self._free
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

    def minimize(self, name: str, tolerance: float) -> str:
        """Run a minimizer to its end, and say why it stopped."""
        if self._first.f == math.inf:
            return "The start has no value"
        if not len(self._free):
            return CONVERGED
        tolerance *= float(min(self._problem.scaling[self._free] / self._lengths))
        size, with_slopes = len(self._free), name not in _WITHOUT_GRADIENT
        given: dict[str, Any] = {
            "tol": tolerance**2 if name in ("SLSQP", "L-BFGS-B") else tolerance
        }
        given |= {"jac": lambda u: self.slopes(u)[0]} if with_slopes else {}
        given |= {"hess": self.hessian} if name in _WITH_HESSIAN else {}
        given |= {"bounds": optimize.Bounds(*self._box())} if name in _WITH_BOUNDS else {}
        given |= (
            {"constraints": self._constraints(with_slopes)} if name in _WITH_CONSTRAINTS else {}
        )
        if name == "Nelder-Mead":  # its own first simplex is tiny round 0
            corners = np.diag(np.where(self._box()[1] < 1, -1.0, 1.0))
            given["options"] = {"initial_simplex": np.vstack([np.zeros(size), corners])}
        found = optimize.minimize(
            lambda u: self.values([u])[0, 0], np.zeros(size), method=name, **given
        )  # type: ignore[call-overload]
        return CONVERGED if found.success else f"SciPy stopped: {found.message}"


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
        asks.put(f"SciPy stopped: {error}")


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
            return _Adapter(problem, start, lengths, evaluate).minimize(name, tolerance)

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
            self.finish(asked if isinstance(asked, str) else "SciPy stopped: its steps diverge")
            return
        self._wanted = [self.allowed_near(x) or self.start for x in asked]
        for x in dict.fromkeys(self._wanted):
            if x not in self._known:
                self.out.add(self.enqueue(x))

    def finish(self, reason: str) -> None:
        """End the minimizer's thread too."""
        super().finish(reason)
        self._release()


@cache
def scipy_citizen(name: str) -> type[ScipyMethod]:
    """The citizen for one of SciPy's minimizers."""
    traits = {
        "name": name,
        "title": f"scipy:{name}",
        "abilities": Abilities(nonlinear=name in _WITH_CONSTRAINTS),
    }
    return type(f"Scipy{name}", (ScipyMethod,), traits)
