"""A resumed run loses no evaluation and repeats none."""

import os
import shutil
import signal
from collections import Counter
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

import pytest
from decks import command
from faults import (
    hang_from,
    hung,
    journal,
    kill_guardian,
    kill_with_children,
    mend,
    points,
    result,
    running,
    until,
)
from scipy.optimize import NonlinearConstraint
from support import bowl_script, calls, hopspack_deck, wait_for

import hopspy
from hopspy.citizens.registry import METHODS, find_method
from hopspy.deck.options import as_overrides
from hopspy.deck.reader import read_deck
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.events import Listener
from hopspy.problem.outcome import Outcome
from hopspy.run import assemble

pytestmark = pytest.mark.usefixtures("folder")
every_method = pytest.mark.parametrize(
    "method", [m.short_name for m in METHODS if m.short_name != "pareto"]
)


class Killed(BaseException):
    """Like SIGKILL, it ends the run in mid-evaluation."""


def valley(x):
    return (x[0] - 0.3) ** 2 + 5 * (x[1] - x[0] ** 2) ** 2 + (x[2] - 1.2) ** 2


def search(method, log, dies_at=None, **more):
    """Minimize under all that the method can handle, noting finished evaluations in `log`."""

    def fun(x):
        if len(log) == dies_at:
            raise Killed
        log.append(tuple(x))
        return 1 / 0 if x[0] > 1.5 else valley(x)

    able = find_method(method).abilities
    arguments = {
        "bounds": [(-2, 2)] * 3,
        "constraints": [NonlinearConstraint(lambda x: x[0] + x[1], 0.5, 9)] * able.nonlinear,
        "integrality": [0, 0, able.integers],
        "max_evaluations": 120,
        "seed": 5,
        "accept_changes": True,  # of the moment at which it dies
        **more,
    }
    with suppress(Killed):
        found = hopspy.minimize(fun, [-1, 1, 0], method, **arguments)
        return list(found.x), found.fun, found.nfev, found.failed, found.status


@every_method
def test_a_serial_run_that_is_killed_again_and_again_is_the_unbroken_run(method):
    unbroken, broken = [], []
    expected = search(method, unbroken)
    for moment in (0, 1, 2, 2, 7, 8, 20, 61, len(unbroken) - 1):
        search(method, broken, moment, journal="log")
    for _ in range(2):  # the second time, the search is over already
        assert search(method, broken, journal="log") == expected
        assert broken == unbroken


@every_method
def test_a_journal_that_is_cut_at_any_byte_goes_on_from_its_last_whole_line(method):
    unbroken = []
    expected = search(method, unbroken, journal="log", max_evaluations=30)
    whole = Path("log").read_bytes()
    for length in (0, 5, *range(100, len(whole), len(whole) // 7), whole.rindex(b"}\n{") + 1):
        Path("log").write_bytes(whole[:length])
        log = unbroken[: sum(b'"x"' in line for line in whole[: length + 1].split(b"\n")[:-1])]
        assert search(method, log, journal="log", max_evaluations=30) == expected
        assert log == unbroken == [tuple(each["x"]) for each in journal("log")]


@every_method
@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"max_evaluations": 25}, {"max_evaluations": 60}),
        ({"step_tolerance": 0.1}, {"step_tolerance": 1e-3}),
        ({"workers": 4, "max_evaluations": 25}, {}),
        ({"max_evaluations": 25}, {"workers": 4}),
        ({"max_evaluations": 25, "options": {"Synchronous Evaluations": True}}, {"workers": 4}),
        ({"seed": 1, "max_evaluations": 25}, {"seed": 2}),
    ],
    ids=["budget", "tolerance", "fewer workers", "more workers", "another order", "seed"],
)
def test_settings_may_change_and_the_budget_counts_across_the_runs(method, first, then):
    log = []
    before = search(method, log, journal="log", **first)
    made = [tuple(each["x"]) for each in journal("log")]
    after = search(method, log, journal="log", **then)
    repeated = [x for x, count in Counter(log).items() if count > 1]
    crashes = list(takewhile(lambda x: x[0] > 1.5, reversed(made)))  # which are not evidence
    assert set(repeated) <= set(crashes)
    assert len(log) - len(crashes) <= after[2] <= min(len(log), then.get("max_evaluations", 120))
    assert after[2] > before[2] or after[2] == 120


def test_a_budget_that_is_spent_already_gives_the_best_of_all_evaluations():
    log = []
    expected = search("gss", log, journal="log", max_evaluations=40)
    assert search("gss", log, journal="log", max_evaluations=5) == expected


def simulated(method, budget, workers):
    """Resume deck.txt on a virtual clock. Returns where each point got its values."""

    class Bowl:
        def evaluate(self, tag, request):
            return Outcome.numbered((valley([*request.x, 0]),))

    options = as_overrides(method=method, max_evaluations=budget, resume=True)
    plan = read_deck("deck.txt", options)
    executor = SimulatedExecutor(Bowl(), workers, lambda x: 1 + hash(x) % 7)
    executor._clock = 1e4 * len(journal())  # later than the runs before
    heard = Heard()
    assemble(plan, executor, [heard]).run(plan.specs)
    return heard.origins


class Heard(Listener):
    def __init__(self):
        self.origins = []

    def arrived(self, point):
        self.origins.append(point.origin.value)


@every_method
@pytest.mark.parametrize("workers", [(4, 4, 4), (6, 2, 4), (1, 5, 1)])
def test_a_parallel_search_is_retraced_and_not_begun_anew(method, workers):
    assert_retraced(method, workers)


def test_so_is_one_that_broke_off_evaluations():
    assert_retraced(None, (4, 4, 4), '"Break Obsolete Evaluations" bool true')


def assert_retraced(method, workers, citizen=""):
    bowl_script()
    hopspack_deck(citizen=f'"Step Tolerance" double 1e-9\n{citizen}')
    for count, lines in zip(workers, (25, 50, None)):
        assert "recalled" not in simulated(method, 60, count)
        path = Path(".hopspy/deck-0001.jsonl")
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:lines]))
    assert len({tuple(each["x"]) for each in journal()}) == len(journal())


@pytest.mark.parametrize(("method", "workers"), [("gss", 1), ("multistart", 1), ("gss", 3)])
def test_after_sigkill_only_the_points_in_flight_are_run_again(method, workers):
    bowl_script(before=hang_from(6))
    files = '"Cache Input File" string "cache"\n"Cache Output File" string "cache"'
    arguments = [hopspack_deck(mediator=files), "--resume", "--max-evaluations", "20"]
    arguments += ["--method", method, "--workers", str(workers), "--json", "result.json"]
    with running("hopspy", *arguments):
        wait_for(lambda: len(hung()) == 2 * workers)
    kept, started = [tuple(each["x"]) for each in journal()], points()
    assert len(kept) == len(started) - workers
    mend()
    assert f"resuming after {len(kept)} evaluations" in command(*arguments).stderr
    again = points()[len(started) :]
    assert set(again) & set(started) <= set(started) - set(kept)
    assert len(kept) + len(again) == result()["evaluations"] == 20
    assert len(set(Path("cache").read_text().splitlines())) == 20 == len(journal())
    assert Path("cache").read_text().count("\n") == 20
    if workers == 1:
        resumed = result()["x"], result()["cached"], started[:-1] + again
        for name in ("cache", "calls.log"):
            os.unlink(name)
        shutil.rmtree(".hopspy")
        assert "nothing to resume; starting afresh" in command(*arguments).stderr
        assert (result()["x"], result()["cached"], points()) == resumed


def test_an_evaluator_that_outlives_the_killed_run_cannot_answer_for_a_new_one():
    bowl_script(
        before=f"""if mkdir first 2> /dev/null; then
    echo $$ >> hung; {until("[ -e written ]")}; printf '1\\n-99\\n' > "$2"; touch lied; exit
fi
printf '1\\n5\\n' > "$2"; touch written; {until("[ -e lied ]")}; exit"""
    )
    arguments = [hopspack_deck(), "--resume", "--max-evaluations", "3", "--json", "result.json"]
    with running("hopspy", *arguments) as process:
        wait_for(hung)
        kill_guardian(process)
        process.send_signal(signal.SIGKILL)
        process.wait()
    try:
        command(*arguments)
    finally:
        kill_with_children(hung()[0])
    assert Path("lied").exists() and result()["f"] == 5


@pytest.mark.parametrize(
    ("key", "value", "says"),
    [
        (
            "Problem Definition/Upper Bounds",
            [1, 2],
            "upper bounds changed from 1.0 to 2.0 in entry 2",
        ),
        ("Problem Definition/Objective Type", "Maximize", 'goal changed from "minimize"'),
        ("Problem Definition/Initial X", [0.5, 0], "start changed"),
        ("Problem Definition/Variable Types", ["C", "I"], "variable types changed"),
        ("Evaluator/Executable Name", "sh sim", 'evaluator changed from "./sim" to "sh sim"'),
    ],
)
def test_another_problem_is_refused_by_its_difference(key, value, says):
    bowl_script()
    hopspy.solve(hopspack_deck(), resume=True, max_evaluations=2)
    with pytest.raises(hopspy.InputError, match=says):
        hopspy.solve("deck.txt", resume=True, overrides={key: value})
    assert len(calls()) == 2


def test_solve_goes_on_from_the_latest_journal_of_that_very_deck():
    bowl_script()
    Path("other").mkdir()
    decks = hopspack_deck(), hopspack_deck(name="other/deck.txt")
    for deck, budget, made in zip(decks * 2, (3, 2, 5, 6), (3, 5, 7, 11)):
        assert hopspy.solve(deck, resume=True, max_evaluations=budget).nfev == budget
        assert len(calls()) == made


def test_a_run_that_gave_up_is_begun_afresh_once_the_evaluator_is_mended():
    bowl_script(before="[ -e mended ] || exit 1")
    assert not hopspy.solve(hopspack_deck(), resume=True).success
    mend()
    assert hopspy.solve("deck.txt", resume=True).failed == 0
