"""Shell completion, and help with a mistyped command."""

import os
import subprocess
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import ENVIRONMENT, hopspack_deck, run

from hopspy.cli.main import main

pytestmark = pytest.mark.usefixtures("folder")


def offers(line, shell="bash"):
    """The answers to a TAB at the end of the line, which is split as bash does."""
    last = len(line.split(" ")) - 1 if shell != "fish" else line.split(" ")[-1]
    asked = {"_HOPSPY_COMPLETE": f"{shell}_complete", "COMP_WORDS": line, "COMP_CWORD": str(last)}
    return CliRunner().invoke(main, env=asked, prog_name="hopspy", catch_exceptions=False).stdout


def test_bash_offers_decks_beside_commands():
    hopspack_deck(name="cooler.txt")
    Path("cooler.log").write_text("no deck")
    os.mkfifo("channel")
    line = """eval "$(_HOPSPY_COMPLETE=bash_source hopspy)"
    COMP_WORDS=(hopspy c) COMP_CWORD=1; _hopspy_completion hopspy; echo "${COMPREPLY[@]}" """
    done = subprocess.run(["bash", "-c", line], env=ENVIRONMENT, capture_output=True, text=True)
    assert done.stdout.split() == ["cooler.txt", "check", "convert"]


@pytest.mark.parametrize("shell", ["zsh", "fish"])
def test_other_shells_are_told_to_add_files_to_the_commands(shell):
    answer = offers("hopspy ch", shell)
    assert 0 < answer.index("check") < answer.index("file")  # else zsh loses the commands


@pytest.mark.parametrize(
    "line, names",
    [
        ("hopspy deck.txt --method m", ["model", "mads", "multistart", "mlsl"]),
        ("hopspy check deck.txt --method scipy:co", ["scipy:COBYLA", "scipy:COBYQA"]),
        ("hopspy deck.txt --method scipy : Ne", ["Nelder-Mead", "Newton-CG"]),
        ("hopspy --max", ["--max-evaluations", "--max-time"]),
    ],
)
def test_options_and_methods_are_offered(line, names):
    assert offers(line).split() == [f"plain,{name}" for name in names]


@pytest.mark.parametrize(
    "line, says",
    [
        ("chekc deck.txt", 'no command or deck "chekc"; did you mean "check"?'),
        ("rnu deck.txt", 'did you mean "run"?'),
        ("inti", 'did you mean "init"?'),
        ("deck", "deck: error: cannot read it"),
        ("checks", "checks: error: this is no deck"),
    ],
)
def test_a_mistyped_command_gets_a_suggestion_but_a_file_does_not(line, says):
    Path("checks").write_text('@ "Other"\n')
    done = CliRunner().invoke(main, line.split())
    assert done.exit_code == 2 and says in done.stderr


@pytest.mark.parametrize(
    "line, says",
    [
        ("help", "did you mean --help?"),
        ("deck.txt check", "the command comes first: hopspy check deck.txt"),
        ("deck.txt --evaluate", "--evaluate is an option of hopspy check"),
        ("deck.txt --output a.html", "--output is an option of hopspy report"),
        ("report --workers 2", "--workers is an option of hopspy run"),
        ("deck.txt --worker 2", "No such option"),
    ],
)
def test_a_word_in_the_wrong_place_is_told_the_right_one(line, says):
    done = CliRunner().invoke(main, line.split())
    assert done.exit_code == 2 and says in done.stderr


def test_the_mpi_command_completes_without_mpi():
    asked = {"COMP_WORDS": "hopspy-mpi --max-e", "COMP_CWORD": "1", "MPI4PY_LIBMPI": "/no/lib.so"}
    asked["_HOPSPY_MPI_COMPLETE"] = "bash_complete"
    done = run(command="hopspy-mpi", env=ENVIRONMENT | asked)
    assert done.stdout.split() == ["plain,--max-evaluations"]
