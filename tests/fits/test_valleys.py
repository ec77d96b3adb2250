"""Fits whose output has too few digits for a short step to show the slope of a narrow valley."""

import numpy as np
import pytest
from scipy import optimize

from hopspy import least_squares

pytestmark = pytest.mark.rounding

TIMES = np.linspace(0.05, 3, 40)


def rate(p):
    """The modified Arrhenius law, whose three parameters nearly stand in for each other."""
    kelvin = 300 + 10 * TIMES
    return p[0] * np.exp(-p[1] / kelvin) * kelvin ** p[2]


def printed(values):
    return np.array([float(f"{each:.6g}") for each in values])


def measured(model, truth, scatter, seed=0):
    return model(truth) + scatter * np.random.default_rng(seed).normal(size=len(TIMES))


def squares_beyond_the_least(start, seed, **options):
    """The fit, and how far its exact sum of squares lies above the least, as a share of that."""
    seen = measured(rate, [50, 1200, 0.5], 1e-4, seed)
    found = least_squares(lambda p: printed(rate(p)) - seen, start, **options)
    exact = optimize.least_squares(lambda p: rate(p) - seen, [50, 1200, 0.5], x_scale="jac")
    return found, np.sum((rate(found.x) - seen) ** 2) / (2 * exact.cost) - 1


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_follows_the_valley_to_its_lowest_part(seed):
    found, excess = squares_beyond_the_least([80, 1222, 0.43], seed)
    assert found.success and excess < 0.5 and found.nfev < 600
    assert found.x[0] == pytest.approx(50, rel=0.1)


def test_a_valley_that_is_too_long_to_follow_is_no_success():
    found, excess = squares_beyond_the_least([5000, 1415, -0.183], 0)
    assert excess > 10 and found.nfev < 800
    assert found.status == "stalled" and "narrow valley" in found.message


@pytest.mark.parametrize("joined", [np.add, np.multiply])
def test_a_level_valley_is_a_success_with_no_intervals_along_it(joined):
    def model(p):
        return joined(p[0], p[1]) * np.exp(-p[2] * TIMES)

    seen = measured(model, [2, 3, 0.7], 0.01)
    found = least_squares(lambda p: printed(model(p)) - seen, [1.5, 3.5, 1])
    assert found.success and found.nfev < 400
    assert [each is None for each in found.intervals.values()] == [True, True, False]


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf)])
def test_a_plateau_of_far_too_large_values_is_left_and_never_a_success(bounds):
    substrate = 1e-6 * 2.0 ** np.arange(-1, 6)
    seen = 2e-8 * substrate / (4e-6 + substrate) * (1 + 0.01 * np.cos(np.arange(7) * 2))

    def misses(p):
        return p[0] * substrate / (p[1] + substrate) - seen

    found = least_squares(misses, [1, 1], bounds=optimize.Bounds(*bounds))
    if not found.success:
        found = least_squares(misses, found.x, bounds=optimize.Bounds(*bounds))
    assert found.success and found.x == pytest.approx([2e-8, 4e-6], rel=0.05) and found.nfev < 300


def test_a_budget_that_ends_in_a_leap_from_a_plateau_is_no_success():
    def misses(p):
        return p[0] * TIMES / (p[1] + TIMES) - 2 * TIMES / (1 + TIMES)

    given = {"constraints": optimize.LinearConstraint([[1, -1]], 0, np.inf)}
    runs = [least_squares(misses, [1e7, 1e7], max_nfev=n, **given) for n in range(8, 40)]
    on_the_way = [each for each in runs if 0.01 < each.fun < 0.9 * runs[0].fun]
    assert on_the_way and not any(each.success for each in on_the_way)
