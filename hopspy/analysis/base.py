"""What the Mediator asks of an analysis."""

from typing import Any

from hopspy.citizens.base import Citizen, Host
from hopspy.history.history import History
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem


class Analysis:
    """Draws a conclusion from a run's history, perhaps after a few more evaluations."""

    def __init__(self, problem: Problem, history: History) -> None:
        self._problem, self._history = problem, history

    def citizen(self, host: Host, best: Point) -> Citizen | None:
        """A citizen to run once the search has finished; None if no evaluations are needed."""
        return None

    def findings(self, best: Point) -> dict[str, Any]:
        """The fields of the run's report that it gives."""
        raise NotImplementedError
