"""The `global` citizen."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from hopspy.citizens.base import MOST_SAMPLED, OWN_BUDGET, Abilities, Citizen, Context
from hopspy.citizens.descent.bundle import Bundle
from hopspy.citizens.descent.descent import MOST_FOR_MODELS, Descent
from hopspy.citizens.descent.evolution import MOST_EVOLVED, Evolution
from hopspy.citizens.global_search.clustering import NearestBetterClustering
from hopspy.citizens.global_search.direct import Direct
from hopspy.citizens.global_search.lines import AxisLineSearch
from hopspy.citizens.global_search.paced import Evolver, Leader
from hopspy.citizens.global_search.space import PenalizedValue, Space
from hopspy.citizens.global_search.strategies import Strategy, StrideScheduler
from hopspy.citizens.gss.options import STEP_TOLERANCE
from hopspy.citizens.local import LocalSearch
from hopspy.citizens.minima import Sameness, as_evaluated, with_minimum
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, dismissed
from hopspy.citizens.trust_region.model import Model
from hopspy.models.gp.kriging import Kriging
from hopspy.problem.points import Array, Origin, Point, Vector

_FIRST_ROUNDS = 2  # the first sample has this many points for each variable and one
_LONGEST_FIRST = 10  # times as many, if its values show nothing
_MOST_KRIGED = 16  # variables; with more, a model of the whole cube costs much and knows little
# Lengths, as shares of each variable's range:
_LONGEST_STEP, _SHORT_STEP = 0.1, 0.01  # with which a search starts
_NEAR = 0.04  # to a known minimum
_NARROW = 0.02  # a region whose models may be believed about the depth of their basin
_WITHIN_A_BASIN = 0.2  # a region that is taken to lie in one basin
# Predicted reductions, as shares of the spread of the values:
_BASIN_FOUND = 1e-4  # models gain digits cheaply, and a search paused higher up is soon repeated
_LEAST_GAIN = 1e-6
_HOPELESS = 3.0  # times its predicted reduction that a search is behind
_STALL_ROUNDS = 1.5
_REPEAT_COST = 30.0  # kriging takes too long to be spent on known points, as among few integers
_DEFAULT_ROUNDS = 200  # evaluations for each variable and one, if no budget is given
_MOST_REPEATS = 2000  # cache hits in a row, which mean that a finite region is exhausted
_OTHER_CATEGORY = object()  # the note of a point from which a search is to start


class _Proposal(NamedTuple):
    """Who wanted a point, and where exactly."""

    strategy: Strategy
    place: Array | None = None
    note: Any = None


class Portfolio(Parent):
    """A global search that spends the whole budget. It needs no settings.

    The evaluations are shared among kriging, DIRECT, searches along the axes through the best
    point, a Sobol sample, CMA-ES from the best point, and model searches from good points that lie
    apart from any better one. A search ends when it nears a known minimum or cannot win. The one
    that leads is refined to the end, with a share that grows for as long as it keeps the lead.
    """

    title = "Global"
    abilities = Abilities(
        nonlinear=True, integers=True, mixed=True, needs_bounds=True, most_variables=MOST_SAMPLED
    )
    parameters = (STEP_TOLERANCE, OWN_BUDGET, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._space = Space(self.problem, self.start, self.random)
        size = self._space.size
        self._is_same = Sameness(self.problem, self.settings["Step Tolerance"])
        self._clusters, self._shares = NearestBetterClustering(size), StrideScheduler(size)
        self._explorers: dict[Strategy, Direct | AxisLineSearch | Kriging] = {
            Strategy.DIRECT: Direct(size)
        }
        self._explorers[Strategy.LINES] = self._lines = AxisLineSearch(size)
        self._explorers[Strategy.KRIGING] = self._kriging = Kriging(size, self.random)
        self._searches: dict[Model, Strategy] = {}  # with the strategy that found each one's start
        self._judged: dict[Citizen, object] = {}  # what each was last judged on
        self._is_kriged = False
        self._choices: set[Vector] = set()  # of the categories, that have had a search
        self._subproblem = replace(self.problem, is_surveyed=True)
        self._leader: Leader | None = None
        options = self.child_options(Evolution)
        self._evolver = Evolver(self, self._subproblem, self._space, options)
        self._is_rugged = False  # whether a descent has met ripples, jumps or creases
        self._first: list[Point] = []
        self._unjudged: list[Point] = []  # as starts; they wait until the opening is over
        self._first_count = _FIRST_ROUNDS * (size + 1)
        self._score: PenalizedValue | None = None  # known once the first sample is in
        self._lowest = math.inf
        self._out = self._repeats = 0
        unlimited = context.host.evaluations_left is None and self.budget_left < 0
        self._limit = _DEFAULT_ROUNDS * (size + 1) if unlimited else math.inf
        self._ask(np.array(self.start), _Proposal(Strategy.SAMPLE))
        for _ in range(self._first_count - 1):
            self._ask(np.array(self._space.sample()), _Proposal(Strategy.SAMPLE))

    def _ask(self, x: Array, proposal: _Proposal) -> None:
        self.enqueue(self.problem.nearest_allowed(x) or self.start, proposal)
        self._out += 1
        self._repeats += 1

    def turn(self, points: Sequence[Point]) -> None:
        """Hear the points, end the searches that are no use, and keep the workers busy."""
        super().turn(points)
        own = [point for point in points if point.owner is self]
        self._out -= len(own)
        if any(point.origin is Origin.EVALUATED for point in own):
            self._repeats = 0
        own += self._recalled(points)
        if self._score is None:
            self._first += own
            if self._has_first_sample():
                self._score, own = PenalizedValue(self.problem, self._first), self._first
                # With nonlinear equalities, kriging would learn little but their penalty.
                if self._space.size <= _MOST_KRIGED and not any(p.equalities for p in own):
                    self._shares.open_with_kriging()
                    self._is_kriged = True
        if self.reason is not None:
            return
        if self._score is None:
            for _ in range(max(self.idle_workers, not self._out)):
                self._ask(np.array(self._space.sample()), _Proposal(Strategy.SAMPLE))
        elif self._space.size:
            self._hear(own, self._score)
            self._supervise(points, self._score)
            self._employ(self._score)
        else:
            self.finish(CONVERGED)

    def _recalled(self, points: Sequence[Point]) -> list[Point]:
        """An earlier run's points that this one has not asked for count as part of its sample."""
        recalled = [point for point in points if point.origin is Origin.RECALLED]
        for point in recalled:
            point.note = _Proposal(Strategy.SAMPLE)
            self.consider(point)
        return recalled

    def _has_first_sample(self) -> bool:
        """Where most of the box fails or is level, the first sample is larger."""
        count, due = len(self._first), self._first_count
        is_enough = not self._space.size or count >= _LONGEST_FIRST * due
        return count >= due and (
            is_enough or PenalizedValue.is_informed_by(self.problem, self._first)
        )

    def _hear(self, points: list[Point], score: PenalizedValue) -> None:
        for point in points:
            strategy, place, note = point.note
            if strategy is Strategy.KRIGING and point.origin is not Origin.EVALUATED:
                self._shares.charge(strategy, _REPEAT_COST)
            if strategy in self._explorers:
                self._explorers[strategy].hear(place, note, score(point))
            elif strategy is Strategy.SEARCH and score(point) < score(note):
                self._clusters.rule_out(note)
            self._clusters.add(point, self._space.unit(point.x), score(point))
            if note is _OTHER_CATEGORY and score(point) < math.inf:
                self._search(point, Strategy.SEARCH, _LONGEST_STEP)
            if self._is_kriged:
                self._kriging.add(self._space.unit(point.x), score(point))
        self._unjudged += points
        if self._shares.is_opening:
            return
        best, self._unjudged = min(self._unjudged, key=score, default=None), []
        if best is not None and score(best) < self._lowest - _LEAST_GAIN * score.spread:
            self._lowest = score(best)
            if not self._is_within_leader(best):
                self._shares.reward(best.note.strategy)
                self._search(best, best.note.strategy, _LONGEST_STEP)

    def _is_within_leader(self, point: Point) -> bool:
        """A better point close to the leader only shows that the leader is not refined yet."""
        if self._leader is None or self._leader.best is None:
            return False
        apart = self._space.unit(point.x) - self._space.unit(self._leader.best.x)
        return bool(np.abs(apart).max() < min(_NEAR, self._leader.width))

    def _search(self, start: Point, strategy: Strategy, longest: float) -> None:
        step = self._clusters.begin_search(start, self._space.unit(start.x), longest)
        options = {"Initial Step": step, "Steps By Range": True}
        problem, held = self._subproblem, self.problem.categories
        if held:  # no model can reach from one category to another
            problem = problem.holding(held, tuple(start.x[i] for i in held))
        if self._space.size <= MOST_FOR_MODELS or problem.free_integers:
            options = self.child_options(Model) | options | {"Use Idle Workers": False}
            child = self.start_child(Model, start, options, problem=problem)
            self._searches[cast(Model, child)] = strategy
        elif self._leader is None:  # among so many variables, one descent takes most of any budget
            options |= self.child_options(Bundle)
            self._lead_with(cast(Bundle, self.start_child(Bundle, start, options, problem=problem)))

    def _width(self, search: LocalSearch) -> float:
        """How far a search's region reaches, as a share of the cube."""
        return self._space.width(search.frame.extents)

    def _supervise(self, points: Sequence[Point], score: PenalizedValue) -> None:
        for point in points:
            if self._is_kriged and point.owner is not self:
                self._kriging.add(self._space.unit(point.x), score(point))
            if self._searches.get(point.owner) is Strategy.SEARCH:
                self._shares.charge(Strategy.SEARCH)
            elif self._leader and point.owner in self._leader.descent.searches:
                self._shares.charge(Strategy.REFINE)
            elif point.owner is self._evolver.search:
                self._shares.charge(Strategy.EVOLVE)
        self._evolver.hear()
        self._follow_leader(score)
        for search in list(self._searches):
            if search.best is not None and search.reason is None and self._has_news(search):
                self._judge(search, search.best, score)

    def _has_news(self, search: Model) -> bool:
        """Whether a verdict could have changed. Of many searches, most wait at any one time."""
        own = search.best, search.evaluations, search.state.predicted_reduction, search.frame.radius
        state = own, self._lowest, self._clusters.end_count
        before, self._judged[search] = self._judged.get(search), state
        return state != before

    def _judge(self, search: Model, best: Point, score: PenalizedValue) -> None:
        value, place, width = score(best), self._space.unit(best.x), self._width(search)
        self._lowest = min(self._lowest, value)
        shortfall = value - self._lowest
        idle = search.evaluations - search.gained_at
        stalled = search.state.met_noise and idle > _STALL_ROUNDS * (len(place) + 1)
        has_basin = (
            search.state.predicted_reduction < _BASIN_FOUND * score.spread
            and width < _WITHIN_A_BASIN
        )
        if stalled and (shortfall or search.settings["Initial Step"] > _SHORT_STEP):
            # Its regression has smoothed over small local minima, and followed only their trend.
            search.finish(dismissed("It has stalled among small minima"))
            self._is_rugged = True
            if not shortfall:
                self._search(best, self._searches[search], _SHORT_STEP)
        elif not shortfall and (stalled or has_basin):
            self._promote(search, place, value)
        elif shortfall and self._clusters.is_near_better_end(place, value, _NEAR):
            search.finish(dismissed("It nears a known minimum"))
        elif width < _NARROW and search.state.predicted_reduction < shortfall / _HOPELESS:
            search.finish(dismissed("It cannot win"))

    def _promote(self, search: Model, place: Array, value: float) -> None:
        del self._searches[search]
        self._lead_with(search)
        self._try_other_categories(search.best)
        self._note_basin(place, value)

    def _lead_with(self, search: LocalSearch) -> None:
        if self._leader is not None:
            self._leader.descent.finish("Another search leads")
        options = {"Initial Step": _SHORT_STEP, "Steps By Range": True, "Use Idle Workers": False}
        descent = Descent(self, search.problem, self.child_options(Model) | options)
        descent.adopt(search)
        self._leader = Leader(descent, self._width(search))

    def _follow_leader(self, score: PenalizedValue) -> None:
        if (leader := self._leader) is None:
            return
        leader.hear()
        if leader.is_over:
            self._leader = None
            self._is_rugged |= leader.descent.is_rough and not leader.descent.is_smooth
        if leader.best is not None:
            self._lowest = min(self._lowest, score(leader.best))
            if leader.is_over:
                self._clusters.end_search(self._space.unit(leader.best.x), score(leader.best))
                self._note_minimum(leader.best, leader.descent.has_converged)

    def _note_minimum(self, end: Point, has_converged: bool) -> None:
        if has_converged and self.problem.is_feasible(end):
            found = as_evaluated(end, self.context.host)
            self.minima = with_minimum(self.minima, found, self._is_same)

    def _try_other_categories(self, leader: Point | None) -> None:
        """Each neighbouring choice gets one search, from the leader's other values."""
        problem, held = self.problem, self.problem.categories
        if leader is None or problem.design is None:
            return
        self._choices.add(tuple(leader.x[i] for i in held))
        for i in held:
            for value in problem.design.variables[i].neighbours_of(leader.x[i]):
                x = (*leader.x[:i], value, *leader.x[i + 1 :])
                if (choice := tuple(x[k] for k in held)) not in self._choices:
                    self._choices.add(choice)
                    self._ask(np.array(x), _Proposal(Strategy.SAMPLE, note=_OTHER_CATEGORY))

    def _note_basin(self, place: Array, value: float) -> None:
        if value < self._clusters.lowest_end:
            self._lines.move_to(place, value)
            self._shares.new_leader()
        self._clusters.end_search(place, value)

    def child_finished(self, child: Citizen) -> None:
        """Note where a search has ended."""
        end, score = child.best, self._score
        was_searching = self._searches.pop(cast(Model, child), None) is not None
        self._judged.pop(child, None)
        if score is None:
            return
        if was_searching and end:
            self._lowest = min(self._lowest, score(end))
            self._note_basin(self._space.unit(end.x), score(end))
            self._try_other_categories(end if end is self.best else None)
            self._note_minimum(end, child.reason == CONVERGED)
        elif isinstance(child, Evolution) and end and score(end) < self._lowest:
            self._search(end, Strategy.EVOLVE, _SHORT_STEP)
        elif self._leader and child in self._leader.descent.searches:
            self._follow_leader(score)
        self._employ(score)

    def _employ(self, score: PenalizedValue) -> None:
        """Give each idle worker to a strategy. At the end, only the leader goes on."""
        if self.evaluations >= self._limit or self._repeats > _MOST_REPEATS:
            if self._leader is not None:
                self._leader.step()
            elif not self._searches:
                self.finish(BUDGET_SPENT if self.evaluations >= self._limit else CONVERGED)
            return
        wanted = self.idle_workers if self.context.host.workers > len(self._searches) else 0
        is_busy = self._evolver.is_busy or (self._leader is not None and self._leader.is_busy)
        for _ in range(max(wanted, not (self._out or self._searches or is_busy))):
            next(strategy for strategy in self._shares.in_order() if self._explore(strategy, score))

    def _explore(self, strategy: Strategy, score: PenalizedValue) -> bool:
        """Have a strategy ask for a point or start a search; say whether it could."""
        if strategy in (Strategy.REFINE, Strategy.EVOLVE) and self._step(strategy):
            return True  # each of its points is charged when it is back
        self._shares.charge(strategy)
        space = self._space
        if strategy is Strategy.SAMPLE:
            self._ask(np.array(space.sample()), _Proposal(strategy))
        elif strategy is Strategy.SEARCH and (start := self._clusters.next_start()):
            self._test_or_search(start)
        elif strategy in self._explorers and (
            wish := self._explorers[strategy].suggest(self._lowest, score.spread)
        ):
            self._ask(space.point(wish[0]), _Proposal(strategy, *wish))
        else:
            return False
        return True

    def _test_or_search(self, start: Point) -> None:
        """A lower value halfway to a better point shows the way down, and saves a search."""
        if (halfway := self._clusters.take_halfway(start)) is None:
            self._search(start, Strategy.SEARCH, _LONGEST_STEP)
        else:
            self._ask(self._space.point(halfway), _Proposal(Strategy.SEARCH, note=start))

    def _step(self, strategy: Strategy) -> bool:
        """CMA-ES is for rugged functions. It knows no categories and no equalities."""
        if strategy is Strategy.REFINE:
            return self._leader is not None and self._leader.step()
        best, is_small = self.best, self._space.size <= MOST_EVOLVED
        if best is None or best.equalities or self.problem.categories:
            return False
        return self._is_rugged and is_small and self._evolver.step(best)
