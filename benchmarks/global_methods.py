"""The global methods beside SciPy's: problems solved, workers kept busy, and neighbour search.

A run has solved a problem once f <= least + tau (f(x0) - least), where `least` is the known
minimum and x0 is the centre of the box. Each method runs once on each problem, with the largest
budget; the figures for smaller budgets are read from the beginning of that run.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from measuring import verdict
from scipy.optimize import direct, dual_annealing
from simulating import simulate
from threadpoolctl import threadpool_limits

import hopspy
from hopspy.citizens.global_search.mlsl import critical_distance, graph_minima
from hopspy.mediator.rules import Rules
from hopspy.vectors import Array

Function = Callable[[Array], float]
Box = list[tuple[float, float]]

TAUS, BUDGETS = (1e-3, 1e-5), (25, 100, 200)  # budgets are in units of n + 1 evaluations
COLUMNS = [(tau, budget) for tau in TAUS for budget in BUDGETS]
WORKERS, BUSY_EVALUATIONS, LEAST_BUSY = 64, 1000, 0.9
SAMPLES, DIMENSIONS = (1000, 10_000, 100_000), (2, 6)
MOST_GROWTH = 2  # of the time over N log N: leaves room for a tree that outgrows the caches


# Each of these has its least value, 0, at the origin.
def rastrigin(z: Array) -> float:
    return np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z)))


def ackley(z: Array) -> float:
    funnel = 20 * (1 - np.exp(-0.2 * np.sqrt(np.mean(z**2))))
    return funnel + np.e - np.exp(np.mean(np.cos(2 * np.pi * z)))


def griewank(z: Array) -> float:
    return 1 + z @ z / 4000 - np.prod(np.cos(z / np.sqrt(np.arange(1, len(z) + 1))))


def levy(z: Array) -> float:
    w = z / 4
    chain = np.sum(w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2))
    return np.sin(np.pi * w[0]) ** 2 + chain + w[-1] ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)


def double_wells(z: Array) -> float:
    """Each variable has a second, higher minimum near 4."""
    return np.sum(z**2 * ((z - 4) ** 2 + 1))


def salomon(z: Array) -> float:
    radius = np.linalg.norm(z)
    return 1 - np.cos(2 * np.pi * radius) + radius / 10


def craters(z: Array) -> float:
    """Eight Gaussian hollows, of which the deepest is the narrowest."""
    centres = np.random.default_rng(0).uniform(-4, 4, (8, len(z)))
    centres[0] = 0
    depths, widths = np.linspace(1, 0.5, 8), np.linspace(1.5, 3, 8)
    return 1 - np.max(depths * np.exp(-np.sum((z - centres) ** 2, axis=1) / widths**2))


class Case(NamedTuple):
    """A function on a box around the origin, with its minimum moved to a random place."""

    shape: Function
    size: int
    reach: float
    rotated: bool

    def __str__(self) -> str:
        return f"{self.shape.__name__} {self.size}{', rotated' if self.rotated else ''}"

    def box(self) -> Box:
        return [(-self.reach, self.reach)] * self.size

    def function(self) -> Function:
        random = np.random.default_rng(list(str(self).encode()))
        shift = random.uniform(-0.6, 0.6, self.size) * self.reach
        rotation = np.linalg.qr(random.normal(size=(self.size, self.size)))[0]
        axes = rotation if self.rotated else np.eye(self.size)
        return lambda x: float(self.shape(axes @ (x - shift)))


CASES = (
    Case(rastrigin, 2, 5, rotated=True),
    Case(rastrigin, 4, 5, rotated=False),
    Case(ackley, 3, 15, rotated=True),
    Case(griewank, 2, 20, rotated=False),
    Case(levy, 3, 10, rotated=True),
    Case(levy, 5, 10, rotated=False),
    Case(double_wells, 4, 6, rotated=True),
    Case(salomon, 2, 5, rotated=False),
    Case(craters, 2, 5, rotated=False),
    Case(craters, 4, 5, rotated=True),
)
BUSY_CASES = CASES[:3]


def ours(method: str, function: Function, box: Box, budget: int) -> None:
    hopspy.minimize(function, np.zeros(len(box)), method, box, max_evaluations=budget, seed=0)


METHODS: dict[str, Callable[[Function, Box, int], object]] = {
    **{method: partial(ours, method) for method in ("global", "mlsl", "crs", "multistart")},
    "direct": lambda f, box, budget: direct(f, box, maxfun=budget, maxiter=budget, vol_tol=0),
    "dual_annealing": lambda f, box, budget: dual_annealing(
        f, box, maxfun=budget, x0=np.zeros(len(box)), rng=0
    ),
}


def costs(case: Case, method: str) -> dict[float, float]:
    """The evaluations to reach each tau, in units of n + 1."""
    function, budget = case.function(), max(BUDGETS) * (case.size + 1)
    values: list[float] = []

    def recorded(x: Array) -> float:
        values.append(function(x))
        return values[-1]

    METHODS[method](recorded, case.box(), budget)
    shares = np.array(values[:budget]) / function(np.zeros(case.size))
    hits = {tau: np.flatnonzero(shares <= tau) for tau in TAUS}
    return {tau: (at[0] + 1) / (case.size + 1) if len(at) else math.inf for tau, at in hits.items()}


def compare() -> None:
    print(f"evaluations / (n + 1) to reach tau = {' and '.join(f'{tau:.0e}' for tau in TAUS)}")
    print(f"{'':24}", *(f"{method:>14}" for method in METHODS))
    rows = []
    for case in CASES:
        rows.append({method: costs(case, method) for method in METHODS})
        pairs = ("".join(f"{cost:5.0f}" for cost in each.values()) for each in rows[-1].values())
        print(f"{case!s:24}", *(f"{pair:>14}" for pair in pairs), flush=True)
    print(f"\n{f'solved, of {len(CASES)}':14}", *(f"{t:.0e}, {b:3}(n+1) " for t, b in COLUMNS))
    solved = {
        method: [sum(row[method][tau] <= budget for row in rows) for tau, budget in COLUMNS]
        for method in METHODS
    }
    for method, figures in solved.items():
        print(f"{method:13}", *(f"{count:16}" for count in figures))
    best_peer = np.maximum(solved["direct"], solved["dual_annealing"])
    ahead = all(solved["global"] > best_peer)
    print(f"target: global solves more than both of SciPy's in every column: {verdict(ahead)}\n")


def measure_busy() -> None:
    print(f"{WORKERS} simulated workers, 1 s +- 50%, up to {BUSY_EVALUATIONS} evaluations")
    for method in ("mlsl", "global", "crs"):
        for case in BUSY_CASES:
            start, rules = np.zeros(case.size), Rules(budget=BUSY_EVALUATIONS, strict_budget=True)
            report = simulate(method, case.function(), start, WORKERS, rules, case.box())
            busy = sum(account.busy_seconds for account in report.ledger.workers.values())
            share = busy / WORKERS / report.seconds
            print(
                f"{method:7} {case!s:21} {report.ledger.evaluations:5} evaluations, "
                f"busy {share:.1%}, at least {LEAST_BUSY:.0%}: {verdict(share >= LEAST_BUSY)}",
                flush=True,
            )


def search_seconds(samples: int, dimension: int) -> float:
    """The processor time of one search with the defaults of `mlsl`. Short ones are repeated."""
    places = np.random.default_rng(0).random((samples, dimension))
    ranks = np.argsort(np.argsort([rastrigin(10 * place - 5) for place in places]))
    radius = critical_distance(samples, dimension, 1.0, 1.0)
    times = []
    for _ in range(3 if samples < max(SAMPLES) else 1):
        began = time.process_time()
        graph_minima(places, ranks, dimension + 2, radius)
        times.append(time.process_time() - began)
    return min(times)


def measure_neighbours() -> None:
    print("\nneighbour search: ms (ns over N log N) at N =", *SAMPLES)
    for dimension in DIMENSIONS:
        seconds = np.array([search_seconds(samples, dimension) for samples in SAMPLES])
        rates = seconds / (SAMPLES * np.log(SAMPLES))
        growth = rates[-1] / rates[0]
        print(
            f"{dimension} variables:",
            *(f"{1e3 * each:.1f} ({1e9 * rate:.0f})," for each, rate in zip(seconds, rates)),
            f"growth {growth:.2f}, at most {MOST_GROWTH}: {verdict(growth <= MOST_GROWTH)}",
        )


def main() -> None:
    compare()
    measure_busy()
    measure_neighbours()
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
