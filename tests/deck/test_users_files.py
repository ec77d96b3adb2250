"""No output takes the place of an input, and a file that is sought in vain gets a hint."""

import os
from pathlib import Path

import pytest
from decks import appspack_deck, command, refusal, remarks
from support import bowl_script, hopspack_deck

from hopspy.deck.deck import Override

pytestmark = pytest.mark.usefixtures("folder")

TEMPLATE = """"Evaluator Type" string "Template"
"Executable Name" string "./sim"
"Input Template" string "model.in"
"Linked Files" string "'steel data'"
"Objective Pattern" string "f"
"""
FUNCTION = '"Evaluator Type" string "Python"\n"Function" string "model:cost"'
SCRIPT = '"Executable Name" string "sh sim"'


def write_inputs():
    bowl_script()
    Path("model.in").write_text("{x1} {x2}")
    Path("steel data").write_text("7.8")
    Path("model.py").write_text("cost = sum")


@pytest.mark.parametrize("output", ["JSON File", "Solution File", "Cache Output File"])
@pytest.mark.parametrize(
    "evaluator, path, parameter",
    [
        (TEMPLATE, "sim", "Executable Name"),
        (TEMPLATE, "./model.in", "Input Template"),
        (TEMPLATE, "steel data", "Linked Files"),
        (FUNCTION, "model.py", "Function"),
        (SCRIPT, "sim", "Executable Name"),
    ],
)
def test_no_output_spoils_a_file_of_the_evaluator(output, evaluator, path, parameter):
    write_inputs()
    said = refusal(
        hopspack_deck(evaluator=evaluator), [Override.parse(f"Mediator/{output}={path}")]
    )
    assert f'cannot be written: it is also named by "{parameter}"' in said


def test_no_output_spoils_a_journal_another_deck_or_the_options():
    bowl_script()
    deck, other = hopspack_deck(), appspack_deck(name="other.apps")
    Path("options").write_text("tol = 0.1")
    assert command(deck, "--max-evaluations", "1").returncode == 0
    for path, why in [
        (".hopspy/deck-0001.jsonl", "it is a journal"),
        (other, "it is a deck"),
        ("options", 'named by "Options File"'),
    ]:
        done = command(deck, "--json", path, "--input", "options")
        assert done.returncode == 2 and why in done.stderr
    assert "named by" in command(other, "--json", "sim").stderr


def test_earlier_results_are_replaced_and_keep_their_mode_even_if_the_evaluator_reads_them():
    bowl_script()
    deck = hopspack_deck(evaluator='"Executable Name" string "test -e out.jsonl; ./sim"')
    arguments = deck, "--max-evaluations", "1", "--json", "out.jsonl"
    assert command(*arguments).returncode == 0
    os.chmod("out.jsonl", 0o600)
    assert command(*arguments).returncode == 0
    assert os.stat("out.jsonl").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("evaluator", [TEMPLATE, FUNCTION.replace("model", "far"), SCRIPT])
def test_files_beside_a_deck_in_another_folder_are_pointed_out(evaluator, monkeypatch):
    os.mkdir("tank")
    with monkeypatch.context() as there:
        there.chdir("tank")
        write_inputs()
        Path("far.py").write_text("cost = sum")
        hopspack_deck(evaluator=evaluator)
    assert command("check", "tank/deck.txt").stderr.count("first run: cd tank") == 1


def test_a_command_that_changes_folder_itself_gets_no_such_hint():
    os.mkdir("tank")
    bowl_script("tank/sim")
    line = '"Executable Name" string "cd tank && ./sim"'
    assert remarks(hopspack_deck(evaluator=line, name="tank/deck.txt")) == ""


def test_a_missing_or_empty_deck_is_explained():
    Path("params.txt").write_text("\n")
    assert "it is empty" in command("convert", "params.txt").stderr
    for name in ("params", "parms.txt"):
        assert refusal(name).endswith('did you mean "params.txt"?')
