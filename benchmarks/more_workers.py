"""How much sooner `auto` reaches tau = 1e-4 with more workers, and evaluations of 1 s +- 50%.

The problems are smooth, rotated and ill-conditioned, and their least value is 0. A run that has
not arrived within its budget gives a lower bound on the time, marked with ">".
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from measuring import verdict
from simulating import simulate
from threadpoolctl import threadpool_limits

from hopspy.mediator.rules import Rules
from hopspy.mediator.stopping import Cause
from hopspy.vectors import Array

TAU, WORKERS, COMPARED, LEAST_GAIN, BUDGET = 1e-4, (1, 4, 16, 64, 256), 16, 3, 12_000
# The number of variables, the decades that the weights span, and the terms that they weigh.
PROBLEMS: dict[str, tuple[int, int, Callable[[Array], Array]]] = {
    "quadratic": (6, 3, lambda z: z**2),
    "log cosh": (8, 4, lambda z: np.logaddexp(z, -z) - np.log(2)),
    "quartic": (10, 4, lambda z: z**2 + z**4),
}


class Arrival(NamedTuple):
    """When a run ended, and whether that was at the target."""

    seconds: float
    evaluations: int
    reached: bool

    def __str__(self) -> str:
        return f"{'' if self.reached else '>'}{self.seconds:.1f} ({self.evaluations})"


def arrival(name: str, method: str, workers: int) -> Arrival:
    size, decades, terms = PROBLEMS[name]
    random = np.random.default_rng(size)
    rotation = np.linalg.qr(random.normal(size=(size, size)))[0]
    centre, weights = random.uniform(-1, 1, size), np.logspace(0, decades, size)

    def function(x: Array) -> float:
        return float(weights @ terms(rotation @ (x - centre)))

    start = np.full(size, 2.0)
    rules = Rules(target=TAU * function(start), budget=BUDGET)
    report = simulate(method, function, start, workers, rules, options={"Step Tolerance": 1e-8})
    return Arrival(report.seconds, report.ledger.evaluations, report.stop.cause is Cause.TARGET)


def gain(ours: Arrival, other: Arrival) -> str:
    ratio = other.seconds / ours.seconds
    holds = ours.reached and ratio >= LEAST_GAIN
    return f"{'' if other.reached else 'over '}{ratio:.1f} times sooner: {verdict(holds)}"


def main() -> None:
    print("simulated seconds (evaluations)")
    for name, (size, *_) in PROBLEMS.items():
        print(f"{name}, {size} variables")
        auto = {workers: arrival(name, "auto", workers) for workers in WORKERS}
        gss = arrival(name, "gss", COMPARED)
        for workers, result in auto.items():
            print(f"  auto, {workers:3} at once  {result!s:>15}")
        print(f"  GSS,  {COMPARED:3} at once  {gss!s:>15}")
        print(f"  auto with {COMPARED} against auto with 1: {gain(auto[COMPARED], auto[1])}")
        print(f"  auto with {COMPARED} against GSS: {gain(auto[COMPARED], gss)}", flush=True)
    print(f"target: at least {LEAST_GAIN} times sooner")
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
