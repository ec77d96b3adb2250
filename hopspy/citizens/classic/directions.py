"""Search directions that conform to the constraints near a point.

A side is one half of a bound or of a linear inequality. With n variables, side 2i is the lower
bound of variable i and side 2i + 1 its upper; the rows' sides follow from 2n. A direction has
length 1 in scaled space, and is stored by its non-zero entries. The directions generate the tangent
cone of the near sides.
"""

import math
from functools import cached_property

import numpy as np

from hopspy.space.linear.cones import Axis, cone_generators, free_axes, null_basis
from hopspy.space.linear.region import ROUNDING, Region, unit_rows
from hopspy.vectors import Array, Vector

Sides = tuple[int, ...]

# The region's tolerance is absolute, and would hide every approach to a row in very small units.
# For a row that is shorter than this in scaled space, it shrinks with the row.
_SHORT_ROW = 1e-6
# A side at twice the radius is not near, however its distance is rounded.
_SURELY_FAR = 2.0
PATTERNS = ("Compass", "Simplex", "Minimal", "Double Simplex")


class Direction:
    """A unit vector in scaled space, with the sides that it approaches and their rates."""

    __slots__ = ("approaches", "entries", "unit")

    def __init__(self, region: Region, unit: list[tuple[int, float]]) -> None:
        scaling = region.scaling
        self.unit = unit  # the non-zero entries in scaled space
        self.entries = [(i, value * float(scaling[i])) for i, value in unit]
        # The sides that it heads for, and how fast.
        self.approaches = [
            (2 * i + (value > 0), abs(entry))
            for (i, value), (_, entry) in zip(unit, self.entries)
            if abs(value) > region.tolerance
        ]
        if len(region.inequalities.matrix):
            rates = region.inequalities.matrix @ (self.dense(region.size) * scaling)
            for row in np.flatnonzero(np.abs(rates) > _parallel_rates(region)).tolist():
                rate = float(rates[row])
                self.approaches.append((2 * (region.size + row) + (rate > 0), abs(rate)))

    @classmethod
    def along(cls, region: Region, vector: Array) -> "Direction":
        """The direction of a scaled unit vector; entries that are rounding noise are dropped."""
        return cls(region, [(i, v) for i, v in enumerate(vector.tolist()) if abs(v) > ROUNDING])

    def dense(self, size: int) -> Array:
        """The whole unit vector, in scaled space."""
        vector = np.zeros(size)
        for i, value in self.unit:
            vector[i] = value
        return vector

    def key(self) -> tuple[tuple[int, float], ...]:
        """A hashable key, which is equal for directions that differ only by rounding."""
        return tuple((i, round(value, 10)) for i, value in self.unit if abs(value) > 1e-10)


def _parallel_rates(region: Region) -> Array:
    """For each inequality, the |a @ d| up to which a direction d runs along it."""
    lengths = region.side_lengths[2 * region.size :: 2]
    asked = region.tolerance * np.minimum(1.0, lengths / _SHORT_ROW)
    return np.asarray(np.maximum(asked, region.size * ROUNDING * lengths))


def _tight_slacks(region: Region, x: Array) -> Array:
    """For each side, the slack below which no step may head for it.

    HOPSPACK lets it grow with the point's distance from the lower bounds, and APPSPACK does not.
    """
    magnitude = 0.0 if region.plain_lengths else math.hypot(*region.scaled(x)[0].tolist())
    return np.maximum(region.allowances(x), region.tolerance * magnitude)


class Surroundings:
    """The distances from one point to the sides, and the feasible steps from it."""

    def __init__(self, region: Region, x: Vector) -> None:
        self.region = region
        self.x = x
        array = np.array(x)
        room = region.room(array)
        with np.errstate(over="ignore"):
            slacks = room / region.side_units
        self._least_slack = min(slacks.tolist())
        if region.has_rows or self._least_slack < region.bound_allowance(x):
            room[slacks < _tight_slacks(region, array)] = 0.0
        self._room: list[float] = room.tolist()
        self._lower, self._upper = region.bounds

    def near(self, radius: float) -> Sides:
        """The sides closer than `radius`."""
        if self._least_slack >= _SURELY_FAR * radius and not self.region.has_rows:
            return ()
        return tuple(np.flatnonzero(self._distances < radius).tolist())

    @cached_property
    def _distances(self) -> Array:
        region = self.region
        return region.distances(region.gaps(np.array(self.x)), region.free_side_lengths)

    def step(self, direction: Direction, length: float) -> Vector | None:
        """The point `length` along a direction, or the boundary if that is nearer.

        None if no step at all is possible. The arithmetic is x + t * d and nothing else, so that
        stepping there and back finds the first point in the cache.
        """
        room = self._room
        for side, rate in direction.approaches:
            if (limit := room[side] / rate) < length:
                length = limit
        if length <= 0:
            return None
        x = list(self.x)
        lower, upper = self._lower, self._upper
        for i, entry in direction.entries:
            value = x[i] + length * entry
            x[i] = lower[i] if value < lower[i] else upper[i] if value > upper[i] else value
        return tuple(x)


class DirectionMaker:
    """Builds the list of directions for a set of near sides."""

    def __init__(self, region: Region, *, normals: bool, compass: bool) -> None:
        self._region = region
        self._add_normals = normals
        self._add_compass = compass

    def build(self, near: Sides) -> list[Direction]:
        """Generators of the cone of feasible directions, then the optional extra vectors."""
        region = self._region
        has_equalities = len(region.equalities.matrix) > 0
        if not near and not has_equalities:
            return list(self._axes.values())
        sides = set(near)
        held = [side for side in near if side % 2 and side - 1 in sides]
        single = [side for side in near if side ^ 1 not in sides]
        if has_equalities or near[-1] >= 2 * region.size:
            generators, normals, compass = self._for_rows(held, single)
        else:
            generators, normals, compass = self._for_bounds(held, single)
        if not generators:
            return []
        directions = generators + normals * self._add_normals
        return directions + missing_from(directions, compass)

    @cached_property
    def _axes(self) -> dict[Axis, Direction]:
        axes = [(i, sign) for i in range(self._region.size) for sign in (1.0, -1.0)]
        return {axis: Direction(self._region, [axis]) for axis in axes}

    def _for_bounds(self, held: list[int], single: list[int]) -> tuple[list[Direction], ...]:
        fixed = [(side // 2, 1.0) for side in held]
        outward = [(side // 2, 1.0 if side % 2 else -1.0) for side in single]
        free = free_axes(self._region.size, fixed + outward)
        generators = _opposite(outward) + free + _opposite(free)
        compass = []
        if self._add_compass:
            compass = [axis for axis in self._axes if 2 * axis[0] + 1 not in held]
        return tuple([self._axes[a] for a in axes] for axes in (generators, outward, compass))

    def _for_rows(self, held: list[int], single: list[int]) -> tuple[list[Direction], ...]:
        region = self._region
        fixed = np.vstack([region.scaled_equalities, region.normals(held)])
        outward = region.normals(single)
        free = null_basis(fixed)
        projector = free @ free.T
        compass = np.kron(projector, [[1.0], [-1.0]]) if self._add_compass else projector[:0]
        groups = cone_generators(fixed, outward), unit_rows(outward) @ projector, compass
        return tuple([Direction.along(region, v) for v in unit_rows(g, 1e-10)] for g in groups)


def _opposite(axes: list[Axis]) -> list[Axis]:
    return [(i, -sign) for i, sign in axes]


def missing_from(listed: list[Direction], candidates: list[Direction]) -> list[Direction]:
    """The candidates that are not listed yet, each once."""
    if not candidates:
        return []
    keys = {direction.key() for direction in listed}
    new = {direction.key(): direction for direction in candidates}
    return [direction for key, direction in new.items() if key not in keys]


def pattern_vectors(name: str, size: int) -> Array:
    """Unit vectors, as rows, that span the whole space positively: APPSPACK 2.0's patterns.

    Hough, Kolda and Torczon, "Asynchronous parallel pattern search for nonlinear optimization",
    SIAM J. Sci. Comput. 23 (2001).
    """
    axes = np.eye(size)
    if name == "Minimal":
        return unit_rows(np.vstack([axes, -np.ones(size)]))
    # The axes and this point on the diagonal are the corners of a regular simplex.
    corners = np.vstack([axes, np.full(size, (1 - np.sqrt(size + 1)) / size)])
    if name == "Simplex":
        return unit_rows(corners - corners.mean(axis=0))
    edges = unit_rows(corners[:-1] - corners[-1]) if name == "Double Simplex" else axes
    return np.vstack([edges, -edges])


def random_combinations(vectors: Array, count: int, random: "np.random.Generator") -> Array:
    """Unit vectors in the cone of `vectors`, so they are as feasible as those."""
    return unit_rows(random.exponential(size=(count, len(vectors))) @ vectors, 1e-8)


def spans_positively(vectors: Array, others: Array, tolerance: float) -> bool:
    """Whether each of `others` is a non-negative combination of `vectors`."""
    from scipy.optimize import nnls

    return all(nnls(vectors.T, other)[1] <= tolerance for other in others)
