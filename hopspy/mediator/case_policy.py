"""What decides on which cases a design is run, such as corners, or the test problems of a tuning.

To the conveyor, the journal and an evaluator, one run on one case is one evaluation.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from hopspy.analysis.base import Analysis
from hopspy.citizens.base import Citizen
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import Ranking
from hopspy.problem.request import PLAIN, Case, Request
from hopspy.problem.score import Score
from hopspy.vectors import Vector


@dataclass(eq=False)
class Candidate:
    """A design that is being run."""

    x: Vector
    stage: Any  # by which the policy knows its cases
    case: Case = PLAIN  # what its runs have in common
    askers: list[Point] = field(default_factory=list)  # the citizens' points that wait for it
    out: dict[Case, Point] = field(default_factory=dict)  # its running cases
    latest: Case | None = None  # that of its latest run


class Conclusion(NamedTuple):
    """What a candidate's runs amount to."""

    guide: Score = Score()  # for the search, which may be told an estimate
    is_best: bool = False  # so far, which gives the other candidates a harder mark to beat
    record: dict[str, Any] | None = None  # a line for the journal
    outcome: Outcome = Outcome({})  # the responses of all cases, if the search is to see them
    origin: Origin = Origin.CASES
    is_new: bool = True  # if not, the design has been asked for before


class CasePolicy(ABC):
    """Says which cases a design needs, and when it needs no more."""

    # Whether the run ends once the budget covers no further design; else the citizens see to that.
    spends_budget: ClassVar[bool] = False

    def __init__(self, of_runs: Problem, parallelism: str = "Both") -> None:
        self.of_runs = of_runs  # whose goal says whether a single run has worked
        # What may run side by side: several "Settings", the "Problems" of one, or "Both".
        self.parallelism = parallelism
        self.candidates: dict[Any, Candidate] = {}  # by their keys
        self.kept_back = 0  # runs of the budget that may not be spent yet

    @abstractmethod
    def ranking(self, nominee: Callable[[], Point | None]) -> Ranking:
        """What chooses the leader among the designs. `nominee` gives the citizen's own best."""

    def analyses(self) -> list[Analysis]:
        """The analyses that follow the search."""
        return []

    @abstractmethod
    def known_points(self) -> list[Point]:
        """The designs that a new citizen may learn from."""

    @abstractmethod
    def key(self, request: Request) -> Hashable:
        """What a design has in common with each of its runs."""

    def account(self, root: Citizen) -> Citizen:
        """To whom the runs of a top-level citizen are booked."""
        return root

    def affordable(self, runs: int) -> int:
        """What the citizens are told is left of a budget with so many runs."""
        return runs

    def answered(self, points: list[Point], conclusion: Conclusion) -> None:  # noqa: B027
        """Hear that some points have been given a conclusion."""

    def next_unasked(self) -> Request | None:
        """A design that is to be run before any that the citizens ask for."""
        return None

    def repeats(self, candidate: Candidate) -> bool:
        """Whether a candidate's runs have all been made before, and are to be made again."""
        return False

    @abstractmethod
    def begin(self, request: Request, workers: int) -> Candidate:
        """The candidate for a design that a citizen asks for."""

    @property
    @abstractmethod
    def first_runs(self) -> int:
        """How many runs a new candidate begins with."""

    @property
    @abstractmethod
    def reserve(self) -> int:
        """How many runs must be left of the budget for a new candidate to begin."""

    @abstractmethod
    def hear(self, run: Point) -> None:
        """Take in a run."""

    @abstractmethod
    def wanted(self, candidate: Candidate) -> list[Case]:
        """The cases on which a candidate still needs a result, the most urgent first."""

    @abstractmethod
    def conclude(self, candidate: Candidate) -> Conclusion | None:
        """What a candidate's runs amount to; None while it needs more."""

    @abstractmethod
    def recalled(self) -> Iterator[tuple[Request, Conclusion]]:
        """What follows from an earlier run's results that this one has not asked for."""
