"""`hopspy convert`, and the parameters that a converted deck relies on."""

import os
from pathlib import Path

import pytest
from decks import appspack_deck, command, refusal
from support import bowl_script, hopspack_deck, run

from hopspy.deck.classic.conversion import convert
from hopspy.deck.reader import read_deck

pytestmark = pytest.mark.usefixtures("folder")

FILES = '"Cache Output File" string "cache"\n"Solution File" string "best"\n'
QUICK = '"Step Tolerance" double 0.1\n'
ROWS = """"Inequality Matrix" matrix 2 2
1 1
1 -0.1
"Inequality Lower" vector 2 0.4 DNE
"Equality Matrix" matrix 1 2
1 3
"Equality Bound" vector 1 0.1
"Machine Epsilon" double 1e-10"""
GUARDED = """awk -v x=$x -v y=$y 'BEGIN {
  if (y > .9) print "no mesh"; else print x*x + y*y "\\n" x - .4 }' > $2; exit 3"""
CASES = {
    "defaults": {"solver": QUICK + FILES},
    "version 4": {
        "heading": "Bounds",
        "linear": '"Is Upper" vector 2 0 1\n"Scaling" vector 2 0.7 0.3',
        "solver": QUICK + '"Initial X" vector 2 0.97 0.1\n"Cache Output File" string "cache"',
    },
    "rows": {"linear": ROWS, "solver": QUICK + FILES + '"Initial X" vector 2 -1 -1'},
    "hard constraints": {
        "before": GUARDED,
        "solver": QUICK + FILES + '"Initial F" vector 2 0.5 1\n"Precision" int 9',
    },
    "budget": {
        "solver": FILES + '"Synchronous" bool true\n"Maximum Evaluations" int 6\n'
        '"Use Random Order" bool true\n"Random Seed" int 5\n"Cache File Precision" int 4'
    },
    "negative budget": {"solver": '"Maximum Evaluations" int -1'},
    "another method": {"solver": FILES + '"Method" string "gss"\n"Function Tolerance" double 0.1'},
    "options file": {"solver": '"Options File" string "options"\n"Function Tolerance" double 0.1'},
}


def traces(deck, *options):
    """All that a run leaves behind."""
    Path("best").write_text("an earlier solution\n")
    assert command(deck, "--no-journal", *options).returncode == 0
    left = {
        path: path.read_text()
        for path in map(Path, ("calls.log", "cache", "best"))
        if path.exists()
    }
    for path in left:
        path.unlink()
    return left


@pytest.mark.parametrize("case", CASES)
def test_a_converted_deck_makes_the_same_calls_and_files(case):
    lines = dict(CASES[case])
    bowl_script(before=lines.pop("before", ""), appspack=True)
    Path("options").write_text("tol = 0.05\nstep = 0.3\n")
    old = appspack_deck(**lines)
    Path("new.txt").write_text(convert(old).text)
    assert traces("new.txt") == traces(old) != {}
    assert "is not used" not in "".join(read_deck("new.txt").remarks)


@pytest.mark.parametrize("method", ["", "gss"])
def test_a_converted_deck_has_the_same_rules_under_any_method(method):
    bowl_script(appspack=True)
    old = appspack_deck(solver=QUICK + (method and f'"Method" string "{method}"'))
    Path("new.txt").write_text(convert(old).text)
    assert read_deck("new.txt").rules == read_deck(old).rules


def test_comments_are_kept_and_losses_are_said():
    solver = '# fine enough\n"Step Tolerance" double 0.1 # für Bob\n"Step Tolerence" double 1'
    done = run("convert", appspack_deck(solver=solver, evaluator='"Executable Name" string "a#b"'))
    assert done.returncode == 0 and os.listdir() == ["deck.txt"]
    assert '# fine enough\n# für Bob\n"Step Tolerance" double 0.1\n' in done.stdout
    assert '\n"Executable Name" string "a#b"\n' in done.stdout and "\n#b" not in done.stdout
    assert '"Step Tolerence" is no parameter' in done.stderr and '"Final Min"' in done.stderr
    assert all(f"# {line}\n" in done.stdout for line in done.stderr.splitlines())


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (hopspack_deck, "a HOPSPACK deck already"),
        (lambda: appspack_deck(heading="Liner"), "no APPSPACK deck"),
        (lambda: appspack_deck('"Lower" vector 2 3 3'), "leaves no room"),
        (lambda: "missing.txt", "cannot read it"),
    ],
)
def test_what_cannot_be_converted_is_refused(make, text):
    done = command("convert", make())
    assert (done.returncode, done.stdout) == (2, "") and text in done.stderr


def test_appspack_files_have_no_place_for_nonlinear_constraints():
    bowl_script()
    evaluator = '"Executable Name" string "./sim"\n"File Protocol" string "APPSPACK"'
    assert "no place" in refusal(hopspack_deck('"Number Nonlinear Eqs" int 1', evaluator))
