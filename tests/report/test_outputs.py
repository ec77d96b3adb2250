"""The page and the CSV: what they hold, how large they grow, and that text stays text."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reports import Page, evaluation, report, rows, write_journal

from hopspy.report import scales
from hopspy.report.plots import UNITS

pytestmark = pytest.mark.usefixtures("folder")

MARKUP = "</td></pre></title><script>alert(1)</script>\"'><img src=x>&amp;"


def test_messages_and_names_stay_text():
    odd = MARKUP + "\x1b[2J\r\n\x9b\u202e\udcff"
    failure = evaluation(1, None, message=odd, detail=odd, citizen=odd)
    summary = report(write_journal(evaluation(0, 1.0), failure, names=[odd], deck=odd))
    assert summary.count(MARKUP) == 4 and summary.replace("\n", "").isprintable()
    page = Page()
    assert not {"script", "img"} & {tag for tag, _ in page.elements}
    assert sum(MARKUP in text for text in page.texts) == 8
    assert page.charts()[1].startswith(f"Objective against {MARKUP}")
    assert rows()[1]["message"].startswith(MARKUP.replace(";", "")[:-4])


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+A1", "'+A1"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("\t=1+1", "' =1+1"),
        ("no\n=1+1", "no =1+1"),
        ("no;=1+1", "no;'=1+1"),
        ('a,"b" - c', 'a,"b" - c'),
        ("-1.5e3", "-1.5e3"),
    ],
)
def test_a_spreadsheet_finds_no_formula_and_negative_numbers_stay_numbers(text, cell):
    line = evaluation(0, -2.5, x=[-1e-9], citizen=text)
    report(write_journal(line, evaluation(1, None, message=text), names=[text]))
    row, failed = rows()
    assert (failed["message"], row["citizen"], row[cell], row["f"]) == (
        cell,
        cell,
        "-1e-09",
        "-2.5",
    )


def test_the_csv_has_every_digit_and_a_column_for_every_value():
    problem = {"number of variables": 2, "numbers of nonlinear constraints": [1, 1]}
    write_journal(
        evaluation(7, 0.1 + 0.2, x=[1 / 3, 2], equalities=[-0.5], inequalities=[4]),
        evaluation(9, "-inf", 1, 3, x=[0, 0], equalities=[None], worker=2),
        problem=problem,
        names=["f", "depth"],
    )
    report("run.jsonl")
    assert Path("rows.csv").read_text().splitlines() == [
        "evaluation,tag,f_,depth,f,violation,feasible,equality_1,inequality_1,"
        "message,citizen,worker,start,end",
        "1,7,0.3333333333333333,2.0,0.30000000000000004,0.5,0,-0.5,4.0,Success,A,1,0.0,1.0",
        "2,9,0.0,0.0,,,0,,,Success,A,2,1.0,3.0",
    ]


def test_the_page_has_its_charts_and_loads_nothing():
    values = [1000.0, 1.0, 10.0, None, 0.001]
    report(
        write_journal(*(evaluation(n, f, n, n + 1, worker=1 + n % 2) for n, f in enumerate(values)))
    )
    page = Page()
    assert page.charts() == [
        "Objective against evaluations",
        "Objective against x1",
        "Objective against seconds",
        "Timeline against seconds",
    ]
    assert not re.search(r"src=|href=|url\(|@import|//", Path("page.html").read_text())
    heights = list(dict.fromkeys(map(int, re.findall(r"V(\d+)", page.paths("line best")[0]))))
    assert len(heights) == 3 and heights[1] == UNITS / 2  # three decades down, twice
    assert page.paths("dots valued")[0].count("h0") == 4
    assert [page.paths(f"boxes {kind}")[0].count("z") for kind in ("valued", "failed")] == [4, 1]


def test_a_crowded_timeline_shows_when_the_workers_were_idle():
    lines = [evaluation(n, 1.0, 0, 25, worker=n + 1) for n in range(80)]
    lines += [evaluation(80 + n, 1.0, 75, 100, worker=2 * n + 1) for n in range(40)]
    report(write_journal(*lines))
    for shade, span in (("shade5", ("0", "250")), ("shade3", ("750", "1000"))):
        (path,) = Page().paths(shade)
        assert re.findall(r"M(\S+) [\d.]+H([\d.]+)", path) == [span] * 40


def test_the_page_does_not_grow_with_the_evaluations():
    luck, sizes = np.random.default_rng(0), []
    for count in (3000, 9000):
        draws = enumerate(luck.random((count, 3)).tolist())
        lines = [evaluation(n, f, t, t + 0.01, x=[x], worker=n % 50) for n, (x, f, t) in draws]
        report(write_journal(*lines))
        sizes.append(Path("page.html").stat().st_size)
        assert len(rows()) == count
    assert sizes[1] < 1.3 * sizes[0]


@pytest.mark.parametrize(
    "values",
    [
        [0.0],
        [1.0] * 9,
        [5e-324, 0.0, 1e-310],
        [sys.float_info.max, -sys.float_info.max] * 4,
        [1 + 2.0**-n for n in range(40, 53)],
    ],
    ids=["zero", "flat", "tiny", "huge", "close"],
)
def test_extreme_values_are_charted(values):
    lines = [evaluation(n, v, n, n + 1, x=[v], worker=n % 2) for n, v in enumerate(values)]
    report(write_journal(*lines))
    assert Page().paths("line best") and Page().paths("dots best")


@pytest.mark.parametrize(
    ("values", "is_log"),
    [
        ([1e-15, 3e-12, 1e-9], True),
        ([-2.0, -30.0, -400.0], True),
        ([0.0, 1.0, 1000.0], True),
        ([1.0, 30.0, 100.0], False),
        ([-3.0, 1e-9, 4.0], False),
    ],
)
def test_a_variable_that_spans_over_two_powers_of_ten_has_a_logarithmic_axis(values, is_log):
    report(write_journal(*(evaluation(n, 5 + n, x=[v]) for n, v in enumerate(values))))
    assert ("<p>x1 <small>log scale</small></p>" in Path("page.html").read_text()) == is_log


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_an_axis_has_room_for_every_value_and_its_labels_tell_the_truth(values):
    for make in (scales.linear, scales.logarithmic, scales.fitting):
        scale = make(np.array(values))
        assert all(0 <= place <= 1 for place in scale.places(np.array(values)))
        ticks = [tick for tick in scale.ticks(6) if abs(float(tick.label)) <= 1e300]
        places = scale.places(np.array([float(tick.label) for tick in ticks]))
        assert list(places) == pytest.approx([tick.place for tick in ticks], abs=0.01)
        assert 1 <= len(ticks) <= 13
