"""Fits from Python: the search, and the standard errors."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit
from scipy.optimize import least_squares as scipys

import hopspy
from hopspy import InputError, least_squares, real

pytestmark = pytest.mark.rounding

TIMES = np.linspace(0.1, 4, 30)
TRUTH, START = (3e-3, 1.3, 4e-4), [1e-3, 0.5, 1e-3]


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def measured(seed=0):
    return decay(TIMES, *TRUTH) + 3e-5 * np.random.default_rng(seed).normal(size=len(TIMES))


def residuals(x, seed=0):
    return decay(TIMES, *x) - measured(seed)


def reference():
    x, covariance = curve_fit(decay, TIMES, measured(), TRUTH)
    return x, np.sqrt(covariance.diagonal())


def printed(x):
    return np.array([float(f"{each:.5e}") for each in decay(TIMES, *x)]) - measured()


def jittered(x, phase=0):
    return residuals(x) + 1e-9 * np.sin(1e13 * x.sum() * np.arange(1, 31) + phase)


def flaky(x, phase=0):
    has_failed = math.sin(1e9 * x.sum() + phase) > 0.85 and x[1] != 0.5
    return residuals(x) * (math.nan if has_failed else 1)


@pytest.mark.parametrize(
    ("function", "more", "cap"),
    [
        (residuals, {}, 35),
        (printed, {}, 70),
        (jittered, {}, 400),  # the next test bounds the usual count
        (flaky, {}, 200),  # as for jitter
        (residuals, {"method": "model"}, 50),
        (residuals, {"workers": 4}, 200),
        (residuals, {"bounds": [(1e-6, 1), (0, 9), (1e-7, 1)]}, 60),
        (residuals, {"method": "global", "bounds": [(0, 0.01), (0, 9), (0, 0.01)]}, 100),
        (residuals, {"method": "scipy:COBYQA"}, 400),
    ],
)
@pytest.mark.usefixtures("virtual_workers")
def test_the_values_and_their_errors_are_those_of_curve_fit(function, more, cap):
    found = least_squares(function, START, max_evaluations=cap, **more)
    x, errors = reference()
    assert (np.abs(found.x - x) < 0.05 * errors).all()
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=0.05)
    assert found.fun == pytest.approx(found.residuals @ found.residuals)
    assert found.success or more.get("method") == "global"


def test_jitter_mostly_costs_few_evaluations():
    # With other rounding, a run takes 31 to 55 evaluations, but about one in a hundred over 60.
    assert np.median([least_squares(jittered, START, args=phase).nfev for phase in range(5)]) <= 50


def test_failures_mostly_cost_few_evaluations():
    # Four runs in five take 23 to 30 evaluations, and the others up to 90.
    assert np.median([least_squares(flaky, START, args=phase).nfev for phase in range(9)]) <= 36


@pytest.mark.parametrize("seed", range(3))
def test_a_decay_on_a_high_floor_is_found(seed):
    truth = 2, 0.7, 300
    seen = decay(TIMES, *truth) + 0.05 * np.random.default_rng(seed).normal(size=len(TIMES))
    found = least_squares(lambda x: decay(TIMES, *x) - seen, [1.5, 1, 301], max_evaluations=50)
    assert found.x == pytest.approx(curve_fit(decay, TIMES, seen, truth)[0], rel=1e-3)


def test_a_bent_valley_is_followed_and_not_taken_for_a_kink():
    def decays(x):
        return x[:3] @ np.exp(-x[3:, None] * TIMES / 3)

    truth = np.array([0.2, 0.9, 1.4, 1.2, 3.1, 5.5])
    starts = truth * 2 ** np.random.default_rng(0).uniform(-0.5, 0.5, (5, 6))
    runs = [least_squares(lambda x: decays(x) - decays(truth), start) for start in starts]
    assert all(each.fun < 1e-15 for each in runs)
    assert np.median([each.nfev for each in runs]) <= 100  # it is about 55


@pytest.mark.parametrize(("floor", "noise"), [(300, 0.2), (0, 0.02)])
@pytest.mark.parametrize("seed", [1, 4])
def test_four_digits_give_true_errors_or_none(floor, noise, seed):
    truth = 2, 0.7, floor
    seen = decay(TIMES, *truth) + noise * np.random.default_rng(seed).normal(size=len(TIMES))

    def rounded(x):
        return np.array([float(f"{each:.4g}") for each in decay(TIMES, *x)]) - seen

    found = least_squares(rounded, [1.5, 1, floor + 1])
    errors = np.sqrt(found.covariance.diagonal())
    if floor and np.isnan(errors).all():
        assert "not known well enough" in found.notes[0]
    else:
        assert errors == pytest.approx(
            np.sqrt(curve_fit(decay, TIMES, seen, truth)[1].diagonal()), 0.1
        )


def test_it_says_what_the_data_do_not_determine():
    found = least_squares(lambda x: residuals([x[0] * x[1], x[2], 4e-4]), [0.1, 0.02, 1, 7])
    assert [each is None for each in found.standard_errors.values()] == [True, True, False, True]
    assert found.notes == [
        "The data do not determine x4: it has no effect.",
        "The data determine only a combination of x1, x2, and not each of them.",
    ]


def test_with_few_digits_it_does_not_blame_the_data_alone():
    def rounded(x):
        return [float(f"{each:.5g}") for each in x[0] * x[1] * np.exp(-x[2] * TIMES)] - seen

    seen = 2 * np.exp(-TIMES) + np.random.default_rng(0).normal(0, 0.01, len(TIMES))
    found = least_squares(rounded, [1, 1, 2])
    assert "combination of x1, x2" in found.notes[0] and "too few digits" in found.notes[0]


def test_a_variable_on_a_bound_has_no_error_and_the_others_allow_for_that():
    found = least_squares(residuals, START, bounds=[(0, 1), (0, 1), (0, 1)])
    _, covariance = curve_fit(lambda t, a, c: decay(t, a, 1, c), TIMES, measured())
    errors = found.standard_errors
    assert errors["x2"] is None and "x2 lies on a bound" in found.notes[0]
    assert [errors["x1"], errors["x3"]] == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.01)


def test_no_error_is_made_up_when_the_budget_ends_early():
    found = least_squares(residuals, START, max_evaluations=5)
    assert found.nfev == 5 and set(found.standard_errors.values()) == {None}


def test_constraints_and_integers_hold():
    total = LinearConstraint([[1, 0, 1]], 3e-3, 3e-3)
    found = least_squares(residuals, START, constraints=total)
    assert found.standard_errors["x1"] == pytest.approx(found.standard_errors["x3"])
    steep = NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, 3e-3)
    found = least_squares(residuals, START, constraints=steep)
    assert found.success and found.x[0] * found.x[1] == pytest.approx(3e-3) and found.nfev <= 80
    found = least_squares(residuals, [1e-3, 4, 1e-3], integrality=[0, 1, 0])
    assert found.x[1] == 1 and found.standard_errors["x2"] is None


@pytest.mark.parametrize("loss", ["huber", "soft_l1"])
def test_a_robust_loss_is_scipys(loss):
    def spoilt(x):
        return residuals(x) / 3e-5 + 40 * (np.arange(30) % 11 == 3)

    found, theirs = least_squares(spoilt, START, loss=loss), scipys(spoilt, TRUTH, loss=loss)
    assert found.x == pytest.approx(theirs.x, rel=1e-3) and found.nfev <= 120
    assert found.fun == pytest.approx(2 * theirs.cost, rel=1e-5)


def test_a_shorter_vector_is_no_better_fit():
    found = least_squares(
        lambda x: residuals(x)[: 30 if x[1] < 1 else 3], START, max_evaluations=60
    )
    assert found.failed and found.x[1] < 1 and len(found.residuals) == 30


def test_too_many_residuals_are_refused_at_once():
    with pytest.raises(ValueError, match="100,001 values, and at most 100,000"):
        least_squares(lambda x: np.ones(100_001), [1.0])


def test_a_journal_saves_every_evaluation(tmp_path):
    calls = []
    first = least_squares(residuals, START, journal=tmp_path / "fit.jsonl")
    again = least_squares(calls.append, START, journal=tmp_path / "fit.jsonl", accept_changes=True)
    assert not calls and again.standard_errors == first.standard_errors


VARIABLES = [real("height", 1e-3), real("rate", 0.5), real("floor", 1e-3)]


def simulate(v):
    fine = np.linspace(0, 4, 4001)
    return {"t": fine, "first": [1.0], "level": decay(fine, v["height"], v["rate"], v["floor"])}


def test_a_fit_by_names_leaves_out_missing_measurements():
    gauge = measured()
    gauge[[4, 17]] = np.nan
    fit, data = "interp(hours, t, level) - gauge", {"hours": TIMES, "gauge": gauge}
    found = hopspy.optimize(simulate, VARIABLES, fit=fit, data=data)
    x, _ = curve_fit(decay, TIMES, gauge, TRUTH, nan_policy="omit")
    assert found.x == pytest.approx(x, rel=1e-4) and len(found.residuals) == 28
    assert found.nfev <= 50


@pytest.mark.parametrize(
    ("fit", "text"),
    [
        ("first - gauge", "first has 1 value, where 30 are due"),
        ("level - gauge", "level has 4001, .*gauge has 30"),
        ("interp(2 * hours, t, level) - gauge", r"4\.2\d* \(hours\[15\]\), outside .* 0 to 4"),
    ],
)
def test_a_mismatch_ends_the_run_at_its_first_evaluation(fit, text):
    calls, data = [], {"hours": TIMES, "gauge": measured()}
    with pytest.raises(InputError, match=text):
        hopspy.optimize(lambda v: calls.append(v) or simulate(v), VARIABLES, fit=fit, data=data)
    assert len(calls) == 1


def to_target(function, variables, target, **goal):
    found = hopspy.optimize(function, variables, options={"Objective Target": target}, **goal)
    assert found.status == "target_reached"
    return found.nfev


def test_the_largest_of_a_vector_costs_no_more_than_its_rows():
    variables = [real(name, 3.0, lower=0.1, upper=9) for name in "abcd"]

    def truss(v):
        loads = np.abs(np.random.default_rng(1).normal(size=(8, 4))) ** 2
        stress = loads @ (1 / np.array(list(v.values())))
        return {"mass": sum(v.values()), "stress": stress} | {
            f"s{k}": s for k, s in enumerate(stress)
        }

    rows = {"minimize": "mass", "constraints": [f"s{k} <= 4" for k in range(8)]}
    target = hopspy.optimize(truss, variables, **rows).fun * (1 + 1e-5)
    for whole in ("max(stress) <= 4", "stress <= 4"):
        count = to_target(truss, variables, target, minimize="mass", constraints=whole)
        assert count <= 1.3 * to_target(truss, variables, target, **rows)


def test_a_minimax_costs_no_more_than_its_rows():
    def model(v):
        error = (decay(TIMES, v["height"], v["rate"], v["floor"]) - measured()) / 1e-3
        return {"error": error} | {f"e{k}": each for k, each in enumerate(error)}

    variables = [*VARIABLES, real("bound", 2.0)]
    limits = [f"-bound <= e{k} <= bound" for k in range(30)]
    rows = {"minimize": "bound", "constraints": limits}
    target = hopspy.optimize(model, variables, **rows).fun * (1 + 1e-4)
    count = to_target(model, VARIABLES, target, minimize="max(abs(error))")
    assert count <= 1.3 * to_target(model, variables, target, **rows)
