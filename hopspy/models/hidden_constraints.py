"""A plane between the points that failed and those that did not: a guess at a hidden constraint."""

import numpy as np
from scipy.optimize import nnls

from hopspy.problem.points import Array

_REACHES = (600.0, 6.0)  # in radii: a boundary that is flat over the first, or else over the second
_NEAREST_FAILURE = 2.0  # radii; if all failures are farther, no step can reach one
_OFFSET_WEIGHT = 3.0  # makes the plane's distance from the centre cheap beside its tilt
_INSEPARABLE = 1e-7  # the residual of the dual problem below which there is no plane


def separating_plane(good: Array, failed: Array) -> tuple[Array, float] | None:
    """The widest plane normal @ u = room with the near failures beyond it, if there is one.

    Failures that are scattered among good points have none. The plane of greatest margin is a
    least-distance problem (Lawson and Hanson, Solving Least Squares Problems, chapter 23).
    `good` and `failed` have a step in each row.
    """
    distances = np.linalg.norm(failed, axis=1)
    if not len(failed) or distances.min() > _NEAREST_FAILURE:
        return None
    for reach in _REACHES:
        beyond = failed[distances <= reach]
        within = good[np.linalg.norm(good, axis=1) <= reach]
        if len(beyond) >= 2 and (found := _widest_plane(within, beyond)):
            return found
    return None


def _widest_plane(within: Array, beyond: Array) -> tuple[Array, float] | None:
    signs = np.concatenate([-np.ones(len(within)), np.ones(len(beyond))])
    points = np.vstack([within, beyond])
    # The margin asked of a far point is larger: the boundary may be curved.
    rows = np.column_stack([points, np.full(len(points), -_OFFSET_WEIGHT)]) * signs[:, None]
    system = np.vstack([rows.T, np.ones(len(rows))]) / np.maximum(1, np.linalg.norm(points, axis=1))
    goal = np.eye(len(system))[-1]
    try:
        weights, misfit = nnls(system, goal)
    except RuntimeError:
        return None
    normal = (system @ weights)[:-2]
    if misfit < _INSEPARABLE or not normal.any():
        return None
    normal /= np.linalg.norm(normal)
    inner, outer = (within @ normal).max(), (beyond @ normal).min()
    return (normal, max(0.0, (inner + outer) / 2)) if inner < outer else None
