"""The feasible region of the bounds and linear constraints, and distances within it.

A point x is (n,), and the matrix of m inequalities is (m, n). Geometry is measured in the scaled
space y = (x - origin) / scaling. The *rows* are the n bounds followed by the inequalities, each
with a lower and an upper *side*. Side 2k is the lower side of row k and side 2k + 1 its upper side,
so an array with an entry for each side is (2 (n + m),).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopspy.space.linear.pivoting import SparseRows, is_large_and_sparse
from hopspy.vectors import Array, Vector

ROUNDING = 16 * float(np.finfo(float).eps)  # relative error allowed for a few operations
# A lower bound farther off than this, in units of the scaling, stands for none. To measure from
# it would cost a point more than six of its digits.
_FARTHEST_ORIGIN = 1e6


class Rows(NamedTuple):
    """Linear constraints lower <= matrix @ x <= upper."""

    matrix: Array
    lower: Array
    upper: Array

    @staticmethod
    def none(size: int) -> "Rows":
        """No constraints on `size` variables."""
        return Rows(np.zeros((0, size)), np.zeros(0), np.zeros(0))


def null_space(rows: Array, tolerance: float = 1e-12) -> Array:
    """An orthonormal basis, as columns, of the vectors orthogonal to all `rows`.

    This is scipy.linalg.null_space for rows of any length, without the time that importing
    SciPy would add to every start.
    """
    rows = unit_rows(rows)
    if not len(rows):
        return np.eye(rows.shape[1])
    _, singular, right = np.linalg.svd(rows)
    rank = int(np.sum(singular > max(tolerance, ROUNDING * max(rows.shape))))
    return right[rank:].T


def independent_rows(rows: Array, tolerance: float) -> Array:
    """The indices of the rows that are linearly independent of earlier ones, by Gram-Schmidt.

    A row is dropped if no more than `tolerance` of it is left, so all should be of length about 1.
    """
    basis, kept = rows[:0], []
    for index, row in enumerate(rows):
        rest = row - (basis @ row) @ basis
        if (length := np.linalg.norm(rest)) > tolerance:
            basis = np.vstack([basis, rest / length])
            kept.append(index)
    return np.array(kept, dtype=int)


def lie_in_span(rows: Array, others: Array, tolerance: float) -> Array:
    """For each row, whether it lies in the span of `others`, within a relative tolerance."""
    lengths = np.linalg.norm(rows, axis=1)
    rests = np.linalg.norm(rows @ null_space(others, tolerance), axis=1)
    return np.asarray((rests <= tolerance * lengths) & (lengths > 0))


def unit_rows(rows: Array, shortest: float = 0.0) -> Array:
    """The rows scaled to length 1, without those no longer than `shortest`."""
    lengths = np.linalg.norm(rows, axis=1)
    keep = lengths > shortest
    unit: Array = rows[keep] / lengths[keep, None]
    return unit


@dataclass(frozen=True, eq=False)
class Region:
    """Bounds, linear inequalities and linear equalities, with the scaling of the variables."""

    lower: Array
    upper: Array
    scaling: Array
    inequalities: Rows
    equalities: Rows  # lower and upper are the same
    tolerance: float = 1e-12  # a side this close to a point is active there
    # Judge activity and snapping by each row's own length alone, whatever the equalities and the
    # size of the point.
    plain_lengths: bool = field(default=False, kw_only=True)

    @staticmethod
    def box(lower: Array, upper: Array, scaling: Array) -> "Region":
        """A region with nothing but bounds."""
        return Region(lower, upper, scaling, Rows.none(len(lower)), Rows.none(len(lower)))

    @staticmethod
    def everywhere(size: int) -> "Region":
        """A region that allows every point."""
        return Region.box(np.full(size, -np.inf), np.full(size, np.inf), np.ones(size))

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    @cached_property
    def has_rows(self) -> bool:
        """Whether there is any constraint beyond the bounds."""
        return bool(len(self.inequalities.matrix) or len(self.equalities.matrix))

    @cached_property
    def bounds(self) -> tuple[list[float], list[float]]:
        """The bounds as plain floats, for loops over single entries."""
        return self.lower.tolist(), self.upper.tolist()

    @cached_property
    def origin(self) -> Array:
        """The origin of the scaled space."""
        return np.where(np.isfinite(self.lower), self.lower, 0.0)

    @cached_property
    def scaled_equalities(self) -> Array:
        """The equalities' normals in scaled space."""
        return self.equalities.matrix * self.scaling

    @cached_property
    def scaled_inequalities(self) -> Array:
        """The inequalities' normals in scaled space."""
        return self.inequalities.matrix * self.scaling

    @cached_property
    def side_lengths(self) -> Array:
        """The length of each side's normal in scaled space."""
        lengths = np.linalg.norm(self.scaled_inequalities, axis=1)
        return np.repeat(np.concatenate([np.ones(self.size), lengths]), 2)

    @cached_property
    def free_side_lengths(self) -> Array:
        """The length of each side's normal, projected onto the null space of the equalities."""
        if not len(self.equalities.matrix):
            return self.side_lengths
        free = null_space(self.scaled_equalities)
        parts = np.vstack([free, self.scaled_inequalities @ free])
        lengths = np.repeat(np.linalg.norm(parts, axis=1), 2)
        return np.where(lengths > ROUNDING * self.size * self.side_lengths, lengths, 0.0)

    def scaled(self, x: Array) -> tuple[Array, Array]:
        """The point in scaled space, and the origin from which it is measured."""
        with np.errstate(over="ignore"):
            is_far = np.abs(x - self.origin) / self.scaling > _FARTHEST_ORIGIN
            origin = np.where(is_far, 0.0, self.origin)
            return (x - origin) / self.scaling, origin

    def gaps(self, x: Array) -> Array:
        """|a @ y - b| for each side, with the point and the side scaled before they are subtracted.

        This is the size of the slack, rounded as in HOPSPACK and APPSPACK. A step often ends at
        the very distance that makes a side near, and then the rounding decides what is tried next.
        """
        y, origin = self.scaled(x)
        signs, limits = self._signed_limits
        shifts = np.concatenate([origin, self.inequalities.matrix @ origin]).repeat(2)
        values = np.concatenate([y, self.scaled_inequalities @ y]).repeat(2)
        with np.errstate(over="ignore"):
            gaps: Array = np.abs((signs * limits - shifts) / self.side_units - values)
        return gaps

    def distances(self, gaps: Array, lengths: Array) -> Array:
        """The distance to each side, gaps / lengths; with a length of 0, either 0 or infinity."""
        flat = np.where(gaps < self.tolerance, 0.0, np.inf)
        with np.errstate(over="ignore"):
            return np.asarray(np.divide(gaps, lengths, out=flat, where=lengths > 0))

    def with_bounds(self, lower: Array, upper: Array) -> "Region":
        """A copy of this region with other bounds."""
        return replace(self, lower=lower, upper=upper)

    def normals(self, sides: Sequence[int]) -> Array:
        """The outward normals of these sides in scaled space, as rows."""
        normals = np.zeros((len(sides), self.size))
        for normal, side in zip(normals, sides):
            row, sign = side // 2, 1.0 if side % 2 else -1.0
            if row < self.size:
                normal[row] = sign
            else:
                normal[:] = sign * self.scaled_inequalities[row - self.size]
        return normals

    @cached_property
    def sparse_rows(self) -> SparseRows | None:
        """The normals of the equalities and then of all sides, if they are many and sparse."""
        if not is_large_and_sparse(np.vstack([self.equalities.matrix, self.inequalities.matrix])):
            return None
        sides = self.normals(range(len(self.side_lengths)))
        return SparseRows(np.vstack([self.scaled_equalities, sides]), len(self.scaled_equalities))

    def room(self, x: Array) -> Array:
        """Each side's unscaled slack at x: negative if violated, infinite if there is no side."""
        rows = self.inequalities.matrix
        values = np.concatenate([x, rows @ x]) if len(rows) else x
        signs, limits = self._signed_limits
        with np.errstate(over="ignore"):  # some decks write the largest number for "no bound"
            room: Array = limits - signs * values.repeat(2)
        return room

    def slacks(self, x: Array) -> Array:
        """Each side's slack at x in scaled space: negative if violated."""
        with np.errstate(over="ignore"):
            return self.room(x) / self.side_units

    @cached_property
    def side_units(self) -> Array:
        """For each side, the divisor that turns `room` into `slacks`."""
        return np.concatenate([self.scaling, np.ones(len(self.inequalities.matrix))]).repeat(2)

    @cached_property
    def _signed_limits(self) -> tuple[Array, Array]:
        lower = np.concatenate([self.lower, self.inequalities.lower])
        upper = np.concatenate([self.upper, self.inequalities.upper])
        return np.tile([-1.0, 1.0], len(lower)), np.column_stack([-lower, upper]).ravel()

    def residuals(self, x: Array) -> Array:
        """The residual b - A @ x of each equality."""
        return np.asarray(self.equalities.lower - self.equalities.matrix @ x)

    @cached_property
    def row_terms(self) -> tuple[Array, Array]:
        """For each inequality, how many terms it has, and whether any of them can change."""
        matrix = self.inequalities.matrix
        can_move = np.any(matrix[:, self.lower < self.upper], axis=1)
        return np.count_nonzero(matrix, axis=1), np.asarray(can_move)

    def row_magnitudes(self, x: Array) -> Array:
        """For each inequality a, |a| @ |x|, with which the rounding error of a @ x grows."""
        return np.asarray(self._absolute_inequalities @ np.abs(x))

    @cached_property
    def _absolute_inequalities(self) -> Array:
        return np.asarray(np.abs(self.inequalities.matrix))

    def allowances(self, x: Array) -> Array:
        """For each side, the slack below which it is active at x; never below rounding error."""
        lengths = self.side_lengths if self.plain_lengths else self.free_side_lengths
        allowances = self.tolerance * np.maximum(lengths, self._magnitude(x))
        if len(self.inequalities.matrix):
            rounding = np.repeat(ROUNDING * self.row_magnitudes(x), 2)
            rows = allowances[2 * self.size :]
            np.maximum(rows, rounding, out=rows)
        return allowances

    def bound_allowance(self, x: Vector) -> float:
        """A cheap upper bound on the `allowances` of the variables' bounds at x."""
        origin, least_unit = self._origin_and_least_unit
        return 2 * self.tolerance * (1 + math.dist(x, origin) / least_unit)

    @cached_property
    def _origin_and_least_unit(self) -> tuple[Vector, float]:
        return tuple(self.origin.tolist()), float(self.scaling.min())

    def equality_allowances(self, x: Array) -> Array:
        """For each equality, the residual up to which it holds at x."""
        lengths = np.linalg.norm(self.scaled_equalities, axis=1)
        rounding = ROUNDING * (np.abs(self.equalities.matrix) @ np.abs(x))
        asked = self.tolerance * np.maximum(lengths, self._magnitude(x))
        return np.asarray(np.maximum(asked, rounding))

    def _magnitude(self, x: Array) -> float:
        if self.plain_lengths:
            return 0.0
        return math.hypot(*(np.minimum(abs(x - self.origin), abs(x)) / self.scaling).tolist())

    def contains(self, point: Array | Vector) -> bool:
        """Whether a point satisfies the bounds exactly, and other constraints within tolerance."""
        x = np.asarray(point)
        if not (np.isfinite(x).all() and (x >= self.lower).all() and (x <= self.upper).all()):
            return False
        if len(self.inequalities.matrix) and (self.slacks(x) < -self.allowances(x)).any():
            return False
        return self.keeps_equalities(x)

    def keeps_equalities(self, x: Array) -> bool:
        """Whether every equality holds at x, within tolerance."""
        if not len(self.equalities.matrix):
            return True
        return bool((np.abs(self.residuals(x)) <= self.equality_allowances(x)).all())

    def clip(self, x: Array | Vector) -> Array:
        """The nearest point within the bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def middle(self) -> Array:
        """For each variable the midpoint of its bounds, or its only bound, or 0."""
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        low = np.where(has_lower, self.lower, np.where(has_upper, self.upper, 0.0))
        high = np.where(has_upper, self.upper, low)
        return low / 2 + high / 2
