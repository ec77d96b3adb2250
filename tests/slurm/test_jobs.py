"""The cluster example, and the layouts of the manual, under a real Slurm."""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from faults import journal, result
from pages import blocks
from support import ROOT, script, wait_for

pytestmark = pytest.mark.usefixtures("example")
JOURNAL = ".hopspy/params-0001.jsonl"
IS_OPEN_MPI = not Path(sys.executable).with_name("mpiexec.hydra").exists()
SOLVER = f"""#!{sys.executable}
import subprocess, sys
from mpi4py import MPI
ranks = MPI.COMM_WORLD.allreduce(1)
if MPI.COMM_WORLD.rank == 0:
    print(ranks, file=open("ranks", "a"))
    subprocess.run(["./fin.sh", *sys.argv[1:]], check=True)
"""


@pytest.fixture
def example(folder, slurm, monkeypatch):
    """The example, whose simulator logs its points, hangs on demand, and exits with 1 if told."""
    for name, value in slurm.items():
        monkeypatch.setenv(name, value)
    shutil.copytree(ROOT / "examples/cluster", folder, dirs_exist_ok=True)
    first, rest = Path("fin.sh").read_text().split("\n", 1)
    log = 'echo $(tail -n 3 "$1") >> begun'
    hang = "[ -e hang ] && echo $$ >> hung; while [ -e hang ]; do sleep 0.2; done"
    script("fin.sh", f"{first}\ntrap 'exit 1' TERM USR1 USR2\n{log}\n{hang}\n{rest}")
    monkeypatch.setenv("FIN_SECONDS", "0.3")
    yield
    command("scancel", "--me", "--signal=KILL", "--full")
    command("scancel", "--me")
    wait_for(lambda: not command("squeue", "--noheader").stdout)


def command(*words):
    return subprocess.run(words, capture_output=True, text=True, timeout=120)


def submit(*words):
    done = command("sbatch", "--parsable", "--output=job.log", *words)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def state(job):
    return command("squeue", "--noheader", "--states=all", "--format=%T", "-j", job).stdout.strip()


def finish(job):
    wait_for(lambda: not command("squeue", "--noheader", "-j", job).stdout, 240)
    assert f"{ROOT}/hopspy" not in log()  # as in a traceback
    return state(job)


def log():
    return Path("job.log").read_text()


def lines(name):
    return Path(name).read_text().splitlines() if Path(name).exists() else []


def hang_all(workers=6):
    """Let the run get under way, and then hold every worker in mid-evaluation."""
    wait_for(lambda: len(journal(JOURNAL)) >= 12, 120)
    Path("hang").touch()
    wait_for(lambda: len(lines("hung")) >= min(workers, 3))
    time.sleep(1)


def assert_solved_with_nothing_lost():
    made = journal(JOURNAL)
    assert result()["status"] == "converged", log()
    assert result()["x"] == pytest.approx([4, 0.5, 0.25], abs=0.02)
    assert {each["message"] for each in made} == {"Success"}
    assert len({tuple(each["x"]) for each in made}) == len(made) == result()["evaluations"]
    # Only what was in flight at the interruption or at the end may have no result.
    assert len(lines("begun")) - len(made) <= len(lines("hung")) + 6


def resume(name="job.slurm"):
    assert not [pid for pid in lines("hung") if psutil.pid_exists(int(pid))]
    Path("hang").unlink()
    assert finish(submit(name)) == "COMPLETED", log()
    assert_solved_with_nothing_lost()


def test_the_run_stops_before_the_time_limit():
    job = submit("--time=1", "job.slurm")
    hang_all()
    assert finish(job) == "COMPLETED" and result()["status"] == "max_time"
    assert "near its time limit" in log() and Path("best.txt").exists()
    resume()


def test_a_requeued_job_goes_on():
    job = submit("job.slurm")
    hang_all()
    command("scontrol", "requeue", job)
    wait_for(lambda: state(job) == "PENDING")
    Path("hang").unlink()
    command("scontrol", "update", f"JobId={job}", "StartTime=now")
    assert finish(job) == "COMPLETED" and "resuming after" in log()
    assert_solved_with_nothing_lost()


def test_a_suspension_is_no_timeout():
    deck = Path("params.txt")
    deck.write_text(deck.read_text().replace('"Timeout" double 600', '"Timeout" double 15'))
    job = submit("job.slurm")
    hang_all()
    command("scontrol", "suspend", job)
    assert state(job) == "SUSPENDED"
    time.sleep(20)
    command("scontrol", "resume", job)
    time.sleep(2)
    Path("hang").unlink()
    assert finish(job) == "COMPLETED"
    assert_solved_with_nothing_lost()


@pytest.mark.parametrize("whom", [["--batch"], ["--full"], []], ids=["script", "all", "steps"])
def test_a_warning_signal_stops_the_run(whom):
    job = submit("job.slurm")
    hang_all()
    command("scancel", "--signal=USR1", *whom, job)
    finish(job)
    assert result()["status"] == "interrupted", log()
    resume()


def test_a_cancelled_job_records_no_failure():
    job = submit("job.slurm")
    hang_all()
    command("scancel", job)
    assert finish(job) == "CANCELLED"
    resume()


def test_srun_without_pmi_is_refused_once():
    done = command("srun", "-n", "6", "hopspy-mpi", "params.txt")
    assert done.returncode == 1 and done.stderr.count("--mpi=pmix") == 1, done.stderr
    assert not lines("begun") and "MPI_Init" not in done.stderr


@pytest.mark.parametrize(("tasks", "name"), [(6, "hopspy"), (1, "hopspy-mpi")])
def test_srun_makes_one_run(tasks, name):
    done = command("srun", "-n", str(tasks), name, "params.txt", "--max-evaluations", "5")
    assert done.returncode == 0 and done.stderr.count("--mpi=pmix") == (tasks > 1), done.stderr
    assert len(lines("begun")) == 5 and not list(Path().glob(".hopspy-*"))


def test_srun_with_pmi_shares_the_run():
    interface = "--mpi=pmix" if IS_OPEN_MPI else "--mpi=pmi2"
    done = command("srun", interface, "-n", "4", "hopspy-mpi", "params.txt", "--json=result.json")
    assert done.returncode == 0 and len(result()["workers"]) == 3, done.stderr
    assert_solved_with_nothing_lost()


def layout(heading):
    """The manual's script under this heading, and the deck with the evaluator that it names."""
    section = (ROOT / "docs/clusters.md").read_text().split(f"### {heading}\n")[1]
    text = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]
    text = text if IS_OPEN_MPI else text.replace("--mpi=pmix", "--mpi=pmi2")
    script("layout.slurm", text.replace("--resume", '--resume --json result.json "$@"'))
    evaluator = re.search(r'"Executable Name" string ".*"', text)[0]
    deck = Path("params.txt")
    deck.write_text(deck.read_text().replace('"Executable Name" string "./fin.sh"', evaluator))
    script("solver", SOLVER)
    return "layout.slurm"


@pytest.mark.parametrize(
    ("heading", "ranks"),
    [("On its rank's cores", 1), ("With its own mpirun", 2), ("As steps of the job", 2)],
)
def test_an_evaluator_may_be_an_mpi_program(heading, ranks):
    assert finish(submit(layout(heading), "--max-evaluations", "8")) == "COMPLETED", log()
    assert lines("ranks") == [str(ranks)] * 8 and result()["failed"] == 0, log()
    assert len({each["worker"] for each in journal(JOURNAL)}) >= 3


@pytest.mark.parametrize("whom", [["--full", "--signal=USR1"], []], ids=["warned", "cancelled"])
def test_steps_that_are_signalled_have_not_failed(whom):
    job = submit(layout("As steps of the job"))
    hang_all(4)
    command("scancel", *whom, job)
    finish(job)
    assert (result()["status"], result()["failed"]) == ("interrupted", 0), log()
    resume("layout.slurm")


def test_the_manuals_script_runs():
    script("manual.slurm", blocks("docs/clusters.md", "sh")[0])
    assert finish(submit("manual.slurm")) == "COMPLETED", log()
    assert_solved_with_nothing_lost()


@pytest.mark.skipif(IS_OPEN_MPI, reason="it uses no MPI, and runs in the other environment")
def test_dask_jobqueue_submits_the_workers():
    """The manual's script, with the queue and the sizes of this cluster, which has no network."""
    text = blocks("docs/clusters.md", "python")[0]
    site = 'queue="all", interface="lo", job_directives_skip=["--mem"], cores=1'
    Path("jobs.py").write_text(text.replace('queue="batch", cores=8', site))
    done = command(sys.executable, "jobs.py")
    made = journal(JOURNAL)
    assert done.returncode == 0 and "F= 1.000e+00" in done.stdout, done.stderr
    assert {each["message"] for each in made} == {"Success"}
    assert len({each["worker"] for each in made}) > 1
