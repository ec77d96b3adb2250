"""What would be ignored, cut or guessed at is refused, with its line. Old decks stay lenient."""

from pathlib import Path

import pytest
from decks import command, refusal, remarks
from support import bowl_script, hopspack_deck

import hopspy
from hopspy.deck.reader import read_deck

pytestmark = pytest.mark.usefixtures("folder")

DECK = """@ "Variable h"
"Lower" double 10
"Upper" double 100
@ "Variable size"
"Values" list 3 4 5 6
@ "Variable metal"
"Values" string "steel brass"
@ "Response mass"
"Pattern" string "mass ="
@ "Goal"
"Minimize" string "mass"
@ "Constraints"
"light" string "mass <= 250"
@ "Evaluator"
"Executable Name" string "cat in"
"Input Template" string "in"
"""
TEMPLATE = "mass = {h}\n{size} {metal}\n"


def deck(old="", new="", template=""):
    assert old in DECK
    Path("deck").write_text(DECK.replace(old, new, 1))
    Path("in").write_text(TEMPLATE + template)
    return "deck"


def test_a_list_has_no_count():
    assert read_deck(deck()).problem.space.variables[1].values == (3, 4, 5, 6)
    words = deck('string "steel brass"', "list steel brass")
    assert set(read_deck(words).problem.space.variables[2].values) == {"steel", "brass"}


@pytest.mark.parametrize(
    ("old", "new", "line", "text"),
    [
        ('@ "Constraints"', '@ "Constraint"', 12, 'did you mean "Constraints"?'),
        ('@ "Constraints"', "@ Constraints", 12, 'write @ "Constraints"'),
        ('@ "Goal"', '@ "Goal" first', 10, "only what is in quotes"),
        ('"Upper"', '"Uper"', 3, 'did you mean "Upper"?'),
        ('"Upper" double 100', '"Upper" double 100\n"Upper" double 90', 4, "given twice"),
        ('string "mass"\n', 'string "mass"\n"Minimize" string "h"\n', 12, "with a semicolon"),
        ('string "mass"\n', 'string "mass" + h\n', 11, 'without the "+ h"'),
        ("double 100", "double 100 mm", 3, 'without the "mm"'),
        ("double 10\n", 'double 10\n"Log Scale" bool true false\n', 3, 'without the "false"'),
        ("steel brass", "steel, brass", 7, 'has "steel,"'),
        ("steel brass", "steel,brass", 7, 'has "steel,brass"'),
        ("double 10\n", "int 10\n", 1, 'add "Type" string "integer"'),
        ("list 3 4 5 6", "vector 3 4 5 6", 5, "list 4 5 6, or if it is a size too, list 3 4 5 6"),
        ("list 3 4 5 6", "vector 2 4 6", 5, "a count that may be a size"),
        ("list 3 4 5 6", "list 3 4 5,5", 5, "decimal comma"),
        ('@ "Goal"', '@ "Goal"\n"Loss" string "Huber"', 11, "is not used"),
        ('@ "Evaluator"', '@ "Evaluator"\n"Timout" double 5', 15, 'did you mean "Timeout"?'),
        ('@ "Variable h"', '@ "Variable/h"', 1, "is not used"),
    ],
)
def test_a_slip_is_an_error_with_its_line(old, new, line, text):
    lines = refusal(deck(old, new)).splitlines()
    assert any(each.startswith(f"deck:{line}: error") and text in each for each in lines), lines


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("list 3 4 5 6", "vector 3  4 6 8"),
        ("list 3 4 5 6", "vector 4  3 4 5 6"),
        ("steel brass", "8,8 16,16 'a,'"),
        ("double 100", "double 100  ! mm"),
        ('double 10\n"Upper" double 100', 'int 0\n"Upper" double 2.5'),
    ],
)
def test_what_has_one_meaning_is_taken(old, new):
    assert remarks(deck(old, new)) == ""


@pytest.mark.parametrize(
    "braces",
    [
        "{h/2}",
        "{ 2 * h + size }",
        "{sqrt(h):.3f}",
        "{-h}",
        "{hh}",
        "{H}",
        "{sise}",
        "{ h }",
        "{h//2}",
        "{2h}",
        "{h*1k}",
        "{np.sqrt(h)}",
        "{h*sise}",
        "{h.3f}",
        "{h!r}",
        "{h:.3f)",
    ],
)
def test_braces_that_would_not_be_filled_are_refused_unless_they_are_listed(braces):
    assert f"in:3: error: {braces}" in refusal(deck(template=braces))
    if (content := braces.strip("{} ").partition(":")[0]) != "h":
        listed = f'"Not Placeholders" string "\'{content}\'"\n"Input'
        assert remarks(deck('"Input', listed, braces)) == ""


@pytest.mark.parametrize(
    "text",
    [
        "{print h}",
        "{h++}",
        "{s += h}",
        '{"h": 2}',
        "{h: 2}",
        "{ type wall; }",
        "${h/2}",
        "{1/2}",
        "x_{th}",
        "{ h; }",
        "{h,size}",
    ],
)
def test_other_languages_keep_their_braces(text):
    assert "error" not in remarks(deck(template=text))


def test_words_after_the_deck_are_refused_but_for_an_old_one():
    assert command("check", deck(), "resume").returncode == 2
    bowl_script()
    assert command("check", hopspack_deck(), "resume").returncode == 0


def test_an_old_deck_is_lenient_only_with_the_originals_parameters():
    bowl_script()
    lenient = '"Maximum Evaluations" int 5\n"Maximum Evaluations" int 6\n"Colour" int 1'
    assert remarks(hopspack_deck(mediator=lenient)).count("warning") == 2
    for strict in ('"Workers" int 2\n"Workers" int 3', '"Maximum Tme" double 5', '"Timeout" int 5'):
        assert "error" in refusal(hopspack_deck(mediator=strict))


TUNING = """@ "Tuning"
"Objective" string "sum(COST)"
"Problems" string "a b"
@ "Constraints"
"low" string "max(COST) <= 5"
@ "Evaluator"
"Command" string "echo COST {n} {problem}"
@ "Parameter n"
"Default" double 1
@ "Measure COST"
"Pattern" string "COST"
"""


@pytest.mark.parametrize(
    ("old", "new", "text"),
    [
        ('"low"', '"low" string "n <= 3"\n"low"', "given twice"),
        ('"a b"', '"a, b"', 'has "a,"'),
        ("{n}", "{n} {n/2}", "is not worked out"),
        (" {problem}", "", "has no {problem}"),
        ("{n}", "{n} {seed}", 'no value without "Noisy"'),
        ('"Default"', '"Lowr" double 0\n"Default"', 'did you mean "Lower"?'),
    ],
)
def test_a_tuning_deck_is_as_strict(old, new, text):
    Path("deck").write_text(TUNING.replace(old, new))
    done = command("check", "deck")
    assert done.returncode == 2 and text in done.stderr


def test_an_exception_at_some_points_is_told_to_a_python_caller():
    variables = [hopspy.categorical("metal", "steel", ["steel", "brass"])]
    with pytest.warns(UserWarning, match=r"1 of 2 evaluations failed.*KeyError\('brass'\)"):
        hopspy.optimize(lambda v: {"f": {"steel": 1}[v["metal"]]}, variables, minimize="f")
