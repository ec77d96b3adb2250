"""One table of problems, which `optimize`, a deck and `tune` must all answer alike."""

import math
from pathlib import Path
from typing import NamedTuple

import pytest

import hopspy
from hopspy import binary, categorical, discrete, integer, real, tuning

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.rounding]
BUDGET = 400


class Row(NamedTuple):
    variables: list
    cost: str  # Python, in the variables; the response is COST, and LOAD is 3 * a if there is an a
    constraints: list  # in which {LOAD} is that response
    answer: dict
    kept: str = "True"  # Python that holds at every evaluated point


GRID = [integer("px", 64, 1, 64), integer("py", 1, 1, 64)]
SHARES = [discrete("a", 0.1, [0.1, 0.3, 0.5]), discrete("b", 0.1, [0.1, 0.2, 0.6])]
PLANE = [real("a", 0.5, 0, 1), real("b", 0.5, 0, 1)]
PLATE = [
    categorical("kind", "ribbed", ["plain", "ribbed"]),
    real("a", 9, 1, 20),
    real("height", 32, 4, 60, only_if="kind == 'ribbed'"),
]
SOLVER = [
    real("a", 1, 0, 5),
    binary("pre", True),
    categorical("kind", "ilu", ["ilu", "amg"], only_if="pre == 1"),
    real("fill", 1, 0, 10, only_if="kind == 'ilu'"),
]
TABLE = {
    "an equality of integers": Row(
        GRID, "px + py", ["px * py == 64"], {"px": 8, "py": 8}, "px * py == 64"
    ),
    "a linear equality of integers": Row(
        GRID, "(px - 20)**2 + py / 9", ["px + py == 65"], {"px": 20, "py": 45}, "px + py == 65"
    ),
    "a linear equality": Row(
        PLANE,
        "1 + (a - 1)**2 + (b - 0.4)**2",
        ["a + b == 1"],
        {"a": 0.8, "b": 0.2},
        "abs(a + b - 1) < 1e-9",
    ),
    "a curved equality": Row(
        PLANE,
        "a + 2 * b",
        ["a * b == 0.25"],
        {"a": 0.5**0.5, "b": 0.5**1.5},
        "abs(a * b - 0.25) < 1e-9",
    ),
    "an equality on a response": Row(
        PLANE, "1 + a + (b - 0.3)**2", ["{LOAD} == 1"], {"a": 1 / 3, "b": 0.3}
    ),
    "listed values on a limit": Row(
        SHARES, "10 - a - 3 * b", ["a + b <= 0.3"], {"a": 0.1, "b": 0.2}
    ),
    "a response on its limit by rounding": Row(
        [discrete("a", 0.05, [0.05, 0.1, 0.2])], "1 - a", ["{LOAD} <= 0.3"], {"a": 0.1}
    ),
    "a strict limit": Row([integer("a", 1, 0, 9)], "20 - a", ["{LOAD} < 15"], {"a": 4}),
    "a curved condition": Row(
        PLANE, "9 - a - b", ["a ^ 2 + b ^ 2 <= 0.72"], {"a": 0.6, "b": 0.6}, "a*a + b*b <= 0.72"
    ),
    "a condition on a category": Row(
        [categorical("kind", "x", ["x", "y"]), integer("n", 9, 1, 9)],
        "n + 5 * (kind == 'x')",
        ["kind == 'x' or n >= 3"],
        {"kind": "y", "n": 3},
        "kind == 'x' or n >= 3",
    ),
    "a log scale": Row(
        [real("a", 1, 1e-9, 10, log=True)], "1 + math.log10(a / 3e-7)**2", [], {"a": 3e-7}
    ),
    "a log scale of integers": Row(
        [integer("n", 2, 1, 100_000, log=True)], "n + 1e4 / n", [], {"n": 100}
    ),
    "an inactive variable binds nothing": Row(
        PLATE,
        "a + (kind == 'ribbed') * (4 + height)",
        ["height <= 4 * a", "{LOAD} >= 9", "{LOAD} >= height / 4"],
        {"kind": "plain", "a": 3},
    ),
    "an inactive variable switched out of a sum": Row(
        PLATE,
        "30 - a + 9 * (kind == 'ribbed')",
        ["a + (kind == 'ribbed') * height / 8 <= 14"],
        {"kind": "plain", "a": 14},
    ),
    "the child of an inactive parent": Row(
        SOLVER,
        "1 + (a - 2)**2 + pre * (1 + (fill - 3)**2)",
        [],
        {"a": 2, "pre": False},
        "pre or (kind, fill) == ('ilu', 1)",
    ),
}


def simulate(row, values):
    assert eval(row.kept, dict(values)), values
    return {"COST": eval(row.cost, {"math": math, **values}), "LOAD": 3 * values.get("a", 0)}


def by_optimize(row):
    constraints = [each.format(LOAD="LOAD") for each in row.constraints]
    result = hopspy.optimize(
        lambda v: simulate(row, v), row.variables, "COST", constraints=constraints
    )
    return result, result.variables


def by_deck(row):
    lines = []
    for each in row.variables:
        lines += [f'@ "Variable {each.name}"', f'"Type" string "{each.kind}"']
        kind = {"categorical": "string", "binary": "bool"}.get(each.kind, "double")
        start = f'"{each.default}"' if kind == "string" else str(each.default).lower()
        listed = " ".join(map(str, each.values))
        lines += [
            f'"Start" {kind} {start}',
            *[f'"Only If" string "{each.only_if}"'] * bool(each.only_if),
        ]
        if each.values:
            lines += [
                f'"Values" string "{listed}"' if kind == "string" else f'"Values" list {listed}'
            ]
        elif each.kind != "binary":
            lines += [f'"Lower" double {each.lower}', f'"Upper" double {each.upper}']
            lines += ['"Log Scale" bool true'] * each.log
    lines += ['@ "Goal"', '"Minimize" string "COST"', '@ "Constraints"']
    lines += [f'"c{j}" string "{c.format(LOAD="LOAD")}"' for j, c in enumerate(row.constraints)]
    lines += ['@ "Evaluator"', f'"Function" string "{__name__}:simulate_current"']
    Path("deck").write_text("\n".join(lines))
    CURRENT[:] = [row]
    result = hopspy.solve("deck")
    return result, result.variables


CURRENT = []


def simulate_current(values):
    return simulate(CURRENT[0], values)


def by_tune(row):
    result = tuning.tune(
        lambda parameters, problem: simulate(row, parameters),
        row.variables,
        objective="sum(COST)",
        measures=["COST", "LOAD"],
        constraints=[each.format(LOAD="max(LOAD)") for each in row.constraints],
        max_evaluations=BUDGET,
    )
    return result, result.parameters


@pytest.mark.parametrize("door", [by_optimize, by_deck, by_tune])
@pytest.mark.parametrize("name", TABLE)
def test_every_door_gives_the_same_answer(name, door):
    row = TABLE[name]
    result, values = door(row)
    assert result.feasible and result.failed == 0 and result.nfev <= BUDGET
    least = simulate(row._replace(kept="True"), values | row.answer)["COST"]
    assert result.fun == pytest.approx(least, rel=2e-3)  # tuning gives up 0.1% for a default
    for variable in (each for each in row.variables if each.name in row.answer):
        is_real = variable.kind == "real"
        due = row.answer[variable.name]
        assert values[variable.name] == (pytest.approx(due, rel=0.05) if is_real else due)
