"""What `hopspy.optimize` and SLSQP need on design problems, and what they spend before they stop.

No solver is told a budget, but each is cut off at 100 (n + 1) evaluations. A run has *arrived* once
it evaluates a point within 0.1% of the least known cost that keeps its limits to 1e-6 of them. The
least is the lowest of any run, and of SLSQP from five starts at a tight tolerance. SLSQP takes
forward differences, with variables from 0 to 1 and outputs divided by their limits. "SLSQP-logs"
also has logarithms of the positive variables and outputs. `--seed` draws other members and starts.
"""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from designs import FAMILIES, PUBLISHED, Design
from scipy.optimize import minimize
from solvers import generator

import hopspy
from hopspy.vectors import Array

_CLOSE, _SLACK, _CUT_OFF = 1e-3, 1e-6, 100


class CutOffError(BaseException):
    """Ends a run that has not stopped by itself."""


class Run:
    """Evaluates a design, and keeps each new point's cost; infinite if it breaks a limit."""

    def __init__(self, design: Design, start: Array) -> None:
        self.design, self.start = design, start
        self.lower, self.upper = np.array(design.lower, float), np.array(design.upper, float)
        self.signs = np.array([1 if relation == "<=" else -1 for relation, _ in design.limits])
        self.limits = np.array([limit for _, limit in design.limits], float)
        self.costs: list[float] = []
        self._known: dict[bytes, Array] = {}

    def __call__(self, x: Array) -> Array:
        if x.tobytes() not in self._known:
            if len(self.costs) >= _CUT_OFF * (len(x) + 1):
                raise CutOffError
            y = self._known[x.tobytes()] = self.design.simulate(x)
            excess = self.signs * (y[1:] - self.limits)
            holds = (excess <= _SLACK * np.where(self.limits, np.abs(self.limits), 1)).all()
            self.costs.append(y[0] if holds and np.isfinite(y).all() else np.inf)
        return self._known[x.tobytes()]


def by_hopspy(run: Run, seed: int) -> None:
    ranges = enumerate(zip(run.start, run.lower, run.upper), 1)
    hopspy.optimize(
        lambda v: {f"y{j}": y for j, y in enumerate(run(np.array(list(v.values()))))},
        [hopspy.real(f"x{i}", *each) for i, each in ranges],
        minimize="y0",
        constraints=[f"y{j} {r} {float(c)!r}" for j, (r, c) in enumerate(run.design.limits, 1)],
        seed=seed,
    )


def by_slsqp(run: Run, seed: int, has_logs: bool, **options: float) -> None:
    is_log = (run.lower > 0) & has_logs
    samples = np.random.default_rng(0).uniform(run.lower, run.upper, (200, len(run.start)))
    marks = np.append(run.design.simulate(run.start)[0], run.limits)
    of_outputs = (np.array([marks, *map(run.design.simulate, samples)]) > 0).all(axis=0) & has_logs
    low, high, start = (np.where(is_log, np.log(x), x) for x in (run.lower, run.upper, run.start))

    def scaled(shares: Array) -> Array:
        z = low + shares * (high - low)
        y = run(np.where(is_log, np.exp(z), z).clip(run.lower, run.upper))
        return np.where(of_outputs, np.log(y / marks), (y - marks) / np.where(marks, abs(marks), 1))

    step = max(1.5e-8, 10 ** (-run.design.digits / 2))  # as a user of rounded output would set it
    minimize(
        lambda shares: scaled(shares)[0],
        (start - low) / (high - low),
        method="SLSQP",
        bounds=[(0, 1)] * len(start),
        constraints={"type": "ineq", "fun": lambda shares: -run.signs * scaled(shares)[1:]},
        options={"eps": step, **options},
    )


SOLVERS: dict[str, Callable[[Run, int], None]] = {
    "hopspy": by_hopspy,
    "SLSQP": partial(by_slsqp, has_logs=False),
    "SLSQP-logs": partial(by_slsqp, has_logs=True),
}


class Counts(NamedTuple):
    """One solver's evaluations in one run."""

    needed: float  # to arrive; infinite if it never did
    spent: int


def costs_of(solver: Callable[[Run, int], None], design: Design, start: Array, seed: int) -> Array:
    """The cost of each evaluation of a run."""
    run = Run(design, start)
    with suppress(CutOffError), np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solver(run, seed)
    return np.array(run.costs)


def draw(family: Callable[..., Design], seed: int) -> tuple[Design, Array]:
    """A member of a family, and five starts; every third seed has the middle of the box first."""
    design = family(random := generator(family.__name__, seed))
    starts = random.uniform(design.lower, design.upper, (5, len(design.lower)))
    starts[0] = np.add(design.lower, design.upper) / 2 if seed % 3 == 0 else starts[0]
    return design, starts


def least_cost(design: Design, starts: Array) -> float:
    """The least cost that SLSQP finds at a tight tolerance."""
    tight = partial(by_slsqp, has_logs=True, ftol=1e-12)
    return min(costs_of(tight, design, start, 0).min() for start in starts)


def counts_of(costs: Array, least: float) -> Counts:
    arrivals = np.flatnonzero(costs <= least + _CLOSE * abs(least))
    return Counts(arrivals[0] + 1 if len(arrivals) else np.inf, len(costs))


def compare(family: Callable[..., Design], seed: int) -> list[Counts]:
    design, starts = draw(family, seed)
    runs = [costs_of(solver, design, starts[0], seed) for solver in SOLVERS.values()]
    least = min(least_cost(design, starts), *(costs.min() for costs in runs))
    return [counts_of(costs, least) for costs in runs]


def row(name: str, counts: Array) -> str:
    """A line of the table, from counts of shape (runs, solvers, 2)."""
    has_arrived = counts[:, :, 0] < np.inf
    cells = [name, str(len(counts)), " / ".join(map(str, has_arrived.sum(axis=0)))]
    for peer in range(1, len(SOLVERS)):
        both = counts[has_arrived[:, 0] & has_arrived[:, peer]]
        ratios = np.exp(np.log(both[:, peer] / both[:, 0]).mean(axis=0))
        cells.append("{:.2f}; {:.2f}".format(*ratios))
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    first = 1000 * parser.parse_args().seed
    peers = [f"{name}: needs; spends" for name in list(SOLVERS)[1:]]
    print("| Problems | Runs | Arrived:", " / ".join(SOLVERS), "|", " | ".join(peers), "|")
    groups = {"Published": (PUBLISHED, 6)} | {each.__name__: ([each], 12) for each in FAMILIES}
    with ProcessPoolExecutor(2) as pool:
        for name, (families, seeds) in groups.items():
            jobs = [(family, first + seed) for family in families for seed in range(seeds)]
            print(row(name, np.array(list(pool.map(compare, *zip(*jobs))))), flush=True)


if __name__ == "__main__":
    main()
