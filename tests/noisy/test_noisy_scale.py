"""A noisy search finds its own scale, and does not end worse than it began."""

import numpy as np
import pytest
from functions import SEEDS

import hopspy
from hopspy.citizens.noisy.centre import Subproblem

pytestmark = pytest.mark.rounding


def noisily(mean, deviation, start, budget, seed, bounds=None):
    random, points = np.random.default_rng(seed), []

    def run(x):
        points.append(x.copy())
        return mean(x) + deviation * random.normal()

    found = hopspy.minimize(
        run, start, bounds=bounds, noisy=True, max_evaluations=budget, seed=seed
    )
    return found, np.array(points)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_first_steps_are_small_and_grow_towards_a_far_minimum(seed):
    found, points = noisily(lambda x: ((x - 30) ** 2).sum(), 20, [1.0, 1.0], 150, seed)
    assert np.abs(points[:12] - 1).max() < 0.6 and np.abs(found.x - 30).max() < 3


@pytest.mark.parametrize("seed", SEEDS)
def test_steep_walls_without_bounds_do_not_throw_the_search_off(seed):
    def walls(x):
        return np.cosh(3 * (x - 2)).sum() - len(x)

    assert walls(noisily(walls, 0.5, np.full(4, 3.0), 150, seed)[0].x) < 2  # from 36


@pytest.mark.parametrize("seed", SEEDS)
def test_rates_that_are_kept_from_zero_are_searched_by_factors(seed):
    def cost(x):
        return (x + 0.01 / x).sum()

    found, _ = noisily(cost, 0.05, np.full(4, 5.0), 150, seed, [(1e-4, None)] * 4)
    assert cost(found.x) < 1  # the least is 0.8


@pytest.mark.parametrize("seed", SEEDS)
def test_the_start_is_returned_if_the_surfaces_mislead(seed, monkeypatch):
    monkeypatch.setattr(Subproblem, "best", lambda *_: np.array([1.5]))
    found, _ = noisily(lambda x: (x[0] - 1) ** 2, 0.05, [1.0], 60, seed)
    assert found.x[0] == 1 and found.nfev <= 60 and "means of" in found.notes[0]


@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_function_with_one_value_has_not_converged(value):
    found, _ = noisily(lambda x: value, 0, [1.0, 1.0], 1000, 0)
    assert found.status == "stalled" and "No two points" in found.message and found.nfev < 200
    assert list(found.x) == [1, 1]


@pytest.mark.parametrize("bounds", [(), (-np.inf, 100), (1e-3,)])
def test_a_log_scale_with_a_missing_bound_is_first_sampled_near_the_start(bounds):
    rates = []

    def simulate(v):
        rates.append(v["rate"])
        return {"a": np.log(v["rate"]) ** 2, "b": np.log(v["rate"] / 5) ** 2}

    rate = hopspy.real("rate", 2, *bounds, log=True)
    hopspy.optimize(simulate, [rate], "a", noisy=True, max_evaluations=12)
    hopspy.optimize(simulate, [rate], ["a", "b"], max_evaluations=3)
    assert min(rates) > 1e-6 and max(rates) < 1e6
