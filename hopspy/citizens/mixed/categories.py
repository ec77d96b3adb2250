"""Lets a local method search a problem with categories, which have no order."""

import math
from collections.abc import Generator, Iterable, Sequence
from itertools import product
from typing import Any, ClassVar

from hopspy.citizens.base import Citizen, Context
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.reasons import CONVERGED, INFEASIBLE, NO_VALUE
from hopspy.citizens.tasks import Task, is_waiting
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector

Choice = Vector  # a value for each category
# The constants, found by experiment.
_COARSE_TOLERANCE = 0.01  # the step tolerance at which choices are compared
# Up to so many choices, all count as neighbours; the second applies if no ordered variable is left.
_FEW_CHOICES, _FEW_SINGLE_POINTS = 12, 64
_CLOSE = 0.02  # a lead of this share of f, or of the gain, may be due to the coarse tolerance
_MOST_FINALISTS = 3  # choices that may be solved to the step tolerance


class CategorySearch(Parent):
    """Runs a local method on the ordered variables, for the best choice and for its neighbours.

    A neighbour is first tried at the best point. If it loses there, it still gets a coarse search,
    since its best point may lie elsewhere: the extended poll of Audet and Dennis, "Pattern search
    algorithms for mixed variable programming", SIAM J. Optim. 11 (2001). Only the leading choices
    are then solved to the step tolerance.
    """

    method: ClassVar[type[Citizen]]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._awaited: set[Point] = set()
        self._asked: dict[Vector, Point] = {}
        self._bests: dict[Choice, Point] = {}
        self._screened: set[Choice] = set()
        self._solved: dict[Choice, Citizen] = {}
        self._first_f = math.nan
        self._task = self._plan()

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the points, also those of an earlier run, and go on if what was awaited has come."""
        for point in points:
            if point.f < math.inf and self._may_take(point):
                self._take(point)
        super().turn(points)
        self._awaited.difference_update(points)
        if self.reason is None:
            is_waiting(self._task)

    def child_finished(self, child: Citizen) -> None:
        """Resume the plan after a child search has ended."""
        is_waiting(self._task)

    def _may_take(self, point: Point) -> bool:
        is_own = self.is_ancestor_of(point.owner)
        is_welcome = is_own or not self.settings["Ignore Other Points"]
        return is_welcome and self.problem.space.is_integral(point.x)

    def _take(self, point: Point) -> None:
        choice = self._choice(point.x)
        self._bests[choice] = min(self._bests.get(choice, point), point, key=self.problem.rank)
        self._first_f = point.f if math.isnan(self._first_f) else self._first_f
        self.consider(point)

    def _choice(self, x: Vector) -> Choice:
        return tuple(x[i] for i in self.problem.space.categories)

    @property
    def _centre(self) -> Vector:
        return self.best.x if self.best else self.start

    def _holding(self, choice: Choice) -> Problem:
        return self.problem.holding(self.problem.space.categories, choice)

    def _size(self, choice: Choice) -> int:
        """How many ordered variables are left to search."""
        held = self._holding(choice)
        return int((held.lower < held.upper).sum())

    def _plan(self) -> Task:
        while True:
            starts = yield from self._poll()
            if fresh := [p for p in starts if self._choice(p.x) not in self._screened]:
                yield from self._screen(fresh)
            elif finalists := self._finalists():
                self._solved |= yield from self._search(finalists, self.method, {})
            else:
                break
        leader = self._solved.get(self._choice(self._centre))
        if self.best is None or not self.problem.is_feasible(self.best):
            self.finish(INFEASIBLE if self.best else NO_VALUE)
        else:
            self.finish(leader.reason if leader and leader.reason else CONVERGED)

    def _poll(self) -> Generator[None, None, list[Point]]:
        """Move to better neighbours while there are any; return the last points, the best first."""
        centre, points = None, []
        while centre != self._centre:
            centre = self._centre
            points = list(map(self._ask, dict.fromkeys([centre, *self._neighbours(centre)])))
            while self._awaited:
                yield
        return sorted(points, key=self.problem.rank)

    def _ask(self, x: Vector) -> Point:
        if x not in self._asked:
            self._asked[x] = self.enqueue(x)
            self._awaited.add(self._asked[x])
        return self._asked[x]

    def _neighbours(self, x: Vector) -> Iterable[Vector]:
        """The allowed point nearest to x, for each choice that is worth trying beside its own."""
        for choice in self._choices_near(self._choice(x)):
            held = self._holding(choice).space
            if near := held.nearest_allowed(held.region.clip(x)):
                yield self.problem.space.as_simulated(near)

    def _choices_near(self, choice: Choice) -> list[Choice]:
        variables = [self.problem.space.variables[i] for i in self.problem.space.categories]
        counts = [int(each.stored_bounds[1]) + 1 for each in variables]
        few = _FEW_CHOICES if self._size(choice) else _FEW_SINGLE_POINTS
        if math.prod(counts) <= few and not any(each.neighbours for each in variables):
            every = (tuple(map(float, each)) for each in product(*map(range, counts)))
            return [other for other in every if other != choice]
        near = [
            (*choice[:k], value, *choice[k + 1 :])
            for k, variable in enumerate(variables)
            for value in variable.neighbours_of(choice[k])
        ]
        return near + self._beyond_barred(choice, near, counts)

    def _beyond_barred(self, choice: Choice, near: list[Choice], counts: list[int]) -> list[Choice]:
        """The choices with a second change, where a constraint bars the first change alone."""
        problem = self.problem
        if not (problem.space.region.has_rows or problem.space.conditions):
            return []
        barred = [
            each for each in near if not self._holding(each).space.nearest_allowed(self._centre)
        ]
        return [
            (*first[:k], float(value), *first[k + 1 :])
            for first in barred
            for k, count in enumerate(counts)
            for value in range(count)
            if first[k] == choice[k] != value
        ]

    def _screen(self, starts: list[Point]) -> Task:
        """Search coarsely from the first start, and from more if there are workers for them."""
        at_once = max(1, self.context.host.workers // (self.problem.size + 1))
        choices = {self._choice(point.x): point for point in starts[:at_once]}
        self._screened.update(choices)
        tolerance = max(_COARSE_TOLERANCE, self.settings["Step Tolerance"])
        method = self.method.stand_ins.screening or self.method
        chosen = [self._bests.get(choice, point) for choice, point in choices.items()]
        yield from self._search(chosen, method, {"Step Tolerance": tolerance})

    def _finalists(self) -> list[Point]:
        """The best point of the leading choice that has not been solved, if it may yet win."""
        best, rank = self.best, self.problem.rank
        if best is None:
            return []
        for point in sorted(self._bests.values(), key=rank)[:_MOST_FINALISTS]:
            lead = _CLOSE * min(abs(best.f), abs(self._first_f - best.f))
            is_feasible = self.problem.is_feasible
            is_close = not is_feasible(best) or (is_feasible(point) and point.f <= best.f + lead)
            choice = self._choice(point.x)
            if is_close and choice not in self._solved and self._size(choice):
                return [point]
        return []

    def _search(
        self, starts: list[Point], method: str | type[Citizen], options: dict[str, Any]
    ) -> Generator[None, None, dict[Choice, Citizen]]:
        options = {"Display": self.settings["Display Subproblem"], **options}
        options["Maximum Evaluations"] = -1
        searches = {
            choice: self.start_child(method, start, options, problem=self._holding(choice))
            for start in starts
            if self._size(choice := self._choice(start.x))
        }
        while any(search.reason is None for search in searches.values()):
            yield
        return searches


def over_categories(method: type[Citizen]) -> type[Citizen]:
    """The citizen that stands for a local method where a problem has categories."""
    traits = {
        "method": method,
        "title": method.title,
        "heeds_accuracy": method.heeds_accuracy,
        "abilities": method.abilities,
        "parameters": (*method.parameters, DISPLAY_CHILDREN),
    }
    return type(method.__name__, (CategorySearch,), traits)
