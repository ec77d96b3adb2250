"""How a run exchanges points and when it stops."""

import sys
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from hopspy.problem.points import Origin, Point
from hopspy.problem.problem import Problem

DEFAULT_CACHE_TOLERANCE = 2 * sys.float_info.epsilon


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The Mediator's settings. The defaults are HOPSPACK's."""

    seed: int = 0
    synchronous: bool = False  # an exchange empties the queues and waits for every result
    minimum_return: int = 1
    maximum_return: int = 1000
    cache_enabled: bool = True
    cache_tolerance: float = DEFAULT_CACHE_TOLERANCE
    sweep_queues: bool = True  # answer waiting points from the cache before their turn comes
    evaluate_start: bool = True
    # The first citizen's best point is the solution, and it hears even the last batch.
    citizen_decides: bool = False
    # Only the one citizen can tell what the evaluations amount to, so its best is the run's.
    citizen_scores: bool = False
    budget: int | None = None
    strict_budget: bool = False  # do not overshoot it to complete an exchange
    target: float | None = None
    percent_error: float | None = None
    initial_failures: int = 5
    only_crashes_count: bool = False  # towards the initial failures
    retries: int = 0
    seconds: float | None = None


class Cause(Enum):
    """Why a run stopped."""

    FINISHED = "finished"  # no citizen has more to ask
    BUDGET = "budget"
    TARGET = "target"
    NEAR_TARGET = "near target"
    FEASIBLE = "feasible"  # a problem with no objective is solved
    FAILURES = "failures"
    TIME = "time"
    SIGNAL = "signal"
    CALLBACK = "callback"
    ERROR = "error"


class Stop(NamedTuple):
    """A cause, with the figure or the text that belongs to it."""

    cause: Cause
    figure: float = 0
    text: str = ""


class Referee:
    """Keeps the best point of the whole run, and applies the stop tests."""

    def __init__(self, problem: Problem, rules: Rules) -> None:
        self._problem = problem
        self._rules = rules
        self.best: Point | None = None
        self._failures: int | None = 0  # None once an evaluation has worked

    def review(self, batch: list[Point]) -> bool:
        """Look at a batch, newest first; say whether it has a new best point."""
        before = self.best
        for point in () if self._rules.citizen_scores else reversed(batch):
            if point.f < float("inf") and self._is_better(point):
                self.best = point
        for point in batch if self._failures is not None else ():
            if point.origin in (Origin.EVALUATED, Origin.RECALLED) and self._failures is not None:
                tolerated = self._rules.only_crashes_count and not point.outcome.crashed
                worked = tolerated or point.f < float("inf")
                self._failures = None if worked else self._failures + 1
        return self.best is not before

    def _is_better(self, point: Point) -> bool:
        problem, best = self._problem, self.best
        if problem.integers and not problem.is_integral(point.x):
            return False
        if best is None:
            return True
        if problem.is_feasible(best):
            return (point.f, point.tag) < (best.f, best.tag) and problem.is_feasible(point)
        return point.violation < best.violation

    def verdict(self, evaluations: int) -> Stop | None:
        """The first stop test that holds."""
        rules = self._rules
        if self._failures is not None and self._failures >= rules.initial_failures:
            return Stop(Cause.FAILURES, rules.initial_failures)
        has_goal = rules.target is not None or not self._problem.has_objective
        if has_goal and (stop := self._goal_reached()):
            return stop
        if rules.budget is not None and evaluations >= rules.budget:
            return Stop(Cause.BUDGET, rules.budget)
        return None

    def _goal_reached(self) -> Stop | None:
        problem, target = self._problem, self._rules.target
        if self.best is None or not problem.is_feasible(self.best):
            return None
        if target is None or not problem.has_objective:
            return Stop(Cause.FEASIBLE)
        shortfall = self.best.f - (-target if problem.maximize else target)
        if shortfall <= 0:
            return Stop(Cause.TARGET, target)
        percent = 100 * shortfall / max(1e-4, abs(target))
        if self._rules.percent_error is not None and percent <= self._rules.percent_error:
            return Stop(Cause.NEAR_TARGET, percent)
        return None
