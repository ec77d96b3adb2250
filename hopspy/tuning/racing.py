"""Racing: decides from a setting's runs whether it needs more, and keeps the best setting."""

import math
from collections import deque
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from hopspy.mediator.case_policy import Candidate
from hopspy.problem.score import NO_SCORE, Score
from hopspy.tuning.aggregation import Aggregator
from hopspy.tuning.intensification import Intensifier
from hopspy.tuning.run_table import RunTable
from hopspy.tuning.scoring import worse_margins
from hopspy.tuning.screening import Screening
from hopspy.tuning.study import Study
from hopspy.variables import Setting
from hopspy.vectors import Array

# All were found by experiment.
_BEHIND = 0.3  # standard errors by which a setting must trail the best, to be set aside
_CAUTION = 0.5  # standard errors that are taken off the lead of an unfinished setting
_USUAL_SCATTER, _REMEMBERED = 0.2, 30  # of two settings' levels over the problems
_LEEWAY = 0.25  # the share by which a setting of a better capped mean may have a worse objective
_TIED, _TIES = 1e-9, 2  # a setting that changes nothing on so many problems is set aside


class Stage(Enum):
    """The problems that a candidate is run on, and when it may stop early."""

    SURROGATE_ONLY = "the surrogate problems and no more"
    SURROGATE = "the surrogate problems, and then all if it looks better than the best there"
    RACE = "one problem after another, for as long as it keeps up with the best"
    INTENSIFY = "a race on no more than its quota of problems"
    FULL = "all the problems that it is tuned on"
    PROMOTED = "all problems, as it has looked better than the best on the surrogate problems"
    SAMPLE = "what the tuner says, which then judges it"
    REPEAT = "what the tuner says, though it has run there before"
    CHOSEN = "nothing, as the tuner has found it to be the best"


RACED = (Stage.RACE, Stage.INTENSIFY)


class Fate(Enum):
    """What became of a candidate."""

    COMPLETE = "complete"
    DROPPED = "dropped"  # it cannot be feasible or cannot win
    SET_ASIDE = "set aside"  # by the surrogate or by the race, or at the end of its quota
    FAILED = "failed"
    EXCLUDED = "excluded"  # by a constraint on the parameters, or by bounds changed on a resume


class Decision(NamedTuple):
    """A candidate's fate, the `guide` that the search is told, and its `score` if complete."""

    fate: Fate
    guide: Score = NO_SCORE
    score: Score = NO_SCORE
    wins: bool = False


class Racer:
    """Compares each candidate with the best setting, run by run.

    A setting may fail only on problems on which the best one fails: the *baseline failures*.
    So two scores are always compared on the same problems, and no failure can pass for speed.
    A setting that also solves one of those wins by that, unless it is less feasible.
    """

    def __init__(
        self, study: Study, table: RunTable, screening: Screening, interrupts: bool, seed: int
    ) -> None:
        self._study = study
        self._table = table
        self._screening = screening
        self._interrupts = interrupts
        self._random = np.random.default_rng(seed)
        self._orders: dict[Setting, list[int]] = {}
        self._scatters: deque[float] = deque([_USUAL_SCATTER] * 2, _REMEMBERED)
        self.aggregator = Aggregator(study, table)
        self.intensifier = Intensifier(len(study.training))
        self.best: Setting = study.defaults
        self.score = self.guide = self.default_score = NO_SCORE
        self.baseline_failures: set[int] = set()
        self.has_begun = False

    @property
    def scatter(self) -> float:
        """The standard deviation, over the problems, of two good settings' difference in level."""
        return float(np.median(self._scatters))

    @property
    def favourite(self) -> Setting:
        """The best setting, unless an unfinished one is clearly ahead of it."""
        leads = self.intensifier.leads
        return max(leads, key=leads.__getitem__, default=self.best)

    def wanted(self, candidate: Candidate) -> list[int]:
        """The problems on which a candidate has no result, and needs one at its stage."""
        setting, problems = candidate.x, self._study.training
        if candidate.stage in RACED:
            missing = self._table.missing(setting, self._order(setting))
            missing.sort(key=lambda each: each not in self.intensifier.pitfalls)
            done = len(problems) - len(missing)
            if candidate.stage is Stage.INTENSIFY and self.intensifier.is_promoted(setting):
                return missing[: max(1, self.intensifier.quota(setting) - done)]
            return missing[: max(2, done // 2, len(self.baseline_failures))]
        if candidate.stage in (Stage.SURROGATE, Stage.SURROGATE_ONLY):
            # Success on a baseline failure would be a gain.
            problems = sorted({*self._screening.problems, *self.baseline_failures})
        elif not self.has_begun:
            problems = sorted({*problems, *self._study.surrogate})
        return self._table.missing(setting, problems)

    def _order(self, setting: Setting) -> list[int]:
        """The problems of a race: baseline failures, the one most to blame, then by lot."""
        if setting not in self._orders:
            problems, blame = self._study.training, self._table.blame
            weights = [self.aggregator.weights.get(each, 1.0) for each in problems]
            lots = dict(zip(problems, self._random.exponential(size=len(problems)) / weights))
            worst = max(self._counted, key=lambda each: blame[each], default=0)
            first = {*self.baseline_failures, *[worst] * (blame[worst] > 1 + blame.total() // 3)}
            self._orders[setting] = sorted(problems, key=lambda p: (p not in first, lots[p]))
        return self._orders[setting]

    def verdict(self, candidate: Candidate) -> Decision | None:
        """The decision on a candidate; None while it needs more runs, perhaps at a new stage."""
        setting, training = candidate.x, self._study.training
        if not self.has_begun:
            return None if self.wanted(candidate) else self._begin()
        if not self._study.allows(setting):
            return Decision(Fate.EXCLUDED)
        self.intensifier.leads.pop(setting, None)
        is_complete = not self._table.missing(setting, training)
        if failures := self._table.failed(setting, training) - self.baseline_failures:
            if self.intensifier.is_promoted(setting):
                self.intensifier.pitfalls = failures
            is_over = is_complete or self._interrupts or not self.wanted(candidate)
            return Decision(Fate.FAILED) if is_over or candidate.stage in RACED else None
        if is_complete:
            return self._completed(setting)
        if self._interrupts and (verdict := self._interrupted(candidate)):
            return verdict
        if candidate.stage in RACED:
            return self._raced(setting, candidate.stage is Stage.INTENSIFY)
        return None if self.wanted(candidate) else self._screened(candidate)

    def _begin(self) -> Decision:
        """Score the defaults. A Python objective's exception is let through, as a plain mistake."""
        self.has_begun = True
        table, training = self._table, self._study.training
        self.baseline_failures = table.failed(self.best, training)
        if solved := table.solved(self.best, training):
            self.score = self._study.scorer.score(self.best, table.rows(self.best, solved))
        self.guide = self.default_score = self.score
        if self.score.f < math.inf:
            self.aggregator.begin(solved)
        return Decision(Fate.COMPLETE, self.guide, self.score, wins=True)

    def _score_on(self, setting: Setting, solved: Sequence[int]) -> Score:
        return self._study.scorer.try_score(setting, self._table.rows(setting, solved))

    @property
    def _counted(self) -> list[int]:
        return [each for each in self._study.training if each not in self.baseline_failures]

    def scores(self, setting: Setting) -> tuple[Score, Score]:
        """The guide and the score of a setting; none unless it has solved all that the best has."""
        counted = self._counted
        if len(self._table.solved(setting, counted)) < len(counted):
            return NO_SCORE, NO_SCORE
        score = self._score_on(setting, counted)
        if not self.aggregator.weights or score.f == math.inf:
            return score, score
        f = self.aggregator.as_objective(self.aggregator.capped_mean(setting), self.default_score.f)
        return score._replace(f=f), score

    def may_lead(self, setting: Setting) -> bool:
        """Whether a setting is as feasible as the best, and no worse than the defaults."""
        score = self.scores(setting)[1]
        is_sound = score.f < math.inf and score.violation <= self.score.violation
        has_solved_more = self._table.failed(self._study.defaults, self._counted)
        defaults = self.scores(self._study.defaults)[1]
        beats_defaults = bool(has_solved_more) or score.rank <= defaults.rank
        return is_sound and beats_defaults and self._study.allows(setting)

    def crown(self, setting: Setting) -> Decision:
        """Make a setting the best."""
        self.best, (self.guide, self.score) = setting, self.scores(setting)
        ahead, self.intensifier.leads = self.intensifier.leads, {}
        for other in ahead:
            self._note_lead(other)
        return Decision(Fate.COMPLETE, self.guide, self.score, wins=True)

    @property
    def _mark(self) -> tuple[float, float]:
        """The rank that a setting's score must beat, for it to become the best."""
        if not self.aggregator.weights:
            return self.score.rank
        lenient = self.score.violation, self.score.f + _LEEWAY * abs(self.score.f)
        return min(lenient, self.default_score.rank)

    def _completed(self, setting: Setting) -> Decision:
        table, training = self._table, self._study.training
        if table.solved(setting, self.baseline_failures):
            wider = self._score_on(setting, table.solved(setting, training))
            if wider.f < math.inf and wider.violation <= self.score.violation:
                self.baseline_failures = table.failed(setting, training)
                self.aggregator.weights = {}  # the defaults are no measure on the new problems
                return self.crown(setting)
        guide, score = self.scores(setting)
        self._learn_scatter(self._lags(setting)[0])
        if guide.rank < self.guide.rank and score.rank < self._mark:
            return self.crown(setting)
        return Decision(Fate.COMPLETE if score.f < math.inf else Fate.FAILED, guide, score)

    def _lags(self, setting: Setting) -> tuple[Array, float]:
        """A setting's level above the best setting's, on each problem it has solved and overall."""
        aggregator, solved = self.aggregator, self._table.solved(setting, self.aggregator.weights)
        if not solved:
            return np.zeros(0), 0.0
        own, best = (aggregator.levels(each, solved) for each in (setting, self.best))
        return own - best, aggregator.mean(own, solved) - aggregator.mean(best, solved)

    def _learn_scatter(self, lags: Array) -> None:
        if len(lags) > 2 and lags.any():
            self._scatters.append(float(lags.std(ddof=1)))

    def _error(self, count: int) -> float:
        """The standard error of a lag on so many problems, as an estimate of that on all."""
        return self.scatter * math.sqrt(1 / count - 1 / len(self.aggregator.weights))

    def _note_lead(self, setting: Setting) -> None:
        lags, lag = self._lags(setting)
        if len(lags) and (lead := -lag - _CAUTION * self._error(len(lags))) > 0:
            self.intensifier.leads[setting] = lead

    def _raced(self, setting: Setting, has_quota: bool) -> Decision | None:
        """Set a setting aside once it trails by more than the other problems may well make up.

        This is a race as in Birattari, Stützle, Paquete and Varrentrapp, GECCO 2002, with a pooled
        scatter in place of a rank test, so that one run can decide. A setting with a quota must
        keep up with the favourite.
        """
        (lags, lag), table, failures = self._lags(setting), self._table, self.baseline_failures
        may_solve_more = table.failed(setting, failures) != failures
        if not len(lags) or self.score.violation or may_solve_more:
            return None
        intensifier = self.intensifier
        lag += max(intensifier.leads.values(), default=0.0) * has_quota
        is_tied = len(lags) >= _TIES and np.abs(lags).max() < _TIED
        keeps_up = not is_tied and lag <= _BEHIND * self._error(len(lags)) + _TIED
        if has_quota and len(lags) >= intensifier.quota(setting):
            self._note_lead(setting)
        elif keeps_up or (has_quota and intensifier.is_promoted(setting)):
            return None
        self._learn_scatter(lags)
        guess = self._estimate(setting, table.solved(setting, self._counted))
        return Decision(Fate.SET_ASIDE, guess)

    def _interrupted(self, candidate: Candidate) -> Decision | None:
        """Drop a candidate if no outcome of its remaining runs could make it the best."""
        setting, table, counted = candidate.x, self._table, self._counted
        if table.failed(setting, self.baseline_failures) != self.baseline_failures:
            return None
        solved = table.solved(setting, counted)
        hope = self._study.scorer.best_case(
            setting, table.rows(setting, solved), len(counted) - len(solved)
        )
        if hope.rank < self._mark:
            return None
        if hope.violation > self.score.violation and candidate.latest is not None:
            table.blame[candidate.latest.scenario or 0] += 1
        guess = self._estimate(setting, solved)
        return Decision(Fate.DROPPED, worse_margins(guess, hope)._replace(f=max(guess.f, hope.f)))

    def _screened(self, candidate: Candidate) -> Decision | None:
        setting, table = candidate.x, self._table
        shared = table.solved(self.best, self._screening.problems)
        if table.failed(setting, shared):
            return Decision(Fate.FAILED)
        if self._screening.is_given and (scorer := self._study.surrogate_scorer):
            here, there = (scorer.try_score(s, table.rows(s, shared)) for s in (setting, self.best))
            if here.violation > there.violation:
                return Decision(Fate.SET_ASIDE)
            guess = self._shifted(Score(here.f), there)
        else:
            guess = self._estimate(setting, shared)
        is_promising = guess.rank < self.guide.rank or table.solved(setting, self.baseline_failures)
        if candidate.stage is Stage.SURROGATE and (is_promising or guess.f == math.inf):
            candidate.stage = Stage.PROMOTED if shared else Stage.FULL
            return None
        return Decision(Fate.SET_ASIDE, guess)

    def _estimate(self, setting: Setting, solved: Sequence[int]) -> Score:
        return self._shifted(self._score_on(setting, solved), self._score_on(self.best, solved))

    def _shifted(self, here: Score, there: Score) -> Score:
        """The best setting's guide, changed as much as `here` differs from its score `there`."""
        whole = self.guide
        if math.inf in (here.f, there.f, whole.f):
            return NO_SCORE
        in_proportion = there.f * whole.f > 0 and here.f * whole.f > 0
        f = whole.f * (here.f / there.f) if in_proportion else whole.f + (here.f - there.f)
        margins = tuple(w + (h - t) for w, h, t in zip(whole.margins, here.margins, there.margins))
        return whole.with_margins(margins or whole.margins)._replace(f=f)
