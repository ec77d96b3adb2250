"""Why a run stops, and the tests for that."""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from hopspy.mediator.archive import Archive
from hopspy.mediator.rules import Rules
from hopspy.problem.points import Origin, Point
from hopspy.problem.problem import Problem

# A variable has run away at this many times its size, or at a bound that only stands for none.
_RUNAWAY, _LEAST_RUNAWAY = 1e19, 1e15
_ABYSS = 1e100  # times the first value; an exponential overflows long before its variable runs away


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


class StopTests:
    """The tests that end a run before its citizens have finished."""

    def __init__(self, problem: Problem, rules: Rules, archive: Archive) -> None:
        self._problem = problem
        self._rules = rules
        self._archive = archive
        self._failures: int | None = 0  # None once an evaluation has worked
        self._is_misshapen = False
        self._unbounded: Stop | None = None

    def review(self, batch: list[Point], has_new_best: bool) -> None:
        """Look at a batch that the archive has seen."""
        for point in batch if self._failures is not None else ():
            if point.origin in (Origin.EVALUATED, Origin.RECALLED) and self._failures is not None:
                tolerated = self._rules.only_crashes_count and not point.outcome.crashed
                self._failures = None if tolerated or point.f < math.inf else self._failures + 1
                self._is_misshapen |= point.outcome.is_misshapen
        if has_new_best and not self._problem.is_classic:
            self._unbounded = self._runaway()

    def _runaway(self) -> Stop | None:
        """The stop for a best point so far out, or so low, that the objective must be unbounded."""
        problem, best, first = self._problem, self._archive.best, self._archive.first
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
        # An estimate must be confirmed first, which its citizen sees to.
        if has_goal and not self._problem.is_noisy and (stop := self._goal_reached()):
            return stop
        if self._unbounded is None and rules.budget is not None and evaluations >= rules.budget:
            return Stop(Cause.BUDGET, rules.budget)
        return self._unbounded

    def _goal_reached(self) -> Stop | None:
        problem, target = self._problem, self._rules.target
        if self._archive.best is None or not problem.is_feasible(self._archive.best):
            return None
        if target is None or not problem.has_objective:
            return Stop(Cause.FEASIBLE)
        shortfall = self._archive.best.f - (-target if problem.maximize else target)
        if shortfall <= 0:
            return Stop(Cause.TARGET, target)
        percent = 100 * shortfall / max(1e-4, abs(target))
        if self._rules.percent_error is not None and percent <= self._rules.percent_error:
            return Stop(Cause.NEAR_TARGET, percent)
        return None
