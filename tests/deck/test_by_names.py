"""Decks by names, through the command line, with real programs."""

import shutil
from pathlib import Path

import pytest
from decks import changed_deck, command, solved
from faults import journal, output, running
from reports import Page, report, rows, table
from support import MPI_SITE, ROOT, needs_mpi, script

import hopspy

pytestmark = pytest.mark.usefixtures("folder")

DECK = """@ "Variable x"
"Lower" double 0
"Upper" double 4
"Start" double 3
@ "Variable size"
"Values" vector 3  8 4 6
@ "Variable metal"
"Values" string "steel 'cast iron; $(touch hacked)'"
"Start" string "steel"
@ "Response cost"
"Pattern" string "^cost ="
@ "Response stress"
"Pattern" string "^stress ="
"Output File" string "out/results"
@ "Goal"
"Minimize" string "cost + size / 100"
@ "Constraints"
"strong" string "stress <= 5"
@ "Evaluator"
"Executable Name" string "./mesh {metal} && ./solve"
"Input Template" string "model.in"
"""
IRON = "cast iron; $(touch hacked)"


def deck(*changes, more=""):
    """The least cost is x = 2 and size 4, in iron; the stress is 10 / x."""
    Path("model.in").write_text("{x} {size}\n")
    script("mesh", f'#!/bin/sh\necho "$(cat model.in) $1" | tee -a {Path.cwd()}/calls > mesh.out\n')
    solve = '{ print "cost =", $1 + ($3 == "steel"); print "stress =", 10 / $1 > "out/results" }'
    script("solve", f"#!/bin/sh\nmkdir out\nawk -v OFMT=%.17g '{solve}' mesh.out\n")
    return changed_deck(DECK + more, changes)


def kept():
    return sorted(map(str, Path(".hopspy/evaluations").iterdir()))


def test_the_summary_the_json_and_the_reports_say_the_same_by_names():
    done, result = solved(deck('"Lower" double 0', '"Lower" double 1'))
    assert result["variables"] == {"x": pytest.approx(2), "size": 4, "metal": IRON}
    assert result["x"] == pytest.approx([2, 4, 1]) and result["evaluations"] <= 80
    assert result["responses"] == pytest.approx({"cost": 2, "stress": 5})
    strong = {
        "name": "strong",
        "value": result["responses"]["stress"],
        "limit": 5,
        "active": True,
        "worst": None,
        "price": pytest.approx(-0.4, rel=0.01),
    }
    assert result["constraints"] == [strong] and not list(Path().rglob("hacked"))
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert lines[:2] == [
        "The search has converged.",
        "Lowest cost + size / 100: 2.04, 49.8% lower than 4.06 at the start",
    ]
    assert {"size 6 4 on lower bound", "stress 3.333333 5", "strong 5 <= 5 active"} <= set(lines)
    assert kept() == [result["folder"]] and lines[-1].endswith(result["folder"])
    assert Path(result["folder"], "model.in").read_text() == f"{result['x'][0]} 4\n"
    summary = report()
    assert table(summary, "Constraints")["strong"]["State"] == "active"
    assert result["folder"] in summary and IRON in Page().texts
    first = rows()[0]
    assert [first[name] for name in ("x", "size", "metal", "cost")] == ["3.0", "6", "steel", "4.0"]
    assert float(first["stress"]) == journal()[0]["responses"]["stress"] == 10 / 3


def test_a_resumed_run_takes_another_limit_and_other_lists_and_repeats_nothing():
    _, first = solved(deck('"Lower" double 0', '"Lower" double 1'))
    _, again = solved("deck.txt", "--resume")
    assert (again["folder"], again["evaluations"]) == (first["folder"], first["evaluations"])
    changes = "<= 5", "<= 8", "3  8 4 6", "3  2 4 6", '"Lower" double 0', '"Lower" double 0.5'
    done, result = solved(deck(*changes), "--resume")
    assert result["variables"] == {"x": pytest.approx(1.25), "size": 2, "metal": IRON}
    calls = Path("calls").read_text().splitlines()
    assert len(set(calls)) == len(calls) == result["evaluations"] and "left aside" in done.stderr
    assert Path(result["folder"], "model.in").read_text().endswith(" 2\n")
    assert kept() == [result["folder"]]
    assert table(report(), "Constraints")["strong"]["Limit"] == "<= 8" and len(rows()) == len(calls)
    refused = command(deck('"^cost ="', '"^cost"'), "--resume")
    assert refused.returncode == 2 and "the response cost changed" in refused.stderr


def test_check_shows_every_response_and_constraint_and_the_files_in_subfolders():
    shown = " ".join(command("check", deck(), "--evaluate").stdout.split())
    assert "it wrote mesh.out out/results" in shown and kept() == []
    assert (
        "cost = 4 stress = 3.333333333" in shown and "strong: 3.333333 <= 5, which holds" in shown
    )


def test_a_response_that_nothing_finds_is_named_with_its_line_and_the_fix():
    done = command("check", deck('"^stress ="', '"^Stress ="'), "--evaluate")
    assert done.returncode == 1 and "stress (deck.txt:13)" in done.stderr
    assert 'did you mean "(?i)^Stress ="' in done.stderr
    done = command("check", deck('"Output File" string "out/results"', ""), "--evaluate")
    assert 'it is in out/results, so give that as its "Output File"' in done.stdout


def test_a_response_that_the_goal_does_not_use_may_be_missing():
    more = '@ "Response sag"\n"Pattern" string "sag"\n'
    done, result = solved(deck(more=more), "--max-evaluations", "3")
    assert result["responses"]["sag"] is None and "sag was not found" in done.stderr


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("cost + size", "cots + size", ':16: error: "Minimize" has "cots", which is neither'),
        ("stress <= 5", "sag <= 5", 'add @ "Response sag"'),
        ("stress <= 5", "stress <= 5 MPa", "a number takes no unit"),
        ("cost + size", "cost + metal + size", "uses the categorical metal as a number"),
        ("cost + size / 100", "cost; size; 1; 2; 3; 4; 5", "at most 6 objectives"),
        ('"Start" double 3', '"Log Scale" bool true', ':2: error: "Lower" must be above 0'),
        ("8 4 6", '8 4 6\n"Start" double 4.5', ':7: error: "Start" is 4.5, which is none of'),
        ('string "steel"', 'string "steal"', ':9: error: "Start" has "steal", which is none'),
        ('"Start" double 3', '"Only If" string "cost > 1"', "may use only variables"),
        ('"Pattern" string "^cost ="', "", ':10: error: "Pattern" is missing'),
        ("./solve", "./slove", ':20: error: "Executable Name" names "./slove"'),
        ("{metal}", "{metal} {size:.0e}{size:d}", None),
        ('"strong"', '"strong" string "x <= 9"\n"Strong"', "give each a name of its own"),
        ('"strong" string "stress <= 5"', '"a" string "x >= 9"', "the constraints cannot be met"),
        ('@ "Goal"', '@ "Mediator"\n"Cache Input File" string "c"\n@ "Goal"', "use --resume"),
    ],
)
def test_a_mistake_is_named_before_any_evaluation(old, new, says):
    done = command("check", deck(old, new))
    assert done.returncode == 2 * bool(says) and (says or "") in done.stderr


def test_a_format_that_would_round_a_standard_size_is_refused():
    done = command(deck("8 4 6", "8 4.7 6", "{metal}", "{metal} {size:.0f}"))
    assert done.returncode == 2 and "writes size = 4.7 as 5" in done.stderr


def test_a_program_that_a_step_builds_comes_before_one_in_the_current_folder():
    build = (
        """echo 'echo cost = 7; mkdir out; echo stress = 1 > out/results' > solve; chmod +x solve"""
    )
    _, result = solved(deck("./mesh {metal}", f"./mesh {{metal}}; {build}"), "--max-evaluations=1")
    assert result["responses"] == {"cost": 7, "stress": 1}


def test_wildcards_link_files_and_a_linked_folder_may_hold_a_template():
    files = '"case/deep/in.template model.in"\n"Linked Files" string "case *.in *.dat"'
    name = deck('"model.in"', files + '\n"Not Placeholders" string "sise"')
    Path("case/deep").mkdir(parents=True)
    for path in ("case/mesh", "case/deep/table", "a.dat", "b.dat"):
        Path(path).write_text("shared")
    Path("case/deep/in.template").write_text("{x} {sise}")
    done, result = solved(name, "--max-evaluations", "1")
    paths = (path for path in Path(result["folder"]).rglob("*") if path.is_file())
    paths = (path for path in paths if path.read_text() == "shared")
    assert sorted(path.name for path in paths) == ["a.dat", "b.dat", "mesh", "table"]
    assert Path(result["folder"], "case/deep/in").read_text() == "3.0 {sise}"
    assert "sise" not in done.stderr and not Path("case/deep/in").exists()


PYTHON = """@ "Parameter n"
"Type" string "integer"
"Lower" int 1
"Upper" int 1000
"Log Scale" bool true
"Default" int 500
@ "Goal"
"Maximize" string "speed"
@ "Evaluator"
"Function" string "model:run"
@ "Citizen 1"
"Type" string "MADS"
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_gets_and_returns_dicts(workers):
    Path("model.py").write_text("def run(v): return {'speed': -abs(v['n'] - 7), 'other': 1}")
    Path("deck.txt").write_text(PYTHON)
    done, result = solved("deck.txt", "--workers", str(workers))
    assert (result["variables"], result["responses"]) == ({"n": 7}, {"speed": 0, "other": 1})
    assert result["evaluations"] <= 60 and "Highest speed: 0" in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_is_read_as_people_save_it(encoding):
    text = Path(deck()).read_text().replace("<=", "\u2264").replace('"Goal"', "\u201cgoal\u201d")
    Path("deck.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert hopspy.solve("deck.txt", max_evaluations=1).fun == pytest.approx(4.06)


@needs_mpi
def test_it_runs_under_mpi(folder):
    shutil.copytree(ROOT / "examples/bracket", folder, dirs_exist_ok=True)
    words = "mpirun", "-np", "3", "hopspy-mpi", "params.txt", "--max-evaluations", "30"
    with running(*words, env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    assert "aluminium" in output() and len(kept()) == 1


def test_a_classic_deck_with_a_template_gets_the_summary_and_the_printed_values():
    script("sim", '#!/bin/sh\necho "f = $1"; echo "peak = 95.42"\n')
    Path("deck.txt").write_text("""@ "Problem Definition"
"Number Unknowns" int 1
"Variable Names" charvec 1 gap
"Lower Bounds" vector 1 1
"Upper Bounds" vector 1 5
"Initial X" vector 1 4
@ "Evaluator"
"Evaluator Type" string "Template"
"Executable Name" string "./sim {gap}"
"Objective Pattern" string "^f ="
"Constraints" string "^peak = <= 250"
@ "Mediator"
"Method" string "auto"
""")
    done, result = solved("deck.txt")
    text, summary = done.stdout.split("The search has converged.")
    assert "Mediator best point found" in text and "gap 4 1 on lower bound" in " ".join(
        summary.split()
    )
    assert result["constraints"] == [
        {"name": "peak", "value": 95.42, "limit": 250, "active": False, "worst": None, "price": 0}
    ]
    assert table(report(), "Responses")["peak"]["Value"] == rows()[0]["peak"] == "95.42"
