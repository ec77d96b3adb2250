"""`global` beside its peers on the 24 bbob functions of COCO. Needs the extra `benchmarks`.

Hansen et al., "COCO: a platform for comparing continuous optimizers in a black-box setting",
Optim. Methods Softw. 36 (2021). A figure is the share of pairs of a function and a target that are
reached, with 51 targets from 1e2 to 1e-8 above the minimum. A peer that stops begins again at a
random point.
"""

import argparse
import contextlib
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import cocoex
import numpy as np
from families import Task
from scipy.optimize import dual_annealing
from solvers import SOLVERS, Run, by_hopspy, solve
from threadpoolctl import threadpool_limits

TARGETS = np.logspace(2, -8, 51)
SIZES, BUDGETS = (5, 20), (10, 30, 100)  # the budgets are in units of n evaluations


def restarted(solver: Callable[[Run], object]) -> Callable[[Run], None]:
    def go_on(run: Run) -> None:
        random = np.random.default_rng(0)
        while True:  # until the budget ends it
            solver(run)
            run.task = replace(run.task, start=random.uniform(run.lower, run.upper))
            run.seed += 1

    return go_on


def annealing(run: Run) -> None:
    dual_annealing(lambda x: run(x)[0], list(zip(run.lower, run.upper)), x0=run.task.start, seed=0)


METHODS = {
    "global": by_hopspy("global", step_tolerance=1e-10),
    "CMA-ES": restarted(SOLVERS["CMA-ES"]),
    "SLSQP": restarted(SOLVERS["SLSQP"]),
    "dual_annealing": annealing,
}


def reached(size: int, instance: int, index: int) -> list[list[float]]:
    """For each method and budget, the share of one function's targets."""
    suite = cocoex.Suite("bbob", f"instances:{instance}", f"dimensions:{size}")
    function = suite[index]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        function._best_parameter("print")  # COCO gives the minimum away only in a file
        least = function(np.loadtxt(next(Path().iterdir())))
    task = Task(function, function.initial_solution, function.lower_bounds, function.upper_bounds)
    with threadpool_limits(1):
        runs = [solve(method, task, BUDGETS[-1] * size) for method in METHODS.values()]
    gaps = [[min(run.scores[: budget * size]) - least for budget in BUDGETS] for run in runs]
    return np.mean(np.array(gaps)[..., None] <= TARGETS, axis=-1).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", type=int, default=7)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    for size in SIZES:
        with ProcessPoolExecutor(arguments.jobs) as pool:
            rows = list(pool.map(partial(reached, size, arguments.instance), range(24)))
        print(f"{f'{size} variables':16}", *(f"{budget:4} n" for budget in BUDGETS))
        for method, shares in zip(METHODS, np.mean(rows, axis=0)):
            print(f"{method:16}", *(f"{share:6.0%}" for share in shares), flush=True)


if __name__ == "__main__":
    main()
