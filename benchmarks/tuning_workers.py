"""Tuning with several workers, on examples/tune-gmres, and what it costs in own time.

A run's WALL_TIME is taken to be its WORK, on a simulated clock, so that every figure but the own
time is the same on any machine.
"""

import math
import os
import statistics
import sys
import time
from contextlib import chdir
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from hopspy.deck.deck import Deck, Override
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.events import Listener
from hopspy.plan import Launcher, Plan
from hopspy.problem.outcome import Outcome
from hopspy.problem.point import Point
from hopspy.problem.request import Case, Request
from hopspy.run import assemble
from hopspy.tuning.deck import translate_tuning
from hopspy.variables import Setting, named_values

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "tune-gmres"
SEEDS = range(5)
BUDGET = 600
WORKERS = 8
CLOSE = 1.02  # the mark to reach, as a multiple of the least work that a serial run found


def plan_with(**changes: Any) -> Plan:
    """The example's plan, with no journal. Validation is left to `work_of`."""
    changes = {"Journal": False, "Maximum Evaluations": BUDGET + 12, **changes}
    with chdir(EXAMPLE):
        overrides = [Override.parse(f"Tuning/{name}={value}") for name, value in changes.items()]
        return translate_tuning(Deck("deck.txt", overrides), Launcher.THREADS)


STUDY = plan_with().rules.cases.study
VARIABLES = STUDY.space.variables


@cache
def run(request: Request) -> Outcome:
    """One setting on one problem."""
    try:
        found = sys.modules["solver"].solve(
            named_values(VARIABLES, request.x), STUDY.problems[request.case.scenario]
        )
    except RuntimeError:  # the factorization broke down
        return Outcome.failed("Failed")
    return Outcome(found | {"WALL_TIME": found["WORK"]})


def work_of(setting: Setting, problems: list[int]) -> float:
    """The total; infinite unless all are solved."""
    rows = [run(Request(setting, Case(problem))).responses for problem in problems]
    return sum(row["WORK"] if row and not row["ECODE"] else math.inf for row in rows)


class Step(NamedTuple):
    """A new best setting, and what had been spent by then."""

    runs: int
    seconds: float
    work: float
    setting: Setting


class Trace(Listener):
    def __init__(self, plan: Plan) -> None:
        self._setting = plan.problem.space.numbers
        self.steps: list[Step] = []
        self.runs, self.seconds = 0, 0.0

    def evaluated(self, evaluation: Any) -> None:
        self.runs, self.seconds = self.runs + 1, evaluation.end

    def best_changed(self, point: Point) -> None:
        self.steps.append(Step(self.runs, self.seconds, point.f, self._setting(point.x)))


class Tuned(NamedTuple):
    steps: list[Step]
    runs: int = 0
    busy: float = 1.0


def hopspy(seed: int, workers: int = 1, **changes: Any) -> Tuned:
    trace = Trace(plan := plan_with(**{"Random Seed": seed}, **changes))
    evaluator = FunctionEvaluator(run)
    executor = SimulatedExecutor(
        evaluator, workers, lambda each: run(each).responses.get("WORK", 0.2)
    )
    report = assemble(plan, executor, [trace]).run(plan.specs)
    busy = sum(account.busy_seconds for _, account in report.worker_accounts())
    return Tuned(trace.steps, trace.runs, busy / (workers * report.seconds))


def cost_to(mark: float, seeds: list[Tuned], unit: str) -> str:
    """The median over the seeds."""
    firsts = [next((s for s in each.steps if s.work <= mark), None) for each in seeds]
    median = statistics.median(getattr(step, unit) if step else math.inf for step in firsts)
    return f"{median:7.0f} ({sum(map(bool, firsts))} of {len(seeds)})"


def own_time(workers: int) -> str:
    """Without a budget, on runs that cost nothing."""
    plan, began = plan_with(**{"Maximum Evaluations": -1}), time.process_time()

    def bowl(request: Request) -> Outcome:
        x, case = request
        work = (1 + case.scenario) * (1 + sum(math.log1p(abs(value - 0.5)) ** 2 for value in x))
        return Outcome({"WALL_TIME": work, "WORK": work, "ECODE": 0.0})

    executor = SimulatedExecutor(
        FunctionEvaluator(bowl), workers, lambda each: 1 + each.case.scenario
    )
    runs = assemble(plan, executor).run(plan.specs).ledger.evaluations
    each = 1000 * (time.process_time() - began) / runs
    return f"{workers:3} workers: {runs} runs, {each:.1f} ms each"


def main() -> None:
    print("Own time without a budget", *map(own_time, (1, 40)), sep="\n")
    serial = [hopspy(seed) for seed in SEEDS]
    mark = CLOSE * min(each.steps[-1].work for each in serial)
    before = [work_of(STUDY.defaults, each) for each in (STUDY.training, STUDY.validation)]
    for label, problems, work in zip(
        ("Tuning", "Validation"), (STUDY.training, STUDY.validation), before
    ):
        tuned = statistics.median(work_of(each.steps[-1].setting, problems) for each in serial)
        print(f"{label} problems: {work:.3f} with the defaults, {tuned:.3f} after {BUDGET} runs")
    print(f"With {WORKERS} workers: busy; final work; simulated seconds to the mark")
    print(f"{'one worker':10} {'':13} {cost_to(mark, serial, 'seconds')}")
    for kind in ("Settings", "Problems", "Both"):
        seeds = [hopspy(seed, WORKERS, Parallelism=kind) for seed in SEEDS]
        busy = statistics.mean(each.busy for each in seeds)
        work = statistics.median(each.steps[-1].work for each in seeds)
        print(f"{kind:10} {busy:5.0%} {work:7.3f} {cost_to(mark, seeds, 'seconds')}")


if __name__ == "__main__":
    main()
