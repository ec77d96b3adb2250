"""Runs that hang, are killed and are resumed, and what they leave behind."""

import glob
import json
import os
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from support import ENVIRONMENT, calls, wait_for

HANG = "{ trap '' TERM; sleep 300 & echo $$ $! >> hung; wait; }"
PYTHON_MODEL = '"Evaluator Type" string "Python"\n"Function" string "model:cost"'
_HELD_TIMERS = """import contextlib, os, threading
def start(timer, start=threading.Timer.start):
    def run(count_down=timer.run):
        while not timer.finished.wait(0.01):
            with contextlib.suppress(FileNotFoundError):
                os.unlink("due")
                return count_down()
    timer.run = run
    start(timer)
threading.Timer.start = start
"""


def until(condition):
    """Shell text that waits for a condition, but not for ever."""
    return f"for i in $(seq 3000); do {condition} && break; sleep 0.02; done"


def hang_from(call):
    """Shell text with which `bowl_script` hangs from this call on, until `mend`."""
    return f"[ $(wc -l < calls.log) -ge {call} ] && [ ! -e mended ] && {HANG}"


def mend():
    Path("mended").touch()


def held_timers(environment=ENVIRONMENT):
    """An environment in which a time limit starts to count only at `release_timer`.

    So a limit can be short, and yet no start-up or healthy evaluation has to beat it.
    """
    return customized(_HELD_TIMERS, environment)


def customized(code, environment=ENVIRONMENT):
    """An environment in which Python runs this code as it starts."""
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text(code)
    paths = filter(None, [os.path.abspath("site"), environment.get("PYTHONPATH")])
    return environment | {"PYTHONPATH": os.pathsep.join(paths)}


def release_timer():
    """Let one of the `held_timers` run: the one that is set, or else the next."""
    Path("due").touch()


def meeting_of(processes):
    """Python text with which `model` waits until so many processes have called it."""
    callers = '{line.split()[0] for line in open("calls.log")}'
    return f"while len({callers}) < {processes}: time.sleep(0.01)"


def model(before="pass"):
    """Write model.py, the Python twin of `bowl_script`."""
    Path("model.py").write_text(f"""import os, signal, subprocess, time
def cost(x):
    with open("calls.log", "a") as log:
        log.write(f"{{os.getpid()}} {{x[0]}} {{x[1]}}\\n")
    {before}
    return (x[0] - 0.3) ** 2 + 2 * (x[1] + 0.2) ** 2
""")


def hung():
    """The processes of the evaluators that have hung: two for each."""
    return list(map(int, Path("hung").read_text().split())) if Path("hung").exists() else []


def wait_until_guarded(count):
    """Wait for so many hung processes, and a moment for their owner to tell its guardian."""
    wait_for(lambda: len(hung()) == count)
    time.sleep(1)


def kill_guardian(owner):
    """End the shell that would end a run's simulators, so that they can outlive the run."""
    pipes = open_pipes(owner.pid)  # it is no child, and is known by the pipe that it reads
    for each in psutil.process_iter(["cmdline"]):
        if "hopspy-guardian" in (each.info["cmdline"] or ()) and pipes & open_pipes(each.pid):
            each.kill()


def open_pipes(pid):
    """The pipes that a process has open."""
    links = set()
    for each in glob.glob(f"/proc/{pid}/fd/*"):
        with suppress(OSError):
            links.add(os.readlink(each))
    return {link for link in links if link.startswith("pipe:")}


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def assert_ended(pids):
    """There are such processes, and they end. A killed one may need a while; a hung one stays."""
    assert pids
    wait_for(lambda: not any(map(is_running, pids)), 30)


def kill_with_children(pid):
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                member.kill()


@contextmanager
def running(*command, env=ENVIRONMENT):
    """A command in the background, which does not outlive the test. `output()` is its text."""
    with open("output.log", "w") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        process = subprocess.Popen(command, env=env, **streams)
    try:
        yield process
    finally:
        if process.poll() is None:
            kill_with_children(process.pid)
        process.wait()


def output():
    return Path("output.log").read_text()


def journal(path=".hopspy/deck-0001.jsonl"):
    """The evaluations on a journal's whole lines."""
    lines = Path(path).read_text().split("\n")[:-1] if Path(path).exists() else []
    return [fields for fields in map(json.loads, lines) if "x" in fields]


def points():
    """The points that calls.log records."""
    return [x for _, x in calls()]


def result():
    return json.loads(Path("result.json").read_text())
