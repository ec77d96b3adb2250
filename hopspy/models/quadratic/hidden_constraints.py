"""Planes between the points that failed and those that did not: guesses at hidden constraints.

Each is a linear support vector machine with a hard margin. Where no single plane serves, as in a
corner, each direction gets one for the failures that lie that way. The constants were found by
experiment. `good` and `failed` have a step from the centre in each row, in radii.
"""

from typing import NamedTuple

import numpy as np
import scipy

from hopspy.vectors import Array

_REACHES = (600.0, 6.0)  # radii over which a whole boundary may be flat, tried in turn
_FACET_REACHES = (6.0, 2.0)  # radii over which a facet of a boundary may be flat
_NEAREST_FAILURE = 2.0  # if all failures are farther, no step can reach one
_LEAST_FOR_FACET = 3  # failures; fewer may lie side by side by chance
_OFFSET_WEIGHT = 3.0  # makes the plane's distance from the centre cheap beside its tilt
_INSEPARABLE = 1e-7  # the residual of the dual problem below which there is no plane


class Plane(NamedTuple):
    """A hidden constraint normal @ u <= room, with a normal (d,) of length 1."""

    normal: Array
    room: float


def separating_plane(good: Array, failed: Array) -> Plane | None:
    """The widest plane with all near failures beyond it. Scattered failures have none."""
    if not len(_within(failed, _NEAREST_FAILURE)):
        return None
    for reach in _REACHES:
        beyond = _within(failed, reach)
        if len(beyond) >= 2 and (found := _widest_plane(_within(good, reach), beyond)):
            return found
    return None


def facet_towards(u: Array, good: Array, failed: Array) -> Plane | None:
    """The plane that cuts off the most failures, taken in the order of their angle to a step."""
    for reach in _FACET_REACHES:
        near, inside = _within(failed, reach), _within(good, reach)
        near = near[np.argsort(-(near @ u) / (np.linalg.norm(near, axis=1) + 1e-300))]
        found, count, least, most = None, _LEAST_FOR_FACET, _LEAST_FOR_FACET, len(near)
        while least <= most:  # bisection
            if plane := _widest_plane(inside, near[:count]):
                found, least = plane, count + 1
            else:
                most = count - 1
            count = (least + most) // 2
        if found:
            return found
    return None


def _within(steps: Array, reach: float) -> Array:
    return np.asarray(steps[np.linalg.norm(steps, axis=1) <= reach])


def _widest_plane(within: Array, beyond: Array) -> Plane | None:
    """The separating plane of the widest margin, if there is one.

    It is a least-distance problem (Lawson and Hanson, Solving Least Squares Problems, chapter 23).
    """
    signs = np.concatenate([-np.ones(len(within)), np.ones(len(beyond))])
    points = np.vstack([within, beyond])
    # The margin asked of a far point is larger: the boundary may be curved.
    rows = np.column_stack([points, np.full(len(points), -_OFFSET_WEIGHT)]) * signs[:, None]
    system = np.vstack([rows.T, np.ones(len(rows))]) / np.maximum(1, np.linalg.norm(points, axis=1))
    goal = (np.arange(len(system)) == len(system) - 1).astype(float)
    try:
        weights, misfit = scipy.optimize.nnls(system, goal)
    except RuntimeError:
        return None
    normal = (system @ weights)[:-2]
    if misfit < _INSEPARABLE or not normal.any():
        return None
    normal /= np.linalg.norm(normal)
    inner, outer = (within @ normal).max(), (beyond @ normal).min()
    return Plane(normal, max(0.0, (inner + outer) / 2)) if inner < outer else None
