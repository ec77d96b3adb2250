"""Decks that the original programs mishandle or that their users rely on, run to the end."""

import os
from pathlib import Path

import pytest
from decks import answering, appspack_deck, files, solve
from support import bowl_script, calls, hopspack_deck

import hopspy

pytestmark = pytest.mark.usefixtures("folder")

FINE = '"Step Tolerance" double 0.002'
DIAGONAL = '"Equality Matrix" matrix 1 2\n1 1\n"Equality Bound" vector 1 1'
ABOVE_DIAGONAL = '"Inequality Matrix" matrix 1 2\n1 1\n"Inequality Lower" vector 1 1'
ROWS = '@ "Linear Constraints"\n'


def test_solve_returns_the_result_and_writes_the_files_but_prints_nothing(capfd):
    bowl_script()
    result = hopspy.solve(Path(hopspack_deck(mediator='"Solution File" string "best"')))
    assert result.x == pytest.approx([0.3, -0.2], abs=0.02)
    assert (result.success, result.status, result.nfev) == (True, "converged", len(calls()))
    assert files() == {"deck.txt", "sim", "calls.log", "best"}
    assert capfd.readouterr() == ("", "")


def test_solve_takes_overrides_of_every_type():
    bowl_script()
    overrides = {
        "Problem Definition/Lower Bounds": [0.5, None],
        "Problem Definition/Scaling": (1, 1),
        "Linear Constraints/Equality Matrix": [[1, -1]],
        "Linear Constraints/Equality Bounds": [0],
        "Citizen 1/Use Random Order": False,
        "Mediator/Solution File": Path("best"),
    }
    assert hopspy.solve(hopspack_deck(), overrides=overrides).x == pytest.approx([0.5, 0.5])
    assert "best" in files()


def test_a_bad_deck_leaves_no_trace_in_the_next_run():
    bowl_script()
    good = hopspack_deck(name="good.txt")
    hopspy.solve(good)
    first = calls()
    os.remove("calls.log")
    with pytest.raises(hopspy.InputError, match="Step Tolerance"):
        hopspy.solve(hopspack_deck(citizen='"Step Tolerance" double -1'))
    hopspy.solve(good)
    assert calls() == first


def test_seven_citizens_all_run_and_share_one_cache():
    bowl_script()
    steps = [0.11, 0.13, 0.17, 0.19, 0.23, 0.29]
    coarse = '"Step Tolerance" double 0.05\n"Ignore Other Points" bool true'
    more = "".join(
        f'@ "Citizen {n}"\n"Type" string "GSS"\n"Initial Step" double {step}\n{coarse}\n'
        for n, step in enumerate(steps, 2)
    )
    result = solve(hopspack_deck(mediator='"Citizen Count" int 7', citizen=coarse, more=more))
    points = [x for _, x in calls()]
    assert {1, *steps} <= {abs(x + y) for x, y in points if x * y == 0}
    assert len(set(points)) == len(points) == result.nfev


@pytest.mark.parametrize("rows", [ABOVE_DIAGONAL, DIAGONAL])
@pytest.mark.parametrize("compass", ["true", "false"])
def test_appspack_projects_its_start_and_follows_a_slanted_constraint(rows, compass):
    bowl_script(appspack=True)
    result = solve(appspack_deck(rows, f'{FINE}\n"Add Projected Compass" bool {compass}'))
    assert result.x == pytest.approx([0.9, 0.1], abs=0.01)
    assert min(x + y for _, (x, y) in calls()) > 1 - 1e-9


def test_appspack_4_clips_a_start_outside_the_bounds():
    bowl_script(appspack=True)
    with pytest.warns(UserWarning, match=r"starts from \(1, 0\)"):
        assert hopspy.solve(appspack_deck("", '"Initial X" vector 2 5 0', heading="Bounds")).success


def test_redundant_equalities_are_no_obstacle():
    bowl_script()
    rows = '"Equality Matrix" matrix 2 2\n1 1\n2 2\n"Equality Bounds" vector 2 1 2'
    result = solve(hopspack_deck(citizen=FINE, more=ROWS + rows))
    assert result.x == pytest.approx([0.9, 0.1], abs=0.01)


@pytest.mark.parametrize("appspack", [False, True])
def test_a_single_feasible_point_is_evaluated_and_reported(appspack):
    bowl_script(appspack=appspack)
    rows = '"Equality Matrix" matrix 2 2\n1 1\n1 -1\n"Equality Bound" vector 2 0.5 0.5'
    result = solve(appspack_deck(rows) if appspack else hopspack_deck(more=ROWS + rows))
    assert (*result.x, result.fun, result.nfev) == pytest.approx((0.5, 0, 0.12, 1))


@pytest.mark.parametrize("appspack", [False, True])
def test_a_variable_with_equal_bounds_is_held(appspack):
    bowl_script(appspack=appspack)
    lower = "vector 2 1 -1"
    deck = (
        appspack_deck(f'"Lower" {lower}') if appspack else hopspack_deck(f'"Lower Bounds" {lower}')
    )
    assert solve(deck).x == pytest.approx([1, -0.2], abs=0.04)
    assert {x for _, (x, _) in calls()} == {1}


def test_appspack_ends_with_one_result_to_an_exchange():
    bowl_script(appspack=True)
    result = solve(appspack_deck(solver='"Maximum Exchange Return" int 1'))
    assert result.x == pytest.approx([0.3, -0.2], abs=0.04)


def test_appspack_takes_the_initial_value_for_the_start():
    bowl_script(appspack=True)
    result = solve(appspack_deck(solver='"Initial X" vector 2 0.5 0.5\n"Initial F" double -4.5'))
    assert (*result.x, result.fun) == (0.5, 0.5, -4.5)
    assert (0.5, 0.5) not in [x for _, x in calls()]


def test_a_first_synchronous_batch_that_fails_leaves_no_solution_file():
    answering("mesh failed\n")
    mediator = '"Synchronous Evaluations" bool true\n"Solution File" string "best"'
    assert solve(hopspack_deck(mediator=mediator)).status == "failed"
    assert "best" not in files()


@pytest.mark.parametrize(
    "arguments, source",
    [
        ({"overrides": {"Mediator/Dispaly": 1}}, "overrides"),
        ({"overrides": {"Display": 1}}, "overrides"),
        ({"max_evaluations": "many"}, "max_evaluations"),
        ({"method": "gs"}, "method"),
    ],
)
def test_solve_blames_its_own_arguments_and_no_option(arguments, source):
    bowl_script()
    with pytest.raises(hopspy.InputError, match=f"^{source}: error: "):
        solve(hopspack_deck(), **arguments)
