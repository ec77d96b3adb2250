"""How a run exchanges points and when it stops."""

import math
import sys
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from hopspy.problem.points import Origin, Point
from hopspy.problem.problem import Problem

DEFAULT_CACHE_TOLERANCE = 2 * sys.float_info.epsilon
# A variable has run away at this many times its size, or at a bound that only stands for none.
_RUNAWAY, _LEAST_RUNAWAY = 1e19, 1e15
_ABYSS = 1e100  # times the first value; an exponential overflows long before its variable runs away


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


def failures_to_search_out(size: int) -> int:
    """How many first evaluations may fail, for a method that looks beyond a failing start."""
    return 20 * (size + 1)


class Cause(Enum):
    """Why a run stopped."""

    FINISHED = "finished"  # no citizen has more to ask
    BUDGET = "budget"
    TARGET = "target"
    NEAR_TARGET = "near target"
    FEASIBLE = "feasible"  # a problem with no objective is solved
    FAILURES = "failures"
    OUTAGE = "outage"  # the evaluator crashes at points where it has worked
    UNBOUNDED = "unbounded"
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
        self._is_misshapen = False
        self._first: Point | None = None  # with a value
        self._has_varied = self._has_others = False
        # A change to the constraints' tolerances may make another of these the best.
        self._keeps_points = problem.is_constrained and not problem.is_classic
        self._valued: list[Point] = []
        self._revision = problem.constraint_sizes.revision
        self._unbounded: Stop | None = None

    @property
    def is_level(self) -> bool:
        """Whether there have been several points, but no two with different values."""
        return self._has_others and not (self._has_varied or self._rules.citizen_scores)

    def review(self, batch: list[Point]) -> bool:
        """Look at a batch, newest first; say whether it has a new best point."""
        before = self.best
        for point in () if self._rules.citizen_scores else reversed(self._candidates(batch)):
            if point.f < math.inf and self._is_better(point):
                self.best = point
        for point in () if self._has_varied else batch:
            self._note_variation(point)
        for point in batch if self._failures is not None else ():
            if point.origin in (Origin.EVALUATED, Origin.RECALLED) and self._failures is not None:
                tolerated = self._rules.only_crashes_count and not point.outcome.crashed
                self._failures = None if tolerated or point.f < math.inf else self._failures + 1
                self._is_misshapen |= point.outcome.is_misshapen
        if self.best is not before and not self._problem.is_classic:
            self._unbounded = self._runaway()
        return self.best is not before

    def _candidates(self, batch: list[Point]) -> list[Point]:
        if not self._keeps_points:
            return batch
        self._valued += [point for point in batch if point.f < math.inf]
        if self._revision == self._problem.constraint_sizes.revision:
            return batch
        self._revision = self._problem.constraint_sizes.revision
        return self._valued

    def _note_variation(self, point: Point) -> None:
        if self._first is None and point.f < math.inf:
            self._first = point
        elif self._first is None or point.x != self._first.x:
            self._has_others = True
            if self._first is not None and point.f < math.inf:
                self._has_varied |= point.outcome[:3] != self._first.outcome[:3]

    def _is_better(self, point: Point) -> bool:
        problem, best = self._problem, self.best
        if problem.integers and not problem.is_integral(point.x):
            return False
        if best is None:
            return True
        if problem.is_feasible(best):
            return (point.f, point.tag) < (best.f, best.tag) and problem.is_feasible(point)
        return problem.infeasibility(point) < problem.infeasibility(best)

    def _runaway(self) -> Stop | None:
        """The stop for a best point so far out, or so low, that the objective must be unbounded."""
        problem, best, first = self._problem, self.best, self._first
        if best is None or first is None or best.f >= first.f or not problem.is_feasible(best):
            return None
        sizes, x = problem.sizes, np.array(best.x)
        is_open = np.where(x < first.x, sizes.lower == -np.inf, sizes.upper == np.inf)
        far = np.maximum(_RUNAWAY * np.minimum(sizes.lengths, 1e200), _LEAST_RUNAWAY)
        is_out = (np.abs(x) >= far) | (np.abs(x) >= _RUNAWAY) & (problem.region.clip(2 * x) == x)
        if best.f < -_ABYSS * max(1.0, abs(first.f)) and not is_out.any():
            moves = np.abs(x - first.x) / sizes.lengths * is_open
            is_out = (moves == moves.max()) & (moves > 0)
        if not (is_open & is_out).any():
            return None
        return Stop(Cause.UNBOUNDED, text=problem.shown_names[int(np.argmax(is_open & is_out))])

    def verdict(self, evaluations: int) -> Stop | None:
        """The first stop test that holds."""
        rules = self._rules
        if self._failures is not None and (
            self._failures >= rules.initial_failures or self._is_misshapen
        ):
            return Stop(Cause.FAILURES, min(self._failures, rules.initial_failures))
        has_goal = rules.target is not None or not self._problem.has_objective
        if has_goal and (stop := self._goal_reached()):
            return stop
        if self._unbounded is None and rules.budget is not None and evaluations >= rules.budget:
            return Stop(Cause.BUDGET, rules.budget)
        return self._unbounded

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
