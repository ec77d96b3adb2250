"""CMA-ES with negative weights: the update of its search distribution.

In d dimensions, samples are normal with the mean m (d,) and the covariance sigma^2 C (d, d). A
population is ranked in rows, of shape (lambda, d). Equation numbers are those of Hansen, "The CMA
evolution strategy: a tutorial", arXiv:1604.00772 (2023). A sample may have been moved by a
constraint, or drawn before the last update, so that no worker waits; its length is then capped, as
in Hansen, "Injecting external solutions into CMA-ES", INRIA report 7748 (2011).
"""

import math

import numpy as np

from hopspy.vectors import Array

_LARGEST_CONDITION = 1e14  # of C; beyond it, rounding would make eigenvalues negative


class SearchDistribution:
    """The search distribution of CMA-ES. A sample is mean + axes @ z, for a standard normal z."""

    def __init__(self, size: int, population: int) -> None:
        """Begin with the standard normal distribution."""
        self.mean, self.population = np.zeros(size), population
        self._sigma, self._covariance = 1.0, np.eye(size)
        self._root, self._inverse_root = np.eye(size), np.eye(size)
        self._sigma_path, self._path = np.zeros(size), np.zeros(size)
        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # (49)
        good, bad = np.maximum(raw, 0), np.minimum(raw, 0)
        self._mu_eff = mu = good.sum() ** 2 / (good @ good)
        self._sigma_rate = (mu + 2) / (size + mu + 5)  # (55)
        self._damping = 1 + 2 * max(0, math.sqrt((mu - 1) / (size + 1)) - 1) + self._sigma_rate
        self._path_rate = (4 + mu / size) / (size + 4 + 2 * mu / size)  # (56)
        self._rank_one_rate = c_1 = 2 / ((size + 1.3) ** 2 + mu)  # (57)
        c_mu = min(1 - c_1, 2 * (mu - 1.75 + 1 / mu) / ((size + 2) ** 2 + mu))  # (58)
        self._rank_mu_rate = c_mu
        bad_parents = bad.sum() ** 2 / (bad @ bad)
        total = min(1 + c_1 / c_mu, 1 + 2 * bad_parents / (mu + 2), (1 - c_1 - c_mu) / size / c_mu)
        self._weights = good / good.sum() - total * bad / bad.sum()  # (50) to (53)
        self._usual_length = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))

    @property
    def axes(self) -> Array:
        """The axes of the ellipsoid of one standard deviation, as columns: sigma C^(1/2)."""
        return np.asarray(self._sigma * self._root)

    def update(self, ranked: Array) -> None:
        """Learn from a population of samples, as rows with the best first."""
        size, weights = len(self.mean), self._weights
        y = (ranked - self.mean) / self._sigma
        lengths = np.linalg.norm(y @ self._inverse_root, axis=1) + 1e-100
        longest = math.sqrt(size) + 2 * size / (size + 2)
        y *= np.minimum(1, longest / lengths)[:, None]
        move = np.maximum(weights, 0) @ y
        self.mean = self.mean + self._sigma * move  # (42)
        whitened = self._inverse_root @ move
        self._sigma_path = self._cumulated(self._sigma_path, self._sigma_rate, whitened)
        excess = float(np.linalg.norm(self._sigma_path)) / self._usual_length
        self._sigma *= math.exp(min(1.0, self._sigma_rate / self._damping * (excess - 1)))  # (44)
        is_steady = excess < 1.4 + 2 / (size + 1)
        self._path = self._cumulated(self._path, self._path_rate, is_steady * move)  # (45)
        scaled = np.where(weights < 0, size / np.minimum(lengths, longest) ** 2, 1.0) * weights
        self._covariance *= 1 - self._rank_one_rate - self._rank_mu_rate * weights.sum()  # (47)
        self._covariance += self._rank_one_rate * np.outer(self._path, self._path)
        self._covariance += self._rank_mu_rate * (y.T * scaled) @ y
        variances, directions = np.linalg.eigh(self._covariance)
        deviations = np.sqrt(np.maximum(variances, variances[-1] / _LARGEST_CONDITION))
        self._root = (directions * deviations) @ directions.T
        self._inverse_root = (directions / deviations) @ directions.T

    def _cumulated(self, path: Array, rate: float, move: Array) -> Array:
        return np.asarray((1 - rate) * path + math.sqrt(rate * (2 - rate) * self._mu_eff) * move)
