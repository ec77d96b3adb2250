"""The text of input and output files."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hopspy.evaluators.program.protocols import AppspackFiles, HopspackFiles

BOUNDS = [-9.0, -9.0], [9.0, 9.0]
SHORT = "Not enough vector components found."
BAD = "Bad number found while reading vector components."
FINITE = st.floats(allow_nan=False, allow_infinity=False)


def shown(outcome):
    blocks = [" ".join(f"{value:.10g}" for value in block) for block in outcome.blocks[:3]]
    return " | ".join(blocks).strip(" |") if outcome.message == "Success" else outcome.message


@pytest.mark.parametrize(
    ("text", "read"),
    {
        "1\n   2.5e+00": "2.5",
        "1\n-.25\n": "-0.25",
        "1\r\n2.5e+000\r\n": "2.5",
        "1  \n120.0001\n": "120.0001",
        "1\n1.0D-3 metres\nanything\n": "0.001",
        "2\n3\n4\n": "3 4",
        "1\nDNE\n": "nan",
        "mesh failed\r\n": "mesh failed",
        "0.38\n": "0.38",
        "Success\n": "Success (but no value)",
        "": "Empty output file.",
        "1\n": SHORT,
        "999999999\n1\n": SHORT,
        "1\n2,5\n": BAD,
        "1\n*******\n": BAD,
    }.items(),
)
def test_hopspack_output(text, read):
    assert shown(HopspackFiles(14, BOUNDS).read(text)) == read


@pytest.mark.parametrize(
    ("text", "read"),
    {
        "1\n2.5\n0\n2\n3\n-4\n": "2.5 |  | 3 -4",
        "1\n2.5\n": SHORT,
        "1\n2.5\n0\n1\n3\n": "Wrong number of values.",
        "1\n2.5\n3.5\n-4\n": BAD,
        "mesh failed\n": "mesh failed",
    }.items(),
)
def test_hopspack_output_with_two_inequalities(text, read):
    assert shown(HopspackFiles(14, BOUNDS, 0, 2).read(text)) == read


@pytest.mark.parametrize(
    ("text", "read"),
    {
        "2.5": "2.5",
        "  1.0D-3\r\n": "0.001",
        "2.5\nconstraints:\n-1\nDNE\n": "2.5 -1 nan",
        "Infeasible\n": "Infeasible",
        "3rd try failed\n1\n": "3rd try failed",
        "": "No Floating Point Value Found in Output File",
    }.items(),
)
def test_appspack_output(text, read):
    assert shown(AppspackFiles().read(text)) == read


@given(st.lists(FINITE, min_size=1))
def test_appspack_input_gives_back_the_very_point(x):
    count, *lines = AppspackFiles().write(tuple(x)).splitlines()
    assert (int(count), list(map(float, lines))) == (len(x), x)


@given(st.lists(FINITE, min_size=3, max_size=3).map(sorted), st.integers(0, 17))
def test_hopspack_input_stays_within_the_bounds_at_any_precision(values, precision):
    lower, _, upper = values
    for x in values:
        text = HopspackFiles(precision, ([lower], [upper])).write((x,))
        assert lower <= float(text.split()[2]) <= upper
