import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.linalg import null_space, svd
from scipy.optimize import nnls
from searching import generators

from hopspy.space.linear.cones import cone_generators, free_axes, null_basis

NOTHING = np.zeros((0, 3))


def random_cone(random):
    """Small whole entries make repeated, opposite and dependent normals common."""
    size = random.integers(1, 6)
    fixed = random.integers(-1, 2, (random.integers(0, 3), size))
    outward = random.integers(-2, 3, (random.integers(0, 9), size))
    if random.random() < 0.7:  # keep one direction feasible, or most cones would be a point
        outward *= np.where(outward @ random.normal(size=size) > 0, -1, 1)[:, None]
    return fixed.astype(float), outward * 10.0 ** random.integers(-6, 7, (len(outward), 1))


def unit(rows):
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def edges(fixed, outward):
    """By brute force, the feasible basis vectors of every set of constraints held at once."""
    for count in range(min(outward.shape) + 1):
        for held in itertools.combinations(outward, count):
            basis = null_space(np.vstack([np.zeros(fixed.shape[1]), fixed, *held]), 1e-9).T
            yield from (d for d in [*basis, *-basis] if (outward @ d < 1e-9).all())


def is_combination(vector, rows):
    return len(rows) > 0 and nnls(rows.T, vector)[1] < 1e-7


@settings(max_examples=150)
@given(generators)
def test_generators_lie_in_the_cone_span_it_and_none_is_spare(random):
    fixed, outward = random_cone(random)
    found = cone_generators(fixed, outward)
    assert np.allclose(np.linalg.norm(found, axis=1), 1)
    assert (abs(fixed @ found.T) < 1e-12).all() and (unit(outward) @ found.T < 1e-12).all()
    assert all(is_combination(edge, found) for edge in edges(fixed, unit(outward)))
    assert not any(is_combination(d, np.delete(found, i, axis=0)) for i, d in enumerate(found))


def test_each_of_the_first_generators_leaves_one_side_and_stays_on_the_other():
    outward = np.array([[1.0, 1, 0], [0, 1, 2]])
    heights = outward @ cone_generators(NOTHING, outward).T
    assert np.sign(heights.round(12)).tolist() == [[-1, 0, 0, 0], [0, -1, 0, 0]]


def gesvd_basis(rows):
    return svd(rows, lapack_driver="gesvd")[2][len(rows) :].T


@pytest.mark.parametrize("size", range(2, 13))
def test_a_null_space_has_the_basis_that_gesvd_finds_for_the_rows_as_they_are(size):
    random = np.random.default_rng(size)
    for count in range(1, size):
        rows = random.normal(size=(count, size)) * random.uniform(0.5, 5, (count, 1))
        assert np.allclose(null_basis(rows), gesvd_basis(rows))


@pytest.mark.parametrize(("equalities", "sides", "size"), [(0, 3, 4), (1, 4, 7), (0, 4, 5)])
def test_the_directions_along_the_sides_come_from_that_basis(equalities, sides, size):
    for random in map(np.random.default_rng, range(10)):
        fixed = random.normal(size=(equalities, size))
        outward = random.normal(size=(sides, size)) * random.uniform(0.5, 5, (sides, 1))
        free = gesvd_basis(fixed) if equalities else np.eye(size)
        along = (free @ gesvd_basis(outward @ free)).T
        assert np.allclose(cone_generators(fixed, outward)[sides:], [*along, *-along])


def test_the_sign_of_a_zero_does_not_change_the_basis():
    assert np.allclose(null_basis(-np.array([[0.0, 3, 4]])), gesvd_basis(np.array([[0.0, -3, -4]])))


def test_a_short_row_beside_long_dependent_ones_is_kept_exactly():
    rows = np.array([[1e9, 2e9, 3e9, 1e9], [3e9, 6e9, 9e9, 3e9], [1e-9, -1e-9, 2e-9, 0]])
    basis = null_basis(rows)
    assert basis.shape == (4, 2) and abs(unit(rows) @ basis).max() < 1e-14


@pytest.mark.parametrize("faces", [4, 7, 40])
def test_a_pyramid_has_one_ray_for_each_edge(faces):
    angles = 2 * np.pi * np.arange(faces) / faces
    outward = np.column_stack([np.cos(angles), np.sin(angles), np.ones(faces)])
    touching = abs(outward @ cone_generators(NOTHING, outward).T) < 1e-12
    assert touching.shape == (faces, faces)
    assert (touching.sum(axis=0) == 2).all() and (touching.sum(axis=1) == 2).all()


@given(generators)
def test_free_axes_are_those_that_householder_reflections_leave(random):
    size = int(random.integers(1, 8))
    chosen = random.permutation(size)[: random.integers(0, size + 1)]
    taken = [(int(i), float(random.choice([-1, 1]))) for i in chosen]
    basis = np.eye(size)
    for k, (i, sign) in enumerate(taken):
        mirror = sign * basis[i] + np.eye(size)[k]
        if not basis[i, k]:
            basis = basis - np.outer(basis @ mirror, mirror)
    found = [(sign * np.eye(size)[i]).tolist() for i, sign in free_axes(size, taken)]
    assert found == basis.T[len(taken) :].tolist()
