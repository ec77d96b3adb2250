"""The base class and the parameters of the local methods other than GSS."""

from collections.abc import Generator, Sequence

from hopspy.citizens.base import MOST_MODELLED, Abilities, Context
from hopspy.citizens.local.core import SearchCore
from hopspy.citizens.local.options import LOCAL_PARAMETERS
from hopspy.citizens.local.probes import Probes
from hopspy.citizens.reasons import BUDGET_SPENT, Reason, Status
from hopspy.citizens.supervised import Standing
from hopspy.citizens.tasks import Task, is_waiting
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.threads import modelling
from hopspy.problem.point import Origin, Point
from hopspy.vectors import Array


class LocalSearch(SearchCore):
    """A local method that keeps its budget and its best point. Subclasses write `search`.

    Before the search begins, and before it claims convergence, `Probes` evaluates points round it,
    unless a parent has done so. That may move `first_x` and change the `units`.
    """

    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = LOCAL_PARAMETERS
    frame: Ellipsoid  # the trust region or poll size; steps are taken in its axes
    takes_turns = False  # whether it can be paused for others, and go on later
    needs_design = False  # whether it takes the first steps even where a parent has surveyed

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.gained_at = 0  # its count of evaluations when it last found a better point
        self.probes = Probes(self)
        surveys = self.needs_design or not self.problem.space.is_surveyed
        self._task: Task | None = self.probes.survey() if surveys else None
        self._unheard: list[Point] = []  # what has come back while the probes were at work
        self.prepare()

    def prepare(self) -> None:
        """Set up the search from the origin, in the present units. Called again after probes."""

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
            if self._task is None:
                unheard, self._unheard = self._unheard, []
                self.search(unheard)
                if self._task is None:
                    return
            elif is_waiting(self._task):
                return
            else:
                self._task = None
                if self.reason is None:
                    self.prepare()

    @property
    def is_searching(self) -> bool:
        """Whether the search has not finished, and no probes are under way."""
        return self.reason is None and self._task is None

    @property
    def standing(self) -> Standing:
        """A snapshot of the search, with the fields that every local search knows."""
        is_held = self.is_paused and self.reason is None and bool(self._asked)
        return Standing(
            takes_turns=self.takes_turns,
            can_give_way=self.takes_turns and self.is_searching,
            is_ready=is_held and all(point.origin is not Origin.WAITING for point in self.out),
            since_gain=self.evaluations - self.gained_at,
        )

    @property
    def extents(self) -> Array:
        """How far the search's steps reach along each coordinate, shape (n,)."""
        return self.frame.extents

    def look_for_a_value(self) -> None:
        """Interrupt the search to probe more widely, since no point so far has a value."""
        self._task = self.probes.survey()

    def conclude(self, reason: Reason) -> None:
        """Finish; but before claiming convergence, probe the variables' sizes and log scales."""
        is_doubtful = not self.settings["Steps By Range"]
        if reason.status is Status.CONVERGED and is_doubtful and self.best is not None:
            self.retract()
            self._task = self.probes.confirm(self.best, reason)
        else:
            self.finish(reason)


class GeneratorSearch(LocalSearch):
    """A local search whose subclasses write `course`, with steps in a fixed `frame`."""

    def prepare(self) -> None:
        """Take the first frame, and create the generator."""
        self.frame = self.probes.first_frame()
        self._course = self.course()

    def course(self) -> Generator[None, None, Reason]:
        """Run the search, yielding whenever results are awaited; return why it has ended."""
        raise NotImplementedError

    def search(self, points: list[Point]) -> None:
        """Resume the generator, and finish if it returns."""
        try:
            next(self._course)
        except StopIteration as end:
            self.finish(end.value)

    def place_of(self, point: Point) -> Array:
        """A point's coordinates in the frame."""
        return self.frame.coordinates(self.coordinates.encode(point.x) - self.origin)
