"""Steps that land on whole values of the integer variables.

Each of the q integers is either `rounded` to the nearest allowed value, or takes the `other` value
beside the relaxed step's end. Both are in search coordinates, shape (n,).
"""

import numpy as np

from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.subproblem import Step, shortfalls
from hopspy.space.coordinates import Coordinates
from hopspy.vectors import Array, Vector

_LEEWAY = 1.5  # rounding may lead out of the ball, so a whole step gets a larger one
_NEGLIGIBLE = 1e-4  # a violation, in units of how much the constraint changes within the ball
_ROUNDING = 1e-6  # of search coordinates and of steps
# The variables that may take their other value: if that needs no solver, and if it does.
_MOST_COMBINED, _MOST_FLIPPED = 9, 4


def whole_step(
    view: LocalModel, relaxed: Step, nearest: Vector, integers: list[int], coordinates: Coordinates
) -> Step:
    """The best step with whole integers near `nearest`, the rounded end of the relaxed step.

    The multipliers stay the relaxed step's: a held variable hides a constraint's price.
    """
    target, rounded = view.at(relaxed.u), coordinates.encode(nearest)
    gaps = target - rounded
    other = coordinates.encode(nearest + np.sign(gaps))
    unsure = [i for i in sorted(integers, key=lambda i: -abs(gaps[i])) if abs(gaps[i]) > _ROUNDING]
    if np.delete(view.axes, integers, axis=0).any():
        held = {i: float(rounded[i]) for i in integers}
        u = _with_reals(view, relaxed, held, {i: other[i] for i in unsure[:_MOST_FLIPPED]})
    else:
        u = _best_combination(view, rounded, other, unsure[:_MOST_COMBINED])
    return relaxed._replace(u=u)


def _with_reals(
    view: LocalModel, relaxed: Step, held: dict[int, float], others: dict[int, float]
) -> Array:
    """The best step of the real variables. While it breaks a constraint, try the other values."""
    radius = _LEEWAY * max(1.0, float(np.linalg.norm(relaxed.u)))
    best = view.best_step(radius, held).u
    for i, other in others.items():
        least, present = _violations(view, np.array([relaxed.u, best]))
        if present <= least:
            break
        u = view.best_step(radius, held | {i: other}).u
        if _violations(view, u[None])[0] < present:
            best, held = u, held | {i: other}
    return best


def _best_combination(view: LocalModel, rounded: Array, other: Array, unsure: list[int]) -> Array:
    """Of all roundings of the unsure variables, the step of least violation and then least f."""
    flips = np.zeros((2 ** len(unsure), len(rounded)), dtype=bool)
    flips[:, unsure] = np.arange(len(flips))[:, None] >> np.arange(len(unsure)) & 1
    moves = np.where(flips, other, rounded) - view.centre
    steps, limits = moves @ np.linalg.pinv(view.axes).T, view.tangent_limits
    is_allowed = (steps @ limits.normals.T <= limits.room + _ROUNDING).all(axis=1)
    is_allowed &= (np.abs(steps @ view.axes.T - moves) < _ROUNDING).all(axis=1)  # the equalities
    is_allowed[0] = True
    steps = steps[is_allowed if not len(limits.held) else slice(1)]
    return np.asarray(
        steps[np.lexsort((view.predicted_each(steps)[:, 0], _violations(view, steps)))[0]]
    )


def _violations(view: LocalModel, steps: Array) -> Array:
    short = shortfalls(view.predicted_each(steps)[:, 1:], len(view.point.equalities))
    sizes = view.models.sizes()[1:] + 1e-300
    return np.asarray(np.maximum(_NEGLIGIBLE, np.linalg.norm(short / sizes, axis=1)))
