"""Points spread over the bounds."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from hopspy.problem.coordinates import Coordinates
from hopspy.problem.points import Array, Vector
from hopspy.problem.problem import Problem

if TYPE_CHECKING:
    from numpy.random import Generator


_OPEN_REACH = 10.0  # sizes to either side of the start, where a bound only stands for none


def sampling_box(problem: Problem) -> tuple[Array, Array]:
    """The bounds, with something in place of any that is missing.

    An integer variable gets half a unit more on each side, so that rounding favours no value.
    """
    low, high = _classic_box(problem) if problem.is_classic else _sized_box(problem)
    margin = 0.5 * np.isin(np.arange(problem.size), problem.integers)
    return low - margin, high + margin


def _classic_box(problem: Problem) -> tuple[Array, Array]:
    """A missing bound lies a unit of scaling from the other; with neither, they are -1 and 1."""
    lower, upper, scaling = problem.lower, problem.upper, problem.scaling
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    low = np.where(has_lower, lower, np.where(has_upper, upper - scaling, -1.0))
    return low, np.where(has_upper, upper, np.where(has_lower, lower + scaling, 1.0))


def _sized_box(problem: Problem) -> tuple[Array, Array]:
    sizes, centre = problem.sizes, np.array(problem.start or problem.middle())
    low = np.where(np.isfinite(sizes.lower), sizes.lower, centre - _OPEN_REACH * sizes.lengths)
    high = np.where(np.isfinite(sizes.upper), sizes.upper, centre + _OPEN_REACH * sizes.lengths)
    return problem.region.clip(low), problem.region.clip(high)


class Cube:
    """Maps the sampling box onto the unit cube, by logarithms where the search is by factors."""

    def __init__(self, problem: Problem) -> None:
        low, high = sampling_box(problem)
        is_log = problem.sizes.is_log & (not problem.is_classic)
        self.coordinates = Coordinates(problem.region, is_log, low)
        self._low, self._high = self.coordinates.encode(low), self.coordinates.encode(high)
        self.half_spans = self._high / 2 - self._low / 2  # the whole may overflow

    def shares(self, x: Array | Vector) -> Array:
        """The place in the cube of a point, or of each row; 0 for a fixed variable."""
        halves = np.where(self.half_spans > 0, self.half_spans, np.inf)
        return np.asarray((self.coordinates.encode(x) / 2 - self._low / 2) / halves)

    def point(self, shares: Array) -> Array:
        """The point at a place in the cube, or at each row."""
        return self.coordinates.decode((1 - shares) * self._low + shares * self._high)


class Sampler:
    """Draws points in the sampling box: "Sobol", "Latin Hypercube", or else uniformly."""

    def __init__(self, problem: Problem, design: str, random: "Generator") -> None:
        self._cube, self._size = Cube(problem), problem.size
        self._random = random
        self._engine = None
        if design in ("Sobol", "Latin Hypercube"):
            from scipy.stats import qmc

            engine = qmc.Sobol if design == "Sobol" else qmc.LatinHypercube
            self._engine = engine(problem.size, rng=random)

    def draw(self, count: int) -> Array:
        """The next points, as rows. Each call is a Latin hypercube of its own."""
        if self._engine is None:
            shares = self._random.random((count, self._size))
        else:
            with warnings.catch_warnings():  # Sobol points are best in powers of 2, but any will do
                warnings.simplefilter("ignore", UserWarning)
                shares = self._engine.random(count)
        return self._cube.point(shares)
