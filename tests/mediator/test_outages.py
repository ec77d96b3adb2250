"""An evaluator that stops working is told from one that crashes at some points."""

import json
import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from decks import command
from faults import journal
from functions import Logged, bowl
from models import python_deck
from scipy.optimize import rosen
from support import bowl_script, calls, hopspack_deck

import hopspy
from hopspy.mediator.outages import LONG_RUN, OutageWatch

pytestmark = pytest.mark.usefixtures("folder")

NO_LICENCE = "[ $(wc -l < calls.log) -gt 8 ] && [ ! -e mended ] && exit 3"
FINE = '"Step Tolerance" double 1e-5'


def result_of(*arguments):
    done = command(*arguments, "--json", "result.json")
    return done, json.loads(Path("result.json").read_text())


@pytest.mark.parametrize("workers", ["1", "3"])
@pytest.mark.parametrize("method", ["gss", "auto", "global"])
def test_an_outage_stops_the_run_and_a_resume_runs_the_crashed_points_again(method, workers):
    bowl_script(before=NO_LICENCE)
    deck = hopspack_deck(mediator='"Cache Output File" string "cache"', citizen=FINE)
    options = deck, "--method", method, "--workers", workers, "--max-evaluations", "150"
    done, result = result_of(*options)
    assert (done.returncode, result["status"]) == (1, "failed")
    assert "has stopped working" in done.stderr and "--resume" in done.stderr
    assert (
        len(calls()) <= 8 + 20 + 4 + 15 * (int(workers) - 1)
        and "DNE" not in Path("cache").read_text()
    )
    worked = {tuple(each["x"]) for each in journal() if each["message"] == "Success"}
    before = len(journal())
    Path("mended").touch()
    done, result = result_of(*options, "--resume")
    assert (done.returncode, result["failed"]) == (0, 0) and result["f"] < 1e-6
    assert worked.isdisjoint(tuple(each["x"]) for each in journal()[before:])


def test_a_crash_beside_the_last_evaluation_that_worked_belongs_to_the_outage():
    watch = OutageWatch()
    crashed = SimpleNamespace(score=SimpleNamespace(is_crash=True), f=math.inf)
    worked = SimpleNamespace(score=SimpleNamespace(is_crash=False), f=1.0)
    watch.hear("before", crashed, launch=1, latest=1)
    watch.hear("beside", crashed, launch=2, latest=3)
    watch.hear("last", worked, launch=3, latest=3)
    for launch in range(4, 4 + LONG_RUN):
        watch.hear(launch, crashed, launch, launch)
    while watch.take_witness():
        watch.hear_witness(crashed)
    assert watch.is_outage and watch.victims[:2] == ["beside", 4]


def test_a_resumed_serial_run_is_the_one_that_had_no_outage():
    def dying(x):
        return 1 / (len(broken.points) <= 12) * rosen(x)

    broken, mended, unbroken = Logged(dying), Logged(rosen), Logged(rosen)
    found = hopspy.minimize(broken, [-1.2, 1], journal="run.jsonl")
    assert found.status == "failed" and "stopped working" in found.message
    assert hopspy.minimize(mended, [-1.2, 1], journal="run.jsonl", accept_changes=True).success
    hopspy.minimize(unbroken, [-1.2, 1])
    assert list(map(tuple, broken.points[:12] + mended.points)) == list(map(tuple, unbroken.points))


def test_a_search_that_ends_on_a_few_crashes_has_not_converged():
    function = Logged(lambda x: 1 / (len(function.points) <= 20) * bowl(x))
    found = hopspy.minimize(function, [1, 1], "gss", step_tolerance=0.05)
    assert 5 <= found.failed < 20 and found.status == "failed"


def test_crashes_round_a_point_that_still_works_are_no_outage():
    function = Logged(lambda x: 1 / bool(x @ x < 1e-12) + bowl(x))
    found = hopspy.minimize(function, [0, 0], "gss", step_tolerance=1e-9)
    assert found.status == "converged" and found.failed > 60
    assert found.nfev == len(function.points)
    assert sum(not x.any() for x in function.points) <= 3  # ever more seldom


def test_points_that_the_evaluator_refuses_are_no_outage():
    function = Logged(lambda x: math.nan if len(function.points) > 5 else bowl(x))
    found = hopspy.minimize(function, [1, 1], "gss")
    assert found.status == "stalled" and "all failed" in found.message
    assert len(set(map(tuple, function.points))) == len(function.points)


def test_failures_are_counted_by_kind_on_standard_error():
    body = "'No mesh' if x > 0.9 else 1 / 0 if y > 0.9 else (x - 0.3) ** 2 + y**2"
    done, result = result_of(python_deck(body))
    summary = f"{result['failed']} of {result['evaluations']} evaluations failed: "
    (line,) = (line for line in done.stderr.splitlines() if summary in line)
    assert '"No mesh"' in line and '"ZeroDivisionError"' in line and done.returncode == 0
