"""The citizen that tunes: the defaults, searches for better settings, and the validation."""

from collections.abc import Sequence

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.mixed.neighbours import NeighbourSearch, Steps
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED, dismissed
from hopspy.problem.points import Point
from hopspy.problem.variables import Setting
from hopspy.tuning import records
from hopspy.tuning.comparison import compare
from hopspy.tuning.racing import Stage
from hopspy.tuning.study_cases import StudyCases

_SECOND_LOOKS = 3  # once so many set-aside settings have lost together, the rest are given up


class Tuner(Citizen):
    """Runs the defaults, searches for better settings, and validates the best.

    The framework is that of Dang's thesis on OPAL (École Polytechnique de Montréal, 2012).
    """

    abilities = Abilities(nonlinear=True, integers=True)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(self.problem.cases, StudyCases)
        self.cases = self.problem.cases
        self._study, self._racer = self.cases.study, self.cases.racer
        self._steps = self._phases()

    def turn(self, points: Sequence[Point]) -> None:
        """Go on until there is nothing to do but wait."""
        self.best = self.cases.leader
        next(self._steps, None)

    def child_finished(self, child: Citizen) -> None:
        """Go on after a search."""
        next(self._steps, None)

    def _phases(self) -> Steps:
        study, cases = self._study, self.cases
        cases.kept_back = 2 * len(study.validation)
        yield from self._evaluate([study.goal.defaults], Stage.FULL)
        stage = Stage.SURROGATE
        if cases.screening.problems and self.settings["Surrogate Use"] == "Start":
            yield from self._find_a_start()
            stage = Stage.FULL
        cases.is_stale = True
        while cases.is_stale and self._can_afford_a_setting():
            yield from self._search(stage)
            yield from self._look_again()
        reason = CONVERGED if self._can_afford_a_setting() else BUDGET_SPENT
        if study.validation:
            yield from self._validate()
        self.finish(reason)

    def _can_afford_a_setting(self) -> bool:
        left = self.context.host.evaluations_left
        return left is None or left >= self.cases.most_runs

    def _evaluate(self, settings: Sequence[Setting], stage: Stage) -> Steps:
        """See these settings through, as far as the budget allows."""
        self.cases.stage, self.cases.is_searching = stage, False
        for setting in settings:
            self.enqueue(self.cases.point(setting))
        while self.queue or self.cases.candidates:
            yield

    def _search(self, stage: Stage) -> Steps:
        """One search from the best setting. It ends early if its scores cease to be comparable."""
        cases, terms = self.cases, self.cases.terms
        cases.stage, cases.is_searching, cases.is_stale, cases.answered = stage, True, False, []
        problem = cases.space.problem_from(self._racer.best, self.problem)
        options = {"Step Tolerance": cases.tolerance}
        search = self.start_child(NeighbourSearch, problem.start, options, problem=problem)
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

    def _find_a_start(self) -> Steps:
        """Search on the surrogate problems alone, with up to half of the budget."""
        cases, kept_back = self.cases, self.cases.kept_back
        cases.kept_back += (self.context.host.evaluations_left or 0) // 2
        yield from self._search(Stage.SURROGATE_ONLY)
        cases.kept_back = kept_back
        yield from self._look_again()

    def _look_again(self) -> Steps:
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

    def _validate(self) -> Steps:
        study, validated, self.cases.kept_back = self._study, None, 0
        while validated != self._racer.best:  # a journal may still bring a better one
            validated = self._racer.best
            yield from self._evaluate([study.goal.defaults, validated], Stage.VALIDATION)
        if found := compare(study, self.cases.table, validated, study.validation):
            self.context.host.recorded(records.of_validation(found))
