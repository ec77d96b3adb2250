"""`hopspy init`."""

import os
import re
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from click.testing import CliRunner

import hopspy
from hopspy.cli.main import main
from hopspy.cli.starter_projects import LANGUAGES
from hopspy.deck.reader import read_deck
from hopspy.problem.request import Request

pytestmark = pytest.mark.usefixtures("folder")


def init(*arguments, **environment):
    return CliRunner().invoke(main, ["init", *arguments], env=environment, catch_exceptions=False)


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_evaluator_runs_as_it_is(language):
    if (compiler := LANGUAGES[language].compiler) and not shutil.which(compiler):
        pytest.skip(f"{compiler} is not installed")
    done = init("new folder", "--language", language)
    assert done.exit_code == 0 and "  cd 'new folder'\n  hopspy check params.txt" in done.stdout
    with chdir("new folder"):
        plan = read_deck("params.txt")
        assert plan.remarks == [] and plan.specs[0].kind.title == "Auto"
        assert plan.evaluator.evaluate(0, Request((2.0, 7.0))).blocks.values == pytest.approx(
            [14 + 288 / 7]
        )
        assert plan.evaluator.evaluate(1, Request((1.0, 1.5))).message == "too tall"


def test_the_deck_solves_its_problem_and_its_comments_can_be_switched_on():
    init("--language", "shell")
    assert hopspy.solve("params.txt").x == pytest.approx([4, 4], abs=1e-2)
    text = re.sub(r'(?m)^# (?=["@ ])(?!"Number Nonlinear)', "", Path("params.txt").read_text())
    Path("params.txt").write_text(text)
    plan = read_deck("params.txt")
    assert (
        plan.problem.space.region.has_rows
        and plan.problem.space.integers
        and len(plan.writers) == 1
    )
    assert plan.problem.space.variable_types == "CO"  # an I would reach the evaluator as a fraction
    assert not [line for line in plan.remarks if "Initial X" not in line]


@pytest.mark.parametrize("name", ["params.txt", "evaluator.c", "evaluator"])
def test_nothing_is_written_if_a_name_is_taken(name):
    Path(name).symlink_to("elsewhere")
    done = init("--language", "c")
    assert done.exit_code == 2 and done.stderr.startswith(f"{name}: error: already there")
    assert os.listdir() == [name]


def test_without_a_compiler_the_first_step_is_to_compile():
    done = init("--language", "fortran", FC="false")
    assert done.exit_code == 0 and "Next:\n  false -O2 -o evaluator evaluator.f90\n" in done.stdout


def test_a_folder_that_cannot_be_made_is_explained():
    Path("file").touch()
    done = init("file/folder")
    assert done.exit_code == 1 and "cannot write file/folder: Not a directory" in done.stderr
