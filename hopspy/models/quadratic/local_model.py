"""The quadratic models of f and the constraints round a centre, and the steps that they suggest.

They are fitted to the values (m, k) of k functions at m steps (m, d), in the coordinates in which
the trust region is the unit ball.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid, Limits
from hopspy.models.quadratic.hidden_constraints import Plane, facet_towards, separating_plane
from hopspy.models.quadratic.interpolation import Fit, Hyperparameters, fit
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.powers import Warp
from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.models.quadratic.redundancy import with_exact_dependence
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.shapes import fit_shaped
from hopspy.models.quadratic.subproblem import Step, constrained_step, free_step
from hopspy.space.linear.region import null_space
from hopspy.vectors import Array

_REACH = 4.0  # radii, within which a linear constraint may matter to a step
_BEYOND = 1e-3  # radii, by which a plane must cut a step to be worth a new one


class LocalModel:
    """The models of the samples near one centre. A step u of shape (d,) leads to `at(u)`."""

    offset = 1.0  # for a fit, the share of f that a Gauss-Newton step of any length would gain
    _objective_columns = 1  # of the fitted values; the equalities' come next

    def __init__(
        self, samples: Samples, frame: Ellipsoid, index: int, known: KnownFunctions
    ) -> None:
        self.centre: Array = samples.x[index]
        self.point = samples.points[index]
        self.axes = frame.axes
        steps = frame.coordinates(samples.x - self.centre)
        rows = samples.choose(steps, index)
        self.steps, self.values = steps[rows], samples.values[rows]
        self._fitted_values = self._columns(samples, rows)
        self._all_steps = steps[samples.is_ordinary]
        self.limits = frame.limits(self.centre, reach=_REACH)
        self._failures = frame.coordinates(samples.failures - self.centre)
        self.planes: list[Plane] = []  # those of the limits that stand for hidden constraints
        self._known = known
        self._warp = Warp.at(self.centre, frame, samples.coordinates)
        self._conditions = known.conditions(self.centre, self.axes)
        self.models: Quadratics
        self.hyperparameters = Hyperparameters()

    def _columns(self, samples: Samples, rows: Array) -> Array:
        return self.values

    def _origins(self) -> Array:
        """For each fitted column, the values at which its response may be 0; shape (2, columns).

        A margin is a limit less a response, or the other way round. Against a limit of 0 it is
        often a ratio less 1.
        """
        limits = np.abs(self.point.score.limits or np.zeros(self.values.shape[1] - 1))
        limits[limits == 0] = 1.0
        return np.array([[0.0, *limits], [np.inf, *-limits]])

    def _regression(
        self, steps: Array, start: Hyperparameters, origins: Array | None
    ) -> Fit | None:
        """The fit at some steps; with no `origins`, a plain one."""
        if origins is None or np.isnan(origins[0]).all():
            return fit(steps, self._fitted_values, start)
        return fit_shaped(steps, self._fitted_values, origins, self._warp, start)

    def _take(self, models: Quadratics) -> None:
        self.models = models

    def _rows(self) -> Quadratics:
        """The functions of the subproblem: the objective, the equalities and the inequalities."""
        return self.models

    def _constrained_step(self, models: Quadratics, count: int, limits: Limits) -> Step:
        return constrained_step(models, count, limits)

    def predicted(self, u: Array) -> Array:
        """The objective and the constraints after a step."""
        return np.asarray(self.predicted_each(u[None])[0])

    def predicted_each(self, steps: Array) -> Array:
        """The same after each of m steps, shape (m, k)."""
        return self.models.at_each(steps)

    def fit(self, hyperparameters: Hyperparameters) -> bool:
        """Fit the models, and any hidden constraint; say whether the algebra held up."""
        first, origins = self._objective_columns, self._origins()
        equalities = slice(first, first + len(self.point.equalities))
        if (fitted := self._fitted(hyperparameters, origins)) is None:
            return False
        models = with_exact_dependence(fitted.models, self._fitted_values, equalities)
        if models is not fitted.models and models.shapes:  # they must then share one shape
            origins[0, equalities] = np.nan
            fitted = self._fitted(hyperparameters, origins) or fitted
            models = with_exact_dependence(fitted.models, self._fitted_values, equalities)
        self._take(models)
        self.hyperparameters = fitted.hyperparameters
        if objective := self._known.objective(self.centre, self.axes):
            joined = Quadratics.joined(objective, self.models.part(slice(1, None)))
            self.models = joined._replace(noises=np.append(0.0, self.models.noises[1:]))
        if plane := separating_plane(self._all_steps, self._failures):
            self._add(plane)
        return True

    @contextmanager
    def tightened(self, distance: float) -> Iterator[None]:
        """Within this context, steps keep so many radii inside each nonlinear inequality."""
        models, first = self.models, 1 + len(self.point.equalities)
        margins = distance * np.linalg.norm(models.gradients, axis=1)
        margins[:first] = 0.0
        self.models = models._replace(constants=models.constants - margins)
        yield
        self.models = models

    def cuts_off(self, u: Array) -> bool:
        """Whether failures lie in the way of a step. Later steps then keep clear of them."""
        plane = facet_towards(u, self._all_steps, self._failures)
        if plane is None or plane.normal @ u <= plane.room + _BEYOND:
            return False
        self._add(plane)
        return True

    def _add(self, plane: Plane) -> None:
        self.planes.append(plane)
        normals = np.vstack([self.limits.normals, plane.normal])
        room = np.append(self.limits.room, plane.room)
        self.limits = self.limits._replace(normals=normals, room=room)

    def _fitted(self, start: Hyperparameters, origins: Array) -> Fit | None:
        """Fit along any known equality's tangent, as points on it show no slope across it."""
        tangents = null_space(self.tangent_limits.held) if self._conditions else None
        if tangents is None or tangents.shape[1] in (0, len(tangents)):
            return self._regression(self.steps, start, origins)
        if (fitted := self._regression(self.steps @ tangents, start, None)) is None:
            return None
        models = fitted.models
        gradients, hessians = models.gradients @ tangents.T, tangents @ models.hessians @ tangents.T
        return fitted._replace(models=models._replace(gradients=gradients, hessians=hessians))

    @property
    def tangent_limits(self) -> Limits:
        """The limits, with the tangent of each condition on the variables."""
        if self._conditions is None:
            return self.limits
        (conditions, count), limits = self._conditions, self.limits
        lengths = np.linalg.norm(conditions.gradients, axis=1)
        normals, room = -conditions.gradients / lengths[:, None], conditions.constants / lengths
        return Limits(
            np.vstack([limits.normals, normals[count:]]),
            np.append(limits.room, np.maximum(room[count:], 0.0)),
            normals[:count],
            np.zeros(count),
        )

    def at(self, u: Array) -> Array:
        """The point that a step leads to."""
        return np.asarray(self.centre + self.axes @ u)

    def best_step(self, radius: float = 1.0, held: dict[int, float] | None = None) -> Step:
        """The models' best step within a ball, with some variables held at given values."""
        models = self._rows().stretched(radius)
        # A solver's trials beyond the ball must keep the bounds too, or powers may not exist there.
        limits = self.limits.within(radius, _REACH if models.shapes else 1.0)
        if held:
            rows = self.axes[list(held)] * radius
            lengths = np.linalg.norm(rows, axis=1) + 1e-300
            moves = np.array(list(held.values())) - self.centre[list(held)]
            limits = Limits(limits.normals, limits.room, rows / lengths[:, None], moves / lengths)
        if self._conditions is not None:
            conditions, count = self._conditions
            step = self._step_with(conditions.stretched(radius), count, models, limits)
        elif len(models.constants) > 1:
            step = self._constrained_step(models, len(self.point.equalities), limits)
        else:
            step = free_step(models, limits)
        return step._replace(u=step.u * radius)

    def _step_with(
        self, conditions: Quadratics, count: int, models: Quadratics, limits: Limits
    ) -> Step:
        """The step under the known conditions too, whose multipliers are left out."""
        split = len(self.point.equalities)
        before, after = models.part(slice(1 + split)), models.part(slice(1 + split, None))
        joined = Quadratics.joined(before, conditions, after)
        step = self._constrained_step(joined, split + count, limits)
        theirs = slice(split, split + len(conditions.constants))
        return step._replace(multipliers=np.delete(step.multipliers, theirs))

    def curvatures(self, step: Step) -> tuple[Array, Array]:
        """The sizes of the Lagrangian's curvatures, and their directions as columns."""
        values, directions = np.linalg.eigh(self._lagrangian(step))
        return np.abs(values), directions

    def _lagrangian(self, step: Step) -> Array:
        return self.models.curvature(np.append(1.0, -step.multipliers))
