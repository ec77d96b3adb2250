"""GSS-MIP, against enumeration where that is possible."""

import itertools
import math

import numpy as np
import pytest
from decks import refusal, remarks, solve
from models import python_deck
from scipy.optimize import LinearConstraint, NonlinearConstraint
from searching import assert_inside, problem_in, region_of, simulate, spec

import hopspy
from hopspy.problem.outcome import Outcome

pytestmark = pytest.mark.rounding

WHOLE = range(-3, 4)


class Convex:
    """A seeded quadratic on [-3, 3]^n with two linear rows. Only the last variable may be real."""

    def __init__(self, seed, types):
        random, size = np.random.default_rng(seed), len(types)
        root = random.normal(size=(size, size))
        self.hessian = root @ root.T + 0.3 * np.eye(size)
        self.centre = random.uniform(-3, 3, size)
        self.rows, self.limits = random.integers(-2, 3, (2, size)), random.uniform(0.5, 3, 2)
        region = region_of([-3] * size, [3] * size, below=(self.rows, self.limits))
        self.problem = problem_in(region, variable_types=types)

    def __call__(self, x):
        return (x - self.centre) @ self.hessian @ (x - self.centre)

    def least(self):
        choices = itertools.product(WHOLE, repeat=len(self.problem.space.integers))
        points = (self._completed(np.array(choice, float)) for choice in choices)
        return min(self(x) for x in points if (self.rows @ x <= self.limits + 1e-9).all())

    def _completed(self, whole):
        """With the best value of the real variable, if there is one."""
        if len(whole) == self.problem.size:
            return whole
        slopes, room = self.rows[:, -1], self.limits - self.rows[:, :-1] @ whole
        low = max([-3, *(room[slopes < 0] / slopes[slopes < 0])])
        high = min([3, *(room[slopes > 0] / slopes[slopes > 0])])
        pull = self.hessian[-1, :-1] @ (whole - self.centre[:-1]) / self.hessian[-1, -1]
        return np.append(whole, np.clip(np.clip(self.centre[-1] - pull, low, high), -3, 3))


def check(seed, types, workers):
    convex, clock = Convex(seed, types), np.random.default_rng(seed)
    mip = spec("GSS-MIP", {"Step Tolerance": 1e-3})
    report, points = simulate(
        convex.problem, convex, mip, workers=workers, duration=lambda x: clock.lognormal()
    )
    assert report.best.f == pytest.approx(convex.least(), abs=1e-3)
    assert convex.problem.space.is_integral(report.best.x)
    assert_inside(convex.problem.space.region, np.array(report.best.x))
    relaxed = {types[i] for x in points for i in range(len(types)) if not x[i].is_integer()}
    assert relaxed == set(types) - {"O"}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("types", ["OOO", "III", "OOC", "IIC", "IOC"])
def test_it_finds_the_optimum_of_a_convex_problem(types, seed):
    check(seed, types, workers=1 + 3 * (seed % 2))


@pytest.mark.parametrize("seed", range(135, 140))
def test_spare_workers_do_not_make_it_stop_sooner(seed):
    check(seed, "OOOO", workers=200)


@pytest.mark.parametrize("method", ["GSS-MIP", "GSS-MS"])
@pytest.mark.parametrize("types", ["OC", "IC"])
def test_it_finds_the_optimum_within_a_nonlinear_constraint(types, method):
    problem = problem_in(region_of([0, 0], [4, 4]), inequality_count=1, variable_types=types)
    options = {"Penalty Function": "L1", "Penalty Parameter": 10, "Step Tolerance Decrease": 0.1}
    options |= {"Penalty Parameter Maximum": 40}
    options |= {"Total Start Points": 2} if method == "GSS-MS" else {}
    report, _ = simulate(
        problem,
        lambda x: Outcome.numbered((-x[0] - 1.2 * x[1],), (), (11 - x[0] ** 2 - x[1] ** 2,)),
        spec(method, options),
    )
    least, whole = min((-z - 1.2 * math.sqrt(11 - z * z), z) for z in range(4))
    assert problem.is_feasible(report.best) and report.best.x[0] == whole
    assert report.best.f == pytest.approx(least, abs=0.005)


@pytest.mark.exact_values
def test_it_follows_a_linear_equality_that_few_whole_points_keep():
    def distance(x):
        return math.dist(x, (2, 9, 1))

    row, sides = (13, 17, 29), [(0, 30)] * 3
    equality = LinearConstraint([row], 400, 400)
    result = hopspy.minimize(distance, [0, 0, 0], "gss-mip", sides, equality, integrality=[1] * 3)
    kept = [z for z in np.indices((31,) * 3).reshape(3, -1).T if z @ row == 400]
    assert result.fun == min(map(distance, kept))


def test_it_crosses_a_wide_range_in_few_evaluations():
    result = hopspy.minimize(lambda x: abs(x[0] - 765432), [0], "gss-mip", [(0, 1e6)], (), [1])
    assert result.x == [765432] and result.nfev < 150


@pytest.mark.parametrize("method", ["gss", "gss-nlc", "gss-mip"])
def test_integrality_is_whole_at_every_evaluation_and_the_rest_meets_the_tolerance(method):
    seen = []

    def bowl(x):
        seen.append(x[0])
        return (x[0] - 1.4) ** 2 + (x[1] - 0.3123456) ** 2

    result = hopspy.minimize(bowl, [0, 0], method, [(-3, 3)] * 2, integrality=[1, 0])
    assert result.x == pytest.approx([1, 0.3123456], abs=1e-4)
    assert all(value.is_integer() for value in seen)


def test_with_no_feasible_whole_point_it_reports_the_least_infeasible():
    near_half = NonlinearConstraint(lambda x: abs(x[0] - 1.4), -np.inf, 0.1)
    result = hopspy.minimize(lambda x: -x[0], [3], "gss-mip", [(0, 5)], near_half, [1])
    assert (result.status, result.success, result.x) == ("infeasible", False, [1])


def test_a_gss_deck_with_integer_variables_runs_under_it_with_a_note(folder):
    deck = python_deck("(x - 0.7)**2 + (y - 0.25)**2", '"Variable Types" charvec 2 I C')
    assert "note: the problem has integer variables, so GSS runs under GSS-MIP" in remarks(deck)
    assert solve(deck).x == pytest.approx([1, 0.25], abs=0.01)


@pytest.mark.parametrize(
    ("problem", "more", "words"),
    [
        (
            '"Lower Bounds" vector 2 0.2 0\n"Upper Bounds" vector 2 0.8 1',
            "",
            "no whole number for integer variable 1, between 0.2 and 0.8; widen its bounds",
        ),
        (
            "",
            '@ "Linear Constraints"\n"Equality Matrix" matrix 1 2\n2 2\n'
            '"Equality Bounds" vector 1 1',
            "no point with whole values",
        ),
    ],
)
def test_a_problem_without_a_whole_point_is_refused(problem, more, words, folder):
    assert words in refusal(
        python_deck("x", f'{problem}\n"Variable Types" charvec 2 O I', more=more)
    )
