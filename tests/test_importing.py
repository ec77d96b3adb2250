"""Loading a user's function by name."""

from contextlib import chdir

import pytest
from support import hopspack_deck

import hopspy


def test_decks_in_two_folders_each_get_their_own_module_of_one_name(folder):
    for best in (0.25, -0.5):
        (folder / str(best)).mkdir()
        with chdir(folder / str(best)):
            with open("twin.py", "w") as module:
                module.write(f"def f(x): return ((x - {best}) ** 2).sum()")
            deck = hopspack_deck(
                evaluator='"Evaluator Type" string "Python"\n"Function" string "twin:f"'
            )
            assert hopspy.solve(deck).x == pytest.approx([best, best])
