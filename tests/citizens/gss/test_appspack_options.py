"""The search options that come from APPSPACK 2.0."""

import numpy as np
import pytest
from searching import problem_in, region_of, simulate, spec

from hopspy.citizens.classic.directions import PATTERNS, pattern_vectors, spans_positively

FREE = problem_in(region_of([-np.inf] * 3, [np.inf] * 3), (0.0, 0.0, 0.0))
both = pytest.mark.parametrize("method", ["GSS", "APPS"])


def bowl(x):
    return float(np.sum(np.subtract(x, (0.3, -0.7, 1.1)) ** 2))


def first_poll(method, options):
    """The first trial points on 20 workers, of which the start takes one. All of them fail."""
    _, points = simulate(
        FREE, lambda x: np.nan, spec(method, options), workers=20, initial_failures=2
    )
    return np.array([x for x in points if any(x)])


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("name", PATTERNS)
def test_a_pattern_spans_positively_with_unit_vectors(name, size):
    vectors = pattern_vectors(name, size)
    assert len(vectors) == (size + 1 if name in ("Simplex", "Minimal") else 2 * size)
    assert np.linalg.norm(vectors, axis=1) == pytest.approx(1)
    axes = np.vstack([np.eye(size), -np.eye(size)])
    assert spans_positively(vectors, axes, 1e-8) and not spans_positively(vectors[1:], axes, 1e-8)


@pytest.mark.parametrize(
    ("name", "cosines"),
    [
        ("Compass", [-1, 0, 1]),
        ("Simplex", [-0.333, 1]),
        ("Minimal", [-0.577, 0, 1]),
        ("Double Simplex", [-1, -0.5, 0.5, 1]),
    ],
)
@both
def test_the_angles_between_the_trial_points_are_the_patterns(method, name, cosines):
    points = first_poll(method, {"Search Pattern": name})
    assert np.unique((points @ points.T).round(3)).tolist() == cosines


@pytest.mark.parametrize("name", PATTERNS)
def test_each_pattern_finds_a_minimum_on_a_bound(name):
    problem = problem_in(region_of([-2] * 3, [2, 2, 1]), FREE.space.start)
    options = {"Search Pattern": name, "Search Directions": 9, "Step Tolerance": 1e-3}
    report, points = simulate(problem, bowl, spec("GSS", options))
    assert report.best.x == pytest.approx((0.3, -0.7, 1), abs=0.01)
    assert all(map(problem.space.region.contains, points))


@pytest.mark.parametrize(("asked", "count"), [(0, 6), (4, 6), (9, 9), (-1, 19)])
@both
def test_random_directions_make_up_the_number(method, asked, count):
    points = first_poll(method, {"Search Directions": asked})
    assert len(points) == count and np.linalg.norm(points, axis=1) == pytest.approx(1)


@both
def test_a_step_grows_after_two_successes_in_a_row_up_to_its_maximum(method):
    def strides(options):
        line = problem_in(region_of([-100], [100]), (0.0,))
        searcher = spec(method, {"Use Random Order": False, **options})
        _, points = simulate(line, lambda x: -x[0], searcher, budget=20)
        return np.diff(np.unique(np.maximum.accumulate(np.ravel(points))))[:6].tolist()

    assert strides({}) == [1] * 6
    assert strides({"Expansion Factor": 2, "Maximum Step": 6}) == [1, 1, 2, 4, 6, 6]


@both
def test_a_positive_span_ends_the_search_without_waiting_for_slow_directions(method):
    def seconds(options):
        problem = problem_in(FREE.space.region, (0.3, -0.7, 1.1))
        searcher = spec(method, {"Search Directions": 10, **options})
        report, _ = simulate(
            problem,
            lambda x: np.nan,
            searcher,
            workers=11,
            duration=lambda x: 1 if np.isclose(x, problem.space.start).sum() >= 2 else 100,
            initial_failures=999,
        )
        return report.seconds  # on the virtual clock

    assert seconds({"Stop On Positive Span": True}) < 100 < 700 <= seconds({})


@pytest.mark.parametrize("breaks", [False, True])
@both
def test_a_success_can_end_the_evaluations_that_it_makes_obsolete(method, breaks):
    problem = problem_in(region_of([-5], [5]), (0.0,))
    searcher = spec(method, {"Break Obsolete Evaluations": breaks})
    report, points = simulate(
        problem, lambda x: abs(x[0] - 1), searcher, workers=3, duration=lambda x: 1 + 3 * (x[0] < 0)
    )
    assert report.best.x == (1,) and ((-1,) in points) != breaks
