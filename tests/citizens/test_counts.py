"""How many evaluations the searches need. Each cap is about 1.5 times the mean over many seeds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pytest
from functions import (
    SEEDS,
    bowl,
    camel,
    failing_at_random,
    on_another_processor,
    ripples,
    with_noise,
)
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

import hopspy

pytestmark = pytest.mark.rounding


@dataclass(frozen=True)
class Case:
    function: Callable
    start: list
    least: float
    error: float  # in f
    caps: dict  # by method
    more: dict = field(default_factory=dict)
    defect: Callable = on_another_processor
    # If not, the count is that to the first point within the error, and not to the search's end.
    must_stop: bool = True


def tilted(x):
    """An ill-conditioned quadratic, whose least value is 1."""
    return 1 + np.sum(np.arange(1, len(x) + 1) ** 2 * np.cumsum(x - 0.5) ** 2)


def slanted_wall(x):
    """The least value that does not fail is 1.5, at (0.5, 0.5, 0.5)."""
    return math.nan if x.sum() > 1.5 else 0.75 + np.sum((x - 1) ** 2)


def crease(x):
    return 1 + max(abs(x[0] - 0.25), abs(x[1] + 0.5), abs(x[0] + x[1] + 0.25))


BALL = {"constraints": NonlinearConstraint(lambda x: x @ x, -np.inf, 3)}
SPHERE = {"constraints": NonlinearConstraint(lambda x: (x @ x) ** 2, 4, 4)}
SIMPLEX = {"bounds": [(0, 1)] * 4, "constraints": LinearConstraint([[1] * 4], 1, 1)}
CASES = {
    "a quadratic": Case(tilted, [2, -1, 3, 1], 1, 1e-9, {"model": 45, "auto": 70}),
    "a curved valley": Case(rosen, [-1.2, 1], 0, 1e-9, {"model": 165, "auto": 180}),
    "a far minimum": Case(lambda x: bowl(x - 1000), [1, 1], 0, 1e-5, {"model": 40, "mads": 410}),
    "a round bowl": Case(
        lambda x: 1 + np.sum((x - 0.3) ** 2), [2] * 6, 1, 1e-6, {"mads": 900}, must_stop=False
    ),
    "a ball": Case(sum, [0.5, 0.2, 0.1], -3, 1e-6, {"model": 36, "auto": 65}, BALL),
    "a sphere far off": Case(
        lambda x: x[0] - x[1],
        [-330, -210],
        -2,
        1e-6,
        {"model": 85},
        SPHERE | {"bounds": [(-1000, 1000)] * 2},
    ),
    "a simplex": Case(lambda x: x @ x, [0.7, 0.1, 0.1, 0.1], 0.25, 1e-9, {"auto": 48}, SIMPLEX),
    "integers": Case(
        lambda x: bowl(x + 7), [2, 2], 0.09, 1e-9, {"auto": 56}, {"integrality": [1, 0]}
    ),
    "a crease": Case(crease, [1.5, 1.5], 1, 1e-4, {"mads": 225, "auto": 80}, must_stop=False),
    "a wall of failures": Case(
        slanted_wall, [-1, 0.5, -2], 1.5, 1e-3, {"model": 115, "auto": 115}, must_stop=False
    ),
    "noise": Case(
        tilted,
        [2, -1, 3],
        1,
        2e-3,
        {"model": 24, "auto": 24},
        defect=lambda function, seed: with_noise(function, seed, 1e-3),
        must_stop=False,
    ),
    "six minima": Case(
        camel,
        [1.7, -0.8],
        -1.0316285,
        1e-5,
        {"global": 35},
        {"bounds": [(-3, 3), (-2, 2)]},
        must_stop=False,
    ),
}


def evaluations(case, method, seed, budget):
    options = {} if case.must_stop else {"Objective Target": case.least + case.error}
    function, more = case.defect(case.function, seed), case.more | {"options": options}
    found = hopspy.minimize(function, case.start, method, max_evaluations=budget, seed=seed, **more)
    assert found.status == ("converged" if case.must_stop else "target_reached")
    assert case.function(found.x) == pytest.approx(case.least, abs=2 * case.error)
    return found.nfev


@pytest.mark.parametrize(("name", "method"), [(n, m) for n in CASES for m in CASES[n].caps])
def test_it_needs_few_evaluations(name, method):
    case = CASES[name]
    cap = case.caps[method]
    assert np.mean([evaluations(case, method, seed, 3 * cap) for seed in SEEDS]) <= cap


def test_failures_at_random_mostly_cost_few_evaluations():
    """The last digits of a point decide whether it fails, so other rounding is another draw."""
    defect = partial(failing_at_random, share=0.2)
    case = Case(tilted, [2, -1, 3], 1, 1e-6, {}, defect=defect, must_stop=False)
    # Half of all runs take 13 to 17 evaluations, a fifth over 25, and one in fifty over 90.
    assert np.median([evaluations(case, "auto", seed, 1000) for seed in range(25)]) <= 25


def test_many_minima_mostly_cost_few_evaluations():
    """Of 100 seeds, half take at most 54 evaluations, and 6 do not arrive within 285."""
    more = {"bounds": [(-2, 3)] * 3, "options": {"Objective Target": 1e-5}, "max_evaluations": 285}
    runs = [hopspy.minimize(ripples, [2.5] * 3, "global", seed=seed, **more) for seed in range(11)]
    assert np.median([each.nfev for each in runs]) <= 95
    assert sum(each.status == "target_reached" and each.fun <= 1e-5 for each in runs) >= 8
