"""The processor time and the size of a report on 100,000 evaluations.

The time is set against that of only parsing the journal's JSON. The points are random, which is the
worst case for the size of the charts. With a folder as the argument, the pages are kept there.
"""

import json
import sys
import time
from collections.abc import Callable
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import verdict

from hopspy.api.arguments import state_problem
from hopspy.executors.base import Evaluation
from hopspy.journal.changes import RunFacts
from hopspy.journal.header import describe
from hopspy.journal.writer import Journal
from hopspy.problem.criteria import Criterion
from hopspy.problem.goal import Goal
from hopspy.problem.outcome import Outcome
from hopspy.problem.request import Request
from hopspy.report.reporting import report

EVALUATIONS = 100_000
SHAPES = ((10, 8), (10, 1000), (300, 64))  # variables and workers
MOST_RATIO, MOST_MEGABYTES = 6.0, 1.0


def write_journal(path: str, size: int, workers: int) -> None:
    """A random search that closes in on a bowl's centre, and fails at one point in fifty."""
    luck = np.random.default_rng(0)
    problem, _ = state_problem(sum, np.ones(size), None, (), None, None, False, Criterion())
    journal = Journal(RunFacts(describe(problem, "a bowl"), {}), path=path)
    journal.started()
    free = [time.time()] * workers
    for tag in range(EVALUATIONS):
        x = luck.normal(size=size) * 1e-3 ** (luck.random() * tag / EVALUATIONS)
        fails = luck.random() < 0.02
        outcome = Outcome.failed("No convergence") if fails else Outcome.numbered((float(x @ x),))
        worker = tag % workers
        start = free[worker] + 0.2 * luck.random() * tag / EVALUATIONS
        free[worker] = end = start + 0.4 * luck.random()
        point = tuple(x.tolist())
        evaluation = Evaluation(tag, Request(point), outcome, worker + 1, start, end, "Citizen 1")
        evaluation.score = Goal().score(evaluation.request, outcome)
        journal.evaluated(evaluation)


def parse(path: str) -> None:
    with open(path, "rb") as file:
        for line in file:
            json.loads(line)


def seconds_of(action: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        action(*arguments)
    return time.process_time() - began


def main(pages: Path) -> None:
    print("variables  workers  journal MB  parse s  summary s  CSV s  page s  ratio  page MB")
    ratios, sizes = [], []
    for size, workers in SHAPES:
        journal, page = "run.jsonl", pages / f"{size}-variables-{workers}-workers.html"
        write_journal(journal, size, workers)
        bare = seconds_of(parse, journal)
        text, table, drawn = (
            seconds_of(report, journal, outputs) for outputs in ([], ["run.csv"], [str(page)])
        )
        ratios.append(drawn / bare)
        sizes.append(page.stat().st_size / 1e6)
        print(
            f"{size:9}  {workers:7}  {Path(journal).stat().st_size / 1e6:10.0f}  {bare:7.1f}  "
            f"{text:9.1f}  {table:5.1f}  {drawn:6.1f}  {ratios[-1]:5.1f}  {sizes[-1]:7.2f}",
            flush=True,
        )
    print(f"page against parsing, at most {MOST_RATIO}: {verdict(max(ratios) <= MOST_RATIO)}")
    print(f"page at most {MOST_MEGABYTES} MB: {verdict(max(sizes) <= MOST_MEGABYTES)}")


if __name__ == "__main__":
    kept = [Path(argument).resolve() for argument in sys.argv[1:]]
    with TemporaryDirectory() as folder, chdir(folder):
        main(kept[0] if kept else Path(folder))
