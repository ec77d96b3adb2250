"""The `global` citizen."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hopspy.citizens.base import BUDGET_SPENT, CONVERGED, OWN_BUDGET, Abilities, Citizen, Context
from hopspy.citizens.gss.options import STEP_TOLERANCE
from hopspy.citizens.minima import resolution, with_minimum
from hopspy.citizens.model.model import Model
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.wide.direct import Direct
from hopspy.citizens.wide.lines import Lines
from hopspy.citizens.wide.space import Score, Space
from hopspy.citizens.wide.survey import Survey
from hopspy.problem.points import Array, Origin, Point

P = dict(
    init=4,
    wd=1.0,
    wl=1.0,
    ws=0.3,
    wr=2.2,
    step=0.1,
    bonus=2.0,
    coarse=0.02,
    near=0.04,
    log=0,
    fine=1e-7,
    stall=2.0,
    look=1e-3,
    burst=7,
    burstmax=5,
    tire=15,
    wh=0.2,
    small=0.01,
    decay=0.5,
    trend=1,
    hopeless=3.0,
)
_DEFAULT_ROUNDS = 200  # evaluations for each variable and one, if no budget is given
_LOOKED = "It has found its basin"
_RIPPLED = "It has stalled among ripples"
_MOST_REPEATS = 2000


class _Errand(NamedTuple):
    """Who wanted a point, and where exactly."""

    arm: str
    place: Array | None = None
    note: Any = None


class Portfolio(Parent):
    """The best global search for a budget. It needs no settings.

    Four arms share the evaluations: DIRECT, searches along the axes through the best point, a Sobol
    sample, and model searches from the best points that lie apart from any better one. An arm that
    finds a better basin earns a larger share. A search is abandoned when it nears a known minimum
    or cannot win, and only the best minimum is refined to the step tolerance.
    """

    title = "Global"
    abilities = Abilities(nonlinear=True, integers=True, needs_bounds=True)
    parameters = (STEP_TOLERANCE, OWN_BUDGET, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._space = Space(self.problem, self.start, self.random)
        size = self._space.size
        self._blur = resolution(self.problem, self.settings["Step Tolerance"])
        self._survey = Survey(size)
        self._direct, self._lines = Direct(size), Lines(size)
        self._shares = {
            "hop": P["wh"],
            "direct": P["wd"],
            "lines": P["wl"],
            "sample": P["ws"],
            "search": P["wr"],
        }
        self._spent = dict.fromkeys(self._shares, 0.0)  # evaluations divided by the share
        self._searches: dict[Model, str] = {}  # with the arm that each is charged to
        self._refining: set[Model] = set()
        self._unrefined: Point | None = None
        self._refine_at = 0.0
        self._first: list[Point] = []
        self._score: Score | None = None
        self._lowest = math.inf  # of the points that a search has started from or reached
        self._out = self._repeats = self._in_vain = 0
        unlimited = context.host.evaluations_left is None and self.budget_left < 0
        self._limit = _DEFAULT_ROUNDS * (size + 1) if unlimited else math.inf
        self._first_count = int(P["init"] * (size + 1))
        self._ask(np.array(self.start), _Errand("sample"))
        for _ in range(self._first_count - 1):
            self._explore("sample")

    def _ask(self, x: Array, errand: _Errand) -> None:
        self.enqueue(self._space.allowed(x) or self.start, errand)
        self._out += 1
        self._repeats += 1

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the points, end the searches that are no use, and keep the workers busy."""
        super().turn(points)
        own = [point for point in points if point.owner is self]
        self._out -= len(own)
        if any(point.origin is Origin.EVALUATED for point in own):
            self._repeats = 0
        if self._score is None:
            self._first += own
            if len(self._first) >= self._first_count:
                self._score, own = Score(self.problem, self._first), self._first
        if self._score is not None:
            self._hear(own, self._score)
            self._supervise(points, self._score)
        if self.evaluations >= self._limit or self._repeats > _MOST_REPEATS or not self._space.size:
            if not self._searches and (self._score or not self._space.size):
                self.finish(BUDGET_SPENT if self.evaluations >= self._limit else CONVERGED)
        elif self.reason is None:
            self._employ()

    def _hear(self, points: list[Point], score: Score) -> None:
        for point in points:
            arm, place, note = point.note
            if arm in ("direct", "lines"):
                (self._direct if arm == "direct" else self._lines).hear(place, note, score(point))
            self._survey.add(point, self._space.unit(point.x), score(point), arm != "lines")
        best = min(points, key=score, default=None)
        if best is not None and score(best) < self._lowest - 1e-6 * score.spread:
            self._lowest = score(best)
            self._in_vain *= best.note.arm != "lines"
            self._search(best, best.note.arm)

    def _search(self, start: Point, arm: str, longest: float | None = None) -> None:
        step = self._survey.begin_search(start, self._space.unit(start.x), longest or P["step"])
        options = self.child_options(Model) | {
            "Initial Step": step,
            "Steps By Range": True,
            "Use Idle Workers": False,
        }
        if P["log"]:
            print(self.evaluations, "search", arm, start.f, np.round(start.x, 2), step)
        child = self.start_child(Model, start, options)
        assert isinstance(child, Model)
        self._searches[child] = arm

    def _supervise(self, points: Sequence[Point], score: Score) -> None:
        for point in points:
            if self._searches.get(point.owner) == "search":
                self._spent["search"] += 1 / self._shares["search"]
        for search in self._searches:
            if search.best is None or search.reason is not None:
                continue
            value, place = score(search.best), self._space.unit(search.best.x)
            self._lowest = min(self._lowest, value)
            width = float(np.max(self._space.unit(search.best.x + search.frame.extents) - place))
            shortfall = value - self._lowest
            is_first_look = search not in self._refining
            if is_first_look and search.promise < P["look"] * score.spread and width < 0.2:
                search.finish(_LOOKED)
                continue
            if search.promise < P["fine"] * score.spread and width < (
                1e-5 if search.trust.met_noise else 0.2
            ):
                search.finish(CONVERGED)
            elif search.trust.met_noise and search.evaluations - search.gained_at > (
                P["stall"] if width > 0.005 else 8
            ) * (len(place) + 1):
                search.finish(_RIPPLED)
            elif self._survey.is_near_better_end(place, value, P["near"]):
                search.finish("It nears a known minimum")
            elif (
                shortfall > 0 and width < P["coarse"] and search.promise < shortfall / P["hopeless"]
            ):
                search.finish("It cannot win")

    def child_finished(self, child: Citizen) -> None:
        """Note where a search has ended, and reward the arm if that is a better basin."""
        assert isinstance(child, Model)
        arm, end, score = self._searches.pop(child), child.best, self._score
        if P["log"]:
            print(
                self.evaluations,
                "   ended",
                child.evaluations,
                end and (end.f, np.round(end.x, 2)),
                child.reason,
            )
        if end is None or score is None:
            return
        place, value = self._space.unit(end.x), score(end)
        if (
            child.reason == _RIPPLED
            and child.settings["Initial Step"] > P["small"]
            and value <= self._lowest
        ):
            self._search(end, arm, P["small"])
            return
        if value < self._survey.lowest_end - 1e-6 * score.spread:
            self._lines.move_to(place, value)
            self._unrefined = None if child in self._refining else end
            self._spent["lines"] = min(self._spent.values()) - (
                P["burst"] * len(place) / self._shares["lines"]
                if self._in_vain < P["burstmax"] * len(place)
                else 0
            )
            self._refine_at = self.evaluations + (
                P["burst"] * len(place) if self._in_vain < P["burstmax"] * len(place) else 0
            )
        self._lowest = min(self._lowest, value)
        self._survey.end_search(place, value)
        if child.reason == CONVERGED and self.problem.is_feasible(end):
            self.minima = with_minimum(self.minima, end, self._blur)

    def _employ(self) -> None:
        """Give each idle worker to the arm that is furthest behind its share."""
        workers = self.context.host.workers
        wanted = self.idle_workers if workers > len(self._searches) else 0
        wanted = max(wanted, not (self._out or self._searches))
        if self._score is None:
            for _ in range(wanted):
                self._explore("sample")
            return
        if self._unrefined and wanted and self.evaluations >= self._refine_at:
            self._search(self._unrefined, "lines", P["small"])
            self._refining.add(list(self._searches)[-1])
            self._unrefined, wanted = None, wanted - 1
        for _ in range(wanted):
            for arm in sorted(self._spent, key=self._spent.__getitem__):
                if self._explore(arm):
                    break

    def _explore(self, arm: str) -> bool:
        """Have an arm ask for a point or start a search; say whether it could."""
        self._spent[arm] += 1 / self._shares[arm]
        if arm == "lines":
            self._in_vain += 1
            self._spent[arm] += self._in_vain / (P["tire"] * self._space.size) / self._shares[arm]
        if arm == "hop":
            if self.best is None:
                return False
            scale = 0.3 * 30 ** -self.random.random()
            move = self.random.normal(size=self._space.size) * scale / self._space.size**0.5
            self._ask(self._space.point(self._space.unit(self.best.x) + move), _Errand(arm))
        elif arm == "sample":
            self._ask(np.array(self._space.sample()), _Errand(arm))
        elif arm == "search":
            if (start := self._survey.next_start()) is None:
                return False
            self._search(start, arm)
        else:
            assert self._score is not None
            explorer = self._direct if arm == "direct" else self._lines
            if (wish := explorer.suggest(self._lowest, self._score.spread)) is None:
                return False
            self._ask(self._space.point(wish[0]), _Errand(arm, *wish))
        return True
