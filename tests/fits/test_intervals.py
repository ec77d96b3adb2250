"""The intervals of a fit: how often they cover the truth, and what constraints do to them."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit
from scipy.signal import lfilter

import hopspy
from hopspy import least_squares, real

pytestmark = pytest.mark.rounding

TIMES = np.linspace(0, 5, 30)


def noise(count=30, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def series(count, seed, rho=0.8):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise(count + 50, seed))[50:]


def wave(a, b, count):
    return a + b * np.sin(np.arange(count) / 9)


def fitted(errors, /, log=False, **more):
    variables = [real("a", 1.5, log=log), real("b", 0.7, log=log)]
    data = {"seen": wave(2, 1, len(errors)) + 0.2 * errors}
    return hopspy.optimize(
        lambda v: {"level": wave(v["a"], v["b"], len(errors))},
        variables,
        **{"fit": "(level - seen) / 0.2", "data": data, "method": "model"} | more,
    )


def with_gaps(seed):
    errors = series(150, seed)
    errors[seed % 100 : seed % 100 + 15] = errors[::17] = np.nan
    return errors


@pytest.mark.parametrize(
    ("errors", "more"),
    [
        (lambda seed: noise(25, seed), {}),
        (lambda seed: noise(4, seed), {"errors": "known"}),
        (lambda seed: noise(25, seed), {"log": True}),
        (with_gaps, {}),
        (lambda seed: noise(800, seed + 999) + 0.5 * series(800, seed, 0.97), {}),
    ],
    ids=["independent", "known", "log scale", "series", "drift"],
)
def test_the_intervals_cover_the_truth_as_often_as_they_should(errors, more):
    runs = [fitted(errors(seed), **more).intervals for seed in range(120)]
    covered = [low <= v <= high for each in runs for (low, high), v in zip(each.values(), (2, 1))]
    assert 0.90 <= np.mean(covered) <= 0.98


def test_a_series_has_wider_errors_unless_they_are_stated_to_be_independent():
    usual, stated = fitted(series(600, 1)), fitted(series(600, 1), errors="estimated")
    assert stated.standard_errors["a"] == pytest.approx(0.2 / 600**0.5, rel=0.2)
    assert usual.standard_errors["a"] == pytest.approx(3 * 0.2 / 600**0.5, rel=0.35)
    assert "correlation" in usual.notes[0] and not stated.notes


@pytest.mark.parametrize("errors", [None, "correlated"])
def test_series_whose_rows_take_turns_have_the_errors_that_they_have_one_after_another(errors):
    table = np.column_stack([series(200, seed) for seed in range(3)])
    by_time, by_sensor = (
        least_squares(lambda x, seen: x[0] - seen, [1], args=(table.ravel(order),), errors=errors)
        for order in "CF"
    )
    assert by_time.standard_errors["x1"] == pytest.approx(3 / 600**0.5, rel=0.35)
    assert by_time.standard_errors == pytest.approx(by_sensor.standard_errors, rel=0.25)
    assert "3 rows apart" in by_time.notes[0]


def test_known_errors_are_not_rescaled_and_a_misfit_is_named():
    found = fitted(3 * noise(200), errors="known")
    assert found.standard_errors["a"] == pytest.approx(0.2 / 200**0.5, rel=0.03)
    assert "2.9 times as large" in found.notes[0]
    assert found.quality["(level - seen) / 0.2"]["reduced_chi_square"] == pytest.approx(
        8.4, abs=0.3
    )


def test_an_interval_on_a_log_scale_is_by_factors():
    found = fitted(6 * noise(12, 3), log=True)
    (low, high), b = found.intervals["b"], found.variables["b"]
    assert 0 < low < b / 3 and low * high == pytest.approx(b * b)


def test_expressions_that_scatter_unequally_each_get_their_own_error():
    data = {"fine": 1 + 0.01 * noise(50), "rough": 2 + noise(50, 1)}
    found = hopspy.optimize(
        dict, [real("a", 0.5), real("b", 1)], fit="a - fine; b - rough", data=data
    )
    right = [np.std(each, ddof=1) / 50**0.5 for each in data.values()]
    assert list(found.standard_errors.values()) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize("scatter", [1e1, 1e2])
@pytest.mark.parametrize("start", [(1, 0.5), (0.1, 0)])
def test_a_series_in_a_far_smaller_unit_is_fitted_as_if_it_were_alone(scatter, start):
    def decay(t, rate, floor):
        return 3 * np.exp(-rate * t) + floor

    data = {"pressure": 2e5 * TIMES + scatter * noise(), "seen": decay(TIMES, 0.8, 1)}
    data["seen"] += 0.005 * noise(seed=1)
    found = hopspy.optimize(
        lambda v: {"p": 1e5 * v["a"] * TIMES, "c": decay(TIMES, v["rate"], v["floor"])},
        [real("a", 1, 0, 10), real("rate", start[0], 0, 5), real("floor", start[1], 0, 5)],
        fit="p - pressure; c - seen",
        data=data,
    )
    right, covariance = curve_fit(decay, TIMES, data["seen"])
    errors = covariance.diagonal() ** 0.5
    assert np.abs((found.x[1:] - right) / errors).max() < 1.1 and found.nfev < 200
    assert list(found.standard_errors.values())[1:] == pytest.approx(errors, rel=0.1)


@pytest.mark.parametrize("factor", [1e4, 1e5, 1e7])
def test_a_series_that_is_left_unfitted_beside_a_far_larger_one_is_no_success(factor):
    def simulate(v):
        return {
            "u": factor * v["a"] * np.exp(-v["b"] * TIMES),
            "w": v["c"] * np.exp(-v["d"] * TIMES),
        }

    data = {"large": factor * (3 * np.exp(-0.4 * TIMES) + 0.02 * noise())}
    data["small"] = 2 * np.exp(-0.6 * TIMES) + 0.02 * noise(seed=1)
    variables = [real(name, 1) for name in "abcd"]
    found = hopspy.optimize(simulate, variables, fit="u - large; w - small", data=data)
    is_right = found.x[2:] == pytest.approx([2, 0.6], rel=0.05)
    assert is_right if found.success else "divide each by" in found.message


@pytest.mark.parametrize(("unit", "upper"), [(1e-9, np.inf), (1, 1e9)])
def test_a_value_that_is_tiny_beside_its_range_does_not_lie_on_its_bound(unit, upper):
    seen = unit * (1 + 0.05 * noise())
    found = least_squares(lambda x: x[0] - seen, [0], bounds=[(0, upper)])
    assert found.standard_errors["x1"] == pytest.approx(seen.std(ddof=1) / 30**0.5, rel=0.01)


def test_outliers_do_not_widen_the_errors_of_a_robust_fit():
    seen = 0.1 * noise(200) + 50 * (np.arange(200) % 20 == 0)
    found = least_squares(lambda x: x[0] - seen, [1], loss="huber", f_scale=0.15)
    assert found.standard_errors["x1"] == pytest.approx(0.115 / 200**0.5, rel=0.15)


def test_a_case_that_scatters_more_gets_its_own_error():
    seen = {"a": 1 + 0.01 * noise(20), "b": 1 + 0.01 * noise(20, 1), "c": 2 + noise(4, 2)}
    found = hopspy.optimize(
        lambda v: {"y": np.full(len(seen[v["case"]]), v["q" if v["case"] == "c" else "p"])},
        [real("p", 0.5), real("q", 1)],
        fit="y - seen",
        data={"seen": seen},
        cases=list(seen),
    )
    assert found.standard_errors["q"] == pytest.approx(np.std(seen["c"], ddof=1) / 2, rel=1e-3)
    assert found.standard_errors["p"] < 0.003
    assert found.quality["y - seen"]["cases"]["c"]["count"] == 4


def test_a_loss_that_is_all_but_absolute_has_the_error_of_a_median():
    fits = [
        least_squares(lambda x, s: x[0] - noise(60, s), [1], args=s, loss="huber", f_scale=0.01)
        for s in range(9)
    ]
    errors = [each.standard_errors["x1"] for each in fits]
    assert np.median(errors) == pytest.approx((np.pi / 2 / 60) ** 0.5, rel=0.25)


@pytest.mark.parametrize("least", [0, 1e-6, 1e-9, 1e-12])
def test_a_variable_on_a_tiny_bound_leaves_the_others_their_errors(least):
    seen = 2 * np.exp(-TIMES) - 0.05 + 0.01 * noise()
    bounds = [(0, 9), (0, 9), (least, 1)]
    found = least_squares(
        lambda x: x[0] * np.exp(-x[1] * TIMES) + x[2] - seen, [1, 2, 0.1], bounds=bounds
    )
    assert [each is None for each in found.intervals.values()] == [False, False, True]


def amplitudes(t, a, b):
    return a * np.exp(-t) + b * np.exp(-1.5 * t)


SEEN = amplitudes(TIMES, 0.6, 0.8) + 0.01 * noise()


def under_law(limit):
    return (
        curve_fit(lambda t, a: amplitudes(t, a, (limit - a**2) / 2), TIMES, SEEN, [0.5])[1] ** 0.5
    )


@pytest.mark.parametrize("law", ["{} == 1.96", "{} <= 1.8"])
@pytest.mark.parametrize("side", ["a^2 + 2 * b", "total"])
def test_errors_take_account_of_an_active_constraint(law, side):
    found = hopspy.optimize(
        lambda v: {"y": amplitudes(TIMES, **v), "total": v["a"] ** 2 + 2 * v["b"]},
        [real("a", 0.5), real("b", 0.5)],
        fit="y - seen",
        data={"seen": SEEN},
        constraints=law.format(side),
    )
    right = under_law(float(law.split()[-1])).item()
    assert found.standard_errors["a"] == pytest.approx(right, rel=0.02)


def test_a_limit_that_the_data_hardly_press_leaves_only_an_interval():
    free = least_squares(lambda x: amplitudes(TIMES, *x) - SEEN, [0.5, 0.5])
    limit = LinearConstraint([[0, 1]], ub=free.x[1] - 0.3 * free.standard_errors["x2"])
    found = least_squares(lambda x: amplitudes(TIMES, *x) - SEEN, [0.5, 0.5], constraints=limit)
    assert found.standard_errors["x1"] is None and "the data do not decide" in found.notes[-1]
    assert np.ptp(found.intervals["x1"]) == pytest.approx(np.ptp(free.intervals["x1"]), rel=0.05)


def test_an_inactive_constraint_changes_nothing():
    far = NonlinearConstraint(lambda x: x @ x, 0, 9)
    found = least_squares(lambda x: amplitudes(TIMES, *x) - SEEN, [0.5, 0.5], constraints=far)
    right = curve_fit(amplitudes, TIMES, SEEN)[1]
    assert found.covariance == pytest.approx(right, rel=1e-3) and not found.notes


@pytest.mark.parametrize("start", [[510, 0.02], [50, 0.012], [700, 0.025], [360, 0.03]])
def test_a_confounded_pair_is_seen_on_a_bound_too(start):
    seen = 1.2 * TIMES + 0.5 + 0.01 * noise()
    found = least_squares(
        lambda x: x[0] / x[1] * 1e-4 * TIMES + x[2] - seen,
        [*start, 1],
        bounds=[(20, 1000), (0.01, 0.03), (0, 2)],
    )
    assert [each is None for each in found.intervals.values()] == [True, True, False]
    assert "only a combination of x1, x2" in found.notes[-1]


@pytest.mark.parametrize(("centre", "digits"), [(1550, 17), (1e6, 17), (1550, 6)])
def test_a_narrow_line_far_from_0_has_errors(centre, digits):
    x = centre + np.linspace(-5, 5, 60)

    def line(x, height, middle, width):
        return height / (1 + ((x - middle) / width) ** 2)

    def printed(p):
        return np.array([float(f"{each:.{digits}g}") for each in line(x, *p)]) - seen

    seen, start = line(x, 2, centre + 0.3, 1) + 0.02 * noise(60), [1.5, centre, 1.5]
    found = least_squares(printed, start, x_scale=[1.5, 2, 1.5])
    right = curve_fit(line, x - centre, seen, [2, 0.3, 1])[1].diagonal() ** 0.5
    assert list(found.standard_errors.values()) == pytest.approx(right, rel=0.03)


@pytest.mark.parametrize(("centre", "width"), [(1.7e9, 30), (2460000.5, 0.02)])
def test_a_narrow_peak_at_a_date_is_found_without_a_scale(centre, width):
    x = np.linspace(-5, 5, 60) * width

    def peak(x, height, middle, spread):
        return height * np.exp(-0.5 * ((x - middle) / spread) ** 2)

    seen = peak(x, 2, 0.4 * width, width) + 0.02 * noise(60)
    found = least_squares(lambda p: peak(x + centre, *p) - seen, [1.5, centre, 1.3 * width])
    right, covariance = curve_fit(peak, x, seen, [2, 0.4 * width, width])
    misses = (np.subtract(found.x, [0, centre, 0]) - right) / covariance.diagonal() ** 0.5
    assert np.abs(misses).max() < 0.5 and found.nfev < 400


def test_a_point_that_is_not_the_minimum_gets_no_errors():
    found = least_squares(
        lambda x: amplitudes(TIMES, *x) - SEEN, [2, 2], method="gss", step_tolerance=0.2
    )
    assert found.intervals == {"x1": None, "x2": None} and "not the minimum" in found.notes[0]
