"""The coordinates in which settings are searched."""

import math
from collections.abc import Sequence

import numpy as np

from hopspy.problem.goal import Goal
from hopspy.problem.problem import Problem
from hopspy.problem.region import Region
from hopspy.problem.sizes import Sizes
from hopspy.problem.tolerances import ClassicTolerances
from hopspy.problem.variables import Setting, Variable
from hopspy.space.checks import range_scaling
from hopspy.space.conditions import Conditions
from hopspy.space.space import ClassicSpace, Space
from hopspy.space.switches import Switches
from hopspy.vectors import Vector

_OPEN_LOG_RANGE = math.log(1e4)  # what stands for the range on a log scale that lacks a bound
_OPEN_REACH = 3.0  # times the default, for a sample on a plain scale that lacks one
_LARGEST_LOG = 700.0
_USUAL_TOLERANCE, _FINEST_TOLERANCE = 0.002, 1e-12


def usual_tolerance(variables: Sequence[Variable]) -> float:
    """A share of the ranges that is small even beside a default far smaller than its range."""
    shares = [_USUAL_TOLERANCE]
    for variable in variables:
        span = variable.upper - variable.lower
        if variable.kind == "discrete":
            shares.append(0.5 / len(variable.values))
        elif variable.kind == "integer" and span > 0 and not variable.log:
            shares.append(0.5 / (span if span < math.inf else max(abs(variable.default), 1)))
        elif (
            variable.kind == "real"
            and variable.default
            and not variable.log
            and 0 < span < math.inf
        ):
            shares.append(0.02 * abs(variable.default) / span)
    return max(min(shares), _FINEST_TOLERANCE)


def problem_of_settings(variables: Sequence[Variable]) -> Space:
    """The settings themselves as points. A missing bound lies some way from the default."""
    defaults = np.array([each.stored_default for each in variables])
    lower, upper = np.array([each.stored_bounds for each in variables]).T
    is_log, is_whole = np.array([[each.log, each.kind != "real"] for each in variables]).T
    reach, factor = (
        _OPEN_REACH * np.where(defaults == 0, 1.0, np.abs(defaults)),
        math.exp(_OPEN_LOG_RANGE),
    )
    lowest = np.where(is_log, np.maximum(defaults / factor, is_whole), defaults - reach)
    lower = np.where(lower > np.where(is_log, 0, -np.inf), lower, lowest)
    upper = np.where(upper < np.inf, upper, np.where(is_log, defaults * factor, defaults + reach))
    spans = range_scaling(lower, upper)
    return Space(
        Region.box(lower, upper, spans),
        variable_types="".join("O" if each else "C" for each in is_whole),
        known_sizes=Sizes(spans, lower, upper, is_log, ~is_log),
    )


class _Axis:
    """A real variable's coordinate: 0 at its default, and 1 for the length of its range."""

    def __init__(self, variable: Variable, tolerance: float) -> None:
        self._variable = variable
        self._origin = self._warped(variable.default)
        low, high = self._warped(variable.lower), self._warped(variable.upper)
        guess = _OPEN_LOG_RANGE if variable.log else abs(variable.default) or 1.0
        self._unit = high - low if 0 < high - low < math.inf else guess
        self._blur = 0.01 * tolerance * self._unit

    def _warped(self, value: float) -> float:
        return (
            float(value) if not self._variable.log else math.log(value) if value > 0 else -math.inf
        )

    def coordinate(self, value: float) -> float:
        return (self._warped(value) - self._origin) / self._unit

    def value(self, coordinate: float) -> float:
        """The value as the program gets it."""
        value, rounding = self._shortest(coordinate), self._variable.rounding
        if self._variable.kind == "integer":
            return float(np.clip(round(value), *self._variable.stored_bounds))
        return rounding(value) if rounding else value

    def _shortest(self, coordinate: float) -> float:
        """With no more digits than the search can tell apart: someone will have to type them."""
        variable = self._variable
        for special in (variable.default, variable.lower, variable.upper):
            if coordinate == self.coordinate(special):
                return float(special)
        value = self._origin + coordinate * self._unit
        if variable.log:
            value = math.exp(min(max(value, -_LARGEST_LOG), _LARGEST_LOG))
        blur = max(self._blur * (value if variable.log else 1.0), 1e-308)
        return float(
            min(max(round(value, -math.floor(math.log10(blur))), variable.lower), variable.upper)
        )


class SettingSpace:
    """Turns settings into points and back. Only reals and log scales change on the way."""

    def __init__(self, variables: Sequence[Variable], tolerance: float) -> None:
        self._variables = variables
        self._axes = {
            i: _Axis(v, tolerance) for i, v in enumerate(variables) if v.kind == "real" or v.log
        }
        self._exact: dict[Vector, Setting] = {}  # as a search would round a setting from elsewhere

    def problem(self, start: Setting, goal: Goal) -> Problem:
        """The problem."""
        ends = zip(*(each.stored_bounds for each in self._variables))
        lower, upper = (np.array(self.coordinates(each)) for each in ends)
        space = ClassicSpace(
            Region.box(lower, upper, range_scaling(lower, upper)),
            variable_types="".join("C" if i in self._axes else "O" for i in range(len(lower))),
            conditions=Conditions((), Switches(self._variables)),
        )
        return self.problem_from(start, Problem(space, goal, ClassicTolerances(0.0)))

    def problem_from(self, start: Setting, problem: Problem) -> Problem:
        """That problem, with another start."""
        x, region = self.point(start), problem.space.region
        lengths = np.where(region.scaling == 1, np.maximum(np.abs(x), 1.0), region.scaling)
        everywhere = np.ones(region.size, dtype=bool)  # the coordinates are scaled already
        sizes = Sizes(lengths, region.lower, region.upper, ~everywhere, everywhere)
        return problem.with_space(start=x, known_sizes=sizes, is_surveyed=True)

    def point(self, setting: Setting) -> Vector:
        """Where a setting lies."""
        self._exact[x := self.coordinates(setting)] = setting
        return x

    def coordinates(self, setting: Setting) -> Vector:
        """The same, for a setting that may still be rounded."""
        axes = self._axes
        return tuple(axes[i].coordinate(v) if i in axes else v for i, v in enumerate(setting))

    def setting(self, x: Vector) -> Setting:
        """The setting at a point."""
        values = (self._axes[i].value(u) if i in self._axes else u for i, u in enumerate(x))
        return self._exact.get(x) or tuple(values)
