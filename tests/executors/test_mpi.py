"""Real MPI jobs, under the mpirun that comes first in PATH."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from decks import appspack_deck
from faults import (
    HANG,
    PYTHON_MODEL,
    hang_from,
    hung,
    is_running,
    journal,
    mend,
    model,
    output,
    points,
    result,
    running,
    until,
)
from support import ENVIRONMENT, bowl_script, calls, hopspack_deck, run, wait_for

from hopspy.citizens.registry import METHODS

pytestmark = [
    pytest.mark.usefixtures("folder"),
    pytest.mark.skipif(not shutil.which("mpirun", path=ENVIRONMENT["PATH"]), reason="no MPI"),
]

SITE = {
    **ENVIRONMENT,
    "MPI4PY_RC_RECV_MPROBE": "0",  # matched probes are broken on some clusters
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


def job(ranks, *arguments):
    command = "mpirun", "-np", str(ranks), "hopspy-mpi", *arguments, "--json", "result.json"
    return running(*command, env=SITE)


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


@pytest.mark.parametrize("method", [method.short_name for method in METHODS])
def test_every_method_runs_on_all_ranks(method):
    bowl_script()
    assert mpirun(3, hopspack_deck(), "--method", method, "--max-evaluations", "12") == 0
    assert len(set(points())) == len(calls()) >= len(journal()) == result()["evaluations"]
    assert {each["worker"] for each in journal()} == {1, 2}
    for each in result()["workers"]:
        assert each["busy"] + each["idle"] == pytest.approx(result()["seconds"])
        assert f"Worker #{each['worker']}: {each['evaluations']:4d} executed, busy" in output()


def test_a_python_function_runs_and_only_rank_0_reads_the_deck():
    model()
    deck = hopspack_deck(evaluator=PYTHON_MODEL)
    first, others = ["-np", "1", "hopspy-mpi", deck], ["-np", "2", "hopspy-mpi", "missing"]
    with running("mpirun", *first, ":", *others, env=SITE) as process:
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
    assert mpirun(ranks, hopspack_deck(mediator=f'"Number Processors" int {processors}')) == 0
    assert output().count(says) == 1 and len(result()["workers"]) == workers


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        (["missing.txt"], 2, "missing.txt"),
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
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}; {until("[ -e hung ]")}')
    with job(3, hopspack_deck(citizen='"Type" string "mine:Broken"')) as process:
        assert process.wait(120) == 1
    assert output().count("Traceback") == 1 and not any(map(is_running, hung()))


@pytest.mark.parametrize(
    ("victim", "number"),
    [("mpirun", signal.SIGTERM), ("a worker", signal.SIGTERM), ("a worker", signal.SIGKILL)],
)
def test_a_job_that_is_stopped_or_killed_is_resumed(victim, number):
    bowl_script(before=hang_from(6))
    with job(3, hopspack_deck(), "--max-evaluations", "20") as process:
        wait_for(lambda: len(hung()) == 4)
        worker = psutil.Process(hung()[0]).ppid()
        os.kill(process.pid if victim == "mpirun" else worker, number)
        if number == signal.SIGKILL:
            for pid in hung():
                os.kill(pid, number)
        finish(process)
    if number == signal.SIGTERM:
        assert not any(map(is_running, hung())) and result()["status"] == "interrupted"
        assert "run: mpirun -np 3 hopspy-mpi deck.txt" in output()
    kept, started = {tuple(each["x"]) for each in journal()}, len(calls())
    assert len(kept) >= started - 2
    mend()
    assert mpirun(3, "deck.txt", "--max-evaluations", "20", "--resume") == 0
    again = points()[started:]
    assert len(kept | set(again)) == len(kept) + len(again) == result()["evaluations"] == 20


def test_waiting_ranks_do_not_spin():
    bowl_script(before=f"echo $$ >> hung; {until('[ -e mended ]')}")
    with job(4, hopspack_deck(), "--max-evaluations", "1") as process:
        wait_for(hung)
        ranks, began = ranks_of(process), time.monotonic()
        before = [sum(rank.cpu_times()[:2]) for rank in ranks]
        time.sleep(1.5)
        spent = [sum(rank.cpu_times()[:2]) - each for rank, each in zip(ranks, before)]
        assert len(spent) == 4 and max(spent) < 0.1 * (time.monotonic() - began)
        mend()
        assert finish(process) == 0


def test_a_timeout_frees_a_rank():
    bowl_script(before=f'[ "$3" = 0 ] && {HANG}')
    assert mpirun(3, hopspack_deck(), "--timeout", "3", "--max-evaluations", "2") == 0
    assert result()["failed"] == 1 and hung() and not any(map(is_running, hung()))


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
    assert not [name for name in names if name.startswith(("PMI", "OMPI_COMM", "HYDRA"))]


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ({"MPI4PY_LIBMPI": "/no/libmpi.so"}, "pip install mpich"),
        ({"OMPI_COMM_WORLD_SIZE": "4"}, "another MPI"),
    ],
)
def test_a_missing_or_foreign_mpi_is_explained(setting, says):
    done = run("deck.txt", command="hopspy-mpi", env=SITE | setting)
    assert done.returncode == 1 and says in done.stderr


def test_other_commands_never_load_mpi():
    bowl_script()
    command = [sys.executable, "-X", "importtime", "-m", "hopspy", hopspack_deck(), "--workers=2"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "mpi4py" not in done.stderr and "distributed" not in done.stderr
