"""Decks that write a huge number where they mean no bound."""

import pytest
from decks import appspack_deck, solve
from support import bowl_script, hopspack_deck

pytestmark = pytest.mark.usefixtures("folder")

START = '"Initial X" vector 2 0 0'
SCALING = '"Scaling" vector 2 0.5 0.5'


@pytest.mark.parametrize("huge", ["1e20", "1.7e308"])
def test_a_huge_lower_bound_does_not_put_hopspack_on_the_upper_one(huge):
    bowl_script()
    deck = hopspack_deck(f'"Lower Bounds" vector 2 -{huge} -{huge}\n{SCALING}\n{START}')
    assert solve(deck).x == pytest.approx([0.3, -0.2], abs=0.02)


def test_appspack_takes_the_largest_numbers_beside_a_constraint():
    bowl_script(appspack=True)
    bounds = f'"Lower" vector 2 -1.7e308 -1\n"Upper" vector 2 1.7e308 1\n{SCALING}\n'
    rows = '"Inequality Matrix" matrix 1 2\n1 1\n"Inequality Upper" vector 1 1'
    assert solve(appspack_deck(bounds + rows)).x == pytest.approx([0.3, -0.2], abs=0.02)
