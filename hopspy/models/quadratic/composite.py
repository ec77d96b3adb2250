"""Models of the smooth parts of a goal: each residual of a fit, and each piece of a maximum.

For a fit, with the centre's residuals r (p,) and their Jacobian J (p, d), the objective after a
step u (d,) is |r + J u|^2. If much of f would remain, the second-order term u^T S u is added, with
S = sum r_k Hessian(r_k): the hybrid of Fletcher and Xu, IMA J. Numer. Anal. 7 (1987). S is the
Hessian of the one function r . r(u), so no residual needs a matrix of its own. Interpolated
residuals are those of Cartis and Roberts, "A derivative-free Gauss-Newton method", Math. Program.
Comput. 11 (2019).

For a maximum, the step minimizes the first piece plus t, where no piece exceeds it by over t.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import nnls

from hopspy.models.quadratic.ellipsoid import Ellipsoid, Limits
from hopspy.models.quadratic.interpolation import Fit, Hyperparameters
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import Step, constrained_step
from hopspy.vectors import Array

# All were found by experiment.
_SMALL_OFFSET = 0.2  # of f; if Gauss-Newton would gain less, S is added
_TOUCHING = 1e-6  # radii, within which the centre lies on a bound or a linear constraint
_SINGULAR = 1e-14  # of the largest; a smaller eigenvalue of J^T J is rounding error
_PIECES_FOR_EACH = 3  # variable, that are modelled for one function: those nearest to its value
_EPIGRAPH = 4.0  # the unit of t, in the pieces' changes; it then takes up little of the ball


class CompositeModel(LocalModel):
    """A local model of the parts. `models` has each function's active piece at the centre."""

    def _columns(self, samples: Samples, rows: Array) -> Array:
        """The pieces, those of each function together and its active one first."""
        self._residuals = samples.residuals(rows)
        parts = samples.pieces(rows)
        if self._residuals is not None:
            parts[0] = (self._residuals @ self._residuals[0])[:, None]
        most = _PIECES_FOR_EACH * (self.steps.shape[1] + 1)
        signs = [-1] + [1] * (len(parts) - 1)  # the objective is a maximum, and a margin a minimum
        parts = [p[:, np.argsort(sign * p[0])[:most]] for sign, p in zip(signs, parts)]
        self._owners = np.repeat(np.arange(len(parts)), [p.shape[1] for p in parts])
        self._firsts = np.searchsorted(self._owners, np.arange(len(parts)))
        self._objective_columns = parts[0].shape[1]
        return np.hstack(parts)

    def _origins(self) -> Array:
        """Each piece has its function's. Those of the objective stay plain, if it has several."""
        origins = super()._origins()[:, self._owners]
        if self._residuals is not None or self._is_minimax:
            origins[0, self._owners == 0] = np.nan
        return origins

    def _regression(
        self, steps: Array, start: Hyperparameters, origins: Array | None
    ) -> Fit | None:
        fitted = super()._regression(steps, start, origins)
        if fitted is None or self._residuals is None:
            return fitted
        models, _, slopes_of = fitted
        r = self._residuals[0]
        slopes = slopes_of(self._residuals - r)  # (d, residuals)
        gradient, hessian = 2 * slopes @ r, 2 * slopes @ slopes.T
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            return None
        is_touching = self.limits.room < _TOUCHING if steps is self.steps else slice(0)
        gain = _gauss_newton_gain(slopes, r, self.limits.normals[is_touching])
        self.offset = gain / (r @ r + 1e-300)
        if self.offset < _SMALL_OFFSET:
            hessian = hessian + 2 * models.hessians[0]
        models.constants[0] = 2 * models.constants[0] - r @ r
        models.gradients[0], models.hessians[0] = gradient, hessian
        models.noises[0] *= 2
        return fitted

    def _take(self, models: Quadratics) -> None:
        owners = self._owners
        is_exact = np.bincount(owners)[owners] > 1 if self._residuals is None else owners > 0
        constants = np.where(is_exact, self._fitted_values[0], models.constants)
        self._pieces = models._replace(constants=constants)
        self.models = self._pieces.part(self._firsts)._replace(noises=models.noises[self._firsts])

    def _rows(self) -> Quadratics:
        """The objective, the constraints' pieces, and how far each of its own lies below it."""
        pieces, owners = self._pieces, self._owners
        shifts = self.models.constants - pieces.constants[self._firsts]
        pieces = pieces._replace(constants=pieces.constants + shifts[owners])
        own = pieces.part(np.flatnonzero(owners == 0) if self._is_minimax else np.zeros(0, int))
        below = Quadratics.of(each[:1] - each for each in own[:3])
        return Quadratics.joined(self.models.part(slice(1)), pieces.part(owners > 0), below)

    @property
    def _is_minimax(self) -> bool:
        return bool((self._owners == 0).sum() > 1)

    def _constrained_step(self, models: Quadratics, count: int, limits: Limits) -> Step:
        if not self._is_minimax:
            return constrained_step(models, count, limits)
        own = int((self._owners == 0).sum())
        unit = _EPIGRAPH * max(models.sizes()[0], *models.sizes()[-own:])
        column = np.zeros(len(models.constants))
        column[0] = column[-own:] = unit
        normals, held = (np.pad(each, ((0, 0), (0, 1))) for each in (limits.normals, limits.held))
        step = constrained_step(
            models.widened(column), count, limits._replace(normals=normals, held=held)
        )
        return step._replace(u=step.u[:-1])

    def best_step(self, radius: float = 1.0, held: dict[int, float] | None = None) -> Step:
        """The best step within a ball. A constraint's multiplier is the sum of its pieces'."""
        step = super().best_step(radius, held)
        self._piece_multipliers = step.multipliers
        owners = self._owners[self._owners > 0]
        summed = np.bincount(owners - 1, step.multipliers[: len(owners)])
        return step._replace(multipliers=summed.astype(float))

    def predicted_each(self, steps: Array) -> Array:
        """The objective and constraints after each step: the largest or least of their pieces."""
        count = int((self._owners > 0).sum())
        first, margins, below = np.hsplit(self._rows().at_each(steps), [1, 1 + count])
        if count:
            margins = np.minimum.reduceat(margins, self._firsts[1:] - self._firsts[1], axis=1)
        return np.hstack([first - below.min(axis=1, initial=0.0, keepdims=True), margins])

    def _lagrangian(self, step: Step) -> Array:
        return self._rows().curvature(np.append(1.0, -self._piece_multipliers))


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
            return float(nnls(whitening @ normals.T, -free)[1] ** 2)
    return float(free @ free)


def model_of(samples: Samples, frame: Ellipsoid, index: int, known: KnownFunctions) -> LocalModel:
    """The model round one of the samples: of the smooth parts, if the goal shows any."""
    return (CompositeModel if samples.is_composite else LocalModel)(samples, frame, index, known)
