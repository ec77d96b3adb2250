"""Cases: each is a run of its own, and the answer has been run in all."""

import json
import os
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from beams import calls
from decks import changed_deck, command, line_of, refusal, solved
from faults import output, running
from functions import SEEDS
from reports import report, rows, table
from support import MPI_SITE, needs_mpi, script

import hopspy

pytestmark = pytest.mark.usefixtures("folder")

LOADS = "name,fx,fy\ncalm,1,1\nwind/gust,9,1\nsnow,1,4\n"
DECK = """@ "Variable a"
"Count" int 2
"Lower" double 0.5
"Upper" double 8
@ "Response stress"
"Pattern" string "stress ="
"All Matches" bool true
@ "Cases"
"File" string "loads.csv"
@ "Goal"
"Minimize" string "sum(a)"
@ "Constraints"
"x" string "stress[1] <= 1"
"y" string "max(stress[2]) <= 1"
@ "Evaluator"
"Executable Name" string "./sim {a} {fx} {fy} {case}"
"""


def deck(*changes, loads=LOADS, before=""):
    """The least sum is at a = (3, 2), by the wind and by the snow."""
    Path("loads.csv").write_text(loads)
    prints = 'print \\"stress =\\", $3 / $1^2; print \\"stress =\\", $4 / $2^2'
    stress = f'awk -v OFMT=%.12g "BEGIN {{ {prints} }}"'
    script("sim", f'#!/bin/sh\necho "$*" >> {Path.cwd()}/calls\n{before}\n{stress}\n')
    return changed_deck(DECK, changes)


def test_a_deck_names_the_cases_that_bind_and_keeps_a_folder_for_each():
    done, result = solved(deck())
    assert result["variables"]["a"] == pytest.approx([3, 2], rel=1e-3)
    assert [each["worst"] for each in result["constraints"]] == ["wind/gust", "snow"]
    assert result["evaluations"] == len(calls()) == len(set(calls())) <= 70
    assert len(result["responses"]["stress"]) == 6 and ", at snow" in done.stdout
    assert sorted(os.listdir(result["folder"])) == ["calm", "snow", "wind_gust.2"]
    assert os.listdir(".hopspy/evaluations") == [Path(result["folder"]).name]
    assert list(table(report(), "Cases")) == ["calm", "wind/gust", "snow"]
    assert min(float(r["f"]) for r in rows() if r["feasible"] == "1") == result["f"]
    assert Counter(r["case"] for r in rows()) == Counter(c.split()[-1] for c in calls())


def test_a_resume_repeats_nothing_and_an_added_case_is_run_at_the_earlier_answer():
    _, first = solved(deck())
    assert solved(deck(), "--resume")[1]["folder"] == first["folder"]
    assert len(calls()) == first["evaluations"]
    _, second = solved(deck(loads=LOADS.replace("calm", "fog,2,2\ncalm")), "--resume")
    new = calls()[first["evaluations"] :]
    assert len(set(calls())) == len(calls()) and second["f"] <= first["f"]
    assert "{} {} 2 2 fog".format(*first["variables"]["a"]) in new[:2]  # after the start
    assert sum(not each.endswith("fog") for each in new) <= 0.3 * first["evaluations"]


def test_a_changed_case_is_run_again_and_moves_the_answer():
    solved(deck())
    done, result = solved(deck(loads=LOADS.replace("1,4", "1,16")), "--resume")
    assert result["variables"]["a"] == pytest.approx([3, 4], rel=1e-3)
    assert "had another fy, and are left aside" in done.stderr
    assert len(set(calls())) == len(calls())


def test_a_failure_names_its_case_and_spares_the_others():
    fail = 'if [ "$5" = snow ] && awk "BEGIN { exit !($2 < 2.5) }"; then exit 3; fi'
    done, result = solved(deck(before=fail), "--max-evaluations", "90")
    assert result["feasible"] and result["variables"]["a"][1] >= 2.5
    assert f'In snow, {result["failed"]} failed with "Eval call failed.' in done.stdout
    assert all(cause.startswith("snow: ") for cause in table(report(), "Failures"))


@pytest.mark.parametrize("budget", [3, 7, 20])
def test_a_budget_is_kept_and_the_answer_is_whole(budget):
    _, result = solved(deck(), "--max-evaluations", str(budget), "--workers", "2")
    at_answer = [c for c in calls() if c.startswith("{} {} ".format(*result["variables"]["a"]))]
    assert budget - 3 < len(calls()) <= budget and len(at_answer) == 3
    assert result["status"] == "max_evaluations"


@needs_mpi
def test_cases_run_under_mpi():
    words = "mpirun", "-np", "3", "hopspy-mpi", deck(), "--json", "result.json"
    with running(*words, env=MPI_SITE) as job:
        assert job.wait(300) == 0, output()
    result = json.loads(Path("result.json").read_text())
    assert result["f"] == pytest.approx(5, rel=1e-3) and len(set(calls())) == len(calls())


def test_check_tries_every_case():
    done = command("check", deck(before='[ "$5" != snow ] || exit 3'), "--evaluate")
    assert done.returncode == 1 and "Evaluating the start in snow" in done.stdout
    assert "x: 0.4982699, at wind/gust" in command("check", deck(), "--evaluate").stdout


@pytest.mark.parametrize(
    ("changes", "loads", "place", "message"),
    [
        (
            (),
            LOADS.replace("fx", "a"),
            '"File"',
            'loads.csv:1 has the column "a", which is also the name of a variable',
        ),
        ((), LOADS.replace("fy", "stress"), '"File"', "also the name of a response"),
        ((), LOADS.replace("9,1", "9,"), '"File"', "loads.csv:3 has no value for fy"),
        ((), "calm\nsnow\n", '"File"', "loads.csv:1 seems to be a row"),
        ((), "name,fx\n" + "".join(f"c{k},1\n" for k in range(1001)), '"File"', "over 1,000 rows"),
        (("stress[1]", "stress['snwo']"), LOADS, '"x"', 'which is no case; did you mean "snow"?'),
        (("sum(a)", "sum(a) * fx"), LOADS, "Minimize", "leaves fx with a value for each case"),
        (
            ("sum(a)", "sum([1, 2] * fx)"),
            LOADS,
            "Minimize",
            "joins 3 cases of fx with 2 of the list",
        ),
        (
            ("stress[1]", "fx / [1, 2] / a"),
            LOADS[:-9],
            '"x"',
            "for each case, or for each entry of a",
        ),
        ((" {fx} {fy} {case}", ""), LOADS, "Executable", "every case would be the same run"),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
def test_wrong_cases_are_refused_with_their_place(changes, loads, place, message):
    (line,) = refusal(deck(*changes, loads=loads)).splitlines()
    assert line.startswith(line_of(place)) and message in line


def test_a_budget_below_the_number_of_cases_is_refused():
    done = command(deck(), "--max-evaluations", "2")
    assert done.returncode == 2 and "each of the 3 cases counts" in done.stderr


def test_each_experiment_of_a_fit_has_its_own_data():
    times = {"cold": [1, 2, 3], "hot": [1, 2, 3, 4]}
    for (case, t), heat in zip(times.items(), (1, 2)):
        Path(f"{case}.csv").write_text(
            "t,seen\n" + "".join(f"{e},{3 + 0.5 * heat * e}\n" for e in t)
        )
    Path("runs.csv").write_text("experiment,heat\ncold,1\nhot,2\n")
    script(
        "sim",
        "#!/bin/sh\n"
        'awk -v OFMT=%.15g "BEGIN { for (t = 0; t < 6; t++) print t, $1 + $2 * $3 * t }"\n',
    )
    Path("deck.txt").write_text(
        '@ "Variable a"\n"Start" double 1\n@ "Variable b"\n"Start" double 1\n'
        '@ "Response time"\n"Column" int 1\n@ "Response y"\n"Column" int 2\n'
        '@ "Data t"\n"File" string "{case}.csv"\n@ "Data seen"\n"File" string "{case}.csv"\n'
        '@ "Cases"\n"File" string "runs.csv"\n@ "Goal"\n"Fit" string "interp(t, time, y) - seen"\n'
        '@ "Evaluator"\n"Executable Name" string "./sim {a} {b} {heat}"\n'
    )
    _, result = solved("deck.txt")
    assert (
        result["variables"] == pytest.approx({"a": 3, "b": 0.5}) and len(result["residuals"]) == 7
    )
    assert "Cases" in report() and "seen (hot)" in Path("page.html").read_text()


X = [hopspy.real("x", [4, 4], 0.2, 9, count=2)]


def recorded(function):
    def simulate(v):
        simulate.runs.append((tuple(v["x"]), v["case"]))
        return function(v)

    simulate.runs = []
    return simulate


@pytest.mark.rounding
@pytest.mark.parametrize("seed", SEEDS)
def test_cases_far_from_binding_are_seldom_run(seed):
    cases = {f"c{k}": {"load": 1 + k / 4} for k in range(12)}
    simulate = recorded(
        lambda v: {"sag": v["load"] * (1 / v["x"][0] ** 3 + 2 / v["x"][1] ** 3 + 0.01 * v["x"][0])}
    )
    result = hopspy.optimize(simulate, X, "sum(x)", constraints="sag <= 1", cases=cases, seed=seed)
    alone = hopspy.optimize(
        simulate, X, "sum(x)", constraints="sag <= 1", cases={"c": cases["c11"]}
    )
    runs = simulate.runs[: result.nfev]
    assert result.fun == pytest.approx(alone.fun, rel=2e-4) and result.constraints[0].worst == "c11"
    assert len(runs) <= 0.75 * 12 * len({x for x, _ in runs})  # 0.45 to 0.65 was seen
    assert sum(x == tuple(result.x) for x, _ in runs) == 12


@pytest.mark.rounding
@pytest.mark.parametrize("workers", [1, 3, 8])
@pytest.mark.parametrize("trap", ["a late limit", "a cliff"])
def test_a_case_that_binds_only_near_the_answer_is_not_missed(trap, workers, virtual_workers):
    def simulate(v):
        a, b = v["x"]
        late = (2.5 / a) ** 12 if trap == "a late limit" else 0.1 + 5 * max(0.0, 2.68 - a)
        return {"sag": late if v["case"] == "resonance" else v["load"] * (1 / a + 1 / b)}

    cases = {
        "light": {"load": 0.5},
        "heavy": {"load": 1},
        "resonance": {"load": 0},
        "idle": {"load": 0.1},
    }
    result = hopspy.optimize(
        simulate, X, "sum(x)", constraints="sag <= 1", cases=cases, workers=workers
    )
    assert result.feasible and result.fun == pytest.approx(2.5 + 5 / 3, rel=1e-3)
    assert result.nfev <= 400 * (1 + (workers > 1))


def drag(v):
    return {"cd": ((v["x"] - v["best"]) ** 2).sum(), "cl": v["x"][0]}


FLIGHT = {"climb": {"best": 1, "weight": 0.25}, "cruise": {"best": 5, "weight": 0.75}}


@pytest.mark.parametrize(
    ("goal", "limits", "x"),
    [
        ("sum(weight * cd)", [], [4, 4]),
        ("max(cd)", [], [3, 3]),
        ("cd['cruise']", ["cl['climb'] <= 2"], [2, 5]),
        ("mean(cd)", ["cl <= 2 * best"], [2, 3]),
    ],
)
def test_responses_and_columns_are_vectors_over_the_cases(goal, limits, x):
    result = hopspy.optimize(drag, X, goal, constraints=limits, cases=FLIGHT)
    assert result.x == pytest.approx(x, abs=0.05) and result.nfev <= 150


def flown(v):
    return {"y": v["best"], "sag": v["best"] / v["x"] * [1, 2]}


@pytest.mark.parametrize(
    ("limit", "x"),
    [
        ("y / x <= 1", [5, 5]),
        ("x * weight >= 1", [4, 4]),
        ("sag <= [1, 2]", [5, 5]),
        ("x >= sum([2, 1] * y)", [7, 7]),
        ("max(sag) <= 4 * weight", [5 / 3, 10 / 3]),
        ("abs(2 * max(sag)) <= 8 * weight", [5 / 3, 10 / 3]),
        ("sum(weight * max(sag)) <= 1", [4, 8]),
        ("x >= 8 * weight * y / sum(y)", [5, 5]),
    ],
)
def test_an_array_a_list_or_a_largest_entry_meets_the_cases_as_meant(limit, x):
    result = hopspy.optimize(flown, X, "sum(x)", constraints=limit, cases=FLIGHT)
    assert result.x == pytest.approx(x, rel=2e-3)


def test_a_decks_largest_entry_meets_its_own_cases_limit_and_column_1_is_a_placeholder():
    loads = "fx,fy,most\n9,1,1\n16,32,4\n"
    limits = '"stress[1] <= 1"', '"max(stress) <= most"', "max(stress[2]) <= 1", "stress <= [9, 9]"
    _, result = solved(deck(*limits, loads=loads))
    assert result["variables"]["a"] == pytest.approx([3, 8**0.5], rel=1e-3)


def test_joined_data_with_a_gap_stop_the_run_and_say_so():
    with pytest.raises(hopspy.RunError, match="seen has missing values, so it cannot be shared"):
        hopspy.optimize(flown, X, fit="sag - seen", data={"seen": [1, np.nan, 3, 4]}, cases=FLIGHT)


def test_a_case_needs_only_the_responses_that_are_asked_of_it():
    def simulate(v):
        return {"freq": v["x"][0]} if v["case"] == "modal" else {"sag": 6 / v["x"][1]}

    limits = ["freq['modal'] >= 2", "sag['static'] <= 2"]
    result = hopspy.optimize(simulate, X, "sum(x)", constraints=limits, cases=["modal", "static"])
    assert result.x == pytest.approx([2, 3], rel=1e-3) and not result.failed


@pytest.mark.parametrize(
    "measured",
    [[3, 7], [3, 3, 7, 7], {"climb": [3, 3], "cruise": [7, 7]}],
    ids=["one each", "joined", "by case"],
)
def test_data_meet_the_cases_that_they_belong_to(measured):
    def simulate(v):
        y = v["x"][0] + v["x"][1] * v["best"]
        return {"y": y if measured == [3, 7] else [y, y]}

    result = hopspy.optimize(simulate, X, fit="y - seen", data={"seen": measured}, cases=FLIGHT)
    assert result.x == pytest.approx([2, 1], rel=1e-5)


def test_vectors_that_fit_no_case_stop_the_run_and_say_so():
    with pytest.raises(hopspy.RunError, match=r"cd\['climb'\] has 1 value, but seen has 3"):
        hopspy.optimize(drag, X, fit="cd - seen", data={"seen": [1, 2, 3]}, cases=FLIGHT)


def test_a_front_over_cases():
    goals = ["cd['climb']", "cd['cruise']"]
    result = hopspy.optimize(drag, X, goals, cases=FLIGHT, max_evaluations=80)
    distances = np.sqrt([each.fun for each in result.front]).sum(axis=1)
    assert len(distances) >= 8 and np.median(distances) == pytest.approx(np.sqrt(32), rel=0.02)


@pytest.mark.rounding
def test_under_noise_each_cases_mean_keeps_the_limit():
    def simulate(v, seed):
        noise = np.random.default_rng([seed, v["best"]]).normal(0, 0.02)
        return {"sag": v["best"] / v["x"].prod() + noise}

    more = {"cases": FLIGHT, "noisy": True, "max_evaluations": 400}
    result = hopspy.optimize(simulate, X, "sum(x)", constraints="sag <= 1", **more)
    assert 5 < result.x.prod() < 5.5 and result.fun < 4.8 and result.nfev <= 400
    assert result.constraints[0].worst == "cruise"
