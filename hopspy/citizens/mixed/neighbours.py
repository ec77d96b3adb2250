"""The local search of tuning: quadratic models and MADS, extended to categorical neighbours."""

import math
from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.local.mads import Mads
from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.parent import PARENT_PARAMETERS, Parent
from hopspy.citizens.reasons import CONVERGED, stalled
from hopspy.citizens.supervised import Supervised
from hopspy.citizens.tasks import Task
from hopspy.parameters import Parameter
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.sampling import Cube, Sampler
from hopspy.vectors import Vector

SEARCH = (
    Parameter(
        "Initial Step",
        "double",
        0.25,
        "The first step of the local search, as a share of each parameter's range.",
        above=0,
        at_most=1,
    ),
    Parameter(
        "Step Tolerance",
        "double",
        None,
        "That search ends at steps below this share. Default: 0.002, or less if a range is so wide "
        "that this would pass over whole numbers, or be coarse beside the default.",
        at_least=1e-12,
        at_most=1,
    ),
)
_SHRINK = 0.25  # the factor for the step after an iteration without a gain
_SAMPLES, _EXCURSION = 2, 4  # evaluations of a sample and of an excursion, times n + 1
_PATIENCE = 12  # rounds of n + 1 evaluations without a gain, after which a model has stalled
_FRUITLESS_EXCURSIONS = 4  # in a row, before the search may end


class NeighbourSearch(Parent):
    """Searches ordered variables and categorical neighbours; shrinks its step if neither gains.

    This is mixed-variable MADS: Abramson, Audet, Chrissis and Walston, Optim. Lett. 3 (2009). Its
    search step is a descent on quadratic models, as in `auto`. Its extended poll is an excursion: a
    short descent from a neighbour that has lost, or in turn from a fresh sample.
    """

    abilities = Abilities(nonlinear=True, integers=True, mixed=True)
    parameters = (*SEARCH, *PARENT_PARAMETERS)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._variables = self.problem.space.variables
        self._unordered = tuple(
            i for i, variable in enumerate(self._variables) if variable.is_unordered
        )
        held = self._holding(self.start)
        self._size = int((held.lower < held.upper).sum())
        self._known: dict[Vector, Point] = {}
        self._awaited: set[Point] = set()
        self._explored: set[Vector] = set()  # the categories in which an excursion has begun
        self._excursions = 0
        self._step: float = self.settings["Initial Step"]
        self._cube = Cube(self.problem.space)
        self._sampler = Sampler(self.problem.space, "Sobol", self.random)
        self._task = self._plan()

    def turn(self, points: Sequence[Point]) -> None:
        """Record the evaluated points, and resume the plan once all awaited ones have come."""
        super().turn(points)
        self._known.update((point.x, point) for point in points)
        self._awaited.difference_update(points)
        next(self._task, None)
        if self._awaited and self._size:
            self._fill()

    def _fill(self) -> None:
        """Give idle workers points near the best, while a few slow evaluations are awaited."""
        cube, centre = self._cube, self._centre
        for sample in self._sampler.draw(self.idle_workers) if self.idle_workers else ():
            moved = cube.point(cube.shares(centre) + self._step * (cube.shares(sample) - 0.5))
            ordered = self._holding(centre).space
            for x in self._as_run([ordered.nearest_allowed(ordered.region.clip(moved))]):
                if x not in self._known:
                    self.enqueue(x)

    def child_finished(self, child: Citizen) -> None:
        """Resume the plan after a child search has ended."""
        next(self._task, None)

    @property
    def _centre(self) -> Vector:
        return self.best.x if self.best else self.start

    def _plan(self) -> Task:
        """Sample; then repeat search, poll, neighbours and an excursion at ever shorter steps."""
        yield from self._ask([self.start])
        yield from self._follow_neighbours()
        yield from self._ask(self._samples())
        first = step = self.settings["Initial Step"]
        tolerance, fruitless = min(first, self.settings["Step Tolerance"]), 0
        while step >= tolerance or fruitless < _FRUITLESS_EXCURSIONS:
            self._step = max(step, tolerance)
            if step >= tolerance:
                yield from self._search_and_poll(step)
            centre = self._centre
            yield from self._follow_neighbours()
            if centre == self._centre and step < first:
                fruitless += 1
                yield from self._excursion(first)
            if centre == self._centre:
                step *= _SHRINK
            else:
                step, fruitless = max(step, _SHRINK * first), 0
        self.finish(CONVERGED)

    def _ask(self, places: list[Vector]) -> Task:
        self._awaited = {self.enqueue(x) for x in dict.fromkeys(places) if x not in self._known}
        while self._awaited:
            yield

    def _search_and_poll(self, step: float) -> Task:
        before = self.best
        yield from self._descend(self._centre, step, step / 2)
        has_gained = self.best is not before and self.best and self.problem.is_feasible(self.best)
        if self._size and not has_gained:
            poll = self._start_search(Mads, self._centre, step, step)
            poll.turn(list(self._known.values()))  # by which it orders its points
            while poll.reason is None:
                yield

    def _neighbours(self, x: Vector) -> list[Vector]:
        """The allowed points nearest to x that have a neighbouring category."""
        changed = (
            (*x[:i], value, *x[i + 1 :])
            for i in self._unordered
            for value in self._variables[i].neighbours_of(x[i])
        )
        return self._as_run(self._holding(y).space.nearest_allowed(y) for y in changed)

    def _as_run(self, points: Iterable[Vector | None]) -> list[Vector]:
        return list(map(self.problem.space.as_simulated, filter(None, points)))

    def _follow_neighbours(self) -> Task:
        centre = None
        while centre != self._centre:
            centre = self._centre
            yield from self._ask(self._neighbours(centre))

    def _samples(self) -> list[Vector]:
        """Points spread over the ranges. Each category is the centre's, or as often a neighbour."""
        samples = self._sampler.draw(_SAMPLES * (self._size + 1))
        for i in self._unordered:
            here = self._centre[i]
            near = self.random.choice([here, *self._variables[i].neighbours_of(here)], len(samples))
            samples[:, i] = np.where(self.random.random(len(samples)) < 0.5, here, near)
        return self._as_run(map(self.problem.space.nearest_allowed, samples))

    def _excursion(self, step: float) -> Task:
        self._excursions += 1
        near = self._neighbours(self._centre)
        places = [x for x in near if self._categories(x) not in self._explored]
        if self._excursions % 2 == 0 or not places:
            yield from self._ask(places := self._samples())
        start = min((self._known[x] for x in places), key=self.problem.rank, default=None)
        if start and start.f < math.inf:
            self._explored.add(self._categories(start.x))
            yield from self._ask(self._beyond(start.x))
            yield from self._descend(start.x, step, step / 5, _EXCURSION * (self._size + 1))

    def _beyond(self, x: Vector) -> list[Vector]:
        """The neighbours of x one change from the centre; all, if no variable is ordered."""
        near = self._neighbours(x)
        return [y for y in near if not self._size or np.not_equal(y, self._centre).sum() == 1]

    def _descend(self, start: Vector, step: float, end: float, budget: int = -1) -> Task:
        """Run a model search over the ordered variables, until it converges or gains no more."""
        if not self._size:
            return
        child = self._start_search(Model, start, step, end, budget)
        patience = _PATIENCE * max(self._size + 1, self.context.host.workers)
        while child.reason is None:
            if child.standing.since_gain > patience:
                child.finish(stalled("It has stalled"))
            yield

    def _start_search(
        self, kind: type[Supervised], start: Vector, step: float, end: float, budget: int = -1
    ) -> Supervised:
        """Start a local search over the ordered variables, with steps from `step` down to `end`."""
        options = {
            "Initial Step": step,
            "Step Tolerance": 1.01 * end,  # so that rounding does not ask for one more poll
            "Steps By Range": True,
            "Maximum Evaluations": budget,
            "Ignore Other Points": True,
        }
        return cast(
            Supervised, self.start_child(kind, start, options, problem=self._holding(start))
        )

    def _categories(self, x: Vector) -> Vector:
        return tuple(x[i] for i in self._unordered)

    def _holding(self, x: Vector) -> Problem:
        return self.problem.holding(self._unordered, self._categories(x))
