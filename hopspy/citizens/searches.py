"""Local searches by the method that a deck names, for the citizens that start many of them."""

from typing import Any

from hopspy.citizens.base import MOST_SAMPLED, Abilities, Citizen, Context
from hopspy.citizens.classic.family import FamilyParent
from hopspy.citizens.minima import SameMinimum, note_minimum
from hopspy.citizens.names import local_names, member_for
from hopspy.citizens.reasons import CUT_SHORT, Reason, Status, stalled
from hopspy.parameters import Parameter, plain_name
from hopspy.problem.point import Point
from hopspy.vectors import Vector


def local_method(default: str) -> Parameter:
    """The "Local Method" parameter, with this default."""
    text = (
        "The local search: a method's name, or several with commas between, each of which goes on "
        "from where the one before ends. This sublist may also hold their parameters."
    )
    return Parameter("Local Method", "string", default, text)


class SearchStarter(FamilyParent):
    """Starts local searches with `search_from`, and hears of their ends in `search_ended`."""

    is_global = True
    abilities = Abilities(
        nonlinear=True, integers=True, needs_bounds=True, most_variables=MOST_SAMPLED
    )

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.searches: dict[Citizen, list[str]] = {}  # each with the methods still to follow it
        self.is_same = SameMinimum(self.problem, self.tolerance)

    def search_from(self, start: Point | Vector, hints: dict[str, Any]) -> None:
        """Start a local search. `hints` are options for those methods that have them."""
        self._start(local_names(self.settings["Local Method"]), start, hints)

    def _start(self, names: list[str], start: Point | Vector, hints: dict[str, Any]) -> None:
        """Start the first of the named methods; the others follow when it ends."""
        kind = self.context.host.find_method(member_for(names[0], self.problem))
        known = {parameter.name for parameter in kind.all_parameters()}
        if plain_name(names[0]) == "gss":
            options = self.search_options(self.problem, self.tolerance)[1]
        else:
            options = self.child_options(kind) | {kind.tolerance_name: self.tolerance}
        if "Steps By Range" in known and not self.settings.given("Initial Step"):
            options |= hints
        options = {name: value for name, value in options.items() if name in known}
        # With hints, the start is one of a sample, and the sample has been the look round.
        is_surveyed = bool(hints) and "Steps By Range" in known
        more = {"problem": self.problem.with_space(is_surveyed=True)} if is_surveyed else {}
        child = self.start_child(kind, start, options, **more)
        self.searches[child] = names[1:]

    def child_finished(self, child: Citizen) -> None:
        """Start the next method of the "Local Method" list, or else report the search's end."""
        self.remark(2, f"search ended after {child.evaluations} evaluations: {child.reason}")
        if (rest := self.searches.pop(child)) and child.best and self.budget_left:
            self._start(rest, child.best, {"Initial Step": 0.01, "Steps By Range": True})
        else:
            self.note_end(child)
            self.search_ended(child)

    def note_minimum_of(self, search: Citizen) -> None:
        """Add the local minimum that a search has come to, if any, to `minima`."""
        if search.best and search.reason and search.reason.status.is_success:
            note_minimum(self, search.best, self.is_same)

    def verdict(self, text: str) -> Reason:
        """The reason to finish with: a success only if a search has converged at the best point."""
        best = self.best
        is_minimum = best is not None and any(self.is_same(best, each) for each in self.minima)
        if is_minimum or self.leader_has_converged:
            return Reason(Status.CONVERGED, text)
        return stalled(f"{text}. {CUT_SHORT}")

    def search_ended(self, last: Citizen) -> None:
        """Hear that a search has ended; `last` ran its last method."""
