"""Expected improvement and hypervolume against quadrature and counting, and their optimizer."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from scipy.stats import norm
from searching import generators

from hopspy.models.gp.acquisitions import OpenBoxes, expected_improvement
from hopspy.models.gp.optimizer import Candidates, maximize


@pytest.mark.parametrize("lead", [-9.0, -2.0, 0.0, 0.3, 9.0])
@pytest.mark.parametrize("deviation", [0.5, 4.0])
def test_the_expected_improvement_is_its_integral(lead, deviation):
    exact = norm(lead, deviation).expect(lb=0, ub=60)
    found = expected_improvement(np.array([lead]), np.array([deviation]))
    assert found == pytest.approx([exact], rel=1e-7, abs=1e-11)


def dominated_volume(costs, reference):
    """By inclusion and exclusion."""
    subsets = (s for k in range(len(costs)) for s in itertools.combinations(costs, k + 1))
    return sum((-1) ** (len(s) + 1) * np.prod(reference - np.max(s, axis=0)) for s in subsets)


@given(generators)
def test_the_boxes_give_the_volume_that_a_point_adds(random):
    size = random.integers(2, 6)
    costs, reference = random.integers(0, 8, (6, size)) / 8, np.full(size, 1.1)
    boxes = OpenBoxes(costs[1:], reference, 1000)
    gain = boxes.expected_hypervolume_improvement(costs[:1], np.full((1, size), 1e-9))
    added = dominated_volume(costs, reference) - dominated_volume(costs[1:], reference)
    assert gain[0] == pytest.approx(added, abs=1e-7)


def test_the_expected_hypervolume_improvement_is_its_integral():
    """Each undominated cell of a grid counts with the probability that the point dominates it."""
    front, means, deviations = np.array([[0, 0.8], [0.3, 0.4], [0.9, 0]]), [0.4, 0.3], [0.2, 0.1]
    cells = np.stack(np.meshgrid(*[np.arange(-1, 1.1, 0.005) + 0.0025] * 2), axis=-1).reshape(-1, 2)
    is_open = (cells < 1.1).all(axis=1) & ~(cells[:, None] >= front).all(axis=2).any(axis=1)
    exact = norm.cdf(cells[is_open], means, deviations).prod(axis=1).sum() * 0.005**2
    boxes = OpenBoxes(front, np.full(2, 1.1), 1000)
    found = boxes.expected_hypervolume_improvement(np.array([means]), np.array([deviations]))
    assert found == pytest.approx([exact], rel=1e-3)


def neighbours(found, generation):
    return found.best(1).x + np.array([[-1.0], [0], [1]])


def test_the_optimizer_climbs_and_scores_no_point_twice_nor_a_known_one():
    def acquisition(x):
        return Candidates(x, -np.abs(x[:, 0] - 3), (2 * x,))

    found = maximize(acquisition, np.zeros((2, 1)), neighbours, 9, known=[(-1.0,)]).best()
    assert found.x.ravel().tolist() == [3, 2, 4, 1, 0]
    assert (found.details[0] == 2 * found.x).all()


def test_the_optimizer_has_no_candidates_if_all_first_points_are_known():
    assert not len(maximize(pytest.fail, np.zeros((2, 1)), neighbours, 9, known=[(0.0,)]).x)
