"""Design problems in their own units: few evaluations, and a stop once the answer is there.

The caps are about 1.5 times the most that was seen with other last digits and starts.
"""

import math
from itertools import product
from pathlib import Path

import beams
import numpy as np
import pytest
from decks import command
from functions import SEEDS, with_other_digits

import hopspy
from hopspy import discrete, real

pytestmark = pytest.mark.rounding

ARMS = np.array([3.0, 2.0, 1.0])
BENDS = ARMS**3 - (ARMS - 1) ** 3
# The least of sum(h) with sum(BENDS / h^3) <= 1e-3 has h in proportion to BENDS^(1/4).
LEAST_MASS = 7.8 * (BENDS**0.25).sum() ** (4 / 3) * 10
SIZES = [10, 14, 18, 22, 25, 28, 32, 36, 40, 45, 50, 60, 80, 100]


def beam(digits=17, seed=0):
    def simulate(v):
        heights = np.array([v["a"], v["b"], v["c"]], float)
        found = {"mass": 7.8 * heights.sum(), "sag": (BENDS / heights**3).sum()}
        return {k: with_other_digits(float(f"{y:.{digits - 1}e}"), seed) for k, y in found.items()}

    return simulate


def heights(seed=0):
    return [real(name, start + 7 * seed, 1, 200) for name, start in zip("abc", (90, 20, 60))]


def lightest(variables, simulate=None, **more):
    limits = ["sag <= 1e-3"]
    return hopspy.optimize(simulate or beam(), variables, "mass", constraints=limits, **more)


@pytest.mark.parametrize("digits", [17, 7, 6])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_beam_stops_within_its_accuracy(seed, digits):
    result = lightest(heights(seed), beam(digits, seed), seed=seed)
    assert result.status == "converged" and result.feasible and result.nfev <= 90
    assert result.fun == pytest.approx(LEAST_MASS, rel=1e-4)


def test_a_narrow_valley_that_leaves_a_corner_is_followed():
    """Hock and Schittkowski's problem 106. From here the search passes a corner at 7469."""

    def exchangers(given):
        a, b, c, t, u, v, w, z = given["x"]
        duties = [(833.33252 * t - 83333.333) / a + 100 - v, 1250 * (u - t) / b + t - w]
        values = [a + b + c, t + v, u + w - t, z - u, *duties, (1250000 - 2500 * u) / c + u - z]
        return {f"y{j}": y for j, y in enumerate(values)}

    start = [2669.798065216139, 4275.720236219667, 4630.28375354929, 429.1001028837724]
    start += [440.39117040711375, 308.8326165899415, 345.320436568478, 31.427189254923288]
    x = real("x", start, [100, 1e3, 1e3, *[10] * 5], [1e4] * 3 + [1e3] * 5, count=8)
    limits = [f"y{j} <= {most}" for j, most in enumerate([400, 400, 100, 0, 0, 0], 1)]
    result = hopspy.optimize(exchangers, [x], "y0", constraints=limits, seed=1000)
    assert result.fun == pytest.approx(7049.248, rel=2e-4) and result.nfev <= 300


def test_a_finer_accuracy_a_step_tolerance_or_none_goes_further():
    usual = lightest(heights())
    for more in (
        {"accuracy": 1e-9},
        {"accuracy": 0},
        {"step_tolerance": 1e-6},
        {"options": {"Step Tolerance": 1e-6}},
    ):
        result = lightest(heights(), **more)
        assert result.fun == pytest.approx(LEAST_MASS, rel=1e-7) and usual.nfev < result.nfev <= 150


@pytest.mark.parametrize("seed", SEEDS)
def test_the_accuracy_is_of_the_change_where_the_objective_has_a_large_offset(seed):
    def simulate(v):
        return {"cost": 1e6 + 100 * (v["y"] - v["x"] ** 2) ** 2 + (1 - v["x"]) ** 2}

    result = hopspy.optimize(simulate, [real("x", -1.2), real("y", 1)], "cost", seed=seed)
    assert result.fun - 1e6 < 1e-4 * 24.2 and result.nfev <= 400


@pytest.mark.parametrize("seed", SEEDS)
def test_a_kink_that_the_simulator_hides_is_no_reason_to_stop(seed):
    def simulate(v):
        x, y = v["x"], v["y"]
        return {"cost": 5 + 3 * abs(y - 2 * x) + 0.1 * (x - 4) ** 2}

    variables = [real("x", 1, 0.1, 20), real("y", 5, 0.1, 20)]
    result = hopspy.optimize(simulate, variables, "cost", seed=seed, max_evaluations=600)
    assert result.fun == pytest.approx(5, rel=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_standard_sizes_stop_soon_after_the_best(seed):
    feasible = (h for h in product(SIZES, repeat=3) if (BENDS / np.array(h) ** 3).sum() <= 1e-3)
    variables = [discrete(name, SIZES[-1 - seed - k], SIZES) for k, name in enumerate("abc")]
    result = lightest(variables, beam(seed=seed), seed=seed)
    assert result.status == "converged" and result.nfev <= 60
    assert result.fun == pytest.approx(7.8 * min(map(sum, feasible)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_standard_size_beside_real_variables(seed):
    def mass_with(a):
        return 7.8 * (a + (BENDS[1:] ** 0.25).sum() ** (4 / 3) / (1e-3 - 19 / a**3) ** (1 / 3))

    result = lightest([discrete("a", 80, SIZES), *heights(seed)[1:]], beam(seed=seed), seed=seed)
    assert result.status == "converged" and result.nfev <= 115
    assert result.fun == pytest.approx(min(map(mass_with, SIZES[5:])), rel=1e-4)


DECK = """@ "Variable x"
"Start" double 3
"Lower" double 0.1
@ "Goal"
"Minimize" string "cost"
@ "Evaluator"
"Function" string "ripe:run"
"""


@pytest.fixture
def deck(folder):
    Path("ripe.py").write_text("def run(v):\n    return {'cost': v['x'] ** 3 + 3 / v['x']}\n")
    Path("deck").write_text(DECK)


def test_a_deck_has_an_accuracy_unless_it_has_a_step_tolerance_or_a_target(deck):
    off = {"Goal/Accuracy": 0}
    assert hopspy.solve("deck").nfev < hopspy.solve("deck", overrides=off).nfev
    for other in {"Citizen 1/Step Tolerance": 1e-4}, {"Goal/Objective Target": 0}:
        with_other = hopspy.solve("deck", overrides=other)
        assert with_other.nfev == hopspy.solve("deck", overrides=other | off).nfev
    assert command("deck", "--accuracy", "1e-2").returncode == 0


@pytest.mark.parametrize(
    "more, text",
    [
        (["--accuracy", "5"], "at most 0.1"),
        (["--accuracy", "1e-3", "--method", "mads"], "auto, model and global"),
        (["--accuracy", "1e-3", "--noisy"], 'not under "Noisy"'),
    ],
)
def test_an_accuracy_that_would_do_nothing_is_refused(deck, more, text):
    done = command("deck", *more)
    assert done.returncode and text in done.stderr and not done.stdout


def tanks(seed, charge):
    """Four tanks that may be filled or drained; three full ones just meet the demand."""
    marks = []

    def cost(x):
        marks.append("." if x[:4].sum() >= 11.9 else "x")
        charges = charge * (np.abs(x[:4]) > 0.02).sum()
        total = charges + x[:4] @ [1, 1.1, 1.2, 1.3] + ((x[4:] - 3 - seed) ** 2).sum() / 50
        return total if marks[-1] == "." else "Too little"

    start, bounds = [4.0] * 4 + [8.0] * 8, [(-3, 4)] * 4 + [(1, 10)] * 8
    return hopspy.minimize(cost, start, bounds=bounds, max_evaluations=150, seed=seed), marks


@pytest.mark.parametrize("seed", SEEDS)
def test_a_charge_that_vanishes_at_zero_inside_the_bounds_is_dropped(seed):
    assert (np.abs(tanks(seed, charge=30)[0].x[:4]) <= 0.02).sum() == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_draws_back_after_failures(seed):
    result, marks = tanks(seed, charge=0)
    assert result.failed > 10 and "x" * 12 not in "".join(marks)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_narrow_line_far_from_zero_is_not_converged_at_its_start(seed):
    def simulate(v):
        return {"power": v["gain"] * math.exp(-v["gain"]) / (1 + ((v["f"] - 3e9 - 4e4) / 1e5) ** 2)}

    variables = [real("f", 3e9, 1e9, 6e9), real("gain", 0.3, 0, 5)]
    more = {"step_tolerance": 1e-4, "max_evaluations": 400, "seed": seed}
    result = hopspy.optimize(simulate, variables, maximize="power", **more)
    assert result.status != "converged" or result.fun == pytest.approx(1 / math.e, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rounded_fit_that_ends_on_a_bound_stops(seed):
    times = np.linspace(0, 5, 200)
    seen = 3 * np.exp(-1.5 * times) + 1 + np.random.default_rng(seed).normal(0, 0.1, 200)

    def residuals(p):
        return (p[0] * np.exp(-p[1] * times) + p[2]).round(4) - seen

    bounds = [(0, 10), (0, 1.2), (0, 5)]
    result = hopspy.least_squares(residuals, [1, 0.5, 2], bounds=bounds, seed=seed)
    assert result.success and result.x[1] == pytest.approx(1.2) and result.nfev <= 75


@pytest.mark.parametrize("seed", SEEDS)
def test_a_format_with_few_digits_still_ends_inside_and_near_the_least(seed, folder):
    found = beams.result(beams.deck("{b} {h}", "{b:.3g} {h:.3g}"), "--seed", str(seed))
    assert found["feasible"] and found["f"] == pytest.approx(beams.LEAST, rel=0.01)
    assert found["status"] == "converged" and found["evaluations"] <= 120


def test_a_rounded_fit_does_not_chase_the_last_digits_of_its_residuals():
    times, counts = np.linspace(0, 5, 200), []
    for seed in range(2, 14):
        seen = 3 * np.exp(-1.5 * times) + 1 + np.random.default_rng(seed).normal(0, 0.1, 200)

        def residuals(p, seen=seen):
            return (p[0] * np.exp(-p[1] * times) + p[2]).round(4) - seen

        bounds = [(0, 10), (0, 1.2), (0, 5)]
        counts.append(hopspy.least_squares(residuals, [1, 0.5, 2], bounds=bounds, seed=seed).nfev)
    assert np.mean(counts) <= 49  # 41.6 over 40 seeds, with a standard deviation of 3.3
