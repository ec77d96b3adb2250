"""The models round the best point, and the steps that they suggest."""

import numpy as np

from hopspy.citizens.model.fit import Quadratics, Roughness, fit
from hopspy.citizens.model.frame import Frame
from hopspy.citizens.model.samples import Samples
from hopspy.citizens.model.steps import Limits, Step, constrained_step, linear_step
from hopspy.citizens.model.walls import wall
from hopspy.problem.points import Array


class Surrogate:
    """One view of the samples, from one centre and in one frame."""

    def __init__(self, samples: Samples, frame: Frame, index: int) -> None:
        self.centre: Array = samples.x[index]
        self.point = samples.points[index]
        self.axes = frame.axes
        steps = frame.coordinates(samples.x - self.centre)
        rows = samples.choose(steps, index)
        self.steps, self.values = steps[rows], samples.values[rows]
        self._all_steps = steps[samples.is_ordinary]
        self.limits = frame.limits(self.centre, reach=4.0)
        self._failures = frame.coordinates(samples.failures - self.centre)
        self.models: Quadratics
        self.roughness = Roughness()

    def fit(self, roughness: Roughness) -> bool:
        """Fit the models, and any hidden constraint; say whether the algebra held up."""
        if (fitted := fit(self.steps, self.values, roughness)) is None:
            return False
        self.models, self.roughness = fitted
        if found := wall(self._all_steps, self._failures):
            normals, room = self.limits.normals, self.limits.room
            normals, room = np.vstack([normals, found[0]]), np.append(room, found[1])
            self.limits = self.limits._replace(normals=normals, room=room)
        return True

    def at(self, u: Array) -> Array:
        """The point that a step leads to."""
        return np.asarray(self.centre + self.axes @ u)

    def best_step(self, radius: float = 1.0, held: dict[int, float] | None = None) -> Step:
        """The models' best step within a ball, with some variables held at given values."""
        limits, models = self.limits.within(radius), self.models.stretched(radius)
        if held:
            rows = self.axes[list(held)] * radius
            lengths = np.linalg.norm(rows, axis=1) + 1e-300
            moves = np.array(list(held.values())) - self.centre[list(held)]
            limits = Limits(limits.normals, limits.room, rows / lengths[:, None], moves / lengths)
        if len(models.constants) > 1:
            step = constrained_step(models, len(self.point.equalities), limits)
        else:
            step = linear_step(models.gradients[0], models.hessians[0], limits)
        return step._replace(u=step.u * radius)

    def curvatures(self, step: Step) -> tuple[Array, Array]:
        """The sizes of the Lagrangian's curvatures, and their directions as columns."""
        hessians = self.models.hessians
        values, directions = np.linalg.eigh(hessians[0] - (hessians[1:].T @ step.multipliers).T)
        return np.abs(values), directions
