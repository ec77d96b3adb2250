"""The penalties, and GSS-NLC's sequence of searches."""

import json
import math
from pathlib import Path

import pytest
from decks import command, refusal, remarks, solve
from models import python_deck
from searching import problem_in, region_of, simulate, spec
from support import hopspack_deck, script

from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, INFEASIBLE, stalled
from hopspy.problem.outcome import Outcome
from hopspy.problem.penalties import FORMULAS, Penalty
from hopspy.problem.point import Point
from hopspy.problem.score import Score

DISC = problem_in(region_of([-2, -2], [2, 2]), (0.5, 0.25), inequality_count=1)
ONE = '"Number Nonlinear Ineqs" int 1'
NLC = '"Type" string "GSS-NLC"'


def in_disc(x):
    return Outcome.numbered((x[0] + x[1],), (), (2 - x[0] ** 2 - x[1] ** 2,))


def point(equalities, inequalities):
    made = Point(0, (0.0,))
    made.take(Outcome({}), Score(0.0, 0.0, equalities, inequalities))
    return made


# With weight 2, smoothing 0.5, the equality -0.3 and the inequalities -0.4 and 0.1.
EXPONENTIALS = [math.exp(z) for z in (-1.2, 1.2, 1.6, -0.4)]
PENALTIES = {
    "L2 Squared": 0.5,
    "L1": 1.4,
    "L2": 1.0,
    "L_inf": 0.8,
    "L2 (smoothed)": math.sqrt(1.25),
    "L1 (smoothed)": 0.5 * sum(map(math.log1p, EXPONENTIALS)),
    "L_inf (smoothed)": 0.5 * math.log1p(sum(EXPONENTIALS)),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_value_of_a_penalty(name):
    assert Penalty(name, 2, 0.5)(point((-0.3,), (-0.4, 0.1))) == pytest.approx(PENALTIES[name])


@pytest.mark.parametrize("smoothing", [0, 1e-9])
@pytest.mark.parametrize("name", ["L1", "L2", "L_inf"])
def test_a_smoothed_penalty_tends_to_the_plain_one_without_overflow(name, smoothing):
    far = point((-3e5,), (-4e5, 1e9))
    smoothed = Penalty(f"{name} (smoothed)", 1e8, smoothing)
    assert smoothed(far) == pytest.approx(Penalty(name, 1e8)(far))


@pytest.mark.parametrize("name", FORMULAS)
def test_each_penalty_leads_to_the_constrained_minimum(name):
    report, _ = simulate(DISC, in_disc, spec("GSS-NLC", {"Penalty Function": name}))
    assert report.citizens[0].reason == CONVERGED
    assert DISC.is_feasible(report.best) and report.best.f == pytest.approx(-2, abs=0.07)


def test_the_order_of_the_points():
    """Minimize -x with x <= 1.2. The merit is -x + weight * (x - 1.2)^2 beyond that."""
    problem = problem_in(region_of([0], [8]), (1.0,), inequality_count=1)
    options = {"Use Random Order": False, "Initial Step Tolerance": 0.5, "Penalty Parameter": 2}
    options |= {"Final Step Tolerance": 0.125, "Penalty Parameter Increase": 8}
    report, points = simulate(
        problem, lambda x: Outcome.numbered((-x[0],), (), (1.2 - x[0],)), spec("GSS-NLC", options)
    )
    first = [1, 2, 0, 1.5, 2.5, 0.5]  # weight 2, tolerance 0.5: ends at 1.5
    second = [1.25, 1.75, 0.75]  # weight 16, tolerance 0.25: by way of 0.5 and 1, both cached
    third = [2.25, 0.25, 1.375, 1.125, 0.875]  # weight 128, tolerance 0.125: the full step again
    assert [x for (x,) in points] == first + second + third
    assert report.best.x == (1.125,)


def searches(text):
    return [line.split("search with ")[1] for line in text.splitlines() if "with pen" in line]


def test_weight_smoothing_and_tolerance_follow_their_parameters(folder):
    citizen = f"""{NLC}
    "Display" int 2
    "Penalty Function" string "L2 (smoothed)"
    "Penalty Parameter" double 3
    "Penalty Parameter Increase" double 10
    "Penalty Parameter Maximum" double 100
    "Penalty Smoothing Value" double 0.8
    "Smoothing Value Decrease" double 0.25
    "Smoothing Value Minimum" double 0.02
    "Initial Step Tolerance" double 0.4
    "Step Tolerance Decrease" double 0.1
    "Final Step Tolerance" double 0.01"""
    done = command(python_deck("x * x + y * y, [], [-0.1]", citizen=citizen, problem=ONE))
    assert searches(done.stdout) == [
        "penalty 3, smoothing 0.8, step tolerance 0.4",
        "penalty 3, smoothing 0.2, step tolerance 0.04",  # 0.1 was below a fifth of the smoothing
        "penalty 30, smoothing 0.05, step tolerance 0.01",
        "penalty 100, smoothing 0.02, step tolerance 0.01",
    ]
    assert f"GSS-NLC complete: {INFEASIBLE}" in done.stdout


def test_a_violation_hidden_by_the_smoothing_still_raises_the_weight():
    options = {"Penalty Function": "L1 (smoothed)"}
    report, _ = simulate(
        DISC,
        lambda x: Outcome.numbered((x[0] ** 2 + x[1] ** 2,), (), (-1e-6,)),
        spec("GSS-NLC", options),
    )
    assert report.citizens[0].reason == INFEASIBLE


def test_the_budget_of_a_search_holds_without_one_for_the_citizen(folder):
    citizen = f'{NLC}\n"Max Subproblem Evaluations" int 6\n"Display Subproblem" int 1'
    lines = command(
        python_deck("x + y, [], [1 - x*x - y*y]", citizen=citizen, problem=ONE)
    ).stdout.splitlines()
    counts = [int(line.split("=")[1]) for line in lines if "points from this citizen" in line]
    assert max(counts) == 7  # a search ends once it has exceeded its budget


def test_the_citizen_stops_at_its_own_budget():
    report, points = simulate(DISC, in_disc, spec("GSS-NLC", {"Maximum Evaluations": 40}))
    assert report.citizens[0].reason == BUDGET_SPENT and 40 <= len(points) < 50


def test_short_searches_end_when_there_is_no_cache_to_carry_them_further():
    short = spec("GSS-NLC", {"Max Subproblem Evaluations": 5})
    report, points = simulate(DISC, in_disc, short, cache_enabled=False, budget=2000)
    assert report.citizens[0].reason == stalled(BUDGET_SPENT.text) and len(points) < 500


@pytest.mark.parametrize(
    "failure",
    [
        r"printf '1\n-9\n0\n1\n1\n' > $2; exit 1",
        "echo Mesh inverted > $2",
        r"printf '1\n-9\n0\n1\nDNE\n' > $2",
        r"printf '1\n-9\n0\n2\n1\n1\n' > $2",
    ],
    ids=["exit status", "message", "constraint without a value", "wrong count"],
)
def test_a_failed_evaluation_with_constraints_has_no_value_and_the_run_goes_on(failure, folder):
    script(
        "sim",
        f"""#!/bin/sh
{{ read kind; read n; read x; }} < $1
case $x in -*) {failure}; exit;; esac
printf '1\\n%s\\n0\\n1\\n1\\n' $x > $2
""",
    )
    problem = '"Number Nonlinear Ineqs" int 1\n"Initial X" vector 2 0.5 0'
    result = solve(hopspack_deck(problem, citizen=f'{NLC}\n"Final Step Tolerance" double 0.2'))
    assert result.success and result.failed > 0
    assert result.fun == result.x[0] == 0


@pytest.mark.rounding
def test_auto_learns_from_constraints_where_the_wrapper_skips_the_objective(folder):
    body = "x + y if x * x + y * y <= 1 else 'DNE', [], [1 - x * x - y * y]"
    result = solve(python_deck(body, ONE, citizen='"Type" string "Auto"'), max_evaluations=40)
    assert result.fun == pytest.approx(-math.sqrt(2), rel=1e-4)


def test_with_no_feasible_point_the_least_infeasible_is_reported(folder):
    deck = python_deck("x, [], [-1 - (x - 0.5)**2 - y * y]", citizen=NLC, problem=ONE)
    done = command(deck, "--json", "result.json")
    result = json.loads(Path("result.json").read_text())
    assert done.returncode == 0 and "Mediator best point found: (infeasible)" in done.stdout
    assert (result["status"], result["feasible"]) == ("infeasible", False)
    assert "No feasible point was found" in result["message"]
    assert (result["x"], result["violation"]) == ([0.5, 0], 1)


@pytest.mark.parametrize("kind", ["GSS-NLC", "GSS-MS", "GSS-MIP"])
def test_without_an_objective_the_first_feasible_point_ends_the_run(kind, folder):
    problem = '"Number Objectives" int 0\n"Number Nonlinear Ineqs" int 1'
    problem += '\n"Variable Types" charvec 2 C O' * (kind == "GSS-MIP")
    body = "None, [], [0.01 - (x - 0.7)**2 - (y + 1)**2]"
    result = solve(python_deck(body, problem, citizen=f'"Type" string "{kind}"'))
    assert result.success and result.message == "A feasible point is found."
    assert math.dist(result.x, (0.7, -1)) <= 0.1


@pytest.mark.parametrize("objectives", [r"0\n", r"1\nDNE\n", r"1\n5\n"])
def test_without_an_objective_a_program_may_write_one_or_not(objectives, folder):
    script(
        "sim",
        f"#!/bin/sh\n{{ read kind; read n; read x; }} < $1\n"
        f"printf '{objectives}0\\n1\\n%s\\n' $x > $2\n",
    )
    problem = '"Number Objectives" int 0\n"Number Nonlinear Ineqs" int 1\n"Initial X" vector 2 -1 0'
    done = command(hopspack_deck(problem, citizen=NLC))
    assert done.returncode == 0 and "Mediator stopping - found a feasible point" in done.stdout


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"problem": '"Number Nonlinear Eqs" int 1'}, ["cannot handle nonlinear", '"GSS-NLC"']),
        ({"problem": '"Number Objectives" int 2'}, ["is for one objective", "Pareto"]),
        ({"evaluator": '"Evaluator Type" string "AMPL Call"'}, ["AMPL Call", "not supported"]),
        ({"citizen": '"Penalty Function" string "L1"'}, ['needs a "Penalty Parameter"']),
        ({"citizen": f'{NLC}\n"Penalty Function" string "L3"'}, ['"L_inf (smoothed)"']),
        ({"citizen": f'{NLC}\n"Penalty Smoothing Value" double 2'}, ["at most 1"]),
    ],
)
def test_what_cannot_work_is_refused(parts, words, folder):
    script("sim", "#!/bin/sh\n")
    message = refusal(hopspack_deck(**parts))
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("line", "repair"),
    [
        ('"Penalty Parameter Maximum" double 0.5', "using 100000000"),
        ('"Penalty Parameter Increase" double 1', "using 2"),
        ('"Smoothing Value Decrease" double 3', "using 0.5"),
        ('"Step Tolerance Decrease" double -1', "using 0.5"),
        ('"Initial Step Tolerance" double 1e-9', "using 0.001"),
        ('"Step Tolerance" double 0.1', "not used"),
    ],
)
def test_a_parameter_that_cannot_be_used_gets_a_warning(line, repair, folder):
    script("sim", "#!/bin/sh\n")
    assert repair in remarks(hopspack_deck(citizen=f"{NLC}\n{line}"))
