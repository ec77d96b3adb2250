"""Cache and solution files, byte for byte."""

import math
from pathlib import Path

import pytest
from decks import answering, appspack_deck, solve
from support import bowl_script, hopspack_deck

from hopspy.output.layout import Layout
from hopspy.problem.outcome import Outcome

pytestmark = pytest.mark.usefixtures("folder")

FILES = '"Cache Output File" string "cache"\n"Solution File" string "best"\n'
START = '"Initial X" vector 2 1 -0.5\n'


def test_hopspack_files_at_the_default_precision():
    answering("1\n0.5\n")
    solve(hopspack_deck(START, mediator=FILES), max_evaluations=1)
    x, f = b"x=[  1.00000000000000e+00 -5.00000000000000e-01  ]", b"f=[  5.00000000000000e-01  ]"
    assert Path("cache").read_bytes() == x + b" " + f + b" c_e=[ (empty) ] c_i=[ (empty) ]\n"
    assert Path("best").read_bytes() == f + b" " + x + b"\n"


@pytest.mark.parametrize("name", ["Cache Output Precision", "Cache Output File Precision"])
def test_hopspack_appends_to_both_files_each_at_its_own_precision(name):
    answering("1\n0.5\n")
    deck = hopspack_deck(START, "", f'{FILES}"{name}" int 1\n"Solution File Precision" int 2')
    for _ in range(2):
        solve(deck, max_evaluations=1)
    cached = b"x=[  1.0e+00 -5.0e-01  ] f=[  5.0e-01  ] c_e=[ (empty) ] c_i=[ (empty) ]\n"
    assert Path("cache").read_bytes() == cached * 2
    assert Path("best").read_bytes() == b"f=[  5.00e-01  ] x=[  1.00e+00 -5.00e-01  ]\n" * 2


@pytest.mark.parametrize(
    ("outcome", "line"),
    [
        (Outcome.failed("failed"), "f=[ (empty) ] c_e=[ (empty) ] c_i=[ (empty) ]"),
        (Outcome.numbered((math.nan,)), "f=[  DNE      ] c_e=[ (empty) ] c_i=[ (empty) ]"),
        (
            Outcome.numbered((1,), (-2,), (3, 4)),
            "f=[  1.0e+00  ] c_e=[ -2.0e+00  ] c_i=[  3.0e+00  4.0e+00  ]",
        ),
    ],
)
def test_hopspack_cache_line(outcome, line):
    assert Layout.hopspack(1).cache_line((1e-100,), outcome.blocks) == f"x=[ 1.0e-100  ] {line}\n"


def test_appspack_caches_the_initial_value_first_and_overwrites_the_solution():
    answering("0.5\n2\n")
    Path("best").write_text("an earlier run\n" * 9)
    solve(appspack_deck(solver=f'{FILES}{START}"Initial F" double 4'), max_evaluations=1)
    first, second = Path("cache").read_bytes().splitlines(keepends=True)
    assert (
        first == b"f=[ 4.00000000000000e+00  ] x=[ 1.00000000000000e+00 -5.00000000000000e-01  ]\n"
    )
    assert second.startswith(b"f=[ 5.00000000000000e-01 2.00000000000000e+00  ] x=[ ")
    assert Path("best").read_bytes() == second


def test_appspack_pads_to_the_printed_precision_and_leaves_a_failure_empty():
    answering("mesh failed\n")
    solve(appspack_deck(solver=f'{FILES}"Cache File Precision" int 1'), max_evaluations=1)
    assert Path("cache").read_bytes() == b"f=[  ] x=[    1.0e+00    0.0e+00  ]\n"


def test_the_cache_grows_during_the_run_and_the_solution_comes_only_at_its_end():
    bowl_script(before="[ -e best ] && echo early >> seen; wc -l < cache >> seen")
    result = solve(hopspack_deck(mediator=FILES))
    assert Path("seen").read_text().split() == list(map(str, range(result.nfev)))
    assert Path("best").exists()
