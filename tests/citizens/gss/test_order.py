"""The points of small searches, in order, worked out from the rules of each dialect."""

from dataclasses import replace
from pathlib import Path

import pytest
from searching import Recorder

from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED
from hopspy.deck.reader import read_deck
from hopspy.run import assemble

pytestmark = pytest.mark.usefixtures("folder")

HOPSPACK = """@ "Problem Definition"
"Number Unknowns" int 2
"Lower Bounds" vector 2 -4 -4
"Upper Bounds" vector 2 4 4
"Scaling" vector 2 1 1
{start}
@ "Mediator"
"Citizen Count" int 1
@ "Citizen 1"
"Type" string "GSS"
"Use Random Order" bool false
"""
APPSPACK_4 = """@ "Bounds"
"Lower" vector 2 -4 -4
"Upper" vector 2 4 4
"Scaling" vector 2 1 1
@ "Solver"
{start}
"""
APPSPACK_5 = APPSPACK_4.replace("Bounds", "Linear")
DIALECTS = {"hopspack": HOPSPACK, "appspack5": APPSPACK_5, "appspack4": APPSPACK_4}


def search(dialect, function, x, f=None, more="", **rules):
    """Steps begin at 1, are at least 0.75 after a success, and end below 0.375."""
    start = f'"Initial X" vector 2 {x[0]} {x[1]}\n' + f'"Initial F" double {f}' * (f is not None)
    Path("deck.txt").write_text(
        DIALECTS[dialect].format(start=start)
        + f'"Step Tolerance" double 0.375\n{more}\n@ "Evaluator"\n"Executable Name" string "true"'
    )
    plan, recorder = read_deck("deck.txt"), Recorder(function)
    plan = replace(plan, evaluator=recorder, rules=replace(plan.rules, **rules))
    return assemble(plan).run(plan.specs), recorder.points


def bowl(a, b):
    return lambda x: (x[0] - a) ** 2 + (x[1] - b) ** 2


def test_hopspack_evaluates_the_start_and_gives_a_new_incumbent_the_minimum_step():
    report, points = search("hopspack", bowl(1, -0.5), (0, 0))
    assert points[:2] == [(0, 0), (1, 0)]
    assert points[2:9] == [(2, 0), (1, 1), (1, -1), (1.5, 0), (0.5, 0), (1, 0.5), (1, -0.5)]
    assert points[9:13] == [(1.75, -0.5), (0.25, -0.5), (1, 0.25), (1, -1.25)]
    assert points[13:] == [(1.375, -0.5), (0.625, -0.5), (1, -0.125), (1, -0.875)]
    assert report.ledger.cached == 2  # the start, for the citizen and again from (1, 0)


@pytest.mark.parametrize("dialect", ["appspack5", "appspack4"])
def test_appspack_leaves_the_start_unevaluated_for_a_worse_point(dialect):
    report, points = search(dialect, bowl(1, 2), (1, 1))
    assert points[:5] == [(2, 1), (3, 1), (1, 1), (0, 1), (1, 2)]
    assert points[5:] == [(2, 2), (0, 2), (1, 3), (1.5, 2), (0.5, 2), (1, 2.5), (1, 1.5)]
    assert report.ledger.cached == 2


@pytest.mark.parametrize(
    ("dialect", "y", "first"),
    [
        ("hopspack", 4, [(0, 3), (-1, 4), (1, 4)]),
        ("appspack5", 4, [(0, 3), (-1, 4), (1, 4)]),
        ("appspack4", 4, [(1, 4), (-1, 4), (0, 3)]),
        ("hopspack", -4, [(0, -3), (1, -4), (-1, -4)]),
        ("appspack5", -4, [(0, -3), (1, -4), (-1, -4)]),
        ("appspack4", -4, [(1, -4), (-1, -4), (0, -3)]),
    ],
)
def test_the_order_on_a_bound(dialect, y, first):
    _, points = search(dialect, bowl(0, y), (0, y), f=0)
    assert points == first + [(a / 2, (b + y) / 2) for a, b in first]


@pytest.mark.parametrize(
    ("dialect", "first"),
    [
        ("hopspack", [(2.5, 0), (3.5, 1), (3.5, -1), (4, 0)]),
        ("appspack5", [(2.5, 0), (3.5, 1), (3.5, -1), (4, 0)]),
        ("appspack4", [(4, 0), (2.5, 0), (3.5, 1), (3.5, -1)]),
    ],
)
def test_a_step_cut_short_by_a_bound_contracts_to_a_cache_hit(dialect, first):
    report, points = search(dialect, bowl(3.5, 0), (3.5, 0), f=0)
    assert points == [*first, (3, 0), (3.5, 0.5), (3.5, -0.5)]
    # HOPSPACK also finds its start there, and then the first trial point, which it makes anew.
    assert report.ledger.cached == (3 if dialect == "hopspack" else 1)


@pytest.mark.parametrize(
    ("dialect", "x"), [("hopspack", 3.875), ("appspack5", 4), ("appspack4", 3.875)]
)
def test_only_appspack_5_snaps_by_default(dialect, x):
    assert search(dialect, bowl(4, 0), (2.875, 0), f=9)[1][0] == (x, 0)


@pytest.mark.parametrize(
    ("dialect", "name", "survivor"),
    [("hopspack", "Maximum Queue Size", (-1, 0)), ("appspack5", "Max Queue Size", (0, -1))],
)
def test_which_waiting_point_survives_a_success(dialect, name, survivor):
    _, points = search(dialect, bowl(1, 0), (0, 0), f=1, more=f'"{name}" int 1')
    assert points[:3] == [(1, 0), survivor, (2, 0)]


@pytest.mark.parametrize(
    ("dialect", "f", "solution"), [("hopspack", None, (1, 0)), ("appspack5", 0, (0, 0))]
)
def test_too_small_a_gain_moves_no_incumbent_but_is_hopspacks_solution(dialect, f, solution):
    report, points = search(dialect, lambda x: -0.004 * x[0], (0, 0), f)
    axes = [(1, 0), (-1, 0), (0, 1), (0, -1)]
    assert points == [(0, 0)] * (f is None) + axes + [(a / 2, b / 2) for a, b in axes]
    assert report.best.x == solution


@pytest.mark.parametrize(("budget", "reason"), [(7, BUDGET_SPENT), (8, CONVERGED)])
def test_passing_the_budget_outweighs_converging_in_the_same_turn(budget, reason):
    report, points = search(
        "hopspack", bowl(0, 0), (0, 0), 0, f'"Maximum Evaluations" int {budget}'
    )
    assert (len(points), report.citizens[0].reason) == (8, reason)


PENALTY = '"Penalty Function" string "L1"\n"Penalty Parameter" double 1'


@pytest.mark.parametrize(("penalty", "winner"), [("", (1, 0)), (PENALTY, (-1, 0))])
def test_of_equal_merits_the_first_wins_but_with_a_penalty_the_last(penalty, winner):
    report, _ = search(
        "hopspack", lambda x: abs(abs(x[0]) - 1) + abs(x[1]), (0, 0), 1, penalty, synchronous=True
    )
    assert report.citizens[0].best.x == winner
