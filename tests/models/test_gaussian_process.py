"""The Gaussian process against the textbook's formulas, with a kernel written from Bessel's."""

from functools import partial

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from scipy.special import expit, gamma, kv
from scipy.stats import multivariate_normal

from hopspy.models.gp.kernel import priors
from hopspy.models.gp.process import GaussianProcess, Likelihood, Observations

KINDS = pytest.mark.parametrize("is_multimodal", [False, True])


def covariances(is_multimodal, first, second, logs):
    sizes, size, order = np.exp(logs), first.shape[1], 3.5
    lengths = sizes[6] if is_multimodal else sizes[6:]
    s = np.sqrt(2 * order) * cdist(first / lengths, second / lengths) + 1e-12
    matern = 2 ** (1 - order) / gamma(order) * s**order * kv(order, s)
    total = 1 + sizes[0] ** 2 * matern + sizes[1] ** 2 * (1 + first @ second.T / size) ** 2
    if is_multimodal:
        total += (
            sizes[1] ** 2 * 2 / size * (first**2).sum(axis=1)[:, None] * (second**2).sum(axis=1)
        )
        gaps = (first[:, None] - second) / sizes[-1]
        total += sizes[-2] ** 2 * np.exp(-(gaps**2) / 2).mean(axis=2)
    return total


def wavy(count=25):
    random = np.random.default_rng(0)
    x = random.uniform(2, 8, (count, 3))
    return Observations(x, 50 + 9 * np.sin(x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(size=count))


@KINDS
def test_the_posterior_is_that_of_the_formulas_in_the_units_of_the_data(is_multimodal):
    prior = partial(covariances, is_multimodal)
    seen, new = wavy(), np.random.default_rng(1).uniform(2, 8, (7, 3))
    process = GaussianProcess(seen, is_multimodal=is_multimodal)
    logs, spread, extent = process.logs, process.spread, process.extent
    old, z = ((each - seen.inputs.mean(axis=0)) / extent for each in (seen.inputs, new))
    jitter = is_multimodal * 1e-5 * np.exp(2 * logs[-2])
    matrix = prior(old, old, logs) + (np.exp(2 * logs[2]) + jitter) * np.eye(len(old))
    weights, level = np.linalg.solve(matrix, prior(old, z, logs)).T, np.median(seen.means)
    means = level + weights @ (seen.means - level)
    left = spread**2 * (prior(z, z, logs) - weights @ prior(old, z, logs))
    near = 1e-3 if is_multimodal else 1e-6  # the additive kernel has single precision
    assert process.mean(new) == pytest.approx(means, rel=near)
    assert process.covariances(new) == pytest.approx(left, abs=near * left.max())
    expected = np.array([means, np.sqrt(left.diagonal())])
    assert np.array(process.predict(new)) == pytest.approx(expected, rel=near)


def test_the_mean_has_the_gradient_that_it_claims():
    process, x = GaussianProcess(wavy()), np.array([4.0, 5.0, 6.5])
    differences = approx_fprime(x, lambda each: process.mean(each[None])[0], 1e-5)
    assert process.gradient(x[None])[0] == pytest.approx(differences, rel=1e-3)


@KINDS
def test_earlier_hyperparameters_carry_over_to_data_with_other_scales(is_multimodal):
    seen, prior = wavy(), partial(covariances, is_multimodal)
    first = GaussianProcess(seen, is_multimodal=is_multimodal)
    wider = Observations(5 * seen.inputs, 3 * seen.means)
    logs = GaussianProcess(wider, first, steps=0, is_multimodal=is_multimodal).logs
    z, flat = seen.inputs / 6, np.arange(len(logs)) == 1  # the trend keeps only its curvature
    before, after = (np.where(flat, -np.inf, each) for each in (first.logs, logs))
    assert 9 * (prior(z / 5, z / 5, after) - 1) == pytest.approx(prior(z, z, before) - 1)


@KINDS
def test_the_cost_is_minus_the_log_density_of_runs_with_seeds_and_growing_noise(is_multimodal):
    random = np.random.default_rng(0)
    x, y, rises = random.random((12, 3)), random.normal(size=12), random.random(12)
    seeds = random.integers(3, size=12)
    shared = 1.0 * (seeds[:, None] == seeds)
    likelihood = Likelihood(Observations(x, y, rises, shared_seeds=shared), is_multimodal)
    usual, widths = priors(3, is_multimodal)[:2]

    def log_density(logs):
        deviations, share = np.exp(logs[2]) + np.exp(logs[3]) * rises, expit(logs[4])
        common = shared * np.exp(-((cdist(x, x) / np.exp(logs[5])) ** 2))
        noise = np.outer(deviations, deviations) * ((1 - share) * np.eye(12) + share * common)
        of_data = multivariate_normal(cov=covariances(is_multimodal, x, x, logs) + noise).logpdf(y)
        return of_data - (((logs - usual) / widths) ** 2).sum() / 2

    for logs in random.normal(size=(3, len(usual))) / 2 - 0.5:
        expected = -log_density(logs) - 6 * np.log(2 * np.pi)
        assert likelihood.cost(logs)[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("is_multimodal", "step", "near"), [(False, 1e-5, 1e-6), (True, 1e-2, 2e-3)]
)
def test_the_likelihood_has_the_gradient_that_it_claims(is_multimodal, step, near):
    random = np.random.default_rng(0)
    counts, seeds = random.integers(1, 3, 12), random.integers(3, size=12)
    shared = (seeds[:, None] == seeds) + np.diag(counts - 1.0)
    inputs, means, rises = random.random((12, 3)), random.normal(size=12), random.random(12)
    seen = Observations(inputs, means, rises, counts, 0.1 * (counts - 1), shared)
    cost = Likelihood(seen, is_multimodal).cost
    logs = random.normal(size=9) / 2 - 0.5
    changes = [cost(logs + each)[0] - cost(logs - each)[0] for each in step * np.eye(len(logs))]
    assert cost(logs)[1] == pytest.approx(np.array(changes) / (2 * step), rel=near, abs=near)


def test_the_fit_measures_the_noise():
    assert GaussianProcess(wavy(100), steps=20).noise() == pytest.approx(1, rel=0.25)
