"""Gaussian process regression, with a length for each coordinate and with noise.

Rasmussen and Williams, "Gaussian processes for machine learning" (2006), sections 2.2 and 5.4.
For places z and z' of d coordinates, and r the distance between z / lengths and z' / lengths,

    k(z, z') = 1 + hills^2 matern(r) + bowl^2 (1 + z.z' / d)^2.

One run's noise has the deviation sigma + growth * rise, where rise is its height above the lowest
place. That serves noise in proportion to f, and keeps high ground from spoiling the low. Runs with
one seed have correlated noise, as in Pearce, Poloczek and Branke, Oper. Res. 70 (2022).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import expit

from hopspy.problem.points import Array

# The hyperparameters are logarithms, for values of deviation 1 at places of extent about 1. Each
# has its usual value, the deviation of its prior, and its bounds. The lengths follow them.
_PRIORS = {
    "hills": (0.0, 2.5, -9.0, 7.0),
    "bowl": (-1.0, 3.0, -12.0, 6.0),
    "sigma": (-4.0, 5.0, -12.0, 2.0),
    "growth": (-4.0, 4.0, -14.0, 1.0),
    "seed share": (0.0, 3.0, -8.0, 12.0),  # a logit: of the noise's variance, what a seed fixes
    "seed length": (1.0, 2.0, -3.0, 7.0),  # over which a seed's effect changes
}
_HILLS, _BOWL, _SIGMA, _GROWTH, _SEED_SHARE, _SEED_LENGTH, _LENGTHS = range(7)
_LENGTH_PRIOR = (0.5, 1.5, -4.0, 6.0)  # times the root of d
_JITTER = 1e-13  # of the prior variance; it keeps the Cholesky factor from breaking down
_ROOT_7 = math.sqrt(7)


class Observations(NamedTuple):
    """The runs at m places. Only a random simulation needs the last three."""

    places: Array  # (m, d)
    means: Array  # (m,)
    rises: Array  # (m,), smoothed: a weight that followed a run's own luck would be biased
    counts: Array | None = None  # (m,)
    scatters: Array | None = None  # (m,): the sum of squares about each mean
    shared_seeds: Array | None = None  # (m, m): how many seeds two places have in common

    def only(self, rows: Array) -> "Observations":
        """Those at some of the places."""
        vectors = [None if each is None else each[rows] for each in self[:5]]
        shared = None if self.shared_seeds is None else self.shared_seeds[np.ix_(rows, rows)]
        return Observations(*vectors, shared)  # type: ignore[arg-type, call-arg]


def _squared_distances(first: Array, second: Array) -> Array:
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    return np.asarray(np.maximum(squares, 0.0))


def _matern(first: Array, second: Array, with_slope: bool = False) -> tuple[Array, Array]:
    """Matérn's kernel of order 7/2 between scaled places, and its slope -(dk/dr) / r."""
    s = _ROOT_7 * np.sqrt(_squared_distances(first, second))
    decay = np.exp(-s)
    slope = (7 / 15) * (3 + s * (3 + s)) * decay if with_slope else decay
    return (1 + s * (1 + s * (0.4 + s / 15))) * decay, slope


def _bowl(first: Array, second: Array) -> Array:
    return np.asarray((1 + first @ second.T / first.shape[1]) ** 2)


class _Likelihood:
    """The posterior density of the hyperparameters, for values of mean 0 and deviation 1."""

    def __init__(self, seen: Observations) -> None:
        count, size = seen.places.shape
        self.seen = seen
        self._counts = np.ones(count) if seen.counts is None else seen.counts
        self._scatters = np.zeros(count) if seen.scatters is None else seen.scatters
        self._bowl = _bowl(seen.places, seen.places)
        if seen.shared_seeds is not None:
            self._shared = seen.shared_seeds / np.outer(self._counts, self._counts)
            self._apart = _squared_distances(seen.places, seen.places)
        length = np.array(_LENGTH_PRIOR) + math.log(size) / 2 * np.array([1, 0, 1, 1])
        self.usual, self._deviation, *bounds = np.vstack([*_PRIORS.values(), *[length] * size]).T
        self.bounds = np.column_stack(bounds)

    def noise_correlations(self, shape: Array) -> tuple[Array, Array]:
        """Those of the means; and the part of them that is due to shared seeds."""
        own = np.diag(1 / self._counts)
        if self.seen.shared_seeds is None:
            return own, own
        share = expit(shape[_SEED_SHARE])
        common = share * self._shared * np.exp(-self._apart / math.exp(2 * shape[_SEED_LENGTH]))
        return (1 - share) * own + common, common

    def factor(self, shape: Array, hills: Array, noise: Array) -> Array | None:
        """Cholesky's, of the covariances of the means."""
        matrix = 1 + hills + math.exp(2 * shape[_BOWL]) * self._bowl + noise
        diagonal = matrix.diagonal().copy()
        for jitter in (_JITTER, 1e3 * _JITTER, 1e6 * _JITTER):
            np.fill_diagonal(matrix, diagonal * (1 + jitter))
            factor, failed = lapack.dpotrf(matrix, lower=True)
            if not failed:
                return np.asarray(factor)
        return None

    def cost(self, shape: Array) -> tuple[float, Array]:
        """Minus its logarithm, and the gradient: tr(W dK) / 2 with W = K^-1 - a a', a = K^-1 y."""
        seen, sizes = self.seen, np.exp(shape)
        scaled = seen.places / sizes[_LENGTHS:]
        hills, slopes = (sizes[_HILLS] ** 2 * each for each in _matern(scaled, scaled, True))
        deviations = sizes[_SIGMA] + sizes[_GROWTH] * seen.rises
        products = np.outer(deviations, deviations)
        correlations, common = self.noise_correlations(shape)
        if (factor := self.factor(shape, hills, products * correlations)) is None:
            return 1e10, np.zeros(len(shape))
        weights = lapack.dpotrs(factor, seen.means, lower=True)[0]
        lower = lapack.dpotri(factor, lower=True)[0]
        w = lower + np.tril(lower, -1).T - np.outer(weights, weights)
        scatters, repeats = self._scatters / deviations**2, self._counts - 1
        off = (shape - self.usual) / self._deviation
        cost = (seen.means @ weights + scatters.sum() + off @ off) / 2
        cost += np.log(factor.diagonal()).sum() + repeats @ np.log(deviations)

        gradient = off / self._deviation
        gradient[_HILLS] += np.vdot(w, hills)
        gradient[_BOWL] += sizes[_BOWL] ** 2 * np.vdot(w, self._bowl)
        products *= w
        by_deviation = ((products * correlations).sum(axis=1) + repeats - scatters) / deviations
        gradient[_SIGMA] += sizes[_SIGMA] * by_deviation.sum()
        gradient[_GROWTH] += sizes[_GROWTH] * by_deviation @ seen.rises
        if seen.shared_seeds is not None:
            share, own = expit(shape[_SEED_SHARE]), products.diagonal() @ (1 / self._counts)
            gradient[_SEED_SHARE] += (1 - share) * (np.vdot(products, common) - share * own) / 2
            reach = np.vdot(products * common, self._apart)
            gradient[_SEED_LENGTH] += reach / sizes[_SEED_LENGTH] ** 2
        slopes *= w
        gradient[_LENGTHS:] += slopes.sum(axis=1) @ scaled**2 - (scaled * (slopes @ scaled)).sum(0)
        return float(cost), gradient


class Shape(NamedTuple):
    """Hyperparameters, and the scales of the data that they were learnt from."""

    logs: Array
    spread: float  # of the values
    extent: float  # of the places

    def rescaled(self, spread: float, extent: float) -> Array:
        """The logarithms that mean the same for other scales."""
        logs = self.logs.copy()
        logs[:_GROWTH] += math.log(self.spread / spread)
        logs[_SEED_LENGTH:] += math.log(self.extent / extent)
        logs[_BOWL] += 2 * math.log(extent / self.extent)
        return logs


class Regression:
    """The posterior, in the units of the observations.

    The hyperparameters take up to `steps` of L-BFGS-B from those of an `earlier` regression. They
    are learnt from `teaching` rows alone, as each step costs the cube of their number.
    """

    def __init__(
        self, seen: Observations, earlier: Shape | None, steps: int, teaching: Array | None = None
    ) -> None:
        self._origin = seen.places.mean(axis=0)
        self._extent = float(np.sqrt(((seen.places - self._origin) ** 2).mean())) * 2 or 1.0
        self._level, self._spread = _level_and_spread(seen)
        seen = seen._replace(
            places=self._inside(seen.places),
            means=(seen.means - self._level) / self._spread,
            rises=seen.rises / self._spread,
            scatters=None if seen.scatters is None else seen.scatters / self._spread**2,
        )
        whole = _Likelihood(seen)
        part = whole if teaching is None else _Likelihood(seen.only(teaching))
        logs = self._learnt(part, earlier, steps)
        self.shape = Shape(logs, self._spread, self._extent)
        self._sizes, self._places = np.exp(logs), seen.places
        self._scaled = seen.places / self._sizes[_LENGTHS:]
        deviations = self._sizes[_SIGMA] + self._sizes[_GROWTH] * seen.rises
        noise = np.outer(deviations, deviations) * whole.noise_correlations(logs)[0]
        hills = self._sizes[_HILLS] ** 2 * _matern(self._scaled, self._scaled)[0]
        factor = whole.factor(logs, hills, noise)
        self._factor = np.eye(len(noise)) * 1e10 if factor is None else factor
        self._weights = lapack.dpotrs(self._factor, seen.means, lower=True)[0]
        self._has_seeds = seen.shared_seeds is not None

    def _learnt(self, likelihood: _Likelihood, earlier: Shape | None, steps: int) -> Array:
        """The usual values compete with the earlier ones, which may have been caught in a trap."""
        starts = [earlier.rescaled(self._spread, self._extent)] if earlier else []
        starts = [each.clip(*likelihood.bounds.T) for each in starts]
        if starts and not steps:
            return np.asarray(starts[0])
        start = min([*starts, likelihood.usual], key=lambda each: likelihood.cost(each)[0])
        count = len(likelihood.seen.means)

        def cost(shape: Array) -> tuple[float, Array]:
            value, gradient = likelihood.cost(shape)
            return value / count, gradient / count  # so that the first step is of a fitting length

        options = {"maxfun": steps if earlier else 4 * steps, "maxls": 5, "gtol": 0.2 / count}
        found = minimize(  # type: ignore[call-overload]
            cost, start, jac=True, method="L-BFGS-B", bounds=likelihood.bounds, options=options
        )
        return np.asarray(found.x)

    def _inside(self, places: Array) -> Array:
        return np.asarray((places - self._origin) / self._extent)

    def _prior(self, first: Array, second: Array) -> Array:
        sizes = self._sizes
        hills = _matern(first / sizes[_LENGTHS:], second / sizes[_LENGTHS:])[0]
        return np.asarray(1 + sizes[_HILLS] ** 2 * hills + sizes[_BOWL] ** 2 * _bowl(first, second))

    @property
    def lengths(self) -> Array:
        """For each coordinate, the distance over which the hills change."""
        return np.asarray(self._sizes[_LENGTHS:] * self._extent)

    def mean(self, places: Array) -> Array:
        """At k places of shape (k, d)."""
        between = self._prior(self._inside(places), self._places)
        return np.asarray(self._level + self._spread * (between @ self._weights))

    def gradient(self, places: Array) -> Array:
        """That of the mean, of shape (k, d)."""
        z, lengths = self._inside(places), self._sizes[_LENGTHS:]
        pulls = _matern(z / lengths, self._scaled, True)[1] * self._weights
        hills = (pulls @ self._places - pulls.sum(axis=1)[:, None] * z) / lengths**2
        size = z.shape[1]
        bowl = ((1 + z @ self._places.T / size) * self._weights) @ self._places * (2 / size)
        inner = self._sizes[_HILLS] ** 2 * hills + self._sizes[_BOWL] ** 2 * bowl
        return np.asarray(inner * (self._spread / self._extent))

    def predict(self, places: Array) -> tuple[Array, Array]:
        """The mean and its standard deviation."""
        z = self._inside(places)
        between = self._prior(z, self._places)
        explained = lapack.dtrtrs(self._factor, between.T, lower=True)[0]
        bowl = (1 + (z**2).mean(axis=1)) ** 2
        own = 1 + self._sizes[_HILLS] ** 2 + self._sizes[_BOWL] ** 2 * bowl
        deviations = np.sqrt(np.maximum(own - (explained**2).sum(axis=0), _JITTER * own / 100))
        return self._level + self._spread * (between @ self._weights), self._spread * deviations

    def covariances(self, places: Array) -> Array:
        """Those of the expectation, of shape (k, k)."""
        z = self._inside(places)
        explained = lapack.dtrtrs(self._factor, self._prior(self._places, z), lower=True)[0]
        return np.asarray(self._spread**2 * (self._prior(z, z) - explained.T @ explained))

    def noise(self, rises: Array | float = 0.0) -> Array:
        """The deviation of one run, so far above the lowest place."""
        return np.asarray(self._spread * self._sizes[_SIGMA] + self._sizes[_GROWTH] * rises)

    def run_covariances(self, places: Array, rises: Array) -> Array:
        """Those of the noise of k runs that share a new seed."""
        correlations, z = np.eye(len(places)), self._inside(places)
        if self._has_seeds:
            share = expit(self.shape.logs[_SEED_SHARE])
            common = np.exp(-_squared_distances(z, z) / self._sizes[_SEED_LENGTH] ** 2)
            correlations = (1 - share) * correlations + share * common
        return np.asarray(np.outer(self.noise(rises), self.noise(rises)) * correlations)


def softened(values: Array, reach: float) -> Array:
    """The values, which beyond -reach and reach grow only as their logarithm."""
    ratios = np.maximum(np.abs(values) / (reach or math.inf), 1.0)
    return np.where(ratios > 1, np.sign(values) * reach * (1 + np.log(ratios)), values)


def _level_and_spread(seen: Observations) -> tuple[float, float]:
    level = float(np.median(seen.means))
    squares = ((seen.means - level) ** 2).mean()
    if seen.scatters is not None and seen.counts is not None:
        squares += seen.scatters.sum() / seen.counts.sum()
    return level, math.sqrt(squares) or 1e-9 * abs(level) or 1e-100
