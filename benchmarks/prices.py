"""How well the prices and the slopes agree with the truth, on the problems of designs.py.

A true price is the central difference of two searches, with the limit moved by 0.2% each way,
in exact outputs and to a far finer accuracy. One at a kink of the least cost is counted apart.
A true slope is a central difference. It is right within 5%, or 1% of its output's steepest, where
each is taken for a change of its variable by its own size.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from design_runs import draw
from designs import FAMILIES, PUBLISHED, Design, rounded

import hopspy
from hopspy.vectors import Array

_MOVE, _RIGHT, _SMALL = 2e-3, 0.05, 0.01


def solve(design: Design, start: Array, limits: Array, digits: int = 17, **more: Any) -> Any:
    def function(given: dict[str, Any]) -> dict[str, float]:
        outputs = design.simulate(given["x"])
        return {f"y{j}": float(f"{y:.{digits - 1}e}") for j, y in enumerate(outputs)}

    relations = (relation for relation, _ in design.limits)
    texts = [f"y{j} {r} {c!r}" for j, (r, c) in enumerate(zip(relations, limits.tolist()), 1)]
    x = hopspy.real("x", start, design.lower, design.upper, count=len(start))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return hopspy.optimize(function, [x], "y0", constraints=texts, **more)


def judged_prices(design: Design, result: Any, limits: Array, slopes: Array) -> list[str]:
    verdicts = []
    for j, each in enumerate(result.constraints):
        if each.active:
            move = _MOVE * (abs(limits[j]) or np.abs(slopes[j + 1] * result.x).max() / 10)
            moved = (limits + side * move * np.eye(len(limits))[j] for side in (-1, 0, 1))
            ends = [solve(design, result.x, each, accuracy=1e-8).fun for each in moved]
            below, above = np.diff(ends) / move
            true = (below + above) / 2
            if abs(above - below) > 2 * _RIGHT * abs(true) or abs(true) * move < 1e-7 * abs(
                ends[1]
            ):
                verdicts.append("kink" if each.price is None else "kink, given")
            else:
                verdicts.append(verdict(each.price, true, 0.0))
    return verdicts


def verdict(found: float | None, true: float, slack: float) -> str:
    if found is None:
        return "null"
    return "right" if abs(found - true) <= max(_RIGHT * abs(true), slack) else "wrong"


def compare(family: Callable[..., Design], seed: int, digits: int) -> tuple[list[str], list[str]]:
    design, starts = draw(family, seed)
    limits = np.array([limit for _, limit in design.limits], dtype=float)
    result = solve(design, starts[0], limits, digits, seed=seed)
    spans = np.subtract(design.upper, design.lower)
    sizes = np.where(np.greater(design.lower, 0), np.minimum(result.x, spans), spans)
    ends = [[design.simulate(result.x + s * h) for h in np.diag(1e-6 * sizes)] for s in (1, -1)]
    slopes = np.subtract(*ends).T / (2e-6 * sizes)
    of_slopes = [
        verdict(found, true, _SMALL * np.abs(row * sizes).max() / size)
        for j, row in enumerate(slopes)
        for found, true, size in zip(result.slopes[f"y{j}"]["x"], row, sizes)
    ]
    return judged_prices(design, result, limits, slopes), of_slopes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    first = 1000 * parser.parse_args().seed
    families = [each for each in (*PUBLISHED, *FAMILIES) if each is not rounded]
    runs = [(family, first + k) for family in families for k in range(3)]
    print("| Digits | Prices: right, wrong, null | At a kink: null, given | Slopes | Seconds |")
    with ProcessPoolExecutor(2) as pool:
        for digits in (17, 7, 5):
            began = time.time()
            found = list(pool.map(compare, *zip(*runs), [digits] * len(runs)))
            prices, slopes = ([v for run in found for v in run[k]] for k in (0, 1))
            groups = [prices, ["right", "wrong", "null"]], [prices, ["kink", "kink, given"]]
            cells = [
                ", ".join(str(verdicts.count(kind)) for kind in kinds)
                for verdicts, kinds in (*groups, [slopes, ["right", "wrong", "null"]])
            ]
            print(f"| {digits} | {' | '.join(cells)} | {time.time() - began:.0f} |", flush=True)


if __name__ == "__main__":
    main()
