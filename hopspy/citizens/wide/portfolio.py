"""The `global` citizen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from hopspy.citizens.base import MOST_SAMPLED, OWN_BUDGET, Abilities, Citizen, Context
from hopspy.citizens.gss.options import STEP_TOLERANCE
from hopspy.citizens.minima import Sameness, as_evaluated, with_minimum
from hopspy.citizens.model.model import Model
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, dismissed
from hopspy.citizens.wide.arms import Arm, Shares
from hopspy.citizens.wide.direct import Direct
from hopspy.citizens.wide.kriging import Kriging
from hopspy.citizens.wide.lines import Lines
from hopspy.citizens.wide.space import Score, Space
from hopspy.citizens.wide.survey import Survey
from hopspy.problem.points import Array, Origin, Point

_FIRST_ROUNDS = 2  # the first sample has this many points for each variable and one
_LONGEST_FIRST = 10  # times as many, if its values show nothing
_MOST_KRIGED = 16  # variables; with more, a model of the whole cube costs much and knows little
# Lengths, as shares of each variable's range:
_LONGEST_STEP, _SHORT_STEP = 0.1, 0.01  # with which a search starts
_NEAR = 0.04  # to a known minimum
_NARROW = 0.02  # a region whose models may be believed about the depth of their basin
# Promised gains, as shares of the spread of the values:
_BASIN_FOUND = 1e-4  # models gain digits cheaply, and a search paused higher up is soon repeated
_REFINED = 1e-7
_HOPELESS = 3.0  # times its promise that a search is behind
_STALL_ROUNDS = 1.5
_REFINED_COST = 25.0  # how much less often a refined leader gets a step
_REPEAT_COST = 30.0  # kriging takes too long to be spent on known points, as among few integers
_DEFAULT_ROUNDS = 200  # evaluations for each variable and one, if no budget is given
_MOST_REPEATS = 2000  # cache hits in a row, which mean that a finite region is exhausted


class _Errand(NamedTuple):
    """Who wanted a point, and where exactly."""

    arm: Arm
    place: Array | None = None
    note: Any = None


class Portfolio(Parent):
    """A global search that spends the whole budget. It needs no settings.

    The evaluations are shared among kriging, DIRECT, searches along the axes through the best
    point, a Sobol sample, hops from the best point, and model searches from good points that lie
    apart from any better one. A search ends when it nears a known minimum or cannot win. The one
    that leads is kept, and refined a little at a time.
    """

    title = "Global"
    abilities = Abilities(
        nonlinear=True, integers=True, needs_bounds=True, most_variables=MOST_SAMPLED
    )
    parameters = (STEP_TOLERANCE, OWN_BUDGET, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._space = Space(self.problem, self.start, self.random)
        size = self._space.size
        self._is_same = Sameness(self.problem, self.settings["Step Tolerance"])
        self._survey, self._shares = Survey(size), Shares(size)
        self._explorers: dict[Arm, Direct | Lines | Kriging] = {Arm.DIRECT: Direct(size)}
        self._explorers[Arm.LINES] = self._lines = Lines(size)
        self._explorers[Arm.KRIGING] = self._kriging = Kriging(size, self.random)
        self._searches: dict[Model, Arm] = {}  # with the arm that found each one's start
        self._judged: dict[Citizen, object] = {}  # what each was last judged on
        self._is_kriged = False
        self._subproblem = replace(self.problem, is_surveyed=True)
        self._leader: Model | None = None
        self._first: list[Point] = []
        self._unjudged: list[Point] = []  # as starts; they wait until the opening is over
        self._first_count = _FIRST_ROUNDS * (size + 1)
        self._score: Score | None = None  # known once the first sample is in
        self._lowest = math.inf
        self._out = self._repeats = 0
        unlimited = context.host.evaluations_left is None and self.budget_left < 0
        self._limit = _DEFAULT_ROUNDS * (size + 1) if unlimited else math.inf
        self._ask(np.array(self.start), _Errand(Arm.SAMPLE))
        for _ in range(self._first_count - 1):
            self._ask(np.array(self._space.sample()), _Errand(Arm.SAMPLE))

    def _ask(self, x: Array, errand: _Errand) -> None:
        self.enqueue(self.problem.nearest_allowed(x) or self.start, errand)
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
            if self._has_first_sample():
                self._score, own = Score(self.problem, self._first), self._first
                # With nonlinear equalities, kriging would learn little but their penalty.
                if self._space.size <= _MOST_KRIGED and not any(p.equalities for p in own):
                    self._shares.open_with_kriging()
                    self._is_kriged = True
        if self.reason is not None:
            return
        if self._score is None:
            for _ in range(max(self.idle_workers, not self._out)):
                self._ask(np.array(self._space.sample()), _Errand(Arm.SAMPLE))
        elif self._space.size:
            self._hear(own, self._score)
            self._supervise(points, self._score)
            self._employ(self._score)
        else:
            self.finish(CONVERGED)

    def _has_first_sample(self) -> bool:
        """Where most of the box fails or is level, the first sample is larger."""
        count, due = len(self._first), self._first_count
        is_enough = not self._space.size or count >= _LONGEST_FIRST * due
        return count >= due and (is_enough or Score.is_informed_by(self.problem, self._first))

    def _hear(self, points: list[Point], score: Score) -> None:
        for point in points:
            arm, place, note = point.note
            if arm is Arm.KRIGING and point.origin is not Origin.EVALUATED:
                self._shares.charge(arm, _REPEAT_COST)
            if arm in self._explorers:
                self._explorers[arm].hear(place, note, score(point))
            elif arm is Arm.SEARCH and score(point) < score(note):
                self._survey.rule_out(note)
            self._survey.add(point, self._space.unit(point.x), score(point))
            if self._is_kriged:
                self._kriging.add(self._space.unit(point.x), score(point))
        self._unjudged += points
        if self._shares.is_opening:
            return
        best, self._unjudged = min(self._unjudged, key=score, default=None), []
        if best is not None and score(best) < self._lowest - 1e-6 * score.spread:
            self._lowest = score(best)
            if not self._is_within_leader(best):
                self._shares.reward(best.note.arm)
                self._search(best, best.note.arm, _LONGEST_STEP)

    def _is_within_leader(self, point: Point) -> bool:
        """A better point close to the leader only shows that the leader is not refined yet."""
        if self._leader is None or self._leader.best is None:
            return False
        apart = self._space.unit(point.x) - self._space.unit(self._leader.best.x)
        return bool(np.abs(apart).max() < min(_NEAR, self._width(self._leader)))

    def _search(self, start: Point, arm: Arm, longest: float) -> None:
        step = self._survey.begin_search(start, self._space.unit(start.x), longest)
        options = {"Initial Step": step, "Steps By Range": True, "Use Idle Workers": False}
        child = self.start_child(
            Model, start, self.child_options(Model) | options, problem=self._subproblem
        )
        self._searches[cast(Model, child)] = arm

    def _width(self, search: Model) -> float:
        """How far a search's region reaches, as a share of the cube."""
        return self._space.width(search.frame.extents)

    def _supervise(self, points: Sequence[Point], score: Score) -> None:
        for point in points:
            if self._is_kriged and point.owner is not self:
                self._kriging.add(self._space.unit(point.x), score(point))
            if self._searches.get(point.owner) is Arm.SEARCH:
                self._shares.charge(Arm.SEARCH)
        if self._leader is not None and self._leader.best is not None:
            self._leader.paused = True
            self._lowest = min(self._lowest, score(self._leader.best))
        for search in list(self._searches):
            if search.best is not None and search.reason is None and self._has_news(search):
                self._judge(search, search.best, score)

    def _has_news(self, search: Model) -> bool:
        """Whether a verdict could have changed. Of many searches, most wait at any one time."""
        own = search.best, search.evaluations, search.promise, search.frame.radius
        state = own, self._lowest, self._survey.end_count
        before, self._judged[search] = self._judged.get(search), state
        return state != before

    def _judge(self, search: Model, best: Point, score: Score) -> None:
        value, place, width = score(best), self._space.unit(best.x), self._width(search)
        self._lowest = min(self._lowest, value)
        shortfall = value - self._lowest
        idle = search.evaluations - search.gained_at
        stalled = search.trust.met_noise and idle > _STALL_ROUNDS * (len(place) + 1)
        has_basin = search.promise < _BASIN_FOUND * score.spread and width < 0.2
        if stalled and (shortfall or search.settings["Initial Step"] > _SHORT_STEP):
            # The model takes ripples for noise, and has followed only their trend.
            search.finish(dismissed("It has stalled among ripples"))
            if not shortfall:
                self._search(best, self._searches[search], _SHORT_STEP)
        elif not shortfall and (stalled or has_basin):
            self._promote(search, place, value)
        elif shortfall and self._survey.is_near_better_end(place, value, _NEAR):
            search.finish(dismissed("It nears a known minimum"))
        elif width < _NARROW and search.promise < shortfall / _HOPELESS:
            search.finish(dismissed("It cannot win"))

    def _promote(self, search: Model, place: Array, value: float) -> None:
        if self._leader is not None:
            self._leader.finish(dismissed("Another search leads"))
        del self._searches[search]
        self._leader, search.paused = search, True
        self._note_basin(place, value)

    def _note_basin(self, place: Array, value: float) -> None:
        if value < self._survey.lowest_end:
            self._lines.move_to(place, value)
            self._shares.new_leader()
        self._survey.end_search(place, value)

    def child_finished(self, child: Citizen) -> None:
        """Note where a search has ended."""
        end, score = child.best, self._score
        was_searching = self._searches.pop(cast(Model, child), None) is not None
        self._judged.pop(child, None)
        self._leader = None if child is self._leader else self._leader
        if end is None or score is None:
            return
        self._lowest = min(self._lowest, score(end))
        if was_searching:
            self._note_basin(self._space.unit(end.x), score(end))
        if child.reason == CONVERGED and self.problem.is_feasible(end):
            found = as_evaluated(end, self.context.host)
            self.minima = with_minimum(self.minima, found, self._is_same)
        self._employ(score)

    def _employ(self, score: Score) -> None:
        """Give each idle worker to an arm. At the end, only the leader goes on."""
        if self.evaluations >= self._limit or self._repeats > _MOST_REPEATS:
            if self._leader is not None:
                self._leader.paused = False
            elif not self._searches:
                self.finish(BUDGET_SPENT if self.evaluations >= self._limit else CONVERGED)
            return
        wanted = self.idle_workers if self.context.host.workers > len(self._searches) else 0
        for _ in range(max(wanted, not (self._out or self._searches))):
            next(arm for arm in self._shares.in_order() if self._explore(arm, score))

    def _explore(self, arm: Arm, score: Score) -> bool:
        """Have an arm ask for a point or start a search; say whether it could."""
        if arm is Arm.REFINE:
            return self._refine(score)
        self._shares.charge(arm)
        space = self._space
        if arm is Arm.SAMPLE:
            self._ask(np.array(space.sample()), _Errand(arm))
        elif arm is Arm.HOP and self.best is not None:
            reach = 0.3 * 30 ** -self.random.random() / math.sqrt(space.size)
            place = space.unit(self.best.x) + reach * self.random.normal(size=space.size)
            self._ask(space.point(place.clip(0, 1)), _Errand(arm))
        elif arm is Arm.SEARCH and (start := self._survey.next_start()):
            self._test_or_search(start)
        elif arm in self._explorers and (
            wish := self._explorers[arm].suggest(self._lowest, score.spread)
        ):
            self._ask(space.point(wish[0]), _Errand(arm, *wish))
        else:
            return False
        return True

    def _test_or_search(self, start: Point) -> None:
        """A lower value halfway to a better point shows the way down, and saves a search."""
        if (halfway := self._survey.take_halfway(start)) is None:
            self._search(start, Arm.SEARCH, _LONGEST_STEP)
        else:
            self._ask(self._space.point(halfway), _Errand(Arm.SEARCH, note=start))

    def _refine(self, score: Score) -> bool:
        """Let the leader take a step. Once it promises next to nothing, it does so seldom."""
        leader = self._leader
        is_refined = leader is not None and leader.promise < _REFINED * score.spread
        self._shares.charge(Arm.REFINE, _REFINED_COST if is_refined else 1.0)
        if leader is None or leader.reason is not None or leader.out or not leader.paused:
            return False
        leader.paused = False
        return True
