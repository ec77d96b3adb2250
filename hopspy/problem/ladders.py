"""The scale on which the standard sizes of a variable are spaced most evenly."""

from functools import cache

import numpy as np

from hopspy.problem.points import Array


class Ladder:
    """Gives each index a height: the size or its logarithm, scaled to a mean step of 1.

    A function of the size is smooth in the height, but not in the index: the steps of the E12
    series differ by a third. Between and beyond the indices, heights are linear.
    """

    def __init__(self, sizes: tuple[float, ...]) -> None:
        values = np.array(sizes, dtype=float)
        self._is_log = values[0] > 0 and _unevenness(np.log(values)) < _unevenness(values)
        levels = np.log(values) if self._is_log else values
        self._base, self._step = levels[0], (levels[-1] - levels[0]) / (len(sizes) - 1)
        self._heights = (levels - self._base) / self._step
        self._indices = np.arange(len(sizes), dtype=float)

    def height(self, index: Array) -> Array:
        """The height at any index."""
        return _extended(index, self._indices, self._heights)

    def index(self, height: Array) -> Array:
        """The inverse of `height`."""
        return _extended(height, self._heights, self._indices)

    def size(self, index: Array) -> Array:
        """The size at any index, as only a model sees it."""
        level = self._base + self._step * self.height(index)
        return np.asarray(np.exp(level) if self._is_log else level)


@cache
def ladder_of(sizes: tuple[float, ...]) -> Ladder:
    """The ladder of two or more sizes, in rising order."""
    return Ladder(sizes)


def _unevenness(levels: Array) -> float:
    gaps = np.diff(levels)
    return float(gaps.std() / gaps.mean())


def _extended(at: Array, given: Array, wanted: Array) -> Array:
    return np.asarray(np.interp(at, given, wanted) + (at - np.clip(at, given[0], given[-1])))
