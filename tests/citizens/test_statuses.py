"""A run says "converged" only after a convergence test, and searches out of a bad start."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from decks import command
from functions import SEEDS, Logged, bowl, on_another_processor
from models import python_deck
from scipy.optimize import NonlinearConstraint, rosen

import hopspy

pytestmark = pytest.mark.rounding

LOCAL = ["auto", "model", "mads", "scipy:COBYQA", "scipy:Nelder-Mead", "scipy:BFGS"]
NEW = [*LOCAL, "global", "mlsl", "crs"]
BOX = [(-3, 3)] * 2


@pytest.mark.parametrize("method", [*LOCAL, "gss", "mlsl", "crs"])
def test_a_constant_has_no_minimum_to_converge_to(method):
    found = hopspy.minimize(lambda x: 7.0, [2, 2], method, BOX, max_evaluations=3000)
    assert (found.status, found.success, found.fun) == ("stalled", False, 7)
    assert method not in LOCAL or found.nfev <= 70


def beyond_the_disc(value):
    """A bowl round (0.3, -0.2) with a rim, which holds about a fifth of the box."""
    return lambda x: bowl(x) if bowl(x) < 3 else value


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("outside", [3.0, math.nan, 1e12, 1e300])
@pytest.mark.parametrize("method", NEW)
def test_a_start_in_a_flat_or_failing_region_is_searched_out_of(method, outside, seed):
    more = {"seed": seed, "max_evaluations": 600, "options": {"Objective Target": 1e-4}}
    found = hopspy.minimize(beyond_the_disc(outside), [2.7, 2.7], method, BOX, **more)
    assert found.status == "target_reached"
    assert method not in ("auto", "model", "global") or found.nfev <= 75


@pytest.mark.parametrize("sentinel", [1e12, 1e300])
def test_a_sentinel_costs_the_model_about_what_a_failure_does(sentinel):
    def count(value, seed):
        function = on_another_processor(lambda x: value if x[1] < -0.05 else rosen(x), seed)
        found = hopspy.minimize(function, [-1.2, 1], "model", seed=seed)
        assert found.success and found.fun < 1e-8
        return found.nfev

    assert sum(count(sentinel, s) for s in SEEDS) <= 1.3 * sum(count(math.nan, s) for s in SEEDS)


@pytest.mark.parametrize("function", [sum, lambda x: -(x @ x), lambda x: x[1] ** 2 - np.exp(x[0])])
@pytest.mark.parametrize("method", ["auto", "model", "mads", "scipy:Nelder-Mead"])
def test_an_objective_that_falls_without_end_is_unbounded(method, function):
    with np.errstate(over="ignore"):
        found = hopspy.minimize(function, [1, 1], method, max_evaluations=400)
    assert (found.status, found.success) == ("unbounded", False)
    assert "may need a bound" in found.message


def test_spent_subproblems_are_no_convergence():
    options = {"Max Subproblem Evaluations": 5, "Total Start Points": 2}
    found = hopspy.minimize(rosen, [-1.2, 1], "multistart", BOX, options=options)
    assert (found.status, found.success) == ("stalled", False)


def test_polls_along_an_equality_prove_nothing():
    circle = NonlinearConstraint(lambda x: x @ x, 2, 2)
    found = hopspy.minimize(sum, [1, -1], "mads", BOX, circle, max_evaluations=3000)
    assert found.status == "stalled" or found.fun == pytest.approx(-2, abs=1e-3)


class Brief(hopspy.Citizen):
    parameters = (hopspy.Parameter("Finishes", "bool", True),)

    def turn(self, points):
        if not self.evaluations:
            self.propose([0, 0])
        elif self.settings["Finishes"]:
            self.finish("Looked once")


def test_a_users_citizen_that_finishes_is_a_success_in_its_own_words():
    found = hopspy.minimize(bowl, [1, 1], Brief)
    assert found.success and "Looked once" in found.message and "converged" not in found.message


def test_one_that_only_runs_out_of_points_has_stalled():
    assert hopspy.minimize(bowl, [1, 1], Brief, options={"Finishes": False}).status == "stalled"


UNBOUNDED = '"Lower Bounds" vector 2 DNE -1\n"Scaling" vector 2 1 1\n"Initial X" vector 2 0 0'


@pytest.mark.parametrize(
    ("body", "problem", "status"), [("7.0", "", "stalled"), ("x + y * y", UNBOUNDED, "unbounded")]
)
def test_the_command_says_so_and_exits_with_0(body, problem, status, folder):
    deck = python_deck(body, problem, citizen='"Type" string "Auto"')
    done = command(deck, "--json", "result.json")
    result = json.loads(Path("result.json").read_text())
    assert (done.returncode, result["status"]) == (0, status)
    assert result["message"] in done.stderr and result["message"] in command("report").stdout


@pytest.mark.parametrize("answer", [np.ones(2), (1.0, 2.0), [[1.0, 2.0]], {"f": 1.0}])
def test_a_vector_where_a_number_is_due_is_raised_at_once(answer):
    function = Logged(lambda x: answer)
    with pytest.raises((TypeError, ValueError), match="one number"):
        hopspy.minimize(function, [1, 1])
    assert len(function.points) == 1
