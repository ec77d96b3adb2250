"""SciPy's minimizers as citizens, each on a thread of its own."""

import threading
import warnings

import pytest
from functions import SEEDS, on_another_processor
from scipy import optimize
from searching import problem_in, region_of, simulate, spec
from support import wait_for

import hopspy
from hopspy.citizens.reasons import CONVERGED
from hopspy.citizens.registry import SCIPY_METHODS

pytestmark = pytest.mark.rounding

every_name = pytest.mark.parametrize("name", SCIPY_METHODS)
SQUARE = problem_in(region_of([-2, -2], [2, 2], 4), (-1.0, 1.0))


def valley(x):
    return 5 + (x[0] - 0.3) ** 2 + 5 * (x[1] - x[0] ** 2) ** 2


@every_name
@pytest.mark.parametrize("seed", SEEDS)
def test_it_converges_and_says_so(name, seed):
    method = spec(f"scipy:{name}", {"Step Tolerance": 1e-8})
    report, _ = simulate(SQUARE, on_another_processor(valley, seed), method, budget=1000)
    assert report.best.x == pytest.approx((0.3, 0.09), abs=5e-3)
    assert report.citizens[0].reason == CONVERGED


@pytest.mark.parametrize("name", ["COBYLA", "COBYQA", "SLSQP", "trust-constr"])
def test_it_keeps_nonlinear_and_linear_constraints(name):
    disc = optimize.NonlinearConstraint(lambda x: x @ x, 0, 1)
    constraints = [disc, optimize.LinearConstraint([[1, 0]], -0.6)]
    found = hopspy.minimize(sum, [0.1, 0.2], f"scipy:{name}", constraints=constraints)
    assert found.feasible and found.x == pytest.approx([-0.6, -0.8], abs=5e-3)


@every_name
def test_a_search_that_is_cut_short_leaves_no_thread_and_no_warning_filter(name):
    threads, filters = set(threading.enumerate()), list(warnings.filters)
    hopspy.minimize(valley, [-1, 1], f"scipy:{name}", max_evaluations=8)
    wait_for(lambda: set(threading.enumerate()) <= threads)
    assert warnings.filters == filters


def test_searches_with_cobyqa_run_side_by_side_though_scipy_locks_it():
    options = {"Local Method": "scipy:COBYQA", "Concurrent Subproblems": 2, "Total Start Points": 2}
    reports = []

    def search():
        reports.append(simulate(SQUARE, valley, spec("multistart", options), budget=20)[0])
        reports.append(optimize.minimize(valley, [0, 0], method="COBYQA", options={"maxfev": 6}))

    threading.Thread(target=search, daemon=True).start()
    wait_for(lambda: len(reports) == 2)


def test_the_differences_of_a_gradient_are_evaluated_at_once():
    problem = problem_in(region_of([-2] * 6, [2] * 6, 4), (0.0,) * 6)
    report, points = simulate(problem, optimize.rosen, spec("scipy:BFGS"), workers=6, budget=70)
    assert report.seconds < len(points) / 2


@every_name
def test_a_resumed_run_is_the_unbroken_run(name, folder):
    def search(log, budget, **more):
        def logged(x):
            log.append(tuple(x))
            return valley(x)

        hopspy.minimize(logged, [-1, 1], f"scipy:{name}", max_evaluations=budget, **more)

    unbroken, broken = [], []
    search(unbroken, 16)
    for budget in (7, 16):
        search(broken, budget, journal="log")
    assert broken == unbroken and len(unbroken) == 16


def test_a_minimizer_that_gives_up_is_no_success():
    found = hopspy.minimize(optimize.rosen, [-1.2, 1] * 4, "scipy:Nelder-Mead", tol=1e-12)
    assert (found.status, found.success) == ("failed", False)
    assert "gave up" in found.message and found.nfev <= 1700
