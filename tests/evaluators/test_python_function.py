"""A deck whose evaluator is a Python function."""

import json
import os
from pathlib import Path

import pytest
from decks import appspack_deck, command, refusal
from support import hopspack_deck, run

pytestmark = pytest.mark.usefixtures("folder")

MODEL = """import os, time

def cost(x):
    with open("processes", "a") as log:
        print(os.getpid(), os.getppid(), file=log)
    while len(set(open("processes"))) < WORKERS:  # or a quick child might take every point
        time.sleep(0.01)
    if x[0] == -1:
        raise ZeroDivisionError
    if x[1] == 1:
        return "mesh failed"
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.2) ** 2

def broken(x):
    raise KeyError("no such mesh")
"""


def python(function):
    return f'"Evaluator Type" string "Python"\n"Function" string "{function}"'


@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_runs_in_hopspy_or_in_one_child_for_each_worker(workers):
    Path("model.py").write_text(f"WORKERS = {workers}\n{MODEL}")
    mediator = '"Display" int 3\n"Synchronous Evaluations" bool true'
    deck = hopspack_deck(evaluator=python("model:cost"), mediator=mediator)
    done = run(deck, "--workers", str(workers), "--json", "result")
    result = json.loads(Path("result").read_text())
    assert result["x"] == pytest.approx([0.3, -0.2], abs=0.02)
    assert "'ZeroDivisionError'" in done.stdout
    assert "'mesh failed'" in done.stdout
    rows = [tuple(map(int, line.split())) for line in Path("processes").read_text().splitlines()]
    assert (len(rows), len(set(rows))) == (result["evaluations"], workers)
    assert {parent == os.getpid() for _, parent in rows} == {workers == 1}


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_function_that_always_raises_shows_its_traceback(workers):
    Path("model.py").write_text(MODEL)
    done = command(hopspack_deck(evaluator=python("model:broken")), "--workers", workers)
    assert done.returncode == 1
    assert "KeyError: 'no such mesh'" in done.stderr


def test_an_appspack_deck_may_name_a_function():
    done = command(appspack_deck(evaluator=python("math:fsum")))
    assert "Final Min: f=-2.000e+00 x=[-1.000e+00 -1.000e+00 ]" in done.stdout


@pytest.mark.parametrize(
    ("evaluator", "says"),
    [
        (python("math.fsum"), 'not of the form "module:name"'),
        (python("no_such_model:cost"), "No module named 'no_such_model'"),
        (python("math:cost"), "no attribute 'cost'"),
        (python("math:pi"), "is not a function"),
        ('"Evaluator Type" string "Python"', '"Function" string "model:cost"'),
    ],
)
def test_a_function_that_cannot_be_called_is_refused(evaluator, says):
    assert says in refusal(hopspack_deck(evaluator=evaluator))
