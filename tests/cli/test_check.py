"""`hopspy check`."""

import os
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner
from faults import HANG, PYTHON_MODEL, assert_ended, hung, model, running
from support import bowl_script, calls, hopspack_deck, run, script, wait_for

from hopspy.cli.main import main

pytestmark = pytest.mark.usefixtures("folder")
FILES = '"Solution File" string "best.txt"\n"Cache Output File" string "cache.txt"'


def check(*arguments, deck="deck.txt"):
    """The exit status, standard output with single blanks, and standard error."""
    done = CliRunner().invoke(main, ["check", deck, *arguments], catch_exceptions=False)
    return done.exit_code, " ".join(done.stdout.split()), done.stderr


def test_it_shows_the_problem_as_understood_and_touches_nothing():
    bowl_script()
    hopspack_deck(
        problem='"Variable Names" charvec 2 span gap\n"Objective Type" string "Maximize"',
        mediator=f'{FILES}\n"Number Threads" int 4',
        more='@ "Linear Constraints"\n"Inequality Matrix" matrix 2 2\n1 -2.5\n0 1\n'
        '"Inequality Lower" vector 2 -3 0.5\n"Inequality Upper" vector 2 1 DNE',
    )
    status, out, err = check(
        *("--set", "Problem Definition/Upper Bounds=1 3", "--max-time", "9", "--json", "r.json")
    )
    assert (status, err, sorted(os.listdir())) == (0, "", ["deck.txt", "sim"])
    for fact in [
        "dialect HOPSPACK 2 goal maximize",
        "name lower upper scaling start span -1 1 1 0 gap -1 3 1 1",
        "-3 <= span - 2.5 gap <= 1 gap >= 0.5",
        "method GSS Step Tolerance = 0.01, by default",
        "after 9 s",
        'Executable Name = "./sim"',
        "workers 3",
        'Solution File = "best.txt" JSON File = "r.json" a new journal',
    ]:
        assert fact in out


def test_a_range_far_from_the_default_scaling_is_pointed_out():
    bowl_script()
    hopspack_deck()
    assert "far from" not in check()[1]
    wide = "--set", "Problem Definition/Upper Bounds=1 1e5"
    assert "a scaling of 1 is far from the range of x2" in check(*wide)[1]
    assert "far from" not in check(*wide, "--set", "Problem Definition/Scaling=1 1")[1]


def test_every_mistake_has_its_line_and_a_suggestion():
    bowl_script()
    hopspack_deck(problem='"Intial X" vector 2 0 0', citizen='"Type" string "GSSS"')
    status, out, err = check("--evaluate")
    first, second = err.splitlines()
    assert (status, out, calls()) == (2, "", [])
    assert first.startswith("deck.txt:2: warning") and 'did you mean "Initial X"?' in first
    assert second.startswith("deck.txt:12: error") and 'did you mean "GSS"?' in second
    status, out, _ = check("--set", "Citizen 1/Type=GSS")
    assert status == 0 and out.endswith("can be run, but has 1 warning.")


def test_evaluate_runs_the_start_once_and_shows_the_exchange():
    bowl_script()
    hopspack_deck(problem='"Initial X" vector 2 0.5 0', mediator=FILES)
    status, out, _ = check("--evaluate")
    assert status == 0 and [x for _, x in calls()] == [(0.5, 0.0)]
    assert sorted(os.listdir()) == ["calls.log", "deck.txt", "sim"]
    for fact in ["command ./sim input.", "F 2 5.00000000000000e-01", " 1 0.12", " time "]:
        assert fact in out
    assert out.endswith("read as objective = 0.12 the point is feasible")


@pytest.mark.parametrize(
    "output, status, reading",
    [
        (r"1\n3\n1\n0\n1\n-2\n", 0, "0, which holds inequality 1 = -2, which is violated"),
        (r"1\nDNE\n1\n0\n1\n2\n", 1, "the point has no value"),
        (r"1\n3\n", 1, "a failure: Not enough vector components found."),
        (r"no \033[2Jmesh\n", 1, "no ?[2Jmesh expected there"),
        (r"failed\n" + r"more\n" * 1000, 1, "... 961 more lines ..."),
    ],
    ids=["infeasible", "DNE", "short", "message", "long"],
)
def test_it_says_how_the_output_was_read(output, status, reading):
    script("sim", f"#!/bin/sh\nprintf '{output}' > $2\n")
    hopspack_deck(problem='"Number Nonlinear Eqs" int 1\n"Number Nonlinear Ineqs" int 1')
    found, out, err = check("--evaluate", "--method", "auto")
    assert (found, reading in out, "gave no value" in err) == (status, True, bool(status))


def test_an_appspack_deck_has_hard_constraints():
    script("sim", "#!/bin/sh\nprintf '3\\n-1\\n' > $2\n")
    Path("deck.txt").write_text(
        '@ "Bounds"\n"Lower" vector 1 0\n"Upper" vector 1 4\n'
        '@ "Evaluator"\n"Executable Name" string "./sim"\n'
    )
    status, out, _ = check("--evaluate")
    assert status == 1 and "dialect APPSPACK 4" in out and "x1 0 4 4 2" in out
    assert "objective = 3 hard constraint 1 = -1, which is violated" in out


def test_a_function_that_raises_shows_where():
    model(before="1 / 0")
    hopspack_deck(evaluator=PYTHON_MODEL)
    status, out, _ = check("--evaluate")
    assert status == 1 and "argument [0.0, 0.0]" in out
    assert "a failure: ZeroDivisionError" in out and 'model.py", line 5' in out


def test_a_deck_can_come_through_a_pipe():
    bowl_script()
    reading, writing = os.pipe()
    with open(writing, "w") as pipe:
        pipe.write(Path(hopspack_deck()).read_text())
    with open(reading):
        status, out, _ = check(deck=f"/dev/fd/{reading}")
    assert status == 0 and "method GSS" in out


def test_a_signal_ends_the_evaluator():
    bowl_script(before=HANG)
    with running("hopspy", "check", hopspack_deck(), "--evaluate") as process:
        wait_for(hung)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert_ended(hung())
    assert not list(Path().glob("input.*"))


@pytest.mark.parametrize(("method", "is_kept"), [("crs", True), ("mlsl", False)])
def test_a_method_keeps_the_parameters_of_a_first_citizen_of_its_type(method, is_kept, folder):
    bowl_script()
    deck = hopspack_deck(citizen='"Type" string "CRS"\n"Population Size" int 17\n"Display" int 1')
    done = run(deck, "--method", method, "--max-evaluations", "1")
    assert done.returncode == 0 and ("Population Size = 17" in done.stdout) == is_kept
