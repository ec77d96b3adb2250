import math
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import hopspy

pytestmark = pytest.mark.rounding

minimize = partial(hopspy.minimize, method="gss")
PENALTY = {"Penalty Function": "L2 Squared", "Penalty Parameter": 10.0}


def bowl(x):
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.7) ** 2


def recording(function=bowl):
    def recorded(x):
        points.append(tuple(x))
        return function(x)

    points = []
    return recorded, points


@pytest.mark.exact_values
def test_the_result_is_as_in_scipy_and_nothing_is_printed_or_written(folder, capfd):
    fun, points = recording()
    result = minimize(fun, [2, 2])
    assert isinstance(result.x, np.ndarray) and result.x == pytest.approx([0.3, -0.7], abs=1e-5)
    assert result.fun == bowl(result.x) == min(map(bowl, points))
    assert result.success and "converged" in result.message
    assert result.nfev == len(points) == len(set(points)) and points[0] == (2, 2)
    assert capfd.readouterr() == ("", "") and not list(folder.iterdir())


@pytest.mark.parametrize(
    "bounds",
    [
        [(0.5, None), (None, -1)],
        np.array([[0.5, 3], [-np.inf, -1]]),
        Bounds([0.5, -np.inf], [np.inf, -1]),
        [(0.5, 0.5), (-4, -1)],
    ],
)
def test_bounds_are_never_violated_not_even_by_the_start(bounds):
    fun, points = recording()
    assert minimize(fun, [-2, 2], bounds=bounds).x.tolist() == [0.5, -1]
    assert all(x >= 0.5 and y <= -1 for x, y in points)


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], lb=1.1),
        [LinearConstraint([[1, 1], [1, 0]], [1.1, -9], [1.1, 9])],
        (LinearConstraint(csr_array([[-1.0, -1.0]]), ub=-1.1), LinearConstraint([2, 2], 2.2, 9)),
    ],
)
def test_linear_constraints_are_never_violated(constraints):
    fun, points = recording()
    assert minimize(fun, [0, 0], constraints=constraints).x == pytest.approx([1.3, -0.2], abs=1e-5)
    assert min(map(sum, points)) > 1.1 - 1e-11


def test_each_function_is_called_once_at_a_point_and_may_overwrite_it():
    def spoiling(function):
        return lambda x: (function(x), x.fill(99))[0]

    fun, points = recording(spoiling(bowl))
    constraint, constraint_points = recording(spoiling(lambda x: [x @ x, x[0]]))
    constraints = NonlinearConstraint(constraint, [-np.inf, 0], [4, np.inf])
    result = minimize(fun, [1, 1], constraints=constraints, options=PENALTY)
    assert points == constraint_points and result.nfev == len(points)
    assert result.success and result.x == pytest.approx([0.3, -0.7], abs=1e-5)


@pytest.mark.parametrize(
    "constraint",
    [
        NonlinearConstraint(lambda x: x @ x, -np.inf, -1),
        NonlinearConstraint(lambda x: x @ x, -1, -1),
        {"type": "ineq", "fun": lambda x, gap: -gap - x @ x, "args": (1,)},
    ],
)
def test_a_constraint_that_cannot_be_met_is_no_success(constraint):
    result = minimize(bowl, [1, 1], constraints=constraint, options=PENALTY)
    assert not result.success and not result.feasible
    assert result.violation == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("synchronous", [False, True])
def test_the_budget_is_exact(workers, synchronous):
    fun, points = recording()
    options = {"Synchronous Evaluations": synchronous}
    result = minimize(fun, [2, 2], max_evaluations=11, workers=workers, options=options)
    assert (result.nfev, len(points), result.success) == (11, 11, False)


def test_steps_are_in_units_of_the_scaling_which_defaults_to_the_range():
    for arguments in ({"scaling": [8, 80]}, {"bounds": [(-4, 4), (-40, 40)]}):
        fun, points = recording(lambda x: x @ x)
        minimize(fun, [0, 0], step_tolerance=0.1, **arguments)
        assert [min(abs(v) for v in column if v) for column in zip(*points)] == [1, 10]


def test_the_seed_decides_the_order():
    def order(seed):
        fun, points = recording()
        minimize(fun, [2, 2], seed=seed, max_evaluations=40)
        return points

    assert order(1) == order(1) != order(2)


@pytest.mark.parametrize("failure", [lambda: math.nan, lambda: -math.inf, lambda: 1 / 0])
def test_failed_points_are_counted_and_the_search_goes_on(failure):
    fun, points = recording(lambda x: failure() if x[0] > 1.5 else bowl(x))
    result = minimize(fun, [2, 2])
    assert result.success and result.x == pytest.approx([0.3, -0.7], abs=1e-5)
    assert result.failed == sum(x > 1.5 for x, _ in points) > 0


def test_a_run_in_which_nothing_succeeds_raises_the_first_exception():
    def broken(x):
        raise KeyError(tuple(x))

    with pytest.raises(KeyError) as raised:
        minimize(broken, [2, 3])
    assert raised.value.args == ((2, 3),)


def test_a_run_of_nothing_but_nan_is_no_success():
    result = minimize(lambda x: math.nan, [2, 3])
    assert not result.success and math.isnan(result.fun) and result.failed == result.nfev


def test_an_interrupt_is_not_taken_for_a_failed_point():
    def interrupted(x):
        if x[0] != 2:
            raise KeyboardInterrupt
        return 0

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, [2])


@pytest.mark.exact_values
def test_the_callback_hears_each_new_best_point_and_may_stop_the_run():
    heard = []
    result = minimize(bowl, [2, 2], callback=heard.append)
    values = list(map(bowl, heard))
    assert values == sorted(set(values), reverse=True) and values[-1] == result.fun

    def stop_below_one(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    assert minimize(bowl, [2, 2], callback=stop_below_one).fun == next(f for f in values if f < 1)


@pytest.mark.parametrize("own_pool", [False, True])
def test_as_many_points_as_workers_are_in_flight(own_pool):
    meeting, inside, most = threading.Barrier(3, timeout=60), [], []

    def fun(x):
        inside.append(None)
        most.append(len(inside))
        if len(most) <= 3:
            meeting.wait()
        inside.pop()
        return bowl(x)

    with ThreadPoolExecutor(8) as pool:
        result = minimize(fun, [2, 2], workers=3, executor=pool if own_pool else None)
        assert pool.submit(int).result() == 0  # it is still the caller's
    assert max(most) == 3 and result.failed == 0 and result.fun < 1e-9


def test_a_process_pool_gives_values_and_exceptions():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert minimize(np.linalg.norm, [1, 2], executor=pool, step_tolerance=0.1).fun == 0
        with pytest.raises(np.linalg.LinAlgError):
            minimize(np.linalg.inv, [1, 2], executor=pool)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"x0": []}, "x0 must be a vector"),
        ({"x0": [[1, 2]]}, "x0 must be a vector"),
        ({"x0": [1, math.nan]}, "x0 must have a finite value"),
        ({"bounds": [(0, 1)] * 3}, "bounds has 3 pairs"),
        ({"bounds": [0, 1]}, "bounds must be"),
        ({"bounds": [(0, 1), (1, 0)]}, "no room for variable 2"),
        ({"scaling": [1, 0]}, "scaling must be positive"),
        ({"scaling": [1, 1, 1]}, "scaling must have 2 entries"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": LinearConstraint([[1, 1], [1, 1]], [0, 2], [1, 3])}, "cannot be met"),
        ({"constraints": [sum]}, "constraints must be"),
        ({"constraints": {"type": "eq"}}, "constraints must be"),
        ({"constraints": NonlinearConstraint(3, 0, 1)}, "constraints must be"),
        ({"integrality": [1, 0], "bounds": [(0.2, 0.8)] * 2}, "no whole number"),
        ({"max_evaluations": 0}, "max_evaluations"),
        ({"step_tolerance": 0}, "step_tolerance"),
        ({"workers": 1.5}, "workers"),
        ({"options": {"Initial Stepp": 1}}, 'did you mean "Initial Step"'),
        ({"method": "gs"}, 'did you mean "gss"'),
    ],
)
def test_a_wrong_argument_is_refused_before_any_evaluation(arguments, complaint):
    fun, points = recording()
    with pytest.raises(hopspy.InputError, match=complaint):
        minimize(fun, **{"x0": [1, 2], **arguments})
    assert not points
