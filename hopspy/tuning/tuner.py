"""The citizen that tunes: the defaults, searches for better settings, and the validation."""

import math
from collections.abc import Sequence

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.mixed.neighbours import NeighbourSearch
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, dismissed
from hopspy.citizens.tasks import Task
from hopspy.problem.point import Point
from hopspy.tuning import records
from hopspy.tuning.comparison import compare
from hopspy.tuning.explorer import Explorer
from hopspy.tuning.finals import Finals
from hopspy.tuning.landscape import Landscape
from hopspy.tuning.racing import Fate, Stage
from hopspy.tuning.study_cases import StudyCases
from hopspy.variables import Setting

# All were found by experiment.
_SECOND_LOOKS = 3  # once so many set-aside settings have lost together, the rest are given up
_GROWTH = 0.05  # an iteration of the explorer adds this share to the settings
# Settings without a gain, for each of n + 1 parameters, with a local search to follow and without:
_PATIENCE, _LONG_PATIENCE = 8, 24
_SMOOTH = 0.05  # the scatter over the problems below which a local search can tell gains from luck
_GAIN = 0.003  # the share of the objective that counts as one
_LOCAL_SHARE = 0.3  # of the runs that are left, which are kept for a local search
_PROMOTED_SHARE = 0.28  # of the runs, which promotions may take while the search goes on
_LAST_PROMOTIONS = 3  # after it, they may take as many runs as so many whole settings
_FRUITLESS_ROUNDS = 3  # after which even a budget is not spent to its end


class Tuner(Citizen):
    """Runs the defaults, searches for better settings, and validates the best.

    The framework is that of Dang's thesis on OPAL (École Polytechnique de Montréal, 2012).
    """

    abilities = Abilities(nonlinear=True, integers=True, mixed=True)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.cases: StudyCases = context.host.cases
        self._study, self._racer = self.cases.study, self.cases.racer
        self._explorer = Explorer(self.cases, self.random)
        self._finals = Finals(self.cases, self._evaluate, self._left)
        self._task = self._phases()

    def turn(self, points: Sequence[Point]) -> None:
        """Resume the phases, until they have to wait for a result."""
        self.cases.is_parallel = self.context.host.workers > 1 or self.cases.is_parallel
        next(self._task, None)
        self.best = self.cases.nominee

    def child_finished(self, child: Citizen) -> None:
        """Resume the phases after a local search has ended."""
        next(self._task, None)

    def _left(self) -> float:
        left = self.context.host.evaluations_left
        return math.inf if left is None else left

    def _can_afford_a_setting(self) -> bool:
        return self._left() >= self.cases.most_runs

    def _phases(self) -> Task:
        study, cases = self._study, self.cases
        cases.kept_back = for_validation = 2 * len(study.validation)
        budget = self._left()
        yield from self._evaluate([study.defaults], Stage.FULL)
        cases.kept_back = for_last_runs = for_validation + self._finals.repeat_reserve(budget)
        cases.kept_back += self._finals.reserve(int(budget)) if budget < math.inf else 0
        is_start = self.settings["Surrogate Use"] == "Start" and bool(cases.screening.problems)
        if is_start:
            yield from self._find_a_start()
        yield from self._rounds(runs_all=is_start)
        reason = CONVERGED if self._can_afford_a_setting() else BUDGET_SPENT
        cases.kept_back = for_last_runs
        if self._racer.intensifier.pitfalls:  # a sound answer matters more than the worths
            yield from self._intensify()
        if self._racer.score.f < math.inf:
            yield from self._conclude()
        cases.kept_back = for_validation
        yield from self._finals.repeat_defaults()
        if study.validation:
            yield from self._validate()
        self.finish(reason)

    def _rounds(self, runs_all: bool) -> Task:
        """Alternate between a search of the whole space and a local search from the best."""
        cases, fruitless, has_budget = self.cases, 0, self._left() < math.inf
        while self._can_afford_a_setting() and fruitless < _FRUITLESS_ROUNDS:
            before = self._racer.guide.rank
            yield from self._explore(Stage.FULL if runs_all else None)
            yield from self._intensify()
            cases.refine()
            cases.is_stale = self._is_smooth
            while cases.is_stale and self._can_afford_a_setting():
                start = self._racer.guide.rank
                yield from self._search(Stage.FULL if runs_all else cases.search_stage)
                # A gain from a value that the steps can hardly resolve may go on below them.
                cases.is_stale |= _has_gained(start, self._racer.guide.rank) and cases.refine()
                yield from self._look_again()
            fruitless = 0 if _has_gained(before, self._racer.guide.rank) else fruitless + 1
            if not has_budget:
                return

    @property
    def _is_smooth(self) -> bool:
        """True if a local search can tell gains from luck, or no setting is feasible yet."""
        racer = self._racer
        is_exact = not racer.aggregator.weights or racer.scatter < _SMOOTH
        return not self._study.is_noisy and (is_exact or racer.score.violation > 0)

    def _evaluate(self, settings: Sequence[Setting], stage: Stage) -> Task:
        """Evaluate these settings, and any that are queued, as far as the budget allows."""
        self.cases.stage, self.cases.is_searching = stage, False
        for setting in settings:
            self.enqueue(setting)
        while self.queue or self.cases.candidates:
            yield

    def _explore(self, stage: Stage | None) -> Task:
        """Search the whole space, until that has stalled or its share of the runs is spent."""
        cases, explorer, host = self.cases, self._explorer, self.context.host
        local = _LOCAL_SHARE * (host.evaluations_left or 0) * (stage is not Stage.SURROGATE_ONLY)
        mark, gained_at, cases.is_searching = self._racer.guide.rank, len(cases.decisions), True
        while True:
            if _has_gained(mark, self._racer.guide.rank):
                mark, gained_at = self._racer.guide.rank, len(cases.decisions)
            patience = (_PATIENCE if self._is_smooth else _LONG_PATIENCE) * (explorer.size + 1)
            runs_left = self._left() - local * self._is_smooth
            is_spent = runs_left < cases.most_runs
            has_stalled = len(cases.decisions) - gained_at > patience + host.workers
            if has_stalled or (is_spent and not cases.candidates):
                break
            cases.stage = stage or cases.exploring_stage
            if is_spent:
                self.retract()
            elif not self.queue and self.idle_workers:
                count = round(_GROWTH * len(cases.decisions)), self.idle_workers, host.workers // 2
                for setting in explorer.choose(max(count), cases.candidates, runs_left):
                    self.enqueue(setting)
                self._promote_if_due()
            if not (self.queue or cases.candidates):
                break
            yield
        self.retract()
        while cases.candidates:
            yield

    def _promote_if_due(self) -> None:
        cases = self.cases
        wanted = self._racer.intensifier.granted + cases.most_runs
        if cases.stage is Stage.INTENSIFY and wanted <= _PROMOTED_SHARE * cases.table.size:
            self._promote(self._explorer.landscape, to_all=True)

    def _promote(self, landscape: Landscape | None, to_all: bool = False) -> bool:
        """Raise the quota of the most promising setting that the budget could complete.

        Return False if a more promising one is complete or running.
        """
        cases, training = self.cases, self._study.training
        for setting in landscape.leaders() if landscape else [self._racer.favourite]:
            due = len(cases.table.missing(setting, training))
            if not due or setting in cases.candidates:
                return False
            can_finish = cases.can_finish([setting], training, self._left(), cases.seeds[:1])
            if can_finish and cases.decisions[setting].fate is Fate.SET_ASIDE:
                self._racer.intensifier.promote(setting, len(training) - due, to_all)
                self.enqueue(setting)
                return True
        return False

    def _intensify(self) -> Task:
        """Promote settings until the most promising one has run on all problems."""
        cases, intensifier = self.cases, self._racer.intensifier
        most = intensifier.granted + _LAST_PROMOTIONS * cases.most_runs
        while cases.exploring_stage is Stage.INTENSIFY and intensifier.granted < most:
            if not self._promote(self._explorer.fit_landscape()):
                return
            yield from self._evaluate([], Stage.INTENSIFY)

    def _search(self, stage: Stage) -> Task:
        """Run one local search from the best setting, until it ends or its scores become stale."""
        cases, terms = self.cases, self.cases.terms
        cases.stage, cases.is_searching, cases.is_stale, cases.told = stage, True, False, []
        problem = self.problem.with_space(start=self._racer.best)
        options = {"Step Tolerance": cases.tolerance}
        search = self.start_child(NeighbourSearch, problem.space.start, options, problem=problem)
        while search.reason is None:
            yield
            cases.is_stale |= cases.terms != terms
            is_spent = not (cases.candidates or self._can_afford_a_setting())
            if search.reason is None and (cases.is_stale or is_spent):
                search.finish(dismissed("Its terms have changed, or the budget is spent"))
        searched = self._racer.best
        while cases.candidates:
            yield
        cases.is_stale |= self._racer.best != searched

    def _find_a_start(self) -> Task:
        """Search on the surrogate problems alone, with up to half of the budget."""
        cases, kept_back = self.cases, self.cases.kept_back
        cases.kept_back += (self.context.host.evaluations_left or 0) // 2
        yield from self._explore(Stage.SURROGATE_ONLY)
        cases.kept_back = kept_back
        yield from self._look_again()

    def _look_again(self) -> Task:
        """Run the settings that were set aside on all problems, the most promising first."""
        while self.cases.set_aside and self._can_afford_a_setting():
            ranks, best = self.cases.set_aside, self._racer.best
            chosen = sorted(ranks, key=ranks.__getitem__)[:_SECOND_LOOKS]
            for setting in chosen:
                del ranks[setting]
            yield from self._evaluate(chosen, Stage.FULL)
            if self._racer.best == best:
                return
            self.cases.is_stale = True

    def _conclude(self) -> Task:
        is_noisy = self._study.is_noisy
        if is_noisy and (landscape := self._explorer.fit_landscape()):
            yield from self._finals.choose_by_replicates(landscape)
        if not is_noisy and self._racer.aggregator.weights:
            yield from self._finals.choose_nearest(self._explorer.embedding)
        yield from self._finals.restore_defaults()
        if is_noisy:
            yield from self._finals.confirm()
        self.context.host.recorded(records.of_changes(self.cases.changes))

    def _validate(self) -> Task:
        study, validated, self.cases.kept_back = self._study, None, 0
        while validated != self._racer.best:  # a journal may still bring a better one
            validated = self._racer.best
            yield from self._finals.sample([study.defaults, validated], study.validation)
        if found := compare(study, self.cases.table, validated, study.validation):
            self.context.host.recorded(records.of_validation(found))


def _has_gained(before: tuple[float, float], now: tuple[float, float]) -> bool:
    """Whether a rank, of violation and objective, is better by more than a trifle."""
    if before[0] != now[0]:
        return now[0] < (1 - _GAIN) * before[0]
    return now[1] < before[1] - _GAIN * abs(now[1])
