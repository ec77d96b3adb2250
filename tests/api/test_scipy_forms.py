"""What SciPy's `minimize` accepts, through `hopspy.minimize` and `hopspy.scipy_method` alike."""

import inspect
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from support import bowl_script, hopspack_deck

import hopspy
from hopspy import tuning

pytestmark = [pytest.mark.rounding, pytest.mark.filterwarnings("error::UserWarning")]
BELOW_ONE = {"type": "INEQ", "fun": lambda x: 1 - x.sum()}


def bowl(x, centre=1.0):
    return ((x - centre) ** 2).sum()


@pytest.fixture(params=["hopspy", "scipy"])
def minimize(request):
    if request.param == "hopspy":
        return hopspy.minimize
    return partial(optimize.minimize, method=hopspy.scipy_method)


@pytest.mark.parametrize(
    ("given", "answer"),
    [
        ({"args": (3,)}, 3),
        ({"args": np.array([2.0, 2.0])}, 2),
        ({"bounds": [(0, 0.5)]}, 0.5),
        ({"bounds": [(np.zeros(1), np.full(1, 0.5)), (None, np.float32(0.5))]}, 0.5),
        ({"bounds": np.array([[0, 0.5], [0, 0.5]])}, 0.5),
        ({"bounds": []}, 1),
        ({"constraints": BELOW_ONE}, 0.5),
        ({"constraints": {0: BELOW_ONE}.values()}, 0.5),
        ({"constraints": np.array([BELOW_ONE])}, 0.5),
        ({"constraints": {"type": "Eq", "fun": lambda x, s: x.sum() - s, "args": [4]}}, 2),
        ({"jac": lambda x: 1 / 0, "hess": "2-point"}, 1),
        ({"options": {"maxiter": None, "maxfev": np.inf, "disp": True}}, 1),
    ],
)
def test_a_form_gives_its_answer(minimize, given, answer):
    assert minimize(bowl, [0, 0], **given).x == pytest.approx([answer] * 2, abs=1e-3)


def test_a_single_number_is_a_start_and_a_gradient_may_come_with_the_value(minimize):
    found = minimize(lambda x, c: (bowl(x, c), 2 * (x - c)), np.int64(0), args=2, jac=True)
    assert found.x == pytest.approx([2], abs=1e-4)


def test_threads_do_not_share_scipys_memory_of_the_last_value():
    callers = []

    def function(x):
        callers.append(inspect.currentframe().f_back.f_globals["__name__"])
        return bowl(x), None

    options = {"workers": 2, "maxfev": 6}
    optimize.minimize(function, [0, 0], jac=True, method=hopspy.scipy_method, options=options)
    assert callers and not any(module.startswith("scipy") for module in callers)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"maxiter": 4}, 12),
        ({"maxiter": 0}, 1),
        ({"maxiter": 1e1, "maxfev": np.int32(7)}, 7),
        ({"maxiter": np.int64(2), "maxfun": 100}, 6),
    ],
)
def test_the_smallest_budget_counts(minimize, options, count):
    found = minimize(optimize.rosen, [-1, 2], options=options)
    assert (found.nfev, found.success) == (count, False)


def test_iterations_are_counted_as_maxiter_counts_them():
    options = {"maxiter": 4}
    found = optimize.minimize(optimize.rosen, [-1, 2], method=hopspy.scipy_method, options=options)
    assert found.nit == 4


def test_tolerances_and_targets_have_their_counterparts():
    def count(**given):
        return hopspy.minimize(bowl, [0.3], "gss", bounds=[(0, 8)], scaling=8, **given).nfev

    coarse = count(step_tolerance=0.01)
    assert coarse < count() == count(tol=0.01, options={"xtol": 1e-6})
    assert coarse == count(tol=0.01) == count(options={"xatol": 0.08})
    assert coarse == count(step_tolerance=0.01, tol=1e-9)
    assert count(options={"f_target": 0.1}) == count(options={"Objective Target": 0.1})


def test_an_option_without_a_counterpart_is_warned_of_and_a_wrong_one_refused(minimize):
    with pytest.warns(UserWarning, match='"gtol" has no counterpart'):
        minimize(bowl, [0], options={"gtol": 1e-3, "maxfev": 2})
    with pytest.raises(hopspy.InputError, match='"maxiter" must be a whole number'):
        minimize(bowl, [0], options={"maxiter": 2.5})


def test_the_forms_of_a_callback(minimize):
    seen = []
    found = minimize(
        bowl, [0], callback=lambda intermediate_result: seen.append(intermediate_result)
    )
    assert seen[-1]["fun"] == seen[-1].fun == found.fun
    assert minimize(bowl, [0], callback=lambda x, state: state.fun == bowl(x)).nfev < found.nfev
    with pytest.raises(hopspy.InputError, match="callback must be a function"):
        minimize(bowl, [0], callback=3)


@pytest.mark.parametrize("flag", [True, [False, True]])
def test_keep_feasible_is_warned_of_only_where_it_cannot_be_honoured(minimize, flag):
    few = {"options": {"maxfev": 2}}
    minimize(bowl, [0, 0], constraints=optimize.LinearConstraint(np.eye(2), 0, 1, flag), **few)
    curved = optimize.NonlinearConstraint(np.sin, 0, 1, keep_feasible=flag)
    with pytest.warns(UserWarning, match="keep_feasible"):
        minimize(bowl, [0, 0], constraints=curved, **few)


@pytest.mark.parametrize("number", [np.int64, np.uint8, np.float32, np.array])
def test_numpys_numbers_stand_for_pythons(number, folder):
    run = {"max_evaluations": number(6), "seed": number(1), "workers": number(2)}
    options = {"Synchronous Evaluations": np.True_, "Initial Step": number(1)}
    assert hopspy.minimize(bowl, [9], "gss", **run, options=options, journal="a").nfev == 6
    bowl_script()
    changes = {"Problem Definition/Initial X": np.zeros(2, int), "Mediator/Display": number(0)}
    assert hopspy.solve(hopspack_deck(), **run, resume=np.True_, overrides=changes).nfev == 6
    variables = [
        tuning.integer("n", number(3), number(0), number(9)),
        tuning.real("h", number(1), number(1), number(9), log=np.False_),
        tuning.binary("on", np.True_),
    ]
    found = tuning.tune(
        ["echo", "COST", "{n}", number(1), "{h}", "{on}"],
        variables,
        measures=[tuning.Measure("COST", "COST", number(0))],
        objective="sum(COST)",
        maximize=np.False_,
        timeout=number(200),
        options={"Success Statuses": np.arange(2), "Interruption": np.False_},
        journal="b",
        **run,
    )
    assert found.defaults == {"n": 3, "h": 1, "on": True} and found.fun <= 3
