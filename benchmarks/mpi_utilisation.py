"""How busy 8 MPI workers are with evaluations of 500 ms, and what a waiting rank costs.

It uses the mpirun that comes first in PATH.
"""

import json
import os
import subprocess
import time
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from measuring import HOPSPY, VALLEY_IN_C, compile_c, verdict, write_deck

SIZE, WORKERS, SECONDS, EVALUATIONS, LEAST_BUSY = 10, 8, 0.5, 240, 0.9
WAITING_RANKS, WAIT_SECONDS, MOST_SHARE = 4, 5, 0.03
UNTIL_TOLD = -1  # the evaluator sleeps until its file "began" is removed

SLEEPER_IN_C = r"""
#include <stdlib.h>
#include <unistd.h>
int main(int argc, char **argv) {
    fclose(fopen("began", "w"));
    double seconds = atof(getenv("SLEEP"));
    if (seconds >= 0) usleep(1e6 * seconds);
    else while (access("began", F_OK) == 0) usleep(1e5);
    return valley(argc, argv);
}
"""


def start(ranks: int, seconds: float, evaluations: int) -> subprocess.Popen[bytes]:
    command = ["mpirun", "-np", str(ranks), f"{HOPSPY}-mpi", "deck.txt", "--json", "result.json"]
    command += ["--max-evaluations", str(evaluations)]
    environment = os.environ | {"SLEEP": str(seconds)}
    return subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)


def busy_share() -> float:
    """Only the sleep counts as busy, and not the cost of starting the evaluator."""
    assert start(WORKERS + 1, SECONDS, EVALUATIONS).wait() == 0
    result = json.loads(Path("result.json").read_text())
    return float(result["evaluations"] * SECONDS / (WORKERS * result["seconds"]))


def ranks_of(job: subprocess.Popen[bytes]) -> list[psutil.Process]:
    """Not their children, which bear the same name until they start the evaluator."""
    parents = {}
    for member in psutil.Process(job.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if member.name() == "hopspy-mpi":
                parents[member] = member.parent()
    return [member for member, parent in parents.items() if parent not in parents]


def waiting_shares() -> list[float]:
    """Each rank's share of a core: one mediates, one waits for its evaluator, the rest for work."""
    Path("began").unlink()
    with start(WAITING_RANKS, UNTIL_TOLD, 1) as job:
        while not Path("began").exists() and job.poll() is None:
            time.sleep(0.05)
        ranks = ranks_of(job)
        before = [sum(rank.cpu_times()[:2]) for rank in ranks]
        time.sleep(WAIT_SECONDS)
        after = [sum(rank.cpu_times()[:2]) for rank in ranks]
        Path("began").unlink()
    return [(end - spent) / WAIT_SECONDS for spent, end in zip(before, after)]


def main() -> None:
    compile_c(VALLEY_IN_C.replace("main", "valley") + SLEEPER_IN_C, "sleeper")
    write_deck(SIZE, '"Executable Name" string "./sleeper"')
    busy = busy_share()
    print(f"{WORKERS} MPI workers, {EVALUATIONS} evaluations of {SECONDS} s")
    print(f"busy {busy:.1%}, target at least {LEAST_BUSY:.0%}: {verdict(busy >= LEAST_BUSY)}")
    shares = waiting_shares()
    print(
        f"waiting ranks use {', '.join(f'{share:.1%}' for share in shares)} of a core, "
        f"target at most {MOST_SHARE:.0%}: {verdict(max(shares) <= MOST_SHARE)}"
    )


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):
        main()
