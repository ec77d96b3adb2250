"""`hopspy.scipy_method` as the `method=` of `scipy.optimize.minimize`."""

import numpy as np
import pytest
from scipy import optimize

import hopspy

pytestmark = pytest.mark.rounding


def bowl(x, centre=1.0):
    return (x[0] - centre) ** 2 + (x[1] - 2) ** 2


def minimize(function=bowl, **more):
    return optimize.minimize(function, [0, 0], method=hopspy.scipy_method, **more)


@pytest.mark.exact_values
def test_it_takes_scipys_arguments_and_returns_scipys_result():
    seen = []
    found = minimize(args=(3,), bounds=[(None, 2), (0, 5)], callback=seen.append)
    assert isinstance(found, optimize.OptimizeResult) and found.success and found.status == 0
    assert found.x == pytest.approx([2, 2], abs=1e-5) and found.fun == bowl(found.x, 3)
    assert list(seen[-1]) == list(found.x)


@pytest.mark.parametrize(
    "constraints",
    [
        optimize.LinearConstraint([[1, 1]], ub=1),
        [optimize.NonlinearConstraint(sum, 1, 1)],
        {"type": "ineq", "fun": lambda x, most: most - sum(x), "args": (1,)},
    ],
)
def test_it_takes_each_form_of_constraint(constraints):
    assert minimize(constraints=constraints).x == pytest.approx([0, 1], abs=1e-4)


def test_a_function_may_return_its_gradient_too():
    assert minimize(lambda x: (bowl(x), 2 * (x - [1, 2])), jac=True).fun < 1e-10


def test_options_name_the_method_its_budget_and_its_parameters():
    options = {"method": "mads", "Contraction Factor": 0.3}
    direct = hopspy.minimize(
        bowl, [0, 0], "mads", step_tolerance=0.01, options={"Contraction Factor": 0.3}
    )
    found = minimize(tol=0.01, options=options)
    assert (found.nfev, found.fun) == (direct.nfev, direct.fun)
    cut = minimize(options={"maxfev": 4, "disp": False})
    assert (cut.nfev, cut.success, cut.status) == (4, False, 1)
    with pytest.raises(hopspy.InputError, match="maxfevs"):
        minimize(options={"maxfevs": 4})


def test_the_step_tolerance_option_wins_over_tol_as_a_methods_own_does_in_scipy():
    options = {"method": "gss", "step_tolerance": 0.1}
    assert minimize(tol=1e-9, options=options).nfev == minimize(options=options).nfev


def test_a_random_function_can_be_declared_among_the_options():
    random, options = np.random.default_rng(0), {"noisy": True, "max_evaluations": 30}
    found = optimize.minimize(
        lambda x: x @ x + 0.01 * random.normal(),
        [1, 1],
        method=hopspy.scipy_method,
        options=options,
    )
    assert found.fun_error > 0
