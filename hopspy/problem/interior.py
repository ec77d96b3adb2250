"""Points that keep the linear inequalities in floating point, and not only within a tolerance."""

from dataclasses import replace

import numpy as np

from hopspy.problem.points import Array, Vector
from hopspy.problem.projection import nearest_point
from hopspy.problem.region import Region

_EPSILON = float(np.finfo(float).eps)
_PRINTING = 1e-14  # the relative error of a point in an evaluator's input file
_PUSHES = (2.0, 16.0, 1000.0)  # in margins; a sharp corner needs a longer one


def keeps_inequalities(region: Region, x: Array | Vector) -> bool:
    """Whether lower <= A @ x <= upper, as NumPy computes it."""
    matrix, lower, upper = region.inequalities
    values = matrix @ np.asarray(x)
    return bool(((lower <= values) & (values <= upper)).all())


def strictly_inside(region: Region, x: Vector) -> Vector:
    """A point of the region, moved just so far from the inequalities that rounding cannot matter.

    A sum of k products is off by at most k * epsilon * |a| @ |x|, in whatever order it is taken
    (Higham, Accuracy and Stability of Numerical Algorithms, 2002, section 3.1). Where the region
    is too flat for that margin, the point keeps them only within the region's tolerance.
    """
    matrix, lower, upper = region.inequalities
    values, margins = matrix @ np.array(x), _margins(region, np.array(x))
    if ((lower + margins <= values) & (values <= upper - margins)).all():
        return x
    is_tight = np.minimum(values - lower, upper - values) < margins
    # A row whose terms are all 0 has no margin, but the move must not break it either.
    least = _EPSILON * np.linalg.norm(region.scaled_inequalities, axis=1) * (margins < 1e-300)
    for extra in (0.0, least):
        for push in _PUSHES:
            moved = _within_margins(region, x, push * (margins + extra * is_tight.any()))
            if moved is not None and keeps_inequalities(region, moved):
                return moved
    return _on_near_bounds(region, x)


def _on_near_bounds(region: Region, x: Vector) -> Vector:
    """The point on the bounds that it misses by rounding, if that mends its inequalities."""
    snapped, near = np.array(x), _PRINTING * region.scaling
    for bound in (region.lower, region.upper):
        snapped = np.where(np.abs(snapped - bound) <= near, bound, snapped)
    return tuple(snapped.tolist()) if keeps_inequalities(region, snapped) else x


def _margins(region: Region, x: Array) -> Array:
    """For each row, the most that rounding can add; 0 if none of its variables can move."""
    matrix = region.inequalities.matrix
    share = _PRINTING + _EPSILON * np.count_nonzero(matrix, axis=1)
    can_move = matrix[:, region.lower < region.upper].any(axis=1)
    has_room = region.free_side_lengths[2 * region.size :: 2] > 0
    return np.asarray(share * (np.abs(matrix) @ np.abs(x)) * (can_move & has_room))


def _within_margins(region: Region, x: Vector, margins: Array) -> Vector | None:
    """The nearest point within the margins; failing that, within those of the broken sides."""
    matrix, lower, upper = region.inequalities
    values = matrix @ np.array(x)
    for low, high in ((margins, margins), (margins * (values < lower), margins * (values > upper))):
        if (lower + low <= upper - high).all():
            rows = region.inequalities._replace(lower=lower + low, upper=upper - high)
            narrower = replace(region, inequalities=rows, tolerance=0.0)
            if (moved := nearest_point(narrower, x)) is not None:
                return moved
    return None
