"""An interpolant of a fit's whole vector of residuals, which follows a bent valley.

From m steps u_i (d,), the centre's first, and their residuals (m, p), it is

    r(u) = b_0 + B^T v + sum_i w_i phi(|v - v_i|^2),    phi(s) = s^2 / (1 + s / l^2)

where v is the step itself, or the step in the logarithms of the positive variables. Beside the
linear part, phi is the inverse quadratic radial basis function (Fasshauer, Meshfree Approximation
Methods with MATLAB, 2007, chapters 4 and 8). All residuals share the length l, the choice of v and
any noise: those of the greatest restricted likelihood (Harville, Biometrika 61, 1974), with the
variance pooled over the residuals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from hopspy.models.quadratic.powers import LOGARITHM, PLAIN, Warp
from hopspy.vectors import Array

# All were found by experiment. A cost is minus twice a log likelihood.
_LENGTHS = (0.1, 0.3, 1.0, 3.0, 10.0, 30.0)  # that are tried, times the farthest point's distance
_USUAL_LENGTH, _LENGTH_PRIOR = 10.0, 0.1  # in radii; and the cost of each factor e from that
_FOR_LOGARITHMS = 0.3  # the cost by which they are preferred while the points cannot tell
_NOISE_EVIDENCE = 6.0  # the cost of believing in noise
_JITTER, _LEAST_JITTER, _FLAT = 1e-13, 1e-19, 1e-10  # keep the algebra regular


class _Solution(NamedTuple):
    cost: float
    nodes: "_Nodes"
    length: float
    noise: float
    kernel: Array  # (m, m), with the noise
    factor: Array  # of the kernel between the contrasts


def _phi(squares: Array, length: float) -> tuple[Array, Array, Array]:
    """The basis function of squared distances, and its first two derivatives by them."""
    decay = 1 / (1 + squares / length**2)
    return squares**2 * decay, squares * decay * (1 + decay), 2 * decay**3


class _Nodes:
    """The points in one kind of coordinates, with their changes split from the linear part."""

    def __init__(self, places: Array, changes: Array, counts: Array | float, power: int) -> None:
        self.places, self.power, self._counts = places, power, counts
        self._squares = np.array([((places - each) ** 2).sum(axis=1) for each in places])
        left, singular, right = np.linalg.svd(np.column_stack([np.ones(len(places)), places]))
        rank = int((singular > _FLAT * singular[0]).sum())
        self.to_linear = right[:rank].T / singular[:rank] @ left[:, :rank].T  # (1 + d, m)
        self._contrasts = left[:, rank:]  # (m, m - rank): what no linear function explains
        self._curved = self._contrasts.T @ changes
        is_wide = (
            self._curved.shape[1] > len(self._curved) > 0
        )  # the likelihood needs only products
        self._compact = np.transpose(np.linalg.qr(self._curved.T, "r")) if is_wide else self._curved

    def solve(self, length: float, noise: float) -> _Solution:
        """The interpolant. Its cost is infinite if rounding has spoilt the kernel."""
        kernel, contrasts = _phi(self._squares, length)[0], self._contrasts
        jitter = _JITTER * kernel.max(axis=1) + _LEAST_JITTER
        kernel.flat[:: len(kernel) + 1] += noise / self._counts + jitter
        cost = _LENGTH_PRIOR * abs(np.log(length / _USUAL_LENGTH)) + _NOISE_EVIDENCE * (noise > 0)
        cost -= _FOR_LOGARITHMS * (self.power == LOGARITHM)
        if not (freedom := contrasts.shape[1]):
            return _Solution(cost, self, length, noise, kernel, contrasts[:0])
        factor, failed = scipy.linalg.lapack.dpotrf(contrasts.T @ kernel @ contrasts, lower=True)
        if failed:
            return _Solution(np.inf, self, length, noise, kernel, contrasts[:0])
        white = scipy.linalg.lapack.dtrtrs(factor, self._compact, lower=True)[0]
        cost += freedom * np.log((white**2).sum() + 1e-300) + 2 * np.log(factor.diagonal()).sum()
        return _Solution(cost, self, length, noise, kernel, factor)

    def weights(self, factor: Array) -> Array:
        """The basis functions' weights (m, p), from a solution's factor; 0 if it has none."""
        if not factor.size:
            return np.zeros((len(self.places), self._curved.shape[1]))
        solved = scipy.linalg.lapack.dpotrs(factor, self._curved, lower=True)[0]
        return np.asarray(self._contrasts @ solved)


def _likeliest(
    steps: Array, changes: Array, warp: Warp | None, noises: Sequence[float], counts: Array | float
) -> _Solution:
    """Choose the length and the noise together, and then the coordinates."""
    plain, reach = _Nodes(steps, changes, counts, PLAIN), np.linalg.norm(steps, axis=1).max() or 1.0
    tried = [plain.solve(reach * length, each) for length in _LENGTHS for each in noises]
    best = min(tried, key=lambda each: each.cost)
    if warp is None or warp.is_log.all():
        return best
    by_factors = _Nodes(warp.steps(steps)[LOGARITHM], changes, counts, LOGARITHM)
    return min(best, by_factors.solve(best.length, best.noise), key=lambda each: each.cost)


class ResidualModel:
    """The residuals as a function of the step.

    `noises` are the variances that one run may have, in units of phi. A row may be the mean of
    several runs, which `counts` (m,) tells.
    """

    def __init__(
        self,
        steps: Array,
        residuals: Array,
        warp: Warp | None,
        noises: Sequence[float],
        counts: Array | float = 1.0,
    ) -> None:
        changes = residuals - residuals[0]
        unit = np.abs(changes).max() or 1.0
        _, nodes, self._length, _, kernel, factor = _likeliest(
            steps, changes / unit, warp, noises, counts
        )
        self._warp = warp if nodes.power == LOGARITHM else None
        self._places, self._weights = nodes.places, unit * nodes.weights(factor)
        linear = nodes.to_linear @ (changes - kernel @ self._weights)
        self._constants, self._slopes = residuals[0] + linear[0], linear[1:]

    def _place(self, u: Array) -> Array:
        return np.asarray(self._warp.steps(u)[LOGARITHM]) if self._warp else u

    def values(self, u: Array) -> Array:
        """The residuals (p,) after a step."""
        heights = _phi((((v := self._place(u)) - self._places) ** 2).sum(axis=1), self._length)[0]
        return np.asarray(self._constants + v @ self._slopes + heights @ self._weights)

    def at(self, u: Array) -> tuple[Array, Array]:
        """The residuals (p,) after a step, and their slopes (d, p)."""
        apart = self._place(u) - self._places
        _, rates, _ = _phi((apart**2).sum(axis=1), self._length)
        slopes = self._slopes + 2 * (apart.T * rates) @ self._weights
        if warp := self._warp:
            stretches = warp.stretches(u)[LOGARITHM] - 1
            slopes += (warp.moves.T * stretches) @ (warp.units.T @ slopes)
        return self.values(u), slopes

    def curvature(self, u: Array, factors: Array) -> Array:
        """The Hessian (d, d) by v of the residuals' sum with these factors (p,), after a step."""
        apart, weights = self._place(u) - self._places, self._weights @ factors
        _, rates, bends = _phi((apart**2).sum(axis=1), self._length)
        across = 2 * (weights @ rates) * np.eye(len(u))
        return np.asarray(4 * (apart.T * (weights * bends)) @ apart + across)


class Basis:
    """Orthonormal coordinates for long vectors, of which a few span all that a model sees.

    Sums of squares are the same in them. Each new vector adds an axis, by Gram-Schmidt done twice.
    """

    def __init__(self, length: int) -> None:
        self._axes = np.zeros((0, length))  # the rows beyond `size` are room to grow
        self.size = 0

    def coordinates(self, vector: Array) -> Array:
        """A vector's coordinates, one for each axis so far. Those along later axes are 0."""
        axes = self._axes[: self.size]
        rest = vector - (along := axes @ vector) @ axes
        before = np.linalg.norm(rest)
        rest -= (again := axes @ rest) @ axes
        if (length := float(np.linalg.norm(rest))) <= before / 2:  # it is only rounding error
            return np.asarray(along + again)
        if self.size == len(self._axes):
            self._axes = np.pad(self._axes, ((0, max(self.size, 16)), (0, 0)))
        self._axes[self.size] = rest / length
        self.size += 1
        return np.append(along + again, length)
