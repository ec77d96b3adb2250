"""A point on many linear constraints is moved just inside all of them."""

from dataclasses import replace

import numpy as np
import pytest

from hopspy.space.linear.interior import strictly_inside
from hopspy.space.linear.region import Region, Rows


@pytest.mark.parametrize("level", [0.3, 5.0])
@pytest.mark.parametrize("copies", [1, 2])
def test_an_ordered_array_of_equal_entries_keeps_its_order_exactly(level, copies):
    matrix = np.tile(0.1 * np.diff(np.eye(80), axis=0), (copies, 1))
    rows = Rows(matrix, np.full(len(matrix), -np.inf), np.zeros(len(matrix)))
    region = replace(Region.box(np.zeros(80), np.full(80, 5.0), np.ones(80)), inequalities=rows)
    moved = np.array(strictly_inside(region, (level,) * 80))
    assert (np.diff(moved) < 0).all() and level - 1e-9 < moved.min() <= moved.max() <= 5
