"""The coordinates in which a search moves: a variable itself, or its logarithm."""

import numpy as np

from hopspy.problem.points import Array, Vector
from hopspy.problem.region import Region


class Coordinates:
    """z = ln(x / reference) for the variables that are searched by factors, and else z = x.

    No linear constraint holds such a variable, so `region` keeps the rows as they are.
    The reference and the bounds are decoded exactly.
    """

    def __init__(self, region: Region, is_log: Array, reference: Array | Vector) -> None:
        self.logs = np.flatnonzero(is_log)
        self._reference = region.clip(reference)[self.logs]
        self._lower, self._upper = region.lower[self.logs], region.upper[self.logs]
        self.region = region.with_bounds(self.encode(region.lower), self.encode(region.upper))

    def encode(self, x: Array | Vector) -> Array:
        """The coordinates of a point, or of each row."""
        z = np.array(x, dtype=float)
        if len(self.logs):
            positive = np.maximum(z[..., self.logs], np.finfo(float).tiny)  # as from a cache file
            z[..., self.logs] = np.log(positive) - np.log(self._reference)
        return z

    def decode(self, z: Array) -> Array:
        """The point at these coordinates, or at each row. A log variable keeps its bounds."""
        if not len(self.logs):
            return z
        x, logs = np.array(z), z[..., self.logs]
        low, high = self.region.lower[self.logs], self.region.upper[self.logs]
        half = np.exp(logs.clip(low, high) / 2)  # the whole factor may overflow
        inside = (self._reference * half * half).clip(self._lower, self._upper)
        x[..., self.logs] = np.select(
            [logs <= low, logs >= high], [self._lower, self._upper], inside
        )
        return x
