"""MADS, extended to categorical neighbours."""

import math
import os
from collections.abc import Iterator, Sequence

import numpy as np

from hopspy.citizens.base import CONVERGED, Citizen, Context
from hopspy.citizens.parent import PARENT_PARAMETERS, Parent
from hopspy.problem.integers import fix
from hopspy.problem.points import Point, Vector
from hopspy.problem.sampling import Sampler
from hopspy.tuning.schema import SEARCH
from hopspy.tuning.space import KnobProblem

Steps = Iterator[None]  # a part of the search; it yields whenever it has to wait


def E(name, default):
    return type(default)(os.environ.get(name, default))


class NeighbourSearch(Parent):
    parameters = (*SEARCH, *PARENT_PARAMETERS)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(self.problem, KnobProblem)
        self._knobs = self.problem.knobs
        self._unordered = tuple(i for i, knob in enumerate(self._knobs) if knob.is_unordered)
        self._size = int((self.problem.lower < self.problem.upper).sum()) - len(self._unordered)
        self._known: dict[Vector, Point] = {}
        self._awaited: set[Point] = set()
        self._sampler = Sampler(self.problem, "Sobol", self.random)
        self._steps = self._plan()

    def turn(self, points: Sequence[Point]) -> None:
        super().turn(points)
        self._known.update((point.x, point) for point in points)
        self._awaited.difference_update(points)
        next(self._steps, None)

    def child_finished(self, child: Citizen) -> None:
        next(self._steps, None)

    @property
    def _centre(self) -> Vector:
        return self.best.x if self.best else self.start

    def _plan(self) -> Steps:
        yield from self._ask([self.start])
        yield from self._follow_neighbours()
        fruitless = 0
        while fruitless < E("FRUIT", 2):
            before = self.best
            yield from self._survey()
            yield from self._refine()
            fruitless = 0 if self.best is not before else fruitless + 1
        self.finish(CONVERGED)

    def _ask(self, points: list[Vector]) -> Steps:
        self._awaited = {self.enqueue(x) for x in dict.fromkeys(points) if x not in self._known}
        while self._awaited:
            yield

    def _neighbours(self, x: Vector) -> list[Vector]:
        return [
            (*x[:i], value, *x[i + 1 :])
            for i in self._unordered
            for value in self._knobs[i].neighbours_of(x[i])
        ]

    def _follow_neighbours(self) -> Steps:
        centre = None
        while centre != self._centre:
            centre = self._centre
            yield from self._ask(self._neighbours(centre))

    def _survey(self) -> Steps:
        count = int(E("SURVEY", 2.0) * (self._size + 1))
        samples = self._sampler.draw(count) if self._size and count else []
        for sample in samples:
            for i in self._unordered:
                here = self._centre[i]
                sample[i] = (
                    here
                    if self.random.random() < E("KEEP", 0.5)
                    else self.random.choice([here, *self._knobs[i].neighbours_of(here)])
                )
        yield from self._ask([self.nearest_allowed(x) for x in samples])

    def _refine(self) -> Steps:
        step = self.settings["Initial Step"]
        level = 0
        while step >= self.settings["Step Tolerance"] and self._size:
            yield from self._descend(self._centre, step)
            centre = self._centre
            yield from self._follow_neighbours()
            if centre == self._centre and level < E("EXT", 1):
                yield from self._extend(step)
            if centre == self._centre:
                step *= E("SHRINK", 0.25)
                level += 1

    def _extend(self, step: float) -> Steps:
        near = [self._known[x] for x in self._neighbours(self._centre)]
        near = sorted((p for p in near if p.f < math.inf), key=self.problem.rank)
        for point in near[: E("NEAR", 1)]:
            yield from self._descend(point.x, step, E("EXTB", 2) * (self._size + 1))

    def _descend(self, start: Vector, step: float, budget: int = -1) -> Steps:
        held = np.take(start, self._unordered)
        problem = self.problem.within(*fix(self.problem.region, self._unordered, held))
        options = {
            "Initial Step": step,
            "Step Tolerance": E("TOL", 0.51) * step,
            "Steps By Range": True,
            "Maximum Evaluations": budget,
            "Ignore Other Points": True,
        }
        child = self.start_child(E("METHOD", "mads"), start, options, problem=problem)
        if E("METHOD", "mads") == "mads":
            child.turn(list(self._known.values()))
        while child.reason is None:
            yield
