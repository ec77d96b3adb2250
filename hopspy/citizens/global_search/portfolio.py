"""The `global` citizen: a portfolio of global strategies and local searches.

A `place` (d,) is a point in the unit cube of the free variables. Its `score` is f with a penalty
for any violation, and `score.spread` is the range of the first sample's values.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from hopspy.citizens.auto.descent import MOST_FOR_MODELS
from hopspy.citizens.base import (
    MOST_SAMPLED,
    OWN_BUDGET,
    Abilities,
    Citizen,
    Context,
    evaluations_allowed,
)
from hopspy.citizens.classic.options import STEP_TOLERANCE
from hopspy.citizens.global_search.clustering import NearestBetterClustering
from hopspy.citizens.global_search.lines import AxisLineSearch
from hopspy.citizens.global_search.paced import CmaEsRuns, Leader
from hopspy.citizens.global_search.strategies import Strategy, StrideScheduler
from hopspy.citizens.global_search.unit_cube import PenalizedValue, UnitCube
from hopspy.citizens.local.bundle import Bundle
from hopspy.citizens.local.cma_es import MOST_FOR_CMA_ES, CmaEs
from hopspy.citizens.local.search import LocalSearch
from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.minima import SameMinimum, note_minimum
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, dismissed
from hopspy.models.gp.kriging import Kriging
from hopspy.problem.point import Origin, Point
from hopspy.vectors import Array, Vector

_FIRST_ROUNDS = 2  # the first sample has this many times d + 1 points
_LONGEST_FIRST = 10  # and up to this many times more, while its values show nothing
_HALVINGS = 8  # of the reach of its points round the best one; then they begin again
_MOST_KRIGED = 16  # variables; with more, a model of the whole cube costs much and knows little
# Lengths, as shares of each variable's range:
_LONGEST_STEP, _SHORT_STEP = 0.1, 0.01  # with which a search starts
_NEAR = 0.04  # a search this close to a better minimum is ended
_NARROW = 0.02  # a region whose models may be believed about the depth of their basin
_WITHIN_A_BASIN = 0.2  # a region that is taken to lie in one basin
# Predicted reductions, as shares of the spread of the values:
_BASIN_FOUND = 1e-4  # models gain digits cheaply, and a search paused higher up is soon repeated
_LEAST_GAIN = 1e-6  # a sample that gains less starts no search
_HOPELESS = 3.0  # a search cannot win if it trails by this many times its predicted reduction
_STALL_ROUNDS = 1.5  # times d + 1 evaluations without a gain, after which a noisy fit has stalled
_REPEAT_COST = 30.0  # charged to kriging, which is slow, for a known point, as among few integers
_DEFAULT_ROUNDS = 200  # times d + 1 evaluations, if no budget is given
_MOST_REPEATS = 2000  # cache hits in a row, which mean that a finite region is exhausted
_OTHER_CATEGORY = object()  # the note of a point from which a search is to start


class _Proposal(NamedTuple):
    """The strategy that asked for a point, with its place before rounding and its own note."""

    strategy: Strategy
    place: Array | None = None
    note: Any = None


class Portfolio(Parent):
    """A global search that spends the whole budget. It needs no settings.

    The evaluations are shared among kriging, searches along the axes through the best point, a
    Sobol sample, CMA-ES from the best point, and model searches from good points that lie apart
    from any better one. A search ends when it nears a known minimum or cannot win. The one that
    leads is refined to the end, with a share that grows for as long as it keeps the lead.
    """

    title = "Global"
    is_global = True
    heeds_accuracy = True
    abilities = Abilities(
        nonlinear=True, integers=True, mixed=True, needs_bounds=True, most_variables=MOST_SAMPLED
    )
    parameters = (STEP_TOLERANCE, OWN_BUDGET, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._cube = UnitCube(self.problem, self.start, self.random)
        size = self._cube.size
        self._is_same = SameMinimum(self.problem, self.settings["Step Tolerance"])
        self._clusters, self._shares = NearestBetterClustering(size), StrideScheduler(size)
        self._lines, self._kriging = AxisLineSearch(size), Kriging(size, self.random)
        self._explorers: dict[Strategy, AxisLineSearch | Kriging] = {
            Strategy.LINES: self._lines,
            Strategy.KRIGING: self._kriging,
        }
        self._searches: dict[LocalSearch, Strategy] = {}  # with the strategy that found its start
        self._judged: dict[Citizen, object] = {}  # what each was last judged on
        self._is_kriged = False
        self._choices: set[Vector] = set()  # of the categories, that have had a search
        self._subproblem = self.problem.with_space(is_surveyed=True)
        self._leader: Leader | None = None
        options = self.child_options(CmaEs)
        self._cma_es = CmaEsRuns(self, self._subproblem, self._cube, options)
        self._is_nonsmooth = False  # whether a descent has met ripples, jumps or kinks
        self._first: list[Point] = []
        self._unjudged: list[Point] = []  # as starts; they wait until the opening is over
        self._first_count = _FIRST_ROUNDS * (size + 1)
        self._score: PenalizedValue | None = None  # known once the first sample is in
        self._lowest = math.inf
        self._out = self._repeats = self._further = 0
        unlimited = evaluations_allowed(self) == math.inf
        self._limit = _DEFAULT_ROUNDS * (size + 1) if unlimited else math.inf
        self._ask(np.array(self.start), _Proposal(Strategy.SAMPLE))
        for _ in range(self._first_count - 1):
            self._ask(np.array(self._cube.sample()), _Proposal(Strategy.SAMPLE))

    def _ask(self, x: Array, proposal: _Proposal) -> None:
        self.enqueue(self.problem.space.nearest_allowed(x) or self.start, proposal)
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
                if self._cube.size <= _MOST_KRIGED and not any(p.equalities for p in own):
                    self._shares.open_with_kriging()
                    self._is_kriged = True
        if self.reason is not None:
            return
        if self._score is None:
            for _ in range(max(self.idle_workers, not self._out)):
                self._ask(self._further_sample(), _Proposal(Strategy.SAMPLE))
        elif self._cube.size:
            self._hear(own, self._score)
            self._supervise(points, self._score)
            self._employ(self._score)
        else:
            self.finish(CONVERGED)

    def _recalled(self, points: Sequence[Point]) -> list[Point]:
        """The points of an earlier run that this one has not asked for; they join its sample."""
        recalled = [point for point in points if point.origin is Origin.RECALLED]
        for point in recalled:
            point.note = _Proposal(Strategy.SAMPLE)
            self.consider(point)
        return recalled

    def _has_first_sample(self) -> bool:
        """Whether the first sample is complete. It grows while most values fail or are equal."""
        count, due = len(self._first), self._first_count
        is_enough = not self._cube.size or count >= _LONGEST_FIRST * due
        return count >= due and (
            is_enough or PenalizedValue.is_informed_by(self.problem, self._first)
        )

    def _further_sample(self) -> Array:
        """One more point for a first sample that shows too little.

        If the best point stands out from most, which fail or are equal, every second one is drawn
        round it, ever closer. The others may still find another part of the box that works.
        """
        x, rank, self._further = np.array(self._cube.sample()), self.problem.rank, self._further + 1
        valued = [point for point in self._first if point.f < math.inf]
        if self._further % 2 or not valued:
            return x
        best = min(valued, key=rank)
        if 2 * sum(rank(point) == rank(best) for point in valued) >= len(self._first):
            return x
        reach = 0.5 ** (1 + (self._further // 2 - 1) % _HALVINGS)
        return self._cube.towards(best.x, x, reach)

    def _hear(self, points: list[Point], score: PenalizedValue) -> None:
        """Pass sampled points to their strategies, and start a search from any new best one."""
        for point in points:
            strategy, place, note = point.note
            if strategy is Strategy.KRIGING and point.origin is not Origin.EVALUATED:
                self._shares.charge(strategy, _REPEAT_COST)
            if strategy in self._explorers:
                self._explorers[strategy].hear(place, note, score(point))
            elif strategy is Strategy.SEARCH and score(point) < score(note):
                self._clusters.rule_out(note)
            self._clusters.add(point, self._cube.unit(point.x), score(point))
            if note is _OTHER_CATEGORY and score(point) < math.inf:
                self._search(point, Strategy.SEARCH, _LONGEST_STEP)
            if self._is_kriged:
                self._kriging.add(self._cube.unit(point.x), score(point))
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
        """Whether a better point is so near the leader that it shows no new basin."""
        if self._leader is None or (best := self._leader.gains.best) is None:
            return False
        apart = self._cube.unit(point.x) - self._cube.unit(best.x)
        return bool(np.abs(apart).max() < min(_NEAR, self._leader.width))

    def _search(self, start: Point, strategy: Strategy, longest: float) -> None:
        step = self._clusters.begin_search(start, self._cube.unit(start.x), longest)
        options = {"Initial Step": step, "Steps By Range": True}
        problem, held = self._subproblem, self.problem.space.categories
        if held:  # no model can reach from one category to another
            problem = problem.holding(held, tuple(start.x[i] for i in held))
        if self._cube.size <= MOST_FOR_MODELS or problem.space.free_integers:
            options = self.child_options(Model) | options | {"Use Idle Workers": False}
            child = self.start_child(Model, start, options, problem=problem)
            self._searches[cast(LocalSearch, child)] = strategy
        elif self._leader is None:  # among so many variables, one descent takes most of any budget
            options |= self.child_options(Bundle)
            child = self.start_child(Bundle, start, options, problem=problem)
            self._lead_with(cast(LocalSearch, child))

    def _supervise(self, points: Sequence[Point], score: PenalizedValue) -> None:
        """Charge the children's points to their strategies, and judge each running search."""
        for point in points:
            if self._is_kriged and point.owner is not self:
                self._kriging.add(self._cube.unit(point.x), score(point))
            if self._searches.get(point.owner) is Strategy.SEARCH:
                self._shares.charge(Strategy.SEARCH)
            elif self._leader and point.owner in self._leader.searches:
                self._shares.charge(Strategy.REFINE)
            elif point.owner is self._cma_es.search:
                self._shares.charge(Strategy.CMA_ES)
        self._cma_es.hear()
        self._follow_leader(score)
        for search in list(self._searches):
            if search.best is not None and search.reason is None and self._has_news(search):
                self._judge(search, search.best, score)

    def _has_news(self, search: LocalSearch) -> bool:
        """Whether anything that `_judge` reads has changed. Most searches wait at any one time."""
        standing = search.standing
        own = search.best, search.evaluations, standing.predicted_reduction, standing.radius
        state = own, self._lowest, len(self._clusters.end_values)
        before, self._judged[search] = self._judged.get(search), state
        return state != before

    def _judge(self, search: LocalSearch, best: Point, score: PenalizedValue) -> None:
        """End a search that stalls, nears a known minimum or cannot win; promote one that leads."""
        value, place, width = score(best), self._cube.unit(best.x), self._cube.width(search.extents)
        self._lowest = min(self._lowest, value)
        shortfall, state = value - self._lowest, search.standing
        stalled = state.met_noise and state.since_gain > _STALL_ROUNDS * (len(place) + 1)
        is_level = state.predicted_reduction < _BASIN_FOUND * score.spread
        has_basin = is_level and width < _WITHIN_A_BASIN
        if stalled and (shortfall or search.settings["Initial Step"] > _SHORT_STEP):
            # Its regression has smoothed over small local minima, and followed only their trend.
            search.finish(dismissed("It has stalled among small minima"))
            self._is_nonsmooth = True
            if not shortfall:
                self._search(best, self._searches[search], _SHORT_STEP)
        elif not shortfall and (stalled or has_basin):
            del self._searches[search]
            self._lead_with(search)
            self._try_other_categories(best)
            self._note_basin(place, value)
        elif shortfall and self._clusters.is_near_better_end(place, value, _NEAR):
            search.finish(dismissed("It nears a known minimum"))
        elif width < _NARROW and state.predicted_reduction < shortfall / _HOPELESS:
            search.finish(dismissed("It cannot win"))

    def _lead_with(self, search: LocalSearch) -> None:
        if self._leader is not None:
            self._leader.finish("Another search leads")
        options = {"Initial Step": _SHORT_STEP, "Steps By Range": True, "Use Idle Workers": False}
        options = self.child_options(Model) | options
        self._leader = Leader(self, search, options, self._cube.width(search.extents))

    def _follow_leader(self, score: PenalizedValue) -> None:
        if (leader := self._leader) is None:
            return
        leader.hear()
        if leader.is_over:
            self._leader = None
            self._is_nonsmooth |= leader.is_nonsmooth and not leader.is_smooth
        if (best := leader.gains.best) is not None:
            self._lowest = min(self._lowest, score(best))
            if leader.is_over:
                self._clusters.end_search(self._cube.unit(best.x), score(best))
                if leader.has_converged:
                    note_minimum(self, best, self._is_same)

    def _try_other_categories(self, leader: Point) -> None:
        """Ask for the leader's point in each new neighbouring category, to search from there."""
        problem, held = self.problem, self.problem.space.categories
        self._choices.add(tuple(leader.x[i] for i in held))
        for i in held:
            for value in problem.space.variables[i].neighbours_of(leader.x[i]):
                x = (*leader.x[:i], value, *leader.x[i + 1 :])
                if (choice := tuple(x[k] for k in held)) not in self._choices:
                    self._choices.add(choice)
                    self._ask(np.array(x), _Proposal(Strategy.SAMPLE, note=_OTHER_CATEGORY))

    def _note_basin(self, place: Array, value: float) -> None:
        if value < self._clusters.end_values.min(initial=math.inf):
            self._lines.move_to(place, value)
            self._shares.new_leader()
        self._clusters.end_search(place, value)

    def child_finished(self, child: Citizen) -> None:
        """Record where a search has ended, and give its workers to the strategies."""
        end, score = child.best, self._score
        was_searching = self._searches.pop(cast(LocalSearch, child), None) is not None
        was_cma_es = child in self._cma_es.runs
        self._cma_es.runs.discard(child)
        self._judged.pop(child, None)
        if score is None:
            return
        if was_searching and end:
            self._lowest = min(self._lowest, score(end))
            self._note_basin(self._cube.unit(end.x), score(end))
            if end is self.best:
                self._try_other_categories(end)
            if child.reason == CONVERGED:
                note_minimum(self, end, self._is_same)
        elif was_cma_es and end and score(end) < self._lowest:
            self._search(end, Strategy.CMA_ES, _SHORT_STEP)
        elif self._leader and child in self._leader.searches:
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
        is_busy = self._cma_es.is_busy or (self._leader is not None and self._leader.is_busy)
        for _ in range(max(wanted, not (self._out or self._searches or is_busy))):
            next(strategy for strategy in self._shares.in_order() if self._explore(strategy, score))

    def _explore(self, strategy: Strategy, score: PenalizedValue) -> bool:
        """Let a strategy ask for a point or start a search; return whether it could."""
        if strategy in (Strategy.REFINE, Strategy.CMA_ES) and self._step(strategy):
            return True  # each of its points is charged when it is back
        self._shares.charge(strategy)
        cube = self._cube
        if strategy is Strategy.SAMPLE:
            self._ask(np.array(cube.sample()), _Proposal(strategy))
        elif strategy is Strategy.SEARCH and (start := self._clusters.next_start()):
            self._test_or_search(start)
        elif strategy in self._explorers and (
            wish := self._explorers[strategy].suggest(self._lowest, score.spread)
        ):
            self._ask(cube.point(wish[0]), _Proposal(strategy, *wish))
        else:
            return False
        return True

    def _test_or_search(self, start: Point) -> None:
        """Test the midpoint to a better point first, since a lower value there saves a search."""
        if (halfway := self._clusters.take_halfway(start)) is None:
            self._search(start, Strategy.SEARCH, _LONGEST_STEP)
        else:
            self._ask(self._cube.point(halfway), _Proposal(Strategy.SEARCH, note=start))

    def _step(self, strategy: Strategy) -> bool:
        """Advance the leader or CMA-ES; return whether it could go on.

        CMA-ES is only for nonsmooth functions, and can handle neither categories nor equalities.
        """
        if strategy is Strategy.REFINE:
            return self._leader is not None and self._leader.step()
        best, is_small = self.best, self._cube.size <= MOST_FOR_CMA_ES
        if best is None or best.equalities or self.problem.space.categories:
            return False
        return self._is_nonsmooth and is_small and self._cma_es.step(best)
