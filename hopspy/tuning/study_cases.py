"""A study's test problems as the cases of its settings."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from hopspy.mediator.case_policy import Candidate, CasePolicy, Conclusion
from hopspy.parameters import Settings
from hopspy.problem.criteria import Feasibility
from hopspy.problem.goal import Goal, Source
from hopspy.problem.outcome import Outcome, Terms
from hopspy.problem.point import Origin, Point
from hopspy.problem.problem import Problem
from hopspy.problem.ranking import Ranking
from hopspy.problem.request import MOST_SEED, Case, Request
from hopspy.problem.responses import Response, measure_failure
from hopspy.problem.tolerances import ClassicTolerances
from hopspy.tuning import records
from hopspy.tuning.claims import objection_to, shown_score
from hopspy.tuning.comparison import Change
from hopspy.tuning.intensification import FEWEST_TO_INTENSIFY
from hopspy.tuning.racing import RACED, Decision, Fate, Racer, Stage
from hopspy.tuning.resolution import shortened, usual_tolerance
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.scoring import worse_margins
from hopspy.tuning.screening import Screening
from hopspy.tuning.study import Study
from hopspy.variables import Setting
from hopspy.vectors import Vector

MOST_REPLICATES = 64


@dataclass(frozen=True, kw_only=True)
class _RunCheck(Source):
    """Says only whether a single run has worked."""

    measures: Sequence[Response]

    def terms(self, request: Request, outcome: Outcome) -> Terms:
        return Terms(failure=outcome.failure or measure_failure(self.measures, outcome.responses))


class StudyCases(CasePolicy, Ranking):
    """The case policy of tuning: races each setting at the current stage, and keeps its fate.

    Only it knows which scores are estimates, and on which problems two settings can be compared.
    So it is also the run's ranking.
    """

    def __init__(self, study: Study, strategy: Settings, seed: int) -> None:
        self.study, measures = study, study.scorer.measures
        self.table = RunTable([each.name for each in measures], study.defaults)
        self.screening = Screening(study, self.table, strategy["Surrogate Size"])
        self.racer = Racer(study, self.table, self.screening, strategy["Interruption"], seed)
        self._given_tolerance = strategy.get("Step Tolerance")
        self.tolerance = self._given_tolerance or usual_tolerance(study.space, [study.defaults])
        self.problem = self._problem_of_search()
        check = Goal(Feasibility(), _RunCheck(measures=measures), study.is_noisy)
        CasePolicy.__init__(self, Problem(study.space, check), strategy["Parallelism"])
        Ranking.__init__(self, self.problem)
        self.nominee: Point | None = None  # the leader, from the next review on
        self.told: list[Point] = []  # the points that the present search has been answered
        self.stage, self.is_searching = Stage.FULL, False
        self.is_stale = False  # whether the search no longer knows what it is up against
        self.is_parallel = False
        self.may_repeat = True  # the defaults' runs
        self.sample: tuple[Sequence[int], Sequence[int]] = (), ()  # problems, and replicates
        self.decisions: dict[Setting, Decision] = {}
        self.set_aside: dict[Setting, tuple[float, float]] = {}  # with their estimated ranks
        self.changes: dict[str, Change] = {}
        self.is_confirmed = not study.is_noisy  # by runs that had no part in the choice
        drawn = np.random.default_rng([seed, 1]).choice(MOST_SEED - 1, MOST_REPLICATES, False) + 1
        self.seeds: list[int] = drawn.tolist() if study.is_noisy else [0]
        self._recalled: dict[Setting, None] = {}

    def _problem_of_search(self) -> Problem:
        """The problem as the citizens have it. They are told guides, and see no measures."""
        whole, source = self.study.scorer.goal, self.study.scorer.source
        counts = Source(
            equality_count=source.equality_count, inequality_count=source.inequality_count
        )
        space = replace(self.study.space, rounding=self._as_run)
        return Problem(
            space, Goal(whole.criterion, counts, self.study.is_noisy), ClassicTolerances(0)
        )

    def _as_run(self, x: Vector) -> Setting:
        """The setting for a point: one that has been run stays, and a new one loses idle digits.

        An equality on the measures needs every digit.
        """
        if self.table.knows(x) or x == self.study.defaults:
            return x
        tolerance = 0.0 if self.study.scorer.source.equality_count else self.tolerance
        return shortened(self.study.space, x, tolerance)

    def refine(self) -> bool:
        """Lower the tolerance if it is coarse beside the best setting; say whether it was."""
        before, needed = self.tolerance, usual_tolerance(self.study.space, [self.racer.best])
        if needed < before / 2 and not self._given_tolerance:
            self.tolerance = needed
        return self.tolerance < before

    def ranking(self, nominee: Callable[[], Point | None]) -> Ranking:
        return self

    def review(self, batch: list[Point]) -> None:
        self.leader = self.nominee

    def known_points(self) -> list[Point]:
        return self.told

    def answered(self, points: list[Point], conclusion: Conclusion) -> None:
        self.told += points

    def key(self, request: Request) -> Setting:
        return request.x

    def begin(self, request: Request, workers: int) -> Candidate:
        return Candidate(request.x, self.stage)

    def repeats(self, candidate: Candidate) -> bool:
        return candidate.stage is Stage.REPEAT

    @property
    def answer(self) -> Point | None:
        if self.leader is None or not self.leader.score.margins:
            return self.leader
        shown, faulted = shown_score(self.study, self.table, self.racer.best), copy(self.leader)
        faulted.take(faulted.outcome, worse_margins(faulted.score, shown))
        return faulted

    @property
    def objection(self) -> str:
        if self.leader is None or self.leader.violation:
            return ""
        return objection_to(self.study, self.table, self.racer.best)

    @property
    def terms(self) -> tuple[set[int], bool]:
        """The baseline failures and the kind of surrogate, on which all guides rest."""
        return self.racer.baseline_failures, self.screening.is_given

    @property
    def search_stage(self) -> Stage:
        """The stage of the search: a race, unless a surrogate is asked for or there is no mean."""
        is_raced = self.racer.aggregator.weights and not self.screening.is_asked_for
        return Stage.RACE if is_raced else Stage.SURROGATE

    @property
    def exploring_stage(self) -> Stage:
        """Intensification for a long race; not with constraints, as any problem may break one."""
        is_long = len(self.racer.aggregator.weights) >= FEWEST_TO_INTENSIFY
        has_quotas = is_long and self.search_stage is Stage.RACE and not self.study.scorer.labels
        return Stage.INTENSIFY if has_quotas else self.search_stage

    @property
    def first_runs(self) -> int:
        if self.stage in (Stage.SAMPLE, Stage.REPEAT):
            return max(1, len(self.sample[0]) * len(self.sample[1]))
        if self.stage in RACED:
            return 2
        screened = self.screening.problems if self.stage is not Stage.FULL else ()
        return len(set(screened or self.study.training))

    @property
    def most_runs(self) -> int:
        """The largest number of runs that one setting may take."""
        return len({*self.study.training, *self.screening.problems})

    def can_finish(
        self, settings: list[Setting], problems: Sequence[int], runs: float, seeds: list[int]
    ) -> bool:
        """True if so many runs cover all that these settings lack on these problems and seeds."""
        due = sum(not self.table.has(*run) for run in product(settings, problems, seeds))
        return due <= max(runs, 0)

    @property
    def reserve(self) -> int:
        return self.most_runs if self.is_searching else 0

    def hear(self, run: Point) -> None:
        self.table.enter(run)
        if run.origin is Origin.RECALLED:
            self._recalled[run.x] = None

    def wanted(self, candidate: Candidate) -> list[Case]:
        setting, stage, first = candidate.x, candidate.stage, self.seeds[0]
        if stage is Stage.REPEAT:
            return [
                Case(p, first) for p in self.sample[0] if (setting, p) not in self.table.repeats
            ]
        if stage is Stage.SAMPLE:
            runs = product(self.sample[1], self.sample[0])
            return [
                Case(p, self.seeds[k])
                for k, p in runs
                if not self.table.has(setting, p, self.seeds[k])
            ]
        problems = [] if stage is Stage.CHOSEN else self.racer.wanted(candidate)
        problems = problems if stage in RACED else sorted(problems, key=self._urgency)
        return [Case(problem, first) for problem in problems]

    def _urgency(self, problem: int) -> tuple[int, float]:
        """A sort key that puts first the problems that have failed most, and then the large ones.

        Times count only with several workers, so that a serial run repeats.
        """
        size = self.table.seconds if self.is_parallel else self.racer.aggregator.size
        return -self.table.blame[problem], -size(problem)

    def conclude(self, candidate: Candidate) -> Conclusion | None:
        if candidate.stage in (Stage.SAMPLE, Stage.REPEAT):
            return None if self.wanted(candidate) else Conclusion()
        if candidate.stage is Stage.CHOSEN:
            return self._concluded(candidate, self.racer.crown(candidate.x))
        decision = self.racer.verdict(candidate)
        return decision and self._concluded(candidate, decision)

    def recalled(self) -> Iterator[tuple[Request, Conclusion]]:
        if not (self._recalled and self.racer.has_begun):
            return
        recalled, self._recalled, self.is_stale = self._recalled, {}, True
        lesser = self.exploring_stage if self.search_stage is Stage.RACE else Stage.SURROGATE_ONLY
        for setting in recalled:
            stages = (Candidate(setting, stage) for stage in (Stage.FULL, lesser))
            if conclusion := next(filter(None, map(self.conclude, stages)), None):
                yield Request(setting), conclusion

    def _concluded(self, candidate: Candidate, decision: Decision) -> Conclusion:
        setting, record = candidate.x, None
        self.set_aside.pop(setting, None)
        if decision.fate is Fate.SET_ASIDE:
            self.set_aside[setting] = decision.guide.rank
        before, self.decisions[setting] = self.decisions.get(setting), decision
        if decision.wins or before is None or before.fate is not decision.fate:
            if decision.fate is not Fate.SET_ASIDE and self.search_stage is not Stage.RACE:
                self.screening.learn(setting, self.racer.best, candidate.stage is Stage.PROMOTED)
            record = records.of_setting(self.study, self.table, setting, decision)
            record |= {"chosen": True} if candidate.stage is Stage.CHOSEN else {}
        if decision.wins and decision.score.f < math.inf:
            self.nominee = Point(-1, setting)
            self.nominee.take(Outcome({}), decision.score)
            self.nominee.origin = Origin.CASES
        return Conclusion(decision.guide, decision.wins, record)
