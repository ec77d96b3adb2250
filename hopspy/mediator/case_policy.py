"""What decides on which cases a design is run, as a tuned setting is on test problems.

To the conveyor, the journal and an evaluator, one run on one case is one evaluation.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import Ranking
from hopspy.problem.request import Case
from hopspy.problem.score import Score
from hopspy.vectors import Vector


@dataclass(eq=False)
class Candidate:
    """A design that is being run."""

    x: Vector
    stage: Any  # by which the policy knows its cases
    askers: list[Point] = field(default_factory=list)  # the citizens' points that wait for it
    out: dict[Case, Point] = field(default_factory=dict)  # its running cases
    latest: Case | None = None  # that of its latest run


class Conclusion(NamedTuple):
    """What a candidate's runs amount to."""

    guide: Score = Score()  # for the search, which may be told an estimate
    best: Score | None = None  # the exact score, if it is the best so far
    record: dict[str, Any] | None = None  # a line for the journal


class CasePolicy(Ranking, ABC):
    """Says which cases a design needs, and when it needs no more.

    Only the policy knows which scores are estimates, and on which cases two designs can be
    compared. So it is also the run's ranking.
    """

    def __init__(self, problem: Problem, of_runs: Problem, parallelism: str = "Both") -> None:
        super().__init__(problem)
        self.of_runs = of_runs  # whose goal says whether a single run has worked
        # What may run side by side: several "Settings", the "Problems" of one, or "Both".
        self.parallelism = parallelism
        self.candidates: dict[Vector, Candidate] = {}
        self.answered: list[Point] = []  # the points that a new citizen may learn from
        self.nominee: Point | None = None  # the leader, from the next review on
        self.kept_back = 0  # runs of the budget that may not be spent yet

    def review(self, batch: list[Point]) -> None:
        self.leader = self.nominee

    def repeats(self, candidate: Candidate) -> bool:
        """Whether a candidate's runs have all been made before, and are to be made again."""
        return False

    @abstractmethod
    def begin(self, x: Vector) -> Candidate:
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
    def recalled(self) -> Iterator[tuple[Vector, Conclusion]]:
        """What follows from an earlier run's results that this one has not asked for."""
