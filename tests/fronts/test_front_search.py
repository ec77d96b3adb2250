"""`hopspy.pareto`, and `optimize` with several objectives."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import hopspy
from hopspy.problem.fronts import hypervolume, knee_of

pytestmark = pytest.mark.rounding

BOX = [(0, 1)] * 3


def concave(x):
    """Its front is f2 = 1 - f1^2."""
    return np.array([x[0], 1 - x[0] ** 2]) + 2 * ((x[1:] - 0.6) ** 2).sum()


def values(found):
    return np.array([each.fun for each in found.front])


@pytest.mark.parametrize("units", [(1, 1), (1e-12, 1e9)])
def test_a_concave_front_is_found_with_its_extremes_in_any_units(units):
    found = hopspy.pareto(lambda x: concave(x) * units, [0.2] * 3, bounds=BOX, max_evaluations=50)
    first, second = (values(found) / units).T
    assert np.median(second - (1 - first**2)) < 0.01 and np.diff(first).max() < 0.25
    assert first[0] < 0.02 and second[-1] < 0.02 and len(first) >= 12 and found.nfev == 50
    assert any((each.x == found.x).all() and (each["f"] == found.fun).all() for each in found.front)


def test_every_piece_of_a_front_is_found():
    def waves(x):
        return x[0], 2 - x[0] + 0.3 * math.cos(6 * math.pi * x[0]) + (x[1] - 0.5) ** 2

    found = hopspy.pareto(waves, [0.5, 0.9], bounds=BOX[:2], max_evaluations=50)
    for trough in (1 / 6, 1 / 2, 5 / 6):
        assert np.abs(values(found)[:, 0] - trough).min() < 0.04


def test_a_constraint_on_an_objective_focuses_the_search():
    firsts = []

    def simulate(v):
        firsts.append((both := concave(np.array([*v.values()])))[0])
        return {"a": both[0], "b": -both[1]}

    variables = [hopspy.real(name, 0.9, 0, 1) for name in "xyz"]
    found = hopspy.optimize(
        simulate, variables, "a", maximize="b", constraints="a <= 0.3", max_evaluations=50
    )
    assert np.mean(np.array(firsts[25:]) <= 0.31) > 0.7 and 0.27 < values(found)[:, 0].max() <= 0.3
    assert all(each.fun[1] == each.responses["b"] < 0 for each in found.front)


def test_a_nonlinear_equality_is_met():
    circle = NonlinearConstraint(lambda x: x @ x, 1, 1)
    found = hopspy.pareto(
        lambda x: -x, [0.3, 0.3], bounds=BOX[:2], constraints=circle, max_evaluations=60
    )
    assert len(found.front) >= 8 and np.ptp(values(found)[:, 0]) > 0.7
    assert np.linalg.norm(values(found), axis=1) == pytest.approx(1, abs=1e-7)


def test_a_region_that_fails_is_avoided():
    found = hopspy.pareto(
        lambda x: math.nan if x[0] > 0.7 else concave(x), [0.8] * 3, bounds=BOX, max_evaluations=60
    )
    assert found.failed < 22 and len(found.front) >= 10 and values(found)[:, 0].max() > 0.55


def test_a_small_lattice_is_exhausted_and_its_front_is_exact():
    def simulate(v):
        density, stiffness = {"steel": (3, 3), "wood": (1, 0.5), "foam": (2, 0.1)}[v["material"]]
        return {"mass": density * v["depth"], "sag": 1 / (stiffness * v["depth"] ** 3)}

    variables = [
        hopspy.discrete("depth", 1, [1, 2, 4, 5]),
        hopspy.categorical("material", "foam", ["steel", "wood", "foam"]),
    ]
    found = hopspy.optimize(simulate, variables, ["mass", "sag"])
    assert found.success and found.nfev == 12
    expected = [(1, "wood"), (2, "wood"), (4, "wood"), (5, "wood"), (4, "steel"), (5, "steel")]
    assert [tuple(each.variables.values()) for each in found.front] == expected


@pytest.mark.parametrize("count", [3, 6])
def test_more_objectives_each_get_their_extreme(count):
    centres = np.random.default_rng(0).random((count, 2))
    found = hopspy.pareto(
        lambda x: ((x - centres) ** 2).sum(axis=1), [0.5] * 2, bounds=BOX[:2], max_evaluations=40
    )
    assert values(found).shape[1] == count and values(found).min(axis=0).max() < 0.01


def test_without_a_budget_it_takes_its_default_and_a_resumed_run_repeats_nothing(folder):
    points = []

    def both(x):
        points.append(tuple(x))
        return x[0] ** 2, (x[0] - 2) ** 2

    first = hopspy.pareto(both, [5], journal="run.jsonl", max_evaluations=30)
    second = hopspy.pareto(both, [5], journal="run.jsonl")
    assert len(set(points)) == len(points) == second.nfev == 100
    assert len(second.front) > max(60, len(first.front)) and second.status == "max_evaluations"


@pytest.mark.parametrize(
    ("function", "more", "message"),
    [
        (lambda x: 1.0, {}, "1 objective value where 2 to 6 are due"),
        (lambda x: range(7), {}, "7 objective values where 2 to 6 are due"),
        (concave, {"noisy": True}, 'cannot be "Noisy"'),
        (concave, {"options": {"Objective Target": 1}}, "is for one objective"),
    ],
)
def test_what_has_no_front_is_refused(function, more, message):
    with pytest.raises(hopspy.InputError, match=message):
        hopspy.pareto(function, [0.5] * 3, **more)


def dominated_volume(costs, reference):
    """By inclusion and exclusion."""
    subsets = (s for k in range(len(costs)) for s in itertools.combinations(costs, k + 1))
    return sum((-1) ** (len(s) + 1) * np.prod(reference - np.max(s, axis=0)) for s in subsets)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_hypervolume_that_is_shown(size):
    costs = np.vstack([1 - np.eye(size), np.full(size, 0.3)])
    exact = dominated_volume(costs, 1.1) / 1.1**size
    assert hypervolume(costs * 1e6 + 5) == pytest.approx(exact, rel=0.03)


def test_the_knee_is_where_a_front_bends_and_else_in_its_middle():
    assert knee_of(np.array([[0, 9], [1, 5], [2, 1], [5, 0.5], [9, 0]])) == 2
    assert knee_of(np.array([[0, 9], [3, 8.5], [6, 6.5], [8, 4], [9, 0]])) == 2


def test_objectives_with_a_floor_do_not_draw_the_search_into_corners():
    def dome(x):
        a, b = x[:2] * math.pi / 2
        way = np.array([math.cos(a) * math.cos(b), math.cos(a) * math.sin(b), math.sin(a)])
        return way * (1 + 3 * ((x[2:] - 0.4) ** 2).sum())

    found = hopspy.pareto(dome, [0.9] * 5, bounds=[(0, 1)] * 5, max_evaluations=100)
    assert (np.linalg.norm(values(found), axis=1) < 1.05).sum() >= 20
