"""The linear least-squares problem |e + J u|^2 at a fit's solution, under its constraints.

J (m, d) are the slopes of the m residuals e in d directions (Bates and Watts, Nonlinear Regression
Analysis and Its Applications, 1988, section 2.3). Inside, each direction is scaled so that its
column has length 1; a singular value is then comparable with the slopes' relative error.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hopspy.models.linearization import LEAST_ERROR, TOUCHING, Linearization, Slopes
from hopspy.space.linear.projection import least_distance
from hopspy.space.linear.region import null_space
from hopspy.vectors import Array

LINEAR_REACH = 0.2  # the step within which the residuals are taken to be linear
SHORT_STEP = 1e-3  # within which the solution is reached; with exact data, any gain would be much
_FAR = 1e6  # a reach that stands for none
_RANK_MARGIN = 3.0  # times the slopes' error, below which a singular value may be 0
_INVOLVED = 0.02  # the least share of a quantity in a direction that the data do not determine
_NEAR = 0.01  # a step; a limit within it is active if the linear problem's solution lies on it


class Estimator(NamedTuple):
    """The solution with some limits held: the step is u = -factor @ basis^T e."""

    factor: Array  # (d, k)
    basis: Array  # (m, k), orthonormal
    unseen: Array  # (d, z): the directions that the data do not determine, scaled and orthonormal
    sizes: Array  # (d,): that scale

    def influences(self, rows: Array) -> Array:
        """The influence (v, m) of each residual on each of the quantities rows @ u."""
        return np.asarray(rows @ self.factor @ self.basis.T)

    def misses(self, rows: Array) -> Array:
        """For each of the quantities rows @ u, whether the data leave it undetermined."""
        scaled = rows / self.sizes
        parts = np.linalg.norm(scaled @ self.unseen, axis=1)
        return np.asarray(parts > _INVOLVED * np.linalg.norm(scaled, axis=1))


class LinearFit:
    """The problem's slopes, its limits normals @ u <= room, and its solution `step`."""

    def __init__(self, fit: Linearization, slopes: Slopes, residuals: Array) -> None:
        self.residuals = residuals
        jacobian = slopes.of(fit.residuals_at, fit.best) * ~slopes.is_idle[:, None]
        self._sizes = np.linalg.norm(jacobian, axis=1)
        self.is_idle = self._sizes == 0
        self._sizes[self.is_idle] = self._sizes.max() or 1.0
        self._left, self._triangle = np.linalg.qr(jacobian.T / self._sizes)
        self._least = _RANK_MARGIN * max(slopes.error, LEAST_ERROR)
        left, singular, _ = np.linalg.svd(self._triangle, full_matrices=False)
        self.free = self._left @ left[:, singular > self._least]  # spans the slopes, with no limit
        self._take_limits(fit, slopes)
        self.step, self.gain, is_pressed = self._solution(LINEAR_REACH)
        effects = self.room * (np.abs(self.normals) @ (self._sizes * ~self.is_idle))
        is_touched = (self.room <= TOUCHING) & (effects <= np.sqrt(np.mean(residuals**2)))
        self.active = np.flatnonzero(is_touched | (is_pressed & (self.room <= _NEAR)))

    def _take_limits(self, fit: Linearization, slopes: Slopes) -> None:
        """Add the simulated constraints to the limits that the linearization knows."""
        rises = slopes.of(lambda point: np.array(point.score.margins), fit.best).T
        lengths = np.linalg.norm(rises, axis=1)
        is_moved = lengths > 0
        normals = -rises[is_moved] / lengths[is_moved, None]
        room = np.array(fit.best.score.margins)[is_moved] / lengths[is_moved]
        count = int(is_moved[: len(fit.best.equalities)].sum())
        self._equalities = normals[:count]
        self.normals = np.vstack([fit.normals, normals[count:]])
        self.room = np.append(fit.room, room[count:].clip(0))

    def estimator(self, held: Array | list[int]) -> Estimator:
        """The solution that keeps the equalities, and stays on the limits with these indices."""
        rows = np.vstack([self._equalities, self.normals[held]]) / self._sizes
        free = null_space(rows, self._least)
        left, singular, right = np.linalg.svd(self._triangle @ free)
        count = int((singular > self._least).sum())
        seen, unseen = np.hsplit(free @ right.T, [count])
        factor = seen / singular[:count] / self._sizes[:, None]
        return Estimator(factor, self._left @ left[:, :count], unseen, self._sizes)

    def change_over(self, step: Array) -> Array:
        """The change (m,) of the residuals that the slopes give for a step."""
        return np.asarray(self._left @ (self._triangle @ (self._sizes * step)))

    @cached_property
    def far_step(self) -> tuple[Array, float]:
        """The best step within the limits however long it is, and its gain."""
        is_short = np.abs(self.step).max() < LINEAR_REACH / 2
        return (self.step, self.gain) if is_short else self._solution(_FAR)[:2]

    def _solution(self, reach: float) -> tuple[Array, float, Array]:
        """The best step within the limits and a reach, its gain, and the limits that it meets.

        In coordinates y in which the squares are |y - y0|^2, that is a problem of least distance.
        """
        factor, basis, unseen, sizes = self.estimator([])
        aim, box = -basis.T @ self.residuals, np.eye(len(sizes))
        if not (length := float(np.linalg.norm(aim))):
            return np.zeros(len(sizes)), 0.0, np.zeros(len(self.room), bool)
        moves = length * np.hstack([factor, unseen / self._least / sizes[:, None]])
        aim = np.append(aim / length, np.zeros(unseen.shape[1]))
        rows = np.vstack([self.normals, box, -box]) @ moves
        room = np.append(self.room, np.full(2 * len(box), reach))
        lengths = np.linalg.norm(rows, axis=1) + 1e-300
        found = least_distance(rows / lengths[:, None], (room - rows @ aim) / lengths)
        shift, active = found or (-aim, [])
        gain = length**2 * max(1 - float(shift @ shift), 0.0)
        return moves @ (aim + shift), gain, np.isin(range(len(self.room)), active)
