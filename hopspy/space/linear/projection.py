"""Projects a point onto the linear region, or snaps it to the constraints that are near.

x (n,) is a point in the user's units. Steps (n,), the normals (k, n) of k sides and their slacks
(k,) are in scaled space; region.py defines that space and the sides.
"""

import numpy as np

from hopspy.space.linear.region import ROUNDING, Region, null_space
from hopspy.vectors import Array, Vector

_REFINEMENTS = 6  # most projections of one point, each correcting the rounding of the last
_RELAXATION = 1e-9  # of the largest violation; sides are relaxed by it against rounding


def nearest_point(region: Region, target: Array | Vector) -> Vector | None:
    """The point of the region nearest to `target` in scaled space; None if the region is empty."""
    x = np.asarray(target, dtype=float)
    clipped = region.clip(x)
    for _ in range(_REFINEMENTS):
        if region.contains(clipped):
            return tuple(clipped.tolist())
        step = _step_into(region, x)
        if step is None:
            return None
        x = clipped = region.clip(x + step * region.scaling)
    return None


def _step_into(region: Region, x: Array) -> Array | None:
    """The shortest scaled step from x that meets every constraint."""
    slacks = region.slacks(x)
    if rows := region.sparse_rows:
        rounding = ROUNDING * np.abs(x / region.scaling).max()
        if (
            step := rows.shortest_step(np.append(region.residuals(x), slacks), rounding)
        ) is not None:
            return step
    onto_equalities = _shortest_solution(region.scaled_equalities, region.residuals(x))
    free = null_space(region.scaled_equalities)
    sides = np.flatnonzero(np.isfinite(slacks) & (region.free_side_lengths > 0))
    normals = region.normals(sides.tolist())
    lengths = region.free_side_lengths[sides]
    room = (slacks[sides] - normals @ onto_equalities) / lengths
    # Where the region is flat, the rounding of x alone can make opposite sides contradict.
    noise = ROUNDING * (np.abs(normals) @ (np.abs(x) / region.scaling)) / lengths
    along = (normals @ free if len(region.scaled_equalities) else normals) / lengths[:, None]
    for give in (0.0, noise, noise + region.allowances(x)[sides] / lengths):
        active = _active_at_least_distance(along, room + give)
        if active is not None:
            return _step_onto(region, x, sides[active].tolist())
    return None


def least_distance(normals: Array, room: Array) -> tuple[Array, list[int]] | None:
    """The shortest z with normals @ z <= room, and its active constraints; None if it has none."""
    if (active := _active_at_least_distance(normals, room)) is None:
        return None
    return _shortest_solution(normals[active], room[active]), active


def _active_at_least_distance(normals: Array, room: Array) -> list[int] | None:
    """The active constraints of the shortest z with normals @ z <= room; None if infeasible.

    Least-distance programming through non-negative least squares: Lawson and Hanson,
    Solving Least Squares Problems (1974), chapter 23.
    """
    if room.min(initial=0.0) >= 0:
        return []
    from scipy.optimize import nnls

    system = -np.vstack([normals.T, room / -room.min() + _RELAXATION])
    goal = np.zeros(len(system))
    goal[-1] = 1.0
    try:
        weights, misfit = nnls(system, goal, maxiter=30 * max(system.shape))
    except RuntimeError:  # it cycles among dependent sides; the caller relaxes them and retries
        return None
    return np.flatnonzero(weights > 0).tolist() if misfit > 1e-12 else None


def _step_onto(region: Region, x: Array, sides: list[int]) -> Array:
    """The shortest scaled step from x that lands on these sides and keeps the equalities."""
    rows = np.vstack([region.scaled_equalities, region.normals(sides)])
    return _shortest_solution(rows, np.concatenate([region.residuals(x), region.slacks(x)[sides]]))


def _shortest_solution(rows: Array, right: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1.0
    return np.asarray(np.linalg.lstsq(rows / lengths[:, None], right / lengths, rcond=1e-13)[0])


def snap(region: Region, point: Vector, distance: float) -> Vector:
    """The point moved onto the sides within `distance` of it, if that keeps it in the region.

    As in HOPSPACK and APPSPACK, n rows are heeded at most: the equalities, and then the nearest
    sides. Rows that depend on earlier ones count too, such as a fixed variable's second bound.
    """
    x = np.array(point)
    gaps = region.gaps(x)
    lengths = region.side_lengths if region.plain_lengths else region.free_side_lengths
    distances = region.distances(gaps, lengths)
    close = np.flatnonzero(distances <= distance)
    if (np.append(gaps[close], np.abs(region.residuals(x))) < region.tolerance).all():
        return point
    most = max(0, region.size - len(region.equalities.matrix))
    sides = close[np.argsort(distances[close], kind="stable")][:most].tolist()
    if region.has_rows:
        sides = _independent(region, sides)
        x += _step_onto(region, x, sides) * region.scaling
    for side in reversed(sides):  # exactly on each bound, and on the nearer of two
        if side // 2 < region.size:
            x[side // 2] = region.bounds[side % 2][side // 2]
    clipped = region.clip(x)
    is_feasible = _keeps_bounds(region, x) and region.contains(clipped)
    return tuple(clipped.tolist()) if is_feasible else point


def _keeps_bounds(region: Region, x: Array) -> bool:
    """Whether x is within the bounds, up to rounding error or APPSPACK's tolerance."""
    give = max(region.tolerance if region.plain_lengths else 0.0, ROUNDING) * region.scaling
    return bool((np.abs(x - region.clip(x)) <= give + ROUNDING * np.abs(x)).all())


def _independent(region: Region, sides: list[int]) -> list[int]:
    """The sides whose normals are linearly independent of the equalities and of earlier sides."""
    kept: list[int] = []
    freedom = null_space(region.scaled_equalities).shape[1]
    for side in sides:
        rows = np.vstack([region.scaled_equalities, region.normals([*kept, side])])
        if null_space(rows, 1e-10).shape[1] < freedom - len(kept):
            kept.append(side)
    return kept
