"""What cases, a coarse model and a yield cost, on the design problems of designs.py.

Cases: each of six corners scales every variable by up to 5%, and every output by up to 4%. The peer
is hopspy on one function that runs all six, as a shell loop would.
Coarse: the cheap model multiplies each output by a power law. Its exponents have the size 0.05 in a
"close" model, 0.3 in a "rough" one, and 1.5 in a "wrong" one. The peer is a cold start.
Yield: each run scales the outputs by normal errors of 3%, or by skewed ones, and 95% must keep all
limits. The true yield of the answer is counted in 20,000 runs. The least cost is SLSQP's.
"""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from design_runs import draw, least_cost
from designs import FAMILIES, PUBLISHED, Design, exchangers, himmelblau

import hopspy
from hopspy.vectors import Array

Family = Callable[..., Design]
_CORNERS, _MOST_VARIABLES, _CLOSE = 6, 10, 1e-3
_SLOPES = {"close": 0.05, "rough": 0.3, "wrong": 1.5}
_SCATTER, _YIELD, _BUDGET = 0.03, 0.95, 1000


def solve(
    design: Design, start: Array, outputs: Callable[..., Array], **more: Any
) -> hopspy.Result:
    """Optimize a design whose `outputs` take x, and the function's whole dict."""

    def function(given: dict[str, Any], seed: int = 0) -> dict[str, Any]:
        return {f"y{j}": y for j, y in enumerate(outputs(given["x"], given | {"seed": seed}))}

    limits = [f"y{j} {r} {float(c)!r}" for j, (r, c) in enumerate(design.limits, 1)]
    if more.get("noisy"):
        limits = [f"probability({' and '.join(limits)}) >= {_YIELD}"]
    x = hopspy.real("x", start, design.lower, design.upper, count=len(start))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hopspy.optimize(function, [x], **{"minimize": "y0", "constraints": limits} | more)


def against(ours: hopspy.Result, peer: hopspy.Result, runs_each: int = 1) -> list[float]:
    """The share of the peer's runs; whether ours is as good, or the peer's; and a false success."""
    mine, theirs = (each.fun if each.feasible else np.inf for each in (ours, peer))
    is_behind, is_ahead = (a > b + _CLOSE * abs(b) for a, b in ((mine, theirs), (theirs, mine)))
    return [ours.nfev / (runs_each * peer.nfev), is_behind, is_ahead, is_behind and ours.success]


def with_cases(family: Family, seed: int) -> list[float]:
    design, starts = draw(family, seed)
    random, size = np.random.default_rng(seed), len(design.lower)
    of_x = random.uniform(0.95, 1.05, (_CORNERS, size))
    of_y = random.uniform(0.96, 1.04, (_CORNERS, 1 + len(design.limits)))

    def in_corner(x: Array, given: dict[str, Any]) -> Array:
        return design.simulate(x * of_x[given["k"]]) * of_y[given["k"]]

    def in_all(x: Array, _: Any) -> Array:
        return np.transpose([in_corner(x, {"k": k}) for k in range(_CORNERS)])

    cases = {f"corner {k}": {"k": k} for k in range(_CORNERS)}
    ours = solve(design, starts[0], in_corner, minimize="max(y0)", cases=cases, seed=seed)
    return against(ours, solve(design, starts[0], in_all, minimize="max(y0)", seed=seed), _CORNERS)


def with_coarse(family: Family, seed: int, kind: str) -> list[float]:
    design, starts = draw(family, seed)
    random, lower, upper = (
        np.random.default_rng(seed),
        np.array(design.lower),
        np.array(design.upper),
    )
    powers = (
        random.normal(0, _SLOPES[kind], (1 + len(design.limits), len(lower))) / len(lower) ** 0.5
    )
    offset = np.where(lower > 0, 0.0, upper - 2 * lower)

    def outputs(x: Array, given: dict[str, Any]) -> Array:
        error = 1.1 * np.exp(powers @ np.log((x + offset) / (starts[0] + offset)))
        return design.simulate(x) * (error if given.get("cheap") else 1.0)

    ours = solve(design, starts[0], outputs, define={"cheap": 0}, coarse={"cheap": 1}, seed=seed)
    return against(ours, solve(design, starts[0], outputs, seed=seed))


def with_yield(family: Family, seed: int) -> list[float]:
    """The cost over the least; whether it claims a yield; whether it has one; and a false claim."""
    design, starts = draw(family, seed)
    count, signs = len(design.limits), np.array([1 if r == "<=" else -1 for r, _ in design.limits])
    limits = np.array([limit for _, limit in design.limits])

    def factors(random: np.random.Generator, runs: int) -> Array:
        errors = random.normal(size=(runs, count))
        return 1 + _SCATTER * (np.expm1(0.5 * errors) / 0.6 if seed % 2 else errors)

    def outputs(x: Array, given: dict[str, Any]) -> Array:
        return design.simulate(x) * np.append(1.0, factors(np.random.default_rng(given["seed"]), 1))

    ours = solve(design, starts[0], outputs, noisy=True, max_evaluations=_BUDGET, seed=seed)
    many = factors(np.random.default_rng(0), 20_000)
    true = (signs * (design.simulate(ours.x)[1:] * many - limits) <= 0).all(axis=1).mean()
    # Each limit alone at 95%, so a little below the least at which all hold together.
    ends = np.where(signs > 0, *np.quantile(many, [_YIELD, 1 - _YIELD], axis=0))
    tight = replace(design, limits=[(r, c / e) for (r, c), e in zip(design.limits, ends)])
    return [
        ours.fun / least_cost(tight, starts),
        ours.feasible,
        true >= _YIELD,
        ours.feasible and true < _YIELD,
    ]


def row(name: str, results: Array) -> str:
    ratios, counts = results[:, 0], results[:, 1:].sum(axis=0).astype(int)
    cells = [name, len(results), f"{np.median(ratios):.2f}", f"{ratios.max():.2f}", *counts]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=["cases", *_SLOPES, "yield"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--each", action="store_true", help="print every run")
    asked = parser.parse_args()
    first = 1000 * asked.seed
    families = [each for each in PUBLISHED if each not in (exchangers, himmelblau)]  # limits of 0
    runs = [(each, first + k) for each in families for k in range(2)]
    runs += [(each, first + k) for each in FAMILIES for k in range(4)]
    runs = [each for each in runs if len(draw(*each)[0].lower) <= _MOST_VARIABLES]
    with ProcessPoolExecutor(2) as pool:
        for job in asked.jobs:
            work = {"cases": with_cases, "yield": with_yield}.get(job, with_coarse)
            own = [e for e in runs[::3] if draw(*e)[0].limits] if job == "yield" else runs
            results = list(pool.map(work, *zip(*own), *[[job] * len(own)] * (job in _SLOPES)))
            for (family, seed), result in zip(own, results) if asked.each else ():
                print(family.__name__, seed, np.round(result, 3))
            print(row(job, np.array(results, dtype=float)), flush=True)


if __name__ == "__main__":
    main()
