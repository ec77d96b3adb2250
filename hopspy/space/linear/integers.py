"""Finds a near point of the linear region whose integer variables are whole.

Points are (n,), and `integers` has the indices of the integer variables. Rounding is tried first,
and then a mixed-integer linear program (MILP), solved by scipy.optimize.milp.
"""

from dataclasses import replace

import numpy as np

from hopspy.space.linear.interior import keeps_inequalities, strictly_inside
from hopspy.space.linear.projection import nearest_point
from hopspy.space.linear.region import ROUNDING, Region, Rows
from hopspy.vectors import Array, Vector

_MOST_NODES = 100_000  # of the MILP solver's branch and bound, to limit its time
_MOST_BRANCHES = 200  # MILPs that `_branch` may solve, as the solver's answers can be infeasible


def fix(region: Region, indices: tuple[int, ...], values: Array | Vector) -> tuple[Array, Array]:
    """The region's bounds with these variables held at these values."""
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[list(indices)] = upper[list(indices)] = values
    return lower, upper


def nearest_whole_point(
    region: Region, integers: tuple[int, ...], target: Array | Vector, exactly: bool = False
) -> Vector | None:
    """A point of the region near `target` whose `integers` are whole; None if there is none.

    The bounds of those variables must be whole already. With `exactly`, the inequalities hold
    without any tolerance, unless the region is flat.
    """
    if not integers:
        return _nearest(region, target, exactly)
    x = region.clip(target)
    if not region.has_rows and np.isfinite(x).all():
        x[list(integers)] = np.round(x[list(integers)]) + 0.0
        return tuple(x.tolist())
    if (rounded := _completed(region, integers, x, x, exactly)) is not None:
        return rounded
    return _branch(region, integers, x, exactly)


def _nearest(region: Region, target: Array | Vector, exactly: bool) -> Vector | None:
    nearest = nearest_point(region, target)
    if nearest is None or not (exactly and len(region.inequalities.matrix)):
        return nearest
    return strictly_inside(region, nearest)


def _completed(
    region: Region, integers: tuple[int, ...], whole: Array, x: Array, exactly: bool
) -> Vector | None:
    """The feasible point nearest to x with the integer variables of `whole`, rounded; or None."""
    values = np.round(whole[list(integers)]) + 0.0  # adding 0.0 turns -0.0 into 0.0
    lower, upper = fix(region, integers, values)
    point = _nearest(_without_fixed_terms(region.with_bounds(lower, upper)), x, exactly)
    if point is None or not exactly or keeps_inequalities(region, point):
        return point
    point = strictly_inside(region.with_bounds(lower, upper), point)
    is_stuck = ~region.inequalities.matrix[:, lower < upper].any(axis=1)
    stuck = Rows(*(part[is_stuck] for part in region.inequalities))
    return point if keeps_inequalities(replace(region, inequalities=stuck), point) else None


def _without_fixed_terms(region: Region) -> Region:
    """An equivalent region, with the fixed variables' terms moved into the inequalities' limits.

    A row's tolerance goes with its length, so the big M of `x <= M y` would excuse any x.
    """
    is_fixed = region.lower == region.upper
    matrix, lower, upper = region.inequalities
    terms = matrix[:, is_fixed] * region.lower[is_fixed]
    shift, give = terms.sum(axis=1), ROUNDING * np.abs(terms).sum(axis=1)
    give *= ~matrix[:, ~is_fixed].any(axis=1)
    rows = Rows(matrix * ~is_fixed, lower - shift - give, upper - shift + give)
    return replace(region, inequalities=rows)


def _branch(region: Region, integers: tuple[int, ...], x: Array, exactly: bool) -> Vector | None:
    """A feasible integer point near x from the MILP solver, branching if its answer is wrong.

    Its tolerances let through points that break a row with a big M, and its presolve may call such
    a problem infeasible. After a false answer, one variable is held below, at and above that value.
    """
    waiting = [region]
    for _ in range(_MOST_BRANCHES):
        if not waiting:
            break
        part = waiting.pop()
        if (whole := _nearest_by_milp(part, integers, x)) is None:
            continue
        if (point := _completed(region, integers, part.clip(whole), x, exactly)) is not None:
            return point
        waiting += _branches(part, integers, whole)
    return None


def _branches(region: Region, integers: tuple[int, ...], whole: Array) -> list[Region]:
    """The region split into up to three at the integer variable with the largest coefficient."""
    free = [i for i in integers if region.lower[i] < region.upper[i]]
    rows = np.abs(np.vstack([region.inequalities.matrix, region.equalities.matrix]))
    if not free:
        return []
    i = max(free, key=lambda each: rows[:, each].max(initial=0.0))
    value, parts = float(np.clip(np.round(whole[i]), region.lower[i], region.upper[i])), []
    for low, high in ((region.lower[i], value - 1), (value + 1, region.upper[i]), (value, value)):
        if low <= high:
            lower, upper = region.lower.copy(), region.upper.copy()
            lower[i], upper[i] = low, high
            parts.append(_without_fixed_terms(region.with_bounds(lower, upper)))
    return parts


def _nearest_by_milp(region: Region, integers: tuple[int, ...], x: Array) -> Array | None:
    """The integer point with the least scaled L1 distance to x, by a MILP; None if it finds none.

    The solver's tolerances are absolute, so the continuous variables are scaled, and the rows too.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    size, identity = region.size, np.eye(region.size)
    is_whole = np.isin(np.arange(size), integers)
    units = np.where(is_whole, 1.0, region.scaling)
    constraints = [
        LinearConstraint(np.hstack([identity, -identity]), ub=x / units),
        LinearConstraint(np.hstack([identity, identity]), lb=x / units),
    ]
    for matrix, lower, upper in (region.inequalities, region.equalities):
        if len(matrix):
            lengths = np.abs(matrix * units).max(axis=1)
            lengths[lengths == 0] = 1.0
            rows = np.hstack([matrix * units / lengths[:, None], 0 * matrix])
            constraints.append(LinearConstraint(rows, lower / lengths, upper / lengths))
    with np.errstate(over="ignore"):
        bounds = Bounds(
            np.concatenate([region.lower / units, np.zeros(size)]),
            np.concatenate([region.upper / units, np.full(size, np.inf)]),
        )
    for presolve in (True, False):
        found = milp(
            np.concatenate([np.zeros(size), units / region.scaling]),
            integrality=np.concatenate([is_whole, np.zeros(size)]).astype(int),
            bounds=bounds,
            constraints=constraints,
            options={"node_limit": _MOST_NODES, "presolve": presolve},
        )
        if found.x is not None:
            return np.asarray(found.x[:size] * units)
    return None
