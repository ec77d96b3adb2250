"""`hopspy evaluate`, `sweep` and `sample` share one journal with the search."""

import math
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from beams import LEAST, calls, deck, done, refused, result, sag, written
from decks import command
from faults import output, running, until
from models import module_of
from reports import fact, report, rows, table
from support import MPI_SITE, bowl_script, hopspack_deck, needs_mpi, wait_for

pytestmark = pytest.mark.usefixtures("folder")


def column(found, name):
    return [float(each[name]) for each in found]


def test_a_whole_job_repeats_no_run_and_keeps_the_searchs_answer():
    assert result("sample", deck(), "--points", "8")["evaluations"] == 8
    more = result("sample", "deck.txt", "--points", "20", "--workers", "2")
    assert (more["evaluations"], more["cached"], len(more["designs"])) == (12, 8, 20)
    answer = result("deck.txt")
    assert answer["f"] == pytest.approx(LEAST, rel=2e-4) and answer["evaluations"] == len(calls())
    line = written("sweep", "deck.txt", "h=4:1:4", "--at", "best", "--workers", "3")
    assert column(line, "h") == [4, 3, 2, 1] and set(column(line, "b")) == {answer["x"][0]}
    assert column(line, "stiff") == pytest.approx([sag(answer["x"][0], h) for h in (4, 3, 2, 1)])
    done("sweep", "deck.txt", "h=1:4:7", "b=2,3", "--at", "best")
    again = result("evaluate", "deck.txt", "--at", "best", "--keep", "kept")
    assert (again["f"], again["evaluations"]) == (answer["f"], 0)
    assert Path("kept/own").read_text().split() == list(map(repr, answer["x"]))
    resumed = result("deck.txt", "--resume")
    assert [resumed[key] for key in ("x", "folder")] == [answer["x"], answer["folder"]]
    assert len(set(calls())) == len(calls()) == answer["evaluations"] + 18
    summary, page = report(), Path("page.html").read_text()
    assert "has converged" in summary and len(os.listdir(".hopspy")) == 2
    assert float(table(summary, "Prices")["stiff"]["Price"]) == pytest.approx(-LEAST, rel=0.02)
    assert all(each in page for each in ("<h2>Sample", "sag against h", "sag, over b (upwards)"))


def test_a_search_that_was_cut_short_goes_on_as_it_would_have_after_a_worse_design():
    whole = result(deck())
    Path("calls").unlink()
    os.rename(".hopspy", "earlier")
    done("deck.txt", "--max-evaluations", "7")
    done("evaluate", "deck.txt", "b=5", "h=6")
    done("deck.txt", "--resume", "--max-evaluations", "11")
    after = result("deck.txt", "--resume")
    assert after["f"] == pytest.approx(whole["f"], rel=2e-4)
    assert len(set(calls())) == len(calls()) <= whole["evaluations"] + 8


def test_a_better_design_from_a_sweep_leads_the_report_and_the_next_search():
    wells = {"formula": "0.2 + ($1 - 4)^2 * ($1 < 2 ? 0 : 1) + ($1 < 2 ? ($1 - 1)^2 - 0.1 : 0)"}
    changes = (
        '"b * h"',
        '"sag + (h - 2)^2"',
        '"Upper" double 5',
        '"Upper" double 5\n"Start" double 4.5',
    )
    assert result(deck(*changes, **wells))["f"] == pytest.approx(0.2, abs=1e-3)
    done("sweep", "deck.txt", "b=0.8:1.4:3", "--at", "best")
    assert float(fact(report(), "Lowest objective")) == pytest.approx(0.11, abs=1e-3)
    assert result("deck.txt", "--resume")["f"] == pytest.approx(0.1, abs=1e-3)
    spent = len(calls())
    assert (
        result("deck.txt", "--resume")["evaluations"] == spent == len(set(calls())) == len(calls())
    )


def test_a_design_beyond_the_bounds_is_run_once_as_given_and_is_no_answer():
    name = deck("{b}", "{b:.2f}", '"sag <= 1"', '"sag <= 99"')
    (row,) = written("evaluate", name, "b=0.123", "h=1")
    assert (row["b"], row["f"], row["feasible"], calls()) == ("0.12", "0.12", "0", ["0.12 1.0"])
    assert "OUT OF BOUNDS" in done("evaluate", name, "b=0.12", "h=1").stdout and len(calls()) == 1
    assert result(name, "--resume")["x"] == pytest.approx([0.5, 1])


def test_a_table_of_designs_gets_a_folder_for_each_row():
    Path("some.csv").write_text("h (mm);note;b\n2,5;first;1\n3;;2\n")
    found = written("evaluate", deck(), "--at", "some.csv", "--keep", "kept")
    assert column(found, "f") == [2.5, 6] and Path("kept/2/own").read_text() == "2.0 3.0\n"
    again = done("evaluate", "deck.txt", "--at", "own.csv", "--keep", "more")
    assert "--keep repeats 2 runs" in again.stderr and sorted(os.listdir("more")) == ["1", "2"]


def test_a_failed_design_shows_why():
    ended = command("evaluate", deck(before="echo mesh inverted >&2; exit 3"))
    assert ended.returncode == 1 and "mesh inverted" in ended.stderr


def test_replicates_can_be_added_to_and_give_a_mean_with_its_error():
    noise = "1 + ($HOPSPY_SEED % 1000) / 1000"
    name = deck('"b * h"', '"sag"\n"Noisy" bool true', "sag <= 1", "sag <= 9", formula=noise)
    done("evaluate", name, "--replicates", "4")
    found = result("evaluate", name, "--replicates", "12")
    assert (found["evaluations"], found["cached"]) == (8, 4) and 0.03 < found["f_error"] < 0.15
    report()
    assert found["f"] == pytest.approx(np.mean(column(rows(), "sag")))
    assert len({each["seed"] for each in rows()}) == 12


def test_each_design_is_run_in_every_case_and_the_search_uses_them():
    Path("loads.csv").write_text("case,load\nlight,0.5\nheavy,1\n")
    changes = "{h}", "{h} {load}", '@ "Goal"', '@ "Cases"\n"File" string "loads.csv"\n@ "Goal"'
    name = deck(*changes, formula="$3 * (8 / ($1 * $2^3) + 1 / $1)")
    assert len(written("sample", name, "--points", "14")) == len(calls()) == 28
    answer = result(name)
    assert answer["f"] == pytest.approx(LEAST, rel=2e-4)
    assert answer["constraints"][0]["price"] == pytest.approx(-LEAST, rel=0.05)
    done("evaluate", name, "--at", "best", "--keep", "kept")
    assert sorted(os.listdir("kept")) == ["heavy", "light"] and len(set(calls())) == len(calls())


def test_a_classic_deck_takes_them_too():
    bowl_script()
    name = hopspack_deck()
    line = written("sweep", name, "x1=-1:1:3")
    assert column(line, "x1") == [-1, 0, 1]
    done("evaluate", name, "x1=7")
    done("sample", name, "--points", "6")
    answer = result(name, "--resume")
    assert answer["status"] == "converged" and answer["f"] <= min(column(line, "f"))
    assert "Sweeps" in (report() and Path("page.html").read_text())


def test_after_a_change_to_the_simulator_nothing_is_reused():
    done("evaluate", deck())
    ended = done("evaluate", deck(formula="7"))
    assert "a new journal is begun" in ended.stderr and "VIOLATED" in ended.stdout


def test_a_second_plain_run_starts_afresh_as_ever():
    done("sample", deck(), "--points", "4")
    first, second = result("deck.txt"), result("deck.txt")
    assert len(calls()) == first["evaluations"] + second["evaluations"]


def test_a_sample_that_is_interrupted_goes_on():
    wait = f"[ $(wc -l < {Path.cwd()}/calls) -lt 4 ] || {{ {until(f'[ -e {Path.cwd()}/go ]')}; }}"
    words = "sample", deck(before=wait), "--points", "8"
    with running("hopspy", *words) as job:
        wait_for(lambda: len(calls()) == 4)
        job.send_signal(signal.SIGINT)
        assert job.wait(120) == 130 and "to go on from here" in output()
    Path("go").touch()
    assert result(*words, "--resume")["evaluations"] == 5


@needs_mpi
def test_a_sweep_runs_under_mpi():
    words = "mpirun", "-np", "3", "hopspy-mpi", "sweep", deck(), "b", "--output", "own.csv"
    with running(*words, env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    assert len(calls()) == 11 and result("sweep", "deck.txt", "b")["cached"] == 11


def python_deck(variables, body, constraints=""):
    module = module_of(f"from math import *\ndef f(v):\n    return {body}\n")
    goal = f'@ "Goal"\n"Minimize" string "y"\n@ "Constraints"\n{constraints}\n'
    evaluator = f'@ "Response y"\n@ "Evaluator"\n"Function" string "{module}:f"\n'
    Path("deck.txt").write_text(variables + goal + evaluator)
    return "deck.txt"


def array(lower, upper):
    return f'@ "Variable x"\n"Count" int 3\n"Lower" double {lower}\n"Upper" double {upper}\n'


def test_ishigamis_shares_are_found_from_200_runs_and_none_is_given_from_30():
    body = "{'y': sin(v['x'][0]) * (1 + v['x'][2] ** 4 / 10) + 7 * sin(v['x'][1]) ** 2}"
    name = python_deck(array(-math.pi, math.pi), body)
    assert result("sample", name, "--points", "30")["importance"] == {"f": None, "y": None}
    found = result("sample", name, "--points", "200")
    assert found["importance"]["f"]["x"] == pytest.approx([0.558, 0.442, 0.244], abs=0.05)
    assert found["importance_quality"]["y"] > 0.9 and "x[3]" in table(report(), "Importance")


@pytest.mark.parametrize(
    ("limit", "holds"),
    [
        ("sum(x) == 1", lambda x: abs(sum(x) - 1) < 1e-9),
        ("x[1] * x[2] >= 0.3", lambda x: x[0] * x[1] >= 0.3),
    ],
)
def test_a_sample_keeps_the_constraints_and_then_tells_no_shares(limit, holds):
    name = python_deck(array(0, 1), "{'y': v['x'][0]}", f'"c" string "{limit}"')
    found = result("sample", name, "--points", "24")
    x = {tuple(each["variables"]["x"]) for each in found["designs"]}
    assert len(x) == 24 and all(map(holds, x)) and "tie the variables" in found["importance_note"]


def test_listed_values_are_swept_and_sampled_until_none_is_left():
    kinds = '@ "Variable m"\n"Values" string "oak ash"\n@ "Variable d"\n"Values" list 2 5 9\n'
    name = python_deck(kinds, "{'y': len(v['m']) * v['d']}")
    found = written("sweep", name, "m", "d=5:9")
    assert [(e["m"], float(e["d"])) for e in found] == [
        ("oak", 5),
        ("oak", 9),
        ("ash", 5),
        ("ash", 9),
    ]
    assert result("sample", name, "--points", "50")["evaluations"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("evaluate hh=2", '"hh" is no variable; there are b, h'),
        ("evaluate h=tall", "but h takes a number"),
        ("evaluate h=1 h=2", "h is given twice"),
        ("evaluate some.csv", "a table goes after --at"),
        ("evaluate --at best", "--at best needs a run with a value"),
        ("evaluate --at bset", "--at takes start, best or a table"),
        ("evaluate --replicates 3", 'is for a simulation that is "Noisy"'),
        ("evaluate --keep .", "is there already"),
        ("evaluate --output deck.txt", "must end in .csv"),
        ("sweep", "name what to vary"),
        ("sweep h=0:3:4", "0 is beyond the bounds of h"),
        ("sweep h=1:3:0.5", "must be LOW:HIGH:COUNT"),
        ("sweep h=1:3:1000 b=1:3:1000", "over 100,000 designs"),
        ("sample 30 --points 3", "did you mean --points 30?"),
    ],
)
def test_a_wrong_command_is_refused_before_anything_runs(words, message):
    name, *rest = words.split()
    assert message in refused(name, deck(), *rest)
    assert not calls() and not os.path.exists(".hopspy")


def test_one_variable_has_all_of_the_variance():
    name = python_deck('@ "Variable x"\n"Lower" double 0\n"Upper" double 1\n', "{'y': v['x'] ** 2}")
    shares = result("sample", name, "--points", "12")["importance"]
    assert shares["f"] == {"x": pytest.approx(1, abs=0.01)}
