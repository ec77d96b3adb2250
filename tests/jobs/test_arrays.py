"""Arrays, catalogues and definitions, in decks and in `optimize`."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from beams import result as solved
from decks import changed_deck, command, line_of, refusal
from reports import report, rows
from support import script

import hopspy
from hopspy.expressions.names import GoalCompiler
from hopspy.space.switches import Switches

pytestmark = pytest.mark.usefixtures("folder")

TUBES = (
    "tube,area (mm2),unit price,grade\nsmall,10,2,a\nmid,20,3.5,b\nbig one,40,8,c\nhuge,80,21,d\n"
)
DECK = """@ "Variable t"
"Count" int 3
"Catalogue" string "tubes.csv"
@ "Response sag"
"Pattern" string "sag ="
@ "Define"
"cost" string "sum(length * t.unit_price)"
"length" list 1 2 3
"cells" int 6
@ "Goal"
"Minimize" string "cost"
@ "Constraints"
"stiff" string "sag <= 0.2"
@ "Evaluator"
"Executable Name" string "./sim {t}"
"Input Template" string "in.txt"
"""


def deck(
    *changes, template="{t.area} {t[2].area} {t.area[-1]:.1f} {t[1].grade} {cells}\n", tubes=TUBES
):
    Path("tubes.csv").write_bytes(tubes if isinstance(tubes, bytes) else tubes.encode())
    Path("in.txt").write_text(template)
    log = f'echo "$# $(cat in.txt)" >> {Path.cwd()}/calls'
    script("sim", f"#!/bin/sh\n{log}\nawk '{{print \"sag =\", 3 / $1 + 1 / $2 + 1 / $3}}' in.txt\n")
    return changed_deck(DECK, changes)


def test_an_array_from_a_catalogue_gets_the_cheapest_of_all_choices():
    prices = {10: 2, 20: 3.5, 40: 8, 80: 21}
    stiff = (a for a in itertools.product(prices, repeat=3) if np.divide([3, 1, 1], a).sum() <= 0.2)
    least = min(np.dot([1, 2, 3], [prices[each] for each in areas]) for areas in stiff)
    result = solved(deck())
    assert result["f"] == least and result["evaluations"] <= 30
    assert result["variables"] == {"t": ["big one", "mid", "mid"]}
    assert "3 40 20 20 20 20.0 c 6" in Path("calls").read_text().splitlines()
    assert "cost" in report() and rows()[0]["t[3]"] in ("mid", "big one")


SAVED = {
    "semicolons": (TUBES + ",,,\n").replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "a title": "Our tubes,,,\n\n" + TUBES,
    "tabs in UTF-16": TUBES.replace(",", "\t").encode("utf-16"),
    "a mark, quotes and remarks": "\ufeff# tubes\n"
    + TUBES.replace("big one", '"big one"').replace(",", ", ")
    + "\n\n",
    "Excel's hint, and falling": "sep=,\n"
    + "\n".join([TUBES.splitlines()[0], *TUBES.splitlines()[:0:-1]]),
    "from cell B3, with a row switched off": ",,,,\n\n"
    + "".join(f",{e}\n" for e in TUBES.splitlines())
    + "# old,1,1,z\n#see the list\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_catalogue_as_people_save_it_gives_the_same_search(form):
    plain = solved(deck())
    saved = solved(deck(tubes=SAVED[form]))
    assert [saved[key] for key in ("variables", "f", "evaluations")] == [
        plain[key] for key in ("variables", "f", "evaluations")
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mid,20,3.5", "mid,20,", "tubes.csv:3 has no value for unit_price"),
        ("mid,20,3.5", "mid,20,n/a", "tubes.csv:3 has no value for unit_price"),
        ("mid,20,3.5", "mid,20 mm,3.5", 'tubes.csv:3 has "20 mm", which is no number, for area'),
        ("mid,20,3.5", "mid,20,3,5", "tubes.csv:3 has 5 cells below 4 headings"),
        ("mid,20,3.5", 'mid,"1,200",3.5', "tubes.csv:3 has 1,200, which may be a fraction or"),
        ("mid,", "#4,", 'tubes.csv:3 may be a comment or a row, "#4,20,3.5,b"'),
        (TUBES, "t;price\na;900\nb;1.050", "tubes.csv:3 has 1.050, which may be a fraction or"),
        (TUBES, "t;load\na;0\nb;70.000", "tubes.csv:3 has 70.000, which may be a fraction or"),
        (TUBES, "t\tload\na\t0\nb\t70,000", "tubes.csv:3 has 70,000, which may be a fraction or"),
        ("huge,", "Total,", 'tubes.csv:5 seems to be a sum, "Total"'),
        ("mid,", "small,", "tubes.csv:3 has small again, as line 2 has"),
        ("tube,area (mm2),unit price,grade\n", "", "tubes.csv:1 seems to be a row"),
        ("grade", "area", 'tubes.csv:1 has the heading "area" twice'),
    ],
)
def test_a_wrong_catalogue_is_refused_with_its_line(old, new, message):
    text = refusal(deck(tubes=TUBES.replace(old, new)))
    assert f'{line_of("Catalogue")} error: "Catalogue" cannot be used: {message}' in text


@pytest.mark.parametrize(
    ("old", "new", "place", "message"),
    [
        ('"Count" int 3', '"Count" int 1001', "Count", "at most 1000"),
        (
            '"Count" int 3',
            '"Count" int 3\n"Start" string "mid mid"',
            "Start",
            "has 2 values, but the count is 3",
        ),
        (
            '"Count" int 3',
            '"Count" int 3\n"Start" string "mid mad mid"',
            "Start",
            'of t[2] has "mad"',
        ),
        ("list 1 2 3", "list 1 2", '"cost"', "joins 2 values of the list with 3 of t"),
        ("sum(length * t.unit_price)", "t[4].area", '"cost"', "has entry 4 of t, which has only 3"),
        (
            "t.unit_price",
            "t.unit_prize",
            '"cost"',
            'no column "unit_prize"; did you mean "unit_price"?',
        ),
        ("t.unit_price", "t.grade", '"cost"', 'that column has the text "a"'),
        (
            "list 1 2 3",
            'string "cost / 2"',
            '"cost"',
            "is defined by itself: cost -> length -> cost",
        ),
        ('"cells" int', '"sag" int', '"sag" int', "is also the name of a response"),
        ('"Minimize" string "cost"', '"Minimize" string "t.area"', "Minimize", "leaves t a vector"),
    ],
)
def test_a_wrong_deck_is_refused_once_with_its_line(old, new, place, message):
    (line,) = refusal(deck(old, new)).splitlines()
    assert line.startswith(line_of(place)) and message in line


@pytest.mark.parametrize(
    ("placeholder", "message"),
    [
        ("{t[0].area}", "has no entry of t, which are numbered from 1 to 3"),
        ("{t[4]}", "has no entry of t"),
        ("{t.aera}", 'has no column "aera"'),
        ("{margin}", "depends on sag, which is known only after the run"),
        ("{length[4]}", "has entry 4 of the list, which has only 3"),
        ("{t(2)}", "write an entry as {t[1]}"),
    ],
)
def test_a_wrong_placeholder_is_refused_with_its_line(placeholder, message):
    more = '"cells" int 6', '"margin" string "1 - sag"'
    text = refusal(deck(*more, template=f"title\n{placeholder}\n"))
    assert f"in.txt:2: error: {placeholder} " in text and message in text


@pytest.mark.parametrize("rows", ["#3,1\n#4,2\n", '"#3",1\nM10,2\n'])
def test_a_name_may_begin_with_a_hash(rows):
    Path("bars.csv").write_text(f"bar,area\n{rows}")
    assert hopspy.catalogue("bar", None, "bars.csv").values[0] == "#3"


def test_a_list_and_a_start_may_be_set_from_outside():
    sets = "--set", "Define/length=4, 5 6", "--set", "Variable t/Start=huge"
    done = command("check", deck(), *sets)
    assert "length = [4.0, 5.0, 6.0]" in done.stdout and "starts at huge" in done.stdout


def test_an_entry_that_reaches_nothing_is_refused():
    changes = "./sim {t}", "./sim", "sum(length * t.unit_price)", "t[1].area"
    assert "has no {t[3]}" in refusal(deck(*changes, template="{t[2].area}"))


def test_a_resume_keeps_runs_after_a_new_price_but_not_those_of_a_changed_area():
    first = solved(deck())["evaluations"]
    solved(deck(tubes=TUBES.replace("3.5", "3.6")), "--resume")
    calls = Path("calls").read_text().splitlines()
    assert len(calls) == len(set(calls)) < 2 * first
    result = solved(deck(tubes=TUBES.replace("mid,20", "mid,12")), "--resume")
    areas = [
        {"small": 10, "mid": 12, "big one": 40, "huge": 80}[t] for t in result["variables"]["t"]
    ]
    assert result["responses"]["sag"] == pytest.approx(np.divide([3, 1, 1], areas).sum(), rel=1e-5)
    changed = command(deck('"cells" int 6', '"cells" int 8'), "--resume")
    assert changed.returncode == 2 and "cannot resume: cells has changed" in changed.stderr


H = np.array([[3.0, 1.0, 2.0, 7.0], [1.0, 5.0, 4.0, 4.5]])


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("sum(h^2) - mean(h)", lambda h: (h**2).sum() - h.mean()),
        ("max(h) * min(h) + h[-1]", lambda h: h.max() * h.min() + h[-1]),
        ("median(h) + std(h) + geomean(h)", lambda h: np.median(h) + h.std() + h.prod() ** 0.25),
        ("count(h > 2) + count(h)", lambda h: (h > 2).sum() + 4),
        ("max(abs(diff(h))) + cumsum(h)[3]", lambda h: np.abs(np.diff(h)).max() + h[:3].sum()),
        ("trapezoid(h, [0, 1, 3, 4])", lambda h: (h[1:] + h[:-1]) @ [1, 2, 1] / 2),
        ("interp(2, [0, 1, 3, 4], h)", lambda h: (h[1] + h[2]) / 2),
        ("sum(where(h > 3, h, max(h, 2)))", lambda h: np.where(h > 3, h, np.maximum(h, 2)).sum()),
    ],
)
def test_an_arrays_expression_is_right_at_one_point_and_at_many(text, function):
    variables = hopspy.real("h", 1, count=4)
    formula, scope = GoalCompiler(variables, []).quantity(text), Switches(variables).scope
    expected = list(map(function, H))
    assert formula.at(scope(H)) == pytest.approx(expected)
    assert formula.at(scope(H[0])) == pytest.approx(expected[0])


@pytest.mark.rounding
def test_constraints_on_an_array_hold_at_every_run():
    seen = []

    def simulate(v):
        seen.append(v["h"])
        return {"stress": np.array([1.0, 4.0, 9.0]) / v["h"] ** 2}

    h = hopspy.real("h", [6, 5, 4], 0.5, [9, 9, 8], count=3)
    limits = {"tapered": "diff(h) <= 0", "strong": "stress <= 1"}
    result = hopspy.optimize(simulate, [h], "sum(h)", constraints=limits)
    assert result.variables["h"] == pytest.approx([3, 3, 3], rel=1e-3) and result.nfev <= 40
    assert (np.diff(seen) <= 1e-12).all() and result.constraints[1].worst == 3


def test_each_entry_may_have_its_own_switch():
    variables = [
        hopspy.binary("on", True, count=2),
        hopspy.real("q", 1, 0, 5, count=2, only_if="on == 1"),
    ]
    result = hopspy.optimize(
        lambda v: {"flow": v["q"] @ v["on"]},
        variables,
        "sum(on * ([1, 3] + q))",
        constraints="flow >= 2",
    )
    assert result.variables == {"on": [True, False], "q": [pytest.approx(2, rel=1e-3), 1]}


def test_names_without_an_order_are_categories():
    metals = {
        "steel": {"e": 210, "rho": 7.8},
        "alu": {"e": 70, "rho": 2.7},
        "ti": {"e": 110, "rho": 4.5},
    }
    metal = hopspy.catalogue("metal", None, metals)
    result = hopspy.optimize(lambda v: {"same": 1.0}, [metal], "same * metal.rho / metal.e")
    assert metal.is_unordered and result.variables == {"metal": "steel"}


def test_definitions_that_double_each_other_cost_no_more_than_their_number():
    define = {f"a{k}": f"a{k + 1} / 2 + a{k + 1} / 2" for k in range(45)} | {"a45": "y"}
    x = hopspy.real("x", 1, -2, 2)
    result = hopspy.optimize(lambda v: {"y": v["x"] ** 2 + 1}, [x], "a0", define=define)
    assert result.fun == pytest.approx(1)
