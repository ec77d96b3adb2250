"""A problem with more variables than a method can hold is refused at once."""

import numpy as np
import pytest
from decks import command
from functions import Logged, bowl
from scipy.optimize import LinearConstraint
from support import hopspack_deck

import hopspy
from hopspy.citizens.registry import METHODS, find_method
from hopspy.deck.caches.cache_file import CacheFile

SIDES = (("Lower", -1), ("Upper", 1))


@pytest.mark.parametrize("method", [*(each.type_name for each in METHODS), "scipy:SLSQP"])
def test_each_method_refuses_one_variable_beyond_its_limit(method):
    limit, function = find_method(method).abilities.most_variables, Logged(sum)
    with pytest.raises(hopspy.InputError, match=f"at most {limit:,} variables"):
        hopspy.minimize(function, np.ones(limit + 1), method, [(0, 2)])
    assert not function.points


def test_a_method_with_a_higher_limit_is_named():
    with pytest.raises(hopspy.InputError, match='use one of "GSS"'):
        hopspy.minimize(sum, np.ones(3000))


def test_linear_constraints_are_refused_before_their_algebra():
    with pytest.raises(hopspy.InputError, match="the limit with linear constraints is 1,500"):
        size = 100_000
        hopspy.minimize(sum, np.ones(size), "gss", constraints=LinearConstraint([[1] * size], 0, 0))


@pytest.mark.parametrize("method", ["Auto", "GSS"])
def test_a_deck_of_100000_variables_gets_one_message(method, folder):
    size = 100_000
    lines = [f'"{side} Bounds" vector {size} {f"{value} " * size}' for side, value in SIDES]
    problem = "\n".join([f'"Number Unknowns" int {size}', *lines])
    deck = hopspack_deck(
        problem, '"Executable Name" string "true"', citizen=f'"Type" string "{method}"'
    )
    done = command(deck)
    assert done.returncode == 2 and "and the problem has 100,000" in done.stderr


class Greedy(hopspy.Citizen):
    def turn(self, points):
        if points:
            np.ones(2**57)


def test_a_run_without_memory_stops_in_good_order(folder):
    with pytest.raises(hopspy.RunError, match="no memory left"):
        hopspy.minimize(bowl, [1, 1], Greedy, journal="run.jsonl")
    assert "no memory left" in command("report", "run.jsonl").stdout


def test_a_deck_that_exhausts_the_memory_gets_a_message(folder, monkeypatch):
    monkeypatch.setattr(CacheFile, "read", lambda *_: np.ones(2**57))
    done = command(hopspack_deck(mediator='"Cache Input File" string "cache"'))
    assert done.returncode == 1 and "there is no memory left" in done.stderr
