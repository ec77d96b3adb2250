"""MADS and its barriers."""

import math

import pytest
from functions import SEEDS, on_another_processor
from scipy.optimize import NonlinearConstraint
from searching import problem_in, region_of

import hopspy
from hopspy.citizens.local.barrier import Barrier, PollResult
from hopspy.citizens.local.mads import Mads
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point

pytestmark = pytest.mark.rounding

PROBLEM = problem_in(region_of([0], [1]), inequality_count=1)
BOX = [(-2, 2)] * 2
FAILURE, LESS_INFEASIBLE, SUCCESS = PollResult


def verdicts(barrier, *pairs):
    """What the barrier says to points with these values of f and of the violation."""
    points = [Point(0, (0.0,)) for _ in pairs]
    for point, (f, violation) in zip(points, pairs):
        PROBLEM.assign(point, Outcome.numbered((f,), (), (-violation,)))
    return [barrier.admit(point) for point in points]


def centres(barrier):
    return [(point.f, point.violation) for point in barrier.centres()]


def test_the_progressive_barrier_keeps_an_infeasible_centre_under_a_shrinking_limit():
    barrier = Barrier(PROBLEM, progressive=True)
    heard = verdicts(barrier, (2, 4), (0, 5), (1, 3), (3, 1), (4, 2), (math.nan, 0))
    assert heard == [SUCCESS, FAILURE, SUCCESS, LESS_INFEASIBLE, FAILURE, FAILURE]
    assert centres(barrier) == [(1, 3)]
    barrier.tighten(LESS_INFEASIBLE)
    assert verdicts(barrier, (0, 2), (9, 0)) == [FAILURE, SUCCESS]
    assert centres(barrier) == [(9, 0), (3, 1)]
    assert verdicts(barrier, (2, 0)) == [SUCCESS] and centres(barrier) == [(2, 0)]


def test_the_extreme_barrier_seeks_feasibility_and_then_never_leaves_it():
    barrier = Barrier(PROBLEM, progressive=False)
    heard = verdicts(barrier, (2, 4), (5, 3), (0, 3.5), (9, 0), (0, 0.1), (8, 0))
    assert heard == [SUCCESS, SUCCESS, FAILURE, SUCCESS, FAILURE, SUCCESS]
    assert centres(barrier) == [(8, 0)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_poll_begins_with_the_point_that_the_model_likes_best(seed):
    """Within one poll of a quadratic, whose model is exact, the values rise."""
    polls = []

    def function(x):
        return (x - 0.3) @ (x - 0.3)

    class Watched(Mads):
        def _ordered(self, poll, centre):
            polls.append(super()._ordered(poll, centre))
            return list(polls[-1])

    hopspy.minimize(function, [2.0] * 3, Watched, max_evaluations=80, seed=seed)
    for poll in polls[-3:]:
        values = [function(x) for x in reversed(poll)]  # it takes them from the end
        assert values[0] < values[-1] and values == pytest.approx(sorted(values), rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_gets_along_a_crease_that_no_coordinate_direction_leaves(seed):
    def crease(x):
        return max(abs(x[0] - 0.25), abs(x[1] - 0.25))

    assert hopspy.minimize(crease, [1.5, 1.5], "gss", BOX).fun == 1.25
    found = hopspy.minimize(on_another_processor(crease, seed), [1.5, 1.5], "mads", BOX, seed=seed)
    assert found.success and found.fun < 1e-4 and found.nfev < 450


@pytest.mark.parametrize("seed", SEEDS)
def test_it_finds_the_best_whole_numbers(seed):
    def bowl(x):
        return (x[0] - 7.3) ** 2 + (x[1] + 11.8) ** 2 + (x[2] - 0.1 * x[0]) ** 2

    function, more = on_another_processor(bowl, seed), {"integrality": [1, 1, 0], "seed": seed}
    found = hopspy.minimize(
        function, [0, 0, 0], "mads", [(-20, 20)] * 3, max_evaluations=600, **more
    )
    assert found.success and found.x == pytest.approx([7, -12, 0.7], abs=1e-4)


@pytest.mark.parametrize("start", [(0, 0), (2, 1.5)], ids=["feasible", "infeasible"])
@pytest.mark.parametrize("barrier", ["Progressive", "Extreme"])
@pytest.mark.parametrize("seed", SEEDS)
def test_either_barrier_ends_on_a_curved_constraint(barrier, start, seed):
    disc = NonlinearConstraint(lambda x: x @ x, 0, 2)
    more = {"options": {"Barrier": barrier}, "step_tolerance": 1e-4, "max_evaluations": 2000}
    found = hopspy.minimize(
        on_another_processor(sum, seed), start, "mads", BOX, disc, seed=seed, **more
    )
    assert found.success and found.fun == pytest.approx(-2, abs=0.02)


@pytest.mark.parametrize("seed", [0, 1])
def test_it_leaves_an_infeasible_start_against_the_objective(seed):
    limit = {"type": "ineq", "fun": lambda x: x[0] - 5}
    more = {"step_tolerance": 1e-3, "seed": seed}
    found = hopspy.minimize(lambda x: x[0], [1.0], "mads", [(0, 10)], limit, **more)
    assert found.success and found.fun == pytest.approx(5, abs=0.01) and found.nfev <= 100
