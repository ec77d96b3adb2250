"""Lines and values, and decks as people save and paste them."""

import math
import os
import re
from functools import cache
from pathlib import Path

import pytest
from decks import solve
from support import ENVIRONMENT, bowl_script, calls, hopspack_deck, run

from hopspy.deck.reader import read_deck
from hopspy.deck.syntax.parser import parse
from hopspy.numerals import read_number
from hopspy.parameters import Diagnostics

pytestmark = pytest.mark.usefixtures("folder")


def entry(text):
    diagnostics = Diagnostics()
    (only,) = parse(text, "deck", diagnostics)[""].entries
    return only, diagnostics.lines()


@pytest.mark.parametrize(
    ("word", "value"),
    {
        "1": 1,
        ".5": 0.5,
        "-.25": -0.25,
        "1.": 1,
        "+1e-3": 0.001,
        "2.5e+000": 2.5,
        "1.0D-3": 0.001,
        "0.25+101": 0.25e101,
        "\u22121e\u20132": -0.01,
        "0x1.8p1": 3,
        "-0xffffffffffffffffp999": -math.inf,
        "inf": math.inf,
        "Infeasible": None,
        "1e": None,
        "1_000": None,
        "1,5": None,
        "3cells": None,
        "\u0663": None,
    }.items(),
)
def test_only_a_whole_word_is_a_number(word, value):
    assert read_number(word) == value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('"a" int 15# comment', 15),
        ('"a" int 15 # 20 was too many', 15),
        ('"a" int 1e1', 10),
        ('"a" int -1 no limit', -1),
        ('"a"\tdouble\t1.0D-3', 0.001),
        ('"a" double DNE', None),
        ('"a" string "run#2" # the "second"', "run#2"),
        ('"a" bool False true', False),
        *((f'"a" bool {word}', True) for word in ["true", "True", "TRUE", "T", "t"]),
        *((f'"a" bool {word}', False) for word in ["false", "False", "FALSE", "F", "f"]),
        ('"a" vector 0', None),
        ('"a" vector 2 1\t2# comment', (1, 2)),
        ('"a" charvec 2 C I', ("C", "I")),
        ('"a" matrix 2 2 # sizes\n1 2 # first\n  3\t4', ((1, 2), (3, 4))),
        pytest.param('"a" vector 9000' + " -0.25E+01" * 9000, (-2.5,) * 9000, id="long line"),
    ],
)
def test_a_line_gives_its_value(text, value):
    read, said = entry(text)
    assert (read.value, read.fault, said) == (value, "", [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('"Maximum Evaluations" int 10 000', 'read as 10, without the "000"'),
        ('"Maximum Evaluations" int 10\u202f000', 'read as 10, without the "000"'),
        ('"Cache Comparison Tolerance" double 1.0 e-3', 'read as 1.0, without the "e-3"'),
        ('"Cache Comparison Tolerance" double 5 x 10^-3', 'read as 5, without the "x 10^-3"'),
        ('"Solution File" string "my "best" run"', "ends at its second double quote"),
    ],
)
def test_a_value_that_seems_to_go_on_gets_a_warning(text, warning):
    bowl_script()
    (said,) = read_deck(hopspack_deck(mediator=text)).remarks
    assert said.startswith("deck.txt:9: warning:")
    assert warning in said


def test_a_heading_closes_the_last_sublist_and_a_reopened_one_grows():
    text = '@"A"\n"x" int 1\n@ "B"\n"y" int 2\n@ "A"\n"z" int 3\n@\n"top" int 4'
    sublists = parse(text, "deck", Diagnostics()).values()
    found = {each.name: [entry.name for entry in each.entries] for each in sublists}
    assert found == {"A": ["x", "z"], "B": ["y"], "": ["top"]}


HOPSPACK = """# café
@ "Problem Definition"
"Number Unknowns" int 2
"Objective Type" string "Minimize"
"Lower Bounds" vector 2 -1 -0.1
"Upper Bounds" vector 2 1 DNE
"Scaling" vector 2 1 0.5
@@
@ "Linear Constraints"
"Inequality Matrix" matrix 1 2
1 -1
"Inequality Upper" vector 1 0.25
@@
@ "Evaluator"
"Executable Name" string "./sim"
@@
@ "Mediator"
"Citizen Count" int 1
"Synchronous Evaluations" bool true
@@
@ "Citizen 1"
"Type" string "GSS"
"Step Tolerance" double 2.0e-1
@@
"""
APPSPACK = """# café
@ "Linear"
"Lower" vector 2 -1 -0.1
"Upper" vector 2 1 1
"Inequality Matrix" matrix 1 2
1 -1
"Inequality Upper" vector 1 0.25
@@
@ "Evaluator"
"Executable Name" string "./sim"
@@
@ "Solver"
"Synchronous" bool true
"Initial X" vector 2 0.5 0.5
"Step Tolerance" double 2.0e-1
@@
"""


def curly(text):
    return re.sub(r'"([^"]*)"', r"“\1”", text)


SAVED = {
    "byte-order mark": lambda text: text.partition("\n")[2].encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "curly quotes from Windows": lambda text: curly(text).encode("cp1252"),
    "a comment in another encoding": lambda text: (
        "# 最適化の設定\n".encode("shift-jis") + text.encode("ascii", "replace")
    ),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "DOS end of file": lambda text: text + "\x1a",
    "no last newline": lambda text: text.replace("@@", "@@  ").rstrip("\n"),
    "no closing lines": lambda text: text.replace("@@\n", ""),
    "indented": lambda text: text.replace("\n", "  \n    "),
    "comments": lambda text: text.replace("\n", "# why\n"),
    "tabs": lambda text: text.replace('" ', '"\t').replace(" 2 ", "\t2\t"),
    "from a PDF": lambda text: curly(text).replace("-", "\u2212").replace(" ", "\xa0"),
    "from a web page": lambda text: text.replace("\n", "\u200e\n\u200b").replace("To", "To\xad"),
    "from a terminal": lambda text: text.replace("true", "\x1b[01;31m\x1b[Ktrue\x1b[m"),
    "capitals": lambda text: text.upper().replace("./SIM", "./sim"),
    "small letters": str.lower,
    "Fortran exponent": lambda text: text.replace("e-1", "D-01"),
}


@cache
def search_of(clean):
    """The best value and the calls of a clean deck, which is run only once."""
    Path("clean.txt").write_bytes(clean.encode())
    found = solve("clean.txt").fun, calls()
    os.remove("calls.log")
    return found


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("clean", [HOPSPACK, APPSPACK], ids=["HOPSPACK", "APPSPACK"])
def test_a_saved_or_pasted_deck_makes_the_clean_decks_search(clean, way):
    bowl_script(appspack=clean is APPSPACK)
    saved = SAVED[way](clean)
    Path("saved.txt").write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    expected = search_of(clean)
    assert (solve("saved.txt").fun, calls()) == expected
    assert not [line for line in read_deck("saved.txt").remarks if "warning" in line]


def test_an_accented_file_name_works_in_an_ascii_locale():
    bowl_script()
    deck = Path(hopspack_deck(mediator='"Solution File" string "NAME"'))
    deck.write_bytes(deck.read_bytes().replace(b"NAME", "résultat".encode()))
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run(deck, env={**ENVIRONMENT, **ascii_only}).returncode == 0
    assert "résultat".encode() in os.listdir(b".")
