"""The report of a tuning run."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from reports import Page, fact, report, rows, table

from hopspy import tuning
from hopspy.report.profiles import ratios

pytestmark = pytest.mark.usefixtures("folder")


def algorithm(setting, problem):
    if problem == "hard" and setting["order"] == "-a":
        raise ValueError("diverged")
    return {"COST": len(problem) * (1 + math.log10(setting["rate"]) ** 2) * (2 - setting["fast"])}


def tune(budget):
    parameters = [
        tuning.real("rate", 0.01, 1e-4, 100, log=True),
        tuning.categorical("order", "-a", ["-a", "b"]),
        tuning.binary("fast", False),
    ]
    return tuning.tune(
        algorithm,
        parameters,
        problems=["one", "three", "hard"],
        validation=["four", "eleven"],
        measures=["COST"],
        objective="sum(COST)",
        max_evaluations=budget,
        journal="log",
    )


def assert_agrees(summary, result):
    setting = table(summary, "Tuned setting")
    assert float(setting["rate"]["Tuned"]) == pytest.approx(result.parameters["rate"])
    shown = {name: (row["Default"], row["Tuned"]) for name, row in setting.items() if row}
    assert shown["order"] == ("-a", result.parameters["order"])
    assert shown["fast"] == ("false", json.dumps(result.parameters["fast"]))
    assert float(fact(summary, "Tuned objective")) == pytest.approx(result.fun, rel=1e-5)


def test_the_tuned_setting_stands_beside_the_defaults():
    result = tune(90)
    assert_agrees(summary := report("log"), result)
    assert "80 with the defaults, which solve 2 problems against 3" in summary
    by_problem = table(summary, "Tuning problems")
    assert [by_problem[name]["Default"] for name in ("one", "three", "hard")] == ["30", "50", "-"]
    tuned = algorithm(result.parameters, "eleven")["COST"]
    found = table(summary, "Validation problems")["eleven"]
    assert (found["Default"], float(found["Tuned"])) == ("60", pytest.approx(tuned, rel=1e-5))
    charts = Page().charts()
    assert sum(chart.startswith("Percent of") for chart in charts) == 2
    assert {f"Objective against {name}" for name in ("runs", "rate", "order", "fast")} < {*charts}

    assert len(rows()) == result.nfev
    for row in rows():
        fails = row["problem"] == "hard" and row["order"] == "'-a"
        assert (row["COST"] == "") == fails == (row["message"] == "ValueError")


def test_a_resumed_run_counts_each_setting_once_even_if_killed_in_its_replay():
    first = tune(30)
    before = report("log")
    assert_agrees(report("log"), first)
    second = tune(60)
    summary = report("log")
    assert_agrees(summary, second)
    earlier, later = Path("log").read_text().split('{"resumed"')
    lines = [json.loads(line) for line in later.splitlines()[1:]]
    settings = {str(line["setting"]) for line in lines if "setting" in line}
    assert int(fact(summary, "Settings")) == len(settings)

    Path("log").write_text(earlier + '{"resumed"' + "".join(later.splitlines(True)[:2]))
    assert_agrees(summary := report("log"), first)
    assert fact(summary, "Settings") == fact(before, "Settings")


@pytest.mark.parametrize(
    ("pair", "maximize", "expected"),
    [
        ((6, 2), False, [3, 1]),
        ((6, 2), True, [1, 3]),
        ((-6, -2), False, [1, 3]),
        ((0, 0), False, [1, 1]),
        ((1, 0), False, [math.inf, 1]),
        ((math.nan, 2), True, [math.inf, 1]),
        ((math.nan, math.nan), False, [math.inf, math.inf]),
    ],
)
def test_performance_ratios(pair, maximize, expected):
    assert ratios(np.array([pair], dtype=float), maximize).tolist() == [expected]
