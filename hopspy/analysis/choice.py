"""Which analyses follow a search."""

from collections.abc import Callable
from typing import Any

from hopspy.analysis.base import Analysis
from hopspy.history.history import History
from hopspy.problem.noise import looks_noisy
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem


class NoiseCheck(Analysis):
    """Looks for noise that the run was not told of."""

    def findings(self, best: Point) -> dict[str, Any]:
        return {"looks_noisy": looks_noisy(self._problem, self._history.latest_points(), best)}


class FitQuality(Analysis):
    """Finds the curves of "Fit" and "Validate" at the answer."""

    def findings(self, best: Point) -> dict[str, Any]:
        from hopspy.problem.curves import Curves

        return {"curves": Curves(self._problem, best, self._history.points())}


def analyses_for(
    problem: Problem, history: History, measured: Callable[[], list[Point]] | None = None
) -> list[Analysis]:
    """The analyses that a problem's goal calls for.

    If the history has predictions in it, `measured` gives its points without them.
    """
    goal = problem.goal
    has_curves = goal.is_fit or bool(getattr(goal.source, "validation", ()))
    curves: list[Analysis] = [FitQuality(problem, history)] * has_curves
    return curves + (
        [] if goal.is_random or goal.has_front else _of_exact_values(problem, history, measured)
    )


def _of_exact_values(
    problem: Problem, history: History, measured: Callable[[], list[Point]] | None
) -> list[Analysis]:
    goal = problem.goal
    if not (goal.is_fit or (problem.space.declared and goal.has_objective)):
        return [NoiseCheck(problem, history)]
    if not goal.is_fit:
        from hopspy.analysis.sensitivity import Sensitivities

        slopes = Sensitivities(problem, history, measured or history.points)
        return [slopes, NoiseCheck(problem, history)]
    from hopspy.analysis.error_bars import ErrorBars

    return [ErrorBars(problem, history), NoiseCheck(problem, history)]
