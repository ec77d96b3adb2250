"""What is written for a simulator is the point that hopspy takes it to have."""

from pathlib import Path

import numpy as np
import pytest
from decks import answering, refusal, remarks
from hypothesis import given
from hypothesis import strategies as st
from support import hopspack_deck, script

from hopspy import InputError, tuning
from hopspy.deck import schema
from hopspy.deck.classic.evaluation import read_evaluator
from hopspy.deck.deck import Deck
from hopspy.deck.reader import read_deck
from hopspy.evaluators.program.formats import Format
from hopspy.evaluators.program.placeholders import fill
from hopspy.evaluators.program.rounding import Grid, Rounding
from hopspy.problem.request import Request
from hopspy.space.linear.region import Rows

ROW = '@ "Linear Constraints"\n"Inequality Matrix" matrix 1 2\n1 1\n"Inequality Upper" vector 1 1'
SUM = '@ "Linear Constraints"\n"Equality Matrix" matrix 1 2\n1 1\n"Equality Bounds" vector 1 1'
WIDE = '"Upper Bounds" vector 2 1e6 1'


def deck(template, problem="", more=""):
    Path("card").write_text(template)
    evaluator = f"""
"Evaluator Type" string "Template"
"Executable Name" string "cp card {Path.cwd()}/seen; echo f 1"
"Input Template" string "card"
"Objective Pattern" string "^f"
"""
    return hopspack_deck(problem, evaluator, more=more)


def rounding(name):
    settings = Deck(name).read("Evaluator", schema.HOPSPACK_EVALUATOR)
    return read_evaluator(settings, read_deck(name).problem).rounding


@pytest.mark.parametrize(
    ("text", "value", "written"),
    [
        ("{a}", 3e-5, "3.0e-05"),
        ("{a}", -1e22, "-1.0e+22"),
        ("{a}", 3, "3"),
        ("{a:g} {a:9G}", 3e-5, "3.0e-05   3.0E-05"),
        ("{a:10.4f}{a:10.4f}", 123456.789012, "123456.789" * 2),
        ("{a:10.4f}7", -99999.99996, "-100000.007"),
        ("1{a:8.2f}", 1234567.0, "11234567."),
        ("{a:8.2f}{a:8.2f}", 1.234e12, "1.23e+12" * 2),
        ("{a:10.4E}{a:10.4E}", -1.23456e-7, "-1.235E-07" * 2),
        ("{a:5.3f} {a:1.3f}{a:1.3f}", 12.3456, "12.346 12.34612.346"),
    ],
)
def test_a_number_has_its_point_and_keeps_its_columns(text, value, written):
    assert fill(text, {"a": value}) == written


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3).map(sorted),
    st.sampled_from([".2f", ".0f", "d", ".0e", ".2e", ".3g", "8.4f", "9.3e"]),
    st.booleans(),
)
def test_rounding_keeps_the_bounds_and_is_what_is_read_back(numbers, style, is_packed):
    (lower, value, upper), form = numbers, Format(style, is_packed)
    grid = Grid((form,), lower, upper)
    rounded = grid(value)
    assert lower <= rounded <= upper and grid(rounded) == rounded
    assert form.seen(rounded) == rounded or grid.inside(form, value) is None


@pytest.mark.parametrize(
    ("style", "lower", "upper", "inside"),
    [
        (".2f", 0.004, 0.996, (0.01, 0.99)),
        (".2f", 1e-300, 0.019, (0.01, 0.01)),
        (".2e", -0.9996, 0.9996, (-0.999, 0.999)),
        ("d", 0.5, 3.5, (1, 3)),
        (".2f", 0.001, 0.004, (0.001, 0.004)),
    ],
)
def test_a_bound_is_rounded_inwards(style, lower, upper, inside):
    grid = Grid((Format(style),), lower, upper)
    assert (grid(lower), grid(upper)) == inside


def test_the_rounded_point_is_the_one_that_is_written(folder):
    name = deck("{x1:.2f} {x2}", '"Upper Bounds" vector 2 0.996 1')
    assert rounding(name)((0.996, 0.123456)) == (0.99, 0.123456)
    read_deck(name).evaluator.evaluate(0, Request((0.996, 0.123456)))
    assert Path("seen").read_text() == "0.99 0.123456"
    assert rounding(deck("{x1:.2f} {x1} {x2:.15e}"))((1 / 3, 1 / 3000)) == (1 / 3, 1 / 3000)
    assert rounding(deck("{x1:d} {x2:.15e}", '"Variable Types" charvec 2 I C')) is None


def test_a_low_file_precision_rounds_too(folder):
    answering("1\n1\n")

    def with_precision(digits, more=""):
        evaluator = f'"Executable Name" string "./sim"\n"File Precision" int {digits}'
        return hopspack_deck('"Upper Bounds" vector 2 0.996 1', evaluator, more=more)

    assert rounding(with_precision(1))((0.996, 0.123)) == (0.99, 0.12)
    assert '"File Precision" rounds x2 to steps of 0.01' in remarks("deck.txt")
    assert "can break a linear constraint" in remarks(with_precision(5, ROW))
    assert rounding(with_precision(14, ROW)) is None and "File Precision" not in remarks("deck.txt")


@pytest.mark.parametrize(
    ("template", "problem", "more", "says"),
    [
        ("{x1:.2f} {x2}", "", "", "rounds x1 to steps of 0.01, which is coarse beside its range"),
        ("{x1} {x2:d}", "", "", "or make it an integer"),
        ("{x1:.2f} {x1:.6f} {x2}", "", "", "as {x1:.2f} and as {x1:.6f}, which give different"),
        ("{x1:.4f} {x2}", "", SUM, "x1, which can break a linear constraint by up to 0.0001"),
        ("{x1:.4f} {x2}", "", ROW, ""),
        ("{x1:10.4f} {x2}", WIDE, "", "{x1:10.4f}, which is too narrow for 500000; what follows"),
        ("{x1:10.4f}{x2:10.4f}", WIDE, "", "it then gets fewer decimals"),
        ("{x1:10.4f}{x2:10.4f} {x1:1.4f}", "", "", ""),
        ("{x1:d} {x1} {x2:.12e}", '"Variable Types" charvec 2 O C', ROW, ""),
    ],
)  # fmt: skip
def test_a_format_that_changes_the_problem_is_warned_of(template, problem, more, says, folder):
    said = "\n".join(read_deck(deck(template, problem, more)).warnings)
    assert says in said if says else not said


def test_a_format_with_no_value_within_the_bounds_is_refused(folder):
    bounds = '"Lower Bounds" vector 2 1.01 0\n"Upper Bounds" vector 2 1.02 1'
    assert "has no value within its bounds" in refusal(deck("{x1:.1e} {x2}", bounds))
    with pytest.raises(InputError, match="has no value within its bounds"):
        tuning.tune("echo {h:d}", [tuning.real("h", 0.5, 0.2, 0.8)], objective="sum(WALL_TIME)")


@given(st.floats(0.1, 0.9), st.floats(0.1, 9), st.floats(0.1, 9), st.sampled_from([".2f", ".2e"]))
def test_rounding_keeps_a_linear_inequality(a, first, second, style):
    limit, grid = first * a + second * (1 - a), Grid((Format(style),), 0, 1)
    rows = Rows(np.array([[first, second]]), np.array([-np.inf]), np.array([limit]))
    rounded = Rounding({0: grid, 1: grid}, rows)
    x = rounded((a, 1 - a))
    assert first * x[0] + second * x[1] <= limit * (1 + 1e-9) and rounded(x) == x
    assert x == pytest.approx((a, 1 - a), abs=0.021) and x == tuple(map(grid, x))


def test_a_point_whose_rounding_must_break_an_inequality_is_not_run(folder):
    band = ROW.replace("1 1\n", '1 1\n"Inequality Lower" vector 1 0.993\n')
    name = deck("{x1:.2f} {x2:.2f}", "", band[:-1] + "0.997")
    outcome = read_deck(name).evaluator.evaluate(0, Request((0.5, 0.495)))
    assert "breaks a linear constraint" in outcome.message and not Path("seen").exists()


@pytest.mark.parametrize(("style", "is_run"), [(".2f", False), (".5f", True)])
def test_an_equality_is_missed_only_by_little(style, is_run, folder):
    name = deck(f"{{x1:{style}}} {{x2:{style}}}", "", SUM.replace("\n1 1\n", "\n3 6\n"))
    assert (
        read_deck(name).evaluator.evaluate(0, Request((1 / 9, 1 / 9))).blocks.values == (1,)
    ) == is_run


def test_a_value_that_outgrows_its_field_never_does_so_in_silence(folder):
    outcome = read_deck(deck("{x1:6.3f} {x2}")).evaluator.evaluate(0, Request((123.0, 0.0)))
    assert outcome.blocks.values == (1,) and "x1 has outgrown the 6 columns" in outcome.warning
    Path("seen").unlink()
    packed = read_deck(deck("{x1:3d}{x2:6.3f}", WIDE)).evaluator
    assert packed.evaluate(0, Request((1234.0, 0.0))).message == "Value too wide for its field."
    assert not Path("seen").exists()


def test_tuning_reports_a_setting_that_was_run(folder):
    script("run", """echo "$1" >> seen; awk -v h="$1" 'BEGIN { print "COST", (h - .337)^2 }'""")
    with pytest.warns(UserWarning, match="rounds h to steps of 0.1"):
        found = tuning.tune(
            "./run {h:.1f}",
            [tuning.real("h", 0.8, 0.04, 0.96)],
            measures=[tuning.Measure("COST", "COST")],
            objective="sum(COST)",
        )
    seen = Path("seen").read_text().split()
    assert found.parameters == {"h": 0.3} and len(seen) == len(set(seen))
    assert all(0.04 <= float(each) <= 0.96 for each in seen)
