"""Geometry steps: points that are evaluated to keep the model's sample well poised.

Each is a step of shape (d,) in the unit ball.
"""

import numpy as np

from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.models.quadratic.subproblem import trust_region_step
from hopspy.space.linear.projection import least_distance
from hopspy.vectors import Array

# These were found by experiment.
_NEAR = 2.0  # radii, beyond which a point counts for less
_LEAST_SPREAD = 0.15  # the singular value below which a direction is unexplored
_SPREADING_LENGTH = 0.7  # of a geometry step
_BARRED_SQUARE = 0.04  # the squared length of a step that a constraint has cut too short
_MANY = 30  # variables
_MOST_AT_ONCE = 3  # geometry steps
_CLEARLY_LONGER, _ROUNDING = 0.01, 1e-6  # margins, so that rounding decides no comparison


def _both_ways(direction: Array, limits: Limits) -> list[Array]:
    """The allowed steps nearest to a unit vector and to its opposite."""
    return [end if limits.allow(end) else _nearest(end, limits) for end in (direction, -direction)]


def _nearest(end: Array, limits: Limits) -> Array:
    """The allowed step nearest to one that is not. Among many variables, NNLS is far quicker."""
    is_large = len(end) > _MANY and not len(limits.held)
    room = limits.room - limits.normals @ end
    if is_large and (found := least_distance(limits.normals, room)):
        return np.asarray(end + found[0])
    return trust_region_step(-end, np.eye(len(end)), limits).u


def first_steps(size: int, limits: Limits, each: int) -> list[Array]:
    """One or two steps along each axis; two go one each way, unless one way is barred."""
    steps = []
    for axis in np.eye(size):
        longer, shorter = sorted(_both_ways(axis, limits), key=lambda u: -round(float(u @ u), 6))
        steps += [longer, shorter if shorter @ shorter > _BARRED_SQUARE else longer / 2][:each]
    return steps


def geometry_steps(
    steps: Array, limits: Limits, random: np.random.Generator, most: int = _MOST_AT_ONCE
) -> list[Array]:
    """Steps in the directions, if any, that `steps` (m, d) leave unexplored.

    The points are well poised for a linear model if their matrix, with far rows weighted down,
    has no small singular value (Conn, Scheinberg and Vicente, Introduction to Derivative-Free
    Optimization, 2009, chapter 2).
    """
    lengths = np.linalg.norm(steps, axis=1)
    rows = steps / np.maximum(1, lengths / _NEAR)[:, None] ** 3
    spreads, directions = np.linalg.eigh(rows.T @ rows)
    found = []
    for spread, direction in zip(spreads[:most], directions.T):
        if spread < _LEAST_SPREAD**2:
            ends = _both_ways(random.choice([-1, 1]) * direction, limits)
            is_second = abs(ends[1] @ direction) > abs(ends[0] @ direction) + _CLEARLY_LONGER
            u = _SPREADING_LENGTH * ends[int(is_second)]
            if (u @ direction) ** 2 > 2 * spread + _ROUNDING:
                found.append(u)
    return found


def random_direction(size: int, random: np.random.Generator) -> Array:
    """A unit vector, with every direction as likely as another."""
    vector = random.normal(size=size)
    return np.asarray(vector / np.linalg.norm(vector))
