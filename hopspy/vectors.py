"""The forms of a list of numbers."""

from array import array
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]  # of floats
Vector = tuple[float, ...]  # hashable, and exact in comparisons
_LONGEST_TUPLE = 16


class Packed(array):  # type: ignore[type-arg]
    """A long vector of simulated values or residuals, which nothing may change.

    It takes a quarter of a tuple's memory, and NumPy reads it without a copy. Unlike NumPy's own
    arrays, it has a tuple's truth and equality.
    """

    __slots__ = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Values) and np.array_equal(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self))


Values = tuple | Packed  # type: ignore[type-arg]


def packed(values: ArrayLike) -> Values:
    """Some numbers as a tuple, or `Packed` if they are many."""
    flat = np.asarray(values, float).ravel()
    return Packed("d", flat.tobytes()) if len(flat) > _LONGEST_TUPLE else tuple(flat.tolist())
