"""The descent of `auto`, with the restarts and polls that check where it has ended."""

from hopspy.citizens.auto.contest import Entrant
from hopspy.citizens.auto.descent import STALLED, Descent
from hopspy.citizens.auto.gains import SIGNIFICANT
from hopspy.citizens.base import Citizen
from hopspy.citizens.local.bound_poll import BoundPoll
from hopspy.citizens.local.cma_es import MOST_FOR_CMA_ES, CmaEs
from hopspy.citizens.local.core import natural_units
from hopspy.citizens.local.mads import Mads
from hopspy.citizens.local.probes import FLAT
from hopspy.citizens.local.trust_region.model import Model
from hopspy.citizens.mixed.model_mip import ModelMip
from hopspy.citizens.reasons import CONVERGED, NO_VALUE, Reason, Status, dismissed
from hopspy.citizens.supervised import Supervised
from hopspy.vectors import Vector

# The constants, found by experiment. Steps are in units of the "Initial Step".
_WIDE_STEP, _CMA_ES_STEP = 4.0, 0.5  # the first steps of the polls, and of CMA-ES
_RESTART_POWERS = -3, 1  # a restarted model's first step is the wide one times 2**this range
_TRIES_IF_NOISY, _TRIES_IF_INFEASIBLE = 2, 3  # model searches in a row that may gain nothing
_LEAST_CMA_ES_ROUNDS = 12  # before CMA-ES may be given up; it gains nothing at first
_BEHIND = 10.0  # CMA-ES has lost if it trails the best f by this many times its own spread
_FAR = 10.0  # step tolerances; after a gain so far away, MADS hands back to the faster searches
# MADS makes one wide poll and one at the tolerance; without a feasible point, also those between.
_BRIEF_POLLS = {"Contraction Factor": 1e-100, "Barrier": "Extreme"}
_DENSE_POLLS = {"Contraction Factor": 0.25, "Barrier": "Progressive"}


class ThoroughDescent(Descent):
    """A descent with model restarts, CMA-ES, a search over the integers, and final polls."""

    def __init__(self, parent: Citizen) -> None:
        shared = ("Initial Step", "Ignore Other Points", "Steps By Range")
        options = {name: parent.settings[name] for name in shared}
        options |= {"Display": parent.settings["Display Subproblem"], "Maximum Evaluations": -1}
        super().__init__(parent, parent.problem, options | {"Use Idle Workers": True})
        checks = [Entrant(kind) for kind in (BoundPoll, CmaEs, ModelMip, Mads)]
        self._bound_poll, self._cma_es, self._integers, self._mads = checks
        self.entrants += checks
        self._step: float = options["Initial Step"]
        self.failure: Reason | None = None  # set if the first search found f undefined or flat

    @property
    def verdict(self) -> Reason:
        """How a descent that has found a feasible point has ended."""
        return CONVERGED if self.has_converged else STALLED

    def due(self) -> list[Entrant]:
        """The searches that may have the next turn; when none is left, the next final poll."""
        if self.failure:
            return []
        due, model = super().due(), self.model
        if self.models_need_rivals and self._bound_poll.search is None:
            return [self._bound_poll]
        has_settled = model.search is not None and not model.is_running and self.gains.best
        if self.problem.space.free_integers and has_settled and self.is_open(self._integers):
            return [self._integers]
        if model not in due and model.search and model.fruitless < self._allowed_retries:
            due.append(model)
        if self._should_run_cma_es(is_last=not due):
            due.append(self._cma_es)
        return due or list(filter(self.is_open, self._checks()))[:1]

    @property
    def _allowed_retries(self) -> int:
        """How many model searches in a row may gain nothing.

        Noise can hide a slope from a small region, and a violation can have local minima.
        """
        if not self.gains.is_feasible:
            return _TRIES_IF_INFEASIBLE
        return _TRIES_IF_NOISY if self.gains.is_noisy and not self.is_smooth else 0

    def _should_run_cma_es(self, is_last: bool) -> bool:
        """True if f is nonsmooth, the bundle method has stopped, and noise does not explain it."""
        cma_es, best = self._cma_es, self.gains.best
        if cma_es.search is not None:
            return cma_es.is_running or (is_last and not (cma_es.fruitless or self.is_smooth))
        bundle_has_ended = self.is_nonsmooth and self.bundle.ended_at is not None
        is_explained = self.is_smooth or self.gains.is_noisy or self.gains.is_near_zero
        can_rank = best is not None and not best.equalities and self.problem.size <= MOST_FOR_CMA_ES
        return bundle_has_ended and can_rank and not is_explained

    def _checks(self) -> list[Entrant]:
        """The final polls that the best point still needs."""
        if self.gains.best is None:
            return []
        accuracy, search = self.problem.tolerances.accuracy, self._integers.search
        is_modelled = not (self.is_nonsmooth or self.problem.space.conditions)
        if accuracy and search and search.reason == CONVERGED and is_modelled:
            return []
        if self.is_smooth and not self.problem.space.free_integers:
            # A fit has no fixed charges, and an accuracy is not to be followed by a poll's cost.
            is_done = self.problem.goal.is_fit or accuracy
            return [] if is_done else [self._bound_poll]
        return [self._bound_poll, self._mads]

    def is_hopeless(self, entrant: Entrant) -> bool:
        """Whether to end a search. CMA-ES goes on while its values vary enough for it to win."""
        search, gains = entrant.search, self.gains
        if entrant is not self._cma_es or search is None:
            return super().is_hopeless(entrant)
        state, best = search.standing, gains.best
        behind = state.population_best - best.f if best and gains.is_feasible else 0.0
        least_spread = max(SIGNIFICANT * gains.total_gain, gains.noise, behind / _BEHIND)
        least_spread = max(least_spread, gains.negligible)
        is_warm = search.evaluations > _LEAST_CMA_ES_ROUNDS * self.round
        return is_warm and state.spread < least_spread

    def update_diagnosis(self, entrant: Entrant, search: Supervised) -> None:
        """Mark f as nonsmooth if a MADS poll improves on the model's solution with a short step."""
        if search.reason in (NO_VALUE, FLAT) and not self.problem.space.is_surveyed:
            self.failure = search.reason
        super().update_diagnosis(entrant, search)
        if entrant is self._mads and search.reason and search.reason.status is Status.DISMISSED:
            self.is_nonsmooth |= search.standing.radius < _WIDE_STEP * self._step

    def end_polls_that_gained(self) -> None:
        """End MADS once it has gained far from its start; the others go faster from there."""
        polls, before, best = self._mads.search, self._mads.began_at, self.gains.best
        if polls and self._mads.is_running and best and before:
            is_far = polls.are_apart(before.x, best.x, _FAR)
            if is_far and self.gains.has_gained(before, SIGNIFICANT):
                polls.finish(dismissed("It has found a better point"))

    def start(self, entrant: Entrant) -> Supervised:
        """Start an entrant's search: from the best point, or near it if that is infeasible."""
        wide, gains = _WIDE_STEP * self._step, self.gains
        if entrant is self._mads:
            polls = _BRIEF_POLLS if gains.is_feasible else _DENSE_POLLS
            return self.start_child(Mads, polls | {"Initial Step": wide})
        narrow = _CMA_ES_STEP * self._step
        steps = {self._bound_poll: wide, self._cma_es: narrow, self._integers: None}
        if entrant in steps:
            return self.start_child(entrant.kind, {"Initial Step": steps[entrant]})
        is_retry = entrant.search and not self.is_open(entrant)
        if not (entrant is self.model and (is_retry or gains.is_noisy)):
            return super().start(entrant)
        step = wide * 2.0 ** self.parent.random.uniform(*_RESTART_POWERS)
        elsewhere = None if gains.is_feasible else self._elsewhere()
        return self.start_child(Model, {"Initial Step": step}, elsewhere)

    def _elsewhere(self) -> Vector | None:
        """A random point near the best, from which to escape a local minimum of the violation."""
        problem, best = self.problem, self.gains.best
        centre = best.x if best else self.parent.start
        units = natural_units(problem, centre, self.options["Steps By Range"])
        coordinates = problem.space.coordinates(centre)
        moved = coordinates.encode(centre) + units * self.parent.random.uniform(-1, 1, len(units))
        return problem.space.nearest_allowed(coordinates.decode(moved))
