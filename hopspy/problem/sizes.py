"""How large each variable is, so that a search does not depend on its units."""

from typing import NamedTuple

import numpy as np

from hopspy.problem.points import Array, Vector
from hopspy.problem.region import Region

# Users write 1e20, 1e30 or the largest float for "no bound". A concentration may be as large,
# but then its start is too.
_STANDS_FOR_NONE, _DWARFS = 1e19, 1e12
_DECADES = 999.0  # the ratio of the bounds from which a variable is searched by factors
_NEGLIGIBLE = 1e-15  # a lower bound this far below the start only stands for "positive"
_MOST_TIMES_START = 3.0  # so that the default first step, a quarter of the size, keeps the sign
_SHARE_OF_PARTNERS = 0.1  # the least size beside the other terms of a linear equality


class Sizes(NamedTuple):
    """What the statement of a problem tells of its variables. Each array has shape (n,)."""

    lengths: Array  # over which each may be expected to matter
    lower: Array  # the bounds, without those that dwarf the start
    upper: Array
    is_log: Array  # whether it is searched by factors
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
    """The sizes. Multiplying a variable's start and bounds by a factor multiplies its length."""
    x = np.zeros(region.size) if start is None else region.clip(start)
    magnitudes = np.abs(x)
    is_whole = np.isin(np.arange(region.size), integers)
    with np.errstate(all="ignore"):
        lower, upper = real_bounds(region.lower, region.upper, x)
        spans = upper - lower
        # A scaling of 1, or of the range, is what one gets by saying nothing.
        is_range = np.isclose(region.scaling / 2, region.upper / 2 - region.lower / 2, 1e-9, 0.0)
        is_stated = (region.scaling != 1) & ~is_range
        guesses = _beside_partners(region, _guesses(magnitudes, lower, upper))
        guesses = np.where(guesses > 0, np.maximum(guesses, is_whole), 1.0)
        lengths = np.minimum(np.where(is_stated, region.scaling, guesses), spans)
        is_positive = lower > _NEGLIGIBLE * magnitudes
        is_log = is_positive & (upper < np.inf) & (upper >= _DECADES * lower)
    is_in_row = region.inequalities.matrix.any(axis=0) | region.equalities.matrix.any(axis=0)
    lengths = np.where(spans > 0, lengths, 1.0)
    return Sizes(lengths, lower, upper, is_log & ~is_whole & ~is_in_row, is_stated)


def real_bounds(lower: Array, upper: Array, start: Array) -> tuple[Array, Array]:
    """The bounds, infinite where they dwarf the start, and the allowed value nearest to 0."""
    reference = np.abs(np.minimum(np.maximum([start, np.zeros(len(start))], lower), upper)).max(
        axis=0
    )
    far = np.maximum(_STANDS_FOR_NONE, _DWARFS * np.minimum(reference, 1e296))
    is_free = lower < upper
    return (
        np.where(is_free & (lower <= -far), -np.inf, lower),
        np.where(is_free & (upper >= far), np.inf, upper),
    )


def _guesses(magnitudes: Array, lower: Array, upper: Array) -> Array:
    """A length from the start and the bounds; 0 where they tell nothing.

    A start that is small beside its range may be the variable's size, or just near 0. The
    geometric mean of the two is wrong by the same factor in either case.
    """
    spans = upper - lower
    between = np.minimum(np.sqrt(magnitudes) * np.sqrt(spans), _MOST_TIMES_START * magnitudes)
    from_start = np.maximum(magnitudes, np.where(spans < np.inf, between, 0.0))
    farthest = np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0)
    return np.where(magnitudes > 0, from_start, np.minimum(farthest, spans) / 2)


def _median(values: Array) -> float:
    """NumPy's own would import its masked arrays, which slows every start."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] / 2 + ordered[len(values) // 2] / 2)


def _beside_partners(region: Region, lengths: Array) -> Array:
    """The terms of a balance are of one kind, so a trace among them may grow to their size."""
    for row in np.abs(region.equalities.matrix):
        members = np.flatnonzero(row)
        terms = row[members] * lengths[members]
        if terms.any():
            least = _SHARE_OF_PARTNERS * _median(terms[terms > 0]) / row[members]
            unknown = lengths[members] == 0
            least[unknown] /= _SHARE_OF_PARTNERS
            lengths[members] = np.maximum(lengths[members], least)
    return lengths
