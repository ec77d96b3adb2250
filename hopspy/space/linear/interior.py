"""Moves points so that they satisfy the linear inequalities exactly in floating point.

The inequalities are lower <= A @ x <= upper, with x (n,) and A (m, n). A row a of A has a *margin*,
a bound on the rounding error of a @ x; `margins` is (m,).
"""

from dataclasses import replace

import numpy as np

from hopspy.space.linear.projection import nearest_point
from hopspy.space.linear.region import Region
from hopspy.vectors import Array, Vector

_EPSILON = float(np.finfo(float).eps)
_PRINTING_ERROR = 1e-14  # the relative error of a point in an evaluator's input file
_LONGEST_PUSH = 1e-9  # in scaled space; a longer one shows rows that are nearly dependent
_MARGIN_FACTORS = (2.0, 16.0, 1000.0)  # multiples of the margins to try; a sharp corner needs more


def keeps_inequalities(region: Region, x: Array | Vector) -> bool:
    """Whether lower <= A @ x <= upper, as NumPy computes it."""
    matrix, lower, upper = region.inequalities
    values = matrix @ np.asarray(x)
    return bool(((lower <= values) & (values <= upper)).all())


def strictly_inside(region: Region, x: Vector) -> Vector:
    """The feasible point x, moved just far enough inside that rounding cannot violate a row.

    A sum of k products is off by at most k * epsilon * |a| @ |x|, in whatever order it is taken
    (Higham, Accuracy and Stability of Numerical Algorithms, 2002, section 3.1). Where the region
    is too flat for that margin, the point keeps them only within the region's tolerance.
    """
    matrix, lower, upper = region.inequalities
    values, margins = matrix @ np.array(x), _margins(region, np.array(x))
    if ((lower + margins <= values) & (values <= upper - margins)).all():
        return x
    if moved := _off_tight_rows(region, x, margins):
        return moved
    is_tight = np.minimum(values - lower, upper - values) < margins
    # A row whose terms are all 0 has no margin, but the move must not break it either.
    least = _EPSILON * np.linalg.norm(region.scaled_inequalities, axis=1) * (margins < 1e-300)
    for extra in (0.0, least):
        for push in _MARGIN_FACTORS:
            moved = _within_margins(region, x, push * (margins + extra * is_tight.any()))
            if moved is not None and keeps_inequalities(region, moved):
                return moved
    return _on_near_bounds(region, x)


def _off_tight_rows(region: Region, x: Vector, margins: Array) -> Vector | None:
    """The point moved off many sparse rows at once; None for others, or if that breaks one."""
    if not (rows := region.sparse_rows):
        return None
    room = region.slacks(np.array(x))
    room[2 * region.size :] -= _MARGIN_FACTORS[0] * margins.repeat(2)
    if (
        step := rows.shortest_step(np.append(np.zeros(len(region.scaled_equalities)), room))
    ) is None:
        return None
    _, lower, upper = region.inequalities
    moved = region.clip(np.array(x) + step * region.scaling)
    is_small = np.abs(step).max() <= _LONGEST_PUSH
    values = region.inequalities.matrix @ moved
    is_clear = ((lower + margins <= values) & (values <= upper - margins)).all()
    return tuple(moved.tolist()) if is_small and is_clear and region.contains(moved) else None


def _on_near_bounds(region: Region, x: Vector) -> Vector:
    """The point snapped to bounds within rounding error, if the inequalities then hold; else x."""
    snapped, near = np.array(x), _PRINTING_ERROR * region.scaling
    for bound in (region.lower, region.upper):
        snapped = np.where(np.abs(snapped - bound) <= near, bound, snapped)
    return tuple(snapped.tolist()) if keeps_inequalities(region, snapped) else x


def _margins(region: Region, x: Array) -> Array:
    """For each row, a bound on the rounding error of a @ x; 0 if its variables cannot move."""
    counts, can_move = region.row_terms
    share = _PRINTING_ERROR + _EPSILON * counts
    has_room = region.free_side_lengths[2 * region.size :: 2] > 0
    return np.asarray(share * region.row_magnitudes(x) * (can_move & has_room))


def _within_margins(region: Region, x: Vector, margins: Array) -> Vector | None:
    """The nearest point that clears every side, or else the violated ones, by the margins."""
    matrix, lower, upper = region.inequalities
    values = matrix @ np.array(x)
    for low, high in ((margins, margins), (margins * (values < lower), margins * (values > upper))):
        if (lower + low <= upper - high).all():
            rows = region.inequalities._replace(lower=lower + low, upper=upper - high)
            narrower = replace(region, inequalities=rows, tolerance=0.0)
            if (moved := nearest_point(narrower, x)) is not None:
                return moved
    return None
