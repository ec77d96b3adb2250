"""The searches that `auto` and `global` have beside `model`, on the problems that they are for."""

import math

import numpy as np
import pytest
from functions import SEEDS, on_another_processor
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.special import wrightomega

import hopspy
from hopspy.citizens.auto.contest import Contest, Entrant
from hopspy.citizens.local.bundle import Bundle
from hopspy.citizens.local.cma_es import CmaEs
from hopspy.models.cutting_planes import CuttingPlanes, InverseHessian, Tangent
from hopspy.models.quadratic.ellipsoid import Limits
from hopspy.models.quadratic.hidden_constraints import facet_towards, separating_plane

pytestmark = pytest.mark.rounding

MANY_SEEDS = range(8)  # on a kink, rounding alone can treble the count of one run
NO_LIMITS = Limits(np.zeros((0, 2)), np.zeros(0), np.zeros((0, 2)), np.zeros(0))


def rotation(size, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]


def needed(function, start, target, cap, method="auto", seeds=SEEDS, **more):
    """The mean count of evaluations to a target that every run must reach."""
    counts = []
    for seed in seeds:
        found = hopspy.minimize(
            on_another_processor(function, seed),
            start,
            method,
            max_evaluations=3 * cap,
            step_tolerance=1e-9,
            options={"Objective Target": target},
            seed=seed,
            **more,
        )
        assert found.status == "target_reached"
        counts.append(found.nfev)
    return np.mean(counts)


def largest_of_many(x):
    """Six smooth pieces meet at the minimum, where it is 1."""
    z = rotation(5, 0) @ (x - 2)
    return 1 + max(*(z + z @ z), z @ z - z.sum())


def test_it_finds_where_many_smooth_pieces_meet():
    # A run takes 230 to 880 evaluations, so the mean of eight is 425 +- 50.
    assert needed(largest_of_many, [1, 3, 1.5, 2.5, 1], 1 + 1e-5, 600, seeds=MANY_SEEDS) <= 600


def test_a_constraint_may_be_the_largest_of_many():
    worst = NonlinearConstraint(largest_of_many, -np.inf, 1.5)
    rows = NonlinearConstraint(
        lambda x: np.append(z := rotation(5, 0) @ (x - 2), -z.sum()) + z @ z, -np.inf, 0.5
    )
    start = [2.05] * 5
    least = hopspy.minimize(sum, start, constraints=rows, step_tolerance=1e-8).fun
    # A run takes 130 to 630 evaluations, so the mean of eight is 300 +- 45.
    assert needed(sum, start, least + 1e-4, 470, seeds=MANY_SEEDS, constraints=worst) <= 470


def test_it_follows_a_curved_wall_of_failure():
    def function(x):
        return math.nan if x @ x > 1 else np.sum((x - 1) ** 2)

    assert needed(function, [-0.5, 0.3, -0.2, 0.4], 1 + 1e-3, 250) <= 250


def test_a_charge_that_vanishes_at_a_bound_is_found_before_the_models_begin():
    def cost(x):
        return 100 * np.count_nonzero(x > 1e-9) + x @ x + 5 * x.sum()

    demand = {"bounds": [(0, 3)] * 4, "constraints": LinearConstraint([[1] * 4], 6, np.inf)}
    assert needed(cost, [2, 2.1, 2.2, 2.3], 360, 16, **demand) <= 16


def test_a_drop_that_no_slope_points_to_is_found_at_the_end():
    def cost(x):
        return np.sum((x - 2) ** 2) + 10 * (x[1] > 0)

    assert needed(cost, [3, 3, 3], 4.001, 30, bounds=[(0, 5)] * 3) <= 30


def test_curvature_is_learnt_in_many_variables():
    turn = rotation(24, 1) * np.logspace(0, 1.5, 24)[:, None]

    def function(x):
        return 1 + np.sum((turn @ (x - 1)) ** 2)

    assert needed(function, [2.0] * 24, 1 + 1e-4, 1900, seeds=[0]) <= 1900


@pytest.mark.parametrize("method", ["auto", "global"])
def test_hundreds_of_variables_need_no_model(method):
    centre, weights = np.linspace(-1, 1, 210), np.linspace(1, 9, 210)
    found = hopspy.minimize(
        lambda x: 1 + weights @ (x - centre) ** 2,
        [2.0] * 210,
        method,
        bounds=[(-3, 3)] * 210,
        max_evaluations=6000,
        options={"Objective Target": 1.001},
    )
    assert found.status == "target_reached"


def test_global_finishes_an_ill_conditioned_descent():
    turn = rotation(4, 2) * np.logspace(0, 3, 4)[:, None]

    def function(x):
        y = turn @ (x - 1)
        return np.sum(y**2 * (1.1 + np.sin(y) / 10))

    assert needed(function, [0.0] * 4, 1e-8, 260, "global", bounds=[(-5, 5)] * 4) <= 260


def test_the_sampler_adapts_to_a_terraced_valley():
    turn = rotation(3, 3) * np.array([1, 5, 25])[:, None]

    def terraces(x):
        return np.sum(np.round(300 * turn @ (x - 1)) ** 2)

    assert needed(terraces, [3, -2, 4], 10, 600, CmaEs) <= 600


def test_the_bundle_method_allows_for_printed_digits():
    def printed(x):
        return float(f"{largest_of_many(x):.5e}")

    found = hopspy.minimize(printed, [1, 3, 1.5, 2.5, 1], Bundle, step_tolerance=1e-8)
    assert found.fun < 1.002 and found.nfev <= 400


def test_planes_of_two_pieces_lead_to_their_crease():
    """f = |u_1| + u_2, seen from (1, 0)."""
    here = Tangent(np.array([1.0, 0]), np.array([1.0]), np.array([[1.0, 1]]))
    other = Tangent(np.array([-1.0, 0]), np.array([1.0]), np.array([[-1.0, 1]]))
    step = CuttingPlanes([other, here], here, 2 * np.eye(2)).best_step(1.0, NO_LIMITS, 5.0)
    assert step.u == pytest.approx([-1, -4], rel=0.01) and step.is_on_kink
    assert step.predicted_reduction == pytest.approx(5, rel=0.01)


def test_an_update_keeps_the_secant_equation():
    metric, step, change = InverseHessian(rotation(3, 4)), np.array([1.0, 2, 0]), np.ones(3) * 4
    metric.update(step, change)
    assert metric.root @ metric.root.T @ change == pytest.approx(step)


def test_a_corner_of_failures_has_a_plane_for_each_side():
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    fails = points.max(axis=1) > 0.2
    assert separating_plane(points[~fails], points[fails]) is None
    for way in np.eye(2):
        normal, room = facet_towards(way, points[~fails], points[fails])
        assert normal == pytest.approx(way, abs=0.25) and room == pytest.approx(0.2, abs=0.1)


def test_a_search_that_keeps_losing_gets_ever_fewer_turns():
    class Running:
        reason = None

    strong, weak = Entrant(Bundle, Running(), rate=2.0), Entrant(CmaEs, Running(), rate=1.0)
    contest, turns = Contest(), ""
    for _ in range(18):
        entrant = contest.next_of([strong, weak])
        contest.judge(entrant, [strong, weak])
        turns += "s" if entrant is strong else "w"
    assert turns == "swsswssssw" + "s" * 8


def test_a_smooth_search_stops_soon_after_its_answer():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 5)
    found = hopspy.minimize(sum, [0.5, 0.2, 0.1, 0.3, 0.4], constraints=ball, step_tolerance=1e-8)
    assert found.status == "converged" and found.fun == pytest.approx(-5, abs=1e-7)
    assert found.nfev <= 75


@pytest.mark.parametrize("method", ["model", "auto"])
def test_a_slope_from_afar_does_not_hold_a_variable_on_its_bound(method):
    """Off the bound, f falls along a narrow valley, but rises where the first step lands."""
    volts = np.linspace(0.2, 0.98, 40)

    def log_current(saturation, emission, ohms):
        thermal = 0.025865 * emission
        drive = np.log(saturation * ohms / thermal) + (volts + saturation * ohms) / thermal
        return np.log(thermal / ohms * wrightomega(drive).real - saturation)

    found = hopspy.minimize(
        lambda x: np.mean((log_current(*x) - log_current(2.5e-9, 1.75, 0.57)) ** 2),
        [1e-14, 1, 1],
        method,
        bounds=[(1e-15, 1e-6), (1, 2.5), (0.01, 100)],
        scaling=[1e-6, 1.5, 100],
        step_tolerance=0.01,
    )
    assert found.fun < 1e-3 and found.nfev <= 150


def test_hopeless_assignments_get_no_search():
    turn, centre = rotation(6, 5) * np.linspace(1, 3, 6)[:, None], np.linspace(-2.2, 3.1, 6)
    found = hopspy.minimize(
        lambda x: np.sum((turn @ (x - centre)) ** 2),
        [5.0] * 6,
        bounds=[(-9, 9)] * 6,
        integrality=[1, 1, 1, 0, 0, 0],
        step_tolerance=1e-6,
    )
    assert found.status == "converged" and list(found.x[:3]) == [-2, -1, 0]
    assert found.nfev <= 390  # it takes 272 to 337, and 445 to 475 if none is passed over
