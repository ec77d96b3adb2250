"""Constraints that repeat, depend on each other or have a big M; and points that keep them."""

import numpy as np
import pytest
from functions import SEEDS, Logged, on_another_processor
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.spatial.distance import pdist

import hopspy

pytestmark = pytest.mark.rounding

SMOOTH = ["auto", "model", "scipy:COBYQA", "scipy:SLSQP"]
BOX = [(-2, 2)] * 3
ONES = np.ones(3)


def norm(x):
    return x @ x


def off_centre(x):
    return norm(x - [1, 2, 2])


SPHERE, PLANE = NonlinearConstraint(norm, 1, 1), LinearConstraint([ONES], 1, 1)
BALL = NonlinearConstraint(norm, -np.inf, 1)
ON_SPHERE, ON_PLANE = np.array([1, 2, 2]) / 3, np.array([-1, 2, 2]) / 3
REDUNDANT = {
    "a nonlinear equality twice": ([SPHERE, SPHERE], ON_SPHERE),
    "one and its square": ([SPHERE, NonlinearConstraint(lambda x: norm(x) ** 2, 1, 1)], ON_SPHERE),
    "an inequality twice": ([BALL, BALL], ON_SPHERE),
    "an equality and its inequality": ([SPHERE, BALL], ON_SPHERE),
    "two inequalities that meet": ([BALL, NonlinearConstraint(norm, 1, np.inf)], ON_SPHERE),
    "a nonlinear equality and its linear inequality": (
        [LinearConstraint([ONES], ub=1), NonlinearConstraint(np.sum, 1, 1)],
        ON_PLANE,
    ),
    "a linear equality and its nonlinear inequality": (
        [PLANE, NonlinearConstraint(lambda x: x.sum() ** 3, -np.inf, 1)],
        ON_PLANE,
    ),
    "linear multiples": ([LinearConstraint([ONES, 3 * ONES], [1, 3], [1, 3])], ON_PLANE),
    "a linear equality as a nonlinear one too": (
        [PLANE, NonlinearConstraint(lambda x: (x.sum() - 1) / 3, 0, 0)],
        ON_PLANE,
    ),
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", REDUNDANT)
@pytest.mark.parametrize("method", SMOOTH)
def test_a_redundant_constraint_changes_nothing(method, name, seed):
    constraints, expected = REDUNDANT[name]
    start = np.random.default_rng(seed).dirichlet(ONES)
    found = hopspy.minimize(off_centre, start, method, BOX, constraints, max_evaluations=900)
    if method.startswith("scipy") and name == "a nonlinear equality and its linear inequality":
        # They see the equality only from one side, with a kink, and must not be sure in vain.
        # They may be with 1% of the slope left, which is 0.023 away; the most seen is 0.018.
        assert not found.success or found.x == pytest.approx(expected, abs=0.025)
    else:
        # With some rounding, COBYQA cycles among known points at the minimum, and then gives up.
        assert found.success or (method == "scipy:COBYQA" and "gave up" in found.message)
        # Rounding spreads the error from 1e-9 to 7e-5. Up to 2.6e-4, a point that breaks the
        # constraint by the 1e-7 allowed can have a lower f than the minimum, and be the answer.
        assert found.x == pytest.approx(expected, abs=3e-4)
        assert found.nfev <= 100 or method.startswith("scipy")


def balance(x):
    return x[0] + np.sin(x[1]) + x[2] * x[3] - 2


def evaluations_with(second, seed):
    """The evaluations and the answer of a model search with `balance` = 0 and `second` = 0."""
    constraints = [NonlinearConstraint(each, 0, 0) for each in (balance, second)]
    start = np.random.default_rng(seed).uniform(0.5, 1.5, 4)
    found = hopspy.minimize(lambda x: norm(x - [2, 1, 1.5, 1]), start, "model", None, constraints)
    assert found.success
    return found.nfev, found.x


@pytest.mark.parametrize(
    "form", [lambda x: np.expm1(balance(x) / 2), lambda x: balance(x) * (5 + x[0] - x[2])]
)
def test_an_equality_in_a_second_form_costs_few_more_evaluations(form):
    twice, other = ([evaluations_with(each, s) for s in range(6)] for each in (balance, form))
    assert all(a[1] == pytest.approx(b[1], abs=1e-3) for a, b in zip(twice, other))
    assert sum(count for count, _ in other) < 1.25 * sum(count for count, _ in twice)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_equality_that_is_nearly_another_one_is_kept(seed):
    _, x = evaluations_with(lambda x: balance(x) + 0.01 * np.sin(x[3] - 1.2), seed)
    assert x[3] == pytest.approx(1.2, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["model", "scipy:SLSQP"])
def test_opposed_inequalities_that_round_differently_are_an_equality(method, seed):
    outside = NonlinearConstraint(on_another_processor(lambda x: 3 * norm(x), 1), 3, np.inf)
    start = np.random.default_rng(seed).dirichlet(ONES)
    found = hopspy.minimize(off_centre, start, method, BOX, [BALL, outside])
    assert found.success and found.x == pytest.approx(ON_SPHERE, abs=3e-4)
    assert found.nfev <= {"model": 35, "scipy:SLSQP": 90}[method]  # they take up to 24 and 60


@pytest.mark.parametrize("method", ["scipy:COBYQA", "scipy:SLSQP"])
def test_inequalities_that_are_opposed_only_along_the_first_steps_stay_apart(method):
    between = NonlinearConstraint(lambda x: [x[0] - 0.5, 0.5 - x[0] + x[1] * x[2]], 0, np.inf)
    found = hopspy.minimize(off_centre, np.zeros(3), method, [(-3, 3)] * 3, between)
    assert found.success and found.x == pytest.approx([1, 2, 2], abs=1e-3)


@pytest.mark.parametrize("big", [1e4, 1e6, 1e9])
@pytest.mark.parametrize("method", ["auto", "mads", "gss"])
def test_a_big_m_row_switches_a_flow_on(method, big):
    """A flow of at least 0.5 needs its switch, which costs 1."""
    function = Logged(lambda x: (x[0] - 3) ** 2 + x[1])
    rows = LinearConstraint([[1, -big], [1, 0]], [-np.inf, 0.5], [0, np.inf])
    more = {"integrality": [0, 1], "max_evaluations": 300}
    found = hopspy.minimize(function, [0, 0], method, [(0, 10), (0, 1)], rows, **more)
    assert found.success and found.x == pytest.approx([3, 1], abs=1e-3)
    assert all(x[1] == 1 for x in function.points)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", [*SMOOTH, "mads", "scipy:Nelder-Mead", "global", "crs", "mlsl"])
def test_linear_inequalities_hold_exactly_as_numpy_computes_them(method, seed):
    random = np.random.default_rng(seed)
    matrix, right = random.uniform(0.1, 1, (4, 3)), random.uniform(0.1, 1, 4)
    function, rows = Logged(off_centre), LinearConstraint(matrix, ub=right)
    hopspy.minimize(function, -ONES, method, BOX, rows, max_evaluations=120, seed=seed)
    slacks = np.array([right - matrix @ x for x in function.points])
    assert 0 <= slacks.min() < 1e-9


@pytest.mark.parametrize("method", ["auto", "model", "mads"])
def test_no_point_is_spent_beside_one_that_is_far_from_feasible(method):
    function, never = Logged(off_centre), NonlinearConstraint(norm, -2, -1)
    more = {"step_tolerance": 1e-3, "scaling": [2, 2, 2], "max_evaluations": 2000}
    found = hopspy.minimize(function, ONES, method, BOX, never, **more)
    assert found.status == "infeasible"
    assert pdist(function.points, "chebyshev").min() > 2e-3
