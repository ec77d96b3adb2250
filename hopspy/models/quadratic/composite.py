"""Models of the smooth pieces of a maximum, in the objective or a constraint.

The step minimizes the first piece plus t, where no piece exceeds it by over t.
"""

import numpy as np

from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import Step, constrained_step
from hopspy.vectors import Array

# All were found by experiment.
_PIECES_FOR_EACH = 3  # variable, that are modelled for one function: those nearest to its value
_EPIGRAPH = 4.0  # the unit of t, in the pieces' changes; it then takes up little of the ball


class CompositeModel(LocalModel):
    """A local model of the parts. `models` has each function's active piece at the centre."""

    def _columns(self, samples: Samples, rows: Array) -> Array:
        """The pieces, those of each function together and its active one first."""
        parts = samples.pieces(rows)
        parts[0] = self._objective_pieces(samples, rows, parts[0])
        most = _PIECES_FOR_EACH * (self.steps.shape[1] + 1)
        signs = [-1] + [1] * (len(parts) - 1)  # the objective is a maximum, and a margin a minimum
        parts = [p[:, np.argsort(sign * p[0])[:most]] for sign, p in zip(signs, parts)]
        self._owners = np.repeat(np.arange(len(parts)), [p.shape[1] for p in parts])
        self._firsts = np.searchsorted(self._owners, np.arange(len(parts)))
        self._objective_columns = parts[0].shape[1]
        return np.hstack(parts)

    def _objective_pieces(self, samples: Samples, rows: Array, pieces: Array) -> Array:
        return pieces

    def _origins(self) -> Array:
        """Each piece has its function's. Those of the objective stay plain, if it has several."""
        origins = super()._origins()[:, self._owners]
        if self._is_minimax:
            origins[0, self._owners == 0] = np.nan
        return origins

    def _take(self, models: Quadratics) -> None:
        owners = self._owners
        is_exact = np.bincount(owners)[owners] > 1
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
