"""A descent to a local minimum, in which models and a bundle method take turns."""

from typing import Any

import numpy as np

from hopspy.citizens.base import Citizen
from hopspy.citizens.descent.bundle import Bundle
from hopspy.citizens.descent.contest import Contest, Entrant
from hopspy.citizens.descent.progress import REAL, Progress
from hopspy.citizens.local import LocalSearch, natural_units
from hopspy.citizens.reasons import CONVERGED, dismissed, stalled
from hopspy.citizens.stages import Stage
from hopspy.citizens.trust_region.model import Model
from hopspy.problem.points import Point, Vector
from hopspy.problem.problem import Problem

MOST_FOR_MODELS = 200  # variables; with more, a model costs too much time for each evaluation
STALLED = stalled("The models have stalled")
# All were found by experiment. A round is n + 1 evaluations, or one for each worker.
_TURN = 3  # rounds
_PATIENCE, _PATIENCE_IF_CONSTRAINED = 6, 18  # rounds; infeasible points are no gain yet
_USUAL_MISS_RATE, _MISS_RATE = 0.25, 0.45  # of steps: on smooth functions, and on creases
_SLOW, _SLOW_IF_MANY = 20, 10  # rounds after which models get a rival, unless failures slow them
_MANY = 12  # variables
_SMOOTH = 1e-4  # a crease leaves a misfit of about the step tolerance times the whole gain
_SAME = 1e-9  # a share of the whole gain that leaves a model's verdict standing
_NEAREST_RESTART = 10.0  # in step tolerances


class Descent:
    """Runs children for a parent. Models go alone until f proves rough, or they prove slow.

    It ends when no search can go on, and none has a gain to start again from.
    """

    def __init__(self, parent: Citizen, problem: Problem, options: dict[str, Any]) -> None:
        """`options` are for each child, and have the "Initial Step"."""
        self.parent, self.problem, self.options = parent, problem, options
        self.progress = Progress(problem)
        self.entrants: dict[type[Citizen], Entrant] = {k: Entrant(k) for k in (Model, Bundle)}
        self.searches: set[Citizen] = set()
        self.is_rough = False
        self.is_paused = False
        self.current: Entrant | None = None
        self._contest = Contest()
        self._smooth_at: Point | None = None  # where a model has converged, and fitted well
        self._converged_at: Point | None = None
        free = int((problem.lower < problem.upper).sum())
        self._has_continuous = free > len(problem.free_integers)
        self._has_models = free <= MOST_FOR_MODELS or bool(problem.free_integers)

    def adopt(self, search: LocalSearch) -> None:
        """Begin with a search that is under way."""
        self.entrants[type(search)].search = search
        self.searches.add(search)
        search.companions = self.searches
        self.progress.consider(search.best)

    def run(self) -> Stage:
        """Yields whenever it has to wait."""
        while due := self.due():
            self.current = entrant = self._contest.next_of(due)
            yield from self._turn_of(entrant)
            if isinstance(entrant.search, LocalSearch) and entrant.search.takes_turns:
                self._contest.judge(entrant, due)

    def pause(self, is_paused: bool = True) -> None:
        """Have it ask for no more points, or go on."""
        self.is_paused = is_paused
        if self.current and isinstance(self.current.search, LocalSearch):
            self.current.search.pause(is_paused)

    def finish(self, text: str) -> None:
        """End every search."""
        for entrant in self.entrants.values():
            if entrant.search and entrant.is_running:
                entrant.search.finish(dismissed(text))

    @property
    def is_smooth(self) -> bool:
        """Whether a model has converged at the best point, and saw no roughness there."""
        return self._smooth_at is not None and not self.progress.has_gained(self._smooth_at, _SAME)

    @property
    def has_converged(self) -> bool:
        """Whether a convergence test has passed at the best point, or at one that is as good."""
        at = self._converged_at
        return at is not None and not self.progress.has_gained(at, REAL)

    def is_open(self, kind: type[Citizen]) -> bool:
        """Whether a kind of search is running, or has not run since the last real gain."""
        entrant = self.entrants[kind]
        is_new = entrant.search is None
        return is_new or entrant.is_running or self.progress.has_gained(entrant.ended_at, REAL)

    @property
    def has_rivals(self) -> bool:
        """Whether models are challenged. One that seeks a first feasible point is left alone."""
        is_free = self.progress.is_feasible or not self.entrants[Model].is_running
        return self.is_rough and is_free and self.progress.best is not None

    def due(self) -> list[Entrant]:
        """Those that may have the next turn."""
        if self.is_smooth:
            return []
        needs_bundle = not self._has_models or self.has_rivals
        kinds = [Model] * self._has_models + [Bundle] * (needs_bundle and self._has_continuous)
        return [self.entrants[kind] for kind in kinds if self.is_open(kind)]

    @property
    def round(self) -> int:
        """The evaluations that tell a search about every direction, or that fill the workers."""
        return max(self.problem.size + 1, self.parent.context.host.workers)

    def _turn_of(self, entrant: Entrant) -> Stage:
        progress = self.progress
        if entrant.search is None or not entrant.is_running:
            entrant.began_at, entrant.idle = progress.best, 0
            entrant.search = self.start(entrant)
        search = entrant.search
        self._give_way(search)
        if isinstance(search, Model):
            search.expects_noise = progress.is_noisy
        before, spent = progress.best, search.evaluations
        while search.reason is None and not self._is_over(search, search.evaluations - spent):
            yield
            for each in self.entrants.values():
                progress.consider(each.search.best if each.search else None)
        spent = max(1, search.evaluations - spent)
        hope = search.hope if isinstance(search, LocalSearch) else 0.0
        entrant.rate = max(progress.gain_since(before), hope) / spent
        entrant.idle = 0 if progress.has_gained(before) else entrant.idle + spent
        if search.reason is None and self.is_hopeless(entrant):
            search.finish(STALLED)
        self.learn(search)
        if search.reason is not None:
            has_gained = progress.has_gained(entrant.began_at, REAL)
            entrant.fruitless = 0 if has_gained else entrant.fruitless + 1
            entrant.ended_at = progress.best

    def _give_way(self, chosen: Citizen) -> None:
        """The others pause. But a model can use the workers that differences and polls leave."""
        has_spare = self.parent.context.host.workers > 1 and self.options["Use Idle Workers"]
        for search in self.searches:
            if isinstance(search, LocalSearch):
                fills = has_spare and isinstance(search, Model) and isinstance(chosen, Bundle)
                search.pause(self.is_paused if search is chosen else not fills)

    def _is_over(self, search: Citizen, spent: int) -> bool:
        if not (isinstance(search, LocalSearch) and search.takes_turns and search.is_searching):
            return False
        is_warming_up = isinstance(search, Bundle) and search.is_warming_up
        return spent >= _TURN * self.round and not is_warming_up

    def is_hopeless(self, entrant: Entrant) -> bool:
        """Whether a search that could go on should not."""
        rounds = _PATIENCE_IF_CONSTRAINED if self.problem.is_constrained else _PATIENCE
        return entrant.idle >= rounds * self.round

    def learn(self, search: Citizen) -> None:
        """Take in what a turn has shown of the function."""
        progress = self.progress
        is_at_best = search.best is not None and not progress.has_gained(search.best, REAL)
        if isinstance(search, LocalSearch) and not self.problem.is_surveyed:
            self.problem = search.surveyed_problem
        if isinstance(search, Bundle):
            progress.noise = search.noise
        elif search.reason == CONVERGED and is_at_best:
            self._converged_at = progress.best
        if isinstance(search, Model):
            self._learn_from_model(search)

    def _learn_from_model(self, search: Model) -> None:
        state, progress = search.state, self.progress
        progress.print_error = state.print_error
        if search.reason is None:
            self.is_rough |= state.miss_rate > _MISS_RATE or self._is_slow(search)
            return
        is_only_printing = 0 < state.noise < progress.last_digits
        smooth = _SMOOTH * search.settings["Step Tolerance"] * progress.whole_gain
        fits = not state.is_walled and (state.noise <= smooth or is_only_printing)
        if self.is_rough:  # the last fits may miss a crease, but then still predict a gain
            fits &= state.predicted_reduction <= max(smooth, progress.last_digits)
        self.is_rough |= not fits or (search.reason == STALLED and not is_only_printing)
        is_sure = fits and not progress.has_gained(search.best, _SAME)
        is_sure |= state.is_settled and not progress.has_gained(search.best, REAL)
        if is_sure and search.reason == CONVERGED:
            self._smooth_at = progress.best
            self.finish("A model has converged")

    def _is_slow(self, search: Model) -> bool:
        """In few variables, models that seldom miss are faster than any rival, however slow."""
        state, rounds = search.state, search.evaluations / self.round
        if state.is_walled:
            return False
        if self.problem.size >= _MANY:
            return rounds > _SLOW_IF_MANY
        return rounds > _SLOW and state.miss_rate > _USUAL_MISS_RATE

    def start(self, entrant: Entrant) -> Citizen:
        """Start a search from the best point."""
        best = self.progress.best
        if entrant.kind is Model:
            return self.start_child(Model, {"Initial Step": self._way_since(entrant.ended_at)})
        problem = self.problem
        if held := problem.free_integers:
            assert best is not None
            problem = problem.holding(held, tuple(best.x[i] for i in held))
        return self.start_child(Bundle, {}, problem=problem)

    def _way_since(self, before: Point | None) -> float:
        """A first step as long as the best point has moved, within limits."""
        best, first = self.progress.best, float(self.options["Initial Step"])
        if best is None or before is None:
            return first
        by_range = self.options.get("Steps By Range", False)
        ends = self.problem.coordinates(best.x).encode(np.array([before.x, best.x]))
        way = np.max(np.ptp(ends, axis=0) / natural_units(self.problem, best.x, by_range))
        return min(
            max(float(way), _NEAREST_RESTART * self.parent.settings["Step Tolerance"]), first
        )

    def start_child(
        self,
        kind: type[Citizen],
        options: dict[str, Any],
        x: Vector | None = None,
        problem: Problem | None = None,
    ) -> Citizen:
        """A search that may move to its companions' points, unless it starts at an x of its own."""
        parent, names = self.parent, {each.name for each in kind.all_parameters()}
        options = self.options | options | ({"Ignore Other Points": True} if x else {})
        options = {name: value for name, value in options.items() if name in names}
        parent.remark(2, f"hands over to {kind.title} after {parent.evaluations} evaluations")
        start = x or self.progress.best or parent.start
        search = parent.start_child(kind, start, options, problem=problem or self.problem)
        self.searches.difference_update([each for each in self.searches if each.reason])
        self.searches.add(search)
        if isinstance(search, LocalSearch) and x is None:
            search.companions = self.searches
        return search
