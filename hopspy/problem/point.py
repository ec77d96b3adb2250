"""A trial point: a citizen's view of an x and its score."""

import math
from enum import Enum
from typing import Any

from hopspy.problem.outcome import Outcome
from hopspy.problem.request import PLAIN, Case, Request
from hopspy.problem.score import NO_SCORE, Score
from hopspy.vectors import Vector

_NO_OUTCOME = Outcome({})


class Origin(Enum):
    """How a point got its values."""

    WAITING = "waiting"
    EVALUATED = "evaluated"
    CACHE = "cache"
    PENDING = "pending"  # from the same point, which was being evaluated for someone else
    CASES = "cases"  # from several runs of its design: replicates, or scenarios
    PREDICTED = "predicted"  # from some of its cases, by which it loses; the rest are predicted
    RECALLED = "recalled"  # from an earlier run; nobody in this one asked for it


class Point:
    """A trial point. Once it is back from evaluation it also has its values.

    `f` is always to be minimized (it is negated for a maximization) and is infinite
    when there is no value. `violation` is that of the worst nonlinear constraint.
    """

    __slots__ = (
        "arrival",
        "case",
        "checked",
        "f",
        "file_tag",
        "folder",
        "is_repeat",
        "note",
        "origin",
        "outcome",
        "owner",
        "remoteness",
        "request",
        "score",
        "tag",
        "violation",
        "x",
    )

    def __init__(
        self, tag: int, x: Vector, owner: Any = None, note: Any = None, case: Case = PLAIN
    ) -> None:
        self.tag = tag
        self.x, self.case, self.request = x, case, Request(x, case)
        self.owner = owner  # the citizen that proposed it
        self.note = note  # whatever that citizen wants to remember about it
        self.is_repeat = False  # it is to be evaluated again, although the cache has it
        self.origin = Origin.WAITING
        self.outcome, self.score = _NO_OUTCOME, NO_SCORE
        self.f = self.violation = math.inf
        self.folder = ""  # where the files of its evaluation are now
        self.file_tag = tag  # the tag that the evaluator saw; it differs only after a resume
        self.checked = False  # whether it has been looked for in the cache while it waits
        self.remoteness = 0.0  # as history/index.py defines it, once it has been checked
        self.arrival = 0  # how many evaluations had finished when the values came

    def take(self, outcome: Outcome, score: Score) -> None:
        """Give it its values."""
        self.outcome, self.score, self.folder = outcome, score, outcome.folder
        self.f, self.violation = score.f, score.violation

    @property
    def equalities(self) -> Vector:
        """The nonlinear equalities, which should be 0."""
        return self.score.equalities

    @property
    def inequalities(self) -> Vector:
        """The nonlinear inequalities, which should be at least 0."""
        return self.score.inequalities

    def __repr__(self) -> str:
        return f"Point(tag={self.tag}, x={self.x}, f={self.f})"
