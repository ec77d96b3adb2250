"""The base class of citizens that work through children, with one budget for them all."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hopspy.citizens.base import DISPLAY, OWN_BUDGET, Citizen
from hopspy.citizens.reasons import BUDGET_SPENT
from hopspy.parameters import Parameter
from hopspy.problem.point import Point

DISPLAY_CHILDREN = replace(
    DISPLAY, name="Display Subproblem", help='The "Display" of its children.'
)
PARENT_PARAMETERS = (
    OWN_BUDGET,
    Parameter(
        "Max Subproblem Evaluations", "int", -1, "The budget of each search; negative for none."
    ),
    DISPLAY_CHILDREN,
)


def smaller_budget(first: int, second: int) -> int:
    """The smaller of two budgets, where a negative one is no limit."""
    return min((budget for budget in (first, second) if budget >= 0), default=-1)


class Parent(Citizen):
    """A citizen that finishes once its descendants have spent its "Maximum Evaluations"."""

    _best_end: tuple[tuple[float, float], bool] = (math.inf, math.inf), True

    def note_end(self, search: Citizen) -> None:
        """Remember how good the result of a local search is, and whether it was cut short."""
        if search.best is not None and search.reason is not None:
            end = self.problem.rank(search.best), not search.reason.status.is_success
            self._best_end = min(self._best_end, end)

    @property
    def leader_has_converged(self) -> bool:
        """Whether the best of the searches given to `note_end` passed a convergence test."""
        return not self._best_end[1]

    def turn(self, points: Sequence[Point]) -> None:
        """Keep the best of the descendants' points, and finish if the budget is spent."""
        for point in points:
            if self.is_ancestor_of(point.owner) and self.problem.space.is_integral(point.x):
                self.consider(point)
        if self.budget_left == 0:
            self.retract()
            self.finish(BUDGET_SPENT)

    def child_options(self, kind: type[Citizen]) -> dict[str, Any]:
        """The options for a child of this kind, beyond the parameters that it inherits."""
        names = {parameter.name for parameter in kind.all_parameters()}
        budget = self.budget_left
        if "Max Subproblem Evaluations" not in names:  # or else it passes that limit down itself
            budget = smaller_budget(budget, self.settings.get("Max Subproblem Evaluations", -1))
        options = {
            "Display": self.settings["Display Subproblem"],
            "Maximum Evaluations": budget,
            "Ignore Other Points": True,
        }
        return {name: value for name, value in options.items() if name in names}
