"""Models of the smooth parts of a goal: each residual of a fit, and each piece of a maximum.

For a fit, with the centre's residuals r (p,) and their Jacobian J (p, d), the objective after a
step u (d,) is |r + J u|^2. If much of f would remain, the second-order term u^T S u is added, with
S = sum r_k Hessian(r_k): the hybrid of Fletcher and Xu, IMA J. Numer. Anal. 7 (1987). S is the
Hessian of the one function r . r(u), so no residual needs a matrix of its own. Interpolated
residuals are those of Cartis and Roberts, "A derivative-free Gauss-Newton method", Math. Program.
Comput. 11 (2019).

For a maximum, the step minimizes the first piece plus t, where no piece exceeds it by over t.
"""

import numpy as np

from hopspy.models.quadratic.interpolation import Fit, Hyperparameters, Quadratics
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import Limits, Step, constrained_step
from hopspy.vectors import Array

# All were found by experiment.
_SMALL_OFFSET = 0.2  # of f; if Gauss-Newton would gain less, S is added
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

    def _fit_along(self, steps: Array, start: Hyperparameters) -> Fit | None:
        fitted = super()._fit_along(steps, start)
        if fitted is None or self._residuals is None:
            return fitted
        models, r = fitted.models, self._residuals[0]
        slopes = fitted.slopes_of(self._residuals - r)  # (d, residuals)
        gradient, hessian = 2 * slopes @ r, 2 * slopes @ slopes.T
        units = np.linalg.norm(slopes, axis=1) + 1e-300
        scaled = hessian / units / units[:, None], gradient / units
        if not all(np.isfinite(each).all() for each in scaled):
            return None
        self.offset = scaled[1] @ np.linalg.lstsq(*scaled, rcond=1e-14)[0] / 2 / (r @ r + 1e-300)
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
        below = Quadratics(*(each[:1] - each for each in own[:3]))
        return Quadratics.joined(self.models.part(slice(1)), pieces.part(owners > 0), below)

    @property
    def _is_minimax(self) -> bool:
        return bool((self._owners == 0).sum() > 1)

    def _constrained_step(self, models: Quadratics, count: int, limits: Limits) -> Step:
        if not self._is_minimax:
            return constrained_step(models, count, limits)
        own = int((self._owners == 0).sum())
        unit = _EPIGRAPH * max(models.sizes()[0], *models.sizes()[-own:])
        column = np.zeros((len(models.constants), 1))
        column[0] = column[-own:] = unit
        hessians = np.pad(models.hessians, ((0, 0), (0, 1), (0, 1)))
        wider = Quadratics(models.constants, np.hstack([models.gradients, column]), hessians)
        normals, held = (np.pad(each, ((0, 0), (0, 1))) for each in (limits.normals, limits.held))
        step = constrained_step(wider, count, limits._replace(normals=normals, held=held))
        return step._replace(u=step.u[:-1])

    def best_step(self, radius: float = 1.0, held: dict[int, float] | None = None) -> Step:
        """The best step within a ball. A constraint's multiplier is the sum of its pieces'."""
        step = super().best_step(radius, held)
        self._piece_multipliers = step.multipliers
        owners = self._owners[self._owners > 0]
        summed = np.bincount(owners - 1, step.multipliers[: len(owners)])
        return step._replace(multipliers=summed.astype(float))

    def predicted(self, u: Array) -> Array:
        """The objective and constraints after a step: the largest or least of their pieces."""
        rows, count = self._rows().at(u), int((self._owners > 0).sum())
        firsts = self._firsts[1:] - self._firsts[1:2]
        margins = np.minimum.reduceat(rows[1 : 1 + count], firsts) if count else rows[:0]
        return np.append(rows[0] - rows[1 + count :].min(initial=0.0), margins)

    def _lagrangian(self, step: Step) -> Array:
        hessians = self._rows().hessians
        return np.asarray(hessians[0] - (hessians[1:].T @ self._piece_multipliers).T)
