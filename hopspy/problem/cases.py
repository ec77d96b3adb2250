"""A problem whose points are each run on several cases, as a tuned setting is on test problems.

To the conveyor, the journal and an evaluator, one run is one evaluation: its x is a setting, and
then the number of a problem.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hopspy.problem.points import Outcome, Point, Vector
from hopspy.problem.variables import Setting


@dataclass(eq=False)
class Candidate:
    """A setting that is being run."""

    setting: Setting
    stage: Any  # by which the policy knows its cases
    askers: list[Point] = field(default_factory=list)  # the citizens' points that wait for it
    out: dict[int, Point] = field(default_factory=dict)  # its running cases
    latest: int | None = None  # the last entry of its latest run


class Conclusion(NamedTuple):
    """What a candidate's runs amount to."""

    outcome: Outcome  # for the search, which may be told an estimate
    best: Outcome | None = None  # the exact one, if it is the best so far
    record: dict[str, Any] | None = None  # a line for the journal


class CasePolicy(ABC):
    """Says which cases a setting needs, and when it needs no more.

    Only the policy knows which outcomes are estimates, and on which cases two settings can be
    compared. So it names the leader.
    """

    def __init__(self, parallelism: str = "Both") -> None:
        # What may run side by side: several "Settings", the "Problems" of one, or "Both".
        self.parallelism = parallelism
        self.candidates: dict[Setting, Candidate] = {}
        self.answered: list[Point] = []  # the points that a new citizen may learn from
        self.leader: Point | None = None
        self.kept_back = 0  # runs of the budget that may not be spent yet

    @property
    def answer(self) -> Point | None:
        """The leader, with the constraints as any runs beyond its own cases have shown them."""
        return self.leader

    @property
    def objection(self) -> str:
        """Why the answer is not feasible, or may be only luck, in words; empty if it is neither."""
        return ""

    def repeats(self, candidate: Candidate) -> bool:
        """Whether a candidate's runs have all been made before, and are to be made again."""
        return False

    @abstractmethod
    def setting(self, x: Vector) -> Setting:
        """The setting at a point of the search."""

    @abstractmethod
    def point(self, setting: Setting) -> Vector:
        """The inverse of `setting`."""

    @abstractmethod
    def begin(self, setting: Setting) -> Candidate:
        """The candidate for a setting that a citizen asks for."""

    @abstractmethod
    def run_of(self, case: int) -> tuple[int, int]:
        """The last entry of a case's x, and its seed; 0 for none."""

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
    def wanted(self, candidate: Candidate) -> list[int]:
        """The cases on which a candidate still needs a result, the most urgent first."""

    @abstractmethod
    def conclude(self, candidate: Candidate) -> Conclusion | None:
        """None while the candidate needs more runs."""

    @abstractmethod
    def recalled(self) -> Iterator[tuple[Setting, Conclusion]]:
        """What follows from an earlier run's results that this one has not asked for."""
