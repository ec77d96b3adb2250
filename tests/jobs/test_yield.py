"""`probability(...)` under "Noisy": the estimate, its interval, and the search."""

import numpy as np
import pytest
from functions import SEEDS
from reports import report
from scipy.stats import norm

import hopspy
from hopspy.problem.score import sure_margin
from hopspy.problem.yields import index_of, yield_of

SHAPES = {
    "normal": lambda random, count: random.normal(size=(count, 1)),
    "a long lower tail": lambda random, count: -random.lognormal(0, 0.6, (count, 1)),
    "a short one": lambda random, count: random.random((count, 1)),
    "two in other units": lambda r, count: r.normal(size=(count, 2)) @ [[1, -5e5], [0, 1e6]],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_interval_covers_the_yield_and_a_yield_on_the_limit_is_seldom_claimed(shape):
    random = np.random.default_rng(0)
    many = SHAPES[shape](random, 200_000)
    limits = many.std(axis=0) * np.quantile((many / many.std(axis=0)).min(axis=1), 0.05)
    found = [yield_of(SHAPES[shape](random, 300) - limits) for _ in range(200)]
    assert 0.9 <= np.mean([each.interval[0] <= 0.95 <= each.interval[1] for each in found]) < 1
    assert np.mean([sure_margin(each.z - index_of(0.95), each.error) >= 0 for each in found]) <= 0.1


def test_rare_disasters_and_runs_without_values_count_as_failing():
    sound = 10 + np.random.default_rng(0).normal(size=(270, 1))
    for found in (yield_of(np.vstack([sound, -sound[:30]])), yield_of(sound, lost=30)):
        assert found.interval[0] < 0.9 < found.interval[1] < 0.94


def test_no_yield_is_shown_beyond_what_so_many_runs_can_see():
    margins = 5 - np.random.default_rng(0).lognormal(0, 0.6, (200, 60, 1))  # a yield of 0.9963
    assert max(yield_of(each).interval[0] for each in margins) < 0.95


def part(v, seed):
    errors = np.random.default_rng(seed).normal(size=2)
    return {"gain": v["x"][0] * (1 + 0.1 * errors[0]), "speed": 1e6 * (v["x"][1] + 0.2 * errors[1])}


def true_yield(x):
    return norm.cdf((1 - 2 / x[0]) / 0.1) * norm.cdf((x[1] - 3) / 0.2)


X = [hopspy.real("x", 6, 1, 10, count=2)]
SPECIFICATION = "gain >= 2 and speed >= 3e6"
LEAST = 5.868  # of sum(x) at a yield of 0.95, by SLSQP on `true_yield`


@pytest.mark.rounding
@pytest.mark.parametrize("seed", SEEDS)
def test_the_search_shows_the_yield_at_nearly_the_least_cost(seed, folder):
    limit = f"probability({SPECIFICATION}) >= 0.95"
    more = {"noisy": True, "max_evaluations": 500, "seed": seed, "journal": "run.jsonl"}
    result = hopspy.optimize(part, X, "sum(x)", constraints=limit, **more)
    (found,) = result.constraints
    assert true_yield(result.x) >= 0.95 and result.fun <= 1.12 * LEAST
    assert found.interval[0] < found.value < found.interval[1] and found.limit == 0.95
    assert abs(found.value - true_yield(result.x)) < 0.04
    assert f"({found.interval[0]:.2f}"[:4] in report("run.jsonl")


@pytest.mark.rounding
def test_a_limit_on_failing_with_a_function_that_takes_no_seed():
    seeds = iter(range(10**6))
    define = {"risk": "probability(gain < 2 or speed < 3e6)"}
    more = {"noisy": True, "max_evaluations": 500, "define": define, "constraints": "risk <= 0.1"}
    result = hopspy.optimize(lambda v: part(v, next(seeds)), X, "sum(x)", **more)
    assert true_yield(result.x) >= 0.9 and result.fun <= 1.15 * LEAST
    assert result.constraints[0].value < result.constraints[0].limit == 0.1


def test_a_yield_that_cannot_be_had_is_no_success():
    limit = "probability(gain >= 9.5) >= 0.95"
    result = hopspy.optimize(part, X, "sum(x)", constraints=limit, noisy=True, max_evaluations=200)
    assert not result.feasible and result.constraints[0].value < 0.9
    assert "do not show that this one keeps its limits" in result.message


def test_a_budget_that_cannot_show_a_yield_is_warned_of_and_shows_none():
    more = {"constraints": "probability(gain >= 2) >= 0.999", "noisy": True, "max_evaluations": 80}
    with pytest.warns(
        UserWarning, match="too few to show a yield of 0.999; that takes at least 6,0"
    ):
        assert not hopspy.optimize(part, X, "sum(x)", **more).feasible


@pytest.mark.parametrize(
    ("text", "is_noisy", "message"),
    [
        ("probability(gain >= 2) >= 0.9", False, 'is for a simulation that is "Noisy"'),
        ("probability(gain >= 2) >= 95", True, "write 0.95 for 95%"),
        ("probability(gain >= 2) >= 1", True, "no runs can show that"),
        ("probability(gain < 2) <= 1e-6", True, "takes over 30,000 runs of the answer"),
        ("probability(gain) >= 0.9", True, "needs a comparison"),
        ("probability(x[1] >= 2) >= 0.9", True, "nothing is random"),
        ("speed / probability(gain >= 2) <= 5", True, "it must stand alone"),
        ("probability(gain >= 2) >= 0.9 or speed > 1", True, "it must stand alone"),
        ("probability(gain >= 2)", True, "is no comparison"),
    ],
)
def test_a_probability_that_would_be_wrong_is_refused(text, is_noisy, message):
    with pytest.raises(hopspy.InputError, match=message):
        hopspy.optimize(part, X, "sum(x)", constraints=text, noisy=is_noisy)
