"""A coarse model of the whole cube, which proposes the place where most gain is expected.

Jones, Schonlau and Welch, "Efficient global optimization of expensive black-box functions",
J. Global Optim. 13 (1998). The function is taken to be the sum of a bowl, of hills and hollows, of
a function of each variable alone, and of noise. The data decide how much there is of each, so the
model can follow a funnel under its ripples, or join the best values of separate variables.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from hopspy.models.threads import modelling
from hopspy.problem.points import Array

if TYPE_CHECKING:
    from numpy.random import Generator

_CAPACITY, _MOST_AWAITED = 120, 16  # points; the cost of a fit grows with their cube
_DRAWN = 80  # candidates of each kind
# Lengths in the cube:
_GRAIN = 0.02  # finer detail is left to the searches
_MARGIN = 0.03  # the faces are the least known places, and would draw too many points
# A shape is the logarithms of: the bowl's variance, the hills' width, the variance and the width
# of the functions of one variable, and the noise's variance. The hills' variance is 1.
_USUAL_SHAPE = np.log([1.0, 0.25, 0.3, 0.08, 1e-3])
_SHAPE_SIGMA = np.array([2.5, 1.0, 2.5, 1.0, 2.5])  # standard deviations of their prior


def _bowl_terms(places: Array) -> Array:
    """The terms of a quadratic, each times its likely size. A round bowl is the likeliest."""
    count, size = places.shape
    z = 2 * places - 1
    products = (z[:, :, None] * z[:, None, :]).reshape(count, -1) * math.sqrt(0.2 / size)
    terms = np.column_stack([z, (z**2).sum(axis=1), 0.55 * z**2, products])
    return np.column_stack([np.ones(count), terms / math.sqrt(size)])


class _Pairs:
    """What the covariances between two sets of places need, whatever the shape."""

    def __init__(self, first: Array, second: Array) -> None:
        self._bowl = _bowl_terms(first) @ _bowl_terms(second).T
        self._distances = cdist(first, second) * math.sqrt(10 / first.shape[1])
        rows, columns = (np.ascontiguousarray(each.T, np.float32) for each in (first, second))
        self._squares = (rows[:, :, None] - columns[:, None, :]) ** 2 / 2

    def covariances(self, shape: Array) -> Array:
        """The hills have Matérn's kernel of order 5/2, and the single variables Gauss's."""
        bowl, width, single, single_width, _ = np.exp(shape).tolist()
        apart = self._distances / width
        hills = (1 + apart + apart**2 / 3) * np.exp(-apart)
        singles = np.exp(np.maximum(self._squares / -(single_width**2), -30)).mean(axis=0)
        return np.asarray(1 + bowl * self._bowl + hills + single * singles)


class _Fit:
    """A Gaussian process of one shape through the heights at some places."""

    def __init__(self, places: Array, pairs: _Pairs, heights: Array, shape: Array) -> None:
        self._places, self._lowest, self.shape = places, heights.min(), shape
        count = len(heights)
        matrix = pairs.covariances(shape) + (math.exp(shape[-1]) + 1e-5) * np.eye(count)
        self._factor, failed = lapack.dpotrf(matrix, lower=True)
        self.cost = math.inf  # minus twice the log of the shape's posterior
        if not failed:
            self._whitened = lapack.dtrtrs(self._factor, heights, lower=True)[0]
            self._variance = self._whitened @ self._whitened / count
            self.cost = count * math.log(self._variance) + 2 * np.log(self._factor.diagonal()).sum()
            self.cost += (((shape - _USUAL_SHAPE) / _SHAPE_SIGMA) ** 2).sum()

    def gains(self, candidates: Array) -> Array:
        """The expected improvement at each, or -1 beside a known place.

        EI = sigma (z Phi(z) + phi(z)), with z = (lowest - mean) / sigma: equation 15 of the paper.
        """
        between = _Pairs(self._places, candidates).covariances(self.shape)
        weights = lapack.dtrtrs(self._factor, between, lower=True)[0]
        bowl, _, single, _, _ = np.exp(self.shape)
        own = 2 + bowl * (_bowl_terms(candidates) ** 2).sum(axis=1) + single  # prior variances
        sigma = np.sqrt(self._variance * np.maximum(own - (weights**2).sum(axis=0), 1e-12))
        lead = (self._lowest - self._whitened @ weights) / sigma
        gains = sigma * (lead * ndtr(lead) + np.exp(-(lead**2) / 2) / math.sqrt(2 * math.pi))
        return np.where(cdist(candidates, self._places).min(axis=1) > _GRAIN, gains, -1.0)


class Kriging:
    """A bounded number of places that lie apart, with their values."""

    def __init__(self, size: int, random: "Generator") -> None:
        self._random = random
        self._places, self._values = np.zeros((0, size)), np.zeros(0)
        self._awaited: list[Array] = []
        self._shape = _USUAL_SHAPE

    def add(self, place: Array, value: float) -> None:
        """Take in anybody's point. Of close ones, only the best is kept."""
        apart = np.linalg.norm(self._places - place, axis=1) >= _GRAIN
        if (self._values[~apart] <= value).any():
            return
        row = np.searchsorted(self._values[apart], value)
        places = np.insert(self._places[apart], row, place, axis=0)
        values = np.insert(self._values[apart], row, value)
        if len(values) > _CAPACITY:  # forget a poor point that is close to a better one
            is_better = np.tri(len(values), k=-1, dtype=bool)
            gaps = np.where(is_better, cdist(places, places), np.inf).min(axis=1)
            row = np.argmin(gaps / np.sqrt(1 + np.arange(len(values))))
            places, values = np.delete(places, row, axis=0), np.delete(values, row)
        self._places, self._values = places, values

    def hear(self, place: Array, note: None, value: float) -> None:
        """Take in the value for a suggested place, even if constraints have moved the point."""
        self._awaited = [each for each in self._awaited if each is not place]
        self.add(place, value)

    def suggest(self, best: float, spread: float) -> tuple[Array, Any] | None:
        """A place to evaluate, and a note to hand back with its value."""
        valued = self._values[self._values < math.inf]
        if len(self._awaited) >= _MOST_AWAITED or not len(valued) or valued[0] == valued[-1]:
            return None
        # A failed point counts as the worst, and the logarithm keeps peaks from hiding the hollows.
        rises = np.minimum(self._values, valued[-1]) - valued[0]
        heights = np.log1p(rises / max(np.median(rises), 1e-12 * rises[-1], 1e-300))
        # An awaited place counts as an average one, so that the next goes elsewhere.
        heights = np.append(heights - heights.mean(), np.zeros(len(self._awaited)))
        with modelling():
            fit = self._fit(np.vstack([self._places, *self._awaited]), heights)
            place = self._most_promising(fit) if fit.cost < math.inf else None
        if place is None:
            return None
        self._awaited.append(place)
        return place, None

    def _fit(self, places: Array, heights: Array) -> _Fit:
        """Each fit tries a few changes to the last one's shape."""
        pairs, random = _Pairs(places, places), self._random
        fit = _Fit(places, pairs, heights, self._shape)
        for change in random.permutation(np.diag(_SHAPE_SIGMA))[:3]:
            for step in random.uniform(0.15, 0.7) * random.permutation([-1, 1]):
                trial = _Fit(places, pairs, heights, fit.shape + step * change)
                if trial.cost < fit.cost:
                    fit = trial
                    break
        self._shape = fit.shape
        return fit

    def _most_promising(self, fit: _Fit) -> Array | None:
        """Try places anywhere, on the axes through the best and round it; then round the best."""
        random, best, size = self._random, self._places[0], self._places.shape[1]
        anywhere = random.random((_DRAWN, size))
        on_axes = np.where(
            np.arange(size) == random.integers(size, size=(_DRAWN, 1)), anywhere, best
        )
        reaches = 0.3 * 10 ** -random.random((_DRAWN, 1))
        around = best + reaches * random.normal(size=(_DRAWN, size))
        places = np.vstack([anywhere, on_axes, around]).clip(_MARGIN, 1 - _MARGIN)
        for reach in (0.08, 0.025):
            winners = places[np.argsort(-fit.gains(places))[:4]]
            moves = reach * random.normal(size=(60, size)) * (random.random((60, size)) < 0.6)
            places = np.vstack([winners, winners.repeat(15, axis=0) + moves])
            places = places.clip(_MARGIN, 1 - _MARGIN)
        gains = fit.gains(places)
        return places[np.argmax(gains)] if gains.max() >= 0 else None
