"""Estimates a yield, the share of runs in which some margins are all at least 0, from their spread.

`margins` (m, j) are those of m runs. Each column is divided by its standard deviation, and a run's
*room* is its least. The sorted rooms near 0 are fitted by a line against normal scores,
as in a probability plot (Chernoff and Lieberman, JASA 49, 1954). Where the line crosses 0 is the
*reliability index* z, and the yield is Phi(z). Unlike a count, that is smooth in the margins.
Where the count contradicts it, the count wins. Nor does it show more than m runs without a failure
would, since nothing is known of the tail beyond the last run.
"""

import math
from typing import NamedTuple

import numpy as np

from hopspy.vectors import Array

# The line goes through the k failing runs' last, and as many on either side as 3 sqrt(k), or 8.
# Through more, a skewed margin would bend it.
_REACH, _LEAST_REACH = 3.0, 8
_RESAMPLES = 200  # of the bootstrap, for the standard error
_CONTRADICTED = 0.05  # the chance of so many failing runs, or so few, below which the count wins
_LOOSER = 1.8  # the error of a far crossing, over that of a normal distribution's mean / deviation
_MOST_INDEX = 6.0  # a yield of 1 - 1e-9, for margins that never vary


class Yield(NamedTuple):
    """A reliability index, and its standard errors downwards and upwards."""

    z: float
    error: float
    error_above: float

    @property
    def interval(self) -> tuple[float, float]:
        """The yield's 95% interval."""
        return normal_share(self.z - 2 * self.error), normal_share(self.z + 2 * self.error_above)


def normal_share(z: float) -> float:
    """Phi(z), the normal distribution function."""
    return math.erfc(-z / math.sqrt(2)) / 2


def index_of(share: float) -> float:
    """The inverse of `normal_share`."""
    from scipy.special import ndtri

    return float(np.clip(ndtri(share), -_MOST_INDEX, _MOST_INDEX))


def usual_error(share: float, count: int) -> float:
    """The standard error of the index of this yield, from so many runs."""
    z = index_of(share)
    by_count = math.sqrt(share * (1 - share) * 2 * math.pi) * math.exp(z**2 / 2)
    return min(by_count, _LOOSER * math.sqrt(1 + z**2 / 2)) / math.sqrt(count)


def deviations(margins: Array) -> Array:
    """Each margin's standard deviation, shape (j,); a tiny share of its size if it never varies."""
    least = 1e-9 * np.abs(margins).max(axis=0) + 1e-300
    return np.asarray(np.maximum(margins.std(axis=0), least))


def reliability(margins: Array) -> float:
    """The reliability index of at least two runs, by the tail's line alone."""
    rooms = _rooms(margins)
    return float(_crossings(rooms[None], _near_0(rooms), 0)[0])


def yield_of(margins: Array, lost: int = 0) -> Yield:
    """The yield of at least two runs. `lost` more have had no values, and count as failing."""
    from scipy.special import bdtr, bdtrc

    rooms = _rooms(margins)
    count, failing = len(rooms) + lost, int((rooms < 0).sum()) + lost
    near = _near_0(rooms)
    z = float(_crossings(rooms[None], near, lost)[0])
    risk = normal_share(-z)
    chance = min(bdtr(failing, count, risk), bdtrc(failing - 1, count, risk) if failing else 1.0)
    has_steps = len(np.unique(np.sort(rooms)[near])) <= len(near) / 2
    flawless = _counted(0, count)
    if chance < _CONTRADICTED or has_steps or z >= flawless.z:
        return _counted(failing, count)
    as_counted = _counted(risk * count, count)
    random = np.random.default_rng(0)  # fixed, so that the same runs give the same error
    again = _crossings(random.choice(rooms, (_RESAMPLES, len(rooms))), near, lost)
    if_normal = math.sqrt((1 + z**2 / 2) / (len(rooms) - 1))  # no fit of a tail can beat this
    error = max(float(again.std()), if_normal)
    # The line is no worse than a count, whose interval is short on the side of more failures.
    below = min(error, (z - as_counted.z) / 2 + as_counted.error)
    return Yield(z, max(below, (z - flawless.z) / 2 + flawless.error), error)


def replicates_to_show(share: float) -> int:
    """So many runs without a failure show a yield with a probability of 95%: the rule of three."""
    return round(3 / (1 - share))


def _rooms(margins: Array) -> Array:
    return np.asarray((margins / deviations(margins)).min(axis=1))


def _near_0(rooms: Array) -> Array:
    """The ranks of the rooms that the line goes through."""
    failing = int((rooms < 0).sum())
    reach = max(_LEAST_REACH, round(_REACH * math.sqrt(failing)))
    return np.arange(max(0, failing - reach), min(len(rooms), failing + reach))


def _crossings(samples: Array, ranks: Array, lost: int) -> Array:
    """The index z of each row of rooms, by the line room = b (score + z)."""
    from scipy.special import ndtri

    scores = ndtri((lost + ranks + 5 / 8) / (samples.shape[1] + lost + 1 / 4))  # Blom's
    tails = np.sort(samples, axis=1)[:, ranks]
    slopes = tails @ (scores - scores.mean()) / (scores.var() * len(ranks))
    with np.errstate(all="ignore"):
        z = tails.mean(axis=1) / np.maximum(slopes, 1e-300) - scores.mean()
    return np.asarray(np.nan_to_num(z).clip(-_MOST_INDEX, _MOST_INDEX))


def _counted(failing: float, count: int) -> Yield:
    """The yield by a count, with the interval of Clopper and Pearson, Biometrika 26 (1934)."""
    from scipy.special import betaincinv

    good = count - failing
    low = index_of(float(betaincinv(good, failing + 1, normal_share(-2))) if good > 0 else 0.0)
    high = index_of(float(betaincinv(good + 1, failing, normal_share(2))) if failing > 0 else 1.0)
    z = index_of((good + 1 / 3) / (count + 2 / 3))  # the median of Jeffreys's posterior
    return Yield(z, (z - low) / 2, (high - z) / 2)
