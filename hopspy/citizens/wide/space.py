"""The region as a unit cube, points spread over it, and one number to rank them by."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hopspy.problem.points import Array, Point, Vector
from hopspy.problem.problem import Problem
from hopspy.problem.region import null_space
from hopspy.problem.sampling import Sampler, sampling_box

if TYPE_CHECKING:
    from numpy.random import Generator

_DRAWN_AT_ONCE = 64
_MOST_REJECTED = 200


class Space:
    """The variables that are not fixed, each mapped onto [0, 1]."""

    def __init__(self, problem: Problem, inside: Vector, random: "Generator") -> None:
        self._problem = problem
        self._free = np.flatnonzero(problem.lower < problem.upper)
        low, high = sampling_box(problem)
        self._low, self._half_span = low[self._free], (high / 2 - low / 2)[self._free]
        self.size = len(self._free)
        self.dimension = null_space(problem.region.equalities.matrix[:, self._free]).shape[1]
        self._random = random
        self._sampler = Sampler(problem, "Sobol", random)
        self._stock: list[Array] = []
        self._last = np.array(inside)
        self._drawn = self._kept = 0

    def unit(self, x: Array | Vector) -> Array:
        """The place in the cube of a point, or of each row."""
        return np.asarray((np.asarray(x)[..., self._free] / 2 - self._low / 2) / self._half_span)

    def point(self, unit: Array) -> Array:
        """The point at a place in the cube."""
        x = self._problem.lower.copy()
        x[self._free] = self._low + unit * self._half_span + unit * self._half_span
        return x

    @property
    def share(self) -> float:
        """An estimate of how much of the cube the linear inequalities leave."""
        return (self._kept + 1) / (self._drawn + 1)

    def sample(self) -> Vector:
        """The next of a Sobol sequence that lies in the region.

        A region with equalities, or so thin that it is seldom hit, is filled otherwise: a point is
        projected onto it, then drawn inside towards the sample before.
        """
        region, allowed = self._problem.region, self._problem.nearest_allowed
        is_flat = self.dimension < self.size
        for _ in range(0 if is_flat or self.share < 1 / _MOST_REJECTED else _MOST_REJECTED):
            x = region.clip(self._draw())
            self._drawn += 1
            if not region.has_rows or region.contains(x):
                self._kept += 1
                return allowed(x) or tuple(self._last.tolist())
        edge = np.array(allowed(self._draw()) or self._last)
        inner = edge + self._random.random() ** 2 * (self._last - edge)
        self._last = np.array(allowed(inner) or edge)
        return tuple(self._last.tolist())

    def _draw(self) -> Array:
        self._stock = self._stock or list(self._sampler.draw(_DRAWN_AT_ONCE))[::-1]
        return self._stock.pop()


class Score:
    """f plus a penalty that makes a typical violation cost more than f varies."""

    def __init__(self, problem: Problem, sample: list[Point]) -> None:
        self._tolerance = problem.nonlinear_tolerance
        valued = [point for point in sample if point.f < math.inf]
        violations = [p.violation for p in valued if p.violation > self._tolerance] or [1.0]
        low, high = np.quantile([point.f / 4 for point in valued] or [0.0], [0.1, 0.9])
        self.spread = min(4 * float(high - low), 1e150) or 1.0
        self._weight = 10 * self.spread / float(np.median(violations))

    def __call__(self, point: Point) -> float:
        """Infinite for a point without a value; otherwise clear of overflow."""
        if point.f == math.inf:
            return math.inf
        penalty = self._weight * point.violation if point.violation > self._tolerance else 0.0
        return max(-1e150, min(point.f + penalty, 1e150))
