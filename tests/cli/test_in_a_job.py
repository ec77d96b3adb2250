"""What a scheduler does to a run, with stand-ins. tests/slurm has the real one."""

import os
import signal
import time
from contextlib import ExitStack, chdir
from pathlib import Path

import psutil
import pytest
from faults import (
    HANG,
    PYTHON_MODEL,
    assert_ended,
    customized,
    held_timers,
    hung,
    journal,
    mend,
    model,
    output,
    release_timer,
    result,
    running,
    until,
)
from support import ENVIRONMENT, bowl_script, calls, hopspack_deck, run, script, wait_for

from hopspy.cluster import time_limit
from hopspy.evaluators.processes import launcher
from hopspy.evaluators.processes.control import spawn
from hopspy.evaluators.processes.supervisor import RunningTimer, Supervisor

pytestmark = pytest.mark.usefixtures("folder")
JSON = ("--json", "result.json")


def task(number):
    step = {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "3", "SLURM_PROCID": str(number)}
    return ENVIRONMENT | step


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_of_twin_tasks_one_makes_the_run_even_if_the_others_come_late(order):
    bowl_script()
    tasks = [run(hopspack_deck(), "--max-evaluations", "3", env=task(number)) for number in order]
    assert [each.returncode for each in tasks] == [0, 0, 0] and len(calls()) == 3
    assert sum(each.stderr.count("srun --mpi=pmix") for each in tasks) == 1
    assert not list(Path().glob(".hopspy-*"))


def test_of_twin_tasks_at_once_one_makes_the_run():
    bowl_script()
    words = "hopspy", hopspack_deck(), "--max-evaluations", "3"
    with ExitStack() as stack:
        tasks = [stack.enter_context(running(*words, env=task(number))) for number in range(3)]
        assert [each.wait(60) for each in tasks] == [0, 0, 0] and len(calls()) == 3


def test_tasks_with_their_own_folder_or_command_line_each_make_their_run():
    for number, (name, seed) in enumerate([("a", "0"), ("b", "0"), ("b", "1")]):
        os.makedirs(name, exist_ok=True)
        with chdir(name):
            bowl_script()
            run(hopspack_deck(), "--max-evaluations", "3", "--seed", seed, env=task(number))
    assert len(list(Path().glob("*/.hopspy/*"))) == 3


@pytest.mark.parametrize("ending", ["exit 1", "exit 0", 'printf "1\\nDNE\\n" > "$2"; exit'])
@pytest.mark.parametrize("workers", ["1", "2"])
def test_an_evaluator_that_answers_the_jobs_signal_in_its_own_way_has_not_failed(ending, workers):
    """The evaluator ends first. hopspy's waits are stretched, so that no load makes it late."""
    patient = "import hopspy.evaluators.processes.supervisor as s; s.Watch._hold = lambda *_: 100"
    bowl_script(before=f'[ "$3" = 0 ] && {{ echo $$ >> hung; {ending}; }}; sleep 300')
    words = "hopspy", hopspack_deck(), "--workers", workers, *JSON
    with running(*words, env=customized(patient)) as process:
        wait_for(hung)
        assert_ended(hung())
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == 128 + signal.SIGUSR1
    assert journal() == [] and result()["failed"] == 0


@pytest.mark.parametrize("run_is_stopped", [False, True])
@pytest.mark.parametrize("line", ["kill -TERM $$", "sleep 0.1; exit 1"])
def test_a_failure_is_held_back_for_the_runs_own_signal(line, run_is_stopped, monkeypatch):
    supervisor, child = Supervisor(None), spawn(None, [line], os.environb)
    with supervisor.watching(0, child.pid) as watch:
        status = child.wait()
    monkeypatch.setattr(time, "sleep", lambda _: run_is_stopped and supervisor.cancel_all())
    assert watch.was_interrupted(status) is run_is_stopped


def test_a_function_that_fails_of_the_signal_has_not_failed():
    model('try: open("asleep", "w"); time.sleep(300)\n    except BaseException: return "Killed"')
    with running("hopspy", hopspack_deck(evaluator=PYTHON_MODEL), *JSON) as process:
        wait_for(Path("asleep").exists)
        process.terminate()
        assert process.wait(60) == 128 + signal.SIGTERM
    assert journal() == []


def test_in_a_job_a_warning_to_the_evaluator_alone_stops_the_run():
    bowl_script(before='[ "$3" = 0 ] || kill -USR1 $$')
    done = run(hopspack_deck(), *JSON, env=ENVIRONMENT | {"SLURM_JOB_ID": "own"})
    assert (done.returncode, len(journal()), result()["failed"]) == (128 + signal.SIGUSR1, 1, 0)


def test_the_run_stops_before_the_end_that_slurm_gives():
    bowl_script(before=HANG)
    soon = "import os, time; os.environ['SLURM_JOB_END_TIME'] = str(int(time.time()) + 5)"
    late_import = "import hopspy.cli.running"  # so that a slow start does not pass the end
    done = run(hopspack_deck(), env=customized(f"{late_import}; {soon}"))
    assert "near its time limit" in done.stderr and "--resume" in done.stderr
    assert journal() == []


def squeue_says(monkeypatch, *answers):
    """A squeue that gives these answers in turn."""
    Path("answers").write_text("".join(f"8 9:00:00\\n7 {answer}\n" for answer in answers))
    script("squeue", '#!/bin/sh\nprintf "$(head -n 1 answers)"; sed -i.old 1d answers\n')
    monkeypatch.setenv("PATH", f"{os.getcwd()}:{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_JOB_ID", "7")


@pytest.mark.parametrize(
    ("answers", "waits", "stops"),
    [
        (["1-02:03:04", "0:59"], [93784 - 60], True),
        (["1:00:00", "11:00", "1:00"], [3540, 600], True),  # it was suspended for ten minutes
        (["2:00", "INVALID"], [90], True),
        (["NOT_SET"], [], False),
    ],
)
def test_the_limit_is_asked_for_again_when_it_is_near(answers, waits, stops, monkeypatch):
    class Instant:
        def wait(self, seconds):
            waited.append(seconds)

        def is_set(self):
            return False

    waited, stopped = [], []
    squeue_says(monkeypatch, *answers)
    time_limit._follow(stopped.append, Instant())
    assert (waited, bool(stopped)) == (waits, stops)


def test_a_timer_passes_over_a_suspension(monkeypatch):
    clock, rang = [0.0], []

    def wait(seconds):
        clock[0] += seconds + 5000 * (30 <= clock[0] < 31)

    timer = RunningTimer(100, lambda: rang.append(clock[0]))
    monkeypatch.setattr(timer.finished, "wait", wait)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: clock[0])
        timer.run()
    assert rang == [pytest.approx(5100, abs=1)]


def test_a_suspended_job_does_not_time_out():
    bowl_script(before=f"echo $$ >> hung; {until('[ -e mended ]')}")
    options = "--timeout", "5", "--max-evaluations", "1", *JSON
    with running("hopspy", hopspack_deck(), *options, env=held_timers()) as process:
        wait_for(hung)
        release_timer()
        wait_for(lambda: not Path("due").exists())
        job = [psutil.Process(pid) for pid in (process.pid, *hung())]
        for member in job:
            member.suspend()
        time.sleep(5.5)
        for member in job:
            member.resume()
        time.sleep(0.3)
        mend()
        assert process.wait(60) == 0, output()
    assert (result()["evaluations"], result()["failed"]) == (1, 0)


LATE = "import hopspy.evaluators.processes.late_files as late; late._PATIENCE = 100"  # for any load


def test_an_output_file_may_appear_late():
    script("sim", '#!/bin/sh\n(sleep 0.3; printf "1\\n7\\n" > "$2") > /dev/null 2>&1 &\n')
    run(hopspack_deck(), "--max-evaluations", "2", *JSON, env=customized(LATE))
    assert (result()["f"], result()["failed"]) == (7, 0)


def test_a_templates_output_file_may_appear_late():
    script("sim", "#!/bin/sh\n(sleep 0.3; echo cost 7 > out) > /dev/null 2>&1 &\n")
    evaluator = """"Evaluator Type" string "Template"
"Executable Name" string "./sim {x1} {x2}"
"Output File" string "out"
"Objective Pattern" string "cost"
"""
    run(hopspack_deck(evaluator=evaluator), "--max-evaluations", "2", *JSON, env=customized(LATE))
    assert (result()["f"], result()["failed"]) == (7, 0)


@pytest.mark.parametrize(
    "lack",
    [
        "del os.waitid",
        "del os.posix_spawn",
        "def spawn(*_, **__): raise NotImplementedError\nos.posix_spawn = spawn",
    ],
    ids=["waitid", "posix_spawn", "setsid"],
)
def test_a_python_that_lacks_a_system_call_still_runs_and_ends_evaluators(lack):
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}')
    environment = held_timers()
    with open("site/sitecustomize.py", "a") as file:
        file.write(lack)
    options = "--timeout", "0.1", "--max-evaluations", "2"
    with running("hopspy", hopspack_deck(), *options, env=environment) as process:
        wait_for(hung)
        release_timer()
        assert process.wait(60) == 0
    assert [each["message"] for each in journal()] == ["Timed out.", "Success"]
    assert_ended(hung())


@pytest.mark.parametrize(("system", "maxrss"), [("linux", 51200), ("darwin", 52428800)])
def test_peak_memory_is_in_megabytes(system, maxrss, monkeypatch):
    monkeypatch.setattr(launcher.sys, "platform", system)
    assert launcher.megabytes(maxrss) == 50
