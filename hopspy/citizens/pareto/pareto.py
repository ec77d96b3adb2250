"""The citizen for several objectives."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

from hopspy.citizens.base import (
    OWN_BUDGET,
    Abilities,
    Citizen,
    Context,
    evaluations_allowed,
    may_use,
)
from hopspy.citizens.pareto.front_model import FrontModel
from hopspy.citizens.pareto.selection import BatchSelector
from hopspy.citizens.reasons import BUDGET_SPENT, NO_VALUE, Reason, Status
from hopspy.models.threads import modelling
from hopspy.parameters import Settings
from hopspy.problem.criteria import MOST_OBJECTIVES
from hopspy.problem.fronts import Front
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.space.embedding import Embedding
from hopspy.space.sampling import Sampler
from hopspy.vectors import Array, Vector

# All were found by experiment.
_FIRST_POINTS = 4  # for each of n + 1 variables, but no more than a fifth of the budget
_GROWTH = 0.04  # an iteration adds this share to the points
_FRESH, _MOST_DRAWS = 32, 20  # candidates from anywhere; and the draws that may bring nothing new
_EXTREME_SHARE, _LATE_EXTREME_SHARE = 0.1, 0.8  # of the points, which serve one objective alone
_LATE = 2  # last points for each objective, which serve the extremes while the models are best
_MOST_CORRECTIONS = 5  # Newton steps from one point onto the equalities
_EXHAUSTED = Reason(Status.CONVERGED, "No point is left that it has not tried", is_for_user=True)


class Pareto(Citizen):
    """Finds the front of several objectives. `auto` is this method for such a problem.

    It models each objective and constraint, and evaluates where most hypervolume is expected to be
    added. Without a budget it makes 50 (n + 1) evaluations.
    """

    title = "Pareto"
    abilities = Abilities(
        nonlinear=True,
        integers=True,
        mixed=True,
        most_objectives=MOST_OBJECTIVES,
        most_variables=100,
    )
    parameters = (OWN_BUDGET,)

    @classmethod
    def review(cls, problem: Problem | None, settings: Settings) -> None:
        if problem is not None and not problem.goal.has_front:
            text = 'Pareto is for several objectives, and the problem has one; use "Auto"'
            text += ", or in Python call hopspy.pareto"
            settings.diagnostics.add(settings.place, "error", text)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._embedding = Embedding(self.problem.space)
        self._sampler = Sampler(self._embedding.space, "Sobol", self.random)
        self._selector = BatchSelector(self._embedding, self.random)
        self._stock: deque[Array] = deque()  # of the Sobol sample, which must be used in order
        self._front = Front(self.problem)
        self._points: dict[Vector, Point] = {}
        self._out: dict[Point, None] = {}
        self._model: FrontModel | None = None
        self._missed: list[Point] = []  # its own, which break nothing but an equality
        self._hear(context.host.known_points())
        self._loaded = len(self._points)
        for point in self._front.points:  # from a cache file; the run's own front must hear of them
            self.enqueue(point.x)

    @property
    def _left(self) -> float:
        """The number of points that may still be asked for."""
        if (left := evaluations_allowed(self)) == math.inf:
            usual = self.problem.usual_budget or 0
            left = usual + self._loaded - len(self._points)
        return left - len(self._out)

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the points, and choose more if a worker is idle."""
        self._hear(points)
        if self._left > 0 and not self.queue and (self.idle_workers or not self._out):
            with modelling():
                self._propose()
        if not (self._out or self.queue):
            has_value = any(each.f < math.inf for each in self._points.values())
            reason = _EXHAUSTED if self._left > 0 else BUDGET_SPENT
            self.finish(reason if has_value else NO_VALUE)

    def _hear(self, points: Sequence[Point]) -> None:
        problem = self.problem
        for point in points:
            self._out.pop(point, None)
            if may_use(self, point):
                self._points.setdefault(point.x, point)
            if point.owner is self and point.note and point.equalities and point.f < math.inf:
                self._missed += [point] * (not problem.is_feasible(point))
        self._front.add(each for each in points if self._points.get(each.x) is each)
        if self._front.knee is None:
            for point in points:
                self.consider(point)
        elif self._front.knee is not self.best:
            self.improve(self._front.knee)

    def _propose(self) -> None:
        each, known = self._embedding.size + 1, len(self._points) + len(self._out)
        workers = self.context.host.workers
        count = max(1, round(_GROWTH * known), self.idle_workers, workers // 4)
        valued = sum(point.f < math.inf for point in self._points.values())
        if not known:
            self._out[self.enqueue(self.start)] = None
        if known >= min(_FIRST_POINTS * each, (known + self._left) / 5) and valued > min(each, 5):
            self._ask(self._modelled(int(min(count, self._left))), tries=1)
            count = max(len(self.queue) + self.idle_workers, not self._out)
        for _ in range(_MOST_DRAWS + count // _FRESH):
            if len(self.queue) < count:
                self._stock = self._stock or deque(self._fresh())
                while self._stock and len(self.queue) < count and self._left > 0:
                    self._ask([self._stock.popleft()])

    def _fresh(self) -> Array:
        return self._embedding.allowed(self._sampler.draw(_FRESH))

    def _modelled(self, count: int) -> list[Array]:
        points = list(self._points.values())
        model = FrontModel(self._embedding, points, self._front, self._model, self.random)
        self._model = model
        self._correct(model)
        is_late = self._left <= _LATE * model.costs.shape[1] + count
        self._selector.extreme_share = _LATE_EXTREME_SHARE if is_late else _EXTREME_SHARE
        running = np.array([each.x for each in self._out])
        seen = {*self._points, *(each.x for each in self._out)}
        count -= len(self.queue)
        if count <= 0:
            return []
        return self._selector.choose(model, count, running, self._fresh(), seen)

    def _correct(self, model: FrontModel) -> None:
        """Queue a Newton step from each point that missed an equality, by its true value."""
        missed, self._missed = self._missed, []
        for point in missed:
            if point.note <= _MOST_CORRECTIONS and not self._front.beats(point):
                x, misses = np.array([point.x]), np.array([point.equalities])
                self._ask(model.onto_equalities(x, model.equalities, misses), point.note + 1)

    def _ask(self, places: Iterable[Array], tries: int = 0) -> None:
        """Queue the points that are new. `tries` counts the attempts to meet the equalities."""
        running = {each.x for each in self._out}
        for place in places:
            if self._left <= 0:
                return
            if (x := self._embedding.exactly(place)) and x not in self._points and x not in running:
                self._out[self.enqueue(x, tries)] = None
                running.add(x)
