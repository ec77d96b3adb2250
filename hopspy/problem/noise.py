"""Tells from a run's own points whether its simulation looks random."""

import math
from collections.abc import Sequence

import numpy as np

from hopspy.problem.points import Array, Point
from hopspy.problem.problem import Problem

# All were found by experiment.
_GROUP = 10  # points whose values are compared
_FARTHER = 8.0  # how many times wider the second group is
_FLAT = 0.4  # the share of the wider group's scatter that is left in the narrower one
_NEGLIGIBLE = 1e-4  # of the range of the values; rounding and solver tolerances are below it
_NEAR = 0.2  # of the variables' sizes; farther points may differ as much in a rugged function


def looks_noisy(problem: Problem, points: Sequence[Point], best: Point | None) -> bool:
    """Whether the values nearest the best point differ as much as those much farther away.

    Those of a function differ less, the closer they are. That also holds on each side of a jump.
    """
    valued = [point for point in points if point.f < math.inf]
    if (
        best is None
        or len(valued) < 3 * _GROUP
        or problem.is_noisy
        or problem.cases
        or problem.aims
    ):
        return False
    x, f = np.array([point.x for point in valued]), np.array([point.f for point in valued])
    with np.errstate(all="ignore"):
        lengths = np.where(problem.sizes.is_log, np.abs(best.x), problem.sizes.lengths)
        distances = np.abs((x - best.x) / lengths).max(axis=1)
        distances[(x != best.x)[:, list(problem.integers)].any(axis=1)] = math.inf
        order = np.argsort(distances)[1:]  # the best is the luckiest
        distances, f = distances[order], f[order]
        reach = distances[_GROUP - 1]
        wider = f[(distances >= _FARTHER * distances[_GROUP // 2]) & (distances <= _NEAR)][:_GROUP]
        if len(wider) < _GROUP // 2 or reach > _NEAR / 2:
            return False
        near, span = _scatter(f[:_GROUP]), np.sort(f)[-1 - len(f) // 20] - best.f
        return bool(
            near > _NEGLIGIBLE * span
            and near > 1e-11 * abs(best.f)
            and near > _FLAT * _scatter(wider)
        )


def _scatter(values: Array) -> float:
    """The lower quartile of the differences: Qn of Rousseeuw and Croux, JASA 88 (1993)."""
    differences = np.abs(values[:, None] - values)[np.triu_indices(len(values), 1)]
    return float(np.sort(differences)[len(differences) // 4])
