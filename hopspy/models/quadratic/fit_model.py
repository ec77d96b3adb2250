"""The local model of a fit: the sum of squares of its interpolated residuals.

With the residuals r (p,) and their Jacobian J (p, d), the objective after a step u (d,) is about
|r + J u|^2 (Cartis and Roberts, "A derivative-free Gauss-Newton method", Math. Program. Comput. 11,
2019). If much of f would remain, the term u^T S u is added, with S = sum r_k Hessian(r_k): the
hybrid of Fletcher and Xu, IMA J. Numer. Anal. 7 (1987). Where all constraints are linear, such
steps are repeated on the interpolant, which costs no evaluation: the tensor-Newton method of Gould,
Rees and Scott, Comput. Optim. Appl. 73 (2019).
"""

from contextlib import suppress

import numpy as np
import scipy

from hopspy.models.quadratic.composite import CompositeModel
from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.interpolation import Fit, Hyperparameters
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.residuals import ResidualModel
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import Step, trust_region_step
from hopspy.vectors import Array

# All were found by experiment.
_SMALL_OFFSET = 0.2  # of f; if Gauss-Newton would gain less, S is added
_TOUCHING = 1e-6  # radii, within which the centre lies on a bound or a linear constraint
_SINGULAR = 1e-14  # of the largest; a smaller eigenvalue of J^T J is rounding error
_NOISES = (0.03, 3.0)  # that are tried, times that which the regression suspects
_FARTHEST = 100.0  # times the reach of the nearest d points
_MOST_ABOVE = 3.0  # times the centre's f, for a point beyond the nearest 2 d
_MOST_REPEATS, _SHARES = 12, (1.0, 0.5, 0.25, 0.1, 0.03)  # of a step; and its parts that are tried
_SETTLED = 1e-3  # the gain that ends the repeats, as a share of their whole gain or of what is left


class FitModel(CompositeModel):
    """A local model whose objective comes from a `ResidualModel`."""

    def _objective_pieces(self, samples: Samples, rows: Array, pieces: Array) -> Array:
        """The residuals along the centre's, whose regression tells the noise in f."""
        self._residuals = samples.residuals(rows)
        return np.asarray(self._residuals @ self._residuals[0])[:, None]

    def _origins(self) -> Array:
        origins = super()._origins()
        origins[0, 0] = np.nan
        return origins

    def _regression(
        self, steps: Array, start: Hyperparameters, origins: Array | None
    ) -> Fit | None:
        if (fitted := super()._regression(steps, start, origins)) is None:
            return None
        is_whole, models = steps is self.steps, fitted.models  # or they lie along a tangent
        noise = fitted.hyperparameters.noise_variance
        rows, noises = self._telling(steps, noise), sorted({0.0, *(noise * n for n in _NOISES)})
        warp = self._warp if is_whole else None
        self._model = ResidualModel(steps[rows], self._residuals[rows], warp, noises)
        r, slopes = self._model.at(centre := np.zeros(steps.shape[1]))
        if not np.isfinite(slopes @ slopes.T).all():
            return None
        is_touching = self.limits.room < _TOUCHING if is_whole else slice(0)
        gain = _gauss_newton_gain(slopes, r, self.limits.normals[is_touching])
        self.offset = gain / (r @ r + 1e-300)
        models.constants[0], models.gradients[0] = r @ r, 2 * slopes @ r
        models.hessians[0] = self._hessian(centre, r, slopes)
        models.noises[0] *= 2
        return fitted

    def _telling(self, steps: Array, noise: float) -> Array:
        """Which points to interpolate. Far ones would drown the near ones' digits, or mislead."""
        distances, size = np.linalg.norm(steps, axis=1), steps.shape[1]
        ordered, sums = np.sort(distances), (self._residuals**2).sum(axis=1)
        is_near = (distances <= _FARTHEST * max(1.0, ordered[: size + 1][-1])) | (noise > 0)
        is_alike = (sums < _MOST_ABOVE * sums[0]) | (distances <= ordered[: 2 * size + 1][-1])
        return np.asarray(is_near & is_alike)

    def _hessian(self, u: Array, r: Array, slopes: Array) -> Array:
        second_order = self._model.curvature(u, r) if self.offset < _SMALL_OFFSET else 0.0
        return np.asarray(2 * (slopes @ slopes.T + second_order))

    @property
    def _has_only_linear_constraints(self) -> bool:
        return self._conditions is None and len(self.models.constants) == 1

    def best_step(self, radius: float = 1.0, held: dict[int, float] | None = None) -> Step:
        step = super().best_step(radius, held)
        if held or not self._has_only_linear_constraints:
            return step
        return step._replace(u=self._repeated(step.u, radius))

    def _repeated(self, target: Array, radius: float) -> Array:
        """Descend on the interpolant from the centre, beginning towards a target in the ball."""
        limits, u = self.limits.within(radius), np.zeros(len(target))
        first = f = float(self.models.constants[0])
        for _ in range(_MOST_REPEATS):
            trials = ((v := u + share * (target - u), *self._model.at(v)) for share in _SHARES)
            if (better := next((each for each in trials if each[1] @ each[1] < f), None)) is None:
                break
            u, r, slopes = better
            gain, f = f - r @ r, float(r @ r)
            if gain < _SETTLED * min(first - f, f):
                break
            hessian = self._hessian(u, r, slopes)
            gradient = 2 * slopes @ r - hessian @ u
            target = radius * trust_region_step(gradient * radius, hessian * radius**2, limits).u
        return u

    def predicted_each(self, steps: Array) -> Array:
        if not self._has_only_linear_constraints:
            return super().predicted_each(steps)
        return np.array([[np.sum(self._model.values(u) ** 2)] for u in steps]).reshape(-1, 1)

    def least_rises(self, moves: Array) -> Array:
        """The rise of f that the residuals' slopes alone foretell, for each of k steps (k, d)."""
        if self._conditions is not None:
            return np.zeros(len(moves))
        slopes = self._model.at(np.zeros(moves.shape[1]))[1]
        return np.asarray(((moves @ slopes) ** 2).sum(axis=1))


def _gauss_newton_gain(slopes: Array, r: Array, normals: Array) -> float:
    """The most that |r + J u|^2 falls for any u with normals @ u <= 0; `slopes` (d, p) is J^T.

    With W = (J^T J)^(-1/2), it is the least |W (J^T r + normals^T m)|^2 for multipliers m >= 0.
    """
    units = np.linalg.norm(slopes, axis=1) + 1e-300
    squares, directions = np.linalg.eigh((slopes / units[:, None]) @ (slopes.T / units))
    is_seen = squares > _SINGULAR * squares[-1]
    whitening = (directions[:, is_seen] / np.sqrt(squares[is_seen])).T / units
    free = whitening @ (slopes @ r)
    if not len(free):  # on a plateau, which is no sign of a minimum
        return float(r @ r)
    if len(normals):
        with suppress(RuntimeError, ValueError):  # the solver's, after rounding or overflow
            return float(scipy.optimize.nnls(whitening @ normals.T, -free)[1] ** 2)
    return float(free @ free)


def model_of(samples: Samples, frame: Ellipsoid, index: int, known: KnownFunctions) -> LocalModel:
    """The model round one of the samples: of the smooth parts, if the goal shows any."""
    kind = FitModel if samples.is_fit else CompositeModel if samples.is_composite else LocalModel
    return kind(samples, frame, index, known)
