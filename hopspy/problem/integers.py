"""Whole-number points of the linear region."""

import numpy as np

from hopspy.problem.points import Array, Vector
from hopspy.problem.projection import nearest_point
from hopspy.problem.region import Region

_MOST_NODES = 100_000


def fix(region: Region, indices: tuple[int, ...], values: Array | Vector) -> tuple[Array, Array]:
    """The region's bounds with these variables held at these values."""
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[list(indices)] = upper[list(indices)] = values
    return lower, upper


def nearest_whole_point(
    region: Region, integers: tuple[int, ...], target: Array | Vector
) -> Vector | None:
    """A point of the region near `target` whose `integers` are whole; None if there is none.

    The bounds of those variables must be whole already.
    """
    if not integers:
        return nearest_point(region, target)
    x = region.clip(target)
    rounded = _completed(region, integers, x, x)
    if rounded is not None:
        return rounded
    whole = _nearest_by_milp(region, integers, x)
    return None if whole is None else _completed(region, integers, whole, x)


def _completed(region: Region, integers: tuple[int, ...], whole: Array, x: Array) -> Vector | None:
    """The point nearest to x whose integer variables are those of `whole`, rounded."""
    values = np.round(whole[list(integers)]) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return nearest_point(region.with_bounds(*fix(region, integers, values)), x)


def _nearest_by_milp(region: Region, integers: tuple[int, ...], x: Array) -> Array | None:
    """Minimize the scaled L1 distance to x, with a variable for each term's absolute value."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    size, identity = region.size, np.eye(region.size)
    constraints = [
        LinearConstraint(np.hstack([identity, -identity]), ub=x),
        LinearConstraint(np.hstack([identity, identity]), lb=x),
    ]
    for matrix, lower, upper in (region.inequalities, region.equalities):
        if len(matrix):
            constraints.append(LinearConstraint(np.hstack([matrix, 0 * matrix]), lower, upper))
    found = milp(
        np.concatenate([np.zeros(size), 1 / region.scaling]),
        integrality=np.isin(np.arange(2 * size), integers).astype(int),
        bounds=Bounds(
            np.concatenate([region.lower, np.zeros(size)]),
            np.concatenate([region.upper, np.full(size, np.inf)]),
        ),
        constraints=constraints,
        options={"node_limit": _MOST_NODES},
    )
    return None if found.x is None else np.asarray(found.x[:size])
