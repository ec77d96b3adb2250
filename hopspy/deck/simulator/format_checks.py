"""Warns where the rounding of a variable's number format changes the problem."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, islice, starmap

import numpy as np

from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.rounding import HARMLESS, Grid
from hopspy.numerals import first_few
from hopspy.problem.problem import Problem
from hopspy.space.linear.region import Rows

# With fewer values than this across its range, a variable is searched visibly in steps.
_FEWEST_VALUES = 1000
_MOST_NAMED, _MOST_COMPLAINTS = 5, 20
_NO_BOUND = 1e20  # people write this, or more, for infinity


def complaints(name: str, grid: Grid, start: float, by_factors: bool = False) -> Iterator[str]:
    """Warnings about one variable's formats. Each text follows the name of a parameter."""
    size = _size(grid, start)
    steps = {each.step(size): each for each in grid.formats}
    coarse, fine = steps[max(steps)], steps[min(steps)]
    if len(steps) > 1 and not (grid.is_integer and max(steps) <= 1):
        yield (
            f"writes {name} as {_shown(name, coarse)} and as {_shown(name, fine)}, which give "
            "different values; the finer one is reported"
        )
    if not grid.rounds:
        return
    step, span = min(steps), min(grid.upper - grid.lower, 2 * size)
    if by_factors:  # every decade matters, and a format with an exponent serves them all alike
        span = start * _FEWEST_VALUES if fine.kind in ("e", "g") else start
        step = fine.step(start)
    if step * _FEWEST_VALUES > span * (1 + HARMLESS) > 0 and step > grid.is_integer:
        advice = "give it more digits" + ", or make it an integer" * (fine.kind == "d")
        yield (
            f"rounds {name} to steps of {step:g}, which is coarse beside its "
            f"{'range' if span == grid.upper - grid.lower else 'size'}; {advice}"
        )


def range_fault(name: str, grid: Grid, start: float) -> str | None:
    """The error if no format can write a value within the variable's bounds; else None."""
    if not grid.rounds or any(grid.inside(each, start) is not None for each in grid.formats):
        return None
    shown = _shown(name, grid.formats[0])
    return f"writes {name} as {shown}, which has no value within its bounds; give it more digits"


def overflows(name: str, grid: Grid, start: float, formats: Sequence[Format]) -> Iterator[str]:
    """A warning for each field that is too narrow for the variable's bounds or its start."""
    values = [each for each in (start, grid.lower, grid.upper) if math.isfinite(each)]
    for style in formats:
        if wide := [value for value in values if not Format(style.style).fits(value)]:
            if not style.is_packed:
                effect = "what follows it is then shifted"
            elif all(map(style.fits, wide)):
                effect = "it then gets fewer decimals"
            else:
                effect = "such a point fails"
            yield f"has {_shown(name, style)}, which is too narrow for {wide[0]:g}; {effect}"


def rounding_complaints(
    problem: Problem, grids: Sequence[Grid], *, keeps_inequalities: bool = False
) -> Iterator[str]:
    """Warnings about all variables' formats, and the linear constraints that rounding can break."""
    names, starts = problem.space.shown_names, start_of(problem)
    written = (each for each in zip(names, grids, starts) if each[1].formats)
    yield from islice(chain.from_iterable(starmap(complaints, written)), _MOST_COMPLAINTS)
    if (rows := harmed_rows(problem, grids)) is None:
        return
    harmed = np.abs(rows.matrix[rows.lower == rows.upper] if keeps_inequalities else rows.matrix)
    if len(harmed):
        steps = np.array(list(map(_real_step, grids, map(_size, grids, starts))))
        culprits = [names[i] for i in np.flatnonzero(harmed.any(axis=0) & (steps > 0))]
        listed = first_few(culprits, _MOST_NAMED)
        most = (harmed @ steps).max()
        yield f"rounds {listed}, which can break a linear constraint by up to {most:.2g}"


def harmed_rows(problem: Problem, grids: Sequence[Grid]) -> Rows | None:
    """The linear constraints that rounding can break, if there are any."""
    region = problem.space.region
    if not region.has_rows:
        return None
    sizes = np.array(list(map(_size, grids, start_of(problem))))
    steps = np.array(list(map(_real_step, grids, sizes)))
    rows = Rows(*map(np.concatenate, zip(region.inequalities, region.equalities)))
    is_harmed = np.abs(rows.matrix) @ steps > HARMLESS * (np.abs(rows.matrix) @ sizes)
    return Rows(*(each[is_harmed] for each in rows)) if is_harmed.any() else None


def start_of(problem: Problem) -> Sequence[float]:
    """The problem's start point, or the middle of the bounds if the deck gives none."""
    return problem.space.start or tuple(problem.space.region.middle().tolist())


def _real_step(grid: Grid, size: float) -> float:
    return min(each.step(size) for each in grid.formats) if grid.rounds else 0.0


def _size(grid: Grid, start: float) -> float:
    """The largest magnitude among a variable's start and finite bounds; 1 if that is 0."""
    bounds = [abs(each) for each in (grid.lower, grid.upper) if abs(each) < _NO_BOUND]
    return max([abs(start), *bounds]) or 1.0


def _shown(name: str, style: Format) -> str:
    return f"{{{name}:{style.style}}}" if style.style else f"{{{name}}}"
