"""`auto` beside its peers on simulators, rough functions and large ones. Needs `benchmarks`.

A run has solved a task to tau once it evaluates a feasible point whose true f is at most
least + tau |f(start) - least|. Where the least value is not known, it is the lowest of any run.
Give the names of groups to run only those. `--seed` draws other members of every family.
"""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
from families import LARGE, ROUGH, Task
from simulators import SIMULATORS
from solvers import SOLVERS, generator, solve
from threadpoolctl import threadpool_limits


class Group(NamedTuple):
    """Tasks that are scored alike. Budgets are in units of n + 1 evaluations."""

    families: tuple
    sizes: tuple[tuple[int, ...], ...]  # the further arguments of each member
    taus: tuple[float, float]
    budgets: tuple[int, int]
    left_out: tuple[str, ...] = ()


GROUPS = {
    "simulators": Group(SIMULATORS, ((), ()), (1e-1, 1e-3), (25, 100)),
    "rough": Group(ROUGH, ((3,), (4,), (5,), (7,)), (1e-3, 1e-5), (25, 100)),
    "large": Group(LARGE, ((20,), (30,)), (1e-1, 1e-3), (5, 25), left_out=("NOMAD",)),
}


def members(group: Group, seed: int) -> Iterator[tuple[int, tuple[int, ...], int]]:
    for family in range(len(group.families)):
        for number, size in enumerate(group.sizes):
            yield family, size, seed + number


def compare(name: str, member: tuple[int, tuple[int, ...], int]) -> dict[str, list[bool]]:
    """For each solver, whether it has solved a task to each tau within each budget."""
    group, (index, size, seed) = GROUPS[name], member
    family = group.families[index]
    task: Task = family(generator(family.__name__, seed), *size)
    unit = len(task.start) + 1
    solvers = {key: each for key, each in SOLVERS.items() if key not in group.left_out}
    with threadpool_limits(1):
        runs = {key: solve(each, task, group.budgets[-1] * unit) for key, each in solvers.items()}
    scores = {key: np.fmin(run.scores, math.inf) for key, run in runs.items()}
    least = min(each.min() for each in scores.values()) if task.least is None else task.least
    gap = abs(np.ravel(task.outputs(task.start))[0] - least)
    return {
        key: [
            each[: k * unit].min() <= least + tau * gap for tau in group.taus for k in group.budgets
        ]
        for key, each in scores.items()
    }


def report(name: str, seed: int, jobs: int) -> None:
    group = GROUPS[name]
    tasks = list(members(group, seed))
    with ProcessPoolExecutor(jobs) as pool:
        rows = list(pool.map(partial(compare, name), tasks))
    columns = [f"{tau:.0e} in {budget}" for tau in group.taus for budget in group.budgets]
    print(f"\n{f'{name} ({len(rows)})':18}", *(f"{column:>13}" for column in columns))
    for solver in rows[0]:
        counts = np.sum([row[solver] for row in rows], axis=0)
        print(f"{solver:18}", *(f"{count:13}" for count in counts))
    for (index, size, _), row in zip(tasks, rows):
        if winners := [solver for solver in row if row[solver][-1] > row["auto"][-1]]:
            print(
                f"  auto loses {group.families[index].__name__}", *size, "to", *winners, flush=True
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    for name in arguments.groups:
        report(name, arguments.seed, arguments.jobs)


if __name__ == "__main__":
    main()
