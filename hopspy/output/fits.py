"""The curves of a fit: the simulated values beside the measured ones, and the residuals."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopspy.problem.expression_source import Expressions
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Array


class Curve(NamedTuple):
    """One expression of a fit at one point. The arrays have the same length."""

    title: str
    across: str  # what `places` are
    places: Array
    residuals: Array
    simulated: Array | None = None  # unless the expression has no measured side
    measured: Array | None = None


def curves_at(problem: Problem, point: Point) -> Iterator[Curve]:
    """The curves of a fit at a point that has a value; none for any other goal."""
    source, residuals = problem.goal.source, np.array(point.score.residuals)
    if not isinstance(source, Expressions):
        numbers = np.arange(1.0, len(residuals) + 1)
        yield from [Curve("Residuals", "number", numbers, residuals)] * bool(len(residuals))
        return
    scope = source.scope(point.x, point.outcome.responses)
    for formula in source.residuals:
        residuals = np.ravel(formula.at(scope))
        across, places = "number", np.arange(1.0, len(residuals) + 1)
        if (at := formula.abscissa) and at.at(scope).shape == residuals.shape:
            across, places = (
                (at.data[0].name, at.data[0].values) if at.data else ("x", at.at(scope))
            )
        sides = [np.ravel(side.at(scope)) for side in formula.contrast or ()]
        is_paired = all(len(side) in (1, len(residuals)) for side in sides)
        columns = np.broadcast_arrays(places, residuals, *sides * is_paired)
        yield Curve(formula.text, across, *map(formula.present, columns))
