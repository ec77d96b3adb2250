"""The coordinates in which settings are searched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hopspy.problem.points import Vector
from hopspy.problem.problem import Problem
from hopspy.problem.region import Region
from hopspy.problem.sizes import Sizes
from hopspy.problem.statement import range_scaling
from hopspy.tuning.knobs import Knob, Setting

_OPEN_LOG_RANGE = math.log(1e4)  # what stands for the range on a log scale that lacks a bound
_LARGEST_LOG = 700.0
_USUAL_TOLERANCE, _FINEST_TOLERANCE = 0.002, 1e-12


def usual_tolerance(knobs: Sequence[Knob]) -> float:
    """A share of the ranges that is small even beside a default far smaller than its range."""
    shares = [_USUAL_TOLERANCE]
    for knob in knobs:
        span = knob.upper - knob.lower
        if knob.kind == "integer" and span > 0:
            shares.append(0.5 / (span if span < math.inf else max(abs(knob.default), 1)))
        elif knob.kind == "real" and knob.default and not knob.log and 0 < span < math.inf:
            shares.append(0.02 * abs(knob.default) / span)
    return max(min(shares), _FINEST_TOLERANCE)


class _Axis:
    """A real knob's coordinate: 0 at its default, and 1 for the length of its range."""

    def __init__(self, knob: Knob, tolerance: float) -> None:
        self._knob = knob
        self._origin = self._warped(knob.default)
        low, high = self._warped(knob.lower), self._warped(knob.upper)
        guess = _OPEN_LOG_RANGE if knob.log else abs(knob.default) or 1.0
        self._unit = high - low if 0 < high - low < math.inf else guess
        self._blur = 0.01 * tolerance * self._unit

    def _warped(self, value: float) -> float:
        return float(value) if not self._knob.log else math.log(value) if value > 0 else -math.inf

    def coordinate(self, value: float) -> float:
        return (self._warped(value) - self._origin) / self._unit

    def value(self, coordinate: float) -> float:
        """The value as the program gets it."""
        value, rounding = self._shortest(coordinate), self._knob.rounding
        return rounding(value) if rounding else value

    def _shortest(self, coordinate: float) -> float:
        """With no more digits than the search can tell apart: someone will have to type them."""
        knob = self._knob
        for special in (knob.default, knob.lower, knob.upper):
            if coordinate == self.coordinate(special):
                return float(special)
        value = self._origin + coordinate * self._unit
        if knob.log:
            value = math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))
        blur = max(self._blur * (value if knob.log else 1.0), 1e-308)
        return float(min(max(round(value, -math.floor(math.log10(blur))), knob.lower), knob.upper))


@dataclass(frozen=True, kw_only=True)
class KnobProblem(Problem):
    """The problem that the search sees: a variable for each knob."""

    knobs: Sequence[Knob]


class Space:
    """Turns settings into points and back. Only the real knobs change on the way."""

    def __init__(self, knobs: Sequence[Knob], tolerance: float, constraints: int) -> None:
        self._axes = {i: _Axis(k, tolerance) for i, k in enumerate(knobs) if k.kind == "real"}
        lower, upper = (np.array(self.point(ends)) for ends in zip(*map(_bounds, knobs)))
        self._problem = KnobProblem(
            Region.box(lower, upper, range_scaling(lower, upper)),
            knobs=knobs,
            inequality_count=constraints,
            nonlinear_tolerance=0.0,
            variable_types="".join("C" if knob.kind == "real" else "O" for knob in knobs),
        )

    def problem_from(self, start: Setting) -> Problem:
        """The problem, with this start."""
        x, region = self.point(start), self._problem.region
        lengths = np.where(region.scaling == 1, np.maximum(np.abs(x), 1.0), region.scaling)
        everywhere = np.ones(region.size, dtype=bool)  # the coordinates are scaled already
        sizes = Sizes(lengths, region.lower, region.upper, ~everywhere, everywhere)
        return replace(self._problem, start=x, known_sizes=sizes, is_surveyed=True)

    def point(self, setting: Setting) -> Vector:
        """Where a setting lies."""
        axes = self._axes
        return tuple(axes[i].coordinate(v) if i in axes else v for i, v in enumerate(setting))

    def setting(self, x: Vector) -> Setting:
        """The setting at a point."""
        return tuple(self._axes[i].value(u) if i in self._axes else u for i, u in enumerate(x))


def _bounds(knob: Knob) -> tuple[float, float]:
    if knob.is_unordered:
        return 0.0, float(len(knob.values) - 1 if knob.values else 1)
    if knob.kind == "integer":
        return float(np.ceil(knob.lower)), float(np.floor(knob.upper))
    return knob.lower, knob.upper
