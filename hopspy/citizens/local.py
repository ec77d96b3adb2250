"""What the local methods other than GSS have in common."""

import math
from collections import deque
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from hopspy.citizens.base import OWN_BUDGET, Citizen, Context
from hopspy.citizens.gss.options import STEP_TOLERANCE
from hopspy.citizens.probes import Probes
from hopspy.citizens.reasons import BUDGET_SPENT, Reason, Status
from hopspy.citizens.stages import Stage, is_waiting
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.threads import modelling
from hopspy.parameters import Parameter
from hopspy.problem.points import Array, Origin, Point, Vector
from hopspy.problem.problem import Problem

FIRST_STEP = Parameter(
    "Initial Step",
    "double",
    0.25,
    "The first step, as a share of each variable's size: its scaling, or if that is 1 or its "
    "range, what its start and bounds suggest.",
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

_LOG_UNIT = 3.0  # the size of a variable's logarithm; the default first step is then a factor of 2
_LEAST_SHARE = 0.01  # of a variable's size or value, whichever is larger, that its tolerance is of
_ROUNDING = 1e-15
_FAR_INFEASIBLE, _FAR_IN_TOLERANCES = 0.01, 10.0  # shares of a constraint's size; the larger counts
_MOST_AVOIDED = 300
_MANY = 100  # variables


def natural_units(problem: Problem, start: Vector, by_range: bool = False) -> Array:
    """For each search coordinate, a length over which it may be expected to matter."""
    sizes = problem.sizes
    lengths = np.where(sizes.is_stated, sizes.lengths, np.maximum(sizes.lengths, np.abs(start)))
    lengths[sizes.is_log] = _LOG_UNIT
    spans = sizes.spans
    spans[sizes.is_log] = np.log(sizes.upper[sizes.is_log]) - np.log(sizes.lower[sizes.is_log])
    lengths[by_range & (spans < np.inf)] = np.inf
    return np.where(problem.lower < problem.upper, np.minimum(lengths, spans), 1.0)


class LocalSearch(Citizen):
    """Keeps track of its own points, its budget and its best point; subclasses `search`.

    They work in `coordinates`. Before they begin and before they claim convergence, `Probes`
    looks round, unless a parent has. That may move `first_x` and change the `units`.
    """

    frame: Ellipsoid  # in which it takes its steps
    design_points = 2  # along each axis, round the start
    takes_turns = False  # whether it can be paused for others, and go on later
    first_share = 1.0  # of the "Initial Step", that those are
    needs_design = False  # even where a parent has looked round

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        problem = self.problem
        self.coordinates = problem.coordinates(self.start)
        self.known = KnownFunctions(problem.design, self.coordinates) if problem.design else None
        self.first_x = self.start  # where the search itself begins
        self.units = natural_units(problem, self.start, self.settings["Steps By Range"])
        self.lengths = problem.sizes.lengths.copy()  # the variables' sizes, as far as measured
        self.gained_at = 0  # its count of evaluations when it last found a better point
        self.out: set[Point] = set()  # asked for and not back yet
        self.is_paused = False
        self.companions: Container[Citizen] = ()  # those whose points it takes for its own
        self._asked: dict[Vector, Point] = {}
        self._fixed = np.flatnonzero(problem.lower == problem.upper).tolist()
        self._avoided: deque[Array] = deque(maxlen=_MOST_AVOIDED)  # far from feasible
        self.probes = Probes(self)
        surveys = self.needs_design or not problem.is_surveyed
        self._stage: Stage | None = self.probes.survey() if surveys else None
        self._unheard: list[Point] = []  # what has come during a stage
        self._avoid(context.host.known_points() if problem.is_constrained else ())
        self.prepare()

    @property
    def origin(self) -> Array:
        """The coordinates at which the search begins."""
        return self.coordinates.encode(self.first_x)

    def prepare(self) -> None:
        """Get ready to search from the origin, in the present units."""

    def search(self, points: list[Point]) -> None:
        """Hear these points, and ask for more or finish."""
        raise NotImplementedError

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
        self._avoid(points)
        self._unheard += points
        # The matrices are too small for threads, which would only take cores from evaluators.
        # The limit is lifted before any evaluation starts, and is not in the environment.
        with modelling():
            self._act()

    def _act(self) -> None:
        while self.reason is None:
            if self._stage is None:
                unheard, self._unheard = self._unheard, []
                self.search(unheard)
                if self._stage is None:
                    return
            elif is_waiting(self._stage):
                return
            else:
                self._stage = None
                if self.reason is None:
                    self.prepare()

    @property
    def is_searching(self) -> bool:
        """Whether it has not finished, and no probes are under way."""
        return self.reason is None and self._stage is None

    def pause(self, is_paused: bool = True) -> None:
        """Have it listen without asking for points, or go on."""
        self.is_paused = is_paused

    @property
    def hope(self) -> float:
        """What its latest turn was worth, if that may be more than the best point shows."""
        return 0.0

    @property
    def is_idle(self) -> bool:
        """Whether it has begun, is paused, and all its points are back, if not yet heard."""
        is_back = all(point.origin is not Origin.WAITING for point in self.out)
        return self.is_paused and bool(self._asked) and is_back

    def look_for_a_value(self) -> None:
        """Break off the search, since no point so far has a value."""
        self._stage = self.probes.survey()

    def conclude(self, reason: Reason) -> None:
        """Finish; but if it seems to have converged, first look along the log scales."""
        is_doubtful = len(self.coordinates.logs) and not self.settings["Steps By Range"]
        if reason.status is Status.CONVERGED and is_doubtful and self.best is not None:
            self.retract()
            self._stage = self.probes.confirm(self.best, reason)
        else:
            self.finish(reason)

    def finish(self, reason: str | Reason) -> None:
        """End with no point left waiting."""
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
        sizes = self.problem.sizes._replace(lengths=self.lengths)
        return replace(self.problem, known_sizes=sizes, is_surveyed=True)

    def resolution(self, z: Array) -> Array:
        """For each coordinate, the step that is as small as the tolerance asks for, at z.

        It is a share of a stated scaling. Without one it is a share of the variable's size, or of
        its value if that is smaller; on a log scale, of its value.
        """
        problem, sizes = self.problem, self.problem.sizes
        pair = np.array([np.minimum(np.abs(z), sizes.spans), self.lengths])
        scale = np.maximum(pair.min(axis=0), _LEAST_SHARE * pair.max(axis=0))
        scale = np.where(sizes.is_stated, self.units, scale)
        if problem.scaling_given and not problem.scaling_is_default:
            scale = np.minimum(scale, problem.scaling)
        scale[sizes.is_log] = 1.0
        finest = _ROUNDING * np.maximum(np.abs(z), sizes.is_log)
        return np.asarray(np.maximum(self.settings["Step Tolerance"] * scale, finest))

    def lies_here(self, point: Point) -> bool:
        """Whether a point agrees with the variables that this citizen holds fixed."""
        return point.owner is self or all(point.x[i] == self.start[i] for i in self._fixed)

    def may_move_to(self, point: Point) -> bool:
        """Whether the search may go on from a point."""
        if point.owner is self or point.owner in self.companions:
            return True
        if self.settings["Ignore Other Points"] or not self.problem.is_integral(point.x):
            return False
        return self.problem.region.contains(point.x)

    def is_far_from_feasible(self, point: Point) -> bool:
        """Whether no step within the tolerance could be expected to make a point feasible."""
        far = max(_FAR_INFEASIBLE, _FAR_IN_TOLERANCES * self.settings["Step Tolerance"])
        return point.f < math.inf and self.problem.relative_violation(point) > far

    def _avoid(self, points: Sequence[Point]) -> None:
        if self.problem.is_constrained:
            far = filter(self.is_far_from_feasible, points)
            self._avoided.extend(self.coordinates.encode(point.x) for point in far)

    def _is_avoided(self, x: Vector) -> bool:
        """Whether x is within the tolerance of a point far from feasible; that itself is cached."""
        if not self._avoided:
            return False
        z = self.coordinates.encode(x)
        near = self.resolution(z)
        near[list(self.problem.integers)] = 0.0
        apart = np.abs(np.array(self._avoided) - z)
        return bool((apart <= near).all(axis=1).any() and apart.any(axis=1).all())

    def allowed(self, z: Array) -> Vector | None:
        """The point that is evaluated for these coordinates, if there is one."""
        if not np.isfinite(z).all():
            return None
        x = tuple(self.coordinates.decode(z).tolist())
        nearest = x if x == self.start else self.problem.nearest_allowed(x)
        return nearest and self.problem.as_simulated(nearest)

    def holding(self, z: Array, i: int, value: float) -> Vector | None:
        """The allowed point nearest to z that has this value in one coordinate, if there is one."""
        x = self.coordinates.decode(np.where(np.arange(len(z)) == i, value, z))
        if self.problem.region.has_rows and i not in self.problem.integers:
            held = self.problem.holding((i,), (x[i],))
            x = np.array(held.nearest_in_region(x) or x)
        return self.allowed(self.coordinates.encode(x))

    def ask(self, z: Array, note: object = None) -> Point | None:
        """Ask for the allowed point nearest to z; None if that is known, or known to be no use."""
        x = self.allowed(z)
        return (
            None if x is None or x in self._asked or self._is_avoided(x) else self.ask_at(x, note)
        )

    def ask_at(self, x: Vector, note: object = None) -> Point:
        """The point at an allowed x, which is asked for unless it has been."""
        if x not in self._asked:
            if len(x) > _MANY and self.best:  # most numbers are the same; sharing them saves memory
                x = tuple(old if old == new else new for old, new in zip(self.best.x, x))
            self._asked[x] = self.enqueue(x, note)
            self.out.add(self._asked[x])
        return self._asked[x]
