"""A report opens with its answer, in the deck's units, and can be handed on."""

import os
import stat
import zipfile
from pathlib import Path

import numpy as np
import pytest
from decks import changed_deck, command, refusal
from reports import Page, report, rows, table
from support import script

import hopspy
from hopspy.output.digits import rounded
from hopspy.problem.labels import Labels

pytestmark = pytest.mark.usefixtures("folder")

DECK = """@ "Variable h"
"Lower" double 1
"Upper" double 10
"Start" double 8
"Unit"  string "mm"
@ "Response mass"
"Pattern" string "mass ="
"Unit"    string "kg"
@ "Response sag"
"Pattern" string "sag ="
"Unit"    string "um"
@ "Goal"
"Minimize" string "mass"
"Title"    string "A <b>beam</b>"
@ "Constraints"
"stiff" string "sag <= 3"
"slim"  string "h <= 9"
@ "Evaluator"
"Executable Name" string "./beam {h}"
"""


def run(*changes, options=()):
    """The least mass is 0.5, at h = 2."""
    line = 'print "mass =", h / 4; print "sag =", 6 / h'
    script("beam", f"#!/bin/sh\nawk -v OFMT=%.15g -v h=$1 'BEGIN {{{line}}}' | tee out.txt\n")
    done = command(changed_deck(DECK, changes), *options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_answer_comes_first_with_its_units_in_the_terminal_and_the_page():
    printed = run()
    assert "Lowest mass: 0.5" in printed and " kg, 75% lower than 2 kg at the start" in printed
    assert "by 0.01 um would lower mass by about 0.0017 kg." in printed
    summary = report()
    sentence = (
        "mass 0.5 kg, 75% lower than 2 kg at the start; both constraints hold; "
        "stiff is at its limit."
    )
    assert summary.splitlines()[:2] == ["A <b>beam</b>", sentence]
    assert table(summary, "Best point")["h"]["Bounds"] == "1 to 10"
    assert table(summary, "Constraints")["stiff"]["Expression"] == "sag <= 3"
    texts = list(filter(None, Page().texts))
    order = ["A <b>beam</b>", sentence, "Result", "2 mm", "sag <= 3", "Convergence", "Citizens"]
    assert list(map(texts.index, order)) == sorted(map(texts.index, order))
    assert "Workers" not in texts and "Timeline" not in texts and "Violation" not in summary


def test_workers_and_time_are_in_a_closed_section():
    run(options=("--workers", "2", "--max-evaluations", "6"))
    report()
    before, _, folded = Path("page.html").read_text().rpartition("<details>")
    assert "Timeline" in folded and "Idle s" in folded and "against seconds" not in before


def test_an_infeasible_answer_says_so_first():
    run("sag <= 3", "sag <= 0.1", options=("--max-evaluations", "12"))
    assert report().splitlines()[1].startswith("No feasible point: stiff is violated. The nearest")


def test_labels_may_be_changed_on_resuming():
    run(options=("--max-evaluations", "3"))
    run('"kg"', '"t"', "A <b>beam</b>", "New", options=("--max-evaluations", "3", "--resume"))
    title, sentence = report().splitlines()[:2]
    assert title == "New" and " t, " in sentence


def test_a_front_has_linear_axes_its_directions_and_a_normal_end():
    run('"Minimize" string "mass"', '"Minimize" string "mass"\n"Maximize" string "-sag"',
        '"stiff" string "sag <= 3"', "", options=("--max-evaluations", "15"))  # fmt: skip
    summary = report()
    assert "designs trade mass (" in summary and "is spent" not in summary
    first, second = Page().charts()[:2]
    assert first == "-sag (um): higher is better against mass (kg): lower is better"
    assert second.startswith("Hypervolume") and Page().paths("dots knee")


def test_the_unit_of_the_goal_is_for_one_objective():
    run('"mass"\n"Title"', '"1000 * mass"\n"Unit" string "g"\n"Title"')
    assert report().splitlines()[1].startswith("1000 * mass 500 g, ")
    both = changed_deck(DECK, ['"mass"\n"Title"', '"mass; sag"\n"Unit" string "g"\n"Title"'])
    assert '"Unit" is for a single objective' in refusal(both)


@pytest.mark.parametrize(
    ("expression", "unit"),
    [
        ("max(abs(sag))", "mm"),
        ("-sag['hot'] + h[2] - 3", "mm"),
        ("0 <= drop <= h / 2", "mm"),
        ("sag <= 2 and h >= 1", "mm"),
        ("sag <= 2 and mass <= 1", ""),
        ("mass + sag", ""),
        ("mass + 0.1 * sag", ""),
        ("1000 * mass", ""),
        ("sag ^ 2", ""),
        ("log(sag) <= 1", ""),
        ("probability(sag <= 1) >= 0.9", ""),
        ("no buckling", ""),
    ],
)
def test_an_expression_has_a_unit_only_where_that_is_plain(expression, unit):
    labels = Labels("", {"sag": "mm", "h": "mm", "mass": "kg"}, {"drop": "-sag"})
    assert labels.unit_of(expression) == unit


@pytest.mark.parametrize(
    ("value", "more", "text"),
    [
        (0.5664959015, {}, "0.5665"),
        (123456.7, {}, "123500"),
        (1700000012.345, {"span": 100.0}, "1700000012.3"),
        (250.0031, {"beside": 250.0}, "250.0031"),
        (194.2831, {"error": 15.3}, "194"),
        (2.52134e-9, {"error": 8.03e-11}, "2.521e-09"),
        (123456, {}, "123456"),
        ((2.99996,), {}, "3"),
    ],
)
def test_a_value_has_the_digits_that_mean_something(value, more, text):
    assert rounded(value, **more) == text


def entries(name="design.zip"):
    done = command("report", "--output", name)
    assert done.returncode == 0, done.stderr
    with zipfile.ZipFile(name) as archive:
        assert not any(stat.S_ISLNK(each.external_attr >> 16) for each in archive.infolist())
        return {each: archive.read(each) for each in archive.namelist()}, done.stderr


def test_the_archive_has_copies_of_the_projects_files_and_nothing_else(tmp_path_factory):
    Path("helper.py").write_text("pass\n")
    (outside := tmp_path_factory.mktemp("other") / "secret.py").write_text("key\n")
    run('{h}"\n', f'{{h}} && ln -s . loop"\n"Linked Files" string "helper.py {outside}"\n')
    found, warned = entries()
    files = {"best/helper.py", "best/out.txt", "best/stdout.txt", "best/stderr.txt"}
    assert set(found) == {"report.html", "evaluations.csv", "deck/deck.txt", *files}
    assert found["best/helper.py"] == b"pass\n" and found["best/out.txt"].startswith(b"mass = 0.")
    assert found["deck/deck.txt"] == Path("deck.txt").read_bytes()
    assert "are left out: loop, secret.py" in warned


def test_a_linked_file_that_has_changed_is_not_among_the_best_runs():
    script("helper.sh", "#!/bin/sh\n")
    run('{h}"\n', '{h}"\n"Linked Files" string "helper.sh"\n', ("--max-evaluations", "3"))
    assert "best/helper.sh" in entries()[0]
    script("helper.sh", "#!/bin/sh\nexit 1\n")
    found, warned = entries()
    assert "best/helper.sh" not in found and "changed-since-the-run/helper.sh" in warned


def test_an_edited_deck_is_marked_and_only_an_earlier_archive_is_replaced():
    run(options=("--max-evaluations", "3"))
    entries()
    Path("deck.txt").write_text(DECK.replace("<= 3", "<= 4"))
    found, warned = entries()
    assert "deck-changed-since-the-run/deck.txt" in found and "has changed since" in warned
    with zipfile.ZipFile("mine.zip", "w") as archive:
        archive.writestr("report.html", "mine")
    size = os.path.getsize("mine.zip")
    assert command("report", "--output", "mine.zip").returncode == 2
    assert os.path.getsize("mine.zip") == size


def test_the_archive_is_as_private_as_the_files_in_it():
    Path("licence.dat").write_text("key\n")
    os.chmod("licence.dat", 0o600)
    run('{h}"\n', '{h}"\n"Linked Files" string "licence.dat"\n', options=("--max-evaluations", "2"))
    assert "best/licence.dat" in entries()[0] and os.stat("design.zip").st_mode & 0o077 == 0


def test_the_simulated_line_breaks_off_at_a_gap():
    rows = [f"{k},{'' if 5 <= k < 9 else 2 * k}\n" for k in range(20)]
    Path("seen.csv").write_text("k,seen\n" + "".join(rows))
    Path("line.py").write_text("def run(v):\n    return {'y': [v['h'] * k for k in range(20)]}\n")
    rest = '@ "Data seen"\n"File" string "seen.csv"\n@ "Goal"\n"Fit" string "y - seen"\n'
    rest += '@ "Evaluator"\n"Function" string "line:run"\n'
    Path("deck.txt").write_text(DECK.partition('@ "Response')[0] + rest)
    assert command("deck.txt", "--max-evaluations", "3").returncode == 0
    report()
    first_chart = Path("page.html").read_text().split("</figure>")[0]
    assert first_chart.count('class="line best"') == 2


def test_limits_and_prices_have_their_units():
    run()
    assert table(report(), "Prices")["stiff"] == {"Limit": "<= 3 um", "Price": "-0.167 kg per um"}
    assert {"<= 3 um", "at its limit"} <= set(Page().texts) and "active" not in Page().texts


def test_the_archives_page_points_to_the_archives_files():
    run(options=("--max-evaluations", "3"))
    page = entries()[0]["report.html"].decode()
    assert "evaluation are in best/" in page and "evaluations/" not in page


def test_a_gain_of_nearly_all_is_not_said_to_be_all():
    found = run('"Minimize" string "mass"', '"Minimize" string "(mass - 0.48) ^ 2"')
    assert "99.983% lower" in found


def test_a_vector_of_one_entry_has_a_column():
    run('"sag ="', '"sag ="\n"All Matches" bool true', options=("--max-evaluations", "1"))
    report()
    assert rows()[0]["sag"] == "0.75"


@pytest.mark.parametrize(("scatter", "words"), [(0.02, "; c is near its limit."), (9, " holds.")])
def test_a_noisy_limit_is_near_only_if_it_is_near(scatter, words):
    def simulate(v, seed):
        return {"load": v["h"] + scatter * np.random.default_rng(seed).normal()}

    variables, limit = [hopspy.real("h", 20, 0, 30)], {"c": "load >= 2"}
    more = {"noisy": True, "max_evaluations": 150, "journal": "run.jsonl"}
    found = hopspy.optimize(simulate, variables, "h", constraints=limit, **more)
    assert found.constraints[0].price is None
    assert report("run.jsonl").splitlines()[1].endswith(words)


def test_a_fit_from_python_has_its_title_its_units_and_its_axis():
    data = {"hour": [0, 1, 3, 9], "gauge": [0.1, 2.1, 5.9, 18]}
    labels = {"title": "A tank", "units": {"gauge": "m", "hour": "h", "rate": "m/h"}}
    hopspy.optimize(
        lambda v: {"level": v["rate"] * np.array(data["hour"])},
        [hopspy.real("rate", 1)],
        fit="level - gauge",
        data=data,
        journal="run.jsonl",
        **labels,
    )
    assert report("run.jsonl").startswith("A tank\nFitted to 4 points, with an RMS error of 0.08")
    assert {"Simulation against gauge (m)", "hour (h)"} <= set(Page().texts)


@pytest.mark.parametrize("labels", [{"title": 3}, {"units": "kg"}, {"units": {"h": 1}}])
def test_labels_must_be_text(labels):
    with pytest.raises(hopspy.InputError, match=next(iter(labels))):
        hopspy.optimize(dict, [hopspy.real("h", 1)], "h", **labels)
