"""CRS, MLSL and `global`, and the "Local Method" that they share with multistart."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from decks import command, refusal, solve
from functions import SEEDS, camel, on_another_processor, ripples
from models import module_of, python_deck
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.spatial.distance import pdist
from searching import assert_inside, problem_in, region_of, simulate, spec

import hopspy
from hopspy.citizens.global_search.direct import Direct
from hopspy.citizens.global_search.mlsl import critical_distance, graph_minima
from hopspy.citizens.global_search.multistart import Multistart
from hopspy.citizens.global_search.portfolio import Portfolio
from hopspy.citizens.global_search.unit_cube import UnitCube
from hopspy.models.gp.kriging import Kriging

pytestmark = pytest.mark.rounding

CAMEL = "(4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2"
CAMEL_BOX = [(-3, 3), (-2, 2)]
CAMEL_MINIMA = [-1.0316, -1.0316, -0.2155, -0.2155, 2.1043, 2.1043]
WELLS = "(x**2 - 0.25)**2 + 0.02 * x + y**2"  # minima near x = -0.5 and x = 0.5
every_method = pytest.mark.parametrize("method", ["crs", "mlsl", "global"])


@pytest.mark.parametrize("seed", SEEDS)
def test_crs_leaves_the_basin_of_its_start_and_polishes_the_global_minimum(seed):
    function, more = on_another_processor(ripples, seed), {"max_evaluations": 2000, "seed": seed}
    found = hopspy.minimize(function, [2.5, 2.5], "crs", [(-2, 3)] * 2, **more)
    assert found.status == "converged" and found.fun < 1e-10


@pytest.mark.parametrize("seed", SEEDS)
def test_mlsl_finds_each_minimum_of_the_camel_once_and_ranks_them(seed):
    function, more = on_another_processor(camel, seed), {"seed": seed, "step_tolerance": 1e-4}
    found = hopspy.minimize(function, [0.5, 0.5], "mlsl", CAMEL_BOX, **more)
    assert [each.fun for each in found.minima] == pytest.approx(CAMEL_MINIMA, abs=1e-3)
    assert len({tuple(each.x.round(1)) for each in found.minima}) == 6


def test_mlsl_prints_and_writes_its_minima_and_its_estimate(folder):
    done = command(python_deck(WELLS, citizen='"Type" string "MLSL"'), "--json", "result.json")
    result = json.loads(Path("result.json").read_text())
    assert [each["x"][0] for each in result["minima"]] == pytest.approx([-0.51, 0.49], abs=0.02)
    assert 2 < result["estimated_minima"] < 2.5
    assert f"(of an estimated {result['estimated_minima']:.1f})" in done.stdout


def test_mlsl_makes_its_least_number_of_iterations(folder):
    def iterations(least):
        citizen = '"Type" string "MLSL"\n"Display" int 2\n"Uncovered Share" double 1'
        citizen += f'\n"Sample Size" int 5\n"Minimum Iterations" int {least}'
        done = command(python_deck("x**2 + y**2", citizen=citizen))
        return len(re.findall(r"iteration \d+ starts", done.stdout))

    assert iterations(1) < 22 <= iterations(22)


def test_global_starts_few_searches_where_no_hill_parts_the_points():
    def count_searches(function):
        children = []

        class Watched(Portfolio):
            def start_child(self, *arguments, **more):
                children.append(super().start_child(*arguments, **more))
                return children[-1]

        hopspy.minimize(function, [2.5, 2.5], Watched, [(-2, 3)] * 2, max_evaluations=150)
        return len(children)

    assert count_searches(lambda x: x @ x) <= 2 < 5 <= count_searches(ripples)


def test_direct_divides_the_lowest_box_as_well_as_the_largest():
    """Even division would need 3**8 places to come so near."""
    direct, lowest = Direct(2), math.inf
    for _ in range(80):
        place, note = direct.suggest(lowest, 0.0)
        direct.hear(place, note, value := np.sum((place - [0.31, 0.77]) ** 2))
        lowest = min(lowest, value)
    assert math.sqrt(lowest) < 0.006


def kriging_of(function, count=20):
    random = np.random.default_rng(0)
    kriging = Kriging(2, random)
    for place in random.random((count, 2)):
        kriging.add(place, function(place))
    return kriging


@pytest.mark.parametrize("scale", [1e-200, 1, 1e140])
@pytest.mark.parametrize("count", [20, 300])  # more than it keeps
def test_kriging_finds_the_foot_of_a_funnel_beside_failures(scale, count):
    def function(place):
        return math.inf if place[0] > 0.8 else scale * np.sum((place - [0.3, 0.6]) ** 2)

    kriging, values = kriging_of(function, count), []
    for _ in range(10):
        place, note = kriging.suggest(0, 1)
        values.append(function(place))
        kriging.hear(place, note, values[-1])
    assert min(values) < scale * 0.05**2


def test_kriging_suggests_places_apart_while_their_values_are_awaited():
    kriging = kriging_of(lambda place: place @ place)
    places = [wish[0] for _ in range(30) if (wish := kriging.suggest(0, 1))]
    assert len(places) == 16 and pdist(places).min() > 0.02


@pytest.mark.parametrize("value", [1.0, math.inf])
def test_kriging_suggests_nothing_while_all_values_are_alike(value):
    assert kriging_of(lambda place: value).suggest(0, 1) is None


@pytest.mark.parametrize(
    ("size", "least", "is_used"), [(16, -np.inf, True), (17, -np.inf, False), (2, 1, False)]
)
def test_kriging_is_left_out_for_many_variables_or_an_equality(size, least, is_used, monkeypatch):
    calls, ball = [], NonlinearConstraint(lambda x: x @ x, least, 1)
    monkeypatch.setattr(Kriging, "suggest", lambda *arguments: calls.append(arguments))
    hopspy.minimize(ripples, [2.5] * size, "global", [(-2, 3)] * size, ball, max_evaluations=50)
    assert bool(calls) == is_used


def test_graph_minima_and_starts_are_those_of_a_brute_force_search():
    random = np.random.default_rng(0)
    places, ranks = random.random((200, 2)), random.permutation(200)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    lowest = ranks[np.argsort(distances)[:, :6]].min(axis=1) == ranks
    alone = np.where(distances <= 0.15, ranks, 200).min(axis=1) == ranks
    minima, starts = graph_minima(places, ranks, 5, 0.15)
    assert list(minima) == list(np.flatnonzero(lowest))
    assert list(starts) == list(np.flatnonzero(lowest & alone)) != list(minima)
    volume = 4 / 3 * math.pi * critical_distance(200, 3, 0.5, 4) ** 3
    assert volume == pytest.approx(0.5 * 4 * math.log(200) / 200)


@every_method
def test_a_variable_without_a_bound_is_named(method):
    with pytest.raises(hopspy.InputError, match="variable 2 lacks"):
        hopspy.minimize(camel, [0, 0], method, [(-1, 1), (0, None)])


@every_method
def test_a_nonlinear_constraint_and_failures_hide_the_two_best_minima(method):
    def function(x):
        return 1 / 0 if x[0] > 1 else camel(x)

    outside = NonlinearConstraint(lambda x: x @ x, 2.5, np.inf)
    more = {"max_evaluations": 500, "step_tolerance": 1e-3}
    found = hopspy.minimize(function, [0, 1.8], method, CAMEL_BOX, outside, **more)
    assert found.feasible and found.failed and found.x == pytest.approx([-1.704, 0.796], abs=0.02)


THIN = {
    "a slab": {"below": ([[1, -1, 0], [-1, 1, 0]], [1e-7, 1e-7])},
    "an equality": {"equal": ([[1, -1, 0]], [0])},
    "two inequalities that meet": {"below": ([[1, -1, 0], [-1, 1, 0]], [0, 0])},
}


@pytest.mark.parametrize("name", THIN)
def test_samples_fill_a_thin_region_with_few_draws(name, monkeypatch):
    region, draws, draw = region_of([0] * 3, [1] * 3, **THIN[name]), [], UnitCube._draw
    monkeypatch.setattr(UnitCube, "_draw", lambda space: draws.append(1) or draw(space))
    space = UnitCube(problem_in(region), (0.0, 0.0, 0.0), np.random.default_rng(0))
    samples = np.array([space.sample() for _ in range(200)])
    for x in samples:
        assert_inside(region, x)
    assert len(draws) < 1000
    assert np.histogram2d(*samples.T[1:], bins=3, range=[(0, 1)] * 2)[0].min() >= 3


@every_method
@pytest.mark.parametrize("width", [0, 1e-7])
def test_the_global_minimum_of_a_thin_region_is_found(method, width):
    line = LinearConstraint([[1, -1]], -width, width)
    found = hopspy.minimize(ripples, [2.5, 2.5], method, [(-2, 3)] * 2, line, max_evaluations=200)
    assert found.fun < 1e-4


@pytest.mark.parametrize("method", ["mlsl", "global"])
def test_64_workers_are_kept_busy(method):
    problem, clock = problem_in(region_of([-2] * 2, [3] * 2, 5)), np.random.default_rng(0)
    more = {"workers": 64, "duration": lambda x: clock.uniform(0.5, 1.5), "budget": 640}
    report, points = simulate(problem, ripples, spec(method), **more)
    busy = sum(account.busy_seconds for _, account in report.worker_accounts())
    assert len(points) > 500
    assert busy >= 0.9 * 64 * report.seconds


def searches(local, **options):
    """The children of a multistart from one point."""
    children = []

    class Watched(Multistart):
        def start_child(self, *arguments, **more):
            children.append(super().start_child(*arguments, **more))
            return children[-1]

    options |= {"Local Method": local, "Total Start Points": 1}
    found = hopspy.minimize(camel, [0.2, -0.5], Watched, CAMEL_BOX, options=options)
    assert [each.fun for each in found.minima] == pytest.approx(CAMEL_MINIMA[:1], abs=1e-3)
    return children


@pytest.mark.parametrize("name", ["Auto", "GSS", "MADS", "Model", "scipy:BFGS", "scipy:Powell"])
def test_the_local_method_is_chosen_by_name(name):
    assert [child.title for child in searches(name.lower())] == [name]


def test_each_method_of_a_sequence_goes_on_from_the_last_with_its_own_parameters():
    first, second = searches("mads, scipy:SLSQP", Barrier="Extreme")
    assert (first.title, second.title) == ("MADS", "scipy:SLSQP")
    assert second.start == first.best.x and first.settings["Barrier"] == "Extreme"


JUMP = """
import math
import hopspy

class Jump(hopspy.Citizen):
    parameters = (hopspy.Parameter("Reach", "double", required=True),)

    def __init__(self, context):
        super().__init__(context)
        self.asked = self.propose([math.copysign(self.settings["Reach"], self.start[0]), 0])

    def turn(self, points):
        if self.asked in points:
            self.consider(self.asked)
            self.finish("Jumped")
"""


def jumping(method, more=""):
    local = f'"Local Method" string "{module_of(JUMP)}:Jump"'
    return python_deck(WELLS, citizen=f'"Type" string "{method}"\n{local}\n{more}')


@pytest.mark.parametrize("method", ["GSS-MS", "MLSL"])
def test_a_users_citizen_gets_its_parameters_and_its_ends_are_the_minima(method, folder):
    found = solve(jumping(method, '"Reach" double 0.5'))
    assert [list(each.x) for each in found.minima] == [[-0.5, 0], [0.5, 0]]


def test_a_users_citizen_that_lacks_a_parameter_is_refused(folder):
    assert "Reach" in refusal(jumping("CRS"))


@pytest.mark.parametrize("method", ["crs", "mlsl", "multistart"])
@pytest.mark.parametrize(
    ("local", "complaint"),
    [
        ("madz", 'no method "madz"'),
        ("gss, scipy:Simplex", "Nelder-Mead"),
        ("", "Local Method"),
        ("mlsl", "no local method"),
        ("global", "no local method"),
        ("nowhere:Nothing", "nowhere"),
        ("scipy:BFGS", "cannot handle nonlinear"),
    ],
)
def test_a_wrong_local_method_is_refused_before_any_evaluation(method, local, complaint):
    calls, disc = [], NonlinearConstraint(lambda x: x @ x, 0, 1)
    with pytest.raises(hopspy.InputError, match=complaint):
        options = {"Local Method": local}
        hopspy.minimize(calls.append, [0, 0], method, CAMEL_BOX, disc, options=options)
    assert not calls
