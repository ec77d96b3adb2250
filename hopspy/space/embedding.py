"""Encodes mixed variables as the inputs of a regression, and repairs candidate points.

k points x have shape (k, n). A *share* is an ordered variable scaled to [0, 1], shape (k, o).
A *place* is a point's shares, then a one-hot code of each category, shape (k, d).
"""

from dataclasses import replace

import numpy as np

from hopspy.space.linear.region import null_space
from hopspy.space.sampling import Cube
from hopspy.space.space import Space
from hopspy.vectors import Array, Vector

_CATEGORY = 0.35  # two categories lie as far apart as half the range of an ordered variable
_MOST_PROJECTED = 24  # of one set of candidates, as a projection may take a millisecond
_LONGEST_CORRECTION = 0.3  # of a range; a model is not trusted farther
_SWEEPS, _ROW_TOLERANCE = 15, 1e-7  # what is left is mended when a point is chosen


class Embedding:
    """Maps points to shares and places, and steps in shares back to points.

    Fixed variables are left out.
    """

    def __init__(self, space: Space) -> None:
        self.space = space = replace(space.sized(), known_sizes=space.sizes)
        self._cube = Cube(space)
        self.categories = list(space.categories)
        free = np.flatnonzero(space.lower < space.upper)
        self.ordered = free[~np.isin(free, self.categories)]
        self.is_whole = np.isin(self.ordered, space.integers)
        self.size = len(free)
        with np.errstate(all="ignore"):
            self.lower, self.upper = self.shares(space.lower), self.shares(space.upper)
        self._spans = 2 * self._cube.half_spans[self.ordered]
        self.rows = space.region.inequalities.matrix[:, self.ordered] * self._spans
        self.equalities = space.region.equalities.matrix[:, self.ordered] * self._spans
        self._along = null_space(self.equalities) if len(self.equalities) else None

    def shares(self, x: Array | Vector) -> Array:
        """The ordered variables, scaled to the unit cube."""
        return self._cube.shares(x)[..., self.ordered]

    def places(self, x: Array) -> Array:
        """The regression's inputs for some points; shape (k, d)."""
        flags = [x[:, [i]] == np.arange(self.space.upper[i] + 1) for i in self.categories]
        columns = [self.shares(x), *(_CATEGORY * each for each in flags)]
        return np.hstack(columns) if self.size else np.zeros((len(x), 1))

    @property
    def sizes(self) -> Array:
        """The size of each ordered variable, as a share of its range."""
        sizes = self.space.sizes
        return np.where(sizes.is_log[self.ordered], 1.0, sizes.lengths[self.ordered] / self._spans)

    def along_equalities(self, steps: Array) -> Array:
        """The steps, projected onto the null space of the linear equalities."""
        return steps if self._along is None else steps @ self._along @ self._along.T

    def moved(self, x: Array, steps: Array) -> Array:
        """The points after steps in the ordered coordinates, along any linear equalities.

        They may not be allowed. A variable with no step keeps every digit.
        """
        steps = self.along_equalities(steps)
        x = np.array(np.broadcast_to(x, (len(steps), self.space.size)))
        shares = self._cube.shares(x)
        shares[:, self.ordered] += steps
        reached = self._cube.point(shares)[:, self.ordered]
        x[:, self.ordered] = np.where(steps == 0, x[:, self.ordered], reached)
        return x

    def corrected(self, x: Array, slopes: Array, misses: Array) -> Array:
        """Allowed points after a Gauss-Newton step from k points onto e equalities.

        `slopes` (k, e, ordered) are by the shares, and `misses` (k, e) the equalities' values.
        """
        shares = self.shares(x)
        is_free = ~self.is_whole & (self.lower < shares) & (shares < self.upper)
        slopes = np.nan_to_num(self.along_equalities(slopes * is_free[:, None]))
        steps = -(np.linalg.pinv(slopes) @ misses[..., None])[..., 0]
        return self.allowed(self.moved(x, steps.clip(-_LONGEST_CORRECTION, _LONGEST_CORRECTION)))

    def whole_steps(self, x: Array) -> Array:
        """For each ordered variable, the step that changes it by 1; 0 for a real one."""
        beside = np.where(x + 1 <= self.space.upper, x + 1, np.maximum(x - 1, self.space.lower))
        return np.asarray(np.abs(self.shares(beside) - self.shares(x)) * self.is_whole)

    def with_other_categories(self, x: Array, chance: float, random: np.random.Generator) -> Array:
        """The points with each category drawn afresh, with probability `chance`."""
        x = x.copy()
        for i in self.categories:
            drawn = random.integers(int(self.space.lower[i]), int(self.space.upper[i]) + 1, len(x))
            x[:, i] = np.where(random.random(len(x)) < chance, drawn, x[:, i])
        return x

    def allowed(self, x: Array) -> Array:
        """Allowed points near the rows of x, in order. Few that need a projection are kept."""
        space = self.space
        x = space.region.clip(x[np.isfinite(x).all(axis=1)])
        whole = list(space.integers)
        x[:, whole] = np.round(x[:, whole]).clip(
            np.ceil(space.lower[whole]), np.floor(space.upper[whole])
        )
        x = space.switches.reset(x) if len(x) else x
        for _ in range(_SWEEPS):
            if not (is_out := ~self._keeps_rows(x)).any():
                break
            x[is_out] = self._swept(x[is_out])
        is_allowed = self._keeps_rows(x) & space.conditions.hold(x)
        most = max(0, _MOST_PROJECTED - 3 * int(is_allowed.sum()) // 2)
        for row in np.flatnonzero(~is_allowed)[:most]:
            if (nearest := space.nearest_allowed(x[row])) is not None:
                x[row], is_allowed[row] = space.as_simulated(nearest), True
        return np.asarray(x[is_allowed] + 0.0)

    def _swept(self, x: Array) -> Array:
        """The points after one pass of Kaczmarz's method, by the real variables that can move."""
        region, weights = self.space.region, self.space.sizes.lengths**2
        weights[list(self.space.integers)] = 0.0
        for row, lower, upper in (*zip(*region.inequalities), *zip(*region.equalities)):
            misses = (x @ row).clip(lower, upper) - x @ row
            ways = np.sign(misses)[:, None] * row * weights
            ways *= np.where(ways > 0, x < region.upper, x > region.lower)
            reach = ways @ row
            x = region.clip(x + ways * (misses / np.where(reach == 0, np.inf, reach))[:, None])
        return x

    def _keeps_rows(self, x: Array) -> Array:
        region, keeps = self.space.region, np.ones(len(x), dtype=bool)
        for matrix, lower, upper in (region.inequalities, region.equalities):
            values, give = x @ matrix.T, _ROW_TOLERANCE * (np.abs(x) @ np.abs(matrix.T))
            keeps &= ((lower - give <= values) & (values <= upper + give)).all(axis=1)
        return keeps

    def exactly(self, x: Array) -> Vector | None:
        """The nearest allowed point as the simulator will see it; None if none is found."""
        nearest = self.space.nearest_allowed(x)
        return nearest and self.space.as_simulated(nearest)
