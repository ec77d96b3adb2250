"""What a deck means: its dialect, its names and types, and what is said of doubtful lines."""

import math
from pathlib import Path

import pytest
from decks import appspack_deck, line_of, remarks
from support import bowl_script, hopspack_deck

from hopspy.deck.classic.appspack import is_version_4
from hopspy.deck.deck import Deck
from hopspy.deck.reader import read_deck
from hopspy.plan import Launcher


@pytest.fixture(autouse=True)
def evaluator(folder):
    bowl_script()


@pytest.mark.parametrize(
    ("heading", "linear", "solver", "version"),
    [
        ("Bounds", "", "", 4),
        ("Bounds", '"Is Lower" vector 2 1 1', '"Initial F" double 1', 4),
        ("Bounds", "", '"Machine Epsilon" double 1e-13', 4),
        ("Linear", "", "", 5),
        ("Bounds", '"Lower" vector 2 0 DNE', "", 5),
        ("Bounds", '"Machine Epsilon" double 1e-13', "", 5),
        ("Bounds", '"Equality Matrix" matrix 1 2\n1 1', "", 5),
        ("Bounds", "", '"Initial F" vector 1 1', 5),
        ("Bounds", "", '"Snap To Boundary" bool true', 5),
        ("Bounds", "", '"solution file" string "best"', 5),
    ],
)
def test_the_appspack_version_is_told_from_the_deck(heading, linear, solver, version):
    assert is_version_4(Deck(appspack_deck(linear, solver, heading=heading))) == (version == 4)


def test_the_dialect_is_told_from_the_sublists_not_the_file_name():
    assert read_deck(hopspack_deck(name="a.apps")).specs[0].kind.title == "GSS"
    assert read_deck(appspack_deck(name="a_params.txt")).specs[0].kind.title == "APPS"


def test_bounds_beside_linear_are_not_read():
    plan = read_deck(appspack_deck(more='@ "Bounds"\n"Lower" vector 2 0 0'))
    assert plan.problem.lower.tolist() == [-1, -1]
    assert '"Bounds" is not used' in "".join(plan.remarks)


def test_a_vector_as_fortran_writes_it():
    line = '      "Lower Bounds" vector       2   -0.2500000E+01  DNE    '
    plan = read_deck(hopspack_deck(f'{line}\n"Scaling" vector 2 1 1'))
    assert plan.problem.lower.tolist() == [-2.5, -math.inf]


def test_default_scaling_is_ones_for_hopspack_and_the_range_for_appspack():
    assert read_deck(hopspack_deck()).problem.scaling.tolist() == [1, 1]
    assert read_deck(appspack_deck()).problem.scaling.tolist() == [2, 2]


def test_a_type_that_plainly_means_the_same_is_accepted():
    problem = '"Objective Target" int 1\n"Initial X" vector 2 0 0\n"Initial F" double 4.5'
    budget, tolerance = '"Maximum Evaluations" double 5', '"Step Tolerance" int 1'
    plan = read_deck(hopspack_deck(problem, mediator=budget, citizen=tolerance))
    assert (plan.rules.target, plan.rules.budget) == (1, 5)
    assert plan.problem.start_outcome.blocks.values == (4.5,)
    assert plan.specs[0].settings["Step Tolerance"] == 1
    assert plan.remarks == []


def test_a_negative_budget_is_no_limit():
    assert read_deck(hopspack_deck(mediator='"Maximum Evaluations" int -1')).rules.budget is None


def test_another_letter_case_counts_with_a_note():
    plan = read_deck(hopspack_deck(mediator='"Cache enabled" bool false'))
    assert not plan.rules.cache_enabled
    note = 'note: "Cache enabled" is read as "Cache Enabled"'
    assert plan.remarks == [f"{line_of('Cache enabled')} {note}"]


def test_of_two_entries_hopspack_takes_the_first_and_appspack_the_last():
    twice = '"Maximum Evaluations" int 5\n"Maximum Evaluations" int 7'
    for write, where, wins, loses in (
        (hopspack_deck, "mediator", 5, 7),
        (appspack_deck, "solver", 7, 5),
    ):
        plan = read_deck(write(**{where: twice}))
        assert plan.rules.budget == wins
        warning = f'{line_of(f"int {loses}")} warning: "Maximum Evaluations" is given twice'
        assert warning in "".join(plan.remarks)


@pytest.mark.parametrize(
    ("where", "line", "hint"),
    [
        ("citizen", '"Step Tolerence" double 0.1', 'did you mean "Step Tolerance"?'),
        ("mediator", '"Max Evaluations" int 9', 'did you mean "Maximum Evaluations"?'),
        ("more", '@ "Linear Constraint"', 'did you mean "Linear Constraints"?'),
        ("citizen", '"Precision" int 6', 'it belongs in "Mediator"'),
        ("more", '"Solution File" string "best"', "outside any sublist"),
        ("more", "@ Solver", 'write @ "Solver"'),
        ("more", "@ 'Solver'", 'write @ "Solver"'),
        ("more", '@ "Citizen 2"', '"Citizen Count" is 1'),
        ("mediator", '"Colour" vector 2 1', "this line is not used"),
        ("mediator", "remember the mesh", "this line is not used"),
        ("mediator", '"Display" int 9', "using 2"),
        ("problem", '"Initial F" vector 1 3', 'not used without "Initial X"'),
        ("problem", '"Objective Percent Error" double 3', '"Objective Target"'),
        ("problem", '"Initial X" vector 2 5 0', "the search starts from (1, 0)"),
    ],
)
def test_a_line_that_is_not_used_gets_a_warning(where, line, hint):
    said = remarks(hopspack_deck(**{where: line}))
    assert said.startswith(f"{line_of(line)} warning:")
    assert hint in said


def test_citizens_past_the_count_do_not_run():
    plan = read_deck(hopspack_deck(more='@ "Citizen 2"\n"Type" string "GSS"'))
    assert [spec.name for spec in plan.specs] == ["Citizen 1"]


@pytest.mark.parametrize(
    ("more", "launcher", "workers"),
    [
        ("", Launcher.SERIAL, 1),
        ("", Launcher.THREADS, 7),
        ("", Launcher.MPI, 2),
        ('"Threads" int 4', Launcher.THREADS, 3),
        ('"Reserved Citizen Workers" int 2', Launcher.THREADS, 5),
    ],
)
def test_each_program_reads_only_its_own_worker_count(more, launcher, workers):
    counts = f'"Number Threads" int 8\n"Number Processors" int 3\n{more}'
    assert read_deck(hopspack_deck(mediator=counts), launcher=launcher).workers == workers


def test_appspack_needs_no_bounds_given_scaling():
    Path("deck.txt").write_text(
        '@ "Linear"\n"Scaling" vector 2 1 1\n"Inequality Matrix" matrix 6 2\n'
        + "1 0\n0 1\n1 1\n-1 0\n0 -1\n1 -1\n"
        + '"Inequality Upper" vector 6 1 1 1 1 1 DNE\n'
        + '@ "Evaluator"\n"Executable Name" string "./sim"'
    )
    region = read_deck("deck.txt").problem.space.region
    assert region.inequalities.matrix.shape == (6, 2)
    assert region.upper.tolist() == [math.inf, math.inf]


def test_appspack_says_that_the_start_is_not_evaluated_unless_its_value_is_given():
    start = '"Initial X" vector 2 0 0'
    assert "not evaluated unless the search returns" in remarks(appspack_deck(solver=start))
    assert remarks(appspack_deck(solver=f'{start}\n"Initial F" double 4.5')) == ""
