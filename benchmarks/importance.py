"""The total shares of Ishigami's function from a sample, beside SALib's direct estimate.

A figure is the largest error of the three shares: the median of ten seeds, and the worst.
"""

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design

import hopspy
from hopspy.analysis.importance import importance_in
from hopspy.api.optimize import Arguments, planned
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.space.sampling import allowed_sample
from hopspy.vectors import Array

_EXACT = np.array([0.5576, 0.4424, 0.2437])  # Sobol and Levitan, Comput. Phys. Commun. 117 (1999)
_SEEDS = range(10)


def ishigami(x: Array) -> Array:
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def by_hopspy(runs: int, seed: int) -> Array:
    stated = {"variables": [hopspy.real("x", 0, -np.pi, np.pi, count=3)], "minimize": "y"}
    stated |= {"constraints": (), "loss": "squares"}
    problem = planned(None, Arguments(*map(stated.get, Arguments._fields)))[0].problem
    points = [Point(k, x) for k, x in zip(range(runs), allowed_sample(problem.space, seed))]
    for each in points:
        problem.assign(each, Outcome({"y": float(ishigami(np.array(each.x)))}))
    shares = importance_in(problem, points).shares["f"]
    return np.array(list(shares.values())) if shares else np.full(3, np.nan)


def by_salib(runs: int, seed: int) -> Array:
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3}
    x = design.sample(problem, runs // 5, calc_second_order=False, seed=seed)
    return analysis.analyze(problem, ishigami(x.T), calc_second_order=False)["ST"]


def main() -> None:
    for method, counts in ((by_hopspy, (50, 100, 200)), (by_salib, (160, 320, 1280, 2560, 5120))):
        for runs in counts:
            errors = np.array([np.abs(method(runs, seed) - _EXACT).max() for seed in _SEEDS])
            given = errors[np.isfinite(errors)]
            figures = f"{np.median(given):.3f} | {given.max():.3f}" if len(given) else "- | -"
            print(f"| {method.__name__} | {runs} | {len(given)} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
