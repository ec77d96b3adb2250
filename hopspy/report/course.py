"""The course of a search: what was tried, and what was the best so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hopspy.mediator.archive import Archive
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import Ranking
from hopspy.report.wording import number
from hopspy.vectors import Array, Vector


class Axis(NamedTuple):
    """A variable, or a parameter that is tuned."""

    name: str
    log: bool = False
    categories: tuple[str, ...] = ()  # if it has any, its value is an index into them

    def shown(self, value: float, digits: int = 10) -> str:
        """A value of the variable as text: a number, or the name of a category."""
        is_category = 0 <= value < len(self.categories)
        return self.categories[int(value)] if is_category else number(value, digits)


@dataclass(frozen=True)
class Course:
    """The trials in their order, each an evaluated point or a setting that was judged."""

    x: Sequence[Vector]
    spent: Array  # how many evaluations had been made by then
    f: Array  # with the user's sign; NaN if there is none
    violation: Array
    feasible: Array
    failed: Array
    leaders: list[int]  # the trials that were the best so far

    @property
    def given_up(self) -> Array:
        """Which trials were left without a value because they could not win."""
        return np.asarray(np.isnan(self.f) & ~self.failed)


def known_violation(point: Point) -> float:
    """A point's constraint violation; NaN if the point has no value."""
    return point.violation if point.f < math.inf else math.nan


def course_of(problem: Problem, trials: Sequence[tuple[int, Point]]) -> Course:
    """The course of an ordinary run, as the run itself saw it."""
    archive, points = Archive(problem.space, Ranking(problem)), [point for _, point in trials]
    f = np.array([problem.goal.reported(point.f) for point in points])
    return Course(
        x=[point.x for point in points],
        spent=np.array([spent for spent, _ in trials], dtype=int),
        f=f,
        violation=np.array([known_violation(point) for point in points]),
        feasible=np.array([problem.is_feasible(point) for point in points], dtype=bool),
        failed=np.isnan(f),
        leaders=[
            index
            for index, point in enumerate(points)
            if (point.score.errors if problem.goal.is_random else archive.review([point]))
        ],
    )
