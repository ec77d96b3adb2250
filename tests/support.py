"""What many tests need: the installed commands, small decks and small evaluators."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
ENVIRONMENT = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
MPI_SITE = {
    **ENVIRONMENT,
    "MPI4PY_RC_RECV_MPROBE": "0",  # matched probes are broken on some clusters
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
needs_mpi = pytest.mark.skipif(
    not shutil.which("mpirun", path=ENVIRONMENT["PATH"]), reason="no MPI"
)
# Whether a run lasts long enough for such a line depends on the machine.
_PROGRESS = re.compile(r"^hopspy: evaluations \d.*\n", re.MULTILINE)


def run(*arguments, command="hopspy", timeout=120, **more):
    """Run an installed command in the current folder."""
    more = {"env": ENVIRONMENT, "stdin": subprocess.DEVNULL, **more}
    done = subprocess.run(
        [BIN / command, *arguments], capture_output=True, text=True, timeout=timeout, **more
    )
    done.stderr = messages(done.stderr)
    return done


def messages(stderr):
    """A command's standard error without the progress lines. A traceback fails the test."""
    assert "Traceback" not in stderr or "The first evaluation that failed" in stderr
    return _PROGRESS.sub("", stderr)


def start(*arguments, command="hopspy"):
    """Start an installed command, and do not wait for it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    return subprocess.Popen([BIN / command, *arguments], env=ENVIRONMENT, text=True, **pipes)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def script(name, text):
    """Write an executable file."""
    Path(name).write_text(text)
    Path(name).chmod(0o755)


def bowl_script(name="sim", before="", appspack=False):
    """An evaluator of (x - 0.3)^2 + 2 (y + 0.2)^2 that logs "tag x y" to calls.log.

    `before` is shell text that runs first, with $x and $y set.
    """
    heading, count = ("read n", "") if appspack else ("read kind; read n", "print 1;")
    script(
        name,
        f"""#!/bin/sh
{{ {heading}; read x; read y; }} < "$1"
echo "$3 $x $y" >> calls.log
{before}
awk -v x="$x" -v y="$y" 'BEGIN {{ {count} printf "%.17g\\n", (x-.3)^2 + 2*(y+.2)^2 }}' > "$2"
""",
    )


def calls():
    """The tag and the point of each call that calls.log records."""
    log = Path("calls.log")
    rows = [line.split() for line in log.read_text().splitlines()] if log.exists() else []
    return [(int(tag), tuple(map(float, x))) for tag, *x in rows]


def hopspack_deck(problem="", evaluator="", mediator="", citizen="", more="", name="deck.txt"):
    """A deck for `bowl_script` on [-1, 1]^2. The lines given come first, so they win."""
    text = f"""@ "Problem Definition"
{problem}
"Number Unknowns" int 2
"Lower Bounds" vector 2 -1 -1
"Upper Bounds" vector 2 1 1
@ "Evaluator"
{evaluator or '"Executable Name" string "./sim"'}
@ "Mediator"
{mediator}
"Citizen Count" int 1
@ "Citizen 1"
{citizen}
{"" if '"Type"' in citizen else '"Type" string "GSS"'}
@@
{more}
"""
    Path(name).write_text(text)
    return name
