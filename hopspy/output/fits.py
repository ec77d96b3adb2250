"""What is told of a fit: the simulated values beside the measured, and the correlations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hopspy.problem.points import Array, Point
from hopspy.problem.problem import Problem

_STRONG = 0.95  # a correlation that the summary mentions
_MOST_MENTIONED = 5


class Curve(NamedTuple):
    """One expression of a fit at one point. The arrays have the same length."""

    title: str
    across: str  # what `places` are
    places: Array
    residuals: Array
    simulated: Array | None = None  # unless the expression has no measured side
    measured: Array | None = None


def curves_at(problem: Problem, point: Point) -> Iterator[Curve]:
    """Those of a point that has a value."""
    if problem.design is None:
        residuals = np.array(point.outcome.objectives)
        yield Curve("Residuals", "number", np.arange(1.0, len(residuals) + 1), residuals)
        return
    scope = problem.design.scope(point.x, point.outcome.responses)
    for formula in problem.design.fit:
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


def strong_correlations(names: tuple[str, ...], correlations: Array) -> list[str]:
    """A sentence on the pairs of variables that can largely make up for each other, if any."""
    pairs = [
        (i, k) for i, k in zip(*np.triu_indices(len(names), 1)) if abs(correlations[i, k]) > _STRONG
    ]
    pairs.sort(key=lambda pair: -abs(correlations[pair]))
    words = [f"{names[i]} and {names[k]} ({correlations[i, k]:.4f})" for i, k in pairs]
    return [f"Strongly correlated: {', '.join(words[:_MOST_MENTIONED])}."] * bool(pairs)
