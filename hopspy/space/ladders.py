"""Maps the k standard sizes of a variable to a smooth coordinate, linear or logarithmic.

An *index* counts the sizes from 0 to k - 1, and may be fractional. Its *height* is the coordinate.
The maps work entry by entry on arrays of any shape.
"""

from functools import cache

import numpy as np

from hopspy.vectors import Array


class Ladder:
    """Maps each index to a height: the size, or its log if that is more even, in mean steps.

    A function of the size is smooth in the height, but not in the index: the steps of the E12
    series differ by a third. Between and beyond the indices, heights are linear.
    """

    def __init__(self, sizes: tuple[float, ...]) -> None:
        values = np.array(sizes, dtype=float)
        self.is_log = values[0] > 0 and _unevenness(np.log(values)) < _unevenness(values)
        levels = np.log(values) if self.is_log else values
        self._base, self._step = levels[0], (levels[-1] - levels[0]) / (len(sizes) - 1)
        self._heights = (levels - self._base) / self._step
        self._indices = np.arange(len(sizes), dtype=float)

    def height(self, index: Array) -> Array:
        """The height at any index."""
        return _extended(index, self._indices, self._heights)

    def index(self, height: Array) -> Array:
        """The inverse of `height`."""
        return _extended(height, self._heights, self._indices)

    def log_scale(self, height: float) -> float:
        """The derivative of the height by the size's logarithm; 0 unless all sizes are positive."""
        if self.is_log:
            return float(1 / self._step)
        return float(self._base / self._step + height) if self._base > 0 else 0.0

    def size(self, index: Array) -> Array:
        """The size at any index; between the standard sizes, for use in models only."""
        level = self._base + self._step * self.height(index)
        return np.asarray(np.exp(level) if self.is_log else level)


@cache
def ladder_of(sizes: tuple[float, ...]) -> Ladder:
    """The ladder of two or more sizes, in rising order."""
    return Ladder(sizes)


def _unevenness(levels: Array) -> float:
    gaps = np.diff(levels)
    return float(gaps.std() / gaps.mean())


def _extended(at: Array, given: Array, wanted: Array) -> Array:
    return np.asarray(np.interp(at, given, wanted) + (at - np.clip(at, given[0], given[-1])))
