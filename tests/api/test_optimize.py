"""`hopspy.optimize`: every kind of variable and constraint, by every method that takes them."""

import math
import warnings
from typing import NamedTuple

import pytest

import hopspy
from hopspy import binary, categorical, discrete, integer, real

pytestmark = pytest.mark.rounding

METHODS = ["auto", "model", "mads", "global"]
E6 = [mantissa * 10**power for power in (2, 3, 4) for mantissa in (1, 1.5, 2.2, 3.3, 4.7, 6.8)]
FLOORS = {"oak": (1, 1), "ash": (0.5, 2), "elm": (0.8, -1), "fir": (0, -4), "yew": (2, 0)}


class Case(NamedTuple):
    f: object
    variables: list
    best: dict
    evaluations: int  # that `auto` may take
    constraints: tuple = ()
    holds: object = None  # at every evaluated point


def woods(order):
    return Case(
        lambda wood, x: FLOORS[wood][0] + (x - FLOORS[wood][1]) ** 2,
        [categorical("wood", "oak", order), real("x", 1, -5, 5)],
        {"wood": "fir", "x": -4},
        80,
    )


CASES = {
    "log scales": Case(
        lambda k, n: math.log(k / 3e-9) ** 2 + math.log(n / 37) ** 2,
        [real("k", 1e-3, 1e-12, 1, log=True), integer("n", 5000, 1, 10**6, log=True)],
        {"k": 3e-9, "n": 37},
        100,
    ),
    "standard sizes": Case(
        lambda r, s: math.log(r / 4500) ** 2 + math.log(s / 160) ** 2,
        [discrete("r", None, E6), discrete("s", 1000, reversed(E6))],
        {"r": 4700, "s": 150},
        70,
    ),
    "a category that loses at the start": woods(list(FLOORS)),
    "conditional variables": Case(
        lambda ribbed, ribs, depth: (
            2 - ribs / 2 + ribs**2 / 25 + (depth - 0.5) ** 2 if ribbed else 1
        ),
        [
            binary("ribbed", False),
            integer("ribs", 0, 0, 9, only_if="ribbed == 1"),
            real("depth", 0.9, 0, 1, only_if="ribs > 0"),
        ],
        {"ribbed": True, "ribs": 6, "depth": 0.5},
        100,
        holds=lambda ribbed, ribs, depth: (ribbed or ribs == 0) and (ribs > 0 or depth == 0.9),
    ),
    "a curved constraint on the variables": Case(
        lambda x, y: (x - 4) ** 2 + (y - 3) ** 2,
        [real("x", 0, -3, 3), real("y", 0, -3, 3)],
        {"x": 0.8, "y": 0.6},
        35,
        ("x^2 + y^2 <= 1",),
        lambda x, y: x**2 + y**2 <= 1,
    ),
    "an equality of the variables": Case(
        lambda w, h: w + 3 * h,
        [real("w", 3, 0.1, 20), real("h", 4, 0.1, 20)],
        {"w": 6, "h": 2},
        35,
        ("w * h == 12",),
        lambda w, h: w * h == pytest.approx(12, rel=1e-11),
    ),
    "a linear constraint": Case(
        lambda x, y: (x - 4) ** 2 + (y - 3) ** 2,
        [real("x", 0, -5, 5), real("y", 0, -5, 5)],
        {"x": 3, "y": 1},
        30,
        ("x + 2 * y <= 5",),
        lambda x, y: x + 2 * y <= 5,
    ),
    "logic": Case(
        lambda metal, t: t + 2 * (metal == "steel"),
        [categorical("metal", "steel", ["steel", "alloy"]), real("t", 5, 0.5, 10)],
        {"metal": "alloy", "t": 2},
        35,
        ("metal == 'steel' or t >= 2",),
        lambda metal, t: metal == "steel" or t >= 2,
    ),
}


def solved(case, **more):
    calls = []

    def function(values):
        calls.append(values)
        return {"cost": case.f(**values)}

    more = {"constraints": case.constraints, "step_tolerance": 1e-4, **more}
    return hopspy.optimize(function, case.variables, "cost", **more), calls


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_the_minimum_is_found_by_allowed_points_only(name, method, seed):
    case = CASES[name]
    budget = {"mads": 600, "global": 200}.get(method, case.evaluations)
    found, calls = solved(case, method=method, seed=seed, max_evaluations=budget)
    for variable, value in case.best.items():
        near = (
            value
            if isinstance(value, str | bool)
            else pytest.approx(value, rel=0.02 if method == "mads" else 2e-3)
        )
        assert found.variables[variable] == near
    assert found.success or method == "global"
    assert len({str(each) for each in calls}) == len(calls) == found.nfev
    assert all(case.holds(**each) for each in calls) if case.holds else calls


@pytest.mark.parametrize("method", METHODS)
def test_the_order_of_categories_does_not_matter(method):
    orders = list(FLOORS), sorted(FLOORS, reverse=True)
    first, second = (solved(woods(each), method=method, max_evaluations=60) for each in orders)
    assert first[1] == second[1]
    for order, (found, _) in zip(orders, (first, second)):
        assert order[int(found.x[0])] == found.variables["wood"]


@pytest.mark.usefixtures("virtual_workers")
def test_several_workers_find_the_category_too():
    found, _ = solved(woods(list(FLOORS)), workers=4, max_evaluations=400)
    assert found.success and found.variables["wood"] == "fir"


@pytest.mark.parametrize("method", ["gss", "crs", "scipy:COBYQA"])
@pytest.mark.parametrize("name", ["log scales", "conditional variables", "logic"])
def test_another_method_refuses_before_any_evaluation(name, method):
    with pytest.raises(hopspy.InputError, match=r'cannot handle .*use one of "Auto", "Model"'):
        hopspy.optimize(pytest.fail, CASES[name].variables, "cost", method=method)


def beam(values):
    width, depth = values["width"], values["depth"]
    return {"mass": width * depth, "stress": 6000 / (width * depth**2), "label": "text"}


BEAM = [real("width", 5, 1, 10), real("depth", 9, 1, 30)]


def test_the_result_names_everything():
    constraints = {"strong": "stress / 30 <= 1", "slim": "4 * width >= depth", "low": "depth <= 25"}
    found = hopspy.optimize(beam, BEAM, "mass", constraints=constraints, max_evaluations=45)
    width = 12.5 ** (1 / 3)
    assert found.success and found.variables == pytest.approx({"width": width, "depth": 4 * width})
    assert found.responses == pytest.approx({"mass": found.fun, "stress": 30})
    assert [(each.name, each["active"]) for each in found.constraints] == [
        ("strong", True),
        ("slim", True),
        ("low", False),
    ]
    assert (found.constraints[0].value, found.constraints[0].limit) == pytest.approx((1, 1))


def test_an_objective_of_the_variables_alone_needs_no_model():
    bends = "exp(width - 3) - width + (depth - width^2)^2"
    told = hopspy.optimize(beam, BEAM, bends, accuracy=0)
    function = lambda v: {"f": math.exp((w := v["width"]) - 3) - w + (v["depth"] - w**2) ** 2}  # noqa: E731
    hidden = hopspy.optimize(function, BEAM, "f", accuracy=0)
    assert told.fun == pytest.approx(-2) and told.nfev < 0.8 * hidden.nfev


@pytest.mark.exact_values
def test_a_maximum_and_a_callback_keep_the_users_sign_and_names():
    heard = []
    found = hopspy.optimize(beam, BEAM, maximize="mass", callback=heard.append)
    assert (found.fun, heard[-1]) == (300, {"width": 10, "depth": 30})


@pytest.mark.parametrize("method", ["auto", "global"])
@pytest.mark.parametrize(
    ("change", "best"),
    [
        ({"constraints": ["stress <= 60"]}, {"width": 1, "depth": 10}),
        (
            {"minimize": "mass + 100 * width", "constraints": ["stress <= 15"]},
            {"width": 1, "depth": 20},
        ),
        (
            {"variables": [real("depth", 9, 1, 30), real("width", 5, 0.5, 10)]},
            {"width": 0.5, "depth": 20},
        ),
        ({"constraints": ["stress <= 30", "depth <= 10"]}, {"width": 2, "depth": 10}),
    ],
    ids=["a limit", "the goal", "wider bounds", "a constraint that rules points out"],
)
def test_a_changed_problem_goes_on_from_all_that_was_simulated(change, best, method, folder):
    calls = []

    def logged(values):
        calls.append(sorted(values.items()))
        return beam(values)

    usual = {"variables": BEAM, "minimize": "mass", "constraints": ["stress <= 30"]}
    usual |= {"journal": "log", "method": method}
    first = hopspy.optimize(logged, **usual, max_evaluations=60)
    for _ in range(2):
        found = hopspy.optimize(logged, **usual | change, max_evaluations=first.nfev + 100)
        assert found.feasible and found.variables == pytest.approx(best, rel=1e-3)
        assert found.nfev == len(calls) == len(set(map(str, calls)))


def test_a_journal_without_a_response_or_with_other_variables_is_refused(folder):
    hopspy.optimize(beam, BEAM, "mass", journal="log", max_evaluations=5)
    with pytest.raises(hopspy.InputError, match='did not record the response "sag"'):
        hopspy.optimize(beam, BEAM, "sag", journal="log")
    with pytest.raises(hopspy.InputError, match="list of variables changed"):
        hopspy.optimize(beam, [BEAM[0], real("height", 1)], "mass", journal="log")
    with pytest.raises(hopspy.InputError, match="cannot resume another problem"):
        hopspy.minimize(sum, [5, 9], journal="log")


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ({"minimize": "__import__('os')"}, "no function"),
        ({"minimize": "mass", "fit": "stress"}, "cannot stand beside"),
        ({}, "minimize must be an expression"),
        ({"minimize": "mass", "constraints": ["stress"]}, "is no comparison"),
        ({"minimize": "mass", "constraints": ["width * depth >= 1e4"]}, "cannot be met"),
        ({"minimize": "mass", "variables": [real("k", 1, 0, 2, log=True)]}, "must be above 0"),
        ({"minimize": "mass", "variables": [real("k", 1, only_if="k > 0")]}, "k itself"),
        ({"minimize": "mass", "variables": BEAM * 2}, "used twice"),
    ],
)
def test_a_wrong_call_is_explained(arguments, says):
    with pytest.raises(hopspy.InputError, match=says):
        hopspy.optimize(pytest.fail, **{"variables": BEAM} | arguments)


@pytest.mark.parametrize(
    ("function", "error", "says"),
    [
        (lambda values: {"Mass": 1.0}, LookupError, 'did you mean "Mass"'),
        (lambda values: {"weight": 1.0}, LookupError, "weight"),
        (lambda values: 1.0, TypeError, "in a dict"),
        (lambda values: {"mass": [1, 2]}, hopspy.InputError, "mass has 2.* one number"),
        (lambda values: {"mass": "heavy"}, TypeError, "a number or a list"),
    ],
)
def test_an_answer_that_no_other_point_would_mend_is_raised_at_once(function, error, says):
    calls = []
    with pytest.raises(error, match=says):
        hopspy.optimize(lambda values: calls.append(values) or function(values), BEAM, "mass")
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("variables", "limit", "best"),
    [
        ([discrete(name, 1, [1, 1.2, 2.2]) for name in "ab"], "a + b <= 3.4", 3.4),
        ([integer("a", 0, 0, 9), integer("b", 0, 0, 0)], "0.1 * a <= 0.3", 3),
        ([integer(name, None, 1, 64) for name in "ab"], "a * b == 64", 65),
    ],
)
def test_listed_values_may_lie_on_a_limit(variables, limit, best):
    function = lambda v: {"sum": v["a"] + v["b"]}  # noqa: E731
    with warnings.catch_warnings(action="ignore"):  # the start is moved
        found = hopspy.optimize(function, variables, maximize="sum", constraints=[limit])
    assert found.fun == pytest.approx(best) and found.nfev <= 15 and found.constraints[0].active


@pytest.mark.parametrize("digits", [5, 6, 7])
def test_responses_with_few_digits_are_not_taken_for_noise(digits):
    def can(v):
        exact = {
            "area": 2 * math.pi * v["r"] * (v["r"] + v["h"]),
            "volume": math.pi * v["r"] ** 2 * v["h"],
        }
        return {name: float(f"{value:.{digits}g}") for name, value in exact.items()}

    variables, more = [real("r", 5, 1, 30), real("h", 20, 1, 40)], {"step_tolerance": 1e-4}
    found = hopspy.optimize(can, variables, "area / 3", constraints=["volume >= 330"], **more)
    assert found.success and found.nfev <= 250
    assert found.fun == pytest.approx(264.3568 / 3, rel=3 * 10 ** (1 - digits))


@pytest.mark.parametrize("method", METHODS)
def test_no_point_is_repeated_within_rounding(method):
    case = Case(
        lambda x, k: (math.log(k) - 1) ** 2 - x,
        [real("x", 1, 0, 9), real("k", 1, 0.1, 99, log=True)],
        {},
        0,
        ("x * x <= 25",),
    )
    found, calls = solved(case, method=method, max_evaluations=150)
    assert len({f"{each['x']:.12g} {each['k']:.12g}" for each in calls}) == found.nfev


def test_an_equality_of_log_variables_costs_no_more_than_any_other():
    variables = [real(name, start, 0.01, 100, log=True) for name, start in (("a", 1), ("b", 16))]
    found, _ = solved(Case(lambda a, b: a + b, variables, {}, 0, ("a * b == 16",)))
    assert found.fun == pytest.approx(8) and found.nfev <= 50


def test_a_log_variable_without_a_bound_may_be_unbounded():
    found = hopspy.optimize(lambda v: {"f": -v["a"]}, [real("a", 1, 1e-3, log=True)], "f")
    assert found.status == "unbounded" and found.nfev <= 100


def test_failures_still_count_when_the_bounds_no_longer_hold_them(folder):
    def function(values):
        return {"f": -values["x"]} if values["x"] < 6 else "too long"

    first = hopspy.optimize(function, [real("x", 4, 0, 9)], "f", journal="log", max_evaluations=20)
    found = hopspy.optimize(function, [real("x", 4, 0, 5)], "f", journal="log")
    assert found.failed == first.failed > 0 and found.fun == -5


def test_conditions_in_a_cycle_are_refused():
    variables = [real("a", 1, only_if="b > 0"), real("b", 1, only_if="a > 0")]
    with pytest.raises(hopspy.InputError, match="in turn depends"):
        hopspy.optimize(pytest.fail, variables, "f")
