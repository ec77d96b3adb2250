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
_MOST_PAIRED, _MOST_COMPARED = 300, 20_000  # points, and their coordinates in all
_NEAR = 0.2  # of the variables' sizes; farther points may differ as much in a rugged function


def looks_noisy(problem: Problem, points: Sequence[Point], best: Point) -> bool:
    """Whether the values of close points differ as much as those of points much farther apart.

    Those of a function differ less, the closer they are. That also holds on each side of a jump.
    """
    valued = [point for point in points if point.f < math.inf]
    if len(valued) < 3 * _GROUP:
        return False
    x, f = np.array([point.x for point in valued]), np.array([point.f for point in valued])
    with np.errstate(all="ignore"):
        lengths = np.where(problem.sizes.is_log, np.abs(best.x), problem.sizes.lengths)
        lengths[list(problem.integers)] = 1.0  # so that other whole numbers are never near
        steps = (x - best.x) / lengths
        least = max(_NEGLIGIBLE * (np.sort(f)[-1 - len(f) // 20] - best.f), 1e-11 * abs(best.f))
        latest = slice(-min(_MOST_PAIRED, _MOST_COMPARED // problem.size), None)
        return _round_the_best(steps, f, least) or _in_pairs(steps[latest], f[latest], least)


def _round_the_best(steps: Array, f: Array, least: float) -> bool:
    """Compares the points nearest the best with a group farther out."""
    distances = np.abs(steps).max(axis=1)
    order = np.argsort(distances)[1:]  # the best is the luckiest
    distances, f = distances[order], f[order]
    wider = f[(distances >= _FARTHER * distances[_GROUP // 2]) & (distances <= _NEAR)][:_GROUP]
    if len(wider) < _GROUP // 2 or distances[_GROUP - 1] > _NEAR / 2:
        return False
    return bool(_scatter(f[:_GROUP]) > max(least, _FLAT * _scatter(wider)))


def _in_pairs(steps: Array, f: Array, least: float) -> bool:
    """Compares the closest pairs anywhere with wider ones. Those across a jump differ far more."""
    pairs = []
    for row in range(1, len(f)):
        distances = np.abs(steps[:row] - steps[row]).max(axis=1)
        pairs.append((distances.min(), abs(f[row] - f[distances.argmin()])))
    distances, differences = np.reshape(sorted(pairs), (-1, 2)).T
    if len(pairs) < 2 * _GROUP:
        return False
    wider = differences[(distances >= _FARTHER * distances[_GROUP // 2]) & (distances <= _NEAR)]
    if len(wider := np.sort(wider[:_GROUP])) < _GROUP // 2:
        return False
    close, usual = np.sort(differences[:_GROUP])[_GROUP // 3], wider[len(wider) // 3]
    return bool(close > least and _FLAT * usual < close < usual / _FLAT**2)


def _scatter(values: Array) -> float:
    """The lower quartile of the differences: Qn of Rousseeuw and Croux, JASA 88 (1993)."""
    differences = np.abs(values[:, None] - values)[np.triu_indices(len(values), 1)]
    return float(np.sort(differences)[len(differences) // 4])
