import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from searching import assert_inside, generators, random_region, region_of

from hopspy.space.linear.interior import strictly_inside
from hopspy.space.linear.projection import nearest_point, snap
from hopspy.space.linear.region import Region, Rows

FREE = [-np.inf] * 2, [np.inf] * 2


def nearest_by_enumeration(region, target):
    """Solve the quadratic program by trying every set of active constraints."""
    eye, (matrix, _, upper) = np.eye(region.size), region.inequalities
    sides = np.column_stack(
        [np.vstack([eye, -eye, matrix]), [*region.upper, *-region.lower, *upper]]
    )
    equal = np.column_stack([region.equalities.matrix, region.equalities.lower])
    sides, equal = (
        rows / np.maximum(abs(rows[:, :-1]).max(axis=1, keepdims=True), 1e-300)
        for rows in (sides, equal)
    )
    freedom = region.size - np.linalg.matrix_rank(np.vstack([0 * eye, equal[:, :-1]]))
    give, found = 1e-9 + 1e-13 * abs(target).max(), []
    for count in range(freedom + 1):
        rows = np.array([[0 * sides[0], *equal, *s] for s in itertools.combinations(sides, count)])
        misses = rows @ [*-target, 1]
        steps = (np.linalg.pinv(rows[..., :-1] * region.scaling, 1e-10) @ misses[..., None])[..., 0]
        ends = np.column_stack([target + steps * region.scaling, -np.ones(len(steps))])
        fits = (ends @ sides.T < give).all(axis=1) & (abs(ends @ equal.T) < give).all(axis=1)
        found += list(steps[fits])
    return target + region.scaling * min(found, key=np.linalg.norm)


@settings(max_examples=100)
@given(generators, st.sampled_from([0, 3, 8]), st.sampled_from([1e-6, 1, 30, 1e4]))
def test_the_nearest_point_solves_the_quadratic_program(random, decades, distance):
    region, inside = random_region(random, decades)
    target = inside + distance * random.normal(size=region.size)
    found = nearest_point(region, target)
    assert_inside(region, found)
    # A row of length 1e-8 may be missed by the tolerance, 1e-12: that is 1e-4 in x.
    assert found == pytest.approx(
        nearest_by_enumeration(region, target), abs=max(1e-6, 10.0 ** (decades - 11))
    )


@settings(max_examples=100)
@given(generators, st.sampled_from([0, 6]), st.sampled_from([1e6, 1e9, 1e15, 1e30, 1e200]))
def test_a_far_start_reaches_the_region(random, decades, distance):
    region, _ = random_region(random, decades)
    assert_inside(region, nearest_point(region, distance * random.normal(size=region.size)))


def test_a_point_of_the_region_is_not_moved_at_all():
    region = region_of([0, 0], [1, 1], equal=([[1, 1]], [0.3]))
    assert nearest_point(region, (0.1, 0.2)) == (0.1, 0.2)


def test_distance_is_measured_in_units_of_the_scaling():
    region = region_of(*FREE, scaling=[1, 3], below=([[1, 1]], [0]))
    assert nearest_point(region, (5, 5)) == pytest.approx((4, -4))


@pytest.mark.parametrize(
    "region",
    [
        region_of(*FREE, equal=([[1, 1], [1, -1], [2, 0], [3, 3]], [3, -1, 2, 9])),
        region_of(*FREE, below=([[-1, 0], [0, -1], [1, 1]], [-1, -2, 3])),
        region_of([1, 2], [5, 5], equal=([[0.1, 0.1]], [0.3])),
        region_of([1, 2], [1, 2]),
    ],
)
def test_a_region_of_one_point_is_found(region):
    assert nearest_point(region, (40, -7)) == pytest.approx((1, 2), abs=1e-11)


@pytest.mark.parametrize(
    "region",
    [
        region_of(*FREE, equal=([[1, 1], [2, 2]], [1, 3])),
        region_of(*FREE, below=([[1, 1], [-1, -1]], [1, -1 - 1e-8])),
        region_of(*FREE, below=([[1, 1]], [0]), equal=([[1, 1]], [1])),
        region_of(*FREE, below=([[0, 0]], [-1])),
        region_of([0, 0], [1, 1], below=([[-1, -1]], [-2.000001])),
    ],
)
@pytest.mark.parametrize("target", [(0.5, 0.5), (40, -7), (-2e3, -3e3)])
def test_an_empty_region_has_no_nearest_point(region, target):
    assert nearest_point(region, target) is None


def test_snapping_puts_each_coordinate_on_its_nearer_bound():
    region = region_of([0.1, 0, 0, 0], [1, 0.125, 9, 9], scaling=[1, 1, 1, 4])
    assert snap(region, (0.17, 0.07, 0.25, 0.25), 0.125) == (0.1, 0.125, 0.25, 0.0)


def test_snapping_lands_on_a_row_and_keeps_repeated_equalities():
    equal = [[1, -1, 0], [2, -2, 0]], [0] * 2
    region = region_of([-9] * 3, [9] * 3, below=([[1, 0, 1]], [1]), equal=equal)
    assert snap(region, (0.5, 0.5, 0.47), 0.1) == pytest.approx((0.51, 0.51, 0.49))
    assert snap(region, (0.5, 0.5, 0.47), 0.01) == (0.5, 0.5, 0.47)


def test_repeated_equalities_use_up_the_rows_that_snapping_heeds():
    equal = [[1, -1, 0], [2, -2, 0], [3, -3, 0]], [0] * 3
    region = region_of([-9] * 3, [9] * 3, below=([[1, 0, 1]], [1]), equal=equal)
    assert snap(region, (0.5, 0.5, 0.47), 0.1) == pytest.approx((0.5, 0.5, 0.47))


def test_a_fixed_variable_uses_up_two_of_them():
    region = region_of([3, 0, 0], [3, 9, 9])
    assert snap(region, (3.0, 0.25, 0.125), 0.5) == (3, 0.25, 0)


@pytest.mark.parametrize(
    ("is_appspack", "tolerance", "snaps"),
    [(False, 1e-12, False), (True, 1e-12, False), (False, 0.01, False), (True, 0.01, True)],
)
def test_a_snap_beyond_a_bound_is_given_up_unless_appspack_tolerates_it(
    is_appspack, tolerance, snaps
):
    """The row is nearest and the upper bound of x2 next; they meet at x1 = 1.001."""
    more = {"tolerance": tolerance, "plain_lengths": is_appspack}
    region = region_of([0, 0], [1, 1], below=([[-1, 10]], [8.999]), **more)
    assert snap(region, (0.9, 0.98), 0.05) == ((1, 1) if snaps else (0.9, 0.98))


@pytest.mark.parametrize(("lower", "x"), [(0, 1), (-3, 0.9)])
def test_the_lower_bound_decides_by_rounding_whether_the_upper_is_within_reach(lower, x):
    assert 1 - 0.9 < 0.1 < (1 + 3) - (0.9 + 3)
    assert snap(region_of([lower], [1]), (0.9,), 0.1) == (x,)


def test_snapping_takes_the_nearest_sides_when_there_are_too_many():
    region = region_of([0, 0], [9, 9], below=([[1, 1]], [0.1]))
    assert snap(region, (0.08, 0.01), 0.09) == pytest.approx((0.1, 0))


def test_snapping_that_would_leave_the_region_is_not_done():
    region = region_of(*FREE, below=([[0, -1], [-0.01, 1], [-1, 0]], [0, 0, -1]))
    assert snap(region, (2, 0.01), 0.1) == (2, 0.01)


@given(generators, st.sampled_from([0.01, 0.3, 2]))
def test_a_snapped_point_stays_in_the_region(random, distance):
    region, inside = random_region(random, decades=3)
    other = nearest_point(region, inside + random.normal(size=region.size))
    x = nearest_point(region, (inside + other) / 2)
    assert_inside(region, snap(region, x, distance))


def chain(random, size, equality):
    """Falling entries within bounds, as `diff(h) <= 0` gives; perhaps with a fixed first pair."""
    rows = Rows(np.diff(np.eye(size), axis=0), np.full(size - 1, -np.inf), np.zeros(size - 1))
    pair = Rows(np.eye(size)[:1] + np.eye(size)[5], np.array([3.0]), np.array([3.0]))
    scaling = 10 ** random.uniform(-1, 1, size)
    bounds = np.zeros(size), np.full(size, 2.0)
    return Region(*bounds, scaling, rows, pair if equality else Rows.none(size))


@pytest.mark.parametrize("equality", [False, True])
@pytest.mark.parametrize("level", [0.0, 1.5, 2.0])
@pytest.mark.parametrize("moved", [1, 5, 120])
def test_many_sparse_rows_give_the_same_point_as_the_dense_method(equality, level, moved):
    random = np.random.default_rng(moved)
    region, target = chain(random, 120, equality), np.full(120, level)
    target[random.choice(120, moved, replace=False)] += random.normal(size=moved)
    dense = replace(region)
    vars(dense)["sparse_rows"] = None
    assert region.sparse_rows
    assert nearest_point(region, target) == pytest.approx(nearest_point(dense, target), abs=1e-7)


def test_a_long_chain_needs_no_dense_method(monkeypatch):
    region = chain(np.random.default_rng(0), 1000, equality=False)
    monkeypatch.setattr("scipy.optimize.nnls", None)
    for entry, change in [(0, -0.3), (400, 0.3), (400, -0.3), (999, 0.3)]:
        target = np.ones(1000) + change * np.eye(1000)[entry]
        inside = strictly_inside(region, nearest_point(region, target))
        assert (np.diff(inside) <= 0).all()
        assert (np.array(inside) - target) @ region.scaling**-2 == pytest.approx(0, abs=1e-6)


def test_sparse_rows_that_contradict_have_no_point():
    region = chain(np.random.default_rng(0), 120, equality=False)
    lower, upper = region.lower.copy(), region.upper.copy()
    upper[0], lower[-1] = 0.5, 1.0
    assert nearest_point(region.with_bounds(lower, upper), np.ones(120)) is None
