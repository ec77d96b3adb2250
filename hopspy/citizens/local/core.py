"""Units, tolerances and point requests, for the local methods other than GSS.

With n variables, `x` is a point as it is evaluated, and `z` (n,) is the same point in search
coordinates, where a variable on a log scale is its logarithm. `units` (n,) are the lengths in z
over which each variable is expected to matter; steps are stated as multiples of them.
"""

import math
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from functools import cached_property

import numpy as np

from hopspy.citizens.base import Context
from hopspy.citizens.reasons import Reason
from hopspy.citizens.supervised import Supervised
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.problem.baseline import Baseline, baseline_of
from hopspy.problem.noise import last_digits
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array, Vector

_LOG_UNIT = 3.0  # the size of a variable's logarithm; the default first step is then a factor of 2
_LEAST_SHARE = 0.01  # the tolerance's scale is at least this share of a variable's size and value
_ROUNDING = 1e-15  # relative; no step can be finer than floating point allows
_FAR_INFEASIBLE, _FAR_IN_TOLERANCES = 0.01, 10.0  # relative violations; the larger is "far"
_MOST_AVOIDED = 300  # far-infeasible points that are remembered, to bound the cost of each request
_MANY = 100  # variables, above which points share their equal numbers to save memory
_COARSEST = 0.02  # in units: a resolution by few digits, beyond which no first step would be left


def natural_units(problem: Problem, start: Vector, by_range: bool = False) -> Array:
    """For each search coordinate, a length over which it may be expected to matter."""
    sizes = problem.space.sizes
    lengths = np.where(sizes.is_stated, sizes.lengths, np.maximum(sizes.lengths, np.abs(start)))
    lengths[sizes.is_log] = _LOG_UNIT
    spans = sizes.spans
    spans[sizes.is_log] = np.log(sizes.upper[sizes.is_log]) - np.log(sizes.lower[sizes.is_log])
    lengths[by_range & (spans < np.inf)] = np.inf
    return np.where(problem.lower < problem.upper, np.minimum(lengths, spans), 1.0)


class SearchCore(Supervised):
    """The coordinates, units and requested points of a local search, which its probes share."""

    design_points = 2  # along each axis, round the start
    first_share = 1.0  # the length of those first steps, as a share of the "Initial Step"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem = self.problem
        self.coordinates = problem.space.coordinates(self.start)
        self.known = KnownFunctions(problem, self.coordinates)
        self.first_x = self.start  # where the search itself begins
        self.units = natural_units(problem, self.start, self.settings["Steps By Range"])
        self.lengths = problem.space.sizes.lengths.copy()  # the variables' sizes, as measured
        self.is_sized = problem.space.sizes.is_stated.copy()  # by the user, or by a steep slope
        # For each variable on a log scale: the rise of f that is expected over a factor of 10.
        self.decade_rises = np.zeros(len(self.coordinates.logs))
        self.out: set[Point] = set()  # asked for and not back yet
        self._asked: dict[Vector, Point] = {}
        self._fixed = np.flatnonzero(problem.lower == problem.upper).tolist()
        self._avoided: deque[Array] = deque(maxlen=_MOST_AVOIDED)  # far from feasible
        self._avoid(context.host.known_points() if problem.goal.is_constrained else ())

    @property
    def origin(self) -> Array:
        """The search coordinates of the point at which the search begins."""
        return self.coordinates.encode(self.first_x)

    def finish(self, reason: str | Reason) -> None:
        """Finish, and retract the points that are still waiting."""
        super().finish(reason)
        self.retract()

    def retract(self) -> None:
        """Take back the waiting points; they may be asked for again."""
        self.out.difference_update(self.queue)
        for point in self.queue:
            self._asked.pop(point.x, None)
        super().retract()

    @property
    def surveyed_problem(self) -> Problem:
        """The problem with the sizes that this search has measured, for one that follows it."""
        sizes = self.problem.space.sizes._replace(lengths=self.lengths, is_stated=self.is_sized)
        return self.problem.with_space(known_sizes=sizes, is_surveyed=True)

    def resolution(self, z: Array) -> Array:
        """The step tolerance as a length along each coordinate at z, shape (n,).

        It is at least the step that reaches the next value which the simulator can be given.
        """
        space = self.problem.space
        finest = _ROUNDING * np.maximum(np.abs(z), space.sizes.is_log)
        if space.rounding:
            grain = space.grain(x := tuple(self.coordinates.decode(z).tolist()))
            steps = grain / 2 / np.where(space.sizes.is_log, x, 1.0)
            finest = np.maximum(finest, np.minimum(steps, _COARSEST * self.units))
        return np.asarray(np.maximum(self.settings["Step Tolerance"] * self.scales(z), finest))

    def scales(self, z: Array) -> Array:
        """The length along each coordinate at z that a tolerance is a share of, shape (n,).

        That is a stated scaling. Without one it is the variable's size, or its value if that is
        smaller; on a log scale, its value.
        """
        problem, sizes = self.problem, self.problem.space.sizes
        pair = np.array([np.minimum(np.abs(z), sizes.spans), self.lengths])
        scale = np.maximum(pair.min(axis=0), _LEAST_SHARE * pair.max(axis=0))
        scale = np.where(self.is_sized, self.units, scale)
        if problem.space.scaling_given and not problem.space.scaling_is_default:
            scale = np.minimum(scale, problem.scaling)
        is_by_range = sizes.is_stated & self.settings["Steps By Range"]
        return np.where(sizes.is_log, np.where(is_by_range, self.units, 1.0), scale)

    @cached_property
    def baseline(self) -> Baseline:
        """What the gain of the whole run is measured from."""
        return baseline_of(
            self.problem, [*self.context.host.known_points(), *filter(None, [self.best])]
        )

    def negligible_gain(self, f: float, print_error: float = 0.0) -> float:
        """The gain beyond f that is not worth seeking, but no less than rounding leaves."""
        if not (accuracy := self.problem.tolerances.accuracy):
            return 0.0
        return max(last_digits(print_error, f), self.baseline.negligible(f, accuracy))

    def are_apart(self, one: Vector, other: Vector, tolerances: float) -> bool:
        """Whether two points differ in some coordinate by more than so many step tolerances."""
        here, there = self.coordinates.encode(one), self.coordinates.encode(other)
        return bool((abs(there - here) > tolerances * self.resolution(here)).any())

    def lies_here(self, point: Point) -> bool:
        """Whether a point agrees with the variables that this citizen holds fixed."""
        return point.owner is self or all(point.x[i] == self.start[i] for i in self._fixed)

    def may_move_to(self, point: Point) -> bool:
        """Whether the search may go on from a point."""
        if point.owner is self or point.owner in self.companions:
            return True
        if self.settings["Ignore Other Points"] or not self.problem.space.is_integral(point.x):
            return False
        return self.problem.space.region.contains(point.x)

    def is_far_from_feasible(self, point: Point) -> bool:
        """Whether no step within the tolerance could be expected to make a point feasible."""
        far = max(_FAR_INFEASIBLE, _FAR_IN_TOLERANCES * self.settings["Step Tolerance"])
        return point.f < math.inf and self.problem.tolerances.relative_violation(point.score) > far

    def _avoid(self, points: Sequence[Point]) -> None:
        if self.problem.goal.is_constrained:
            far = filter(self.is_far_from_feasible, points)
            self._avoided.extend(self.coordinates.encode(point.x) for point in far)

    def _is_avoided(self, x: Vector) -> bool:
        """Whether x is within the tolerance of a far-infeasible point, and not that very point."""
        if not self._avoided:
            return False
        z = self.coordinates.encode(x)
        near = self.resolution(z)
        near[list(self.problem.space.integers)] = 0.0
        apart = np.abs(np.array(self._avoided) - z)
        return bool((apart <= near).all(axis=1).any() and apart.any(axis=1).all())

    def allowed(self, z: Array) -> Vector | None:
        """The allowed point nearest to the coordinates z; None if none is found."""
        if not np.isfinite(z).all():
            return None
        x = tuple(self.coordinates.decode(z).tolist())
        nearest = x if x == self.start else self.problem.space.nearest_allowed(x)
        return nearest and self.problem.space.as_simulated(nearest)

    def holding(self, z: Array, i: int, value: float) -> Vector | None:
        """The allowed point nearest to z that has this value in one coordinate, if there is one."""
        x = self.coordinates.decode(np.where(np.arange(len(z)) == i, value, z))
        if self.problem.space.region.has_rows and i not in self.problem.space.integers:
            held = self.problem.holding((i,), (x[i],))
            x = np.array(held.space.nearest_in_region(x) or x)
        return self.allowed(self.coordinates.encode(x))

    def ask(self, z: Array, note: object = None) -> Point | None:
        """Ask for the allowed point nearest to z; None if it is not new, or is avoided."""
        x = self.allowed(z)
        if x is None or x in self._asked or self._is_avoided(x):
            return None
        return self.ask_at(x, note)

    def ask_at(self, x: Vector, note: object = None) -> Point:
        """The point at an allowed x, which is asked for unless it has been."""
        if x not in self._asked:
            if len(x) > _MANY and self.best:  # most numbers are the same; sharing them saves memory
                x = tuple(old if old == new else new for old, new in zip(self.best.x, x))
            self._asked[x] = self.enqueue(x, note)
            self.out.add(self._asked[x])
        return self._asked[x]

    def ask_all(self, places: Iterable[Array], note: object = None) -> list[Point]:
        """The points at these coordinates; any that are new are asked for."""
        return [self.ask_at(x, note) for x in map(self.allowed, places) if x]

    def evaluate(
        self, places: Iterable[Array], note: object = None
    ) -> Generator[None, None, list[Point]]:
        """Ask for the points at these coordinates, and return them once they have values."""
        points = self.ask_all(places, note)
        while not self.out.isdisjoint(points):
            yield
        return points
