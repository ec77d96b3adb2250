"""The base class of all search methods, and the services that the Mediator offers them."""

import math
from collections import deque
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from hopspy.citizens.reasons import Reason, Status
from hopspy.errors import RunError
from hopspy.parameters import Parameter, Settings
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import PLAIN, Case
from hopspy.vectors import Array, Vector

DISPLAY = Parameter(
    "Display",
    "int",
    0,
    "1 prints its best points and its result, 2 its trial points and subproblems, "
    "3 its directions.",
    at_least=0,
    at_most=3,
    repair="nearest",
)
COMMON_PARAMETERS = (
    Parameter(
        "Citizen Priority",
        "int",
        1,
        "Its points wait for as long as a citizen with a smaller number has any.",
        at_least=1,
        at_most=10,
        repair="nearest",
    ),
    DISPLAY,
)
OWN_BUDGET = Parameter(
    "Maximum Evaluations", "int", -1, "This citizen's own budget; negative for none."
)

# The most variables that fit in 4 GB, as benchmarks/limits.py shows. A poll is 2n points of n
# numbers. Models also take some dozens of n-by-n matrices, and samples many more points.
MOST_POLLED, MOST_MODELLED, MOST_SAMPLED = 5000, 2000, 1000
Start = Point | Vector | None  # a Point if its values are known


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """The problems that a citizen can work on. Any other is refused before an evaluation."""

    linear: bool = True
    nonlinear: bool = False
    integers: bool = False
    mixed: bool = False  # categories, conditional variables and the like, in a deck by names
    most_objectives: int = 1
    needs_bounds: bool = False
    most_variables: int | None = None


class StandIns(NamedTuple):
    """The methods that the registry puts in a citizen's place for some kinds of problem."""

    objectives: str = ""  # the method for several objectives
    integers: str = ""  # the method for integer variables
    noise: bool = False  # Noisy replaces it, and does not run it first to find a start
    categories: bool = False  # a CategorySearch runs it for each choice of the categories
    screening: str = ""  # a cheaper method, by which that search first compares the choices


class Host(Protocol):
    """The Mediator, as a citizen sees it."""

    @property
    def workers(self) -> int: ...
    @property
    def idle_workers(self) -> int: ...
    @property
    def evaluations_left(self) -> int | None: ...
    @property
    def target(self) -> float | None: ...
    @property
    def cases(self) -> Any: ...
    def new_tag(self) -> int: ...
    def new_generator(self) -> "np.random.Generator": ...
    def known_points(self) -> list[Point]: ...
    def find_method(self, name: str) -> "type[Citizen]": ...
    def review(
        self, kind: "type[Citizen]", settings: Settings, problem: Problem
    ) -> "tuple[type[Citizen], Settings]": ...
    def admit(self, citizen: "Citizen") -> None: ...
    def break_running(self, citizen: "Citizen", only: Container[Point] | None = None) -> None: ...
    def improved(self, citizen: "Citizen", point: Point) -> None: ...
    def remarked(self, citizen: "Citizen", text: str) -> None: ...
    def recorded(self, fields: dict[str, Any]) -> None: ...


class Context(NamedTuple):
    """The arguments from which a citizen is constructed."""

    host: Host
    problem: Problem
    settings: Settings
    name: str
    start: Start
    parent: "Citizen | None" = None
    case: Case = PLAIN  # in which its points are run, unless it names another


class CitizenSpec(NamedTuple):
    """The name, class and settings from which a citizen is made."""

    name: str
    kind: "type[Citizen]"
    settings: Settings


class Account(NamedTuple):
    """What the originals' text says of a citizen, beyond its name and its best point."""

    evaluations: int
    whose: str = "this citizen"
    role: str = ""  # follows its name
    directions: str = ""  # of its poll, as a table


class Citizen:
    """A search method. It has no files, clock or global state, and prints nothing.

    Subclasses override `turn`, and `child_finished` if they start children. Only what
    docs/citizens.md names is public; the rest serves the Mediator and the built-in citizens.
    No name here may begin with an underscore, as those are left to subclasses.
    """

    abilities: ClassVar[Abilities] = Abilities()
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    title: ClassVar[str] = ""  # its name in printed text; by default the name of the class
    tolerance_name: ClassVar[str] = "Step Tolerance"  # the parameter that says when it is done
    heeds_accuracy: ClassVar[bool] = False  # whether it stops by the tolerances' accuracy
    stand_ins: ClassVar[StandIns] = StandIns()
    is_global: ClassVar[bool] = False  # if so, it cannot be a "Local Method"

    def __init__(self, context: Context) -> None:
        self.context = context
        self.problem = context.problem
        self.settings = context.settings
        self.best: Point | None = None
        self.minima: list[Point] = []
        self.estimated_minima: float | None = None  # how many there are, found or not
        self.evaluations = 0  # made for this citizen and its descendants; the Mediator counts
        self.reason: Reason | None = None  # why it finished
        self.queue: deque[Point] = deque()

    @classmethod
    def shown_name(cls) -> str:
        """The citizen's name in printed text."""
        return cls.title or cls.__name__

    @classmethod
    def all_parameters(cls) -> tuple[Parameter, ...]:
        """The citizen's own parameters, and those that every citizen has."""
        return tuple({each.name: each for each in COMMON_PARAMETERS + cls.parameters}.values())

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Report settings that contradict each other or the problem, which is None if faulty."""

    @classmethod
    def abilities_with(cls, settings: Settings) -> Abilities:
        """The citizen's abilities under these settings, which may add to them."""
        return cls.abilities

    def turn(self, points: Sequence[Point]) -> None:
        """Hear every point that came back since the last turn, whoever proposed it."""

    def child_finished(self, child: "Citizen") -> None:
        """Hear that a child has finished; its result is `child.best`."""

    @cached_property
    def random(self) -> "np.random.Generator":
        """This citizen's only source of randomness, seeded by the run."""
        return self.context.host.new_generator()

    @cached_property
    def start(self) -> Vector:
        """The given start point, or else the allowed point nearest the middle of the region."""
        start = self.context.start
        if isinstance(start, Point):
            return start.x
        return self.problem.space.as_simulated(
            start or self.nearest_allowed(self.problem.space.middle())
        )

    @property
    def idle_workers(self) -> int:
        """How many workers have nothing to do, after every waiting point is handed out."""
        return self.context.host.idle_workers

    @property
    def budget_left(self) -> int:
        """What is left of this citizen's "Maximum Evaluations"; negative if there is no limit."""
        budget: int = self.settings.get(OWN_BUDGET.name, -1)
        return budget if budget < 0 else max(0, budget - self.evaluations)

    def nearest_allowed(self, x: Sequence[float] | Array) -> Vector:
        """The allowed point nearest to x. Raises RunError if x is malformed or none is found."""
        problem, target = self.problem, np.asarray(x, dtype=float)
        if target.shape != (problem.size,) or not np.isfinite(target).all():
            raise RunError(f"{self.context.name} proposed {x}, not {problem.size} finite numbers")
        allowed = problem.space.nearest_allowed(target)
        if allowed is None:
            raise RunError(f"{self.context.name} proposed {x}; no feasible point was found near it")
        return allowed

    def propose(self, x: Sequence[float] | Array) -> Point:
        """Ask for the values at x, or at the nearest allowed point if x is not allowed."""
        return self.enqueue(self.nearest_allowed(x))

    def enqueue(self, x: Vector, note: Any = None, case: Case | None = None) -> Point:
        """Ask for the values at a point that is known to be allowed."""
        x, case = self.problem.space.as_simulated(x), case or self.context.case
        point = Point(self.context.host.new_tag(), x, self, note, case)
        self.queue.append(point)
        return point

    def retract(self) -> None:
        """Take back this citizen's points that no worker has started."""
        self.queue.clear()

    def start_child(
        self,
        method: "str | type[Citizen]",
        start: Point | Sequence[float] | Array | None = None,
        options: Mapping[str, Any] | None = None,
        *,
        problem: Problem | None = None,
    ) -> "Citizen":
        """Start another citizen. It inherits the parameters given to this one, under `options`."""
        host = self.context.host
        kind = host.find_method(method) if isinstance(method, str) else method
        settings = self.settings.derive(kind.all_parameters(), options or {})
        settings.inherited = True
        kind, settings = host.review(kind, settings, problem or self.problem)
        if start is not None and not isinstance(start, Point):
            start = self.nearest_allowed(start) if problem is None else tuple(start)
        return self.admit_child(kind, settings, problem or self.problem, start, self.context.case)

    def admit_child(
        self, kind: "type[Citizen]", settings: Settings, problem: Problem, start: Start, case: Case
    ) -> "Citizen":
        """Construct a child from settings that have been reviewed, and give it to the Mediator."""
        host, name = self.context.host, f"{self.context.name}/{kind.shown_name()}"
        child = kind(Context(host, problem, settings, name, start, self, case))
        host.admit(child)
        return child

    def classic_account(self) -> Account:
        """The facts about it that the classic text prints."""
        return Account(self.evaluations)

    def classic_lineage(self, point: Point) -> tuple[int | None, int | None, float] | None:
        """The parent's tag, the direction and the step that led to a point, if it has such."""
        return None

    def count_evaluation(self) -> None:
        """Count an evaluation for this citizen and its ancestors. The Mediator calls this."""
        spender: Citizen | None = self
        while spender is not None:
            spender.evaluations += 1
            spender = spender.context.parent

    def is_ancestor_of(self, citizen: "Citizen | None") -> bool:
        """Whether a citizen is this one or descends from it."""
        while citizen is not None and citizen is not self:
            citizen = citizen.context.parent
        return citizen is self

    def finish(self, reason: str | Reason) -> None:
        """Take no more turns. Children that are still at work end too."""
        self.reason = reason if isinstance(reason, Reason) else Reason(Status.DONE, str(reason))

    def close(self) -> None:
        """Release the citizen's resources at the end of the run."""

    def improve(self, point: Point) -> None:
        """Make a point this citizen's best, and let the listeners know."""
        self.best = point
        self.context.host.improved(self, point)

    def consider(self, point: Point | None) -> bool:
        """Make a point the best if it is better than the best so far, feasibility first."""
        if point is None or point.f == math.inf:
            return False
        if self.best is not None and self.problem.rank(point) >= self.problem.rank(self.best):
            return False
        self.improve(point)
        return True

    def remark(self, level: int, text: str) -> None:
        """Tell the listeners something, if this citizen's "Display" is at least `level`."""
        if self.settings["Display"] >= level:
            self.context.host.remarked(self, text)


def evaluations_allowed(citizen: Citizen) -> float:
    """The evaluations left in the run's budget or the citizen's own, whichever is less; or inf."""
    of_run, own = citizen.context.host.evaluations_left, citizen.budget_left
    return min(math.inf if of_run is None else of_run, math.inf if own < 0 else own)


def may_use(citizen: Citizen, point: Point) -> bool:
    """Whether a point is the citizen's own, or keeps the linear constraints and integrality."""
    space = citizen.problem.space
    return point.owner is citizen or (space.is_integral(point.x) and space.region.contains(point.x))
