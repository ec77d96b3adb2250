"""The processor time that `auto` spends on each evaluation, with one BLAS thread.

The function is Rosenbrock's, and its own time is left out. The Mediator's time is included.
"""

import math
import resource
import time
from collections.abc import Callable

import numpy as np
from measuring import verdict
from scipy.optimize import minimize, rosen
from threadpoolctl import threadpool_limits

import hopspy
from hopspy.vectors import Array

SIZES, BUDGET, MOST_MS = (2, 6, 12, 20), 50, 3  # the budget is in units of n + 1 evaluations
LARGE_SIZE, LARGE_EVALUATIONS, LARGE_MOST_MS = 100, 1200, 30
HUGE_SIZE, HUGE_EVALUATIONS = 1000, 10_000
LONG_SIZE, LONG_EVALUATIONS, WINDOW = 12, 3000, 500
MOST_GROWTH = 1.5  # leaves room for the scatter of timings


def auto(function: Callable[[Array], float], start: Array, budget: int) -> None:
    hopspy.minimize(function, start, max_evaluations=budget, step_tolerance=1e-10, seed=0)


def cobyqa(function: Callable[[Array], float], start: Array, budget: int) -> None:
    minimize(function, start, method="COBYQA", options={"maxfev": budget, "final_tr_radius": 1e-10})


def steep_valley(x: Array) -> float:
    """Rosenbrock's function with walls 100 times as steep, which takes far longer to follow."""
    return float(np.sum(1e4 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def pauses(
    solver: Callable[..., None], size: int, budget: int, function: Callable[[Array], float] = rosen
) -> Array:
    """The milliseconds of processor time between each evaluation and the next."""
    marks: list[tuple[float, float]] = []

    def timed(x: Array) -> float:
        began = time.process_time()
        value = function(x)
        marks.append((began, time.process_time()))
        return value

    solver(timed, np.resize([-1.2, 1.0], size), budget)
    began, ended = np.transpose(marks)
    return 1e3 * (began[1:] - ended[:-1])


def compare_small() -> None:
    for size in SIZES:
        ours, theirs = (pauses(solver, size, BUDGET * (size + 1)) for solver in (auto, cobyqa))
        print(
            f"n = {size:3}: auto {ours.mean():.2f} ms ({len(ours) + 1} evaluations), "
            f"COBYQA {theirs.mean():.2f} ms ({len(theirs) + 1}), "
            f"target at most {MOST_MS} ms: {verdict(ours.mean() <= MOST_MS)}",
            flush=True,
        )


def measure_large() -> None:
    """The first points are a design that costs next to nothing, so the end of the run decides."""
    ours = pauses(auto, LARGE_SIZE, LARGE_EVALUATIONS)
    late = ours[-LARGE_SIZE:].mean()
    print(
        f"n = {LARGE_SIZE}: auto {ours.mean():.1f} ms ({len(ours) + 1} evaluations), "
        f"{late:.1f} ms in the last {LARGE_SIZE}, "
        f"target under {LARGE_MOST_MS} ms: {verdict(late < LARGE_MOST_MS)}",
        flush=True,
    )


def measure_huge() -> None:
    ours = pauses(auto, HUGE_SIZE, HUGE_EVALUATIONS)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"n = {HUGE_SIZE}: auto {ours.mean():.1f} ms ({len(ours) + 1} evaluations), "
        f"the longest pause {ours.max():.0f} ms, {megabytes:.0f} MB at the peak"
    )


def measure_growth() -> None:
    ours = pauses(auto, LONG_SIZE, LONG_EVALUATIONS, steep_valley)
    assert len(ours) + 1 == LONG_EVALUATIONS, "the search ended early"
    means = [part.mean() for part in np.array_split(ours, math.ceil(len(ours) / WINDOW))]
    growth = means[-1] / means[0]
    print(f"n = {LONG_SIZE:3}, each {WINDOW} evaluations:", *(f"{m:.2f}" for m in means), "ms")
    print(f"late over early {growth:.2f}, at most {MOST_GROWTH}: {verdict(growth <= MOST_GROWTH)}")


def main() -> None:
    for solver in (auto, cobyqa):
        pauses(solver, 2, 30)  # so that imports are not timed
    compare_small()
    measure_large()
    measure_growth()
    measure_huge()
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
