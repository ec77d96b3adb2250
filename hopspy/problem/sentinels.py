"""Detects sentinels: huge objective values that an evaluator returns to signal a failure."""

import math

import numpy as np

from hopspy.vectors import Array

# How many times larger than every ordinary value a sentinel is. Both were chosen to lie far above
# the gaps that a converging search leaves among the values of a smooth function.
_GAP_IF_REPEATED, WIDE_GAP = 1e3, 1e6
_HUGE = 1e9  # a smaller value is a sentinel only if it is repeated


def least_sentinel(values: Array, size: int) -> float:
    """The threshold from which `values` (m,), objectives in `size` variables, are sentinels.

    Sentinels lie above a gap. They are one repeated value; or else huge, and then either at most
    two values, or above more ordinary ones than a linear model needs. Infinite if there are none.
    """
    distinct, counts = np.unique(values, return_counts=True)
    ordinary = np.maximum(np.abs(distinct[:1]), np.abs(distinct[:-1]))
    least = math.inf
    for first in np.flatnonzero(distinct[1:] / _GAP_IF_REPEATED > ordinary)[::-1] + 1:
        value, above = float(distinct[first]), int((distinct[first:] < least).sum())
        is_repeated = above == 1 and counts[first] > 1
        is_huge = value >= _HUGE and value / WIDE_GAP > ordinary[first - 1]
        if first >= 2 and (is_repeated or (is_huge and (above <= 2 or first > size + 1))):
            least = value
    return least
