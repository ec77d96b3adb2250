"""Tuning on examples/tune-gmres: what each device saves, and the result beside two peers.

Needs the extra `benchmarks`. It takes about five minutes.

A run's WALL_TIME is taken to be its WORK, on a simulated clock, so that every figure is the same
on any machine. Each tuner starts from the defaults and has the same number of runs.
"""

import math
import os
import statistics
import sys
from collections.abc import Callable
from contextlib import chdir
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import optuna

from hopspy.deck.deck import Deck, Override
from hopspy.evaluators.function import FunctionEvaluator
from hopspy.executors.simulated import SimulatedExecutor
from hopspy.mediator.events import Listener
from hopspy.plan import Launcher, Plan
from hopspy.problem.points import Outcome, Point
from hopspy.problem.variables import Setting, Variable, named_values
from hopspy.run import assemble
from hopspy.tuning.deck import translate_tuning

EXAMPLE = Path(__file__).resolve().parent.parent / "examples" / "tune-gmres"
SEEDS = range(5)
BUDGETS = (150, 300, 600)
WORKERS = 8
CLOSE = 1.02  # the mark to reach, as a multiple of the least work that any tuner found


def plan_with(**changes: Any) -> Plan:
    """The example's plan, with no journal. Validation is left to `work_of`."""
    changes = {"Journal": False, "Maximum Evaluations": max(BUDGETS) + 12, **changes}
    with chdir(EXAMPLE):
        overrides = [Override.parse(f"Tuning/{name}={value}") for name, value in changes.items()]
        return translate_tuning(Deck("deck.txt", overrides), Launcher.THREADS)


STUDY = plan_with().problem.cases.study
VARIABLES = STUDY.goal.variables


@cache
def run(x: tuple[float, ...]) -> Outcome:
    """One setting on one problem."""
    try:
        found = sys.modules["solver"].solve(named_values(VARIABLES, x), STUDY.problems[int(x[-1])])
    except RuntimeError:  # the factorization broke down
        return Outcome(message="Failed")
    return Outcome((found["WORK"], 0.0, 0.0, 0.0, found["WORK"], found["ECODE"]))


def work_of(setting: Setting, problems: list[int]) -> float:
    """The total; infinite unless all are solved."""
    rows = [run((*setting, float(problem))).objectives for problem in problems]
    return sum(row[0] for row in rows) if all(row and not row[-1] for row in rows) else math.inf


class Step(NamedTuple):
    """A new best setting, and what had been spent by then."""

    runs: int
    seconds: float
    work: float
    setting: Setting


class Trace(Listener):
    def __init__(self, plan: Plan) -> None:
        self._setting = plan.problem.numbers
        self.steps: list[Step] = []
        self.runs, self.seconds = 0, 0.0

    def evaluated(self, evaluation: Any) -> None:
        self.runs, self.seconds = self.runs + 1, evaluation.end

    def best_changed(self, point: Point) -> None:
        self.steps.append(Step(self.runs, self.seconds, point.f, self._setting(point.x)))


class Tuned(NamedTuple):
    steps: list[Step]
    runs: int = 0
    settings: int = 0
    busy: float = 1.0


def hopspy(seed: int, workers: int = 1, **changes: Any) -> Tuned:
    trace = Trace(plan := plan_with(**{"Random Seed": seed}, **changes))
    evaluator = FunctionEvaluator(lambda x: run(tuple(x.tolist())))
    executor = SimulatedExecutor(evaluator, workers, lambda x: (run(x).objectives or [0.2])[0])
    report = assemble(plan, executor, [trace]).run(plan.specs)
    busy = sum(account.busy_seconds for _, account in report.worker_accounts())
    settings = len(plan.problem.cases.fates)
    return Tuned(trace.steps, trace.runs, settings, busy / (workers * report.seconds))


def peer(ask: Callable[[], Setting], tell: Callable[[float], object]) -> Tuned:
    """Every setting runs on all problems, but a repeated one is free."""
    steps, seen = [Step(0, 0, math.inf, ())], set()
    while (len(seen) + 1) * len(STUDY.training) <= max(BUDGETS):
        seen.add(setting := ask())
        tell(work := work_of(setting, STUDY.training))
        if work < steps[-1].work:
            steps.append(Step(len(seen) * len(STUDY.training), 0, work, setting))
    return Tuned(steps[1:])


def suggested(trial: optuna.Trial, variable: Variable) -> float:
    if variable.kind == "real":
        return trial.suggest_float(variable.name, variable.lower, variable.upper, log=variable.log)
    if variable.kind == "integer":
        return float(trial.suggest_int(variable.name, int(variable.lower), int(variable.upper)))
    return float(trial.suggest_categorical(variable.name, range(len(variable.values) or 2)))


def with_optuna(sampler: optuna.samplers.BaseSampler) -> Tuned:
    study, trials = optuna.create_study(sampler=sampler), []
    defaults = zip(VARIABLES, STUDY.goal.defaults)
    study.enqueue_trial({k.name: v if k.kind == "real" else int(v) for k, v in defaults})

    def ask() -> Setting:
        trials.append(study.ask())
        return tuple(suggested(trials[-1], variable) for variable in VARIABLES)

    return peer(ask, lambda work: study.tell(trials[-1], work))


def best_within(tuned: Tuned, runs: int) -> Step:
    return [step for step in tuned.steps if step.runs <= runs][-1]


def cost_to(mark: float, seeds: list[Tuned], unit: str) -> str:
    """The median over the seeds."""
    firsts = [next((s for s in each.steps if s.work <= mark), None) for each in seeds]
    median = statistics.median(getattr(step, unit) if step else math.inf for step in firsts)
    return f"{median:7.0f} ({sum(map(bool, firsts))} of {len(seeds)})"


def main() -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    neither = {"Interruption": False, "Surrogate Size": 0}
    serial = {
        "hopspy": [hopspy(seed) for seed in SEEDS],
        "  surrogate for the start": [hopspy(s, **{"Surrogate Use": "Start"}) for s in SEEDS],
        "  surrogate alone": [hopspy(seed, Interruption=False) for seed in SEEDS],
        "  interruption alone": [hopspy(seed, **{"Surrogate Size": 0}) for seed in SEEDS],
        "  neither": [hopspy(seed, **neither) for seed in SEEDS],
        "Optuna's default, TPE": [with_optuna(optuna.samplers.TPESampler(seed=s)) for s in SEEDS],
        "random search": [with_optuna(optuna.samplers.RandomSampler(seed=s)) for s in SEEDS],
    }
    mark = CLOSE * min(each.steps[-1].work for seeds in serial.values() for each in seeds)
    before = [work_of(STUDY.goal.defaults, each) for each in (STUDY.training, STUDY.validation)]
    print(f"Defaults: {before[0]:.3f}, and {before[1]:.3f} on validation. Mark: {mark:.3f}")
    print(f"Work after {BUDGETS} runs; worst; on validation; runs a setting; runs to the mark")
    for name, seeds in serial.items():
        medians = [statistics.median(best_within(t, runs).work for t in seeds) for runs in BUDGETS]
        last = [best_within(each, max(BUDGETS)) for each in seeds]
        unseen = statistics.median(work_of(step.setting, STUDY.validation) for step in last)
        each = sum(t.runs for t in seeds) / (sum(t.settings for t in seeds) or math.nan)
        figures = " ".join(f"{v:7.3f}" for v in (*medians, max(s.work for s in last), unseen))
        print(f"{name:26} {figures} {each:5.1f} {cost_to(mark, seeds, 'runs')}")
    print(f"\nWith {WORKERS} workers: busy; final work; simulated seconds to the mark")
    print(f"{'one worker':10} {'':13} {cost_to(mark, serial['hopspy'], 'seconds')}")
    for kind in ("Settings", "Problems", "Both"):
        seeds = [hopspy(seed, WORKERS, Parallelism=kind) for seed in SEEDS]
        busy = statistics.mean(each.busy for each in seeds)
        work = statistics.median(each.steps[-1].work for each in seeds)
        print(f"{kind:10} {busy:5.0%} {work:7.3f} {cost_to(mark, seeds, 'seconds')}")


if __name__ == "__main__":
    main()
