"""The algebra of the `model` citizen: its fits, its steps, and its guesses at hidden walls."""

import numpy as np
import pytest
from searching import problem_in, region_of

from hopspy.models.quadratic.ellipsoid import Ellipsoid, Limits
from hopspy.models.quadratic.hidden_constraints import separating_plane
from hopspy.models.quadratic.interpolation import Hyperparameters, fit
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.local_model import LocalModel
from hopspy.models.quadratic.quadratics import Quadratics
from hopspy.models.quadratic.samples import Samples
from hopspy.models.quadratic.subproblem import ball_minimum, constrained_step, trust_region_step
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.space.coordinates import Coordinates

GRADIENT = np.array([1.0, -2.0, 0.5])
HESSIAN = np.array([[4.0, 1.0, 0.0], [1.0, -2.0, 0.5], [0.0, 0.5, 1.0]])
ANGLES = np.linspace(0, 2 * np.pi, 721)
DISC = np.vstack([r * np.c_[np.cos(ANGLES), np.sin(ANGLES)] for r in np.linspace(0, 1, 101)])
FLAT = np.zeros((2, 2))


def quadratic(u, gradient=GRADIENT, hessian=HESSIAN):
    return u @ gradient + ((u @ hessian) * u).sum(axis=-1) / 2


def scattered(count, random):
    return np.vstack([np.zeros(3), random.uniform(-1, 1, (count - 1, 3))])


def settled_fit(steps, values):
    """Each fit moves the roughness only a little, as it would from one step to the next."""
    hyperparameters = Hyperparameters()
    for _ in range(20):
        models, hyperparameters = fit(steps, values, hyperparameters)
    return models


def limits(normals=(), room=(), held=(), at=()):
    rows = (np.reshape(each, (-1, 2)).astype(float) for each in (normals, held))
    return Limits(next(rows), np.array(room, float), next(rows), np.array(at, float))


def test_the_fit_is_exact_on_a_quadratic_and_on_a_linear_constraint():
    steps = scattered(20, np.random.default_rng(0))
    models = settled_fit(steps, np.c_[7 + quadratic(steps), 2 - steps[:, 0]])
    assert models.constants == pytest.approx([7, 2], abs=1e-6)
    assert models.gradients == pytest.approx(np.array([GRADIENT, [-1, 0, 0]]), abs=1e-6)
    assert models.hessians == pytest.approx(np.array([HESSIAN, 0 * HESSIAN]), abs=1e-6)
    assert models.noises[0] == 0


def test_with_too_few_points_for_a_quadratic_the_fit_interpolates():
    steps = scattered(7, np.random.default_rng(0))
    models, _ = fit(
        steps, quadratic(steps)[:, None], Hyperparameters(cubic=-14, may_be_noisy=False)
    )
    assert [models.at(u)[0] for u in steps] == pytest.approx(quadratic(steps), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_under_noise_the_fit_is_nearer_the_truth_than_the_data_and_measures_the_noise(seed):
    random = np.random.default_rng(seed)
    steps = scattered(80, random)
    models = settled_fit(steps, (quadratic(steps) + random.normal(0, 0.1, 80))[:, None])
    errors = [models.at(u)[0] for u in steps] - quadratic(steps)
    assert np.sqrt(np.mean(errors**2)) < 0.06
    assert models.noises[0] == pytest.approx(0.1, rel=0.3)


def ball_cases():
    random = np.random.default_rng(0)
    for _ in range(30):
        half = random.normal(size=(2, 2))
        yield random.normal(size=2) * 10.0 ** random.integers(-3, 2), half + half.T
    yield np.array([0.0, 0.5]), np.diag([-1.0, 1.0])  # the hard case
    yield np.zeros(2), np.diag([-1.0, -1.0])
    yield np.array([0.1, 0.0]), np.diag([1.0, 0.0])
    yield np.array([1.0, 1.0]), FLAT
    yield np.zeros(2), FLAT


def test_no_point_of_the_ball_is_lower_than_the_ball_minimum():
    for gradient, hessian in ball_cases():
        u, _ = ball_minimum(gradient, hessian)
        least = quadratic(DISC, gradient, hessian).min()
        assert np.linalg.norm(u) <= 1 + 1e-12
        assert quadratic(u, gradient, hessian) <= least + 1e-3 * abs(least)


@pytest.mark.parametrize(
    ("within", "expected"),
    [
        (limits([[1, 0]], [0.6]), (0.6, 0.8)),
        (limits([[1, 0], [0, 1]], [0, 0.3]), (0, 0.3)),
        (limits(held=[[0, 1]], at=[-0.6]), (0.8, -0.6)),
    ],
)
def test_a_step_slides_along_linear_constraints(within, expected):
    assert trust_region_step(-np.ones(2), FLAT, within).u == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("equalities", [0, 1])
def test_a_step_stops_on_a_curved_constraint_and_gives_its_multiplier(equalities):
    """The least 3x + 4y with 0.25 - x^2 - y^2 >= 0, or = 0, seen from (0.1, 0)."""
    gradients, hessians = np.array([[3, 4], [-0.2, 0]]), np.array([FLAT, -2 * np.eye(2)])
    models = Quadratics(np.array([0, 0.24]), gradients, hessians)
    step = constrained_step(models, equalities, limits())
    assert step.u == pytest.approx([-0.4, -0.4], abs=1e-4)
    assert step.multipliers == pytest.approx([5], rel=1e-3)


def test_a_step_heads_for_a_constraint_that_is_out_of_reach_and_gains_on_the_way():
    models = Quadratics(np.array([0.0, -5]), np.array([[1.0, 1], [1, 0]]), np.array([FLAT, FLAT]))
    assert constrained_step(models, 0, limits()).u == pytest.approx([0.8, -0.6], abs=1e-3)


def test_a_wall_parts_the_failures_from_the_good_points_unless_they_are_mixed_or_far():
    points = np.random.default_rng(0).uniform(-1, 1, (80, 2))
    fails = points @ [0.6, 0.8] > 0.3
    normal, room = separating_plane(points[~fails], points[fails])
    assert ((points @ normal > room) == fails).all()
    assert [*normal, room] == pytest.approx([0.6, 0.8, 0.3], abs=0.1)
    assert separating_plane(points[::2], points[1::2]) is None
    assert separating_plane(points, points + 10) is None
    assert separating_plane(points, points[:0]) is None


def test_the_step_stays_on_the_near_side_of_a_wall():
    """f falls towards x = 1, and the points beyond x = 0.3 have failed."""
    region, places = region_of([-9, -9], [9, 9]), np.random.default_rng(0).uniform(-1, 1, (60, 2))
    samples = Samples(Coordinates(region, np.zeros(2, bool), (0, 0)), ConstraintSizes())
    points = [Point(0, tuple(x)) for x in [(0.0, 0.0), *places.tolist()]]
    for point in points:
        problem_in(region).assign(
            point, Outcome.numbered((np.nan if point.x[0] > 0.3 else -point.x[0],))
        )
    samples.add(points, lambda point: True)
    view = LocalModel(
        samples,
        Ellipsoid(region, np.ones(2)),
        0,
        KnownFunctions(problem_in(region), Coordinates(region, np.zeros(2), (0, 0))),
    )
    assert view.fit(Hyperparameters())
    assert view.best_step().u[0] == pytest.approx(0.3, abs=0.15)
