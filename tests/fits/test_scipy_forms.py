"""The arguments of SciPy's `least_squares`: taken where they are plain, and else refused."""

import numpy as np
import pytest
from scipy.optimize import least_squares as scipys

from hopspy import InputError, least_squares


def corner(bounds, start):
    """The upper bounds, as the fit has read them."""
    return least_squares(lambda x: x - 100, start, bounds=bounds).x.round(3).tolist()


@pytest.mark.parametrize(
    ("bounds", "start", "upper"),
    [
        (([0, 0], [8, 10]), [1, 1], [8, 10]),
        (((0, 0.1), (8, 10)), [1, 1], [8, 10]),
        (np.array([[0, 0], [8, 10]]), [1, 1], [8, 10]),
        (([0, 2], [1.5, 10]), [1, 3], [1.5, 10]),
        ((0, 5), [1, 1], [5, 5]),
        ((-np.inf, [4, 5, 6]), [1, 1, 1], [4, 5, 6]),
        (([0], [5]), [1], [5]),
        ([(0, 2), (1.5, 10)], [1, 3], [2, 10]),
        ([[0, 8], [0, 10]], [1, 1], [8, 10]),
        (((None, 8), (0, 10)), [1, 1], [8, 10]),
        ([(0, 4)], [1, 1], [4, 4]),
    ],
)
def test_bounds_are_read_in_the_one_way_that_fits(bounds, start, upper):
    assert corner(bounds, start) == upper


@pytest.mark.parametrize(
    ("bounds", "start"),
    [([[0, 2], [1.5, 10]], [1, 3]), ([(0, 0), (8, 10)], [1, 1]), (([0, 8], [0, 10]), [1, 1])],
)
def test_bounds_that_may_be_read_in_two_ways_are_refused(bounds, start):
    with pytest.raises(InputError, match=r"scipy\.optimize\.Bounds"):
        corner(bounds, start)


@pytest.mark.parametrize("loss", ["huber", "soft_l1"])
def test_f_scale_max_nfev_and_x_scale_are_taken(loss):
    def spoilt(x):
        return x[0] + x[1] * np.arange(12) - np.arange(12) ** 1.1 - 9 * (np.arange(12) == 4)

    given = {"loss": loss, "f_scale": 0.2, "x_scale": "jac"}
    found, theirs = least_squares(spoilt, [1, 1], **given), scipys(spoilt, [1, 1], **given)
    assert found.fun == pytest.approx(2 * theirs.cost, rel=1e-5)
    assert least_squares(spoilt, [1, 1], max_nfev=4, x_scale=[1, 0.1]).nfev == 4


@pytest.mark.parametrize(
    ("more", "advice"),
    [
        ({"ftol": 1e-9}, "step_tolerance"),
        ({"jac": "3-point"}, "leave it out"),
        ({"method": "lm"}, "leave method out"),
        ({"method": np.cos}, "not jac"),
        ({"kwargs": {}}, "partial"),
        ({"max_nfev": 5, "max_evaluations": 6}, "only one"),
        ({"f_scale": 0}, "above 0"),
        ({"errors": "absolute"}, '"known"'),
    ],
)
def test_the_rest_is_refused_with_the_form_to_use(more, advice):
    with pytest.raises(InputError, match=advice):
        least_squares(np.sin, [1], **more)
