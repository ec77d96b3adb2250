"""The lines of standard output that users' scripts pick apart."""

import re
from pathlib import Path

import pytest
from decks import answering, appspack_deck, command
from support import bowl_script, calls, hopspack_deck

pytestmark = pytest.mark.usefixtures("folder")

START = '"Initial X" vector 2 1 -0.5\n'
POINT = "  Tag=0, x=[ 1.000e+00 -5.000e-01 ], State=EVL-F, ' Success: 1', F= 5.000e-01 "
NO_EXCESS = "|c(x)|_2 = 0.000e+00  |c(x)|_inf = 0.000e+00"
HOPSPACK_LINES = {
    "Mediator stopping - used the max number of evaluations (max = 1)": 1,
    f"Mediator best point found:\n{POINT}\n  Linear constr infeasibility:   {NO_EXCESS}": 1,
    "Evaluation breakdown:\n  Number executed by workers =    1\n"
    "  Number from cache          =    1\n  Number from pending list   =    0": 2,
    f"Conveyor received evaluated point:\n{POINT}": 3,
    "Evaluation executions grouped by message type:\n  'Success' :   1": 3,
    "Mediator queued points for Citizen 1:": 4,
    "Conveyor submitted tag 0 to a worker": 5,
}


def has(done, lines):
    return f"\n{lines}\n" in f"\n{done.stdout}"


@pytest.mark.parametrize("level", range(6))
def test_each_display_level_adds_its_lines(level):
    answering("1\n0.5\n")
    done = command(hopspack_deck(START, "", f'"Display" int {level}\n"Maximum Evaluations" int 1'))
    for lines, first_level in HOPSPACK_LINES.items():
        assert has(done, lines) == (level >= first_level), lines
    assert (done.stdout == "") == (level == 0)


@pytest.mark.parametrize(
    ("problem", "answer", "reason"),
    [
        ("", "1\n0.5", "no more citizen points to evaluate"),
        ('"Objective Target" double 0.5', "1\n0.5", "objective target reached (target = 0.5)"),
        (
            '"Objective Target" double 100\n"Objective Percent Error" double 10',
            "1\n103",
            "within 3% of objective target (threshold = 10%)",
        ),
        ("", "failed", "initial 5 evaluations failed"),
    ],
)
def test_the_reason_for_stopping(problem, answer, reason):
    answering(answer)
    done = command(hopspack_deck(problem))
    assert has(done, f"Mediator stopping - {reason}")
    assert has(done, "Mediator best point found:\n  none") == (answer == "failed")


def test_an_infeasible_best_point_is_marked_and_shows_its_constraints():
    answering("1\n0.5\n0\n2\n-3\n-4\n")
    penalty = '"Penalty Function" string "L1"\n"Penalty Parameter" double 1'
    deck = hopspack_deck(f'{START}"Number Nonlinear Ineqs" int 2', citizen=penalty)
    lines = command(deck).stdout.partition("Mediator best point found:")[2].splitlines()
    assert lines[0] == " (infeasible)"
    assert lines[2:5] == [
        "         , c_e=[(empty)], c_i=[-3.000e+00 -4.000e+00 ]",
        f"  Linear constr infeasibility:   {NO_EXCESS}",
        "  Nonlinear constr infeas:       |c(x)|_2 = 5.000e+00  |c(x)|_inf = 4.000e+00",
    ]


def test_only_the_final_point_shows_all_of_a_long_x():
    answering("1\n0.5\n")
    vectors = f'"Lower Bounds" vector 12{" 0" * 12}\n"Upper Bounds" vector 12{" 2" * 12}'
    deck = hopspack_deck(f'"Number Unknowns" int 12\n{vectors}', "", '"Display" int 3')
    before, _, after = command(deck, "--max-evaluations", "1").stdout.partition("point found:\n")
    assert "Size of x=12" in before
    assert after.split(",")[1] == f" x=[{' 1.000e+00 ' * 12}]"


def test_failed_points_can_be_counted_and_warnings_stay_off_standard_output():
    bowl_script(before='case $x in -*) echo no mesh > "$2"; exit;; esac')
    done = command(hopspack_deck(mediator='"Display" int 3\n"Colour" int 1'))
    assert done.stdout.count("F=(empty)") == sum(x < 0 for _, (x, _) in calls()) > 0
    assert ("Colour" in done.stdout, "Colour" in done.stderr) == (False, True)


@pytest.mark.parametrize(
    ("citizen", "mediator", "ending"),
    [
        ("", "", "complete: Converged - step length smaller than tolerance"),
        (
            '"Maximum Evaluations" int 9',
            "",
            "complete: Reached the evaluation limit for this citizen",
        ),
        ("", '"Maximum Evaluations" int 19', "did not complete"),
    ],
)
def test_a_citizen_prints_its_progress_and_its_end(citizen, mediator, ending):
    bowl_script()
    done = command(hopspack_deck("", "", mediator, f'"Display" int 1\n{citizen}'))
    assert has(done, f" GSS GssIterator {ending}")
    for pattern in (
        r" GSS New Best:\n  Tag=0, .*, Step=1, ParentTag=\(none\)\n",
        r" GSS New Best:\n  Tag=.*' Success: \d+', F=.* , Step=0.5, ParentTag=0, DirIx=0\n",
        r"  Evaluated points from this citizen = \d+\n GSS best point found:\n[^'\n]*, F=",
    ):
        assert re.search(pattern, done.stdout), pattern


@pytest.mark.parametrize(
    ("digits", "step", "percent", "threshold"),
    [(3, "0.333", "14.3", "22.2"), (8, "0.33333333", "14.285714", "22.2222")],
)
def test_steps_and_percentages_have_the_decks_precision(digits, step, percent, threshold):
    answering("1\n8\n")
    problem = '"Objective Target" double 7\n"Objective Percent Error" double 22.2222'
    citizen = f'"Display" int 1\n"Initial Step" double {1 / 3}'
    done = command(hopspack_deck(problem, "", f'"Precision" int {digits}', citizen))
    assert f"within {percent}% of objective target (threshold = {threshold}%)" in done.stdout
    assert f", Step={step}, ParentTag=(none)" in done.stdout


@pytest.mark.parametrize("mediator", ["", '"Maximum Evaluations" int 6'])
def test_gss_nlc_counts_the_points_of_its_children(mediator):
    answering("1\n0.5\n0\n1\n2\n")
    citizen = '"Type" string "GSS-NLC"\n"Display" int 1'
    done = command(hopspack_deck(f'{START}"Number Nonlinear Ineqs" int 1', "", mediator, citizen))
    count = len(Path("calls.log").read_text().splitlines()) - 1  # the start is no citizen's
    assert has(done, f"  Evaluated points from this citizen and its children = {count}")


BEST = "f=5.000e-01 x=[ 1.000e+00  0.000e+00 ] step=1.000e+00 tag=1 state=Evaluated  Success: 1"
APPSPACK_LINES = {
    "Final State: Evaluations Exhausted": 1,
    f"Final Min: {BEST}": 1,
    "Number of Evaluations       : 1\nNumber of Cached Evaluations: 0": 1,
    "Evaluation Breakdown by Message Type...\n  Success: 1": 1,
    "New Min: f= DNE      x=[ 0.000e+00  0.000e+00 ] step=1.000e+00 tag=0 "
    "state=Evaluated (Initial Point)": 2,
    f"New Min: {BEST}": 2,
    'Parameters of "Solver":': 3,
    "Trial Points:": 4,
    f"Evaluated Point: {BEST}": 5,
    "Directions:": 6,
    "Conveyor submitted tag 1 to a worker": 7,
}


@pytest.mark.parametrize("level", range(8))
def test_each_debug_level_adds_its_lines(level):
    answering("0.5\n")
    done = command(appspack_deck(solver=f'"Debug" int {level}\n"Maximum Evaluations" int 1'))
    for lines, first_level in APPSPACK_LINES.items():
        assert has(done, lines) == (level >= first_level), lines


@pytest.mark.parametrize(("tolerance", "state"), [(0.5, "Step"), (0.6, "Function")])
def test_appspacks_function_tolerance_must_be_beaten(tolerance, state):
    answering("0.5\n")
    done = command(appspack_deck(solver=f'"Function Tolerance" double {tolerance}'))
    assert has(done, f"Final State: {state} Converged")


def test_appspack_4_has_its_own_wording():
    answering("0.5\n")
    done = command(appspack_deck(solver='"Maximum Evaluations" int 1', heading="Bounds"))
    assert "New Min: f=<null> x=[" in done.stdout
    assert has(done, f"Final Min: {BEST.replace('f=', 'f= ')}")
    assert has(done, "Number of Cached Function Evaluations: 0\nNumber of Evaluations: 1")


def test_a_best_point_from_the_cache_says_so():
    answering("0.5\n")
    Path("cache").write_text("f=[ -1 ] x=[ 1 0 ]\n")
    done = command(appspack_deck(solver='"Cache Input File" string "cache"'))
    assert re.search(r"Final Min: f=-1.000e\+00 .* state=Cached", done.stdout)
    done = command(
        hopspack_deck('"Initial X" vector 2 1 0', "", '"Cache Input File" string "cache"')
    )
    assert re.search(
        r"point found:\n  Tag=\d+, x=\[ 1.000e\+00  0.000e\+00 \], State=CACHE", done.stdout
    )
