"""The problem, the same whichever dialect or front door it came through."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import truediv
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hopspy.problem.conditions import restored, tidied
from hopspy.problem.coordinates import Coordinates
from hopspy.problem.feasibility import DEFAULT_TOLERANCE, ConstraintSizes, shortfalls_of
from hopspy.problem.integers import fix, nearest_whole_point
from hopspy.problem.ladders import ladder_of
from hopspy.problem.points import SUCCESS, Array, Outcome, Point, Vector
from hopspy.problem.region import Region
from hopspy.problem.sizes import Sizes, sizes_of

if TYPE_CHECKING:  # a classic deck starts sooner without these
    from hopspy.problem.aims import Aims
    from hopspy.problem.cases import CasePolicy
    from hopspy.problem.design import Design
    from hopspy.problem.fitting import Fit


def numbered_names(size: int) -> tuple[str, ...]:
    """What variables without names of their own are called."""
    return tuple(f"x{number}" for number in range(1, size + 1))


class Printed(NamedTuple):
    """A value that a simulator prints, and the limit that it must keep."""

    name: str
    relation: str
    limit: float


@dataclass(frozen=True)
class Problem:
    """Minimize or maximize f over a linear region, with c_e(x) = 0 and c_i(x) >= 0."""

    region: Region
    start: Vector | None = None  # inside the region
    start_outcome: Outcome | None = None  # the values there, if the user knows them
    start_was_moved: bool = False  # from where the user put it
    scaling_given: bool = True  # if not, GSS takes its first step from the bounds
    scaling_is_default: bool = False
    maximize: bool = False
    has_objective: bool = True  # without one, any feasible point is a solution
    guarded_objective: bool = False  # values after the first must be >= 0, or there is no f
    equality_count: int = 0
    inequality_count: int = 0
    counts_known: bool = True  # if not, there are nonlinear constraints, as many as are returned
    nonlinear_tolerance: float | None = None  # absolute; None if the user gave none
    variable_types: str = ""  # C, I (whole, but may be relaxed) or O (always whole) for each
    names: tuple[str, ...] = ()  # of the variables, if the user has given any
    # A classic search is at work, so tolerances and projections are those of the originals.
    is_classic: bool = True
    has_original: bool = True  # it is a deck of HOPSPACK or APPSPACK, whose answer is to be kept
    rounding: Callable[[Vector], Vector] | None = None  # to the point that the simulator sees
    known_sizes: Sizes | None = None  # by default they follow from the start and the bounds
    is_surveyed: bool = False  # a parent has looked round the start, and the sizes are measured
    design: Design | None = None  # what it stands for, if it is stated by names
    fit: Fit | None = None  # if the objectives of an outcome are residuals
    aims: Aims | None = None  # if there are several objectives; f is then the first
    is_noisy: bool = False  # the simulation is random, and its expectation counts
    takes_seed: bool = False  # and runs with one seed may then share their luck
    cases: CasePolicy | None = None  # if each point is run on several
    printed: tuple[Printed, ...] = ()  # the nonlinear constraints of a classic deck's template
    # One record serves the run's problem and all its subproblems.
    constraint_sizes: ConstraintSizes = field(default_factory=ConstraintSizes, compare=False)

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

    def is_composite(self, point: Point) -> bool:
        """Whether an evaluation shows smooth parts beneath the objective or a constraint."""
        return self.fit is not None or (self.design is not None and self.design.has_pieces(point))

    @cached_property
    def integers(self) -> tuple[int, ...]:
        """The variables that must be whole in a solution."""
        return tuple(i for i, kind in enumerate(self.variable_types) if kind != "C")

    @cached_property
    def free_integers(self) -> tuple[int, ...]:
        """The integer variables that their bounds do not fix."""
        return tuple(i for i in self.integers if self.lower[i] < self.upper[i])

    @cached_property
    def sizes(self) -> Sizes:
        """How large the variables are."""
        return self.known_sizes or sizes_of(self.region, self.start, self.integers)

    @cached_property
    def _sized_region(self) -> Region:
        """The region in which distances are measured for a projection."""
        return self.region if self.is_classic else replace(self.region, scaling=self.sizes.lengths)

    def coordinates(self, reference: Array | Vector) -> Coordinates:
        """Those in which the function is modelled."""
        variables = enumerate(self.design.variables if self.design else ())
        listed = {i: v.values for i, v in variables if v.kind == "discrete" and len(v.values) > 1}
        ladders = {i: ladder_of(sizes) for i, sizes in listed.items()}
        return Coordinates(self.region, self.sizes.is_log, reference, ladders)

    def middle(self) -> Array:
        """Where a search begins if there is no start."""
        return self.region.middle() if self.is_classic else self.region.clip(self.sizes.middle())

    def within(self, lower: Array, upper: Array) -> Problem:
        """The same problem in other bounds, with no start."""
        region = self.region.with_bounds(*self._holding_inactive(lower, upper))
        return replace(self, region=region, start=None, start_outcome=None, known_sizes=self.sizes)

    def under_noise(self, takes_seed: bool) -> Problem:
        """The same problem for a random simulation, of which no single value is known."""
        return replace(
            self, is_noisy=True, takes_seed=takes_seed, is_classic=False, start_outcome=None
        )

    def holding(self, variables: tuple[int, ...], values: Vector) -> Problem:
        """The same problem with these variables fixed, and with no start."""
        return self.within(*fix(self.region, variables, values))

    def _holding_inactive(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """These bounds, and fixed too the variables that the fixed ones have switched off."""
        if self.design is None or not self.design.switches:
            return lower, upper
        design, lower, upper = self.design, lower.copy(), upper.copy()
        for i, switch in [*design.switches.items()] * len(design.switches):
            free = {name for name, low, high in zip(self.names, lower, upper) if low < high}
            x = design.canonical(tuple(np.clip(0.0, lower, upper).tolist()))
            if free.isdisjoint(switch.variables) and not switch.at(design.scope(x)):
                lower[i] = upper[i] = x[i]
        return lower, upper

    @cached_property
    def categories(self) -> tuple[int, ...]:
        """The variables whose values have no order, and that their bounds do not fix."""
        variables = self.design.variables if self.design else ()
        return tuple(i for i in self.free_integers if variables and variables[i].is_unordered)

    def nearest_allowed(self, x: Array | Vector) -> Vector | None:
        """A point near x that may be evaluated; None if none is found.

        It keeps the bounds, the whole numbers, and all constraints on the variables alone.
        """
        nearest = self.nearest_in_region(tidied(self, self.design, x) if self.design else x)
        if nearest is None or self.design is None or not self.design.conditions:
            return nearest
        return restored(self, self.design, nearest)

    def nearest_in_region(self, x: Array | Vector) -> Vector | None:
        """The point nearest to x that keeps the bounds, linear constraints and whole numbers.

        None if there is none, or if rounding error hides it.
        """
        if self.region.has_rows or self.integers:
            return nearest_whole_point(self._sized_region, self.integers, x, not self.is_classic)
        clipped = self.region.clip(x)
        return tuple(clipped.tolist()) if np.isfinite(clipped).all() else None

    def as_simulated(self, x: Vector) -> Vector:
        """The point that the simulator sees, with inactive variables reset and formats applied."""
        x = x if self.design is None else self.design.canonical(x)
        return x if self.rounding is None else self.rounding(x)

    def numbers(self, x: Vector) -> Vector:
        """A point as it is reported: with standard sizes, and not their indices."""
        if self.cases is not None:
            return self.cases.setting(x)
        return x if self.design is None else self.design.coding.numbers(x)

    @property
    def of_runs(self) -> Problem:
        """The problem as evaluators have it. With cases, x is a setting and then a case."""
        if self.cases is None:
            return self
        return Problem(Region.everywhere(self.size + 1), is_noisy=self.is_noisy)

    def learn_from(self, point: Point) -> None:
        """Let a new result tell how large the nonlinear constraints are."""
        if self.is_constrained and point.f < math.inf:
            is_tied = len(self.region.equalities.matrix) > 0 and len(self.integers) < self.size
            self.constraint_sizes.learn(point.x, point.outcome, self.sizes.lengths, is_tied)

    def assign(self, point: Point, outcome: Outcome) -> None:
        """Give a point its values. Any that is missing or not finite leaves it without f."""
        if self.fit and (fault := self.fit.fault(outcome.objectives)):
            outcome = outcome._replace(message="Another number of residuals.", detail=fault)
        if self.aims:
            outcome = self.aims.checked(outcome)
        point.outcome = outcome
        point.violation = self._violation(outcome)
        point.f = self._objective(outcome) if point.violation < math.inf else math.inf

    def _objective(self, outcome: Outcome) -> float:
        values = outcome.objectives
        if not self.has_objective:
            return 0.0 if outcome.message == SUCCESS else math.inf
        if self.fit:
            return self.fit.objective(values)
        if self.aims:
            is_whole = values and all(map(math.isfinite, values))
            return (-values[0] if self.maximize else values[0]) if is_whole else math.inf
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

    @cached_property
    def absolute_tolerance(self) -> float | None:
        """The violation that any constraint may have; None if each is judged by its own size."""
        is_default = self.nonlinear_tolerance is None and self.is_classic and self.has_original
        return DEFAULT_TOLERANCE if is_default else self.nonlinear_tolerance

    @property
    def learns_tolerances(self) -> bool:
        """Whether the constraints' sizes, as they are learnt, may change which point is best."""
        return not self.is_classic or self.absolute_tolerance is None

    def tolerances(self, count: int) -> list[float]:
        """The violation that each of so many nonlinear constraints may have."""
        learnt = self.constraint_sizes.tolerances
        if self.absolute_tolerance is None and len(learnt) == count:
            return learnt
        return [
            DEFAULT_TOLERANCE if self.absolute_tolerance is None else self.absolute_tolerance
        ] * count

    def describe_tolerance(self) -> str:
        """How closely the nonlinear constraints must hold, in words."""
        if self.absolute_tolerance is None:
            return "within a tolerance that goes with the constraint's size"
        return f"within {self.absolute_tolerance:g}"

    def constraint_units(self, count: int) -> list[float]:
        """What each constraint is divided by, before one is weighed against another."""
        units = self.constraint_sizes.units
        return units if len(units) == count else [1.0] * count

    def relative_violation(self, point: Point) -> float:
        """The worst violation, in its constraint's units."""
        shorts = shortfalls_of(point.outcome)
        return max(map(truediv, shorts, self.constraint_units(len(shorts))), default=0.0)

    def is_feasible(self, point: Point) -> bool:
        """Whether a point has a value and keeps the nonlinear constraints."""
        return point.f < math.inf and not self.infeasibility(point)

    def infeasibility(self, point: Point) -> float:
        """The worst violation, in its constraint's units; 0 if all are within tolerance."""
        if point.violation in (0.0, math.inf):
            return point.violation
        if self.is_classic and self.absolute_tolerance is not None:
            return point.violation if point.violation > self.absolute_tolerance else 0.0
        shorts = shortfalls_of(point.shown_outcome)
        judged = zip(shorts, self.tolerances(len(shorts)), self.constraint_units(len(shorts)))
        return max((short / unit for short, most, unit in judged if short > most), default=0.0)

    def rank(self, point: Point) -> tuple[float, float]:
        """Sorts feasible points first, by f; then the others, by infeasibility."""
        if point.f == math.inf:
            return math.inf, math.inf
        return self.infeasibility(point), point.f
