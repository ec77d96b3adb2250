"""The answer, and what it costs, do not depend on the units in which a problem is stated."""

import math
import sys
from functools import cache

import numpy as np
import pytest
from decks import command, solve
from functions import Logged, bowl
from hypothesis import given, settings
from hypothesis import strategies as st
from models import python_deck
from scipy.optimize import LinearConstraint, NonlinearConstraint

import hopspy

pytestmark = pytest.mark.rounding

LOCAL = ["auto", "model", "mads", "scipy:COBYQA", "scipy:BFGS", "scipy:Nelder-Mead"]
GLOBAL = ["global", "mlsl", "crs"]
CONSTRAINED = ["auto", "model", "scipy:COBYQA", "scipy:SLSQP", "global"]
factors = st.integers(-12, 12).map(lambda power: 10.0**power)
PLAIN = (1.0, 1.0, 1.0)
CENTRE, START = np.array([1.5, -0.7, 2.2]), np.array([1.0, -2.0, 3.0])


def smooth(x):
    return 1 + np.sum(np.cosh(np.cumsum(x - CENTRE)) - 1)


@cache
def solve_in_units(method, units, of_f, of_c, bounded=True):
    """The point, in the first units, and the count. A constraint is added if it has a unit."""
    units = np.array(units)
    ball = NonlinearConstraint(lambda x: of_c * np.sum((x / units) ** 2), -np.inf, (of_c or 0) * 4)
    found = hopspy.minimize(
        lambda x: of_f * smooth(x / units),
        START * units,
        method,
        [(-5 * unit, 5 * unit) for unit in units] if bounded else None,
        [ball] if of_c else [],
        max_evaluations=150 if method in GLOBAL else 1500,
        step_tolerance=1e-5,
    )
    assert found.feasible and (found.status == "converged" or method in GLOBAL)
    return found.x / units, found.nfev


@pytest.mark.parametrize("method", LOCAL + GLOBAL)
@settings(max_examples=4)
@given(st.tuples(factors, factors, factors), factors, st.booleans())
def test_units_of_the_variables_and_of_f_do_not_matter(method, units, of_f, bounded):
    bounded |= method in GLOBAL
    x, count = solve_in_units(method, units, of_f, None, bounded)
    plain_x, plain_count = solve_in_units(method, PLAIN, 1.0, None, bounded)
    assert x == pytest.approx(plain_x, abs=2e-3) and count <= 1.5 * plain_count
    assert method in GLOBAL or x == pytest.approx(CENTRE, abs=2e-3)


@pytest.mark.parametrize("method", CONSTRAINED)
@settings(max_examples=4)
@given(st.tuples(factors, factors, factors), factors, factors)
def test_nor_do_those_of_a_constraint(method, units, of_f, of_c):
    x, count = solve_in_units(method, units, of_f, of_c)
    plain_x, plain_count = solve_in_units(method, PLAIN, 1.0, 1.0)
    # Rounding decides whether SLSQP's last line search takes one evaluation or ten.
    spare = 10 * (method == "scipy:SLSQP")
    assert x == pytest.approx(plain_x, abs=2e-3) and count <= 1.5 * plain_count + spare
    assert x @ x <= 4 * (1 + 1e-7)


@pytest.mark.parametrize("huge", [1e20, 1e30, sys.float_info.max])
@pytest.mark.parametrize("method", LOCAL)
def test_a_bound_that_dwarfs_the_start_is_no_bound(method, huge):
    free = hopspy.minimize(bowl, [1, 1], method)
    found = hopspy.minimize(bowl, [1, 1], method, [(-huge, huge)] * 2)
    assert found.success and found.x == pytest.approx([0.3, -0.2], abs=1e-4)
    assert found.nfev <= 1.2 * free.nfev


@pytest.mark.parametrize("method", ["auto", "model", "mads", "global"])
def test_a_doping_is_an_ordinary_range(method):
    def misfit(x):
        return math.log(x[0] / 3e17) ** 2 + (x[1] - 0.5) ** 2

    found = hopspy.minimize(misfit, [1e16, 1], method, [(1e15, 1e20), (0, 2)], max_evaluations=300)
    assert found.x == pytest.approx([3e17, 0.5], rel=1e-3)


@pytest.mark.parametrize(("method", "cap"), [("auto", 60), ("model", 45), ("scipy:COBYQA", 90)])
def test_rates_that_span_decades_are_searched_by_factors(method, cap):
    rates = np.array([3e-7, 20.0, 4e-3])

    def misfit(x):
        return np.sum(np.cumsum(np.log(x / rates)) ** 2)

    found = hopspy.minimize(misfit, [1, 1, 1], method, [(1e-9, 1e3)] * 3, max_evaluations=2 * cap)
    assert found.success and found.x == pytest.approx(rates, rel=1e-4)


def test_a_variable_in_a_linear_constraint_keeps_it_though_it_spans_decades():
    function, balance = Logged(lambda x: (x[0] - 0.3) ** 2), LinearConstraint([[1, 1]], 1, 1)
    found = hopspy.minimize(function, [0.9, 0.1], "auto", [(1e-6, 1)] * 2, balance)
    assert found.x == pytest.approx([0.3, 0.7]) and found.nfev < 30
    assert np.sum(function.points, axis=1) == pytest.approx(1, abs=1e-12)


def delay(x):
    return 4e-9 / x[0]


NANOSECONDS = {
    "a limit": NonlinearConstraint(delay, -np.inf, 2e-9),
    "a margin": {"type": "ineq", "fun": lambda x: 2e-9 - delay(x)},
}


@pytest.mark.parametrize("form", NANOSECONDS)
@pytest.mark.parametrize("method", [*CONSTRAINED, "mads", "crs", "mlsl"])
def test_a_limit_of_nanoseconds_holds(method, form):
    found = hopspy.minimize(sum, [5], method, [(0.1, 9)], NANOSECONDS[form], max_evaluations=400)
    assert found.feasible and delay(found.x) <= 2e-9 * (1 + 1e-6)
    assert found.x == pytest.approx([2], rel=1e-3)


def test_a_huge_constraint_is_looser_only_by_rounding():
    stress = NonlinearConstraint(lambda x: 1e12 * (x @ x), 2e12, 2e12)
    found = hopspy.minimize(lambda x: x[0] - x[1], [1, 2], constraints=stress, max_evaluations=200)
    assert found.success and found.x @ found.x == pytest.approx(2, rel=1e-12)


def test_a_given_tolerance_is_absolute_and_is_warned_of_if_it_swallows_a_constraint():
    options = {"Nonlinear Active Tolerance": 1e-6}
    with pytest.warns(UserWarning, match="inequality 1 is only of size 2e-09"):
        found = hopspy.minimize(
            sum, [5], "auto", [(0.1, 9)], NANOSECONDS["a limit"], options=options
        )
    assert found.feasible and found.x == [0.1]


def test_a_classic_search_keeps_its_tolerance_and_another_does_not(folder):
    problem = '"Number Nonlinear Ineqs" int 1\n"Initial X" vector 2 0.9 0'
    body = "x + y**2, [], [1e-9 * (x - 0.5)]"
    deck = python_deck(body, problem, citizen='"Type" string "GSS-NLC"')
    assert "a point that breaks it may count as feasible" in command(deck).stderr
    assert solve(deck).x[0] == -1
    assert solve(deck, method="auto").x[0] == pytest.approx(0.5, abs=1e-6)
