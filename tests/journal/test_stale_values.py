"""A changed limit never leaves old margins in force, in a journal or a cache file."""

import re
from pathlib import Path

import numpy as np
import pytest
from decks import command, refusal, remarks
from scipy.optimize import NonlinearConstraint
from support import bowl_script, hopspack_deck

import hopspy
from hopspy.deck.deck import Override
from hopspy.deck.reader import read_deck
from hopspy.journal.changes import RunFacts
from hopspy.journal.writer import Journal

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("error::UserWarning")]
CACHE = '"Cache Input File" string "cache"\n"Cache Output File" string "cache"\n'


def deck(constraints, template="gain {x1}\nload {x1}\nsag {x2}\n", mediator=""):
    Path("in").write_text(template)
    evaluator = f"""
"Evaluator Type" string "Template"
"Executable Name" string "cat in"
"Input Template" string "in"
"Objective Pattern" string "^gain"
"Constraints" string "{constraints}"
"""
    problem = '"Objective Type" string "Maximize"\n"Initial X" vector 2 0.5 0.25'
    return hopspack_deck(problem, evaluator, mediator, citizen='"Type" string "Auto"')


def cached(constraints, budget=1, more=""):
    Path("cache").touch()
    return hopspy.solve(deck(constraints, mediator=CACHE + more), max_evaluations=budget)


def loaded(constraints):
    plan = read_deck(deck(constraints, mediator=CACHE))
    return [known.outcome.blocks[1:3] for known in plan.known], "\n".join(plan.warnings)


def test_a_tightened_limit_holds_with_the_old_cache_file():
    assert cached("^load <= 0.8", 30).x[0] > 0.7
    result = cached("^load <= 0.3", 30)
    assert result.feasible and result.x[0] == pytest.approx(0.3, abs=1e-5) and result.cached


@pytest.mark.parametrize(
    ("now", "margins"),
    [
        ("^load <= 1; ^sag == 1", ((-0.75,), (0.5,))),
        ("^sag >= 0; ^load <= 0.25", ((), (0.25, -0.25))),
        ("^load == 2; ^load >= -1", ((-1.5,), (1.5,))),
        (" ", ((), ())),
    ],
)
def test_cached_margins_are_converted(now, margins):
    cached("^load <= 1; ^sag == 1")
    assert loaded(now) == ([margins], "")


@pytest.mark.parametrize(
    ("then", "more", "now"),
    [
        ("^load <= 1", "", "^sag <= 1"),
        ("^load <= 1e20", "", "^load <= 1"),
        ("^load <= 7.77", '"Cache Output Precision" int 1', "^load <= 1"),
    ],
)
def test_a_point_that_cannot_be_converted_is_evaluated_again(then, more, now):
    cached(then, more=more)
    points, warning = loaded(now)
    assert not points and "not using 1 point" in warning
    assert len(loaded(then)[0]) == 1


def test_each_line_has_its_own_limits_even_in_joined_or_torn_files():
    cached("^load <= 1")
    line = Path("cache").read_text().strip()
    other = line.replace("1.0]]", "2.0]]")
    Path("cache").write_text(f"{line}{other}\n{line[:-3]}\n{line.replace('limits 1', 'limits 2')}")
    points, warning = loaded("^load <= 1")
    assert points == [((), (0.5,)), ((), (-0.5,))] and "not using 2 points" in warning


def test_a_line_without_its_limits_is_used_with_a_warning():
    cached("^load <= 1")
    Path("cache").write_text(Path("cache").read_text().partition("#")[0])
    points, warning = loaded("^load <= 1")
    assert points == [((), (0.5,))] and "not on record for 1 point" in warning


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (["^load <= 2"], '"Constraints" changed from "^load <= 1.0" to "^load <= 2.0" in entry 1'),
        (["^sag <= 1"], 'from "^load <= 1.0" to "^sag <= 1.0"'),
        (
            ["^load <= 1", "gain {x1}\nload {x2}\nsag {x2}\n"],
            'template in changed from "load {x1}" to "load {x2}" in line 2',
        ),
    ],
)
def test_a_refused_resume_names_the_change_and_claims_nothing(change, says):
    command(deck("^load <= 1"), "--max-evaluations", "2")
    done = command(deck(*change), "--resume")
    assert done.returncode == 2 and says in done.stderr and "note:" not in done.stderr


def test_nor_does_a_run_that_is_refused_for_another_reason():
    bowl_script()
    assert "starting afresh" in remarks(hopspack_deck(mediator='"Resume" bool true'))
    wrong = [Override.parse("Mediator/Nonsense=1")]
    assert "starting afresh" not in refusal("deck.txt", wrong)
    command("deck.txt", "--max-evaluations", "2")
    assert "resuming" not in refusal("deck.txt", wrong)


def minimize(constraints=(), args=()):
    return hopspy.minimize(
        lambda x, *args: -x[0],
        [0.0],
        constraints=constraints,
        args=args,
        max_evaluations=3,
        journal="j",
    )


def at_most(upper, lower=-np.inf):
    return NonlinearConstraint(lambda x: [x[0], x[0]], lower, upper)


def older(kind, *args):
    return {"type": kind, "fun": lambda x, most=1: most - x[0], "args": args}


@pytest.mark.parametrize(
    ("then", "now", "says"),
    [
        (
            [at_most(8)],
            [at_most(3)],
            "upper limit of nonlinear constraint 1 changed from 8.0 to 3.0",
        ),
        ([at_most([8, 9])], [at_most([8, 7])], "from 9.0 to 7.0 in entry 2"),
        (
            [at_most(8)],
            [at_most(8, 0)],
            'lower limit of nonlinear constraint 1 changed from "-inf"',
        ),
        ([older("ineq")], [older("eq")], 'changed from "inf" to 0.0'),
        ([older("eq", 8)], [older("eq", 3)], "argument 1 of nonlinear constraint 1 changed from 8"),
        ([at_most(8)], [[at_most(8)] * 2], "number of nonlinear constraints changed from 1 to 2"),
        ([(), np.zeros(2000)], [(), np.ones(2000)], "argument 1 of fun changed"),
    ],
)
def test_minimize_refuses_a_journal_with_other_limits(then, now, says):
    minimize(*then)
    with pytest.raises(hopspy.InputError, match=re.escape(says)):
        minimize(*now)
    assert minimize(*then).nfev == 3


def test_the_same_limits_in_another_form_are_the_same():
    minimize(at_most(8), args=(1, [], np.nan))
    assert minimize([at_most([8.0, 8.0])], args=(np.float64(1), [], np.nan)).nfev == 3


def test_a_resumed_run_keeps_what_another_has_added_since_it_read_the_journal():
    bowl_script()
    hopspy.solve(hopspack_deck(), resume=True, max_evaluations=2)
    late = read_deck("deck.txt", [Override.parse("Mediator/Resume=true")]).journal
    hopspy.solve("deck.txt", resume=True, max_evaluations=5)
    written = Path(late.path).read_text()
    late.started()
    assert Path(late.path).read_text().startswith(written)
    assert hopspy.solve("deck.txt", resume=True, max_evaluations=5).nfev == 5


def test_two_runs_cannot_both_begin_one_journal():
    first, second = (Journal(RunFacts({}, {}), path="j") for _ in range(2))
    first.started()
    with pytest.raises(hopspy.RunError, match="another run"):
        second.started()
