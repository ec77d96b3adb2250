"""The shapes of responses, against closed forms."""

import numpy as np
import pytest

from hopspy.models.quadratic.ellipsoid import Ellipsoid
from hopspy.models.quadratic.interpolation import Hyperparameters
from hopspy.models.quadratic.powers import Warp
from hopspy.models.quadratic.shapes import fit_shaped
from hopspy.space.coordinates import Coordinates
from hopspy.space.linear.region import Region

CENTRE = np.array([2.0, 30.0, 0.5])
RESPONSES = {
    "a sum": lambda x: x @ [3, 0.1, 8] - 5,
    "a sum of reciprocals": lambda x: 1 + (1 / x) @ [3, 20, 1],
    "a product of powers": lambda x: 7 * np.prod(x ** [1.5, -2, 0.5], axis=-1),
    "a limit less a product": lambda x: 250 - 900 * np.prod(x ** [-1, -0.5, 2], axis=-1),
}


def fitted(is_log, response, count=7):
    """The model of a response from a few points, and the function from steps to points."""
    region = Region.box(CENTRE / 100, CENTRE * 100, np.ones(3))
    coordinates = Coordinates(region, np.array(is_log), CENTRE)
    frame = Ellipsoid(coordinates.region, np.where(is_log, 0.3, 0.3 * CENTRE))
    frame.reshape(np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2)[0], np.array([1.2, 1, 0.8]))
    centre = coordinates.encode(CENTRE)

    def point(u):
        return coordinates.decode(centre + u @ frame.axes.T)

    steps = np.vstack([np.zeros(3), np.random.default_rng(0).uniform(-1, 1, (count - 1, 3))])
    values, warp = response(point(steps))[:, None], Warp.at(centre, frame, coordinates)
    fit = fit_shaped(steps, values, np.array([[0.0], [250.0]]), warp, Hyperparameters())
    return fit.models, point


@pytest.mark.parametrize("is_log", [[False] * 3, [True, False, False], [True] * 3])
@pytest.mark.parametrize("name", RESPONSES)
def test_a_power_law_is_exact_far_beyond_its_seven_points(name, is_log):
    models, point = fitted(is_log, RESPONSES[name])
    far = np.array([[-2.0, 1.5, 3], [4, -1.5, 0]])
    assert models.at_each(far)[:, 0] == pytest.approx(RESPONSES[name](point(far)), rel=1e-6)


@pytest.mark.parametrize("is_log", [[False] * 3, [True, False, False]])
def test_the_slopes_and_the_curvature_are_those_of_the_values(is_log):
    models, _ = fitted(is_log, lambda x: np.prod(x ** [1, -1, 2], axis=-1) + x[..., 0] ** 2, 12)
    u, moves = np.array([0.5, -0.8, 0.3]), 1e-5 * np.eye(3)
    differences = (models.at_each(u + moves) - models.at_each(u - moves))[:, 0] / 2e-5
    assert models.shapes.rates.any() and models.slopes(u)[0] == pytest.approx(differences, rel=1e-6)
    bends = np.array([models.slopes(move)[0] - models.slopes(-move)[0] for move in moves]) / 2e-5
    assert models.curvature(np.ones(1)) == pytest.approx(bends, rel=1e-5, abs=1e-8)
    assert models.stretched(2.0).at(u / 2) == pytest.approx(models.at(u))
    wider = models.widened(np.zeros(1)).at(np.append(u, 9.0))
    assert wider == pytest.approx(4 * models.part(slice(1), 4.0).at(u))
