"""What every registered citizen must do, on the problems that it declares it can work on.

A method joins by being registered. Every run has a budget, since a method may never stop by itself.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import cycle
from operator import le

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from searching import assert_inside, problem_in, region_of, simulate, spec

import hopspy
from hopspy.citizens.registry import SCIPY_METHODS, find_method, method_names, review
from hopspy.problem.criteria import Criterion, Objective, Tradeoff
from hopspy.problem.outcome import VALUES, Kind, Outcome
from hopspy.space.linear.region import Region

pytestmark = pytest.mark.rounding

BUDGET = 150
METHODS = [
    *(name for name in method_names() if name != "Pareto"),
    *(f"scipy:{name}" for name in SCIPY_METHODS),
]
ADAPTER_TESTERS = ("scipy:COBYQA", "scipy:SLSQP", "scipy:trust-exact")


def bowl(x):
    return sum((i + 1) * (value - 0.3) ** 2 for i, value in enumerate(x))


def holed(hole):
    """A parabola round -1, with `hole` in place of its values to the right of 0."""
    return lambda x: hole if x[0] > 0 else (x[0] + 1) ** 2 + x[1] ** 2


def in_disc(x):
    """The least f is -2, at (-1, -1)."""
    return Outcome.numbered((x[0] + x[1],), (), (2 - x[0] ** 2 - x[1] ** 2,))


def in_holed_disc(x):
    """Where f is lowest the constraint has no value."""
    return Outcome.numbered((x[0] + x[1],), (), (math.nan,)) if x[0] < -1.2 else in_disc(x)


@dataclass(frozen=True)
class Case:
    region: Region
    start: tuple[float, ...]
    function: Callable = bowl
    reach: float = math.inf  # an f that any method gets down to within the budget
    more: dict = field(default_factory=dict)

    @property
    def problem(self):
        return problem_in(self.region, self.start, **self.more)

    def outcome(self, x):
        answer = self.function(x)
        return answer if isinstance(answer, Outcome) else Outcome.numbered((float(answer),))


SQUARE = region_of([-2, -2], [2, 2], 4)
ROWS = {"below": ([[1, 2, 0], [-1, 0, 1]], [0.5, 1]), "equal": ([[1, 1, 1]], [1])}
DISC = {"inequality_count": 1}
CASES = {
    "a bowl": Case(SQUARE, (-1.5, 1.7), reach=0.5),
    "a maximum": Case(
        SQUARE,
        (-1.5, 1.7),
        lambda x: -bowl(x),
        0.5,
        {"criterion": Criterion([Objective(maximize=True)])},
    ),
    "no bounds": Case(region_of([-np.inf, 0], [np.inf, np.inf]), (2.0, 1.0), reach=0.5),
    "one variable": Case(region_of([-2], [2], 4), (-1.7,), reach=0.1),
    "a minimum on a bound": Case(region_of([1e-4], [1], 0.7), (0.9,), lambda x: x[0], 0.1),
    "a start in a corner": Case(region_of([0.4, -3], [1.1, 0.1], [1e-1, 30]), (1.1, -3.0), reach=5),
    "a fixed variable": Case(region_of([-2, 0.7, -2], [2, 0.7, 2], 4), (1.0, 0.7, -1.0), reach=1.5),
    "only fixed variables": Case(region_of([0.1, 0.7], [0.1, 0.7]), (0.1, 0.7)),
    "linear constraints": Case(region_of([-2] * 3, [2] * 3, 4, **ROWS), (2.0, -2.0, 1.0), reach=3),
    "NaN": Case(SQUARE, (-0.1, 1.5), holed(math.nan), reach=1),
    "NaN at the start": Case(SQUARE, (0.1, 1.5), holed(math.nan)),
    "minus infinity": Case(SQUARE, (-0.1, 1.5), holed(-math.inf), reach=1),
    "failures": Case(SQUARE, (-0.1, 1.5), holed(Outcome.failed("No", Kind.CRASH)), reach=1),
    "a jump to 1e300": Case(SQUARE, (-0.1, 1.5), holed(1e300), reach=1),
    "a constant": Case(SQUARE, (0.5, 0.5), lambda x: 7.0, reach=7),
    "a nonlinear constraint": Case(SQUARE, (0.5, 0.5), in_disc, 0, DISC),
    "a constraint without a value": Case(SQUARE, (0.5, 0.5), in_holed_disc, 0, DISC),
    "whole variables": Case(SQUARE, (2.0, -2.0), reach=1, more={"variable_types": "OO"}),
    "a relaxable variable": Case(SQUARE, (2.0, -2.0), reach=1, more={"variable_types": "IC"}),
    "integers and linear constraints": Case(
        region_of([-2] * 3, [2] * 3, 4, **ROWS), (2.0, -2.0, 1.0), more={"variable_types": "OCC"}
    ),
    "integers and a nonlinear constraint": Case(
        SQUARE, (1.0, 0.5), in_disc, more={**DISC, "variable_types": "OC"}
    ),
}


def is_able(method, problem):
    able = find_method(method).abilities
    is_bounded = np.isfinite([problem.lower, problem.upper]).all()
    return (
        (able.linear or not problem.space.region.has_rows)
        and (able.nonlinear or not problem.goal.is_constrained)
        and (able.integers or not problem.space.free_integers)
        and (is_bounded or not able.needs_bounds)
    )


def able_pairs(names):
    """Each method with each of these cases that it declares it can work on."""
    every = [(method, name) for method in METHODS for name in names]
    return [(method, name) for method, name in every if is_able(method, CASES[name].problem)]


def pairs(*names):
    return pytest.mark.parametrize(("method", "name"), able_pairs(names))


def is_distinct(method, name, workers):
    """Whether a run can show what no other does.

    SciPy's minimizers share an adapter, which hides from them the order of the results, the sign
    of f and the kind of a failure. One minimizer for each order of derivatives tests that. Only
    where the start has no value does the order decide which point takes its place.
    """
    if not method.startswith("scipy:") or method in ADAPTER_TESTERS or name == "NaN at the start":
        return True
    return workers == 1 and name not in ("a maximum", "minus infinity", "failures")


RUNS = [(*pair, n) for pair in able_pairs(CASES) for n in (1, 5) if is_distinct(*pair, n)]


def search(method, case, workers=1, budget=BUDGET, seed=0):
    """Evaluations take very different times, so with several workers they overtake each other."""
    problem, clock = case.problem, np.random.default_rng(1)
    reviewed = review(spec(method), problem)
    reviewed.settings.diagnostics.refuse_if_wrong()
    return simulate(
        problem,
        case.function,
        reviewed,
        workers=workers,
        duration=lambda x: clock.lognormal(0, 1.5),
        seed=seed,
        budget=budget,
        initial_failures=budget,
    )


def merit(case, x):
    """f, to be minimized, at a point that could be a solution; infinite at any other."""
    outcome, types = case.outcome(x), case.problem.space.variable_types
    is_whole = all(value.is_integer() for value, kind in zip(x, types) if kind != "C")
    is_feasible = all(value >= -1e-7 for value in outcome.blocks.inequalities)
    if not (
        is_whole and is_feasible and outcome.blocks.values and np.isfinite(outcome.blocks.values[0])
    ):
        return math.inf
    return -outcome.blocks.values[0] if case.problem.goal.maximize else outcome.blocks.values[0]


@pytest.mark.parametrize(("method", "name", "workers"), RUNS)
@pytest.mark.exact_values
def test_a_run_keeps_the_rules_and_reports_its_best_point(method, name, workers, perturb):
    case = replace(CASES[name], function=lambda x: perturb(CASES[name].outcome(x)))
    report, points = search(method, case, workers)
    ordinal = [i for i, kind in enumerate(case.problem.space.variable_types) if kind == "O"]
    for x in points:
        assert_inside(case.region, np.array(x))
        assert all(x[i].is_integer() for i in ordinal)
    assert len(set(points)) == len(points) == report.ledger.evaluations <= BUDGET
    assert report.stop.cause.name in ("FINISHED", "BUDGET"), report.stop
    assert report.best.x in points
    assert report.best.f == merit(case, report.best.x) == min(merit(case, x) for x in points)
    assert math.isfinite(report.best.f) and report.best.f <= case.reach
    for point in filter(None, [report.citizens[0].best, *report.citizens[0].minima]):
        assert point.f == math.inf or point.outcome == case.outcome(point.x)


@pytest.mark.parametrize(("budget", "workers"), [(1, 1), (7, 1), (2, 5), (13, 5)])
@pairs("a bowl", "integers and a nonlinear constraint")
def test_a_small_budget_is_spent_and_not_exceeded(method, name, budget, workers):
    report, points = search(method, CASES[name], workers, budget)
    assert len(points) == report.ledger.evaluations == budget


@pairs("a bowl", "linear constraints", "integers and a nonlinear constraint")
def test_the_same_seed_gives_the_same_serial_run(method, name):
    first, second = (search(method, CASES[name], budget=60, seed=5)[1] for _ in range(2))
    assert first == second


@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.parametrize("method", METHODS)
def test_a_run_in_which_nothing_has_a_value_ends_without_a_best_point(method, workers):
    case = replace(CASES["a bowl"], function=lambda x: math.nan)
    report, points = search(method, case, workers, budget=60)
    assert report.best is None
    assert len(set(points)) == len(points) == report.ledger.failed > 0


BOUNDS = [(-2, 2)] * 2
DEMANDS = {
    "linear constraints": {"bounds": BOUNDS, "constraints": LinearConstraint([[1, 1]], ub=1)},
    "nonlinear constraints": {"bounds": BOUNDS, "constraints": NonlinearConstraint(bowl, 0, 1)},
    "integer variables": {"bounds": BOUNDS, "integrality": [1, 0]},
    "both bounds": {"bounds": [(-2, 2), (-2, None)]},
}


def declared(method):
    able = find_method(method).abilities
    return dict(zip(DEMANDS, (able.linear, able.nonlinear, able.integers, not able.needs_bounds)))


@pytest.mark.parametrize("demand", DEMANDS)
@pytest.mark.parametrize("method", METHODS)
def test_a_problem_beyond_its_abilities_is_refused_before_any_evaluation(method, demand):
    calls = []

    def logged(x):
        calls.append(x)
        return bowl(x)

    def attempt():
        kind = find_method(method)  # the name "gss" would stand for the whole family
        return hopspy.minimize(logged, [0, 0], kind, max_evaluations=5, **DEMANDS[demand])

    runs_under_mip = demand == "integer variables" and method in ("GSS", "GSS-NLC")
    if declared(method)[demand] or runs_under_mip:
        assert attempt().nfev == len(calls) > 0
    else:
        with pytest.raises(hopspy.InputError, match=demand):
            attempt()
        assert not calls


# The same cases, for the two citizens that need a problem of their own kind.


IN_TURN = list(zip(CASES, cycle([1, 5])))


def with_values(outcome, change):
    if outcome.failure:
        return outcome
    return outcome._replace(responses=outcome.responses | {VALUES: change(outcome.blocks.values)})


def with_second_objective(case):
    def both(x):
        outcome = case.outcome(x)
        second = sum((value + 1) ** 2 for value in x) * (-1 if case.problem.goal.maximize else 1)
        return with_values(outcome, lambda values: (*values, second))

    aims = Tradeoff.numbered(2, case.problem.goal.maximize)
    return replace(case, function=both, more={**case.more, "criterion": aims})


def with_noise(case):
    def noisy(run):
        outcome = case.outcome(run[:-1])
        noise = 0.02 * np.random.default_rng([abs(hash(each)) for each in run]).normal()
        return with_values(outcome, lambda values: tuple(f + noise for f in values))

    return replace(case, function=noisy, more={**case.more, "is_random": True})


def assert_allowed(case, points):
    for x in points:
        assert_inside(case.region, np.array(x))
        assert all(x[i].is_integer() for i in case.problem.space.integers)


@pytest.mark.parametrize(("name", "workers"), IN_TURN)
def test_a_search_for_a_front_keeps_the_rules_and_reports_its_front(name, workers):
    case = with_second_objective(CASES[name])
    report, points = search("Auto", case, workers, budget=24)
    assert_allowed(case, points)
    assert len(set(points)) == len(points) == report.ledger.evaluations <= 24
    assert report.stop.cause.name in ("FINISHED", "BUDGET"), report.stop
    costs = {x: tuple(map(case.problem.goal.signed, case.outcome(x).blocks.values)) for x in points}
    usable = {costs[x] for x in points if merit(case, x) < math.inf}
    front = {a for a in usable if not any(b != a and all(map(le, b, a)) for b in usable)}
    assert [costs[point.x] for point in report.front] == sorted(front)
    assert report.best in report.front and min(front)[0] <= case.reach + 0.5


@pytest.mark.parametrize(("name", "workers"), IN_TURN)
def test_a_noisy_search_keeps_the_rules_and_reports_an_estimate(name, workers):
    case = CASES[name]
    report, runs = search("Auto", with_noise(case), workers, budget=60)
    assert_allowed(case, [run[:-1] for run in runs])
    assert len(set(runs)) == len(runs) == report.ledger.evaluations <= 60
    assert report.stop.cause.name in ("FINISHED", "BUDGET"), report.stop
    best = report.best
    assert 3 <= best.score.replicates <= sum(run[:-1] == best.x for run in runs)
    assert best.f == pytest.approx(merit(case, best.x), abs=0.05)
    assert best.f <= case.reach + 0.05


@pytest.mark.parametrize("kind", [with_noise, with_second_objective])
@pytest.mark.parametrize(("budget", "workers"), [(1, 1), (2, 5), (3, 1), (7, 1), (13, 5), (30, 40)])
def test_their_small_budgets_are_spent_and_not_exceeded(kind, budget, workers):
    report, points = search("Auto", kind(CASES["a bowl"]), workers, budget)
    assert len(points) == report.ledger.evaluations == budget and report.best.f < math.inf


@pytest.mark.parametrize("kind", [with_noise, with_second_objective])
def test_their_serial_runs_repeat(kind):
    case = kind(CASES["integers and a nonlinear constraint"])
    first, second = (search("Auto", case, budget=30, seed=5)[1] for _ in range(2))
    assert first == second


@pytest.mark.parametrize("workers", [1, 5])
@pytest.mark.parametrize("kind", [with_noise, with_second_objective])
def test_they_end_without_a_best_point_if_nothing_has_a_value(kind, workers):
    report, points = search(
        "Auto", kind(replace(CASES["a bowl"], function=lambda x: math.nan)), workers, 40
    )
    assert report.best is None
    assert len(set(points)) == len(points) == report.ledger.failed > 0


@pytest.mark.parametrize("method", METHODS[1:11])
def test_any_method_finds_the_start_of_a_noisy_search(method):
    report, runs = search(method, with_noise(CASES["a bowl"]), workers=2, budget=60)
    assert len(set(runs)) == len(runs) <= 60 and bowl(report.best.x) < 0.02
    assert report.best.score.replicates == 10 and len({run[-1] for run in runs[:10]}) == 1


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_method_for_one_objective_refuses_several_and_says_what_to_use(method):
    with pytest.raises(hopspy.InputError, match=r'is for one objective.*use "Pareto"'):
        hopspy.pareto(pytest.fail, [0, 0], method, BOUNDS)
