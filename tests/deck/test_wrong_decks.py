"""A wrong deck is refused with its place, the cause and the likely fix."""

import tracemalloc
from pathlib import Path

import pytest
from decks import appspack_deck, line_of, refusal
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import bowl_script, hopspack_deck, run

from hopspy import InputError
from hopspy.deck import schema
from hopspy.deck.reader import read_deck
from hopspy.deck.syntax.parser import LARGEST_DECK, MOST_LINES
from hopspy.plan import Plan

ROWS = '@ "Linear Constraints"\n'
MATRIX = '"Inequality Matrix" matrix 1 2\n1 1\n'


@pytest.fixture(autouse=True)
def evaluator(folder):
    bowl_script()


@pytest.mark.parametrize(
    ("where", "line", "says"),
    [
        ("problem", '"Lower Bounds" vector 2 0.5', "declares 2 entries, but the line has 1 value"),
        ("problem", '"Scaling" vector 3 1 1 1', "has 3 entries, but needs 2"),
        ("problem", '"Scaling" vector 0.5 0.5', "where its number of entries is due"),
        ("problem", '"Scaling" vector 2 1, 1', "separate numbers with blanks"),
        ("problem", '"Scaling" vector 3 1,2,3', "separate numbers with blanks"),
        ("problem", '"Scaling" vector 2 1 0', "must be positive"),
        ("problem", '"Lower Bounds" vector 2 0 3', "no room for variable 2"),
        ("problem", '"Initial X" vector 2 0 DNE', "entry 2 has none"),
        ("problem", '"Initial X" vector 2 0 NaN', "where a number is due"),
        ("problem", '"Objective Type" string "Maximise"', 'did you mean "Maximize"?'),
        ("problem", '"Objective Type" string Maximize', "between two double quotes"),
        ("problem", '"Number Objectives" int 7', "at most 6"),
        ("problem", '"Variable Types" charvec 2 C X', "the types are C, I and O"),
        ("citizen", '"Step Tolerance" double 0,01', 'decimal comma in "0,01"; write 0.01'),
        ("citizen", '"Step Tolerance" int 0.01', "write double"),
        ("citizen", '"Step Tolerance" 0.01', "where its type is due"),
        ("citizen", '"Step Tolerance" string "0.01"', "must be double"),
        ("citizen", "'Step Tolerance' double 0.01", "needs double quotes"),
        ("citizen", "Step Tolerance = 0.01", '"Name" type value'),
        ("citizen", '"Step Tolerance" double 0', "above 0"),
        ("citizen", '"Contraction Factor" double 1', "below 1"),
        ("citizen", '"Minimum Step" double 0.01', 'above "Step Tolerance"'),
        ("citizen", '"Type" string "GS"', "did you mean"),
        ("mediator", '"Maximum Evaluations" int 10,000', "write 10000, or 10.000 if"),
        ("mediator", '"Maximum Evaluations" int 1,000,000', "write 1000000"),
        ("mediator", '"Maximum Evaluations" double 2.5', "whole number"),
        ("mediator", '"Cache Enabled" bool yes', "true or false"),
        ("mediator", '"Citizen Count" int 2', 'no sublist @ "Citizen 2"'),
        ("mediator", '"Solution File" string ""', "empty string"),
        ("mediator", '"Solution File" string "no/best"', "there is no folder no"),
        ("mediator", '"Solution File" string "deck.txt"', "it is also the deck"),
        ("evaluator", '"Executable Name" string "no-such-sim"', "neither in PATH nor"),
        ("evaluator", '"Evaluator Type" string "AMPL Call"', "not supported"),
        ("more", '@ "Linear Constraints', "lacks a quote"),
    ],
)
def test_a_wrong_line_is_named_with_its_cause(where, line, says):
    message = refusal(hopspack_deck(**{where: line}))
    (error,) = [each for each in message.splitlines() if ": error: " in each]
    assert error.startswith(line_of(line))
    assert says in error


@pytest.mark.parametrize(
    ("lines", "says"),
    [
        ('"Inequality Matrix" matrix 2 2\n1 1', "declares 2 rows, but 1 follow"),
        (
            '"Inequality Matrix" matrix 1 2\n1 1 1',
            "needs 2 entries in its row on line 17, which has 3",
        ),
        ('"Inequality Matrix" matrix 1 3\n1 1 1', "has 3 columns, but there are 2 variables"),
        ('"Inequality Matrix" matrix 1 2\n1 DNE', "row 1 has DNE"),
        (MATRIX, "neither side in row 1"),
        (MATRIX + '"Inequality Lower" vector 1 2\n"Inequality Upper" vector 1 1', "no room in row"),
        (MATRIX + '"Inequality Lower" vector 1 5', "no point keeps the bounds"),
        ('"Inequality Lower" vector 1 0', 'needs an "Inequality Matrix"'),
        ('"Equality Matrix" matrix 1 2\n1 1', 'needs "Equality Bounds"'),
        ('"Equality Matrix" matrix 1 2\n1 1\n"Equality Bounds" vector 1 DNE', "a finite number"),
    ],
)
def test_wrong_linear_constraints_get_one_error(lines, says):
    (error,) = refusal(hopspack_deck(more=ROWS + lines)).splitlines()
    assert says in error


@pytest.mark.parametrize(
    ("linear", "solver", "says"),
    [
        ('"Lower" vector 2 0 DNE', "", '"Scaling" is needed, as variable 2 lacks a bound'),
        ('"Upper" vector 3 1 1 1', "", '"Upper" has 3 entries, but needs 2'),
        ("", '"Bounds Tolerance" double 0', '"Bounds Tolerance" must be above 0'),
        ("", '"Synchronous" int 1', '"Synchronous" is written as int, but must be bool'),
    ],
)
def test_a_wrong_appspack_deck_is_refused(linear, solver, says):
    assert says in refusal(appspack_deck(linear, solver))


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "this is no deck"),
        (b'@ "Problem Defintion"', 'did you mean "Problem Definition"?'),
        (b'@ "Mediator"', '"Number Unknowns" is missing'),
        (b'@ "Problem Definition"', '"Citizen Count" is missing'),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00 word/document.xml", "save it as plain text"),
    ],
)
def test_a_file_that_is_no_whole_deck_is_refused(content, says):
    Path("deck.txt").write_bytes(content)
    assert says in refusal("deck.txt")


@pytest.mark.parametrize("path", ["missing.txt", "."])
def test_an_unreadable_deck_is_named(path):
    assert refusal(path).startswith(f"{path}: error: cannot read it")


def test_all_errors_come_at_once_and_nothing_is_touched():
    wrong = {
        "problem": '"Lower Bounds" vector 2 0 3\n"Initial X" vector 2 0 0',
        "mediator": '"Display" bool true\n"Cache Output File" string "cache"',
        "citizen": '"Step Tolerance" double 0,1',
        "more": ROWS + '"Inequality Lower" vector 1 0',
    }
    done = run(hopspack_deck(**wrong), "--json", "result.json")
    places = [line.split()[0] for line in done.stderr.splitlines() if ": error: " in line]
    assert places == [line_of(text) for text in ("2 0 3", "bool true", "0,1", "vector 1 0")]
    assert (done.returncode, done.stdout) == (2, "")
    assert {path.name for path in Path().iterdir()} == {"deck.txt", "sim"}


@pytest.mark.parametrize(
    "line",
    [
        '"Scaling" vector 1000000000 1 1',
        '"Scaling" matrix 1000000000 1000000000\n1 1',
        '"Number Unknowns" int 1000000000',
    ],
)
def test_a_huge_declared_size_allocates_nothing_large(line):
    read_deck(hopspack_deck())  # so that imports are not counted
    tracemalloc.start()
    try:
        message = refusal(hopspack_deck(line))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "1000000000" in message
    assert peak < 2**20


def test_a_deck_past_the_limits_is_refused():
    with open("large.txt", "wb") as file:
        file.truncate(LARGEST_DECK + 1)
    assert "limit of 32 MiB" in refusal("large.txt")
    assert f"limit of {MOST_LINES} lines" in refusal(hopspack_deck(more="\n" * MOST_LINES))


def test_constraints_that_overflow_are_refused():
    rows = '"Equality Matrix" matrix 1 2\n0.5 2\n"Equality Bounds" vector 1 1e308'
    assert 'error: "Equality Matrix"' in refusal(hopspack_deck(more=ROWS + rows))


def test_linear_constraints_on_too_many_variables_are_refused():
    ones = " 1" * 5001
    bounds = f'"Lower" vector 5001 {ones}\n"Upper" vector 5001 {ones}\n'
    rows = f'"Equality Matrix" matrix 1 5001\n{ones}\n"Equality Bound" vector 1 1'
    assert "with linear constraints is 1,500" in refusal(appspack_deck(bounds + rows))


def test_very_many_warnings_do_not_hide_an_error():
    lines = refusal(hopspack_deck("noise\n" * 500, citizen='"Display" int x')).splitlines()
    assert len(lines) == 101
    assert '"Display" has "x"' in lines[-2]


WORDS = st.sampled_from(
    [
        "0",
        "1",
        "2",
        "-1",
        "3",
        "0.5",
        "1e308",
        "-1e308",
        "1e-320",
        "1e999",
        "inf",
        "-inf",
        "DNE",
        "nan",
        "1,5",
        "true",
        "C",
        "I",
        "99999999999",
        "#",
        "@",
        '"',
    ]
)
DUE = {
    "vector": st.builds("2 {} {}".format, WORDS, WORDS) | st.builds("1 {}".format, WORDS),
    "charvec": st.builds("2 {} {}".format, WORDS, WORDS),
    "matrix": st.builds("1 2\n{} {}".format, WORDS, WORDS),
    "string": st.builds('"{}"'.format, st.text(max_size=5)),
}


def lines_for(parameters):
    """Mostly lines that name these parameters, with awkward values."""
    named = st.sampled_from(parameters).flatmap(
        lambda each: DUE.get(each.kind, WORDS).map(f'"{each.name}" {each.kind} {{}}'.format)
    )
    return st.lists(named, max_size=4).map("\n".join)


def gives_a_plan_or_a_refusal(deck):
    try:
        assert isinstance(read_deck(deck), Plan)
    except InputError as error:
        assert ": error: " in str(error)


many = settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])


@many
@given(st.binary() | st.text().map(str.encode), st.integers(0, 300), st.integers(0, 20))
def test_any_bytes_in_a_deck_give_a_plan_or_a_refusal(noise, at, cut):
    deck = Path(hopspack_deck(more=ROWS + MATRIX + '"Inequality Upper" vector 1 1'))
    deck.write_bytes(deck.read_bytes()[:at] + noise + deck.read_bytes()[at + cut :])
    gives_a_plan_or_a_refusal(str(deck))


@many
@given(*map(lines_for, [schema.PROBLEM, schema.MEDIATOR, schema.LINEAR_CONSTRAINTS]))
def test_any_hopspack_values_give_a_plan_or_a_refusal(problem, mediator, rows):
    gives_a_plan_or_a_refusal(hopspack_deck(problem, mediator=mediator, more=ROWS + rows))


@many
@given(lines_for(schema.LINEAR), lines_for(schema.SOLVER), st.sampled_from(["Linear", "Bounds"]))
def test_any_appspack_values_give_a_plan_or_a_refusal(linear, solver, heading):
    gives_a_plan_or_a_refusal(appspack_deck(linear, solver, heading=heading))
