"""Why a run stops, and the tests for that."""

from enum import Enum
from typing import NamedTuple

from hopspy.mediator.archive import Archive
from hopspy.mediator.rules import Rules
from hopspy.problem.outcome import Kind
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem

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
    PAUSE = "pause"  # a search by ask and tell waits to be asked again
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
        self._may_be_reached = rules.target is not None or not problem.goal.has_objective
        self._unbounded: Stop | None = None

    def review(self, batch: list[Point], has_new_best: bool) -> None:
        """Look at a batch that the archive has seen."""
        for point in batch if self._failures is not None else ():
            if point.origin in (Origin.EVALUATED, Origin.RECALLED) and self._failures is not None:
                tolerated = self._rules.only_crashes_count and not point.score.is_crash
                self._failures = (
                    None if tolerated or not point.score.failure else self._failures + 1
                )
                failure = point.score.failure
                self._is_misshapen |= failure is not None and failure.kind is Kind.MISSHAPEN
        if has_new_best and self._rules.searches:
            self._unbounded = self._runaway()

    def _runaway(self) -> Stop | None:
        """The stop for a best point so far out, or so low, that the objective must be unbounded."""
        problem, best, first = self._problem, self._archive.ranking.leader, self._archive.first
        if best is None or first is None or best.f >= first.f or not problem.is_feasible(best):
            return None
        has_plunged = best.f < -_ABYSS * max(1.0, abs(first.f))
        i = problem.space.runaway(first.x, best.x, has_plunged)
        return None if i is None else Stop(Cause.UNBOUNDED, text=problem.space.shown_names[i])

    def verdict(self, evaluations: float) -> Stop | None:
        """The first stop test that holds."""
        rules = self._rules
        if self._failures is not None and (
            self._failures >= rules.initial_failures or self._is_misshapen
        ):
            return Stop(Cause.FAILURES, min(self._failures, rules.initial_failures))
        if self._may_be_reached and rules.searches and (stop := self._goal_reached()):
            return stop
        if self._unbounded is None and rules.budget is not None and evaluations >= rules.budget:
            return Stop(Cause.BUDGET, rules.budget)
        return self._unbounded

    def _goal_reached(self) -> Stop | None:
        goal, target, best = self._problem.goal, self._rules.target, self._archive.ranking.confirmed
        if best is None or not self._problem.is_feasible(best):
            return None
        if target is None or not goal.has_objective:
            return Stop(Cause.FEASIBLE)
        shortfall = best.f - goal.signed(target)
        if shortfall <= 0:
            return Stop(Cause.TARGET, target)
        percent = 100 * shortfall / max(1e-4, abs(target))
        if self._rules.percent_error is not None and percent <= self._rules.percent_error:
            return Stop(Cause.NEAR_TARGET, percent)
        return None
