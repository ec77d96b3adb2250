"""Which analyses follow a search."""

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


def analyses_for(problem: Problem, history: History) -> list[Analysis]:
    """The analyses that a problem's goal calls for. Both need one objective with exact values."""
    goal = problem.goal
    if goal.is_random or goal.has_front:
        return []
    if not goal.is_fit:
        return [NoiseCheck(problem, history)]
    from hopspy.analysis.error_bars import ErrorBars

    return [ErrorBars(problem, history), NoiseCheck(problem, history)]
