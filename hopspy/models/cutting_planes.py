"""The model of a bundle method: each function is the largest of its tangent planes.

All functions are to be small: the first is the objective, and the others, the excesses, should be
at most 0. With w = R^-1 u for a step u and an inverse Hessian R R^T, the step minimizes

    |w|^2 / 2  +  max_j (g_j . u - a_j)  +  penalty * max(0, max_jk (e_k + g_jk . u - a_jk))

where e_k is an excess at the centre, and g_jk its slope at the j-th place. a_jk is by how much that
plane misses the value at the centre, or a share of its squared distance if that is more, which
allows for functions that are not convex. Kiwiel, Methods of Descent for Nondifferentiable
Optimization (1985), chapters 3 and 6. There are m tangents of k functions in d dimensions.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.vectors import Array

_LOCALITY = 0.01  # the share of the squared distance in a_jk; found by experiment
_VERTEX = 1e3  # V in `_least_distance`, in units of the highest plane
_INCONSISTENT = 1e-9  # the residual of the dual problem below which the planes allow no step
_LEAST_CURVATURE = 0.2  # Powell's damping: an update keeps this share of the old, along the step
_MOST_SOFTENING = 4.0  # of all of H in one update; found by experiment


class Tangent(NamedTuple):
    """The values and slopes of k functions at one place."""

    place: Array  # (d,)
    values: Array  # (k,)
    slopes: Array  # (k, d)


class Proposal(NamedTuple):
    """A step, and what the planes say of it."""

    u: Array
    predicted_reduction: float  # of the objective plus the penalized excess
    multipliers: Array  # (k,), the objective's being 1
    is_on_kink: bool  # whether any but the centre's tangent has a say in it


class CuttingPlanes:
    """The cutting-plane model round a centre, in the metric whose factor R is `root`."""

    def __init__(self, tangents: list[Tangent], centre: Tangent, root: Array) -> None:
        places, values, slopes = map(np.array, zip(*tangents))  # (m, d), (m, k), (m, k, d)
        moves = centre.place - places
        errors = centre.values - values - np.einsum("jkd,jd->jk", slopes, moves)
        squares = (np.linalg.solve(root, moves.T) ** 2).sum(axis=0)
        self._errors, self._far = np.abs(errors), _LOCALITY * squares[:, None]
        self._excesses = np.append(0.0, centre.values[1:])
        self._slopes, self._root = slopes, root

    def best_step(self, penalty: float, limits: Limits, scale: float) -> Proposal | None:
        """The model's minimum; None if rounding hides it. `scale` guesses the reduction."""
        count, functions, size = self._slopes.shape
        factors = np.append(1.0, np.full(functions - 1, penalty))
        heights = factors * self._excesses - np.maximum(factors * self._errors, self._far)
        slopes = factors[:, None] * self._slopes
        owners = np.tile(np.arange(functions) > 0, count).astype(int)
        weights = _least_distance(
            np.concatenate([heights.ravel() / scale, [0.0], -limits.room]),
            np.vstack([slopes.reshape(-1, size) / scale, np.zeros(size), limits.normals])
            @ (root := self._root * math.sqrt(scale)),
            np.concatenate([owners, [1], np.full(len(limits.room), -1)]),
        )
        if weights is None:
            return None
        u = root @ weights[0]
        after = (heights + slopes @ u).max(axis=0)
        excess_before = penalty * self._excesses.max()
        reduction = excess_before - after[0] - after[1:].max(initial=0.0)
        multipliers = weights[1][: count * functions].reshape(count, functions)
        is_on_kink = multipliers[:-1].sum() > 0.01
        return Proposal(u, float(reduction), factors * multipliers.sum(axis=0), is_on_kink)

    def slopes_at(self, u: Array) -> Array:
        """For each function, the slope of the plane that is highest after a step; shape (k, d)."""
        rows = np.argmax(self._slopes @ u - self._errors, axis=0)
        return np.asarray(self._slopes[rows, np.arange(len(rows))])


def _least_distance(heights: Array, slopes: Array, owners: Array) -> tuple[Array, Array] | None:
    """The w that minimizes |w|^2 / 2 + v_0 + v_1, and the multipliers of the planes.

    Each plane height + slope . w is at most the v of its owner, or 0 if that is -1. Each v is
    replaced by (v + V)^2 / 2V, whose slope is 1 + v / V. For a large V that is nearly the same,
    and is a least-distance problem (Lawson and Hanson, Solving Least Squares Problems, chapter 23).
    """
    vertex = _VERTEX * max(1.0, float(heights.max()))
    rows = np.hstack([-slopes, (owners[:, None] == (0, 1)) * math.sqrt(vertex)])
    lengths = np.linalg.norm(rows, axis=1) + 1e-300
    system = np.vstack([rows.T, (heights + vertex * (owners >= 0)) / math.sqrt(vertex)]) / lengths
    goal = (np.arange(len(system)) == len(system) - 1).astype(float)
    try:
        weights, misfit = scipy.optimize.nnls(system, goal, maxiter=30 * len(rows))
    except (RuntimeError, ValueError):
        return None
    if misfit < _INCONSISTENT:
        return None
    multipliers = weights / lengths * math.sqrt(vertex) / misfit**2
    return -multipliers @ slopes, multipliers


class InverseHessian:
    """The inverse Hessian H = R R^T, kept positive definite by damped BFGS updates of R.

    Nocedal and Wright, Numerical Optimization (2006), sections 6.1 and 18.3. Where a step shows
    less curvature than H has, all of H is softened first, as Al-Baali (1998) advises.
    """

    def __init__(self, root: Array) -> None:
        self.root = root  # (d, d)

    @property
    def curvatures(self) -> Array:
        """The diagonal of the Hessian."""
        return np.asarray((np.linalg.inv(self.root) ** 2).sum(axis=0))

    def update(self, step: Array, change: Array) -> None:
        """Make the BFGS update for the gradient's `change` over a step.

        With s = R^-1 step and y = R^T change: R <- R (I - s y^T / s.y + s s^T / (|s| sqrt(s.y))).
        """
        s, y = np.linalg.solve(self.root, step), self.root.T @ change
        old, seen = float(s @ s), float(s @ y)
        if not (0 < old < math.inf and math.isfinite(seen)):
            return
        stretch = math.sqrt(old / min(max(seen, old / _MOST_SOFTENING), old))
        s, y, old = s / stretch, y * stretch, old / stretch**2
        if seen < _LEAST_CURVATURE * old:
            share = (1 - _LEAST_CURVATURE) * old / (old - seen)
            y, seen = share * y + (1 - share) * s, _LEAST_CURVATURE * old
        bend = s / math.sqrt(old * seen) - y / seen
        self.root = stretch * self.root + np.outer(step, bend)
