"""Every trial point keeps the linear constraints, and they do not keep the search from its goal."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from searching import (
    assert_inside,
    generators,
    problem_in,
    random_region,
    region_of,
    simulate,
    spec,
)

from hopspy.citizens.classic.directions import Direction, DirectionMaker, Surroundings
from hopspy.space.linear.projection import nearest_point

pytestmark = pytest.mark.rounding

switches = st.fixed_dictionaries(
    dict.fromkeys(
        ["Snap To Boundary", "Add Projected Normals", "Add Projected Compass", "Use Random Order"],
        st.booleans(),
    )
)


@given(generators, st.sampled_from(["gss", "apps"]), switches, st.sampled_from([1, 4]))
def test_a_search_stays_in_the_region_and_finds_its_best_point(random, method, options, workers):
    region, inside = random_region(random, decades=random.choice([0, 3]))
    region = replace(region, plain_lengths=method == "apps")
    goal = inside + 2 * random.normal(size=region.size)
    report, points = simulate(
        problem_in(region, start=tuple(inside.tolist())),
        lambda x: np.linalg.norm((x - goal) / region.scaling) ** 2,
        spec(method, {"Step Tolerance": 1e-3, **options}),
        workers=workers,
        duration=lambda x: random.uniform(1, 2),
    )
    for x in points:
        assert_inside(region, x)
    assert report.best.x == pytest.approx(nearest_point(region, goal), abs=0.02)


@pytest.mark.parametrize("method", ["gss", "apps"])
def test_a_region_of_one_point_costs_one_evaluation(method):
    region = region_of([0, 0], [1, 1], below=([[1, 1]], [0]))
    report, points = simulate(problem_in(region), sum, spec(method))
    assert points == [report.best.x] == [pytest.approx((0, 0))]


def test_a_step_is_cut_short_at_a_row_and_impossible_from_there():
    region = region_of([0, 0], [9, 9], scaling=2, below=([[1, 1]], [3]))
    right = Direction(region, [(0, 1.0)])
    assert Surroundings(region, (1.0, 1.0)).step(right, 0.25) == (1.5, 1)
    assert Surroundings(region, (1.0, 1.0)).step(right, 4) == (2, 1)
    assert Surroundings(region, (2.0, 1.0)).step(right, 4) is None


def test_a_direction_within_the_tolerance_of_a_tight_row_runs_along_it():
    region = region_of([-9, -9], [9, 9], below=([[1e-13, 1]], [0]))
    assert Surroundings(region, (0.0, 0.0)).step(Direction(region, [(0, 1.0)]), 1) == (1, 0)


@pytest.mark.parametrize(
    ("row", "tolerance", "is_blocked"),
    [([0.01, 100], 1e-3, True), ([1e-4, 0.01], 1e-3, False), ([1e-14, 1e-14], 1e-12, True)],
)
def test_that_tolerance_is_absolute_but_for_a_tiny_row(row, tolerance, is_blocked):
    region = region_of([-9, -9], [9, 9], below=([row], [0]), tolerance=tolerance)
    x = Surroundings(region, (0.0, 0.0)).step(Direction(region, [(0, 1.0)]), 1)
    assert x == (None if is_blocked else (1, 0))


@pytest.mark.parametrize(
    ("lower", "is_appspack", "x"), [(-99, False, None), (-99, True, (1,)), (-1e20, False, (1,))]
)
def test_for_hopspack_a_side_is_tight_sooner_far_from_the_lower_bounds(lower, is_appspack, x):
    region = region_of([lower], [1], tolerance=1e-3, plain_lengths=is_appspack)
    assert Surroundings(region, (0.95,)).step(Direction(region, [(0, 1.0)]), 1) == x


@pytest.mark.parametrize(("lower", "near"), [(0, (1,)), (-3, ()), (-1e20, (1,))])
def test_a_distance_is_a_difference_of_scaled_values(lower, near):
    assert 1 - 0.9 < 0.1 < (1 + 3) - (0.9 + 3)
    assert Surroundings(region_of([lower], [1]), (0.9,)).near(0.1) == near


@pytest.mark.parametrize(("limit", "near"), [(1, (5,)), (1.001, ())])
def test_a_row_that_the_equalities_hold_still_is_near_only_if_it_is_touched(limit, near):
    region = region_of([-9, -9], [9, 9], below=([[1, 0]], [limit]), equal=([[1, 0]], [1]))
    assert Surroundings(region, (1.0, 0.0)).near(0.1) == near


def test_the_extra_directions_follow_the_generators_and_keep_the_equalities():
    region = region_of([-9] * 3, [9] * 3, below=([[3, 4, 7]], [0]), equal=([[0, 0, 1]], [0]))
    near = Surroundings(region, (0.0, 0.0, 0.0)).near(0.1)
    found = [d.dense(3) for d in DirectionMaker(region, normals=True, compass=True).build(near)]
    along = np.sign(found[1][0]) * np.array([0.8, -0.6, 0])
    compass = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]
    assert np.allclose(found, [[-0.6, -0.8, 0], along, -along, [0.6, 0.8, 0], *compass])
