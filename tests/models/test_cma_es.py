"""The update of CMA-ES, with the package `cmaes` as an oracle."""

import numpy as np
import pytest
from cmaes import CMA

from hopspy.models.cma_es import SearchDistribution


def oracle_of(size, population):
    """`cmaes` has the rank-mu rate of the tutorial of 2016; that of 2023 adds 1/4 to mu_eff."""
    oracle = CMA(np.zeros(size), 1.0, population_size=population)
    mu, c_1, weights = oracle._mu_eff, oracle._c1, oracle._weights
    oracle._cmu = c_mu = oracle._cmu + 2 * 0.25 / ((size + 2) ** 2 + mu)
    bad = weights[weights < 0]
    most = 1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu + 2)
    weights[weights < 0] *= min(1 + c_1 / c_mu, most, (1 - c_1 - c_mu) / size / c_mu) / -bad.sum()
    return oracle


@pytest.mark.parametrize(("size", "population"), [(2, 6), (5, 8), (5, 21), (12, 11)])
def test_the_distribution_follows_the_oracle(size, population):
    """The samples are too short to be capped, and the path of sigma stays steady."""
    random = np.random.default_rng(0)
    ours, oracle = SearchDistribution(size, population), oracle_of(size, population)
    for _ in range(12):
        z = random.normal(size=(population, size))
        z *= np.minimum(1, np.sqrt(size) / np.linalg.norm(z, axis=1))[:, None]
        samples = ours.mean + z @ ours.axes.T
        values = (samples - 0.3) ** 2 @ np.geomspace(1, 100, size)
        ours.update(samples[np.argsort(values)])
        oracle.tell(list(zip(samples, values)))
        covariance = oracle._sigma**2 * oracle._C
        assert ours.mean == pytest.approx(oracle.mean, abs=1e-7)
        assert ours.axes @ ours.axes.T == pytest.approx(covariance, abs=1e-5 * covariance.max())


def test_a_sample_from_far_away_counts_as_one_of_the_longest_length():
    ranked = np.random.default_rng(0).normal(size=(6, 2)) / 2
    far, capped = SearchDistribution(2, 6), SearchDistribution(2, 6)
    far.update(np.vstack([[1e6, 0], ranked[1:]]))
    capped.update(np.vstack([[np.sqrt(2) + 1, 0], ranked[1:]]))
    assert far.mean == pytest.approx(capped.mean) and far.axes == pytest.approx(capped.axes)
