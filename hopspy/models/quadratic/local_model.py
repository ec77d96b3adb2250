"""The quadratic models of f and the constraints round a centre, and the steps that they suggest.

They are fitted to the values (m, k) of k functions at m steps (m, d), in the coordinates in which
the trust region is the unit ball.
"""

import numpy as np

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.hidden_constraints import Plane, facet_towards, separating_plane
from hopspy.models.quadratic.interpolation import Fit, Hyperparameters, Quadratics, fit
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.redundancy import with_exact_dependence
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import (
    Limits,
    Step,
    constrained_step,
    shortfalls,
    trust_region_step,
)
from hopspy.space.coordinates import Coordinates
from hopspy.space.linear.region import null_space
from hopspy.vectors import Array, Vector

_REACH = 4.0  # radii, within which a linear constraint may matter to a step
_BEYOND = 1e-3  # radii, by which a plane must cut a step to be worth a new one
_LEEWAY = 1.5  # rounding may lead out of the ball, so a whole step gets a larger one
_NEGLIGIBLE = 1e-4  # a violation, in units of how much the constraint changes within the ball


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
        self._conditions = known.conditions(self.centre, self.axes)
        self.models: Quadratics
        self.hyperparameters = Hyperparameters()

    def _columns(self, samples: Samples, rows: Array) -> Array:
        return self.values

    def _fit_along(self, steps: Array, start: Hyperparameters) -> Fit | None:
        return fit(steps, self._fitted_values, start)

    def _take(self, models: Quadratics) -> None:
        self.models = models

    def _rows(self) -> Quadratics:
        """The functions of the subproblem: the objective, the equalities and the inequalities."""
        return self.models

    def _constrained_step(self, models: Quadratics, count: int, limits: Limits) -> Step:
        return constrained_step(models, count, limits)

    def predicted(self, u: Array) -> Array:
        """The objective and the constraints after a step."""
        return self.models.at(u)

    def fit(self, hyperparameters: Hyperparameters) -> bool:
        """Fit the models, and any hidden constraint; say whether the algebra held up."""
        if (fitted := self._fitted(hyperparameters)) is None:
            return False
        first = self._objective_columns
        equalities = slice(first, first + len(self.point.equalities))
        self._take(with_exact_dependence(fitted.models, self._fitted_values, equalities))
        self.hyperparameters = fitted.hyperparameters
        if objective := self._known.objective(self.centre, self.axes):
            joined = Quadratics.joined(objective, self.models.part(slice(1, None)))
            self.models = joined._replace(noises=np.append(0.0, self.models.noises[1:]))
        if plane := separating_plane(self._all_steps, self._failures):
            self._add(plane)
        return True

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

    def _fitted(self, start: Hyperparameters) -> Fit | None:
        """Fit along any known equality's tangent, as points on it show no slope across it."""
        tangents = null_space(self.tangent_limits.held) if self._conditions else None
        if tangents is None or tangents.shape[1] in (0, len(tangents)):
            return self._fit_along(self.steps, start)
        if (fitted := self._fit_along(self.steps @ tangents, start)) is None:
            return None
        along = fitted.models
        gradients, hessians = along.gradients @ tangents.T, tangents @ along.hessians @ tangents.T
        return fitted._replace(models=along._replace(gradients=gradients, hessians=hessians))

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
        limits, models = self.limits.within(radius), self._rows().stretched(radius)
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
            step = trust_region_step(models.gradients[0], models.hessians[0], limits)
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
        hessians = self.models.hessians
        return np.asarray(hessians[0] - (hessians[1:].T @ step.multipliers).T)


def whole_step(
    view: LocalModel, relaxed: Step, nearest: Vector, integers: list[int], coordinates: Coordinates
) -> Step:
    """The best step with the integers of `nearest`, the rounded end of the relaxed step.

    While the models say that this breaks a constraint, one variable after another is rounded the
    other way. The multipliers stay the relaxed step's: a held variable hides a constraint's price.
    """
    radius = _LEEWAY * max(1.0, float(np.linalg.norm(relaxed.u)))
    target, rounded = view.at(relaxed.u), coordinates.encode(nearest)
    others = coordinates.encode(nearest + np.sign(target - rounded))
    held = {i: float(rounded[i]) for i in integers}
    best = view.best_step(radius, held)
    for i in sorted(integers, key=lambda i: -abs(target[i] - rounded[i])):
        if _violation(view, best) <= _violation(view, relaxed) or abs(target[i] - held[i]) < 1e-6:
            break
        flipped = held | {i: float(others[i])}
        step = view.best_step(radius, flipped)
        if _violation(view, step) < _violation(view, best):
            best, held = step, flipped
    return best._replace(multipliers=relaxed.multipliers)


def _violation(view: LocalModel, step: Step) -> float:
    short = shortfalls(view.models.at(step.u)[1:], len(view.point.equalities))
    return max(_NEGLIGIBLE, float(np.linalg.norm(short / (view.models.sizes()[1:] + 1e-300))))
