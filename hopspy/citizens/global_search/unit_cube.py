"""The region as a unit cube, points spread over it, and one number to rank them by.

A point `x` (n,) has a `place` (d,) in the cube of the d free variables, whose `size` is d. Linear
equalities may leave a region of lower `dimension`.
"""

import math

import numpy as np

from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.problem.sentinels import WIDE_GAP, least_sentinel
from hopspy.space.linear.interior import keeps_inequalities
from hopspy.space.linear.region import null_space
from hopspy.space.sampling import Cube, Sampler
from hopspy.vectors import Array, Vector

_DRAWN_AT_ONCE = 64  # Sobol points; a power of 2 keeps the sequence balanced
_MOST_REJECTED = 200  # draws outside the region, before a point is projected onto it instead


class UnitCube:
    """The variables that are not fixed, each mapped onto [0, 1]."""

    def __init__(self, problem: Problem, inside: Vector, random: "np.random.Generator") -> None:
        self._problem = problem
        self._free = np.flatnonzero(problem.lower < problem.upper)
        sized = problem.space.sized()  # also beside a classic search
        self._cube = Cube(sized)
        self.size = len(self._free)
        equalities = problem.space.region.equalities.matrix * problem.space.sizes.lengths
        self.dimension = null_space(equalities[:, self._free]).shape[1]
        self._random = random
        self._sampler = Sampler(sized, "Sobol", random)
        self._stock: list[Array] = []
        self._last = np.array(inside)
        self._drawn = self._kept = 0

    def unit(self, x: Array | Vector) -> Array:
        """The place in the cube of a point, or of each row."""
        return self._cube.shares(x)[..., self._free]

    def point(self, unit: Array) -> Array:
        """The point at a place in the cube."""
        shares = np.zeros(self._problem.size)
        shares[self._free] = unit
        return self._cube.point(shares)

    def width(self, extents: Array) -> float:
        """The longest of some lengths in search coordinates, as a share of the cube."""
        return float(np.max(extents[self._free] / 2 / self._cube.half_spans[self._free]))

    @property
    def share(self) -> float:
        """An estimate of how much of the cube the linear inequalities leave."""
        return (self._kept + 1) / (self._drawn + 1)

    def sample(self) -> Vector:
        """The next point of a Sobol sequence that lies in the region.

        A region with equalities, or so thin that it is seldom hit, is filled otherwise: a point is
        projected onto it, then drawn inside towards the sample before.
        """
        region, allowed = self._problem.space.region, self._problem.space.nearest_allowed
        is_flat = self.dimension < self.size
        for _ in range(0 if is_flat or self.share < 1 / _MOST_REJECTED else _MOST_REJECTED):
            x = region.clip(self._draw())
            self._drawn += 1
            if not region.has_rows or keeps_inequalities(region, x):
                self._kept += 1
                return allowed(x) or tuple(self._last.tolist())
        edge = np.array(allowed(self._draw()) or self._last)
        inner = edge + self._random.random() ** 2 * (self._last - edge)
        self._last = np.array(allowed(inner) or edge)
        return tuple(self._last.tolist())

    def _draw(self) -> Array:
        self._stock = self._stock or list(self._sampler.draw(_DRAWN_AT_ONCE))[::-1]
        return self._stock.pop()


class PenalizedValue:
    """f plus a penalty that makes a typical violation cost more than f varies."""

    def __init__(self, problem: Problem, sample: list[Point]) -> None:
        self._infeasibility = problem.infeasibility
        values = np.array([point.f for point in sample if point.f < math.inf])
        self._least_sentinel = least_sentinel(values, problem.size)
        values = values[values < self._least_sentinel]
        low, high = np.quantile(values / 4, [0.1, 0.9]) if len(values) else (0.0, 0.0)
        spread = float(high - low) or float(np.ptp(values / 4) if len(values) else 0.0)
        self.spread = min(4 * spread, 1e150) or 1.0
        if spread:
            ceiling = WIDE_GAP * float(np.abs(values).max())
            self._least_sentinel = min(self._least_sentinel, ceiling)
        violations = [each for each in map(problem.infeasibility, sample) if 0 < each < math.inf]
        self._weight = 10 * self.spread / float(np.median(violations or [1.0]))

    @staticmethod
    def is_informed_by(problem: Problem, sample: list[Point]) -> bool:
        """Whether a sample shows how the values vary. Any one of them may be a sentinel."""
        return len({problem.rank(point) for point in sample if point.f < math.inf}) > 2

    def __call__(self, point: Point) -> float:
        """A point's penalized value, clear of overflow; infinite for a failure or a sentinel."""
        if point.f >= self._least_sentinel:
            return math.inf
        return max(-1e150, min(point.f + self._weight * self._infeasibility(point), 1e150))
