"""Gaussian process regression with noise: the likelihood, its maximum, and the posterior.

Rasmussen and Williams, "Gaussian processes for machine learning" (2006), sections 2.2 and 5.4.
The training data are the mean values y (m,) at m inputs (m, d). Their covariance K (m, m) is the
kernel's plus the noise's. Predictions are for k inputs (k, d).

One run's noise has the deviation noise + growth * rise, where rise is its height above the lowest
input. That serves noise in proportion to f, and keeps high values from spoiling the low. Runs with
one seed have correlated noise, as in Pearce, Poloczek and Branke, Oper. Res. 70 (2022).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from hopspy.models.gp import kernel
from hopspy.models.gp.kernel import GROWTH, LENGTHS, MATERN, NOISE, SEED_LENGTH, SEED_SHARE, TREND
from hopspy.vectors import Array

STEPS = 6  # of L-BFGS-B in a refit, by experiment; a first fit takes four times as many
_JITTER = 1e-13  # of the prior variance; it keeps the Cholesky factor from breaking down
_SINGLE_JITTER = 1e-5  # the same for the additive kernel, which has single precision


class Observations(NamedTuple):
    """The runs at m inputs. Only a random simulation needs the last four fields."""

    inputs: Array  # (m, d)
    means: Array  # (m,)
    rises: Array | None = None  # (m,), smoothed: a weight that followed a run's luck would bias it
    counts: Array | None = None  # (m,)
    scatters: Array | None = None  # (m,): the sum of squares about each mean
    shared_seeds: Array | None = None  # (m, m): how many seeds two inputs have in common

    def only(self, rows: Array) -> "Observations":
        """The observations in some of the rows."""
        vectors = [None if each is None else each[rows] for each in self[:5]]
        shared = None if self.shared_seeds is None else self.shared_seeds[np.ix_(rows, rows)]
        return Observations(*vectors, shared)  # type: ignore[arg-type, call-arg]


class Likelihood:
    """The posterior density of the hyperparameters, for values of mean 0 and deviation 1."""

    def __init__(self, seen: Observations, is_multimodal: bool = False) -> None:
        (count, size), self._seen = seen.inputs.shape, seen
        self._lengths = slice(LENGTHS, -2 if is_multimodal else None)
        self._is_multimodal = is_multimodal
        self._counts = np.ones(count) if seen.counts is None else seen.counts
        self._rises = np.zeros(count) if seen.rises is None else seen.rises
        self._scatters = np.zeros(count) if seen.scatters is None else seen.scatters
        self._trend = kernel.trend(seen.inputs, seen.inputs, is_multimodal)
        if seen.shared_seeds is not None:
            self._shared = seen.shared_seeds / np.outer(self._counts, self._counts)
            self._apart = kernel.squared_distances(seen.inputs, seen.inputs)
        self._priors = kernel.priors(size, is_multimodal)

    def factor(self, logs: Array, with_slopes: bool = False) -> tuple[Array | None, list[Array]]:
        """The Cholesky factor of K, or None if it breaks down; and the terms that `cost` needs."""
        sizes, inputs = np.exp(logs), self._seen.inputs
        scaled = inputs / sizes[self._lengths]
        of_variance_1 = kernel.matern(scaled, scaled, with_slopes)
        matern, slopes = (sizes[MATERN] ** 2 * each for each in of_variance_1)
        deviations = sizes[NOISE] + sizes[GROWTH] * self._rises  # of one run
        correlations = common = np.diag(1 / self._counts)  # of the means; and what seeds cause
        if self._seen.shared_seeds is not None:
            share = scipy.special.expit(logs[SEED_SHARE])
            common = share * self._shared * np.exp(-self._apart / math.exp(2 * logs[SEED_LENGTH]))
            correlations = (1 - share) * correlations + common
        noise = np.outer(deviations, deviations) * correlations
        matrix = 1 + matern + math.exp(2 * logs[TREND]) * self._trend + noise
        terms = [scaled, matern, slopes, deviations, correlations, common]
        if self._is_multimodal:
            values, widening = kernel.additive(inputs / sizes[-1], inputs / sizes[-1], with_slopes)
            np.fill_diagonal(values, 1 + _SINGLE_JITTER)
            terms += [sizes[-2] ** 2 * values, sizes[-2] ** 2 / 2 * widening]
            matrix += terms[-2]
        diagonal = matrix.diagonal().copy()
        for jitter in (_JITTER, 1e3 * _JITTER, 1e6 * _JITTER):
            np.fill_diagonal(matrix, diagonal * (1 + jitter))
            factor, failed = scipy.linalg.lapack.dpotrf(matrix, lower=True)
            if not failed:
                return factor, terms
        return None, terms

    def cost(self, logs: Array) -> tuple[float, Array]:
        """Minus the log density, and its gradient tr(W dK) / 2, with W = K^-1 - K^-1 y y' K^-1."""
        seen, sizes, (usual, widths, _, _) = self._seen, np.exp(logs), self._priors
        factor, terms = self.factor(logs, with_slopes=True)
        scaled, matern, slopes, deviations, correlations, common, *additive = terms
        if factor is None:
            return 1e10, np.zeros(len(logs))
        weights = scipy.linalg.lapack.dpotrs(factor, seen.means, lower=True)[0]
        lower = scipy.linalg.lapack.dpotri(factor, lower=True)[0]
        w = lower + np.tril(lower, -1).T - np.outer(weights, weights)
        scatters, repeats = self._scatters / deviations**2, self._counts - 1
        off = (logs - usual) / widths
        cost = (seen.means @ weights + scatters.sum() + off @ off) / 2
        cost += np.log(factor.diagonal()).sum() + repeats @ np.log(deviations)

        gradient = off / widths
        gradient[MATERN] += np.vdot(w, matern)
        gradient[TREND] += sizes[TREND] ** 2 * np.vdot(w, self._trend)
        products = np.outer(deviations, deviations) * w
        by_deviation = ((products * correlations).sum(axis=1) + repeats - scatters) / deviations
        gradient[NOISE] += sizes[NOISE] * by_deviation.sum()
        gradient[GROWTH] += sizes[GROWTH] * by_deviation @ self._rises
        if seen.shared_seeds is not None:
            share, own = (
                scipy.special.expit(logs[SEED_SHARE]),
                products.diagonal() @ (1 / self._counts),
            )
            gradient[SEED_SHARE] += (1 - share) * (np.vdot(products, common) - share * own) / 2
            reach = np.vdot(products * common, self._apart)
            gradient[SEED_LENGTH] += reach / sizes[SEED_LENGTH] ** 2
        slopes *= w
        by_length = slopes.sum(axis=1) @ scaled**2 - (scaled * (slopes @ scaled)).sum(0)
        by_additive = [np.vdot(w, each) for each in additive]
        gradient[LENGTHS:] += [by_length.sum(), *by_additive] if additive else by_length
        return float(cost), gradient

    def maximum(self, earlier: Array | None, steps: int) -> Array:
        """The logarithms after up to so many steps of L-BFGS-B from the `earlier` ones.

        The prior means are the start instead if they are likelier, as a fit may be trapped.
        """
        usual, bounds, count = self._priors[0], self._priors[2:], len(self._counts)
        starts = [] if earlier is None else [earlier.clip(*bounds)]
        if starts and not steps:
            return np.asarray(starts[0])
        tried = [(each, self.cost(each)) for each in (*starts, usual)]
        start, at_start = min(tried, key=lambda each: each[1][0])

        def cost(logs: Array) -> tuple[float, Array]:
            value, gradient = at_start if np.array_equal(logs, start) else self.cost(logs)
            return value / count, gradient / count  # so that the first step is of a fitting length

        options = {"maxfun": steps if starts else 4 * steps, "maxls": 5, "gtol": 0.2 / count}
        found = scipy.optimize.minimize(  # type: ignore[call-overload]
            cost, start, jac=True, method="L-BFGS-B", bounds=bounds.T, options=options
        )
        return np.asarray(found.x)


class GaussianProcess:
    """The posterior, in the data's units. `spread` and `extent` scale its values and inputs.

    The hyperparameters take up to `steps` from an `earlier` process's. They are fitted to the
    `training` rows alone, as each step costs the cube of their number.
    """

    def __init__(
        self,
        seen: Observations,
        earlier: "GaussianProcess | None" = None,
        training: Array | None = None,
        steps: int = STEPS,
        is_multimodal: bool = False,
    ) -> None:
        self._origin, self._is_multimodal = seen.inputs.mean(axis=0), is_multimodal
        self.extent = float(np.sqrt(((seen.inputs - self._origin) ** 2).mean())) * 2 or 1.0
        self._level = float(np.median(seen.means))
        squares = ((seen.means - self._level) ** 2).mean()
        if seen.scatters is not None and seen.counts is not None:
            squares += seen.scatters.sum() / seen.counts.sum()
        self.spread = math.sqrt(squares) or 1e-9 * abs(self._level) or 1e-100
        seen = seen._replace(
            inputs=self._standardized(seen.inputs),
            means=(seen.means - self._level) / self.spread,
            rises=None if seen.rises is None else seen.rises / self.spread,
            scatters=None if seen.scatters is None else seen.scatters / self.spread**2,
        )
        whole = Likelihood(seen, is_multimodal)
        part = whole if training is None else Likelihood(seen.only(training), is_multimodal)
        self.logs = part.maximum(earlier._rescaled_for(self) if earlier else None, steps)
        self._sizes, self._inputs = np.exp(self.logs), seen.inputs
        self._lengths = self._sizes[LENGTHS : -2 if is_multimodal else None]
        factor = whole.factor(self.logs)[0]
        self._factor = np.eye(len(seen.means)) * 1e10 if factor is None else factor
        self._weights = scipy.linalg.lapack.dpotrs(self._factor, seen.means, lower=True)[0]
        self._has_seeds = seen.shared_seeds is not None

    def _rescaled_for(self, other: "GaussianProcess") -> Array:
        """The hyperparameters that give this process in the scales of another's data."""
        logs, additive = self.logs.copy(), slice(LENGTHS + len(self._lengths), -1)
        logs[:GROWTH] += math.log(self.spread / other.spread)
        logs[SEED_LENGTH:] += math.log(self.extent / other.extent)
        logs[TREND] += 2 * math.log(other.extent / self.extent)
        logs[additive] = self.logs[additive] + math.log(self.spread / other.spread)
        return logs

    def _standardized(self, inputs: Array) -> Array:
        return np.asarray((inputs - self._origin) / self.extent)

    def _prior(self, first: Array, second: Array) -> Array:
        sizes, trend = self._sizes, kernel.trend(first, second, self._is_multimodal)
        matern = kernel.matern(first / self._lengths, second / self._lengths)[0]
        prior = 1 + sizes[MATERN] ** 2 * matern + sizes[TREND] ** 2 * trend
        if self._is_multimodal:
            prior += sizes[-2] ** 2 * kernel.additive(first / sizes[-1], second / sizes[-1])[0]
        return np.asarray(prior)

    def mean(self, inputs: Array) -> Array:
        """The posterior mean, of shape (k,)."""
        between = self._prior(self._standardized(inputs), self._inputs)
        return np.asarray(self._level + self.spread * (between @ self._weights))

    def left_out_errors(self) -> Array:
        """Each value less its prediction from all others (section 5.4.2), of shape (m,)."""
        inverse = scipy.linalg.lapack.dpotri(self._factor, lower=True)[0]
        return np.asarray(self.spread * self._weights / inverse.diagonal())

    def gradient(self, inputs: Array) -> Array:
        """The gradient of the posterior mean, of shape (k, d). Not for a multimodal process."""
        assert not self._is_multimodal
        z, lengths = self._standardized(inputs), self._lengths
        pulls = kernel.matern(z / lengths, self._inputs / lengths, True)[1] * self._weights
        matern = (pulls @ self._inputs - pulls.sum(axis=1)[:, None] * z) / lengths**2
        size = z.shape[1]
        trend = ((1 + z @ self._inputs.T / size) * self._weights) @ self._inputs * (2 / size)
        inner = self._sizes[MATERN] ** 2 * matern + self._sizes[TREND] ** 2 * trend
        return np.asarray(inner * (self.spread / self.extent))

    def predict(self, inputs: Array) -> tuple[Array, Array]:
        """The posterior mean and standard deviation, each of shape (k,)."""
        z = self._standardized(inputs)
        between = self._prior(z, self._inputs)
        explained = scipy.linalg.lapack.dtrtrs(self._factor, between.T, lower=True)[0]
        variances, squares = self._sizes**2, (z**2).mean(axis=1)
        own = 1 + variances[MATERN] + variances[TREND] * (1 + squares) ** 2
        if self._is_multimodal:
            own += variances[-2] + variances[TREND] * kernel.ROUNDNESS * z.shape[1] * squares**2
        deviations = np.sqrt(np.maximum(own - (explained**2).sum(axis=0), _JITTER * own / 100))
        return self._level + self.spread * (between @ self._weights), self.spread * deviations

    def covariances(self, inputs: Array) -> Array:
        """The posterior covariances of the function without its noise, of shape (k, k)."""
        z = self._standardized(inputs)
        explained = scipy.linalg.lapack.dtrtrs(
            self._factor, self._prior(self._inputs, z), lower=True
        )[0]
        return np.asarray(self.spread**2 * (self._prior(z, z) - explained.T @ explained))

    def noise(self, rises: Array | float = 0.0) -> Array:
        """The standard deviation of one run, so far above the lowest input."""
        return np.asarray(self.spread * self._sizes[NOISE] + self._sizes[GROWTH] * rises)

    def run_covariances(self, inputs: Array, rises: Array) -> Array:
        """The covariances of the noise of k runs that share a new seed, of shape (k, k)."""
        correlations, z = np.eye(len(inputs)), self._standardized(inputs)
        if self._has_seeds:
            share = scipy.special.expit(self.logs[SEED_SHARE])
            common = np.exp(-kernel.squared_distances(z, z) / self._sizes[SEED_LENGTH] ** 2)
            correlations = (1 - share) * correlations + share * common
        return np.asarray(np.outer(self.noise(rises), self.noise(rises)) * correlations)
