"""The model of a fit, against the derivatives of quadratic residuals."""

import numpy as np
import pytest
from searching import problem_in, region_of

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.fit_model import FitModel
from hopspy.models.quadratic.interpolation import Hyperparameters
from hopspy.models.quadratic.known import KnownFunctions
from hopspy.models.quadratic.residuals import Basis
from hopspy.models.quadratic.samples import Samples
from hopspy.problem.constraint_sizes import ConstraintSizes
from hopspy.problem.criteria import LeastSquares
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.space.coordinates import Coordinates

JACOBIAN = np.array([[1.0, 0.5], [-0.5, 2.0], [0.1, 0.1]])
HESSIANS = np.array([[[1.0, 0], [0, -1]], [[0, 0.5], [0.5, 0]], [[0.8, 0.3], [0.3, -0.4]]])


def model_of(residuals):
    """The model of f round 0, where the residuals have these values."""
    region, steps = region_of([-9, -9], [9, 9]), np.random.default_rng(0).uniform(-1, 1, (14, 2))
    problem = problem_in(region, criterion=LeastSquares())
    coordinates = Coordinates(region, np.zeros(2, bool), (0, 0))
    samples = Samples(coordinates, ConstraintSizes(), problem)
    points = [Point(0, tuple(x)) for x in [(0.0, 0.0), *steps.tolist()]]
    for point in points:
        u = np.array(point.x)
        problem.assign(
            point, Outcome.numbered(tuple(residuals + JACOBIAN @ u + HESSIANS @ u @ u / 2))
        )
    samples.add(points, lambda point: True)
    model = FitModel(
        samples, Ellipsoid(region, np.ones(2)), 0, KnownFunctions(problem, coordinates)
    )
    assert model.fit(Hyperparameters(cubic=-14, may_be_noisy=False))
    return model


@pytest.mark.parametrize(("residuals", "is_large"), [([0.1, -0.2, 3], True), ([2, -1, 0.1], False)])
def test_the_second_order_term_is_added_to_gauss_newton_for_large_residuals(residuals, is_large):
    r = np.array(residuals)
    models, second_order = model_of(r).models, np.tensordot(r, HESSIANS, 1)
    hessian = 2 * (JACOBIAN.T @ JACOBIAN + is_large * second_order)
    # The basis functions come near a quadratic only as their length grows.
    assert models.constants[0] == pytest.approx(r @ r)
    assert models.gradients[0] == pytest.approx(2 * r @ JACOBIAN, abs=1e-3)
    assert models.hessians[0] == pytest.approx(hessian, abs=1e-2)


def test_the_step_solves_the_bent_residuals_and_not_their_tangents():
    solution = np.array([0.6, -0.5])
    model = model_of(-JACOBIAN @ solution - HESSIANS @ solution @ solution / 2)
    assert model.best_step().u == pytest.approx(solution, abs=0.01)


def test_a_basis_keeps_the_products_of_long_vectors():
    vectors = np.random.default_rng(0).normal(size=(20, 500))
    vectors[7] = vectors[2] - 3 * vectors[5]
    basis = Basis(500)
    short = np.array([np.pad(c := basis.coordinates(v), (0, 19 - len(c))) for v in vectors])
    assert short @ short.T == pytest.approx(vectors @ vectors.T, abs=1e-9)
