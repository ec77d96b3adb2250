"""Intervening variables: powers of the positive variables, in which a response may be simpler.

A mass is linear in the sizes x, a stress in 1 / x, and the logarithm of a product in ln x (Schmit
and Farshi, AIAA J. 12, 1974). For a step u (d,) from the centre c, and each power p, a variable
changes by s ((x / c)^p - 1) / p, or by s ln(x / c) for p = 0. Here s = dz / d ln x, so that all
agree with the search coordinates z to first order. In the trust region's units, those changes are
the *warped step* v (d,). There are four: p = 1, 0 and -1, and the plain step u.
"""

from typing import NamedTuple

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.space.coordinates import Coordinates
from hopspy.vectors import Array

LINEAR, LOGARITHM, RECIPROCAL, PLAIN = range(4)  # the indices of the warped steps
_LARGEST_LOG = 30.0  # of x / c; keeps the powers finite where a solver looks beyond the bounds
_LEAST_MOVE = np.expm1(-_LARGEST_LOG)


class Warp(NamedTuple):
    """The warped steps round one centre, for q positive variables."""

    moves: Array  # (q, d): the change of z / s for a step
    units: Array  # (d, q): the step for a change of z / s
    is_log: Array  # (q,): whether z is a logarithm already

    @staticmethod
    def at(centre: Array, frame: Ellipsoid, coordinates: Coordinates) -> "Warp":
        """The warp of the positive variables that no linear equality ties."""
        scales, is_log = coordinates.log_scales(centre)
        rows = [i for i in frame.own_variables if scales[i] > 0]
        units = frame.coordinates(np.diag(scales)[rows]).T
        return Warp(frame.axes[rows] / scales[rows, None], units, is_log[rows])

    @property
    def powers(self) -> list[int]:
        """The indices of the warped steps that differ from each other."""
        if not len(self.is_log):
            return [PLAIN]
        is_mixed = self.is_log.any() and not self.is_log.all()
        return (
            [PLAIN, LINEAR, LOGARITHM, RECIPROCAL]
            if is_mixed
            else [PLAIN, LINEAR if self.is_log.all() else LOGARITHM, RECIPROCAL]
        )

    def _logs(self, moves: Array) -> Array:
        """ln(x / c) after these changes of z / s."""
        logs = np.where(self.is_log, moves, np.log1p(np.maximum(moves, _LEAST_MOVE)))
        return np.asarray(np.minimum(np.maximum(logs, -_LARGEST_LOG), _LARGEST_LOG))

    def steps(self, u: Array) -> Array:
        """The four warped steps, (4, d) of a step (d,), or (4, m, d) of m steps."""
        logs = self._logs(moves := u @ self.moves.T)
        changes = np.array([np.expm1(logs), logs, -np.expm1(-logs), moves])
        return np.asarray(u + (changes - moves) @ self.units.T)

    def stretches(self, u: Array) -> Array:
        """The derivative of each variable's change by z, after a step; shape (4, q)."""
        ratios = np.exp(self._logs(self.moves @ u))
        own = np.where(self.is_log, 1.0, ratios)
        return np.asarray(np.array([ratios, np.ones(len(own)), 1 / ratios, own]) / own)

    @property
    def bends(self) -> Array:
        """The second derivative of each variable's change at the centre, times s; shape (4, q)."""
        return np.vstack([np.array([[1], [0], [-1]]) - ~self.is_log, np.zeros(len(self.is_log))])

    def stretched(self, radius: float) -> "Warp":
        """The warp in terms of u / radius."""
        return self._replace(moves=self.moves * radius, units=self.units / radius)
