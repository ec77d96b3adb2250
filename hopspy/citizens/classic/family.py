"""The GSS family as solvers of subproblems, with the options that each member is given."""

from typing import Any

from hopspy.citizens.classic.gss import SEARCH_PARAMETERS
from hopspy.citizens.classic.nlc import PENALTY_PARAMETERS, review_penalty
from hopspy.citizens.classic.options import review_steps
from hopspy.citizens.names import member_for
from hopspy.citizens.parent import PARENT_PARAMETERS, Parent
from hopspy.parameters import Settings
from hopspy.problem.problem import Problem

FAMILY_PARAMETERS = (*SEARCH_PARAMETERS, *PENALTY_PARAMETERS, *PARENT_PARAMETERS)


class FamilyParent(Parent):
    """A parent whose deck sublist also holds the parameters of the searches below it."""

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Check the steps and the penalty that the children will be given."""
        review_steps(settings, cls._deciding_tolerance(problem, settings))
        review_penalty(settings)

    @classmethod
    def _deciding_tolerance(cls, problem: Problem | None, settings: Settings) -> str:
        """The name of the tolerance that ends the searches: the plain one or the final one."""
        plain, final = "Step Tolerance", "Final Step Tolerance"
        if problem is None or not problem.goal.is_constrained:
            return final if settings.given(final) and not settings.given(plain) else plain
        return final if settings.given(final) or settings[final] <= settings[plain] else plain

    @property
    def tolerance(self) -> float:
        """The step tolerance at which the child searches end."""
        return float(self.settings[self._deciding_tolerance(self.problem, self.settings)])

    def search_options(self, problem: Problem, tolerance: float) -> tuple[str, dict[str, Any]]:
        """The member of the family for a problem, and the options to start it with."""
        name = member_for("gss", problem)
        kind = self.context.host.find_method(name)
        options = {**self.child_options(kind), kind.tolerance_name: tolerance}
        if problem.space.free_integers:
            options["Final Step Tolerance"] = tolerance
        elif not problem.goal.is_constrained:
            options["Penalty Function"] = None
        return name, options
