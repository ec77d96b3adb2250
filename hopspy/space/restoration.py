"""Feasibility restoration: moves a point until the conditions on the variables alone hold.

x has shape (n,). The k conditions have margins c(x), shape (k,), and the Jacobian J, shape (k, n).
Real variables move by Newton's method; integers by enumeration, or else by sampling.
"""

import math
from dataclasses import replace
from typing import Protocol

import numpy as np

from hopspy.space.conditions import Conditions
from hopspy.space.linear.projection import nearest_point
from hopspy.space.linear.region import Region, Rows
from hopspy.space.sizes import Sizes
from hopspy.vectors import Array, Vector

_NEWTON_STEPS = 40
_DIFFERENCE = 1e-6  # the step of a central difference, in units of a variable's size
_FIRST_INSET, _INSET_GROWTH = 1e-14, 10.0  # how far inside a step aims, in the same units
_NEAR = 1e-4  # a step this short, in the same units, fails only through rounding
_MOST_FACTOR = 10.0  # by which one step may shrink a variable on a log scale
_DIGITS = 10  # after the first of a variable's size
_MOST_ENUMERATED = 20_000
_SAMPLES, _MOST_CONFIRMED = 400, 20  # at each radius
_RADII = (0.1, 0.3, 1.0, 3.0, 10.0)  # in units of the variables' sizes


class _Restorable(Protocol):
    """The parts of a space that a restoration needs."""

    @property
    def region(self) -> Region: ...
    @property
    def conditions(self) -> Conditions: ...
    @property
    def sizes(self) -> Sizes: ...
    @property
    def integers(self) -> tuple[int, ...]: ...
    @property
    def free_integers(self) -> tuple[int, ...]: ...
    def nearest_in_region(self, x: Array | Vector) -> Vector | None: ...
    def as_simulated(self, x: Vector) -> Vector: ...


def restored(space: _Restorable, target: Array | Vector) -> Vector | None:
    """A point near a target that keeps the region and the conditions; None if none is found."""
    x = space.nearest_in_region(_tidied(space, target))
    if x is None or not space.conditions:
        return x
    restorer = _Restorer(space)
    if restorer.holds(x):
        return x
    if (space.region.lower < space.region.upper).sum() == len(space.free_integers):
        return restorer.by_enumeration(x)
    return restorer.by_newton(x) or restorer.by_sampling(x)


def _tidied(space: _Restorable, x: Array | Vector) -> Array | Vector:
    """x, rounded to drop the noise that logarithms or a restoration leave in its last digits.

    The cache would otherwise take one point, reached in two ways, for two.
    """
    sizes, x = space.sizes, np.array(x, dtype=float)
    if space.conditions.is_equality.any() or not np.isfinite(x).all():
        return x
    is_inside = (space.region.lower < x) & (x < space.region.upper)
    for i in np.flatnonzero((sizes.is_log | bool(space.conditions)) & is_inside):
        size = x[i] if sizes.is_log[i] else sizes.lengths[i]
        x[i] = round(float(x[i]), _DIGITS - math.floor(math.log10(size)))
    return x


class _Restorer:
    def __init__(self, space: _Restorable) -> None:
        self._space = space
        self._is_equality = space.conditions.is_equality
        self._is_whole = np.isin(np.arange(space.region.size), space.integers)

    def holds(self, x: Vector) -> bool:
        seen = np.array([self._space.as_simulated(x)])
        return bool(self._space.conditions.hold(seen)[0])

    def _sizes(self, x: Array) -> Array:
        sizes = self._space.sizes
        return np.where(sizes.is_log, np.abs(x), sizes.lengths)

    def by_newton(self, start: Vector) -> Vector | None:
        """Project onto the linearized conditions until they hold, moving the real variables.

        Each step solves min |d / sizes| subject to c + J d >= inset (or = 0), and to the region:
        Newton's method for inequalities of Robinson, Numer. Math. 19 (1972).
        """
        x, inset = np.array(start), _FIRST_INSET
        for _ in range(_NEWTON_STEPS):
            step = self._newton_step(x, inset)
            if step is None:
                return None
            moved = self._space.nearest_in_region(_tidied(self._space, x + step))
            if moved is None or self.holds(moved):
                return moved
            is_near = np.abs((moved - x) / self._sizes(x)).max() < max(_NEAR, 2 * inset)
            x, inset = np.array(moved), inset * (_INSET_GROWTH if is_near else 1.0)
        return None

    def _newton_step(self, x: Array, inset: float) -> Array | None:
        region, sizes = self._space.region, self._sizes(x)
        is_free = (region.lower < region.upper) & ~self._is_whole
        moves = _DIFFERENCE * np.diag(sizes * is_free)
        margins = self._space.conditions.margins(np.vstack([x, x + moves, x - moves]))
        with np.errstate(all="ignore"):
            here, (ahead, behind) = margins[0], np.vsplit(margins[1:], 2)
            slopes = (ahead - behind).T / (2 * _DIFFERENCE)
            lengths = np.linalg.norm(slopes, axis=1)
            is_usable = np.isfinite(here + lengths) & (lengths > 0)
        is_broken = ~np.where(self._is_equality, is_usable | (here == 0), is_usable | (here >= 0))
        if is_broken.any() or not is_usable.any():
            return None
        normals = slopes[is_usable] / lengths[is_usable, None]
        due, is_equality = -here[is_usable] / lengths[is_usable], self._is_equality[is_usable]
        # In units of the step that is due, the projection's own tolerances do not matter.
        unit = max(float(np.where(is_equality, np.abs(due), due + inset).max()), _FIRST_INSET)
        room = self._step_region(x, sizes * unit, is_free)
        above = Rows(normals, (due + inset) / unit, np.full(len(due), np.inf))
        tangents = replace(
            room,
            inequalities=_joined(room.inequalities, above, ~is_equality),
            equalities=_joined(room.equalities, Rows(normals, due / unit, due / unit), is_equality),
        )
        step = nearest_point(tangents, np.zeros(len(x)))
        return None if step is None else np.array(step) * sizes * unit

    def _step_region(self, x: Array, units: Array, is_free: Array) -> Region:
        """The region of the steps from x, measured in `units`."""
        region = self._space.region
        least = np.where(self._space.sizes.is_log, x / _MOST_FACTOR, -np.inf)
        with np.errstate(over="ignore"):
            lower, upper = (np.maximum(region.lower, least) - x) / units, (region.upper - x) / units
        box = Region.box(np.where(is_free, lower, 0.0), np.where(is_free, upper, 0.0), 0 * x + 1)
        above, equal = region.inequalities, region.equalities
        values, nothing = above.matrix @ x, np.zeros(len(equal.matrix))
        low, high = np.minimum(above.lower - values, 0.0), np.maximum(above.upper - values, 0.0)
        return replace(
            box,
            inequalities=_normalized(Rows(above.matrix * units, low, high)),
            equalities=_normalized(Rows(equal.matrix * units, nothing, nothing)),
        )

    def by_enumeration(self, start: Vector) -> Vector | None:
        """The nearest allowed point in a box round the start, if every free variable is whole."""
        space, x, room = self._space, np.array(start), float(_MOST_ENUMERATED)
        axes, free = [np.array([value]) for value in start], list(space.free_integers)
        free.sort(key=lambda i: space.region.upper[i] - space.region.lower[i])
        for done, i in enumerate(free):
            lower, upper = space.region.lower[i], space.region.upper[i]
            count = min(upper - lower + 1, math.floor(room ** (1 / (len(free) - done))))
            axes[i] = np.clip(x[i] - count // 2, lower, upper - count + 1) + np.arange(count)
            room /= count
        wide = [i for i in free if len(axes[i]) > 1]
        points = np.tile(x, (math.prod(len(axes[i]) for i in wide), 1))
        for i, column in zip(wide, np.meshgrid(*(axes[i] for i in wide))):
            points[:, i] = column.ravel()
        is_all = all(len(axes[i]) > space.region.upper[i] - space.region.lower[i] for i in free)
        return self._nearest_of(points, x) or (None if is_all else self.by_sampling(start))

    def by_sampling(self, start: Vector) -> Vector | None:
        """The nearest allowed point of a random sample, for when integers or logic must change."""
        space, random = self._space, np.random.default_rng(0)
        x, is_log = np.array(start), space.sizes.is_log
        sizes = np.where(is_log, 1.0, np.maximum(space.sizes.lengths, 5.0 * self._is_whole))
        for radius in _RADII:
            moves = radius * random.normal(size=(_SAMPLES, len(x)))
            moves[::2] *= random.random(moves[::2].shape) < 2 / len(x)  # many change only a few
            with np.errstate(over="ignore"):
                points = space.region.clip(np.where(is_log, x * np.exp(moves), x + sizes * moves))
            points[:, self._is_whole] = np.round(points[:, self._is_whole])
            if found := self._nearest_of(points, x):
                return found
        return None

    def _nearest_of(self, points: Array, x: Array) -> Vector | None:
        order = np.argsort(np.abs((points - x) / self._sizes(x)).sum(axis=1), kind="stable")
        points = points[order]
        hopeful = points[self._space.conditions.hold(points)][:_MOST_CONFIRMED]
        has_reals = (self._space.region.lower < self._space.region.upper)[~self._is_whole].any()
        if self._is_equality.any() and has_reals and not len(hopeful):  # none is met by chance
            hopeful = points[:: len(points) // _MOST_CONFIRMED]
        for point in filter(None, map(self._space.nearest_in_region, hopeful)):
            if found := (point if self.holds(point) else self.by_newton(point)):
                return found
        return None


def _joined(rows: Rows, more: Rows, chosen: Array) -> Rows:
    return Rows(*(np.concatenate([old, new[chosen]]) for old, new in zip(rows, more)))


def _normalized(rows: Rows) -> Rows:
    lengths = np.linalg.norm(rows.matrix, axis=1) + 1e-300
    with np.errstate(over="ignore"):
        return Rows(rows.matrix / lengths[:, None], rows.lower / lengths, rows.upper / lengths)
