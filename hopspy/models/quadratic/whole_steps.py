"""Steps that land on whole values of the integer variables."""

import numpy as np

from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.subproblem import Step, shortfalls
from hopspy.space.coordinates import Coordinates
from hopspy.vectors import Vector

_LEEWAY = 1.5  # rounding may lead out of the ball, so a whole step gets a larger one
_NEGLIGIBLE = 1e-4  # a violation, in units of how much the constraint changes within the ball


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
