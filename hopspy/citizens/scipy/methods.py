"""The citizen that runs one of SciPy's local minimizers in a thread of its own."""

import math
import threading
import warnings
import weakref
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from typing import Any, ClassVar

import numpy as np
from scipy.spatial import KDTree

from hopspy.citizens.base import MOST_MODELLED, Abilities
from hopspy.citizens.local.options import LOCAL_PARAMETERS
from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.reasons import Reason, Status, stalled
from hopspy.citizens.scipy.adapter import WITH_CONSTRAINTS, Adapter, Setup, gave_up
from hopspy.models.quadratic.samples import values_of
from hopspy.problem.point import Point
from hopspy.problem.sentinels import WIDE_GAP
from hopspy.vectors import Array

_ENDED_ELSEWHERE = stalled("The minimizer has ended away from the best point")
_DIVERGED = 1e150  # a coordinate beyond this is about to overflow
_LEAST_SHARE = 0.1  # of its size that a variable is expected to end at, for the step tolerance
# What f changes by over the first steps. A quasi-Newton method starts with a curvature of 1, and
# recovers sooner from steps that are too long than from ones that are too short.
_CHANGE_OF_F = 30.0
_OPPOSED = 1e-12  # of their sizes: the rounding error by which two opposed inequalities may differ


class _Abandoned(BaseException):
    """Raised to end the minimizer's thread when its citizen is gone."""


def _run(name: str, setup: Setup, asks: SimpleQueue[Any], answers: SimpleQueue[Any]) -> None:
    """Run the minimizer in its thread, which takes turns with the Mediator so that runs repeat."""

    def evaluate(places: list[Array]) -> list[tuple[Array, Point]]:
        asks.put(places)
        answer: list[tuple[Array, Point]] | None = answers.get()
        if answer is None:
            raise _Abandoned
        return answer

    try:
        with np.errstate(all="ignore"):
            asks.put(Adapter(name, setup, evaluate).minimize())
    except _Abandoned:
        pass
    except Exception as error:
        asks.put((gave_up(error), None))


class ScipyMethod(LocalSearch):
    """One of SciPy's local minimizers. Derivatives are differences, evaluated in parallel."""

    name: ClassVar[str]
    parameters = tuple(each for each in LOCAL_PARAMETERS if each.name != "Ignore Other Points")
    design_points = 1
    needs_design = True
    _release: Callable[[], object] | None = None
    _refutations: tuple[Point, ...] = ()  # points at which inequalities have proved not opposed

    def prepare(self) -> None:
        """End any running minimizer, so that a new one starts at the next turn."""
        self._wanted: list[Point] | None = None
        self._implied: list[int] = []
        self.close()

    def may_move_to(self, point: Point) -> bool:
        """Whether a point is this citizen's own; SciPy can follow no others."""
        return point.owner is self

    def search(self, points: list[Point]) -> None:
        """Let the minimizer run until it asks for points that are not known yet."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            while not self.out and self.is_searching:
                self._restart_if_misled()
                self._resume()

    def _restart_if_misled(self) -> None:
        """Restart if a constraint proves only rounding error, or two prove not to be opposed."""
        implied = self.problem.tolerances.sizes.implied
        if self._wanted is not None and self.best is not None:
            is_refuted = self._refutes_opposition(self._wanted)
            self._refutations += tuple(self._wanted) if is_refuted else ()
            if is_refuted or implied != self._implied:
                self.first_x = self.best.x
                self.prepare()
        self._implied = list(implied)

    def _refutes_opposition(self, points: list[Point]) -> bool:
        """Whether the points show that two inequalities only looked opposed on the first steps."""
        if not self._is_opposed.any():
            return False
        seen = [*self.probes.design, *self._refutations, *points]
        return bool((self._is_opposed & ~_opposed_inequalities(seen)).any())

    def _setup(self) -> Setup:
        first, lengths = self.ask_at(self.first_x), self.settings["Initial Step"] * self.units
        if self.probes.design:
            self._output_units = _output_units(self.probes.design)
            self._output_units[0] /= _CHANGE_OF_F
            self._is_opposed = _opposed_inequalities([*self.probes.design, *self._refutations])
        units, is_free = self._output_units.copy(), self.problem.lower < self.problem.upper
        finest = self.resolution(_LEAST_SHARE * self.lengths)
        step = np.min(finest / lengths, where=is_free, initial=1.0)
        violation = np.min(self.problem.tolerances.of(len(units) - 1) / units[1:], initial=1.0)
        units[1:][self.problem.tolerances.sizes.implied] = np.inf  # so that they are 0
        region, first = self.coordinates.region, self._copy(first)
        return Setup(region, self.origin, lengths, first, units, step, violation, self._is_opposed)

    def _copy(self, point: Point) -> Point:
        """A point without its owner, so that the thread does not keep this citizen alive."""
        copy = Point(point.tag, point.x)
        self.problem.assign(copy, point.outcome)
        return copy

    def _start_thread(self) -> None:
        self._asks: SimpleQueue[Any] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._release = weakref.finalize(self, self._answers.put, None)

        arguments = self.name, self._setup(), self._asks, self._answers
        threading.Thread(target=_run, args=arguments, daemon=True).start()

    def _resume(self) -> None:
        if self._wanted is None:
            self._start_thread()
        else:
            encode = self.coordinates.encode
            self._answers.put([(encode(point.x), self._copy(point)) for point in self._wanted])
        asked = self._asks.get()
        if isinstance(asked, tuple):
            self._end(*asked)
        elif not (np.abs(asked) < _DIVERGED).all():
            self.finish(gave_up("its steps diverge"))
        else:
            self._wanted = [self.ask_at(self.allowed(z) or self.first_x) for z in asked]

    def _end(self, reason: Reason, z: Array) -> None:
        """Conclude; but an end far from the best point, as noise can cause, is not convergence."""
        if reason.status is Status.CONVERGED and self.best is not None:
            apart = np.abs(self.coordinates.encode(self.best.x) - self.coordinates.region.clip(z))
            is_far = (apart > self.settings["Initial Step"] * self.units / 2).any()
            reason = _ENDED_ELSEWHERE if is_far and self.problem.is_feasible(self.best) else reason
        self.conclude(reason)

    def finish(self, reason: str | Reason) -> None:
        """Finish, and end the minimizer's thread."""
        super().finish(reason)
        self.close()

    def close(self) -> None:
        """End the minimizer's thread."""
        if self._release is not None:
            self._release()


def _opposed_inequalities(points: list[Point]) -> Array:
    """For each constraint, whether it is an inequality and a negative multiple of another one.

    Only points with values count, and the first must have them. A constant shows nothing.
    """
    count, width = len(points[0].equalities), len(values_of(points[0]))
    rows = [values_of(point) for point in points if point.f < math.inf]
    margins = np.array([row[1 + count :] for row in rows if len(row) == width]).T
    is_opposed = np.zeros(width - 1, bool)
    if len(varying := np.flatnonzero(np.ptp(margins, axis=1) > 0)) > 1:
        shapes = margins[varying] / np.abs(margins[varying]).max(axis=1, keepdims=True)
        is_opposed[count + varying] = KDTree(shapes).query(-shapes)[0] < _OPPOSED
    return is_opposed


def _output_units(design: list[Point]) -> Array:
    """How much each output changes over the first steps, without any that give a sentinel."""
    here = values_of(design[0])
    rows = [values_of(point) for point in design if point.f < math.inf]
    changes = np.abs([row - here for row in rows if len(row) == len(here)])
    least = np.min(changes, axis=0, where=changes > 0, initial=np.inf)
    least[(least == changes.max(axis=0)) & (here != 0)] = 0.0  # every step may give the sentinel
    is_ordinary = changes / WIDE_GAP <= np.maximum(least, np.abs(here))
    units = np.max(changes, axis=0, where=is_ordinary, initial=0.0)
    return np.asarray(np.select([units > 0, here != 0], [units, np.abs(here)], 1.0))


@cache
def scipy_citizen(name: str) -> type[ScipyMethod]:
    """The citizen for one of SciPy's minimizers."""
    traits = {
        "__module__": __name__,
        "name": name,
        "title": f"scipy:{name}",
        "abilities": Abilities(nonlinear=name in WITH_CONSTRAINTS, most_variables=MOST_MODELLED),
    }
    return type(f"Scipy{name}", (ScipyMethod,), traits)
