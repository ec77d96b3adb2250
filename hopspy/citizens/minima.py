"""Telling distinct local minima from repeated findings of one."""

import math

import numpy as np

from hopspy.citizens.base import Citizen, Host
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.space.sampling import Cube
from hopspy.vectors import Array

_STEP_TOLERANCES = 5  # two ends that lie within so many of each other are the same minimum
_SHARE_OF_RANGE = 0.005  # and so are two within this share of each variable's range
_SHARES_OF_WAY = (0.1, 0.5)  # where the line to a better minimum is tested for a hill


class SameMinimum:
    """Tests whether the end points of two searches are the same local minimum."""

    def __init__(self, problem: Problem, step_tolerance: float) -> None:
        space = problem.space
        cube, units = Cube(space), np.where(space.sizes.is_stated, problem.scaling, space.units)
        units = np.where(space.is_log, 1.0, units)
        self._encode = cube.coordinates.encode
        self._blur = np.maximum(
            _STEP_TOLERANCES * step_tolerance * units, 2 * _SHARE_OF_RANGE * cube.half_spans
        )
        self._blur[list(problem.space.integers)] = 0.5

    def __call__(self, one: Point, other: Point) -> bool:
        return bool((np.abs(self._encode(one.x) - self._encode(other.x)) <= self._blur).all())


def _as_evaluated(point: Point, host: Host) -> Point:
    """The point at which these values were computed, since the cache also answers for near ones."""
    if point.origin not in (Origin.CACHE, Origin.PENDING):
        return point
    twins = [each for each in host.known_points() if each.outcome == point.outcome]
    return min(twins, key=lambda each: math.dist(each.x, point.x), default=point)


def note_minimum(citizen: Citizen, end: Point, is_same: SameMinimum) -> None:
    """Add a converged end to `citizen.minima` if it is feasible; of two alike, the better stays."""
    if citizen.problem.is_feasible(end):
        found = _as_evaluated(end, citizen.context.host)
        same = [each for each in citizen.minima if is_same(each, found)]
        others = [each for each in citizen.minima if each not in same]
        kept = min([*same, found], key=lambda point: point.f)
        citizen.minima = sorted([*others, kept], key=lambda point: point.f)


def way_down(problem: Problem, end: Point, better: list[Point]) -> list[Array]:
    """Points on the line from `end` to the nearest of `better` that has the same integers.

    A search can stall on a slope, above all along a curved constraint. If no hill lies on that
    line, `end` is such a stall and not a minimum of its own.
    """
    ways = [np.subtract(each.x, end.x) for each in better]
    ways = [way for way in ways if not way[list(problem.space.integers)].any()]
    if not ways:
        return []
    shortest = min(ways, key=lambda way: float(np.abs(way / problem.space.units).max()))
    return [end.x + share * shortest for share in _SHARES_OF_WAY]


def is_downhill(problem: Problem, end: Point, way: list[Point]) -> bool:
    """Whether the evaluated points of `way_down` are all feasible and no higher than `end`."""
    return bool(way) and all(problem.is_feasible(each) and each.f <= end.f for each in way)
