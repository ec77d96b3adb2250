"""Kills a run 100 times with SIGKILL at seeded random moments, and resumes it each time.

Half of the kills hit a serial run, and half one with four workers. Each comes soon after the run
first writes to its journal, and may fall into the replay, an evaluation or a write. The evaluator
keeps a log of its own to check the journal against.
"""

import json
import random
import subprocess
import sys
import time
from collections import Counter
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import HOPSPY, VALLEY_IN_C, compile_c, run_deck, verdict, write_deck

SIZE, LATEST_SECONDS, LAST_EVALUATIONS = 10, 0.2, 50
JOURNAL = Path(".hopspy/deck-0001.jsonl")

LOGGER_IN_C = r"""
int main(int argc, char **argv) {
    char point[1000] = "";
    fread(point, 1, sizeof point - 1, fopen(argv[1], "r"));
    FILE *log = fopen("calls.log", "a");
    fprintf(log, "%s %s;", argv[3], point);
    fclose(log);
    return valley(argc, argv);
}
"""


def journal_size() -> int:
    return JOURNAL.stat().st_size if JOURNAL.exists() else 0


def journal() -> list[dict[str, object]]:
    entries = map(json.loads, JOURNAL.read_text().split("\n")[:-1])
    return [entry for entry in entries if "x" in entry]


def calls() -> dict[int, str]:
    """The point of each tag that the evaluator has seen."""
    entries = (entry.split(" ", 1) for entry in Path("calls.log").read_text().split(";")[:-1])
    return {int(tag): point for tag, point in entries}


def kill_once(workers: int, delay: float) -> None:
    size = journal_size()
    command = [HOPSPY, "deck.txt", "--resume", "--workers", str(workers)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
        while journal_size() == size:
            assert run.poll() is None, "the run ended by itself"
            time.sleep(0.001)
        time.sleep(delay * (1 + size / 500_000))  # the replay takes longer as the journal grows
        run.kill()


def measure(kills: int, workers: int) -> None:
    compile_c(VALLEY_IN_C.replace("main", "valley") + LOGGER_IN_C, "logger")
    write_deck(SIZE, '"Executable Name" string "./logger"')
    Path("calls.log").touch()
    luck, kept, lost = random.Random(workers), [], 0
    for _ in range(kills):
        kill_once(workers, LATEST_SECONDS * luck.random())
        before, kept = kept, journal()
        lost += kept[: len(before)] != before
    budget = len(kept) + LAST_EVALUATIONS
    result = run_deck(budget, "--resume", "--workers", str(workers))
    called, recorded = calls(), {entry["tag"] for entry in journal()}
    lost += budget - len(recorded)
    repeated = len(recorded) - len({called[tag] for tag in called if tag in recorded})
    lines = [json.loads(line) for line in JOURNAL.read_text().splitlines()]
    in_flight = Counter(run_of(tag, lines) for tag in called if tag not in recorded)
    most = max(in_flight.values(), default=0)
    print(
        f"{workers} at once, {kills} kills, {budget} evaluations: {lost} lost, "
        f"{repeated} repeated, {in_flight.total()} in flight (at most {most} at a kill): "
        f"{verdict(not lost and not repeated and most <= workers)}"
    )
    if workers == 1:
        same = run_deck(budget, "--no-journal")["x"] == result["x"]
        print(f"it ends where an unbroken run does: {verdict(same)}")


def run_of(tag: int, lines: list[dict[str, int]]) -> int:
    """How many times the run had been resumed when it gave out this tag."""
    end = next(number for number, line in enumerate(lines) if line.get("tags_below", 0) > tag)
    return sum("resumed" in line for line in lines[:end])


if __name__ == "__main__":
    for count in (1, 4):
        with TemporaryDirectory() as folder, chdir(folder):
            measure(int(sys.argv[1]) // 2 if sys.argv[1:] else 50, count)
