"""How much sooner `auto` gets there with 16 workers than with one, on the small simulators.

Evaluations take 1 s +- 50% on a simulated clock. The mark is 99% of the way from the start to the
best value that one worker finds within 100(n + 1) evaluations.
"""

import math
import random
import statistics

import numpy as np
from families import Task
from simulators import SIMULATORS
from solvers import Run, generator
from threadpoolctl import threadpool_limits

from hopspy.api.arguments import state_problem
from hopspy.citizens.auto.auto import Auto
from hopspy.citizens.base import CitizenSpec
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.ledger import Report
from hopspy.mediator.mediator import Mediator
from hopspy.mediator.rules import Rules
from hopspy.mediator.stopping import Cause
from hopspy.parameters import Diagnostics, Settings, SourceLocation
from hopspy.problem.criteria import Criterion

WORKERS, TAU, BUDGET, SEED = 16, 1e-2, 100, 100


def simulate(task: Task, workers: int, rules: Rules) -> Report:
    fun, start, bounds, constraints = Run(task, -1).arguments(is_scaled=False).values()
    problem, simulation = state_problem(
        fun, start, bounds, constraints, None, None, False, Criterion()
    )
    settings = Settings(Auto.all_parameters(), Diagnostics(), SourceLocation("benchmark"))
    settings.give("Step Tolerance", 1e-8, settings.place)
    luck = random.Random(0)
    evaluator = FunctionEvaluator(simulation)
    executor = SimulatedExecutor(evaluator, workers, lambda x: 0.5 + luck.random())
    return Mediator(problem, rules, executor).run([CitizenSpec("auto", Auto, settings)])


def speed_up(task: Task) -> float:
    """0 if the many workers do not reach the mark with four times the budget."""
    budget, first = BUDGET * (len(task.start) + 1), np.ravel(task.outputs(task.start))[0]
    best = simulate(task, 1, Rules(budget=budget)).best
    mark = best.f + TAU * abs(first - best.f) if best else math.inf
    one, many = (simulate(task, k, Rules(budget=4 * budget, target=mark)) for k in (1, WORKERS))
    return one.seconds / many.seconds if many.stop.cause is Cause.TARGET else 0.0


def main() -> None:
    ratios = []
    for simulator in SIMULATORS:
        ratios.append(speed_up(simulator(generator(simulator.__name__, SEED))))
        print(f"{simulator.__name__:12} {ratios[-1]:5.1f} times sooner", flush=True)
    print(f"median {statistics.median(ratios):.1f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
