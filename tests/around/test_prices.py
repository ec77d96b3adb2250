"""The prices and the slopes at an answer are right, or else are not given."""

import numpy as np
import pytest
from beams import LEAST, deck, done, result, sag
from functions import SEEDS

import hopspy
from hopspy.models.gradients import gradients_at

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.rounding]

X = [hopspy.real("b", 3, 0.5, 5), hopspy.real("h", 4, 1, 6)]


def beam(digits=17):
    def simulate(v):
        sags = sag(v["b"], v["h"]) * np.array([1, 0.5])
        return {"sag": float(f"{sags[0]:.{digits}g}"), "sags": sags, "stiffness": 1 / sags[0]}

    return simulate


def test_a_deck_says_in_words_what_a_limit_costs():
    assert (
        "Raising the limit of stiff by 0.01 would lower b * h by about 0.038."
        in done(deck()).stdout
    )
    found = result("deck.txt", "--resume")
    b, h = found["x"]
    assert found["slopes"]["f"] == pytest.approx({"b": h, "h": b})
    assert found["slopes"]["sag"] == pytest.approx({"b": -1 / b, "h": -24 / (b * h**4)}, rel=0.01)


@pytest.mark.parametrize("digits", [17, 7])
@pytest.mark.parametrize(
    ("goal", "limit", "at", "others"),
    [
        ({"minimize": "b * h"}, "sag <= {}", 1, []),
        ({"minimize": "b * h"}, "sags <= {}", 1, []),
        ({"minimize": "b * h"}, "{} <= stiffness", 1, ["h <= 2"]),
        ({"minimize": "b * h"}, "sag == {}", 0.8, []),
        ({"minimize": "b * h"}, "h - b <= {}", 0.5, ["sag <= 1"]),
        ({"minimize": "max(b, h / 2)"}, "0.1 <= sag <= {}", 1, []),
        ({"maximize": "stiffness"}, "b * h <= {}", 6, []),
        ({"minimize": "b + h / 50"}, "sag <= {}", 0.3, []),
    ],
)
def test_a_price_agrees_with_a_second_run_at_a_moved_limit(goal, limit, at, others, digits):
    def solved(value, simulate, **more):
        limits = [limit.format(value), *others, "sag <= 50"]
        return hopspy.optimize(simulate, X, constraints=limits, **goal, **more)

    found = solved(at, beam(digits))
    low, high = (solved(at * each, beam(), accuracy=1e-8).fun for each in (0.99, 1.01))
    assert found.constraints[0].price == pytest.approx((high - low) / (0.02 * at), rel=0.05)
    assert found.constraints[-1].price == 0


@pytest.mark.parametrize(
    ("simulate", "more"),
    [
        (beam(), {"constraints": ["sag <= 1", "2 * sag <= 2"]}),
        (beam(2), {"constraints": ["sag <= 1"]}),
        (beam(), {"constraints": ["sag <= 1"], "max_evaluations": 2}),
    ],
    ids=["one limit twice", "two digits", "two runs"],
)
def test_no_price_is_guessed(simulate, more):
    (first, *_) = hopspy.optimize(simulate, X, "b * h", **more).constraints
    is_right = first.price == pytest.approx(-LEAST, rel=0.05) and len(more["constraints"]) == 1
    assert first.price is None or is_right or (first.price == 0 and not first.active)


def test_a_slope_that_no_run_has_probed_is_none():
    found = hopspy.optimize(beam(), X, "sag", constraints="b + h == 6")
    assert found.success and found.slopes["sag"] == {"b": None, "h": None}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("noise", [0, 1e-5, 1e-3])
def test_a_gradients_errors_cover_the_truth(noise, seed):
    random = np.random.default_rng(seed)
    steps = random.normal(size=(30, 3)) * np.geomspace(1e-3, 0.3, 30)[:, None]
    slopes = random.normal(size=(3, 40))
    values = np.exp(steps @ slopes) + noise * random.normal(size=(30, 40))
    found = gradients_at(steps, values, np.zeros(40))
    assert np.mean(np.abs(found.means - slopes.T) <= 2 * found.errors) >= 0.85
    assert np.median(found.errors) <= 1e-4 + noise**0.6  # a quadratic's best is about noise^(2/3)
