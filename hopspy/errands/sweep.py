"""`hopspy sweep`: a line or a grid through one design."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from hopspy.deck.design_files import MOST_DESIGNS
from hopspy.errands.errand import Errand, case_of
from hopspy.errands.findings import design_table
from hopspy.numerals import plural, read_whole
from hopspy.output.answer import shown
from hopspy.output.console import remark
from hopspy.output.result import strict
from hopspy.output.tables import Table
from hopspy.plan import Plan
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.request import Request
from hopspy.space.space import Space

_USUAL_COUNT = 11  # values in a range: steps of a tenth
_MOST_WHOLE = 21  # of an integer's range, up to which all are taken
_DIGITS = 12  # so that 0.1 + 0.2 is the 0.3 of another sweep


@dataclass
class Sweep(Errand):
    """Its words are NAME, NAME=LOW:HIGH[:COUNT] or NAME=A,B,C. The last one varies fastest."""

    command = "sweep"
    at: str
    _axes: dict[int, list[float]] = field(default_factory=dict, init=False)
    _facts: dict[str, Any] = field(default_factory=dict, init=False)

    def requests(self, plan: Plan) -> list[Request]:
        space = plan.problem.space
        self._axes = axes = self._read_axes(space)
        base, *others = self.bases(plan, self.at, list(axes))
        if others:
            raise self.error(f"--at must name one design, but {self.at} has {1 + len(others)}")
        rows = (dict(zip(axes, each)) for each in product(*axes.values()))
        grid = [tuple(row.get(i, value) for i, value in enumerate(base)) for row in rows]
        designs = [space.as_simulated(each) for each in grid if space.allows(each)]
        if not designs:
            raise self.error(
                "none of these designs keeps the bounds and the constraints on variables"
            )
        if barred := len(grid) - len(designs):
            text = "that break a constraint on the variables; hopspy evaluate would run them"
            remark(f"hopspy: warning: the sweep leaves out {plural(barred, 'design')} {text}")
        for i in (i for i in axes if all(space.switches.inactive(x)[i] for x in designs)):
            raise self.error(f'{space.shown_names[i]} is not in use there, by its "Only If"')
        named = list(map(space.values, designs))
        varied = [space.shown_names[i] for i in axes if len(axes[i]) > 1]
        swept = {name: list(dict.fromkeys(strict(e[name]) for e in named)) for name in varied}
        self._facts = {"axes": swept, "at": strict(named[-1])}
        return [Request(each, case_of(plan, 0)) for each in designs]

    def facts(self) -> dict[str, Any]:
        return super().facts() | self._facts

    def _read_axes(self, space: Space) -> dict[int, list[float]]:
        if not self.words:
            name = space.shown_names[0]
            raise self.error(f"name what to vary, as in {name} or {name}=LOW:HIGH:COUNT")
        axes: dict[int, list[float]] = {}
        for word in self.words:
            i, *others = self.variables_in(space, word)
            if others or i in axes:
                fault = f"is an array; name an entry, as in '{space.shown_names[i]}'"
                raise self.error(
                    f"{word.partition('=')[0]} {fault if others else 'is given twice'}"
                )
            axes[i] = list(dict.fromkeys(self._values(space, i, word.partition("=")[2])))
            self._check_bounds(space, i, axes[i])
        if math.prod(map(len, axes.values())) > MOST_DESIGNS:
            raise self.error(f"that makes over {MOST_DESIGNS:,} designs, the most there may be")
        return axes

    def _values(self, space: Space, i: int, text: str) -> list[float]:
        variable, parts = space.variables[i], text.split(":")
        is_named = variable.is_unordered or text in map(str, variable.values)
        if text and (len(parts) == 1 or is_named):
            return [self.stored(space, i, each) for each in text.split(",")]
        if variable.is_unordered and variable.values:  # as listed, and not as they are indexed
            return [variable.stored(each) for each in space.declared[i].values]
        ends = (
            [self.stored(space, i, each) for each in parts[:2]] if text else self._range(space, i)
        )
        count = read_whole(parts[2]) if len(parts) == 3 else None
        if len(parts) > 2 and not (count and 2 <= count <= MOST_DESIGNS):
            raise self.error(
                f'"{text}" must be LOW:HIGH:COUNT, with a count from 2 to {MOST_DESIGNS:,}'
            )
        if i in space.integers:
            whole = int(abs(ends[1] - ends[0])) + 1
            count = count or (whole if variable.values or whole <= _MOST_WHOLE else None)
        spaced = np.geomspace if variable.log and min(ends) > 0 else np.linspace
        values = spaced(ends[0], ends[1], count or _USUAL_COUNT)
        if i in space.integers:
            return [float(each) for each in values.round()]
        tidy = np.where(
            np.abs(values) < 1e-14 * abs(ends[1] - ends[0]) * (not variable.log), 0, values
        )
        return [ends[0], *(float(f"{each:.{_DIGITS}g}") for each in tidy[1:-1]), ends[1]]

    def _range(self, space: Space, i: int) -> list[float]:
        if not np.isfinite([space.sizes.lower[i], space.sizes.upper[i]]).all():
            name = space.shown_names[i]
            raise self.error(f"{name} lacks a bound, so give its range: {name}=LOW:HIGH:COUNT")
        return [float(space.lower[i]), float(space.upper[i])]

    def _check_bounds(self, space: Space, i: int, values: Sequence[float]) -> None:
        for value in (each for each in values if not space.lower[i] <= each <= space.upper[i]):
            bounds = f"{shown(float(space.lower[i]))} to {shown(float(space.upper[i]))}"
            text = f"{shown(value)} is beyond the bounds of {space.shown_names[i]}, {bounds}"
            raise self.error(f"{text}; widen those with --set, or use hopspy evaluate")

    def tables(self, problem: Problem, designs: Sequence[Point]) -> list[Table]:
        return [design_table(problem, designs, list(self._axes))]
