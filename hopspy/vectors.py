"""The two forms of a list of numbers."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]  # of floats
Vector = tuple[float, ...]  # hashable, and exact in comparisons
