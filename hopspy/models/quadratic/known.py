"""Quadratic expansions of the functions that need no evaluation, as they have only variables."""

import numpy as np

from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.problem.problem import Problem
from hopspy.space.coordinates import Coordinates
from hopspy.vectors import Array

_STEP = 0.05  # of the differences, in radii: short beside the region, and long beside rounding
_MOST_CROSSED = 40  # variables; with more, the n (n - 1) points for cross terms cost too much


class KnownFunctions:
    """The objective, if it has no response in it, and the conditions."""

    def __init__(self, problem: Problem, coordinates: Coordinates) -> None:
        self._source, self._conditions = problem.goal.source, problem.space.conditions
        self._coordinates = coordinates

    def objective(self, centre: Array, axes: Array) -> Quadratics | None:
        """The objective to be minimized, as a function of u in z = centre + axes @ u."""
        if not self._source.knows_cost:
            return None
        costs = self._source.known_costs(self._stencil(centre, axes))
        models = _expansion(costs[:, None], axes.shape[1])
        return models if _are_finite(models).all() else None

    def conditions(self, centre: Array, axes: Array) -> tuple[Quadratics, int] | None:
        """The conditions that have a slope here, and how many of the first are equalities."""
        if not self._conditions:
            return None
        models = _expansion(self._conditions.margins(self._stencil(centre, axes)), axes.shape[1])
        rows = np.flatnonzero(_are_finite(models) & models.gradients.any(axis=1))
        count = int(self._conditions.is_equality[rows].sum())
        return (models.part(rows), count) if len(rows) else None

    def _stencil(self, centre: Array, axes: Array) -> Array:
        """The centre; then a step along each axis and each pair of axes; then their opposites."""
        identity = np.eye(axes.shape[1])
        first, second = _pairs(axes.shape[1])
        steps = _STEP * np.vstack([identity, identity[first] + identity[second]]) @ axes.T
        return self._coordinates.beyond_bounds(np.vstack([centre, centre + steps, centre - steps]))


def _pairs(size: int) -> tuple[Array, ...]:
    return np.triu_indices(size if size <= _MOST_CROSSED else 0, 1)


def _expansion(values: Array, size: int) -> Quadratics:
    """Central differences of k functions on a stencil; `values` has shape (points, k).

    With s(d) = (f(h d) - 2 f(0) + f(-h d)) / h**2, the Hessian is H_ii = s(e_i) and
    H_ij = (s(e_i + e_j) - H_ii - H_jj) / 2 (Abramowitz and Stegun, formula 25.3.27).
    """
    ahead, behind = np.vsplit(values[1:], 2)
    gradients = (ahead - behind)[:size].T / (2 * _STEP)
    bends = (ahead - 2 * values[0] + behind).T / _STEP**2
    hessians = bends[:, :size, None] * np.eye(size)
    first, second = _pairs(size)
    crossed = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
    hessians[:, first, second] = hessians[:, second, first] = crossed
    return Quadratics(values[0].copy(), gradients, hessians)


def _are_finite(models: Quadratics) -> Array:
    return np.asarray(np.isfinite(models.constants + models.sizes()))
