"""Telling distinct local minima from repeated findings of one."""

import math

import numpy as np

from hopspy.citizens.base import Host
from hopspy.problem.points import Array, Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.sampling import sampling_box

_STEP_TOLERANCES = 5
_SHARE_OF_RANGE = 0.005
_SHARES_OF_WAY = (0.1, 0.5)


def resolution(problem: Problem, step_tolerance: float) -> Array:
    """For each variable, the difference up to which two ends of a search are the same minimum."""
    low, high = sampling_box(problem)
    blur = np.maximum(
        _STEP_TOLERANCES * step_tolerance * problem.scaling,
        _SHARE_OF_RANGE * high - _SHARE_OF_RANGE * low,
    )
    blur[list(problem.integers)] = 0.5
    return blur


def as_evaluated(point: Point, host: Host) -> Point:
    """The point that these values were computed at; the cache also answers for near ones."""
    if point.origin not in (Origin.CACHE, Origin.PENDING):
        return point
    twins = [each for each in host.known_points() if each.outcome == point.outcome]
    return min(twins, key=lambda each: math.dist(each.x, point.x), default=point)


def with_minimum(minima: list[Point], found: Point, blur: Array) -> list[Point]:
    """The minima, best first, with one more; of two that are the same the better stays."""
    same = [each for each in minima if (np.abs(np.subtract(each.x, found.x)) <= blur).all()]
    others = [each for each in minima if each not in same]
    return sorted([*others, min([*same, found], key=lambda p: p.f)], key=lambda p: p.f)


def way_down(problem: Problem, end: Point, better: list[Point]) -> list[Array]:
    """Points on the line from `end` to the nearest of `better` that has the same integers.

    A search can stall on a slope, above all along a curved constraint. If no hill lies on that
    line, `end` is such a stall and not a minimum of its own.
    """
    ways = [np.subtract(each.x, end.x) for each in better]
    ways = [way for way in ways if not way[list(problem.integers)].any()]
    if not ways:
        return []
    shortest = min(ways, key=lambda way: float(np.abs(way / problem.scaling).max()))
    return [end.x + share * shortest for share in _SHARES_OF_WAY]


def is_downhill(problem: Problem, end: Point, way: list[Point]) -> bool:
    """Whether the evaluated points of `way_down` are all feasible and no higher than `end`."""
    return bool(way) and all(problem.is_feasible(each) and each.f <= end.f for each in way)
