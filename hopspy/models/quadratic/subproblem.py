"""The trust-region subproblem: minimize the models within the unit ball and linear constraints.

A step u and a gradient g have shape (d,), and a Hessian H (d, d). The constants were found by
experiment, unless a source is named.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.space.linear.region import independent_rows, lie_in_span
from hopspy.vectors import Array

_ITERATIONS = 40  # of SLSQP
_BREAKDOWNS = range(2, 8)  # SLSQP's statuses for a subproblem that it could not solve
# Both are shares of how much a constraint changes within the ball:
_MET = 1e-4  # a violation that does not count
_DEPENDENT = 1e-4  # an equality whose slopes differ by less from those of others follows from them
_FAR_OUT = 0.05  # a violation that calls for a normal step first
_NORMAL_RADIUS = 0.8  # the share of the ball for that step, as Byrd and Omojokun have it
_BOX = 1.01  # radii; a box round the ball, which it must not touch
_NEWTON_STEPS, _NEAR_SPHERE = 30, 1.001  # for the secular equation
_SLSQP_TOLERANCE = 1e-10
# By how much a step may break a linear constraint: as computed, before it is cut, and after SLSQP.
_ROUNDING, _UNCUT, _SLSQP_SLIP = 1e-12, 1e-9, 1e-6
# The objective is scaled by its Hessian's norm plus this share of its gradient's.
_SLOPE_SHARE, _SLOPE_SHARE_IF_CURVED = 1e-2, 0.1

Objective = Callable[[Array], tuple[float, Array]]  # gives the value and the gradient


class Step(NamedTuple):
    """A step, with the multipliers of the nonlinear constraints and the slope that is left."""

    u: Array
    multipliers: Array
    free_slope: float


def ball_minimum(gradient: Array, hessian: Array) -> tuple[Array, float]:
    """The global minimum of a quadratic in the unit ball, and the ball's multiplier.

    It is u = -(H + s I)^-1 g, with the least s >= 0 for which H + s I is positive semidefinite and
    |u| <= 1. Newton's method on the secular equation 1 / |u(s)| = 1 finds s:
    Moré and Sorensen, "Computing a trust region step",
    SIAM J. Sci. Stat. Comput. 4 (1983).
    """
    curvatures, directions = np.linalg.eigh(hessian)
    slopes = directions.T @ gradient
    tiny = 1e-14 * (np.abs(curvatures).max() + np.abs(slopes).max()) + 1e-300
    shift = max(0.0, float((np.abs(slopes) - curvatures).max()), tiny - curvatures[0])
    for _ in range(_NEWTON_STEPS):
        step = -slopes / (curvatures + shift)
        length = float(np.sqrt(step @ step))
        if length <= _NEAR_SPHERE:
            break
        shift += (length - 1) * length**2 / (step @ (step / (curvatures + shift)))
    if length < 1 and curvatures[0] < -tiny:  # the hard case: go on along the negative curvature
        step[0] = np.copysign(np.sqrt(1 - length**2 + step[0] ** 2), step[0])
    return directions @ step / max(1.0, length), shift


def _solve(
    objective: Objective,
    start: Array,
    limits: Limits,
    radius: float = 1.0,
    curved: tuple[Quadratics, int] | None = None,
) -> tuple[Step, bool]:
    """A local minimum by SLSQP, and whether that broke down on the way.

    `curved` is some quadratics and the count of the first that must be 0; the rest are >= 0.
    """
    empty = Quadratics(np.zeros(0), np.zeros((0, len(start))), np.zeros((0, *2 * start.shape)))
    models, count = curved or (empty, 0)
    normals, room, held, at = limits
    latest = lru_cache(1)(lambda key: models.with_slopes(np.frombuffer(key)))

    def curve(u: Array, order: int, rows: slice) -> Array:
        return latest(u.tobytes())[order][rows]

    equal, above = slice(count), slice(count, None)
    constraints: list[Any] = [
        {
            "type": "ineq",
            "fun": lambda u: np.concatenate(
                [curve(u, 0, above), room - normals @ u, [radius**2 - u @ u]]
            ),
            "jac": lambda u: np.concatenate([curve(u, 1, above), -normals, -2 * u[None]]),
        }
    ]
    if count or len(held):
        constraints.append(
            {
                "type": "eq",
                "fun": lambda u: np.concatenate([curve(u, 0, equal), held @ u - at]),
                "jac": lambda u: np.concatenate([curve(u, 1, equal), held]),
            }
        )
    options: Any = {"maxiter": _ITERATIONS, "ftol": _SLSQP_TOLERANCE}
    # SLSQP's first trials go far beyond the ball, where a shaped model may be huge.
    box = None if models.shapes is None else scipy.optimize.Bounds(-_BOX * radius, _BOX * radius)
    found: Any = scipy.optimize.minimize(
        objective, start, (), "SLSQP", True, bounds=box, constraints=constraints, options=options
    )
    multipliers = np.nan_to_num(found.multipliers)
    of_curved = np.delete(multipliers, slice(count, count + len(held)))[: len(models.constants)]
    u = np.nan_to_num(found.x)
    u /= max(1.0, float(np.linalg.norm(u)) / radius)
    return Step(u, of_curved, 2 * float(multipliers[-1])), found.status in _BREAKDOWNS


def _quadratic(gradient: Array, hessian: Array) -> Objective:
    def objective(u: Array) -> tuple[float, Array]:
        bend = hessian @ u
        return (gradient + bend / 2) @ u, gradient + bend

    return objective


def _change_of(model: Quadratics) -> Objective:
    """The objective that is a single model's change from the centre."""
    if model.shapes is None:
        return _quadratic(model.gradients[0], model.hessians[0])
    model = model._replace(constants=np.zeros(1))

    def objective(u: Array) -> tuple[float, Array]:
        (value,), (slope,) = model.with_slopes(u)
        return value, slope

    return objective


def _inside(u: Array, limits: Limits) -> Array:
    """The step, shortened until it keeps the inequalities."""
    rates = limits.normals @ u
    beyond = rates > limits.room + _UNCUT
    return u * float(np.min(limits.room[beyond] / rates[beyond], initial=1.0))


def trust_region_step(gradient: Array, hessian: Array, limits: Limits) -> Step:
    """Minimize g @ u + u @ H @ u / 2 within the ball and the limits."""
    size = _SLOPE_SHARE * float(np.linalg.norm(gradient)) + float(np.linalg.norm(hessian)) + 1e-300
    gradient, hessian = gradient / size, hessian / size
    u, shift = ball_minimum(gradient, hessian)
    if not limits.allow(u):
        size, rescale = size * (1 + shift / 3), 1 + shift / 3
        objective = _quadratic(gradient / rescale, hessian / rescale)
        start = _inside(u, limits)
        (u, _, shift), has_broken_down = _solve(objective, start, limits)
        shift *= not has_broken_down
        if not len(limits.held):
            u = min(_inside(u, limits), start, key=lambda each: objective(each)[0])
    return Step(u, np.zeros(0), size * shift)


def free_step(model: Quadratics, limits: Limits) -> Step:
    """Minimize a single model within the ball and the limits.

    For a shaped model, the step of its quadratic expansion is only the start.
    """
    step = trust_region_step(model.gradients[0], model.curvature(np.ones(1)), limits)
    if model.shapes is None:
        return step
    size = float(model.sizes()[0]) + 1e-300
    objective = _change_of(model.part(slice(1), size))
    found, has_broken_down = _solve(objective, step.u, limits)
    u = found.u if len(limits.held) else _inside(found.u, limits)
    is_better = not has_broken_down and objective(u)[0] < objective(step.u)[0]
    return Step(u, step.multipliers, size * found.free_slope) if is_better else step


def shortfalls(values: Array, count: int) -> Array:
    """The signed violations of constraints, the first `count` of which are equalities."""
    short = np.minimum(values, 0.0)
    short[..., :count] = values[..., :count]
    return np.asarray(short)


def _towards_feasible(models: Quadratics, count: int, limits: Limits) -> Array:
    """The step within most of the ball that leaves the least sum of squared violations."""
    start = np.zeros(models.gradients.shape[1])
    size = float(np.linalg.norm(shortfalls(models.constants, count)))
    if size < _ROUNDING and not len(limits.held):
        return start
    scale = max(1.0, size)

    def objective(u: Array) -> tuple[float, Array]:
        values, slopes = models.with_slopes(u)
        short = shortfalls(values, count)
        return (short @ short - size**2) / 2 / scale, short @ slopes / scale

    found, has_broken_down = _solve(objective, start, limits, radius=_NORMAL_RADIUS)
    return start if has_broken_down and objective(found.u)[0] > 0 else found.u


def constrained_step(models: Quadratics, count: int, limits: Limits) -> Step:
    """Minimize the first model subject to the others, of which `count` are equalities.

    Constraints that cannot be met within the ball are relaxed to what can be reached: the
    composite step of Byrd and Omojokun (Conn, Gould and Toint, Trust-Region Methods, 15.4.2).
    """
    sizes = models.sizes()
    is_near = (np.arange(len(sizes)) <= count) | (models.constants < sizes)
    while True:  # a shaped model may change by far more than its size
        step = _step_among(1 + np.flatnonzero((is_near & (sizes > 0))[1:]), models, count, limits)
        if models.shapes is None or not (is_hit := ~is_near & (models.at(step.u) < 0)).any():
            return step
        is_near |= is_hit


def _step_among(rows: Array, models: Quadratics, count: int, limits: Limits) -> Step:
    """The constrained step that heeds only some rows of the models, beside the objective."""
    sizes = models.sizes()
    sizes[0] -= (1 - _SLOPE_SHARE_IF_CURVED) * np.linalg.norm(models.gradients[0])
    multipliers = np.zeros(len(sizes) - 1)
    if not len(rows):
        return free_step(models.part(slice(1)), limits)._replace(multipliers=multipliers)
    count, size = int((rows <= count).sum()), sizes[0] + 1e-300
    near = models.part(rows, sizes[rows])
    objective = _change_of(models.part(slice(1), size))
    far_out = np.abs(shortfalls(near.constants, count)).max() > _FAR_OUT
    normal = np.zeros(near.gradients.shape[1])
    for careful in (True,) if far_out else (False, True):
        if careful:
            normal = _towards_feasible(near, count, limits)
            left = shortfalls(near.at(normal), count)
            near = near._replace(constants=near.constants - left * (np.abs(left).max() > _MET))
        if solved := _solve_curved(objective, normal, limits, near, count):
            multipliers[rows - 1] = solved.multipliers * size / sizes[rows]
            return Step(solved.u, multipliers, size * solved.free_slope)
    return Step(normal, multipliers, 10 * size)


def _solve_curved(
    objective: Objective, start: Array, limits: Limits, models: Quadratics, count: int
) -> Step | None:
    """A step that keeps the models, the first `count` of which are equalities; None if SLSQP fails.

    SLSQP breaks down on an equality that follows from the others, so those are left out. It stops
    short where an inequality repeats one, so such an inequality is loosened. Rounding may leave no
    step that keeps two opposed inequalities, so those are taken for equalities.
    """
    gaps = np.append(np.zeros(count), _gaps_if_opposed(models.part(slice(count, None))))
    is_equality = np.isfinite(gaps)
    models = models._replace(constants=models.constants - np.where(is_equality, gaps / 2, 0.0))
    slopes = np.vstack([limits.held, models.slopes(start)[is_equality]])
    needed = independent_rows(slopes, _DEPENDENT) - len(limits.held)
    needed = np.flatnonzero(is_equality)[needed[needed >= 0]]
    rows = np.concatenate([needed, np.flatnonzero(~is_equality)])
    kept = models.part(rows)
    equal, above = np.vsplit(kept.slopes(start), [len(needed)])
    slack = np.concatenate([np.zeros(len(needed)), _slack(above, equal)])
    loose = kept._replace(constants=kept.constants + slack)
    limits = limits._replace(room=limits.room + _slack(limits.normals, equal))
    found, has_broken_down = _solve(objective, start, limits, curved=(loose, len(needed)))
    is_met = np.abs(shortfalls(kept.at(found.u), len(needed))).max(initial=0.0) < _MET
    is_useless = has_broken_down and objective(found.u)[0] >= objective(start)[0]
    if is_useless or not (is_met and (limits.normals @ found.u <= limits.room + _SLSQP_SLIP).all()):
        return None
    multipliers = np.zeros(len(models.constants))
    multipliers[rows] = found.multipliers
    return found._replace(multipliers=multipliers)


def _gaps_if_opposed(models: Quadratics) -> Array:
    """For each inequality, its sum with another if that is next to 0 in all the ball; else inf."""
    gaps = np.full(len(models.constants), np.inf)
    sums = np.add.outer(models.constants, models.constants)
    may_cancel = (np.abs(sums) < _MET) & (models.gradients @ models.gradients.T < 0)
    for i, j in np.argwhere(may_cancel):
        left = (np.linalg.norm(part[i] + part[j]) for part in (models.gradients, models.hessians))
        if all(each < _DEPENDENT for each in left):
            gaps[i] = sums[i, j]
    return gaps


def _slack(normals: Array, of_equalities: Array) -> Array:
    """How far each inequality is loosened. Both arrays have a constraint's slopes in each row."""
    if not (len(normals) and len(of_equalities)):
        return np.zeros(len(normals))
    return np.where(lie_in_span(normals, of_equalities, _DEPENDENT), _MET / 2, 0.0)
