"""GSS-MS: where it starts, how many searches run at once, and the minima that it reports."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from decks import command, refusal
from models import python_deck
from searching import problem_in, region_of, simulate, spec

from hopspy.citizens.global_search.multistart import Multistart
from hopspy.citizens.reasons import BUDGET_SPENT
from hopspy.problem.outcome import Outcome

UNIT_SQUARE = problem_in(region_of([0, 0], [1, 1]))
GENERATORS = ["TBD", "Sobol", "Latin Hypercube"]
MS = '"Type" string "GSS-MS"'


def bowl(x):
    return (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2


def watch(problem, options, function=bowl, **more):
    """The report, each search's start, and how many searches were running when each began."""
    children, running = [], []

    class Watched(Multistart):
        def start_child(self, *arguments):
            children.append(super().start_child(*arguments))
            running.append(sum(child.reason is None for child in children))
            return children[-1]

    report, _ = simulate(problem, function, spec(Watched, options), **more)
    return report, np.array([child.start for child in children]), running


def starts(generator, problem=UNIT_SQUARE, seed=0):
    options = {"Point Generator": generator, "Total Start Points": 16}
    return watch(problem, {**options, "Max Subproblem Evaluations": 0}, seed=seed)[1]


@pytest.mark.parametrize("generator", GENERATORS)
def test_each_generator_spreads_its_starts_in_its_own_way(generator):
    drawn = starts(generator)
    in_every_stripe = all(len(set(column)) == 16 for column in (16 * drawn.T).astype(int))
    in_every_square = len(set(map(tuple, (4 * drawn).astype(int)))) == 16
    assert len(drawn) == 16
    assert (in_every_stripe, in_every_square) == (generator != "TBD", generator == "Sobol")
    assert (starts(generator) == drawn).all() and (starts(generator, seed=1) != drawn).all()


def test_a_missing_bound_is_taken_one_unit_of_scaling_from_the_other():
    drawn = starts("Sobol", problem_in(region_of([5, -np.inf], [np.inf, -7], [2, 3])))
    assert drawn.min(axis=0) == pytest.approx([5, -10], abs=0.2)
    assert drawn.max(axis=0) == pytest.approx([7, -7], abs=0.2)


def test_the_given_start_is_the_first_of_five_for_each_variable():
    _, drawn, _ = watch(problem_in(UNIT_SQUARE.space.region, (0.9, 0.1)), {"Step Tolerance": 0.2})
    assert len(drawn) == 10 and tuple(drawn[0]) == (0.9, 0.1)


def test_concurrent_searches_fill_more_workers():
    seconds = {}
    for count in (1, 3):
        options = {"Concurrent Subproblems": count, "Total Start Points": 6}
        report, _, running = watch(UNIT_SQUARE, options, workers=12)
        assert len(running) == 6 and max(running) == count
        seconds[count] = report.seconds  # on the virtual clock
    assert seconds[3] < 0.5 * seconds[1]


def test_it_keeps_its_own_budget():
    report, points = simulate(UNIT_SQUARE, bowl, spec("GSS-MS", {"Maximum Evaluations": 70}))
    assert len(points) == 70 and report.citizens[0].reason == BUDGET_SPENT


@pytest.mark.parametrize("name", ["Concurrent Subproblems", "Total Start Points"])
def test_a_count_of_zero_is_refused(name, folder):
    deck = python_deck("x", citizen=f'{MS}\n"{name}" int 0')
    assert f'"{name}" must be at least 1' in refusal(deck)


@pytest.mark.parametrize("sign", [1, -1])
def test_distinct_minima_are_printed_and_written_best_first(sign, folder):
    problem = f'"Objective Type" string "{"Minimize" if sign > 0 else "Maximize"}"'
    citizen = f'{MS}\n"Initial Step" double 0.05\n"Step Tolerance" double 0.002'
    body = f"{sign} * (min((x - 0.5)**2 + 0.1, (x + 0.5)**2 + 0.2) + y * y)"
    done = command(python_deck(body, problem, citizen=citizen), "--json", "result.json")
    written = [
        [each["f"], *each["x"]] for each in json.loads(Path("result.json").read_text())["minima"]
    ]
    printed = re.findall(r"\d: f= ?(\S+) at \[ ?(\S+) +(\S+) \]", done.stdout)
    expected = np.array([[sign * 0.1, 0.5, 0], [sign * 0.2, -0.5, 0]])
    assert "GSS-MS distinct local minima: 2" in done.stdout
    assert np.array(written) == pytest.approx(expected, abs=0.005)
    assert np.array(printed, float) == pytest.approx(expected, abs=0.005)


def test_searches_that_stall_along_a_curved_constraint_are_not_distinct_minima():
    problem = problem_in(region_of([-2, -2], [2, 2]), inequality_count=1)
    options = {"Total Start Points": 4, "Penalty Function": "L1", "Penalty Parameter": 10}
    report, _ = simulate(
        problem,
        lambda x: Outcome.numbered((x[0] + 2 * x[1],), (), (1 - x[0] ** 2 - x[1] ** 2,)),
        spec("GSS-MS", options),
    )
    assert report.citizens[0].minima == [report.best]


def test_a_plateau_is_one_minimum():
    report, _ = simulate(UNIT_SQUARE, lambda x: 1, spec("GSS-MS", {"Total Start Points": 4}))
    assert len(report.citizens[0].minima) == 1


def test_the_minimum_step_is_held_against_the_tolerance_that_is_used(folder):
    citizen = f'{MS}\n"Minimum Step" double 0.005\n"Maximum Evaluations" int 5'
    assert '"Step Tolerance", which is 0.01' in refusal(python_deck("x", citizen=citizen))
    constrained = python_deck("x, [], [y]", '"Number Nonlinear Ineqs" int 1', citizen=citizen)
    assert command(constrained).returncode == 0
