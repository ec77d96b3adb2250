"""GSS-NLC: nonlinear constraints through a sequence of penalized searches.

Each search minimizes f + weight * penalty(violations). Between searches the weight grows if the end
was infeasible, while the smoothing and the step tolerance shrink. `Nlc` has the source.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from hopspy.citizens.base import MOST_POLLED, Abilities, Account, Citizen, Context, StandIns
from hopspy.citizens.classic.gss import SEARCH_PARAMETERS, Gss
from hopspy.citizens.classic.options import review_steps
from hopspy.citizens.parent import PARENT_PARAMETERS, smaller_budget
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, INFEASIBLE, stalled
from hopspy.parameters import Parameter, Settings
from hopspy.problem.penalties import FORMULAS, Penalty, is_smoothed
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector


def _factor(name: str, text: str) -> Parameter:
    return Parameter(name, "double", 0.5, text, at_least=0, at_most=1, repair="default")


PENALTY_PARAMETERS = (
    Parameter("Penalty Function", "string", "L2 Squared", "The penalty.", choices=tuple(FORMULAS)),
    Parameter("Penalty Parameter", "double", 1.0, "Its first weight.", at_least=0),
    Parameter(
        "Penalty Parameter Increase",
        "double",
        2.0,
        "Multiplies the weight after a search that ends infeasible.",
        above=1,
        repair="default",
    ),
    Parameter("Penalty Parameter Maximum", "double", 1e8, "The largest weight."),
    Parameter(
        "Penalty Smoothing Value",
        "double",
        1.0,
        "The first smoothing of a smoothed penalty.",
        at_least=0,
        at_most=1,
    ),
    _factor("Smoothing Value Decrease", "Multiplies the smoothing after each search."),
    Parameter("Smoothing Value Minimum", "double", 1e-5, "The least smoothing.", at_least=0),
    Parameter("Initial Step Tolerance", "double", 0.1, "That of the first search.", above=0),
    Parameter("Final Step Tolerance", "double", 0.001, "That of the last search.", above=0),
    _factor("Step Tolerance Decrease", "Multiplies the step tolerance after each search."),
)
_INHERITED = tuple(
    replace(each, default=True) if each.name == "Ignore Other Points" else each
    for each in SEARCH_PARAMETERS
    if each.name != "Step Tolerance"
)


def review_penalty(settings: Settings) -> None:
    """Repair limits that lie on the wrong side of their first values."""
    if settings["Penalty Parameter Maximum"] < settings["Penalty Parameter"]:
        largest = max(1e8, settings["Penalty Parameter"])
        settings.repair("Penalty Parameter Maximum", largest, 'is below "Penalty Parameter"')
    final = settings["Final Step Tolerance"]
    if settings.given("Initial Step Tolerance") and settings["Initial Step Tolerance"] < final:
        settings.repair("Initial Step Tolerance", final, 'is below "Final Step Tolerance"')


def _is_uncached(start: Point) -> bool:
    """Whether a search had to evaluate its start again, as it must when the cache is off."""
    return start.origin is Origin.EVALUATED


class Nlc(Citizen):
    """Generating set search on a penalty that grows until the constraints hold.

    Griffin and Kolda, Appl. Math. Res. Express (2010). It asks for no points itself.
    """

    title = "GSS-NLC"
    stand_ins = StandIns(integers="GSS-MIP")
    abilities = Abilities(nonlinear=True, most_variables=MOST_POLLED)
    parameters = (*PENALTY_PARAMETERS, *_INHERITED, *PARENT_PARAMETERS)
    tolerance_name = "Final Step Tolerance"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        settings, name = self.settings, self.settings["Penalty Function"]
        smoothing = settings["Penalty Smoothing Value"] if is_smoothed(name) else 0.0
        self._penalty = Penalty(name, settings["Penalty Parameter"], smoothing)
        self._final: float = settings["Final Step Tolerance"]
        self._tolerance: float = max(self._final, settings["Initial Step Tolerance"])
        self._counted = 0
        self._search: Gss | None = None  # the child at work
        self._previous: Vector | None = None
        self._search_from(context.start)

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        """Check the steps and the penalty."""
        review_steps(settings, "Final Step Tolerance")
        review_penalty(settings)

    @property
    def counted(self) -> int:
        """The evaluations that the child searches have counted against the budget."""
        return self._counted + (self._search.counted if self._search else 0)

    def _search_from(self, start: Point | Vector | None) -> None:
        """Start a GSS on the present penalty and step tolerance."""
        settings, penalty = self.settings, self._penalty
        budget = settings["Maximum Evaluations"]
        left = budget - self._counted if budget >= 0 else -1
        options = {
            "Step Tolerance": self._tolerance,
            "Penalty Function": penalty.name,
            "Penalty Parameter": penalty.weight,
            "Penalty Smoothing Value": penalty.smoothing,
            "Maximum Evaluations": smaller_budget(left, settings["Max Subproblem Evaluations"]),
            "Ignore Other Points": settings["Ignore Other Points"],
            "Display": settings["Display Subproblem"],
        }
        self._search = cast(Gss, self.start_child(Gss, start, options, problem=self.problem))
        self.remark(
            2,
            f"starts a search with penalty {penalty.weight:g}, smoothing {penalty.smoothing:g}, "
            f"step tolerance {self._tolerance:g}",
        )

    def classic_account(self) -> Account:
        return Account(self.counted, "this citizen and its children")

    def turn(self, points: Sequence[Point]) -> None:
        """Keep the best point that the child searches meet, which need not be where they end."""
        for point in points:
            if self.is_ancestor_of(point.owner):
                self.consider(point)

    def child_finished(self, child: Citizen) -> None:
        """Finish, or tighten the subproblem and search again."""
        search = cast(Gss, child)
        self._counted += search.counted
        self._search = None
        end = search.incumbent
        feasible, unmoved = self.problem.is_feasible(end), end.x == self._previous
        at_largest_weight = self._penalty.weight >= self.settings["Penalty Parameter Maximum"]
        if search.reason == CONVERGED and self._tolerance <= self._final and feasible:
            self.finish(CONVERGED)
        elif 0 <= self.settings["Maximum Evaluations"] <= self._counted:
            self.finish(BUDGET_SPENT)
        elif not feasible and unmoved and at_largest_weight:
            self.finish(INFEASIBLE)
        elif feasible and unmoved and self._tolerance <= self._final and _is_uncached(end):
            self.finish(stalled(BUDGET_SPENT.text))  # every further search would end at this place
        else:
            self._tighten(end, unmoved)
            self._previous = end.x
            self._search_from(search.best or end.x)

    def _tighten(self, end: Point, unmoved: bool) -> None:
        """Raise the weight if the end is infeasible; lower the smoothing and the tolerance."""
        settings, before = self.settings, (self._penalty, self._tolerance)
        weight, smoothing = self._penalty.weight, self._penalty.smoothing
        constraints = len(end.equalities) + len(end.inequalities)
        if self.problem.infeasibility(end) and end.violation > smoothing * constraints / 5:
            weight = self._raised(weight)
        if smoothing > 0:
            smoothing *= settings["Smoothing Value Decrease"]
            smoothing = max(smoothing, settings["Smoothing Value Minimum"])
        self._penalty = replace(self._penalty, weight=weight, smoothing=smoothing)
        self._tolerance = max(self._tolerance * settings["Step Tolerance Decrease"], self._final)
        if unmoved and (self._penalty, self._tolerance) == before:  # it would repeat for ever
            if self.problem.is_feasible(end):
                self._tolerance = self._final
            else:
                self._penalty = replace(self._penalty, weight=self._raised(weight or 1.0))

    def _raised(self, weight: float) -> float:
        raised: float = weight * self.settings["Penalty Parameter Increase"]
        return min(raised, float(self.settings["Penalty Parameter Maximum"]))
