"""A descent to a local minimum, in which models and a bundle method take turns."""

from typing import Any, cast

import numpy as np

from hopspy.citizens.auto.contest import Contest, Entrant
from hopspy.citizens.auto.gains import SIGNIFICANT, Gains
from hopspy.citizens.base import Citizen
from hopspy.citizens.local.bundle import Bundle
from hopspy.citizens.local.core import natural_units
from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.reasons import CONVERGED, dismissed, stalled
from hopspy.citizens.supervised import Supervised
from hopspy.citizens.tasks import Task
from hopspy.problem.point import Point
from hopspy.problem.problem import Problem
from hopspy.vectors import Vector

MOST_FOR_MODELS = 200  # variables; with more, a model costs too much time for each evaluation
STALLED = stalled("The models have stalled")
# Found by experiment. A round is n + 1 evaluations, or one for each worker.
_TURN = 3  # rounds in one turn
# Rounds without a gain before a search is ended; infeasible points count as no gain.
_PATIENCE, _PATIENCE_IF_CONSTRAINED = 6, 18
_USUAL_MISS_RATE, _MISS_RATE = 0.25, 0.45  # of steps: on smooth functions, and at kinks
_SLOW, _SLOW_IF_MANY = 20, 10  # rounds after which models get a rival, unless failures slow them
_SLOW_IF_FIT = 40
_MANY = 12  # variables, from which models are slow enough to get a rival sooner
_SMOOTH = 1e-4  # of step tolerance * total gain, which is about the misfit that a kink leaves
_SAME = 1e-9  # a gain below this share of the total leaves a model's convergence standing
_NEAREST_RESTART = 10.0  # the shortest first step of a restarted model, in step tolerances


class Descent:
    """Runs a parent's local searches. Models go alone until f proves nonsmooth or they are slow.

    The descent ends when no search can go on, and none has a gain to start again from.
    """

    def __init__(self, parent: Citizen, problem: Problem, options: dict[str, Any]) -> None:
        """Set up a descent whose children all get `options`, which include an "Initial Step"."""
        self.parent, self.problem, self.options = parent, problem, options
        self.gains = Gains(problem)
        self.model, self.bundle = Entrant(Model), Entrant(Bundle)
        self.entrants = [self.model, self.bundle]
        self.searches: set[Supervised] = set()
        self.is_nonsmooth = False
        self.is_paused = False  # if so, even the search whose turn it is asks for no points
        self.current: Entrant | None = None
        self._contest = Contest()
        self._smooth_at: Point | None = None  # where a model has converged, and fitted well
        self._converged_at: Point | None = None
        free = int((problem.lower < problem.upper).sum())
        self._has_continuous = free > len(problem.space.free_integers)
        self._has_models = free <= MOST_FOR_MODELS or bool(problem.space.free_integers)

    def run(self) -> Task:
        """Give out turns until no search is due, yielding whenever results are awaited."""
        while due := self.due():
            self.current = entrant = self._contest.next_of(due)
            yield from self._turn_of(entrant)
            if entrant.search and entrant.search.standing.takes_turns:
                self._contest.judge(entrant, due)

    def finish(self, text: str) -> None:
        """End every search."""
        for entrant in self.entrants:
            if entrant.search and entrant.is_running:
                entrant.search.finish(dismissed(text))

    @property
    def is_smooth(self) -> bool:
        """Whether a model has converged at the best point, and saw no sign of a kink there."""
        return self._smooth_at is not None and not self.gains.has_gained(self._smooth_at, _SAME)

    @property
    def has_converged(self) -> bool:
        """Whether a convergence test has passed at the best point, or at one that is as good."""
        at = self._converged_at
        return at is not None and not self.gains.has_gained(at, SIGNIFICANT)

    def is_open(self, entrant: Entrant) -> bool:
        """Whether an entrant is running, or has not run since the last significant gain."""
        is_new = entrant.search is None
        return is_new or entrant.is_running or self.gains.has_gained(entrant.ended_at, SIGNIFICANT)

    @property
    def models_need_rivals(self) -> bool:
        """Whether f seems nonsmooth, and no model is still seeking a first feasible point."""
        is_free = self.gains.is_feasible or not self.model.is_running
        return self.is_nonsmooth and is_free and self.gains.best is not None

    def due(self) -> list[Entrant]:
        """The entrants that may have the next turn."""
        if self.is_smooth:
            return []
        needs_bundle = not self._has_models or self.models_need_rivals
        wanted = {self.model: self._has_models, self.bundle: needs_bundle and self._has_continuous}
        return [each for each, is_wanted in wanted.items() if is_wanted and self.is_open(each)]

    @property
    def round(self) -> int:
        """The evaluations in a round: enough to explore every direction, or to fill the workers."""
        return max(self.problem.size + 1, self.parent.context.host.workers)

    def _turn_of(self, entrant: Entrant) -> Task:
        """Run one turn of an entrant, starting its search if need be, and update its record."""
        gains = self.gains
        if entrant.search is None or not entrant.is_running:
            entrant.began_at, entrant.idle = gains.best, 0
            entrant.search = self.start(entrant)
        search = entrant.search
        self._give_way(entrant)
        search.expect_noise(gains.is_noisy)
        before, spent = gains.best, search.evaluations
        while search.reason is None and not (
            search.evaluations - spent >= _TURN * self.round and search.standing.can_give_way
        ):
            yield
            for each in self.entrants:
                gains.consider(each.search.best if each.search else None)
        spent = max(1, search.evaluations - spent)
        entrant.rate = max(gains.gain_since(before), search.standing.expected_gain) / spent
        entrant.idle = 0 if gains.has_gained(before) else entrant.idle + spent
        if search.reason is None and self.is_hopeless(entrant):
            search.finish(STALLED)
        self.update_diagnosis(entrant, search)
        if search.reason is not None:
            has_gained = gains.has_gained(entrant.began_at, SIGNIFICANT)
            entrant.fruitless = 0 if has_gained else entrant.fruitless + 1
            entrant.ended_at = gains.best

    def _give_way(self, chosen: Entrant) -> None:
        """Pause the other searches; but models may use the workers that differences leave idle."""
        has_spare = self.parent.context.host.workers > 1 and self.options["Use Idle Workers"]
        for search in self.searches:
            fills = has_spare and search is self.model.search and chosen is self.bundle
            search.pause(self.is_paused if search is chosen.search else not fills)

    def is_hopeless(self, entrant: Entrant) -> bool:
        """Whether a running search has gone so long without a gain that it should be ended."""
        rounds = _PATIENCE_IF_CONSTRAINED if self.problem.goal.is_constrained else _PATIENCE
        return entrant.idle >= rounds * self.round

    def update_diagnosis(self, entrant: Entrant, search: Supervised) -> None:
        """Record what a turn has shown of the variables' sizes, noise, convergence and kinks."""
        gains = self.gains
        is_at_best = search.best is not None and not gains.has_gained(search.best, SIGNIFICANT)
        if entrant is self.model or not self.problem.space.is_surveyed:
            self.problem = search.surveyed_problem
        if entrant is self.bundle:
            gains.noise = search.standing.noise
        elif search.reason == CONVERGED and is_at_best:
            self._converged_at = gains.best
        if entrant is self.model:
            self._diagnose_from_model(search)

    def _diagnose_from_model(self, search: Supervised) -> None:
        """Mark f as nonsmooth if the models miss; end the descent if they converge and fit well."""
        state, gains = search.standing, self.gains
        gains.print_error = state.print_error
        if search.reason is None:
            self.is_nonsmooth |= self._needs_rival(search)
            return
        is_only_printing = 0 < state.noise < gains.last_digits
        smooth = _SMOOTH * search.settings["Step Tolerance"] * gains.total_gain
        fits = not state.met_hidden_constraint and (state.noise <= smooth or is_only_printing)
        if self.is_nonsmooth:  # the last fits may miss a kink, but then still predict a gain
            fits &= state.predicted_reduction <= max(smooth, gains.last_digits)
        is_rough = not fits or (search.reason == STALLED and not is_only_printing)
        self.is_nonsmooth |= is_rough and self._has_continuous and not state.is_settled
        is_sure = fits and not gains.has_gained(search.best, _SAME)
        is_sure |= state.is_settled and not gains.has_gained(search.best, SIGNIFICANT)
        if is_sure and search.reason == CONVERGED:
            self._smooth_at = gains.best
            self.finish("A model has converged")

    def _needs_rival(self, search: Supervised) -> bool:
        """Whether models miss often, or are slow. In few variables, slow ones must miss at times.

        A fit's steps miss as often in a bent valley, where no rival could follow them.
        """
        state, rounds = search.standing, search.evaluations / self.round
        if self.problem.goal.is_fit:
            return rounds > _SLOW_IF_FIT and state.miss_rate > _MISS_RATE
        if state.miss_rate > _MISS_RATE:
            return True
        if state.met_hidden_constraint:
            return False
        if self.problem.size >= _MANY:
            return rounds > _SLOW_IF_MANY
        return rounds > _SLOW and state.miss_rate > _USUAL_MISS_RATE

    def start(self, entrant: Entrant) -> Supervised:
        """Start a search from the best point."""
        best = self.gains.best
        if entrant is self.model:
            return self.start_child(Model, {"Initial Step": self._way_since(entrant.ended_at)})
        problem = self.problem
        if held := problem.space.free_integers:
            assert best is not None
            problem = problem.holding(held, tuple(best.x[i] for i in held))
        return self.start_child(Bundle, {}, problem=problem)

    def _way_since(self, before: Point | None) -> float:
        """A first step as long as the best point has moved, within limits."""
        best, first = self.gains.best, float(self.options["Initial Step"])
        if best is None or before is None:
            return first
        by_range = self.options.get("Steps By Range", False)
        ends = self.problem.space.coordinates(best.x).encode(np.array([before.x, best.x]))
        way = np.max(np.ptp(ends, axis=0) / natural_units(self.problem, best.x, by_range))
        shortest: float = _NEAREST_RESTART * self.parent.settings["Step Tolerance"]
        return min(max(float(way), shortest), first)

    def start_child(
        self,
        kind: type[Supervised],
        options: dict[str, Any],
        x: Vector | None = None,
        problem: Problem | None = None,
    ) -> Supervised:
        """Start a search. Without an `x` of its own, it shares the other searches' best point."""
        parent, names = self.parent, {each.name for each in kind.all_parameters()}
        options = self.options | options | ({"Ignore Other Points": True} if x else {})
        options = {name: value for name, value in options.items() if name in names}
        parent.remark(2, f"hands over to {kind.title} after {parent.evaluations} evaluations")
        start = x or self.gains.best or parent.start
        child = parent.start_child(kind, start, options, problem=problem or self.problem)
        search = cast(Supervised, child)
        self.searches.difference_update([each for each in self.searches if each.reason])
        self.searches.add(search)
        if x is None:
            search.follow(self.searches)
        return search
