"""A study's test problems as the cases of its settings."""

from collections.abc import Iterator

from hopspy.parameters import Settings
from hopspy.problem.case_table import RunTable
from hopspy.problem.cases import Candidate, CasePolicy, Conclusion
from hopspy.problem.points import Origin, Outcome, Point, Vector
from hopspy.problem.settings import SettingSpace, usual_tolerance
from hopspy.problem.variables import Setting
from hopspy.tuning import records
from hopspy.tuning.racing import Decision, Fate, Racer, Stage
from hopspy.tuning.screening import Screening
from hopspy.tuning.study import Study


class StudyCases(CasePolicy):
    """Has each setting raced at the stage that the tuner is in, and keeps what became of it."""

    def __init__(self, study: Study, strategy: Settings) -> None:
        super().__init__(strategy["Parallelism"])
        goal, self.study = study.goal, study
        self.table = RunTable(len(goal.measures))
        self.screening = Screening(study, self.table, strategy["Surrogate Size"])
        self.racer = Racer(study, self.table, self.screening, strategy["Interruption"])
        self.tolerance = strategy.get("Step Tolerance") or usual_tolerance(goal.variables)
        self.space = SettingSpace(goal.variables, self.tolerance)
        self.stage, self.is_searching = Stage.FULL, False
        self.is_stale = False  # whether the search no longer knows what it is up against
        self.fates: dict[Setting, Fate] = {}
        self.set_aside: dict[Setting, tuple[float, float]] = {}  # with their estimated ranks
        self._recalled: dict[Setting, None] = {}

    def setting(self, x: Vector) -> Setting:
        return self.study.goal.canonical(self.space.setting(x))

    def point(self, setting: Setting) -> Vector:
        return self.space.point(setting)

    def begin(self, setting: Setting) -> Candidate:
        return Candidate(setting, self.stage)

    @property
    def terms(self) -> tuple[set[int], bool]:
        """What the scores and the estimates rest on."""
        return self.racer.baseline_failures, self.screening.is_given

    @property
    def first_runs(self) -> int:
        if self.stage is Stage.VALIDATION:
            return len(self.study.validation)
        screened = self.screening.problems if self.stage is not Stage.FULL else ()
        return len(set(screened or self.study.training))

    @property
    def most_runs(self) -> int:
        """How many runs one setting may take."""
        return len({*self.study.training, *self.screening.problems})

    @property
    def reserve(self) -> int:
        return self.most_runs if self.is_searching else 0

    def hear(self, run: Point) -> None:
        self.table.enter(run)
        if run.origin is Origin.RECALLED:
            self._recalled[run.x[:-1]] = None

    def wanted(self, candidate: Candidate) -> list[int]:
        return sorted(self.racer.wanted(candidate), key=self.table.urgency)

    def conclude(self, candidate: Candidate) -> Conclusion | None:
        if (decision := self.racer.verdict(candidate)) is None:
            return None
        is_validated = candidate.stage is Stage.VALIDATION
        return Conclusion(Outcome()) if is_validated else self._concluded(candidate, decision)

    def recalled(self) -> Iterator[tuple[Setting, Conclusion]]:
        if not (self._recalled and self.racer.has_begun):
            return
        recalled, self._recalled, self.is_stale = self._recalled, {}, True
        for setting in recalled:
            stages = (Candidate(setting, stage) for stage in (Stage.FULL, Stage.SURROGATE_ONLY))
            if conclusion := next(filter(None, map(self.conclude, stages)), None):
                yield setting, conclusion

    def _concluded(self, candidate: Candidate, decision: Decision) -> Conclusion:
        setting, score, record = candidate.setting, decision.score, None
        self.set_aside.pop(setting, None)
        if decision.fate is Fate.SET_ASIDE:
            self.set_aside[setting] = score.rank
        if decision.wins or self.fates.get(setting) is not decision.fate:
            self.fates[setting] = decision.fate
            if decision.fate is not Fate.SET_ASIDE:
                self.screening.learn(setting, self.racer.best, candidate.stage is Stage.PROMOTED)
            record = records.of_setting(self.study, self.table, setting, decision)
        f = -score.f if self.study.goal.maximize else score.f
        return Conclusion(Outcome((f,), (), score.slacks), decision.wins, record)
