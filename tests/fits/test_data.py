"""Data files, vector responses, and what a deck with a fit prints and writes."""

import json
import re

import numpy as np
import pytest
from support import run

from hopspy.deck.data_file import read_table
from hopspy.errors import InputError
from hopspy.evaluators.patterns import pick_all, pick_column

SAVED = {
    "commas": b"t,level\n1,2.5\n2,\n3,-0.5\n",
    "semicolons": b"Tank 7, May\r\n\r\nt;level\r\n1;2,5\r\n;\r\n2;\r\n3;-0,5\r\n",
    "tabs": "t\tlevel\n1\t2,5\n2\t\n3\t-5e-1\n".encode("utf-16"),
    "blanks": b"Level at 20 \xb0C\n# t level\n  1  2.5\n  2  NA\n\n  3  -.5\n",
    "quoted": b'\xef\xbb\xbf"t","level"\n"s","m"\n"1","2,5"\n"2",""\n"3","-0,5"\n',
    "one column": b"level\n2,5\nNA\n-0,5\n",
    "labels": b"id level\n#1 2,5\n#2 NA\n#3 -0,5\n",
    "notes": b"Temperature;25\nid;level;note\nA;2.5;ok\nB;;lost\nC;-0.5;ok\n",
    "dates": b"day,level\n2024-05-01,2.5\n2024-05-02,\n2024-05-03,-0.5\n",
}


def level_in(folder, content):
    (folder / "d.csv").write_bytes(content)
    table = read_table("d.csv")
    return table.column("level", table.number_of("level")).values


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_reads_the_same(name, folder):
    np.testing.assert_equal(level_in(folder, SAVED[name]), [2.5, np.nan, -0.5])


@pytest.mark.parametrize(
    ("content", "text"),
    [
        (b"t,level\n1,2,5\n2,3,5\n", "d.csv:2 has 3 cells, where line 1 has 2"),
        (b"t\tlevel\n1\t1,234\n2\t2,500\n", "d.csv:2 has 1,234, whose comma may mark thousands"),
        (b"t;level\n1;1,5\n2;2.5\n", "d.csv:2 has 1,5, but line 3 has 2.5"),
        (b"t level\n1 2\n2\n3 4\n", "d.csv:3 has 1 cells"),
        (b"t,level\n1,2\n2,<0.1\n", 'd.csv:3 has "<0.1"'),
        (b"t,level\n1,2.5 m\n2,3\n", 'd.csv:2 has "2.5 m"'),
        (b"level,level\n1,2\n", 'd.csv:1 has the heading "level" twice'),
        (b"t,levl\n1,2\n", 'd.csv:1 has no heading "level"; did you mean "levl"'),
        (b"level, m\n1,5\n2,5\n", "d.csv:2 has commas that may be decimal ones"),
        (b"1,5, 2,5\n2,5, 3,5\n", "d.csv:1 has commas that may be decimal ones"),
        (b"y\tlevel\nr1\t1\t2\nr2\t3\t4\n", "d.csv:2 has 3 cells, where line 1 has 2"),
        (b"t\t\tlevel\tz\n1\t2\t3\n2\t3\t4\n", "d.csv:1 has 4 cells above 3 columns"),
        (b"t,level\n1,2\n2,4\nMean,3\n", 'd.csv:4 has "Mean" in a column of numbers'),
        (b"t,level\ns,1\n1,2\n2,3\n", 'd.csv:2 has "s" in a column of numbers'),
        (b"level\n<0.1\n2\n3\n", 'd.csv:2 has "<0.1"'),
        (b"t;level\n1;1.234\n4,5;12.000\n", "d.csv:2 has 1.234, but line 3 has 4,5"),
        (b"t,level\n", "no row of numbers"),
    ],
)
def test_what_is_ambiguous_is_named_with_its_line(content, text, folder):
    with pytest.raises(InputError, match=re.escape(text)):
        level_in(folder, content)


@pytest.mark.parametrize("content", [b"level\nNA\n2\n3\n", b"id,level\nA,\nB,2\nC,3\n"])
def test_a_first_measurement_may_be_missing(content, folder):
    np.testing.assert_equal(level_in(folder, content), [np.nan, 2, 3])


def test_vectors_are_picked_from_an_output():
    text = "mesh 12 4\n7 8\nt u\n---\n0 1.5D0\n\n1, 2.5\nend\n9 9\ns = 3\ns = 4\n"
    assert pick_column(2, None, text) == (8, 1.5, 2.5, 9)
    assert pick_column(2, re.compile("^t u", re.MULTILINE), text) == (1.5, 2.5)
    assert pick_column(3, None, text) is None
    assert pick_all(re.compile("s ="), text) == (3, 4)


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
    done = run("fit.txt", "--json", "r.json")
    result = json.loads((line / "r.json").read_text())
    x, covariance = np.polyfit([0, 1, 3, 4], [3.1, 4.9, 9.1, 10.9], 1, cov=True)
    assert result["x"] == pytest.approx(x, rel=1e-4) and "Standard error" in done.stdout
    assert list(result["standard_errors"].values()) == pytest.approx(covariance.diagonal() ** 0.5)
    assert "level lacks 1 measurement, left out: d.csv, line 4" in done.stdout + done.stderr
    assert run("report", "--output", "r.html", "--output", "r.csv").returncode == 0
    page = (line / "r.html").read_text()
    assert all(
        each in page for each in ("y - level", "Residuals", "Correlations", "Standard error")
    )
    (line / "d.csv").write_text("t,level\n0,0\n1,1\n2,2\n3,3\n4,4.1\n")
    assert run("fit.txt", "--resume", "--json", "r.json").returncode == 0
    assert json.loads((line / "r.json").read_text())["x"] == pytest.approx([1.02, -0.02], rel=1e-3)


def test_check_shows_the_simulated_beside_the_measured(line):
    shown = " ".join(run("check", "fit.txt", "--evaluate").stdout.split())
    assert "number simulated measured residual 1 1 3.1 -2.1 2 2 4.9 -2.9 4 4 9.1 -5.1" in shown


def test_another_length_is_named_after_one_evaluation(line):
    (line / "d.csv").write_text("t,level\n0,3\n1,5\n")
    done = run("fit.txt", "--json", "r.json")
    assert done.returncode and "y has 5, level (d.csv:2 to 3) has 2" in done.stdout + done.stderr
    assert json.loads((line / "r.json").read_text())["evaluations"] == 1
