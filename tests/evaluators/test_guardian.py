"""No simulator outlives the process that has started it."""

import os
import signal

import pytest
from faults import PYTHON_MODEL, assert_ended, hang_from, hung, model, running, wait_until_guarded
from support import bowl_script, calls, hopspack_deck

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("workers", [1, 3])
def test_simulators_and_their_children_end_after_sigkill(workers):
    bowl_script(before=hang_from(4))
    with running("hopspy", hopspack_deck(), "--workers", str(workers)) as process:
        wait_until_guarded(2 * workers)
        process.kill()
        assert_ended(hung())


def function_that_calls_a_program():
    bowl_script(before=hang_from(1))
    model(before='subprocess.run(["./sim", "in", "out", "1", "F"])')
    return hopspack_deck(evaluator=PYTHON_MODEL)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_what_a_function_starts_in_the_runs_own_process_ends_with_it(number):
    with running("hopspy", function_that_calls_a_program()) as process:
        wait_until_guarded(2)
        process.send_signal(number)
        assert_ended(hung())


def test_what_a_function_starts_ends_with_its_worker():
    with running("hopspy", function_that_calls_a_program(), "--timeout", "600"):
        wait_until_guarded(2)
        first = hung()
        os.kill(int(calls()[0][0]), signal.SIGKILL)
        assert_ended(first)
