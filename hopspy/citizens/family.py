"""The GSS family as subproblem solvers: which member a problem needs, and what it is told."""

from typing import Any

from hopspy.citizens.gss.gss import SEARCH_PARAMETERS
from hopspy.citizens.gss.options import review_steps
from hopspy.citizens.nlc import PENALTY_PARAMETERS, review_penalty
from hopspy.citizens.parent import PARENT_PARAMETERS, Parent
from hopspy.citizens.registry import gss_member
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem

FAMILY_PARAMETERS = (*SEARCH_PARAMETERS, *PENALTY_PARAMETERS, *PARENT_PARAMETERS)


class FamilyParent(Parent):
    """A parent whose deck sublist also holds the parameters of the searches below it."""

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Check what its children will be given."""
        review_steps(settings)
        review_penalty(settings)

    @property
    def tolerance(self) -> float:
        """The step tolerance at which its searches end."""
        settings = self.settings
        tolerance: float = settings["Step Tolerance"]
        if not self.problem.is_constrained:
            return tolerance
        final: float = settings["Final Step Tolerance"]
        return final if settings.given("Final Step Tolerance") else min(final, tolerance)

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """The member of the family for a problem, and the options to start it with."""
        name = gss_member(problem)
        kind = self.context.host.find_method(name)
        options = {**self.child_options(kind), kind.tolerance_name: tolerance}
        if name == "GSS":
            options["Penalty Function"] = None
        if name == "GSS-MIP":
            options["Final Step Tolerance"] = tolerance
        return name, options
