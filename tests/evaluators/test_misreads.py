"""Numbers in output and in decks are read as they were meant, or not in silence."""

import os
from pathlib import Path

import pytest
from decks import answering, appspack_deck, command, files, refusal, remarks, solve
from reading import finding, printed
from support import hopspack_deck, script

from hopspy.deck.deck import Override
from hopspy.deck.reader import read_deck
from hopspy.evaluators.program.protocols import AppspackFiles, HopspackFiles
from hopspy.problem.outcome import Outcome

pytestmark = pytest.mark.usefixtures("folder")
SIM = '"Executable Name" string "./sim"\n'
BOUNDS = ([0.0], [1.0])


@pytest.mark.parametrize(
    ("word", "value"),
    [("1.-100", 1e-100), ("1.250000+2", 125), ("-.5-3", -5e-4), ("7.+10", 7e10), ("2.5Q-01", 0.25)],
)
def test_fortrans_exponents(word, value):
    assert printed(f"f = {word}\n", "^f") == value
    assert HopspackFiles(14, BOUNDS).read(f"1\n{word}\n").blocks.values == (value,)
    assert AppspackFiles().read(f"{word}\n").blocks.values == (value,)


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        ("^mass", "mass = \n0 of 12 steps converged", None),
        ("^mass", "mass\r\n\r\n12\r\n", None),
        ("^mass =", "mass = 4\nmass =\n12\n", None),
        (r"^mass\s*=\s*", "mass = \n0 of 12 steps converged", None),
        (r"^mass:\s*(\S+)", "mass:\n 3 warnings", None),
        (r"^mass:\s*(\S+)", "mass:\n 3.5\n", 3.5),
        (r"^mass:\n", "mass:\r\n 3.5 kg\r\n", 3.5),
        (r"^mass +stress\s+(\S+)", "mass stress\n3.5 20 MPa\n", 3.5),
        (r"f = ([-\d.]+)", "f = 1.5e-03", 1.5e-3),
        (r"f = ([-+\d.eE]+)", "f = 1.5D+02", 150),
        (r"f = ([\d.]+)", "f = 1.5dB", 1.5),
        ("^f", "f = 1.25-2.50", None),
        ("^f", "f = 2024-01", None),
    ],
)
def test_a_value_is_whole_and_from_its_own_line(pattern, text, value):
    assert printed(text, pattern) == value


def test_the_way_to_a_value_in_the_next_line_is_told():
    assert finding("mass:\n 3.5\n", "^mass").account.endswith(r"in .*\n")
    assert printed("mass:\n 3.5\n", r"^mass.*\n") == 3.5


@pytest.mark.parametrize("form", ["{}.0", "{}.", "{:.18e}", "{}.0D+00"])
def test_a_count_may_be_written_as_a_real(form):
    one, none, two = map(form.format, (1, 0, 2))
    outcome = HopspackFiles(14, BOUNDS, 0, 2).read(f"{one}\n5\n{none}\n{two}\n6\n7\n")
    assert outcome == Outcome.numbered((5,), (), (6, 7))
    assert HopspackFiles(14, BOUNDS).read(f"{one}\n").message == one
    assert HopspackFiles(14, BOUNDS).read("1.5\n5\n").message == "1.5"
    answering("1\n1\n")
    rows = f'@ "Linear Constraints"\n"Equality Matrix" matrix {one} {two}\n1 1\n'
    rows += f'"Equality Bounds" vector {one} 0'
    problem = read_deck(hopspack_deck(f'"Initial X" vector {two} 1 -1', more=rows)).problem
    assert problem.space.start == (1, -1) and problem.space.region.has_rows


@pytest.mark.parametrize(
    ("text", "seconds"), [("10 min", 600), ("2h", 7200), ("1.5 Days", 129600), ("250 ms", 0.25)]
)
def test_a_time_may_have_a_unit(text, seconds):
    answering("1\n1\n")
    for deck in (
        hopspack_deck(mediator=f'"Maximum Time" double {text} # at most', name="h.txt"),
        appspack_deck(solver=f'"Maximum Time" double {text}'),
    ):
        assert read_deck(deck).rules.seconds == seconds and "warning" not in remarks(deck)
    setting = Override.parse(f"Mediator/Maximum Time={text}")
    assert read_deck(hopspack_deck(), [setting]).rules.seconds == seconds


@pytest.mark.parametrize(
    ("line", "rest"),
    [
        ('"Maximum Evaluations" int 10 k', "k"),
        ('"Cache Comparison Tolerance" double 1 %', "%"),
        ('"Maximum Evaluations" int 10 ! at most', None),
    ],
)
def test_any_other_text_after_a_number_is_warned_of(line, rest):
    answering("1\n1\n")
    said = remarks(hopspack_deck(mediator=line))
    assert f'without the "{rest}" that follows' in said if rest else not said


@pytest.mark.parametrize("rest", ["m", "h 30 min"])
def test_text_after_a_number_of_hopspys_own_is_refused(rest):
    answering("1\n1\n")
    said = refusal(hopspack_deck(mediator=f'"Maximum Time" double 1 {rest}'))
    assert f'without the "{rest}" that follows' in said


def test_a_typed_range_is_no_number():
    answering("1\n1\n")
    assert '"1.5-3" where a number' in refusal(hopspack_deck('"Objective Target" double 1.5-3'))
    assert read_deck(hopspack_deck('"Objective Target" double 1.-100')).rules.target == 1e-100


def test_options_take_counts_as_reals_and_times_with_units():
    answering("1\n1\n")
    done = command("check", hopspack_deck(), "--max-evaluations", "1e2", "--max-time", "2min")
    assert done.returncode == 0 and "100 evaluations" in done.stdout and "120 s" in done.stdout
    for wrong in (["--timeout", "10", "min"], ["--workers", "1.5"], ["--max-time", "3k"]):
        assert command("check", "deck.txt", *wrong).returncode == 2


@pytest.mark.parametrize("line", ["./sim", "sh sim", "A=1 ./sim"])
@pytest.mark.parametrize("prefix", ["my runs/in", "in$(touch RAN)", "it's;*"])
def test_a_prefix_stays_text(line, prefix):
    os.mkdir("my runs")
    script("sim", '[ -f "$1" ] && [ $# = 4 ] && printf "1\\n7\\n" > "$2"\n')
    more = f'"Input Prefix" string "{prefix}"\n"Output Prefix" string "{prefix} out"'
    deck = hopspack_deck(evaluator=f'"Executable Name" string "{line}"\n{more}')
    assert solve(deck, max_evaluations=1).fun == 7
    assert files() == {"deck.txt", "sim", "my runs"} and not list(Path("my runs").iterdir())


def test_two_spellings_of_one_prefix_are_refused():
    answering("1\n1\n")
    assert "must differ" in refusal(
        hopspack_deck(evaluator=f'{SIM}"Output Prefix" string "./input"')
    )


def test_a_hard_constraint_that_cannot_be_read_is_warned_of():
    assert "does not count as a hard constraint" in AppspackFiles().read("2\n-1,5\n").warning
    assert not AppspackFiles().read("2\ndone\n1.5\n").warning
