"""The citizen that tunes. To the Mediator, each run of the program is one evaluation."""

import math
from collections.abc import Sequence

from hopspy.citizens.base import Abilities, Citizen, Context
from hopspy.citizens.reasons import BUDGET_SPENT, CONVERGED
from hopspy.citizens.registry import CitizenSpec
from hopspy.problem.goal import Score
from hopspy.problem.points import Origin, Point
from hopspy.problem.variables import Setting
from hopspy.tuning import records
from hopspy.tuning.comparison import compare
from hopspy.tuning.desk import Desk
from hopspy.tuning.pool import Pool
from hopspy.tuning.racing import Candidate, Decision, Fate, Racer, Stage
from hopspy.tuning.screening import Screening
from hopspy.tuning.search import NeighbourSearch, Steps
from hopspy.tuning.space import SettingSpace, usual_tolerance
from hopspy.tuning.study import RunProblem
from hopspy.tuning.table import RunTable

_SECOND_LOOKS = 3  # once so many set-aside settings have lost together, the rest are given up
_MOST_BARREN = 10  # a search that fills idle workers with known settings must wait all the same


class Tuner(Citizen):
    """Runs the defaults, searches for better settings, and validates the best.

    The framework is that of Dang's thesis on OPAL (École Polytechnique de Montréal, 2012).
    """

    abilities = Abilities(nonlinear=True)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(self.problem, RunProblem)
        self.study = self.problem.study
        goal = self.study.goal
        self.table = RunTable(len(goal.measures))
        self._surrogate = Screening(self.study, self.table, self.settings["Surrogate Size"])
        self.racer = Racer(self.study, self.table, self._surrogate, self.settings["Interruption"])
        self.fates: dict[Setting, Fate] = {}
        self._pool = Pool(self, self.racer, self.table, self.settings["Parallelism"])
        self._tolerance = self.settings.get("Step Tolerance") or usual_tolerance(goal.variables)
        self._space = SettingSpace(goal.variables, self._tolerance, len(goal.constraints))
        self._answers: list[tuple[Point, Score]] = []  # that the search has not heard yet
        self._set_aside: dict[Setting, tuple[float, float]] = {}  # with their estimated ranks
        self._recalled: dict[Setting, None] = {}  # from a journal, which this run has not followed
        self._is_stale = False  # whether the search no longer knows what it is up against
        self._steps = self._phases()

    def turn(self, points: Sequence[Point]) -> None:
        """Take in the runs, and go on until there is nothing to do but wait for more."""
        self._pool.hear(list(points))
        self._recalled |= {run.x[:-1]: None for run in points if run.origin is Origin.RECALLED}
        next(self._steps, None)

    def _phases(self) -> Steps:
        study = self.study
        self._pool.kept_back = 2 * len(study.validation)
        yield from self._evaluate([study.goal.defaults], Stage.FULL)
        stage = Stage.SURROGATE
        if self._surrogate.problems and self.settings["Surrogate Use"] == "Start":
            yield from self._find_a_start()
            stage = Stage.FULL
        self._is_stale = True
        while self._is_stale and self._can_afford_a_setting():
            yield from self._search(stage)
            yield from self._look_again()
        reason = CONVERGED if self._can_afford_a_setting() else BUDGET_SPENT
        if study.validation:
            yield from self._validate()
        self.finish(reason)

    def _can_afford_a_setting(self) -> bool:
        return self._pool.runs_unpromised >= len({*self.study.training, *self._surrogate.problems})

    def _evaluate(self, settings: Sequence[Setting], stage: Stage) -> Steps:
        for setting in settings:
            self._pool.add(setting, stage)
        yield from self._drain()

    def _drain(self) -> Steps:
        """See the candidates through, as far as the budget allows."""
        while self._advance():
            yield
        self._pool.clear()

    def _advance(self) -> bool:
        """Judge what can be judged and start what can be started; say whether a job is out."""
        for candidate, verdict in self._pool.verdicts():
            if candidate.stage is not Stage.VALIDATION:
                self._conclude(candidate, verdict)
        if self._recalled and self.racer.has_begun:
            self._judge_the_recalled()
        self._pool.hand_out()
        return self._pool.jobs_out > 0

    def _judge_the_recalled(self) -> None:
        """Take what can be had from those runs, without making any more."""
        recalled, self._recalled, self._is_stale = self._recalled, {}, True
        for setting in recalled:
            for candidate in (Candidate(setting, s) for s in (Stage.FULL, Stage.SURROGATE_ONLY)):
                if verdict := self.racer.verdict(candidate):
                    self._conclude(candidate, verdict)
                    break

    def _conclude(self, candidate: Candidate, verdict: Decision) -> None:
        setting = candidate.setting
        self._set_aside.pop(setting, None)
        if verdict.fate is Fate.SET_ASIDE:
            self._set_aside[setting] = verdict.score.rank
        if verdict.wins or self.fates.get(setting) is not verdict.fate:
            self.fates[setting] = verdict.fate
            if verdict.fate is not Fate.SET_ASIDE:
                self._surrogate.learn(setting, self.racer.best, candidate.was_promising)
            self.context.host.recorded(records.of_setting(self.study, self.table, setting, verdict))
        if verdict.wins and verdict.score.f < math.inf:
            best = Point(-1, setting, self)
            best.f, best.violation = verdict.score.f, verdict.score.violation
            self.improve(best)
        self._answers += [(point, verdict.score) for point in candidate.askers]

    def _search(self, stage: Stage) -> Steps:
        """One search from the best setting. It ends early if its scores cease to be comparable."""
        pool, terms = self._pool, self._terms
        first_stage = self._surrogate.problems if stage is not Stage.FULL else ()
        jobs_each = len(set(first_stage or self.study.training))
        desk = self._new_desk(jobs_each)
        self._answers, self._is_stale = [], False
        barren = 0  # questions in a row that have started no run
        while not (desk.is_finished or self._is_stale):
            jobs, is_busy = pool.jobs_out, self._advance()
            barren = 0 if pool.jobs_out > jobs else barren + 1
            self._is_stale |= self._terms != terms
            answers, self._answers = self._answers, []
            may_ask = self._can_afford_a_setting() and not (is_busy and barren > _MOST_BARREN)
            room = pool.room(jobs_each) if may_ask else 0
            if point := desk.next_question(answers, room):
                pool.add(
                    self.study.goal.canonical(self._space.setting(point.x)), stage
                ).askers.append(point)
            elif is_busy:
                barren = 0
                yield
            else:
                break
        searched = self.racer.best
        yield from self._drain()
        self._is_stale |= self.racer.best != searched

    @property
    def _terms(self) -> tuple[set[int], bool]:
        """What the scores and the estimates rest on."""
        return self.racer.baseline_failures, self._surrogate.is_given

    def _new_desk(self, jobs_each: int) -> Desk:
        options = {"Step Tolerance": self._tolerance}
        settings = self.settings.derive(NeighbourSearch.all_parameters(), options)
        problem = self._space.problem_from(self.racer.best)
        workers = max(1, self.context.host.workers // jobs_each)
        seed = int(self.random.integers(2**32))
        return Desk(problem, CitizenSpec("search", NeighbourSearch, settings), workers, seed)

    def _find_a_start(self) -> Steps:
        """Search on the surrogate problems alone, with up to half of the budget."""
        pool, kept_back = self._pool, self._pool.kept_back
        pool.kept_back += 0 if pool.runs_left == math.inf else int(pool.runs_left) // 2
        yield from self._search(Stage.SURROGATE_ONLY)
        pool.kept_back = kept_back
        yield from self._look_again()

    def _look_again(self) -> Steps:
        """Run the settings that were set aside on all problems, the most promising first."""
        while self._set_aside and self._can_afford_a_setting():
            ranks, best = self._set_aside, self.racer.best
            chosen = sorted(ranks, key=ranks.__getitem__)[:_SECOND_LOOKS]
            for setting in chosen:
                del ranks[setting]
            yield from self._evaluate(chosen, Stage.FULL)
            if self.racer.best == best:
                return
            self._is_stale = True

    def _validate(self) -> Steps:
        self._pool.kept_back, validated = 0, None
        while validated != self.racer.best:  # a journal may still bring a better one
            validated = self.racer.best
            yield from self._evaluate([self.study.goal.defaults, validated], Stage.VALIDATION)
        if found := compare(self.study, self.table, validated, self.study.validation):
            self.context.host.recorded(records.of_validation(found))
