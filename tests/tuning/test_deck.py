"""Tuning decks: wrong ones, and the real command with signals and MPI."""

import re
import signal
from pathlib import Path

import pytest
from decks import command, forked
from faults import (
    assert_ended,
    hang_from,
    hung,
    journal,
    kill_with_children,
    mend,
    output,
    result,
    running,
)
from support import MPI_SITE, needs_mpi, script, wait_for

import hopspy
from hopspy.deck.deck import Deck
from hopspy.plan import Launcher
from hopspy.tuning.deck import translate_tuning

pytestmark = pytest.mark.usefixtures("folder")

DECK = """@ "Tuning"
"Objective" string "sum(COST)"
"Problems" string "data/*"
"Validation Problems" string "'data/c c'"
@ "Evaluator"
"Command" string "./solve {n} {way} {problem}"
@ "Constraints"
"small" string "n <= 9"
@ "Parameter n"
"Type" string "integer"
"Default" int 1
"Lower" int 0
"Upper" int 12
@ "Parameter way"
"Type" string "categorical"
"Values" string "slow 'very slow' fast"
"Neighbours" string "slow: fast; 'very slow': slow"
"Default" string "slow"
@ "Measure COST"
"Pattern" string "cost"
"Lower" double 0
"""


def write_deck(old="", new="", before=""):
    """The cost is least, 1 on each problem, for n = 6 and the fast way."""
    Path("data").mkdir()
    for name in ("a", "b", "c c"):
        Path("data", name).touch()
    script(
        "solve",
        f"""#!/bin/sh
echo "$1 $2 $3" >> calls.log
{before}
[ "$2" = fast ] && base=1 || base=5
echo "cost: $((base + ($1 - 6) * ($1 - 6)))"
""",
    )
    assert old in DECK
    Path("deck.txt").write_text(DECK.replace(old, new, 1))


def runs():
    return Path("calls.log").read_text().splitlines()


def plan():
    return translate_tuning(Deck("deck.txt"), Launcher.THREADS)


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ("sum(COST)", "sum(COST", 2, "lacks a closing bracket"),
        ("sum(COST)", "sum(CSOT)", 2, 'did you mean "COST"'),
        ('"Objective"', '"Goal"', 1, '"Objective" is missing'),
        ("data/*", "dta/*", 3, "matches nothing"),
        ("'data/c c'", "data/*", 4, "leaves none to tune on"),
        ('@ "Evaluator"', '"Maximum Evaluations" int 3\n@ "Evaluator"', 5, "need 4 runs"),
        ('@ "Evaluator"', '"JSON File" string "deck.txt"\n@ "Evaluator"', 5, "also the deck"),
        ('@ "Evaluator"', '"JSON File" string "solve"\n@ "Evaluator"', 5, "it is also"),
        ('@ "Evaluator"', '"JSON File" string "data/a"\n@ "Evaluator"', 5, "one of the problems"),
        ("./solve", "./slove", 6, "no such file"),
        ('"Command"', '"Function"', 6, "module:name"),
        ('"Command"', '# "Command"', 5, '"Command" is missing'),
        ("n <= 9", "n >= 2", 8, '"small" does not hold for the defaults'),
        ("n <= 9", "COST <= 9", 8, "a value for each problem"),
        ("Parameter n", "Parameter 2n", 9, "is no name"),
        ("Parameter n", "Parameter problem", 9, "is built in"),
        ("Parameter n", "Parameter COST", 19, "is used twice"),
        ('"integer"', '"int"', 10, "must be one of"),
        ('"Default" int 1', '"Default" int 13', 11, "is 13, outside its bounds 0 and 12"),
        ('"Default" int 1', '"Default" double 1.5', 11, "whole number"),
        ('"Default" int 1', "", 9, '"Default" is missing'),
        ('"Lower" int 0', '"Lower" int 20', 13, "leaves no room"),
        ("slow 'very slow' fast", "slow slow", 16, 'has "slow" twice'),
        ("slow: fast", "slow: fats", 17, 'did you mean "fast"'),
        ("slow: fast", "slow fast", 17, '"value: others" is due'),
        ('string "slow"', 'string "medium"', 18, "none of the values"),
        ('"cost"', '"cost("', 20, "no regular expression"),
    ],
)
def test_a_mistake_is_an_error_with_its_line(old, new, line, says):
    write_deck(old, new)
    with pytest.raises(hopspy.InputError) as refusal:
        plan()
    errors = str(refusal.value).splitlines()
    assert [each for each in errors if each.startswith(f"deck.txt:{line}: error") and says in each]


def test_a_parameter_that_never_reaches_the_program_is_refused():
    write_deck(" {way}", "")
    with pytest.raises(hopspy.InputError, match=r'deck.txt:6: error: "Command" has no \{way\}'):
        plan()


def test_each_door_points_to_the_other():
    write_deck()
    with pytest.raises(hopspy.InputError, match="run it with hopspy tune"):
        hopspy.solve("deck.txt")
    Path("deck.txt").write_text(DECK.replace("Tuning", "Tunning"))
    done = command("tune", "deck.txt")
    assert done.returncode == 2 and "no tuning deck" in done.stderr and '"Tuning"?' in done.stderr
    assert not Path("calls.log").exists() and not Path(".hopspy").exists()


def test_check_shows_the_study_and_tries_one_run():
    write_deck()
    done = command("check", "deck.txt", "--evaluate")
    for text in ("n: integer from 0 up to 12, by default 1", "2: data/a, data/b", "COST = 30"):
        assert text in done.stdout
    assert (done.returncode, runs()) == (0, ["1 slow data/a"])


def assert_tuned():
    found = result()
    assert (found["parameters"], found["f"]) == ({"n": 6, "way": "fast"}, 2)
    assert found["validation"]["by_problem"] == {"data/c c": [30, 1]}
    assert found["evaluations"] == len(journal())


def test_the_result_shows_the_defaults_beside_the_tuned_values():
    write_deck()
    done = forked("tune", "deck.txt", "--json", "result.json", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    assert_tuned()
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    for line in ("data/a 30 1 96.7%", "On validation 30 1 96.7%"):
        assert line in lines
    changes = [line.split() for line in lines if line.startswith(("n ", "way "))]
    assert [each[:3] for each in changes] == [["n", "1", "6"], ["way", "slow", "fast"]]
    assert all(0 < float(each[3].rstrip("%")) < 100 for each in changes)
    assert runs()[:2] == ["1 slow data/a", "1 slow data/b"] and len(set(runs())) == len(runs())


def test_a_failure_of_the_defaults_is_told():
    write_deck(before='[ "$2$3" = slowdata/a ] && exit 4')
    done = command("tune", "deck.txt", "--max-evaluations", "8")
    assert (
        "warning: the defaults fail on data/a" in done.stderr and " Exit status 4." in done.stdout
    )


def test_a_program_that_always_fails_ends_the_run_with_its_first_failure():
    write_deck(before="echo no licence; exit 9")
    done = command("tune", "deck.txt", "--json", "result.json")
    assert (done.returncode, result()["parameters"]) == (1, None) and len(runs()) <= 22
    assert "Exit status 9." in done.stderr and "output: no licence" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_resume_repeats_only_the_runs_that_were_in_flight(number):
    write_deck('@ "Evaluator"', '"Interruption" bool false\n@ "Evaluator"', before=hang_from(7))
    options = "tune", "deck.txt", "--workers", "2", "--json", "result.json"
    with running("hopspy", *options) as process:
        wait_for(lambda: len(hung()) == 4)  # both workers, so that none hangs after the kill
        process.send_signal(number)
        process.wait(120)
    for pid in hung() if number == signal.SIGKILL else ():
        kill_with_children(pid)
    assert_ended(hung())
    kept = len(journal())
    mend()
    assert command(*options, "--resume").returncode == 0
    assert_tuned()
    assert kept >= 5 and len({tuple(each["x"]) for each in journal()}) == len(journal())
    assert len(runs()) <= len(journal()) + 2


@needs_mpi
def test_under_mpi():
    write_deck()
    words = "mpirun", "-np", "3", "hopspy-mpi", "tune", "deck.txt", "--json", "result.json"
    with running(*words, env=MPI_SITE) as job:
        assert job.wait(120) == 0, output()
    assert_tuned()
    assert {each["worker"] for each in journal()} == {1, 2}


def test_a_python_function_that_ends_its_process_has_only_failed():
    write_deck('"Command" string "./solve {n} {way} {problem}"', '"Function" string "mine:cost"')
    Path("deck.txt").write_text(re.sub('"Pattern".*', "", Path("deck.txt").read_text()))
    Path("mine.py").write_text("""import os
def cost(parameters, problem):
    if parameters["n"] == 1 and parameters["way"] == "fast":
        os._exit(0)
    return {"COST": (1 if parameters["way"] == "fast" else 5) + (parameters["n"] - 6) ** 2}
""")
    assert command("deck.txt", "--json", "result.json").returncode == 0
    assert_tuned()
    assert result()["failed"] and result()["defaults"] == {"n": 1, "way": "slow"}
