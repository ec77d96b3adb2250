"""Tuning searches the whole space, does not trust luck, and says what it has shown."""

import json
import math
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
from decks import command
from support import run, script

from hopspy import InputError
from hopspy.tuning import Measure, Surrogate, binary, categorical, discrete, integer, real, tune

pytestmark = pytest.mark.rounding

WORK = Measure("WORK", lower=0)


def tuned(cost, parameters, problems=range(1, 9), **more):
    more = {"objective": "sum(WORK)", "measures": [WORK], "max_evaluations": 200, **more}
    return tune(lambda p, k: {"WORK": cost(p, k)}, parameters, problems=problems, **more)


def chance(*keys):
    """A standard normal number that the keys fix."""
    return np.random.default_rng(zlib.crc32(repr(keys).encode())).normal()


@pytest.mark.parametrize("seed", range(2))
def test_a_gain_decades_away_under_another_algorithm_is_found(seed):
    def cost(p, problem):
        assert p["method"] == "b" or p["size"] == 10
        return problem * (
            1.1 - 0.7 * (p["size"] > 1e4) if p["method"] == "b" else 1 - 0.3 * (p["tol"] > 1e-4)
        )

    parameters = [
        categorical("method", "a", "abc"),
        real("tol", 1e-9, 1e-12, 1e-2, log=True),
        integer("size", 10, 1, 10**6, log=True, only_if="method == 'b'"),
    ]
    result = tuned(cost, parameters, seed=seed)
    assert result.tuning.gain == pytest.approx(0.6) and result.parameters["tol"] == 1e-9


def test_a_parameter_that_most_settings_switch_off_is_moved_alone_as_often_as_another():
    seen = set()

    def cost(p, problem):
        seen.add(tuple(p.values()))
        return 1

    parameters = [
        integer("mode", 0, 0, 99),
        real("x", 0.5, 0, 1, only_if="mode == 0"),
        *(real(name, 0.5, 0, 1) for name in "yz"),
    ]
    for seed in range(6):
        tuned(cost, parameters, problems=[1], max_evaluations=40, seed=seed)
    x, y = (sum(s[0] == 0 and s[i] != 0.5 and s.count(0.5) == 2 for s in seen) for i in (1, 2))
    assert x >= y / 2 > 0


def test_a_gain_on_most_problems_beats_a_larger_one_on_a_few():
    def cost(p, problem):
        return {"default": 1, "steady": 0.95, "lucky": 0.05 if problem == 3 else 1.01}[p["kind"]]

    for seed in range(3):
        result = tuned(
            cost, [categorical("kind", "default", ["default", "steady", "lucky"])], seed=seed
        )
        assert result.parameters == {"kind": "steady"} and result.tuning.significant


def test_a_gain_that_is_luck_on_the_problems_is_not_called_significant_on_validation():
    def cost(p, problem):
        return math.exp(0.5 * chance(p["x"], problem))

    result = tuned(cost, [real("x", 0.5, 0, 1)], validation=range(10, 22), max_evaluations=150)
    assert result.tuning.gain >= 0 and result.validation.significant is False
    assert result.validation.gain_error > 0.05 or not result.changes


def test_a_gain_that_other_problems_might_not_show_yields_to_the_defaults():
    """The other setting saves 2% in all, but loses on half of the problems."""

    def cost(p, problem):
        return [1.2, 0.8, 1.1, 0.7, 1.3, 0.75, 1.15, 0.84][problem - 1] if p["other"] else 1

    result = tuned(cost, [binary("other", False)], options={"Surrogate Size": 0})  # so, no race
    assert result.settings["complete"] == 2 and result.parameters == result.defaults


@pytest.mark.parametrize(
    "objective, shift, maximize",
    [("sum", 0, False), ("geomean", 0, False), ("mean", -5, False), ("sum", 0, True)],
)
def test_a_small_gain_on_all_problems_is_kept_without_a_lucky_change(objective, shift, maximize):
    def cost(p, problem):
        luck = [0.2, -0.2, 0.1, -0.3, 0.3, -0.25, 0.15, -0.16][problem - 1] * p["lucky"]
        return shift + 1 + (luck - 0.01 * p["steady"]) * (-1 if maximize else 1)

    parameters = [binary("steady", False), binary("lucky", False)]
    more = {"objective": f"{objective}(WORK)", "measures": ["WORK"], "maximize": maximize}
    assert tuned(cost, parameters, **more).parameters == {"steady": True, "lucky": False}


def test_idle_parameters_come_back_and_the_others_say_what_they_are_worth():
    parameters = [
        real("x", 0.1, 0, 1),
        binary("fast", False),
        integer("idle", 10, 1, 100),
        categorical("moot", "a", "abc"),
    ]
    result = tuned(lambda p, k: k * (1 + (p["x"] - 0.7) ** 2) * (2 - p["fast"]), parameters)
    assert (result.parameters["idle"], result.parameters["moot"]) == (10, "a")
    worth = {name: change.worth for name, change in result.changes.items()}
    assert worth == pytest.approx({"x": 1 - 1 / 1.36, "fast": 0.5}, abs=0.01)


def test_of_two_changes_that_each_suffice_one_stays():
    result = tuned(
        lambda p, k: 2 - (p["a"] or p["b"]), [binary("a", False), binary("b", False)], seed=1
    )
    assert sum(result.parameters.values()) == 1 and result.tuning.gain == 0.5


@pytest.mark.parametrize("slope", [0, 1])
def test_under_noise_luck_does_not_win_and_a_real_gain_does(slope):
    results = []
    for seed in range(3):
        random, runs = np.random.default_rng(seed), []

        def solve(p, problem, seed, random=random, runs=runs):
            runs.append((p["x"], problem, seed))
            return {"WORK": math.exp(slope * p["x"] + 0.15 * random.normal())}

        more = {"objective": "sum(WORK)", "measures": [WORK], "problems": [1, 2], "seed": seed}
        results.append(tune(solve, [real("x", 0.9, 0, 1)], noisy=True, max_evaluations=120, **more))
        assert len(set(runs)) == len(runs) <= 120 and len({run[-1] for run in runs}) > 5
    if slope:
        assert all(r.parameters["x"] < 0.3 and 0.3 < r.tuning.gain < 0.7 for r in results)
    else:
        assert sum(r.parameters == r.defaults for r in results) >= 2


def test_a_serial_run_repeats_however_long_its_runs_take():
    def logged(slow, log):
        def solve(p, problem):
            log.append((p, problem))
            time.sleep(0.06 * (problem == slow and len(log) < 8))
            return {"WORK": 1 + p["x"] ** 2 + chance(problem) ** 2 * p["x"]}

        objective = lambda p, measures: measures["WORK"].max()  # noqa: E731
        tune(
            solve,
            [real("x", 0.9, 0, 1)],
            objective=objective,
            measures=[WORK],
            problems=range(7),
            max_evaluations=50,
        )
        return log

    assert logged(2, []) == logged(5, [])


def test_python_is_warned_of_problems_that_are_left_out_and_of_a_missing_measure():
    with pytest.warns(UserWarning) as caught:
        tuned(lambda p, k: p["x"] + 1 / (k - 3) ** 2, [real("x", 0.5, 0, 1)], max_evaluations=30)
    said = " ".join(str(each.message) for each in caught)
    assert "1 tuning problem (3), as the defaults do" in said and "ZeroDivisionError" in said
    assert {each.filename for each in caught} == {__file__}
    with pytest.warns(UserWarning, match="No value for WORK. the function returned 'work'"):
        result = tune(
            lambda *_: {"work": 1}, [real("x", 0.5, 0, 1)], objective="sum(WORK)", measures=[WORK]
        )
    assert result.status == "failed" and "WORK" in result.message


@pytest.mark.parametrize("use", ["Order", "Start"])
def test_a_surrogate_with_its_own_program_objective_and_constraints(use):
    real_runs = []

    def solve(p, problem):
        real_runs.append(p["x"])
        return {"WORK": problem * (1 + (p["x"] - 0.3) ** 2)}

    cheap = Surrogate(
        command=lambda p, problem: {"STEPS": 1 + abs(p["x"] - 0.32), "RISK": p["x"]},
        problems=[1],
        objective="sum(STEPS)",
        constraints=["max(RISK) <= 0.95"],
    )
    result = tune(
        solve, [real("x", 0.9, 0, 1)], objective="sum(WORK)", measures=[WORK, "STEPS", "RISK"],
        problems=[1, 2], surrogate=cheap, max_evaluations=60, options={"Surrogate Use": use},
    )  # fmt: skip
    assert result.parameters["x"] == pytest.approx(0.3, abs=0.05) and not result.failed
    assert len(real_runs) < 45 and (use == "Start" or max(real_runs) <= 0.95)


def test_a_surrogate_that_is_no_cheaper_is_refused():
    with pytest.raises(InputError, match="needs a command or problems"):
        tuned(pytest.fail, [binary("a", False)], surrogate=Surrogate(objective="max(WORK)"))


DECK = """@ "Tuning"
"Objective" string "sum(WORK)"
"Problems" string "1 2 3"
"Maximum Evaluations" int 40
@ "Evaluator"
"Command" string "./solver"
"File Format" string "OPAL"
@ "Parameter n"
"Type" string "integer"
"Default" int 4
"Lower" int 1
"Upper" int 4
@ "Parameter kind"
"Values" string "fine coarse"
"Default" string "fine"
@ "Measure WORK"
"""
SOLVER = """#!/bin/sh
echo "$0 $2 $HOPSPY_SEED" $(cat "$1") >> calls.log
awk -F: -v k=$2 '$1 == "n" && $2 == "integer" { print "WORK", k * $3 }' "$1" > "$3"
"""


def test_a_deck_with_opals_files_and_a_surrogate_command(folder):
    script("solver", SOLVER)
    script("loose", SOLVER)
    surrogate = '@ "Surrogate"\n"Command" string "./loose"\n"Objective" string "max(WORK)"\n'
    Path("deck.txt").write_text(
        DECK + surrogate + '@ "Surrogate Constraints"\n"low" string "max(WORK) < 99"\n'
    )
    done = command("tune", "deck.txt", "--json", "result.json")
    result, calls = json.loads(Path("result.json").read_text()), Path("calls.log").read_text()
    assert result["parameters"] == {"n": 1, "kind": "fine"} and result["tuning"]["significant"]
    assert result["changes"]["n"]["worth"] == 0.75 and "75.0%" in done.stdout.split("Worth")[1]
    assert "the gain is beyond what the spread over the problems explains" in done.stdout
    assert "loose 1  n:integer:4 kind:categorical:fine" in calls
    assert "75.0%" in command("report", "--output", "runs.csv").stdout
    assert "1 (surrogate)" in Path("runs.csv").read_text()


@pytest.mark.parametrize("text, status", [(SOLVER, 0), ("#!/bin/sh\nexit 3\n", 1)])
def test_check_tries_the_surrogates_command_too(folder, text, status):
    script("solver", SOLVER)
    script("loose", text)
    Path("deck.txt").write_text(DECK + '@ "Surrogate"\n"Command" string "./loose"\n')
    done = command("check", "deck.txt", "--evaluate")
    assert done.returncode == status and "./loose" in done.stdout.split("by the surrogate")[1]


def test_a_noisy_deck_hands_out_seeds_and_a_resume_repeats_no_replicate(folder):
    script("solver", SOLVER)
    Path("deck.txt").write_text(DECK)
    for budget in ("45", "60"):
        done = command("tune", "deck.txt", "--noisy", "--resume", "--max-evaluations", budget)
        assert done.returncode == 0 and "warning" not in done.stderr
    calls = Path("calls.log").read_text().splitlines()
    assert len(set(calls)) == len(calls) and len({call.split()[2] for call in calls}) > 2
    assert run("report", "--output", "page.html").returncode == 0


def test_opals_kinds_and_a_value_that_its_lines_cannot_hold(folder):
    script("solver", '#!/bin/sh\ncp "$1" seen; echo WORK 1 > "$3"\n')
    parameters = [
        real("h", 0.5),
        binary("on", True),
        discrete("size", 1.5, [1, 1.5]),
        discrete("k", 2, [2, 4]),
    ]
    more = {"objective": "sum(WORK)", "measures": [WORK], "options": {"File Format": "OPAL"}}
    tune("./solver", parameters, max_evaluations=1, **more)
    assert Path("seen").read_text() == "h:real:0.5\non:integer:1\nsize:real:1.5\nk:integer:2\n"
    with pytest.raises(InputError, match='cannot hold the value "a:b"'):
        tune("./solver", [categorical("k", "a:b", ["a:b"])], **more)
