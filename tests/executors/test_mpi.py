"""Real MPI jobs, under the mpirun that comes first in PATH."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import chdir, suppress
from pathlib import Path

import psutil
import pytest
from decks import appspack_deck, command
from faults import (
    HANG,
    PYTHON_MODEL,
    assert_ended,
    customized,
    hang_from,
    held_timers,
    hung,
    journal,
    meeting_of,
    mend,
    model,
    output,
    points,
    release_timer,
    result,
    running,
    until,
    wait_until_guarded,
)
from support import (
    MPI_SITE,
    bowl_script,
    calls,
    hopspack_deck,
    needs_mpi,
    run,
    wait_for,
)

from hopspy.citizens.registry import METHODS

pytestmark = [pytest.mark.usefixtures("folder"), needs_mpi]

IN_EACH_FOLDER = """import contextlib, sys
from hopspy.cli.mpi import main
for method in sys.argv[1:]:
    sys.argv[1:] = f"deck.txt --method {method} --max-evaluations 12 --json result.json".split()
    with contextlib.chdir(method), open("output.log", "a") as log, contextlib.redirect_stdout(log):
        try:
            main()
        except SystemExit as ended:
            assert not ended.code, method
"""


def job(ranks, *arguments, env=MPI_SITE):
    command = "mpirun", "-np", str(ranks), "hopspy-mpi", *arguments, "--json", "result.json"
    return running(*command, env=env)


def finish(process):
    status = process.wait(120)
    assert "Traceback" not in output()
    return status


def mpirun(ranks, *arguments):
    with job(ranks, *arguments) as process:
        return finish(process)


def ranks_of(process):
    """Not their children, which bear the same name until they start the evaluator."""
    named = {}
    for member in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if member.name() == "hopspy-mpi":
                named[member.pid] = member, member.ppid()
    return [member for member, parent in named.values() if parent not in named]


def test_every_method_runs_on_all_ranks():
    """They share one job, as starting the ranks costs far more than a run."""
    methods = [each.short_name for each in METHODS if each.short_name != "pareto"]
    for method in methods:
        os.mkdir(method)
        with chdir(method):
            bowl_script()
            hopspack_deck()
    program = sys.executable, "-m", "mpi4py", "-c", IN_EACH_FOLDER  # an error aborts every rank
    with running("mpirun", "-np", "3", *program, *methods, env=MPI_SITE) as process:
        assert finish(process) == 0, output()
    for method in methods:
        with chdir(method):
            assert_both_workers_are_accounted_for()


def assert_both_workers_are_accounted_for():
    assert len(set(points())) == len(calls()) >= len(journal()) == result()["evaluations"]
    assert {each["worker"] for each in journal()} == {1, 2}
    for each in result()["workers"]:
        assert each["busy"] + each["idle"] == pytest.approx(result()["seconds"])
        assert f"Worker #{each['worker']}: {each['evaluations']:4d} executed, busy" in output()


def test_a_python_function_runs_and_only_rank_0_reads_the_deck():
    model(meeting_of(2))
    deck = hopspack_deck(evaluator=PYTHON_MODEL, citizen='"Step Tolerance" double 0.002')
    first, others = ["-np", "1", "hopspy-mpi", deck], ["-np", "2", "hopspy-mpi", "missing"]
    with running("mpirun", *first, ":", *others, env=MPI_SITE) as process:
        assert finish(process) == 0
    assert min(each["f"][0] for each in journal()) < 1e-3
    assert len({pid for pid, _ in calls()}) == 2


def test_a_slow_point_holds_up_no_other_and_the_breakdown_is_appspacks():
    slow = until("[ $(wc -l < calls.log) -ge 8 ]")
    bowl_script(
        before=f"mkdir once 2> /dev/null || {{ mkdir twice 2> /dev/null && {slow}; }}",
        appspack=True,
    )
    assert mpirun(3, appspack_deck(), "--max-evaluations", "8") == 0
    assert min(each["evaluations"] for each in result()["workers"]) <= 2
    assert "Evaluation Breakdown by Processor and Message Type" in output()


@pytest.mark.parametrize(
    ("ranks", "processors", "workers", "says"),
    [
        (1, 3, 1, "only one MPI rank, so the run is serial"),
        (3, 2, 1, "1 of the 3 ranks"),
        (2, 9, 1, "asks for 8 workers, but 2 ranks give only 1"),
    ],
)
def test_the_ranks_and_the_deck_may_disagree(ranks, processors, workers, says):
    bowl_script()
    deck = hopspack_deck(mediator=f'"Number Processors" int {processors}')
    assert mpirun(ranks, deck, "--max-evaluations", "6") == 0
    assert output().count(says) == 1 and len(result()["workers"]) == workers


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        (["missing.txt"], 2, "missing.txt"),
        (["check", "deck.txt"], 2, "run hopspy check instead"),
        (["deck.txt", "--nonsense"], 2, "No such option"),
        (["deck.txt", "--set", "Evaluator/Input Prefix=work/in"], 1, "error: on rank"),
    ],
)
def test_a_fault_on_any_rank_ends_the_job_with_one_message(arguments, status, says):
    Path("work").mkdir()
    bowl_script(before="rm -rf work")
    hopspack_deck()
    assert (mpirun(3, *arguments), output().count(says)) == (status, 1)


def test_an_exception_in_a_citizen_ends_every_rank_and_evaluator():
    Path("mine.py").write_text("""import hopspy
class Broken(hopspy.Citizen):
    def turn(self, points):
        assert not points, "my own fault"
        self.propose([0, 0]), self.propose([1, 1])
""")
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}; {until("[ -s hung ]")}')
    with job(3, hopspack_deck(citizen='"Type" string "mine:Broken"')) as process:
        assert process.wait(120) == 1
    assert output().count("Traceback") == 1
    assert_ended(hung())


@pytest.mark.parametrize(
    ("victim", "number"),
    [("mpirun", signal.SIGTERM), ("a worker", signal.SIGTERM), ("a worker", signal.SIGKILL)],
)
def test_a_job_that_is_stopped_or_killed_is_resumed(victim, number):
    bowl_script(before=hang_from(6))
    with job(3, hopspack_deck(), "--max-evaluations", "20") as process:
        wait_for(lambda: len(hung()) == 4)
        os.kill(process.pid if victim == "mpirun" else psutil.Process(hung()[0]).ppid(), number)
        finish(process)
    assert_ended(hung())
    if number == signal.SIGTERM:
        assert result()["status"] == "interrupted"
        assert "run: mpirun -np 3 hopspy-mpi deck.txt" in output()
    kept, started = {tuple(each["x"]) for each in journal()}, len(calls())
    assert len(kept) >= started - 2
    mend()
    assert mpirun(3, "deck.txt", "--max-evaluations", "20", "--resume") == 0
    again = points()[started:]
    assert len(kept | set(again)) == len(kept) + len(again) == result()["evaluations"] == 20


IMPATIENT = """import hopspy.executors.mpi.executor as executor
executor._SILENCE, executor._SILENCE_AT_EXIT = 4, 2
"""


def test_a_frozen_rank_is_given_up_and_its_point_is_made_by_another():
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}')
    with job(
        3, hopspack_deck(), "--max-evaluations", "6", env=customized(IMPATIENT, MPI_SITE)
    ) as p:
        wait_until_guarded(2)
        psutil.Process(hung()[0]).parent().suspend()
        finish(p)
    assert (result()["evaluations"], result()["failed"]) == (6, 0)
    assert len(points()) == len(set(points())) + 1 == 7 and "does not answer" in output()
    assert_ended(hung())


def largest_share_of_a_core(ranks):
    began, before = time.monotonic(), [sum(rank.cpu_times()[:2]) for rank in ranks]
    time.sleep(1)
    spent = [sum(rank.cpu_times()[:2]) - each for rank, each in zip(ranks, before)]
    return max(spent) / (time.monotonic() - began)


def test_waiting_ranks_do_not_spin():
    bowl_script(before=f"echo $$ >> hung; {until('[ -e mended ]')}")
    with job(4, hopspack_deck(), "--max-evaluations", "1") as process:
        wait_for(hung)
        ranks = ranks_of(process)
        assert len(ranks) == 4
        wait_for(lambda: largest_share_of_a_core(ranks) < 0.1, 30)  # some may be starting yet
        mend()
        assert finish(process) == 0


def test_a_timeout_frees_a_rank():
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}')
    options = "--timeout", "0.1", "--max-evaluations", "2"
    with job(2, hopspack_deck(), *options, env=held_timers(MPI_SITE)) as process:
        wait_for(hung)
        release_timer()
        assert finish(process) == 0
    assert [each["message"] for each in journal()] == ["Timed out.", "Success"]
    assert_ended(hung())


@pytest.mark.parametrize(("launcher", "sizes"), [("", ["1"]), ("mpirun -np 2", ["2", "2"])])
def test_an_evaluator_may_be_an_mpi_program(launcher, sizes):
    Path("inner.py").write_text(
        "from mpi4py import MPI\nprint(MPI.COMM_WORLD.allreduce(1), end=' ')"
    )
    inner = f"{launcher} {shlex.quote(sys.executable)} inner.py >> sizes || exit 1"
    bowl_script(before=f"env > seen; {inner}")
    assert mpirun(2, hopspack_deck(), "--max-evaluations", "2") == 0
    assert sorted(Path("sizes").read_text().replace(" ", "")) == sizes * 2
    assert "fork" not in output()
    names = [line.split("=")[0] for line in Path("seen").read_text().splitlines()]
    assert not {"PMI_RANK", "PMI_FD", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"} & set(names)


def test_an_evaluator_keeps_the_users_settings_and_the_allocation_but_not_the_step():
    kept = ["HYDRA_LAUNCHER=fork", "PMIX_MCA_psec=native", "PRTE_MCA_ras=x", "OMPI_DIR=/opt/ompi"]
    kept += ["PMI_TIME=9", "SLURM_JOB_ID=own", "SLURM_CPUS_PER_TASK=2"]
    step = ["SLURM_STEP_ID=0", "SLURM_STEPID=0", "SLURM_STEP_NUM_TASKS=2", "SLURM_PROCID=1"]
    bowl_script(before="env > seen")
    words = "hopspy-mpi", hopspack_deck(), "--max-evaluations", "1"
    with running("mpirun", "-np", "2", "env", *kept, *step, *words, env=MPI_SITE) as process:
        assert finish(process) == 0
    seen = set(Path("seen").read_text().splitlines())
    assert seen >= {*kept, "HYDRA_RMK=user"} and not seen & set(step)


@pytest.mark.parametrize("skew", [-3600, 3600])
def test_times_are_by_the_clock_of_rank_0(skew):
    skewed = f"""import os, time
if "2" in (os.environ.get("PMI_RANK"), os.environ.get("OMPI_COMM_WORLD_RANK")):
    time.time = lambda real=time.time: real() + {skew}
"""
    bowl_script(before="sleep 0.05")
    began = time.time()
    with job(3, hopspack_deck(), "--max-evaluations=6", env=customized(skewed, MPI_SITE)) as each:
        assert finish(each) == 0
    assert {each["worker"] for each in journal()} == {1, 2}
    assert all(began < each["start"] < each["end"] - 0.04 < time.time() for each in journal())


def test_tasks_that_srun_has_not_connected_make_no_run_and_one_message():
    bowl_script()
    step = MPI_SITE | {"SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "2"}
    first, second = (
        run(hopspack_deck(), command="hopspy-mpi", env=step | {"SLURM_PROCID": task})
        for task in "01"
    )
    assert (first.returncode, second.returncode, second.stderr, calls()) == (1, 0, "", [])
    assert "srun --mpi=pmix" in first.stderr and "mpirun -np 2" in first.stderr


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ({"MPI4PY_LIBMPI": "/no/libmpi.so"}, "pip install mpich"),
        ({"OMPI_COMM_WORLD_SIZE": "4"}, "another MPI"),
    ],
)
def test_a_missing_or_foreign_mpi_is_explained(setting, says):
    done = run("deck.txt", command="hopspy-mpi", env=MPI_SITE | setting)
    assert done.returncode == 1 and says in done.stderr


def test_a_missing_mpi_is_explained_once():
    with job(2, "deck.txt", env=MPI_SITE | {"MPI4PY_LIBMPI": "/no/libmpi.so"}) as launcher:
        assert (finish(launcher), output().count("no MPI library")) == (1, 1)


@pytest.mark.parametrize(("rank", "count"), [("0", 1), ("1", 0)])
def test_the_plain_command_under_mpirun_gets_one_warning(rank, count, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("MPI_LOCALRANKID", rank)
    assert command("deck.txt").stderr.count("use hopspy-mpi") == count


def test_other_commands_never_load_mpi():
    bowl_script()
    command = [sys.executable, "-X", "importtime", "-m", "hopspy", hopspack_deck(), "--workers=2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mpi4py" not in done.stderr and "distributed" not in done.stderr
