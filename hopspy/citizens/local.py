"""What the local methods other than GSS have in common."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from hopspy.citizens.base import BUDGET_SPENT, OWN_BUDGET, Citizen, Context
from hopspy.citizens.gss.options import STEP_TOLERANCE
from hopspy.parameters import Parameter
from hopspy.problem.points import Array, Point, Vector
from hopspy.problem.problem import Problem

FIRST_STEP = Parameter(
    "Initial Step",
    "double",
    0.25,
    "The first step, as a share of each variable's size: its scaling, or if that is 1 or its "
    "range, the size of its start.",
    above=0,
    below=1e100,
)
LOCAL_PARAMETERS = (
    STEP_TOLERANCE,
    FIRST_STEP,
    Parameter("Steps By Range", "bool", False, "Take each variable's range for its size instead."),
    OWN_BUDGET,
    Parameter("Ignore Other Points", "bool", False, "Never move to another citizen's point."),
)


def natural_units(problem: Problem, start: Vector, by_range: bool = False) -> Array:
    """A length over which each variable may be expected to matter.

    A scaling of 1, or of the variable's range, is what one gets by saying nothing. The size of
    the start then says more.
    """
    scaling, half_span = problem.scaling, problem.upper / 2 - problem.lower / 2
    says_nothing = (scaling == 1) | (scaling / 2 == half_span)
    guess = np.where(says_nothing, np.maximum(np.abs(start), 1.0), scaling)
    guess[by_range & (half_span < 1e300)] = np.inf
    return np.where(half_span > 0, 2 * np.minimum(guess / 2, half_span), 1.0)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class LocalSearch(Citizen):
    """Keeps track of its own points, its budget and its best point; subclasses `search`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.units = natural_units(self.problem, self.start, self.settings["Steps By Range"])
        # A range far wider than a variable's size must not make the first step look converged.
        self.resolution = self.settings["Step Tolerance"] * np.minimum(
            self.problem.scaling, self.units
        )
        self.gained_at = 0  # its count of evaluations when it last found a better point
        self.out: set[Point] = set()  # asked for and not back yet
        self._asked: set[Vector] = set()
        self._fixed = np.flatnonzero(self.problem.lower == self.problem.upper).tolist()

    def turn(self, points: Sequence[Point]) -> None:
        """Search on with the points that lie in this citizen's problem."""
        points = [point for point in points if self.lies_here(point)]
        self.out.difference_update(points)
        for point in points:
            if self.may_move_to(point) and self.consider(point):
                self.gained_at = self.evaluations
        if self.budget_left == 0:
            self.finish(BUDGET_SPENT)
            return
        # The matrices are too small for threads, which would only take cores from evaluators.
        # The limit is lifted before any evaluation starts, and is not in the environment.
        with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            self.search(points)

    def search(self, points: list[Point]) -> None:
        """Hear these points, and ask for more or finish."""
        raise NotImplementedError

    def finish(self, reason: str) -> None:
        """End with no point left waiting."""
        super().finish(reason)
        self.retract()

    def retract(self) -> None:
        """Take back the waiting points; they may be asked for again."""
        self.out.difference_update(self.queue)
        self._asked.difference_update(point.x for point in self.queue)
        super().retract()

    def lies_here(self, point: Point) -> bool:
        """Whether a point agrees with the variables that this citizen holds fixed."""
        return all(point.x[i] == self.start[i] for i in self._fixed)

    def may_move_to(self, point: Point) -> bool:
        """Whether the search may go on from a point."""
        if point.owner is self:
            return True
        if self.settings["Ignore Other Points"] or not self.problem.is_integral(point.x):
            return False
        return self.problem.region.contains(point.x)

    def ask(self, x: Array | Vector, note: object = None) -> Point | None:
        """Ask for the allowed point nearest to x; None if that has been asked for before."""
        allowed = self.problem.nearest_allowed(x) if np.isfinite(x).all() else None
        if allowed is None or allowed in self._asked:
            return None
        self._asked.add(allowed)
        self.out.add(point := self.enqueue(allowed, note))
        return point
