"""The Mediator on a virtual clock."""

import math
from dataclasses import replace

import numpy as np
import pytest
from searching import problem_in, region_of, simulate, spec

from hopspy.citizens.base import Citizen
from hopspy.history.history import Known
from hopspy.mediator.stopping import Cause
from hopspy.problem.criteria import Criterion, Feasibility, Objective
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Origin
from hopspy.problem.request import Request

LINE = problem_in(region_of([-99], [99]))
CONSTRAINED = problem_in(LINE.space.region, equality_count=1, inequality_count=1)
CUBE = problem_in(region_of([-2] * 3, [2] * 3), start=(1.0, 1.0, 1.0))
GSS = spec("gss", {"Step Tolerance": 1e-3})


def first(x):
    return x[0]


def bowl(x):
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.7) ** 2 + (x[2] - x[0]) ** 2


def uneven(seed):
    random = np.random.default_rng(seed)
    return lambda x: random.uniform(0.1, 2)


def asking(*values, priority=1):
    """A citizen that asks for these points at once, and keeps the batches that it hears."""

    class Asker(Citizen):
        def __init__(self, context):
            super().__init__(context)
            self.asked = [self.propose([value]) for value in values]
            self.unheard, self.batches = set(self.asked), []

        def turn(self, points):
            self.batches += [[point.x[0] for point in points]] * bool(points)
            self.unheard -= set(points)
            if not self.unheard:
                self.finish("done")

    return spec(Asker, {"Citizen Priority": priority})


def test_a_lower_priority_waits_for_as_long_as_a_higher_one_has_points():
    _, points = simulate(LINE, first, asking(1, 2, priority=2), asking(3, 4, 5))
    assert points == [(3,), (4,), (5,), (1,), (2,)]


def test_equal_priorities_are_drawn_by_the_seed_and_each_queue_keeps_its_order():
    def order(seed):
        citizens = asking(*range(1, 21)), asking(*range(21, 41))
        return [x for (x,) in simulate(LINE, first, *citizens, seed=seed)[1]]

    assert order(1) == order(1) != order(2)
    assert sorted(order(1), key=lambda x: x > 20) == list(range(1, 41))
    assert 4 < sum(x > 20 for x in order(1)[:20]) < 16


@pytest.mark.parametrize(("ignores", "end"), [(False, 50), (True, 0)])
def test_a_search_moves_to_another_citizens_point_unless_told_not_to(ignores, end):
    search = spec("gss", {"Ignore Other Points": ignores, "Citizen Priority": 2})
    report, _ = simulate(LINE, lambda x: -1 if x[0] == 50 else abs(x[0]), search, asking(50))
    assert report.citizens[0].best.x == (end,)
    assert report.best.x == (50,)


@pytest.mark.parametrize(("workers", "origin"), [(1, Origin.CACHE), (3, Origin.PENDING)])
def test_a_point_that_is_asked_for_twice_is_evaluated_once(workers, origin):
    citizens = asking(1, 2), asking(1.05, priority=2)
    report, points = simulate(LINE, first, *citizens, workers=workers, cache_tolerance=0.1)
    (again,) = report.citizens[1].asked
    assert points == [(1,), (2,)]
    assert (again.origin, again.x, again.f) == (origin, (1.05,), 1)
    assert (report.ledger.cached, report.ledger.pending) == (workers == 1, workers == 3)


@pytest.mark.parametrize("workers", [1, 3])
def test_without_the_cache_it_is_evaluated_twice(workers):
    _, points = simulate(LINE, first, asking(1, 1), workers=workers, cache_enabled=False)
    assert points == [(1,), (1,)]


def test_a_loaded_point_is_not_evaluated():
    loaded = [Known(Request((2.0,)), Outcome.numbered((-7.0,)), (0.0,))]
    report, points = simulate(LINE, first, asking(1, 2), loaded=loaded)
    assert (points, report.best.f) == ([(1,)], -7)


@pytest.mark.parametrize(
    ("rules", "batches"),
    [
        ({}, [[1, 1], [2], [3], [4]]),
        ({"sweep_queues": False}, [[1], [2], [3], [1, 4]]),
        ({"maximum_return": 1}, [[1], [2], [3], [1], [4]]),
        ({"minimum_return": 3}, [[1, 1, 2], [3, 4]]),
        ({"synchronous": True, "maximum_return": 2}, [[1, 1, 2, 3, 4]]),
        ({"synchronous": True, "sweep_queues": False}, [[1, 2, 3, 1, 4]]),
        ({"workers": 3}, [[1, 2, 3, 1], [4]]),
        ({"workers": 4, "duration": first}, [[1, 1], [2], [3], [4]]),
        ({"workers": 3, "maximum_return": 2}, [[1, 2], [1, 3], [4]]),
    ],
)
def test_the_batches_of_an_exchange(rules, batches):
    report, _ = simulate(LINE, first, asking(1, 2, 3, 1, 4), **{"duration": lambda x: 0, **rules})
    assert report.citizens[0].batches == batches


@pytest.mark.parametrize("workers", [1, 2, 9])
def test_a_synchronous_batch_has_the_order_in_which_one_worker_delivers_it(workers):
    loaded = [Known(Request((x,)), Outcome.numbered((x,)), (0.0,)) for x in (7.0, 8.0)]
    rules = {"synchronous": True, "workers": workers, "duration": uneven(0), "loaded": loaded}
    report, _ = simulate(LINE, first, asking(5, priority=2), asking(7, 1, 2, 3, 8, 2, 1), **rules)
    assert report.citizens[0].batches == [[7, 1, 8, 1, 2, 3, 2, 5]]


@pytest.mark.parametrize(
    "rule", [{"budget": 2}, {"target": 10}, {"target": 9.5, "percent_error": 10}]
)
def test_citizens_hear_the_batch_that_ends_the_run(rule):
    report, points = simulate(LINE, first, asking(20, 10, 0), **rule)
    assert points == [(20,), (10,)] and report.stop.cause is not Cause.FINISHED
    assert report.citizens[0].batches == [[20], [10]]


def test_a_synchronous_run_does_not_depend_on_the_order_of_finishing():
    runs = [
        simulate(CUBE, bowl, GSS, synchronous=True, workers=workers, duration=uneven(workers))
        for workers in (1, 2, 5, 9)
    ]
    assert len({tuple(points) for _, points in runs}) == 4
    assert len({(run.best.tag, run.best.x, *sorted(points)) for run, points in runs}) == 1


def test_an_asynchronous_run_keeps_workers_busier_and_repeats_no_point():
    def busy(synchronous):
        rules = {"workers": 4, "duration": uneven(0), "synchronous": synchronous}
        report, points = simulate(CUBE, bowl, GSS, **rules)
        assert report.stop.cause is Cause.FINISHED and report.best.f < 1e-4
        assert len(set(points)) == len(points) == report.ledger.evaluations
        return sum(each.busy_seconds for each in report.ledger.workers.values()) / report.seconds

    assert busy(synchronous=True) < 3.6 < busy(synchronous=False) <= 4


@pytest.mark.parametrize("workers", [1, 4, 50])
def test_the_budget_is_met_exactly_and_nothing_is_started_in_vain(workers):
    started, duration = [], uneven(0)
    report, points = simulate(
        CUBE,
        bowl,
        GSS,
        budget=23,
        workers=workers,
        duration=lambda x: started.append(x) or duration(x),
    )
    assert report.stop.cause is Cause.BUDGET
    assert len(started) == len(points) == report.ledger.evaluations == 23


@pytest.mark.parametrize(
    ("rules", "count"),
    [
        ({"synchronous": True}, 9),
        ({"minimum_return": 3}, 6),
        ({"synchronous": True, "strict_budget": True}, 4),
    ],
)
def test_an_exchange_is_completed_past_a_budget_that_is_not_strict(rules, count):
    report, points = simulate(LINE, first, asking(*range(9)), budget=4, **rules)
    assert (report.stop.cause, len(points)) == (Cause.BUDGET, count)


def test_a_citizen_finishes_once_it_has_exceeded_its_own_budget():
    search = spec("gss", {"Maximum Evaluations": 5, "Step Tolerance": 1e-9})
    report, _ = simulate(LINE, lambda x: abs(x[0]), search)
    assert (report.stop.cause, report.citizens[0].counted) == (Cause.FINISHED, 6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("target", "percent", "cause", "last"),
    [
        (11, None, Cause.TARGET, 11),
        (10, 10, Cause.NEAR_TARGET, 11),
        (10, 9, Cause.TARGET, 5),
        (0, 6e6, Cause.NEAR_TARGET, 5),  # a share of 1e-4, not of 0
        (0, 4e6, Cause.FINISHED, 4.5),
    ],
)
def test_the_target_when_minimizing_and_maximizing(sign, target, percent, cause, last):
    report, points = simulate(
        replace(LINE, goal=Goal(Criterion([Objective(maximize=sign < 0)]))),
        lambda x: sign * x[0],
        asking(20, 11, 5, 4.5),
        target=sign * target,
        percent_error=percent,
    )
    assert (report.stop.cause, report.best.x, points[-1]) == (cause, (last,), (last,))
    assert report.problem.goal.reported(report.best.f) == sign * last


def test_the_target_is_tested_before_the_budget_and_needs_a_feasible_point():
    def function(x):
        return Outcome.numbered(x, (0.0,), x)

    report, _ = simulate(CONSTRAINED, function, asking(-1, 2, 1), target=5, budget=2)
    assert (report.stop.cause, report.best.x) == (Cause.TARGET, (2,))


def test_a_problem_without_an_objective_stops_at_a_feasible_point():
    problem = replace(CONSTRAINED, goal=replace(CONSTRAINED.goal, criterion=Feasibility()))
    report, points = simulate(problem, lambda x: Outcome.numbered((), (0.0,), x), asking(-1, 2, 1))
    assert (report.stop.cause, points) == (Cause.FEASIBLE, [(-1,), (2,)])


@pytest.mark.parametrize(
    ("works", "cause", "count"), [(2, Cause.FINISHED, 9), (3, Cause.FAILURES, 3)]
)
def test_failures_stop_a_run_only_before_its_first_value(works, cause, count):
    def function(x):
        return 0 if x[0] == works else Outcome.failed("no mesh")

    report, points = simulate(LINE, function, asking(*range(9)), initial_failures=3)
    assert (report.stop.cause, len(points)) == (cause, count)


def test_the_time_limit_stops_a_search_that_would_never_end():
    endless = problem_in(region_of([-math.inf], [math.inf]))
    assert simulate(endless, first, GSS, seconds=0.01)[0].stop.cause is Cause.TIME


def test_a_stop_does_not_wait_for_running_points_and_keeps_finished_ones():
    report, points = simulate(
        LINE,
        first,
        asking(3, 2, 50),
        workers=3,
        duration=lambda x: max(x[0], 3),
        maximum_return=1,
        target=3,
    )
    assert (points, report.seconds, report.best.x) == ([(3,), (2,)], 3, (2,))


@pytest.mark.parametrize("synchronous", [False, True])
@pytest.mark.parametrize(
    ("values", "winner"),
    [
        ([(1, 0, -1), (9, 0, 0), (0, 1, 0)], 1),  # feasible beats infeasible
        ([(2, 0, 0), (1, 1e-8, -1e-8), (1, 0, 5)], 1),  # then f, then the smaller tag
        ([(0, -3, 0), (9, 2, -2), (0, 0, -2.5)], 1),  # the smallest largest violation
        ([(math.nan, 0, 0), (-math.inf, 0, 0), (0, 0, math.nan), (5, 7, 0)], 3),  # any value
    ],
)
def test_the_best_point(values, winner, synchronous):
    def function(x):
        return Outcome.numbered(*[(value,) for value in values[int(x[0])]])

    citizen = asking(*range(len(values)))
    report, _ = simulate(CONSTRAINED, function, citizen, tolerance=1e-7, synchronous=synchronous)
    assert report.best.x == (winner,)
