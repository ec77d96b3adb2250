"""`auto` takes any problem and stops by itself; `model` shares the cache and spares the cores."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from decks import appspack_deck, command, solve
from functions import SEEDS, bowl, on_another_processor
from models import python_deck
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen
from support import bowl_script
from threadpoolctl import threadpool_info, threadpool_limits

import hopspy
from hopspy.citizens.local.trust_region.model import Model

pytestmark = pytest.mark.rounding

BOWL = "(x - 0.3)**2 + 2 * (y + 0.2)**2"


def beyond_a_wall(value):
    return lambda x: value() if x[0] < 0.5 else bowl(x)


CIRCLE = NonlinearConstraint(lambda x: x @ x, 2, 2)
PROBLEMS = {
    "no bounds": (rosen, {}, (1, 1)),
    "a far minimum": (lambda x: bowl(x - 1000), {}, (1000.3, 999.8)),
    "a linear equality": (bowl, {"constraints": LinearConstraint([[1, 1]], 4, 4)}, (2.9, 1.1)),
    "a nonlinear equality": (lambda x: x[0] - x[1], {"constraints": CIRCLE}, (-1, 1)),
    "an integer": (lambda x: bowl(x + 7), {"integrality": [1, 0]}, (-7, -7.2)),
    "only integers": (lambda x: bowl(x + 7), {"integrality": [1, 1]}, (-7, -7)),
    "exceptions": (beyond_a_wall(lambda: 1 / 0), {}, (0.5, -0.2)),
    "1e300": (beyond_a_wall(lambda: 1e300), {}, (0.5, -0.2)),
    "huge values": (lambda x: 1e300 * math.tanh(bowl(x) / 50), {}, (0.3, -0.2)),
    "tiny values": (lambda x: 1e-200 * bowl(x), {}, (0.3, -0.2)),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_it_stops_by_itself_at_the_minimum(name, seed):
    function, more, expected = PROBLEMS[name]
    budget = 900 if name in ("exceptions", "1e300") else 250
    function = on_another_processor(function, seed)
    found = hopspy.minimize(function, [2, 2], max_evaluations=budget, seed=seed, **more)
    assert found.status == "converged"
    assert found.x == pytest.approx(expected, abs=0.01)


def test_it_stops_by_itself_where_nothing_is_feasible():
    never = NonlinearConstraint(lambda x: x @ x, -2, -1)
    found = hopspy.minimize(bowl, [2, 2], constraints=never, max_evaluations=5000)
    assert found.status == "infeasible" and found.violation == pytest.approx(1, abs=1e-4)


def test_a_cache_file_feeds_the_model(folder):
    """Points near neither the start nor the minimum, with a quadratic's coefficients in them."""
    tilted = "(x - 0.3)**2 + 30 * (x + y - 0.1)**2"
    start = '"Initial X" vector 2 0.5 0.1\n"Objective Target" double 1e-8'
    spread = '"Type" string "GSS-MS"\n"Total Start Points" int 12\n"Initial Step" double 0.01'
    spread += '\n"Step Tolerance" double 0.005\n"Max Subproblem Evaluations" int 1'
    solve(python_deck(tilted, mediator='"Cache Output File" string "known"', citizen=spread))
    cold, warm = (
        solve(python_deck(tilted, start, mediator=line, citizen='"Type" string "Model"'))
        for line in ("", '"Cache Input File" string "known"')
    )
    assert cold.status == warm.status == "target_reached" and warm.nfev < cold.nfev


DECKS = {
    "Type": lambda: [python_deck(BOWL, citizen='"Type" string "Auto"')],
    "HOPSPACK": lambda: [python_deck(BOWL), "--method", "auto"],
    "APPSPACK": lambda: [bowl_script(appspack=True) or appspack_deck(), "--method", "auto"],
}


@pytest.mark.parametrize("kind", DECKS)
def test_a_deck_or_the_command_line_chooses_it(kind, folder):
    assert command(*DECKS[kind](), "--json", "result.json").returncode == 0
    found = json.loads(Path("result.json").read_text())
    assert found["status"] == "converged"
    assert found["x"] == pytest.approx([0.3, -0.2], abs=1e-4)  # far finer than GSS's last step


def test_the_limit_on_blas_threads_holds_for_the_search_and_not_for_the_evaluator():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    searching, evaluating = set(), set()

    class Watched(Model):
        def search(self, points):
            searching.update(threads())
            super().search(points)

    def function(x):
        evaluating.update(threads())
        assert dict(os.environ) == environment
        return bowl(x)

    environment = dict(os.environ)
    with threadpool_limits(2, "blas"):
        found = hopspy.minimize(function, np.ones(2), Watched, max_evaluations=8)
    assert (searching, evaluating, found.failed) == ({1}, {2}, 0)
