"""Rows that are no measurements, the measures of agreement, and validation."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import hopspy
from hopspy import InputError, least_squares, real

DAYS = np.arange(40.0)
FLOW, RAIN = 3 + 2 * np.sin(DAYS / 4), 1 + DAYS % 3
GAUGE = np.where((DAYS >= 10) & (DAYS < 22), np.nan, 2 * FLOW + 0.3 * np.cos(DAYS * 7))
KEPT = ~np.isnan(GAUGE)
S, M = 1.5 * FLOW[KEPT], GAUGE[KEPT]
OTHER = np.where(DAYS < 5, np.nan, FLOW)


def simulate(v):
    return {"sim": v["k"] * FLOW, "twice": 2 * v["k"] * FLOW, "short": v["k"] * FLOW[:7]}


def value_of(text, **more):
    given = {"data": {"obs": GAUGE, "rain": RAIN, "other": OTHER}, "max_evaluations": 1} | more
    return hopspy.optimize(simulate, [real("k", 1.5)], text, **given).fun


def kge(s, m):
    ratios = np.corrcoef(s, m)[0, 1], s.std() / m.std(), s.mean() / m.mean()
    return 1 - np.linalg.norm(np.subtract(ratios, 1))


VALUES = {
    "sum(sim) - sum(obs)": S.sum() - M.sum(),
    "abs(mean(2 * sim) / mean(obs) - 1)": 2 * S.mean() / M.mean() - 1,
    "max(max(sim), max(obs) / 9)": S.max(),
    "min(sim) - min(obs)": S.min() - M.min(),
    "sum(sim) / sum(rain) - sum(obs) / sum(rain)": (S.sum() - M.sum()) / RAIN[KEPT].sum(),
    "sum(sim - obs) / sum(sim)": (S - M).sum() / S.sum(),
    "mean((sim - mean(sim)) * (obs - mean(obs)))": np.cov(S, M, ddof=0)[0, 1],
    "total - sum(obs)": S.sum() - M.sum(),
    "total": 1.5 * FLOW.sum(),
    "sum(short) - sum(obs)": 1.5 * FLOW[:7].sum() - M.sum(),
    "sum(sim - obs) + sum(sim - other)": (S - M).sum() + 0.5 * FLOW[5:].sum(),
    "trapezoid(sim, cumsum(rain)) - trapezoid(obs, cumsum(rain))": np.trapezoid(
        S - M, RAIN.cumsum()[KEPT]
    ),
    "sum(sim - obs) + sum(twice)": (S - M).sum() + 3 * FLOW.sum(),
    "sum(sim) - sum(obs) + sum(twice) - sum(other)": (S - M).sum() + 2 * FLOW[5:].sum(),
    "sum(sim) - sum(obs) + sum(sim) - sum(other)": (2 * FLOW - GAUGE)[5:][KEPT[5:]].sum(),
    "sum(sim) - sum(obs) - sum(other)": (0.5 * FLOW - GAUGE)[5:][KEPT[5:]].sum(),
    "sum(sim - obs) / sum(rain)": (S - M).sum() / RAIN[KEPT].sum(),
    "sum((sim - mean(obs))^2) / count(obs)": np.mean((S - M.mean()) ** 2),
    "bias(sim, obs) + min(sim)": np.mean(S - M) + 1.5 * FLOW.min(),
    "bias(sim / min(sim), obs)": np.mean(S / 1.5 / FLOW.min() - M),
    "bias(sim - mean(sim), obs)": -M.mean(),
    "sum(twice) + (sum(sim) - sum(obs))": (S - M).sum() + 3 * FLOW.sum(),
    "sum(sim) / sum(twice) - sum(obs) / sum(twice)": (S - M).sum() / (2 * S.sum()),
    "sum(sim) - sum(obs - twice)": (3 * S - M).sum(),
    "max(sim) / max(obs * twice)": S.max() / (2 * M * S).max(),
    "rmse(sim, obs)": np.sqrt(np.mean((S - M) ** 2)),
    "bias(sim, obs)": np.mean(S - M),
    "nse(log(sim), log(obs))": 1 - np.mean(np.log(S / M) ** 2) / np.log(M).var(),
    "kge(sim, obs) + 0 * rmse(sim, other)": kge(S, M),
}


@pytest.mark.parametrize("text", VALUES)
def test_both_sides_leave_out_the_same_rows(text):
    assert value_of(text, define={"total": "sum(sim)"}) == pytest.approx(VALUES[text])


def test_each_case_leaves_out_its_own_rows():
    given = {"cases": ["a", "b"], "data": {"obs": {"a": GAUGE, "b": OTHER}}, "max_evaluations": 2}
    s, m = np.append(S, 1.5 * FLOW[5:]), np.append(M, FLOW[5:])
    assert value_of("sum(sim) - sum(obs)", **given) == pytest.approx(s.sum() - m.sum())
    assert value_of("kge(sim, obs)", **given) == pytest.approx(kge(s, m))
    spread = len(M) * M.var() + 35 * FLOW[5:].var()  # each case about its own mean
    written_out = "sum((sim - obs)^2) / sum((obs - mean(obs))^2)"
    assert value_of(written_out, **given) == pytest.approx(np.sum((s - m) ** 2) / spread)
    shapes = np.sum((S / S.mean() - M / M.mean()) ** 2)  # those of the second case are alike
    assert value_of("sum((sim / mean(sim) - obs / mean(obs))^2)", **given) == pytest.approx(shapes)
    assert value_of("bias(sim['a'], obs['a'])", **given) == pytest.approx(np.mean(S - M))


def test_a_constraint_leaves_them_out_too():
    given = {"constraints": "sum(sim) >= sum(obs)", "data": {"obs": GAUGE}}
    found = hopspy.optimize(simulate, [real("k", 3)], "k", **given)
    assert found.x[0] == pytest.approx(M.sum() / FLOW[KEPT].sum(), rel=1e-3)
    assert found.constraints[0].value == pytest.approx(M.sum(), rel=1e-3)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("nse(obs, sim)", "the data first"), ("rmse(sim)", r"takes rmse\(simulated, measured\)")],
)
def test_a_measure_of_agreement_refuses_other_arguments(text, complaint):
    with pytest.raises(InputError, match=complaint):
        value_of(text)


def calibrated(fit, **more):
    return hopspy.optimize(
        simulate, [real("k", 1)], fit=fit, data={"obs": GAUGE, "day": DAYS}, **more
    )


def test_rows_with_no_weight_are_no_measurements_and_can_be_validated():
    late, early = "(day >= 25) * (sim - obs)", "where(day < 25, sim - obs, 0)"
    found = calibrated(late, validate=[early, "bias(sim, obs)", "smi - obs"])
    (k,), covariance = curve_fit(lambda flow, k: k * flow, FLOW[25:], GAUGE[25:])
    assert found.standard_errors["k"] == pytest.approx(covariance.item() ** 0.5, rel=1e-3)
    fitted, validated, bias = found.quality.values()
    assert (fitted["count"], validated["count"], validated["fitted"]) == (15, 13, False)
    assert validated["rmse"] == pytest.approx(
        np.sqrt(np.nanmean((k * FLOW - GAUGE)[:25] ** 2)), 1e-3
    )
    assert bias["value"] == pytest.approx(np.nanmean(k * FLOW - GAUGE), abs=1e-3)
    assert "there is no response smi" in found.notes[-1]


def test_the_rms_error_is_in_the_unit_of_the_data():
    fit = "(sim - obs) / 0.3"
    quality, plain = calibrated(fit).quality[fit], calibrated("sim - obs").quality["sim - obs"]
    assert quality["rmse"] == pytest.approx(plain["rmse"])
    assert quality["reduced_chi_square"] == pytest.approx(plain["rmse"] ** 2 / 0.09 * 28 / 27)


@pytest.mark.parametrize(
    ("fit", "first", "offset"),
    [
        ("where(day >= 25, sim - obs, 0)", 25, 0),
        ("where(day >= 25, 1, 0) * (sim - obs)", 25, 0),
        ("where(day >= 25, sim, obs) - obs", 25, 0),
        ("where(obs > -1, sim - obs, 0)", 0, 0),
        ("sim / obs - 1", 0, 0),
        ("log(sim / obs)", 0, 0),
        ("sim - (obs - day)", 0, DAYS),
        ("obs - day - sim", 0, DAYS),
        ("obs - sim - day", 0, DAYS),
        ("sim - obs + day", 0, DAYS),
    ],
)
def test_the_rms_error_is_of_what_is_compared_however_that_is_written(fit, first, offset):
    found = calibrated(fit)
    errors = (found.x[0] * FLOW + offset - GAUGE)[first:]
    assert found.quality[fit]["rmse"] == pytest.approx(np.sqrt(np.nanmean(errors**2)))


def test_fitted_data_cannot_validate():
    with pytest.raises(InputError, match="is fitted too"):
        calibrated("sim - obs", validate="sim - obs")


MASKED = np.ma.masked_equal(np.nan_to_num(GAUGE, nan=-9999), -9999)


def test_masked_residuals_are_gaps():
    right = calibrated("sim - obs")
    found = least_squares(lambda x: x[0] * FLOW - MASKED, [1])
    named = hopspy.optimize(lambda v: {"r": v["k"] * FLOW - MASKED}, [real("k", 1)], fit="r")
    assert found.x == pytest.approx(right.x) == named.x and len(found.residuals) == 28


@pytest.mark.parametrize(
    "joined", [lambda a, b: [a, b], lambda a, b: (*a, *b), lambda a, b: [[a], [b]]]
)
@pytest.mark.filterwarnings("error")
def test_masks_are_kept_in_a_list_of_arrays_or_of_their_entries(joined):
    gauge, other = np.ma.masked_invalid([GAUGE, OTHER])
    found = least_squares(lambda x: joined(x[0] * FLOW - gauge, x[1] * FLOW - other), [1, 2])
    assert found.x == pytest.approx([M @ FLOW[KEPT] / np.sum(FLOW[KEPT] ** 2), 1], rel=1e-4)
    assert found.quality["residuals"]["count"] == 28 + 35


def test_a_mask_that_grows_is_no_better_fit():
    found = least_squares(lambda x: np.ma.masked_greater(x[0] * FLOW, 8) - 2 * FLOW, [1])
    assert found.failed and found.x[0] <= 8 / FLOW.max()


def test_a_start_that_lacks_rows_gives_no_success():
    found = least_squares(lambda x: x[0] * np.ma.sqrt(DAYS - x[1]) - 2 * np.sqrt(DAYS + 1), [1, 6])
    assert not found.success and "more residuals than the start" in found.message


def test_dates_and_durations_are_seconds():
    data = {"wait": np.array([1, 2], "m8[h]"), "day": np.array(["1970-01-02", "NaT"], "M8[D]")}
    assert value_of("sum(wait) + max(day)", data=data) == 3 * 3600 + 86_400


def test_a_masked_objective_or_response_has_no_value():
    found = hopspy.minimize(lambda x: np.ma.masked if x[0] > 2 else (x[0] - 1) ** 2 + 1, [1.9])
    assert found.fun == pytest.approx(1)
    with pytest.raises(ValueError, match="sim has masked entries"):
        hopspy.optimize(lambda v: {"sim": v["k"] * MASKED}, [real("k", 1)], "sum(sim)")


def test_complex_residuals_count_with_both_parts():
    w = np.logspace(2, 5, 25)

    def misfit(r, c):
        return r + 1 / (1j * w * c) - (50 + 1 / (2e-6j * w))

    found = least_squares(lambda x: misfit(*x), [10, 1e-5])
    named = hopspy.optimize(lambda v: {"z": misfit(**v)}, [real("r", 10), real("c", 1e-5)], fit="z")
    assert found.x == pytest.approx([50, 2e-6], rel=1e-4) == named.x and len(found.residuals) == 50
    with pytest.raises(TypeError, match="complex"):
        hopspy.minimize(lambda x: np.complex128(x[0] + 1j), [1])
