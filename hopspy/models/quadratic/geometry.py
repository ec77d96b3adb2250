"""Geometry steps: points that are evaluated to keep the model's sample well poised.

Each is a step of shape (d,) in the unit ball.
"""

from functools import cached_property

import numpy as np

from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.models.quadratic.subproblem import trust_region_step
from hopspy.space.linear.pivoting import SparseRows, is_large_and_sparse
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


class _Projection:
    """Finds the allowed steps that are nearest to given ones."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits

    @cached_property
    def _sparse_rows(self) -> SparseRows | None:
        normals = self._limits.normals
        return SparseRows(normals) if is_large_and_sparse(normals) else None

    def both_ways(self, direction: Array) -> list[Array]:
        """The allowed steps nearest to a unit vector and to its opposite."""
        ends = (direction, -direction)
        return [end if self._limits.allow(end) else self._nearest(end) for end in ends]

    def _nearest(self, end: Array) -> Array:
        """Among many variables, a problem of least distance is far quicker than a general one."""
        limits = self._limits
        if len(end) > _MANY and not len(limits.held):
            room = limits.room - limits.normals @ end
            if (rows := self._sparse_rows) and (step := rows.shortest_step(room)) is not None:
                return np.asarray(end + step)
            if found := least_distance(limits.normals, room):
                return np.asarray(end + found[0])
        return trust_region_step(-end, np.eye(len(end)), limits).u


def first_steps(size: int, limits: Limits, each: int) -> list[Array]:
    """One or two steps along each axis; two go one each way, unless one way is barred."""
    steps, projection = [], _Projection(limits)
    for axis in np.eye(size):
        longer, shorter = sorted(projection.both_ways(axis), key=lambda u: -round(float(u @ u), 6))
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
    found, projection = [], _Projection(limits)
    for spread, direction in zip(spreads[:most], directions.T):
        if spread < _LEAST_SPREAD**2:
            ends = projection.both_ways(random.choice([-1, 1]) * direction)
            is_second = abs(ends[1] @ direction) > abs(ends[0] @ direction) + _CLEARLY_LONGER
            u = _SPREADING_LENGTH * ends[int(is_second)]
            if (u @ direction) ** 2 > 2 * spread + _ROUNDING:
                found.append(u)
    return found


def random_direction(size: int, random: np.random.Generator) -> Array:
    """A unit vector, with every direction as likely as another."""
    vector = random.normal(size=size)
    return np.asarray(vector / np.linalg.norm(vector))
