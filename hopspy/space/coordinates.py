"""The coordinates z in which a search moves; a point x and its z are (n,), or rows (m, n)."""

from collections.abc import Mapping

import numpy as np

from hopspy.space.ladders import Ladder
from hopspy.space.linear.region import Region
from hopspy.vectors import Array, Vector


class Coordinates:
    """z = ln(x / reference) for the variables that are searched by factors, and else z = x.

    The index of a standard size is replaced by its height (see ladders.py). No linear constraint
    has either kind of variable, so `region` keeps its rows. The reference and the bounds are
    decoded exactly.
    """

    def __init__(
        self,
        region: Region,
        is_log: Array,
        reference: Array | Vector,
        ladders: Mapping[int, Ladder] | None = None,
    ) -> None:
        self.logs = np.flatnonzero(is_log)
        self._ladders = ladders or {}
        self._reference = region.clip(reference)[self.logs]
        self._lower, self._upper = region.lower[self.logs], region.upper[self.logs]
        self.region = region.with_bounds(self.encode(region.lower), self.encode(region.upper))

    def encode(self, x: Array | Vector) -> Array:
        """The coordinates of a point, or of each row."""
        z = np.array(x, dtype=float)
        if len(self.logs):
            positive = np.maximum(z[..., self.logs], np.finfo(float).tiny)  # as from a cache file
            z[..., self.logs] = np.log(positive) - np.log(self._reference)
        for i, ladder in self._ladders.items():
            z[..., i] = ladder.height(z[..., i])
        return z

    def decode(self, z: Array) -> Array:
        """The point at these coordinates, or at each row. A log variable keeps its bounds."""
        if not len(self.logs):
            return self._off_ladders(z) if self._ladders else z
        x, logs = self._off_ladders(z), z[..., self.logs]
        low, high = self.region.lower[self.logs], self.region.upper[self.logs]
        half = np.exp(logs.clip(low, high) / 2)  # the whole factor may overflow
        inside = (self._reference * half * half).clip(self._lower, self._upper)
        x[..., self.logs] = np.select(
            [logs <= low, logs >= high], [self._lower, self._upper], inside
        )
        return x

    def beyond_bounds(self, z: Array) -> Array:
        """The point at z, not clipped to the bounds: for finite differences taken on a bound."""
        x = self._off_ladders(z)
        x[..., self.logs] = self._reference * np.exp(z[..., self.logs])
        return x

    def _off_ladders(self, z: Array) -> Array:
        x = np.array(z)
        for i, ladder in self._ladders.items():
            x[..., i] = ladder.index(z[..., i])
        return x

    def log_scales(self, z: Array) -> tuple[Array, Array]:
        """dz / d ln x for each positive variable, else 0; and whether each z is a logarithm."""
        scales, is_log = np.where(self.region.lower > 0, z, 0.0), np.zeros(len(z), dtype=bool)
        scales[self.logs], is_log[self.logs] = 1.0, True
        for i, ladder in self._ladders.items():
            scales[i], is_log[i] = ladder.log_scale(z[i]), ladder.is_log
        return scales, is_log

    def whole_steps(self, z: Array) -> Array:
        """For each coordinate, the length of a step from z that adds 1 to the variable."""
        x = self.decode(z)
        steps = np.ones(len(z))
        steps[self.logs] = np.log1p(1 / x[self.logs])
        for i, ladder in self._ladders.items():
            steps[i] = ladder.height(x[i] + 1) - z[i]
        return steps
