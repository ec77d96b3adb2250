"""A random simulation's answer is feasible, or a success, only if its runs have shown that."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from decks import command
from functions import SEEDS, bowl
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.special import ndtr

import hopspy

BOX = [(-2, 2)] * 2
# Its mean keeps the limit by a fifth of a deviation, whatever the seeds.
NARROW = """import itertools
signs = itertools.cycle([1, -1])
def run(v):
    return {"cost": v["x"], "heat": 9.8 + next(signs)}
"""
DECK = """@ "Variable x"
"Lower" double 1
"Upper" double 2
"Start" double 1
@ "Response cost"
@ "Response heat"
@ "Goal"
"Minimize" string "cost"
"Noisy" bool true
@ "Constraints"
"cool" string "heat <= 10"
@ "Evaluator"
"Function" string "oven:run"
"""


def thinnest_wall(least, seed, budget):
    def simulate(v, seed):
        return {"leak": least + math.exp(-v["wall"]) + 0.1 * np.random.default_rng(seed).normal()}

    return hopspy.optimize(
        simulate, [hopspy.real("wall", 6, 0, 10)], "wall", constraints=["leak <= 1"],
        noisy=True, max_evaluations=budget, seed=seed,
    )  # fmt: skip


def test_a_limit_is_feasible_just_if_it_holds_at_95_percent():
    chances = []
    for seed in range(12):
        found = thinnest_wall(0.98, seed, 40)
        chances.append(ndtr((1 - found.constraints[0].value) / found.constraints[0].error))
        assert found.feasible == (chances[-1] >= 0.95) == (found.violation == 0)
    assert any(0.5 < each < 0.95 for each in chances)


def test_the_search_keeps_the_margin_that_shows_a_limit():
    results = [thinnest_wall(0.5, seed, 120) for seed in range(8)]
    assert sum(each.feasible for each in results) >= 7
    assert all(math.log(2) < each.x[0] < 1.4 and each.nfev <= 120 for each in results)


def test_every_output_says_that_a_narrow_limit_is_not_shown(folder):
    Path("oven.py").write_text(NARROW)
    Path("deck").write_text(DECK)
    for more in ([], ["--resume"]):
        done = command("deck", "--max-evaluations", "20", "--json", "r.json", *more)
        found, report = json.loads(Path("r.json").read_text()), command("report").stdout
        assert not found["feasible"] and "NOT SHOWN" in done.stdout and "NOT SHOWN" in report
        assert "not feasible" in report and "too narrowly" in found["message"]
        assert "too narrowly" in done.stderr


@pytest.mark.parametrize("seed", SEEDS)
def test_runs_that_crash_count_against_a_design(seed):
    def simulate(v, seed):
        if (wave := np.random.default_rng(seed).uniform(0, 5)) > v["dyke"]:
            raise ArithmeticError("flooded")
        return {"cost": 0.3 * v["dyke"] + wave}

    found = hopspy.optimize(
        simulate,
        [hopspy.real("dyke", 12, 1, 20)],
        "cost",
        noisy=True,
        max_evaluations=300,
        seed=seed,
    )
    assert 3.5 < found.x[0] < 8 and (found.x[0] >= 4.5 or not found.success)


def crashing(share, seed):
    random = np.random.default_rng(seed)
    return hopspy.minimize(
        lambda x: math.nan if random.random() < share else bowl(x) + 0.1 * random.normal(),
        [1.5, 1.5], bounds=BOX, noisy=True, max_evaluations=1000, seed=seed,
    )  # fmt: skip


@pytest.mark.parametrize("seed", SEEDS)
def test_rare_crashes_leave_a_success_and_common_ones_do_not(seed):
    rare, common = crashing(0.03, seed), crashing(0.35, seed)
    assert rare.success and bowl(rare.x) < 0.1
    assert common.status == "stalled" and "runs failed at its best point" in common.message


@pytest.mark.parametrize("method", ["auto", "gss", "mads"])
@pytest.mark.parametrize("seed", SEEDS)
def test_undeclared_noise_is_no_success(method, seed):
    random = np.random.default_rng(seed)
    with pytest.warns(UserWarning, match="look noisy"):
        found = hopspy.minimize(
            lambda x: bowl(x) + 0.3 * random.normal(), [1.5, 1.5], method, BOX, max_evaluations=2000
        )
    assert found.status == "stalled" and not found.success and "noisy=True" in found.message


def test_a_noisy_limit_is_noticed_beside_an_exact_objective():
    random = np.random.default_rng(0)
    limit = NonlinearConstraint(lambda x: x @ x + 0.1 * random.normal(), -np.inf, 1)
    with pytest.warns(UserWarning, match="look noisy"):
        found = hopspy.minimize(sum, [0, 0], "mads", BOX, constraints=limit, max_evaluations=2000)
    assert not found.success


@pytest.mark.parametrize("digits", [1, 3, 17])
@pytest.mark.parametrize("method", ["auto", "gss", "mads"])
def test_a_smooth_or_rounded_function_converges_along_a_constraint(method, digits):
    found = hopspy.minimize(
        lambda x: round(bowl(x), digits), [1.5, 1.5], method, BOX,
        constraints=LinearConstraint([[1, 2]], 1, np.inf), max_evaluations=1000,
    )  # fmt: skip
    assert found.status == "converged" and not found.notes


def test_steps_across_a_slope_are_not_taken_for_noise():
    """Near a corner, the closest points cross the slope and the wider ones follow an edge."""
    for seed in range(150):
        random = np.random.default_rng(seed)
        centre, rows = random.uniform(-4, 4, 3), random.normal(size=(2, 3))
        found = hopspy.minimize(
            lambda x, centre=centre: ((x - centre) ** 2).sum(), [0, 0, 0], "gss", [(-2, 2)] * 3,
            constraints=LinearConstraint(rows, -0.5, [1, np.inf]), max_evaluations=120,
            options={"Contraction Factor": 0.75},
        )  # fmt: skip
        assert not found.notes
