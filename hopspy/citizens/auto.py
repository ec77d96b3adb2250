"""The `auto` citizen: a descent, and all that makes sure of its end."""

from collections.abc import Sequence

from hopspy.citizens.base import MOST_MODELLED, Abilities, Citizen, Context, StandIns
from hopspy.citizens.core import natural_units
from hopspy.citizens.descent.contest import Entrant
from hopspy.citizens.descent.descent import STALLED, Descent
from hopspy.citizens.descent.evolution import MOST_EVOLVED, Evolution
from hopspy.citizens.descent.progress import REAL
from hopspy.citizens.descent.sweep import Sweep
from hopspy.citizens.local import LOCAL_PARAMETERS
from hopspy.citizens.mads import Mads
from hopspy.citizens.mixed.model_mip import ModelMip
from hopspy.citizens.parent import DISPLAY_CHILDREN, Parent
from hopspy.citizens.probes import FLAT
from hopspy.citizens.reasons import CONVERGED, INFEASIBLE, NO_VALUE, Reason, Status, dismissed
from hopspy.citizens.stages import Stage, is_waiting
from hopspy.citizens.supervised import Supervised
from hopspy.citizens.trust_region.model import Model
from hopspy.problem.points import Point, Vector

# All were found by experiment. Steps are in units of the initial step.
_WIDE, _SAMPLED = 4.0, 0.5  # the first steps of polls, and of the covariance-adapting sampler
_RESTART_POWERS = -3, 1  # of 2, between which a model's first step is drawn, times the wide one
_TRIES_IF_NOISY, _TRIES_IF_INFEASIBLE = 2, 3  # models in a row that may gain nothing
_LEAST_SAMPLED = 12  # rounds, before a sampler is judged
_BEHIND = 10.0  # times its spread, by which a sampler that is behind has lost
_FAR = 10.0  # step tolerances; polls that have gained so far away hand back
# Polls are one wide and one at the tolerance. Only in want of a feasible point are they dense.
_BRIEF_POLLS = {"Contraction Factor": 1e-100, "Barrier": "Extreme"}
_DENSE_POLLS = {"Contraction Factor": 0.25, "Barrier": "Progressive"}


class Auto(Parent):
    """The method to try first. It needs no settings.

    Models descend for as long as f is smooth. If it proves rough, a bundle method and then CMA-ES
    compete with them for the evaluations. Wide polls follow, and any gain starts the others again.
    """

    title = "Auto"
    stand_ins = StandIns(objectives="Pareto", noise=True, categories=True, screening="Model")
    abilities = Abilities(nonlinear=True, integers=True, mixed=True, most_variables=MOST_MODELLED)
    parameters = (*LOCAL_PARAMETERS, DISPLAY_CHILDREN)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._descent = _ThoroughDescent(self)
        self._stage = self._plan()
        is_waiting(self._stage)

    def turn(self, points: Sequence[Point]) -> None:
        """Go on with the descent. Other citizens' points count once a search has moved to them."""
        super().turn(points)
        for search in self._descent.searches:
            if search.best and self.problem.is_integral(search.best.x):
                self.consider(search.best)
        if self.reason is None:
            self._descent.progress.consider(self.best)
            self._descent.end_polls_that_gained()
            is_waiting(self._stage)

    def child_finished(self, child: Citizen) -> None:
        """Choose who goes on."""
        self.consider(child.best)
        self._descent.progress.consider(self.best)
        is_waiting(self._stage)

    def _plan(self) -> Stage:
        descent = self._descent
        yield from descent.run()
        if descent.no_way:
            self.finish(descent.no_way)
        elif not descent.progress.is_feasible:
            self.finish(INFEASIBLE)
        else:
            self.finish(CONVERGED if descent.has_converged else STALLED)


class _ThoroughDescent(Descent):
    """Adds restarts, a sampler, neighbouring integers, and polls."""

    def __init__(self, parent: Auto) -> None:
        shared = ("Initial Step", "Ignore Other Points", "Steps By Range")
        options = {name: parent.settings[name] for name in shared}
        options |= {"Display": parent.settings["Display Subproblem"], "Maximum Evaluations": -1}
        super().__init__(parent, parent.problem, options | {"Use Idle Workers": True})
        checks = [Entrant(kind) for kind in (Sweep, Evolution, ModelMip, Mads)]
        self._bound_poll, self._cma_es, self._integers, self._mads = checks
        self.entrants += checks
        self._step: float = options["Initial Step"]
        self.no_way: Reason | None = None  # why the first search found nothing to go by

    def due(self) -> list[Entrant]:
        """The searches that compete; when none is left, one of those that check."""
        if self.no_way:
            return []
        due, model = super().due(), self.model
        if self.has_rivals and self._bound_poll.search is None:
            return [self._bound_poll]
        has_settled = model.search is not None and not model.is_running and self.progress.best
        if self.problem.free_integers and has_settled and self.is_open(self._integers):
            return [self._integers]
        if model not in due and model.search and model.fruitless < self._tries:
            due.append(model)
        if self._should_run_cma_es(is_last=not due):
            due.append(self._cma_es)
        return due or list(filter(self.is_open, self._checks()))[:1]

    @property
    def _tries(self) -> int:
        """Noise can hide a slope from a small region, and a violation can have local minima."""
        if not self.progress.is_feasible:
            return _TRIES_IF_INFEASIBLE
        return _TRIES_IF_NOISY if self.progress.is_noisy and not self.is_smooth else 0

    def _should_run_cma_es(self, is_last: bool) -> bool:
        """True if f is nonsmooth, the bundle method has stopped, and noise does not explain it."""
        cma_es, best = self._cma_es, self.progress.best
        if cma_es.search is not None:
            return cma_es.is_running or (is_last and not (cma_es.fruitless or self.is_smooth))
        is_left = self.is_rough and self.bundle.ended_at is not None
        is_explained = self.is_smooth or self.progress.is_noisy or self.progress.has_vanished
        can_rank = best is not None and not best.equalities and self.problem.size <= MOST_EVOLVED
        return is_left and can_rank and not is_explained

    def _checks(self) -> list[Entrant]:
        if self.progress.best is None:
            return []
        if self.is_smooth and not self.problem.free_integers:
            return [] if self.problem.fit else [self._bound_poll]  # a fit has no fixed charges
        return [self._bound_poll, self._mads]

    def is_hopeless(self, entrant: Entrant) -> bool:
        """A sampler gains nothing for long; it goes on while its values differ enough to win."""
        search, progress = entrant.search, self.progress
        if entrant is not self._cma_es or search is None:
            return super().is_hopeless(entrant)
        state, best = search.standing, progress.best
        behind = state.population_best - best.f if best and progress.is_feasible else 0.0
        least_spread = max(REAL * progress.whole_gain, progress.noise, behind / _BEHIND)
        return search.evaluations > _LEAST_SAMPLED * self.round and state.spread < least_spread

    def update_diagnosis(self, entrant: Entrant, search: Supervised) -> None:
        """Mark f as nonsmooth if a MADS poll improves on the model's solution with a short step."""
        if search.reason in (NO_VALUE, FLAT) and not self.problem.is_surveyed:
            self.no_way = search.reason
        super().update_diagnosis(entrant, search)
        if entrant is self._mads and search.reason and search.reason.status is Status.DISMISSED:
            self.is_rough |= search.standing.radius < _WIDE * self._step

    def end_polls_that_gained(self) -> None:
        """End MADS once it has gained far from its start; the others go faster from there."""
        polls, before, best = self._mads.search, self._mads.began_at, self.progress.best
        if polls and self._mads.is_running and best and before:
            is_far = polls.are_apart(before.x, best.x, _FAR)
            if is_far and self.progress.has_gained(before, REAL):
                polls.finish(dismissed("It has found a better point"))

    def start(self, entrant: Entrant) -> Supervised:
        """Start an entrant's search: from the best point, or near it if that is infeasible."""
        wide, progress = _WIDE * self._step, self.progress
        if entrant is self._mads:
            polls = _BRIEF_POLLS if progress.is_feasible else _DENSE_POLLS
            return self.start_child(Mads, polls | {"Initial Step": wide})
        steps = {self._bound_poll: wide, self._cma_es: _SAMPLED * self._step, self._integers: None}
        if entrant in steps:
            return self.start_child(entrant.kind, {"Initial Step": steps[entrant]})
        is_retry = entrant.search and not self.is_open(entrant)
        if not (entrant is self.model and (is_retry or progress.is_noisy)):
            return super().start(entrant)
        step = wide * 2.0 ** self.parent.random.uniform(*_RESTART_POWERS)
        elsewhere = None if progress.is_feasible else self._elsewhere()
        return self.start_child(Model, {"Initial Step": step}, elsewhere)

    def _elsewhere(self) -> Vector | None:
        """A random point near the best, where the violation has a local minimum."""
        problem, best = self.problem, self.progress.best
        centre = best.x if best else self.parent.start
        units = natural_units(problem, centre, self.options["Steps By Range"])
        coordinates = problem.coordinates(centre)
        moved = coordinates.encode(centre) + units * self.parent.random.uniform(-1, 1, len(units))
        return problem.nearest_allowed(coordinates.decode(moved))
