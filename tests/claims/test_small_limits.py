"""Outside the originals' decks, a limit is judged by its size, also under a classic search."""

import json
from pathlib import Path

import pytest
from decks import command
from scipy.optimize import NonlinearConstraint

import hopspy

DECK = """@ "Variable width"
"Lower" double 1
"Upper" double 50
"Start" double {start}
@ "Response leak"
@ "Goal"
"Maximize" string "width"
@ "Constraints"
"tight" string "leak <= 3e-11"
@ "Evaluator"
"Function" string "gate:run"
"""


@pytest.mark.parametrize("method", ["gss", "gss-nlc", "multistart"])
@pytest.mark.parametrize("unit", [1e-12, 1e-4])
def test_a_classic_search_ends_on_a_small_limit(method, unit):
    found = hopspy.optimize(
        lambda v: {"leak": unit * v["width"]}, [hopspy.real("width", 40, 1, 50)], maximize="width",
        constraints=[f"leak <= {30 * unit}"], method=method, max_evaluations=600,
    )  # fmt: skip
    assert found.feasible and 29.5 < found.variables["width"] <= 30.00001


def test_minimize_keeps_a_small_limit_under_gss(folder):
    limit = NonlinearConstraint(lambda x: 1e-12 * x[0], -1, 3e-11)
    found = hopspy.minimize(
        lambda x: -x[0], [5], "gss", [(1, 50)], constraints=limit, max_evaluations=600
    )
    assert found.feasible and 29.5 < found.x[0] <= 30.00001


@pytest.mark.parametrize(("start", "budget", "is_feasible"), [(5, 600, True), (45, 1, False)])
def test_a_deck_by_names_and_its_report_agree_under_gss(folder, start, budget, is_feasible):
    Path("gate.py").write_text("def run(v):\n    return {'leak': 1e-12 * v['width']}\n")
    Path("deck").write_text(DECK.format(start=start))
    for more in ([], ["--resume"]):
        command("deck", "--method", "gss", f"--max-evaluations={budget}", "--json", "r.json", *more)
        found = json.loads(Path("r.json").read_text())
        assert found["feasible"] == is_feasible == (found["responses"]["leak"] <= 3.000001e-11)
        assert ("not feasible" not in command("report").stdout) == is_feasible
