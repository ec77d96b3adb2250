"""The value from which a run's gain is measured, for its "Accuracy"."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem

_FIRST_STEPS = 4.0  # that make up a variable's size


class Baseline(NamedTuple):
    """A run's first f; and if that point was infeasible, how much f varies with the variables.

    The f of an infeasible point may lie as near the optimum's as chance has it.
    """

    f: float = math.nan
    variation: float = 0.0

    def negligible(self, f: float, accuracy: float) -> float:
        """The gain that is not worth seeking: that share of f, or of its change if that is less."""
        return accuracy * min(abs(f), max(abs(self.f - f), self.variation))


def baseline_of(problem: Problem, points: Iterable[Point]) -> Baseline:
    """The baseline of a run whose points, in their order, begin with these."""
    first = list(islice((each for each in points if each.f < math.inf), problem.size + 1))
    if not first or problem.is_feasible(first[0]):
        return Baseline(first[0].f) if first else Baseline()
    values = [each.f for each in first]
    return Baseline(values[0], _FIRST_STEPS * (max(values) - min(values)))


def is_gain(problem: Problem, points: Iterable[Point], before: Point | None, after: Point) -> bool:
    """Whether one of a run's points is better than another, by more than the accuracy."""
    if not (before and problem.is_feasible(before) and problem.is_feasible(after)):
        return problem.rank(after) < (problem.rank(before) if before else (math.inf, math.inf))
    negligible = baseline_of(problem, points).negligible(before.f, problem.tolerances.accuracy)
    return after.f < before.f - negligible
