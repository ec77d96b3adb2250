"""`least_squares` beside DFO-LS and SciPy's, on generated calibrations. Needs `benchmarks`.

A run has solved a fit to tau at the first evaluation whose sum of squares, without noise, is at
most least + tau (that at the start - least). The peers get each variable in units of its start.
On the harder kinds of calibrations.py, it has arrived once that sum is within one residual's
variance of the least that is known. There the peers get logarithms, or shares of ranges.
DFO-LS is under the GPL and in no extra; `pip install DFO-LS` adds it to the comparison.
"""

import argparse
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec

import numpy as np
import scipy.optimize
from calibrations import KINDS, Calibration
from families import chance
from numpy.random import Generator
from scipy.optimize import Bounds
from solvers import BudgetError, generator
from threadpoolctl import threadpool_limits

import hopspy
from hopspy.vectors import Array

TIMES = np.linspace(0.02, 1, 40)
TAUS, BUDGETS = (1e-3, 1e-5), (5, 10, 25)  # the budgets are in units of n + 1 evaluations
LONGEST = 60  # the budget of the harder kinds
Curve = Callable[[Array], Array]
# Each curve, with the values round which its true parameters are drawn.
CURVES: dict[str, tuple[Curve, tuple[float, ...]]] = {
    "decays": (
        lambda p: p[0] * np.exp(-p[1] * TIMES) + p[2] * np.exp(-p[3] * TIMES),
        (3, 2, 5, 14),
    ),
    "growth": (lambda p: p[0] / (1 + p[1] * np.exp(-p[2] * TIMES)) ** p[3], (700, 40, 9, 0.8)),
    "peaks": (
        lambda p: p[6] + p[:2] @ np.exp(-(((TIMES - p[2:4, None]) / p[4:6, None]) ** 2)),
        (4, 3, 0.3, 0.7, 0.2, 0.25, 1),
    ),
    "ringing": (lambda p: p[0] * np.exp(-p[1] * TIMES) * np.cos(p[2] * TIMES + p[3]), (2, 2, 6, 1)),
    "kinetics": (lambda p: p[0] * np.exp(-p[1] / (300 + 90 * TIMES)), (2e4, 3e3)),
    "saturation": (
        lambda p: (p[0] * TIMES + p[1] * TIMES**2) / (p[2] + p[3] * TIMES + TIMES**2) + p[4],
        (2e-3, 1e-3, 0.05, 0.4, 5e-4),
    ),
}
DEFECTS: dict[str, Callable[[Array, Array], Array]] = {
    "exact": lambda x, r: r,
    "5 digits": lambda x, r: np.array([float(f"{each:.4e}") for each in r]),
    "noise": lambda x, r: r * (1 + 1e-3 * np.sin(1e4 * chance(x) * np.arange(1, 1 + len(r)))),
    "failures": lambda x, r: r * (math.nan if chance(x) < 0.15 else 1.0),
}


def calibration(random: Generator, name: str) -> tuple[Curve, Array, Array]:
    """The residuals, the start and the true parameters."""
    curve, usual = CURVES[name]
    truth = np.array(usual) * 2 ** random.uniform(-0.2, 0.2, len(usual))
    scatter = np.std(curve(truth)) * 10 ** random.uniform(-3, -1)
    measured = curve(truth) + scatter * random.normal(size=len(TIMES))
    return lambda p: curve(p) - measured, truth * 2 ** random.uniform(-0.8, 0.8, len(usual)), truth


def by_hopspy(residuals: Curve, start: Array, defect: str) -> None:
    hopspy.least_squares(residuals, start, step_tolerance=1e-8)


def for_peers(residuals: Curve, start: Array) -> Curve:
    """They stop at NaN, so a failure is given as half as much again as the start's residuals."""
    first = residuals(start)
    return lambda z: r if np.isfinite(r := residuals(z * start)).all() else 1.5 * first


def by_dfols(residuals: Curve, start: Array, defect: str) -> None:
    import dfols

    is_noisy = defect in ("noise", "5 digits")
    dfols.solve(for_peers(residuals, start), np.ones(len(start)), objfun_has_noise=is_noisy)


def by_scipy(residuals: Curve, start: Array, defect: str) -> None:
    step = {"noise": 3e-2, "5 digits": 3e-3}.get(defect)
    function, ones = for_peers(residuals, start), np.ones(len(start))
    scipy.optimize.least_squares(function, ones, x_scale="jac", diff_step=step)


SOLVERS = {"hopspy": by_hopspy, "DFO-LS": by_dfols, "SciPy": by_scipy}


def sums_of(solver: Callable[..., None], exact: Curve, start: Array, defect: str) -> list[float]:
    """The true sum of squares at each evaluation; infinite where it failed."""
    sums: list[float] = []

    def observed(x: Array) -> Array:
        if len(sums) == BUDGETS[-1] * (len(start) + 1):
            raise BudgetError
        seen = DEFECTS[defect](x, r := exact(x)) if sums else (r := exact(x))
        sums.append(float(r @ r) if np.isfinite(seen).all() else math.inf)
        return seen

    with suppress(BudgetError), warnings.catch_warnings(action="ignore"):
        solver(observed, start, defect)
    return sums


def solved(name: str, defect: str, seed: int, solvers: list[str]) -> list[list[bool]]:
    exact, start, truth = calibration(generator(name + defect, seed), name)
    least = 2 * scipy.optimize.least_squares(exact, truth, x_scale="jac").cost
    gap, unit = np.sum(exact(start) ** 2) - least, len(start) + 1
    runs = [sums_of(SOLVERS[solver], exact, start, defect) for solver in solvers]
    return [
        [min(r[: k * unit]) <= least + tau * gap for tau in TAUS for k in BUDGETS] for r in runs
    ]


def _calibrate(solver: str, task: Calibration, residuals: Curve) -> None:
    if solver == "hopspy":
        hopspy.least_squares(residuals, task.start, bounds=Bounds(task.lower, task.upper))
        return
    units = np.where(np.isfinite(task.upper), task.upper - task.lower, task.start)
    ends = task.start, task.lower, task.upper
    start, lower, upper = np.log10(ends) if task.is_log else ends / units

    def scaled(z: Array) -> Array:
        return residuals(10**z if task.is_log else z * units)

    if solver == "SciPy":
        step = 1e-4 if task.is_log else None  # above the ODE solver's tolerance
        scipy.optimize.least_squares(scaled, start, bounds=(lower, upper), diff_step=step)
    else:
        import dfols

        bounds = (lower, upper) if np.isfinite(upper).all() else None
        dfols.solve(scaled, start, bounds=bounds, maxfun=LONGEST * (len(start) + 1))


def course(solver: str, task: Calibration) -> Array:
    """The sum of squares at each evaluation."""
    sums: list[float] = []

    def observed(x: Array) -> Array:
        if len(sums) == LONGEST * (len(x) + 1):
            raise BudgetError
        sums.append(float((r := task.residuals(x)) @ r))
        return r

    with suppress(BudgetError), warnings.catch_warnings(action="ignore"):
        _calibrate(solver, task, observed)
    return np.nan_to_num(sums, nan=math.inf)


def arrivals(task: Calibration, solvers: list[str]) -> list[tuple[float, int]]:
    """For each solver, the evaluations until it has arrived (or infinity), and until it stops."""
    courses = [course(solver, task) for solver in solvers]
    least = min(each.min() for each in [*courses, course("SciPy", task._replace(start=task.truth))])
    near = least * (1 + 1 / (len(task.residuals(task.start)) - len(task.start)))
    return [(min(np.flatnonzero(c <= near) + 1, default=math.inf), len(c)) for c in courses]


def print_arrivals(solvers: list[str], seeds: range) -> None:
    """Geometric means of the evaluations. A run that never arrives counts with its whole budget."""
    print(f"{'':14}", *(f"{solver + ': near, lost, end':>24}" for solver in solvers))
    for kind, generate in KINDS.items():
        tasks = [generate(generator(kind, seed)) for seed in seeds]
        found = np.array([arrivals(task, solvers) for task in tasks])
        means = np.exp(np.log(found.clip(max=LONGEST * (len(tasks[0].start) + 1))).mean(axis=0))
        cells = zip(means, np.isinf(found[..., 0]).sum(axis=0))
        print(f"{kind:14}", *(f"{near:13.1f}{lost:6}{end:5.0f}" for (near, end), lost in cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("solvers", nargs="*", default=list(SOLVERS))
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--count", type=int, default=30, help="of each harder kind")
    arguments = parser.parse_args()
    solvers = [each for each in arguments.solvers if each != "DFO-LS" or find_spec("dfols")]
    seeds = arguments.seed, arguments.seed + 1
    rows = [
        solved(n, defect, seed, solvers) for n in CURVES for defect in DEFECTS for seed in seeds
    ]
    print(f"{f'of {len(rows)}':8}", *(f"{tau:.0e} in {k:2}" for tau in TAUS for k in BUDGETS))
    for solver, counts in zip(solvers, np.sum(rows, axis=0)):
        print(f"{solver:8}", *(f"{count:11}" for count in counts))
    print_arrivals(solvers, range(arguments.seed, arguments.seed + arguments.count))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
