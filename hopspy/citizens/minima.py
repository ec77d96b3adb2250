"""Telling distinct local minima from repeated findings of one."""

import numpy as np

from hopspy.problem.points import Array, Point
from hopspy.problem.problem import Problem
from hopspy.problem.sampling import sampling_box

_STEP_TOLERANCES = 5
_SHARE_OF_RANGE = 0.005


def resolution(problem: Problem, step_tolerance: float) -> Array:
    """For each variable, the difference up to which two ends of a search are the same minimum."""
    low, high = sampling_box(problem)
    blur = np.maximum(
        _STEP_TOLERANCES * step_tolerance * problem.scaling,
        _SHARE_OF_RANGE * high - _SHARE_OF_RANGE * low,
    )
    blur[list(problem.integers)] = 0.5
    return blur


def with_minimum(minima: list[Point], found: Point, blur: Array) -> list[Point]:
    """The minima, best first, with one more; of two that are the same the better stays."""
    same = [each for each in minima if (np.abs(np.subtract(each.x, found.x)) <= blur).all()]
    others = [each for each in minima if each not in same]
    return sorted([*others, min([*same, found], key=lambda p: p.f)], key=lambda p: p.f)
