"""Reading cache files, and restarting from one."""

from pathlib import Path

import pytest
from decks import answering, appspack_deck, refusal, solve
from support import bowl_script, calls, hopspack_deck

import hopspy
from hopspy.deck.reader import read_deck

INPUT = '"Cache Input File" string "cache"'
BOTH = f'{INPUT}\n"Cache Output File" string "cache"'
EMPTY = "c_e=[ (empty) ] c_i=[ (empty) ]"
FIRST, SECOND = f"x=[ 1 2 ] f=[ 3 ] {EMPTY}", f"x=[ 4 5 ] f=[ 6 ] {EMPTY}"


@pytest.fixture(autouse=True)
def evaluator(folder):
    bowl_script()


@pytest.mark.parametrize(
    ("text", "points", "warnings"),
    [
        (f"x=[ 1.5e+000 0 ] f=[ (empty) ] {EMPTY}\n", "1.5 0: ", 0),
        (f"x=[ 1 2 ] f=[  DNE    ] {EMPTY}\n", "1 2: nan", 0),
        (f"\ufeff{FIRST}\r\n\r\n# {FIRST}\r\n{SECOND}", "1 2: 3; 4 5: 6", 0),
        (FIRST + SECOND, "1 2: 3; 4 5: 6", 0),
        (f"{FIRST}\nx=[ 4 5 ] f=[ 6.2", "1 2: 3", 1),
        (f"x=[ 1 2 ] f=[ 3 ] {SECOND}", "4 5: 6", 1),
        (f"x=[ 1 2,5 ] f=[ 3 ] {EMPTY}\n{SECOND}", "4 5: 6", 1),
        ("f=[ 3 0.5 ] x=[ 1 2 ]f=[  ] x=[ 4 5 ]", "1 2: 3 0.5; 4 5: ", 0),
        ("f= 3.0e+00 x=[ 1 2 ]\nf=<null> x=[ 4 5 ]", "1 2: 3; 4 5: ", 0),
    ],
)
def test_whole_records_are_read_and_others_skipped(text, points, warnings):
    Path("cache").write_bytes(text.encode())
    plan = read_deck(hopspack_deck(mediator=INPUT))

    def shown(vector):
        return " ".join(f"{value:g}" for value in vector)

    found = [f"{shown(each.request.x)}: {shown(each.outcome.blocks.values)}" for each in plan.known]
    assert ("; ".join(found), len(plan.remarks)) == (points, warnings)


@pytest.mark.parametrize(
    ("line", "says"),
    [
        (f"x=[ 1 2 3 ] f=[ 3 ] {EMPTY}", "has 3 variables, but the deck has 2"),
        ("x=[ 1 2 ] f=[ 3 ] c_e=[ (empty) ] c_i=[ 1 ]", "1 inequalities, but the deck has 0 and 0"),
    ],
)
def test_another_problems_cache_is_refused(line, says):
    Path("cache").write_text(f"{FIRST}\n{line}\n")
    message = refusal(hopspack_deck(mediator=INPUT))
    assert message.startswith("cache:2: error:")
    assert says in message


@pytest.mark.parametrize("appspack", [False, True])
def test_a_second_run_from_one_cache_file_repeats_nothing(appspack):
    """The start has more digits than the file, and some points have no value."""
    no_value = "echo DNE" if appspack else "printf '1\\nDNE\\n'"
    bowl_script(before=f'case $x in -*) {no_value} > "$2"; exit;; esac', appspack=appspack)
    start = '"Initial X" vector 2 0.3333333333333333 0.7777777777777777'
    # An asynchronous search takes another way when its results come from the cache in batches.
    if appspack:
        deck = appspack_deck("", f'{start}\n{BOTH}\n"Synchronous" bool true')
    else:
        deck = hopspack_deck(start, "", f'{BOTH}\n"Synchronous Evaluations" bool true')
    with pytest.warns(UserWarning, match="no such cache file"):
        first = hopspy.solve(deck)
    written = Path("cache").read_text()
    second = hopspy.solve(deck)
    assert "DNE" in written
    assert (second.nfev, len(calls())) == (0, first.nfev)
    assert second.fun == pytest.approx(first.fun, rel=1e-13)
    assert Path("cache").read_text() == written


def test_appending_starts_a_new_line():
    Path("cache").write_text(FIRST)
    answering("1\n0.5\n")
    solve(hopspack_deck(mediator=BOTH), max_evaluations=1)
    old, new = Path("cache").read_text().splitlines()
    assert (old, new[:3]) == (FIRST, "x=[")


def test_with_the_cache_off_no_cache_file_is_used_but_the_initial_value_is():
    Path("cache").write_text("x=[ 1 2 3 ] f=[ 3 ] " + EMPTY)
    start = '"Initial X" vector 2 0.5 0.5\n"Initial F" vector 1 -7'
    result = solve(hopspack_deck(start, mediator=f'{BOTH}\n"Cache Enabled" bool false'))
    assert result.fun == -7
    assert (0.5, 0.5) not in [x for _, x in calls()]
    assert Path("cache").read_text().count("x=") == 1
