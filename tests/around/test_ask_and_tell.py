"""A search whose runs the user makes: through files, by `Study`, and as a generator."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from beams import BY_HAND, LEAST, calls, deck, done, refused, result, sag, table_in
from functions import SEEDS
from reports import fact, report, rows
from scipy.stats import qmc
from support import ENVIRONMENT, hopspack_deck

import hopspy

pytestmark = pytest.mark.usefixtures("folder")


def asked(count=3, *more):
    return table_in(done("ask", "deck.txt", "--points", str(count), *more).stdout)


def tell(designs, style="{!r}", of=sag):
    typed = [[style.format(float(each[name])) for name in "bh"] for each in designs]
    lines = (f"{b},{h},{of(float(b), float(h))}\n" for b, h in typed)
    Path("runs.csv").write_text("b,h,sag\n" + "".join(lines))
    return done("tell", "deck.txt", "runs.csv").stdout


def search(style="{!r}", lost=lambda k: False):
    handed = []
    while designs := asked():
        back = [each for k, each in enumerate(designs, len(handed)) if not lost(k)]
        handed += [(each["b"], each["h"]) for each in designs]
        for part in filter(None, (back[:0:-1], back[:1])):
            tell(part, style)
        assert len(set(handed)) == len(handed) < 150
    return len(handed), result("ask", "deck.txt")


@pytest.mark.rounding
def test_files_reach_the_answer_of_a_run_in_little_more_than_its_evaluations():
    alone = result(deck())["evaluations"]
    os.rename(".hopspy", "earlier")
    deck(text=BY_HAND)
    count, found = search()
    assert found["status"] == "converged" and found["f"] == pytest.approx(LEAST, rel=2e-4)
    assert found["evaluations"] == count <= max(1.5 * alone, 27)
    assert Path(".hopspy/deck-0001.jsonl").read_text().count('"begins_leg":true') == 1
    assert "has converged" in (summary := report()) and fact(summary, "Evaluations") == str(count)


@pytest.mark.rounding
@pytest.mark.parametrize(("style", "every"), [("{:.4g}", 1000), ("{:.3f}", 1000), ("{!r}", 7)])
def test_results_may_be_rounded_or_never_come(style, every):
    deck(text=BY_HAND)
    _, found = search(style, lambda k: k % every == 4)
    assert (
        found["feasible"] and found["f"] == pytest.approx(LEAST, rel=2e-3) and not found["failed"]
    )
    assert found["responses"]["sag"] == sag(*found["x"])


def test_asks_at_the_same_time_share_no_design():
    words = "hopspy", "ask", deck(text=BY_HAND), "--points", "2"
    jobs = [
        subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) for _ in "abc"
    ]
    designs = [tuple(row.values()) for job in jobs for row in table_in(job.communicate()[0])]
    assert len(set(designs)) == len(designs) >= 5


def test_a_file_is_added_once_and_a_later_value_replaces_a_failure():
    deck()
    Path("runs.csv").write_text("Our rig;;;\nwho;h [mm];B;sag\nme;2;1,5;1,25\nyou;3;2;\n")
    assert "Added 2 runs, 1 failed." in done("tell", "deck.txt", "runs.csv").stdout
    assert "Added 0 runs. 2 rows had been added" in done("tell", "deck.txt", "runs.csv").stdout
    Path("runs.csv").write_text("b,h,sag\n1.5,2,1.25\n2,3,0.65\n")
    assert "Added 1 run. 1 row had" in done("tell", "deck.txt", "runs.csv").stdout
    assert result("evaluate", "deck.txt", "b=2", "h=3")["responses"] == {"sag": 0.65}
    found = result("deck.txt", "--max-evaluations", "3")
    assert len(calls()) == 3 and (found["evaluations"], found["failed"]) == (5, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b,h,sagg\n1,2,3", 'runs.csv:1 has no column "sag"; did you mean "sagg"?'),
        ("b,h,sag\n1,2,3\n2,,3", "runs.csv:3 has no value for h"),
        ("b,h,sag\n1,2,3\n2,2,3 mm", 'runs.csv:3 has "3 mm", which is no number, for sag'),
        ("b,h,sag\n1,2,3\n1,2,4", "runs.csv:3 has a design that is known with other results"),
        ("b,h,sag\n1,2,3.001\n1,2,3.002", "runs.csv:3 has a design that is known with other"),
        ("b,h,sag,b\n1,2,3,4", 'has the heading "b" twice'),
        ("1,2,3\n4,5,6", "runs.csv:1 seems to be a row"),
    ],
)
def test_a_file_with_a_fault_adds_nothing(text, message):
    Path("runs.csv").write_text(text)
    assert message in refused("tell", deck(text=BY_HAND), "runs.csv")
    assert not os.path.exists(".hopspy")


def test_a_classic_deck_is_refused():
    assert "needs a deck by names" in refused(
        "ask", hopspack_deck(evaluator='"Executable Name" string "true"')
    )


def test_cases_and_seeds_go_out_and_come_back():
    Path("loads.csv").write_text("case,load\nlight,0.5\n=heavy,1\n")
    deck(
        '@ "Goal"',
        '@ "Cases"\n"File" string "loads.csv"\n@ "Goal"\n"Noisy" bool true',
        text=BY_HAND,
    )
    designs = asked(6)
    assert list(designs[0]) == ["b", "h", "case", "load", "seed"] and len(designs) >= 4
    lines = [",".join([*each.values(), "0.5"]) for each in designs]
    Path("runs.csv").write_text("\n".join(["b,h,case,load,seed,sag", *lines]))
    assert done("tell", "deck.txt", "runs.csv").stdout == f"Added {len(designs)} runs.\n"
    assert "Added 0 runs" in done("tell", "deck.txt", "runs.csv").stdout
    report()
    assert {each["case"] for each in rows()} == {"light", "'=heavy"} and asked(2)


WEIGHTS = np.array([61, 37, 19, 7])
H = [hopspy.real("h", 9, 1, 20, count=4)]
GOAL = {"minimize": "sum(h)", "constraints": "sag <= 1"}


def beam(v):
    return {"sag": v.get("load", 1) * (WEIGHTS / np.array(v["h"]) ** v.get("power", 3)).sum()}


def drive(study, count=1, simulate=beam, most=10_000):
    seen = []
    while not study.finished and len(seen) < most:
        for design in study.ask(count):
            seen.append(design)
            study.tell(design, simulate(design))
    return seen


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"method": "gss-nlc", "max_evaluations": 60},
        {"method": "global", "max_evaluations": 40},
        {"cases": {"a": {"load": 1}, "b": {"load": 0.7}}},
        {"define": {"power": 3}, "coarse": {"power": 2.9}},
        {"noisy": True, "max_evaluations": 60},
        {"minimize": ["sum(h)", "sag"], "max_evaluations": 30},
    ],
    ids=lambda more: " ".join(more),
)
def test_one_at_a_time_a_study_makes_the_requests_of_optimize(more):
    seen = []
    whole = hopspy.optimize(lambda v: seen.append(v) or beam(v), H, **GOAL | more)
    study = hopspy.Study(H, **GOAL | more)
    assert repr(drive(study)) == repr(seen) and study.ask(3) == []
    found = study.result()
    assert (found.x == whole.x).all() and (found.status, found.nfev) == (whole.status, whole.nfev)


def test_a_study_goes_on_from_its_journal_as_if_it_had_not_been_closed():
    whole = drive(hopspy.Study(H, **GOAL), 3)
    first = drive(study := hopspy.Study(H, journal="run.jsonl", **GOAL), 3, most=9)
    assert (study.result().status, study.result().nfev) == ("interrupted", len(first))
    rest = drive(hopspy.Study(H, journal="run.jsonl", **GOAL), 3)
    assert repr(first + rest) == repr(whole)
    assert hopspy.Study(H, journal="run.jsonl", **GOAL).finished


def test_designs_that_were_out_when_a_study_was_lost_are_not_handed_out_again():
    lost = hopspy.Study(H, journal="run.jsonl", **GOAL).ask(2)
    seen = drive(study := hopspy.Study(H, journal="run.jsonl", **GOAL), most=400)
    assert not set(map(repr, lost)) & set(map(repr, seen)) and study.result().success


@pytest.mark.rounding
def test_results_in_any_order_from_several_workers():
    study, out, random = hopspy.Study(H, **GOAL), [], np.random.default_rng(0)
    while not study.finished:
        if out := out + study.ask(5 - len(out)):
            design = out.pop(random.integers(len(out)))
            study.tell(design, beam(design))
    found = study.result()
    assert found.fun == pytest.approx((WEIGHTS**0.25).sum() ** (4 / 3), rel=3e-4)
    assert found.nfev <= 200 and not found.failed


@pytest.mark.rounding
def test_told_runs_shorten_the_search():
    def bowl(v):
        u = np.array(v["h"]) - [3, 12, 7, 15]
        return {"y": 1 + np.log1p((u**2).sum() / 9 + (u[0] * u[1]) ** 2 / 99)}

    cold = warm = 0
    for seed in SEEDS:
        cold += len(drive(hopspy.Study(H, "y", seed=seed), simulate=bowl))
        study = hopspy.Study(H, "y", seed=seed)
        for h in 1 + 19 * qmc.LatinHypercube(4, rng=seed).random(50):
            study.tell({"h": h}, bowl({"h": h}))
        warm += len(drive(study, simulate=bowl))
        assert study.result().fun == pytest.approx(1, abs=1e-3)
    assert warm < cold


def test_a_better_run_reopens_a_study_that_has_finished():
    def wells(v):
        return {"y": min((v["a"] - 1) ** 2 + 2, 9 * (v["a"] - 40) ** 2 + 1)}

    drive(study := hopspy.Study([hopspy.real("a", 0.5)], "y"), simulate=wells)
    study.tell({"a": 20}, None)
    assert study.finished and study.result().failed == 1
    study.tell({"a": 40.1}, wells({"a": 40.1}))
    assert drive(study, simulate=wells) and study.result().fun == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("design", "responses", "message"),
    [
        ({"h": [1, 2]}, {"sag": 1}, r"no value for h\[3\]"),
        ({"h": ["a"] * 4}, {"sag": 1}, r"h\[1\] takes a number"),
        ({"h": [2] * 4}, {"sagg": 1}, 'did you mean "sagg"'),
        ({"h": [2] * 4}, 1.5, "in a dict"),
        ([2] * 4, {"sag": 1}, "must be a dict"),
    ],
)
def test_a_wrong_tell_is_refused_and_changes_nothing(design, responses, message):
    study = hopspy.Study(H, **GOAL)
    with pytest.raises(hopspy.InputError, match=message):
        study.tell(design, responses)
    assert study.result().nfev == 0


VOCS = {
    "variables": {"b": [0.5, 5], "beam.h": [1, 6], "wood": {"oak", "ash"}},
    "objectives": {"mass": "MINIMIZE"},
    "constraints": {"sag": ["LESS_THAN", 1]},
    "constants": {"span": 2},
}


def test_a_generator_always_suggests_as_many_as_asked_also_after_it_has_converged():
    from gest_api.vocs import VOCS as Vocs  # noqa: N811

    from hopspy.gest import Generator

    generator = Generator(Vocs(**VOCS))
    for _ in range(60):
        points = generator.suggest(4)
        assert len(points) == 4 and points[0]["span"] == 2
        for each in points:
            b, h, is_oak = each["b"], each["beam.h"], each["wood"] == "oak"
            each |= {"mass": b * h * (1 + is_oak), "sag": sag(b, h)}
        generator.ingest(points)
    found = generator.result()
    assert found.success and found.fun == pytest.approx(LEAST, rel=1e-3) and found.nfev == 240
    assert found.variables["wood"] == "ash"


ENSEMBLE = """
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from hopspy.gest import Generator

def simulate(given, **_):
    b, h = given["b"], given["h"]
    return {"mass": b * h, "sag": 8 / (b * h**3) + 1 / b}

if __name__ == "__main__":
    vocs = VOCS(variables={"b": [0.5, 5], "h": [1, 6]}, objectives={"mass": "MINIMIZE"},
                constraints={"sag": ["LESS_THAN", 1]})
    ensemble = Ensemble(
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=Generator(vocs), vocs=vocs, batch_size=3),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=60),
        libE_specs=LibeSpecs(nworkers=4, comms="local"),
    )
    runs = ensemble.run()[0]
    runs = runs[runs["sim_ended"]]
    print(len(runs), runs["mass"][runs["sag"] <= 1 + 1e-6].min())
"""


def test_libensemble_runs_the_generator():
    Path("ensemble.py").write_text(ENSEMBLE)
    with open("output.log", "w") as log:
        subprocess.run(
            ["python", "ensemble.py"], env=ENVIRONMENT, stdout=log, check=True, timeout=300
        )
    count, least = Path("output.log").read_text().split()[-2:]
    assert int(count) >= 60 and float(least) == pytest.approx(LEAST, rel=1e-3)


@pytest.mark.rounding
@pytest.mark.parametrize(("decimals", "upper"), [(1, 2), (2, 0.875)])
def test_coarse_typing_is_learnt_also_where_it_leaves_the_bounds(decimals, upper):
    study, seen = hopspy.Study([hopspy.real("x", 0, -2, upper, count=2)], "y"), []
    while not study.finished and len(seen) < 200:
        for design in study.ask(4):
            seen.append(x := design["x"].round(decimals))
            study.tell({"x": x}, {"y": ((x - [1.234, -0.567]) ** 2).sum()})
    assert study.result().x == pytest.approx([min(upper, 1.234), -0.567], abs=10.0**-decimals)
    assert len(seen) < 200


def test_a_design_that_is_rounded_off_an_equality_is_refused():
    x = hopspy.real("x", 1 / 3, 0, 1, count=3)
    study = hopspy.Study([x], "y", constraints="sum(x) == 1")
    (design,) = study.ask()
    with pytest.raises(hopspy.InputError, match="is rounded so that it breaks a constraint"):
        study.tell({"x": design["x"].round(2)}, {"y": 1})
    study.tell({"x": design["x"].round(7)}, {"y": 1})
    assert (study.result().x == design["x"]).all()


def test_a_response_with_only_its_name_may_be_a_vector_that_is_fitted_to_a_list():
    deck(
        '"Minimize" string "b * h"',
        '"Fit" string "sag - [1, 2]"',
        "sag <=",
        "max(sag) <=",
        text=BY_HAND,
    )
    Path("runs.csv").write_text("b,h,sag[1],sag[2]\n1,2,0.5,1\n")
    done("tell", "deck.txt", "runs.csv")
    assert fact(report(), "Lowest objective") == "1.25"
