"""A coarse model saves fine runs, and one that misleads costs few."""

import json
from pathlib import Path

import numpy as np
import pytest
from decks import command, line_of, refusal
from functions import SEEDS
from reports import fact, report, rows
from support import script

import hopspy
from hopspy.coarse.correction import Correction, Pair

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.rounding]

WEIGHTS = np.array([61, 37, 19, 7])
LEAST = (WEIGHTS**0.25).sum() ** (4 / 3)  # of sum(h) with sum(WEIGHTS / h^3) <= 1, by Lagrange
H = [hopspy.real("h", 9, 1, 20, count=4)]
CHEAP = {"define": {"cells": 50}, "coarse": {"cells": 2}}


def beam(coarse):
    def simulate(v):
        h, is_coarse = v["h"], v.get("cells") == 2
        simulate.runs.append((is_coarse, tuple(h)))
        return {"sag": coarse(h) if is_coarse else (WEIGHTS / h**3).sum()}

    simulate.runs = []
    return simulate


def solve(simulate, **more):
    return hopspy.optimize(simulate, H, "sum(h)", constraints="sag <= 1", **more)


@pytest.mark.exact_values
def test_a_close_model_saves_most_fine_runs_and_the_answer_is_a_fine_run():
    simulate = beam(lambda h: 0.8 * (WEIGHTS / h**2.9).sum())
    result = solve(simulate, **CHEAP)
    fine = [h for is_coarse, h in simulate.runs if not is_coarse]
    assert result.success and result.fun == pytest.approx(LEAST, rel=1e-4)
    assert result.nfev == len(fine) <= 12 and tuple(result.x) in fine
    assert result.coarse_evaluations == len(simulate.runs) - len(fine)
    assert result.responses["sag"] == (WEIGHTS / result.x**3).sum()


def test_a_global_search_finds_a_well_that_is_deeper_than_the_coarse_model_has_it():
    def wells(v):
        left, right = np.exp(-(((v["a"] - np.array([1, 4])) / 0.6) ** 2))
        return {"y": 2 - 0.8 * left - (0.7 if v["cells"] == 2 else 1) * right}

    a = hopspy.real("a", 2.5, 0, 5)
    result = hopspy.optimize(wells, [a], "y", method="global", max_evaluations=60, **CHEAP)
    assert result.fun == pytest.approx(1, abs=1e-3)


MISLEADING = {
    "wrong in slope": lambda h: (WEIGHTS[::-1] / h**3).sum(),
    "wrong in sign": lambda h: 0.01 * h[0] + (WEIGHTS / h**3)[1:].sum(),
    "constant": lambda h: 0.5,
    "failing": lambda h: np.nan,
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", MISLEADING)
def test_a_misleading_model_still_ends_at_the_fine_optimum(kind, seed):
    cold = solve(beam(None), seed=seed)
    result = solve(beam(MISLEADING[kind]), seed=seed, **CHEAP)
    assert result.success and result.fun == pytest.approx(LEAST, rel=2e-4)
    assert result.nfev <= 1.3 * cold.nfev


@pytest.mark.parametrize("stiffness", [0.01, 1, 100])
def test_a_model_with_the_right_minimum_at_the_start_does_not_keep_the_run_there(stiffness):
    def simulate(v):
        h, is_coarse = v["h"], v["cells"] == 2
        return {"f": 1 + (stiffness * ((h - 9) ** 2).sum() if is_coarse else ((h - 8) ** 2).sum())}

    result = hopspy.optimize(simulate, H, "f", **CHEAP)
    assert result.success and result.fun == pytest.approx(1, abs=2e-4) and result.nfev <= 50


def test_the_budget_counts_fine_runs_alone():
    result = solve(beam(lambda h: 0.8 * (WEIGHTS / h**2.9).sum()), max_evaluations=3, **CHEAP)
    assert (result.status, result.nfev) == ("max_evaluations", 3) and result.coarse_evaluations > 10


def test_meshes_of_other_lengths_in_several_cases():
    def simulate(v):
        x = (np.arange(v["cells"]) + 0.5) / v["cells"]
        return {"stress": v["load"] * (1 + x) / v["h"].prod() ** 0.25}

    cases = {"light": {"load": 1}, "heavy": {"load": 2}}
    result = hopspy.optimize(simulate, H, "sum(h)", constraints="stress <= 1", cases=cases, **CHEAP)
    assert result.fun == pytest.approx(4 * 3.98, rel=2e-4) and result.nfev <= 2 * 10


def test_a_fit_ends_at_the_fine_models_values():
    t = np.linspace(0, 2, 9)

    def simulate(v):
        steps = 10 * v["cells"]
        return {"y": v["a"] * (1 - v["k"] * t / steps) ** steps}

    data = {"seen": simulate({"a": 3, "k": 1.2, "cells": 50})["y"] + 0.01 * np.cos(40 * t)}
    variables = [hopspy.real("a", 1, 0.1, 9), hopspy.real("k", 2, 0.1, 5)]
    cold = hopspy.optimize(simulate, variables, fit="y - seen", data=data, define={"cells": 50})
    result = hopspy.optimize(simulate, variables, fit="y - seen", data=data, **CHEAP)
    assert result.x == pytest.approx(cold.x, rel=1e-4) and result.nfev <= 1.3 * cold.nfev
    assert result.standard_errors == pytest.approx(cold.standard_errors, rel=0.05)


@pytest.mark.parametrize("gap", ["ratio", "difference"])
def test_a_correction_finds_a_gap_that_is_linear(gap):
    def pair(u):
        coarse = 3 + np.sin(3 * u).sum()
        fine = coarse * np.exp(0.2 + u @ [0.3, -0.1]) if gap == "ratio" else coarse + 1 + u @ [2, 1]
        return Pair(u[None], {"y": coarse}, {"y": fine})

    known = np.array([[0, 0], [0.02, 0], [0, 0.02], [0.2, 0.1], [-0.1, 0.3]])
    new = pair(np.array([0.05, -0.04]))
    corrected = Correction(list(map(pair, known)), ["y"])(new.places, new.coarse)
    assert corrected.responses["y"] == pytest.approx(new.fine["y"], rel=1e-4)


DECK = """@ "Variable x"
"Lower" double 1
"Upper" double 9
@ "Response y"
"Pattern" string "y ="
@ "Define"
"cells" string "8"
"offset" string "1"
@ "Coarse"
"cells" string "2"
@ "Goal"
"Minimize" string "y + offset"
@ "Evaluator"
"Executable Name" string "./sim {x} {cells}"
"""


def deck(old="", new=""):
    value = 'awk -v OFMT=%.12g "BEGIN { print \\"y =\\", (1 + 0.1 / $2) * ($1 + 4 / $1) }"'
    script("sim", f'#!/bin/sh\necho "$*" >> {Path.cwd()}/calls\n{value}\n')
    Path("deck.txt").write_text(DECK.replace(old, new))
    return "deck.txt"


def test_a_deck_counts_reports_and_resumes_both_models():
    command(deck(), "--max-evaluations", "2")
    done = command("deck.txt", "--resume", "--json", "result.json")
    result, calls = (
        json.loads(Path("result.json").read_text()),
        Path("calls").read_text().splitlines(),
    )
    fine = [each for each in calls if each.endswith(" 8")]
    assert result["f"] == pytest.approx(5.05, rel=1e-4) and len(set(calls)) == len(calls)
    assert (result["evaluations"], result["coarse_evaluations"]) == (
        len(fine),
        len(calls) - len(fine),
    )
    assert "runs of the coarse model" in done.stdout and fact(report(), "Evaluations") == str(
        len(fine)
    )
    assert all(bool(row["f"]) != (row["coarse"] == "1") for row in rows())
    assert list(Path(".hopspy/evaluations").iterdir()) == [Path(result["folder"])]


@pytest.mark.parametrize(
    ("old", "new", "place", "message"),
    [
        (
            '"cells" string "2"',
            '"cell" string "2"',
            '"cell"',
            'replaces no definition; did you mean "cells"?',
        ),
        ('"cells" string "2"', '"offset" string "2"', '"Coarse"', "never reaches the simulator"),
        (
            '"cells" string "2"',
            '"cells" string "8"',
            '"Coarse"',
            "has only the fine model's definitions",
        ),
        ('@ "Goal"', '@ "Goal"\n"Noisy" bool true', '"Coarse"', 'not under "Noisy"'),
    ],
)
def test_a_coarse_model_that_cannot_serve_is_refused(old, new, place, message):
    (line,) = refusal(deck(old, new)).splitlines()
    assert line.startswith(line_of(place)) and message in line
