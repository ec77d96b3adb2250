"""Several objectives from decks of each kind, and what is written of their front."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from decks import command, forked, refusal
from faults import output, running
from support import MPI_SITE, hopspack_deck, needs_mpi, script

import hopspy
from hopspy.deck.reader import read_deck
from hopspy.output.live import phrases
from hopspy.output.live.progress import Progress
from hopspy.problem.fronts import hypervolume
from hopspy.run import assemble

TWO, AUTO = '"Number Objectives" int 2', '"Type" string "Auto"'
BY_NAMES = """@ "Variable x"
"Lower" double 0
"Upper" double 1
@ "Response cost"
"Pattern" string "cost ="
@ "Response gain"
"Pattern" string "gain ="
@ "Goal"
"Maximize" string "gain"
"Minimize" string "cost"
@ "Evaluator"
"Executable Name" string "./sim {x}"
"""


def classic_script(count=2):
    awk = f"awk -v x=$x -v y=$y 'BEGIN {{ print {count}; print x^2 + y^2; print (x-1)^2 + y^2 }}'"
    script("sim", f'#!/bin/sh\n{{ read kind; read n; read x; read y; }} < "$1"\n{awk} > "$2"\n')


def by_names():
    script("sim", """#!/bin/sh\nawk -v x=$1 'BEGIN { print "cost =", x^2, "gain =", x }'\n""")
    Path("deck.txt").write_text(BY_NAMES)
    return "deck.txt"


def test_a_classic_deck_writes_a_line_for_each_point(folder):
    classic_script()
    files = '"Solution File" string "front"\n"Cache Output File" string "cache"'
    deck = hopspack_deck(TWO, mediator=files, citizen=AUTO)
    done = forked(deck, "--max-evaluations", "25", "--json", "result.json", "--workers", "2")
    front = json.loads(Path("result.json").read_text())["front"]
    assert len(Path("front").read_text().splitlines()) == len(front) >= 8
    assert all(len(each["f"]) == 2 and [*each["variables"].values()] == each["x"] for each in front)
    assert all(mark in done.stdout for mark in ("lowest f1", "lowest f2", "knee"))
    again = hopspy.solve(deck, max_evaluations=1, overrides={"Mediator/Cache Input File": "cache"})
    assert len(again.front) >= len(front) - 2


def test_a_classic_template_has_a_pattern_for_each_objective(folder):
    by_names()
    evaluator = '"Evaluator Type" string "Template"\n"Executable Name" string "./sim {x1} {x2}"\n'
    deck = hopspack_deck(TWO, evaluator + '"Objective Pattern" string "cost =; gain ="', "", AUTO)
    found = hopspy.solve(deck, max_evaluations=10)
    assert all([*each.responses.values()] == each.fun.tolist() for each in found.front)
    hopspack_deck(TWO, evaluator + '"Objective Pattern" string "cost ="', "", AUTO)
    assert "must have 2 different patterns" in refusal(deck)


def test_an_evaluator_with_too_few_objectives_is_found_out_at_once(folder):
    classic_script(count=1)
    done = command(hopspack_deck(TWO, citizen=AUTO))
    assert done.returncode == 1 and "1 objective value where 2 are due" in done.stderr


@pytest.mark.parametrize(
    ("problem", "citizen", "message"),
    [
        (TWO, "", 'GSS is for one objective, and the problem has several; use "Pareto"'),
        ("", '"Type" string "Pareto"', 'the problem has one; use "Auto"'),
        ('"Number Objectives" int 7', AUTO, "at most 6"),
        (TWO + '\n"Objective Target" double 1', AUTO, "is for one objective"),
    ],
)
def test_refusals(folder, problem, citizen, message):
    classic_script()
    assert message in refusal(hopspack_deck(problem, citizen=citizen))


def test_a_comma_between_objectives_gets_a_hint(folder):
    Path(by_names()).write_text(BY_NAMES.replace('string "cost"', 'string "cost, x"'))
    assert "put a semicolon between objectives" in command("check", "deck.txt").stderr


def test_the_summary_the_folders_and_the_report_of_a_deck_by_names(folder):
    for budget in ("30", "36"):
        done = command(by_names(), "--max-evaluations", budget, "--resume", "--json", "result.json")
        front = json.loads(Path("result.json").read_text())["front"]
        kept = [each["folder"] for each in front if each["folder"]]
        assert sorted(map(Path, kept)) == sorted(Path(".hopspy/evaluations").iterdir())
        assert 15 <= len(kept) <= 20 < len(front) and front[0]["folder"] and front[-1]["folder"]
    assert f"The front has {len(front)} points" in done.stdout and "highest gain" in done.stdout
    report = command("report", "--output", "runs.csv", "--output", "page.html").stdout
    assert f"{len(front)} points  (hypervolume 0.7" in report
    rows = csv.DictReader(Path("runs.csv").read_text().splitlines())
    marked = sorted([float(row["f_1"]), float(row["f_2"])] for row in rows if row["front"] == "1")
    assert marked == [each["f"] for each in front]
    assert (
        'aria-label="gain: higher is better against cost: lower is better"'
        in Path("page.html").read_text()
    )


def test_the_progress_has_the_size_and_the_hypervolume(folder):
    plan = read_deck(by_names())
    progress = Progress(plan.problem, plan.rules, plan.specs, lambda: 1)
    assert phrases.summary(progress).startswith("evaluations 0 of 100, front none yet")
    plan.specs[0].settings.give("Maximum Evaluations", 12, plan.specs[0].settings.place)
    assemble(plan, listeners=[progress]).run(plan.specs)
    volume = hypervolume(np.array([[p.x[0] ** 2, -p.x[0]] for p in progress.front]))
    assert f"front {progress.evaluations} points, hypervolume {volume:.3f}" in phrases.summary(
        progress
    )


@needs_mpi
def test_a_front_under_mpi(folder):
    words = "mpirun", "-np", "3", "hopspy-mpi", by_names(), "--json", "result.json"
    with running(*words, "--max-evaluations", "12", env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    assert len(json.loads(Path("result.json").read_text())["front"]) == 12
