"""The problem, the same whichever dialect or front door it came through."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hopspy.problem.integers import nearest_whole_point
from hopspy.problem.points import SUCCESS, Array, Outcome, Point, Vector
from hopspy.problem.region import Region


def numbered_names(size: int) -> tuple[str, ...]:
    """What variables without names of their own are called."""
    return tuple(f"x{number}" for number in range(1, size + 1))


@dataclass(frozen=True)
class Problem:
    """Minimize or maximize f over a linear region, with c_e(x) = 0 and c_i(x) >= 0."""

    region: Region
    start: Vector | None = None  # inside the region
    start_outcome: Outcome | None = None  # the values there, if the user knows them
    scaling_given: bool = True
    maximize: bool = False
    has_objective: bool = True  # without one, any feasible point is a solution
    guarded_objective: bool = False  # values after the first must be >= 0, or there is no f
    equality_count: int = 0
    inequality_count: int = 0
    counts_known: bool = True  # if not, there are nonlinear constraints, as many as are returned
    nonlinear_tolerance: float = 1e-7
    variable_types: str = ""  # C, I (whole, but may be relaxed) or O (always whole) for each
    names: tuple[str, ...] = ()  # of the variables, if the user has given any

    @property
    def size(self) -> int:
        """The number of variables."""
        return self.region.size

    @property
    def lower(self) -> Array:
        """The lower bounds, minus infinity where there is none."""
        return self.region.lower

    @property
    def upper(self) -> Array:
        """The upper bounds, infinity where there is none."""
        return self.region.upper

    @property
    def scaling(self) -> Array:
        """The unit of each variable, in which steps and tolerances are measured."""
        return self.region.scaling

    @property
    def shown_names(self) -> tuple[str, ...]:
        """The user's names for the variables, or else x1, x2, ..."""
        return self.names or numbered_names(self.size)

    @cached_property
    def is_constrained(self) -> bool:
        """Whether there are nonlinear constraints."""
        return bool(self.equality_count or self.inequality_count or not self.counts_known)

    @cached_property
    def integers(self) -> tuple[int, ...]:
        """The variables that must be whole in a solution."""
        return tuple(i for i, kind in enumerate(self.variable_types) if kind != "C")

    @cached_property
    def free_integers(self) -> tuple[int, ...]:
        """The integer variables that their bounds do not fix."""
        return tuple(i for i in self.integers if self.lower[i] < self.upper[i])

    def within(self, lower: Array, upper: Array) -> "Problem":
        """The same problem in other bounds, with no start."""
        region = self.region.with_bounds(lower, upper)
        return replace(self, region=region, start=None, start_outcome=None)

    def nearest_allowed(self, x: Array | Vector) -> Vector | None:
        """The point nearest to x that keeps the bounds, linear constraints and whole numbers.

        None if there is none, or if rounding error hides it.
        """
        if self.region.has_rows or self.integers:
            return nearest_whole_point(self.region, self.integers, x)
        clipped = self.region.clip(x)
        return tuple(clipped.tolist()) if np.isfinite(clipped).all() else None

    def assign(self, point: Point, outcome: Outcome) -> None:
        """Give a point its values. Any that is missing or not finite leaves it without f."""
        point.outcome = outcome
        point.violation = self._violation(outcome)
        point.f = self._objective(outcome) if point.violation < math.inf else math.inf

    def _objective(self, outcome: Outcome) -> float:
        values = outcome.objectives
        if not self.has_objective:
            return 0.0 if outcome.message == SUCCESS else math.inf
        if self.guarded_objective:
            values = values[:1] if all(guard >= 0 for guard in values[1:]) else ()
        best = math.inf
        for value in values:
            if math.isfinite(value):
                best = min(best, -value if self.maximize else value)
        return best

    def _violation(self, outcome: Outcome) -> float:
        if not self.is_constrained:
            return 0.0
        equalities, inequalities = outcome.equalities, outcome.inequalities
        due = self.equality_count, self.inequality_count
        if self.counts_known and (len(equalities), len(inequalities)) != due:
            return math.inf
        if not all(map(math.isfinite, equalities + inequalities)):
            return math.inf
        return max([0.0, *map(abs, equalities), *(-value for value in inequalities)])

    def reported(self, f: float) -> float:
        """A point's `f` with the user's sign; NaN if there is no value."""
        return math.nan if f == math.inf else -f if self.maximize else f

    def is_integral(self, x: Vector) -> bool:
        """Whether every integer variable is whole."""
        return all(x[i].is_integer() for i in self.integers)

    def is_feasible(self, point: Point) -> bool:
        """Whether a point has a value and keeps the nonlinear constraints."""
        return point.f < math.inf and point.violation <= self.nonlinear_tolerance

    def rank(self, point: Point) -> tuple[float, float]:
        """Sorts feasible points first, by f; then the others, by violation."""
        if point.f == math.inf:
            return math.inf, math.inf
        return (0.0 if point.violation <= self.nonlinear_tolerance else point.violation), point.f
