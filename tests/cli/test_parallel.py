"""Several evaluations at once, and what becomes of them when the run stops."""

import json
import os
import signal
from pathlib import Path

import pytest
from decks import command, files, solve
from faults import HANG, assert_ended, hung, until
from support import bowl_script, calls, hopspack_deck, start, wait_for

from hopspy.api.running import run_quietly
from hopspy.deck.reader import read_deck
from hopspy.mediator.events import Listener
from hopspy.output.result import summarize

pytestmark = pytest.mark.usefixtures("folder")

CACHE = '"Cache Output File" string "cache"\n"Solution File" string "best"\n'


@pytest.mark.parametrize(("threads", "options"), [(4, []), (2, ["--workers", "3"])])
def test_three_workers_run_three_evaluations_at_once(threads, options):
    three = until("[ $(wc -l < counts) -ge 3 ]")
    bowl_script(before=f"touch busy.$3; ls busy.* | wc -l >> counts; {three}; rm busy.$3")
    deck = hopspack_deck(mediator=f'"Number Threads" int {threads}')
    command(deck, "--max-evaluations", "9", "--json", "result", *options)
    workers = json.loads(Path("result").read_text())["workers"]
    assert [each["evaluations"] > 0 for each in workers] == [True] * 3
    assert max(map(int, Path("counts").read_text().split())) == 3


def test_a_synchronous_run_does_not_depend_on_the_order_of_results():
    mediator, citizen = '"Synchronous Evaluations" bool true', '"Use Random Order" bool false'
    deck = hopspack_deck("", "", mediator, f'{citizen}\n"Step Tolerance" double 0.05')
    runs = []
    for delay in "$(($3 % 4))", "$((3 - $3 % 4))":
        bowl_script(before=f"sleep 0.0{delay}")
        runs.append((solve(deck, workers=4).x.tolist(), sorted(calls())))
        os.remove("calls.log")
    assert runs[0] == runs[1]


def test_reaching_the_target_ends_every_evaluator_and_its_children():
    others_hang = until('[ "$(cat hung 2>&- | wc -l)" = 2 ]')
    bowl_script(before=f'if [ "$3" = 0 ]; then {others_hang}; else {HANG}; fi')
    result = solve(hopspack_deck('"Objective Target" double 1', "", CACHE), workers=3)
    assert (result.status, result.nfev, len(hung())) == ("target_reached", 1, 4)
    assert_ended(hung())
    assert files() == {"deck.txt", "sim", "calls.log", "hung", "cache", "best"}


def test_results_that_come_in_as_the_run_stops_are_kept():
    """The first result meets the target, but is not let through until the others have ended."""

    class Holder(Listener):
        def evaluated(self, evaluation):
            Path("go").touch()
            wait_for(lambda: len(calls()) == 3 and not list(Path().glob("input.*")))

    bowl_script(before=f'[ "$3" = 0 ] || {until("[ -e go ]")}')
    mediator = f'{CACHE}"Number Threads" int 4\n"Maximum Exchange Return" int 1'
    plan = read_deck(hopspack_deck('"Objective Target" double 1', "", mediator))
    result = summarize(run_quietly(plan, listeners=[Holder()]))
    assert (result.status, result.nfev) == ("target_reached", 3)
    assert Path("cache").read_text().count("\n") == 3


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_keeps_what_has_finished_and_leaves_nothing_running(number, workers):
    bowl_script(before=f'if [ "$3" -ge 2 ]; then {HANG}; fi')
    deck = hopspack_deck(mediator=f'{CACHE}"Synchronous Evaluations" bool true')
    with start(deck, "--workers", str(workers)) as process:
        try:
            wait_for(lambda: len(hung()) == 2 * workers)
        finally:
            process.send_signal(number)
        stdout, stderr = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in stderr) == (128 + number, False)
    assert_ended(hung())
    assert "Mediator best point found:\n  Tag=0," in stdout
    assert "Number executed by workers =    2\n" in stdout
    assert Path("cache").read_text().count("\n") == 2
    assert files() == {"deck.txt", "sim", "calls.log", "hung", "cache"}
