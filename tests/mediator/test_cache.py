import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from searching import generators

from hopspy.history import index as module
from hopspy.history.history import Entry, History, Known
from hopspy.history.index import PointIndex
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request
from hopspy.problem.score import Score

tolerances = st.sampled_from([0, 5e-324, 4.4e-16, 1e-9, 1e-3, 0.25, 3, 1e300, math.inf])


def walk(random, size, tolerance, count):
    """Points as a search makes them, many on or next to the edge of another's tolerance."""
    edge = tolerance if tolerance < 10 else 1.0
    steps = [0, edge / 2, edge, edge * (1 + 1e-15), 2 * edge, 7 * edge, 1e-16, 1e-7, 0.25, 1]
    points = [random.choice([0, 1e-300, 1, -1, 1e9]) * np.ones(size)]
    for back, axis, step, sign in random.integers(0, [20, size, len(steps), 2], (count, 4)):
        points.append(points[-1 - back % len(points)].copy())
        points[-1][axis] += steps[step] * (-1) ** sign
    return [tuple(x.tolist()) for x in points]


def matching(x, stored, radii):
    """By brute force, the indices of the stored points that match x."""
    differences = abs(np.reshape(stored, (-1, len(x))) - x)
    return np.flatnonzero((differences <= radii).all(axis=1)).tolist()


@given(generators, st.integers(1, 5), tolerances, st.booleans())
def test_the_cache_agrees_with_brute_force(random, size, tolerance, from_file):
    radii = (tolerance * random.choice([1, 1, 2], size)).tolist()
    points = walk(random, size, tolerance, 250)
    stored = points[: 120 * from_file : 2]
    blurs = [tuple(random.choice([0, 1e-15, 2e-7], size).tolist()) for _ in stored]
    loaded = [
        Known(Request(x), Outcome.numbered((i,)), blur)
        for i, (x, blur) in enumerate(zip(stored, blurs))
    ]
    cache, reaches = History(radii, Goal(), loaded), [np.maximum(radii, blur) for blur in blurs]
    for x in points:
        due = matching(x, stored, np.reshape(reaches, (-1, size)))
        if due:
            (found,) = cache.find(Request(x)).outcome.blocks.values
            assert found in due
            assert math.dist(x, stored[found]) == min(math.dist(x, stored[i]) for i in due)
        else:
            assert cache.find(Request(x)) is None
        assert cache.add(Entry(Request(x), Outcome.numbered((len(stored),)), Score())) == (not due)
        if not due:
            stored.append(x)
            reaches.append(radii)


@given(generators, st.integers(1, 5), tolerances)
def test_the_index_finds_every_match_while_points_come_and_go(random, size, tolerance):
    index, stored = PointIndex([tolerance] * size), []
    for x in walk(random, size, tolerance, 200):
        due = sorted(stored[i] for i in matching(x, stored, tolerance))
        assert sorted(found for found, _ in index.find(x)) == due
        if x not in stored:
            index.add(x, None)
            stored.append(x)
        if random.random() < 0.3:
            index.remove(stored.pop(random.integers(len(stored))))


@pytest.mark.parametrize("tolerance", [0, 1e-12, 0.4])
def test_a_lookup_compares_few_points_however_far_the_search_has_gone(tolerance, monkeypatch):
    cache, compared = History([tolerance] * 3, Goal()), []
    points = [(float(i // 2), float((i + 1) // 2), 0.0) for i in range(5000)]
    assert all(cache.add(Entry(Request(x), Outcome({}), Score())) for x in points)
    monkeypatch.setattr(module, "dist", lambda x, y: compared.append(y) or math.dist(x, y))
    assert all(cache.find(Request(x)) is not None for x in points)
    assert len(points) <= len(compared) < 16 * len(points)
