"""Running the user's program."""

import os
from pathlib import Path

import pytest
from decks import answering, appspack_deck, command, files, refusal, remarks, solve
from support import bowl_script, calls, hopspack_deck, script

from hopspy.deck.reader import read_deck
from hopspy.evaluators.program.system_call import LARGEST_ANSWER
from hopspy.problem.request import Request

pytestmark = pytest.mark.usefixtures("folder")

START = '"Initial X" vector 2 0.5 -0.25'
# An output file that is missing is waited for, so even these simulators write one.
SPY = """echo "$NAME$*" > seen
for f; do case $f in *in*) cat $f >> seen;; output.*) echo failed > $f;; esac; done
"""
POINT = "2\n5.00000000000000e-01\n-2.50000000000000e-01\n"
CONSTRAINED = {
    "problem": '"Number Nonlinear Ineqs" int 1',
    "citizen": '"Penalty Function" string "L1"\n"Penalty Parameter" double 1',
}


def named(line, more=""):
    return hopspack_deck(START, f'"Executable Name" string "{line}"\n{more}')


@pytest.mark.parametrize(
    ("line", "seen"),
    [
        ("./sim", ""),
        ("./sim  mesh.dat 0.25", "mesh.dat 0.25 "),
        ("NAME=a: ./sim", "a:"),
        ("./sim 'a  b' $((1+2))", "a  b 3 "),
        ("cd .; ./sim", ""),
        ("sh sim", ""),
    ],
)
@pytest.mark.parametrize("first_line", ["#!/bin/sh\n", ""])
def test_the_command_runs_as_the_shell_would_run_it(line, seen, first_line, monkeypatch):
    monkeypatch.delenv("NAME", raising=False)
    script("sim", first_line + SPY)
    solve(named(line), max_evaluations=1)
    assert Path("seen").read_text() == f"{seen}input.0_F output.0_F 0 F\nF\n{POINT}"


def test_appspack_passes_three_arguments_and_no_request():
    script("sim", SPY)
    solve(appspack_deck(solver=START), max_evaluations=1)
    assert Path("seen").read_text() == "input.1 output.1 1\n2\n1\n-0.25\n"


def test_nonlinear_constraints_are_requested_with_the_objective():
    script("sim", SPY)
    solve(hopspack_deck(**CONSTRAINED), max_evaluations=1)
    assert Path("seen").read_text().startswith("input.0_FC output.0_FC 0 FC\nFC\n2\n")


@pytest.mark.parametrize("absolute", [False, True])
def test_a_prefix_is_passed_as_written(absolute, folder):
    script("sim", 'echo "$1" > seen; echo failed > "$2"\n')
    os.makedirs("runs/a")
    prefix = f"{folder}/" * absolute + "runs/a/in.dat"
    more = f'"Input Prefix" string "{prefix}"\n"Save IO Files" bool true'
    solve(named("./sim", more), max_evaluations=1)
    assert Path("seen").read_text() == f"{prefix}.0_F\n"
    assert Path("runs/a/in.dat.0_F").read_text() == f"F\n{POINT}"


def test_a_bare_name_is_sought_in_path_and_then_in_the_current_folder(folder, monkeypatch):
    os.mkdir("bin")
    for name, value in ("sim.py", 1), ("bin/sim.py", 2):
        script(name, f'#!/bin/sh\nprintf "1\\n{value}\\n" > "$2"\n')
    assert "the one in the current folder is run" in remarks(named("sim.py"))
    assert solve("deck.txt", max_evaluations=1).fun == 1
    monkeypatch.setenv("PATH", f"{folder}/bin:{os.environ['PATH']}")
    assert (remarks("deck.txt"), solve("deck.txt", max_evaluations=1).fun) == ("", 2)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("#!/bin/sh\r\necho\r\n", "save it with Unix line ends"),
        ("#!/usr/bin/env python3\r\n", "save it with Unix line ends"),
        ("#! /opt/python2.4/bin/python -u\n", "asks for /opt/python2.4/bin/python, which does not"),
    ],
)
def test_a_script_that_cannot_start_is_refused(text, says):
    script("sim", text)
    assert says in refusal(hopspack_deck())


def test_what_is_no_program_is_refused():
    Path("plain").touch()
    os.mkdir("tools")
    assert "chmod +x ./plain" in refusal(named("./plain"))
    assert "is a folder" in refusal(named("./tools"))
    assert "no such file" in refusal(named("./gone mesh.dat"))


def test_serial_calls_come_one_at_a_time_in_this_folder_with_fresh_tags():
    count = 'mkdir busy "run$3" || exit; echo $(($(cat count) + 1)) > count; rmdir busy'
    Path("count").write_text("0")
    bowl_script(before=count)
    result = solve(hopspack_deck(START))
    assert (result.failed, int(Path("count").read_text())) == (0, result.nfev)


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ('printf "1\\nDNE\\n" > "$2"', None),
        ('printf "1\\nNaN\\n" > "$2"', None),
        ('printf "1\\n-inf\\n" > "$2"', None),
        ('echo mesh failed > "$2"', "mesh failed"),
        ('printf "1\\n-9\\n" > "$2"; exit 3', "Eval call failed."),
        ('printf "1\\n-9\\n" > "$2"; kill -USR1 $$', "Eval call failed."),
        (":", "No output file found."),
        (f'truncate -s {LARGEST_ANSWER + 1} "$2"', "Output file too large."),
    ],
)
@pytest.mark.usefixtures("short_patience")
def test_a_first_point_with_no_value_is_tallied_and_the_run_goes_on(failure, message):
    bowl_script(before=f'if [ "$3" = 0 ]; then {failure}; exit; fi')
    done = command(hopspack_deck(START, mediator='"Display" int 3'))
    best = done.stdout.partition("Mediator best point found:")[2]
    assert done.returncode == 0
    assert 0 <= float(best.partition("F=")[2].split()[0]) < 0.001
    tally = dict(line.split(" : ") for line in best.splitlines() if line.startswith("  '"))
    counts = {name.strip("' "): int(count) for name, count in tally.items()}
    assert counts.pop("Success") == len(calls()) - bool(message)
    assert counts == ({message: 1} if message else {})
    assert files() == {"deck.txt", "sim", "calls.log"}


@pytest.mark.parametrize(
    "failure",
    ["1 -9 0 1 5; exit 3", "failed", "1 -9 0 1 DNE", "1 -9 0 2 5 5", "1 -9"],
)
def test_a_failure_with_constraints_leaves_the_point_without_a_value(failure):
    words, _, ending = failure.partition(";")
    first = f'[ "$3" = 0 ] && {{ printf "%s\\n" {words} > "$2"; {ending or "exit"}; }}'
    script("sim", f'{first}\nprintf "%s\\n" 1 2 0 1 5 > "$2"\n')
    result = solve(hopspack_deck(**CONSTRAINED), max_evaluations=4)
    assert (result.fun, result.feasible, result.nfev) == (2, True, 4)


@pytest.mark.usefixtures("short_patience")
def test_an_old_output_file_is_never_read():
    Path("output.0_F").write_text("1\n-99\n")
    bowl_script(before='[ "$3" = 0 ] && exit')
    result = solve(hopspack_deck(START))
    assert (result.fun >= 0, result.failed) == (True, 1)
    assert "output.0_F" not in files()


@pytest.mark.parametrize(
    ("text", "status", "warning"),
    [("3\r\n", 1, "exit status is not 0"), ("3 cells inverted\n", 0, "text follows the number")],
)
def test_appspack_takes_a_doubtful_value_and_warns_once(text, status, warning):
    answering(text, status)
    done = command(appspack_deck())
    assert "Final Min: f=3.000e+00" in done.stdout
    assert (done.returncode, done.stderr.count(warning)) == (0, 1)


@pytest.mark.parametrize(
    ("text", "found"), [("2\n0\n", True), ("2\n-1\n", False), ("2\nDNE", False)]
)
def test_appspacks_later_values_are_hard_constraints(text, found):
    answering(text)
    assert solve(appspack_deck()).feasible == found


@pytest.mark.parametrize("write", [hopspack_deck, appspack_deck])
def test_a_run_in_which_nothing_has_a_value_fails_and_shows_why(write):
    answering("mesh failed\n")
    done = command(write())
    assert done.returncode == 1
    assert "Step Converged" not in done.stdout
    for part in (
        "No point had a value",
        "./sim input.",
        "exit status: 0",
        "mesh failed",
        "expected:",
    ):
        assert part in done.stderr


@pytest.mark.parametrize("scaling", [1, 0.3, 7e-3])
@pytest.mark.parametrize("precision", [14, 2])
def test_every_point_as_read_back_is_in_bounds_and_the_answer_is_a_valid_start(scaling, precision):
    bowl_script()
    problem = '"Lower Bounds" vector 2 0.30014 1e-4\n"Upper Bounds" vector 2 0.31 0.01\n'
    problem += f'"Scaling" vector 2 {scaling} {scaling}'
    evaluator = f'"Executable Name" string "./sim"\n"File Precision" int {precision}'
    result = solve(hopspack_deck(problem, evaluator, citizen='"Step Tolerance" double 1e-4'))
    assert result.x[1] == pytest.approx(1e-4, rel=1e-12)
    assert all(0.30014 <= x <= 0.31 and 1e-4 <= y <= 0.01 for _, (x, y) in calls())
    start = '\n"Initial X" vector 2 {!r} {!r}'.format(*result.x.tolist())
    assert "Initial X" not in remarks(hopspack_deck(problem + start))


def test_a_transcript_leaves_the_files_of_a_run_alone():
    answering("1\n2.5\n")
    for name in ("input.0_F", "output.0_F"):
        Path(name).write_text("in use")
    outcome, texts = read_deck(named("./sim")).evaluator.transcribe(0, Request((0.5, -0.25)))
    tag = Path("calls.log").read_text().strip()
    assert outcome.blocks.values == (2.5,) and tag != "0"
    assert texts[:3] == [
        ("command", f"./sim input.{tag}_F output.{tag}_F {tag} F"),
        (f"input file input.{tag}_F", f"F\n{POINT}"),
        (f"output file output.{tag}_F", "1\n2.5\n"),
    ]
    assert [path.read_text() for path in Path().glob("*put.*")] == ["in use"] * 2
