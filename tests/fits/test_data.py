"""What a deck with a fit prints and writes."""

import json

import numpy as np
import pytest
from decks import command, forked

DECK = """@ "Variable slope"
"Start" double 1
@ "Variable offset"
"Start" double 1
@ "Response y"
"Pattern" string "y ="
"All Matches" bool true
@ "Data level"
"File" string "d.csv"
@ "Goal"
"Fit" string "y - level"
@ "Evaluator"
"Executable Name" string "awk -f line.awk"
"Input Template" string "line.awk"
"""


@pytest.fixture
def line(folder):
    program = (
        'BEGIN { for (t = 0; t < 5; t++) printf "y = %.15g\\n", ({slope}) * t + ({offset}) }\n'
    )
    (folder / "line.awk").write_text(program)
    (folder / "d.csv").write_text("t,level\n0,3.1\n1,4.9\n2,\n3,9.1\n4,10.9\n")
    (folder / "fit.txt").write_text(DECK)
    return folder


def test_a_deck_is_fitted_reported_and_resumed_with_other_data(line):
    done = forked("fit.txt", "--json", "r.json")
    result = json.loads((line / "r.json").read_text())
    x, covariance = np.polyfit([0, 1, 3, 4], [3.1, 4.9, 9.1, 10.9], 1, cov=True)
    assert result["x"] == pytest.approx(x, rel=1e-4) and "Standard error" in done.stdout
    assert list(result["standard_errors"].values()) == pytest.approx(covariance.diagonal() ** 0.5)
    assert "level lacks 1 measurement, left out: d.csv, line 4" in done.stdout + done.stderr
    assert command("report", "--output", "r.html", "--output", "r.csv").returncode == 0
    page = (line / "r.html").read_text()
    assert all(
        each in page for each in ("y - level", "Residuals", "Correlations", "Standard error")
    )
    (line / "d.csv").write_text("t,level\n0,0\n1,1\n2,2\n3,3\n4,4.1\n")
    assert command("fit.txt", "--resume", "--json", "r.json").returncode == 0
    assert json.loads((line / "r.json").read_text())["x"] == pytest.approx([1.02, -0.02], rel=1e-3)


def test_check_shows_the_simulated_beside_the_measured(line):
    shown = " ".join(command("check", "fit.txt", "--evaluate").stdout.split())
    assert "number simulated measured residual 1 1 3.1 -2.1 2 2 4.9 -2.9 4 4 9.1 -5.1" in shown


def test_another_length_is_named_after_one_evaluation(line):
    (line / "d.csv").write_text("t,level\n0,3\n1,5\n")
    done = command("fit.txt", "--json", "r.json")
    assert done.returncode and "y has 5, level (d.csv:2 to 3) has 2" in done.stdout + done.stderr
    assert json.loads((line / "r.json").read_text())["evaluations"] == 1
