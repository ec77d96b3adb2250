"""What every door gains from the one model: earlier runs, built-in measures and templates."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from decks import command
from searching import Recorder, problem_in, region_of, spec
from support import bowl_script, calls, hopspack_deck, script

import hopspy
from hopspy import integer, real, tuning
from hopspy.executors.serial import SerialExecutor
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.problem.fronts import knee_of

pytestmark = pytest.mark.usefixtures("folder")
CACHED = "x=[ -0.875 0.625 ] f=[ -1.59 ] c_e=[ (empty) ] c_i=[ (empty) ]\n"
OUTSIDE = "x=[ 3 3 ] f=[ -7 ] c_e=[ (empty) ] c_i=[ (empty) ]\n"


def from_cache(method):
    bowl_script()
    Path("cache").write_text(CACHED + OUTSIDE)
    deck = hopspack_deck(mediator='"Cache Input File" string "cache"')
    return hopspy.solve(deck, method=method, max_evaluations=12, resume=True)


@pytest.mark.parametrize(
    "method", ["auto", "model", "mads", "global", "crs", "mlsl", "scipy:SLSQP"]
)
def test_a_cache_files_best_allowed_point_counts_although_nobody_asks_for_it(method):
    result = from_cache(method)
    assert (result.fun, *result.x) == (-1.59, -0.875, 0.625)
    assert (-0.875, 0.625) not in [x for _, x in calls()]
    assert "-1.59" in command("report", "deck.txt").stdout


def test_a_classic_search_heeds_only_the_cached_points_that_it_asks_for():
    assert from_cache("gss").fun > 0


def test_a_resume_leaves_aside_the_points_that_a_new_condition_forbids():
    def run(*constraints):
        return hopspy.optimize(
            lambda v: {"cost": (v["a"] - 3) ** 2 + (v["b"] - 3) ** 2},
            [real("a", 1, 0, 5), real("b", 1, 0, 5)],
            "cost",
            constraints=constraints,
            journal="run.jsonl",
        )

    assert run().fun < 1e-9
    result = run("a * b <= 4")
    assert result.variables["a"] * result.variables["b"] <= 4
    assert result.fun == pytest.approx(2, rel=1e-4)


def test_a_run_can_be_driven_from_one_wait_to_the_next():
    recorder, problem = Recorder(lambda x: x[0] ** 2), problem_in(region_of([-1], [2]), (1.0,))

    class Patient(SerialExecutor):
        def collect(self, wait):
            return super().collect(wait) if wait else []

    steps = Mediator(problem, Rules(budget=5), Patient(recorder)).steps([spec("GSS")])
    assert [len(recorder.points) for _ in steps] == [0, 1, 2, 3, 4]


def test_a_loss_without_least_squares_is_refused_at_the_first_residuals():
    script("sim", '#!/bin/sh\nprintf "2\\n1\\n-3\\n" > "$2"\n')
    done = command(hopspack_deck('"Loss" string "Huber"'))
    assert done.returncode and '"Least Squares"' in done.stderr.rpartition("returned 2")[2]


BUSY = """import sys, time
while time.process_time() < 0.05 + 0.1 * int(sys.argv[1]): pass
print("y 1")
"""
BY_NAMES = """@ "Variable n"
"Type" string "integer"
"Start" int 2
"Lower" int 0
"Upper" int 2
@ "Goal"
"Minimize" string "CPU_TIME"
@ "Constraints"
"small" string "PEAK_MEMORY <= 5000"
@ "Evaluator"
"""


@pytest.mark.parametrize("is_template", [True, False])
def test_a_design_has_the_built_in_measures(is_template):
    Path("busy.py").write_text(BUSY)
    Path("burner.py").write_text(
        "import time\ndef run(v):\n    end = time.process_time() + 0.05 + 0.1 * v['n']\n"
        "    while time.process_time() < end: pass\n"
    )
    template = f'"Executable Name" string "{sys.executable} -S busy.py {{n}}"\n'
    template += '"Linked Files" string "busy.py"'
    Path("deck").write_text(
        BY_NAMES + (template if is_template else '"Function" string "burner:run"')
    )
    result = hopspy.solve("deck")
    assert result.variables == {"n": 0}
    assert 0.05 <= result.fun == result.responses["CPU_TIME"] < 0.15
    assert result.responses["PEAK_MEMORY"] > 3
    assert not list(Path().rglob(".hopspy-usage"))


def test_a_function_keeps_its_own_response_of_a_built_in_name():
    result = hopspy.optimize(
        lambda v: {"CPU_TIME": 7 + v["n"]}, [integer("n", 2, 0, 2)], "CPU_TIME"
    )
    assert result.fun == 7


TUNING = """@ "Tuning"
"Objective" string "mean(WORK / default(WORK))"
"Problems" string "sizes/*"
"Maximum Evaluations" int 40
@ "Constraints"
"quick" string "max(WALL_TIME) <= 60"
@ "Parameter k"
"Type" string "integer"
"Default" int 1
"Lower" int 1
"Upper" int 6
@ "Measure WORK"
"Pattern" string "work"
"Output File" string "out"
@ "Evaluator"
"Input Template" string "in"
"Success Statuses" list 0 3
"Executable Name" string "awk -f in {problem} > out; exit 3"
"""


def test_tuning_runs_a_simulator_with_templates():
    Path("sizes").mkdir()
    Path("sizes/a b").write_text("2\n")
    Path("sizes/c").write_text("50\n")
    Path("in").write_text('$1 { print "work", $1 * (1 + ({k} - 4) ^ 2) }\n')
    Path("deck").write_text(TUNING)
    done = command("tune", "deck", "--json", "result.json")
    result = json.loads(Path("result.json").read_text())
    assert result["parameters"] == {"k": 4} and result["f"] == pytest.approx(0.1), done.stderr
    assert command("tune", "deck", "--resume", "--json", "again.json").returncode == 0
    assert json.loads(Path("again.json").read_text())["evaluations"] == result["evaluations"]
    Path("in").write_text('$1 { print "work", {k} }\n')
    assert "template in" in command("tune", "deck", "--resume").stderr
    Path("deck").write_text(TUNING.replace("{problem}", "/dev/null"))
    assert "has no {problem}" in command("tune", "deck").stderr


@pytest.mark.parametrize(
    ("objective", "constraints", "answer"),
    [
        ("sum(WORK)", [], 3),
        ("geomean(WORK / default(WORK))", [], 2),
        ("max(WORK / default(WORK))", [], 1),
        ("sum(WORK)", ["count(WORK > 1.5 * default(WORK)) == 0"], 2),
    ],
)
def test_default_is_the_defaults_value_on_the_same_problem(objective, constraints, answer):
    """Setting 2 gains on the small problems, and 3 on the large one. Both lose somewhere."""
    factors = {1: (1, 1), 2: (0.5, 1.001), 3: (2, 0.5)}

    def solve(parameters, size):
        return {"WORK": size * factors[parameters["k"]][size > 9]}

    result = tuning.tune(
        solve,
        [integer("k", 1, 1, 3)],
        measures=["WORK"],
        problems=[1, 2, 3, 100],
        objective=objective,
        constraints=constraints,
    )
    assert result.parameters == {"k": answer}


def test_tuning_follows_a_gain_far_below_its_first_tolerance():
    def slope_error(parameters, _):
        h = parameters["h"]
        return {"MISS": abs((math.exp(1 + h) - math.e) / h - math.e) if h else math.inf}

    result = tuning.tune(
        slope_error,
        [real("h", 0.25, 0)],
        objective="sum(MISS)",
        measures=["MISS"],
        max_evaluations=1000,
    )
    assert result.fun < 2e-7


def test_the_knee_of_a_concave_front_of_three_objectives_is_no_corner():
    shares = np.random.default_rng(0).dirichlet([0.5] * 3, 40)
    for costs in (np.sqrt(shares), 1 - np.sqrt(shares)):
        assert costs[knee_of(costs)].max() < 0.75


def test_the_advice_on_too_many_variables_can_be_followed():
    with pytest.raises(hopspy.InputError, match="no built-in method takes so many for this goal"):
        hopspy.pareto(lambda x: x[:2], [0.5] * 101, bounds=[(0, 1)] * 101)


@pytest.mark.parametrize(
    "algorithm, objective, measures",
    [
        (lambda v, _: {"cost": str(v["n"])}, "sum(cost)", ["cost"]),
        (lambda *_: 0, "n + 0 * sum(WALL_TIME)", []),
    ],
    ids=["a measure as text", "an exit status alone"],
)
def test_a_tuned_function_may_answer_as_a_wrapped_program_does(algorithm, objective, measures):
    parameters = [integer("n", 3, 1, 4)]
    tuned = tuning.tune(algorithm, parameters, objective=objective, measures=measures)
    assert tuned.parameters == {"n": 1}
