"""With many problems, a small budget still goes to the search, and the answer has run on all."""

import math
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import ENVIRONMENT, script

from hopspy.tuning import Measure, binary, real, tune

pytestmark = pytest.mark.rounding

PROBLEMS = range(1, 41)
SWITCHES = [binary(name, False) for name in "abcdef"]
PARAMETERS = [*SWITCHES, real("x", 0.1, 0, 1)]


def cost(p, problem):
    """Each switch saves about a tenth, and x more. The least is 0.31 of the defaults'."""
    on = [p[each.name] for each in SWITCHES]
    saving = math.prod(0.9 + 0.05 * math.sin(problem * (i + 1)) for i in range(6) if on[i])
    return problem * saving * (1 + 2 * (p["x"] - 0.7) ** 2)


def tuned(function, runs=None, **more):
    def measured(p, problem):
        if runs is not None:
            runs.append((tuple(p.values()), problem))
        return {"WORK": function(p, problem)}

    more = {"objective": "sum(WORK)", "max_evaluations": 300, "seed": 0, **more}
    return tune(
        measured, PARAMETERS, problems=PROBLEMS, measures=[Measure("WORK", lower=0)], **more
    )


def only_the_defaults_ran_twice(runs):
    return all(count <= 1 + (run[0] == runs[0][0]) for run, count in Counter(runs).items())


@pytest.mark.parametrize("seed", range(2))
def test_more_gains_are_found_than_the_budget_has_whole_settings(seed):
    runs = []
    result = tuned(cost, runs, seed=seed)
    assert result.tuning.gain > 0.62 and result.nfev == len(runs) <= 300
    assert only_the_defaults_ran_twice(runs)
    assert Counter(setting for setting, _ in runs)[tuple(result.parameters.values())] == 40
    assert result.fun == pytest.approx(sum(cost(result.parameters, k) for k in PROBLEMS))


@pytest.mark.parametrize("seed", range(2))
def test_a_setting_that_wins_within_its_quota_but_fails_on_one_problem_is_no_answer(seed):
    def brittle(p, problem):
        return math.nan if p["a"] and problem == 1 else cost(p, problem)

    result = tuned(brittle, max_evaluations=400, seed=seed)
    assert not result.parameters["a"] and not result.tuning.tuned_failures
    assert result.failed and result.tuning.gain > 0.5


@pytest.mark.usefixtures("virtual_workers")
def test_intensification_runs_in_parallel_and_ends_without_a_budget():
    result = tuned(cost, workers=3, max_evaluations=None)
    assert result.tuning.gain > 0.68 and result.status == "converged" and result.nfev < 4000


def test_a_resume_takes_up_unfinished_settings_and_repeats_no_run(folder):
    runs = []

    def interrupted(p, problem):
        if len(runs) == 90:
            raise KeyboardInterrupt
        return cost(p, problem)

    with pytest.raises(KeyboardInterrupt):
        tuned(interrupted, runs, journal="journal.jsonl")
    runs.pop()
    result = tuned(cost, runs, journal="journal.jsonl", accept_changes=True)
    assert result.tuning.gain > 0.62 and only_the_defaults_ran_twice(runs) and len(runs) <= 300


def test_a_stopped_run_says_that_a_better_setting_is_unfinished(folder):
    # The 60th run asks hopspy to stop; the defaults take 30, and the first promotion comes at 108.
    stop = '[ "$(wc -l < calls)" = 60 ] && kill -TERM "$(cat pid)" && sleep 60'
    script("solver", f'#!/bin/sh\necho >> calls\n{stop}\necho "work $((1000 - $1))"\n')
    script("start", "#!/bin/sh\necho $$ > pid\nexec hopspy tune deck.txt\n")
    Path("deck.txt").write_text(f"""@ "Tuning"
"Objective" string "sum(WORK)"
"Problems" string "{" ".join(map(str, range(30)))}"
@ "Evaluator"
"Command" string "./solver {{n}} {{problem}}"
@ "Parameter n"
"Type" string "integer"
"Default" int 0
"Lower" int 0
"Upper" int 900
@ "Measure WORK"
"Pattern" string "work"
""")
    done = subprocess.run("./start", env=ENVIRONMENT, capture_output=True, text=True, timeout=100)
    assert "looks better has not yet run on all problems" in done.stderr


def test_a_budget_that_allows_only_the_defaults_says_so():
    with pytest.warns(UserWarning, match="no setting but the defaults; another may take 40 runs"):
        result = tuned(cost, max_evaluations=110, noisy=True)
    assert result.nfev <= 80


def test_replicates_that_cannot_be_finished_are_not_begun():
    noise = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="has not been replicated"):
        result = tuned(lambda p, k: cost(p, k) * noise.uniform(0.9, 1.1), noisy=True)
    assert result.fun == result.tuning.tuned and result.tuning.gain > 0.3


def test_failures_that_reject_most_settings_bring_a_hint():
    def fussy(p, problem):
        return cost(p, problem) if p["x"] == 0.1 and not p["a"] else math.nan

    with pytest.warns(UserWarning, match="rejected for a failed run.*--retries"):
        tuned(fussy, max_evaluations=200)
