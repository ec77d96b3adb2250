"""`noisy=True`: the expectation is optimized, and its estimate can be trusted."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import hopspy

pytestmark = pytest.mark.rounding

BOX = [(-2, 2)] * 2


def bowl(x):
    return (x[0] - 0.3) ** 2 + 3 * (x[1] + 0.5) ** 2 + 10


def with_noise(function, deviation, seed=0):
    random = np.random.default_rng(seed)
    return lambda x: function(x) + deviation * random.normal()


def noisily(function, **more):
    return hopspy.minimize(function, [1.5, 1.5], bounds=BOX, noisy=True, **more)


def test_two_standard_errors_cover_the_truth_and_the_estimate_is_unbiased():
    misses = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        found = hopspy.minimize(
            lambda x, random=random: x[0] ** 2 + random.normal(),
            [1.5], bounds=[(-2, 2)], noisy=True, max_evaluations=20, seed=seed,
        )  # fmt: skip
        misses.append((found.fun - found.x[0] ** 2, found.fun_error))
    miss, error = np.transpose(misses)
    assert (np.abs(miss) <= 2 * error).mean() >= 0.9
    assert abs(miss.mean()) < 0.2 and np.median(error) < 0.8


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_the_gap_is_far_below_the_noise_in_any_units(unit, seed):
    function = with_noise(lambda x: unit * bowl(x / unit), 0.5 * unit, seed)
    found = hopspy.minimize(
        function, [1.5 * unit] * 2, bounds=unit * np.array(BOX), noisy=True, max_evaluations=120
    )
    assert bowl(found.x / unit) - 10 < 0.05 and found.nfev <= 120
    assert 0.05 < found.fun_error / unit < 0.35


def test_without_a_budget_or_bounds_it_stops_when_the_gain_is_lost_in_the_noise():
    found = hopspy.minimize(with_noise(bowl, 0.3), [1.5, 1.5], noisy=True)
    assert found.success and "lost in the noise" in found.message
    assert bowl(found.x) - 10 < 0.06 and found.nfev < 300
    assert found.notes == ["The values are the means of 30 runs at this point."]


def test_nothing_but_noise_ends_too():
    found = hopspy.minimize(with_noise(lambda x: 5.0, 1), [0.5], bounds=[(0, 1)], noisy=True)
    assert found.nfev < 600 and abs(found.fun - 5) < 4 * found.fun_error


def test_common_random_numbers_see_through_noise_that_dwarfs_the_function():
    runs = []

    def simulate(x, seed):
        runs.append((*x, seed))
        return bowl(x) + 100 * np.random.default_rng(seed).normal()

    found = noisily(simulate, max_evaluations=100)
    assert bowl(found.x) - 10 < 0.02 and len(set(runs)) == len(runs)
    assert all(type(run[-1]) is int and 0 < run[-1] < 9e8 for run in runs)
    seeds = [run[-1] for run in runs]
    assert all(seeds.count(seed) == 1 for seed in seeds[-10:])


def test_a_seed_that_args_fill_is_left_alone():
    seeds = set()
    noisily(lambda x, seed: seeds.add(seed) or bowl(x), args=(7,), max_evaluations=5)
    assert seeds == {7}


@pytest.mark.parametrize("deviation", [0, 0.05])
def test_a_steep_constraint_is_judged_by_its_estimate(deviation):
    limit = NonlinearConstraint(with_noise(lambda x: math.exp(x @ x - 1), deviation, 1), 0, 1)
    function = with_noise(lambda x: x[0] + x[1], 0.05)
    found = noisily(function, constraints=limit, max_evaluations=120)
    assert found.x @ found.x < 1.02 and found.x.sum() < -1.3
    state = found.constraints[-1]
    assert found.feasible == (state.value >= 0) and (state.error > 0) == (deviation > 0)


@pytest.mark.parametrize("deviation", [0, 0.02])
def test_an_equality_holds_within_its_noise(deviation):
    circle = NonlinearConstraint(with_noise(lambda x: x @ x, deviation, 1), 1, 1)
    found = noisily(with_noise(np.sum, 0.02), constraints=circle, max_evaluations=150)
    assert found.x @ found.x == pytest.approx(1, abs=deviation + 1e-7) and found.x.sum() < -1.35


def test_failures_by_chance_are_left_out_and_counted():
    random, function = np.random.default_rng(3), with_noise(bowl, 0.1)
    found = noisily(
        lambda x: math.nan if random.random() < 0.25 else function(x), max_evaluations=120
    )
    assert bowl(found.x) - 10 < 0.1 and found.failed > 10
    assert "more failed there, and are left out" in found.notes[0]


def test_mixed_variables_with_conditions():
    def simulate(v, seed):
        assert v["size"] * v["count"] <= 60 and (v["kind"] == "b" or v["rate"] == 1)
        extra = {"a": 1, "b": 0.3 * (math.log10(v["rate"]) + 1) ** 2, "c": 2}[v["kind"]]
        noise = np.random.default_rng([seed, v["count"]]).normal()
        return {"y": (v["count"] - 7) ** 2 / 9 + (v["size"] - 6) ** 2 / 9 + extra + 0.05 * noise}

    variables = [
        hopspy.integer("count", 2, 1, 12),
        hopspy.discrete("size", 12, [4, 6, 8, 12]),
        hopspy.categorical("kind", "a", ["a", "b", "c"]),
        hopspy.real("rate", 1, 1e-3, 1e2, log=True, only_if="kind == 'b'"),
    ]
    found = hopspy.optimize(
        simulate, variables, "y", constraints="size * count <= 60", noisy=True, max_evaluations=200
    )
    assert found.variables["kind"] == "b" and found.fun < 0.25
    assert found.responses["y"] == pytest.approx(found.fun)


def test_a_target_is_reached_by_the_estimate_and_not_by_luck():
    reached = noisily(with_noise(bowl, 0.5), options={"Objective Target": 11})
    assert reached.status == "target_reached" and bowl(reached.x) < 11 and reached.nfev < 120
    lucky = noisily(with_noise(bowl, 0.5), options={"Objective Target": 9.4}, max_evaluations=80)
    assert lucky.status == "max_evaluations"


def test_a_run_that_is_stopped_says_that_its_value_is_not_confirmed():
    calls = []

    def stop(x):
        if calls.append(x) or len(calls) == 4:
            raise StopIteration

    found = noisily(with_noise(bowl, 0.1), callback=stop)
    assert found.status == "interrupted" and "may be too good" in found.notes[0]


def test_a_noisy_fit_has_the_sum_of_squares_of_the_expected_residuals():
    random = np.random.default_rng(0)
    found = hopspy.least_squares(
        lambda x: x - [1, -1] + 0.3 * random.normal(size=2), [0, 0], noisy=True, max_evaluations=150
    )
    assert found.x == pytest.approx([1, -1], abs=0.12)
    assert found.fun < 0.1  # a single run's is 0.18 on average


def test_a_noisy_fit_does_not_take_its_models_misfit_for_noise():
    times = np.linspace(0, 10, 30)

    def decay(p):
        return p[0] * np.exp(-p[1] * times) + p[2]

    def misses(p, seed):
        scatter = 0.1 * np.random.default_rng(seed).normal(size=30)
        return decay(p) * (1 + scatter) - decay([3, 0.4, 1])

    given = {"bounds": (0, 10), "noisy": True, "max_nfev": 400}
    runs = [hopspy.least_squares(misses, [1, 1, 1], seed=seed, **given) for seed in range(5)]
    assert np.median([np.sum((decay(each.x) - decay([3, 0.4, 1])) ** 2) for each in runs]) < 0.03


@pytest.mark.parametrize("constraints", [(), "busy <= 0.9"])
def test_a_noisy_fit_does_not_favour_values_that_scatter_less(constraints):
    size = np.arange(1, 9.0)

    def queue(v, seed):
        waits = np.random.default_rng(seed).exponential(v["service"] * size)
        return {"wait": waits, "busy": v["service"] / 10}

    given = {"fit": "wait - seen", "data": {"seen": 4 * size}, "constraints": constraints}
    variables = [hopspy.real("service", 7, 0.1, 10)]
    runs = [
        hopspy.optimize(queue, variables, **given, noisy=True, max_evaluations=200, seed=seed)
        for seed in range(6)
    ]
    # The least expected sum of squares is at 2. One answer's deviation is 0.13, or else about 0.5.
    tolerance = 1.0 if constraints else 0.35
    assert np.mean([each.x[0] for each in runs]) == pytest.approx(4, abs=tolerance)


@pytest.mark.parametrize("budget", [60, 90])
def test_a_resumed_run_repeats_no_replicate(folder, budget):
    runs = []

    def simulate(x, seed):
        runs.append((*x, seed))
        return bowl(x) + 0.2 * np.random.default_rng([seed, len(runs)]).normal()

    first = noisily(simulate, max_evaluations=60, journal="run.jsonl")
    second = noisily(simulate, max_evaluations=budget, journal="run.jsonl")
    assert len(set(runs)) == len(runs) == second.nfev == budget and bowl(second.x) < 10.05
    assert (second.fun == first.fun) == (budget == 60)
    lines = map(json.loads, (folder / "run.jsonl").read_text().splitlines())
    assert [(*line["x"], line["seed"]) for line in lines if "x" in line] == runs


@pytest.mark.parametrize("method", ["auto", "gss", "mads"])
def test_a_run_that_was_not_told_names_the_option_and_can_go_on_with_it(folder, method):
    function, more = with_noise(bowl, 0.3), {"bounds": BOX, "journal": "run.jsonl"}
    with pytest.warns(UserWarning, match="look noisy.*noisy=True"):
        first = hopspy.minimize(function, [1.5, 1.5], method, max_evaluations=100, **more)
    assert "look noisy" in first.message
    second = hopspy.minimize(function, [1.5, 1.5], noisy=True, max_evaluations=160, **more)
    assert bowl(second.x) < 10.1 and "look noisy" not in second.message


@pytest.mark.parametrize(
    "function",
    [
        bowl,
        lambda x: round(bowl(x), 2),
        lambda x: bowl(x) + (x[0] < 0.5),
        lambda x: math.sqrt(abs(x[0])) + abs(x[1]),
        lambda x: bowl(x) + math.sin(20 * x[0]) + math.sin(20 * x[1]),
    ],
)
@pytest.mark.parametrize("method", ["auto", "gss"])
def test_digits_jumps_cusps_and_ripples_do_not_look_noisy(function, method):
    assert not hopspy.minimize(function, [1.5, 1.5], method, BOX, max_evaluations=200).notes


def test_a_spent_journal_gives_its_own_end_and_not_the_start(folder):
    function, more = (
        with_noise(bowl, 0.01),
        {"bounds": BOX, "journal": "run", "max_evaluations": 25},
    )
    hopspy.minimize(function, [1.5, 1.5], "gss", **more)
    found = hopspy.minimize(pytest.fail, [1.5, 1.5], noisy=True, accept_changes=True, **more)
    assert bowl(found.x) < 12 and "larger budget" in found.notes[0]


def test_a_noisy_journal_is_not_resumed_without_noise(folder):
    noisily(bowl, max_evaluations=5, journal="run")
    with pytest.raises(hopspy.InputError, match='it was "Noisy"'):
        hopspy.minimize(bowl, [1.5, 1.5], bounds=BOX, journal="run")
