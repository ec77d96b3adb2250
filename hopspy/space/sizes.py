"""Estimates each variable's typical size, so that a search does not depend on its units.

The sizes are heuristics from the start, the bounds and the scaling. Each array is (n,).
"""

from typing import NamedTuple

import numpy as np

from hopspy.space.linear.region import Region
from hopspy.vectors import Array, Vector

# A bound counts as absent if it is beyond 1e19 and 1e12 times the start. Users write 1e20, 1e30 or
# the largest float for "no bound". A concentration may be as large, but then its start is too.
_NO_BOUND, _NO_BOUND_RATIO = 1e19, 1e12
_LOG_SCALE_RATIO = 999.0  # upper / lower from which a variable is searched on a log scale
_NEGLIGIBLE = 1e-15  # a lower bound this far below the start only stands for "positive"
_MOST_TIMES_START = 3.0  # so that the default first step, a quarter of the size, keeps the sign
_LEAST_TERM_SHARE = 0.1  # least size of a term in a linear equality, over the median term


class Sizes(NamedTuple):
    """The size, the effective bounds and the scale of each variable."""

    lengths: Array  # the typical size: a change over which the variable should matter
    lower: Array  # the bounds, infinite where they stand for "no bound"
    upper: Array
    is_log: Array  # whether the variable is searched on a log scale
    is_stated: Array  # whether its length is the user's scaling

    @property
    def spans(self) -> Array:
        """The ranges; infinite where a bound is missing."""
        with np.errstate(over="ignore"):
            return np.asarray(self.upper - self.lower)

    def middle(self) -> Array:
        """The midpoint of each range, geometric on a log scale; or its only bound, or 0."""
        middle = Region.box(self.lower, self.upper, self.lengths).middle()
        middle[self.is_log] = np.sqrt(self.lower[self.is_log]) * np.sqrt(self.upper[self.is_log])
        return middle


def sizes_of(region: Region, start: Vector | None, integers: tuple[int, ...]) -> Sizes:
    """The sizes of the variables. Each length is proportional to the start and the bounds."""
    x = np.zeros(region.size) if start is None else region.clip(start)
    magnitudes = np.abs(x)
    is_whole = np.isin(np.arange(region.size), integers)
    with np.errstate(all="ignore"):
        lower, upper = real_bounds(region.lower, region.upper, x)
        spans = upper - lower
        # A scaling of 1, or of the range, is the default, so it does not count as stated.
        is_range = np.isclose(region.scaling / 2, region.upper / 2 - region.lower / 2, 1e-9, 0.0)
        is_stated = (region.scaling != 1) & ~is_range
        guesses = _balanced_by_equalities(region, _guesses(magnitudes, lower, upper))
        guesses = np.where(guesses > 0, np.maximum(guesses, is_whole), 1.0)
        lengths = np.minimum(np.where(is_stated, region.scaling, guesses), spans)
        is_positive = lower > _NEGLIGIBLE * magnitudes
        is_log = is_positive & (upper < np.inf) & (upper >= _LOG_SCALE_RATIO * lower)
    is_in_row = region.inequalities.matrix.any(axis=0) | region.equalities.matrix.any(axis=0)
    lengths = np.where(spans > 0, lengths, 1.0)
    return Sizes(lengths, lower, upper, is_log & ~is_whole & ~is_in_row, is_stated)


def real_bounds(lower: Array, upper: Array, start: Array) -> tuple[Array, Array]:
    """The bounds, made infinite where huge beside the start and the allowed value nearest 0."""
    reference = np.abs(np.minimum(np.maximum([start, np.zeros(len(start))], lower), upper)).max(
        axis=0
    )
    far = np.maximum(_NO_BOUND, _NO_BOUND_RATIO * np.minimum(reference, 1e296))
    is_free = lower < upper
    return (
        np.where(is_free & (lower <= -far), -np.inf, lower),
        np.where(is_free & (upper >= far), np.inf, upper),
    )


def _guesses(magnitudes: Array, lower: Array, upper: Array) -> Array:
    """Each variable's size as its start and bounds suggest; 0 where they suggest none.

    A start that is small beside its range may be the variable's size, or just near 0. The
    geometric mean of the two is wrong by the same factor in either case.
    """
    spans = upper - lower
    between = np.minimum(np.sqrt(magnitudes) * np.sqrt(spans), _MOST_TIMES_START * magnitudes)
    from_start = np.maximum(magnitudes, np.where(spans < np.inf, between, 0.0))
    farthest = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0)
    return np.where(magnitudes > 0, from_start, np.minimum(farthest, spans) / 2)


def _median(values: Array) -> float:
    """The median, without np.median, whose import of masked arrays would slow every start."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] / 2 + ordered[len(values) // 2] / 2)


def _balanced_by_equalities(region: Region, lengths: Array) -> Array:
    """The lengths, with tiny terms of each linear equality raised: its terms share one unit."""
    for row in np.abs(region.equalities.matrix):
        members = np.flatnonzero(row)
        terms = row[members] * lengths[members]
        if terms.any():
            least = _LEAST_TERM_SHARE * _median(terms[terms > 0]) / row[members]
            unknown = lengths[members] == 0
            least[unknown] /= _LEAST_TERM_SHARE
            lengths[members] = np.maximum(lengths[members], least)
    return lengths
