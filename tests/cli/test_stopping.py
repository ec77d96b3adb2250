"""Runs that are stopped from outside, and evaluations that hang or crash."""

import os
import resource
import shlex
import signal
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
from decks import command
from faults import (
    HANG,
    PYTHON_MODEL,
    assert_ended,
    hang_from,
    held_timers,
    hung,
    journal,
    mend,
    model,
    output,
    points,
    release_timer,
    result,
    running,
    until,
)
from support import bowl_script, calls, hopspack_deck, run, script, wait_for

import hopspy

pytestmark = pytest.mark.usefixtures("folder")

JSON = ("--json", "result.json")
PYTHON_HANG = f"subprocess.run({HANG!r}, shell=True)"
BREAK = '"Break Obsolete Evaluations" bool true'


def resume_as_told(text, by=command, **more):
    mend()
    name, *arguments = shlex.split(text.split("to go on from here, run: ")[1].splitlines()[0])
    assert name == "hopspy"
    return by(*arguments, **more)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_signal_that_another_thread_receives_stops_the_run(workers):
    bowl_script(before=HANG)
    with running("hopspy", hopspack_deck(), "--workers", workers, "--max-time", "999") as process:
        wait_for(lambda: len(hung()) == 2 * int(workers))
        threads = {thread.id for thread in psutil.Process(process.pid).threads()}
        os.kill(min(threads - {process.pid}), signal.SIGTERM)  # Linux prefers that very thread
        assert process.wait(60) == 128 + signal.SIGTERM
    assert_ended(hung())


def signal_whole_job(pid, evaluator, number):
    """As a scheduler does. hopspy is held meanwhile, so that to it the two come at once."""
    process = psutil.Process(pid)
    process.suspend()
    wait_for(lambda: process.status() == psutil.STATUS_STOPPED)
    os.kill(evaluator, number)
    assert_ended([evaluator])
    process.send_signal(number)
    process.resume()


@pytest.mark.parametrize(
    ("number", "whole_job"),
    [
        (signal.SIGTERM, False),
        (signal.SIGINT, False),
        (signal.SIGHUP, False),
        (signal.SIGUSR1, False),
        (signal.SIGUSR2, False),
        (signal.SIGXCPU, False),
        (signal.SIGTERM, True),
        (signal.SIGUSR1, True),
    ],
)
def test_a_signal_stops_in_good_order_and_the_printed_command_goes_on(number, whole_job):
    bowl_script(before=hang_from(6).replace("trap '' TERM;", "" if whole_job else "trap '' TERM;"))
    deck = hopspack_deck(mediator='"Solution File" string "best"')
    arguments = deck, "--max-evaluations", "20", *JSON
    with running("env", "--default-signal", "hopspy", *arguments) as process:
        wait_for(hung)
        if whole_job:
            signal_whole_job(process.pid, hung()[0], number)
        else:
            process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert_ended(hung())
    assert "best point found" in output() and not Path("best").exists()
    assert (result()["status"], result()["failed"], len(journal())) == ("interrupted", 0, 5)
    assert result()["f"] == min(each["f"][0] for each in journal())
    assert resume_as_told(output()).returncode == 0
    assert (len(points()), len(set(points())), result()["evaluations"]) == (21, 20, 20)


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_signal_breaks_into_a_python_function(workers):
    model('if x[0] or x[1]: open("asleep", "w"); time.sleep(300)')
    deck = hopspack_deck(evaluator=PYTHON_MODEL)
    with running("hopspy", deck, "--workers", workers, *JSON) as process:
        wait_for(lambda: Path("asleep").exists() and journal())
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert (result()["x"], result()["evaluations"]) == ([0, 0], 1)
    assert_ended([pid for pid, _ in calls()])


@pytest.mark.parametrize("workers", ["1", "2"])
def test_the_time_limit_is_a_normal_stop_that_can_be_resumed(workers):
    bowl_script(before=f'[ "$3" -ge 1 ] && [ ! -e mended ] && {HANG}')
    options, held = ("--max-time", "0.1", "--workers", workers, *JSON), held_timers()
    with running("hopspy", hopspack_deck(), *options, env=held) as process:
        wait_for(lambda: len(hung()) == 2 * int(workers))
        release_timer()
        assert (process.wait(60), result()["status"], result()["x"]) == (0, "max_time", [0, 0])
    assert_ended(hung())
    assert "resuming after 1 evaluation" in resume_as_told(output(), run, env=held).stderr
    assert result()["status"] == "converged"


def test_the_limits_are_seconds_by_the_real_clock():
    bowl_script(before="sleep 300")
    deck = hopspack_deck('"Initial X" vector 2 0 0\n"Initial F" vector 1 9')
    command(deck, "--timeout", "0.3", "--max-evaluations", "1")
    [only] = journal()
    assert only["message"] == "Timed out." and 0.29 < only["end"] - only["start"] < 60
    began = time.monotonic()
    assert hopspy.solve(deck, overrides={"Mediator/Maximum Time": 0.3}).status == "max_time"
    assert 0.29 < time.monotonic() - began < 60


@pytest.mark.parametrize(
    ("evaluator", "hang"),
    [("", HANG), ("", HANG.replace("sleep", "setsid sleep")), (PYTHON_MODEL, "")],
    ids=["children", "a child in another session", "function"],
)
def test_a_timeout_ends_the_whole_family_and_fails_only_that_point(evaluator, hang):
    bowl_script(before=f"[ -e hung ] || {hang}" if hang else "")
    model(f'if not os.path.exists("hung"): {PYTHON_HANG}')
    options = "--timeout", "0.1", "--retries", "2", "--max-evaluations", "4"
    deck = hopspack_deck(evaluator=evaluator)
    with running("hopspy", deck, *options, env=held_timers()) as process:
        wait_for(hung)
        release_timer()
        assert process.wait(60) == 0
    assert Counter(each["message"] for each in journal()) == {"Success": 3, "Timed out.": 1}
    assert len(set(points())) == 4
    assert_ended(hung())


def test_a_slow_import_does_not_count_towards_the_timeout():
    model()
    with open("model.py", "a") as file:
        file.write('open("due", "w"); time.sleep(0.3); os.unlink("due")\n')  # see release_timer
    options = "--timeout", "0.05", "--max-evaluations", "2", *JSON
    run(hopspack_deck(evaluator=PYTHON_MODEL), *options, env=held_timers())
    assert (result()["evaluations"], result()["failed"]) == (2, 0)


@pytest.mark.parametrize(
    ("failure", "retries", "tries"),
    [
        ("exit 3", 0, 1),
        ("exit 3", 2, 3),
        ("kill -SEGV $$", 1, 2),
        ("exit 0", 1, 2),
        ('echo "No mesh" > "$2"; exit', 2, 1),
    ],
)
def test_only_a_crash_is_tried_again_and_under_a_new_tag(failure, retries, tries):
    bowl_script(before=f'case "$x $y" in 0.0*" 0.0"*) ulimit -c 0; {failure};; esac')
    overrides = {"Evaluator/Retries": retries}
    for budget in (4, 8):  # a resumed run makes none of the tries again
        found = hopspy.solve(
            hopspack_deck(), max_evaluations=budget, overrides=overrides, resume=True
        )
    assert (points().count((0, 0)), found.failed, found.nfev) == (tries, tries, 8)
    assert len({tag for tag, _ in calls()}) == 8


def test_a_retry_that_works_gives_the_point_its_value():
    model('if not os.path.exists("crashed"): open("crashed", "w"); os._exit(9)')
    options = "--retries", "1", "--max-evaluations", "2", "--timeout", "60"
    command(hopspack_deck(evaluator=PYTHON_MODEL), *options, *JSON)
    assert points() == [(0, 0)] * 2 and result()["f"] == pytest.approx(0.17)


def test_a_new_best_point_breaks_the_evaluations_that_it_makes_obsolete():
    bowl_script(
        before=f"""case "$x $y" in
"-5.0"*"e-01 1.0"*) mkdir once 2> /dev/null && {HANG};;
"-1.0"*" 0.0"*) {until("[ -s hung ]")};;
esac"""
    )
    problem = '"Initial X" vector 2 -1 1\n"Initial F" vector 1 9\n"Scaling" vector 2 0.5 1'
    command(hopspack_deck(problem, citizen=BREAK), "--workers", "2", *JSON)
    assert (result()["status"], result()["failed"]) == ("converged", 0)
    assert_ended(hung())
    assert result()["evaluations"] == len(journal())
    assert result()["x"] == pytest.approx([0.3, -0.2], abs=0.05)


@pytest.mark.parametrize(
    ("text", "status", "shown"),
    [
        ("1\\n4.5\\n0\\n1\\n2.5", 0, ["exit status: 0", "1 inequality value where", "declares 2"]),
        ("oops", 7, ["exit status: 7", "it wrote:    'oops'"]),
    ],
)
def test_when_the_first_evaluations_all_fail_the_run_shows_why(text, status, shown):
    script("sim", f"#!/bin/sh\necho $3 >> calls.log\nprintf '{text}' > $2\nexit {status}\n")
    done = command(hopspack_deck('"Number Nonlinear Ineqs" int 2'), "--method", "gss")
    assert (done.returncode, len(calls())) == (1, 5)
    for part in ["./sim input.0_FC output.0_FC 0 FC", 'expected:    a line "1"', *shown]:
        assert part in done.stderr


def test_a_full_disk_stops_the_run_and_leaves_a_journal_to_resume():
    def shrink_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    bowl_script()
    done = run(hopspack_deck(), "--max-evaluations", "20", *JSON, preexec_fn=shrink_disk)
    assert done.returncode == 1 and "best point found" in done.stdout
    assert done.stderr.count("cannot write .hopspy/deck-0001.jsonl: File too large") == 1
    assert len(journal()) == len(calls()) - 1
    assert "torn" not in resume_as_told(done.stderr).stderr
    assert (len(calls()), result()["evaluations"]) == (21, 20)


@pytest.mark.parametrize("name", ["Cache Output File", "Solution File", "JSON File"])
@pytest.mark.parametrize(("path", "status"), [("/dev/full", 1), ("nowhere/file", 2)])
def test_a_file_that_cannot_be_written_is_named(name, path, status):
    bowl_script()
    done = command(hopspack_deck(mediator=f'"{name}" string "{path}"'), "--max-evaluations", "3")
    assert done.returncode == status and path in done.stderr
    assert len(journal()) == len(calls()) and bool(calls()) == (status == 1)


def test_nothing_is_evaluated_if_the_journal_cannot_be_begun():
    bowl_script()
    Path(".hopspy").touch()
    done = command(hopspack_deck())
    assert (done.returncode, calls()) == (1, []) and "--no-journal" in done.stderr
    with pytest.raises(hopspy.RunError, match="cannot write nowhere/log"):
        hopspy.minimize(pytest.fail, [0], journal="nowhere/log")
