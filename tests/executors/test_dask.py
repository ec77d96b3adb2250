"""A real Dask cluster on the loopback interface, whose workers come and go."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
import warnings
from contextlib import ExitStack, chdir, closing
from pathlib import Path

import pytest
from faults import (
    PYTHON_MODEL,
    assert_ended,
    hang_from,
    held_timers,
    hung,
    journal,
    kill_with_children,
    mend,
    model,
    output,
    points,
    release_timer,
    result,
    running,
    wait_until_guarded,
)
from pages import write_readme_files
from support import ENVIRONMENT, ROOT, bowl_script, calls, hopspack_deck, run, wait_for

import hopspy

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("folder")


class Cluster:
    def __init__(self, home):
        self._home = home
        self._processes = []
        with chdir(home):
            self._environment = held_timers()
        self.scheduler = self._start("scheduler", "--port", "0", "--no-jupyter")
        wait_for(lambda: self._address())
        self.options = "--dask", self._address(), "--json", "result.json"

    def _address(self):
        file = self._home / "scheduler.json"
        text = file.read_text() if file.exists() else ""
        return text.rstrip().endswith("}") and json.loads(text)["address"]

    def _start(self, *arguments):
        private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = ["dask", *arguments, *private, "--scheduler-file", "scheduler.json"]
        process = subprocess.Popen(command, cwd=self._home, env=self._environment)
        self._processes.append(process)
        return process

    def add_worker(self, threads=1):
        return self._start("worker", "--no-nanny", "--nthreads", str(threads))

    def close(self):
        for process in self._processes:
            if process.poll() is None:
                kill_with_children(process.pid)
            process.wait()


@pytest.fixture
def own_cluster(tmp_path_factory):
    """One without workers, for a test that breaks it."""
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.add_worker(threads=3)
        yield cluster


def test_the_command_of_the_manual_runs(cluster):
    write_readme_files()
    (line,) = re.findall("^hopspy (.*--dask .*)", (ROOT / "docs/clusters.md").read_text(), re.M)
    done = run(*line.replace("tcp://HOST:PORT", cluster.options[1]).split())
    assert done.returncode == 0 and "Lowest mass" in done.stdout, done.stderr


def test_cases_with_a_definition_run(cluster):
    Path("loads.csv").write_text("case,load\nlight,1\nheavy,3\n")
    Path("deck.txt").write_text("""@ "Variable n"
"Values" list 1 2 4 8
@ "Response spare"
"Pattern" string "spare"
@ "Define"
"twice" string "2 * load"
@ "Cases"
"File" string "loads.csv"
@ "Goal"
"Minimize" string "n"
@ "Constraints"
"holds" string "spare >= 0"
@ "Evaluator"
"Executable Name" string "echo spare $(({n} - {twice}))"
""")
    assert run("deck.txt", *cluster.options).returncode == 0
    assert (result()["f"], result()["constraints"][0]["worst"]) == (8, "heavy")


def test_a_sweep_runs(cluster):
    bowl_script()
    assert run("sweep", hopspack_deck(), "x1=-1:1:5", *cluster.options).returncode == 0
    assert [each["variables"]["x1"] for each in result()["designs"]] == [-1, -0.5, 0, 0.5, 1]


def test_a_tuning_deck_runs(cluster):
    Path("deck.txt").write_text("""@ "Tuning"
"Objective" string "sum(EXIT_STATUS)"
"Problems" string "1 2 3"
@ "Evaluator"
"Command" string "sh -c 'exit $(($1 + $2))' sh {n} {problem}"
"Success Statuses" vector 5  1 2 3 4 5
@ "Parameter n"
"Type" string "integer"
"Default" int 2
"Lower" int 0
"Upper" int 4
""")
    assert run("tune", "deck.txt", *cluster.options).returncode == 0
    assert (result()["parameters"], result()["f"]) == ({"n": 0}, 6)
    assert {each["worker"] for each in journal()} == {1, 2, 3}


def test_a_deck_by_names_runs(cluster, folder):
    shutil.copytree(ROOT / "examples/bracket", folder, dirs_exist_ok=True)
    assert run("params.txt", *cluster.options, "--max-evaluations", "20").returncode == 0
    assert result()["variables"]["material"] == "aluminium"
    assert Path(result()["folder"], "out/results.txt").exists()


def test_calls_on_the_clients_executor_are_waited_for_and_recorded(cluster, folder):
    def fun(x):
        (folder / f"begun{x}").touch()
        while x.any() and len(list(folder.glob("begun*"))) < 3:
            time.sleep(0.01)
        if x.any() and not (folder / "first").exists():
            (folder / "first").touch()
            return 0.0
        time.sleep(1.0 * x.any())
        return 1.0

    more = {"workers": 3, "options": {"objective_target": 0.5}, "journal": "log"}
    with distributed.Client(cluster.options[1], set_as_default=False) as client:
        found = hopspy.minimize(fun, [0, 0], "gss", executor=client.get_executor(), **more)
    assert found.nfev == len(journal("log")) == len(list(folder.glob("begun*"))) >= 3


def test_a_python_caller_is_told_of_a_wait_for_workers(own_cluster, monkeypatch):
    monkeypatch.setattr(warnings, "warn", lambda text, *_, **__: hear(str(text)))

    def hear(text):
        if "has no worker" in text:
            workers.append(own_cluster.add_worker())

    workers = []
    with distributed.Client(own_cluster.options[1], set_as_default=False) as client:
        found = hopspy.minimize(sum, [0], executor=client.get_executor(), max_evaluations=2)
    assert (found.nfev, len(workers)) == (2, 1)


def test_workers_join_and_die_and_at_last_the_scheduler(own_cluster):
    assert_nothing_is_lost_with_workers(own_cluster)
    os.mkdir("later")
    with chdir("later"):
        assert_the_loss_of_the_scheduler_is_one_error(own_cluster)


def assert_nothing_is_lost_with_workers(cluster):
    bowl_script(before=hang_from(6))
    with running("hopspy", hopspack_deck(), *cluster.options, "--max-evaluations", "20") as process:
        wait_for(lambda: "has no worker" in output())
        first = cluster.add_worker()
        wait_for(lambda: len(hung()) == 2)
        second = cluster.add_worker()
        wait_for(lambda: len(hung()) == 4)  # a point in flight for each
        mend()
        for worker in (first, second):
            worker.kill()
            worker.wait()
        for pid in hung():
            kill_with_children(pid)
        wait_for(lambda: output().count("has no worker") == 2)
        cluster.add_worker(threads=2)
        assert process.wait(120) == 0
    assert (result()["evaluations"], result()["failed"], len(journal())) == (20, 0, 20)
    assert (len(points()), len(set(points()))) == (22, 20)
    assert len({tag for tag, _ in calls()}) == 22  # a dead worker's evaluator may be using its tag


def assert_the_loss_of_the_scheduler_is_one_error(cluster):
    bowl_script(before=hang_from(3))
    with running("hopspy", hopspack_deck(), *cluster.options) as process:
        wait_for(lambda: len(hung()) == 4)
        cluster.scheduler.kill()
        assert process.wait(120) == 1
    assert_ended(hung())
    assert output().count("hopspy: error:") == 1 and "Traceback" not in output()
    assert "to go on from here" in output() and "the Dask scheduler is lost" in output()


def test_a_frozen_scheduler_does_not_hold_up_the_result(own_cluster):
    own_cluster.add_worker()
    bowl_script(before=hang_from(3))
    with running("hopspy", hopspack_deck(), *own_cluster.options) as process:
        wait_for(lambda: len(hung()) == 2)
        own_cluster.scheduler.send_signal(signal.SIGSTOP)
        time.sleep(1)  # for the next look at the cluster's size
        process.terminate()
        assert process.wait(90) == 128 + signal.SIGTERM  # the scheduler's own deadline is longer
    assert (result()["status"], result()["evaluations"]) == ("interrupted", 2)


def test_a_signal_and_a_timeout_end_evaluations_on_the_workers(cluster):
    bowl_script(before=hang_from(4))
    with running("hopspy", hopspack_deck(), *cluster.options, "--workers", "2") as process:
        wait_for(lambda: len(hung()) == 4)
        process.terminate()
        assert process.wait(120) == 128 + signal.SIGTERM
    assert_ended(hung())
    assert result()["evaluations"] == len(calls()) - 2
    options = "--resume", "--timeout", "0.1", "--max-evaluations", str(len(journal()) + 1)
    with running("hopspy", "deck.txt", *cluster.options, *options) as process:
        wait_for(lambda: len(hung()) == 6)
        release_timer()
        assert process.wait(120) == 0
    assert journal()[-1]["message"] == "Timed out."
    assert_ended(hung())


def test_the_evaluations_of_a_run_that_is_killed_are_ended(cluster):
    bowl_script(before=hang_from(2))
    with running("hopspy", hopspack_deck(), *cluster.options, "--workers", "2") as process:
        wait_until_guarded(4)
        process.kill()
        assert_ended(hung())


def test_runs_in_different_folders_share_a_worker(cluster):
    with ExitStack() as stack:
        processes = {}
        for name, evaluator in [("a", ""), ("b", ""), ("c", PYTHON_MODEL)]:
            os.mkdir(name)
            with chdir(name):
                bowl_script(before="sleep 0.05")
                model()
                deck = hopspack_deck(evaluator=evaluator)
                command = "hopspy", deck, *cluster.options, "--max-evaluations", "20"
                processes[name] = stack.enter_context(running(*command))
        for name, process in processes.items():
            assert process.wait(120) == 0
            with chdir(name):
                assert (result()["evaluations"], result()["failed"], len(calls())) == (20, 0, 20)
                assert not list(Path().glob("*put.*_F"))


def test_without_dask_the_message_names_the_extra():
    bowl_script()
    Path("distributed.py").write_text("raise ImportError")
    done = run(hopspack_deck(), "--dask", "nowhere", env=ENVIRONMENT | {"PYTHONPATH": "."})
    assert done.returncode == 2 and "hopspy[dask]" in done.stderr
