"""Samples of the box within the bounds. k points have shape (k, n), as in the unit cube."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from hopspy.space.coordinates import Coordinates
from hopspy.space.space import Space
from hopspy.vectors import Array, Vector

if TYPE_CHECKING:
    from numpy.random import Generator

# Points that are drawn at a time; how many of the first must be allowed; and the draws in a row
# that may bring nothing new.
_BLOCK, _FEWEST_KEPT, _MOST_BARREN = 1024, 4, 4


def sampling_box(space: Space) -> tuple[Array, Array]:
    """The bounds, with a finite one in place of any that is missing.

    An integer variable gets half a unit more on each side, so that rounding favours no value.
    """
    low, high = space.finite_bounds()
    margin = 0.5 * np.isin(np.arange(space.size), space.integers)
    return low - margin, high + margin


class Cube:
    """Maps the sampling box onto the unit cube, by logarithms where the search is by factors."""

    def __init__(self, space: Space) -> None:
        low, high = sampling_box(space)
        self.coordinates = Coordinates(space.region, space.is_log, low)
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

    def __init__(self, space: Space, design: str, random: "Generator") -> None:
        self._cube, self._size = Cube(space), space.size
        self._random = random
        self._engine = None
        if design in ("Sobol", "Latin Hypercube"):
            from scipy.stats import qmc

            engine = qmc.Sobol if design == "Sobol" else qmc.LatinHypercube
            self._engine = engine(space.size, rng=random)

    def draw(self, count: int) -> Array:
        """The next points, as rows. Each call is a Latin hypercube of its own."""
        if self._engine is None:
            shares = self._random.random((count, self._size))
        else:
            with warnings.catch_warnings():  # Sobol points are best in powers of 2, but any will do
                warnings.simplefilter("ignore", UserWarning)
                shares = self._engine.random(count)
        return self._cube.point(shares)


def allowed_sample(space: Space, seed: int) -> Iterator[Vector]:
    """Different allowed points from Sobol's sequence, until hardly any new one is found.

    Points that break a constraint are passed over. Where few keep them all, as with an equality,
    they are moved to the nearest allowed one instead.
    """
    sampler, whole = Sampler(space, "Sobol", np.random.default_rng(seed)), list(space.integers)
    seen: set[Vector] = set()
    must_move, barren = None, 0
    while barren < _MOST_BARREN:
        block = sampler.draw(_BLOCK)
        block[:, whole] = block[:, whole].round()
        drawn = [
            space.canonical(tuple(x)) for x in (block.clip(space.lower, space.upper) + 0.0).tolist()
        ]
        kept = list(filter(space.allows, drawn))
        must_move = len(kept) < _FEWEST_KEPT if must_move is None else must_move
        barren += 1
        for x in map(
            space.as_simulated,
            filter(None, map(space.nearest_allowed, drawn)) if must_move else kept,
        ):
            if x not in seen:
                seen.add(x)
                barren = 0
                yield x
