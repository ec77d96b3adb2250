"""A tuned setting is feasible, and its gain significant, only if the runs have shown that."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from decks import command
from functions import SEEDS

from hopspy import tuning

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PACKER = """def run(p, size):
    return {"BYTES": int(size) * (20 - p["level"]), "MIB": int(size) * p["level"]}
"""
DECK = """@ "Tuning"
"Objective" string "sum(BYTES)"
"Problems" string "2 3 4"
"Validation Problems" string "{size}"
@ "Constraints"
"lean" string "max(MIB) <= 30"
@ "Evaluator"
"Function" string "packer:run"
@ "Parameter level"
"Type" string "integer"
"Default" int 1
"Lower" int 1
"Upper" int 9
@ "Measure BYTES"
@ "Measure MIB"
"""


def tuned(effect, noise, seed, calls=None, count=5, **more):
    random = np.random.default_rng(seed)

    def solve(p, size):
        if calls is not None:
            calls[p["a"], size] += 1
        return {"T": size * (1 + effect * (p["a"] - 2) ** 2) * random.lognormal(0, noise)}

    return tuning.tune(
        solve, [tuning.real("a", 1, 0, 5)], problems=range(1, count + 1), measures=["T"],
        objective="sum(T)", seed=seed, **{"max_evaluations": 120} | more,
    )  # fmt: skip


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("count", [3, 8])
def test_luck_is_neither_significant_nor_converged(count, seed):
    found = tuned(0, 0.1, seed, count=count, max_evaluations=2000)
    assert found.tuning.gain > 0 and found.tuning.significant is False
    assert found.status in ("stalled", "max_evaluations") and "noisy=True" in found.message


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_gain_far_beyond_the_noise_is_significant(noise):
    found = tuned(1, noise, 0)
    assert found.tuning.significant and "luckiest" not in found.message and found.nfev <= 120


def test_the_second_runs_are_counted_journalled_and_not_made_again(folder):
    calls = Counter()
    first = tuned(1, 0, 0, calls, journal="run")
    assert {key for key, count in calls.items() if count > 1} == {(1, size) for size in range(1, 6)}
    lines = list(map(json.loads, Path("run").read_text().splitlines()))
    assert first.nfev == calls.total() == sum("x" in line for line in lines)
    assert tuned(1, 0, 0, calls, journal="run").tuning == first.tuning
    assert calls.total() == first.nfev
    longer = tuned(1, 0, 0, calls, journal="run", max_evaluations=200)
    assert longer.tuning.significant and max(calls.values()) == 2 and longer.nfev == calls.total()


def test_a_journal_begun_without_second_runs_repeats_nothing_and_claims_nothing(folder):
    calls = Counter()
    tuned(1, 0, 0, calls, journal="run", max_evaluations=10)
    Path("run").write_text(Path("run").read_text().replace(',"second_runs":true', ""))
    found = tuned(1, 0, 0, calls, journal="run")
    assert found.tuning.gain > 0.4 and found.tuning.significant is None and max(calls.values()) == 1


def test_without_room_for_second_runs_no_gain_is_significant():
    found = tuning.tune(
        lambda p, size: {"T": size * (2 - p["fast"])}, [tuning.binary("fast", False)],
        problems=[1, 2, 3], measures=["T"], objective="sum(T)", max_evaluations=6,
    )  # fmt: skip
    assert found.tuning.gain == 0.5 and found.tuning.significant is None


def test_two_problems_get_no_second_runs():
    calls = Counter()
    assert tuned(1, 0, 0, calls, count=2).tuning.gain > 0 and max(calls.values()) == 1


@pytest.mark.parametrize(("size", "is_feasible"), [(1, True), (10, False)])
def test_a_limit_that_breaks_in_validation_is_infeasible_in_every_output(folder, size, is_feasible):
    Path("packer.py").write_text(PACKER)
    Path("deck").write_text(DECK.format(size=size))
    for more in ([], ["--resume"]):
        done = command("tune", "deck", "--max-evaluations", "200", "--json", "r.json", *more)
        found, report = json.loads(Path("r.json").read_text()), command("report").stdout
        assert found["parameters"] == {"level": 7} and found["feasible"] == is_feasible
        assert found["status"] == ("converged" if is_feasible else "infeasible")
        assert found["violation"] == max(0, 7 * size - 30)
        assert ("not feasible" in report) == ("not feasible" in done.stdout) == (not is_feasible)


def noisily_tuned(lowest, seed):
    def solve(p, size, seed):
        noise = np.random.default_rng([seed, size, round(1e6 * p["a"])]).normal(size=2)
        return {"T": size * (6 - p["a"]) + 0.1 * noise[0], "E": max(p["a"], lowest) + noise[1] / 4}

    return tuning.tune(
        solve, [tuning.real("a", 1, 0, 5)], problems=[1, 2, 3], measures=["T", "E"],
        objective="sum(T)", constraints=["mean(E) <= 3"], noisy=True, max_evaluations=250,
        seed=seed,
    )  # fmt: skip


def test_noisy_tuning_keeps_the_margin_that_shows_a_limit():
    results = [noisily_tuned(0, seed) for seed in range(5)]
    assert all(each.feasible and each.parameters["a"] < 3 for each in results)
    assert np.median([each.parameters["a"] for each in results]) > 2


def test_noisy_tuning_does_not_call_a_limit_kept_on_a_guess():
    results = [noisily_tuned(3, seed) for seed in range(10)]
    assert sum(each.feasible for each in results) <= 2
    assert any("too narrowly" in each.message for each in results)
