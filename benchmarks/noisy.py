"""`noisy=True` beside its peers on random simulations. Needs `benchmarks`.

Each run has 100 (n + 1) evaluations. Its gap is (f - least) / (f(start) - least), for the exact
expectation f at the point that it returns. Its optimism is f there less the value that it claims,
in deviations of one run. `--seed` draws other members of every family.
"""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import norm, ortho_group
from threadpoolctl import threadpool_limits

import hopspy


class Task(NamedTuple):
    """On the unit cube."""

    start: np.ndarray
    mean: Callable
    deviation: Callable
    draw: Callable  # standardized noise
    least: float


def _turned(random, size, stretch):
    matrix = np.geomspace(1, stretch, size)[:, None] * ortho_group.rvs(size, random_state=random)
    centre = random.uniform(0.25, 0.75, size)
    return lambda x: matrix @ (x - centre), centre


def bowl(random, size):
    turn, centre = _turned(random, size, 30)
    return lambda x: (turn(x) ** 2).sum(), centre


def valley(random, size):
    turn, centre = _turned(random, size, 1)

    def f(x):
        z = 3 * turn(x) + 1
        return (30 * (z[1:] - z[:-1] ** 2) ** 2 + (1 - z[:-1]) ** 2).sum()

    return f, centre


def quartic(random, size):
    turn, centre = _turned(random, size, 3)
    return lambda x: (turn(x) ** 4).sum() + 0.02 * (turn(x) ** 2).sum(), centre


def lopsided(random, size):
    turn, centre = _turned(random, size, 2)
    return lambda x: (np.expm1(3 * turn(x)) - 3 * turn(x)).sum(), centre


def kinked(random, size):
    turn, centre = _turned(random, size, 4)
    return lambda x: np.abs(turn(x)).sum(), centre


def well(random, size):
    turn, centre = _turned(random, size, 2)
    return lambda x: -1 / (1 + 20 / size * (turn(x) ** 2).sum()), centre


def rippled(random, size):
    turn, centre = _turned(random, size, 2)
    return lambda x: (turn(x) ** 2 + 0.012 * (1 - np.cos(25 * turn(x)))).sum(), centre


def on_bounds(random, size):
    slopes, centre = random.normal(size=(2 * size, size)) * 3, random.uniform(-0.4, 1.4, size)
    return lambda x: logsumexp(slopes @ (x - centre)) + ((x - centre) ** 2).sum(), centre.clip(0, 1)


def stocks(random, size):
    """The expected cost of holding and of missing each of some goods."""
    demand, scatter = random.uniform(0.2, 0.6, size), random.uniform(0.04, 0.15, size)
    penalty = random.uniform(2, 12, size)

    def f(x):
        z = (x - demand) / scatter
        return (scatter * (z + (1 + penalty) * (norm.pdf(z) - z * norm.sf(z)))).sum()

    return f, demand


def queues(random, size):
    """The cost of servers, and of waiting for them."""
    prices = random.uniform(2, 20, size)
    return lambda x: (prices * x + 1 / (0.06 + x)).sum(), np.full(size, 0.3)


FAMILIES = (bowl, valley, quartic, lopsided, kinked, well, rippled, on_bounds, stocks, queues)
SIZES = (2, 4, 8)


def task_of(family, size, seed):
    """The noise at the start is 0.3% to 10% of the gain. It may grow with f, or be skewed."""
    random = np.random.default_rng([seed, size, FAMILIES.index(family)])
    mean, near = family(random, size)
    least = min(mean(near), minimize(mean, near, bounds=[(0, 1)] * size).fun)
    start = max(random.uniform(0.05, 0.95, (3, size)), key=lambda x: np.linalg.norm(x - near))
    gain, floor = mean(start) - least, random.choice([1, 1, 0.3, 0.02])
    level = gain * 10 ** random.uniform(-2.5, -1)

    def deviation(x):
        return level * (floor + (1 - floor) * (mean(x) - least) / gain)

    draws = (lambda rng: rng.normal(), lambda rng: rng.exponential() - 1)
    return Task(start, mean, deviation, draws[random.random() < 0.3], least)


def by_hopspy(f, start, budget, noisy=True):
    found = hopspy.minimize(
        f, start, bounds=[(0, 1)] * len(start), max_evaluations=budget, noisy=noisy
    )
    return found.x, found.fun, found.fun_error


def by_cma(f, start, budget):
    import cma

    size = 2 * (4 + int(3 * math.log(len(start))))
    options = {"bounds": [0, 1], "popsize": size, "seed": 1, "verbose": -9}
    strategy = cma.CMAEvolutionStrategy(start, 0.2, options)
    for _ in range(budget // size):
        points = strategy.ask()
        strategy.tell(points, list(map(f, points)))
    return strategy.result.xfavorite, None, None


def by_bobyqa(f, start, budget):
    import pybobyqa

    bounds = np.zeros(len(start)), np.ones(len(start))
    found = pybobyqa.solve(
        f, start, bounds=bounds, maxfun=budget, rhobeg=0.25, objfun_has_noise=True,
        nsamples=lambda *_: 4,
    )  # fmt: skip
    return found.x, found.f, None


SOLVERS = {
    "hopspy, noisy": by_hopspy,
    "hopspy, not told": lambda *arguments: by_hopspy(*arguments, noisy=False),
    "CMA-ES": by_cma,
    "Py-BOBYQA, 4 samples": by_bobyqa,
}


def run(name, family, size, seed):
    """The gap's logarithm, the optimism, whether two errors cover the truth, and ms a run."""
    task, random = task_of(family, size, seed), np.random.default_rng(seed)

    def sample(x):
        return task.mean(x) + task.deviation(x) * task.draw(random)

    budget, began = 100 * (size + 1), time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        x, claimed, error = SOLVERS[name](sample, task.start, budget)
    gap = (task.mean(x) - task.least) / (task.mean(task.start) - task.least)
    miss = math.nan if claimed is None else task.mean(x) - claimed
    is_covered = math.nan if error is None else abs(miss) <= 2 * error
    each = 1000 * (time.process_time() - began) / budget
    return math.log10(max(gap, 1e-7)), miss / task.deviation(x), is_covered, each


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--members", type=int, default=2, help="of each family and size")
    given = parser.parse_args()
    seeds = range(given.seed, given.seed + given.members)
    tasks = [(family, size, seed) for family in FAMILIES for size in SIZES for seed in seeds]
    print(f"{len(tasks)} runs: solved to 1e-1, 1e-2, 1e-3; median log gap, optimism; covered; ms")
    with ProcessPoolExecutor() as pool:
        for name in SOLVERS:
            rows = np.array(list(pool.map(run, [name] * len(tasks), *zip(*tasks))))
            solved = " ".join(f"{(rows[:, 0] <= -digits).sum():3}" for digits in (1, 2, 3))
            gap, optimism = np.median(rows[:, :2], axis=0)
            covered, each = rows[:, 2:].mean(axis=0)
            print(f"{name:22}{solved} {gap:6.2f} {optimism:+6.2f} {covered:5.0%} {each:5.1f}")


if __name__ == "__main__":
    main()
