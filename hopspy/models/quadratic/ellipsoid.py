"""The trust region: an ellipsoid within the equalities, and coordinates that make it a ball."""

from typing import NamedTuple

import numpy as np

from hopspy.space.linear.region import Region, null_space
from hopspy.vectors import Array

_LARGEST_ASPECT = 1e12  # of the longest axis to the shortest, so that the axes can be inverted
_ROUNDING = 1e-12  # by which a computed step may break a linear constraint


class Limits(NamedTuple):
    """Linear constraints on a step: normals @ u <= room, and held @ u = at."""

    normals: Array  # (inequalities, d), each of length 1
    room: Array
    held: Array  # (equalities, d)
    at: Array

    def within(self, radius: float, reach: float = 1.0) -> "Limits":
        """The constraints within so many radii of a ball's centre, in units of its radius."""
        near = self.room < reach * radius
        return Limits(self.normals[near], self.room[near] / radius, self.held, self.at / radius)

    def allow(self, u: Array) -> bool:
        """Whether a step keeps the constraints."""
        return not len(self.held) and bool((self.normals @ u <= self.room + _ROUNDING).all())


class Ellipsoid:
    """The trust region |u| <= 1 in the coordinates u (d,) of x = centre + axes @ u.

    `axes` has shape (n, d), where d is what the equalities and the fixed variables leave of n.
    """

    def __init__(self, region: Region, lengths: Array, held: tuple[int, ...] = ()) -> None:
        self._region = region
        is_free = (region.lower < region.upper) & ~np.isin(range(region.size), held)
        rows = region.inequalities
        equalities = np.vstack([region.equalities.matrix, rows.matrix[rows.lower == rows.upper]])
        is_tied, identity = is_free & equalities.any(axis=0), np.eye(region.size)
        # The first axes are those of these variables; the others lie within the equalities.
        self.own_variables: list[int] = np.flatnonzero(is_free & ~is_tied).tolist()
        within = identity[:, is_tied] @ null_space((equalities * lengths)[:, is_tied])
        basis = np.hstack([identity[:, self.own_variables], within])
        self._first_axes, self._first_inverse = lengths[:, None] * basis, basis.T / lengths
        self._shape = np.eye(basis.shape[1])
        self.size = basis.shape[1]
        self.radius = 1.0
        self._refresh(self._shape)

    def _refresh(self, inverse_shape: Array) -> None:
        self._axes = self._first_axes @ self._shape
        self._inverse = inverse_shape @ self._first_inverse

    @property
    def axes(self) -> Array:
        """The ellipsoid's axes, as columns."""
        return self.radius * self._axes

    @property
    def extents(self) -> Array:
        """How far the ellipsoid reaches in each variable."""
        return np.asarray(self.radius * np.linalg.norm(self._axes, axis=1))

    def coordinates(self, displacements: Array) -> Array:
        """The u of each row of x - centre."""
        return np.asarray(displacements @ self._inverse.T / self.radius)

    def reshape(self, directions: Array, factors: Array) -> None:
        """Stretch the ellipsoid along these orthonormal directions (columns, in u)."""
        stretch = np.eye(self.size) + (directions * (factors - 1)) @ directions.T
        left, lengths, right = np.linalg.svd(self._shape @ stretch)
        lengths = np.maximum(lengths, lengths[0] / _LARGEST_ASPECT)
        mean = float(np.exp(np.log(lengths).mean()))
        self.radius *= mean
        self._shape = (left * (lengths / mean)) @ right
        self._refresh((right.T * (mean / lengths)) @ left.T)

    def limits(self, centre: Array, reach: float = 1.0) -> Limits:
        """The bounds and linear inequalities within `reach` of a centre."""
        axes, room = self.axes, np.maximum(self._region.room(centre), 0.0)
        if np.isinf(room).all():
            return Limits(axes[:0], room[:0], axes[:0], room[:0])
        rows = np.vstack([axes, self._region.inequalities.matrix @ axes])
        noise = 1e-13 * np.abs(self._region.inequalities.matrix) @ self.extents
        lengths = np.linalg.norm(rows, axis=1)
        lengths[len(axes) :][lengths[len(axes) :] <= noise] = 0.0
        near = np.flatnonzero(room < reach * lengths.repeat(2))
        signs = np.where(near % 2, 1.0, -1.0) / lengths[near // 2]
        normals = rows[near // 2] * signs[:, None]
        return Limits(normals, room[near] / lengths[near // 2], normals[:0], room[:0])
